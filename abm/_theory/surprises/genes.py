"""The same with many loci: selection, inheritance and development, given the genes that the animals really have.

So drift and the finite number of loci need no approximation.
"""

from typing import NamedTuple

import numpy as np

from abm._compile import by_reference, fill, inner
from abm._lifecycle.inheritance import Heredity, migration_by_score
from abm._lifecycle.samples import HETEROZYGOUS, SCORES, SQUARES
from abm._lifecycle.tables import Conditions, Tables, mean_brood
from abm._terms import MIGRANT, NEWBORN, RESIDENT
from abm._theory.surprises.classes import TOTAL, Measures, brood_square
from abm._theory.surprises.sums import ALLELE, DRIFT, GENES, RESPONSE, SHARE, add, add_along, add_squared


@by_reference
class Loci(NamedTuple):
    number: int
    migrates: np.ndarray  # [score]: the inherited chance
    mutation: np.ndarray  # [year]
    by_sex: np.ndarray  # [year, sex]
    sires: np.ndarray  # room for [patch, strategy, the three figures of a gamete]


def loci_of(heredities: tuple[Heredity, ...], patches: int) -> Loci | None:
    if not (first := heredities[0]).loci:
        return None
    mutation, by_sex = (np.array([getattr(each, name) for each in heredities]) for name in ("mutation", "by_sex"))
    return Loci(first.loci, migration_by_score(first), mutation, by_sex, np.zeros((patches, 2, 3)))


