"""Numbers that change with the years: by a step, a ramp, or a series from a file."""

from collections.abc import Iterator
from pathlib import Path

from immutabledict import immutabledict

from abm._errors import ScenarioError, listed, wrong
from abm._scenario.series import Series, stated_series
from abm._settings.checked import plain
from abm._settings.keys import get_key, place_of, setter
from abm._settings.schema import Change, Environment, Settings

_TABLES = ("parameters", "switching", "carry_over", "inheritance", "mating")
_FIXED = {
    "inheritance.kind": "a population keeps its kind of inheritance.",
    "inheritance.loci": "a population keeps its loci.",
    "inheritance.heritability": "this is the heritability at the start; later it follows from the genes.",
    "mating.sexes": "a population keeps its sexes.",
    "mating.brood_sizes.most": "a species keeps its largest brood.",
}
_NEEDS = {"step": {"year", "to"}, "ramp": {"year", "until", "to"}, "series": {"year", "values"}}


def read_changes(settings: Settings, folder: Path) -> Environment:
    """A series is read now and kept as numbers, so that the saved scenario stands alone."""
    changes: dict[str, Change] = {}
    dates = {each.first_year for each in settings.environment.covariates.values() if each.first_year}
    for name, change in settings.environment.changes.items():
        where = f"environment.changes.{name}"
        _check_key(change.key, f"{where}.key", settings)
        if change.key in (earlier.key for earlier in changes.values()):
            raise wrong(f"{where}.key", change.key, "it changes twice. Use one series.")
        if change.kind == "series":
            series = stated_series(change, where, folder, settings.first_year if change.year is None else None)
            change = change.changed(values=series.values, file=None, column=None, sheet=None)
            if change.first_year or (settings.first_year and series.by_calendar and change.year is None):
                change = _lined_up(change, change.first_year or series.first_year, settings.first_year, where)
            elif series.by_calendar and change.in_run_years(settings.first_year) is not change:
                if change.year != series.first_year:
                    remedy = f"the file has its own years, from {series.first_year}. Remove this key to go by those."
                    raise wrong(f"{where}.year", change.year, remedy)
            elif change.year is None:
                change = change.changed(year=_first_year(series, where))
                dates |= {series.first_year} if series.by_calendar else set()
        if len(dates) > 1 and not settings.first_year:
            raise ScenarioError(
                f"{where}.year: the files begin in {min(dates)} and {max(dates)}, and both would start in year 0 of "
                "the run. Give each series the year of the run in which it starts, or give the scenario a first_year."
            )
        changes[name] = _completed(change, where)
    return settings.environment.changed(changes=immutabledict(changes))


def _check_key(key: str, where: str, settings: Settings) -> None:
    if not key.startswith(tuple(f"{table}." for table in _TABLES)):
        raise wrong(where, key, f'name a number of {listed(_TABLES, "or")} in full, as in "parameters.d_M".')
    try:
        current = plain(get_key(settings, key))
    except ScenarioError as error:
        raise wrong(where, key, str(error)) from None
    if key in _FIXED:
        raise wrong(where, key, f"{_FIXED[key]} Remove this change, or sweep the key.")
    if not isinstance(current, float):
        raise wrong(where, key, f"this holds {current!r}. Name a single rate, or one number inside it.")


def _lined_up(change: Change, begins: int, first_year: int | None, where: str) -> Change:
    """A series that begins in this calendar year, without its values from before the run."""
    if first_year is None:
        raise wrong(f"{where}.first_year", begins, "give the scenario a first_year too, above its first [table].")
    if change.year is not None and begins - change.year != first_year:
        raise ScenarioError(
            f"{where}: this series was lined up on first_year = {begins - change.year}, and its year or first_year "
            "has been changed since. Load the scenario from its file again, with the new value."
        )
    values, early = change.values or (), max(first_year - begins, 0)
    if values and early >= len(values):
        raise ScenarioError(
            f"{where}: this series ends in {begins + len(values) - 1}, before first_year = {first_year}. "
            "Add the later years, or give an earlier first_year."
        )
    return change.changed(values=values[early:], first_year=begins + early, year=begins + early - first_year)


def _first_year(series: Series, where: str) -> int:
    year = 0 if series.by_calendar else series.first_year
    if year and (series.year_heading or "year").lower() != "year":
        raise ScenarioError(
            f"{where}.year: column {series.year_heading} begins with {year}, which may be a year of the run or a "
            "calendar year of two digits. Give this key the year in which the series starts."
        )
    return year


def _completed(change: Change, where: str) -> Change:
    kind = change.kind
    if kind == "ramp":
        change = change.changed(year=change.year or 0)
    for name in sorted(
        change.entries().keys() - {"key", "kind", *["first_year", "after"] * (kind == "series")} ^ _NEEDS[kind]
    ):
        problem = "is needed for" if name in _NEEDS[kind] else "does not belong to"
        raise ScenarioError(
            f"{where}.{name}: this key {problem} a {kind}, which takes {', '.join(sorted(_NEEDS[kind]))}."
        )
    if kind == "series" and not change.values:
        raise wrong(f"{where}.values", [], "give at least one value.")
    return change


def telling_years(settings: Settings) -> Iterator[tuple[int, Settings]]:
    """For each change, the first year in which it leaves its domain, or else those of its extremes."""
    for change in settings.changes_in_run_years().values():
        place = place_of(settings, change.key)
        assert place is not None
        values = change.by_year(place.value)
        outside = [value for value in values if place.domain.take(value) is None]
        for value in outside[:1] or {min(values), max(values)} - {place.value}:
            yield values.index(value), setter(settings, [place])([value])
