"""The commands that take a scenario or its results. Each imports what it needs, so that `abm --help` is quick."""

import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any

import typer

import abm
from abm._cli.printing import excuse_the_first_run, show, show_table, tell
from abm._errors import InputError
from abm._writable import is_writable

ScenarioName = Annotated[str, typer.Argument(metavar="SCENARIO", help="A TOML file, or a preset (see `abm presets`).")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key, as in parameters.b_M=1.2. Repeatable."),
]
Model = Annotated[
    str | None,
    typer.Option("--model", metavar="FILE:CLASS", help="Use your own subclass of MigrationModel, as in mine.py:Mine."),
]
Folder = Annotated[Path, typer.Argument(metavar="FOLDER", help="The folder that `abm run` wrote.")]
FigureFile = Annotated[
    Path | None, typer.Option("--figure", metavar="FILE", help="Save the figure as this .pdf, .svg or .png file.")
]
Width = Annotated[
    str | None,
    typer.Option(
        "--width", metavar="WIDTH", help="Lay the figure out for print: column (84 mm), page (174 mm), or millimetres."
    ),
]


def read_scenario(source: str, settings: list[str] | None, **flags: Any) -> "abm.Scenario":
    """`flags` are keys that have an option of their own. They win over `--set`."""
    import numba  # noqa: F401  From deep in other imports it can take twice as long, as Python regrows its stack.

    from abm._scenario.toml import parse_setting

    given = {key: value for key, value in flags.items() if value is not None}
    return abm.load_scenario(source, dict(map(parse_setting, settings or [])) | given)


def figure_width(width: str | None, file: Path | None = None, needs: str = "") -> float | None:
    """In millimetres. It also checks the figure's file, which is given by the option `needs` if there is no default."""
    if width is None and file is None:
        return None
    from abm._views.saving import figure_file, millimetres

    if file is not None:
        figure_file(file, needs or "--figure")
    elif needs:
        raise InputError(f"--width {width} needs a file for the figure. Add {needs} figure.pdf.")
    try:
        given: str | float | None = width and float(width.removesuffix("mm"))
    except ValueError:
        given = width
    return millimetres(given, "--width")


def run(
    scenario: ScenarioName,
    settings: Settings = None,
    years: Annotated[int | None, typer.Option(help="How many years to run.")] = None,
    replicates: Annotated[int | None, typer.Option(help="How many replicates of each point.")] = None,
    seed: Annotated[int | None, typer.Option(help="The same seed gives the same results.")] = None,
    engine: Annotated[
        str | None,
        typer.Option(help="individuals follows each animal, counts is faster, and deterministic has no chance."),
    ] = None,
    workers: Annotated[int | None, typer.Option(help="How many cores to use. Default: all.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder for the results. Default: under outputs/.")
    ] = None,
    model: Model = None,
) -> None:
    """Run a scenario, and set the result beside theory.

    Saves tables, a figure and a report. The same command again resumes an interrupted run, and runs only
    the replicates that are new. After an upgrade, or an edit to your own model, it starts a new folder.
    """
    chosen = read_scenario(scenario, settings, years=years, replicates=replicates, seed=seed, engine=engine)

    from abm._results.results import run_of
    from abm._runs.simulate import checked_model, run_experiment
    from abm._runs.workers import available_cores, using_cores
    from abm._scenario.scenario import as_experiment
    from abm._store.writer import fitting_folder

    own = checked_model(model, experiment := as_experiment(chosen))
    folder = out or fitting_folder(outputs_folder() / Path(scenario).stem, experiment, own.facts if own else None)
    with ExitStack() as held:
        if excuse_the_first_run() and own is None and min(workers or 2, available_cores()) > 1:
            from abm._cli.meanwhile import compiling_the_theory

            held.enter_context(compiling_the_theory(experiment.points[0]))
        try:
            results = run_experiment(experiment, own, workers, folder, scheduler, progress=True)
        except KeyboardInterrupt:
            if folder.exists():
                tell(f"The finished replicates are kept in {folder}. The same command resumes the run.")
            raise
        from abm._cli.findings import report_on

        with using_cores(workers):
            report_on(results, folder)
    if run_of(results).failed:
        raise typer.Exit(1)


def report(folder: Folder, figure: FigureFile = None, width: Width = None) -> None:
    """Write a run's figure and report again.

    With --figure it writes only that file, as in: abm report FOLDER --figure figure.pdf --width column
    """
    millimetres = figure_width(width, figure, needs="--figure")
    if figure is None:
        from abm._cli.findings import report_on

        report_on(abm.load_results(folder), folder)
        return
    from abm._views.run_figure import main_figure

    drawn = main_figure(abm.load_results(folder))
    tell(f"The figure is {abm.plots.save(drawn, figure, width=millimetres)}.")
    if caption := drawn.get_label():
        show(str(caption))


