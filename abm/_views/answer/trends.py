"""How a figure changes along a sweep. A rise or a fall is claimed only where chance cannot explain it."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from abm._errors import listed
from abm._views.answer.words import with_interval
from abm._views.digits import Estimate
from abm._views.fates import MISS
from abm._views.sweep_axes import SweepAxes, spoken
from abm._views.table import sentence


def trend(subject: str, by_point: dict[int, Estimate], axes: SweepAxes, unit: str = "") -> Iterator[str]:
    """One sentence, or none if fewer than two points have a figure."""
    found = {point: each for point, each in by_point.items() if not math.isnan(each.value) or each.is_bound}
    if len(found) > 1:
        some = ", where it is known," * (len(found) < len(by_point))
        yield sentence(f"{subject}{some} {_course(found, axes, unit)}")


def _course(found: dict[int, Estimate], axes: SweepAxes, unit: str) -> str:
    def size(point: int) -> float:
        return found[point].low if found[point].is_bound else found[point].value

    def at(point: int, unit: str = "") -> str:
        return f"{with_interval(found[point], unit)} {axes.where(point)}"

    measured = [point for point, each in found.items() if not each.is_bound]
    if not measured:
        return f"was {with_interval(found[min(found, key=size)], unit)} at every point"
    least, most, ends = min(measured, key=size), max(found, key=size), _surely_within(found)
    is_known = len(measured) == len(found)
    roughest = max(found[least], found[most], key=lambda each: each.high - each.low)
    span = dict.fromkeys(roughest.written(size(point)) for point in (least, most))
    if is_known and len(span) == 1:
        return f"was {'estimated at ' * roughest.has_interval}{listed(span)}{unit} at every point"
    lows, highs = np.array([*ends.values()]).T
    if is_known and np.isfinite(lows).all() and lows.max() <= highs.min():
        return f"lay between {listed(span)}{unit}, with no clear difference among the points"
    slopes = {key: slope for key in axes.ordered if (slope := _slope(axes.lines(key, [*found]), ends))}
    if (key := axes.only_key) in slopes:
        first, *_, last = axes.lines(key, [*found])[0]
        lower, higher = (first, last)[:: slopes[key]]
        if ends[lower][1] < ends[higher][0] and (is_known or found[higher].is_bound):
            return f"{'rose' if slopes[key] > 0 else 'fell'} from {at(first, unit)} to {at(last)}"
    ways = [f"{'rise' if slope > 0 else 'fall'} with {spoken(key)}" for key, slope in slopes.items()]
    tends = f", and tended to {listed(ways)}" if ways and not axes.only_key else ""
    if least == most:
        return f"was {at(least, unit)}, and has only a lower bound elsewhere"
    if is_known or (found[most].is_bound and size(least) <= min(map(size, found))):
        return f"ranged from {at(least, unit)} to {at(most)}{tends}"
    return f"was {at(least, unit)} and {at(most)}{tends}"


def _surely_within(found: dict[int, Estimate]) -> dict[int, tuple[float, float]]:
    """The intervals, widened so that they all hold at once. A lone replicate has no limits."""
    wider = float(ndtri(MISS / 2 / len(found)) / ndtri(MISS / 2))

    def ends(each: Estimate) -> tuple[float, float]:
        if each.is_bound:
            return each.low, math.inf
        if math.isnan(each.low):
            return -math.inf, math.inf
        rounding = 1e-6 * (1 if each.is_share else abs(each.value))
        down, up = (wider * abs(end - each.value) + rounding for end in (each.low, each.high))
        return each.value - down, each.value + up

    return {point: ends(each) for point, each in found.items()}


def _slope(lines: list[list[int]], ends: dict[int, tuple[float, float]]) -> int:
    """1 if there is a clear rise somewhere and no clear fall anywhere, -1 for the reverse, and otherwise 0."""
    rises = falls = False
    for line in lines:
        low, high = np.array([ends[point] for point in line]).T
        rises |= bool((low > np.minimum.accumulate(high)).any())
        falls |= bool((high < np.maximum.accumulate(low)).any())
    return rises - falls
