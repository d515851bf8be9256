"""The traits that a user's model adds to its animals."""

import copy
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from abm._engines.individuals.values import Names, Numbers, as_numbers, codes_of, one_or_each
from abm._errors import InputError, wrong


class Trait:
    """A property that your own model gives to each animal, such as its condition or its route.

    Declare it in the body of a subclass of `abm.MigrationModel`, as in `condition = abm.Trait(0.0)`. It is then a
    column of `model.animals`, and an attribute of each `abm.Animal`.

    Args:
        default: What starters and newborns have until the model sets another value. It also decides what the trait
            holds, which is any number for `0.0`, a whole number for `0`, True or False for `False`, and a name for
            text.
        categories: The names that are allowed, so that a misspelt one is refused. Without it, any name is taken.
    """

    def __init__(self, default: float | bool | str, categories: Sequence[str] | None = None) -> None:
        if not isinstance(default, Real | np.bool_ | str):
            raise wrong("Trait: default", default, 'give a number, True or False, or a name such as "north".')
        if categories is not None:
            names = list(categories) if isinstance(categories, list | tuple | np.ndarray) else [None]
            if not all(isinstance(name, str) for name in names) or len(set(names)) < len(names):
                raise wrong("Trait: categories", categories, 'list each name once, as in ["north", "south"].')
            if default not in names:
                raise wrong("Trait: default", default, "give one of the categories.")
        self.default, self.categories = default, None if categories is None else tuple(map(str, categories))

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __set__(self, model: Any, value: Any) -> None:
        name = self._name
        raise InputError(f'{name} is a trait of the animals, not of the model. Write self.animals["{name}"] = ...')

    def __repr__(self) -> str:
        return f"Trait({self.default!r}{f', {list(self.categories)}' if self.categories else ''})"


def traits_of(model: type) -> dict[str, Trait]:
    """With those that it inherits."""
    members = {name: member for each in reversed(model.__mro__) for name, member in vars(each).items()}
    return {name: member for name, member in members.items() if isinstance(member, Trait)}


class TraitColumn:
    """One trait of one population, by row. A name is kept as its place among `names`."""

    def __init__(self, name: str, trait: Trait, rows: int) -> None:
        default, self.name, self._takes_any_name = trait.default, name, trait.categories is None
        self.names = list(trait.categories or [default]) if isinstance(default, str) else []
        kinds = ((str, np.int32), (bool | np.bool_, bool), (Integral, np.int64), (Real, float))
        self.values = np.empty(rows, next(kind for of, kind in kinds if isinstance(default, of)))
        self.default = self.encode(default)

    def resized(self, rows: int, room: int) -> "TraitColumn":
        other = copy.copy(self)
        other.values = np.empty(room, self.values.dtype)
        other.values[:rows] = self.values[:rows]
        return other

    def read(self, rows: np.ndarray) -> Any:
        values = self.values.take(rows)
        return Names(self.name, values, self.names, not self._takes_any_name) if self.names else Numbers.of(values)

    def decode(self, kept: Any) -> Any:
        return self.names[kept] if self.names else kept

    def encode_one(self, value: Any) -> Any:
        is_ready = isinstance(value, float) and self.values.dtype == float
        return value if is_ready else self.encode(one_or_each(self.name, value, 1)).item()

    def encode(self, value: Any) -> np.ndarray:
        if not self.names:
            return as_numbers(self.name, value, self.values.dtype)
        if not self._takes_any_name or (isinstance(value, Names) and list(value.names) == self.names):
            return codes_of(self.name, value, self.names)
        given = np.asarray(value)
        for other in (each for each in given.ravel().tolist() if not isinstance(each, str)):
            raise wrong(self.name, other, "this trait holds names. Give text.")
        names, places = np.unique(given, return_inverse=True)
        codes = {name: code for code, name in enumerate(dict.fromkeys([*self.names, *names.tolist()]))}
        self.names = list(codes)
        return np.array([codes[name] for name in names.tolist()], int)[places].reshape(given.shape)
