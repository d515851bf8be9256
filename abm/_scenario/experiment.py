"""An experiment: the settings as stated, their sweep, and the points that it makes, each of them checked."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import tomli_w

from abm._errors import ScenarioError
from abm._garbage import collecting_no_garbage
from abm._scenario.clashes import check_against_sweep, warn_of_changes
from abm._scenario.combinations import check_numbers_together
from abm._scenario.overrides import SIZES, overridden, without_other_size
from abm._scenario.point import Point
from abm._scenario.resolve import resolve
from abm._scenario.size import both_given, sized
from abm._scenario.sweep import Sweep, point_changes, read_sweep, swept_keys
from abm._settings.checked import plain
from abm._settings.keys import get_key, holds, place_of, setter


@dataclass(frozen=True, eq=False)
class Experiment:
    stated: Point
    sweep: Sweep = field(default_factory=dict)
    swept_points: tuple[Point, ...] = ()

    @classmethod
    def read(cls, written: dict[str, Any], overrides: dict[str, Any], folder: Path) -> "Experiment":
        """`folder` is where files that the scenario names are looked for."""
        written = overridden(written, overrides)
        stated, sweep = resolve(written, folder), read_sweep(written.get("sweep", {}), folder)
        swept = SIZES.intersection(swept_keys(sweep))
        if swept and any(holds("sweep", key) for key in overrides) and SIZES.isdisjoint(overrides):
            stated = resolve(written := without_other_size(written, swept), folder)
        if len(swept | SIZES.intersection(key for key, value in written.items() if value is not None)) > 1:
            raise both_given(" (a sweep of either counts)")
        with collecting_no_garbage():
            experiment = cls(stated, sweep, _points(stated, point_changes(sweep)) if sweep else ())
        check_against_sweep(overrides, sweep)
        warn_of_changes([*overrides, *experiment.swept_keys], experiment.points)
        return experiment

    @property
    def points(self) -> tuple[Point, ...]:
        return self.swept_points or (self.stated,)

    @property
    def swept_keys(self) -> list[str]:
        return swept_keys(self.sweep)

    @cached_property
    def swept_values(self) -> list[dict[str, Any]]:
        """For each point, the swept keys with their values as resolved."""
        return [
            {key: get_key(point, key) if isinstance(value, int | float) else value for key, value in change.items()}
            for point, change in zip(self.points, point_changes(self.sweep), strict=True)
        ]

    def to_toml(self) -> str:
        return tomli_w.dumps(self.to_dict())

    def to_dict(self) -> dict[str, Any]:
        return without_other_size(plain(self.stated), self.swept_keys) | {"sweep": plain(self.sweep)}

    def with_seed(self, seed: int) -> "Experiment":
        """Points with a seed of their own keep it."""
        return self._with(lambda point: point.changed(seed=seed) if point.seed is None else point)

    def with_rounding(self, rounding: str) -> "Experiment":
        """A stored run keeps the start that it had."""
        return self if rounding == self.stated.rounding else self._with(lambda point: point.changed(rounding=rounding))

    def extended_by(self, name: str) -> "Experiment":
        """As run by the user's class of this name, or by the plain model for ""."""
        return self if name == self.stated.extended_by else self._with(lambda point: point.changed(extended_by=name))

    def _with(self, change: Callable[[Point], Point]) -> "Experiment":
        return Experiment(change(self.stated), self.sweep, tuple(map(change, self.swept_points)))


def varied(point: Point, changes: dict[str, Any]) -> Point:
    """A point that differs in these dotted keys, checked in full."""
    other = resolve(overridden(plain(point), changes), Path())
    return other.changed(rounding=point.rounding, extended_by=point.extended_by)


def at_point(number: int, changes: dict[str, Any], error: ScenarioError) -> ScenarioError:
    values = ", ".join(f"{key} = {value!r}" for key, value in changes.items())
    return ScenarioError(f"sweep point {number} ({values}): {error}")


def _points(stated: Point, changes: list[dict[str, Any]]) -> tuple[Point, ...]:
    """Points that differ only in numbers are copies of one that is read in full."""

    def in_full(number: int) -> Point:
        try:
            return varied(stated, changes[number])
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
