"""`abm.threshold`: where an invasion rate crosses 1."""

import math
import warnings
from itertools import pairwise
from pathlib import Path

import numpy as np

from abm._dynamics.invasion import Growth
from abm._errors import ScenarioError, check_among, wrong
from abm._scenario.experiment import Experiment
from abm._scenario.scenario import ScenarioLike, for_theory, single_point
from abm._scenario.varying import varied
from abm._terms import STRATEGIES
from abm._theory.analysis import Analysis
from abm._theory.missing import Missing

_SCAN = 17


def threshold(scenario: ScenarioLike, key: str, low: float, high: float, *, invader: str = "migrant") -> float | None:
    """Find the value of a key at which a rare type turns from fading to spreading, or the reverse.

    The range is first scanned at 17 values, so two crossings that lie between neighbouring values are missed. A
    recessive allele, whose invasion rate is 1 throughout, goes by its growth at a frequency of 0.001, as the outcome
    does.

    Args:
        scenario: An `abm.Scenario`, a dictionary of its keys, the path of a TOML file, or the name of a preset. It must
            have no alternatives, and no sweep of another key.
        key: The dotted key of the number to vary, such as `"parameters.S"`.
        low: The lowest value to try.
        high: The highest value to try.
        invader: The type that is rare, which is `"migrant"` or `"resident"`.

    Returns:
        The value at which the invasion rate crosses 1, or None if it does not in this range. Of several crossings the
        lowest is given, with a warning. Under weather, it is rounded to the digits that hold.

    Raises:
        ScenarioError: There is no invasion rate here, or a change in the environment replaces the key's value.
    """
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

    def analysis_at(value: float) -> Analysis:
        return Analysis(varied(base.stated, {key: value}))

    rare = STRATEGIES.index(invader)
    values = np.geomspace(low, high, _SCAN) if high > 100 * low > 0 else np.linspace(low, high, _SCAN)
    analyses = {value: analysis_at(value) for value in values.tolist()}
    scan = {value: analysis.deciding_growth(rare) for value, analysis in analyses.items()}
    gaps = {value: growth.reason for value, growth in scan.items() if isinstance(growth, Missing)}
    if len(gaps) == len(scan):
        raise ScenarioError(f"{key}: there is no {invader} invasion rate here, as {gaps[values[0]]}.")
    if gaps:
        where = f"{key} = {min(gaps):.6g}" + f" to {max(gaps):.6g}" * (len(gaps) > 1)
        warnings.warn(f"At {where} there is no {invader} invasion rate, as {gaps[min(gaps)]}.", stacklevel=2)
    rates = {value: growth for value, growth in scan.items() if isinstance(growth, Growth) and not growth.is_one}
    crossings = [(a, b) for a, b in pairwise(rates) if rates[a].increases != rates[b].increases]
    if len(crossings) > 1:
        warnings.warn(
            f"The rate crosses 1 more than once; another crossing lies above {crossings[1][0]:.6g}.", stacklevel=2
        )
    if not crossings:
        return None
    first, last = crossings[0]
    # One measure throughout, or the rate would jump just where it nears 1.
    recessive = any(analyses[end].growth(rare) != scan[end] for end in (first, last))

    def excess(value: float) -> float:
        analysis = analysis_at(value)
        if isinstance(growth := (analysis.deciding_growth if recessive else analysis.growth)(rare), Missing):
            raise ScenarioError(f"{key} = {value:.6g}: there is no {invader} invasion rate here, as {growth.reason}.")
        return growth.rate - 1

    before, after = rates[first], rates[last]
    uncertain = max(before.error, after.error) * (last - first) / abs(after.rate - before.rate)
    found = float(brentq(excess, first, last, xtol=max(uncertain / 10, 1e-14 * (high - low)), rtol=1e-12))
    # Under weather the rates are averages, so the digits beyond their error are left off.
    return round(found, -math.floor(math.log10(uncertain))) if uncertain else found
