"""Selection and drift at each frequency of the migratory type, derived from the life cycle.

Density, stages and genotypes settle faster than the frequency changes. So we hold the frequency still, putting it
back after each year, and let the rest settle. What must be put back each year is the selection. What one extra
animal adds to all future corrections is its reproductive value, and the year's demographic noise, weighted by those
values, is the drift. Frequencies are on the log-odds scale, where a plain sweep moves at a constant speed.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_discrete_lyapunov
from scipy.special import expit

from abm._dynamics.founders import few_founders, reference_size
from abm._dynamics.recursion import jacobian, trajectory
from abm._lifecycle.census import animals_in, census_of
from abm._lifecycle.cycle import LifeCycle
from abm._lifecycle.tables import Tables
from abm._theory.fluctuations import one_year

_STEP = 0.5  # between the log-odds at which the forces are worked out
_REACH = 12.0  # beyond these log-odds the forces no longer change
_STRONGEST = 1.0  # a yearly change in log-odds above this is a jump, not a diffusion
_WOBBLE = 0.25  # the largest coefficient of variation of the total that counts as a steady population
_FOUNDER_DRIFT = 0.25  # the most variance in log-odds that a small start may add
_UNSTEADY = "the diffusion finds no steady population size to work from"


class NoDiffusionError(Exception):
    """One frequency does not describe this population. The message says why."""


class Forces(NamedTuple):
    """At one frequency; or, holding arrays, at several."""

    log_odds: float
    selection: float  # the yearly change in log-odds
    copies: float  # the gene copies of a Wright-Fisher population that drifts as fast, at one generation a year
    share: float  # of migrants
    animals: float


class Profile(NamedTuple):
    along: np.ndarray  # [field of Forces, frequency], over the frequencies around the start where the theory holds
    start: float  # in log-odds, with each animal weighted by its reproductive value
    limits: tuple[str | None, str | None]  # why the theory stops short of each end, if it does


def force_profile(cycle: LifeCycle, start: np.ndarray) -> Profile:
    """`start` must hold both types."""
    tables, origin = cycle.tables, _log_odds(cycle.tables, start)
    first = float(np.clip(origin, -_REACH, _REACH))
    state = _settled(tables, _held(tables, few_founders(cycle, 0.5), first), first, years=150)
    # Far below one animal the noise cannot be worked out, and is not needed.
    reach = min(_REACH, math.log(100 * max(animals_in(tables, state), 1.0)))
    found, limits = [_forces_at(tables, state, first)], [None, None]
    for side, step in enumerate((-_STEP, _STEP)):
        here = state
        for log_odds in np.arange(first + step, math.copysign(reach, step), step).tolist():
            try:
                here = _settled(tables, _held(tables, here, log_odds), log_odds, years=2)
                found.append(_forces_at(tables, here, log_odds))
            except NoDiffusionError as error:
                limits[side] = str(error)  # type: ignore[call-overload]
                break
    shift = _head_start(tables, start, _held(tables, state, origin), found[0])
    return Profile(np.array(sorted(found)).T, origin + shift, (limits[0], limits[1]))


def _types(tables: Tables) -> np.ndarray:
    """[type, entry of the state]: the share of each type in an animal."""
    types = np.zeros((2, len(tables.classes) + len(tables.newborns)))
    types[1, : len(tables.classes)] = tables.classes["migratory"]
    types[0, : len(tables.classes)] = 1 - tables.classes["migratory"]
    return types


def _log_odds(tables: Tables, state: np.ndarray) -> float:
    resident, migrant = _types(tables) @ state
    if not (0 < resident < math.inf and 0 < migrant < math.inf):
        raise NoDiffusionError("one type, or the whole population, dies out within a year")
    return math.log(migrant / resident)


def _gradient(tables: Tables, state: np.ndarray) -> np.ndarray:
    """Of the log-odds, with respect to the state."""
    types = _types(tables)
    resident, migrant = types / (types @ state)[:, None]
    return migrant - resident


def _held(tables: Tables, state: np.ndarray, log_odds: float) -> np.ndarray:
    """As many animals, reweighted to this frequency as selection on each gene copy would do it."""
    _log_odds(tables, state)
    migratory, held = tables.classes["migratory"], state.copy()
    animals, odds = held[: len(migratory)], math.exp(log_odds)
    aa, mixed, pure = np.bincount((2 * migratory).astype(int), animals, 3)
    # The weight k of one copy solves (pure k² + mixed k / 2) = odds (aa + mixed k / 2).
    b = mixed * (1 - odds) / 2
    root = math.sqrt(b * b + 4 * pure * odds * aa)
    if not (pure if b <= 0 else aa) > 0:
        raise NoDiffusionError("one homozygote is missing, so the frequency cannot change freely")
    animals *= (2 * odds * aa / (root + b) if b > 0 else (root - b) / (2 * pure)) ** (2 * migratory)
    if not animals.any():
        raise NoDiffusionError(_UNSTEADY)
    animals *= (aa + mixed + pure) / animals.sum()
    return held


def _holding_slopes(tables: Tables, before: np.ndarray, held: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The derivatives of `_held`, with respect to the state and to the log-odds."""
    types = _types(tables)
    weights = np.divide(held, before, out=np.zeros_like(held), where=before > 0)
    directions, kept = (types * held).T, np.array([types.sum(axis=0), _gradient(tables, held)])
    response = directions @ np.linalg.inv(kept @ directions)
    return np.diag(weights) + response @ (kept * [[1], [0]] - kept * weights), response[:, 1]


