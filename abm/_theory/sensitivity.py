"""`abm.sensitivity`: how much each prediction moves with each number of a scenario."""

import math
import warnings
from collections.abc import Iterable, Iterator
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from abm._errors import ScenarioError, suggest
from abm._scenario.point import Point
from abm._scenario.scenario import ScenarioLike, for_theory, single_point
from abm._scenario.varying import varied
from abm._settings.checked import plain
from abm._settings.keys import get_key, leaves, place_of
from abm._settings.labels import REST, Shares
from abm._theory.missing import Missing
from abm._theory.responses import QUANTITIES, SHARES, Responses, mean_and_error, responses

if TYPE_CHECKING:
    import pandas as pd

_BIOLOGY = ("parameters", "inheritance", "mating", "switching", "carry_over", "environment", "scale", "start")
_STEPS = (1e-4, 3e-6, 1e-7)  # relative to the value; each is tried where the one before is too long
_STEPS_FROM_ZERO = (1e-5, 1e-7, 1e-9, 1e-11)  # it may be a slope on a density of millions
_ROUNDING = 2e-11  # relative, of a prediction
_NOT_SMOOTH = "it jumps or bends at this value, so it has no single slope"
_COLUMNS = [
    "key",
    "quantity",
    "sensitivity",
    "elasticity",
    "value",
    "predicted",
    "predicted_se",
    "sensitivity_se",
    "note",
]


class _Slope(NamedTuple):
    value: float
    error: float = 0.0
    note: str = ""


def sensitivity(scenario: ScenarioLike, keys: str | Iterable[str] | None = None) -> "pd.DataFrame":
    """Work out how much growth, numbers, the migrant share and the invasion rates move with each number of a scenario.

    `abm.plots.sensitivity` draws the table. See docs/sensitivity.md for the quantities.

    Args:
        scenario: An `abm.Scenario`, a dictionary of its keys, the path of a TOML file, or the name of a preset. It must
            have no sweep and no alternatives.
        keys: The dotted key to vary, or several. By default, every number of the biology is varied, but for whole
            numbers and the yearly values of a series.

    Returns:
        A DataFrame with a row for each `key` and `quantity`, whose own values are `value` and `predicted`.
        `sensitivity` is the change in the quantity for each unit of the key, and `elasticity` is the change in per cent
        for each per cent of the key. Under weather these are estimates, with standard errors in `predicted_se` and
        `sensitivity_se`. `note` says why a figure is missing or one-sided.
    """
    return sensitivity_of(single_point(for_theory(scenario), "a sensitivity"), keys)


def sensitivity_of(
    point: Point, keys: str | Iterable[str] | None = None, quantities: Iterable[str] = QUANTITIES
) -> "pd.DataFrame":
    import pandas as pd

    point = point.at_its_scale()
    known = list(_numbers_in(point))
    chosen = known if keys is None else [keys] if isinstance(keys, str) else list(keys)
    for key in chosen:
        if key not in known:
            raise ScenarioError(f"keys: {key!r} is no number that can change a little. {suggest(str(key), known)}")
    rows = []
    with warnings.catch_warnings(action="ignore"):  # the scenario itself has given them
        levels = responses(point, quantities, brief=False)
        base, brief = _base_of_the_slopes(point, levels)
        for key in chosen:
            value = float(get_key(point, key))
            for name, (slope, error, note) in _slopes(point, key, base, brief).items():
                level, level_error = mean_and_error(levels[name])
                if level == 0:
                    note = "; ".join(filter(None, [note, "the quantity is 0, so it has no elasticity"]))
                elif (
                    slope and name not in SHARES
                ):  # the luck of the brief weather scales a quantity and its slope alike
                    slope, error = np.multiply((slope, error), level / mean_and_error(base[name])[0])
                elasticity = slope * value / (level or math.nan) + 0.0
                rows.append((key, name, slope, elasticity, value, level, level_error, error, note))
    return pd.DataFrame(rows, columns=_COLUMNS)


def _base_of_the_slopes(point: Point, levels: Responses) -> tuple[Responses, bool]:
    """With whether it is of brief weather. Nearby values meet the same years, so a slope needs fewer than a level."""
    known = [name for name, level in levels.items() if not isinstance(level, Missing)]
    if point.cycle.has_weather:
        brief = responses(point, known, brief=True)
        if not any(isinstance(each, Missing) for each in brief.values()):
            return levels | brief, True
    return levels, False


