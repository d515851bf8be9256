"""Breeding with many unlinked loci, packed 64 to a word. Here a mate is an animal, not just a kind."""

import math

import numpy as np

from abm._compile import fill, inlined, inner, signed, unsigned, with_long_loops
from abm._compile.vectors import count_bits
from abm._engines.individuals.births import brood_size, draw_broods, write_brood
from abm._engines.individuals.herd import BLOCK, ROWS, SPARE, Genes, Herd, Scratch
from abm._engines.individuals.sampler import close_on_last, draw_each, is_unset, offer
from abm._engines.individuals.sires import pick_sire, sort_by_class
from abm._engines.randomness import fill_words, uniform
from abm._lifecycle.inheritance import born_as
from abm._lifecycle.samples import AFTER_BIRTHS, BEFORE_BIRTHS, HETEROZYGOUS, SCORES, SQUARES, Samples, sample_of
from abm._lifecycle.tables import Conditions, Details, Tables
from abm._terms import NEWBORN


@with_long_loops
def give_birth_with_genes(
    details: Details | None,
    tables: Tables,
    herd: Herd,
    scratch: Scratch,
    genes: Genes,
    now: Conditions,
    year: int,
    factors: np.ndarray | None,
) -> int:
    """As `births.give_birth`."""
    adults, column, stream = herd.tally[ROWS], herd.animal_class, herd.stream
    if details is not None and len(details.sires):
        sort_by_class(herd, scratch, genes.sires)
    else:
        _list_sires(herd, genes, now)
    end = unsigned(adults)
    for first in range(0, adults, BLOCK):
        mothers = column[first : min(first + BLOCK, adults)]
        fill_words(stream, scratch.bits.words, len(mothers))
        for i in range(unsigned(len(mothers))):
            # With no sire on the patch this picks any row, but then the brood is empty.
            patch, place = genes.patch[mothers[i]], signed(scratch.bits.words[i] >> unsigned(11)) * 2.0**-53
            place *= now.all_sires[patch]
            if details is not None and len(details.sires):
                pools = range(2 * signed(patch), 2 * signed(patch) + 2)
                father = unsigned(pick_sire(details, tables, scratch, now, genes.sires, pools, place))
            else:
                father = unsigned(genes.sires[genes.first_sire[patch] + unsigned(signed(place))])
            scratch.rows[i], scratch.couples[i] = father, genes.strategy[column[father]]
        draw_broods(scratch, mothers, scratch.couples)
        for i in range(unsigned(len(mothers))):
            brood = brood_size(details, scratch, now, first, i, factors)
            write_brood(genes.mother, end, brood, unsigned(first) + i)
            write_brood(genes.father, end, brood, scratch.rows[i])
            end += brood
        if end > unsigned(2**40):
            break
    rows = signed(end)
    if rows + SPARE <= len(column):
        for first in range(adults, rows, BLOCK):
            _inherit(genes, scratch, stream, first, min(first + BLOCK, rows))
        year = min(year, len(genes.mutation) - 1)
        _mutate(genes, genes.mutation[year], stream, adults, rows)
        if is_unset(genes.types) or len(genes.mutation) > 1:
            _prepare_types(genes, genes.by_sex[year], genes.sex_shares[year])
        _develop(tables, herd, scratch, genes, adults, rows)
    return rows


@with_long_loops
def _list_sires(herd: Herd, genes: Genes, now: Conditions) -> None:
    listed = unsigned(0)
    for patch in range(len(genes.first_sire)):
        genes.first_sire[patch] = listed
        if now.all_sires[patch] > 0.0:
            for row in range(unsigned(herd.tally[ROWS])):
                genes.sires[listed] = row
                listed += unsigned(genes.sires_on[herd.animal_class[row]] == patch)
    genes.sires[listed] = 0


@with_long_loops
def _inherit(genes: Genes, scratch: Scratch, stream: np.ndarray, first: int, end: int) -> None:
    """Each locus of a gamete comes from either of the parent's two copies, by one random bit."""
    words = len(genes.alleles) // 2
    for word in range(2 * words):
        parents = (genes.mother if word < words else genes.father)[first:end]
        maternal, paternal = genes.alleles[word % words], genes.alleles[word % words + words]
        gametes, tosses = genes.alleles[word][first:end], scratch.bits.words
        fill_words(stream, tosses, len(gametes))
        for i in range(len(gametes)):
            gametes[i] = (maternal[parents[i]] & tosses[i]) | (paternal[parents[i]] & ~tosses[i])


