"""The class tables as plain matrices, for theory that is written in NumPy."""

import numpy as np

from abm._compile import kernel
from abm._lifecycle.expectation import expect_next_census
from abm._lifecycle.tables import TO_WINTER, Conditions, Tables, mean_brood, new_conditions
from abm._terms import BREEDING, WINTER

_expect_next_census = kernel(expect_next_census)


def conditions_at(tables: Tables, census: int, year: int, weather: np.ndarray, state: np.ndarray) -> Conditions:
    now = new_conditions(tables)
    _expect_next_census(tables, census, year, weather, state.copy(), now)
    return now


def passage(tables: Tables, census: int, now: Conditions) -> np.ndarray:
    """[class, class]: the chance of being in each class at the next census."""
    fates, classes = tables.fates[TO_WINTER + census], len(tables.classes)
    listed = np.arange(fates.shape[1]) < tables.fate_counts[TO_WINTER + census][:, None]
    matrix = np.zeros((classes, classes))
    np.add.at(matrix, (np.arange(classes)[:, None], fates["to"]), now.values[fates["chance"]] * listed)
    return matrix


def broods(tables: Tables, now: Conditions) -> np.ndarray:
    """[class, mate's kind]: the mean brood; zero for animals that are not mothers."""
    return np.stack([mean_brood(tables, tables.classes, kind, now.values) for kind in range(len(now.offspring))], 1)


def reachable(tables: Tables, state: np.ndarray, now: Conditions) -> np.ndarray:
    """[census, class]: where an animal can ever be, from this state, if all that has a value in `now` can happen."""
    classes, fates = tables.classes, tables.fates[TO_WINTER:]
    listed = np.arange(fates.shape[2]) < tables.fate_counts[TO_WINTER:, :, None]
    open_, fertile = listed & (now.values[fates["chance"]] > 0), (broods(tables, now) > 0) & classes["mother"][:, None]
    found = np.array([state[: len(classes)] > 0, np.zeros(len(classes), bool)])
    while True:
        before, setting_out = found.copy(), found.copy()
        for patch, newborns in enumerate(tables.newborns):
            here = found[BREEDING] & (classes["patch"] == patch)
            for mate in np.unique(classes["kind"][here & classes["sire"]]):
                young = tables.offspring[:, classes["kind"][here & fertile[:, mate]], mate]
                setting_out[BREEDING, newborns] |= young.any(axis=(0, 1))
        for census in (BREEDING, WINTER):
            found[1 - census, fates["to"][census][open_[census] & setting_out[census, :, None]]] = True
        if (found == before).all():
            return found
