"""Compiled loops over the deterministic recursion. Years count from 0 at the state given."""

import math

import numpy as np

from abm._compile import copy, inner, kernel
from abm._lifecycle.environment import CALM
from abm._lifecycle.expectation import expect_next_census
from abm._lifecycle.tables import Conditions, Tables, new_conditions
from abm._terms import BREEDING

NEGLIGIBLE = 1e-14  # a shrinking class below this share of the population is as good as gone
AT_REST, MOVING, DIED_OUT, UNBOUNDED = range(4)


def trajectory(
    tables: Tables, state: np.ndarray, years: int, weather: np.ndarray = CALM, now: Conditions | None = None
) -> np.ndarray:
    """[tick, state]: every census, from this breeding census to the one so many years on.

    `now` is left with the last year's rates.
    """
    path = np.empty((2 * years + 1, len(state)))
    path[0] = state
    _fill_path(tables, weather, path, now or new_conditions(tables))
    return path


def jacobian(tables: Tables, state: np.ndarray, support: np.ndarray, years: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """The state so many years on, and its derivatives with respect to the entries in `support`."""
    work, slopes = np.empty((3, len(state))), np.empty((len(support), len(support)))
    _differentiate(tables, CALM, 0, 2 * years, state, support, slopes, work, new_conditions(tables))
    return work[2], slopes


def typical_size(tables: Tables) -> float:
    """The density at which the steepest rate has changed a good deal. Infinite without density dependence."""
    steepest = np.abs(tables.formulas[0, :, 2]).max()
    return float(1 / steepest) if steepest else math.inf


@inner
def advance(tables: Tables, weather: np.ndarray, tick: int, ticks: int, state: np.ndarray, now: Conditions) -> None:
    for step in range(tick, tick + ticks):
        if tables.held_at and step % 2 == BREEDING:
            _scale_back(tables, state)
        expect_next_census(tables, step % 2, step // 2, weather, state, now)


@inner
def _scale_back(tables: Tables, state: np.ndarray) -> None:
    animals = 0.0
    for c in range(len(tables.classes)):
        animals += 0.0 if tables.classes[c]["stray"] else state[c]
    for c in range(len(state) if animals > 0.0 else 0):
        state[c] *= tables.held_at / animals


@kernel
def _fill_path(tables: Tables, weather: np.ndarray, path: np.ndarray, now: Conditions) -> None:
    for tick in range(len(path) - 1):
        copy(path[tick], path[tick + 1])
        advance(tables, weather, tick, 1, path[tick + 1], now)


@inner
def differentiate(
    tables: Tables,
    weather: np.ndarray,
    tick: int,
    ticks: int,
    state: np.ndarray,
    support: np.ndarray,
    slopes: np.ndarray,
    work: np.ndarray,
    now: Conditions,
) -> None:
    """Central differences, good to about ten figures. `work[2]` ends as the undisturbed state after `ticks`."""
    for j in range(len(support)):
        nudge = 1e-5 * state[support[j]]
        for side in range(2):
            copy(state, work[side])
            work[side, support[j]] += nudge if side else -nudge
            advance(tables, weather, tick, ticks, work[side], now)
        for i in range(len(support)):
            slopes[i, j] = (work[1, support[i]] - work[0, support[i]]) / (2 * nudge) if nudge else 0.0
    copy(state, work[2])
    advance(tables, weather, tick, ticks, work[2], now)


_differentiate = kernel(differentiate)


@kernel
def run_until_rest(
    tables: Tables,
    weather: np.ndarray,
    years: int,
    floor: float,
    ceiling: float,
    state: np.ndarray,
    before: np.ndarray,
    now: Conditions,
) -> int:
    classes = len(tables.classes)
    for _ in range(years):
        copy(state, before)
        advance(tables, weather, 0, 2, state, now)
        total = state[:classes].sum()
        if total <= floor:
            return DIED_OUT
        if not total < ceiling:
            return UNBOUNDED
        at_rest = True
        for c in range(classes):
            fading = state[c] < min(before[c], NEGLIGIBLE * total)
            at_rest &= fading or abs(state[c] - before[c]) <= 1e-13 * state[c]
        if at_rest:
            for c in range(len(state)):
                if state[c] < min(before[c] * (1 - 1e-13), 10 * NEGLIGIBLE * total):
                    state[c] = 0.0
            return AT_REST
    return MOVING


@kernel
def grow_rare(
    tables: Tables,
    weather: np.ndarray,
    state: np.ndarray,
    carried: np.ndarray,
    measure: np.ndarray,
    rarity: float,
    logs: np.ndarray,
    now: Conditions,
) -> None:
    """Log the yearly growth of a rare type, and each year scale its carriers back to `rarity`.

    `carried` is the share of the type in each class. Its amount is taken relative to the classes weighted by `measure`,
    or as it is if that is empty. This follows the whole recursion, not its Jacobian, so it stays right where rare
    carriers have a patch to themselves and mate with each other.
    """
    for year in range(len(logs)):
        advance(tables, weather, 2 * year, 2, state, now)
        amount, carriers, others = 0.0, 0.0, 0.0 if len(measure) else 1.0
        for c in range(len(carried)):
            amount += carried[c] * state[c]
        for c in range(len(measure)):
            if carried[c] > 0.0:
                carriers += measure[c] * state[c]
            else:
                others += measure[c] * state[c]
        if not (amount > 0.0 and others > 0.0):
            logs[year] = -math.inf if others > 0.0 else math.nan
            continue
        logs[year] = math.log(amount / (rarity * (carriers + others)))
        for c in range(len(carried)):
            if carried[c] > 0.0:
                state[c] *= rarity * others / (amount - rarity * carriers)