def _importance(tables: Tables, state: np.ndarray) -> np.ndarray:
    """The part of its types' numbers that one animal of each class makes up."""
    types = _types(tables)
    return (1 / (types @ state)) @ types


def _pruned(tables: Tables, state: np.ndarray) -> np.ndarray:
    """Without the classes that have all but faded away, whose derivatives would be rounding error."""
    importance = _importance(tables, state)
    return np.where((importance > 0) & (state * importance < 1e-11), 0.0, state)


def _settled(tables: Tables, state: np.ndarray, log_odds: float, years: int) -> np.ndarray:
    """Where the population comes to rest with its frequency held: some plain years, then Newton's method."""
    size = reference_size(tables)
    for _ in range(years):
        state = _pruned(tables, _held(tables, trajectory(tables, state, 1)[-1], log_odds))
        if not 1e-9 * size < animals_in(tables, state) < 1e9 * size:
            raise NoDiffusionError(_UNSTEADY)
    for _ in range(40):
        used = np.flatnonzero(state > 0)
        after, slopes = jacobian(tables, state, used)
        held = _pruned(tables, _held(tables, after, log_odds))
        if np.abs(held - state) @ _importance(tables, state) < 1e-10:
            return held
        slopes = _holding_slopes(tables, after, held)[0][np.ix_(used, used)] @ slopes
        # Relative to each class's size, since rare homozygotes are many orders below the rest.
        relative = np.eye(len(used)) - slopes * state[used] / state[used, None]
        step = np.linalg.lstsq(relative, held[used] / state[used] - 1, rcond=1e-14)[0]
        held[used] = state[used] * np.clip(1 + step, 0.1, 3) * (held[used] > 0)
        state = _pruned(tables, _held(tables, held, log_odds))
        if not 1e-9 * size < animals_in(tables, state) < 1e9 * size:
            break
    raise NoDiffusionError(_UNSTEADY)


class _Response(NamedTuple):
    """How a held population answers small disturbances, over the entries of the state in use."""

    holding: np.ndarray  # the derivatives of putting the frequency back
    held_year: np.ndarray  # those of a whole year, and of that
    values: np.ndarray  # what one more animal of each class adds to the log-odds in the long run
    along: np.ndarray  # how the settled state moves with the log-odds
    inertia: float  # by which the forces must be divided


def _response(tables: Tables, state: np.ndarray, used: np.ndarray) -> _Response:
    after, slopes = jacobian(tables, state, used)
    holding, push = _holding_slopes(tables, after, state)
    holding, push, gradient = holding[np.ix_(used, used)], push[used], _gradient(tables, after)[used]
    held_year, identity = holding @ slopes, np.eye(len(used))
    if np.abs(np.linalg.eigvals(held_year)).max() > 1 - 1e-6:
        raise NoDiffusionError(_UNSTEADY)
    echo = np.linalg.solve((identity - held_year).T, gradient @ slopes)
    along = np.linalg.solve(identity - held_year, push)
    # The rest of the population lags behind a moving frequency, and a year's step outruns the force that began it.
    inertia = 1 + echo @ (along - push) + (gradient @ slopes @ along - 1) / 2
    return _Response(holding, held_year, gradient + echo @ holding, along, inertia)


