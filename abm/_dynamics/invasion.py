"""The long-run yearly growth of a vanishingly rare type."""

import math
import zlib
from dataclasses import dataclass, field, replace

import numpy as np

from abm._dynamics.founders import first_carriers, founders, reference_size
from abm._dynamics.recursion import grow_rare, trajectory
from abm._dynamics.year_classes import in_each_stage, period_of
from abm._lifecycle.census import animals_in, carried, types_in
from abm._lifecycle.cycle import LifeCycle
from abm._lifecycle.environment import CALM, FACTOR, Climate
from abm._lifecycle.tables import new_conditions

NEUTRAL = 1e-9  # a rate this close to 1 counts as 1
SCARCE = 1e-3
_VANISHING = 1e-40
_LOST = 1e-100  # the share of the animals at which a year class is gone
_LONGEST = 65_536
WEATHER_YEARS, BRIEF_WEATHER_YEARS = 262_144, 16_384
BATCHES = 32
LEFT_OUT = 64  # the first of so many parts of the weather lets the rare type settle


@dataclass(frozen=True)
class Growth:
    rate: float
    error: float = 0.0  # a standard error, where the rate is an average over chaos or weather
    batches: tuple[float, ...] = field(default=(), compare=False, repr=False)  # its mean log in each stretch of years

    @property
    def is_one(self) -> bool:
        return abs(self.rate - 1) <= NEUTRAL + 3 * self.error

    @property
    def increases(self) -> bool | None:
        """None if the rate cannot be told from 1."""
        return None if self.is_one else self.rate > 1


