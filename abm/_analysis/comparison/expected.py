"""What theory expects of a run's last census, and how far that can be trusted."""

import math
import warnings
from functools import cached_property
from typing import cast

import numpy as np
import pandas as pd

from abm._dynamics.recursion import trajectory
from abm._lifecycle.census import QUANTITIES
from abm._runs.simulate import simulate
from abm._scenario.experiment import Experiment
from abm._scenario.point import Point
from abm._scenario.scenario import Scenario
from abm._settings.schema import Record, Risk, Stop
from abm._theory.analysis import Analysis
from abm._theory.fluctuations import Moments, along_path
from abm._theory.missing import Missing
from abm._theory.spread import TOO_NOISY, Spread

OUT_OF_STEP = Missing("replicates of an oscillating population drift out of step")
DRAWN = Missing("this mean depends on the uncertain values that the replicates happened to draw")
_HISTORIES, _MOST_COURSES, _MOST_DRAWN_COURSES = 4, 100_000, 20_000  # replicates
_LONGEST_PATH = 20_000
_MOST_WORK = 4e9  # years times the cube of the classes in use: a few seconds


class Expected:
    def __init__(self, point: Point, start: np.ndarray | None = None) -> None:
        """`start` is for one draw of uncertain values, which does not begin where its own settings would."""
        self.point, self.analysis = point, Analysis(point)
        if start is not None:
            self.analysis.start = start
        assert self.analysis.start is not None  # or there would have been no run
        self.start = self.analysis.start

    @cached_property
    def courses(self) -> pd.DataFrame | None:
        """The deterministic engine's last census, with each replicate's weather and values. None if too many."""
        point = self.point.changed(
            engine="deterministic", stop=Stop(), record=Record(outcomes_only=True), risk=Risk(), is_paired=False
        )
        replicates, most = point.replicates_run, _MOST_DRAWN_COURSES if point.uncertain else _MOST_COURSES
        if replicates > most or replicates * point.years > (2e4 if self.analysis.is_polygenic else 1e7):
            return None
        with warnings.catch_warnings(action="ignore"):  # the run itself has given them
            outcomes = simulate(Scenario(Experiment(point)), workers=1).outcomes
        return None if (outcomes["status"] == "too-large").any() else outcomes[list(QUANTITIES)].astype(float)

    @cached_property
    def deterministic(self) -> dict[str, float]:
        """The mean over the weather and the uncertain values that the run had."""
        return dict.fromkeys(QUANTITIES, math.nan) if self.courses is None else self.courses.mean().to_dict()

    @cached_property
    def moments(self) -> Moments | Missing:
        """Up to the last census, or until they have stopped changing."""
        if self.point.uncertain:
            return DRAWN
        if self.point.cycle.climate.is_random and not self.analysis.is_polygenic:
            return Missing("this mean depends on the weather that the replicates happened to have")
        if obstacle := self._obstacle:
            return obstacle
        tables, years = self.point.cycle.tables, min(self.point.years, self.most_years)
        if self.analysis.has_weather:  # covariates that repeat, which every replicate meets alike
            if years < self.point.years:
                return Missing(f"theory follows this population through {years:,} years of weather at most")
            return along_path(tables, self.start, years, self.point.cycle.climate.weather(0, 0, years + 1))
        moments = along_path(tables, self.start, years)
        if (
            years < self.point.years
            and np.isfinite(moments.covariance).all()
            and (years < len(tables.formulas) or not _has_settled(moments, 1e-3))
        ):
            return Missing(f"theory follows this population for {years:,} years, and it is still changing then")
        return moments

    @cached_property
    def _obstacle(self) -> Missing | None:
        if self.analysis.is_polygenic:
            return self.analysis.obstacle_to_noise_theory()
        if (dynamics := self.analysis.reached.dynamics) == "still changing":
            return Missing("theory finds the population still changing after thousands of years")
        return OUT_OF_STEP if dynamics in ("cycle", "chaos", "quasi-periodic") else None

    @cached_property
    def most_years(self) -> int:
        return self.years_followed(_MOST_WORK)

    def years_followed(self, work: float) -> int:
        """`work` is in years times the cube of the classes in use."""
        in_use = max((trajectory(self.point.cycle.tables, self.start, 10) > 0).any(axis=0).sum(), 1)
        return min(_LONGEST_PATH, max(int(work / in_use**3), 10))

    @cached_property
    def spread(self) -> Spread | Missing:
        return self.moments if isinstance(self.moments, Missing) else self._if_trusted(self.moments)

    @cached_property
    def spreads_under_weather(self) -> list[Spread] | Missing:
        """Of each of the first few replicates, around its own course."""
        cycle, years, spreads = self.point.cycle, self.point.years, []
        histories = min(_HISTORIES, self.point.replicates)
        if obstacle := self._obstacle:
            return obstacle
        if histories * years > self.most_years:
            return Missing(
                f"theory follows this population through {self.most_years // histories:,} years of weather at most"
            )
        for replicate in range(histories):
            weather = cycle.climate.weather(cast(int, self.point.seed), replicate, years + 1)
            if isinstance(spread := self.spread_under(weather), Missing):
                return spread
            spreads.append(spread)
        return spreads

    def spread_under(self, weather: np.ndarray) -> Spread | Missing:
        return self._obstacle or self._if_trusted(
            along_path(self.point.cycle.tables, self.start, self.point.years, weather)
        )

    def _if_trusted(self, moments: Moments) -> Spread | Missing:
        if not np.isfinite(moments.covariance).all():
            return Missing("the population grows without bound")
        spread = Spread(moments, min(self.analysis.memory, max(self.point.years, 1)))
        if spread.obstacle:
            return spread.obstacle
        amount, sd = spread.amount[::2], spread.sd[::2]
        matters = (spread.present[-1] & (amount > 0)) | (amount > 0.1 * amount.max(axis=1, keepdims=True))
        if (sd > TOO_NOISY * amount)[matters & (amount > 1)].any() and not _has_settled(moments, 0.05):
            return Missing("chance set the timing while a type was rare, and the population has not settled since")
        return spread


def _has_settled(moments: Moments, tolerance: float) -> bool:
    """Whether the last third of the years changed neither mean nor spread, in standard deviations."""
    then = len(moments.path) // 3 * 2
    sd = np.sqrt(np.maximum(np.diagonal(moments.covariance[[then, -1]], axis1=1, axis2=2), 0))
    change = np.abs(moments.path[then] - moments.path[-1]) + np.abs(sd[0] - sd[1])
    return bool(change.max() <= tolerance * sd[1].max())
