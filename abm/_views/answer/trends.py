"""How a figure changes along a sweep. A rise or a fall is claimed only where chance cannot explain it."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any, TypeVar

import numpy as np
from scipy.special import ndtri

from abm._errors import listed
from abm._terms import ALTERNATIVE, BASELINE
from abm._views.answer.fates import MISS
from abm._views.answer.words import with_interval
from abm._views.digits import Estimate, as_typed
from abm._views.table import sentence, short_key

Outcome = TypeVar("Outcome")
_MOST_STRETCHES = 4


@dataclass(frozen=True)
class Axes:
    """The keys that tell some points apart, with their values at every point of the run."""

    values: dict[str, list[Any]]

    @property
    def ordered(self) -> list[str]:
        return [key for key, values in self.values.items() if type(values[0]) in (int, float) and key != "seed"]

    @property
    def only_key(self) -> str | None:
        """If there is just one, and its values have an order."""
        return self.ordered[0] if len(self.values) == len(self.ordered) == 1 else None

    def where(self, point: int) -> str:
        keys = [f"{spoken(key)} = {as_typed(self.values[key][point])}" for key in self._naming]
        named = [under(self.values[ALTERNATIVE][point])] if ALTERNATIVE in self.values else []
        return " ".join([f"at {', '.join(keys)}"] * bool(keys) + named)

    @cached_property
    def _naming(self) -> list[str]:
        """A list of points may set many keys, of which one is enough to tell them apart."""
        keys = [key for key in self.values if key != ALTERNATIVE]
        enough = [key for key in keys if len(set(self.values[key])) == len(self.values[key])]
        return enough[:1] if enough and len(keys) > 2 else keys

    def lines(self, key: str, points: list[int]) -> list[list[int]]:
        """The points that differ in this key alone, in its order."""
        lines, others = defaultdict(list), [values for other, values in self.values.items() if other != key]
        for point in sorted(points, key=self.values[key].__getitem__):
            lines[tuple(values[point] for values in others)].append(point)
        return [*lines.values()]

    def places(self, outcomes: dict[int, Outcome]) -> list[tuple[Outcome, str]]:
        """Where each outcome holds: by the values of a key if a few stretches say it all, or else by counting."""
        counts = Counter(outcomes.values())
        if len(counts) == 1:
            return [
                (next(iter(counts)), f"at every value of {spoken(key)}" if (key := self.only_key) else "at every point")
            ]
        if len(self.values) == 1 and len(stretches := self._stretches(outcomes)) <= _MOST_STRETCHES:
            return stretches
        # What has no name goes last, since only the first count says what it counts.
        (first, count), *others = sorted(counts.items(), key=lambda each: (each[0] is None, -each[1]))
        return [(first, f"at {count:,} of the {len(outcomes):,} points"), *((each, f"at {n:,}") for each, n in others)]

    def _stretches(self, outcomes: dict[int, Outcome]) -> list[tuple[Outcome, str]]:
        if not (key := self.only_key):
            return [(outcome, self.where(point)) for point, outcome in outcomes.items()]
        stretches = []
        for outcome, points in groupby(self.lines(key, [*outcomes])[0], outcomes.__getitem__):
            first, *others = dict.fromkeys(as_typed(self.values[key][point]) for point in points)
            stretches.append((outcome, f"at {spoken(key)} = {' to '.join([first, *others[-1:]])}"))
        return stretches


def spoken(key: str) -> str:
    """A sentence may name it several times, so a change or a catastrophe goes by the user's own name for it."""
    return re.sub(r"^environment\.(changes|catastrophes)\.", "", short_key(key))


def under(alternative: str) -> str:
    return "in the baseline" if alternative == BASELINE else f"with “{alternative}”"


def trend(subject: str, by_point: dict[int, Estimate], axes: Axes, unit: str = "") -> Iterator[str]:
    """One sentence, or none if fewer than two points have a figure."""
    found = {point: each for point, each in by_point.items() if not math.isnan(each.value) or each.is_bound}
    if len(found) > 1:
        some = ", where it is known," * (len(found) < len(by_point))
        yield sentence(f"{subject}{some} {_course(found, axes, unit)}")


def _course(found: dict[int, Estimate], axes: Axes, unit: str) -> str:
    def size(point: int) -> float:
        return found[point].low if found[point].is_bound else found[point].value

    def at(point: int, unit: str = "") -> str:
        return f"{with_interval(found[point], unit)} {axes.where(point)}"

    measured = [point for point, each in found.items() if not each.is_bound]
    if not measured:
        return f"was {with_interval(found[min(found, key=size)], unit)} at every point"
    least, most, ends = min(measured, key=size), max(found, key=size), _surely_within(found)
    is_known = len(measured) == len(found)
    if is_known and found[least].written(size(least)) == found[least].written(size(most)):
        return f"was {'about ' * found[least].has_interval}{found[least].centre}{unit} at every point"
    lows, highs = np.array([*ends.values()]).T
    if is_known and np.isfinite(lows).all() and lows.max() <= highs.min():
        roughest = max(found[least], found[most], key=lambda each: each.high - each.low)
        span = f"{roughest.written(size(least))} and {roughest.written(size(most))}{unit}"
        return f"lay between {span}, with no clear difference among the points"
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
