"""Breeding: each mother draws a mate and a brood, and each of her young draws its class."""

import math

import numpy as np

from abm._compile import inlined, inner, rarely, signed, unsigned, with_long_loops
from abm._compile.vectors import write_run
from abm._engines.distributions import poisson, young_of
from abm._engines.individuals.herd import BLOCK, MOST_BROOD_SIZES, ROWS, SPARE, Herd, Scratch
from abm._engines.individuals.parents import Parents, find_fathers
from abm._engines.individuals.sampler import close, close_on_last, copy_row, draw_each, is_unset, offer, set_cut
from abm._lifecycle.tables import Conditions, Details, Tables, mean_brood

_LARGEST_TABLED_MEAN = 32.0  # a Poisson brood then all but surely has fewer than MOST_BROOD_SIZES young
_LARGE = 0x7FFF


@inner
def prepare_pairs(details: Details | None, tables: Tables, herd: Herd, scratch: Scratch, now: Conditions) -> None:
    """Set this year's samplers for mates, broods and young. The dead keep their row of zeros: no young."""
    kinds, shape = len(now.offspring), 0.0 if details is None else now.values[details.brood_shape]
    if is_unset(scratch.young) or len(tables.offspring) > 1:
        for couple in range(len(scratch.young.cuts)):
            newborns, k = tables.newborns[couple // kinds**2], 0
            chances = now.offspring[couple // kinds % kinds, couple % kinds]
            for young in range(len(newborns)):
                k = offer(scratch.young, couple, k, newborns[young], chances[young])
            close_on_last(scratch.young, couple, k)
    tabled = 0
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
            mean = mean_brood(tables, animal, mate, now.values) if k else 0.0
            tabled = _prepare_brood(scratch, 2 * c + mate, mean, shape, tabled)


@inlined
def _prepare_brood(scratch: Scratch, row: int, mean: float, shape: float, tabled: int) -> int:
    """`tabled` is how many different means have a table this year. Returns the new number."""
    scratch.brood_means[row] = mean
    for earlier in scratch.tabled_broods[:tabled]:
        if scratch.brood_means[earlier] == mean:
            copy_row(scratch.broods, signed(earlier), row)
            return tabled
    scratch.tabled_broods[tabled] = row
    # The three kinds of brood share one rule for the chance of each size, from that of the size before.
    size, so_far, spread = 0, 0.0, 1.0 + shape * mean
    chance = math.exp(-math.log1p(shape * mean) / shape if shape and spread > 0.0 else -mean)
    most = int(0.5 - 1.0 / shape) if shape < 0.0 else _LARGE
    if mean <= _LARGEST_TABLED_MEAN and spread > 1e-6:
        step = mean / spread
        while size < min(most, MOST_BROOD_SIZES) and (chance > 1e-18 or size < mean):
            so_far += chance
            set_cut(scratch.broods, row, size, size, so_far)
            size += 1
            chance *= (step + shape * step * (size - 1)) / size
    if size == 0 or size == MOST_BROOD_SIZES:  # too long for a table
        close(scratch.broods, row, 0, _LARGE if mean > 0.0 else 0)
    else:
        close(scratch.broods, row, size, size if mean > 0.0 else 0)
    return tabled + 1


@inlined
def draw_broods(scratch: Scratch, mothers: np.ndarray, mates: np.ndarray) -> None:
    """The last bit of each entry of `mates` is the mate's strategy."""
    rows = scratch.brood_rows[: len(mothers)]
    for i in range(len(mothers)):
        rows[i] = 2 * mothers[i] + (mates[i] & 1)
    draw_each(scratch.broods, rows, scratch.brood_sizes, scratch.bits)


@inlined
def brood_size(
    details: Details | None, scratch: Scratch, now: Conditions, first: int, i: int, factors: np.ndarray | None
) -> np.uint64:
    """The i-th of the broods just drawn, from row `first` on. `factors` multiply each mother's mean."""
    if factors is not None:
        return _brood_drawn_alone(details, scratch, now, i, factors[unsigned(first) + i])
    if rarely(scratch.brood_sizes[i] == _LARGE):
        return _brood_drawn_alone(details, scratch, now, i, 1.0)
    return unsigned(scratch.brood_sizes[i])


@inlined
def _brood_drawn_alone(details: Details | None, scratch: Scratch, now: Conditions, i: int, factor: float) -> np.uint64:
    # The cap is far beyond any limit on the population, and keeps the sum of the broods from overflowing.
    mean = min(factor * scratch.brood_means[scratch.brood_rows[i]], 1e12)
    if details is None:
        return unsigned(poisson(scratch.bits.stream, mean))
    return unsigned(min(young_of(scratch.bits.stream, 1.0, mean, now.values[details.brood_shape]), 1e13))


@inlined
def write_brood(column: np.ndarray, end: np.uint64, brood: np.uint64, value: np.uint64) -> None:
    """Write `value` once for each of the young, if there is room."""
    if rarely(end + brood + unsigned(SPARE) > unsigned(len(column))):
        return
    write_run(column, end, value, SPARE)  # always writing this many is quicker than guessing how many there are
    if rarely(brood > SPARE):
        for row in range(end + unsigned(SPARE), end + brood):
            column[row] = value


@inlined
def all_fit(broods: np.ndarray, column: np.ndarray, end: np.uint64) -> bool | np.bool:
    """Whether each of them can be written in one go, and there is surely room."""
    largest = np.uint16(0)
    for i in range(len(broods)):
        largest = max(largest, broods[i])
    return largest <= SPARE and signed(end) + SPARE * (len(broods) + 1) <= len(column)


@with_long_loops
def give_birth(
    tables: Tables, herd: Herd, scratch: Scratch, now: Conditions, factors: np.ndarray | None, parents: Parents | None
) -> int:
    """Put the young after the last animal, and return the rows that takes, even if there is no room for them."""
    adults, column = herd.tally[ROWS], herd.animal_class
    end = unsigned(adults)
    for first in range(0, adults, BLOCK):
        mothers = column[first : min(first + BLOCK, adults)]
        draw_each(scratch.mates, mothers, scratch.couples, scratch.bits)
        draw_broods(scratch, mothers, scratch.couples)
        if factors is None and parents is None and all_fit(scratch.brood_sizes[: len(mothers)], column, end):
            for i in range(unsigned(len(mothers))):  # as below, with nothing left to check
                write_run(column, end, scratch.couples[i], SPARE)
                end += unsigned(scratch.brood_sizes[i])
            continue
        for i in range(unsigned(len(mothers))):
            brood = brood_size(tables.details, scratch, now, first, i, factors)
            write_brood(column, end, brood, scratch.couples[i])  # for now, the couple that it was born to
            if parents is not None:
                write_brood(parents.mother, end, brood, unsigned(first) + i)
            end += brood
        if end > unsigned(2**40):
            break
    rows = signed(end)
    if rows + SPARE <= len(column):
        if parents is not None:
            find_fathers(tables.details, tables, herd, scratch, now, parents, rows)
        draw_each(scratch.young, column[adults:rows], column[adults:rows], scratch.bits)
    return rows
