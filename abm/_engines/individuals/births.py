"""Breeding: each mother draws a mate and a brood, and each of her young draws its class."""

import math

import numpy as np

from abm._compile import fill, inlined, inner, rarely, signed, unsigned
from abm._engines.individuals.herd import BLOCK, MOST_BROOD_SIZES, ROWS, SPARE, Herd, Scratch
from abm._engines.individuals.parents import Parents, find_fathers
from abm._engines.individuals.sampler import close, close_on_last, copy_row, draw_each, is_unset, offer
from abm._engines.randomness import poisson
from abm._lifecycle.tables import Conditions, Tables, mean_brood

_LARGEST_TABLED_MEAN = 32.0  # the chance of more than MOST_BROOD_SIZES young is then below 1e-35
_LARGE = 0x7FFF


@inner
def prepare_pairs(tables: Tables, herd: Herd, scratch: Scratch, now: Conditions) -> None:
    """Set this year's samplers for mates, broods and young. The dead keep their row of zeros: no young."""
    kinds = len(now.offspring)
    if is_unset(scratch.young) or len(tables.offspring) > 1:
        for couple in range(len(scratch.young.cuts)):
            newborns, k = tables.newborns[couple // kinds**2], 0
            chances = now.offspring[couple // kinds % kinds, couple % kinds]
            for young in range(len(newborns)):
                k = offer(scratch.young, couple, k, newborns[young], chances[young])
            close_on_last(scratch.young, couple, k)
    fill(scratch.brood_means, -1.0)
    for c in range(len(tables.classes)):
        if not herd.possible[c]:
            continue
        animal, k = tables.classes[c], 0
        sires = now.all_sires[animal["patch"]]
        if animal["mother"] and sires > 0.0:
            for kind in range(kinds):
                couple = (animal["patch"] * kinds + animal["kind"]) * kinds + kind
                k = offer(scratch.mates, c, k, couple, now.sires[animal["patch"], kind] / sires)
            close_on_last(scratch.mates, c, k)
        for mate in range(2):
            _prepare_brood(scratch, 2 * c + mate, mean_brood(tables, animal, mate, now.values) if k else 0.0)


@inlined
def _prepare_brood(scratch: Scratch, row: int, mean: float) -> None:
    scratch.brood_means[row] = mean
    for earlier in range(row - 1, -1, -1):
        if scratch.brood_means[earlier] == mean:
            copy_row(scratch.broods, earlier, row)
            return
    size, k, chance = 0, 0, math.exp(-mean)
    if mean > _LARGEST_TABLED_MEAN:
        size = _LARGE
    while size < MOST_BROOD_SIZES and (chance > 1e-18 or size < mean):
        k = offer(scratch.broods, row, k, size, chance)
        size += 1
        chance *= mean / size
    close(scratch.broods, row, k, size if mean > 0.0 else 0)


@inlined
def draw_broods(scratch: Scratch, mothers: np.ndarray, mates: np.ndarray) -> None:
    """The last bit of each entry of `mates` is the mate's strategy."""
    rows = scratch.brood_rows[: len(mothers)]
    for i in range(len(mothers)):
        rows[i] = 2 * mothers[i] + (mates[i] & 1)
    draw_each(scratch.broods, rows, scratch.brood_sizes, scratch.bits)


@inlined
def brood_size(scratch: Scratch, first: int, i: int, factors: np.ndarray | None) -> np.uint64:
    """The i-th of the broods just drawn, from row `first` on. `factors` multiply each mother's mean."""
    if factors is not None:
        return _brood_drawn_alone(scratch, i, factors[unsigned(first) + i])
    if rarely(scratch.brood_sizes[i] == _LARGE):
        return _brood_drawn_alone(scratch, i, 1.0)
    return unsigned(scratch.brood_sizes[i])


@inlined
def _brood_drawn_alone(scratch: Scratch, i: int, factor: float) -> np.uint64:
    # The cap is far beyond any limit on the population, and keeps the sum of the broods from overflowing.
    return unsigned(poisson(scratch.bits.stream, min(factor * scratch.brood_means[scratch.brood_rows[i]], 1e12)))


@inlined
def write_brood(column: np.ndarray, end: np.uint64, brood: np.uint64, value: np.uint64) -> None:
    """Write `value` once for each of the young, if there is room."""
    if rarely(end + brood + unsigned(SPARE) > unsigned(len(column))):
        return
    for ahead in range(SPARE):  # always writing this many is quicker than guessing how many there are
        column[end + unsigned(ahead)] = value
    if rarely(brood > SPARE):
        for row in range(end + unsigned(SPARE), end + brood):
            column[row] = value


@inner
def give_birth(herd: Herd, scratch: Scratch, factors: np.ndarray | None, parents: Parents | None) -> int:
    """Put the young after the last animal, and return the rows that takes, even if there is no room for them."""
    adults, column = herd.tally[ROWS], herd.animal_class
    end = unsigned(adults)
    for first in range(0, adults, BLOCK):
        mothers = column[first : min(first + BLOCK, adults)]
        draw_each(scratch.mates, mothers, scratch.couples, scratch.bits)
        draw_broods(scratch, mothers, scratch.couples)
        for i in range(unsigned(len(mothers))):
            brood = brood_size(scratch, first, i, factors)
            write_brood(column, end, brood, scratch.couples[i])  # for now, the couple that it was born to
            if parents is not None:
                write_brood(parents.mother, end, brood, unsigned(first) + i)
            end += brood
        if end > unsigned(2**40):
            break
    rows = signed(end)
    if rows + SPARE <= len(column):
        if parents is not None:
            find_fathers(herd, parents, rows)
        draw_each(scratch.young, column[adults:rows], column[adults:rows], scratch.bits)
    return rows