def invasion_growth(
    cycle: LifeCycle,
    established: np.ndarray,
    invader: int,
    *,
    frequency: float = _VANISHING,
    years_of_weather: int = WEATHER_YEARS,
) -> Growth:
    """`established` is a breeding census on the other type's attractor, or empty if that type cannot persist.

    The rate is NaN if the established population dies out on the way. `frequency` must be below 1/2.
    """
    tables, animals = cycle.tables, animals_in(cycle.tables, established)
    weights, amount = carried(tables, invader), frequency * (animals or reference_size(tables))
    rare = invaders(cycle, established, invader) if animals else founders(cycle, float(invader))
    state, now = established + rare * amount / (types_in(tables, rare)[invader] or 1.0), new_conditions(tables)
    # Growth in frequency has the same mean as growth in number, without the swings of the whole population.
    measure, rarity = (weights + carried(tables, 1 - invader), frequency) if animals else (np.empty(0), amount)
    period = period_of(cycle)
    # Given time, a recessive allele with an advantage gathers in one year class, and its frequency then swings.
    if may_gather := period > 1 and frequency > _VANISHING:
        years_of_weather = min(years_of_weather, BRIEF_WEATHER_YEARS // 2)

    def follow(years: int, weather: np.ndarray = CALM) -> np.ndarray:
        logs, stride = np.empty(years), years if period == 1 else 32 * period
        for first in range(0, years, stride):
            ahead = weather[first:] if cycle.has_weather else weather
            grow_rare(tables, ahead, state, weights, measure, rarity, logs[first : first + stride], now)
            # A year class that fades must lose both types at once, and not the rare one first, by underflow.
            state[np.flatnonzero(in_each_stage(tables, state) < _LOST * animals)] = 0.0
        return logs

    if cycle.has_weather:
        # Always the same weather, so that the rate is a smooth function of the parameters.
        logs = follow(years_of_weather, stratified_weather(cycle.climate, years_of_weather))[
            years_of_weather // LEFT_OUT :
        ]
        growth = averaged(logs)
        if not cycle.climate.is_random and np.isfinite(logs).all():
            early, late = map(_tapered_mean, np.array_split(logs, 2))
            growth = Growth(math.exp(late)) if abs(late - early) < NEUTRAL else growth
    else:
        previous, logs = math.inf, follow(32 * period)
        while (found := _in_calm_years(logs, previous, period, 0.01 if may_gather else 0.0)) is None:
            previous, logs = _calm_mean(logs, period), follow(2 * len(logs))
        growth = found
    # Scaling the carriers back is itself slight selection, where their frequency swings and is not vanishing.
    slack = frequency * float(logs.var()) if np.isfinite(logs).all() else 0.0
    return replace(growth, error=max(growth.error, slack)) if period > 1 and slack > NEUTRAL / 10 else growth


def stratified_weather(climate: Climate, years: int) -> np.ndarray:
    """Weather in which each catastrophe strikes just as often as its chance says.

    The mere luck of how often a rare one came would otherwise be most of a rate's error.
    """
    first, lots = years // LEFT_OUT, []
    length = (years - first) // BATCHES
    for name, _ in climate.catastrophes:
        rng = np.random.default_rng(zlib.crc32(name.encode()))
        evenly = (np.arange(length * BATCHES) + 0.5) / (length * BATCHES)
        by_batch = rng.permuted(rng.permutation(evenly.reshape(length, BATCHES).T), axis=1)
        lots.append(np.r_[rng.random(first), by_batch.ravel(), rng.random(years - first - evenly.size)])
    weather = replace(climate, catastrophes=()).weather(0, 0, years)
    if lots:
        weather[..., FACTOR] = replace(climate, noise=()).weather_from(np.arange(years), [], lots)[..., FACTOR]
    return weather


def _in_calm_years(logs: np.ndarray, previous: float, period: int, share: float) -> Growth | None:
    """None if more years are needed. `previous` is the mean of the years before, and may be out by this `share`."""
    if not np.isfinite(logs).all():
        return averaged(logs)
    estimate = _calm_mean(logs, period)
    if np.ptp(logs[len(logs) // 2 :]) < 1e-13 or abs(estimate - previous) < 1e-12 + share * abs(estimate):
        return Growth(math.exp(estimate))
    if len(logs) < _LONGEST:
        return None
    return Growth(math.exp(estimate)) if abs(estimate - previous) < 1e-7 and period == 1 else averaged(logs)


def _calm_mean(logs: np.ndarray, period: int) -> float:
    return logs[-1] if np.ptp(logs[-8 * period :]) < 1e-13 else _tapered_mean(logs)


def invaders(cycle: LifeCycle, established: np.ndarray, invader: int) -> np.ndarray:
    """One animal's worth of the first carriers. Where year classes never mix, they are a like share of each.

    They also try the empty year classes, unless the established type could fill one too, which is no test of the types.
    """
    tables, rare, period = cycle.tables, first_carriers(cycle, invader), period_of(cycle)
    if period == 1:
        return rare
    classes, animals = len(tables.classes), animals_in(tables, established)
    present, usual = in_each_stage(tables, established) / animals, in_each_stage(tables, rare)
    wanted = np.where(empty := present < math.sqrt(_LOST), SCARCE * usual, present)
    few = founders(cycle, 1.0 - invader)
    few[:classes] *= _LOST * animals * empty
    if few.any():
        state, years = established + few, 256 * period
        state[:classes][empty] = few[:classes][empty]
        weather = cycle.climate.weather(0, 0, years) if cycle.has_weather else CALM
        later = trajectory(tables, state, years, weather)[years :: 2 * period].max(axis=0)
        fills = in_each_stage(tables, later) > in_each_stage(tables, few)
        if fills[empty & (few[:classes] > 0)].any() and usual[~empty].any():
            wanted[empty] = 0.0
    rare[:classes] *= np.divide(wanted, usual, out=np.zeros(classes), where=usual > 0)
    return rare / rare.sum()


def deciding_growth(
    cycle: LifeCycle, established: np.ndarray, invader: int, when_vanishing: Growth | None = None
) -> Growth:
    """A recessive allele grows at exactly 1 while vanishingly rare, and yet spreads or fades once homozygotes appear.

    So a rate of 1 is looked at again at a frequency of one in a thousand.
    """
    growth = when_vanishing or invasion_growth(cycle, established, invader)
    if growth.is_one and established.any():
        return invasion_growth(cycle, established, invader, frequency=SCARCE)
    return growth


def can_invade(cycle: LifeCycle, established: np.ndarray, invader: int) -> bool | None:
    return deciding_growth(cycle, established, invader).increases


def _tapered_mean(logs: np.ndarray) -> float:
    """Weights that fade smoothly at both ends average a cycle of any period to full precision."""
    t = (np.arange(len(logs)) + 0.5) / len(logs)
    weights = np.exp(-1 / (t * (1 - t)))
    return float(weights @ logs / weights.sum())


def batch_means(yearly: np.ndarray) -> np.ndarray:
    """Of stretches of years, which are long enough to be nearly independent."""
    return yearly[: len(yearly) // BATCHES * BATCHES].reshape(BATCHES, -1).mean(axis=1)


def averaged(logs: np.ndarray) -> Growth:
    """From the logarithm of each year's growth."""
    if not np.isfinite(logs).all():
        return Growth(math.nan if np.isnan(logs).any() else 0.0)
    batches = batch_means(logs)
    rate = math.exp(batches.mean())
    return Growth(rate, rate * float(batches.std(ddof=1)) / math.sqrt(len(batches)), tuple(batches.tolist()))
