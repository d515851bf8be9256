"""Breeding: each mother draws a mate and a brood, and each of her young draws its class."""

import math

import numpy as np

from abm._compile import inlined, inner
from abm._engines.individuals.herd import BLOCK, MOST_BROOD_SIZES, ROWS, SPARE, Herd, Workshop
from abm._engines.individuals.lottery import close, draw, draw_each, offer
from abm._engines.randomness import fill_words, poisson
from abm._lifecycle.tables import Conditions, Tables, mean_brood

_LARGEST_TABLED_MEAN = 32.0  # the chance of more than MOST_BROOD_SIZES young is then below 1e-35
_LARGE = 0xFFFE
_U = np.uint64


@inner
def prepare_young(tables: Tables, shop: Workshop) -> None:
    """Inheritance never changes, so its lottery is set once."""
    kinds = len(tables.offspring)
    for row in range(len(shop.young.cuts)):
        patch, mother, father, k = row // (kinds * kinds), row // kinds % kinds, row % kinds, 0
        for young in range(tables.offspring.shape[2]):
            k = offer(
                shop.young, row, k, tables.newborns[patch, young], tables.offspring[mother, father, young]
            )
        close(shop.young, row, k - 1, shop.young.outcomes[row, k - 1])


@inner
def prepare_pairs(tables: Tables, herd: Herd, shop: Workshop, now: Conditions) -> None:
    """Set this year's lotteries for mates and broods. The dead keep their row of zeros: no young."""
    for c in range(len(tables.classes)):
        if not herd.possible[c]:
            continue
        animal, k = tables.classes[c], 0
        sires = now.all_sires[animal["patch"]]
        if animal["mother"] and sires > 0.0:
            for kind in range(now.sires.shape[1]):
                k = offer(shop.mates, c, k, kind, now.sires[animal["patch"], kind] / sires)
            close(shop.mates, c, k - 1, shop.mates.outcomes[c, k - 1])
        for mate in range(2):
            _prepare_brood(shop, 2 * c + mate, mean_brood(tables, animal, mate, now.values) if k else 0.0)


@inner
def _prepare_brood(shop: Workshop, row: int, mean: float) -> None:
    shop.large_broods[row] = mean
    size, k, chance = 0, 0, math.exp(-mean)
    if mean > _LARGEST_TABLED_MEAN:
        size = _LARGE
    while size < MOST_BROOD_SIZES and (chance > 1e-18 or size < mean):
        k = offer(shop.broods, row, k, size, chance)
        size += 1
        chance *= mean / size
    close(shop.broods, row, k, size if mean > 0.0 else 0)


@inlined
def draw_brood(shop: Workshop, row: np.uint64, byte: np.uint8, stream: np.ndarray) -> np.uint64:
    brood = draw(shop.broods, row, byte, stream)
    if brood == _LARGE:
        brood = _U(
            poisson(stream, min(shop.large_broods[row], 1e12))
        )  # far beyond any limit, and no overflow
    return brood


@inlined
def write_brood(column: np.ndarray, end: np.uint64, brood: np.uint64, value: np.uint64) -> None:
    """Write `value` once for each of the young, if there is room."""
    if end + brood + _U(SPARE) <= _U(len(column)):
        # Always writing four is quicker than guessing how many there are.
        column[end] = column[end + _U(1)] = column[end + _U(2)] = column[end + _U(3)] = value
        if brood > SPARE:
            for row in range(end + _U(SPARE), end + brood):
                column[row] = value


@inner
def give_birth(herd: Herd, shop: Workshop) -> int:
    """Put the young after the last animal, and return the rows that takes, even if there is no room for them."""
    adults, column, stream = herd.tally[ROWS], herd.animal_class, herd.stream
    end = _U(adults)
    for first in range(0, adults, BLOCK):
        mothers = column[first : min(first + BLOCK, adults)]
        fill_words(stream, shop.words, (len(mothers) + 3) // 4)
        for i in range(_U(len(mothers))):
            mother = _U(mothers[i])
            mate = draw(shop.mates, mother, shop.bytes[_U(2) * i], stream)
            brood = draw_brood(shop, _U(2) * mother + (mate & _U(1)), shop.bytes[_U(2) * i + _U(1)], stream)
            write_brood(column, end, brood, shop.couples[mother] + mate)  # for now, the couple it was born to
            end += brood
        if end > _U(2**40):
            break
    rows = np.int64(end)
    if rows + SPARE <= len(column):
        draw_each(shop.young, column[adults:rows], shop.words, shop.bytes, stream)
    return rows
