"""Reading [uncertain]. Each of its keys gets its central value, and the replicates draw their own in draws.py."""

import math
import warnings
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from abm._errors import ScenarioError, wrong
from abm._scenario.overrides import SIZES, overridden
from abm._scenario.point import Point
from abm._scenario.resolve import resolve
from abm._settings.checked import Domain
from abm._settings.keys import Place, get_key, holds, place_of
from abm._settings.schema import Settings
from abm._settings.uncertain import FORMS, Distribution, Uncertain

_OF_THE_ANIMALS = ("parameters", "inheritance", "mating", "switching", "carry_over", "environment", "start")
_OF_THE_RUN = Settings.model_fields.keys() - {*_OF_THE_ANIMALS, *SIZES, "extension"} | {"sweep", "alternatives"}
_OF_THE_SPECIES = ("mating.sexes", "inheritance.loci", "parameters.Q")  # they decide which animals there are
_WHOLE = ("size", "count", "year", "until", "most")


def resolve_centred(written: Any, folder: Path) -> Point:
    """As `resolve`, with each uncertain key at its central value."""
    if not isinstance(written, dict) or not (stated := read_uncertain(written.get("uncertain", {}))):
        return resolve(written, folder)
    centres = {key: _centre(written, key, each) for key, each in stated.items()}
    if centres.keys() >= SIZES:
        raise ScenarioError("uncertain.equilibrium_size: this sets the scale, which is uncertain too. Remove one.")
    try:
        point = resolve(overridden(written, centres) | {"uncertain": stated}, folder)
    except ScenarioError as error:
        is_theirs = str(error) != _fault_of(written | {"uncertain": {}}, folder)
        raise ScenarioError(f"{'uncertain, at its central values: ' * is_theirs}{error}") from None
    for key in stated:
        distribution_of(point, key).check(f"uncertain.{key}")
    return point


def _fault_of(written: dict[str, Any], folder: Path) -> str:
    try:
        with warnings.catch_warnings(action="ignore"):
            resolve(written, folder)
    except ScenarioError as error:
        return str(error)
    return ""


def read_uncertain(table: Any) -> dict[str, Uncertain]:
    """By dotted key, whether that was written with quotes or not."""
    if not isinstance(table, dict):
        raise wrong("uncertain", table, 'give a table such as { "parameters.brood" = { mean = 0.45, se = 0.02 } }.')
    stated: dict[str, Uncertain] = {}
    for key, entry in _entries(table):
        where = f"uncertain.{key}"
        if key.partition(".")[0] in _OF_THE_RUN or key.endswith(".first_year"):
            raise ScenarioError(
                f"{where}: this says how the run is made, and all replicates of a point must share it. Sweep it "
                "instead. If you meant another table, add its [header] above this line."
            )
        if key in _OF_THE_SPECIES:
            raise ScenarioError(f"{where}: this decides which kinds of animal there are. Sweep it instead.")
        if key in stated or not isinstance(entry, dict):
            raise wrong(where, entry, "this key is given twice. Keep one." if key in stated else FORMS)
        stated[key] = Uncertain.read(entry, where)
        stated[key].check(where)
    return stated


def _entries(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, entry in table.items():
        if isinstance(entry, dict) and any(isinstance(inner, dict) for inner in entry.values()):
            yield from _entries(entry, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", entry


def _centre(written: dict[str, Any], key: str, stated: Uncertain) -> float:
    value = _stated(written, key)
    if value is not None and type(value) not in (int, float) and (key, value) != ("start.size", "equilibrium"):
        inner = 0 if not isinstance(value, dict) else "a" if "form" in value else next(iter(value), "")
        inside = f", such as {key}.{inner}" * isinstance(value, dict | list)
        raise ScenarioError(f"uncertain.{key}: this holds {str(value)[:80]}. Name one number{inside}.")
    is_whole = key.rpartition(".")[2] in _WHOLE and key.startswith(("start", "environment.changes", "mating.brood"))
    # Not 0 for a number that is sometimes more, or the life cycle could lack a rule that some draws need.
    return max(round(stated.centre), math.ceil(min(stated.centre, 1))) if is_whole else stated.centre


def _stated(tables: Any, key: str) -> Any:
    try:
        return get_key(tables, key)
    except ScenarioError:
        return None


def place_drawn(point: Point, key: str) -> Place:
    """Where the draws of this key go. Those of `equilibrium_size` move the scale in proportion."""
    found = place_of(point.at_its_scale(), "scale") if key in SIZES else place_of(point, key, otherwise=Domain())
    if found is None:
        raise ScenarioError(f"uncertain.{key}: the scenario has no such number once it is read. Name another.")
    return found


def distribution_of(point: Point, key: str) -> Distribution:
    domain = point.domain_of(key) if key in SIZES else place_drawn(point, key).domain
    assert domain is not None
    return Distribution(point.uncertain[key], domain)


def check_not_swept(swept: Collection[str], uncertain: Collection[str]) -> None:
    for key in swept:
        for drawn in (drawn for drawn in uncertain if overlap(key, drawn)):
            raise ScenarioError(
                f"uncertain.{drawn}: the sweep sets {key} at every point, so it cannot also be drawn. Remove one of "
                f'the two, or sweep "uncertain.{drawn}.mean".'
            )


def check_not_set(changes: dict[str, Any], point: Point, where: str = "") -> None:
    """The draws would silently undo such a change. A whole table may hold the number, if at its central value."""
    for drawn, stated in point.uncertain.items():
        has_own = any(overlap(key.replace('"', ""), f"uncertain.{drawn}") for key in changes)
        for key in (key for key in changes if overlap(key, drawn)):
            is_a_table = key != drawn and holds(key, drawn)
            if is_a_table and (has_own or _stated(changes[key], drawn[len(key) + 1 :]) in (None, stated.centre)):
                continue
            parts = ".mean" if stated.mean is not None else ".low and .high"
            raise wrong(
                f"{where}{key}",
                changes[key],
                f"each replicate draws its own {drawn}, so this value would never be used. Set "
                f"{where}uncertain.{drawn}{parts} instead, or remove the key from [uncertain].",
            )


def overlap(key: str, other: str) -> bool:
    return holds(key, other) or holds(other, key) or {key, other} == SIZES
