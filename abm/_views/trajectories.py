"""Replicates through the years, beside theory."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from abm._errors import check_among
from abm._lifecycle.census import SHARES
from abm._results.results import Results, run_of
from abm._scenario.point import Point
from abm._terms import CENSUSES
from abm._views import marks, samples, style
from abm._views.expected import Course, expected_course
from abm._views.names import colour_of
from abm._views.samples import Curves

_LINES = 10
_LINES_WITHOUT_BAND = 100
_RARE = 0.1  # a share that stays below this is drawn on a larger scale


@style.styled()
def trajectories(
    results: Results,
    quantity: str = "numbers",
    *,
    point: int | None = None,
    season: str = "breeding",
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw the replicates year by year, with their mean and central 95%, beside theory.

    Theory gives the deterministic curve and, where it holds, the range that it expects of 95% of the replicates.
    Beside a model of your own, the curve is that of the plain model.

    Args:
        results: What `abm.simulate` or `abm.load_results` returns.
        quantity: `"numbers"`, for residents and migrants together, or a column of the census, such as
            `"migrant_share"`.
        point: The number of the point to draw, if the run has a sweep. The first is 0.
        season: The census to draw: `"breeding"` or `"winter"`.
        legend: Whether to explain the marks in a legend.
        ax: The matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The axes.
    """
    run = run_of(results)
    number = samples.chosen_point(run, point)
    chosen = run.experiment.points[number]
    samples.check_quantity(quantity, (chosen,), run.observed)
    check_among("season", [season], CENSUSES)
    curves = samples.first_curves(run, number, season)
    ax = style.axes_or_new(ax)
    keys = draw_curves(ax, chosen, quantity, curves, expected_course(chosen, curves.years, CENSUSES.index(season)))
    ax.set_xlabel(f"Year ({season} census)")
    return marks.with_legend(ax, keys) if legend else ax


def draw_curves(ax: Axes, point: Point, quantity: str, curves: Curves, course: Course) -> list[Artist]:
    """Returns the legend's entries."""
    keys = marks.strategy_keys("lines") if quantity == "numbers" else []
    for column in samples.columns_of(quantity):
        if point.is_fixed:
            ax.plot(curves.years, curves.values[column][0], color=colour_of(column), linewidth=1.8)
            keys.append(marks.line_key("Deterministic", color=style.TOTAL, linewidth=1.8))
            continue
        keys += _draw_replicates(ax, curves, column, point.replicates_run)
        keys += draw_theory(ax, point, curves.years, course, column, quantity == "numbers" and bool(point.extended_by))
    ax.set_xlim(0, max(curves.years[-1], 1))
    marks.whole_numbers(ax.xaxis)
    marks.scale_for(ax, quantity)
    if quantity in SHARES and 0 < (highest := np.nan_to_num(curves.values[quantity]).max()) < _RARE:
        ax.set_ylim(-0.025 * highest, 1.25 * highest)
    return keys + marks.missing_keys(curves.outcomes)


def draw_theory(
    ax: Axes, point: Point, years: np.ndarray, course: Course, column: str, in_colour: bool
) -> list[Artist]:
    """The deterministic curve and the predicted band. Returns the legend's entries.

    `in_colour` is for where no replicates lie close by, to tell whose curve it is.
    """
    if column not in course.value:
        return []
    label = marks.deterministic_label([point])
    colour: dict[str, Any] = {"color": colour_of(column)} if in_colour else {}
    ax.plot(years, course.value[column], label=label, **marks.DETERMINISTIC | colour)
    keys: list[Artist] = [marks.line_key(label, **marks.DETERMINISTIC)]
    if column in course.band and np.isfinite(course.band[column][:, 1:]).any():
        ax.plot(years, course.band[column].T, label=marks.PREDICTED_BAND_LABEL, **marks.PREDICTED_BAND | colour)
        keys.append(marks.line_key(marks.PREDICTED_BAND_LABEL, **marks.PREDICTED_BAND))
    return keys


def _draw_replicates(ax: Axes, curves: Curves, column: str, replicates: int) -> list[Artist]:
    values, colour = curves.values[column][(curves.outcomes["status"] != "failed").to_numpy()], colour_of(column)
    has_band = curves.all_followed.mean() > 0.5 and len(values) >= samples.FEWEST_FOR_A_BAND
    shown = values[: _LINES if has_band else _LINES_WITHOUT_BAND]
    look = {"linewidth": 1.3, "alpha": 1.0} if len(values) == 1 else {"linewidth": 0.6, "alpha": 0.35}
    ax.add_collection(LineCollection([np.column_stack([curves.years, each]) for each in shown], color=colour, **look))
    ax.autoscale_view()
    keys: list[Artist] = [marks.line_key(samples.sample_note(len(shown), replicates), color=style.TOTAL, **look)]
    mean, low, high = curves.mean_and_band(column)
    if len(values) == 1 or np.isfinite(mean).sum() < 2:
        return keys
    ax.plot(curves.years, mean, color=colour, linewidth=1.8, zorder=3)
    until = "" if curves.all_followed.all() else ", until one stops"
    label = curves.mean_label(column, f"Mean of {len(values):,}")
    keys.append(marks.line_key(label + until, color=style.TOTAL, linewidth=1.8))
    if np.isfinite(low).any():
        ax.fill_between(curves.years, low, high, color=colour, alpha=0.2, linewidth=0)
        keys.append(marks.band_key("Simulated central 95%"))
    return keys
