"""Finding a scenario: a file, or a preset that ships with the package."""

import os
from pathlib import Path
from typing import Any

from abm._errors import InputError, ScenarioError, suggest, wrong
from abm._files.text import read_text
from abm._scenario.experiment import Experiment
from abm._scenario.stored import as_saved_in
from abm._scenario.toml import parse_toml

MAX_BYTES = 20_000_000
PRESETS = Path(__file__).parent / "presets"


def presets() -> dict[str, str]:
    """List the presets, which are the scenarios that ship with the package.

    Returns:
        A dictionary from each preset's name to its title. Any function that takes a scenario takes such a name.
    """
    return {path.stem: parse_toml(read_text(path), path.name)["title"] for path in sorted(PRESETS.glob("*.toml"))}


def load_experiment(source: str | os.PathLike[str], overrides: dict[str, Any] | None = None) -> Experiment:
    path = find_file(source)
    try:
        written = parse_toml(read_text(path, max_bytes=MAX_BYTES), str(path))
    except InputError as error:
        raise ScenarioError(str(error)) from None
    changes = {} if overrides is None else overrides
    if isinstance(changes, dict):
        # A file named in an override is relative to where the user is, not to the scenario.
        changes = {key: os.path.abspath(value) if _names_file(key, value) else value for key, value in changes.items()}
    return Experiment.read(as_saved_in(path, written), changes, path.parent, from_a_preset=path.parent == PRESETS)


def _names_file(key: Any, value: Any) -> bool:
    return isinstance(value, str | os.PathLike) and (key == "sweep.points" or str(key).endswith(".file"))


def find_file(source: str | os.PathLike[str]) -> Path:
    if not isinstance(source, str | os.PathLike):
        raise wrong("scenario", source, "give the name of a TOML file or of a preset.")
    if os.path.isfile(source):
        return Path(source)
    for path in (path for path in PRESETS.glob("*.toml") if path.stem == str(source)):
        return path
    raise ScenarioError(f"There is no scenario file {str(source)!r}, and no such preset. {suggest(source, presets())}")
