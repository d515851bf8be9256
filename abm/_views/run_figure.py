"""The one picture that fits a run."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm._analysis.comparison.compare import Comparison, compare
from abm._results.first_losses import has_years_to_loss
from abm._results.results import Results, run_of
from abm._scenario.experiment import Experiment
from abm._store.run import Run
from abm._views import endings, marks, outcome_map, samples, style
from abm._views.against_theory import LastCensus
from abm._views.decision import panels
from abm._views.expected import expected_course
from abm._views.names import main_quantities
from abm._views.panels import add_letters
from abm._views.persistence import fits_a_figure, persistence
from abm._views.predicted_map import draw_prediction
from abm._views.swept import grid_of_points
from abm._views.trajectories import draw_curves

_CURVE_STEPS = 41


def overview(results: Results) -> Figure:
    """Draw the panels that `abm run` chooses for a run, to change them or to save them in another form.

    Args:
        results: What `abm.simulate` or `abm.load_results` returns.

    Returns:
        A matplotlib figure with lettered panels. Its `get_label()` gives a caption.
    """
    run = run_of(results)
    has_mutants = run.experiment.sweep and any(point.start.add for point in run.experiment.points)
    return run_figure(run, compare(results) if has_mutants and not run.model else None)


@style.styled()
def main_figure(results: Results) -> Figure:
    """What figure.png shows: the years until a type is lost if a sweep is about those, and else the overview."""
    run = run_of(results)
    if not has_years_to_loss(run) or not fits_a_figure(run.experiment):
        return overview(results)
    figure = style.new_figure(6.4, 5.6)
    persistence(results, ax=figure.subplots())
    finish(figure, run.experiment, [])
    return figure


@style.styled()
def run_figure(run: Run, comparison: Comparison | None = None) -> Figure:
    """Its label, `figure.get_label()`, is a caption. A comparison lends a sweep its chances of establishment."""
    experiment = run.experiment
    is_a_map = not experiment.alternatives and (grid := grid_of_points(experiment)) is not None and min(grid.shape) > 1
    has_more = panels.has_a_second_row(run)
    figure = style.new_figure(12, 4.1 + 0.5 * is_a_map + 3.6 * has_more)
    figure.get_layout_engine().set(wspace=0.05, h_pad=0.07, w_pad=0.08)  # type: ignore[union-attr, call-arg]
    if not run.rows("census"):
        figure.text(0.5, 0.5, "No replicate has run to its end, so there is nothing to draw.", ha="center")
        finish(figure, experiment, [])
        figure.set_label("The outcomes table gives the error of any replicate that failed.")
        return figure
    rows = figure.add_gridspec(1 + has_more)
    axes = list(rows[0].subgridspec(1, 3, width_ratios=[1 + 0.25 * is_a_map, 1, 1]).subplots(squeeze=False)[0])
    if experiment.alternatives:
        keys, caption = panels.of_alternatives(axes, run)
    elif len(experiment.points) == 1:
        by_year = experiment.points[0].years and not experiment.points[0].record.outcomes_only
        keys, caption = (_through_the_years if by_year else _last_census)(axes, run)
    elif is_a_map:
        keys, caption = _over_two_keys(axes, run)
    else:
        keys, caption = _over_the_points(axes, run, comparison)
    if has_more:
        if experiment.uncertain_keys and not experiment.alternatives:
            caption += " Each replicate drew its own uncertain values, and theory is for the central ones."
        more, said = panels.second_row(rows[1], run)
        keys, caption = keys + more, caption + said
    if left_out := run.facts.replicates.count(0):
        caption += (
            f" The stated start does not exist at {left_out:,} of the {len(run.facts):,} points, which are blank."
        )
    if run.model:
        caption += f" The replicates are of the class {run.model.name}. Any theory is for the plain model, without it."
    finish(figure, experiment, keys)
    figure.set_label(caption)
    return figure


def finish(figure: Figure, experiment: Experiment, keys: Sequence[Artist]) -> None:
    """Add the title, as typed, the letters, and one legend for all panels."""
    title = marks.wrapped(
        " ".join(experiment.stated.title.split()) or experiment.stated.model, round(9.5 * figure.get_figwidth())
    )
    figure.suptitle(title, parse_math=False, fontfamily=style.fonts_for(title))
    figure.set_figheight(figure.get_figheight() + 0.2 * title.count("\n"))
    marks.legend_below(figure, keys)
    add_letters(figure)


def _through_the_years(axes: list[Axes], run: Run) -> tuple[list[Artist], str]:
    point, curves = run.experiment.points[0], samples.first_curves(run, 0, "breeding")
    course, keys = expected_course(point, curves.years), []
    if (curves.outcomes["status"] == "stopped").sum() > 1:
        keys += endings.draw_losses(axes.pop(), point, curves.outcomes)
    for ax, quantity in zip(axes, main_quantities(point), strict=False):
        keys += draw_curves(ax, point, quantity, curves, course)
        ax.set_xlabel("Year")
    caption = (
        f"The breeding census, year by year, of {samples.sample_note(len(curves.outcomes), point.replicates_run)}."
    )
    caption += samples.on_the_missing(curves.outcomes)
    if course.band and np.isnan(course.band["total"]).any():
        caption += " The predicted band is left out where its approximation fails, as when a type may be lost."
    return keys, caption


def _last_census(axes: list[Axes], run: Run) -> tuple[list[Artist], str]:
    point, outcomes = run.experiment.points[0], samples.first_outcomes(run)
    course, keys = expected_course(point, np.array([point.years]), band=False), []
    quantities = main_quantities(point)
    lost = outcomes[["migrant_allele_lost", "resident_allele_lost"]].notna().any(axis=None)
    if point.years and (lost or (outcomes["status"] != "finished").any()):
        keys += endings.draw_losses(axes.pop(), point, outcomes)
    for ax, quantity in zip(axes, quantities, strict=False):
        keys += endings.draw_histogram(ax, point, quantity, outcomes, course)
    note = samples.sample_note(len(outcomes), point.replicates_run)
    caption = f"The breeding census at which each of {note} ended.{samples.on_the_missing(outcomes)}"
    return [*keys, marks.line_key(note, linestyle="")], caption


def _over_the_points(axes: list[Axes], run: Run, comparison: Comparison | None) -> tuple[list[Artist], str]:
    experiment = run.experiment
    last = LastCensus(run, _CURVE_STEPS if _theory_is_quick(experiment) else None)
    caption = f"The last breeding census at each point, from {last.note}, beside theory."
    keys = (
        [] if comparison is None or last.is_cloud else endings.draw_establishment(axes[0], last.axis, comparison.table)
    )
    if keys:
        caption += " (a) The chance that the mutants' line lasts, from all replicates, with the table's interval."
    caption += samples.on_the_missing(last.outcomes)
    if last.ended_early:
        caption += " A point has no mean of the last year if a replicate ended before it."
    if last.is_cloud:
        panels = zip(axes, ("numbers", "migrant_share", "total"), strict=True)
        return [key for ax, quantity in panels for key in last.draw(ax, quantity)], caption
    if last.ended_early:
        if not keys and 2 * last.whole["point"].nunique() < len(experiment.points):
            endings.draw_early_shares(axes[0], last.axis, last.outcomes)
            caption = f"How and when {last.note} ended at each point.{samples.on_the_missing(last.outcomes)}"
        elif not keys:
            keys = last.draw(axes[0], "migrant_share")
        keys += last.draw_lengths(axes[1])
    else:
        keys = (keys or last.draw(axes[0], "numbers")) + last.draw(axes[1], "migrant_share")
    keys += endings.draw_end_bars(axes[2], experiment, last.axis, last.outcomes)
    return keys, f"{caption} (c) What was left when each replicate ended."


def _over_two_keys(axes: list[Axes], run: Run) -> tuple[list[Artist], str]:
    experiment, outcomes = run.experiment, samples.first_outcomes(run)
    keys = draw_prediction(axes[0], experiment) + outcome_map.draw_pies(axes[0], run, outcomes)
    keys += endings.draw_heat_map(axes[1], experiment, "migrant_share", outcomes)
    if outcomes["early"].any():
        keys += endings.draw_early_map(axes[2], experiment, outcomes)
        rest = "(b) The mean of the last year, hatched where a replicate ended before it. (c) How many did."
    else:
        keys += endings.draw_heat_map(axes[2], experiment, "total", outcomes)
        rest = "(b, c) Means of the last breeding census; a hatched cell has nobody to count."
    return keys, (
        f"(a) The outcome that theory predicts in the long run, and over it what was left at the end of "
        f"{samples.outcomes_note(run, outcomes)} a point. {rest}{samples.on_the_missing(outcomes)}"
    )


def _theory_is_quick(experiment: Experiment) -> bool:
    """Whether it pays to work out theory between the points of the sweep too."""
    first = experiment.points[0].cycle
    is_steady = not first.has_weather and not first.changes_with_time and experiment.points[0].years <= 10_000
    return is_steady and "polygenic" not in samples.inheritance_kinds(experiment.points)
