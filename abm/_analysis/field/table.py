"""Finding the table in a sheet: its header, and what each column holds."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice

from abm._analysis.field.words import column_role, strategy_of, yes_or_no
from abm._errors import DataError, suggest
from abm._files.cells import BareFormula, fold, is_missing, is_summary
from abm._files.sheets import BARE_FORMULA, Sheet, several_fit
from abm._files.years import holds_years, names_years

_HEADER_WITHIN = 50  # rows that are not empty
_COUNTS = ("migrants", "residents", "total")
_LAYOUTS = (
    "With one row a population, name the columns with --migrants and --residents or --total, or with "
    "--share. With one row an animal, name them with --status and, for several populations, --group."
)


@dataclass
class Table:
    sheet: Sheet
    header_row: int
    columns: dict[str, int]  # role -> position
    remarks: list[str] = field(default_factory=list)  # how it was read, for the user to check

    @property
    def header(self) -> list[str]:
        return self.sheet.rows[self.header_row]

    def heading(self, role: str) -> str:
        return self.header[self.columns[role]]

    def cell(self, row: int, role: str) -> str:
        return self.sheet.cell(row, self.columns[role]) if role in self.columns else ""

    def peek(self, rows: Iterable[int], position: int) -> list[str]:
        return [self.sheet.peek(row, position) for row in rows]

    def other_columns(self) -> list[int]:
        return [position for position in range(len(self.header)) if position not in self.columns.values()]

    def year_column(self, rows: list[int]) -> int | None:
        """The column that says in which year each row was seen, even if it is also taken for the group."""
        free = [*self.other_columns(), *(at for role, at in self.columns.items() if role == "group")]
        found = [at for at in free if holds_years(self.header[at], self.peek(rows, at))]
        return min(found, key=lambda at: not names_years(self.header[at]), default=None)

    def place(self, row: int, role: str | None = None) -> str:
        column = f", column {self.heading(role)!r}" if role else ""
        return self.sheet.place(row) + column

    def skip(self, row: int, reason: str) -> None:
        self.remarks.append(f"Skipped {self.sheet.row_name(row)}: {reason}.")

    def _is_animal_of_one_herd(self, row: int) -> bool:
        """With no group, a row's first cell may be any remark, such as an "average" condition."""
        return "group" not in self.columns and strategy_of(self.cell(row, "status")) is not None

    def body(self) -> Iterator[int]:
        """The rows of data: not the empty ones, comments, repeats of the header, or totals."""
        for row in range(self.header_row + 1, len(self.sheet.rows)):
            cells = self.sheet.rows[row]
            if all(map(is_missing, cells)) or cells == self.header:
                continue
            first = next(filter(None, cells))
            if self.sheet.separator and (first == "#" or first.startswith("# ")):
                self.skip(row, "a comment")
            elif is_summary(label := self.cell(row, "group") or first) and not self._is_animal_of_one_herd(row):
                self.skip(row, f"{label!r} sums up other rows")
            else:
                self.sheet.check_width(row, len(self.header))
                yield row


def find_table(sheets: Iterable[Sheet], named: Mapping[str, str]) -> Table:
    """The table in the one sheet that holds one. `named` gives the user's own header for some roles."""
    sheets = list(sheets)
    found = [(sheet, fitting) for sheet in sheets if (fitting := list(_possible_headers(sheet, named)))]
    if not found:
        raise DataError(_why_none_fits(sheets, named))
    if len(found) > 1:
        raise several_fit([sheet for sheet, _ in found], "Name one with --sheet (sheet in Python).")
    sheet, fitting = found[0]
    # A title such as "Proportion of migrants" fits too, but the real header names more.
    row, roles = max(fitting, key=lambda fit: (len(fit[1]), sum(map(bool, sheet.rows[fit[0]])) > 1))
    return _settle(sheet, row, roles)


def _possible_headers(sheet: Sheet, named: Mapping[str, str]) -> Iterator[tuple[int, dict[str, list[int]]]]:
    widest = 0
    for row in _top(sheet):
        roles, width = _roles(sheet, row, named), sum(map(bool, sheet.rows[row]))
        # One known word is not enough below a row as wide: an "F" there is a female's sex.
        if roles and named.keys() <= roles.keys() and (named or len(roles) > 1 or widest < max(width, 2)):
            yield row, roles
        widest = max(widest, width)


def _top(sheet: Sheet) -> list[int]:
    return list(islice((row for row, cells in enumerate(sheet.rows) if any(cells)), _HEADER_WITHIN))


def _positions(header: list[str], name: str) -> list[int]:
    exact = [i for i, cell in enumerate(header) if cell == name]
    return exact or [i for i, cell in enumerate(header) if cell and fold(cell) == fold(name)]


