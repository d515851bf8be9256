"""Making points that differ from another in some keys."""

from pathlib import Path
from typing import Any

from abm._errors import ScenarioError
from abm._scenario.combinations import check_numbers_together
from abm._scenario.overrides import overridden
from abm._scenario.point import Point
from abm._scenario.size import sized
from abm._scenario.uncertain import resolve_centred
from abm._settings.checked import plain
from abm._settings.keys import holds, place_of, setter
from abm._terms import ALTERNATIVE


def varied(point: Point, changes: dict[str, Any]) -> Point:
    """For theory: a point at its central values that differs in these dotted keys, checked in full."""
    keeps_them = not point.uncertain or any(holds("uncertain", key) for key in changes)
    return changed_in_full(point, changes if keeps_them else changes | {"uncertain": {}})


def changed_in_full(point: Point, changes: dict[str, Any], folder: Path = Path()) -> Point:
    other = resolve_centred(overridden(plain(point), changes), folder)
    return other.changed(rounding=point.rounding, is_format_1=point.is_format_1, extended_by=point.extended_by)


def at_point(number: int, changes: dict[str, Any], error: ScenarioError) -> ScenarioError:
    if changes.keys() == {ALTERNATIVE}:
        return error if not number else ScenarioError(f"alternatives.{changes[ALTERNATIVE]}: {error}")
    values = ", ".join(f"{key} = {value!r}" for key, value in changes.items())
    return ScenarioError(f"sweep point {number} ({values}): {error}")


def points_of(stated: Point, changes: list[dict[str, Any]]) -> tuple[Point, ...]:
    """Points that differ only in numbers are copies of one that is read in full."""

    def in_full(number: int) -> Point:
        try:
            return changed_in_full(stated, changes[number])
        except ScenarioError as error:
            raise at_point(number, changes[number], error) from None

    # The number of sexes decides which labels and classes there are, so it is no mere number.
    types = {key: () if key == "mating.sexes" else (int, float) for key in changes[0]}
    kinds: dict[tuple[str, ...], tuple[_Copier, list[int]]] = {}
    points = []
    for number, change in enumerate(changes):
        kind = tuple(["" if type(change[key]) in numeric else repr(change[key]) for key, numeric in types.items()])
        if kind not in kinds:
            kinds[kind] = _Copier(in_full(number), [key for key, text in zip(types, kind, strict=True) if not text]), []
        copier, numbers = kinds[kind]
        numbers.append(number)
        points.append(copier.copy(change) or in_full(number))
    for copier, numbers in kinds.values():
        extremes = {end(numbers, key=lambda n: changes[n][key]) for key in copier.keys for end in (min, max)}
        for number in sorted(extremes - {numbers[0]}):
            in_full(number)
    return tuple(points)


class _Copier:
    def __init__(self, point: Point, keys: list[str]) -> None:
        places = {key: place for key in keys if (place := place_of(point, key))}
        self.keys, self._with_values = keys, setter(point, [*places.values()])
        self._domains = [(key, place.domain) for key, place in places.items()]

    def copy(self, change: dict[str, Any]) -> Point | None:
        """None for a point that may be wrong. Reading it in full then says how."""
        values = [domain.take(change[key]) for key, domain in self._domains]
        if None in values or len(values) < len(self.keys):
            return None
        try:
            check_numbers_together(point := self._with_values(values))
            return sized(point)
        except ScenarioError:
            return None
