"""The spread of finite populations around the deterministic path, and the shift of their mean.

This is the linear noise approximation: each census's covariance is the last one carried through the Jacobian,
plus the exact covariance of the events between. The curvature of the rates then gives the shift of the mean.
"""

import math
from typing import NamedTuple

import numpy as np

from abm._compile import copy, fill, inner, kernel
from abm._dynamics.recursion import advance, differentiate, jacobian, trajectory
from abm._lifecycle.census import group_weights
from abm._lifecycle.conditions import refine
from abm._lifecycle.environment import CALM
from abm._lifecycle.expectation import add_births, expect_arrivals
from abm._lifecycle.tables import Conditions, Details, Tables, mean_brood, new_conditions
from abm._terms import BREEDING

_TOO_FEW = 1e-3  # expected animals on a patch; so few are left out, since their mating is nothing like linear

_WORK = 6  # rows of room to work in, before those for the covariance of the newborns


class Moments(NamedTuple):
    """By tick, of four groups: residents, migrants, and the resident and the migratory type.

    These are the bare terms of a series. `spread.py` says where they hold.
    """

    path: np.ndarray  # [tick, group]
    shift: np.ndarray  # [tick, group]
    covariance: np.ndarray  # [tick, group, group]


class _Spread(NamedTuple):
    """Over the entries of the state in `used`."""

    used: np.ndarray
    shift: np.ndarray
    covariance: np.ndarray


def along_path(tables: Tables, start: np.ndarray, years: int) -> Moments:
    """From a start that is the same in every replicate."""
    path = trajectory(tables, start, years)
    return _propagate(tables, path, _no_spread(path))


def at_equilibrium(tables: Tables, state: np.ndarray) -> Moments | None:
    """Around a stable equilibrium, at the breeding census. None if some disturbance does not die away."""
    path = trajectory(tables, state, 1)
    used, slopes, covariance = one_year(tables, state)
    power = slopes
    for _ in range(60):  # each round doubles the number of past years whose noise is summed
        covariance, power = covariance + power @ covariance @ power.T, power @ power
        if not 1e-9 < np.abs(power).max() < 1e30:
            break
    if not np.abs(power).max() <= 1e-9:
        return None
    curved = _Spread(used, np.zeros(len(used)), covariance.copy())
    _propagate(tables, path, curved)
    shift = np.linalg.solve(np.eye(len(used)) - slopes, curved.shift)
    return _propagate(tables, path[:1], _Spread(used, shift, covariance))


