"""The one reader of tables. Text files, workbooks and data frames all become sheets of text."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from abm._errors import InputError, suggest
from abm._files.cells import BareFormula, as_cell, fold
from abm._files.delimited import read_rows
from abm._files.text import MAX_BYTES, read_bytes
from abm._files.workbooks import is_workbook, open_workbook

BARE_FORMULA = (
    "is a formula with no stored value. Open the workbook in Excel or LibreOffice, recalculate it, and save it again."
)


@dataclass(frozen=True)
class Sheet:
    source: str  # for messages
    rows: list[list[str]]  # of any length
    separator: str | None = None  # of a text file
    index: list[str] | None = None  # a data frame's row labels

    def row_name(self, row: int) -> str:
        if self.index is None:
            return f"row {row + 1}"
        return f"row {self.index[row - 1]}" if row else "header"

    def place(self, row: int) -> str:
        return f"{self.source}, {self.row_name(row)}"

    def peek(self, row: int, position: int) -> str:
        """A cell that is only looked at, to learn what its column holds."""
        cells = self.rows[row]
        return cells[position] if position < len(cells) else ""

    def cell(self, row: int, position: int) -> str:
        """A cell whose value is used."""
        if isinstance(cell := self.peek(row, position), BareFormula):
            raise InputError(f"{self.place(row)}: cell {position + 1} {BARE_FORMULA}")
        return cell

    def check_width(self, row: int, width: int) -> None:
        """In a text file, a cell too many or too few moves the rest of the row into other columns."""
        cells = self.rows[row]
        if self.separator and any(cells[width:]):
            comma = " Is there a decimal comma? Use a point." * (self.separator == ",")
            raise InputError(
                f"{self.place(row)} has more cells than the header.{comma} Give every column a name, and put "
                "quotation marks around a cell that holds the separator."
            )
        if self.separator == " " and 1 < len(cells) < width:
            raise InputError(
                f"{self.place(row)} has {len(cells)} cells for {width} columns, and spaces do not show which is "
                "missing. Write NA in its place."
            )


def is_comment(cell: str) -> bool:
    """Whether a row's first cell starts a comment. #1 is a label, and #N/A and #### are a spreadsheet's values."""
    return cell.startswith("#") and not re.fullmatch(r"#[A-Z\d#][^a-z\s]*", cell)


def read_sheets(path: Path, sheet: str | None = None, *, max_bytes: int = MAX_BYTES) -> Iterator[Sheet]:
    """The one table of a text file, or a workbook's visible sheets in order, or just the one named."""
    content = read_bytes(path, max_bytes=max_bytes)
    if not is_workbook(content):
        if sheet is not None:
            raise InputError(f"{path.name} is not a workbook, so it has no sheet {sheet!r}. Name no sheet.")
        yield Sheet(path.name, *read_rows(path, max_bytes=max_bytes))
        return
    tabs = open_workbook(content, path.name)
    chosen = [tab for tab in tabs if (tab.visible if sheet is None else fold(tab.name) == fold(sheet))]
    if sheet is not None and not chosen:
        raise InputError(f"{path.name} has no sheet {sheet!r}. {suggest(sheet, (tab.name for tab in tabs))}")
    for tab in chosen:
        yield Sheet(f"{path.name}, sheet {tab.name!r}", tab.read())


def several_fit(sheets: list[Sheet], remedy: str) -> InputError:
    return InputError(
        f"More than one sheet could hold the table: {'; '.join(each.source for each in sheets)}. {remedy}"
    )


def sheet_of_frame(frame: Any) -> Sheet:
    labels = [as_cell(label) for label in frame.index]
    # An index that is named, or is not numbers, is a column like the others.
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(drop=set(frame.index.names) <= set(frame.columns), allow_duplicates=True)
    cells = frame.astype(object).where(frame.notna(), None)
    rows = [frame.columns, *cells.itertuples(index=False, name=None)]
    return Sheet("The DataFrame", [[as_cell(value) for value in row] for row in rows], index=labels)