def _below(sheet: Sheet, row: int, position: int) -> list[str]:
    """The first values under a header."""
    cells = (cells[position] for cells in sheet.rows[row + 1 : row + 200] if position < len(cells))
    return [cell for cell in cells if not is_missing(cell)]


def _roles(sheet: Sheet, row: int, named: Mapping[str, str]) -> dict[str, list[int]] | None:
    """The candidates for each role if this row is the header, or None if it cannot be."""
    header = sheet.rows[row]
    chosen = {role: _positions(header, name) for role, name in named.items()}
    if not all(chosen.values()):
        return None
    taken = {i for positions in chosen.values() for i in positions}
    found = defaultdict(list)
    initials = {"m": "migrants", "r": "residents"} if {"m", "r"} <= set(map(fold, header)) else {}
    for i, cell in enumerate(header):
        if i not in taken and (role := initials.get(fold(cell)) or column_role(cell)):
            in_percent = role in _COUNTS[:2] and any(text.endswith("%") for text in _below(sheet, row, i)[:1])
            found["share" if in_percent else role].append(i)
    roles = {**found, **chosen}

    def only(*wanted: str) -> dict[str, list[int]]:
        return {role: roles[role] for role in ("group", *wanted) if role in roles}

    counts = [role for role in _COUNTS if role in roles]
    if len(named.keys() & set(_COUNTS)) >= 2:
        counts = [role for role in _COUNTS if role in named]
    if not named.keys() & {"status", "animal"}:
        if len(counts) >= 2 and "share" not in named:
            return only(*counts)
        if "share" in roles:
            return only("share", "total")
    # A column headed "migrant" that holds yes and no is a status.
    for i in found["migrants"] + found["residents"]:
        below = _below(sheet, row, i)
        if "status" not in named and sum(yes_or_no(cell) is not None for cell in below) > len(below) / 2:
            roles["status"] = [*roles.get("status", []), i]
    if "status" in roles:
        return only("status", *(named.keys() & {"total", "animal"}))
    return None


def _settle(sheet: Sheet, row: int, roles: dict[str, list[int]]) -> Table:
    table = Table(sheet, row, {role: positions[0] for role, positions in roles.items()})
    header = table.header
    if len(set(table.columns.values())) < len(roles):
        raise DataError(f"{table.place(row)}: two options name the same column. Give each its own.")
    for role, positions in roles.items():
        names = [header[i] for i in positions]
        # With one row a population, the group is only a label.
        if len(names) > 1 and (role != "group" or "status" in roles):
            remedy = f"Choose one with --{role}." if len(set(names)) == len(names) else "Rename all but one."
            raise DataError(
                f"{table.place(row)}: the columns {', '.join(map(repr, names))} could each be the {role}. "
                f"{remedy} If this is not the table you mean, give --sheet, or --group and --status."
            )
    if "status" not in roles:
        _choose_label(table, roles.get("group", []))
    return table


def _choose_label(table: Table, candidates: list[int]) -> None:
    """Label populations by the candidate, or else the column of text, that tells most rows apart."""
    rows = [row for row in range(table.header_row + 1, len(table.sheet.rows)) if table.sheet.rows[row]]

    def labels(position: int) -> set[str]:
        return {cell for cell in table.peek(rows, position) if not is_missing(cell)}

    def is_text(position: int) -> bool:
        return sum(any(map(str.isalpha, label)) for label in labels(position)) > max(1, len(rows) / 4)

    candidates = candidates or [i for i in table.other_columns() if is_text(i)]
    if candidates:
        table.columns["group"] = max(candidates, key=lambda position: len(labels(position)))


def _why_none_fits(sheets: list[Sheet], named: Mapping[str, str]) -> str:
    reasons = []
    for sheet in sheets:
        top = [list(filter(None, sheet.rows[row])) for row in _top(sheet)]
        if not top:
            reasons.append(f"{sheet.source} is empty.")
            continue
        widest = max(map(len, top))
        header = next(cells for cells in top if len(cells) > widest / 2)
        absent = [(role, name) for role, name in named.items() if not _positions(header, name)]
        if absent:
            role, name = absent[0]
            reasons.append(f"{sheet.source} has no column {name!r} for --{role}. {suggest(name, header)}")
        else:
            hint = " Add a header if it has none." if any(map(strategy_of, header)) else ""
            reasons.append(f"{sheet.source} starts with the columns: {', '.join(header)[:600]}.{hint}")
        if any(isinstance(cell, BareFormula) for cells in top for cell in cells):
            reasons.append(f"One of its cells {BARE_FORMULA}")
    return "\n".join(["Found no table of migrants and residents.", *reasons, _LAYOUTS])
