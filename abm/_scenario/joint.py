"""Reading [draws]: a table of joint draws, each of whose columns makes one key uncertain."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from abm._errors import InputError, ScenarioError, suggest, wrong
from abm._files.cells import fold
from abm._files.columns import Columns, check_names_differ, no_header, read_columns, reading
from abm._settings.checked import Domain
from abm._settings.keys import leaves
from abm._settings.uncertain import Column, JointDraws

MAX_DRAWS = 100_000
_MAX_NUMBERS = 500_000  # so that the saved scenario can be read again
CAN_BE_DRAWN = ("parameters", "inheritance", "mating", "switching", "carry_over", "environment", "start", "extension")


def read_draws(written: Any, folder: Path) -> dict[str, Column]:
    """By dotted key. A file is read now and kept as numbers, so that the saved scenario stands alone."""
    if written is None or written == {}:
        return {}
    stated = JointDraws.read(written, "draws")
    headings = dict(leaves(stated.columns)) if stated.columns else {}
    for key, heading in headings.items():
        if not isinstance(heading, str):
            raise wrong(f"draws.columns.{key}", heading, "give the heading of a column, in quotes.")
    if (stated.file is None) == (stated.values is None):
        raise ScenarioError('draws: give either file = "posterior.csv", or the lists of values themselves.')
    if stated.file is None:
        values = _listed(stated.values or {}, headings)
    else:
        values = _from_file(folder / stated.file, stated.sheet, headings)
    _check_size(len(next(iter(values.values()))), len(values))
    return {key: _column(each, headings.get(key)) for key, each in values.items()}


def _column(values: list[float], heading: str | None) -> Column:
    mean = min(max(math.fsum(each / len(values) for each in values), min(values)), max(values))
    with np.errstate(over="ignore"):
        spread = float(np.std(values))
    return Column.model_construct(mean=mean, se=spread, values=tuple(values), heading=heading)


def _check_size(draws: int, keys: int) -> None:
    if draws > (most := min(MAX_DRAWS, _MAX_NUMBERS // keys)):
        raise ScenarioError(f"draws: there are {draws:,} draws, and the limit for these keys is {most:,}. Thin them.")


def _listed(written: dict[str, Any], headings: dict[str, str]) -> dict[str, list[float]]:
    lists, finite = dict(leaves(written)), Domain()
    for key, each in lists.items():
        if not isinstance(each, list) or not each or any(finite.take(value) is None for value in each):
            raise wrong(f"draws.values.{key}".rstrip("."), each, "give a list of numbers under each dotted key.")
    if len(set(map(len, lists.values()))) > 1:
        raise ScenarioError("draws.values: these lists differ in length. Give each a number for every draw.")
    for key in (key for key in headings if key not in lists):
        raise ScenarioError(
            f"draws.columns.{key}: the file was read when the scenario was loaded. Give draws.file too."
        )
    return {key: [float(value) for value in each] for key, each in lists.items()}


def _is_key(heading: str) -> bool:
    table, dot, _ = heading.partition(".")
    return heading in ("scale", "equilibrium_size") or (bool(dot) and table in CAN_BE_DRAWN)


def _from_file(path: Path, sheet: str | None, headings: dict[str, str]) -> dict[str, list[float]]:
    wanted = set(map(fold, headings.values()))
    with reading("draws.file"):
        table = read_columns(path, lambda heading: fold(heading) in wanted or _is_key(heading.lower()), sheet)
        if table.header_row is None:
            raise no_header(table)
        positions = {key: _position(table, key, heading) for key, heading in headings.items()}
        others = {at: name for at, name in table.names.items() if at not in positions.values() and name not in headings}
        named = {at: name for at, name in others.items() if _is_key(name.lower())}
        for name in (name for name in named.values() if list(named.values()).count(name) > 1):
            raise InputError(f"{table.sheet.source} has two columns called {name!r}. Rename one.")
        positions |= {name: at for at, name in named.items()}
        if not positions:
            raise ScenarioError(
                f"draws.columns: no heading of {table.sheet.source} is a key. Say which column gives each key, as in "
                f'columns = {{ "parameters.brood" = "fert" }}. {suggest("", table.names.values())}'
            )
        _check_size(len(table.rows), len(positions))
        return {key: [_number(table, row, at) for row in table.rows] for key, at in positions.items()}


def _position(table: Columns, key: str, heading: str) -> int:
    """Models tell N from n, so a heading that is just as written goes first."""
    exact = [at for at, name in table.names.items() if name == heading]
    found = exact or [at for at, name in table.names.items() if fold(name) == fold(heading)]
    if not found:
        remedy = f"name a column of {table.sheet.source}. {suggest(heading, table.names.values())}"
        raise wrong(f"draws.columns.{key}", heading, remedy)
    if len(found) > 1:
        check_names_differ(table, found)
    return found[0]


def _number(table: Columns, row: int, position: int) -> float:
    number = table.number(row, position)
    if number is None or not math.isfinite(number):
        cell = table.cell(row, position)
        raise InputError(f"{table.place(row, position)}: {cell!r} is not a number. Correct it, or remove the row.")
    return number
