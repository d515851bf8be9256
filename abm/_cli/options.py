"""The arguments that several commands share."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from abm._scenario.scenario import Scenario

ScenarioName = Annotated[str, typer.Argument(metavar="SCENARIO", help="A TOML file, or a preset (see `abm presets`).")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key, as in parameters.b_M=1.2. Repeatable."),
]


def read_scenario(source: str, settings: list[str] | None, **flags: Any) -> "Scenario":
    """`flags` are keys that have an option of their own. They win over `--set`."""
    from abm._scenario.scenario import load_scenario
    from abm._scenario.toml import parse_setting

    given = {key: value for key, value in flags.items() if value is not None}
    return load_scenario(source, dict(map(parse_setting, settings or [])) | given)
