"""The numbers of one scenario's theory, each worked out when it is first asked for. `finding.py` draws conclusions."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from abm._dynamics.attractor import Attractor, largest_multiplier, settle, without_residue
from abm._dynamics.founders import few_founders, founders, foundings, reference_size, without
from abm._dynamics.infinitesimal import ManyLoci, follow_many_loci
from abm._dynamics.invasion import (
    BRIEF_WEATHER_YEARS,
    NEUTRAL,
    SCARCE,
    WEATHER_YEARS,
    Growth,
    can_invade,
    deciding_growth,
    invaders,
    invasion_growth,
)
from abm._dynamics.recursion import trajectory
from abm._dynamics.renewal import brought_back_by
from abm._dynamics.year_classes import in_each_stage
from abm._errors import ScenarioError
from abm._lifecycle.census import animals_in, census_of, group_weights, if_a_frequency, types_in
from abm._lifecycle.tables import empty_state
from abm._scenario.point import Point
from abm._scenario.start import starting_attractor, starts_at_equilibrium, unchecked_start
from abm._terms import BREEDING, MIGRANT, RESIDENT, STRATEGIES
from abm._theory import fluctuations
from abm._theory.establishment import line_survival
from abm._theory.growth import FreeGrowth, free_growth
from abm._theory.long_run import (
    BRIEF_YEARS,
    GONE,
    HISTORIES,
    YEARS,
    LongRun,
    on_attractor,
    trend,
    under_weather,
    unknown,
)
from abm._theory.missing import Missing
from abm._theory.spread import Spread

TYPES = ("resident", "migratory")
_MANY = 50  # animals
_YEARS_OF_A_COURSE = 2_000
_UNSETTLED = "thousands of years do not settle which type is left"


class Analysis:
    """An `Attractor` is of calm years. A `LongRun` and a `Growth` allow for the weather."""

    def __init__(self, point: Point, brief: bool = False) -> None:
        """`brief` follows less weather, for a caller that needs many points."""
        self.point, self._years = point, BRIEF_YEARS if brief else YEARS
        self._years_of_growth = BRIEF_WEATHER_YEARS if brief else WEATHER_YEARS
        self.cycle = point.cycle.frozen_at(-1)
        self.tables = self.cycle.tables
        self.has_weather = self.cycle.has_weather
        self.is_polygenic = self.cycle.heredity.kind == "polygenic"
        self._founded: dict[float, Attractor] = {}
        self._runs: dict[float, LongRun] = {}
        self._growth: dict[int, Growth | Missing] = {}
        self._deciding: dict[int, Growth] = {}

    @cached_property
    def renewal(self) -> tuple[list[str], list[str]]:
        """[type]: what brings it back once it is gone, if anything."""
        if self.is_polygenic:
            return (["many loci", "chance in development"],) * 2
        return brought_back_by(self.cycle, RESIDENT), brought_back_by(self.cycle, MIGRANT)

    @cached_property
    def start(self) -> np.ndarray | None:
        """None for an equilibrium start where there is no equilibrium."""
        try:
            return unchecked_start(self.point).state
        except ScenarioError:
            return None

    def founded(self, frequency: float) -> Attractor:
        """Where founders with this frequency of the migratory type settle: a few, or many if a few die out."""
        if frequency not in self._founded:
            for state in self._foundings(frequency):
                found = self._founded[frequency] = self._settle(state)
                if found.dynamics != "extinct":
                    break
        return self._founded[frequency]

    def _foundings(self, frequency: float) -> Iterator[np.ndarray]:
        states = foundings(self.cycle, frequency)
        yield next(states)
        if larger := list(states):  # the start is slow to work out, so its size is tried last
            yield from larger
            if self.start is not None:
                yield founders(self.cycle, frequency) * animals_in(self.tables, self.start)

    def _settle(self, state: np.ndarray) -> Attractor:
        # Plain years are cheaper than strides up to here. Starts keep the default, which fixes the phase of a cycle.
        return without_residue(self.tables, settle(self.cycle, state, first_round=2_000))

    def run_of(self, frequency: float) -> LongRun:
        """The long run of `founded`."""
        if frequency not in self._runs:
            calm = self.founded(frequency)
            if not self.has_weather:
                run = on_attractor(self.tables, calm)
            else:
                state = calm.state
                if calm.dynamics in ("extinct", "unbounded"):
                    state = few_founders(self.cycle, frequency)
                elif 0 < frequency < 1 and not (self.holds(calm, RESIDENT) and self.holds(calm, MIGRANT)):
                    # The weather may keep a type that calm years lose.
                    state = founders(self.cycle, frequency) * animals_in(self.tables, state)
                run = under_weather(self.cycle, state, self._years)
            self._runs[frequency] = self._to_its_end(run)
        return self._runs[frequency]

    def no_pure_population(self, heritable_type: int) -> Missing | None:
        if self.is_polygenic:
            return Missing("with many loci there is no single rare allele to follow")
        why = "; ".join(self.renewal[1 - heritable_type])
        return Missing(f"no population stays purely {STRATEGIES[heritable_type]} ({why})") if why else None

    def alone(self, heritable_type: int) -> Attractor | Missing:
        """The attractor of a population that has just this type."""
        return self.no_pure_population(heritable_type) or self.founded(heritable_type)

    def crashes_alone(self, heritable_type: int) -> bool:
        """Whether a few animals of just this type increase in calm years, only to overshoot and die out."""
        if getattr(self.alone(heritable_type), "dynamics", None) != "extinct":
            return False
        return bool(can_invade(self.cycle.in_calm_weather(), empty_state(self.tables), heritable_type))

    def growth(self, invader: int) -> Growth | Missing:
        """Among the other type, or in empty habitat if that cannot be shown to persist."""
        if invader not in self._growth:
            self._growth[invader] = self.no_pure_population(1 - invader) or self._growth_among_others(invader)
        return self._growth[invader]

    def _growth_among_others(self, invader: int) -> Growth | Missing:
        others, name = self.run_of(1 - invader), STRATEGIES[1 - invader]
        if others.ending == "unbounded":
            return Missing(f"a purely {name} population grows without bound")
        if others.ending == "unknown" and not self.tables.formulas[0, :, 2].any():
            return Missing(f"nothing holds a purely {name} population at a steady size")
        growth = invasion_growth(
            self.cycle, self._established(1 - invader), invader, years_of_weather=self._years_of_growth
        )
        return Missing(f"a purely {name} population crashes sooner or later") if math.isnan(growth.rate) else growth

    def _established(self, heritable_type: int) -> np.ndarray:
        run = self.run_of(heritable_type)
        return run.state if run.persists else empty_state(self.tables)

    def deciding_growth(self, invader: int) -> Growth | Missing:
        growth = self.growth(invader)
        if isinstance(growth, Growth) and invader not in self._deciding:
            self._deciding[invader] = deciding_growth(self.cycle, self._established(1 - invader), invader, growth)
        return self._deciding.get(invader, growth)

    def invades(self, invader: int) -> bool | None:
        """Whether this type gains ground when rare. None if it is neutral, or there is nothing to measure."""
        if self.renewal[invader]:
            return True
        growth = self.deciding_growth(invader)
        if isinstance(growth, Missing) or math.isnan(growth.rate):
            return None
        if not self.run_of(1 - invader).persists and not self.renewal[1 - invader]:
            return self.run_of(invader).persists  # which under an Allee effect is more than its growth when rare says
        return growth.increases

    def calm_run_from_nearly_all(self, common: int) -> Attractor:
        return self._settle(self._nearly_all(common))

    def run_from_nearly_all(self, common: int) -> LongRun:
        """From a population in which this type has its best chance to stay."""
        if self.has_weather:
            return self._to_its_end(under_weather(self.cycle, self._nearly_all(common), self._years))
        return self._to_its_end(on_attractor(self.tables, self.calm_run_from_nearly_all(common)))

    def _nearly_all(self, common: int) -> np.ndarray:
        if not self.no_pure_population(common) and (own := self.run_of(common)).persists:
            return own.state + invaders(self.cycle, own.state, 1 - common) * 0.02 * animals_in(self.tables, own.state)
        size = animals_in(self.tables, self._established(1 - common)) or reference_size(self.tables)
        return founders(self.cycle, abs(common - 0.01)) * size

    def _to_its_end(self, run: LongRun) -> LongRun:
        """Under weather or chaos a type may still be fading when the years run out. Its growth says whether it is."""
        if run.regular or not (run.keeps(RESIDENT) and run.keeps(MIGRANT)):
            return run
        for fading in sorted((RESIDENT, MIGRANT), key=lambda each: run.frequencies(each).mean()):
            if self.invades(fading) is not False or run.frequencies(fading).min() > 1 - SCARCE:
                continue
            stays = self._stays(run, fading)
            if stays is None:
                return unknown(_UNSETTLED)
            if not stays:
                return self.run_of(1 - fading)
        for each in (RESIDENT, MIGRANT):
            if not self.renewal[each] and self.invades(each) and run.yearly_frequencies(each).min() < 1e-6:
                return unknown(f"the {TYPES[each]} type increases when rare, but at times is under one in a million")
        return run

    def _stays(self, run: LongRun, heritable_type: int) -> bool | None:
        """Of a type that cannot invade, and is still there. None if the years followed do not tell."""
        low, high = run.frequencies(heritable_type).min(), run.frequencies(heritable_type).max()
        if high < SCARCE:
            return False
        if low < SCARCE and high > 1 - SCARCE:
            return None
        rival, (change, error) = self._established(1 - heritable_type), trend(run.yearly_frequencies(heritable_type))
        held_up = invasion_growth(self.cycle, rival, heritable_type, frequency=min(high / 2, 0.4)).increases
        steady = run.settled and high < 1.3 * low and abs(change) < 4 * error + 1e-3 * low
        if low > SCARCE and (held_up or steady):
            return True
        return False if held_up is False and (high < 0.05 or change < -0.2 * high) else None

    @cached_property
    def reached(self) -> Attractor:
        """The attractor that the scenario's own start leads to in calm years."""
        changing = self.point.cycle.tables
        if self.start is None:
            return starting_attractor(self.point)
        if self.is_polygenic:
            return self._many_loci.end
        if starts_at_equilibrium(self.point) and len(changing.formulas) == 1:
            first = without_residue(self.tables, starting_attractor(self.point))
            # Among a few, rounding can take away a type, or its only mate.
            amounts = [amount for amount in types_in(self.tables, first.state) if amount]
            if not self.point.start.add and min(amounts, default=math.inf) > _MANY:
                return first
        return self._settle(trajectory(changing, self.start, len(changing.formulas) - 1)[-1])

    @cached_property
    def _many_loci(self) -> ManyLoci:
        assert self.start is not None
        end, implied, totals = follow_many_loci(self.point.cycle, self.start)
        if not 1e-6 <= totals[-1] <= 1e20:
            end = (
                Attractor("extinct", end.path[:2] * 0)
                if totals[-1] < 1
                else Attractor("unbounded", end.path * math.nan)
            )
        return ManyLoci(end, if_a_frequency(implied), totals)

    @np.errstate(all="ignore")  # a population may grow without bound
    def course(self) -> np.ndarray:
        """[year, the total or a type]: the breeding censuses that follow from the start, in calm years."""
        assert self.start is not None
        if self.is_polygenic:
            return self._many_loci.totals[:, None]
        tables = self.point.cycle.tables
        path = trajectory(tables, self.start, len(tables.formulas) + _YEARS_OF_A_COURSE)[::2, : len(tables.classes)]
        residents, migrants, *types = group_weights(tables.classes) @ path.T
        return np.array([residents + migrants, *types]).T

    @cached_property
    def long_run(self) -> LongRun:
        """From the scenario's own start, through its changes and its weather."""
        if self.start is None:
            return unknown('start.size = "equilibrium" gives no start, as the numbers of year 0 never settle')
        if not animals_in(self.tables, self.start):
            return LongRun("extinct")
        if self.is_polygenic:
            return self._long_run_of_many_loci()
        if self.has_weather:
            return self._to_its_end(under_weather(self.point.cycle, self.start, self._years))
        return self._to_its_end(on_attractor(self.tables, self.reached))

    @cached_property
    def free_growth(self) -> FreeGrowth | Missing:
        """From the scenario's start, or from founders with its frequency where it has none."""
        if self.is_polygenic:
            return Missing("with many loci, growth keeps changing as the chance to migrate evolves")
        has_start = self.start is not None and animals_in(self.tables, self.start)
        start = (
            self.start
            if self.start is not None and has_start
            else founders(self.point.cycle, self.point.start.frequency)
        )
        free = free_growth(self.point.cycle, start, self._years_of_growth // HISTORIES)
        return (
            Missing("the years followed do not settle how the population grows")
            if math.isnan(free.growth.rate)
            else free
        )

    def _long_run_of_many_loci(self) -> LongRun:
        if self.has_weather:
            return unknown("theory does not follow many loci through weather")
        run = on_attractor(self.tables, self.reached)
        if run.persists and np.isnan(self._many_loci.frequencies).any():
            return unknown(f"the infinitesimal model evolves further than {self.cycle.heredity.loci} loci allow")
        crowding = run.groups[..., :2].sum() / reference_size(self.tables)
        if run.persists and not run.settled and not 1e-4 < crowding < 1e4:
            return unknown("the numbers are still changing when the infinitesimal model ends")
        return run

    def holds(self, attractor: Attractor, heritable_type: int) -> bool:
        amounts = types_in(self.tables, attractor.path[BREEDING::2].sum(axis=0))
        return amounts[heritable_type] > GONE * sum(amounts)

    def census(self, attractor: Attractor, census: int) -> dict[str, float]:
        figures = census_of(self.tables.classes, attractor.mean(census), self.cycle.genotypes == 3)
        if self.is_polygenic and figures["total"] > 0:
            figures["allele_frequency"] = float(self._many_loci.frequencies[census])
        return figures

    def multiplier(self, attractor: Attractor) -> float:
        return largest_multiplier(self.tables, attractor.state)

    def is_stable(self, attractor: Attractor) -> bool:
        """Whether a calm equilibrium withstands every small disturbance, a type that it lacks included."""
        if attractor.dynamics == "extinct":
            calm = self.cycle.in_calm_weather()
            return self.is_polygenic or not any(can_invade(calm, attractor.state, each) for each in range(2))
        if attractor.dynamics != "equilibrium" or self.is_polygenic:
            return attractor.dynamics == "equilibrium"
        for invader in (RESIDENT, MIGRANT):
            if not self.holds(attractor, invader) and self._invades_in_calm_years(attractor, invader) is not False:
                return False
        return self.multiplier(attractor) < 1 - NEUTRAL

    def _invades_in_calm_years(self, attractor: Attractor, invader: int) -> bool | None:
        alone = self._founded.get(1 - invader)
        if alone and not self.has_weather and np.abs(alone.state - attractor.state).sum() < 1e-9 * alone.state.sum():
            return self.invades(invader)  # which is already known
        return can_invade(self.cycle.in_calm_weather(), without(self.tables, attractor.state, invader), invader)

    def line_survival(self, invader: int, mutants: list[int]) -> np.ndarray | Missing:
        """[year of the cycle, mutant]: the chance that one animal of each of these classes founds a lasting line."""
        established, natives = self.alone(1 - invader), STRATEGIES[1 - invader]
        if isinstance(established, Missing):
            return established
        if self.has_weather:
            return Missing("under changing weather the lines of a mutant's young are not independent")
        if established.dynamics == "extinct":
            return Missing(f"there is no {natives} population for a mutant to arise in")
        if established.period is None:
            return Missing(f"the {natives} population has no equilibrium or cycle ({established.dynamics})")
        survival = line_survival(self.cycle, established, invader, mutants)
        if (
            not isinstance(survival, Missing)
            and getattr(self.growth(invader), "is_one", False)
            and self.invades(invader)
        ):
            return Missing(
                "the allele gains only once drift has brought its carriers together, so its chance depends on the "
                "population's size. Start from one mutant, and read migrant_fixation from abm.persistence"
            )
        return survival

    def establishment(self, strategy: int) -> float | Missing:
        """Of one Aa animal among aa; with maternal inheritance, of one animal among the other strategy."""
        diploid, shares = self.cycle.genotypes == 3, self.cycle.heredity.sex_shares
        mutants = {
            number: share * chance
            for sex, share in enumerate(shares)
            for number, chance in self.cycle.starter(int(diploid), strategy, sex).items()
            if chance
        }
        survival = self.line_survival(MIGRANT if diploid else strategy, [*mutants])
        if isinstance(survival, Missing):
            return survival
        # A mutant is born of the others, and so arises only in a year class that they have.
        natives = self.founded(1 - (MIGRANT if diploid else strategy)).path[BREEDING::2]
        peers = np.array([in_each_stage(self.tables, each)[[*mutants]].max() > GONE * each.sum() for each in natives])
        return float(survival[peers if peers.any() else ~peers].mean(axis=0) @ [*mutants.values()])

    @cached_property
    def memory(self) -> float:
        """For how many years a disturbance of the equilibrium lasts."""
        fading = 1 - self.multiplier(self.reached) ** 2 if self.reached.dynamics == "equilibrium" else 1.0
        return 1 / fading if fading > 2 * NEUTRAL else math.inf

    @cached_property
    def stationary(self) -> Spread | Missing:
        if (obstacle := self.obstacle_to_noise_theory()) is not None:
            return obstacle
        if self.reached.dynamics != "equilibrium":
            return Missing(f"there is no equilibrium ({self.reached.dynamics})")
        moments = fluctuations.at_equilibrium(self.tables, self.reached.state) if self.memory < math.inf else None
        if moments is None:
            return Missing("nothing pulls the population back to this equilibrium, so its spread keeps growing")
        return Spread(moments, self.memory)

    def obstacle_to_noise_theory(self) -> Missing | None:
        if self.is_polygenic:
            return Missing("the theory of fluctuations leaves out many loci")
        return Missing("the theory of fluctuations leaves out weather") if self.has_weather else None
