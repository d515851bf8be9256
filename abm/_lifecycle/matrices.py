"""The class tables as plain matrices, for theory that is written in NumPy."""

import numpy as np

from abm._lifecycle.expectation import expect_next_census
from abm._lifecycle.tables import TO_WINTER, Conditions, Tables, mean_brood, new_conditions


def conditions_at(tables: Tables, census: int, year: int, weather: np.ndarray, state: np.ndarray) -> Conditions:
    now = new_conditions(tables)
    expect_next_census(tables, census, year, weather, state.copy(), now)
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
