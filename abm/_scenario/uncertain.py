"""Reading [uncertain] and [draws]. Each key gets its central value, and the replicates draw their own in draws.py."""

import math
import warnings
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from abm._errors import ScenarioError, wrong
from abm._scenario.joint import CAN_BE_DRAWN, read_draws
from abm._scenario.overrides import SIZES, overridden
from abm._scenario.point import Point
from abm._scenario.resolve import resolve
from abm._settings.checked import Domain
from abm._settings.keys import Place, holds, place_of, stated_at
from abm._settings.schema import Settings
from abm._settings.uncertain import FORMS, Column, Distribution, Uncertain

_OF_THE_RUN = Settings.model_fields.keys() - {*CAN_BE_DRAWN, *SIZES} | {"sweep", "alternatives"}
_OF_THE_SPECIES = ("mating.sexes", "inheritance.loci", "parameters.Q")  # they decide which animals there are
_WHOLE = ("size", "count", "year", "until", "most")


def resolve_centred(written: Any, folder: Path) -> Point:
    """As `resolve`, with each uncertain key at its central value."""
    if not isinstance(written, dict):
        return resolve(written, folder)
    stated, written = _all_uncertain(written, folder), {key: each for key, each in written.items() if key != "draws"}
    if not stated:
        return resolve(written, folder)
    if stated.keys() >= SIZES:
        raise ScenarioError(
            f"{named('equilibrium_size', stated)}: this sets the scale, which is uncertain too. Remove one."
        )
    centred = _centred(written, stated)
    try:
        point = resolve(centred | {"uncertain": stated}, folder)
    except ScenarioError as error:
        is_theirs = str(error) != _fault_of(written | {"uncertain": {}}, folder)
        tables = " and ".join(dict.fromkeys(named(key, stated).partition(".")[0] for key in stated))
        raise ScenarioError(f"{tables}, at the central values: {error}" if is_theirs else str(error)) from None
    for key in stated:
        distribution_of(point, key).check(key)
    return point


def fixed_as_asked(written: dict[str, Any], overrides: dict[str, Any], folder: Path) -> dict[str, Any]:
    """`uncertain = {}` among the overrides fixes every value at its centre, and `draws = {}` those of the draws."""
    if not isinstance(written, dict) or not isinstance(overrides, dict):
        return written
    if overrides.get("uncertain") == {}:
        stated = _all_uncertain(written, folder)
    elif overrides.get("draws") == {}:
        stated = dict(read_draws(written.get("draws"), folder))
    else:
        return written
    kept = {key: each for key, each in written.items() if key not in ("draws", "sweep")}
    return _centred(kept, stated) | {"sweep": written.get("sweep", {})}


def named(key: str, uncertain: Mapping[str, Uncertain]) -> str:
    """An uncertain key, under the table that makes it so."""
    return f"draws.{key}" if isinstance(uncertain.get(key), Column) else f"uncertain.{key}"


def _all_uncertain(written: dict[str, Any], folder: Path) -> dict[str, Uncertain]:
    apart, joint = read_uncertain(written.get("uncertain", {})), read_draws(written.get("draws"), folder)
    for key in joint:
        _check_can_be_drawn(key, f"draws.{key}")
        if key in apart:
            raise ScenarioError(f"uncertain.{key}: [draws] has a column for this key too. Remove one of the two.")
    return {**apart, **joint}


def _centred(written: dict[str, Any], stated: Mapping[str, Uncertain]) -> dict[str, Any]:
    return overridden(written, {key: _centre(written, key, each) for key, each in stated.items()})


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
        _check_can_be_drawn(key, where)
        if key in stated or not isinstance(entry, dict):
            raise wrong(where, entry, "this key is given twice. Keep one." if key in stated else FORMS)
        stated[key] = Uncertain.read(entry, where)
        stated[key].check(where)
    return stated


def _check_can_be_drawn(key: str, where: str) -> None:
    if key.partition(".")[0] in _OF_THE_RUN or key.endswith(".first_year"):
        raise ScenarioError(
            f"{where}: this says how the run is made, and all replicates of a point must share it. Sweep it "
            "instead. If you meant another table, add its [header] above this line."
        )
    if key in _OF_THE_SPECIES:
        raise ScenarioError(f"{where}: this decides which kinds of animal there are. Sweep it instead.")


def _entries(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, entry in table.items():
        if isinstance(entry, dict) and any(isinstance(inner, dict) for inner in entry.values()):
            yield from _entries(entry, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", entry


def _centre(written: dict[str, Any], key: str, stated: Uncertain) -> float:
    value = stated_at(written, key)
    if value is not None and type(value) not in (int, float) and value != "equilibrium":
        inner = 0 if not isinstance(value, dict) else "a" if "form" in value else next(iter(value), "")
        inside = f", such as {key}.{inner}" * isinstance(value, dict | list)
        raise ScenarioError(f"{named(key, {key: stated})}: this holds {str(value)[:80]}. Name one number{inside}.")
    is_whole = key.rpartition(".")[2] in _WHOLE and key.startswith(("start", "environment.changes", "mating.brood"))
    # Not 0 for a number that is sometimes more, or the life cycle could lack a rule that some draws need.
    return max(round(stated.centre), math.ceil(min(stated.centre, 1))) if is_whole else stated.centre


def place_drawn(point: Point, key: str) -> Place:
    """Where the draws of this key go. Those of `equilibrium_size` move the scale in proportion."""
    found = place_of(point.at_its_scale(), "scale") if key in SIZES else place_of(point, key, otherwise=Domain())
    if found is None:
        raise ScenarioError(
            f"{named(key, point.uncertain)}: the scenario has no such number once it is read. Name another."
        )
    return found


def distribution_of(point: Point, key: str) -> Distribution:
    domain = point.domain_of(key) if key in SIZES else place_drawn(point, key).domain
    assert domain is not None
    return Distribution(point.uncertain[key], domain)


def check_not_swept(swept: Collection[str], uncertain: Mapping[str, Uncertain]) -> None:
    for key in swept:
        for drawn in (drawn for drawn in uncertain if overlap(key, drawn)):
            otherwise = "" if isinstance(uncertain[drawn], Column) else f', or sweep "uncertain.{drawn}.mean"'
            raise ScenarioError(
                f"{named(drawn, uncertain)}: the sweep sets {key} at every point, so it cannot also be drawn. Remove "
                f"one of the two{otherwise}."
            )


def check_not_set(changes: dict[str, Any], point: Point, where: str = "") -> None:
    """The draws would silently undo such a change. A whole table may hold the number, if at its central value."""
    for drawn, stated in point.uncertain.items():
        has_own = any(overlap(key.replace('"', ""), f"uncertain.{drawn}") for key in changes)
        for key in (key for key in changes if overlap(key, drawn)):
            is_a_table = key != drawn and holds(key, drawn)
            if is_a_table and (has_own or stated_at(changes[key], drawn[len(key) + 1 :]) in (None, stated.centre)):
                continue
            parts = ".mean" if stated.mean is not None else ".low and .high"
            remedy = f"Set {where}uncertain.{drawn}{parts} instead, or remove the key from [uncertain]."
            if isinstance(stated, Column):
                remedy = "Give the key another column in draws.columns, or set it by a change under [environment]."
            never = f"each replicate draws its own {drawn}, so this value would never be used."
            raise wrong(f"{where}{key}", changes[key], f"{never} {remedy}")


def overlap(key: str, other: str) -> bool:
    return holds(key, other) or holds(other, key) or {key, other} == SIZES
