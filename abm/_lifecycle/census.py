"""What a census reports of a population's state."""

import math
from typing import Any

import numpy as np

from abm._compile import inlined, inner
from abm._lifecycle.tables import Tables
from abm._settings.schema import Stop
from abm._terms import MIGRANT

QUANTITIES = ("residents", "migrants", "total", "migrant_share", "allele_frequency")
SHARES = QUANTITIES[3:]


@inner
def head_count(classes: np.ndarray, state: np.ndarray) -> tuple[float, float, float, float, float]:
    """Residents, migrants, strays, and the amounts of the resident and the migratory heritable type.

    A heterozygote is half of each type. Strays are in no other figure.
    """
    residents = migrants = strays = sedentary = migratory = 0.0
    for c in range(len(classes)):
        if state[c] == 0.0:
            continue
        animal = classes[c]
        if animal["stray"]:
            strays += state[c]
            continue
        if animal["strategy"] == MIGRANT:
            migrants += state[c]
        else:
            residents += state[c]
        migratory += state[c] * animal["migratory"]
        sedentary += state[c] * animal["sedentary"]
    return residents, migrants, strays, sedentary, migratory


def group_weights(classes: np.ndarray) -> np.ndarray:
    """The weights over classes that add up to residents, migrants, and the resident and the migratory type."""
    groups = [1 - classes["strategy"], classes["strategy"], classes["sedentary"], classes["migratory"]]
    return ~classes["stray"] * np.array(groups)


@inlined
def census_figures(residents: float, migrants: float, migratory: float) -> tuple[float, ...]:
    """QUANTITIES. Where nobody is left, the shares are NaN."""
    total = residents + migrants
    some = total if total > 0.0 else math.nan
    return residents, migrants, total, migrants / some, migratory / some


@inlined
def is_below(value: Any, total: Any, level: float) -> Any:
    """For the risk. A population that has died out is below every level, of shares too. It takes arrays as well."""
    return (value < level) | (total == 0)


@inlined
def meets_a_level(above: np.ndarray, below: np.ndarray, residents: float, migrants: float, migratory: float) -> bool:
    """`above` and `below` hold a stop rule's level for each of QUANTITIES, or NaN."""
    levels, met = census_figures(residents, migrants, migratory), False
    for quantity in range(5):
        met |= levels[quantity] >= above[quantity] or levels[quantity] <= below[quantity]
    return met


@inlined
def both_visible(residents: Any, migrants: Any, f_min: float) -> Any:
    """Whether each strategy is at least `f_min` of the animals. It takes numbers or arrays."""
    least = f_min * (residents + migrants) * (1 - 1e-9)  # 0.01 * 700 is not quite 7
    return (residents > least) & (migrants > least)


def stop_levels(stop: Stop) -> tuple[np.ndarray, np.ndarray]:
    """`above` and `below`, for `meets_a_level`."""
    above, below = (np.array([getattr(side, q) for q in QUANTITIES], float) for side in (stop.above, stop.below))
    return above, below


def census_of(classes: np.ndarray, state: np.ndarray, has_alleles: bool) -> dict[str, float]:
    residents, migrants, sedentary, migratory = (group_weights(classes) @ state[: len(classes)]).tolist()
    total, alleles = residents + migrants, (sedentary + migratory) * has_alleles
    shares = (migrants / total if total else math.nan, migratory / alleles if alleles else math.nan)
    return dict(zip(QUANTITIES, (residents, migrants, total, *shares), strict=True))


def if_a_frequency(implied: np.ndarray) -> np.ndarray:
    """The infinitesimal model's mean can pass what any number of alleles gives. There is no frequency then."""
    return np.where((implied >= 0) & (implied <= 1), implied, np.nan)


def carried(tables: Tables, heritable_type: int) -> np.ndarray:
    """[class]: the share of this type in an animal of each class."""
    return tables.classes["migratory" if heritable_type == MIGRANT else "sedentary"].copy()


def types_in(tables: Tables, state: np.ndarray) -> tuple[float, float]:
    """The amount of each type, in animals."""
    resident, migrant = (float(carried(tables, each) @ state[: len(tables.classes)]) for each in range(2))
    return resident, migrant


def animals_in(tables: Tables, state: np.ndarray) -> float:
    return float(state[: len(tables.classes)].sum())
