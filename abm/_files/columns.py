"""Finding the named columns in a file that a scenario names: sweep points or a yearly series."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from abm._errors import InputError, ScenarioError
from abm._files.cells import BareFormula, fold
from abm._files.numbers import decimal_mark, either_way, is_number, may_be_thousands, parse_number, without_percent
from abm._files.sheets import Sheet, is_comment, read_sheets, several_fit
from abm._files.years import names_time

MAX_BYTES = 20_000_000
_HEADER_WITHIN = 50  # rows that are not empty

Recognises = Callable[[str], bool]


@dataclass(frozen=True)
class Columns:
    sheet: Sheet
    header_row: int | None  # None where the file has no header, and the columns go by their numbers
    names: dict[int, str]  # by position
    width: int  # with any columns that have no name
    rows: list[int]  # those below the header that are neither empty nor comments
    decimal: str | None

    def place(self, row: int, position: int) -> str:
        return f"{self.sheet.place(row)}, column {self.names.get(position, position + 1)}"

    def peek(self, position: int) -> list[str]:
        return [self.sheet.peek(row, position) for row in self.rows]

    def cell(self, row: int, position: int) -> str:
        self.sheet.check_width(row, self.width)
        return self.sheet.cell(row, position)

    @cached_property
    def _may_group_by_points(self) -> set[int]:
        """The columns in which 1.200 may be 1200: semicolons go with that habit, and so does a 950 beside it."""
        if self.decimal or self.sheet.separator == ";":
            return set() if self.decimal else set(self.names)
        return {at for at in self.names if any(re.fullmatch(r"[1-9]\d\d", cell) for cell in self.peek(at))}

    def number(self, row: int, position: int, *, is_count: bool = False) -> float | None:
        """None if the cell holds something else. 45% is 0.45."""
        cell = self.cell(row, position)
        try:
            in_doubt = is_count and self.decimal != ("," if "." in cell else ".")
            if may_be_thousands(cell) and (in_doubt or position in self._may_group_by_points):
                raise either_way(cell)
            number = parse_number(without_percent(cell), decimal=self.decimal)
        except InputError as error:
            raise InputError(f"{self.place(row, position)}: {error}") from None
        return float(f"{number / 100:.15g}") if number is not None and cell.endswith("%") else number


@contextmanager
def reading(key: str) -> Iterator[None]:
    """Put the key that names the file before any complaint about the file."""
    try:
        yield
    except ScenarioError:
        raise
    except InputError as error:
        raise ScenarioError(f"{key}: {error}") from None


def read_columns(path: Path, recognises: Recognises, sheet: str | None = None) -> Columns:
    """`recognises` knows the headings that are looked for, which tell the header from a title, and the sheet."""
    found = [table for page in read_sheets(path, sheet, max_bytes=MAX_BYTES) if (table := _find(page, recognises))]
    if not found:
        raise InputError(f"{path} needs a row of column names and at least one row of values.")
    fits = [_fit(table, recognises) for table in found]
    best = [table for table, fit in zip(found, fits, strict=True) if fit == max(fits)]
    if len(best) > 1:
        raise several_fit([table.sheet for table in best], "Hide all but one. A series can also name its `sheet`.")
    return best[0]


def _fit(table: Columns, recognises: Recognises) -> tuple[bool, ...]:
    """A sheet with a column that was asked for goes before one that only has years, and that before one of notes."""
    known = [name for name in table.names.values() if recognises(name)]
    has_numbers = any(is_number(cell) for row in table.rows for cell in table.sheet.rows[row])
    return not all(map(names_time, known)), bool(known), has_numbers


def _find(sheet: Sheet, recognises: Recognises) -> Columns | None:
    rows = [row for row, cells in enumerate(sheet.rows) if cells and not is_comment(cells[0])]
    if not rows:
        return None
    top = _top_row(sheet, rows, recognises)
    has_header = _is_header(sheet.rows[top], recognises)
    header_row, header = (top, sheet.rows[top]) if has_header else _commented_header(sheet, top) or (None, [])
    body = [row for row in rows if row >= top and sheet.rows[row] != header]
    if not body:
        return None
    names = {at: name for at, name in enumerate(header) if name}
    if header_row is None:
        names = {at: str(at + 1) for at in sorted({at for row in body for at, c in enumerate(sheet.rows[row]) if c})}
    decimal = decimal_mark(without_percent(cell) for row in body for cell in sheet.rows[row])
    return Columns(sheet, header_row, names, max(len(header), max(names) + 1), body, decimal)


def _is_header(cells: list[str], recognises: Recognises) -> bool:
    """Names are not numbers, unless they follow a known one, as months may follow "year"."""
    return recognises(cells[0]) or not any(is_number(cell) or isinstance(cell, BareFormula) for cell in cells)


def _top_row(sheet: Sheet, rows: list[int], recognises: Recognises) -> int:
    """The header, or the first row of a table without one."""
    filled = {row: sum(map(bool, sheet.rows[row])) for row in rows}
    usual = max(Counter(filled.values()).most_common(), key=lambda pair: pair[::-1])[0]

    widest = max((filled[row] for row in rows if is_number(next(filter(None, sheet.rows[row])))), default=usual)

    def is_wide(row: int) -> bool:
        cells = sheet.rows[row]
        # A title fills fewer cells than the table, or any number where spaces divide them.
        if sheet.separator == " " and filled[row] > widest:
            return False
        row_numbers = sheet.separator is not None and not cells[0]  # R and pandas leave them unnamed
        is_data = is_number(cells[0]) and sum(map(is_number, cells)) > 1
        return filled[row] + row_numbers >= usual or is_data or (filled[row] > 1 and any(map(recognises, cells)))

    wide = [row for row in rows[:_HEADER_WITHIN] if is_wide(row)] or rows
    headers = [row for row in wide if not any(map(is_number, sheet.rows[row]))]
    best = max(headers, key=lambda row: sum(map(recognises, sheet.rows[row])), default=wide[0])
    return best if any(map(recognises, sheet.rows[best])) else wide[0]


def _commented_header(sheet: Sheet, top: int) -> tuple[int, list[str]] | None:
    """The names in a last comment such as "# year mean unc", as NumPy and many data centres write them."""
    for row in reversed(range(top)):
        if not sheet.rows[row] or not any(character.isalnum() for cell in sheet.rows[row] for character in cell):
            continue
        first, *rest = sheet.rows[row]
        names = [first.lstrip("# "), *rest] if first.strip("#") or sheet.separator != " " else rest
        return (row, names) if is_comment(first) and len(names) == len(sheet.rows[top]) > 1 else None
    return None


def check_names_differ(table: Columns, positions: list[int]) -> None:
    """Refuse a table in which one of these columns shares its name with another."""
    counts = Counter(map(fold, table.names.values()))
    for name in (name for at, name in table.names.items() if at in positions and counts[fold(name)] > 1):
        raise InputError(f"{table.sheet.source} has two columns called {name!r}. Rename one.")


def no_header(table: Columns) -> InputError:
    return InputError(
        f"{table.sheet.place(table.rows[0])}: expected a different name for each column, above its values."
    )
