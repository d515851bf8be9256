"""`abm run`, `abm report` and `abm export`: making and using a folder of results."""

import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from abm._cli.findings import MOST_ROWS, show_coexistence, show_comparison
from abm._cli.options import ScenarioName, Settings, read_scenario
from abm._cli.printing import excuse_the_first_run, show, tell
from abm._writable import is_writable

if TYPE_CHECKING:
    from abm._results.results import Results

_MOST_POINTS = 1000  # theory takes some hundredths of a second a point
_MOST_REPLICATES = 10_000_000  # the comparison holds their outcomes, in about 3 GB
_NO_DURATIONS = (
    "No time to loss is given for a sweep, since a plain mean would leave out the replicates that outlast the run. "
    "The outcomes table has the year of each loss."
)

Folder = Annotated[Path, typer.Argument(metavar="FOLDER", help="The folder that `abm run` wrote.")]


def run(
    scenario: ScenarioName,
    settings: Settings = None,
    years: Annotated[int | None, typer.Option(help="How many years to run.")] = None,
    replicates: Annotated[int | None, typer.Option(help="How many replicates of each point.")] = None,
    seed: Annotated[int | None, typer.Option(help="The same seed gives the same results.")] = None,
    engine: Annotated[str | None, typer.Option(help="individuals, counts or deterministic.")] = None,
    workers: Annotated[int | None, typer.Option(help="How many cores to use. Default: all.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder for the results. Default: under outputs/.")
    ] = None,
) -> None:
    """Run a scenario, and set the result beside theory.

    Saves tables, a figure and a report. The same command again resumes an interrupted run, and runs only
    the replicates that are new.
    """
    chosen = read_scenario(scenario, settings, years=years, replicates=replicates, seed=seed, engine=engine)

    from abm._results.results import run_of
    from abm._runs.simulate import simulate
    from abm._scenario.scenario import as_experiment
    from abm._store.writer import fitting_folder

    folder = out or fitting_folder(outputs_folder() / Path(scenario).stem, as_experiment(chosen))
    excuse_the_first_run()
    try:
        results = simulate(chosen, workers, folder, client=scheduler, progress=True)
    except KeyboardInterrupt:
        if folder.exists():
            tell(f"The finished replicates are kept in {folder}. The same command resumes the run.")
        raise
    _report(results, folder)
    if run_of(results).failed:
        raise typer.Exit(1)


def report(folder: Folder) -> None:
    """Write a run's figure and report again."""
    from abm._results.results import load_results

    _report(load_results(folder), folder)


def export(
    folder: Folder,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Where to write. Default: FOLDER/csv.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace CSV files that are already there.")] = False,
) -> None:
    """Write a run's tables as CSV, for R and spreadsheets."""
    from abm._results.results import load_results

    for path in load_results(folder).export(out or folder / "csv", overwrite=force):
        print(path)


def outputs_folder() -> Path:
    """outputs/ here, or a temporary folder if nothing can be written here."""
    outputs = Path("outputs")
    if is_writable(outputs if outputs.exists() else Path()):
        return outputs
    tell("This folder cannot be written to, so the output goes to a temporary one. --out chooses another.")
    return Path(tempfile.mkdtemp(prefix="abm-"))


def _report(results: "Results", folder: Path) -> None:
    from abm._analysis.coexistence.by_default import coexistence_if_it_ended
    from abm._analysis.comparison.compare import compare
    from abm._results.results import run_of

    run = run_of(results)
    points, replicates = len(run.facts), max(run.facts.replicates)
    if replicates > _MOST_REPLICATES:
        tell(
            f"The tables are in {folder}. There is no report on more than {_MOST_REPLICATES:,} replicates a point. "
            "In Python, abm.load_results(...).summary() and .probabilities() cover them all."
        )
        return
    if points > MOST_ROWS:
        tell("Working out the theory of each point.")
    # Evenly spread. Python's abm.compare takes any points.
    most = min(_MOST_POINTS, _MOST_REPLICATES // replicates)
    some = [points * k // most for k in range(most)] if points > most else None
    comparison = compare(results, points=some)
    show_comparison(results.scenario, comparison)
    if coexistence := coexistence_if_it_ended(results):
        show_coexistence(coexistence)
    elif run.experiment.sweep and any(stop.lost != "never" for stop in run.facts.stop):
        show(_NO_DURATIONS)

    from abm._views.report import write_report

    write_report(run, comparison, folder, coexistence)
    tell(f"Seed {results.seed}. The tables, figure.png and report.html are in {folder}.")
