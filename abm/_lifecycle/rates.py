"""Vital rates: how they are stated, and how they respond to density.

A rate is a tree. Its leaves are numbers or formulas such as {form = "linear", a = 1, b = 1e-5}; its branches
are labels such as "migrant", "adult" or "summer_away", with "default" for the animals that no label fits.
"""

import math
import sys
from collections.abc import Collection
from typing import Any

from abm._compile import inlined

FORMS = ("constant", "linear", "exponential", "logistic", "beverton-holt")
CONSTANT, LINEAR, EXPONENTIAL, LOGISTIC, BEVERTON_HOLT = range(5)

Leaf = tuple[int, float, float, float]  # form, a, b, theta
Shape = int | tuple[tuple[str, "Shape"], ...]  # a tree with each leaf replaced by its position in a list

LARGEST_RATE = 1e18  # keeps a runaway exponential finite; no engine can hold such a brood anyway
_LARGEST_EXPONENT = math.log(sys.float_info.max)


@inlined
def rate_at(form: int, a: float, b: float, theta: float, density: float) -> float:
    crowding = b * density
    if theta != 1.0:
        crowding = math.copysign(abs(crowding) ** theta, b)
    if form == LINEAR:
        return max(a - crowding, 0.0)
    if form == EXPONENTIAL:
        return min(_exp(a + crowding), LARGEST_RATE)
    if form == LOGISTIC:
        return 1.0 / (1.0 + _exp(-(a + crowding)))
    if form == BEVERTON_HOLT:
        return a / (1.0 + crowding)
    return a


@inlined
def _exp(power: float) -> float:
    """Uncompiled, `math.exp` would raise where it overflows."""
    return math.inf if power > _LARGEST_EXPONENT else math.exp(power)


def is_leaf(tree: Any) -> bool:
    return not isinstance(tree, dict) or "form" in tree


def flatten(tree: Any, leaves: list[Leaf]) -> Shape:
    """Append the tree's leaves to `leaves`, and return its shape."""
    if not is_leaf(tree):
        return tuple((label, flatten(branch, leaves)) for label, branch in tree.items())
    if isinstance(tree, dict):
        leaves.append((FORMS.index(tree["form"]), tree["a"], tree.get("b", 0.0), tree.get("theta", 1.0)))
    else:
        leaves.append((CONSTANT, tree, 0.0, 1.0))
    return len(leaves) - 1


def find_leaf(shape: Shape, labels: Collection[str]) -> int | None:
    """The leaf that applies to an animal with these labels."""
    if isinstance(shape, int):
        return shape
    fitting = [branch for label, branch in shape if label in labels]
    for branch in fitting + [branch for label, branch in shape if label == "default"]:
        if (leaf := find_leaf(branch, labels)) is not None:
            return leaf
    return None


def leaf_paths(shape: Shape, path: str) -> dict[int, str]:
    """Each leaf's dotted key."""
    if isinstance(shape, int):
        return {shape: path}
    return {k: v for label, branch in shape for k, v in leaf_paths(branch, f"{path}.{label}").items()}