def largest(table: "pd.DataFrame", quantity: str, most: int) -> "pd.DataFrame":
    """The rows with the largest elasticities, but none that is 0."""
    rows = table[(table["quantity"] == quantity) & (table["elasticity"].abs() > 1e-6)]
    return rows.sort_values("elasticity", key=lambda each: -each.abs().round(6), kind="stable").head(most)


def _numbers_in(point: Point) -> Iterator[str]:
    """Without whole numbers, the years of a series, and what one sex makes no use of."""
    unused = ("mating.male_share", "mating.migration") if point.mating.sexes == 1 else ()
    for key, value in leaves({name: table for name, table in plain(point).items() if name in _BIOLOGY}):
        is_list = isinstance(value, list) and not key.endswith(".values")
        for each in [f"{key}.{at}" for at in range(len(value))] if is_list else [key]:
            if (place := place_of(point, each)) and not place.domain.whole and not each.startswith(unused):
                yield each


def _with_value(point: Point, key: str, value: float) -> Point:
    """Shares that must add up to 1 make room in proportion."""
    outer, _, name = key.rpartition(".")
    changes: dict[str, Any] = {key: value}
    if (
        outer
        and isinstance(shares := get_key(point, outer), Shares)
        and REST not in shares.values()
        and shares[name] < 1
    ):
        changes = {
            outer: {each: share * (1 - value) / (1 - shares[name]) for each, share in shares.items()} | {name: value}
        }
    return varied(point, changes)


def _slopes(point: Point, key: str, base: Responses, brief: bool) -> dict[str, _Slope]:
    """A step may be too long in many ways, so a slope is missing only if the shortest step fails too."""
    value = float(get_key(point, key))
    slopes: dict[str, _Slope | Missing] = {name: each for name, each in base.items() if isinstance(each, Missing)}
    wanted = [name for name in base if name not in slopes]

    @cache
    def at(change: float) -> Responses | ScenarioError:
        try:
            return responses(_with_value(point, key, value + change), wanted, brief)
        except ScenarioError as error:
            return error

    # A slight change in this chance adds or removes hardly a single catastrophe.
    is_lumpy = key.startswith("environment.catastrophes.") and key.endswith(".chance")
    # A step relative to a tiny value, such as a mutation rate, would be lost in rounding.
    steps = [each for each in _STEPS_FROM_ZERO if each > abs(value)] + [abs(value) * each for each in _STEPS if value]
    for step in [min(value, 1 - value) / 4 or 0.01] if is_lumpy else steps:
        may_rise, may_fall = (isinstance(at(change), dict) for change in (step, -step))
        side = 0 if may_rise and may_fall else -1 if may_fall else 1
        near, far = (at(step), at(-step)) if not side else (at(side * step), at(2 * side * step))
        for name in wanted:
            if isinstance(near, ScenarioError) or isinstance(far, ScenarioError):
                refusal = near if isinstance(near, ScenarioError) else far
                slopes[name] = Missing(f"a value near this one is refused: {refusal}")
            else:
                slopes[name] = _slope(name, (base[name], near[name], far[name]), step, side, is_lumpy)
        if not (wanted := [name for name in wanted if isinstance(slopes[name], Missing)]):
            break
    replaced = point.environment.change_to(key)

    def explained(found: _Slope | Missing) -> _Slope:
        if isinstance(found, Missing):
            return _Slope(math.nan, math.nan, found.reason)
        if found.value == 0 and replaced:
            return _Slope(0.0, 0.0, f"environment.changes.{replaced} replaces this value in the end")
        return found

    return {name: explained(slopes[name]) for name in base}


def _slope(
    name: str, found: tuple[np.ndarray | Missing, ...], step: float, side: int, is_lumpy: bool
) -> _Slope | Missing:
    """From the quantity here and at two values nearby: one on each side, or both on `side`."""
    for each in found:
        if isinstance(each, Missing):
            return Missing(f"once this number changes, {each.reason}")
    here, near, far = np.broadcast_arrays(*found)  # type: ignore[arg-type]
    size = 1.0 if name in SHARES else abs(here.mean())
    first, second = (near - here, far - near) if side else (near - here, here - far)
    largest = max(abs(first.mean()), abs(second.mean()))
    if not is_lumpy and (largest > 0.02 * size or abs((first - second).mean()) > 0.01 * largest + _ROUNDING * size):
        return Missing(_NOT_SMOOTH)
    change = side * (3 * first - second) / 2 if side else (first + second) / 2
    note = f"one-sided, for a {'rise' if side > 0 else 'fall'}, since the value is at the edge of its range" * bool(
        side
    )
    if largest <= _ROUNDING * size:
        return _Slope(0.0, 0.0, note)
    return _Slope(*mean_and_error(change / step), note)
