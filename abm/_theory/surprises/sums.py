"""What is summed over the sampled years of a replicate.

Each surprise is weighted by a number that was known before it happened. So the sum has mean 0 and a known variance,
however the population wanders, and whenever it stops.
"""

import math

import numpy as np

from abm._compile import inlined

# The rows. They are stored by these names.
QUANTITIES = (
    "young born",
    "winter total",
    "breeding total",
    "migrant_share",
    "allele_frequency",
    "share of males",
    "stage",
    "patch",
    "variance of the total",
    "drift",
    "effect of the weather",
    "response to selection",
    "effect of the genes",
    "yearly growth",
    "breeding residents",
    "breeding migrants",
)
BORN, WINTER_TOTAL, BREEDING_TOTAL, SHARE, ALLELE, MALES, STAGE, PATCH = range(8)
VARIANCE, DRIFT, WEATHER, RESPONSE, GENES, GROWTH = range(8, 14)
SURVIVORS = 14  # of the winter, in a row for each strategy

# The columns. The surprise, and what was expected, are in the quantity's own units once they are divided by the scale.
COLUMNS = ("surprise", "variance", "scale", "expected")
SURPRISE, ITS_VARIANCE, SCALE, EXPECTED = range(4)


@inlined
def add(row: np.ndarray, surprise: float, variance: float, scale: float) -> None:
    """Standardised. The added 1 keeps a single rare event from outweighing all the rest."""
    weight = 1.0 / math.sqrt(max(variance, 0.0) + 1.0)
    row[SURPRISE] += weight * surprise
    if variance > 1e-6 or abs(surprise) > 0.1:  # what could not have been otherwise is no evidence
        row[ITS_VARIANCE] += weight * weight * max(variance, 0.0)
        row[SCALE] += weight * scale


@inlined
def add_squared(row: np.ndarray, surprise: float, variance: float, animals: float) -> None:
    """Is the surprise as large as it should be? Among a few animals its square is too erratic to tell."""
    if variance > 3.0 and animals >= 20.0:
        row[SURPRISE] += surprise * surprise / variance - 1.0
        row[ITS_VARIANCE] += 2.0
        row[SCALE] += 1.0


@inlined
def add_along(row: np.ndarray, surprise: float, variance: float, effect: float) -> None:
    """Does the surprise go with an expected effect? Too much or too little of that effect would make it."""
    weight = effect / math.sqrt((max(variance, 0.0) + 1.0) * (max(variance, 0.0) + 1.0 + effect * effect))
    row[SURPRISE] += weight * surprise
    row[ITS_VARIANCE] += weight * weight * max(variance, 0.0)
    row[SCALE] += weight * effect