@inner
def add_selection(
    loci: Loci,
    now: Conditions,
    measures: Measures,
    before: np.ndarray,
    after: np.ndarray,
    found: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Over one season. `before` and `after` are sums over each class, and `follow_fates` has given its survival."""
    setting_out = scores = arriving = arriving_scores = 0.0
    for c in range(len(now.setting_out)):
        if now.setting_out[c] != 0.0:
            setting_out, scores = setting_out + now.setting_out[c], scores + before[SCORES, c]
            arriving += measures.first[c, TOTAL] * now.setting_out[c]
            arriving_scores += measures.first[c, TOTAL] * before[SCORES, c]
    if arriving <= 0.0:
        return
    centre, surprise, variance = arriving_scores / arriving, 0.0, 0.0
    for c in range(len(now.setting_out)):
        surprise += measures.values[c, TOTAL] * (after[SCORES, c] - centre * found[c])
        if now.setting_out[c] != 0.0:
            squares = before[SQUARES, c] - 2 * centre * before[SCORES, c] + centre * centre * now.setting_out[c]
            variance += measures.first[c, TOTAL] * (1.0 - measures.first[c, TOTAL]) * squares
    _add_change(loci, surprise, variance, arriving, centre - scores / setting_out, sums)


@inner
def _add_change(loci: Loci, surprise: float, variance: float, animals: float, change: float, sums: np.ndarray) -> None:
    """`change` is that expected in the mean score."""
    add(sums[ALLELE], surprise, variance, 2 * loci.number * animals)
    add_squared(sums[DRIFT], surprise, variance, animals)
    add_along(sums[RESPONSE], surprise, variance, change * animals)


@inner
def _gamete(loci: Loci, mutation: float, animals: float, genes: np.ndarray, c: int) -> tuple[float, float, float]:
    """Over a class: the mean of a parent's expected gamete score, the mean of its square, and a gamete's variance."""
    slope, base = 0.5 - mutation, mutation * loci.number
    score, square, mixed = genes[SCORES, c] / animals, genes[SQUARES, c] / animals, genes[HETEROZYGOUS, c] / animals
    variance = mixed / 4 + (loci.number - mixed) * mutation * (1.0 - mutation)
    return base + slope * score, base * base + 2 * base * slope * score + slope * slope * square, variance


@inner
def add_inheritance(
    tables: Tables,
    loci: Loci,
    year: int,
    shape: float,
    now: Conditions,
    state: np.ndarray,
    born: np.ndarray,
    genes: np.ndarray,
    sums: np.ndarray,
) -> None:
    """`genes` has the sums over each class, before the births and after."""
    mutation, sires, classes = loci.mutation[min(year, len(loci.mutation) - 1)], loci.sires, tables.classes
    for patch in range(len(sires)):
        fill(sires[patch, RESIDENT], 0.0)
        fill(sires[patch, MIGRANT], 0.0)
    animals = scores = young = young_scores = 0.0
    for c in range(len(classes)):
        animals, scores = animals + state[c], scores + genes[0, SCORES, c]
        if classes[c]["stage"] == NEWBORN:
            young, young_scores = young + born[c], young_scores + genes[1, SCORES, c]
        if classes[c]["sire"] and state[c] * now.values[classes[c]["success"]] > 0.0:
            patch, strategy = classes[c]["patch"], classes[c]["strategy"]
            share = state[c] * now.values[classes[c]["success"]] / now.sires[patch, strategy]
            for figure, value in enumerate(_gamete(loci, mutation, state[c], genes[0], c)):
                sires[patch, strategy, figure] += share * value
    # The first round finds the young's expected score, and the second measures from there.
    centre = expected = variance = 0.0
    for _ in range(2):
        expected = excess = variance = 0.0
        for c in range(len(classes)):
            if state[c] > 0.0 and classes[c]["mother"] and now.all_sires[classes[c]["patch"]] > 0.0:
                egg = _gamete(loci, mutation, state[c], genes[0], c)
                of_one = _one_mother(tables, classes[c], egg, centre, shape, now, sires[classes[c]["patch"]])
                expected, excess = expected + state[c] * of_one[0], excess + state[c] * of_one[1]
                variance += state[c] * of_one[2]
        if expected <= 0.0:
            return
        centre += excess / expected
    _add_change(loci, young_scores - centre * young, variance, expected, centre - scores / animals, sums)


@inner
def _one_mother(
    tables: Tables,
    mother: np.void,
    egg: tuple[float, float, float],
    centre: float,
    shape: float,
    now: Conditions,
    sires: np.ndarray,
) -> tuple[float, float, float]:
    """Her expected young, and the mean and variance of their summed scores less `centre`. Her own genes are known."""
    own, own_square = egg[0] - centre, egg[1] - 2 * centre * egg[0] + centre * centre
    young = from_mates = square = 0.0
    for mate in range(2):
        chance = now.sires[mother["patch"], mate] / now.all_sires[mother["patch"]]
        brood, couple = (
            mean_brood(tables, mother, mate, now.values),
            own_square + 2 * own * sires[mate, 0] + sires[mate, 1],
        )
        young, from_mates = young + chance * brood, from_mates + chance * brood * sires[mate, 0]
        square += chance * brood_square(brood, shape, couple + egg[2] + sires[mate, 2], couple)
    squared_mean = young * young * own_square + 2 * young * own * from_mates + from_mates * from_mates
    return young, young * own + from_mates, square - squared_mean


@inner
def add_development(loci: Loci, year: int, young: np.ndarray, sums: np.ndarray) -> None:
    """Whether each newborn's strategy follows its score. `young` counts them by [strategy * 2 + sex, score]."""
    by_sex, centre = loci.by_sex[min(year, len(loci.by_sex) - 1)], 0.0
    # The first round counts the migrants. The second asks whether they are the ones with the genes for it.
    for by_genes in range(2):
        surprise = variance = scale = expected = 0.0
        for sex in range(len(by_sex)):
            for score in range(young.shape[1]):
                migrants, chance = young[2 * MIGRANT + sex, score], loci.migrates[score] * by_sex[sex]
                born, weight = migrants + young[2 * RESIDENT + sex, score], chance - centre if by_genes else 1.0
                surprise += weight * (migrants - born * chance)
                variance += weight * weight * born * chance * (1.0 - chance)
                scale, expected = scale + weight * weight * born, expected + born * chance
        add(sums[GENES if by_genes else SHARE], surprise, variance, scale)
        centre = expected / max(scale, 1.0)
