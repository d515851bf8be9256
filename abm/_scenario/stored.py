"""Opening a run's saved scenario with the meaning that it had when it was run."""

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from abm._dynamics.year_classes import year_classes
from abm._scenario.experiment import Experiment
from abm._scenario.overrides import FREQUENCIES
from abm._scenario.sweep import swept_keys, values_by_key
from abm._settings.keys import leaves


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
    old, sweep = _Format1(saved), saved.get("sweep", {})
    now = old.changes({key: each for key, each in saved.items() if key not in ("sweep", "alternatives", "extension")})
    now["sweep"] = {
        key: [old.changes(each) if key == "points" else old.restated(key, each) for each in axis]
        for key, axis in sweep.items()
    }
    if alternatives := saved.get("alternatives"):
        # Each had a start of its own, as it still does once it names a key of the start.
        own = {} if "start" in swept_keys(sweep) else {"start.settle": True}
        now["alternatives"] = {
            name: old.changes(each) | ({} if "start" in each else own) for name, each in alternatives.items()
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


class _Format1:
    """Restates the values of one scenario, wherever they stand: as stated, in its sweep or in an alternative."""

    def __init__(self, saved: dict[str, Any]) -> None:
        swept = [{key: each} for key, values in values_by_key(saved.get("sweep", {})).items() for each in values]
        varied = [leaf for changes in (*swept, *saved.get("alternatives", {}).values()) for leaf in leaves(changes)]
        keys = [key for key, _ in varied] + [*saved.get("uncertain", ())]
        self.first_year = saved.get("first_year") or 0
        self.varies_to_equilibrium = any(value == "equilibrium" for _, value in varied)
        self.varies_frequency = any(key.endswith(FREQUENCIES) for key in keys)
        self.varies_dates = any(key.endswith(".first_year") for key in keys)

    def changes(self, changes: dict[str, Any]) -> dict[str, Any]:
        """By dotted key."""
        series = [
            key.removesuffix("kind") for key, each in changes.items() if key.endswith(".kind") and each == "series"
        ]
        return {key: self.restated(key, each) for key, each in changes.items()} | {
            f"{key}after": "last" for key in series
        }

    def restated(self, key: str, value: Any) -> Any:
        key = re.sub(r"^(alternatives\..*?\.(?=environment|start|uncertain))?(uncertain\.)?", "", key)
        if isinstance(value, dict):
            value = {name: self.restated(f"{key}.{name}", each) for name, each in value.items()}
        match key.split("."), value:
            case ["start"], dict():
                return self._start(value)
            case ["parameters"], {"patches": _}:
                return {"strays": "die"} | value
            case ["environment", "changes", _], {"kind": "series"}:
                lined_up = {"year": value["first_year"] - self.first_year} if {"first_year", "year"} <= {*value} else {}
                return {"after": "last"} | value | lined_up
            case ["environment", "changes", _, "year" | "until", *part], int() | float() if part != ["se"]:
                return value + self.first_year if value >= self.first_year else value  # it counted from year 0
            case ["environment", "covariates", _], {"values": _}:
                return self._covariate(value)
        return value

    def _start(self, start: dict[str, Any]) -> dict[str, Any]:
        """At an equilibrium, the frequency was only where settling began."""
        if start.get("size", "equilibrium") != "equilibrium" and not self.varies_to_equilibrium:
            return start
        others = {name: each for name, each in start.items() if f"start.{name}" not in FREQUENCIES}
        is_usual = not self.varies_frequency and all(start[name] == 0.5 for name in start.keys() - others.keys())
        return others if is_usual else start | {"settle": True}

    def _covariate(self, covariate: dict[str, Any]) -> dict[str, Any]:
        values, begins = covariate["values"], covariate.get("first_year")
        if self.first_year and begins and covariate.get("after") == "repeat":  # the earlier years came round again
            early = self.first_year - begins
            return covariate | {"values": values[early:] + values[:early], "first_year": self.first_year}
        if not self.first_year and self.varies_dates:  # each began in year 0, whatever its date
            covariate = {name: each for name, each in covariate.items() if name != "first_year"}
        return {"after": "last"} | covariate
