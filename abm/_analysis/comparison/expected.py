"""What theory expects of a run's last census, and how far that can be trusted."""

import math
import warnings
from functools import cached_property

import numpy as np

from abm._dynamics.recursion import trajectory
from abm._lifecycle.census import QUANTITIES
from abm._runs.simulate import simulate
from abm._scenario.experiment import Experiment, varied
from abm._scenario.point import Point
from abm._scenario.scenario import Scenario
from abm._theory.analysis import Analysis
from abm._theory.fluctuations import Moments, along_path
from abm._theory.missing import Missing
from abm._theory.spread import TOO_NOISY, Spread

_LONGEST_PATH = 20_000
_MOST_WORK = 4e9  # years times the cube of the classes in use: a few seconds


class Expected:
    def __init__(self, point: Point) -> None:
        self.point, self.analysis = point, Analysis(point)
        assert self.analysis.start is not None  # or there would have been no run
        self.start = self.analysis.start

    @cached_property
    def deterministic(self) -> dict[str, float]:
        """The deterministic engine's last census. Under weather, its mean over the weather that the run had."""
        years = self.point.years * (self.point.replicates if self.analysis.has_weather else 1)
        if years > (2e4 if self.analysis.is_polygenic else 1e7):
            return dict.fromkeys(QUANTITIES, math.nan)
        changes = {"engine": "deterministic", "stop": {}, "record": {"outcomes_only": True}}
        with warnings.catch_warnings(action="ignore"):  # the run itself has given them
            exact = Scenario(Experiment(varied(self.point.at_its_scale(), changes)))
            outcomes = simulate(exact, workers=1).outcomes
        ran_out = (outcomes["status"] == "too-large").any()
        columns = {name: outcomes[name].dropna().to_numpy() for name in QUANTITIES}
        return {name: float(v.mean()) if len(v) and not ran_out else math.nan for name, v in columns.items()}

    @cached_property
    def moments(self) -> Moments | Missing:
        """Up to the last census, or until they have stopped changing."""
        if (obstacle := self.analysis.obstacle_to_noise_theory()) is not None:
            return obstacle
        if self.analysis.reached.dynamics in ("cycle", "chaos", "quasi-periodic"):
            return Missing("replicates of an oscillating population drift out of step")
        tables = self.point.cycle.tables
        in_use = max((trajectory(tables, self.start, 10) > 0).any(axis=0).sum(), 1)
        years = min(self.point.years, _LONGEST_PATH, max(int(_MOST_WORK / in_use**3), 10))
        moments = along_path(tables, self.start, years)
        if not np.isfinite(moments.covariance).all():
            return Missing("the population grows without bound")
        if years < self.point.years and (years < len(tables.formulas) or not _has_settled(moments, 1e-3)):
            return Missing(f"theory follows this population for {years:,} years, and it is still changing then")
        return moments

    @cached_property
    def spread(self) -> Spread | Missing:
        if isinstance(self.moments, Missing):
            return self.moments
        spread = Spread(self.moments, min(self.analysis.memory, max(self.point.years, 1)))
        if spread.obstacle:
            return spread.obstacle
        amount, sd = spread.amount[::2], spread.sd[::2]
        matters = (spread.present[-1] & (amount > 0)) | (amount > 0.1 * amount.max(axis=1, keepdims=True))
        if (sd > TOO_NOISY * amount)[matters & (amount > 1)].any() and not _has_settled(self.moments, 0.05):
            return Missing("chance set the timing while a type was rare, and the population has not settled since")
        return spread


def _has_settled(moments: Moments, tolerance: float) -> bool:
    """Whether the last third of the years changed neither mean nor spread, in standard deviations."""
    then = len(moments.path) // 3 * 2
    sd = np.sqrt(np.maximum(np.diagonal(moments.covariance[[then, -1]], axis1=1, axis2=2), 0))
    change = np.abs(moments.path[then] - moments.path[-1]) + np.abs(sd[0] - sd[1])
    return bool(change.max() <= tolerance * sd[1].max())
