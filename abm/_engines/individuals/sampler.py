"""Drawing one of a few outcomes for each animal, exactly, and nearly always from a single random byte.

Each row of a sampler cuts [0, 1) into one stretch per outcome. A random byte picks one of 256 equal cells.
Most cells lie within one stretch, so a table gives the outcome at once. For a cell that a cut runs through,
53 more bits decide.
"""

from typing import NamedTuple

import numpy as np

from abm._compile import by_reference, inlined, inner, rarely, signed, unsigned, with_long_loops
from abm._compile.vectors import GROUP, look_up_group, lowest_bit, marks_of, write_run
from abm._engines.randomness import fill_words, uniform

CELLS = 256
_AT_ONCE = 32  # cells are written so many at a time, and may run past the end of their row
_ROW = CELLS + _AT_ONCE
_BEYOND = 2.0  # the last cut of every row
_UNDECIDED = 0x8000  # plus the position of the first cut in the cell


@by_reference
class Sampler(NamedTuple):
    cells: np.ndarray  # [row * _ROW + byte]
    cuts: np.ndarray  # [row, k]: where the stretch of outcome k ends
    outcomes: np.ndarray  # [row, k]
    like: np.ndarray  # [row]: the row whose cuts and outcomes it goes by, which is mostly itself


@by_reference
class RandomBits(NamedTuple):
    stream: np.ndarray
    words: np.ndarray  # room for a batch of random bits
    bytes: np.ndarray  # the same memory as `words`
    cells: np.ndarray  # room for the cells that those bytes pick


def new_sampler(rows: int, outcomes: int, until_set: int = 0) -> Sampler:
    """Every row gives the outcome `until_set`."""
    cells, cuts = np.full(rows * _ROW, until_set, np.uint16), np.zeros((rows, outcomes))
    return Sampler(cells, cuts, np.zeros(cuts.shape, np.uint16), np.arange(rows, dtype=np.uint32))


@inlined
def is_unset(sampler: Sampler) -> bool:
    return sampler.cuts[0, 0] == 0.0


@inlined
def offer(sampler: Sampler, row: int, k: int, outcome: int, chance: float) -> int:
    """Make this the row's k-th outcome, if it can happen. Returns the next k."""
    if chance <= 0.0:
        return k
    set_cut(sampler, row, k, outcome, chance + (sampler.cuts[unsigned(row), unsigned(k - 1)] if k else 0.0))
    return k + 1


@inlined
def set_cut(sampler: Sampler, row: int, k: int, outcome: int, cut: float) -> None:
    """As `offer`, for one who keeps the running sum of the chances."""
    sampler.cuts[unsigned(row), unsigned(k)], sampler.outcomes[unsigned(row), unsigned(k)] = cut, outcome


@inner
def close(sampler: Sampler, row: int, k: int, otherwise: int) -> None:
    """Give the rest of the row to the outcome `otherwise`. The row is then ready to draw from."""
    set_cut(sampler, row, k, otherwise, _BEYOND)
    cuts, outcomes, first, filled = sampler.cuts[unsigned(row)], sampler.outcomes[unsigned(row)], row * _ROW, 0
    sampler.like[unsigned(row)], j = row, unsigned(0)
    while filled < CELLS:
        cut = min(cuts[j], 1.0) * CELLS
        while filled < int(cut):
            write_run(sampler.cells, first + filled, outcomes[j], _AT_ONCE)
            filled = min(filled + _AT_ONCE, int(cut))
        if cut > filled:
            sampler.cells[unsigned(first + filled)] = _UNDECIDED + signed(j)
            filled += 1
        j += unsigned(1)


@inlined
def close_on_last(sampler: Sampler, row: int, k: int) -> None:
    """For `k` outcomes whose chances add up to 1, but for rounding."""
    close(sampler, row, k - 1, signed(sampler.outcomes[row, k - 1]))


@with_long_loops
def copy_row(sampler: Sampler, source: int, row: int) -> None:
    """It holds only until the source is set anew."""
    for cell in range(CELLS):
        sampler.cells[unsigned(row * _ROW + cell)] = sampler.cells[unsigned(source * _ROW + cell)]
    sampler.like[unsigned(row)] = source


@with_long_loops
def draw_each(sampler: Sampler, rows: np.ndarray, drawn: np.ndarray, bits: RandomBits) -> None:
    """For each entry of `rows`, draw from the row that it names. `drawn` may be the same array."""
    first = unsigned(0)
    while first < unsigned(len(rows)):
        animals = min(unsigned(len(rows)) - first, unsigned(len(bits.words)))
        in_groups = animals - animals % unsigned(GROUP)
        fill_words(bits.stream, bits.words, signed(in_groups) // 8 + 8)
        # Whole groups go in three plain passes, because the processor can then work on many animals at once.
        for i in range(in_groups):
            bits.cells[i] = signed(rows[first + i]) * _ROW + bits.bytes[i]
        for group in range(in_groups // unsigned(GROUP)):
            look_up_group(sampler.cells, bits.cells, group * unsigned(GROUP), drawn, first + group * unsigned(GROUP))
        for group in range(in_groups // unsigned(GROUP)):
            undecided = marks_of(drawn, first + group * unsigned(GROUP), _UNDECIDED, 0xFFFF)
            while undecided:
                i = group * unsigned(GROUP) + unsigned(lowest_bit(undecided))
                drawn[first + i] = _decide(sampler, unsigned(bits.cells[i]), bits.stream)
                undecided &= undecided - unsigned(1)
        for i in range(in_groups, animals):
            cell = unsigned(signed(rows[first + i]) * _ROW + bits.bytes[i])
            drawn[first + i] = outcome = sampler.cells[cell]
            if rarely(outcome >= _UNDECIDED):
                drawn[first + i] = _decide(sampler, cell, bits.stream)
        first += animals


@inlined
def _decide(sampler: Sampler, cell: np.uint64, stream: np.ndarray) -> np.uint16:
    """The outcome in a cell that a cut runs through."""
    row, k = sampler.like[cell // unsigned(_ROW)], unsigned(sampler.cells[cell] - _UNDECIDED)
    place = (signed(cell % unsigned(_ROW)) + uniform(stream)) / CELLS
    k += unsigned(place >= sampler.cuts[row, k])  # without a branch, since this is a toss-up
    while place >= sampler.cuts[row, k]:
        k += unsigned(1)
    return sampler.outcomes[row, k]
