"""The covariance that one season's births, deaths and journeys add to a population's state."""

import math
from typing import NamedTuple

import numpy as np

from abm._compile import by_reference, copy, fill, inner
from abm._lifecycle.conditions import refine
from abm._lifecycle.expectation import add_births, expect_arrivals
from abm._lifecycle.tables import Conditions, Details, Tables, mean_brood
from abm._terms import BREEDING

WORK_ROWS = 6  # rows of room to work in, before those for the covariance of the newborns


@by_reference
class Scatter(NamedTuple):
    """Over the entries of the state in `used`."""

    used: np.ndarray
    shift: np.ndarray
    covariance: np.ndarray


@inner
def add_event_noise(
    details: Details | None,
    tables: Tables,
    weather: np.ndarray,
    tick: int,
    state: np.ndarray,
    spread: Scatter,
    noise: np.ndarray,
    work: np.ndarray,
    now: Conditions,
) -> None:
    census, used, ends, mean_young, shape = tick % 2, spread.used, work[0], work[1], 0.0
    if details is not None:
        shape = now.values[details.brood_shape]
        if census == BREEDING and len(details.neighbours):
            _add_crowding_by_the_young(details, tables, weather, tick // 2, state, spread, noise, work, now)
    for c in used:
        if c >= len(tables.classes) or state[c] == 0.0:
            continue
        # Each animal meets one fate: a multinomial.
        fill(now.setting_out, 0.0)
        now.setting_out[c] = 1.0
        expect_arrivals(tables, census, now, ends)
        _add_outer(noise, used, ends, -state[c], state[c])

        # A brood has its own variance given the mate, and all of it shares that one mate.
        mother = tables.classes[c]
        if census != BREEDING or not mother["mother"] or now.all_sires[mother["patch"]] <= 0.0:
            continue
        fill(mean_young, 0.0)
        for mate in range(now.sires.shape[1]):
            chance = now.sires[mother["patch"], mate] / now.all_sires[mother["patch"]]
            if chance > 0.0:
                fill(now.setting_out, 0.0)
                add_births(tables, mother, mate, 1.0, now)
                expect_arrivals(tables, census, now, ends)
                _add_outer(noise, used, ends, state[c] * chance * (1.0 + shape), state[c] * chance)
                for end in used:
                    mean_young[end] += chance * ends[end]
        _add_outer(noise, used, mean_young, -state[c], 0.0)


@inner
def _add_crowding_by_the_young(
    details: Details,
    tables: Tables,
    weather: np.ndarray,
    year: int,
    state: np.ndarray,
    spread: Scatter,
    noise: np.ndarray,
    work: np.ndarray,
    now: Conditions,
) -> None:
    """A large cohort lowers its own survival. So chance in the births is damped, and it shifts the mean.

    Each column of a square root of the births' covariance is followed to the winter, with crowding and without.
    """
    used, centre, unchecked, expected, left = spread.used, work[2], work[3], work[4], work[WORK_ROWS:]
    copy(now.setting_out, expected)
    for patch in range(len(tables.newborns)):
        newborns, cohort = tables.newborns[patch], 0.0
        for young in newborns:
            cohort += expected[young]
        _births_covariance(tables, state, patch, now.values[details.brood_shape], left, work[0], now)
        for j in range(len(newborns)):
            if not left[j, j] > 1e-9 * expected[newborns[j]] > 0.0:
                continue
            column, reach = work[5], math.inf
            for i in range(len(newborns)):
                column[i] = left[i, j] / math.sqrt(left[j, j])
            fill(now.setting_out, 0.0)
            for i in range(len(newborns)):
                now.setting_out[newborns[i]] = column[i]
                for k in range(len(newborns)):
                    left[i, k] -= column[i] * column[k]
                if column[i] != 0.0:
                    reach = min(reach, 2e-3 * cohort / abs(column[i]))
            expect_arrivals(tables, BREEDING, now, unchecked)
            for side in range(3):  # the last leaves the conditions as they were
                copy(expected[: len(now.setting_out)], now.setting_out)
                for i in range(len(newborns)):
                    now.setting_out[newborns[i]] += (-reach, reach, 0.0)[side] * column[i]
                refine(details, tables, BREEDING, year, weather, now)
                expect_arrivals(tables, BREEDING, now, work[side])
            for i in range(len(used)):
                spread.shift[i] += (work[0, used[i]] + work[1, used[i]] - 2 * centre[used[i]]) / (2 * reach * reach)
                work[0, used[i]] = (work[1, used[i]] - work[0, used[i]]) / (2 * reach)
            _add_outer(noise, used, work[0], 1.0, 0.0)
            _add_outer(noise, used, unchecked, -1.0, 0.0)


@inner
def _births_covariance(
    tables: Tables, state: np.ndarray, patch: int, shape: float, result: np.ndarray, mean: np.ndarray, now: Conditions
) -> None:
    """[type of newborn, type], on one patch."""
    types = len(result)
    for i in range(types):
        fill(result[i], 0.0)
    for c in range(len(tables.classes)):
        mother = tables.classes[c]
        if state[c] == 0.0 or not mother["mother"] or mother["patch"] != patch or now.all_sires[patch] <= 0.0:
            continue
        fill(mean, 0.0)
        for mate in range(now.sires.shape[1]):
            chance, shares = now.sires[patch, mate] / now.all_sires[patch], now.offspring[mother["kind"], mate]
            brood = mean_brood(tables, mother, mate, now.values)
            for i in range(types):
                mean[i] += chance * brood * shares[i]
                result[i, i] += state[c] * chance * brood * shares[i]
                for k in range(types):
                    result[i, k] += state[c] * chance * (1.0 + shape) * brood * brood * shares[i] * shares[k]
        for i in range(types):
            for k in range(types):
                result[i, k] -= state[c] * mean[i] * mean[k]


@inner
def _add_outer(matrix: np.ndarray, used: np.ndarray, vector: np.ndarray, outer: float, diagonal: float) -> None:
    for i in range(len(used)):
        if vector[used[i]] != 0.0:
            matrix[i, i] += diagonal * vector[used[i]]
            for j in range(len(used)):
                matrix[i, j] += outer * vector[used[i]] * vector[used[j]]
