"""`abm sensitivity`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from abm._cli.commands import ScenarioName, Settings, outputs_folder, read_scenario
from abm._cli.printing import excuse_the_first_run, show, tell


def sensitivity(
    scenario: ScenarioName,
    settings: Settings = None,
    keys: Annotated[
        list[str] | None, typer.Option("--key", metavar="KEY", help="Vary only this number. Repeatable.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print every row as JSON, and save nothing.")] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to save the table and the figure. Default: outputs/.")
    ] = None,
) -> None:
    """Find the numbers that matter most to growth, size and the migrant share."""
    chosen = read_scenario(scenario, settings)

    from abm._cli.elasticities import as_records, show_largest
    from abm._results.export import frame_as_csv
    from abm._scenario.scenario import as_experiment
    from abm._store.writer import make_folder
    from abm._theory.sensitivity import sensitivity as work_out
    from abm._writable import replacing

    excuse_the_first_run()
    if as_experiment(chosen).stated.cycle.has_weather and not as_json:
        tell("Under weather this may take a minute. --key picks some of the numbers.")
    table = work_out(chosen, keys or None)
    if as_json:
        print(json.dumps(as_records(table), indent=2))
        return
    show(f"{chosen.title or chosen.model}\n")
    show_largest(table)
    from abm._views.sensitivity import sensitivity_figure
    from abm._views.style import png

    figure, folder = sensitivity_figure(table), out or outputs_folder()
    files = {"csv": frame_as_csv(table)} | ({"png": png(figure)} if figure else {})
    paths = [folder / f"{Path(scenario).stem}-sensitivity.{ending}" for ending in files]
    make_folder(folder)
    for path, content in zip(paths, files.values(), strict=True):
        with replacing(path) as temporary:
            temporary.write_bytes(content)
    tell(f"Saved {' and '.join(map(str, paths))}.")
