"""From expected numbers to whole animals."""

import numpy as np

from abm._lifecycle.description import MALE, MIGRANT

_HALF = 0.5 + 1e-9


def by_largest_remainders(numbers: np.ndarray) -> np.ndarray:
    """Keeps the total, and nothing else."""
    whole = np.floor(numbers)
    order = np.argsort(np.round(whole - numbers, 9), kind="stable")
    whole[order[: max(round(numbers.sum() - whole.sum()), 0)]] += 1
    return whole


def keeping_totals(numbers: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """Keeps the size, the copies of A, the migrants and the males, each to the nearest whole number.

    Where they cannot all be kept, the earlier in that list comes first.
    """
    whole = by_largest_remainders(numbers)
    main = [np.ones(len(classes)), classes["genotype"], classes["strategy"] == MIGRANT, classes["sex"] == MALE]
    if (np.abs(np.array(main) @ (whole - numbers)) <= _HALF).all():
        return whole
    further = [classes["genotype"] == 1, *(classes["stage"] == stage for stage in np.unique(classes["stage"]))]
    totals = np.array([*main, *further], float)
    if (found := _likeliest(numbers, totals)) is not None:
        return found
    kept = [0]
    for row in range(1, len(totals)):
        if (found := _likeliest(numbers, totals[[*kept, row]])) is not None:
            whole, kept = found, [*kept, row]
    return whole


def _likeliest(numbers: np.ndarray, totals: np.ndarray) -> np.ndarray | None:
    """The likeliest rounding, if each class went up with the chance of its remainder, among those with these totals."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    whole, used = np.floor(numbers), np.flatnonzero(numbers > 1e-6)
    wanted, remainder = totals @ (numbers - whole), np.clip((numbers - whole)[used], 1e-6, 1 - 1e-6)
    ones = np.ones(len(used))
    # A class is rounded up or not. At a high price it may also gain or lose one more. Ties go to the earlier class.
    price = np.r_[np.log(1 / remainder - 1), 15 * ones, 15 * ones] + 0.01 * np.tile(
        np.linspace(0, 1, len(used)) ** 1.5, 3
    )
    changes = np.hstack([totals[:, used], totals[:, used], -totals[:, used]])
    solved = milp(
        price,
        integrality=np.ones(len(price)),
        bounds=Bounds(0, np.r_[ones, ones, np.minimum(whole[used], 1)]),
        constraints=LinearConstraint(changes, np.ceil(wanted - _HALF), np.floor(wanted + _HALF)),
        options={"mip_rel_gap": 0},
    )
    if not solved.success:
        return None
    up, further, down = solved.x.round().reshape(3, -1)
    whole[used] += up + further - down
    return whole
