"""What holds of a scenario, and by which method. Every conclusion that is printed or drawn is read from here."""

import math
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import Literal

import numpy as np

from abm._dynamics.invasion import NEUTRAL, Growth
from abm._dynamics.recursion import trajectory
from abm._dynamics.renewal import comes_back, switches_to
from abm._lifecycle.census import animals_in, census_of, group_weights, meets_a_level, stop_levels, types_in
from abm._scenario.point import Point
from abm._scenario.varying import varied
from abm._settings.checked import plain
from abm._settings.schema import Start
from abm._terms import MIGRANT, RESIDENT, STRATEGIES
from abm._theory.analysis import Analysis
from abm._theory.growth import FreeGrowth
from abm._theory.long_run import LongRun
from abm._theory.missing import Missing

Kind = Literal["protected", "transient", "neutral", "maintained", "absent", "unknown"]
FEW_ANIMALS = 50
_YEARS_OF_THE_RUN = 2_000  # the most that are searched for a stop


class Basis(Enum):
    """How the outcome was found."""

    INVASION = auto()  # the growth of each type when rare, and a search for a mixture that lasts in spite of it
    RENEWAL = auto()  # a type that keeps coming back is never gone
    BALANCE = auto()  # a type that cannot invade persists once it is common
    MIXTURE = auto()  # by following an even mixture, where there is no pure population to invade
    START = auto()  # by following the scenario's own start


@dataclass(frozen=True)
class Outcome:
    """What becomes of the two heritable types in a large population that holds both."""

    name: str  # "resident", "migrant", "partial", "bistable", "neutral", "extinct", "unbounded" or "unknown"
    basis: Basis
    doubt: str = ""  # why it is unknown


class Cause(Enum):
    """Why both strategies last, or do not, from the scenario's start."""

    UNKNOWN = auto()
    UNBOUNDED = auto()
    NO_ANIMALS = auto()
    ONE_STRATEGY = auto()  # at the start, and ever after
    EXTINCTION = auto()
    INVASION = auto()  # each type increases when rare
    NEUTRALITY = auto()
    RENEWAL = auto()
    BALANCE = auto()
    ONE_TYPE_GIVES_BOTH = auto()
    TOO_FEW_TO_SEE = auto()
    REPLACEMENT = auto()


@dataclass(frozen=True)
class Verdict:
    kind: Kind
    cause: Cause


@dataclass(frozen=True)
class Trough:
    """Where the deterministic course recovers from so few animals that a real population may not."""

    year: int
    animals: float
    of_type: int | None  # None for the whole population


_TOO_CLOSE = Outcome("unknown", Basis.INVASION, "one invasion rate cannot be told from 1")


