"""Breeding with many unlinked loci, packed 64 to a word. Here a mate is an animal, not just a kind."""

import math

import numpy as np

from abm._compile import fill, inlined, inner, signed, unsigned, with_long_loops
from abm._compile.vectors import count_bits, write_run
from abm._engines.individuals.births import all_fit, brood_size, draw_broods, write_brood
from abm._engines.individuals.herd import BLOCK, ROWS, SPARE, Genes, Herd, Scratch
from abm._engines.individuals.sampler import close_on_last, draw_each, is_unset, offer
from abm._engines.individuals.sires import pick_sire, sort_by_class
from abm._engines.randomness import fill_words, uniform
from abm._lifecycle.inheritance import born_as
from abm._lifecycle.tables import Conditions, Details, Tables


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
                scratch.rows[i] = pick_sire(details, tables, scratch, now, genes.sires, pools, place)
            else:
                scratch.rows[i] = genes.sires[genes.first_sire[patch] + unsigned(signed(place))]
        for i in range(unsigned(len(mothers))):
            scratch.couples[i] = genes.strategy[column[scratch.rows[i]]]
        draw_broods(scratch, mothers, scratch.couples)
        if factors is None and all_fit(scratch.brood_sizes[: len(mothers)], column, end):
            for i in range(unsigned(len(mothers))):  # as below, with nothing left to check
                write_run(genes.mother, end, unsigned(first) + i, SPARE)
                write_run(genes.father, end, scratch.rows[i], SPARE)
                end += unsigned(scratch.brood_sizes[i])
            continue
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
    scores, tosses = genes.score[first:end], scratch.bits.words
    fill(scores, 0)
    for side in range(2):
        parents = (genes.father if side else genes.mother)[first:end]
        for word in range(len(genes.alleles)):
            alleles, gametes = genes.alleles[word], genes.alleles[word][2 * first + side :]
            fill_words(stream, tosses, len(parents))
            for i in range(len(parents)):
                one, other = alleles[2 * signed(parents[i])], alleles[2 * signed(parents[i]) + 1]
                gametes[unsigned(2 * i)] = gamete = (one & tosses[i]) | (other & ~tosses[i])
                scores[i] += count_bits(gamete)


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
    at, bit = _place_of(genes, row, allele)
    genes.score[row] = signed(genes.score[row]) + (-1 if genes.alleles[at] & bit else 1)
    genes.alleles[at] ^= bit


@inlined
def _place_of(genes: Genes, row: int, allele: int) -> tuple[tuple[np.uint64, ...], np.uint64]:
    """Its word in `alleles`, and its bit. The mother's alleles are numbered first."""
    side = signed(allele >= genes.loci)
    locus = unsigned(allele - side * genes.loci)
    return (locus // unsigned(64), unsigned(2 * row + side)), unsigned(1) << locus % unsigned(64)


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
    """Each newborn draws its strategy and sex, by its number of migratory alleles."""
    scores, mothers, young = genes.score[first:end], genes.mother[first:end], herd.animal_class[first:end]
    draw_each(genes.types, scores, young, scratch.bits)
    for i in range(len(young)):
        young[i] = tables.newborns[genes.patch[herd.animal_class[mothers[i]]], young[i]]


@inner
def draw_starter_genes(tables: Tables, herd: Herd, scratch: Scratch, genes: Genes, row: int) -> None:
    """Genes from the starting population, given the strategy and sex that this animal has."""
    animal = tables.classes[herd.animal_class[row]]
    cumulative = genes.starter_scores[animal["strategy"] * (len(genes.starter_scores) // 2) + animal["sex"]]
    place, score, highest = uniform(herd.stream), 0, 2 * genes.loci
    while score < highest:
        middle = (score + highest) // 2
        score, highest = (middle + 1, highest) if place >= cumulative[middle] else (score, middle)
    # Toss every allele, then flip alleles picked at random until the score is met. No locus is favoured.
    words, excess = len(genes.alleles), -score
    fill_words(herd.stream, scratch.bits.words, 2 * words)
    for side in range(2):
        for word in range(words):
            unused = max(64 * (word + 1) - genes.loci, 0)
            genes.alleles[word, 2 * row + side] = scratch.bits.words[side * words + word] >> unsigned(unused)
            excess += count_bits(genes.alleles[word, 2 * row + side])
    too_many, left = excess > 0, abs(excess)
    while left:
        at, bit = _place_of(genes, row, int(uniform(herd.stream) * 2 * genes.loci))
        flips = ((genes.alleles[at] & bit) == bit) == too_many
        genes.alleles[at] ^= bit * unsigned(flips)  # without a branch, since this is a toss-up
        left -= signed(flips)
    genes.score[row] = score