def _forces_at(tables: Tables, state: np.ndarray, log_odds: float) -> Forces:
    selection = _log_odds(tables, trajectory(tables, state, 1)[-1]) - log_odds
    if abs(selection) > _STRONGEST:
        raise NoDiffusionError("selection is so strong that the frequency moves in jumps")
    used, _, noise = one_year(tables, state)
    holding, held_year, values, _, inertia = response = _response(tables, state, used)
    counted, spread = _types(tables).sum(axis=0)[used], _accumulated(held_year, holding @ noise @ holding.T)
    if counted @ spread @ counted > (_WOBBLE * animals_in(tables, state)) ** 2:
        raise NoDiffusionError("the population's size swings so widely by chance that it may die out altogether")
    if not 0.4 < inertia < 2.5:
        raise NoDiffusionError("the frequency changes no more slowly than density and age structure do")
    copies = inertia**2 / (_diversity(log_odds + selection) * (values @ noise @ values))
    selection = selection / inertia + _selection_by_noise(tables, state, used, response, noise, spread)
    census = census_of(tables.classes, state, has_alleles=False)
    return Forces(log_odds, selection, copies, census["migrant_share"], census["total"])


def _diversity(log_odds: float) -> float:
    """p (1 - p)"""
    return float(expit(log_odds) * expit(-log_odds))


def _accumulated(slopes: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    return solve_discrete_lyapunov(slopes, covariance, method="bilinear")


def _selection_by_noise(
    tables: Tables, state: np.ndarray, used: np.ndarray, response: _Response, noise: np.ndarray, spread: np.ndarray
) -> float:
    """Of two types with the same mean success, noise can favour one, as when they differ in lifespan.

    This is Itô's term for the value-weighted frequency. It is of order 1/N, and so matters just where drift does.
    """
    log_odds, nudge, nudged = _log_odds(tables, state), 1e-4, state.copy()
    nudged[used] += nudge * response.along
    values, next_values = (
        each.values / (each.values @ each.along) * _diversity(at)
        for each, at in ((response, log_odds), (_response(tables, nudged, used), log_odds + nudge))
    )
    along, change = response.along / _diversity(log_odds), (next_values - values) / (nudge * _diversity(log_odds))
    fast = np.eye(len(used)) - np.outer(along, values)
    bend = (change @ along) * (values @ noise @ values) + 2 * change @ fast @ noise @ values

    # The year's curvature along each axis of the fast fluctuations, which are measured in each class's own size.
    sizes = state[used]
    scaled = np.divide(1, sizes, out=np.zeros_like(sizes), where=sizes > 0)[:, None] * fast
    variances, axes = np.linalg.eigh(np.sqrt(np.outer(sizes, sizes)) * (scaled @ spread @ scaled.T))
    centre = trajectory(tables, state, 1)[-1]
    for variance, axis in zip(variances, axes.T, strict=True):
        if variance > 1e-6 * variances.max() and variance > 0:
            step = np.zeros_like(state)
            reach = 0.01 / np.abs(axis[sizes > 0] / np.sqrt(sizes[sizes > 0])).max()
            step[used] = reach * axis * np.sqrt(sizes)
            ends = trajectory(tables, state + step, 1)[-1] + trajectory(tables, state - step, 1)[-1] - 2 * centre
            bend += variance * (values @ ends[used]) / reach**2
    return bend / (2 * _diversity(log_odds))


def _head_start(tables: Tables, start: np.ndarray, settled: np.ndarray, forces: Forces) -> float:
    """How far the start's stages, genotypes and density carry the log-odds beyond those of a settled population."""
    log_odds, shift, founder_drift, state = _log_odds(tables, start), 0.0, 0.0, start
    usual = _log_odds(tables, trajectory(tables, settled, 1)[-1])
    for _ in range(500):
        after = trajectory(tables, state, 1)[-1]
        gain, shortfall = _log_odds(tables, after) - usual, animals_in(tables, settled) / animals_in(tables, after) - 1
        shift, founder_drift = shift + gain, founder_drift + shortfall / forces.copies
        state = _held(tables, after, log_odds)
        if np.abs(state - settled) @ _importance(tables, settled) + abs(gain) + abs(shortfall) < 1e-5:
            break
    if founder_drift > _FOUNDER_DRIFT * _diversity(log_odds):
        raise NoDiffusionError("the start is so far below the settled size that luck in the first years decides much")
    return shift
