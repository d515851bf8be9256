"""The rows of panels that a decision adds to the picture of a run."""

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.gridspec import SubplotSpec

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
_LETTERS = "def"  # of the second row


def has_a_second_row(run: Run) -> bool:
    return bool(run.rows("census") and (run.facts.watched or any(run.facts.uncertain)))


def of_alternatives(axes: list[Axes], run: Run) -> tuple[list[Artist], str]:
    """Returns the legend's entries, and a caption."""
    experiment, names, keys = run.experiment, run.facts.names, list[Artist]()
    stated, shown = experiment.stated, pictures.side_by_side(run, 0)
    some = f" These are the first {len(shown) - 1} of {len(names) - 1} alternatives." * (len(shown) < len(names))
    has_courses = stated.years and not stated.record.outcomes_only and replicates_run(run, shown)[shown].all()
    if experiment.sweep or not has_courses:
        table = differences(run, 0.95, _spaced(run))
        for ax, quantity in zip(axes, USUAL, strict=True):
            keys += pictures.draw_differences(ax, run, table, quantity, _axis(experiment) if experiment.sweep else None)
        caption = "Each alternative's mean difference from the baseline at the last census, with a paired 95% interval."
        return [*pictures.keys_for(run, has_markers=True), *marks.of_panels("a–c", keys)], f"(a–c) {caption}{some}"
    curves = [samples.first_curves(run, point, "breeding") for point in shown]
    for ax, quantity in zip(axes, USUAL, strict=True):
        keys += pictures.draw_courses(ax, curves, quantity)
    outcomes = pd.concat([each.outcomes for each in curves])
    caption = "(a–c) The breeding census of each alternative, year by year."
    if len(outcomes) > len(curves):
        caption += f" Lines are means of {samples.outcomes_note(run, outcomes)}, and any bands hold their central 95%."
    if (outcomes["early"] & (outcomes["end"] != "failed")).any():
        caption += " A curve ends when the first of its replicates is stopped."
    keys = [*pictures.keys_for(run, has_markers=any(run.facts.uncertain)), *marks.of_panels("a–c", keys)]
    return keys, caption + samples.on_the_missing(outcomes) + some


def second_row(place: SubplotSpec, run: Run) -> tuple[list[Artist], str]:
    """The risks, and then the ranking, in three panels at most. Returns the legend's entries, and a caption."""
    experiment, ranked = run.experiment, [*["total", "migrant_share", "migrants"] * any(run.facts.uncertain)]
    levels = run.facts.watched[: 3 - bool(ranked)]
    first_run = next(point for point, replicates in enumerate(run.facts.replicates) if replicates)
    ranked, first = ranked[: 3 - len(levels)], pictures.side_by_side(run, first_run)
    axes = list(place.subgridspec(1, len(levels) + len(ranked)).subplots(squeeze=False)[0])
    keys, said = list[Artist](), ""
    of_risks, of_ranks = ", ".join(_LETTERS[: len(levels)]), ", ".join(_LETTERS[len(levels) :])
    for quantity in levels:
        if experiment.sweep:
            table = last_risks(run, quantity, _spaced(run))
            keys += pictures.draw_last_risk(axes.pop(0), run, table, _axis(experiment))
        else:
            keys += pictures.draw_risk(axes.pop(0), run, risk(run, quantity, None, 0.95, first))
    if levels:
        marks.of_panels(of_risks, keys)
        said += f" ({of_risks}) The chance of having fallen below a level, with 95% intervals."
    if ranked:
        table = variance_split(run, ranked, 0.95, first)
        for ax, quantity in zip(axes, ranked, strict=True):
            drawn = pictures.draw_ranking(ax, run, table[table["quantity"] == quantity], quantity)
            keys += marks.of_panels(of_ranks, drawn)
        where = f" at the first point of the sweep{' that was run' * bool(first_run)}" * bool(experiment.sweep)
        said += f" ({of_ranks}) The uncertain values ranked by their shares of the variance"
        said += f"{where}, with 95% intervals."
    may_stop = levels and any(point.stop != Stop() for point in experiment.points)
    stopped = " A risk has only its interval once a replicate has been stopped above the level." * bool(may_stop)
    return keys, said + stopped


def _spaced(run: Run) -> list[int]:
    """Points of the sweep, each with all its alternatives."""
    each = len(run.facts.names)
    baselines = marks.spaced(len(run.facts) // each, _MOST_BASELINES).tolist()
    return [baseline * each + at for baseline in baselines for at in range(min(each, pictures.MOST_SHOWN))]


def _axis(experiment: Experiment) -> SweptAxis:
    return axis_of_points(experiment.without_alternatives())
