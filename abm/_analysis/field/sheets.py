"""Text files, workbooks and data frames, all turned into rows of text."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from abm._errors import DataError, InputError, suggest
from abm._files import MAX_BYTES, read_bytes, read_rows, trim

_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_SAVE_AGAIN = "Save it as .xlsx or CSV, without a password."


class StoredNumber(str):
    """A cell that was a number and not text, so that its point is surely a decimal point."""


@dataclass(frozen=True)
class Sheet:
    source: str
    rows: list[list[str]]
    is_text: bool = False
    index: list[str] | None = None  # a data frame's row labels

    def row_name(self, row: int) -> str:
        if self.index is None:
            return f"row {row + 1}"
        return f"row {self.index[row - 1]}" if row else "header"


def load_sheets(data: Any, sheet: str | None) -> Iterator[Sheet]:
    """The one table of a text file or data frame, or a workbook's visible sheets in order."""
    if hasattr(data, "itertuples"):
        source = "The DataFrame"
        only = _from_frame(data, source)
    elif isinstance(data, Path):
        source = data.name
        try:
            content = read_bytes(data)
            if content.startswith(_OLD_EXCEL):
                raise DataError(f"{source} is an old or locked Excel file. {_SAVE_AGAIN}")
            if content.startswith(_ZIP):
                yield from _from_workbook(content, source, sheet)
                return
            only = Sheet(source, read_rows(data), is_text=True)
        except InputError as error:
            raise DataError(str(error)) from None
    else:
        raise DataError(f"Give the path of a file or a pandas DataFrame, not a {type(data).__name__}.")
    if sheet is not None:
        raise DataError(f"{source} is not a workbook, so it has no sheet {sheet!r}. Leave out --sheet.")
    yield only


def _text(value: Any) -> str:
    if isinstance(value, float):
        return StoredNumber(f"{value:.15g}")
    return "" if value is None else trim(str(value))


def _from_frame(frame: Any, source: str) -> Sheet:
    labels = [_text(label) for label in frame.index]
    # An index that is named, or is not numbers, holds the populations.
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(drop=set(frame.index.names) <= set(frame.columns), allow_duplicates=True)
    cells = frame.astype(object).where(frame.notna(), None)
    rows = [frame.columns, *cells.itertuples(index=False, name=None)]
    return Sheet(source, [[_text(value) for value in row] for row in rows], index=labels)


def _from_workbook(content: bytes, source: str, wanted: str | None) -> Iterator[Sheet]:
    pages = _open_workbook(content, source).worksheets
    if wanted is None:
        chosen = [page for page in pages if page.sheet_state == "visible"]
    else:
        chosen = [page for page in pages if trim(page.title).casefold() == trim(wanted).casefold()]
        if not chosen:
            raise DataError(f"{source} has no sheet {wanted!r}. {suggest(wanted, (p.title for p in pages))}")
    for page in chosen:
        if page.max_row * page.max_column > MAX_BYTES:
            raise DataError(f"{source}: sheet {page.title!r} is too large. Copy the table to a new workbook.")
        rows = [[_cell_text(cell) for cell in row] for row in page.iter_rows()]
        # A cell merged downwards, such as a population's name, speaks for each of its rows.
        for merged in page.merged_cells.ranges:
            for row in rows[merged.min_row : merged.max_row]:
                row[merged.min_col - 1] = rows[merged.min_row - 1][merged.min_col - 1]
        yield Sheet(f"{source}, sheet {page.title!r}", rows)


def _open_workbook(content: bytes, source: str) -> Any:
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            if sum(part.file_size for part in archive.infolist()) <= 4 * MAX_BYTES:
                return load_workbook(io.BytesIO(content), data_only=True)
    except Exception:  # openpyxl lets through whatever its zip and XML readers raise
        raise DataError(f"{source} is damaged or is not an .xlsx workbook. {_SAVE_AGAIN}") from None
    raise DataError(f"{source} is too large. Copy the table to a new workbook, or save it as CSV.")


def _cell_text(cell: Any) -> str:
    if type(cell.value) in (int, float) and "%" in cell.number_format:
        # Excel stores 45% as 0.45, unless the sign is quoted and so only an ornament.
        literal = any(mark in cell.number_format for mark in ('%"', "\\%"))
        return StoredNumber(f"{cell.value * (1 if literal else 100):.15g}%")
    return _text(cell.value)
