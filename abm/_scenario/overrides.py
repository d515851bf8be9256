"""Changing keys of a scenario, as `--set`, `overrides` and the points of a sweep do."""

from collections.abc import Collection
from typing import Any

from abm._errors import wrong
from abm._scenario.resolve import inheritance_kind
from abm._scenario.sweep import RANGE_KEYS, without_axis
from abm._settings.checked import plain
from abm._settings.keys import holds, stated_at, with_key
from abm._settings.papers import PAPERS
from abm._settings.schema import INHERITANCE, frequency_key

SIZES = {"scale", "equilibrium_size"}
FREQUENCIES = ("start.allele_frequency", "start.migrant_share")
_NAMED = ("uncertain.", "alternatives.", "draws.")


def overridden(data: dict[str, Any], overrides: dict[str, Any]) -> dict[str, Any]:
    """A copy of `data` with the changes made. It still has to be checked."""
    if not isinstance(overrides, dict) or not all(isinstance(key, str) for key in overrides):
        raise wrong("overrides", overrides, 'give a dictionary of dotted keys, such as {"parameters.b_M": 1.2}.')
    data, overrides = without_other_size(data, overrides), plain(overrides)
    if any('"' in key for key in overrides):  # as in uncertain."parameters.brood".se
        overrides = {key.replace('"', "") if key.startswith(_NAMED) else key: v for key, v in overrides.items()}
    if any(holds("inheritance.chances", key) for key in overrides) and isinstance(data.get("inheritance"), dict):
        data = data | {"inheritance": {key: v for key, v in data["inheritance"].items() if key not in ("x", "h")}}
    for key in _in_order(overrides):
        value = overrides[key]
        if key == "model":
            data = _with_model(data, value)
        elif key in ("inheritance", "inheritance.kind"):
            data = _with_inheritance(data, key, value)
        elif key.startswith("sweep."):
            data = _with_axis(data, key.removeprefix("sweep.").replace('"', ""), value)
        else:
            data = with_key(_ready_for(data, key), key, value)
        if isinstance(data.get("sweep"), dict) and f"sweep.{key}" not in overrides:
            # Otherwise the sweep would silently undo the change.
            data = data | {"sweep": without_axis(data["sweep"], key)}
    return data


def without_frequency(data: dict[str, Any], overrides: dict[str, Any]) -> dict[str, Any]:
    """For a preset with these changes made. Its frequency goes with its own size, though many loci must keep one."""
    if overrides.get("start.size") != "equilibrium" or inheritance_kind(data) == "polygenic":
        return data
    return data | {"start": {key: each for key, each in data["start"].items() if f"start.{key}" not in FREQUENCIES}}


def without_other_size(data: dict[str, Any], keys: Collection[str]) -> dict[str, Any]:
    """`scale` and `equilibrium_size` say one thing, so a new value of either takes the place of both."""
    return data if SIZES.isdisjoint(keys) else {key: value for key, value in data.items() if key not in SIZES - {*keys}}


def _in_order(overrides: dict[str, Any]) -> list[str]:
    """First the keys that decide which others exist. A table goes before the keys inside it, or it would undo them."""
    keys = sorted(overrides, key=lambda key: (key != "model", key != "inheritance.kind", key != "parameters.stages"))
    outermost_first = sorted(overrides, key=len)
    return list(dict.fromkeys(outer for key in keys for outer in outermost_first if holds(outer, key)))


def _ready_for(data: dict[str, Any], key: str) -> dict[str, Any]:
    """Fill in, or clear away, the defaults that would keep this key from meaning what it does in a file."""
    paper, parameters = PAPERS.get(str(data.get("model"))), data.get("parameters", {})
    if paper and key.startswith("parameters.") and key.rpartition(".")[2].isdecimal():
        return data | {"parameters": plain(paper.read(parameters, "parameters"))}
    if key.endswith((".file", ".values")) and key.startswith(("environment.", "draws.")):
        return _without_other_source(data, *key.rsplit(".", 1))
    if key == "parameters.stages" and isinstance(parameters, dict) and isinstance(parameters.get("stages"), list):
        every_stage_breeds = parameters.get("breeding_stages") == parameters["stages"][1:]
        if every_stage_breeds:
            return data | {"parameters": {name: v for name, v in parameters.items() if name != "breeding_stages"}}
    return data


def _without_other_source(data: dict[str, Any], where: str, source: str) -> dict[str, Any]:
    """A file takes the place of the values, with the years that came with them, and values take the place of a file."""
    table = stated_at(data, where)
    if not isinstance(table, dict) or ("values" if source == "file" else "file") not in table:
        return data
    outdated = (
        ["values", "first_year", *["year"] * ("first_year" in table)]
        if source == "file"
        else ["file", "column", "sheet"]
    )
    return with_key(data, where, {name: each for name, each in table.items() if name not in outdated})


def _with_model(data: dict[str, Any], model: Any) -> dict[str, Any]:
    """Parameters left at one paper's defaults give way to the defaults of the other."""
    paper = PAPERS.get(str(data.get("model")))
    if paper and data.get("parameters") == plain(paper()):
        data = data | {"parameters": {}}
    return data | {"model": model}


def _with_inheritance(data: dict[str, Any], key: str, value: Any) -> dict[str, Any]:
    """Another kind drops the keys of the old one, and keeps the starting frequency under its own name."""
    before, data = inheritance_kind(data), with_key(data, key, value)
    after = inheritance_kind(data)
    if after == before or str(before) not in INHERITANCE or str(after) not in INHERITANCE:
        return data
    if key == "inheritance.kind":
        outdated = INHERITANCE[before].model_fields.keys() - INHERITANCE[after].model_fields.keys()
        data["inheritance"] = {name: item for name, item in data["inheritance"].items() if name not in outdated}
    if isinstance(start := data.get("start"), dict):
        data["start"] = {
            frequency_key(after) if name == frequency_key(before) else name: v for name, v in start.items()
        }
    return data


def _with_axis(data: dict[str, Any], key: str, value: Any) -> dict[str, Any]:
    sweep = data.get("sweep", {})
    if not isinstance(sweep, dict):
        raise wrong("sweep", sweep, "this should be a table of keys and values.")
    swept, _, part = key.rpartition(".")
    if part in RANGE_KEYS and isinstance(sweep.get(swept), dict):
        key, value = swept, sweep[swept] | {part: value}
    return data | {"sweep": sweep | {key: value}}
