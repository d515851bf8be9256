"""What a census reports of a population's state."""

import math

import numpy as np

from abm._compile import inner
from abm._lifecycle.description import MIGRANT

QUANTITIES = ("residents", "migrants", "total", "migrant_share", "allele_frequency")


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
        sedentary += state[c] * (1.0 - animal["migratory"])
    return residents, migrants, strays, sedentary, migratory


def tallies(classes: np.ndarray) -> np.ndarray:
    """The weights over classes that add up to residents, migrants, and the migratory type."""
    counted = ~classes["stray"]
    return counted * np.array([1 - classes["strategy"], classes["strategy"], classes["migratory"]])


def census_of(classes: np.ndarray, state: np.ndarray, has_alleles: bool) -> dict[str, float]:
    residents, migrants, migratory = (tallies(classes) @ state[: len(classes)]).tolist()
    total = residents + migrants
    shares = (migrants / total if total else math.nan, migratory / total if total and has_alleles else math.nan)
    return dict(zip(QUANTITIES, (residents, migrants, total, *shares), strict=True))
