"""The words that people use in the headers and cells of field data."""

import re
import unicodedata
from functools import lru_cache

from abm._files.cells import fold, words_in

_MIGRANT = {"migrant", "migrants", "migratory", "migrating", "migrated", "migr", "mig", "migs", "anadromous"}
_RESIDENT = {"resident", "residents", "sedentary", "res", "nonmigrant", "nonmigrants", "nonmigratory"}
_PERCENT = {"percent", "percentage", "pct", "perc"}
_SHARE = {"proportion", "prop", "share", "fraction", "frac", "frequency", "freq", *_PERCENT}
_TOTAL = {"n", "total", "tagged", "marked", "collared", "tracked", "sampled", "animals", "individuals", "count"}
_GROUP = {"population", "pop", "subpopulation", "site", "stream", "river", "lake", "location", "locality"}
_GROUP |= {"herd", "colony", "area", "region", "group"}
_STATUS = {"status", "strategy", "behaviour", "behavior", "tactic", "phenotype"}
_FILLER = {"of", "the", "in", "is", "no", "nr", "num", "number", "observed"}


def letters(text: str) -> str:
    """A name without its accents, spaces and punctuation. Site 1.1 is still not site 11."""
    return re.sub(r"(?<!\d)[\W_]|[\W_](?!\d)", "", unicodedata.normalize("NFKD", fold(text)))


def column_role(header: str) -> str | None:
    """What a header names: "group", "status", "migrants", "residents", "total", "share" or nothing known."""
    words = words_in(header) - _FILLER
    rest = words - _MIGRANT - _RESIDENT
    strategy = strategy_named(header)
    if words & _GROUP and words <= _GROUP | {"name", "id", "code", "study"}:
        return "group"
    if words & _STATUS and rest <= _STATUS | {"migration", "movement"}:
        return "status"
    if words == {"f"} or (strategy and rest in ({"p"}, {"f"})):
        return "share"
    if rest & _SHARE and rest <= _SHARE | {"f", "less", "least", "common", "minority"}:
        # A bare "frequency" is as often a count.
        return "share" if strategy or words - {"frequency", "freq"} else None
    if strategy and rest <= _TOTAL:
        return f"{strategy}s"
    if words and (words <= _TOTAL or words - {"n", "total"} == {"sample", "size"}):
        return "total"
    return None


def strategy_named(header: str) -> str | None:
    """The one strategy that a header names, if it names just one."""
    words = words_in(header)
    migrant, resident = bool(words & _MIGRANT), bool(words & _RESIDENT)
    return None if migrant == resident else "migrant" if migrant else "resident"


def says_percent(header: str) -> bool:
    return bool(words_in(header) & _PERCENT)


def says_how_many(header: str) -> bool:
    """Whether a column beside a status may say how many animals each row stands for."""
    words = words_in(header) - {"of", "no"}
    counting = {"n", "count", "number", "total", "animals", "individuals", "frequency", "freq"}
    return bool(words) and words <= counting


@lru_cache(maxsize=2**16)
def status_key(cell: str) -> str:
    """A status in the form in which it is looked up: 1.0 and 1,0 are 1."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", fold(cell))


def yes_or_no(cell: str) -> bool | None:
    key = status_key(cell)
    return True if key in ("1", "yes", "y", "true") else False if key in ("0", "no", "n", "false") else None


def strategy_of(cell: str) -> str | None:
    """The strategy that a status cell spells out."""
    word = re.sub(r"^non[\W_]+", "non", fold(cell))
    return "migrant" if word in {"m", *_MIGRANT} else "resident" if word in {"r", *_RESIDENT} else None
