"""The rows of panels that a decision adds to the picture of a run."""

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import FigureBase

from abm._results.differences import differences
from abm._results.probabilities import replicates_run
from abm._results.risk import risk
from abm._results.variance_split import USUAL, variance_split
from abm._scenario.experiment import Experiment
from abm._settings.schema import Stop
from abm._store.run import Run
from abm._views import marks, samples
from abm._views.decision import pictures
from abm._views.decision.tables import last_risks
from abm._views.swept import SweptAxis, axis_of_points

_MOST_BASELINES = 60


def has_a_second_row(run: Run) -> bool:
    return bool(run.rows("census") and (run.facts.watched or any(run.facts.uncertain)))


def of_alternatives(figure: FigureBase, run: Run) -> tuple[list[Artist], str]:
    """Returns the legend's entries, and a caption."""
    experiment, axes, names = run.experiment, figure.subplots(1, 3), run.facts.names
    stated, shown = experiment.stated, pictures.side_by_side(run, 0)
    some = f" These are the first {len(shown) - 1} of {len(names) - 1} alternatives." * (len(shown) < len(names))
    has_courses = stated.years and not stated.record.outcomes_only and replicates_run(run, shown)[shown].all()
    if experiment.sweep or not has_courses:
        table = differences(run, 0.95, _spaced(run))
        for ax, quantity in zip(axes, USUAL, strict=True):
            pictures.draw_differences(ax, run, table, quantity, _axis(experiment) if experiment.sweep else None)
        caption = "Each alternative's mean difference from the baseline at the last census, with a paired 95% interval."
        return pictures.keys_for(run, marked=True), caption + some
    curves = [samples.first_curves(run, point, "breeding") for point in shown]
    for ax, quantity in zip(axes, USUAL, strict=True):
        pictures.draw_courses(ax, curves, quantity)
    outcomes = pd.concat([each.outcomes for each in curves])
    caption = "The breeding census of each alternative, year by year."
    if len(outcomes) > len(curves):
        caption += f" Lines are means of {samples.outcomes_note(run, outcomes)}, and any bands hold their central 95%."
    if outcomes["early"].any():
        caption += " A curve ends when the first of its replicates is stopped."
    return pictures.keys_for(run), caption + samples.on_the_extinct(outcomes) + some


def second_row(figure: FigureBase, run: Run) -> str:
    """The risks, and then the ranking, in three panels at most. Returns a caption."""
    experiment, ranked = run.experiment, [*["total", "migrant_share", "migrants"] * any(run.facts.uncertain)]
    levels = run.facts.watched[: 3 - bool(ranked)]
    ranked, first = ranked[: 3 - len(levels)], pictures.side_by_side(run, 0)
    axes, said = list(figure.subplots(1, len(levels) + len(ranked), squeeze=False)[0]), []
    for quantity in levels:
        if experiment.sweep:
            pictures.draw_last_risk(axes.pop(0), run, last_risks(run, quantity, _spaced(run)), _axis(experiment))
        else:
            pictures.draw_risk(axes.pop(0), run, risk(run, quantity, None, 0.95, first))
    if levels:
        said.append("the chance of having fallen below a level")
    if ranked:
        table = variance_split(run, ranked, 0.95, first)
        for ax, quantity in zip(axes, ranked, strict=True):
            pictures.draw_ranking(ax, run, table[table["quantity"] == quantity], quantity)
        where = " at the first point of the sweep" * bool(experiment.sweep)
        said.append(f"the uncertain values ranked by their shares of the variance{where}")
    may_stop = levels and any(point.stop != Stop() for point in experiment.points)
    stopped = " A risk has only its interval once a replicate has been stopped above the level." * bool(may_stop)
    return f" Below: {', and '.join(said)}, with 95% intervals.{stopped}"


def _spaced(run: Run) -> list[int]:
    """Points of the sweep, each with all its alternatives."""
    each = len(run.facts.names)
    baselines = marks.spaced(len(run.facts) // each, _MOST_BASELINES).tolist()
    return [baseline * each + at for baseline in baselines for at in range(min(each, pictures.MOST_SHOWN))]


def _axis(experiment: Experiment) -> SweptAxis:
    return axis_of_points(experiment.without_alternatives())
