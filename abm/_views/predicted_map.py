"""The outcome that theory predicts anywhere between the values of two swept keys."""

import math
from collections import defaultdict
from functools import cache
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from abm._dynamics.invasion import Growth
from abm._errors import ScenarioError
from abm._scenario.experiment import Experiment
from abm._scenario.varying import varied
from abm._settings.keys import open_ended
from abm._terms import MIGRANT, RESIDENT
from abm._theory.finding import Basis, Finding
from abm._views import marks, regions, samples
from abm._views.names import outcome_label
from abm._views.swept import SweptAxis, grid_of_points, swept_axes

_MOST_STEPS = 25
_TYPES = (RESIDENT, MIGRANT)
# By whether the resident type and the migrant type each increase when rare.
_BY_INVASION = {
    (True, False): "resident",
    (False, True): "migrant",
    (True, True): "partial",
    (False, False): "bistable",
}


class _Search(NamedTuple):
    steps: int  # values of a key from which the search for borders starts
    precision: int  # parts of an axis


# The slower theory is at one place, the fewer places are tried.
_USUAL, _UNDER_CHANGES, _SLOW, _FROM_THE_SWEEP_ALONE = (
    _Search(11, 600),
    _Search(5, 120),
    _Search(5, 60),
    _Search(2, 600),
)


def draw_prediction(ax: Axes, experiment: Experiment, steps: int | None = None) -> list[Artist]:
    """Returns the legend's entries. Slow theory is worked out between the sweep's values only if `steps` asks."""
    points, axes = experiment.points, swept_axes(experiment)
    is_slow = any(point.cycle.has_weather or point.inheritance.kind == "polygenic" for point in points)
    has_values_between = any(axis.has_values_between for axis in axes)
    if is_rough := is_slow and has_values_between and steps is None:
        search = _FROM_THE_SWEEP_ALONE
    elif is_slow and has_values_between:
        search = _SLOW
    else:
        search = _UNDER_CHANGES if has_values_between and points[0].cycle.changes_with_time and not steps else _USUAL
    plane = _Plane(experiment, axes)
    for axis, along in zip(axes, "xy", strict=True):
        axis.label(ax, along)
    xs, ys = lines = [_lines(axis, steps or search.steps) for axis in axes]
    ax.set(xlim=xs[[0, -1]], ylim=ys[[0, -1]])
    if any(map(open_ended, points)):
        return [marks.line_key("No prediction: nothing says what follows the last year", linestyle="")]
    widest = max(np.diff(at).max() / np.ptp(at) for at in map(SweptAxis.scaled, axes, lines))
    halvings = max(math.ceil(math.log2(widest * search.precision)), 1)
    seen = regions.draw_regions(ax, plane.estimate if is_rough else plane.outcome, xs, ys, halvings, dashed=is_rough)

    whose = "Plain model predicts" if points[0].extended_by else "Predicted"
    whose += " at central values" * any(point.uncertain for point in points)
    has_alleles = samples.has_alleles(points)
    keys: list[Artist] = [
        regions.region_key(each, f"{whose}: {outcome_label(each, has_alleles).lower()}") for each in seen
    ]
    if is_rough and len(seen) > 1:
        keys.append(marks.line_key("Border, estimated between the swept values", **regions.border_look(dashed=True)))
    return keys


def _shown(axis: SweptAxis) -> np.ndarray:
    """A name or a whole number has a band of its own, but a long range of numbers needs only some of its values."""
    return axis.distinct[marks.spaced(len(axis.distinct), _MOST_STEPS if axis.is_continuous else 4 * _MOST_STEPS)]


def _lines(axis: SweptAxis, steps: int) -> np.ndarray:
    """The sweep's own values, with enough between them to make about so many."""
    values = _shown(axis)
    if not axis.has_values_between:
        first, *_, last = axis.edges(values)
        return np.r_[first, values, last]
    parts = np.ceil((steps - 1) * np.diff(at := axis.scaled(values)) / np.ptp(at) - 1e-9).astype(int)
    spread = np.geomspace if axis.is_log else np.linspace
    return np.unique(np.hstack([spread(*ends, 1 + n) for ends, n in zip(pairwise(values), parts, strict=True)]))


class _Plane:
    def __init__(self, experiment: Experiment, axes: list[SweptAxis]) -> None:
        grid = grid_of_points(experiment)
        assert grid is not None
        self.points, self.grid, self.axes, self.shown = experiment.points, grid, axes, [*map(_shown, axes)]
        self.theory = cache(self._theory)

    def outcome(self, *place: float) -> str:
        return self.theory(*map(_allowed, self.axes, self.shown, place))[0]

    def estimate(self, *place: float) -> str:
        """From the swept points around it: by their invasion rates where those decide, and else by their nearness."""
        corners = [
            (self.theory(x, y), across * up)
            for (x, across), (y, up) in product(*map(_neighbours, self.axes, self.shown, place))
        ]
        if all(rates is not None for (_, rates), _ in corners):
            resident, migrant = np.sum([weight * np.log(rates) for (_, rates), weight in corners if rates], axis=0)
            return _BY_INVASION[resident > 0, migrant > 0]
        weights: dict[str, float] = defaultdict(float)
        for (name, _), weight in corners:
            weights[name] += weight
        return max(weights, key=weights.__getitem__)

    def _theory(self, *place: float) -> tuple[str, list[float] | None]:
        """The outcome, with the two invasion rates if it follows from them."""
        column, row = (int(np.abs(axis.distinct - at).argmin()) for axis, at in zip(self.axes, place, strict=True))
        point = self.points[self.grid[row, column]]
        moved = {axis.key: at for axis, at in zip(self.axes, place, strict=True) if at not in axis.distinct}
        try:
            finding = Finding(varied(point.at_its_scale(), moved) if moved else point)
        except ScenarioError:  # a pair of values may be impossible, though those around it are not
            return "unknown", None
        name = finding.outcome.name
        # Where a type cannot last alone, the other's rate is that in empty habitat, which is another quantity.
        if finding.outcome.basis is not Basis.INVASION or not all(finding.analysis.run_of(t).persists for t in _TYPES):
            return name, None
        growths = map(finding.analysis.deciding_growth, _TYPES)
        rates = [each.rate for each in growths if isinstance(each, Growth) and each.rate > 0]
        return name, rates if len(rates) == 2 and _BY_INVASION[rates[0] > 1, rates[1] > 1] == name else None


def _allowed(axis: SweptAxis, values: np.ndarray, at: float) -> float:
    """The nearest value that the key can take."""
    nearest = float(values[np.abs(axis.scaled(values) - axis.scaled(at)).argmin()])
    return at if axis.has_values_between and not math.isclose(at, nearest) else nearest


def _neighbours(axis: SweptAxis, values: np.ndarray, at: float) -> list[tuple[float, float]]:
    """The swept values on either side, each with its weight."""
    index = float(np.interp(axis.scaled(_allowed(axis, values, at)), axis.scaled(values), np.arange(len(values))))
    return [(float(values[each]), 1 - abs(index - each)) for each in sorted({math.floor(index), math.ceil(index)})]
