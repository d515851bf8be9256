"""What theory expects of a run's last census, and how far that can be trusted."""

import math
import warnings
from functools import cached_property

import numpy as np

from abm._lifecycle.census import QUANTITIES
from abm._runs.simulate import simulate
from abm._scenario.scenario import Scenario
from abm._theory.analysis import Analysis, Missing
from abm._theory.fluctuations import Moments, along_path
from abm._theory.recursion import trajectory
from abm._theory.start import unchecked_start

TOO_NOISY = 0.35  # the relative spread beyond which a linear approximation is no guide
_LONGEST_PATH = 20_000
_MOST_WORK = 4e9  # years times the cube of the classes in use: a few seconds

# Residents, migrants, and the resident and the migratory heritable type, from the three figures of `Moments`.
_GROUPS = np.array([[1.0, 0, 0], [0, 1, 0], [1, 1, -1], [0, 0, 1]])


class Expected:
    def __init__(self, point: Scenario) -> None:
        self.point, self.analysis = point, Analysis(point)
        self.start = unchecked_start(point).state

    @cached_property
    def deterministic(self) -> dict[str, float]:
        """The deterministic engine's last census. Under weather, its mean over the weather that the run had."""
        years = self.point.years * (self.point.replicates if self.analysis.has_weather else 1)
        if years > (2e4 if self.analysis.is_polygenic else 1e7):
            return dict.fromkeys(QUANTITIES, math.nan)
        changes = {"engine": "deterministic", "stop": {}, "record": {"outcomes_only": True}}
        with warnings.catch_warnings(action="ignore"):  # the run itself has given them
            outcomes = simulate(self.point.replace(changes), workers=1)._select("outcomes", None, {})
        ran_out = "too-large" in outcomes["status"].to_pylist()
        columns = {name: outcomes[name].drop_null().to_numpy() for name in QUANTITIES}
        return {name: float(v.mean()) if len(v) and not ran_out else math.nan for name, v in columns.items()}

    @cached_property
    def moments(self) -> Moments | Missing:
        """Up to the last census, or until they have stopped changing."""
        if (obstacle := self.analysis.obstacle_to_noise_theory()) is not None:
            return obstacle
        if self.analysis.reached.dynamics in ("cycle", "chaos", "quasi-periodic"):
            return Missing("replicates of an oscillating population drift out of step")
        tables = self.point._blueprint.tables
        in_use = max((trajectory(tables, self.start, 10) > 0).any(axis=0).sum(), 1)
        years = min(self.point.years, _LONGEST_PATH, max(int(_MOST_WORK / in_use**3), 10))
        moments = along_path(tables, self.start, years)
        if not np.isfinite(moments.covariance).all():
            return Missing("the population grows without bound")
        if years < self.point.years and (years < len(tables.formulas) or not _has_settled(moments, 1e-3)):
            return Missing(f"theory follows this population for {years:,} years, and it is still changing then")
        return moments

    @cached_property
    def _groups(self) -> tuple[np.ndarray, np.ndarray]:
        """[year, group]: the deterministic amount and its standard deviation."""
        assert isinstance(self.moments, Moments)
        variance = np.einsum("gi,tij,gj->tg", _GROUPS, self.moments.covariance[::2], _GROUPS)
        return np.maximum(self.moments.path[::2] @ _GROUPS.T, 0), np.sqrt(np.maximum(variance, 0))

    @cached_property
    def present(self) -> np.ndarray:
        """[group]: whether enough are expected at the end to make a difference to the total."""
        amount, sd = self._groups
        return amount[-1] + 3 * sd[-1] > max(0.2 * self.of("total")[1], 1e-6 * amount[-1].max(), 0.1)

    def of(self, quantity: str) -> tuple[float, float]:
        """The expected value and standard deviation of a census column."""
        assert isinstance(self.moments, Moments)
        _, mean, sd = self.moments.of(quantity)
        return float(mean[-1]), float(sd[-1])

    @cached_property
    def noise(self) -> float:
        """The small number that the approximation is a series in: the largest relative spread, in effect.

        The predicted spread is then good to about its square, and the mean to its cube, in standard deviations.
        """
        assert isinstance(self.moments, Moments)
        amount, sd = (each[-1, self.present] for each in self._groups)
        if not self.present.any() or not amount.all():
            return math.inf
        bend = 2 * np.abs(_GROUPS @ self.moments.shift[-1])[self.present] / np.where(sd > 0, sd, np.inf)
        # Where disturbances die away slowly, slight curvature has many years to add up.
        reached = self.analysis.reached
        fading = 1 - self.analysis.multiplier(reached) ** 2 if reached.dynamics == "equilibrium" else 1.0
        total, total_sd = self.of("total")
        lingering = total_sd / abs(total) / math.sqrt(max(fading, 1 / max(self.point.years, 1)))
        return float(max((sd / amount).max(), bend.max(), lingering))

    @cached_property
    def obstacle(self) -> str:
        if isinstance(self.moments, Missing):
            return self.moments.reason
        if not self.present.any():
            return "theory expects the population to have died out"
        if self.noise > TOO_NOISY:
            return "chance plays too large a part in so few animals for the approximation to hold"
        amount, sd = self._groups
        matters = (self.present & (amount > 0)) | (amount > 0.1 * amount.max(axis=1, keepdims=True))
        if (sd > TOO_NOISY * amount)[matters & (amount > 1)].any() and not _has_settled(self.moments, 0.05):
            return "chance set the timing while a type was rare, and the population has not settled since"
        return ""


def _has_settled(moments: Moments, tolerance: float) -> bool:
    """Whether the last third of the years changed neither mean nor spread, in standard deviations."""
    then = len(moments.path) // 3 * 2
    sd = np.sqrt(np.maximum(np.diagonal(moments.covariance[[then, -1]], axis1=1, axis2=2), 0))
    change = np.abs(moments.path[then] - moments.path[-1]) + np.abs(sd[0] - sd[1])
    return bool(change.max() <= tolerance * sd[1].max())
