"""The comparison in words."""

from collections.abc import Iterator

import pandas as pd

from abm._analysis.comparison.ahead import AHEAD, WINTER_SURVIVORS
from abm._analysis.comparison.own_values import OWN_VALUES
from abm._analysis.comparison.replicates import Counts
from abm._analysis.evidence import AGREES, DISAGREES, NO_VERDICT
from abm._errors import counted, listed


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


def on_own_values(table: pd.DataFrame, counts: dict[int, Counts]) -> Iterator[str]:
    """`counts` are by point."""
    rows = table[(table["check"] == OWN_VALUES) & (table["verdict"] != NO_VERDICT)]
    if len(rows):
        used, ran = _range([*rows["replicates"]]), _range([counts[point].ran for point in rows["point"]])
        where = " of a point" if len(counts) > 1 else ""
        yield (
            f"The rows on gaps hold a replicate against its own drawn values, and use {used} of the {ran} "
            f"replicates{where}."
        )


def _range(counts: list[int]) -> str:
    least, most = min(counts), max(counts)
    return f"{least:,}" if least == most else f"{least:,} to {most:,}"


def on_their_strength(table: pd.DataFrame) -> Iterator[str]:
    judged = table[table["verdict"] != NO_VERDICT]
    if ahead := int(judged["check"].isin(AHEAD).sum()):
        which = "All of the verdicts" if ahead == len(judged) else f"Of the verdicts, {ahead:,}"
        yield (
            f"{which} only look{'s' * (ahead == 1 < len(judged))} one step ahead from each replicate's own state. "
            "That holds the engine to the life cycle, and is no proof that the deterministic course describes the run."
        )
    if len(judged) and (judged["verdict"] == AGREES).all():
        yield from _on_winter_survival(table)
    if simulated := int((judged["predicted_by"] == "simulation").sum()):
        yield (
            f"In {simulated:,} of the comparisons the prediction was itself simulated, from the same rules, so they "
            "are no independent check of the engine."
        )


def _on_winter_survival(table: pd.DataFrame) -> Iterator[str]:
    """The power for the strategy that is judged worst. That for the total would flatter a rare one."""
    rows, points = table[table["quantity"].isin(WINTER_SURVIVORS)], table["point"].nunique()
    judged = rows[rows["verdict"] == AGREES]
    if judged.empty:
        return
    worst = judged.loc[judged["would_catch"].idxmax()]
    error, strategy = float(f"{100 * worst['would_catch']:.2g}"), WINTER_SURVIVORS[str(worst["quantity"])]
    if len(judged) == len(rows):
        where = f" at each of {rows['point'].nunique():,} points" if points > 1 else ""
        other = ", and a smaller one in the other strategy" if rows["quantity"].nunique() > 1 else ""
        yield (
            f"An error of {error:g}% in the {strategy}s that survive the winter would be caught nine times in "
            f"ten{where}{other}."
        )
        return
    unjudged = rows[rows["verdict"] != AGREES]
    who = listed([f"{WINTER_SURVIVORS[name]}s" for name in unjudged["quantity"].unique()])
    where = f" at {unjudged['point'].nunique():,} of the {points:,} points" if points > 1 else ""
    yield f"An error in the {who} that survive the winter could well be missed{where}, since too few were sampled."


def on_endings(counts: Counts) -> Iterator[str]:
    early = ((counts.stopped, "met a stop rule"), (counts.too_large, "grew too large"), (counts.failed, "failed"))
    for count, words in early:
        if count:
            yield f"{counts.of_all(count)} {words} before their last year."
    if counts.early:
        yield "They count neither as surviving nor as extinct, and where there are any, that year has no mean."
    if counts.extinct:
        how = "they count as 0 in numbers, and are left out of shares and frequencies"
        yield f"{counts.of_all(counts.extinct)} died out: {how}."
    elif counts.ran and not counts.early:
        yield "No replicate died out."
