"""The sheets of a workbook, as rows of text.

openpyxl reads .xlsx. calamine reads the other kinds only, because it turns formulas without values into empty cells,
knows no percentages, and ends the process when a filled cell lies far from the rest.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

from abm._errors import InputError
from abm._files.cells import BareFormula, StoredNumber, as_cell
from abm._files.text import MAX_BYTES

_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_MOST_CELLS = 20_000_000
_ODS_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_STRICT = re.compile(rb"(?<=[\"'])http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument)/")

Rows = list[list[str]]


class Tab(NamedTuple):
    name: str
    visible: bool
    read: Callable[[], Rows]  # only when asked, since one sheet is usually enough


class _Unseen(NamedTuple):
    """What calamine overlooks in a sheet of an .ods file."""

    merged: list[tuple[int, int, int]]  # top, bottom and column
    formulas: list[tuple[int, int, str]]  # row, column, and what stands there if there is no value


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


def open_workbook(content: bytes, source: str) -> list[Tab]:
    with _reading(source):
        if content.startswith(_ZIP):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                if sum(part.file_size for part in archive.infolist()) > 4 * MAX_BYTES:
                    raise InputError(f"{source} is too large. Copy the table to a new workbook, or save it as CSV.")
                if "xl/workbook.xml" in archive.namelist():
                    settings = archive.read("xl/workbook.xml")
                    return _xlsx_tabs(_not_strict(archive) if _STRICT.search(settings) else content, source, settings)
                if "content.xml" in archive.namelist():
                    return _other_tabs(content, source, _look_through_ods(archive.read("content.xml"), source))
        return _other_tabs(content, source, {})


@contextmanager
def _reading(source: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which hold no data
            yield
    except (InputError, ImportError, MemoryError):
        raise
    except BaseException as error:
        # The libraries let through whatever their zip and XML readers raise, and a panic in Rust is no Exception.
        if isinstance(error, KeyboardInterrupt | SystemExit):
            raise
        raise InputError(
            f"{source} is damaged, is locked, or is not a workbook. Save it as .xlsx or CSV, without a password."
        ) from None


def _not_strict(archive: zipfile.ZipFile) -> bytes:
    """Strict Open XML holds its cells as any .xlsx does, under names of its own that openpyxl does not know."""
    with zipfile.ZipFile(usual := io.BytesIO(), "w") as copy:
        for name in archive.namelist():
            copy.writestr(name, _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", archive.read(name)))
    return usual.getvalue()


def _xlsx_tabs(content: bytes, source: str, settings: bytes) -> list[Tab]:
    from openpyxl import load_workbook

    # One reading has the values and merged cells. The other has the formulas, and passes lightly over empty cells.
    values = load_workbook(io.BytesIO(content), data_only=True)
    formulas = load_workbook(io.BytesIO(content), read_only=True)
    # Some programs store 0 for every formula, and ask Excel to calculate when it opens the file.
    zero_is_bare = bool(re.search(rb'fullCalcOnLoad="(1|true)"', settings))
    return [
        Tab(page.title, page.sheet_state == "visible", partial(_xlsx_rows, page, written, zero_is_bare, source))
        for page, written in zip(values.worksheets, formulas.worksheets, strict=True)
    ]


def _xlsx_rows(page: Any, written: Any, zero_is_bare: bool, source: str) -> Rows:
    rows: Rows = []
    with _reading(source):
        written.reset_dimensions()  # the stated size is often wrong, and counts cells that are only formatted
        for cell in (cell for row in written.iter_rows() for cell in row if cell.value is not None):
            stored = page.cell(cell.row, cell.column)
            # A formula that gives "" has no value either, but has the type of text.
            no_value = stored.data_type == "n" and (stored.value is None or (zero_is_bare and stored.value == 0))
            text = BareFormula("=…") if cell.data_type == "f" and no_value else _xlsx_text(stored)
            _put(rows, cell.row - 1, cell.column - 1, text)
    _fill_merged(rows, ((area.min_row - 1, area.max_row - 1, area.min_col - 1) for area in page.merged_cells.ranges))
    return rows


def _xlsx_text(cell: Any) -> str:
    if type(cell.value) in (int, float) and "%" in cell.number_format:
        # Excel stores 45% as 0.45, unless the sign is quoted and so only an ornament.
        literal = any(mark in cell.number_format for mark in ('%"', "\\%"))
        return StoredNumber(f"{cell.value * (1 if literal else 100):.15g}%")
    return as_cell(cell.value)


def _other_tabs(content: bytes, source: str, unseen: dict[str, _Unseen]) -> list[Tab]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return [
        Tab(
            page.name,
            page.visible == SheetVisibleEnum.Visible,
            partial(_other_rows, book, page.name, source, unseen.get(page.name)),
        )
        for page in book.sheets_metadata
        if page.typ == SheetTypeEnum.WorkSheet
    ]


def _other_rows(book: Any, name: str, source: str, unseen: _Unseen | None) -> Rows:
    from python_calamine import CellError

    rows: Rows = []
    with _reading(source):
        page = book.get_sheet_by_name(name, load_merged_cells=unseen is None)
        for row, values in enumerate(page.to_python(skip_empty_area=False, preserve_errors=True)):
            for column, value in enumerate(values):
                if value != "":
                    _put(rows, row, column, value.value if isinstance(value, CellError) else as_cell(value))
    if unseen is None:
        unseen = _Unseen([(top, bottom, left) for (top, left), (bottom, _) in page.merged_cell_ranges], [])
    for row, column, text in unseen.formulas:
        _put(rows, row, column, text)
    _fill_merged(rows, unseen.merged)
    return rows


def _look_through_ods(content: bytes, source: str) -> dict[str, _Unseen]:
    """It also refuses a far cell, since calamine takes memory for the whole rectangle round the filled ones."""
    from xml.etree.ElementTree import fromstring

    found = {}
    for table in fromstring(content).iter(f"{_ODS_TABLE}table"):
        unseen = found[table.get(f"{_ODS_TABLE}name", "")] = _Unseen([], [])
        bottom = width = 0
        for row in table.iter(f"{_ODS_TABLE}table-row"):
            top, bottom, right = bottom, bottom + int(row.get(f"{_ODS_TABLE}number-rows-repeated", 1)), 0
            for cell in row:
                said = {name.rpartition("}")[2]: value for name, value in cell.attrib.items()}
                left, right = right, right + int(said.get("number-columns-repeated", 1))
                if said.keys() & {"value-type", "formula"} and bottom * (width := max(width, right)) > _MOST_CELLS:
                    raise InputError(
                        f"{source} has filled cells as far as row {bottom} and column {width}, which is too large. "
                        "Clear the stray cells, or save it as .xlsx."
                    )
                if "number-rows-spanned" in said:
                    unseen.merged.append((top, top + int(said["number-rows-spanned"]) - 1, left))
                # An error is kept only as the text that the cell shows, and an empty result as an empty paragraph.
                if "formula" in said and ("value-type" not in said or "error" in said.values()):
                    text = as_cell("".join(cell.itertext())) if len(cell) else BareFormula("=…")
                    unseen.formulas.extend((at, to, text) for at in range(top, bottom) for to in range(left, right))
    return found


def _put(rows: Rows, row: int, column: int, text: str) -> None:
    if text:
        rows.extend([] for _ in range(len(rows), row + 1))
        rows[row].extend([""] * (column + 1 - len(rows[row])))
        rows[row][column] = text


def _fill_merged(rows: Rows, areas: Iterable[tuple[int, int, int]]) -> None:
    """A cell merged downwards, such as a population's name, speaks for each of its rows."""
    for top, bottom, column in areas:
        if top < len(rows) and column < len(rows[top]):
            for row in range(top + 1, min(bottom + 1, len(rows))):
                _put(rows, row, column, rows[top][column])
