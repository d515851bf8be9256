"""Counting the rows of a herd, listing them, and clearing away those of the dead."""

import numpy as np

from abm._compile import inlined, signed, unsigned, with_long_loops
from abm._compile.vectors import GROUP, count_bits, marks_of
from abm._engines.individuals.herd import BLOCK, LANES, ROWS, Genes, Herd, Scratch
from abm._lifecycle.tables import Tables

_FEW_CLASSES = 16


@with_long_loops
def count(herd: Herd, scratch: Scratch) -> None:
    """Bring the state up to date with the columns."""
    animals, counts = herd.animal_class[: herd.tally[ROWS]], scratch.counts
    classes, counted = len(counts) - 1, 0
    # With few classes, it is quicker to look for each in turn, among a group of animals at a time.
    if len(animals) >= 4 * GROUP and _how_many(herd.possible) <= _FEW_CLASSES:
        counted = len(animals) - len(animals) % GROUP
        for first in range(0, counted, BLOCK):
            for c in range(classes):
                if herd.possible[c]:
                    counts[c, 0] += _count_class(animals[first : min(first + BLOCK, counted)], c)
    for row in range(unsigned(counted), unsigned(len(animals))):
        counts[animals[row], row % unsigned(LANES)] += 1
    for c in range(classes):
        number = 0
        for lane in range(LANES):
            number, counts[c, lane] = number + counts[c, lane], 0
        herd.state[c], herd.possible[c] = number, number > 0


@inlined
def _how_many(flags: np.ndarray) -> int:
    number = 0
    for i in range(len(flags)):
        number += flags[i]
    return number


@inlined
def _count_class(animals: np.ndarray, c: int) -> int:
    number = 0
    for first in range(0, len(animals), GROUP):
        number += count_bits(marks_of(animals, first, c, c))
    return number


@with_long_loops
def list_the_living(animals: np.ndarray, dead: int, rows: np.ndarray) -> int:
    """Put their rows in `rows`, and return how many they are."""
    living = unsigned(0)
    for row in range(unsigned(len(animals))):
        rows[living] = row
        living += unsigned(animals[row] != dead)
    return signed(living)


@with_long_loops
def list_ages(birth_year: np.ndarray, rows: np.ndarray, year: int, ages: np.ndarray) -> None:
    for i in range(unsigned(len(rows))):
        ages[i] = year - birth_year[unsigned(rows[i])]


@with_long_loops
def clear_the_dead(tables: Tables, herd: Herd, scratch: Scratch, genes: Genes | None) -> None:
    animals, dead = herd.animal_class[: herd.tally[ROWS]], len(tables.classes)
    if genes is not None:
        _clear_with_their_genes(herd, scratch, genes, dead)
        return
    # Every row is copied, and the next living animal overwrites a dead one. That needs no branch.
    kept = unsigned(0)
    for row in range(unsigned(len(animals))):
        animal_class, unique_id, birth_year = animals[row], herd.unique_id[row], herd.birth_year[row]
        animals[kept], herd.unique_id[kept], herd.birth_year[kept] = animal_class, unique_id, birth_year
        kept += unsigned(animal_class != dead)
    herd.tally[ROWS] = kept


@with_long_loops
def _clear_with_their_genes(herd: Herd, scratch: Scratch, genes: Genes, dead: int) -> None:
    """With so many columns, it pays to list the living first."""
    animals, kept = herd.animal_class[: herd.tally[ROWS]], 0
    for first in range(0, len(animals), BLOCK):
        living = scratch.rows[: list_the_living(animals[first : first + BLOCK], dead, scratch.rows)]
        _gather(herd.animal_class, first, living, kept)
        _gather(herd.unique_id, first, living, kept)
        _gather(herd.birth_year, first, living, kept)
        _gather(genes.score, first, living, kept)
        for word in range(len(genes.alleles)):
            source, target = genes.alleles[word][2 * first :], genes.alleles[word][2 * kept :]
            for i in range(len(living)):
                target[unsigned(2 * i)], target[unsigned(2 * i + 1)] = source[2 * living[i]], source[2 * living[i] + 1]
        kept += len(living)
    herd.tally[ROWS] = kept


@inlined
def _gather(column: np.ndarray, first: int, rows: np.ndarray, to: int) -> None:
    source, target = column[first:], column[to:]
    for i in range(len(rows)):
        target[i] = source[rows[i]]
