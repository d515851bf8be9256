"""The points of a sweep, from a file with a key at the head of each column."""

import re
from pathlib import Path

from abm._errors import InputError
from abm._files.cells import fold
from abm._files.columns import Columns, check_names_differ, no_header, read_columns, reading
from abm._scenario.toml import COUNTS
from abm._settings.schema import Settings

_REMARKS = {"note", "remark", "comment"}  # any other unknown heading may be a mistyped key, and is refused


def read_points_file(path: Path) -> list[dict[str, object]]:
    """For each row, the value under each heading."""
    with reading("sweep.points"):
        table = read_columns(path, _may_be_key)
        if table.header_row is None:
            raise no_header(table)
        keys = {at: name for at, name in table.names.items() if fold(name).removesuffix("s") not in _REMARKS}
        check_names_differ(table, list(keys))
        return [{name: _value(table, row, at) for at, name in (keys or table.names).items()} for row in table.rows]


def _may_be_key(heading: str) -> bool:
    return heading.partition(".")[0] in (*Settings.model_fields, "sweep")


def _value(table: Columns, row: int, position: int) -> object:
    cell = table.cell(row, position)
    if not cell:
        raise InputError(f"{table.place(row, position)}: the cell is empty. Fill it in, or remove the row.")
    if cell.isdecimal():
        return int(cell)  # exactly, for seeds
    number = table.number(row, position, is_count=bool(re.search(f"{COUNTS}$", table.names[position])))
    if number is None:
        return {"true": True, "false": False}.get(cell.lower(), str(cell))
    return int(number) if number.is_integer() and abs(number) < 1e15 else number
