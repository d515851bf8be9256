"""From expected numbers to whole animals."""

import numpy as np

from abm._terms import MALE, MIGRANT

_HALF = 0.5 + 1e-9
_TRACE = 1e-3  # expected animals; a class with fewer is given none to mend a total


def by_largest_remainders(numbers: np.ndarray) -> np.ndarray:
    """Keeps the total, and nothing else."""
    whole = np.floor(numbers)
    order = np.argsort(np.round(whole - numbers, 9), kind="stable")
    whole[order[: max(round(numbers.sum() - whole.sum()), 0)]] += 1
    return whole


def keeping_totals(numbers: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """Keeps the size, the copies of A, the migrants and the males, each to the nearest whole number.

    Where they cannot all be kept, the earlier in that list comes first. SciPy's integer solver does the same, but is
    too slow for a sweep, and its next version might break a tie differently when a run is resumed.
    """
    whole = by_largest_remainders(numbers)
    traits = np.array([classes["genotype"], classes["strategy"] == MIGRANT, classes["sex"] == MALE], float).T
    while (missed := _missed((excess := whole - numbers) @ traits)) > 0:
        sources, targets, price = _moves(whole, numbers, traits)
        # Two moves at once, since one that mends a total may spoil another.
        effects = traits[targets] - traits[sources]
        left = _missed(excess @ traits + effects[:, None] + effects)
        takes_the_last = (whole[sources] < 2) & (sources != targets)
        left[(sources[:, None] == sources) & takes_the_last[:, None] & takes_the_last] = np.inf
        if left.min() >= missed:
            break
        best = np.where(left == left.min(), np.round(price[:, None] + price, 9), np.inf).argmin()
        for move in np.unravel_index(best, left.shape):
            whole[sources[move]] -= 1
            whole[targets[move]] += 1
    return whole


def _missed(excess: np.ndarray) -> np.ndarray:
    """[..., total] to one number, in which any miss of an earlier total outweighs those of the later ones."""
    return np.ceil(np.maximum(np.abs(excess) - _HALF, 0)) @ np.array([1e8, 1e4, 1.0])


def _moves(whole: np.ndarray, numbers: np.ndarray, traits: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each pair of kinds of animal, the best class to take one from and to give it to, and how far that strays.

    The first move is no move at all.
    """
    excess, kinds = np.round(whole - numbers, 9), traits @ np.array([4, 2, 1])
    takes, gives = [], []
    for kind in np.unique(kinds[numbers > _TRACE]):
        alike = np.flatnonzero((kinds == kind) & (numbers > _TRACE))
        gives.append(alike[excess[alike].argmin()])
        if (held := alike[whole[alike] > 0]).size:
            takes.append(held[excess[held].argmax()])
    sources, targets = (
        np.r_[0, np.repeat(takes, len(gives))].astype(int),
        np.r_[0, np.tile(gives, len(takes))].astype(int),
    )
    return sources, targets, (1 + excess[targets] - excess[sources]) * (sources != targets)
