"""How an offspring gets its genotype, its sex and its strategy."""

import math
from functools import lru_cache
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from abm._compile import inlined
from abm._settings.labels import fitting
from abm._settings.schema import Settings
from abm._terms import GENOTYPES, MIGRANT, SEXES

_NORMAL = NormalDist()


class Heredity(NamedTuple):
    """What the settings of inheritance and mating come to, for any kind."""

    kind: str
    mutation: float
    by_sex: tuple[float, ...] = (1.0,)  # multiplies the inherited chance to migrate
    sex_shares: tuple[float, ...] = (1.0,)
    # By genotype with one locus, and by the mother's strategy with maternal inheritance. Each is by the newborn's sex.
    migration_chance: tuple[tuple[float, ...], ...] = ()
    loci: int = 0
    heritability: float = 0.0
    migrant_share: float = 0.0  # polygenic: at the start

    @property
    def born_migrant(self) -> np.ndarray:
        """[genotype or mother's strategy, sex], without mutation."""
        return np.array(self.migration_chance).reshape(-1, len(self.by_sex)) * self.by_sex


def heredity_of(settings: Settings) -> Heredity:
    stated, mating = settings.inheritance, settings.mating
    heredity = Heredity(stated.kind, stated.mutation)
    if mating.sexes == 2:
        by_sex, males = (mating.migration.female, mating.migration.male), mating.male_share
        heredity = heredity._replace(by_sex=by_sex, sex_shares=(1 - males, males))
    if stated.kind == "one-locus" and stated.chances is None:
        alike = [(chance,) * mating.sexes for chance in (0.0, stated.h * stated.x, stated.x)]
        return heredity._replace(migration_chance=tuple(alike))
    if stated.kind == "one-locus":
        chances = stated.chances
        by_genotype = (tuple(fitting(chances, (each, sex)) for sex in SEXES[: mating.sexes]) for each in GENOTYPES)
        return heredity._replace(migration_chance=tuple(by_genotype))
    if stated.kind == "maternal":
        return heredity._replace(migration_chance=((1 - stated.p,) * mating.sexes, (stated.q,) * mating.sexes))
    return heredity._replace(loci=stated.loci, heritability=stated.heritability, migrant_share=settings.start.frequency)


@lru_cache(maxsize=64)
def offspring_chances(heredity: Heredity) -> np.ndarray:
    """[mother's kind, father's kind, offspring's kind * sexes + sex], where kind = genotype * 2 + strategy.

    A father's strategy makes no difference, and nor does a mother's with one locus. The counts engine relies on that.
    With many loci this is the starting migrant share for every pair; the engines then follow the genes.
    """
    return offspring_by_draw(heredity)


def offspring_by_draw(heredity: Heredity) -> np.ndarray:
    """As `offspring_chances`, with a first axis more if any number is `Many`."""
    mutation = np.asarray(heredity.mutation)[..., None]
    if heredity.kind == "one-locus":
        passes_on = _mutated(np.repeat([0.0, 0.5, 1.0], 2), mutation)
        egg, sperm = passes_on[..., :, None], passes_on[..., None, :]
        genotype = np.stack([(1 - egg) * (1 - sperm), egg * (1 - sperm) + (1 - egg) * sperm, egg * sperm], -1)
        migrates = _as_array(heredity.migration_chance)[..., None, None, :, :]
    else:
        by_mother = np.full((2, 1), heredity.migrant_share)
        if heredity.kind == "maternal":
            by_mother = _mutated(_as_array(heredity.migration_chance), mutation[..., None])
        genotype, migrates = np.ones((2, 2, 1)), by_mother[..., :, None, None, :]
    by_sex, shares = (_as_array(each)[..., None, None, None, :] for each in (heredity.by_sex, heredity.sex_shares))
    born = np.stack([born_as(strategy, migrates, by_sex, shares) for strategy in range(2)], -2)
    chances = genotype[..., None, None] * born
    return chances.reshape(*chances.shape[:-3], -1)


def _as_array(numbers: tuple[Any, ...]) -> np.ndarray:
    """Of a tuple, or a tuple of tuples. The draws of any `Many` come first."""
    shape = (len(numbers), len(numbers[0])) if isinstance(numbers[0], tuple) else (len(numbers),)
    flat = [number for row in numbers for number in row] if len(shape) == 2 else numbers
    if not any(isinstance(number, np.ndarray) for number in flat):
        return np.array(numbers)
    return np.stack(np.broadcast_arrays(*flat), -1).reshape(-1, *shape)


def strategy_and_sex(heredity: Heredity, inherited_chance: np.ndarray) -> np.ndarray:
    """[..., strategy, sex] for newborns with these inherited chances to migrate, by [..., sex or either]."""
    chances = (inherited_chance, np.array(heredity.by_sex), np.array(heredity.sex_shares))
    return np.stack([born_as(strategy, *chances) for strategy in range(2)], -2)


@inlined
def born_as(strategy: int, inherited_chance: Any, by_sex: Any, sex_share: Any) -> Any:
    """The chance that a newborn has this strategy, and the sex whose factor and share are given."""
    migrates = inherited_chance * by_sex
    return (migrates if strategy == MIGRANT else 1 - migrates) * sex_share


def _mutated(migratory: np.ndarray, mutation: np.ndarray) -> np.ndarray:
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
