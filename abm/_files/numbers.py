"""Numbers with decimal points or commas, and with or without grouped thousands."""

import math
import re
from collections.abc import Iterable

from abm._errors import InputError
from abm._files.cells import StoredNumber, trim

_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<group>[., '’])\d{3}((?P=group)\d{3})*((?!(?P=group))[.,]\d+)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def _tidy_number(cell: str) -> str:
    return trim(cell).replace("−", "-").replace("–", "-")


def without_percent(cell: str) -> str:
    return type(cell)(cell.removesuffix("%").strip())  # a stored number stays one


def is_number(cell: str) -> bool:
    """Whether the cell holds a number or a percentage, in any style."""
    return parse_number(without_percent(cell), decimal=".") is not None


def is_ungrouped_number(cell: str) -> bool:
    return bool(_PLAIN.fullmatch(_tidy_number(cell)))


def may_be_thousands(cell: str) -> bool:
    """Whether the cell's one point or comma could mark either decimals or thousands, as in 1.000."""
    return not isinstance(cell, StoredNumber) and bool(_EITHER.fullmatch(_tidy_number(cell)))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark, "." or ",", that these cells show beyond doubt. None if they show neither or both."""
    marks = set()
    for cell in (_tidy_number(cell) for cell in cells if not isinstance(cell, StoredNumber)):
        if _EITHER.fullmatch(cell):
            continue
        if grouped := _GROUPED.fullmatch(cell):
            marks |= {".": {","}, ",": {"."}}.get(grouped["group"], set(cell) & set(".,"))
        elif _PLAIN.fullmatch(cell):
            marks |= set(cell) & set(".,")
    return marks.pop() if len(marks) == 1 else None


def either_way(cell: str) -> InputError:
    """For a cell that may be in thousands."""
    text = _tidy_number(cell).replace(",", ".")
    decimals = f"{float(text):g}" if text.endswith("0") else f"{text}0"  # in a form that leaves no doubt
    return InputError(f"{cell!r} could mean {text.replace('.', '')} or {decimals}. Write one of those.")


def parse_number(cell: str, *, decimal: str | None = None) -> float | None:
    """The finite number in a cell, or None if it holds something else.

    Decimal commas and grouped thousands are understood. "1,234" could be either, so it raises `InputError`
    unless `decimal` is given: take that from `decimal_mark` of the column or table. "1.234" has a decimal
    point unless `decimal` is ",". The caller adds the row and column to the message.
    """
    text = _tidy_number(cell)
    decimal = "." if isinstance(cell, StoredNumber) else decimal
    if _EITHER.fullmatch(text):
        if decimal is None and "," in text:
            raise either_way(cell)
        if (decimal or ".") not in text:
            text = re.sub("[.,]", "", text)
    elif grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped["group"], "")
    if not _PLAIN.fullmatch(text):
        return None
    number = float(text.replace(",", "."))
    return number if math.isfinite(number) else None
