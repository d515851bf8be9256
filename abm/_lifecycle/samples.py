"""Whole states that an engine keeps of a few years, so that each can be held against the one before it."""

from typing import NamedTuple

import numpy as np

from abm._compile import by_reference, copy, inlined
from abm._lifecycle.tables import Tables

SAMPLED_REPLICATES = 200  # the first of each point
# The moments of a sampled year. The births are kept only where what follows depends on them.
BEFORE_BIRTHS, AFTER_BIRTHS, IN_WINTER, A_YEAR_ON = range(4)
# Sums over the animals of a class. A score is an animal's number of migratory alleles.
SCORES, SQUARES, HETEROZYGOUS = range(3)


@by_reference
class Samples(NamedTuple):
    """The last two are empty without many loci."""

    first_replicate: int
    states: np.ndarray  # [replicate, sample, moment, state]
    genes: np.ndarray  # [replicate, sample, moment, sum, class]
    young: np.ndarray  # [replicate, sample, strategy * 2 + sex, score]: how many were born

    def of(self, rows: slice) -> "Samples":
        return Samples(self.first_replicate + rows.start, self.states[rows], self.genes[rows], self.young[rows])


def new_samples(tables: Tables, loci: int, years: int, replicates: range) -> Samples:
    """`loci` is 0 without many loci."""
    each, classes = (len(replicates), _stretch(years)[0] + 1), len(tables.classes)
    states = np.empty((*each, 4, classes + len(tables.newborns)))
    return Samples(
        replicates.start,
        states,
        np.zeros((*each, 4, 3, classes * bool(loci))),
        np.zeros((*each, 4 * bool(loci), 2 * loci + 1)),
    )


def numbers_kept(tables: Tables, loci: int, years: int) -> int:
    """By one replicate."""
    return sum(each.size for each in new_samples(tables, loci, years, range(1))[1:])


@inlined
def _stretch(year: int) -> tuple[int, int]:
    """Its number and its length. The first eight years each stand alone, and then there are four to each doubling."""
    doublings = 0
    while year >> doublings >= 8:
        doublings += 1
    return 4 * doublings + (year >> doublings), 1 << doublings


@inlined
def sample_of(samples: Samples, replicate: int, year: int) -> int:
    """Where this year is kept, or -1. A replicate keeps one year of each stretch, and the next keeps another."""
    if replicate >= len(samples.states) or year < 0:
        return -1
    sample, length = _stretch(year)
    return -1 if (year + samples.first_replicate + replicate) & (length - 1) else sample


@inlined
def keep(samples: Samples, replicate: int, year: int, moment: int, state: np.ndarray) -> None:
    sample = sample_of(samples, replicate, year)
    if sample >= 0:
        copy(state, samples.states[replicate, sample, moment])


@inlined
def keep_census(samples: Samples, replicate: int, tick: int, state: np.ndarray) -> None:
    keep(samples, replicate, tick // 2, IN_WINTER if tick % 2 else BEFORE_BIRTHS, state)
    if tick % 2 == 0:
        keep(samples, replicate, tick // 2 - 1, A_YEAR_ON, state)
