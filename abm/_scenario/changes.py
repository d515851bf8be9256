"""Rates that change with the years: a step, a ramp, or a series from a file."""

import warnings
from pathlib import Path
from typing import Any

from abm._checked import wrong
from abm._errors import ScenarioError
from abm._files.years import CALENDAR
from abm._scenario.keys import get_key, holds
from abm._scenario.series import Series, read_series

MAX_CHANGING_YEARS = 100_000
_NEEDS = {"step": {"year", "to"}, "ramp": {"year", "until", "to"}, "series": {"year", "values"}}


def read_changes(data: dict[str, Any], folder: Path) -> dict[str, Any]:
    """A series is read now and kept as numbers, so that the saved scenario stands alone."""
    changes: dict[str, Any] = {}
    dates: set[int] = set()
    for name, change in data["environment"]["changes"].items():
        where = f"environment.changes.{name}"
        _check_key(change["key"], f"{where}.key", data)
        if change["key"] in (earlier["key"] for earlier in changes.values()):
            raise wrong(f"{where}.key", change["key"], "it changes twice. Use one series.")
        if change["kind"] == "series":
            series = _take_series(change, where, folder)
            if series.by_calendar and "year" not in change:
                dates.add(series.first_year)
            year = 0 if series.by_calendar else series.first_year
            if year and "year" not in change and (series.year_heading or "year").lower() != "year":
                warnings.warn(  # they may be calendar years of two digits
                    f"{where}: column {series.year_heading} begins with {year}, so the series starts in year {year} "
                    f"of the run. To choose its start, set {where}.year.",
                    stacklevel=1,
                )
            change = {"year": year} | change | {"values": list(series.values)}
        if len(dates) > 1:
            raise ScenarioError(
                f"{where}.year: the files begin in {min(dates)} and {max(dates)}, and both would start in year 0 of "
                "the run. Give each series the year of the run in which it starts."
            )
        changes[name] = _completed(change, where, data["years"])
    return changes


def _check_key(key: str, where: str, data: dict[str, Any]) -> None:
    if not key.startswith(("parameters.", "switching.", "carry_over.")):
        raise wrong(where, key, 'name a rate of parameters, switching or carry_over in full, as in "parameters.d_M".')
    try:
        current = get_key(data, key)
    except ScenarioError as error:
        raise wrong(where, key, str(error)) from None
    if not isinstance(current, float):
        raise wrong(where, key, f"this holds {current!r}. Name a single rate, or one number inside it.")


def _take_series(series: dict[str, Any], where: str, folder: Path) -> Series:
    """The values of a change, as listed or from its file. The keys that name the file are taken out of the change."""
    if "values" in series and series.keys() & {"file", "column", "sheet"}:
        raise ScenarioError(
            f"{where}: this series has its values already, so it takes no file, column or sheet. A file is read once, "
            "when the scenario is loaded: to compare files or columns, load it once for each."
        )
    if "values" in series:
        return Series(0, tuple(series["values"]))
    if "file" not in series:
        raise ScenarioError(f'{where}: a series takes either values = [...] or file = "name.csv". Give one of them.')
    path = folder / series.pop("file")
    return read_series(path, where, column=series.pop("column", None), sheet=series.pop("sheet", None))


def _completed(change: dict[str, Any], where: str, years: int) -> dict[str, Any]:
    kind = change["kind"]
    if kind == "ramp":
        change.setdefault("year", 0)
    for name in sorted(change.keys() - {"key", "kind"} ^ _NEEDS[kind]):
        problem = "does not belong to" if name in change else "is needed for"
        raise ScenarioError(
            f"{where}.{name}: this key {problem} a {kind}, which takes {', '.join(sorted(_NEEDS[kind]))}."
        )
    if kind == "ramp" and change["until"] <= change["year"]:
        raise wrong(f"{where}.until", change["until"], f"the ramp must end after its first year, {change['year']}.")
    if kind == "series" and not change["values"]:
        raise wrong(f"{where}.values", [], "give at least one value.")
    if last_change(change) > MAX_CHANGING_YEARS:
        raise ScenarioError(f"{where}: rates can change only until year {MAX_CHANGING_YEARS:,}. End it earlier.")
    if years < change["year"] and change["year"] in CALENDAR:
        warnings.warn(
            f"{where}.year = {change['year']} comes after the last year of the run. Years count from 0, not by the "
            "calendar.",
            stacklevel=1,
        )
    return change


def change_that_sets(key: str, changes: dict[str, Any]) -> str | None:
    """The name of the first of `environment.changes` that sets this dotted key, or a number inside it."""
    return next((name for name, change in changes.items() if holds(key, change["key"])), None)


def last_change(change: dict[str, Any]) -> int:
    """The year from which the rate stays as it is."""
    return int(change.get("until", change["year"] + len(change.get("values", [0])) - 1))


def value_in(year: int, change: dict[str, Any], before: float) -> float:
    since = min(year, last_change(change)) - change["year"]
    if since < 0:
        return before
    if change["kind"] == "series":
        return float(change["values"][since])
    done = since / (change["until"] - change["year"]) if change["kind"] == "ramp" else 1.0
    return float(change["to"] if done == 1 else before + (change["to"] - before) * done)
