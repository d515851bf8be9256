"""Breeding with many unlinked loci, packed 64 to a word. Here a mate is an animal, not just a kind."""

import math

import numpy as np

from abm._compile import inlined, inner
from abm._engines.individuals.births import draw_brood, write_brood
from abm._engines.individuals.herd import BLOCK, ROWS, SPARE, Genes, Herd, Workshop
from abm._engines.randomness import fill_words, uniform
from abm._lifecycle.tables import Conditions, Tables, fill

_U = np.uint64


@inner
def give_birth_with_genes(tables: Tables, herd: Herd, shop: Workshop, genes: Genes, now: Conditions) -> int:
    """As `births.give_birth`."""
    adults, column, stream, classes = herd.tally[ROWS], herd.animal_class, herd.stream, tables.classes
    _list_sires(tables, herd, genes, now)
    end = _U(adults)
    for first in range(0, adults, BLOCK):
        mothers = column[first : min(first + BLOCK, adults)]
        fill_words(stream, shop.words, len(mothers))
        for i in range(_U(len(mothers))):
            mother = _U(mothers[i])
            if mother == len(classes):
                continue
            patch, word = _U(classes[mother]["patch"]), shop.words[i]
            if now.all_sires[patch] == 0.0:
                continue
            back = np.int64(np.int64(word >> _U(11)) * 2.0**-53 * now.all_sires[patch])
            father = genes.sires[_U(genes.sires_end[patch] - 1 - back)]
            row = _U(2) * mother + _U(classes[column[father]]["strategy"])
            brood = draw_brood(shop, row, np.uint8(word & _U(255)), stream)
            write_brood(genes.mother, end, brood, _U(first) + i)
            write_brood(genes.father, end, brood, _U(father))
            end += brood
        if end > _U(2**40):
            break
    rows = np.int64(end)
    if rows + SPARE <= len(column):
        for first in range(adults, rows, BLOCK):
            _inherit(genes, shop, stream, first, min(first + BLOCK, rows))
        _mutate(genes, stream, adults, rows)
        _develop(tables, herd, genes, adults, rows)
    return rows


@inner
def _list_sires(tables: Tables, herd: Herd, genes: Genes, now: Conditions) -> None:
    listed = _U(0)
    for patch in range(len(genes.sires_end)):
        if now.all_sires[patch] > 0.0:
            for row in range(_U(herd.tally[ROWS])):
                c = herd.animal_class[row]
                if c < len(tables.classes):
                    genes.sires[listed] = row
                    listed += _U(tables.classes[c]["sire"] & (tables.classes[c]["patch"] == patch))
        genes.sires_end[patch] = listed


@inner
def _inherit(genes: Genes, shop: Workshop, stream: np.ndarray, first: int, end: int) -> None:
    """Each locus of a gamete comes from either of the parent's two copies, by one random bit."""
    words = len(genes.alleles) // 2
    for word in range(2 * words):
        parents = (genes.mother if word < words else genes.father)[first:end]
        maternal, paternal = genes.alleles[word % words], genes.alleles[word % words + words]
        gametes = genes.alleles[word][first:end]
        fill_words(stream, shop.words, len(gametes))
        for i in range(len(gametes)):
            gametes[i] = (maternal[parents[i]] & shop.words[i]) | (paternal[parents[i]] & ~shop.words[i])


@inner
def _mutate(genes: Genes, stream: np.ndarray, first: int, end: int) -> None:
    """Jump from one mutation to the next over all the new alleles."""
    if genes.mutation == 0.0:
        return
    place = -1.0
    while True:
        place += 1.0 + np.floor(math.log1p(-uniform(stream)) / math.log1p(-genes.mutation))
        if place >= 2.0 * genes.loci * (end - first):
            return
        _flip(genes, first + int(place) // (2 * genes.loci), int(place) % (2 * genes.loci))


@inlined
def _flip(genes: Genes, row: int, allele: int) -> None:
    side, locus = allele // genes.loci, allele % genes.loci
    genes.alleles[side * (len(genes.alleles) // 2) + locus // 64, row] ^= _U(1) << _U(locus % 64)


@inner
def _develop(tables: Tables, herd: Herd, genes: Genes, first: int, end: int) -> None:
    """Count each newborn's migratory alleles, and draw its strategy and sex."""
    scores, mothers, young = genes.score[first:end], genes.mother[first:end], herd.animal_class[first:end]
    fill(scores, 0)
    for word in range(len(genes.alleles)):
        alleles = genes.alleles[word][first:end]
        for i in range(len(scores)):
            scores[i] += _count_bits(alleles[i])
    for i in range(len(scores)):
        left, drawn = uniform(herd.stream), _U(0)
        for k in range(genes.type_chances.shape[1] - 1):
            left -= genes.type_chances[scores[i], k]
            drawn += _U(left >= 0.0)
        young[i] = tables.newborns[_U(tables.classes[herd.animal_class[mothers[i]]]["patch"]), drawn]


@inlined
def _count_bits(word: np.uint64) -> np.uint64:
    """LLVM turns this well-known form into a single instruction."""
    word -= (word >> _U(1)) & _U(0x5555555555555555)
    word = (word & _U(0x3333333333333333)) + ((word >> _U(2)) & _U(0x3333333333333333))
    return (((word + (word >> _U(4))) & _U(0x0F0F0F0F0F0F0F0F)) * _U(0x0101010101010101)) >> _U(56)


@inner
def draw_starter_genes(tables: Tables, herd: Herd, shop: Workshop, genes: Genes, row: int) -> None:
    """Genes from the starting population, given the strategy and sex that this animal has."""
    animal = tables.classes[herd.animal_class[row]]
    cumulative = genes.starter_scores[animal["strategy"] * (len(genes.starter_scores) // 2) + animal["sex"]]
    place, score = uniform(herd.stream), 0
    while score < 2 * genes.loci and place >= cumulative[score]:
        score += 1
    # Toss every allele, then flip alleles picked at random until the score is met. No locus is favoured.
    words, excess = len(genes.alleles) // 2, -score
    fill_words(herd.stream, shop.words, 2 * words)
    for word in range(2 * words):
        unused = max(64 * (word % words + 1) - genes.loci, 0)
        genes.alleles[word, row] = shop.words[word] >> _U(unused)
        excess += np.int64(_count_bits(genes.alleles[word, row]))
    while excess != 0:
        allele = int(uniform(herd.stream) * 2 * genes.loci)
        side, locus = allele // genes.loci, allele % genes.loci
        carried = (genes.alleles[side * words + locus // 64, row] >> _U(locus % 64)) & _U(1)
        if (carried == 1) == (excess > 0):
            _flip(genes, row, allele)
            excess += -1 if excess > 0 else 1
    genes.score[row] = score


@inner
def survey_genes(tables: Tables, herd: Herd, shop: Workshop, genes: Genes) -> tuple[float, float, float]:
    """The allele frequency over all loci, and the mean and variance of the breeding value."""
    counted = shop.were_possible
    for c in range(len(counted)):
        counted[c] = c < len(tables.classes) and not tables.classes[c]["stray"]
    animals = total = squares = 0
    for row in range(_U(herd.tally[ROWS])):
        weight = np.int64(counted[herd.animal_class[row]])
        score = weight * np.int64(genes.score[row])
        animals, total, squares = animals + weight, total + score, squares + score * score
    if animals == 0:
        return math.nan, math.nan, math.nan
    mean = total / animals
    variance = max(squares / animals - mean * mean, 0.0)
    return mean / (2 * genes.loci), genes.effect * (mean - genes.loci), genes.effect**2 * variance
