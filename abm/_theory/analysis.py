"""The theory of one scenario, each part worked out when it is first asked for."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from abm._lifecycle.census import census_of
from abm._lifecycle.description import BREEDING, MIGRANT, RESIDENT, STRATEGIES
from abm._scenario.scenario import Scenario
from abm._theory import fluctuations
from abm._theory.attractor import Attractor, largest_multiplier, settle
from abm._theory.establishment import NoBranchingError, line_survival
from abm._theory.founders import breeder_class, breeds_true, carried, few_founders
from abm._theory.infinitesimal import long_run
from abm._theory.invasion import NEUTRAL, Growth, can_invade, invasion_growth
from abm._theory.recursion import jacobian, trajectory
from abm._theory.start import starting_attractor, unchecked_start


@dataclass(frozen=True)
class Missing:
    """Stands where theory has no answer."""

    reason: str


class Analysis:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.blueprint = scenario._blueprint.frozen_at(-1)
        self.tables = self.blueprint.tables
        self.has_weather = bool(self.blueprint.climate.slots)
        self.is_polygenic = self.blueprint.heredity.kind == "polygenic"
        self._alone: dict[int, Attractor | Missing] = {}
        self._growth: dict[int, Growth | Missing] = {}

    def alone(self, heritable_type: int) -> Attractor | Missing:
        """The attractor of a population that has just this type."""
        if heritable_type not in self._alone:
            if breeds_true(self.blueprint, heritable_type):
                found: Attractor | Missing = settle(self.blueprint, few_founders(self.blueprint, float(heritable_type)))
            elif self.is_polygenic:
                found = Missing("with many loci there is no single rare allele to follow")
            else:
                why = "mutation" if self.blueprint.outline.genotypes == 3 else "mutation, switching, or p or q below 1"
                found = Missing(f"no population stays purely {STRATEGIES[heritable_type]} ({why})")
            self._alone[heritable_type] = found
        return self._alone[heritable_type]

    def growth(self, invader: int) -> Growth | Missing:
        if invader not in self._growth:
            established = self.alone(1 - invader)
            if isinstance(established, Missing):
                self._growth[invader] = established
            elif established.dynamics == "unbounded":
                self._growth[invader] = Missing(f"a purely {STRATEGIES[1 - invader]} population grows without bound")
            else:
                state = self._established_state(1 - invader)
                self._growth[invader] = invasion_growth(self.blueprint, state, invader, weather=self.has_weather)
        return self._growth[invader]

    def _established_state(self, heritable_type: int) -> np.ndarray:
        """Empty if this type cannot persist alone, in calm years or under the scenario's weather."""
        attractor = self.alone(heritable_type)
        assert isinstance(attractor, Attractor)
        empty = np.zeros_like(attractor.state)
        if self.has_weather and invasion_growth(self.blueprint, empty, heritable_type, weather=True).rate < 1:
            return empty
        return attractor.state

    @cached_property
    def outcome(self) -> str:
        growths = [self.growth(invader) for invader in (RESIDENT, MIGRANT)]
        if not (isinstance(growths[RESIDENT], Growth) and isinstance(growths[MIGRANT], Growth)):
            return self._outcome_from_equilibrium()
        states = [self._established_state(each) for each in (RESIDENT, MIGRANT)]
        if not states[RESIDENT].any() and not states[MIGRANT].any():
            return "extinct" if self.has_weather else self._outcome_from_equilibrium()
        resident, migrant = (
            can_invade(self.blueprint, states[1 - invader], invader, growth)  # type: ignore[arg-type]
            for invader, growth in enumerate(growths)
        )
        if resident is None and migrant is None:
            return "neutral"
        if resident and migrant:
            return "partial"
        if resident or migrant:
            return STRATEGIES[bool(migrant)]
        return "bistable" if resident is not None and migrant is not None else STRATEGIES[migrant is None]

    def _outcome_from_equilibrium(self) -> str:
        attractor = self.reached if self.is_polygenic else self.from_even_start
        if attractor.dynamics in ("extinct", "unbounded"):
            return attractor.dynamics
        if self.is_polygenic:
            share = self.census(attractor, BREEDING)["migrant_share"]
            # Selection on a threshold trait weakens as one strategy fades, so it never quite finishes.
            fading = attractor.dynamics == "still changing" and not 0.02 < share < 0.98
            return STRATEGIES[share > 0.5] if fading or share in (0, 1) else "partial"
        present = [self.holds(attractor, each) for each in (RESIDENT, MIGRANT)]
        return "partial" if all(present) else STRATEGIES[present[MIGRANT]]

    def holds(self, attractor: Attractor, heritable_type: int) -> bool:
        numbers = attractor.mean(BREEDING)[: len(self.tables.classes)]
        return bool(carried(self.tables, heritable_type) @ numbers > 1e-13 * numbers.sum())

    @cached_property
    def from_even_start(self) -> Attractor:
        return settle(self.blueprint, few_founders(self.blueprint, 0.5))

    @cached_property
    def reached(self) -> Attractor:
        """The attractor that the scenario's own start leads to."""
        start, changing = self.scenario._data["start"], self.scenario._blueprint.tables
        if start["size"] == "equilibrium":
            first = starting_attractor(self.scenario)
            undisturbed = not start["add"] and len(changing.formulas) == 1 and not self.is_polygenic
            if undisturbed or first.dynamics == "unbounded":
                return first
        state = unchecked_start(self.scenario).state
        if not self.is_polygenic:
            return settle(self.blueprint, trajectory(changing, state, len(changing.formulas) - 1)[-1])
        path, self._polygenic_frequencies, at_rest = long_run(self.scenario._blueprint, state)
        total = path[BREEDING, : len(self.tables.classes)].sum()
        if total < 1e-6 or total > 1e20:
            return Attractor("extinct", path * 0) if total < 1 else Attractor("unbounded", path * math.nan)
        return Attractor("equilibrium" if at_rest else "still changing", path)

    @cached_property
    def mixed(self) -> Attractor | Missing:
        """Both types together. Where neither can invade, this is the unstable point between their basins."""
        found = self.reached if self.is_polygenic else self.from_even_start
        if self.holds(found, RESIDENT) and self.holds(found, MIGRANT):
            return found
        if self.outcome == "bistable" and (saddle := self._saddle()) is not None:
            return saddle
        return Missing("a mixed population loses one type" if found.state.any() else "a mixed population dies out")

    def _saddle(self) -> Attractor | None:
        low, high, years = 0.0, 1.0, 4000
        for _ in range(45):
            middle = (low + high) / 2
            ends_migrant = not self.holds(settle(self.blueprint, few_founders(self.blueprint, middle)), RESIDENT)
            low, high = (low, middle) if ends_migrant else (middle, high)
        # A start on the boundary lingers at the saddle, which is where it moves least.
        path = trajectory(self.tables, few_founders(self.blueprint, middle), years)[::2]
        with np.errstate(all="ignore"):
            speed = np.nanmax(np.abs(np.diff(path, axis=0)) / np.where(path[1:] > 0, path[1:], np.inf), axis=1)
            frequency = path[1:, : len(self.tables.classes)] @ carried(self.tables, MIGRANT) / path[1:].sum(axis=1)
        state = path[1:][np.where(frequency > 1e-12, speed, np.inf).argmin()]
        support = np.flatnonzero(state > 0)
        for _ in range(20):
            after, slopes = jacobian(self.tables, state, support)
            state[support] += np.linalg.lstsq(np.eye(len(support)) - slopes, (after - state)[support])[0]
        saddle = Attractor("equilibrium", trajectory(self.tables, state, 1)[:2])
        at_rest = np.abs(after - state).sum() < 1e-9 * state.sum() and (state >= 0).all()
        return saddle if at_rest and self.holds(saddle, RESIDENT) and self.holds(saddle, MIGRANT) else None

    def census(self, attractor: Attractor, census: int) -> dict[str, float]:
        figures = census_of(self.tables.classes, attractor.mean(census), self.blueprint.outline.genotypes == 3)
        if self.is_polygenic and figures["total"] > 0:
            figures["allele_frequency"] = self._polygenic_frequencies[census]
        return figures

    def multiplier(self, attractor: Attractor) -> float:
        return largest_multiplier(self.tables, attractor.state)

    def is_stable(self, attractor: Attractor) -> bool:
        """Whether an equilibrium withstands every small disturbance, a type that it lacks included."""
        if attractor.dynamics == "extinct":
            return self.outcome == "extinct"
        if attractor.dynamics != "equilibrium" or self.is_polygenic:
            return attractor.dynamics == "equilibrium"
        calm = self.blueprint.in_calm_weather()
        for invader in (RESIDENT, MIGRANT):
            if not self.holds(attractor, invader):
                growth = invasion_growth(calm, attractor.state, invader)
                if can_invade(calm, attractor.state, invader, growth) is not False:
                    return False
        return self.multiplier(attractor) < 1 - NEUTRAL

    def line_survival(self, invader: int, mutants: list[int]) -> np.ndarray | Missing:
        """[year of the cycle, mutant]: the chance that one animal of each of these classes founds a lasting line."""
        established = self.alone(1 - invader)
        if isinstance(established, Missing):
            return established
        if self.has_weather:
            return Missing("under changing weather the lines of a mutant's young are not independent")
        if established.dynamics == "extinct":
            return Missing(f"there is no {STRATEGIES[1 - invader]} population for a mutant to arise in")
        if established.period is None:
            return Missing(
                f"the {STRATEGIES[1 - invader]} population has no equilibrium or cycle ({established.dynamics})"
            )
        try:
            return line_survival(self.blueprint, established, invader, mutants)
        except NoBranchingError as error:
            return Missing(str(error))

    def establishment(self, strategy: int) -> float | Missing:
        """Of one Aa animal among aa; with maternal inheritance, of one animal among the other strategy."""
        diploid, shares = self.blueprint.outline.genotypes == 3, self.blueprint.heredity.sex_shares
        mutants = [breeder_class(self.blueprint, int(diploid), strategy, sex) for sex in range(len(shares))]
        survival = self.line_survival(MIGRANT if diploid else strategy, mutants)
        return survival if isinstance(survival, Missing) else float(survival.mean(axis=0) @ shares)

    @cached_property
    def stationary(self) -> fluctuations.Moments | Missing:
        if (obstacle := self.obstacle_to_noise_theory()) is not None:
            return obstacle
        if self.reached.dynamics != "equilibrium":
            return Missing(f"there is no equilibrium ({self.reached.dynamics})")
        if self.multiplier(self.reached) >= 1 - NEUTRAL:
            return Missing("nothing pulls the population back to this equilibrium, so its spread keeps growing")
        return fluctuations.at_equilibrium(self.tables, self.reached.state)

    def obstacle_to_noise_theory(self) -> Missing | None:
        if self.has_weather:
            return Missing("the theory of fluctuations leaves out weather")
        return Missing("the theory of fluctuations leaves out many loci") if self.is_polygenic else None
