"""A yearly series from a file: its years put in order, and what is missing found."""

import re
import warnings
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from abm._errors import InputError, ScenarioError, suggest, wrong
from abm._files.cells import fold, is_missing, is_summary
from abm._files.columns import Columns, check_names_differ, no_header, read_columns, reading
from abm._files.numbers import is_number
from abm._files.years import CALENDAR, holds_years, names_time, names_years, year_in
from abm._settings.schema import Change, Covariate

_RECORDED = range(1500, 2301)  # numbers that may be years though no heading says so


@dataclass(frozen=True)
class Series:
    """One value for every year from `first_year` on."""

    first_year: int  # as the file has it; where it has no years, its rows count from 0
    values: tuple[float, ...]
    year_heading: str | None = None  # None without a column of years

    @property
    def by_calendar(self) -> bool:
        return self.first_year in CALENDAR


class _Entry(NamedTuple):
    year: int
    row: int
    value: float | None


def stated_series(stated: Change | Covariate, where: str, folder: Path, since: int | None = None) -> Series:
    """As it is listed, or from its file. Before the calendar year `since`, a file may have gaps."""
    if stated.values is not None and stated.entries().keys() & {"file", "column", "sheet"}:
        raise ScenarioError(
            f"{where}: this series has its values already, so it takes no file, column or sheet. A file is read once, "
            "when the scenario is loaded: to compare files or columns, load it once for each."
        )
    if stated.values is not None:
        return Series(0, stated.values)
    if stated.file is None:
        raise ScenarioError(f'{where}: a series takes either values = [...] or file = "name.csv". Give one of them.')
    series = read_series(folder / stated.file, where, column=stated.column, sheet=stated.sheet, since=since)
    if series.by_calendar and stated.first_year not in (None, series.first_year):
        raise wrong(f"{where}.first_year", stated.first_year, f"the file begins in {series.first_year}. Remove it.")
    return series


def dates_in(written: dict[str, Any], folder: Path) -> set[int]:
    """The calendar years in which the covariates, and the series that say no other year, of a sound scenario begin."""
    tables, dates = written.get("environment", {}), set()
    changes = [Change.read(each) for each in tables.get("changes", {}).values()]
    stated: list[Change | Covariate] = [each for each in changes if each.year is None or each.first_year]
    for each in stated + [Covariate.read(each) for each in tables.get("covariates", {}).values()]:
        series = stated_series(each, "environment", folder) if each.file else Series(0, ())
        dates.add(series.first_year if series.by_calendar else each.first_year)
    return {date for date in dates if date is not None}


def needs_a_first_year(dates: set[int]) -> ScenarioError:
    return ScenarioError(
        f"first_year: this key is needed, as the data begin in {min(dates)} and {max(dates)}. Give the calendar year "
        "of year 0, above the first [table]."
    )


def read_series(
    path: Path, where: str, *, column: str | None = None, sheet: str | None = None, since: int | None = None
) -> Series:
    """`where` is the dotted key of the table that holds `file`, `column` and `sheet`."""

    def recognises(heading: str) -> bool:
        return names_time(heading) or (column is not None and fold(heading) == fold(column) and not is_number(heading))

    with reading(f"{where}.file"):
        table = read_columns(path, recognises, sheet)
        years = _year_column(table, column)
        if years is None and table.header_row is None:
            raise no_header(table)
        values = _value_column(table, years, column, where)
        check_names_differ(table, [at for at in (years, values) if at is not None])
        entries = _by_row(table, values) if years is None else _by_year(table, years, values)
        heading = None if years is None else table.names.get(years, "")
        return _without_missing(
            table, values, entries, where, heading, since if entries and entries[0].year in CALENDAR else None
        )


def _year_column(table: Columns, column: str | None) -> int | None:
    if table.width == 1:
        return None
    free = {at: name for at, name in table.names.items() if column is None or fold(name) != fold(column)}
    found = [at for at, name in free.items() if fold(name) == "year"]
    found += [at for at, name in free.items() if names_years(name) and holds_years(name, table.peek(at))]
    found += [at for at, name in free.items() if holds_years(name, table.peek(at))]
    unnamed = [0] if 0 not in table.names else []  # the index of a data frame
    found += [at for at in (*unnamed, *free) if _runs_like_years(table.peek(at))]
    return found[0] if found else None


def _runs_like_years(cells: list[str]) -> bool:
    """Counts of 1,800 or 2,000 animals do not move by one from row to row."""
    years = [year for year in map(year_in, cells) if year is not None]
    steps = [abs(later - year) for year, later in pairwise(sorted(set(years)))]
    mostly = 2 * len(years) > len(cells) and all(year in _RECORDED for year in years)
    return mostly and bool(steps) and 2 * steps.count(1) >= len(steps)


def _value_column(table: Columns, years: int | None, column: str | None, where: str) -> int:
    others = {at: name for at, name in table.names.items() if at != years}
    source = table.sheet.source
    if not others:
        raise InputError(f"{source} has years, but no column of values. Add one.")
    if column is not None:
        for at in (at for at, name in others.items() if fold(name) == fold(column)):
            return at
        raise wrong(f"{where}.column", column, f"name a column of {source}. {suggest(column, others.values())}")
    candidates = [at for at in others if not _holds_remarks(table.peek(at))] or list(others)
    if len(candidates) == 1:
        return candidates[0]
    if years is not None:  # choosing a column would not help a file of months
        _check_years_differ(table, years, _dated_rows(table, years, list(others)))
    raise ScenarioError(
        f"{where}.column: this key is needed, to name a column of {source}. {suggest('', others.values())}"
    )


