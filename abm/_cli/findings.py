"""What `abm run` prints: its answer, and then the tables behind it."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from abm._analysis.comparison.compare import compare
from abm._cli.printing import show, show_table, tell
from abm._errors import ResultsError
from abm._results.first_losses import has_years_to_loss, is_about_coexistence
from abm._results.results import Results, run_of
from abm._store.warned import noting_warnings
from abm._views.analysed import Analysed
from abm._views.answer.answer import Answer, answer_of, answer_without_theory
from abm._views.report_tables import main_comparisons, tables_of_the_finding
from abm._views.table import Table
from abm._writable import is_writable

if TYPE_CHECKING:
    from abm._analysis.coexistence.measure import Coexistence

_MOST_ROWS = 24
_MOST_CENSUSES = 10_000_000  # to measure coexistence by default; more would keep the user waiting
_MOST_POINTS = 1000  # theory takes some hundredths of a second a point
_MOST_REPLICATES = 10_000_000  # the report reads a column of their outcomes


def report_on(results: Results, folder: Path) -> None:
    """Print the findings, and save the figure and the report."""
    run = run_of(results)
    if max(run.facts.replicates) > _MOST_REPLICATES:
        _show_answer(answer_without_theory(run))
        tell(
            f"The tables are in {folder}. There is no report on more than {_MOST_REPLICATES:,} replicates a point. "
            "In Python, abm.load_results(...).summary() and .probabilities() cover them all."
        )
        return
    with noting_warnings(run.warnings):  # those of the analysis belong in the report too
        answer = answer_of(found := analysed(results))
    _show_answer(answer)
    for table in _tables(found):
        if table.rows:
            show_table(table.headers, table.rows, table.title, labels=table.labels)
        if table.notes:
            show("\n".join([*table.notes, ""]))
    if not is_writable(folder):
        raise ResultsError(
            f"Cannot write the report in {folder}. Copy that folder to a place that you can write to, and run "
            "`abm report` on the copy."
        )
    from abm._views.report import write_report  # the tables need not wait for matplotlib

    write_report(found, answer, folder)
    tell(f"Seed {results.seed}. The tables, figure.png and report.html are in {folder}.")


def analysed(results: Results) -> Analysed:
    run = run_of(results)
    points = len(run.facts)
    if points > _MOST_ROWS and not run.model:
        tell("Working out the theory of each point.")
    # Evenly spread. Python's abm.compare takes any points.
    most = min(_MOST_POINTS, _MOST_REPLICATES // max(run.facts.replicates))
    some = [points * k // most for k in range(most)] if points > most else None
    comparison = compare(results, points=some, progress=True)
    if has_years_to_loss(run):
        from abm._views.years_to_loss import YearsToLoss

        return Analysed(run, comparison, durations=YearsToLoss(run))
    return Analysed(run, comparison, _coexistence_if_it_ended(results))


def _show_answer(answer: Answer) -> None:
    show(answer.title, style="bold")
    for paragraph in filter(None, (answer.warning, answer.finding, answer.theory)):
        show(f"\n{paragraph}")
    show()


def _tables(found: Analysed) -> Iterator[Table]:
    yield from tables_of_the_finding(found, _MOST_ROWS, is_whole=False)
    yield main_comparisons(found, _MOST_ROWS)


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
