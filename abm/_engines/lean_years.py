"""One year of the counts process for many weighted populations, with bad years drawn far more often than they happen.

Where animals are short-lived, a type can be lost in one leap that is too rare ever to be seen. So a population may
have a twin whose draws are tilted against one type. Each is then weighted by how likely its year really was, against
how likely it was to be drawn (Veach and Guibas's balance heuristic).
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from abm._compile import by_reference, fill, inlined, kernel
from abm._engines.counts import meet_fates, pair_up
from abm._engines.distributions import binomial, poisson
from abm._lifecycle.conditions import assess
from abm._lifecycle.tables import TO_WINTER, Conditions, Tables, new_conditions, remember_winter
from abm._terms import BREEDING, NEWBORN, WINTER

# A tilt is a type, and the standard deviations by which its survivors are shifted. The first is none.
# Too many young can be as fatal as too few, since they crowd each other in winter.
_TYPES = np.array([0, 0, 1, 0, 1])
_SHIFTS = np.array([[0.0, -3.3, -3.3, 3.0, 3.0], [0.0, -3.3, -3.3, -8.0, -8.0]])  # [census, tilt]
# [luck, census]: the tilts of one year. The first is a fair year.
LUCKS = np.array([(0, 0), *(each for own in (1, 2) for each in product((0, own, own + 2), repeat=2) if any(each))])
AGAINST = _TYPES[LUCKS.max(axis=1)]  # [luck]: the type
_STEEPEST = 2.5  # on the log-odds scale, for each animal


@by_reference
class _Season(NamedTuple):
    survival: np.ndarray  # [class]
    slopes: np.ndarray  # [tilt]
    evidence: np.ndarray  # [census, tilt]: the logarithm of how much likelier it makes what was drawn


def live_a_year(
    tables: Tables,
    states: np.ndarray,
    weights: np.ndarray,
    weather: np.ndarray,
    luck: np.ndarray,
    twins: np.ndarray,
    counted: np.ndarray,
    stream: np.ndarray,
) -> np.ndarray:
    """Change `states` and `weights` in place. `twins` holds, for each luck, the chance that a population was given one.

    Returns [column of `counted`, population]: sums over the classes, with those weights.
    """
    counts, classes = np.zeros((counted.shape[1], len(states))), len(tables.classes)
    season = _Season(np.zeros(classes), np.zeros(len(_TYPES)), np.zeros(_SHIFTS.shape))
    _live(tables, states, weights, weather, luck, twins, counted, counts, stream, new_conditions(tables), season)
    return counts


@kernel
def _live(
    tables: Tables,
    states: np.ndarray,
    weights: np.ndarray,
    weather: np.ndarray,
    luck: np.ndarray,
    twins: np.ndarray,
    counted: np.ndarray,
    counts: np.ndarray,
    stream: np.ndarray,
    now: Conditions,
    season: _Season,
) -> None:
    tilted = twins.sum() > 0.0
    for population in range(len(states)):
        state, own_weather = states[population], weather[min(population, len(weather) - 1)]
        for census in range(2):
            assess(tables, census, 0, own_weather, state, now)
            if census == BREEDING:
                pair_up(tables.details, tables, 0, own_weather, state, now, stream)
            if tilted:
                _meet_tilted_fates(tables, census, state, now, stream, LUCKS[luck[population], census], season)
            else:
                meet_fates(tables, census, state, now, stream)
        if tilted:
            weights[population] /= _oversampling(twins, season.evidence)
        for c in range(len(counted)):
            if state[c] != 0.0:
                for k in range(counted.shape[1]):
                    counts[k, population] += state[c] * counted[c, k]


@inlined
def _oversampling(twins: np.ndarray, evidence: np.ndarray) -> float:
    """How many times more often such a year is drawn, by a population or its twin, than it happens."""
    times = 1.0
    for luck in range(1, len(LUCKS)):
        logarithm = evidence[BREEDING, LUCKS[luck, BREEDING]] + evidence[WINTER, LUCKS[luck, WINTER]]
        times += twins[luck] * math.exp(min(logarithm, 500.0))
    return times


@inlined
def _meet_tilted_fates(
    tables: Tables, census: int, state: np.ndarray, now: Conditions, stream: np.ndarray, tilt: int, season: _Season
) -> None:
    """As `meet_fates`, but the survivors of each class are drawn first, and then shared among their fates."""
    _find_slopes(tables, census, now, season)
    fill(state, 0.0)
    fill(season.evidence[census], 0.0)
    for c in range(len(now.setting_out)):
        animals, survival = now.setting_out[c], season.survival[c]
        if animals == 0.0 or survival == 0.0:
            continue
        unborn = _is_unborn(tables, census, c)
        gain = math.exp(season.slopes[tilt] * _carried(tables, c, tilt)) if tilt else 1.0
        if unborn:
            survivors = poisson(stream, animals * survival * gain)
        else:
            survivors = binomial(stream, animals, survival * gain / (1.0 + survival * (gain - 1.0)))
        for other in range(1, len(_TYPES)):
            slope = season.slopes[other] * _carried(tables, c, other)
            if slope != 0.0:
                excess = survival * math.expm1(slope)
                expected = animals * (excess if unborn else math.log1p(excess))
                season.evidence[census, other] += slope * survivors - expected
        for k in range(tables.fate_counts[TO_WINTER + census, c]):
            fate = tables.fates[TO_WINTER + census, c, k]
            chance = now.values[fate["chance"]]
            if chance > 0.0:
                lucky = binomial(stream, survivors, chance / max(survival, chance))
                state[fate["to"]] += lucky
                survivors -= lucky
                survival -= chance
    if census == WINTER:
        remember_winter(state, now)


@inlined
def _find_slopes(tables: Tables, census: int, now: Conditions, season: _Season) -> None:
    """Of each tilt, from the variance of its type's survivors."""
    resident = migratory = 0.0
    for c in range(len(now.setting_out)):
        if now.setting_out[c] != 0.0:
            survival = 0.0
            for k in range(tables.fate_counts[TO_WINTER + census, c]):
                survival += now.values[tables.fates[TO_WINTER + census, c, k]["chance"]]
            season.survival[c] = survival = min(survival, 1.0)
            variance = now.setting_out[c] * survival * (1.0 if _is_unborn(tables, census, c) else 1.0 - survival)
            resident += variance * tables.classes[c]["sedentary"] ** 2
            migratory += variance * tables.classes[c]["migratory"] ** 2
    for tilt in range(1, len(_TYPES)):
        sd = math.sqrt(migratory if _TYPES[tilt] else resident)
        season.slopes[tilt] = _SHIFTS[census, tilt] / max(sd, abs(_SHIFTS[census, tilt]) / _STEEPEST)


@inlined
def _is_unborn(tables: Tables, census: int, c: int) -> bool:
    return census == BREEDING and tables.classes[c]["stage"] == NEWBORN and tables.details is None


@inlined
def _carried(tables: Tables, c: int, tilt: int) -> float:
    return tables.classes[c]["migratory"] if _TYPES[tilt] else tables.classes[c]["sedentary"]
