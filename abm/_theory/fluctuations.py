"""The spread of finite populations around the deterministic path, and the shift of their mean.

This is the linear noise approximation: each census's covariance is the last one carried through the Jacobian,
plus the exact covariance of the events between. The curvature of the rates then gives the shift of the mean.
"""

import math
from typing import NamedTuple

import numpy as np

from abm._compile import by_reference, copy, inner, kernel, with_long_loops
from abm._dynamics.recursion import advance, differentiate, jacobian, trajectory
from abm._lifecycle.census import group_weights
from abm._lifecycle.environment import CALM
from abm._lifecycle.matrices import conditions_at
from abm._lifecycle.tables import Conditions, Tables, new_conditions, rates_in
from abm._theory.event_noise import WORK_ROWS, Scatter, add_event_noise

_TOO_FEW = 1e-3  # expected animals on a patch; so few are left out, since their mating is nothing like linear


@by_reference
class Moments(NamedTuple):
    """By tick, of four groups: residents, migrants, and the resident and the migratory type.

    These are the bare terms of a series. `spread.py` says where they hold.
    """

    path: np.ndarray  # [tick, group]
    shift: np.ndarray  # [tick, group]
    covariance: np.ndarray  # [tick, group, group]
    near_a_kink: bool = False  # in the last year, some rate is cut off at 0 or 1 in some populations and not in others


def along_path(tables: Tables, start: np.ndarray, years: int, weather: np.ndarray = CALM) -> Moments:
    """From a start that is the same in every replicate."""
    path = trajectory(tables, start, years, weather)
    moments = _propagate(tables, path, _no_spread(path), weather)
    last_year = range(max(len(path) - 3, 0), len(path) - 1)
    return moments._replace(near_a_kink=any(_is_near_a_kink(tables, path, moments, at, weather) for at in last_year))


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
    curved = Scatter(used, np.zeros(len(used)), covariance.copy())
    _propagate(tables, path, curved)
    shift = np.linalg.solve(np.eye(len(used)) - slopes, curved.shift)
    year = _propagate(tables, path, Scatter(used, shift, covariance))
    near_a_kink = any(_is_near_a_kink(tables, path, year, tick, CALM) for tick in range(2))
    return Moments(year.path[:1], year.shift[:1], year.covariance[:1], near_a_kink)


@np.errstate(all="ignore")  # a population may die out or grow without bound
def _is_near_a_kink(tables: Tables, path: np.ndarray, moments: Moments, tick: int, weather: np.ndarray) -> bool:
    """Whether other rates are cut off two standard deviations below this census than as far above it."""
    relative = np.sqrt(np.diagonal(moments.covariance[tick])[:2].clip(0)) / moments.path[tick, :2]
    reach = np.pad(np.nan_to_num(2 * relative).clip(0, 0.9)[tables.classes["strategy"]], (0, len(tables.newborns)))
    cut_off = []
    for state in (path[tick] * (1 - reach), path[tick] * (1 + reach)):
        values = rates_in(tables, conditions_at(tables, tick % 2, tick // 2, weather, state))[:, 0]
        cut_off.append((values == 0) | (tables.rates["is_chance"] & (values == 1)))
    return bool((cut_off[0] != cut_off[1]).any())


def one_year(tables: Tables, state: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The entries of the state in use, and over them the year's Jacobian and the covariance that it adds."""
    path = trajectory(tables, state, 1)
    spread = _no_spread(path)
    _propagate(tables, path, spread)
    return spread.used, jacobian(tables, state, spread.used)[1], spread.covariance


def _no_spread(path: np.ndarray) -> Scatter:
    used = np.flatnonzero((path > 0).any(axis=0))
    return Scatter(used, np.zeros(len(used)), np.zeros((len(used), len(used))))


def _propagate(tables: Tables, path: np.ndarray, spread: Scatter, weather: np.ndarray = CALM) -> Moments:
    """Carries `spread` along the path, in place."""
    weights = np.pad(group_weights(tables.classes), ((0, 0), (0, len(tables.newborns))))
    moments = Moments(path @ weights.T, np.zeros((len(path), 4)), np.zeros((len(path), 4, 4)))
    squares, work = (
        np.zeros((2, *spread.covariance.shape)),
        np.zeros((WORK_ROWS + tables.newborns.shape[1], path.shape[1])),
    )
    used_weights = np.ascontiguousarray(weights[:, spread.used])
    _carry(tables, weather, path, spread, used_weights, moments, squares, work, new_conditions(tables))
    return moments


@kernel
def _carry(
    tables: Tables,
    weather: np.ndarray,
    path: np.ndarray,
    spread: Scatter,
    weights: np.ndarray,
    moments: Moments,
    squares: np.ndarray,
    work: np.ndarray,
    now: Conditions,
) -> None:
    used, shift, covariance = spread.used, spread.shift, spread.covariance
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
        add_event_noise(tables.details, tables, weather, tick, path[tick], spread, product, work, now)
        _add_curvature(tables, weather, tick, path[tick], spread, work, now)
        for i in range(len(used)):
            copy(product[i], covariance[i])


@inner
def _leave_out_the_few(tables: Tables, state: np.ndarray, spread: Scatter, now: Conditions) -> None:
    for i in range(len(spread.used)):
        c = spread.used[i]
        on_patch = now.density[tables.classes[c]["patch"]] if c < len(tables.classes) else state[c]
        if on_patch < max(_TOO_FEW, 1e-9 * now.density.sum()) or state[c] == 0.0:
            spread.shift[i] = 0.0
            for j in range(len(spread.used)):
                spread.covariance[i, j] = spread.covariance[j, i] = 0.0


@with_long_loops
def _add_curvature(
    tables: Tables,
    weather: np.ndarray,
    tick: int,
    state: np.ndarray,
    spread: Scatter,
    work: np.ndarray,
    now: Conditions,
) -> None:
    """Half the second derivative along each column of a square root of the covariance, which this uses up."""
    used, shift, left = spread.used, spread.shift, spread.covariance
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


@with_long_loops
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
