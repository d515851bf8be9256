"""`abm new` and `abm presets`: scenarios to start from."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from abm._cli.options import Settings, read_scenario
from abm._cli.printing import show_table, tell
from abm._errors import InputError

if TYPE_CHECKING:
    from abm._scenario.scenario import Scenario


def presets() -> None:
    """List the scenarios that ship with the package."""
    from abm._scenario.loading import presets as listed

    show_table(["preset", "title"], listed().items())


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
    if file is None and scenario.lower().endswith(".toml") and not Path(scenario).exists() and not expand:
        scenario, file = "partial-migration", Path(scenario)  # `abm new mine.toml`
    text = _commented(read_scenario(scenario, settings), expand)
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


def _commented(scenario: "Scenario", expand: bool) -> str:
    from abm._cli.template import commented
    from abm._scenario.expand import expanded

    return commented(expanded(scenario) if expand else scenario)
