"""A rare chance to migrate among animals that all have another."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from immutabledict import immutabledict

from abm._dynamics.attractor import settle
from abm._dynamics.founders import foundings
from abm._dynamics.invasion import BRIEF_WEATHER_YEARS, Growth, invasion_growth
from abm._lifecycle.cycle import LifeCycle
from abm._lifecycle.inheritance import offspring_chances, strategy_and_sex
from abm._lifecycle.tables import empty_state
from abm._scenario.point import Point
from abm._settings.schema import OneLocus
from abm._terms import MIGRANT
from abm._theory.growth import held_steady
from abm._theory.long_run import BRIEF_YEARS, under_weather

# Both strategies are always there in some number, so that the rare animals breed with the others wherever they go.
# It is so small that it gives no rival an advantage that can be measured.
EDGE = 1e-9


class Gradient(NamedTuple):
    """The gain in yearly growth for each unit of the rare animals' chance."""

    value: float
    error: float


class Contest:
    """The rare chance is that of a dominant allele. Under maternal inheritance, mothers alone pass it on."""

    def __init__(self, point: Point) -> None:
        changes = {n: each for n, each in point.environment.changes.items() if not each.key.startswith("inheritance.")}
        plain = point.changed(
            inheritance=OneLocus(), environment=point.environment.changed(changes=immutabledict(changes))
        )
        cycle = plain.cycle.frozen_at(-1)
        self.cycle = cycle if cycle.feels_density else held_steady(cycle)
        self._is_maternal = point.inheritance.kind == "maternal"
        self._established: dict[float, np.ndarray | None] = {}

    def _with(self, common: float, rare: float) -> LifeCycle:
        chances = tuple((chance,) * self.cycle.sexes for chance in (common, rare, rare))
        heredity = self.cycle.heredity._replace(migration_chance=chances)
        offspring = offspring_chances(heredity)
        if self._is_maternal:  # the young have their mother's genotype, whoever the father is
            born = strategy_and_sex(heredity, np.array(chances))
            by_mother = np.repeat((np.eye(3)[:, :, None, None] * born).reshape(3, 1, -1), 2, axis=0)
            offspring = np.broadcast_to(by_mother, offspring.shape).copy()
        tables = self.cycle.tables._replace(offspring=offspring[None])
        return replace(self.cycle, heredities=(heredity,), tables=tables)

    def established(self, common: float) -> np.ndarray | None:
        """A breeding census with this chance. It is empty if they die out, and None if they never settle."""
        if common not in self._established:
            cycle = self._with(common, common)
            for state in foundings(cycle, 0.0):
                if (calm := settle(cycle, state, first_round=2_000)).dynamics != "extinct":
                    break
            ending, state = calm.dynamics, state if calm.dynamics in ("extinct", "unbounded") else calm.state
            if cycle.has_weather:
                run = under_weather(cycle, state, BRIEF_YEARS)
                ending, state = run.ending, run.state
            endings = {"extinct": empty_state(cycle.tables), "unbounded": None, "unknown": None}
            self._established[common] = endings.get(ending, state)
        return self._established[common]

    def persists(self, common: float) -> bool:
        state = self.established(_inside(common))
        return state is not None and bool(state.any())

    def growth(self, common: float, rare: float, years: int = BRIEF_WEATHER_YEARS) -> Growth:
        """In empty habitat where the common animals die out. `years` are of weather."""
        if (state := self.established(common := _inside(common))) is None:
            return Growth(math.nan)
        return invasion_growth(self._with(common, rare), state, MIGRANT, years_of_weather=years)

    def gradient(self, common: float) -> Gradient:
        low, high = max(common - 1e-4, 0.0), min(common + 1e-4, 1.0)
        less, more = self.growth(common, low), self.growth(common, high)
        gaps = np.subtract(more.batches, less.batches) if more.batches and less.batches else np.zeros(2)
        return Gradient((more.rate - less.rate) / (high - low), gaps.std(ddof=1) / math.sqrt(len(gaps)) / (high - low))


def _inside(chance: float) -> float:
    return min(max(chance, EDGE), 1 - EDGE)
