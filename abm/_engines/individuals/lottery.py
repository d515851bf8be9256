"""Drawing one of a few outcomes for each animal, exactly, and nearly always from a single random byte.

Each row of a lottery cuts [0, 1) into one stretch per outcome. A random byte picks one of 256 equal cells.
Most cells lie within one stretch, so a table gives the outcome at once. For a cell that a cut runs through,
53 more bits decide.
"""

from typing import NamedTuple

import numpy as np

from abm._compile import inlined, inner
from abm._engines.randomness import fill_words, uniform

CELLS = 256
_UNDECIDED = 0xFFFF


class Lottery(NamedTuple):
    cells: np.ndarray  # [row * CELLS + byte]
    cuts: np.ndarray  # [row, k]: where the stretch of outcome k ends
    outcomes: np.ndarray  # [row, k]


def new_lottery(rows: int, outcomes: int) -> Lottery:
    return Lottery(
        np.zeros(rows * CELLS, np.uint16), np.ones((rows, outcomes)), np.zeros((rows, outcomes), np.uint16)
    )


@inlined
def offer(lottery: Lottery, row: int, k: int, outcome: int, chance: float) -> int:
    """Make this the row's k-th outcome, if it can happen. Returns the next k."""
    if chance <= 0.0:
        return k
    lottery.cuts[row, k] = chance + (lottery.cuts[row, k - 1] if k else 0.0)
    lottery.outcomes[row, k] = outcome
    return k + 1


@inner
def close(lottery: Lottery, row: int, k: int, otherwise: int) -> None:
    """Give the rest of the row to the outcome `otherwise`, and fill in its cells."""
    lottery.cuts[row, k], lottery.outcomes[row, k] = 2.0, otherwise
    cells, filled = lottery.cells[row * CELLS : (row + 1) * CELLS], 0
    for j in range(k + 1):
        cut = min(lottery.cuts[row, j], 1.0) * CELLS
        whole, outcome = cells[filled : int(cut)], lottery.outcomes[row, j]
        for cell in range(len(whole)):
            whole[cell] = outcome
        filled += len(whole)
        if cut > filled:
            cells[filled] = _UNDECIDED
            filled += 1
        if filled == CELLS:
            break


@inlined
def draw(lottery: Lottery, row: np.uint64, byte: np.uint8, stream: np.ndarray) -> np.uint64:
    outcome = lottery.cells[np.uint64(row) * np.uint64(CELLS) + np.uint64(byte)]
    if outcome == _UNDECIDED:
        place, k = (byte + uniform(stream)) / CELLS, 0
        while place >= lottery.cuts[row, k]:
            k += 1
        outcome = lottery.outcomes[row, k]
    return np.uint64(outcome)


@inner
def draw_each(
    lottery: Lottery, column: np.ndarray, words: np.ndarray, as_bytes: np.ndarray, stream: np.ndarray
) -> None:
    """Replace each entry by a draw from the row that it names. `words` and `as_bytes` are the same memory."""
    for first in range(0, len(column), len(words)):
        block = column[first : first + len(words)]
        fill_words(stream, words, (len(block) + 7) // 8)
        for i in range(np.uint64(len(block))):
            block[i] = draw(lottery, block[i], as_bytes[i], stream)
