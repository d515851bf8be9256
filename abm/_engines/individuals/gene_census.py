"""What a census and a sample keep of a population's many loci."""

import math

import numpy as np

from abm._compile import fill, inlined, signed, unsigned, with_long_loops
from abm._compile.vectors import count_bits
from abm._engines.individuals.herd import BLOCK, LANES, ROWS, Genes, Herd, Scratch
from abm._lifecycle.samples import AFTER_BIRTHS, BEFORE_BIRTHS, HETEROZYGOUS, SCORES, SQUARES, Samples, sample_of
from abm._lifecycle.tables import Tables
from abm._terms import NEWBORN

_ANIMALS = 3  # the tally after those of a sample's sums


@with_long_loops
def survey_genes(herd: Herd, scratch: Scratch, genes: Genes) -> tuple[float, float, float]:
    """The allele frequency over all loci, and the mean and variance of the breeding value."""
    animals = total = squares = 0
    for first in range(0, herd.tally[ROWS], BLOCK):
        classes, scores = herd.animal_class[first : min(first + BLOCK, herd.tally[ROWS])], genes.score[first:]
        counted = scratch.brood_sizes[: len(classes)]
        fill(counted, 1)
        for c in genes.uncounted:
            for i in range(len(classes) if herd.possible[c] or c == len(herd.possible) - 1 else 0):
                counted[i] &= classes[i] != c
        for i in range(len(classes)):
            score = signed(counted[i]) * signed(scores[i])
            animals, total, squares = animals + signed(counted[i]), total + score, squares + score * score
    if animals == 0:
        return math.nan, math.nan, math.nan
    mean = total / animals
    variance = max(squares / animals - mean * mean, 0.0)
    return mean / (2 * genes.loci), genes.effect * (mean - genes.loci), genes.effect**2 * variance


@inlined
def keep_genes(
    tables: Tables, herd: Herd, genes: Genes | None, samples: Samples, replicate: int, year: int, moment: int
) -> None:
    if genes is not None:
        sample = sample_of(samples, replicate, year)
        if sample >= 0:
            kept = samples.states[replicate, sample, moment], samples.genes[replicate, sample, moment]
            _sum_by_class(tables.classes, herd, genes, moment, kept[0], kept[1], samples.young[replicate, sample])


@with_long_loops
def _sum_by_class(
    classes: np.ndarray, herd: Herd, genes: Genes, moment: int, state: np.ndarray, sums: np.ndarray, young: np.ndarray
) -> None:
    animals, tallies = herd.animal_class[: herd.tally[ROWS]], genes.tallies
    fill(tallies, 0)
    for row in range(unsigned(len(animals))):
        at, score = _tally_of(animals[row], row), signed(genes.score[row])
        tallies[unsigned(at + SCORES)] += score
        tallies[unsigned(at + SQUARES)] += score * score
        tallies[unsigned(at + _ANIMALS)] += 1
    for word in range(len(genes.alleles) if moment == BEFORE_BIRTHS else 0):
        alleles = genes.alleles[word]
        for row in range(unsigned(len(animals))):
            differing = alleles[row + row] ^ alleles[row + row + unsigned(1)]
            tallies[unsigned(_tally_of(animals[row], row) + HETEROZYGOUS)] += count_bits(differing)
    if moment == AFTER_BIRTHS:
        fill(state, 0.0)
        for row in range(unsigned(len(animals))):
            c = animals[row]
            if c < len(classes) and classes[c]["stage"] == NEWBORN:
                young[unsigned(2 * classes[c]["strategy"] + classes[c]["sex"]), genes.score[row]] += 1.0
    for c in range(len(classes)):
        for lane in range(LANES):
            at = _tally_of(c, lane)
            for kind in range(_ANIMALS):
                sums[kind, c] += tallies[at + kind]
            if moment == AFTER_BIRTHS:
                state[c] += tallies[at + _ANIMALS]


@inlined
def _tally_of(animal_class: int, row: int) -> int:
    return 4 * (LANES * signed(animal_class) + signed(unsigned(row) % unsigned(LANES)))