def one_year(tables: Tables, state: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The entries of the state in use, and over them the year's Jacobian and the covariance that it adds."""
    path = trajectory(tables, state, 1)
    spread = _no_spread(path)
    _propagate(tables, path, spread)
    return spread.used, jacobian(tables, state, spread.used)[1], spread.covariance


def _no_spread(path: np.ndarray) -> _Spread:
    used = np.flatnonzero((path > 0).any(axis=0))
    return _Spread(used, np.zeros(len(used)), np.zeros((len(used), len(used))))


def _propagate(tables: Tables, path: np.ndarray, spread: _Spread) -> Moments:
    """Carries `spread` along the path, in place."""
    weights = np.pad(group_weights(tables.classes), ((0, 0), (0, len(tables.newborns))))
    moments = Moments(path @ weights.T, np.zeros((len(path), 4)), np.zeros((len(path), 4, 4)))
    squares, work = np.zeros((2, *spread.covariance.shape)), np.zeros((_WORK + tables.newborns.shape[1], path.shape[1]))
    used_weights = np.ascontiguousarray(weights[:, spread.used])
    _carry(tables, CALM, path, spread, used_weights, moments, squares, work, new_conditions(tables))
    return moments


@kernel
def _carry(
    tables: Tables,
    weather: np.ndarray,
    path: np.ndarray,
    spread: _Spread,
    weights: np.ndarray,
    moments: Moments,
    squares: np.ndarray,
    work: np.ndarray,
    now: Conditions,
) -> None:
    used, shift, covariance = spread
    slopes, product = squares[0], squares[1]
    for tick in range(len(path)):
        _transform(weights, shift, moments.shift[tick])
        _sandwich(weights, covariance, moments.covariance[tick], work[0])
        if tick == len(path) - 1:
            return
        differentiate(tables, weather, tick, 1, path[tick], used, slopes, work, now)
        _leave_out_the_few(tables, path[tick], spread, now)
        _transform(slopes, shift, work[0])
        copy(work[0, : len(used)], shift)
        _sandwich(slopes, covariance, product, work[0])
        _add_event_noise(tables.details, tables, weather, tick, path[tick], spread, product, work, now)
        _add_curvature(tables, weather, tick, path[tick], spread, work, now)
        for i in range(len(used)):
            copy(product[i], covariance[i])


@inner
def _leave_out_the_few(tables: Tables, state: np.ndarray, spread: _Spread, now: Conditions) -> None:
    for i in range(len(spread.used)):
        c = spread.used[i]
        on_patch = now.density[tables.classes[c]["patch"]] if c < len(tables.classes) else state[c]
        if on_patch < max(_TOO_FEW, 1e-9 * now.density.sum()) or state[c] == 0.0:
            spread.shift[i] = 0.0
            for j in range(len(spread.used)):
                spread.covariance[i, j] = spread.covariance[j, i] = 0.0


@inner
def _add_event_noise(
    details: Details | None,
    tables: Tables,
    weather: np.ndarray,
    tick: int,
    state: np.ndarray,
    spread: _Spread,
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
    spread: _Spread,
    noise: np.ndarray,
    work: np.ndarray,
    now: Conditions,
) -> None:
    """A large cohort lowers its own survival. So chance in the births is damped, and it shifts the mean.

    Each column of a square root of the births' covariance is followed to the winter, with crowding and without.
    """
    used, centre, unchecked, expected, left = spread.used, work[2], work[3], work[4], work[_WORK:]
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
def _add_curvature(
    tables: Tables,
    weather: np.ndarray,
    tick: int,
    state: np.ndarray,
    spread: _Spread,
    work: np.ndarray,
    now: Conditions,
) -> None:
    """Half the second derivative along each column of a square root of the covariance, which this uses up."""
    used, shift, left = spread
    centre, column = work[2], work[3]
    for j in range(len(used)):
        if left[j, j] <= 1e-9 * state[used[j]]:
            continue
        for i in range(len(used)):
            column[i] = left[i, j] / math.sqrt(left[j, j])
        reach = math.inf
        for i in range(len(used)):
            for k in range(len(used)):
                left[i, k] -= column[i] * column[k]
            if column[i] != 0.0:
                reach = min(reach, 2e-3 * _neighbours(tables, state, used, used[i]) / abs(column[i]))
        for side in range(2):
            copy(state, work[side])
            for i in range(len(used)):
                work[side, used[i]] += (reach if side else -reach) * column[i]
            advance(tables, weather, tick, 1, work[side], now)
        for i in range(len(used)):
            shift[i] += (work[0, used[i]] + work[1, used[i]] - 2 * centre[used[i]]) / (2 * reach * reach)


@inner
def _neighbours(tables: Tables, state: np.ndarray, used: np.ndarray, entry: int) -> float:
    """The number on the same patch: the scale on which the recursion bends."""
    if entry >= len(tables.classes):
        return state[entry]
    total = 0.0
    for c in used:
        if c < len(tables.classes) and tables.classes[c]["patch"] == tables.classes[entry]["patch"]:
            total += state[c]
    return total


@inner
def _add_outer(matrix: np.ndarray, used: np.ndarray, vector: np.ndarray, outer: float, diagonal: float) -> None:
    for i in range(len(used)):
        if vector[used[i]] != 0.0:
            matrix[i, i] += diagonal * vector[used[i]]
            for j in range(len(used)):
                matrix[i, j] += outer * vector[used[i]] * vector[used[j]]


@inner
def _transform(matrix: np.ndarray, vector: np.ndarray, result: np.ndarray) -> None:
    for i in range(matrix.shape[0]):
        total = 0.0
        for j in range(matrix.shape[1]):
            total += matrix[i, j] * vector[j]
        result[i] = total


@inner
def _sandwich(outer: np.ndarray, symmetric: np.ndarray, result: np.ndarray, work: np.ndarray) -> None:
    """result = outer @ symmetric @ outer.T"""
    for i in range(outer.shape[0]):
        _transform(symmetric, outer[i], work)
        _transform(outer, work, result[i])
