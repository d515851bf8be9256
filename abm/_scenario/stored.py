"""Opening a run's saved scenario with the meaning that it had when it was run."""

import json
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from abm._dynamics.year_classes import year_classes
from abm._scenario.experiment import Experiment
from abm._scenario.overrides import FREQUENCIES
from abm._settings.keys import holds, leaves


def stored_experiment(saved: dict[str, Any], format_version: int) -> Experiment:
    if format_version > 1:
        return Experiment.stored(saved)
    return Experiment.stored(from_format_1(saved)).of_format_1()


def as_saved_in(path: Path, written: dict[str, Any]) -> dict[str, Any]:
    """The tables of a file, brought up to date if it is the scenario.toml of a run in format 1."""
    with suppress(OSError, ValueError, LookupError, TypeError):  # any other file is the user's own
        manifest = json.loads(path.with_name("run.json").read_bytes()) if path.name == "scenario.toml" else {}
        if manifest["format_version"] == 1:
            return from_format_1(written)
    return written


def from_format_1(saved: dict[str, Any]) -> dict[str, Any]:
    """A scenario that says outright what format 1 took for granted."""
    sweep, alternatives = saved.get("sweep", {}), saved.get("alternatives", {})
    varied = [*sweep.get("points", ()), *({key: each} for key in sweep if key != "points" for each in sweep[key])]
    others = [leaf for changes in (*varied, *alternatives.values()) for leaf in leaves(changes)]
    keys = [key for key, _ in others] + [*saved.get("uncertain", ())]
    may_settle = saved["start"]["size"] == "equilibrium" or any(value == "equilibrium" for _, value in others)
    is_usual = not any(key.endswith(FREQUENCIES) for key in keys)
    keeps_dates = not any(key.endswith(".first_year") for key in keys)

    def restated(key: str, value: Any) -> Any:
        return _restated(key.split("."), value, saved.get("first_year"), may_settle, is_usual, keeps_dates)

    def each_of(changes: dict[str, Any]) -> dict[str, Any]:
        series = [
            key.removesuffix("kind") for key, value in changes.items() if key.endswith(".kind") and value == "series"
        ]
        return {key: _walked(key, value, restated) for key, value in changes.items()} | {
            f"{key}after": "last" for key in series
        }

    now = each_of({key: value for key, value in saved.items() if key not in ("sweep", "alternatives", "extension")})
    now["sweep"] = {
        key: [each_of(each) if key == "points" else _walked(key, each, restated) for each in axis]
        for key, axis in sweep.items()
    }
    # An alternative had a start of its own, as it still does once it names a key of the start.
    own_start = {} if any("start" in changes for changes in varied) else {"start.settle": True}
    if alternatives:
        now["alternatives"] = {
            name: each_of(changes) | ({} if "start" in changes else own_start) for name, changes in alternatives.items()
        }
    return _with_one_year_class(saved | now)


def _with_one_year_class(tables: dict[str, Any]) -> dict[str, Any]:
    """All starters were first-time breeders, even of a species whose year classes never mix."""
    start, parameters = tables["start"], tables["parameters"]
    has_its_stages = "stages" in start and start["size"] != "equilibrium"
    if has_its_stages or len(parameters.get("stages", ())) < 3:
        return tables
    first = next(stage for stage in parameters["stages"] if stage in parameters["breeding_stages"])
    stated = {key: each for key, each in tables.items() if key not in ("sweep", "alternatives", "equilibrium_size")}
    if not year_classes(Experiment.stored(stated).stated.cycle):
        return tables
    return tables | {"start": start | {"stages": {first: 1.0}}}


def _walked(key: str, value: Any, restated: Callable[[str, Any], Any]) -> Any:
    """With this value, and each inside it, restated."""
    if holds("alternatives", key):  # swept
        key = next((key[at + 1 :] for table in ("environment", "start") if (at := key.find(f".{table}")) > 0), key)
    if isinstance(value, dict):
        value = {name: _walked(f"{key}.{name}", each, restated) for name, each in value.items()}
    return restated(key, value)


def _restated(
    path: list[str], value: Any, first_year: int | None, may_settle: bool, is_usual: bool, keeps_dates: bool
) -> Any:
    match path, value:
        case ["start"], dict() if may_settle:  # the frequency was only where settling began
            if is_usual and all(value.get(key.removeprefix("start."), 0.5) == 0.5 for key in FREQUENCIES):
                return {name: each for name, each in value.items() if f"start.{name}" not in FREQUENCIES}
            return value | {"settle": True}
        case ["parameters"], {"patches": _}:
            return {"strays": "die"} | value
        case ["environment", "changes", _], dict():
            ends = {"after": "last"} if value.get("kind") == "series" else {}
            if value.get("first_year") and "year" in value:  # it was lined up, and is read as before
                return ends | value | {"year": value["first_year"] - (first_year or 0)}
            return ends | value
        case ["environment", "changes", _, "year" | "until"], int() | float() if first_year and value >= first_year:
            return value + first_year  # it counted from year 0
        case ["environment", "covariates", _], {"values": values}:
            early = first_year - value["first_year"] if first_year and value.get("first_year") else 0
            if early and value.get("after") == "repeat":  # the years before the run came round again
                return value | {"values": values[early:] + values[:early], "first_year": first_year}
            # Without a first_year, each began in year 0 whatever its date.
            undated = {name: each for name, each in value.items() if name != "first_year" or first_year or keeps_dates}
            return {"after": "last"} | undated
    return value
