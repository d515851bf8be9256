"""The scenario: one experiment, checked and resolved in full."""

from pathlib import Path
from typing import Any

from abm._checked import plain
from abm._errors import ScenarioError
from abm._scenario.blueprint import Blueprint, make_blueprint
from abm._scenario.clashes import check_against_sweep, warn_of_changes
from abm._scenario.keys import get_key
from abm._scenario.overrides import overridden
from abm._scenario.resolve import resolve
from abm._scenario.sweep import point_changes, read_sweep, swept_keys
from abm._scenario.toml import to_toml


class Scenario:
    """A checked scenario with every default filled in. It never changes; `replace` makes another.

    Make one with `abm.load_scenario` or `Scenario.from_dict`. Read any key by its dotted name:
    `scenario["parameters.b_M"]`.
    """

    _data: dict[str, Any]
    _blueprint: Blueprint
    _points: tuple["Scenario", ...]  # empty without a sweep
    _rounding = "totals"  # how the start is made whole; "classes" in a folder that version 0.1.0 began

    def __init__(self) -> None:
        raise TypeError("Make a scenario with abm.load_scenario(...) or abm.Scenario.from_dict({...}).")

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "Scenario":
        """Check a dictionary with the keys of a scenario file, and every point of its sweep."""
        return cls._read_changed(plain(data), {}, Path())

    @classmethod
    def _read(cls, written: dict[str, Any], folder: Path) -> "Scenario":
        self = object.__new__(cls)
        self._data = resolve(written, folder)
        self._blueprint = make_blueprint(self._data)
        sweep = self._data["sweep"] = read_sweep(self._data["sweep"], folder)
        changes = point_changes(sweep) if sweep else []
        self._points = tuple(self._point(number, change, folder) for number, change in enumerate(changes))
        return self

    def _point(self, number: int, changes: dict[str, Any], folder: Path) -> "Scenario":
        try:
            return self._read(overridden(self._data | {"sweep": {}}, changes), folder)
        except ScenarioError as error:
            raise ScenarioError(f"{describe_point(number, changes)}: {error}") from None

    def replace(self, overrides: dict[str, Any]) -> "Scenario":
        """A scenario that differs in these dotted keys."""
        return self._read_changed(self._data, overrides, Path())

    @classmethod
    def _read_changed(cls, written: dict[str, Any], overrides: dict[str, Any], folder: Path) -> "Scenario":
        self = cls._read(overridden(written, overrides), folder)
        check_against_sweep(overrides, self._data["sweep"])
        warn_of_changes(
            [*overrides, *self.swept_keys], (point._data["environment"]["changes"] for point in self.points)
        )
        return self

    def to_dict(self) -> dict[str, Any]:
        return plain(self._data)

    def to_toml(self) -> str:
        return to_toml(self._data)

    @property
    def points(self) -> tuple["Scenario", ...]:
        """One scenario for each point of the sweep. Without a sweep, just this one."""
        return self._points or (self,)

    @property
    def swept_keys(self) -> list[str]:
        return swept_keys(self._data["sweep"])

    @property
    def title(self) -> str:
        return self._data["title"]

    @property
    def model(self) -> str:
        return self._data["model"]

    @property
    def engine(self) -> str:
        return self._data["engine"]

    @property
    def years(self) -> int:
        return self._data["years"]

    @property
    def replicates(self) -> int:
        return self._data["replicates"]

    @property
    def seed(self) -> int | None:
        return self._data.get("seed")

    @property
    def scale(self) -> float:
        return self._data["scale"]

    def __getitem__(self, key: str) -> Any:
        return self.seed if key == "seed" else plain(get_key(self._data, key))

    __iter__ = None  # or Python would try the keys 0, 1, 2, ...

    def __eq__(self, other: object) -> bool:
        # The order of a sweep's keys decides how its points are numbered.
        return isinstance(other, Scenario) and (self._data, self.swept_keys) == (other._data, other.swept_keys)

    def __hash__(self) -> int:
        return hash((self.model, self.engine, self.years, self.seed, self.scale))

    def __reduce__(self) -> tuple[Any, ...]:
        return Scenario.from_dict, (self._data,)

    def __repr__(self) -> str:
        sweep = f", {len(self._points)} points" if self._points else ""
        return f"<Scenario {self.title or self.model!r}: {self.engine}, {self.replicates} × {self.years} years{sweep}>"

    def _swept_values(self) -> list[dict[str, Any]]:
        """For each point, the swept keys with their values as resolved."""
        changes = point_changes(self._data["sweep"])
        return [
            {key: point[key] if isinstance(value, int | float) else value for key, value in change.items()}
            for point, change in zip(self.points, changes, strict=True)
        ]

    def _reseeded(self, seed: int) -> "Scenario":
        """Like `_with_seed`, for a scenario without a sweep, whose own seed gives way."""
        other = self._with_seed(seed)
        other._data["seed"] = seed
        return other

    def _with_seed(self, seed: int) -> "Scenario":
        """Like `replace`, without checking every point again. Points with a seed of their own keep it."""
        other = object.__new__(Scenario)
        head = {key: self._data[key] for key in ("title", "model", "engine", "years", "replicates")}
        other._data = head | {"seed": seed} | self._data
        other._blueprint, other._rounding = self._blueprint, self._rounding
        other._points = tuple(point._with_seed(seed) for point in self._points)
        return other

    def _with_rounding(self, rounding: str) -> "Scenario":
        """A stored run keeps the start that it had. `replace` makes another experiment, which does not."""
        if rounding == self._rounding:
            return self
        other = object.__new__(Scenario)
        other._data, other._blueprint, other._rounding = self._data, self._blueprint, rounding
        other._points = tuple(point._with_rounding(rounding) for point in self._points)
        return other


def describe_point(number: int, changes: dict[str, Any]) -> str:
    return f"sweep point {number} ({', '.join(f'{key} = {value!r}' for key, value in changes.items())})"
