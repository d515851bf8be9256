"""The tables of a decision, as `abm run` prints them and the report shows them."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from abm._lifecycle.census import QUANTITIES, SHARES
from abm._results.differences import EXTINCTION, below_label, differences
from abm._results.risk import few_at_a_time, risk
from abm._results.variance_split import CHANCE, TOGETHER, USUAL, variance_split
from abm._store.run import Run
from abm._views.digits import Estimate
from abm._views.fates import is_one_course
from abm._views.sweep_axes import SweepAxes
from abm._views.table import Table, key_cells, key_headers, last_year, sentence, short_key


def tables_of(run: Run, most_rows: int) -> Iterator[Table]:
    """Of as many points as take about so many rows. Each has all its alternatives."""
    if not run.rows("census"):
        return
    each = len(run.facts.names)
    levels, values = len(run.facts.watched), max(map(len, run.facts.uncertain))
    for rows, table_of, method in (
        ((each - 1) * (len(USUAL) + levels + len(run.observed)), _differences, "differences()"),
        (each * levels, _risks, "risk(...)"),
        (each * (values + 2) * bool(values), _ranking, "variance_split()"),
    ):
        points = list(range(min(max(most_rows // max(rows, 1), 1) * each, len(run.facts))))
        if rows and ((table := table_of(run, points)).rows or table.notes):
            if len(points) < len(run.facts):
                table.notes.append(f"These are {len(points):,} of {len(run.facts):,} points; results.{method} has all.")
            yield table


def _differences(run: Run, points: list[int]) -> Table:
    found = differences(run, 0.95, points)
    never = (found["quantity"] == EXTINCTION) & (found["baseline"] == 0) & (found["mean"] == 0)
    found = found[~never & ~found["quantity"].isin(set(QUANTITIES) - set(USUAL))]
    if is_one_course(run):  # which has neither chances nor intervals, and so needs no note on them
        found = found[~found["quantity"].isin(_events(run, points))]
        found = found.assign(note=found["note"].where(found["difference"].isna(), ""))
    notes, rows = list(dict.fromkeys(filter(None, found["note"]))), []
    for row in found.to_dict("records"):
        name = row["quantity"]
        if name.startswith("mean of "):
            label = name.removeprefix("mean of ")
        else:
            label = "chance of " * (name not in QUANTITIES) + name.replace("_", " ")
        is_share = name in SHARES or (label.startswith("chance of ") and not name.startswith("mean of "))
        gap = Estimate(row["difference"], row["low"], row["high"], is_share)
        figures = [*(gap.written(row[each]) for each in ("baseline", "mean", "difference")), gap.span]
        mark = [f"({notes.index(row['note']) + 1})" if row["note"] else ""] * bool(notes)
        rows.append([*key_cells(run.facts, row["point"]), label, *figures, *mark])
    headers = [
        *key_headers(run.facts),
        "quantity",
        "baseline",
        "with it",
        "difference",
        "95% interval",
        *["note"] * bool(notes),
    ]
    said = [f"({number}) {sentence(note)}" for number, note in enumerate(notes, 1)]
    if found["low"].notna().any():
        said.append("The intervals are of the mean difference between paired replicates. More replicates narrow them.")
    if any("%" in row[len(run.facts.swept) + 3] for row in rows):
        said.append("Shares and chances differ by percentage points.")
    title = f"Alternatives beside the baseline, in {last_year(run.facts)}"
    table = Table("differences", title, headers, rows, said, len(run.facts.swept))
    return table if found["low"].notna().any() else table.without_empty_columns()


def _events(run: Run, points: list[int]) -> set[str]:
    return {below_label(name, level) for point in points for name, level in run.facts.risk[point].items()}


def last_risks(run: Run, quantity: str, points: list[int]) -> pd.DataFrame:
    """The last row of each of these points that watched this quantity, and the count `at_the_start`."""
    points = [point for point in points if quantity in run.facts.risk[point]]
    parts = []
    for few in [*few_at_a_time(run, points)] or [[]]:
        table = risk(run, quantity, None, 0.95, few)
        table["at_the_start"] = table.groupby("point")["count"].transform("first")
        parts.append(table.groupby("point").tail(1))
    return pd.concat(parts)


def _risks(run: Run, points: list[int]) -> Table:
    found, is_fixed = pd.concat([last_risks(run, name, points) for name in run.facts.watched]), is_one_course(run)
    rows = []
    for row in found.sort_values("point", kind="stable").to_dict("records"):
        chance = Estimate(row["probability"], row["low"], row["high"], is_share=True)
        figures = [f"{row['count']:,} of {row['replicates']:,}", chance.centre, chance.span]
        fell = "yes" if row["count"] else "not before it ended" if row["undecided"] else "no"
        event = below_label(row["quantity"], row["below"]).replace("_", " ")
        event += ", from the start" * (row["at_the_start"] == row["replicates"])
        rows.append([*key_cells(run.facts, row["point"]), event, *([fell] if is_fixed else figures)])
    notes = [
        "Where replicates failed, or ended early above the level, no chance is given, and the interval allows for all "
        "that they might have done."
    ] * bool(found["undecided"].any() and not is_fixed)
    if "deterministic" in run.facts.engine:
        notes.append("The deterministic engine leaves out demographic chance, which adds to the risk of a small herd.")
    headers = [*key_headers(run.facts), "level", *(["fell"] if is_fixed else ["replicates", "chance", "95% interval"])]
    title = f"The risk of having fallen below a level, by {last_year(run.facts)}"
    return Table("risk", title, headers, rows, notes, len(run.facts.swept))


def _ranking(run: Run, points: list[int]) -> Table:
    found, rows = variance_split(run, USUAL, 0.95, points), []
    for point, own in found[found.groupby("point")["share"].transform("count") > 0].groupby("point"):
        cells = {(row["source"], row["quantity"]): row for row in own.to_dict("records")}
        for source in own.dropna(subset="share")["source"].unique():
            shares = [_per_cent(cells[source, name]) for name in USUAL]
            rows.append([*key_cells(run.facts, point), short_key(source), *shares])
    missing = found[found["share"].isna()].drop_duplicates("note")
    notes = [
        f"There is no split of the variance in the {row['quantity'].replace('_', ' ')}"
        f"{' ' + SweepAxes(run.facts.swept).where(row['point']) if len(run.facts) > 1 else ''}: {row['note']}."
        for row in missing.head(3).to_dict("records")
    ]
    notes += [sentence(note) for note in found.dropna(subset="share")["note"].unique() if note]
    if rows:
        notes.append(
            f"A value's share would go if it were known exactly. '{TOGETHER.capitalize()}' is what takes several at "
            f"once, and '{CHANCE}' is all that is left, weather included. In brackets are 95% intervals."
        )
    headers = [*key_headers(run.facts), "source", *(name.replace("_", " ") for name in USUAL)]
    title = f"What to measure next: shares of the variance in {last_year(run.facts)}"
    return Table("variance-split", title, headers, rows, notes, len(run.facts.swept))


def _per_cent(row: dict[str, Any]) -> str:
    return (
        "-" if math.isnan(row["share"]) else f"{row['share']:.0%} ({100 * row['low']:.0f} to {100 * row['high']:.0f})"
    )
