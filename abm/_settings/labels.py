"""Tables that give a value by kind of animal, and tables of shares that add up to 1."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from immutabledict import immutabledict

from abm._errors import ScenarioError, unknown_key, wrong
from abm._settings.checked import CHANCE

REST = "rest"
_FOR_MANY_DRAWS: tuple[Any, Any] = sum, np.maximum


class ByLabel(immutabledict[str, Any]):
    """Values under labels such as "migrant", "adult" or "born_north", with "default" for the animals that none fits."""


class Labels(NamedTuple):
    """Those that a table may use. The labels side by side in it must be of one sort, so that only one can fit."""

    sorts: Sequence[Sequence[str]]
    refused: Mapping[str, str]  # labels that are known and of no use here, each with its remedy

    def without(self, labels: Sequence[str], remedy: str) -> "Labels":
        sorts = [[label for label in sort if label not in labels] for sort in self.sorts]
        return Labels(sorts, {**self.refused, **dict.fromkeys(labels, remedy)})

    def read(self, written: Any, key: str, is_leaf: Callable[[Any], bool], read: Callable[[Any, str], Any]) -> Any:
        """`is_leaf` tells a table that is a value from a table of labels."""
        if not isinstance(written, dict) or not written or is_leaf(written):
            return read(written, key)
        labels, known = [label for label in written if label != "default"], [e for sort in self.sorts for e in sort]
        for label in (label for label in labels if label not in known):
            if label in self.refused:
                raise ScenarioError(f"{key}.{label}: {self.refused[label]}")
            raise unknown_key(f"{key}.{label}", [*known, "default"])
        if not any(set(labels) <= set(sort) for sort in self.sorts):
            raise ScenarioError(
                f"{key}: an animal could fit more than one of {', '.join(labels)}. Put one inside the other, "
                "as in migrant.adult = 0.8, and use `default` for the rest."
            )
        return ByLabel({label: self.read(each, f"{key}.{label}", is_leaf, read) for label, each in written.items()})


def branches(tree: Any, *labels: str) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Each value, with the labels that lead to it."""
    if isinstance(tree, ByLabel):
        for label, branch in tree.items():
            yield from branches(branch, *labels, label)
    else:
        yield labels, tree


def fitting(tree: Any, labels: Sequence[str]) -> Any:
    """The value for an animal with these labels, or None. A label goes before `default`."""
    if not isinstance(tree, ByLabel):
        return tree
    found = (fitting(tree[label], labels) for label in (*labels, "default") if label in tree)
    return next((value for value in found if value is not None), None)


class Shares(immutabledict[str, Any]):
    """Numbers by name. One may be "rest", which stands for all that the others leave."""

    @classmethod
    def read(cls, written: Any, key: str, names: Sequence[str]) -> "Shares":
        if not isinstance(written, dict) or not written:
            raise wrong(key, written, f"give shares that add up to 1, as in {{ {names[-1]} = 1.0 }}.")
        for name, share in written.items():
            if name not in names:
                raise unknown_key(f"{key}.{name}", names)
            if CHANCE.take(share) is None and (share != REST or list(written.values()).count(REST) > 1):
                raise wrong(f"{key}.{name}", share, f'give a number from 0 to 1. Just one may be "{REST}".')
        return cls({name: share if share == REST else float(share) for name, share in written.items()})

    def check_sum(self, key: str) -> None:
        total = math.fsum(share for share in self.values() if share != REST)
        if total > 1 + 1e-6 or (total < 1 - 1e-6 and REST not in self.values()):
            remedy = "Lower them" if REST in self.values() else f'Correct them, or write "{REST}" in place of one'
            raise wrong(key, dict(self), f"these add up to {total:.7g}, and must add up to 1. {remedy}.")

    def as_numbers(self) -> dict[str, float]:
        numbers = [share for share in self.values() if not isinstance(share, str)]
        add, larger = (math.fsum, max) if all(type(each) is float for each in numbers) else _FOR_MANY_DRAWS
        total = add(numbers)
        whole = larger(total, 1.0) if len(numbers) < len(self) else total
        return {name: larger(1 - total, 0.0) if isinstance(each, str) else each / whole for name, each in self.items()}
