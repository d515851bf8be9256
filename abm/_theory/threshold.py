"""`abm.threshold`: where an invasion rate crosses 1."""

import math
import warnings
from itertools import pairwise

import numpy as np

from abm._checked import wrong
from abm._errors import ScenarioError, suggest
from abm._lifecycle.description import STRATEGIES
from abm._scenario.loading import ScenarioLike, as_scenario
from abm._theory.analysis import Analysis, Missing
from abm._theory.invasion import NEUTRAL

_SCAN = 17


def threshold(scenario: ScenarioLike, key: str, low: float, high: float, *, invader: str = "migrant") -> float | None:
    """The value of `key` between `low` and `high` at which the invader's rate crosses 1, or None if it does not.

    The range is scanned at 17 values first. If it shows several crossings, the lowest is given, with a warning.
    """
    from scipy.optimize import brentq

    if invader not in STRATEGIES:
        raise wrong("invader", invader, suggest(invader, STRATEGIES))
    base = as_scenario(scenario).replace({key: low})
    if base.swept_keys:
        raise ScenarioError(
            "sweep: a threshold belongs to one point. Remove the sweep, or take one of `scenario.points`."
        )
    base.replace({key: high})
    if not low < high:
        raise wrong("high", high, f"give a value above low, {low}.")

    def excess(value: float) -> float:
        growth = Analysis(base.replace({key: value})).growth(STRATEGIES.index(invader))
        return math.nan if isinstance(growth, Missing) else growth.rate - 1

    values = np.geomspace(low, high, _SCAN) if high > 100 * low > 0 else np.linspace(low, high, _SCAN)
    scan = [(value, excess(value)) for value in values.tolist()]
    if all(math.isnan(above) for _, above in scan):
        growth = Analysis(base).growth(STRATEGIES.index(invader))
        raise ScenarioError(f"{key}: there is no {invader} invasion rate here, as {getattr(growth, 'reason', '')}.")
    decided = [(value, above) for value, above in scan if abs(above) > NEUTRAL]
    crossings = [(a, b) for (a, before), (b, after) in pairwise(decided) if before * after < 0]
    if len(crossings) > 1:
        warnings.warn(
            f"The rate crosses 1 more than once; another crossing lies above {crossings[1][0]:.6g}.", stacklevel=2
        )
    return float(brentq(excess, *crossings[0], xtol=1e-14 * (high - low), rtol=1e-12)) if crossings else None
