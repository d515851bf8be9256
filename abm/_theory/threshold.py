"""`abm.threshold`: where an invasion rate crosses 1."""

import math
import warnings
from collections.abc import Callable
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np

from abm._dynamics.invasion import NEUTRAL, Growth
from abm._errors import ScenarioError, check_among, listed, wrong
from abm._scenario.experiment import Experiment
from abm._scenario.scenario import ScenarioLike, for_theory, single_point
from abm._scenario.varying import varied
from abm._terms import STRATEGIES
from abm._theory.analysis import Analysis
from abm._theory.missing import Missing

_SCAN = 17


def threshold(scenario: ScenarioLike, key: str, low: float, high: float, *, invader: str = "migrant") -> float | None:
    """Find the value of a key at which a rare type turns from fading to spreading, or the reverse.

    The range is first scanned at 17 values, and more closely wherever the rate turns back on its way to 1. A recessive
    allele, whose invasion rate is 1 throughout, goes by its growth at a frequency of 0.001, as the outcome does.

    Args:
        scenario: An `abm.Scenario`, a dictionary of its keys, the path of a TOML file, or the name of a preset. It must
            have no alternatives, and no sweep of another key.
        key: The dotted key of the number to vary, such as `"parameters.S"`.
        low: The lowest value to try.
        high: The highest value to try.
        invader: The type that is rare, which is `"migrant"` or `"resident"`.

    Returns:
        The value at which the invasion rate crosses 1, or None if it does not in this range. Of several crossings the
        lowest is given, and a warning names the others. Under weather, it is rounded to the digits that hold.

    Raises:
        ScenarioError: No crossing is found and part of the range has no invasion rate, or a change in the environment
            replaces the key's value.
    """
    found = crossings(scenario, key, low, high, invader)
    if others := [f"{each:.6g}" for each in found[1:]]:
        warnings.warn(
            f"{key}: this is the lowest threshold. The rate also crosses 1 at {listed(others)}.", stacklevel=2
        )
    return found[0] if found else None


def crossings(scenario: ScenarioLike, key: str, low: float, high: float, invader: str) -> list[float]:
    """Every threshold in the range, from the lowest up."""
    from scipy.optimize import brentq

    check_among("invader", [invader], STRATEGIES)
    chosen = for_theory(scenario)
    if name := chosen.stated.environment.change_to(key):
        raise ScenarioError(
            f"{key}: environment.changes.{name} replaces this value, and invasion rates are for the rates that hold "
            "in the end, so it makes no difference to them. Remove that change, or vary the value that it ends at."
        )
    # No invasion rate depends on the scale, and part of the range may have no equilibrium to set it by.
    held = {"scale": chosen.stated.scale} if chosen.stated.equilibrium_size and key != "equilibrium_size" else {}
    base = Experiment.read(chosen.to_dict(), held | {key: low, "uncertain": {}}, Path())
    varied(single_point(base, "a threshold"), {key: high})
    if not low < high:
        raise wrong("high", high, f"give a value above low, {low}.")

    @cache
    def growth_at(value: float) -> tuple[Growth | Missing, Growth | Missing]:
        """The rate when vanishingly rare, and the one that decides."""
        analysis, rare = Analysis(varied(base.stated, {key: value})), STRATEGIES.index(invader)
        return analysis.growth(rare), analysis.deciding_growth(rare)

    def measured(value: float, deciding: bool = True) -> Growth:
        if isinstance(growth := growth_at(value)[deciding], Missing):
            raise ScenarioError(f"{key} = {value:.6g}: there is no {invader} invasion rate here, as {growth.reason}.")
        return growth

    def refined(first: float, last: float) -> float:
        before, after = measured(first), measured(last)
        # One measure throughout, or the rate would jump just where it nears 1.
        recessive = (before, after) != (measured(first, False), measured(last, False))
        uncertain = max(before.error, after.error) * (last - first) / abs(after.rate - before.rate)
        close = max(uncertain / 10, 1e-14 * (high - low))
        found = float(brentq(lambda value: measured(value, recessive).rate - 1, first, last, xtol=close, rtol=1e-12))
        # Under weather the rates are averages, so the digits beyond their error are left off.
        return round(found, -math.floor(math.log10(uncertain))) if uncertain else found

    values = (np.geomspace if high > 100 * low > 0 else np.linspace)(low, high, _SCAN).tolist()
    gaps = {value: growth.reason for value in values if isinstance(growth := growth_at(value)[1], Missing)}
    for triple in zip(values, values[1:], values[2:], strict=False):
        if not gaps.keys() & triple:
            values = sorted({*values, *_turning_point(triple, measured)})
    clear = [value for value in values if value not in gaps and not measured(value).is_one]
    found = [refined(a, b) for a, b in pairwise(clear) if measured(a).increases != measured(b).increases]
    if gaps and not found:
        where = f"at {min(gaps):.6g}" if len(gaps) == 1 else f"from {min(gaps):.6g} to {max(gaps):.6g}"
        remedy = " Give a range that leaves this out." if clear else ""
        raise ScenarioError(f"{key}: there is no {invader} invasion rate {where}, as {gaps[min(gaps)]}.{remedy}")
    return found


def _turning_point(values: tuple[float, float, float], growth_at: Callable[[float], Growth]) -> list[float]:
    """A rate that nears 1 and turns back may cross it twice between two scanned values."""
    from scipy.optimize import minimize_scalar

    side = 1 if growth_at(values[1]).rate > 1 else -1
    before, nearest, after = (side * (growth_at(value).rate - 1) for value in values)
    if nearest + NEUTRAL + 3 * growth_at(values[1]).error >= min(before, after):
        return []
    options = {"xatol": 1e-3 * (values[2] - values[0])}
    return [float(minimize_scalar(lambda value: side * growth_at(value).rate, bounds=values[::2], options=options).x)]
