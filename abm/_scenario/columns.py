"""Reading the small CSV files that a scenario may name: sweep points and yearly series."""

import re
from collections import Counter
from pathlib import Path
from typing import Any

from abm._errors import InputError, ScenarioError
from abm._files import decimal_mark, parse_number, read_rows

MAX_BYTES = 20_000_000


def read_columns(
    path: Path, key: str, *, yearly: bool = False, column: str | None = None
) -> tuple[dict[str, list[Any]], list[int]]:
    """Each named column's values, and the row of the file that each value came from.

    Of a `yearly` table only the years and the given `column` are read, so that the others may hold notes and gaps.
    """
    try:
        return _read_columns(path, yearly, column)
    except InputError as error:
        raise ScenarioError(f"{key}: {error}") from None


def _read_columns(path: Path, yearly: bool, column: str | None) -> tuple[dict[str, list[Any]], list[int]]:
    every_row = read_rows(path, max_bytes=MAX_BYTES)
    rows = [(number, row) for number, row in enumerate(every_row, 1) if row and not _is_comment(row[0])]
    filled = [sum(map(bool, row)) for _, row in rows]
    if len(rows) < 2:
        raise InputError(f"{path} needs a row of column names and at least one row of values.")
    # A title above the header fills fewer cells. R and pandas leave the name of their row numbers empty.
    usual = max(Counter(filled).most_common(), key=lambda pair: pair[::-1])[0]
    first = next(
        at for at, (_, row) in enumerate(rows) if filled[at] + (not row[0]) >= usual and (filled[at] > 1 or usual <= 2)
    )
    (header_row, header), body = rows[first], rows[first + 1 :]
    names = [name for name in header if name]
    if not body or len({name.lower() for name in names}) < len(names) or any(_is_number(name) for name in names):
        raise InputError(f"{path}, row {header_row}: expected a different name for each column, above its values.")
    wanted = {name.lower() for name in names}
    if yearly:
        _check_no_year_is_skipped(every_row[: body[-1][0]], header_row, wanted, path)
        wanted &= {"year", column.lower()} if column else wanted
    decimal = decimal_mark(cell for _, row in body for cell in row)
    columns: dict[str, list[Any]] = {name: [] for name in names}
    for number, row in body:
        if any(row[len(header) :]):
            raise InputError(
                f"{path}, row {number} has more cells than the header. Is there a decimal comma? Use a point."
            )
        for name, cell in zip(header, row + [""] * len(header), strict=False):
            try:
                if name.lower() in wanted:
                    columns[name].append(_value(cell, decimal))
            except InputError as error:
                raise InputError(f"{path}, row {number}, column {name}: {error}") from None
    return columns, [number for number, _ in body]


def _is_comment(cell: str) -> bool:
    return cell.startswith("#") and not re.fullmatch(r"#[^a-z\s]+", cell)  # #N/A is a spreadsheet's missing value


def _check_no_year_is_skipped(rows: list[list[str]], header_row: int, names: set[str], path: Path) -> None:
    if "year" not in names and [] in rows[header_row:]:
        number = rows.index([], header_row) + 1
        raise InputError(f"{path}, row {number} is empty, and each row is a year. Fill it in, or remove it.")


def _is_number(cell: str) -> bool:
    return parse_number(cell, decimal=".") is not None


def _value(cell: str, decimal: str | None) -> Any:
    if not cell:
        raise InputError("the cell is empty. Fill it in, or remove the row.")
    if cell.isdecimal():
        return int(cell)  # exactly, for seeds
    number = parse_number(cell, decimal=decimal)
    if number is None:
        return {"true": True, "false": False}.get(cell.lower(), cell)
    return int(number) if number.is_integer() and abs(number) < 1e15 else number
