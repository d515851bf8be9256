"""Breeding: each mother draws a mate and a brood, and each of her young draws its class."""

import math

import numpy as np

from abm._compile import inlined, inner, rarely, signed, unsigned
from abm._engines.individuals.herd import BLOCK, MOST_BROOD_SIZES, ROWS, SPARE, Herd, Workshop
from abm._engines.individuals.lottery import close, copy_row, draw_each, offer
from abm._engines.randomness import poisson
from abm._lifecycle.tables import Conditions, Tables, fill, mean_brood

_LARGEST_TABLED_MEAN = 32.0  # the chance of more than MOST_BROOD_SIZES young is then below 1e-35
_LARGE = 0x7FFF


@inner
def prepare_pairs(tables: Tables, herd: Herd, shop: Workshop, now: Conditions) -> None:
    """Set this year's lotteries for mates and broods. The dead keep their row of zeros: no young."""
    kinds = len(tables.offspring)
    fill(shop.brood_means, -1.0)
    for c in range(len(tables.classes)):
        if not herd.possible[c]:
            continue
        animal, k = tables.classes[c], 0
        sires = now.all_sires[animal["patch"]]
        if animal["mother"] and sires > 0.0:
            for kind in range(kinds):
                couple = (animal["patch"] * kinds + animal["kind"]) * kinds + kind
                k = offer(shop.mates, c, k, couple, now.sires[animal["patch"], kind] / sires)
            close(shop.mates, c, k - 1, shop.mates.outcomes[c, k - 1])
        for mate in range(2):
            _prepare_brood(shop, 2 * c + mate, mean_brood(tables, animal, mate, now.values) if k else 0.0)


@inlined
def _prepare_brood(shop: Workshop, row: int, mean: float) -> None:
    shop.brood_means[row] = mean
    for earlier in range(row - 1, -1, -1):
        if shop.brood_means[earlier] == mean:
            copy_row(shop.broods, earlier, row)
            return
    size, k, chance = 0, 0, math.exp(-mean)
    if mean > _LARGEST_TABLED_MEAN:
        size = _LARGE
    while size < MOST_BROOD_SIZES and (chance > 1e-18 or size < mean):
        k = offer(shop.broods, row, k, size, chance)
        size += 1
        chance *= mean / size
    close(shop.broods, row, k, size if mean > 0.0 else 0)


@inlined
def draw_broods(shop: Workshop, mothers: np.ndarray, mates: np.ndarray) -> None:
    """The last bit of each entry of `mates` is the mate's strategy."""
    rows = shop.brood_rows[: len(mothers)]
    for i in range(len(mothers)):
        rows[i] = 2 * mothers[i] + (mates[i] & 1)
    draw_each(shop.broods, rows, shop.brood_sizes, shop.dice)


@inlined
def brood_size(shop: Workshop, i: int) -> np.uint64:
    """The i-th of the broods just drawn. A large one is drawn only now."""
    if rarely(shop.brood_sizes[i] == _LARGE):
        # The cap is far beyond any limit on the population, and keeps the sum of the broods from overflowing.
        return unsigned(poisson(shop.dice.stream, min(shop.brood_means[shop.brood_rows[i]], 1e12)))
    return unsigned(shop.brood_sizes[i])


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
def give_birth(herd: Herd, shop: Workshop) -> int:
    """Put the young after the last animal, and return the rows that takes, even if there is no room for them."""
    adults, column = herd.tally[ROWS], herd.animal_class
    end = unsigned(adults)
    for first in range(0, adults, BLOCK):
        mothers = column[first : min(first + BLOCK, adults)]
        draw_each(shop.mates, mothers, shop.couples, shop.dice)
        draw_broods(shop, mothers, shop.couples)
        for i in range(unsigned(len(mothers))):
            brood = brood_size(shop, i)
            write_brood(column, end, brood, shop.couples[i])  # for now, the couple that it was born to
            end += brood
        if end > unsigned(2**40):
            break
    rows = signed(end)
    if rows + SPARE <= len(column):
        draw_each(shop.young, column[adults:rows], column[adults:rows], shop.dice)
    return rows
