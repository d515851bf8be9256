"""Weighted populations that stand for all the courses that chance could take (Huber and Kim 1996).

Those on their way to losing a type are split into many light copies, and ordinary ones are merged into a few heavy
ones. On average the weight of any event stays its chance, however small that is.
"""

import numpy as np

from abm._analysis.persistence.weather import first_deviations, next_year
from abm._dynamics.recursion import trajectory
from abm._engines.lean_years import AGAINST, live_a_year
from abm._lifecycle.census import both_visible, group_weights
from abm._lifecycle.cycle import LifeCycle
from abm._lifecycle.environment import CALM

GROUPS = 8  # that never exchange populations, so that their differences give a standard error
# What is recorded of each group in each year: weights, and then the weighted sums of the marks and of their squares.
LOST, ALIVE, VISIBLE, MARKS, SQUARES = slice(0, 3), 3, 4, slice(5, 9), slice(9, 13)
_DEEPEST = 40  # bins on each way to a loss


class Ensemble:
    """A population's marks are the amounts of the two types, the total, and the log-odds of the types."""

    def __init__(
        self, cycle: LifeCycle, start: np.ndarray, populations: int, f_min: float, seed: np.random.SeedSequence
    ) -> None:
        self.cycle, self.f_min, self.populations = cycle, f_min, populations
        self._rng = np.random.default_rng(seed)
        self._stream = self._rng.integers(2**64, size=4, dtype=np.uint64)
        classes = cycle.tables.classes
        self._counted = np.vstack([group_weights(classes), _reproductive_values(cycle, start)]).T.copy()
        self._states = np.tile(start, (populations, 1))
        self._weights = np.full(populations, GROUPS / populations)
        self._groups = np.arange(populations) * GROUPS // populations
        self._deviations = first_deviations(cycle.climate, populations, self._rng)
        self._bins = np.full(populations, -1)
        self.years: list[np.ndarray] = []  # [group, what is recorded]
        self.splits = True  # or else all are treated alike, as in plain simulation
        self.tilts = False  # whether populations get twins that meet lean years
        self.lightest = 1.0  # the weight of the lightest bin so far
        self.least = 1e-12  # bins below this weight are too light to matter
        self.effort = np.ones(2)  # on the loss of each type
        counts = np.tile(start[: len(classes)] @ self._counted, (populations, 1)).T
        self._usual, self._variance = counts[4:, :1].copy(), np.zeros((2, 1))
        self._record(counts)

    @property
    def size(self) -> int:
        return len(self._weights)

    @property
    def classes_in_use(self) -> float:
        return np.count_nonzero(self._states) / max(self.size, 1)

    def live_a_year(self) -> None:
        weather, tables = CALM[None], self.cycle.tables.from_year(len(self.years) - 1)
        if self.cycle.has_weather:
            year = next_year(self.cycle.climate, len(self.years) - 1, self._deviations, self._rng)
            self._take(year.origin, self._weights[year.origin] * year.share)
            self._deviations, weather = year.deviations, year.weather
        luck, twins = np.zeros(self.size, int), np.zeros(len(AGAINST))
        before = np.bincount(self._groups, self._weights)
        if self.tilts:
            twins[1:] = self.effort[AGAINST[1:]] / self.effort[AGAINST[1:]].sum()
            origin = np.repeat(np.arange(self.size), 2)
            luck = np.column_stack([luck, self._rng.choice(len(twins), self.size, p=twins)]).ravel()
            self._take(origin, self._weights[origin])
            weather = weather[origin] if self.cycle.has_weather else weather
        counts = live_a_year(tables, self._states, self._weights, weather, luck, twins, self._counted, self._stream)
        # The weights are right on average. Their sum is known, so its noise can be taken out.
        self._weights *= before[self._groups] / np.bincount(self._groups, self._weights)[self._groups]
        both = self._record(counts)
        if not both.all():
            self._take(np.flatnonzero(both), self._weights[both])
        if self.size:
            self._split_and_merge(counts[4:, both])

    def _take(self, rows: np.ndarray, weights: np.ndarray) -> None:
        self._states, self._groups, self._bins = self._states[rows], self._groups[rows], self._bins[rows]
        self._weights, self._deviations = weights, self._deviations[rows]

    def _record(self, counts: np.ndarray) -> np.ndarray:
        """Returns which populations still hold both types."""
        resident, migratory = counts[2] > 0, counts[3] > 0
        both, figures = resident & migratory, np.empty((SQUARES.stop, self.size))
        figures[LOST] = resident & ~migratory, migratory & ~resident, ~resident & ~migratory
        figures[ALIVE], figures[VISIBLE] = both, both & both_visible(counts[0], counts[1], self.f_min)
        logs = np.log1p(np.vstack([counts[4:], counts[0] + counts[1]]))
        figures[MARKS] = np.vstack([logs, logs[1] - logs[0]]) * both
        figures[SQUARES] = figures[MARKS] ** 2
        first = _firsts(self._groups)
        self.years.append(np.zeros((GROUPS, len(figures))))
        self.years[-1][self._groups[first]] = np.add.reduceat(figures * self._weights, first, axis=1).T
        return both

    def _depths(self, sizes: np.ndarray) -> np.ndarray:
        """[type, population]: how many bins it lies below the usual."""
        shares, pace = self._weights / self._weights.sum(), max(3 / (len(self.years) + 1), 0.02)
        self._usual += pace * ((sizes * shares).sum(axis=1, keepdims=True) - self._usual)
        # Demographic chance takes even steps in the square root of a number, and weather in its logarithm.
        place = (np.sqrt(sizes / self._usual) + np.log1p(sizes) / np.log1p(self._usual)) / 2
        below = (place * shares).sum(axis=1, keepdims=True) - place
        self._variance += pace * ((below**2 * shares).sum(axis=1, keepdims=True) - self._variance)
        return below / np.clip(np.sqrt(self._variance) / 1.5, 1e-9, 1 / 16)

    def _split_and_merge(self, sizes: np.ndarray) -> None:
        # There are four ways to a loss: either type may dwindle, or become so crowded that it crashes.
        on_crashes = 1 if self.tilts else 0.2 if self.cycle.has_weather else 0.02
        efforts, below = np.r_[self.effort, self.effort * on_crashes], self._depths(sizes)
        depths = np.vstack([below, -below]) * np.sqrt(efforts)[:, None]
        way, depth = depths.argmax(axis=0), depths.max(axis=0)
        bins = (way * _DEEPEST + np.clip(depth, 0, _DEEPEST - 1).astype(int)) * self.splits
        # Merging adds noise, so where change is slow it waits until many have moved.
        if np.mean(bins != self._bins) < 0.3 and 0.8 < self.size / self.populations < 1.25:
            return
        self._bins, cells = bins, self._groups * len(efforts) * _DEEPEST + bins
        order = np.argsort(cells + 0.99 * (depth % 1), kind="stable")
        first = _firsts(cells[order])
        members = np.diff(first, append=len(order))
        held, group = np.add.reduceat(self._weights[order], first), self._groups[order[first]]
        self.lightest = min(self.lightest, held.min())

        effort = efforts[way[order[first]]] * np.minimum(held / self.least, 1)
        part = sum(
            share * each / np.bincount(group, each)[group] for share, each in ((0.8, effort + 1e-200), (0.2, held))
        )
        wanted = np.maximum(part * self.populations / GROUPS, held >= self.least)
        copies = (wanted + self._rng.random(len(held))).astype(int)
        cell = np.repeat(np.arange(len(held)), copies)
        turn = np.arange(len(cell)) - (np.cumsum(copies) - copies)[cell] + self._rng.random(len(held))[cell]
        line = np.cumsum(self._weights[order] / np.repeat(held, members))
        chosen = np.searchsorted(line, cell + turn / copies[cell]).clip(first[cell], (first + members - 1)[cell])
        self._take(order[chosen], (held / np.where(wanted < 1, wanted, copies))[cell])


