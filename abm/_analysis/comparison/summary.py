"""The comparison in words."""

from collections.abc import Iterator

import pandas as pd

from abm._analysis.comparison.ahead import AHEAD, WINTER_SURVIVORS
from abm._analysis.comparison.replicates import Counts
from abm._analysis.evidence import AGREES, DISAGREES, NO_VERDICT
from abm._errors import counted


def on_verdicts(table: pd.DataFrame, false_alarm_rate: float) -> str:
    agree, disagree, open_ = (int((table["verdict"] == each).sum()) for each in (AGREES, DISAGREES, NO_VERDICT))
    judged, points = table["point"][table["verdict"] != NO_VERDICT].nunique(), table["point"].nunique()
    without = f"{points - judged:,} of the {points:,} points {'has' if points - judged == 1 else 'have'} none at all"
    on_points = "" if points == 1 else f", and {without}" if judged < points else ", but every point has one"
    rest = f" No verdict is given on {open_:,} of the {len(table):,} rows{on_points}." if open_ else ""
    if disagree:
        return (
            f"The simulation disagrees with theory in {disagree:,} of {agree + disagree:,} comparisons. Chance alone "
            f"does that in at most {100 * false_alarm_rate:g}% of runs, so try another seed first.{rest}"
        )
    if agree:
        every = "its one comparison" if agree == 1 else f"all {agree:,} comparisons"
        return f"The simulation agrees with theory in {every}.{rest}"
    return f"Theory gives no verdict on this run. It has {counted(open_, 'row')}, for {counted(points, 'point')}."


def on_their_strength(table: pd.DataFrame) -> Iterator[str]:
    judged = table[table["verdict"] != NO_VERDICT]
    if ahead := int(judged["check"].isin(AHEAD).sum()):
        which = "All of the verdicts" if ahead == len(judged) else f"Of the verdicts, {ahead:,}"
        yield (
            f"{which} only look{'s' * (ahead == 1 < len(judged))} one step ahead from each replicate's own state. "
            "That holds the engine to the life cycle, and is no proof that the deterministic course describes the run."
        )
    survivors = judged[judged["quantity"] == WINTER_SURVIVORS]
    if len(survivors) and (judged["verdict"] == AGREES).all():
        where = f" at each of {len(survivors):,} points" * (table["point"].nunique() > 1)
        error = float(f"{100 * survivors['would_catch'].max():.2g}")
        yield f"An error of {error:g}% in the numbers that survive the winter would be caught nine times in ten{where}."
    if simulated := int((judged["predicted_by"] == "simulation").sum()):
        yield (
            f"In {simulated:,} of the comparisons the prediction was itself simulated, from the same rules, so they "
            "are no independent check of the engine."
        )


def on_endings(counts: Counts, has_observed: bool) -> Iterator[str]:
    of_all = f"of {counts.ran + counts.failed:,} replicates"
    for count, words in ((counts.stopped, "met a stop rule"), (counts.too_large, "grew too large")):
        if count:
            yield f"{count:,} {of_all} {words} before their last year."
    if counts.early:
        yield "They count neither as surviving nor as extinct, and where there are any, that year has no mean."
    if counts.extinct:
        others = "shares, frequencies and what the model observed" if has_observed else "shares and frequencies"
        yield f"{counts.extinct:,} {of_all} died out: they count as 0 in numbers, and are left out of {others}."
    elif counts.ran and not counts.early:
        yield "No replicate died out."
    if counts.failed:
        yield f"{counts.failed:,} failed, and are in no figure."
