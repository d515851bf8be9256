"""The outcome over two swept keys."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import PathCollection
from matplotlib.path import Path
from matplotlib.transforms import IdentityTransform

from abm._errors import InputError
from abm._results.results import Results, run_of
from abm._scenario.scenario import ScenarioLike, for_theory
from abm._store.run import Run
from abm._theory.prediction import Prediction
from abm._views import marks, samples, style
from abm._views.predicted_map import draw_prediction
from abm._views.swept import check_steps, grid_of_points, swept_axes

_MOST_PIES_A_SIDE = 21
_LARGEST_PIE = 0.05  # its radius, as a share of an axis


@style.styled()
def outcome_map(
    source: Results | ScenarioLike, *, steps: int | None = None, legend: bool = True, ax: Axes | None = None
) -> Axes:
    """Map the outcome that theory predicts over two swept keys, with the first key along the x axis.

    Results add a pie at each simulated point, which shows how its replicates ended. The borders are searched for
    between the swept values, and placed to within about 1/500 of an axis. Where rates change through the years, that
    is 1/100 unless `steps` is given. Under weather or with many loci, theory takes about a second a place, so by
    default the borders are only estimated from the swept points, and are dashed.

    Args:
        source: A scenario that sweeps every combination of two keys, its prediction, or its results.
        steps: About how many values of each key the search for borders starts from. The default is 11 at most, and
            more may find a small region that lies between them. Under weather or with many loci, giving it turns the
            search on, to within about 1/50 of an axis.
        legend: Whether to explain the marks in a legend.
        ax: The matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The axes.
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
        keys += draw_pies(ax, run := run_of(source), samples.first_outcomes(run))
    return marks.with_legend(ax, keys) if legend else ax


class _Pies(PathCollection):
    """Wedges that keep their share of the axes, at whatever size those are drawn."""

    radii = (_LARGEST_PIE, _LARGEST_PIE)

    def draw(self, renderer: RendererBase) -> None:
        assert self.axes is not None
        self.set_sizes([(72 / self.axes.figure.dpi * min(np.multiply(self.axes.bbox.size, self.radii))) ** 2])
        super().draw(renderer)


def draw_pies(ax: Axes, run: Run, outcomes: pd.DataFrame) -> list[Artist]:
    """Over `draw_prediction`. Returns the legend's entries."""
    experiment = run.experiment
    grid, (x, y) = grid_of_points(experiment), swept_axes(experiment)
    assert grid is not None
    grid = grid[tuple(slice(None, None, -(-side // _MOST_PIES_A_SIDE)) for side in grid.shape)]
    points = grid.ravel()
    shares = samples.end_shares(outcomes, len(experiment.points))[points]
    angles = 90 - 360 * np.c_[np.zeros(len(points)), shares.cumsum(axis=1)]
    places = np.c_[x.of_points[points], y.of_points[points]]
    radii = _make_room(ax, "x", np.unique(places[:, 0])), _make_room(ax, "y", np.unique(places[:, 1]))
    ends = {end: at for at, end in enumerate(samples.ENDS) if shares[:, at].any()}
    for end, at in ends.items():
        some = np.flatnonzero(shares[:, at])
        pies = _Pies(
            [Path.unit_circle() if shares[n, at] == 1 else Path.wedge(angles[n, at + 1], angles[n, at]) for n in some],
            offsets=places[some],
            offset_transform=ax.transData,
            transform=IdentityTransform(),
            label=f"_{end}",
            zorder=3,
            **marks.end_look(end),
        )
        pies.radii = radii
        ax.add_collection(pies, autolim=False)
    thinned = f", at {len(points):,} of {len(experiment.points):,} points" * (len(points) < len(experiment.points))
    return [
        *marks.end_keys(set(ends), samples.has_alleles(experiment.points), pies=True),
        marks.line_key(f"Each pie: {samples.outcomes_note(run, outcomes)}{thinned}", linestyle=""),
    ]


def _make_room(ax: Axes, along: str, places: np.ndarray) -> float:
    """Widen an axis for the pies at its ends. Returns their radius, as a share of it."""
    scale = getattr(ax, f"{along}axis").get_transform()
    at, (low, high) = scale.transform(places), scale.transform(np.array(getattr(ax, f"get_{along}lim")()))
    # Where a few values huddle, their pies may overlap, or all would be too small to read.
    gap = max(np.diff(at).min(initial=high - low), (high - low) / (2 * len(at)))
    radius = min(0.3 * gap, _LARGEST_PIE * (high - low))
    low, high = min(low, at[0] - 1.2 * radius), max(high, at[-1] + 1.2 * radius)
    ax.set(**{f"{along}lim": scale.inverted().transform(np.array([low, high]))})
    return radius / (high - low)
