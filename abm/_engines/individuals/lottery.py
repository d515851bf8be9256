"""Drawing one of a few outcomes for each animal, exactly, and nearly always from a single random byte.

Each row of a lottery cuts [0, 1) into one stretch per outcome. A random byte picks one of 256 equal cells.
Most cells lie within one stretch, so a table gives the outcome at once. For a cell that a cut runs through,
53 more bits decide.
"""

from typing import NamedTuple

import numpy as np

from abm._compile import inlined, inner, kernel, rarely, signed, unsigned
from abm._engines.randomness import fill_words, uniform
from abm._lifecycle.tables import copy

CELLS = 256
_BEYOND = 2.0  # the last cut of every row
_UNDECIDED = 0x8000  # plus the position of the first cut in the cell


class Lottery(NamedTuple):
    cells: np.ndarray  # [row * CELLS + byte]
    cuts: np.ndarray  # [row, k]: where the stretch of outcome k ends
    outcomes: np.ndarray  # [row, k]
    stale: np.ndarray  # [row]: whether its cuts have changed since its cells were filled


class Dice(NamedTuple):
    stream: np.ndarray
    words: np.ndarray  # room for a batch of random bits
    bytes: np.ndarray  # the same memory as `words`
    cells: np.ndarray  # room for the cells that those bytes pick


def new_lottery(rows: int, outcomes: int, until_set: int = 0) -> Lottery:
    """Every row gives the outcome `until_set`."""
    cells = np.full(rows * CELLS, until_set, np.uint16)
    return Lottery(cells, np.zeros((rows, outcomes)), np.zeros((rows, outcomes), np.uint16), np.zeros(rows, bool))


def fixed_lottery(chances: np.ndarray, outcomes: np.ndarray) -> Lottery:
    """From two [row, k] arrays. Each row's chances add up to 1."""
    lottery = new_lottery(*chances.shape)
    _set_rows(lottery, np.array(chances, order="C"), np.array(outcomes, np.int64, order="C"))
    return lottery


@kernel
def _set_rows(lottery: Lottery, chances: np.ndarray, outcomes: np.ndarray) -> None:
    for row in range(len(chances)):
        offered = 0
        for k in range(chances.shape[1]):
            offered = offer(lottery, row, offered, outcomes[row, k], chances[row, k])
        close(lottery, row, offered - 1, lottery.outcomes[row, offered - 1])


@inlined
def offer(lottery: Lottery, row: int, k: int, outcome: int, chance: float) -> int:
    """Make this the row's k-th outcome, if it can happen. Returns the next k."""
    if chance <= 0.0:
        return k
    _set_cut(lottery, row, k, outcome, chance + (lottery.cuts[row, k - 1] if k else 0.0))
    return k + 1


@inlined
def close(lottery: Lottery, row: int, k: int, otherwise: int) -> None:
    """Give the rest of the row to the outcome `otherwise`. The row is then ready to draw from."""
    _set_cut(lottery, row, k, otherwise, _BEYOND)
    if lottery.stale[row]:
        lottery.stale[row] = False
        _fill_cells(lottery, row, k)


@inlined
def _set_cut(lottery: Lottery, row: int, k: int, outcome: int, cut: float) -> None:
    lottery.stale[row] |= (lottery.cuts[row, k] != cut) | (lottery.outcomes[row, k] != outcome)
    lottery.cuts[row, k], lottery.outcomes[row, k] = cut, outcome


@inner
def _fill_cells(lottery: Lottery, row: int, k: int) -> None:
    cells, filled = lottery.cells[row * CELLS : (row + 1) * CELLS], 0
    for j in range(k + 1):
        cut = min(lottery.cuts[row, j], 1.0) * CELLS
        whole, outcome = cells[filled : int(cut)], lottery.outcomes[row, j]
        for cell in range(len(whole)):
            whole[cell] = outcome
        filled += len(whole)
        if cut > filled:
            cells[filled] = _UNDECIDED + j
            filled += 1
        if filled == CELLS:
            break


@inner
def copy_row(lottery: Lottery, source: int, row: int) -> None:
    copy(lottery.cells[source * CELLS : (source + 1) * CELLS], lottery.cells[row * CELLS :])
    for k in range(lottery.cuts.shape[1]):
        lottery.cuts[row, k], lottery.outcomes[row, k] = lottery.cuts[source, k], lottery.outcomes[source, k]
        if lottery.cuts[row, k] == _BEYOND:
            break


@inner
def draw_each(lottery: Lottery, rows: np.ndarray, drawn: np.ndarray, dice: Dice) -> None:
    """For each entry of `rows`, draw from the row that it names. `drawn` may be the same array."""
    for first in range(0, len(rows), len(dice.words)):
        block, results = rows[first : first + len(dice.words)], drawn[first:]
        fill_words(dice.stream, dice.words, (len(block) + 7) // 8)
        for i in range(unsigned(len(block))):  # a pass of its own, so that the processor does many at once
            dice.cells[i] = signed(block[i]) * CELLS + dice.bytes[i]
        for i in range(unsigned(len(block))):
            outcome = unsigned(lottery.cells[dice.cells[i]])
            if rarely(outcome >= _UNDECIDED):
                outcome = _decide(lottery, signed(dice.cells[i]), signed(outcome) - _UNDECIDED, dice.stream)
            results[i] = outcome


@inlined
def _decide(lottery: Lottery, cell: int, k: int, stream: np.ndarray) -> np.uint64:
    """The outcome in a cell that the row's k-th cut runs through."""
    row, place = unsigned(cell // CELLS), (cell % CELLS + uniform(stream)) / CELLS
    k += place >= lottery.cuts[row, k]  # without a branch, since this is a toss-up
    while place >= lottery.cuts[row, k]:
        k += 1
    return unsigned(lottery.outcomes[row, k])
