"""What theory expects of one scenario year by year: the deterministic course, and the band around it."""

from itertools import islice
from typing import NamedTuple

import numpy as np

from abm._dynamics.infinitesimal import calm_censuses
from abm._dynamics.recursion import trajectory
from abm._lifecycle.census import QUANTITIES, SHARES, group_weights, if_a_frequency
from abm._scenario.point import Point
from abm._scenario.start import unchecked_start
from abm._terms import BREEDING
from abm._theory.analysis import Analysis
from abm._theory.fluctuations import along_path
from abm._theory.spread import Spread

# Theory is followed no further than this, so that a very long run still gets its figure promptly.
_MOST_NUMBERS = 20_000_000
_MOST_COSTLY_YEARS = 5_000
_Z = 1.96
_GENETICS = ("allele_frequency", "breeding_value_mean", "breeding_value_variance")


class Course(NamedTuple):
    """By quantity, in the years asked for. NaN where theory has no answer."""

    value: dict[str, np.ndarray]
    band: dict[str, np.ndarray]  # [low or high, year]: 95% of finite populations; empty where it does not apply
    classes: np.ndarray  # [year, class]


NO_COURSE = Course({}, {}, np.empty(0))


@np.errstate(all="ignore")  # a population may die out or grow without bound
def expected_course(point: Point, years: np.ndarray, census: int = BREEDING, *, band: bool = True) -> Course:
    """From the scenario's own start, at its central values, in calm weather, and whatever its stop rules."""
    cycle, start = point.cycle, unchecked_start(point).state
    classes, kind = cycle.tables.classes, cycle.heredity.kind
    ticks, last = 2 * years + census, int(years.max()) + census
    if kind == "polygenic":
        censuses = islice(calm_censuses(cycle, start), 2 * min(last, _MOST_COSTLY_YEARS) + 1)
        path, genetics = map(np.array, zip(*censuses, strict=True))
    else:
        path = trajectory(cycle.tables, start, min(last, _MOST_NUMBERS // (2 * len(start))))
    states = _at(path, ticks)[:, : len(classes)]
    # Growth without bound is followed only a little past what the engine holds, or it would dwarf the replicates.
    states[states.sum(axis=1) > 10 * getattr(point.limits, point.engine, 1e100)] = np.nan
    residents, migrants, sedentary, migratory = group_weights(classes) @ states.T
    total = residents + migrants
    frequency = migratory / (sedentary + migratory if kind == "one-locus" else np.nan)
    value = dict(zip(QUANTITIES, (residents, migrants, total, migrants / total, frequency), strict=True))
    if kind == "polygenic":
        value |= dict(zip(_GENETICS, _at(genetics, ticks).T, strict=True))
        value["allele_frequency"] = if_a_frequency(value["allele_frequency"])
    has_no_band = point.extended_by or point.uncertain or point.engine == "deterministic"
    if not band or has_no_band or Analysis(point).obstacle_to_noise_theory():
        return Course(value, {}, states)
    bands = _bands(Spread(along_path(cycle.tables, start, min(last, _MOST_COSTLY_YEARS))))
    return Course(value, {q: _at(bands[q], ticks).T + 0 * value[q] for q in QUANTITIES}, states)


def _at(by_tick: np.ndarray, ticks: np.ndarray) -> np.ndarray:
    return np.where((ticks < len(by_tick))[:, None], by_tick[np.minimum(ticks, len(by_tick) - 1)], np.nan)


def _bands(spread: Spread) -> dict[str, np.ndarray]:
    """[tick, low or high]. The approximation knows nothing of loss, so the band ends where loss becomes likely."""
    types, sd = spread.amount[:, 2:], spread.sd[:, 2:]
    # The loss of a type matters little while the deterministic course has next to none of it either.
    matters = types > 0.01 * types.sum(axis=1, keepdims=True)
    ended = (np.logical_or.accumulate(_Z * sd > types + 1e-9) & matters).any(axis=1)
    bands = {}
    for quantity in QUANTITIES:
        mean, sd = spread.by_tick(quantity)
        low, high = mean - _Z * sd, mean + _Z * sd
        impossible = (low < 0) | ((high > 1) & (quantity in SHARES))
        bands[quantity] = np.where((ended | impossible)[:, None], np.nan, np.column_stack([low, high]))
    return bands
