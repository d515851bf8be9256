"""What `abm run` prints: the run beside theory."""

import math
import re
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from abm._analysis.comparison.ahead import AHEAD, WINTER_SURVIVORS
from abm._analysis.comparison.compare import Comparison, compare
from abm._cli.printing import figure, show, show_table, tell
from abm._errors import ResultsError
from abm._results.first_losses import has_years_to_loss, is_about_coexistence
from abm._results.results import Results, run_of
from abm._scenario.scenario import Scenario
from abm._store.facts import column_of
from abm._store.run import Run
from abm._views.decision.tables import tables_of

if TYPE_CHECKING:
    from abm._analysis.coexistence.measure import Coexistence
    from abm._views.years_to_loss import YearsToLoss

_MOST_ROWS = 24
_MOST_CENSUSES = 10_000_000  # to measure coexistence by default; more would keep the user waiting
_MOST_POINTS = 1000  # theory takes some hundredths of a second a point
_MOST_REPLICATES = 10_000_000  # the report reads a column of their outcomes
_FIGURES = ("deterministic", "predicted", "simulated", "low", "high")


def report_on(results: Results, folder: Path) -> None:
    """Print the findings, and save the figure and the report."""
    run = run_of(results)
    points, replicates = len(run.facts), max(run.facts.replicates)
    if replicates > _MOST_REPLICATES:
        tell(
            f"The tables are in {folder}. There is no report on more than {_MOST_REPLICATES:,} replicates a point. "
            "In Python, abm.load_results(...).summary() and .probabilities() cover them all."
        )
        return
    if points > _MOST_ROWS and not run.model:
        tell("Working out the theory of each point.")
    # Evenly spread. Python's abm.compare takes any points.
    most = min(_MOST_POINTS, _MOST_REPLICATES // replicates)
    some = [points * k // most for k in range(most)] if points > most else None
    comparison = compare(results, points=some, progress=True)
    durations = None
    if has_years_to_loss(run):
        from abm._views.years_to_loss import YearsToLoss

        durations = YearsToLoss(run)
        _show_durations(results.scenario, durations, comparison)
    elif run.experiment.alternatives and comparison.agrees is not False:
        summary = re.sub(r" Low to high is a \S+ interval\.", "", comparison.summary)  # of rows that are in the report
        show(f"{results.scenario.title or results.scenario.model}\n\n{summary}")
    elif run.model:
        _show_means(results.scenario, comparison)
    else:
        _show_comparison(results.scenario, comparison)
    if coexistence := _coexistence_if_it_ended(results):
        _show_coexistence(coexistence, has_theory=not run.model)
    _show_decision(run)
    from abm._views.report import write_report  # the tables need not wait for matplotlib

    write_report(run, comparison, folder, coexistence, durations)
    tell(f"Seed {results.seed}. The tables, figure.png and report.html are in {folder}.")


def _show_decision(run: Run) -> None:
    after_text = True
    for table in tables_of(run, _MOST_ROWS):
        if after_text:
            show()
        if table.rows:
            show_table(table.headers, table.rows, table.title, digits=5)
        for note in table.notes:
            show(note)
        after_text = bool(table.notes)


def _show_durations(scenario: Scenario, durations: "YearsToLoss", comparison: Comparison) -> None:
    title = f"{scenario.title or scenario.model}: years until a type is lost"
    show_table(durations.headers, durations.rows(), title, digits=5)
    for number, note in enumerate(durations.notes, 1):
        show(f"({number}) {note}")
    show(f"{durations.explanation}\n")
    if comparison.agrees is False:
        _show_comparison(scenario, comparison)
    else:
        show(comparison.summary)


def _show_comparison(scenario: Scenario, comparison: Comparison) -> None:
    table, keys, left_out = comparison.table, [*map(column_of, scenario.swept_keys)], ""
    if keys:
        share = ("equilibrium" if scenario.engine == "deterministic" else "mean") + " migrant_share"
        main = table["quantity"].str.match(f"establishment|{share}")
        unjudged = ~table["point"].isin(table["point"][main & (table["verdict"] != "no verdict")])
        table = table[main | (table["verdict"] == "disagrees") | (unjudged & (table["quantity"] == WINTER_SURVIVORS))]
        table = table.sort_values("verdict", key=lambda verdict: verdict != "disagrees", kind="stable")
        table = table.groupby(table["check"].isin(AHEAD)).head(_MOST_ROWS)
        left_out = f"These are {len(table):,} of {len(comparison.table):,} rows; abm.compare(results).table has all. "
    table = table.assign(quantity=table["quantity"].str.replace("_", " "))
    when = "last breeding census" if "years" in keys else f"breeding census of year {scenario.years:,}"
    reasons, ahead = list(dict.fromkeys(reason for reason in table["reason"] if reason)), table["check"].isin(AHEAD)
    _show_rows(table[~ahead], keys, f"{scenario.title or scenario.model}: ", when, reasons, _FIGURES)
    _show_rows(table[ahead], keys, "", "One step ahead from each replicate's own state", reasons, _FIGURES[1:])
    for number, reason in enumerate(reasons, 1):
        show(f"({number}) {reason[0].upper()}{reason[1:]}.")
    show(left_out + comparison.summary)


def _show_rows(
    table: pd.DataFrame, keys: list[str], title: str, what: str, reasons: list[str], figures: tuple[str, ...]
) -> None:
    if table.empty:
        return
    labels = [*keys, "quantity"]
    if keys and table["quantity"].nunique() == 1:
        labels, what = keys, f"{table['quantity'].iloc[0]}, {what}" if title else f"{what}: {table['quantity'].iloc[0]}"
    rows = [
        [
            *(figure(row[label], 5) for label in labels),
            *_rounded(row)[-len(figures) :],
            float(f"{row['would_catch']:.2g}"),
            f"none ({reasons.index(row['reason']) + 1})" if row["reason"] else row["verdict"],
        ]
        for row in table.to_dict("records")
    ]
    headers = [*(label.removeprefix("parameters.") for label in labels), *figures, "would catch", "verdict"]
    show_table(headers, rows, title + what, digits=12)


def _show_means(scenario: Scenario, comparison: Comparison) -> None:
    """Of a user's own model, which has no theory beside it."""
    table, keys = comparison.table, [*map(column_of, scenario.swept_keys)]
    if keys:
        table = table[table["quantity"].str.match("mean (total|migrant_share|of )")]
    table = table[table["simulated"].notna()].head(2 * _MOST_ROWS)
    when = "last breeding census" if "years" in keys else f"breeding census of year {scenario.years:,}"
    rows = [
        [*(figure(row[key], 5) for key in keys), re.sub("^mean (of )?", "", row["quantity"]), *_rounded(row)[2:]]
        for row in table.to_dict("records")
    ]
    if rows:
        headers = [*(key.removeprefix("parameters.") for key in keys), "quantity", "mean", "low", "high"]
        show_table(headers, rows, f"{scenario.title or scenario.model}: {when}", digits=12)
    left_out = f"These are {len(rows):,} of {len(comparison.table):,} rows; abm.compare(results).table has all. "
    show(left_out * (0 < len(rows) < len(comparison.table)) + comparison.summary)


def _rounded(row: dict[str, float]) -> list[float]:
    """To five figures, or as many more as it takes to tell the ends of the interval apart."""
    width = row["high"] - row["low"]
    if width > 0 and str(row["quantity"]).startswith(("surprise", "gap")):  # these lie around 0
        return [round(row[name], 1 - math.floor(math.log10(width))) + 0.0 for name in _FIGURES]
    digits = max(5, math.ceil(math.log10(1 + abs(row["simulated"]) / width)) + 2) if width > 0 else 5
    return [float(f"{row[name]:.{digits}g}") for name in _FIGURES]


def _coexistence_if_it_ended(results: Results) -> "Coexistence | None":
    """For a run in which chance or selection removed a strategy, since the last census then says little."""
    scenario = results.scenario
    if scenario.swept_keys or scenario.engine == "deterministic" or run_of(results).rows("census") > _MOST_CENSUSES:
        return None
    is_the_question = is_about_coexistence(run_of(results))
    ends = results.read("outcomes", columns=["migrant_share"])["migrant_share"]
    if not (is_the_question or ends.isin([0, 1]).any()):
        return None
    from abm._analysis.coexistence.measure import coexistence  # only now, since it brings in much of SciPy

    try:
        found = coexistence(results, quick=not is_the_question, progress=True)
    except ResultsError:  # a stop rule cut it short
        return None
    return found if found.replicates["years_visible"].any() else None


def _show_coexistence(found: "Coexistence", has_theory: bool) -> None:
    table = found.table.drop(columns="point").loc[:, : "predicted" if has_theory else "high"]
    table = table.replace({"high": {math.inf: math.nan}}).replace(math.inf, "over 10⁹")
    rows = [(name.replace("_", " "), *figures) for name, *figures in table.itertuples(index=False)]
    show()
    show_table(["", *table.columns[1:]], rows, f"Coexistence, while each strategy is {100 * found.f_min:g}% or more", 4)
    show(
        " ".join(
            ["The intervals are 95%.", *["The paper is Singh and Leonardsson (2014)."] * has_theory, *found.notes[0]]
        )
    )