@inner
def _mutate(genes: Genes, chance: float, stream: np.ndarray, first: int, end: int) -> None:
    """Jump from one mutation to the next over all the new alleles."""
    if chance == 0.0:
        return
    place, log_intact = -1.0, math.log1p(-chance) if chance < 1.0 else -math.inf
    while True:
        place += 1.0 + np.floor(math.log1p(-uniform(stream)) / log_intact)
        if place >= 2.0 * genes.loci * (end - first):
            return
        _flip(genes, first + int(place) // (2 * genes.loci), int(place) % (2 * genes.loci))


@inlined
def _flip(genes: Genes, row: int, allele: int) -> None:
    side, locus = allele // genes.loci, allele % genes.loci
    genes.alleles[side * (len(genes.alleles) // 2) + locus // 64, row] ^= unsigned(1) << unsigned(locus % 64)


@inner
def _prepare_types(genes: Genes, by_sex: np.ndarray, sex_shares: np.ndarray) -> None:
    for score in range(len(genes.migrates)):
        k = 0
        for young in range(2 * len(by_sex)):
            strategy, sex = young // len(by_sex), young % len(by_sex)
            chance = born_as(strategy, genes.migrates[score], by_sex[sex], sex_shares[sex])
            k = offer(genes.types, score, k, young, chance)
        close_on_last(genes.types, score, k)


@with_long_loops
def _develop(tables: Tables, herd: Herd, scratch: Scratch, genes: Genes, first: int, end: int) -> None:
    """Count each newborn's migratory alleles, and draw its strategy and sex."""
    scores, mothers, young = genes.score[first:end], genes.mother[first:end], herd.animal_class[first:end]
    fill(scores, 0)
    for word in range(len(genes.alleles)):
        alleles = genes.alleles[word][first:end]
        for i in range(len(scores)):
            scores[i] += count_bits(alleles[i])
    draw_each(genes.types, scores, young, scratch.bits)
    for i in range(len(young)):
        young[i] = tables.newborns[genes.patch[herd.animal_class[mothers[i]]], young[i]]


@inner
def draw_starter_genes(tables: Tables, herd: Herd, scratch: Scratch, genes: Genes, row: int) -> None:
    """Genes from the starting population, given the strategy and sex that this animal has."""
    animal = tables.classes[herd.animal_class[row]]
    cumulative = genes.starter_scores[animal["strategy"] * (len(genes.starter_scores) // 2) + animal["sex"]]
    place, score = uniform(herd.stream), 0
    while score < 2 * genes.loci and place >= cumulative[score]:
        score += 1
    # Toss every allele, then flip alleles picked at random until the score is met. No locus is favoured.
    words, excess = len(genes.alleles) // 2, -score
    fill_words(herd.stream, scratch.bits.words, 2 * words)
    for word in range(2 * words):
        unused = max(64 * (word % words + 1) - genes.loci, 0)
        genes.alleles[word, row] = scratch.bits.words[word] >> unsigned(unused)
        excess += count_bits(genes.alleles[word, row])
    while excess != 0:
        allele = int(uniform(herd.stream) * 2 * genes.loci)
        side, locus = allele // genes.loci, allele % genes.loci
        carried = (genes.alleles[side * words + locus // 64, row] >> unsigned(locus % 64)) & unsigned(1)
        if (carried == 1) == (excess > 0):
            _flip(genes, row, allele)
            excess += -1 if excess > 0 else 1
    genes.score[row] = score


@with_long_loops
def survey_genes(herd: Herd, genes: Genes) -> tuple[float, float, float]:
    """The allele frequency over all loci, and the mean and variance of the breeding value."""
    animals = total = squares = 0
    for row in range(unsigned(herd.tally[ROWS])):
        weight = signed(genes.counted[herd.animal_class[row]])
        score = weight * signed(genes.score[row])
        animals, total, squares = animals + weight, total + score, squares + score * score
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
    words = len(genes.alleles) // 2
    if moment == AFTER_BIRTHS:
        fill(state, 0.0)
    for row in range(unsigned(herd.tally[ROWS])):
        c, score = herd.animal_class[row], signed(genes.score[row])
        if c == len(classes):
            continue
        sums[SCORES, c] += score
        sums[SQUARES, c] += score * score
        if moment == BEFORE_BIRTHS:
            for word in range(words):
                sums[HETEROZYGOUS, c] += count_bits(genes.alleles[word, row] ^ genes.alleles[word + words, row])
        elif moment == AFTER_BIRTHS:
            state[c] += 1.0
            young[2 * classes[c]["strategy"] + classes[c]["sex"], score] += classes[c]["stage"] == NEWBORN
