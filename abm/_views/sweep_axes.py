"""The points of a sweep, as a sentence names them."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any, TypeVar

from abm._terms import ALTERNATIVE, BASELINE
from abm._views.digits import as_typed
from abm._views.table import short_key

Outcome = TypeVar("Outcome")
_MOST_STRETCHES = 4


@dataclass(frozen=True)
class SweepAxes:
    """The keys that tell some points apart, with their values at every point of the run."""

    values: dict[str, list[Any]]

    @property
    def points(self) -> int:
        """Without those of alternatives, unless they are among the keys."""
        return len(set(zip(*self.values.values(), strict=True)))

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
        if len(counts) == 1 and len(outcomes) >= self.points:
            return [
                (next(iter(counts)), f"at every value of {spoken(key)}" if (key := self.only_key) else "at every point")
            ]
        if len(self.values) == 1 and len(stretches := self._stretches(outcomes)) <= _MOST_STRETCHES:
            return stretches
        # What has no name goes last, since only the first count says what it counts.
        (first, count), *others = sorted(counts.items(), key=lambda each: (each[0] is None, -each[1]))
        return [
            (first, f"at {count:,} of the {max(len(outcomes), self.points):,} points"),
            *((each, f"at {n:,}") for each, n in others),
        ]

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
