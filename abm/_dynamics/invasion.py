"""The long-run yearly growth of a vanishingly rare type."""

import math
from dataclasses import dataclass, field

import numpy as np

from abm._dynamics.founders import first_carriers, founders, reference_size
from abm._dynamics.recursion import grow_rare
from abm._lifecycle.census import animals_in, carried, types_in
from abm._lifecycle.cycle import LifeCycle
from abm._lifecycle.environment import CALM
from abm._lifecycle.tables import new_conditions

NEUTRAL = 1e-9  # a rate this close to 1 counts as 1
SCARCE = 1e-3
_VANISHING = 1e-40
_LONGEST = 65_536
WEATHER_YEARS, BRIEF_WEATHER_YEARS = 262_144, 16_384
BATCHES = 32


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
    rare = first_carriers(cycle, invader) if animals else founders(cycle, float(invader))
    state, now = established + rare * amount / (types_in(tables, rare)[invader] or 1.0), new_conditions(tables)
    # Growth in frequency has the same mean as growth in number, without the swings of the whole population.
    measure, rarity = (weights + carried(tables, 1 - invader), frequency) if animals else (np.empty(0), amount)

    if cycle.has_weather:
        logs = np.empty(years_of_weather)
        # Always the same weather, so that the rate is a smooth function of the parameters.
        grow_rare(tables, cycle.climate.weather(0, 0, len(logs)), state, weights, measure, rarity, logs, now)
        return averaged(logs[len(logs) // 64 :])

    previous, years = math.inf, 32
    while True:
        logs = np.empty(years)
        grow_rare(tables, CALM, state, weights, measure, rarity, logs, now)
        if not np.isfinite(logs).all():
            return averaged(logs)
        estimate = logs[-1] if np.ptp(logs[-8:]) < 1e-13 else _tapered_mean(logs)
        if np.ptp(logs[years // 2 :]) < 1e-13 or abs(estimate - previous) < 1e-12:
            return Growth(math.exp(estimate))
        if years >= _LONGEST:
            return Growth(math.exp(estimate)) if abs(estimate - previous) < 1e-7 else averaged(logs)
        previous, years = estimate, 2 * years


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
