"""How a figure changes along a sweep. A rise or a fall is claimed only where chance cannot explain it."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from abm._errors import counted, listed
from abm._views.answer.words import with_interval
from abm._views.digits import Estimate
from abm._views.fates import MISS
from abm._views.sweep_axes import SweepAxes, spoken
from abm._views.table import sentence


def trend(subject: str, by_point: dict[int, Estimate], axes: SweepAxes, unit: str = "") -> Iterator[str]:
    """One sentence, or none if fewer than two points have a figure.

    Lower bounds stand apart. They depend on how long and how many the replicates were, so they show no trend.
    """
    bounds = {point: each for point, each in by_point.items() if each.is_bound}
    found = {point: each for point, each in by_point.items() if not math.isnan(each.value) and point not in bounds}
    if len(found) + len(bounds) < 2:
        return
    parts = [_course(found, axes, unit, at_every_point=len(found) == len(by_point))] if found else []
    if bounds:
        least = min(bounds, key=lambda point: bounds[point].low)
        if len(bounds) == 1:
            where = axes.where(least)
        else:
            where = (
                "at every point"
                if len(bounds) == len(by_point)
                else f"at {len(bounds):,} {'other ' * bool(found)}points"
            )
        parts.append(f"had only a lower bound {where}, of {with_interval(bounds[least], unit)}")
    # Leaving these out could hide the very points at which a risk is high.
    if undecided := [each for each in by_point.values() if math.isnan(each.value) and each.has_interval]:
        low, high = min(each.low for each in undecided), max(each.high for each in undecided)
        span = with_interval(undecided[0]._replace(low=low, high=high), unit)
        parts.append(f"lay {span} at {counted(len(undecided), 'point')} with undecided replicates")
    some = ", where it is known," * (len(found) + len(bounds) + len(undecided) < len(by_point))
    yield sentence(f"{subject}{some} {', and '.join(parts)}")


def _course(found: dict[int, Estimate], axes: SweepAxes, unit: str, at_every_point: bool) -> str:
    def size(point: int) -> float:
        return found[point].value

    def at(point: int, unit: str = "") -> str:
        return f"{with_interval(found[point], unit)} {axes.where(point)}"

    least, most, ends = min(found, key=size), max(found, key=size), _surely_within(found)
    if len(found) == 1:
        return f"was {at(least, unit)}"
    roughest = max(found[least], found[most], key=lambda each: each.high - each.low)
    span = dict.fromkeys(roughest.written(size(point)) for point in (least, most))
    points = f"{len(found):,} points"
    if len(span) == 1:
        where = "every point" if at_every_point else points
        return f"was {'estimated at ' * roughest.has_interval}{listed(span)}{unit} at {where}"
    lows, highs = np.array([*ends.values()]).T
    if np.isfinite(lows).all() and lows.max() <= highs.min():
        among = "the points" if at_every_point else points
        return f"lay between {listed(span)}{unit}, with no clear difference among {among}"
    slopes = {key: slope for key in axes.ordered if (slope := _slope(axes.lines(key, [*found]), ends))}
    if (key := axes.only_key) in slopes:
        first, *_, last = axes.lines(key, [*found])[0]
        lower, higher = (first, last)[:: slopes[key]]
        if ends[lower][1] < ends[higher][0]:
            return f"{'rose' if slopes[key] > 0 else 'fell'} from {at(first, unit)} to {at(last)}"
    ways = [f"{'rise' if slope > 0 else 'fall'} with {spoken(key)}" for key, slope in slopes.items()]
    tends = f", and tended to {listed(ways)}" if ways and not axes.only_key else ""
    return f"ranged from {at(least, unit)} to {at(most)}{tends}"


def _surely_within(found: dict[int, Estimate]) -> dict[int, tuple[float, float]]:
    """The intervals, widened so that they all hold at once. A lone replicate has no limits."""
    wider = float(ndtri(MISS / 2 / len(found)) / ndtri(MISS / 2))

    def ends(each: Estimate) -> tuple[float, float]:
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