class Finding:
    """Each part is worked out when first read, since a map needs only the outcome of its thousands of points."""

    def __init__(self, point: Point) -> None:
        self.point, self.analysis = point, Analysis(point)

    @property
    def long_run(self) -> LongRun:
        return self.analysis.long_run

    @cached_property
    def outcome(self) -> Outcome:
        analysis, types = self.analysis, (RESIDENT, MIGRANT)
        if analysis.is_polygenic:
            return self._outcome_of_many_loci()
        pure = [analysis.run_of(each) for each in types if not analysis.no_pure_population(each)]
        measured = all(analysis.renewal[each] or isinstance(analysis.growth(each), Growth) for each in types)
        if not measured or not any(run.persists for run in pure):
            return self._outcome_of(analysis.run_of(0.5), Basis.MIXTURE)
        invades = [analysis.invades(each) for each in types]
        if all(invades):
            return self._outcome_of_mutual_invasion()
        if invades == [None, None]:
            return Outcome("neutral", Basis.INVASION)
        if invades == [False, False]:
            return Outcome("bistable", Basis.INVASION)
        if None in invades and getattr(analysis.deciding_growth(invades.index(None)), "error", 0) > NEUTRAL:
            return _TOO_CLOSE
        winner = invades.index(True) if True in invades else invades.index(None)
        # An invasion rate speaks only of a rare type. One that is common may hold its ground.
        if invades[1 - winner] is False:
            run = analysis.run_from_nearly_all(1 - winner)
            if run.keeps(1 - winner):
                return Outcome("bistable", Basis.BALANCE) if invades[winner] else _TOO_CLOSE
            if run.ending in ("unknown", "unbounded"):
                return self._outcome_of(run, Basis.MIXTURE)
        return Outcome(STRATEGIES[winner], Basis.INVASION)

    def _outcome_of_mutual_invasion(self) -> Outcome:
        analysis, types = self.analysis, (RESIDENT, MIGRANT)
        if any(analysis.renewal):
            return self._outcome_of(analysis.run_of(0.5), Basis.RENEWAL)
        both_last = all(analysis.run_of(each).persists for each in types)
        if both_last and all(analysis.founded(each).dynamics == "equilibrium" for each in types):
            return Outcome("partial", Basis.INVASION)
        # Where numbers swing widely, an invader can overshoot and crash, and may take the other type with it.
        mixture = analysis.run_of(0.5)
        if all(map(mixture.keeps, types)) or (both_last and mixture.ending == "unknown"):
            return Outcome("partial", Basis.INVASION)
        end = {"persists": "loses one type", "extinct": "dies out", "unbounded": "grows without bound"}
        doubt = mixture.doubt or f"each type increases when rare, but an even mixture {end[mixture.ending]}"
        return Outcome("unknown", Basis.MIXTURE, doubt)

    def _outcome_of(self, run: LongRun, basis: Basis) -> Outcome:
        if not run.persists:
            return Outcome(run.ending, basis, run.doubt)
        if not any(self.analysis.renewal) and np.allclose(run.yearly_frequencies(MIGRANT), 0.5, 0, NEUTRAL):
            return Outcome("neutral", basis)  # an even mixture stays just as it began
        if run.keeps(RESIDENT) and run.keeps(MIGRANT):
            return Outcome("partial", Basis.RENEWAL if any(self.analysis.renewal) else basis)
        return Outcome(STRATEGIES[run.keeps(MIGRANT)], Basis.MIXTURE)

    def _outcome_of_many_loci(self) -> Outcome:
        run = self.long_run
        if not run.persists:
            return Outcome(run.ending, Basis.START, run.doubt)
        # Selection on a threshold trait weakens as one strategy fades, so it never quite finishes.
        fading = not run.both_strategies or (not run.settled and not 0.02 < run.share < 0.98)
        return Outcome(STRATEGIES[run.share > 0.5] if fading else "partial", Basis.START)

    @property
    def herd(self) -> FreeGrowth | None:
        """Where no rate depends on density, growth without crowding is what really happens."""
        if self.analysis.cycle.feels_density or (not any(self.types_at_start) and self.analysis.start is not None):
            return None
        return None if isinstance(free := self.analysis.free_growth, Missing) else free

    @property
    def strategies_coexist(self) -> bool | None:
        """Whether a large population keeps both residents and migrants for ever, from the scenario's start."""
        run = self.long_run
        if run.ending in ("unknown", "unbounded"):
            return self.herd.both_strategies if self.herd and self.herd.growth.increases else None
        if self.analysis.is_polygenic:
            return self.outcome.name == "partial"
        return run.both_strategies

    @cached_property
    def first_share(self) -> float:
        start = self.analysis.start
        return math.nan if start is None else census_of(self.analysis.tables.classes, start, False)["migrant_share"]

    @property
    def types_at_start(self) -> tuple[float, float]:
        return (0.0, 0.0) if self.analysis.start is None else types_in(self.analysis.tables, self.analysis.start)

    @property
    def type_left(self) -> int | None:
        """The one that a large population ends with, if it ends with just one."""
        kept = [each for each in (RESIDENT, MIGRANT) if self.long_run.keeps(each)]
        return kept[0] if len(kept) == 1 and not self.analysis.is_polygenic else None

    def verdict(self, f_min: float) -> Verdict:
        """On the coexistence of the strategies. Both are visible while each is at least `f_min` of the animals."""
        run, analysis, first = self.long_run, self.analysis, self.first_share
        if run.ending in ("unknown", "unbounded"):
            return Verdict("unknown", Cause.UNKNOWN if run.ending == "unknown" else Cause.UNBOUNDED)
        if math.isnan(first):
            return Verdict("absent", Cause.NO_ANIMALS)
        if first in (0, 1) and not self.can_arise(int(first == 0)):
            return Verdict("absent", Cause.ONE_STRATEGY)
        if not run.persists:
            return Verdict("transient", Cause.EXTINCTION)
        if not run.both_strategies and not analysis.is_polygenic:
            return Verdict("transient", Cause.REPLACEMENT)
        if self.type_left is None and self._is_protected():
            return Verdict("protected", Cause.INVASION)
        if self.type_left is None and self.outcome.name == "neutral" and not self._each_type_shows_both(f_min):
            return Verdict("neutral", Cause.NEUTRALITY)
        if not (f_min <= run.share <= 1 - f_min and self.strategies_coexist):
            passes = f_min <= first <= 1 - f_min or (first < 0.5) != (run.share < 0.5)
            return Verdict("transient" if passes else "absent", Cause.TOO_FEW_TO_SEE)
        if self.type_left is not None or self.outcome.name == "neutral":
            return Verdict("maintained", Cause.ONE_TYPE_GIVES_BOTH)
        return Verdict("maintained", Cause.RENEWAL if any(analysis.renewal) else Cause.BALANCE)

    def _is_protected(self) -> bool:
        return any(
            each and each.outcome == Outcome("partial", Basis.INVASION) for each in (self, self._without_mutation)
        )

    @cached_property
    def _without_mutation(self) -> "Finding | None":
        """From a large, even start. Mutation does not take the credit for what would last without it."""
        if self.analysis.is_polygenic or not self.analysis.cycle.heredity.mutation:
            return None
        changes = {name: c for name, c in self.point.environment.changes.items() if c.key != "inheritance.mutation"}
        large = {
            "start": plain(Start().changed(born=self.point.start.born)),
            "scale": min(1e6 * self.point.scale, 1e30),
        }
        return Finding(varied(self.point, {"inheritance.mutation": 0, "environment.changes": changes} | large))

    def explained_by(self, f_min: float) -> "Finding":
        """The finding that names what maintains both strategies."""
        other = self._without_mutation
        return other if other and other.verdict(f_min).kind == "maintained" else self

    def can_arise(self, strategy: int) -> bool:
        """Whether a start without this strategy may come to have it."""
        cycle = self.point.cycle
        if switches_to(cycle, strategy) or comes_back(cycle, strategy):
            return True
        chances = np.hstack([each.born_migrant for each in cycle.heredities])
        if not all(self.types_at_start):  # only the last row is of the migratory type alone, and the first of the other
            chances = chances[-1 if self.types_at_start[MIGRANT] else 0]
        return bool((chances > 0 if strategy == MIGRANT else chances < 1).any())

    def comes_back(self, strategy: int) -> bool:
        """Whether this strategy can return after its type is lost."""
        return bool(self.analysis.renewal[strategy]) or self.analysis.run_of(1 - strategy).both_strategies

    def _each_type_shows_both(self, f_min: float) -> bool:
        return all(f_min <= self.analysis.run_of(each).share <= 1 - f_min for each in (RESIDENT, MIGRANT))

    def stays_hidden(self, strategy: int, f_min: float) -> bool:
        """Whether a large population would keep this strategy out of sight, once it is there."""
        if self.outcome.name == "extinct":
            return True
        if self.outcome.name not in (STRATEGIES[1 - strategy], "bistable", "partial"):
            return False
        if self.outcome.name == "partial" or self.analysis.no_pure_population(1 - strategy):
            run = self.long_run
        else:
            run = self.analysis.run_of(1 - strategy)
            if self.analysis.invades(strategy):
                return False
        return (run.share if strategy == MIGRANT else 1 - run.share) < f_min or run.ending == "extinct"

    @cached_property
    def fewest_animals(self) -> float:
        """The lowest breeding census that is expected in the long run, at the scenario's own scale."""
        return float(self.long_run.totals.min(initial=math.inf))

    @cached_property
    def trough(self) -> Trough | None:
        """Of the whole population or, failing that, of a type that nothing brings back."""
        if not any(self.types_at_start) or self.long_run.ending == "extinct":
            return None
        for of_type, amounts in zip((None, RESIDENT, MIGRANT), self.analysis.course().T, strict=False):
            year, later = int(np.nanargmin(amounts)), np.fmin.reduce(amounts[-len(amounts) // 4 :], initial=math.inf)
            if of_type is None:
                low = min(FEW_ANIMALS, amounts[0] / 2, later / 2)
            else:  # the first carriers of a type often dwindle a little before they spread
                lasts = self.long_run.keeps(of_type) and not self.analysis.renewal[of_type]
                low = lasts * min(FEW_ANIMALS, amounts[0], later) / 10
            if 0 < amounts[year] < low:
                return Trough(year, float(amounts[year]), of_type)
        return None

    @cached_property
    @np.errstate(all="ignore")
    def stop_year(self) -> int | None:
        """When the course of calm years first meets a stop rule's level, if it does so within the run."""
        start, tables = self.analysis.start, self.point.cycle.tables
        above, below = stop_levels(self.point.stop)
        if start is None or not animals_in(tables, start) or np.isnan([above, below]).all():
            return None
        years = 0 if self.analysis.is_polygenic else min(self.point.years, _YEARS_OF_THE_RUN)
        groups = trajectory(tables, start, years)[::2, : len(tables.classes)] @ group_weights(tables.classes).T
        if self.analysis.is_polygenic:  # every locus starts at one half
            groups[:, 3] = groups[:, :2].sum(axis=1) / 2
        met = (
            meets_a_level(above, below, residents, migrants, migratory) for residents, migrants, _, migratory in groups
        )
        return next((year for year, stops in enumerate(met) if stops), None)
