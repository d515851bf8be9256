"""The cells of a table, which are all text, and the words in them that mean the same in any table."""

import re
import unicodedata
from functools import lru_cache

_INVISIBLE = dict.fromkeys(map(ord, "\x1b\ufeff\u200b\u200e\u200f\u2060"))
_MISSING = {"", "na", "n/a", "n.a.", "nan", "#n/a", "<na>", "null", "-", "–", "—", "."}
_SUMMARY = re.compile(
    r"(grand |sub-?)?totals?\b.*|.* total|(sum|summe|gesamt|all|overall|pooled|combined|mean|average)\W*"
    r"|all (populations|sites|streams|rivers|areas|herds|groups|years)\b.*"
)


class StoredNumber(str):
    """A cell that was a number and not text, so that its point is surely a decimal point."""


class BareFormula(str):
    """A formula that was saved without its value."""


def as_cell(value: object) -> str:
    """A value of a workbook or data frame as text."""
    if isinstance(value, float):
        return StoredNumber(f"{value:.15g}")
    return "" if value is None else trim(str(value))


def trim(cell: str) -> str:
    """A cell without invisible characters, and with single plain spaces between its words."""
    return " ".join(cell.translate(_INVISIBLE).split())


@lru_cache(maxsize=2**16)  # a long table has few different cells
def fold(text: str) -> str:
    """What is left of a name once letter case, spacing and the way accents are stored are ignored."""
    return unicodedata.normalize("NFKC", trim(text)).casefold()


def words_in(heading: str) -> set[str]:
    """The folded words of a heading, however they are joined: AnimalID, animal_id or "Animal #"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).replace("%", " percent ").replace("#", " number ")
    return set(re.findall(r"[^\W_]+", re.sub(r"non[\W_]+", "non", fold(spaced))))


def is_missing(cell: str) -> bool:
    return fold(cell) in _MISSING


def is_summary(label: str) -> bool:
    return bool(_SUMMARY.fullmatch(fold(label)))
