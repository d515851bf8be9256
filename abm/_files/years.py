"""Years, under the headings and in the forms that people give them."""

import re
from collections.abc import Iterable

from abm._files.cells import fold, is_missing, words_in

CALENDAR = range(1000, 3000)  # years that were probably meant as dates

_YEAR = {"year", "years", "yr", "yrs", "yyyy", "jahr", "année", "annee", "año", "ano", "anno", "år", "jaar", "rok"}
_YEAR |= {"vuosi"}
_DATE = {"date", "datum", "fecha", "time", "timestamp", "datetime", "season", "winter", "summer", "period", "cohort"}
_QUALIFIER = {"of", "the", "ad", "ce", "calendar", "water", "bio", "biological", "breeding", "decimal", "start"}
_QUALIFIER |= {"census", "survey", "study", "sample", "sampling", "observation", "obs", "monitoring", "tracking"}

_FORMS = [
    re.compile(form)
    for form in (
        r"([12]\d{3})(?:[.,]\d+)?",  # 2001, or a decimal year
        r"([12]\d{3}) ?[-–/._ ] ?\d{1,4}(?:[-/. ]\d{1,2}(?!\d).*)?",  # 2001/02, 2001-03-15 and any time of day
        r"([12]\d{3})(?:0[1-9]|1[0-2])(?:[0-3]\d)?",  # 200103, 20010315
        r"\d{1,2}[-/.] ?(?:\d{1,2}[-/.] ?)?([12]\d{3})(?!\d).*",  # 15/03/2001, 03/15/2001
        r"(?:\d{1,2}\w{0,2}\W*)?[^\W\d]{3}.*?(?<!\d)([12]\d{3})(?!\d).*",  # 15 Mar 2001, winter 2001/02
        r"([12]\d{3})\W*[^\W\d].*",  # 2001-Mar-15, 2001 Q1
    )
]
_DATED = re.compile(r"(\d\d?[-/.]){2}\d{2,4}|(?<!\d)(?<!\d[.,])(1[89]|20)\d\d([-–/.]\d{1,4}|\d{4})*(?!\d)")
_TWO_DIGITS = re.compile(r"(?:\d{1,2}[-/.]\d{1,2}[-/.]|(?:\d{1,2}[- ])?[a-z]{3}[- ])(\d\d)(?: \d+:.*)?")


def year_in(cell: str) -> int | None:
    """The calendar year of a year, date or season (its first), or a small whole number that counts years."""
    text = re.sub(r"^([12])[ ,.'’](?=\d{3}$)", r"\1", fold(cell))  # a spreadsheet may show 2,001
    if counted := re.fullmatch(r"(\d{1,5})(?:[.,]0{1,2})?", text):
        return int(counted[1])
    if short := _TWO_DIGITS.fullmatch(text):
        return 1969 + (int(short[1]) - 69) % 100  # as C and Python read two digits
    return next((int(found[1]) for form in _FORMS if (found := form.fullmatch(text))), None)


def without_year(cell: str) -> str:
    """What is left of a label such as "Elk, winter 2011/12" once its year or date is taken out."""
    return _DATED.sub("", cell)


def names_years(heading: str) -> bool:
    """Whether the heading can only mean years."""
    words = words_in(heading)
    return bool(words & _YEAR) and words <= _YEAR | _DATE | _QUALIFIER


def names_time(heading: str) -> bool:
    """Whether the heading may mean years, as "date" and "winter" may."""
    words = words_in(heading) - {"mm", "dd"}
    return bool(words & (_YEAR | _DATE)) and words <= _YEAR | _DATE | _QUALIFIER


def holds_years(heading: str, cells: Iterable[str]) -> bool:
    """Whether a column says in which year each row was seen. A "date" of 120 is a day, and says no such thing."""
    if not names_time(heading):
        return False
    years = [year_in(cell) for cell in cells if not is_missing(cell)]
    fitting = [year for year in years if year is not None and (names_years(heading) or year in CALENDAR)]
    return 2 * len(fitting) > len(years)
