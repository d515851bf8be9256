"""How an offspring gets its genotype, its sex and its strategy."""

import math
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from abm._lifecycle.description import Heredity

_NORMAL = NormalDist()


@lru_cache(maxsize=64)
def offspring_chances(heredity: Heredity) -> np.ndarray:
    """[mother's kind, father's kind, offspring's kind * sexes + sex], where kind = genotype * 2 + strategy.

    With many loci this is the starting migrant share for every pair; the engines then follow the genes.
    """
    if heredity.kind == "one-locus":
        passes_on = np.repeat(_mutated(np.array([0.0, 0.5, 1.0]), heredity.mutation), 2)
        egg, sperm = passes_on[:, None], passes_on[None, :]
        genotype = np.stack([(1 - egg) * (1 - sperm), egg * (1 - sperm) + (1 - egg) * sperm, egg * sperm], -1)
        migrates = np.broadcast_to(heredity.migration_chance, genotype.shape)
    else:
        by_mother = np.full(2, heredity.migrant_share)
        if heredity.kind == "maternal":
            by_mother = _mutated(np.array(heredity.migration_chance), heredity.mutation)
        genotype = np.ones((2, 2, 1))
        migrates = np.broadcast_to(by_mother[:, None, None], genotype.shape)
    chances = genotype[..., None, None] * strategy_and_sex(heredity, migrates)
    return chances.reshape(*genotype.shape[:2], -1)


def strategy_and_sex(heredity: Heredity, inherited_chance: np.ndarray) -> np.ndarray:
    """[..., strategy, sex] for newborns with the given inherited chances to migrate."""
    migrates = inherited_chance[..., None] * heredity.by_sex
    return np.stack([1 - migrates, migrates], -2) * heredity.sex_shares


def _mutated(migratory: np.ndarray, mutation: float) -> np.ndarray:
    return migratory * (1 - mutation) + (1 - migratory) * mutation


# The threshold model. An animal migrates if its breeding value plus a normal environmental deviation passes a
# threshold. That sum starts with mean 0 and variance 1, so the additive variance starts at the heritability.


def allele_effect(heredity: Heredity) -> float:
    """What one migratory allele adds to the breeding value. Every locus starts at frequency 1/2."""
    return math.sqrt(2 * heredity.heritability / heredity.loci)


def starting_scores(heredity: Heredity) -> np.ndarray:
    """The chance that a starter carries 0, 1, ... 2 * loci migratory alleles."""
    alleles = 2 * heredity.loci
    return np.array([math.comb(alleles, k) / 2**alleles for k in range(alleles + 1)])


@lru_cache(maxsize=64)
def migration_by_score(heredity: Heredity) -> np.ndarray:
    """The inherited chance to migrate, by the number of migratory alleles."""
    values = allele_effect(heredity) * (np.arange(2 * heredity.loci + 1) - heredity.loci)
    return threshold_curve(heredity, values, starting_scores(heredity))


def threshold_curve(heredity: Heredity, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The chance to migrate at each breeding value, when starters with these weights give the stated share."""
    # At heritability 1 a sliver of noise decides the ties on the threshold, so that any share can be met.
    noise = max(math.sqrt(1 - heredity.heritability), 1e-6)

    def curve(threshold: float) -> np.ndarray:
        return np.array([_NORMAL.cdf(z) for z in ((values - threshold) / noise).tolist()])

    from scipy.optimize import brentq

    reach = np.abs(values).max() + 10
    return curve(brentq(lambda t: curve(t) @ weights - heredity.migrant_share, -reach, reach, xtol=1e-14))