def _firsts(ordered: np.ndarray) -> np.ndarray:
    """Where each run of equal values begins."""
    return np.flatnonzero(np.concatenate([[True], ordered[1:] != ordered[:-1]]))


def _reproductive_values(cycle: LifeCycle, start: np.ndarray) -> np.ndarray:
    """[type, class]: roughly what an animal adds to its type ten years on. They steer the effort, and bias nothing."""
    tables, values = cycle.frozen_at(-1).tables, []
    classes = len(tables.classes)
    typical = trajectory(tables, start, 10)[::2].mean(axis=0)
    for carried in group_weights(tables.classes)[2:]:
        scarce, gain = typical.copy(), np.zeros(classes)
        scarce[:classes] *= np.where(carried > 0, 0.1, 1)
        usual, nudge = carried @ trajectory(tables, scarce, 10)[-1, :classes], 1e-4 * carried @ scarce[:classes]
        for c in np.flatnonzero(carried * typical[:classes]).tolist():
            nudged = scarce + nudge * np.eye(1, len(scarce), c)[0]
            gain[c] = max(carried @ trajectory(tables, nudged, 10)[-1, :classes] - usual, 0)
        whole = gain @ typical[:classes]
        values.append(0.05 * carried + (gain * (carried @ typical[:classes]) / whole if whole > 0 else carried))
    return np.array(values)
