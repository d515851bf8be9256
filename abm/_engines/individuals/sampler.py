"""Drawing one of a few outcomes for each animal, exactly, and nearly always from a single random byte.

Each row of a sampler cuts [0, 1) into one stretch per outcome. A random byte picks one of 256 equal cells.
Most cells lie within one stretch, so a table gives the outcome at once. For a cell that a cut runs through,
53 more bits decide.
"""

from typing import NamedTuple

import numpy as np

from abm._compile import by_reference, copy, inlined, inner, rarely, signed, unsigned
from abm._engines.randomness import fill_words, uniform

CELLS = 256
_BEYOND = 2.0  # the last cut of every row
_UNDECIDED = 0x8000  # plus the position of the first cut in the cell


@by_reference
class Sampler(NamedTuple):
    cells: np.ndarray  # [row * CELLS + byte]
    cuts: np.ndarray  # [row, k]: where the stretch of outcome k ends
    outcomes: np.ndarray  # [row, k]
    stale: np.ndarray  # [row]: whether its cuts have changed since its cells were filled


@by_reference
class RandomBits(NamedTuple):
    stream: np.ndarray
    words: np.ndarray  # room for a batch of random bits
    bytes: np.ndarray  # the same memory as `words`
    cells: np.ndarray  # room for the cells that those bytes pick


def new_sampler(rows: int, outcomes: int, until_set: int = 0) -> Sampler:
    """Every row gives the outcome `until_set`."""
    cells = np.full(rows * CELLS, until_set, np.uint16)
    return Sampler(cells, np.zeros((rows, outcomes)), np.zeros((rows, outcomes), np.uint16), np.zeros(rows, bool))


@inlined
def is_unset(sampler: Sampler) -> bool:
    return sampler.cuts[0, 0] == 0.0


@inlined
def offer(sampler: Sampler, row: int, k: int, outcome: int, chance: float) -> int:
    """Make this the row's k-th outcome, if it can happen. Returns the next k."""
    if chance <= 0.0:
        return k
    _set_cut(sampler, row, k, outcome, chance + (sampler.cuts[row, k - 1] if k else 0.0))
    return k + 1


@inlined
def close(sampler: Sampler, row: int, k: int, otherwise: int) -> None:
    """Give the rest of the row to the outcome `otherwise`. The row is then ready to draw from."""
    _set_cut(sampler, row, k, otherwise, _BEYOND)
    if sampler.stale[row]:
        sampler.stale[row] = False
        _fill_cells(sampler, row, k)


@inlined
def close_on_last(sampler: Sampler, row: int, k: int) -> None:
    """For `k` outcomes whose chances add up to 1, but for rounding."""
    close(sampler, row, k - 1, sampler.outcomes[row, k - 1])


@inlined
def _set_cut(sampler: Sampler, row: int, k: int, outcome: int, cut: float) -> None:
    sampler.stale[row] |= (sampler.cuts[row, k] != cut) | (sampler.outcomes[row, k] != outcome)
    sampler.cuts[row, k], sampler.outcomes[row, k] = cut, outcome


@inner
def _fill_cells(sampler: Sampler, row: int, k: int) -> None:
    cells, filled = sampler.cells[row * CELLS : (row + 1) * CELLS], 0
    for j in range(k + 1):
        cut = min(sampler.cuts[row, j], 1.0) * CELLS
        whole, outcome = cells[filled : int(cut)], sampler.outcomes[row, j]
        for cell in range(len(whole)):
            whole[cell] = outcome
        filled += len(whole)
        if cut > filled:
            cells[filled] = _UNDECIDED + j
            filled += 1
        if filled == CELLS:
            break


@inner
def copy_row(sampler: Sampler, source: int, row: int) -> None:
    copy(sampler.cells[source * CELLS : (source + 1) * CELLS], sampler.cells[row * CELLS :])
    for k in range(sampler.cuts.shape[1]):
        sampler.cuts[row, k], sampler.outcomes[row, k] = sampler.cuts[source, k], sampler.outcomes[source, k]
        if sampler.cuts[row, k] == _BEYOND:
            break


@inner
def draw_each(sampler: Sampler, rows: np.ndarray, drawn: np.ndarray, bits: RandomBits) -> None:
    """For each entry of `rows`, draw from the row that it names. `drawn` may be the same array."""
    for first in range(0, len(rows), len(bits.words)):
        block, results = rows[first : first + len(bits.words)], drawn[first:]
        fill_words(bits.stream, bits.words, (len(block) + 7) // 8)
        for i in range(unsigned(len(block))):  # a pass of its own, so that the processor does many at once
            bits.cells[i] = signed(block[i]) * CELLS + bits.bytes[i]
        for i in range(unsigned(len(block))):
            outcome = unsigned(sampler.cells[bits.cells[i]])
            if rarely(outcome >= _UNDECIDED):
                outcome = _decide(sampler, signed(bits.cells[i]), signed(outcome) - _UNDECIDED, bits.stream)
            results[i] = outcome


@inlined
def _decide(sampler: Sampler, cell: int, k: int, stream: np.ndarray) -> np.uint64:
    """The outcome in a cell that the row's k-th cut runs through."""
    row, place = unsigned(cell // CELLS), (cell % CELLS + uniform(stream)) / CELLS
    k += place >= sampler.cuts[row, k]  # without a branch, since this is a toss-up
    while place >= sampler.cuts[row, k]:
        k += 1
    return unsigned(sampler.outcomes[row, k])
