"""How a whole population grows without crowding, and the share of migrants that it tends to."""

from dataclasses import dataclass, replace

import numpy as np

from abm._dynamics.attractor import settle
from abm._dynamics.invasion import LEFT_OUT, Growth, averaged, stratified_weather
from abm._dynamics.recursion import grow_rare, trajectory
from abm._lifecycle.cycle import LifeCycle
from abm._lifecycle.tables import new_conditions
from abm._theory.long_run import HISTORIES, LongRun, on_attractor, under_weather
from abm._theory.missing import Missing

HELD_AT = 1e5  # animals
_CLEARLY_THERE = 1e-3  # under weather, a smaller share may be one that is slow to fade


@dataclass(frozen=True)
class FreeGrowth:
    growth: Growth
    run: LongRun  # of the population as it is scaled back each year

    @property
    def share(self) -> float | Missing:
        if not self.run.persists:
            return Missing("the population dies out even without crowding")
        return self.run.share if self.run.settled else Missing("the share has not settled after thousands of years")

    @property
    def both_strategies(self) -> bool | None:
        if isinstance(self.share, Missing):
            return None
        is_clear = self.run.regular or _CLEARLY_THERE < self.share < 1 - _CLEARLY_THERE
        return self.run.both_strategies if is_clear or not self.run.both_strategies else None


def held_steady(cycle: LifeCycle) -> LifeCycle:
    """Without crowding, and scaled back to the same size before each breeding season. Its make-up can then settle."""
    return replace(cycle, tables=cycle.tables.uncrowded()._replace(held_at=HELD_AT))


def free_growth(cycle: LifeCycle, start: np.ndarray, years_of_weather: int) -> FreeGrowth:
    """From this start, through the changes, for the rates that hold in the end."""
    held = held_steady(cycle)
    if cycle.has_weather:
        run = under_weather(held, start, years_of_weather)
    else:
        changed = trajectory(held.tables, start, len(held.tables.formulas))[-1]
        run = on_attractor(held.tables, settle(held.frozen_at(-1), changed, first_round=2_000))
    if not run.persists:
        return FreeGrowth(Growth(0.0 if run.ending == "extinct" else np.nan), run)
    if cycle.climate.is_random:
        return FreeGrowth(_under_random_weather(held.frozen_at(-1), run.state, HISTORIES * years_of_weather), run)
    logs = np.log(run.totals.ravel() / HELD_AT)
    return FreeGrowth(Growth(float(np.exp(logs.mean()))) if run.regular else averaged(logs), run)


def _under_random_weather(held: LifeCycle, settled: np.ndarray, years: int) -> Growth:
    """In the years that a rare type meets, where the luck of how often a catastrophe strikes is taken out."""
    tables, weather, logs = held.tables, stratified_weather(held.climate, years), np.empty(years)
    counted = 1.0 * ~tables.classes["stray"]
    grow_rare(tables, weather, settled.copy(), counted, np.empty(0), HELD_AT, logs, new_conditions(tables))
    return averaged(logs[years // LEFT_OUT :])
