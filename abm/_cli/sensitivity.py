"""`abm sensitivity`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from abm._cli.commands import FigureFile, ScenarioName, Settings, Width, figure_width, outputs_folder, read_scenario
from abm._cli.names import unclaimed
from abm._cli.printing import excuse_the_first_run, show, tell
from abm._errors import InputError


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
    figure: FigureFile = None,
    width: Width = None,
) -> None:
    """Find the numbers that matter most to growth, size and the migrant share."""
    if as_json and (figure or width):
        raise InputError("--json saves no figure. Leave it out, or leave out --figure and --width.")
    chosen, millimetres = read_scenario(scenario, settings), figure_width(width, figure)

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
    from abm._views.saving import save
    from abm._views.sensitivity import sensitivity_figure

    make_folder(folder := out or outputs_folder())
    content = frame_as_csv(table)
    paths = [unclaimed(folder / f"{Path(scenario).stem}-sensitivity.csv", content)]
    with replacing(paths[0]) as temporary:
        temporary.write_bytes(content)
    if drawn := sensitivity_figure(table):
        paths.append(save(drawn, figure or paths[0].with_suffix(".png"), width=millimetres))
    elif figure:
        tell("There is no figure, since no quantity has an elasticity to draw.")
    tell(f"Saved {' and '.join(map(str, paths))}.")
