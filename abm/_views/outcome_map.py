"""The outcome over two swept keys."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgb
from matplotlib.path import Path
from matplotlib.transforms import IdentityTransform

from abm._errors import InputError
from abm._results.results import Results, run_of
from abm._scenario.experiment import Experiment
from abm._scenario.scenario import ScenarioLike, for_theory
from abm._scenario.varying import varied
from abm._store.run import Run
from abm._theory.finding import Finding
from abm._theory.prediction import Prediction
from abm._views import marks, samples, style
from abm._views.names import OUTCOME_COLOURS
from abm._views.swept import check_steps, grid_of_points, swept_axes

_MOST_PIES_A_SIDE = 21
_PALE = 0.42


@style.styled()
def outcome_map(
    source: Results | ScenarioLike, *, steps: int | None = None, legend: bool = True, ax: Axes | None = None
) -> Axes:
    """The predicted outcome over two swept keys, the first along x. Results add pies of how replicates ended.

    With `steps`, theory is drawn on a grid of that many values of each key, in place of the sweep's own.
    """
    if isinstance(source, Results):
        experiment = run_of(source).experiment
    else:
        experiment = for_theory(source.scenario if isinstance(source, Prediction) else source)
    if grid_of_points(experiment) is None:
        raise InputError(
            f"sweep: a map needs every combination of two keys, and this sweeps {experiment.swept_keys or 'none'}. "
            "Give each of two keys a list of values, or draw plots.against_theory."
        )
    check_steps(steps)
    ax = style.axes_or_new(ax)
    keys = draw_prediction(ax, experiment, steps)
    if isinstance(source, Results):
        keys = draw_pies(ax, run := run_of(source), samples.first_outcomes(run), keys)
    return marks.with_legend(ax, keys) if legend else ax


def draw_prediction(ax: Axes, experiment: Experiment, steps: int | None, most: int | None = None) -> list[Artist]:
    """Returns the legend's entries. `most` thins a sweep that has more values of a key."""
    grid, axes = grid_of_points(experiment), swept_axes(experiment)
    assert grid is not None
    xs, ys = (axis.finer(steps) for axis in axes)
    xs, ys = (values[marks.spaced(len(values), most or len(values))] for values in (xs, ys))

    def outcome_at(*place: float) -> str:
        column, row = (int(np.abs(axis.distinct - at).argmin()) for axis, at in zip(axes, place, strict=True))
        nearest = experiment.points[grid[row, column]]
        moved = {axis.key: float(at) for axis, at in zip(axes, place, strict=True) if at not in axis.distinct}
        return Finding(varied(nearest.at_its_scale(), moved) if moved else nearest).outcome.name

    outcomes = [[outcome_at(x, y) for x in xs] for y in ys]
    colours = 1 - _PALE * (1 - np.array([[to_rgb(OUTCOME_COLOURS[each]) for each in row] for row in outcomes]))
    # As an image inside SVG and PDF, whose viewers show seams between cells.
    ax.pcolormesh(axes[0].edges(xs), axes[1].edges(ys), colours, rasterized=True)
    for axis, along in zip(axes, "xy", strict=True):
        axis.label(ax, along)
    return marks.outcome_keys({each for row in outcomes for each in row}, samples.has_alleles(experiment.points))


def draw_pies(ax: Axes, run: Run, outcomes: pd.DataFrame, keys: list[Artist]) -> list[Artist]:
    """Returns the legend's entries, those of the prediction included."""
    experiment = run.experiment
    grid, (x, y) = grid_of_points(experiment), swept_axes(experiment)
    assert grid is not None
    grid = grid[tuple(slice(None, None, -(-side // _MOST_PIES_A_SIDE)) for side in grid.shape)]
    shares = samples.end_shares(outcomes, len(experiment.points))
    wedges, places, ends = [], [], []
    for point in grid.ravel():
        angles = 90 - 360 * np.r_[0, shares[point].cumsum()]
        for end in np.flatnonzero(shares[point]):
            wedges.append(Path.unit_circle() if shares[point, end] == 1 else Path.wedge(angles[end + 1], angles[end]))
            places.append((x.of_points[point], y.of_points[point]))
            ends.append(samples.ENDS[end])
    cell = 72 / ax.figure.dpi * min(ax.bbox.width / grid.shape[1], ax.bbox.height / grid.shape[0])
    radius = min(0.3 * cell, 9)
    pies = PathCollection(
        wedges,
        sizes=[radius**2],
        offsets=np.reshape(places, (-1, 2)),
        offset_transform=ax.transData,
        transform=IdentityTransform(),
        facecolors=[OUTCOME_COLOURS[end] for end in ends],
        edgecolors="white",
        linewidths=0.5,
        clip_on=False,
        zorder=3,
    )
    pies.set_in_layout(False)
    ax.add_collection(pies, autolim=False)
    # Room for the pies on the border, where a finer background ends close to them.
    for along, axis, length in (("x", x, ax.bbox.width), ("y", y, ax.bbox.height)):
        scale = getattr(ax, f"{along}axis").get_transform()
        first, last = scale.transform(axis.distinct[[0, -1]])
        room = (last - first) * (radius + 3) / (length * 72 / ax.figure.dpi)
        low, high = scale.inverted().transform(np.array([first - room, last + room]))
        now = getattr(ax, f"get_{along}lim")()
        ax.set(**{f"{along}lim": (min(low, now[0]), max(high, now[1]))})
    simulated = marks.outcome_keys(set(ends), samples.has_alleles(experiment.points))
    note = samples.outcomes_note(run, outcomes)
    return [
        *keys,
        *simulated,
        marks.line_key(
            f"Background: predicted{' for the plain model' * bool(run.model)}",
            color="#BBBBBB",
            marker="s",
            markersize=10,
            linestyle="",
        ),
        marks.line_key(f"Pies: {note}", color=style.TOTAL, marker="o", markersize=8, linestyle=""),
    ]
