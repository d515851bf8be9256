"""Counts and shares in the cells of a table. Each error names its row and column."""

from abm._analysis.field.table import Table
from abm._analysis.field.words import says_percent
from abm._errors import DataError, InputError
from abm._files.cells import is_missing
from abm._files.numbers import decimal_mark, may_be_thousands, parse_number, without_percent

_MOST_ANIMALS = 10**12


class Numbers:
    def __init__(self, table: Table, rows: list[int]) -> None:
        self.table, self.rows = table, rows
        cells = (table.cell(row, role) for row in rows for role in table.columns if role not in ("group", "animal"))
        self.decimal = decimal_mark(map(without_percent, cells))

    def _error(self, row: int, role: str, problem: str) -> DataError:
        return DataError(f"{self.table.place(row, role)}: {self.table.cell(row, role)!r} {problem}")

    def _number(self, row: int, role: str, text: str, decimal: str | None) -> float:
        try:
            number = parse_number(text, decimal=decimal)
        except InputError as error:
            raise DataError(f"{self.table.place(row, role)}: {error}") from None
        if number is None:
            raise self._error(row, role, "is not a number. Correct it, or write NA if it is not known.")
        return number

    def count(self, row: int, role: str) -> int | None:
        cell = self.table.cell(row, role)
        if is_missing(cell):
            return None
        if may_be_thousands(cell) and self.decimal is None:
            raise self._error(row, role, "could have a decimal or a thousands mark. Write it in digits only.")
        number = None if cell.endswith("%") else self._number(row, role, cell, self.decimal)
        if number is None or not (0 <= number <= _MOST_ANIMALS and number.is_integer()):
            raise self._error(row, role, "is not a count of animals. If the column holds shares, name it with --share.")
        return int(number)

    def shares(self) -> dict[int, tuple[float, float]]:
        """For each row that has one, the share from 0 to 1, and how far rounding may have moved it."""
        cells = {row: cell for row in self.rows if not is_missing(cell := self.table.cell(row, "share"))}
        # No share runs to thousands, so a comma is a decimal mark.
        values = {
            row: self._number(row, "share", without_percent(cell), "," if "," in cell else ".")
            for row, cell in cells.items()
        }
        percent = says_percent(self.table.heading("share"))
        unsigned = [row for row, cell in cells.items() if not cell.endswith("%") and values[row] > 0]
        if percent and unsigned and max(values[row] for row in unsigned) <= 1:
            raise self._error(
                unsigned[0],
                "share",
                "could be a percentage, as the header says, or a proportion, as no value is above 1. "
                "Add % to the cells, or head the column 'proportion'.",
            )
        shares = {}
        for row, cell in cells.items():
            whole = 100 if percent or cell.endswith("%") else 1
            if not 0 <= values[row] <= whole:
                hint = "For percentages, put % in the header." if whole == 1 else "Correct it."
                raise self._error(row, "share", f"does not lie from 0 to {whole}. {hint}")
            digits, _, exponent = f"{values[row]:.12g}".partition("e")
            last_place = min(int(exponent or 0) - len(digits.partition(".")[2]), 0)
            # Trailing zeros get lost, so 0.4 stands for 0.40. The floor allows for 32-bit floats.
            shares[row] = values[row] / whole, min(max(10.0**last_place / whole / 2, 1e-7), 0.005)
        return shares
