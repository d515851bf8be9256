"""Reading the small CSV files that a scenario may name: sweep points and yearly series."""

from collections import Counter
from pathlib import Path
from typing import Any

from abm._errors import InputError, ScenarioError
from abm._files import decimal_mark, parse_number, read_rows

MAX_BYTES = 20_000_000


def read_columns(path: Path, key: str) -> tuple[dict[str, list[Any]], list[int]]:
    """Each named column's values, and the row of the file that each value came from."""
    try:
        return _read_columns(path)
    except InputError as error:
        raise ScenarioError(f"{key}: {error}") from None


def _read_columns(path: Path) -> tuple[dict[str, list[Any]], list[int]]:
    rows = [
        (n, row) for n, row in enumerate(read_rows(path, max_bytes=MAX_BYTES), 1) if row and not row[0].startswith("#")
    ]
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
    decimal = decimal_mark(cell for _, row in body for cell in row)
    columns: dict[str, list[Any]] = {name: [] for name in names}
    for number, row in body:
        if any(row[len(header) :]):
            raise InputError(
                f"{path}, row {number} has more cells than the header. Is there a decimal comma? Use a point."
            )
        for name, cell in zip(header, row + [""] * len(header), strict=False):
            try:
                if name:
                    columns[name].append(_value(cell, decimal))
            except InputError as error:
                raise InputError(f"{path}, row {number}, column {name}: {error}") from None
    return columns, [number for number, _ in body]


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