def export(
    folder: Folder,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Where to write. Default: FOLDER/csv.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the CSV files of an earlier export.")] = False,
) -> None:
    """Write a run's tables as CSV, for R and spreadsheets."""
    from abm._results.export import saved_findings, write_csv_files
    from abm._results.first_losses import has_years_to_loss
    from abm._results.results import run_of
    from abm._store.folder import folder_at

    run = run_of(abm.load_results(folder))
    findings = saved_findings(run)
    if not (findings and run.is_of_this_code) and has_years_to_loss(run):
        from abm._views.years_to_loss import YearsToLoss

        findings = YearsToLoss(run).files()
    for path in write_csv_files(run, folder_at(out or folder / "csv"), force, findings):
        print(path)


def outputs_folder() -> Path:
    """outputs/ here, or a temporary folder if nothing can be written here."""
    outputs = Path("outputs")
    if is_writable(outputs if outputs.exists() else Path()):
        return outputs
    tell("This folder cannot be written to, so the output goes to a temporary one. --out chooses another.")
    return Path(tempfile.mkdtemp(prefix="abm-"))


def theory(
    scenario: ScenarioName,
    settings: Settings = None,
    threshold: Annotated[
        tuple[str, float, float] | None,
        typer.Option(metavar="KEY LOW HIGH", help="Also find where each invasion rate crosses 1 along this key."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the prediction as JSON.")] = False,
    sensitivity: Annotated[bool, typer.Option("--sensitivity", help="Also give the largest elasticities.")] = False,
    invasibility: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the pairwise invasibility plot, as PNG, PDF or SVG.")
    ] = None,
    width: Width = None,
) -> None:
    """Predict growth, invasion, equilibria and how long coexistence lasts."""
    chosen, millimetres = read_scenario(scenario, settings), figure_width(width, invasibility, needs="--invasibility")

    from abm._cli.predictions import show_theory
    from abm._scenario.scenario import as_experiment, single_point

    if invasibility:
        single_point(as_experiment(chosen), "an invasibility plot")
    excuse_the_first_run()
    strategy = show_theory(chosen, threshold, as_json, sensitivity)
    if invasibility and strategy is not None:
        from abm._views.invasibility import invasibility_figure

        abm.plots.save(invasibility_figure(strategy), invasibility, width=millimetres)
        tell(f"The invasibility plot is {invasibility}.")


def presets() -> None:
    """List the scenarios that ship with the package."""
    show_table(["preset", "title"], abm.presets().items())


def new(
    scenario: Annotated[
        str, typer.Argument(metavar="[SCENARIO]", help="The preset or file to start from.")
    ] = "partial-migration",
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="The file to write. Default: standard output.")
    ] = None,
    settings: Settings = None,
    expand: Annotated[
        bool, typer.Option("--expand", help='Write the life cycle out in full, as model = "custom".')
    ] = False,
) -> None:
    """Write a commented scenario to edit.

    For example: abm new liu mine.toml
    """
    from abm._cli.template import commented
    from abm._scenario.expand import expanded

    if file is None and scenario.lower().endswith(".toml") and not Path(scenario).exists() and not expand:
        scenario, file = "partial-migration", Path(scenario)  # `abm new mine.toml`
    chosen = read_scenario(scenario, settings)
    text = commented(expanded(chosen) if expand else chosen)
    if file is None:
        sys.stdout.buffer.write(text.encode())  # TOML is UTF-8, whatever the console's own encoding
        return
    try:
        with file.open("x", encoding="utf-8") as opened:
            opened.write(text)
    except FileExistsError:
        raise InputError(f"{file} is already there, and is left as it is. Give another name.") from None
    except OSError as error:
        raise InputError(f"Cannot write {file}: {error.strerror}. Give another name.") from None
    tell(f"Wrote {file}. Edit it, and then: abm run {file}")


def explore(
    scenario: Annotated[
        str, typer.Argument(metavar="SCENARIO", help="A TOML file, a preset, or a .py file with a SolaraViz page.")
    ] = "partial-migration",
    settings: Settings = None,
    port: Annotated[
        int | None, typer.Option(min=1, max=65535, help="The port of the page. Default: any free one.")
    ] = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the page's address.")] = False,
    model: Model = None,
) -> None:
    """Watch one population in the browser, and move its parameters.

    Needs the optional extra 'explore'. The page is served to this computer alone.
    """
    from abm._views.explorer import server

    server.explore(scenario, settings or [], model, port or 0, not no_browser, tell, excuse_the_first_run)
