"""What a column gives when it is read, and what it takes when it is written."""

import operator
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from abm._errors import InputError, suggest, wrong


def _only_a_copy(*_: Any) -> None:
    raise InputError(
        "A column that has been read is a copy, so writing into it would change no animal. Select first, as in "
        'animals[chosen]["condition"] = 1, or take column.copy() for your own use.'
    )


def _anew(operation: Callable[[Any, Any], Any]) -> Any:
    """So that `animals["age"] += 1` works without writing into the copy."""
    return lambda column, other: operation(column, other)


class Numbers(np.ndarray):
    """A column of numbers. It refuses to be written into, but whatever is made from it is an ordinary array."""

    _is_as_read = False

    @classmethod
    def of(cls, values: np.ndarray) -> "Numbers":
        column = values.view(cls)
        column.__dict__["_is_as_read"] = True
        return column

    def __setitem__(self, chosen: Any, value: Any) -> None:
        (_only_a_copy if self._is_as_read else super().__setitem__)(chosen, value)

    def fill(self, value: Any) -> None:
        self[...] = value

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        if method == "at" or "out" in keywords:
            if any(getattr(target, "_is_as_read", False) for target in keywords.get("out", inputs[:1])):
                _only_a_copy()
            keywords |= {"out": tuple(map(_plain, keywords["out"]))} if "out" in keywords else {}
        if "where" in keywords:
            keywords["where"] = _plain(keywords["where"])
        return getattr(ufunc, method)(*map(_plain, inputs), **keywords)

    def __repr__(self) -> str:
        return repr(self.view(np.ndarray))


def _plain(value: Any) -> Any:
    return value.view(np.ndarray) if isinstance(value, Numbers) else value


for _name in ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "and", "or", "xor"):
    setattr(Numbers, f"__i{_name}__", _anew(getattr(operator, f"__{_name}__")))


class Names:
    """A column of names, such as the animals' strategies, stages or patches.

    `column == "migrant"` gives True or False for each animal, as fast as numbers compare. In other ways it is like a
    NumPy array of text.
    """

    __setitem__ = fill = _only_a_copy
    __hash__ = None  # type: ignore[assignment]

    def __init__(self, trait: str, codes: np.ndarray, names: Sequence[str], complete: bool = True) -> None:
        """Without `names` the animals lack this trait. If they are `complete`, any other name is a mistake."""
        self.trait, self.codes, self.names, self.complete = trait, codes, tuple(names), complete

    def __eq__(self, other: Any) -> Any:
        if isinstance(other, Names) and other.names == self.names:
            return self.codes == other.codes
        if isinstance(other, str) and other in self.names:
            return self.codes == self.names.index(other)
        if np.ndim(other) and len(other) != len(self):
            raise wrong(self.trait, other, "compare with one name, or with one for each animal. For a list, use isin.")
        if self.complete:
            return self.codes == codes_of(self.trait, other, self.names)
        return np.asarray(self) == np.asarray(other)

    def __ne__(self, other: Any) -> Any:
        return ~(self == other)

    def isin(self, names: Sequence[str]) -> np.ndarray:
        """Find the animals that have any of several names.

        Args:
            names: The names to look for, as in `["young", "old"]`.

        Returns:
            An array with True or False for each animal.
        """
        found = np.zeros(len(self), bool)
        for name in [names] if isinstance(names, str) else names:
            found |= self == name
        return found

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, chosen: Any) -> Any:
        codes = self.codes[chosen]
        return Names(self.trait, codes, self.names, self.complete) if codes.ndim else (self.names or [None])[codes]

    def __iter__(self) -> Iterator[str | None]:
        return iter(np.asarray(self).tolist())

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        return np.array(self.names or [None], dtype)[self.codes]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(np.asarray(self), name)

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def code_of(trait: str, value: Any, names: Sequence[str]) -> int:
    if not names and value is None:
        return 0
    if not isinstance(value, str) or value not in names:
        raise wrong(trait, value, suggest(value, names) if names else f"animals of this scenario have no {trait}.")
    return names.index(value)


def codes_of(trait: str, value: Any, names: Sequence[str]) -> np.ndarray:
    """Of one name, or of many."""
    if isinstance(value, Names) and value.names == tuple(names):
        return value.codes
    given = np.asarray(value)
    codes = np.full(given.shape, -1)
    for code, name in enumerate(names or [None]):
        codes[given == name] = code
    for unknown in given[codes < 0][:1].tolist():
        code_of(trait, unknown, names)
    return codes


_HOLDS = {
    "f": "give numbers.",
    "i": "give whole numbers. A trait that takes fractions is declared with a point, as in abm.Trait(0.0).",
    "b": "give True or False.",
}


def as_numbers(trait: str, value: Any, kind: Any, remedy: str = "") -> np.ndarray:
    """One number or many, as this type, if that changes none of them."""
    given, kind = np.asarray(value), np.dtype(kind)
    if given.dtype == kind:
        return given
    remedy = remedy or _HOLDS[kind.kind]
    if given.dtype.kind not in "biuf":
        given = np.array(given.tolist())  # pandas may hold numbers as objects
    if given.dtype.kind not in "biuf":
        raise wrong(trait, given.tolist(), remedy)
    with np.errstate(invalid="ignore"):
        held = given.astype(kind)
    for changed in given[held != given][:1].tolist() if kind.kind != "f" else ():
        raise wrong(trait, changed, remedy)
    return held


def one_or_each(trait: str, value: Any, animals: int) -> Any:
    """The value, as a column if it is more than one."""
    try:
        value = value if isinstance(value, Names) else np.asarray(value)
    except ValueError:
        raise wrong(trait, value, "give one value, or one for each animal.") from None
    if (shape := (len(value),) if isinstance(value, Names) else value.shape) not in ((), (animals,)):
        raise InputError(
            f"{trait}: these are {' × '.join(f'{side:,}' for side in shape)} values for {animals:,} animals. Give "
            "one value, or one for each animal of this selection."
        )
    return value
