"""Dotted keys, such as "parameters.b_M": where each leads, and which values its number may take.

Whatever varies a number, be it a sweep, a change or a draw, finds it with `place_of` and sets it with `setter`.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from operator import itemgetter
from typing import Any, NamedTuple, TypeVar

import numpy as np

from abm._errors import ScenarioError, unknown_key
from abm._settings.checked import Checked, Domain
from abm._settings.schema import Change, Covariate, Settings

SomeSettings = TypeVar("SomeSettings", bound=Settings)
Path = tuple[Any, ...]  # of names, and positions in lists


class Many(np.ndarray):
    """Stands in the settings for one number, with its value in each of many draws."""

    __hash__ = object.__hash__  # type: ignore[assignment]


class Place(NamedTuple):
    path: Path
    domain: Domain
    value: float


def place_of(settings: Settings, key: str, otherwise: Domain | None = None) -> Place | None:
    """None unless the key holds one number. A rate's domain reaches down through its labels.

    `otherwise` is the domain of a number that has none, as in [extension].
    """
    try:
        steps, domain = list(_walk(settings, key)), otherwise
    except ScenarioError:
        return None
    for table, step, _ in steps:
        if isinstance(table, Change) and step in ("to", "values") and (changed := place_of(settings, table.key)):
            domain = changed.domain
        elif isinstance(table, Checked):
            domain = table.domain_of(step) or domain
    path, value = tuple(step for _, step, _ in steps), steps[-1][-1]
    return Place(path, domain, value) if domain and type(value) in (int, float, Many) else None


def setter(
    settings: SomeSettings, places: Sequence[Place], remember: bool = True
) -> Callable[[Sequence[Any]], SomeSettings]:
    """A function from one value for each place to a copy of the settings with those values. It checks nothing.

    With `remember`, the same values give the same copy.
    """
    return _setter(settings, {at: place.path for at, place in enumerate(places)}, remember)


def _setter(node: Any, paths: dict[int, Path], remember: bool) -> Callable[[Sequence[Any]], Any]:
    own = itemgetter(*paths) if paths else tuple
    if () in paths.values():
        return own
    entries = vars(node) if isinstance(node, Checked) else dict(enumerate(node) if isinstance(node, tuple) else node)
    inner = [
        (step, _setter(entries[step], {at: path[1:] for at, path in paths.items() if path[0] == step}, remember))
        for step in {path[0] for path in paths.values()}
    ]
    made: dict[Any, Any] = {}  # the points of a grid share most of their tables

    def with_values(values: Sequence[Any]) -> Any:
        if (copy := made.get(key := own(values))) is None:
            new = {step: make(values) for step, make in inner}
            if isinstance(node, Checked):
                copy = node.changed(**new)
            else:
                copy = tuple((entries | new).values()) if isinstance(node, tuple) else type(node)(entries | new)
            if remember:
                made[key] = copy
        return copy

    return with_values


def year_by_year(settings: SomeSettings) -> Iterator[SomeSettings]:
    """The settings as they stand in each year, until their numbers stop changing."""
    changes = {
        place: each for each in settings.changes_in_run_years().values() if (place := place_of(settings, each.key))
    }
    series: dict[Place, Sequence[Any]] = {place: each.by_year(place.value) for place, each in changes.items()}
    for name, covariate in acting_covariates(settings).items():
        place = Place(("environment", "covariates", name), Domain(), 0.0)
        if covariate.after == "repeat":  # it never stops changing, and so counts as weather
            series[place] = [covariate]
        else:
            series[place] = [covariate.changed(values=(value,), first_year=None) for value in covariate.values]
    if not series:
        yield settings
        return
    with_values = setter(settings, [*series])
    for year in range(max(map(len, series.values()))):
        yield with_values([values[min(year, len(values) - 1)] for values in series.values()])


def acting_covariates(settings: Settings) -> dict[str, Covariate]:
    """Those that have an effect on some rate, from the start or by a change. Their values begin in year 0."""
    environment = settings.environment
    if not environment.covariates:
        return {}
    acting = {
        name
        for key, formula in settings.formulas()
        for name, slope in (formula.effects or {}).items()
        if settings.may_differ(term := f"{key}.effects.{name}") or environment.change_to(term) or slope
    }
    return {name: each.since(settings.first_year) for name, each in environment.covariates.items() if name in acting}


def repeating_covariates(settings: Settings) -> dict[str, Covariate]:
    return {name: each for name, each in acting_covariates(settings).items() if each.after == "repeat"}


def open_ended(settings: Settings) -> str | None:
    """The dotted key of a series or covariate that leaves the years after the run unknown, so there is no long run."""
    environment = settings.environment
    series = [name for name, each in environment.changes.items() if each.kind == "series" and each.after != "last"]
    covariates = [name for name, each in acting_covariates(settings).items() if each.after is None]
    keys = [f"environment.changes.{name}" for name in series] + [
        f"environment.covariates.{name}" for name in covariates
    ]
    return next(iter(keys), None)


def get_key(data: Any, key: str) -> Any:
    """From settings, or from the tables of a file."""
    return [*_walk(data, key)][-1][-1]


def stated_at(data: Any, key: str) -> Any:
    """As `get_key`, but None where there is no such key."""
    try:
        return get_key(data, key)
    except ScenarioError:
        return None


def _walk(node: Any, key: str) -> Iterator[tuple[Any, Any, Any]]:
    """Each table or list on the way, the step taken from it, and what is found there."""
    end = -1
    while end < len(key):
        entries: Any = node.entries() if isinstance(node, Checked) else node
        part = _first_name(entries, key[end + 1 :])
        walked = key[: (end := end + 1 + len(part))]
        step = _position(node, part, walked) if isinstance(node, list | tuple) else part
        if step is part and not (isinstance(entries, Mapping) and part in entries):
            raise unknown_key(walked, entries if isinstance(entries, Mapping) else ())
        yield node, step, (node := entries[step])


def with_key(data: Any, key: str, value: Any, walked: str = "") -> Any:
    """A copy of the tables of a file with one key set, or added. The untouched branches are shared, not copied."""
    part = _first_name(data, key)
    rest, here = key[len(part) + 1 :], f"{walked}.{part}" if walked else part
    if isinstance(data, list):
        at = _position(data, part, here)
        return [*data[:at], with_key(data[at], rest, value, here) if rest else value, *data[at + 1 :]]
    if not isinstance(data, dict):
        raise ScenarioError(f"{here}: {walked} is a single value, {data!r}, with no keys. Set {walked} itself.")
    return data | {part: with_key(data.get(part, {}), rest, value, here) if rest else value}


def _first_name(table: Any, key: str) -> str:
    """Of a dotted key. In [uncertain] and [alternatives], a name may itself have dots in it."""
    dotted = (name for name in table if "." in str(name)) if isinstance(table, Mapping) else ()
    return max((name for name in dotted if holds(name, key)), key=len, default=key.partition(".")[0])


def leaves(data: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Every dotted key in the tables of a file, with its value. Lists count as values."""
    if isinstance(data, dict) and data:
        for name, item in data.items():
            yield from leaves(item, f"{prefix}.{name}" if prefix else str(name))
    else:
        yield prefix, data


def holds(outer: str, key: str) -> bool:
    """Whether `outer` is this key, or a table or list with it inside."""
    return f"{key}.".startswith(f"{outer}.")


def _position(items: Sequence[Any], part: str, key: str) -> int:
    if not part.isdecimal() or int(part) >= len(items):
        raise ScenarioError(f"{key}: this list has {len(items)} entries. Name one by its position, from 0.")
    return int(part)