def _holds_remarks(cells: list[str]) -> bool:
    written = [cell for cell in cells if not is_missing(cell)]
    return bool(written) and all(cell[0].isalpha() for cell in written)


def _by_row(table: Columns, values: int) -> list[_Entry]:
    sheet = table.sheet
    if fold(name := table.names[values]) == "year" or holds_years(name, table.peek(values)):
        raise InputError(f"{sheet.source} has years, but no column of values. Add one.")
    rows = table.rows
    *labels, last = table.peek(0)
    if is_summary(last) and last not in labels:
        raise InputError(f"{sheet.place(rows[-1])}: {last!r} seems to sum up the years. Remove the row, or rename it.")
    for row in range(table.header_row or 0, rows[-1]):
        if not sheet.rows[row]:
            raise InputError(f"{sheet.place(row)} is empty, and each row is a year. Fill it in, or remove it.")
    return [_Entry(year, row, _value(table, row, values)) for year, row in enumerate(rows)]


def _by_year(table: Columns, years: int, values: int) -> list[_Entry]:
    dated = _dated_rows(table, years, [values])
    _check_years_differ(table, years, dated)
    return [_Entry(year, row, _value(table, row, values)) for year, row in dated]


def _dated_rows(table: Columns, years: int, values: list[int]) -> list[tuple[int, int]]:
    """Each year with its row, in order. Units, footnotes and means have no year, and are passed over."""
    dated = []
    for row in table.rows:
        cells, label = table.sheet.rows[row], table.sheet.cell(row, years)
        is_prose = not is_number(label) and not any(is_number(table.sheet.peek(row, at)) for at in values)
        year = year_in(label)
        if is_summary(label or next(filter(None, cells))) or (is_prose and (year is None or label.count(" ") > 2)):
            continue
        if year is None:
            raise InputError(
                f"{table.place(row, years)}: {label!r} is not a year. Write it as in 2001 or 2001-03-15, or remove "
                "the row."
            )
        dated.append((year, row))
    return sorted(dated)


def _check_years_differ(table: Columns, years: int, dated: list[tuple[int, int]]) -> None:
    for (year, row), (later, other) in pairwise(dated):
        if year == later:
            raise InputError(
                f"{table.place(other, years)}: the years repeat, as {year} is in {table.sheet.row_name(row)} too. A "
                "series has one row a year. Keep one month or site, or take each year's mean."
            )


def _value(table: Columns, row: int, position: int) -> float | None:
    cell, number = table.cell(row, position), table.number(row, position)
    if number is None and not is_missing(cell):
        raise InputError(f"{table.place(row, position)}: {cell!r} is not a number. Correct it.")
    return number


def _missing_codes(values: list[float]) -> set[float]:
    """The values that stand for none, such as -99.99. A 99 or 999 may be real, unless it is far from all the rest."""
    nines = {value for value in values if re.fullmatch(r"-?99+(\.9+)?|-9\.9+", f"{value:.15g}")}
    sure = {value for value in nines if value < 0 and f"{value:.15g}".count("9") > 2}
    rest = [value for value in values if value not in nines and abs(value) < 1e20]
    largest = max(map(abs, rest), default=float("inf"))
    far = {value for value in nines if abs(value) > 5 * largest or value < 0 <= min(rest, default=-1)}
    return sure | far | {value for value in values if abs(value) >= 1e20}


def _without_missing(
    table: Columns, position: int, entries: list[_Entry], where: str, year_heading: str | None, since: int | None
) -> Series:
    """Missing values at the ends only shorten a series. One in the middle would have to be made up."""
    codes = _missing_codes([entry.value for entry in entries if entry.value is not None])
    known = {year: value for year, _, value in entries if value is not None and value not in codes}
    if not known:
        raise InputError(f"{table.sheet.source}, column {table.names[position]} has no values. Fill it in.")
    after_gaps = [later for year, later in pairwise(known) if year + 1 < later <= (since or 0)]
    known = {year: value for year, value in known.items() if year >= max(after_gaps, default=year)}
    first, last, rows = min(known), max(known), {entry.year: entry.row for entry in entries}

    def shown(year: int) -> str:
        cell = table.sheet.peek(rows[year], position)
        return repr(cell) if cell else "an empty cell"

    for year, later in pairwise(known):
        gap = f"year {year + 1}" if later == year + 2 else f"the years {year + 1} to {later - 1}"
        if later > year + 1:
            found = table.sheet.source + " has no row for"
            if year + 1 in rows:
                found = f"{table.place(rows[year + 1], position)}: {shown(year + 1)} marks a missing value, in"
            raise InputError(f"{found} {gap}. A series can have no gap. Fill it in, or keep the years on one side.")
    if dropped := [year for year in rows if year not in known and year >= (since or 0)]:
        marks = ", ".join(dict.fromkeys(map(shown, dropped)))
        span = f"row {rows[first] + 1} to row {rows[last] + 1}" if year_heading is None else f"{first} to {last}"
        warnings.warn(
            f"{where}.file: {table.sheet.source}, column {table.names[position]}: left out {len(dropped)} missing "
            f"value{'s' * (len(dropped) > 1)} at the ends ({marks}). The series runs from {span}.",
            stacklevel=1,
        )
    return Series(first, tuple(known.values()), year_heading)
