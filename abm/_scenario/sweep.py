"""Sweeps: lists, ranges and listed points, and the changes that each point makes."""

import math
import re
from collections.abc import Iterator
from functools import reduce
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from abm._errors import ScenarioError, wrong
from abm._scenario.points_file import read_points_file
from abm._settings.checked import Checked, Domain
from abm._settings.keys import leaves

MAX_POINTS = 100_000
RANGE_KEYS = {"from", "to", "steps", "log"}
_WHOLE_FORMULA = {"form", "a", "b"}

Sweep = dict[str, list[Any]]  # every axis as a list; the listed points, if any, are one more axis, under "points"

POINTS_MEANING = (
    "Combinations that you list yourself. Give a list of tables that all have the same dotted keys, or the "
    "path of a text table or workbook with those keys as its headings. A column called `notes` is passed over."
)


class Range(Checked):
    first: float = Field(alias="from")
    """The first value of a range."""
    to: float
    """The last value of a range."""
    steps: Annotated[int, Domain(ge=2, le=MAX_POINTS, whole=True)]
    """How many values a range has, counting both ends."""
    log: bool = False
    """Whether the values are evenly spaced on a log scale. Such a range cannot touch or cross 0."""


def read_sweep(written: dict[str, Any], folder: Path) -> Sweep:
    sweep: Sweep = {}
    for key, axis in written.items():
        axes = {key: _read_points(axis, folder)} if key == "points" else _read_axes(key, axis)
        for twice in axes.keys() & sweep.keys():  # once with quotes and once without
            raise _swept_twice(twice)
        sweep |= axes
    keys = swept_keys(sweep)
    for key in keys:
        if keys.count(key) > 1:
            raise _swept_twice(key)
        if key.partition(".")[0] == "sweep":
            raise ScenarioError(f"sweep.{key}: a sweep cannot change itself. Remove this key.")
        for inner in (other for other in keys if other.startswith(f"{key}.")):
            raise ScenarioError(f"sweep.{inner}: this is part of {key}, which is swept too. Sweep one of them.")
    _check_names_no_file(sweep)
    if (count := math.prod(map(len, sweep.values()))) > MAX_POINTS:
        raise ScenarioError(
            f"sweep: this makes {count:,} points, and the limit is {MAX_POINTS:,}. Use fewer steps, list the "
            "combinations you need in sweep.points, or split the sweep over several runs."
        )
    return sweep


def _check_names_no_file(sweep: Sweep) -> None:
    """Only the file's name would be saved with the results, and they could not be repeated without it."""
    for key in (key for key in swept_keys(sweep) if re.match(r"(alternatives\..*\.)?draws(\.|$)", key)):
        raise ScenarioError(f"sweep.{key}: a sweep cannot change the draws. Give other draws to an alternative.")
    for key, axis in sweep.items():
        if not any("environment" in name for name in swept_keys({key: axis})):
            continue
        for name, value in (leaf for item in axis for leaf in leaves(item, "" if key == "points" else key)):
            if re.fullmatch(r"(alternatives\..*\.)?environment\.(changes|covariates)\..*\.file", name):
                raise wrong(f"sweep.{name}", value, "a sweep cannot read a series from a file. Sweep its values.")


def _swept_twice(key: str) -> ScenarioError:
    return ScenarioError(f"sweep.{key}: a key can be swept only once. Remove one of its lists.")


def swept_keys(sweep: Sweep) -> list[str]:
    return [name for key, axis in sweep.items() for name in (axis[0] if key == "points" else [key])]


def values_by_key(sweep: Sweep) -> dict[str, list[Any]]:
    listed = sweep.get("points", [{}])
    return {key: sweep[key] if key in sweep else [each[key] for each in listed] for key in swept_keys(sweep)}


def without_axis(sweep: dict[str, Any], key: str) -> dict[str, Any]:
    """A sweep as written, less the list or range of one key, whether that has quotes round it or not."""
    rest = {}
    for name, axis in sweep.items():
        if key.startswith(f"{name}.") and isinstance(axis, dict) and axis:
            if inner := without_axis(axis, key.removeprefix(f"{name}.")):
                rest[name] = inner
        elif name != key:
            rest[name] = axis
    return rest


def point_changes(sweep: Sweep) -> list[dict[str, Any]]:
    """Every combination, with the last key changing fastest."""
    axes = [axis if key == "points" else [{key: value} for value in axis] for key, axis in sweep.items()]
    return reduce(lambda changes, axis: [so_far | more for so_far in changes for more in axis], axes, [{}])


def _read_axes(key: str, axis: Any) -> Sweep:
    if isinstance(axis, list) and axis:
        return {key: axis}
    if not isinstance(axis, dict) or not axis:
        raise wrong(
            f"sweep.{key}", axis, "give a list such as [1, 2], or a range such as { from = 1, to = 2, steps = 5 }."
        )
    if all(isinstance(inner, dict | list) for inner in axis.values()):  # a dotted key written without quotes
        return {k: v for name, inner in axis.items() for k, v in _read_axes(f"{key}.{name}", inner).items()}
    span = Range.read(axis, f"sweep.{key}")
    if span.log and span.first * span.to <= 0:
        raise wrong(f"sweep.{key}", axis, "a log range cannot touch or cross 0.")
    parts = [k / (span.steps - 1) for k in range(span.steps)]
    values = [
        span.first * (span.to / span.first) ** t if span.log else span.first * (1 - t) + span.to * t for t in parts
    ]
    # Rounded, so that a user can select the point 0.3 by typing 0.3.
    tiny = 0.0 if span.log else 1e-13 * abs(span.to - span.first)
    return {key: [float(f"{value:.12g}") if abs(value) > tiny else 0.0 for value in values]}


def _read_points(written: Any, folder: Path) -> list[dict[str, Any]]:
    if isinstance(written, str):
        return read_points_file(folder / written)
    if not isinstance(written, list) or not written or not all(isinstance(p, dict) and p for p in written):
        raise wrong(
            "sweep.points", written, "give the name of a CSV file or workbook, or a list of tables of keys and values."
        )
    points = [dotted_changes(point, f"sweep.points.{number}") for number, point in enumerate(written)]
    for number, point in enumerate(points):
        if point.keys() != points[0].keys():
            raise wrong(f"sweep.points.{number}", point, f"every point needs the same keys: {', '.join(points[0])}.")
    return points


def dotted_changes(written: dict[str, Any], where: str) -> dict[str, Any]:
    """Of a listed point or an alternative, which stands at the dotted key `where`."""
    if all(type(key) is str and type(value) is not dict for key, value in written.items()):
        return written
    point = {}
    for key, value in _settings(written):
        if key in point:
            raise wrong(where, written, f"this gives {key} twice. Keep one.")
        point[key] = value
    return point


def _settings(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The dotted keys that a point sets.

    TOML turns parameters.b_M without quotes into nested tables, so those only lead to a key. A table is itself the
    value where it stands under a dotted key in quotes, or is a whole formula.
    """
    for name, value in table.items():
        if isinstance(value, dict) and value and "." not in str(name) and not value.keys() >= _WHOLE_FORMULA:
            yield from _settings(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value
