"""The long-run yearly growth of a vanishingly rare type."""

import math
from dataclasses import dataclass

import numpy as np

from abm._lifecycle.environment import CALM
from abm._lifecycle.tables import new_conditions
from abm._scenario.blueprint import Blueprint
from abm._theory.founders import breeder_class, carried, founders, reference_size
from abm._theory.recursion import grow_rare

NEUTRAL = 1e-9  # a rate this close to 1 counts as 1
_VANISHING = 1e-40
_LONGEST = 65_536
_WEATHER_YEARS = 262_144


@dataclass(frozen=True)
class Growth:
    rate: float
    error: float = 0.0  # a standard error, where the rate is an average over chaos or weather

    @property
    def is_one(self) -> bool:
        return abs(self.rate - 1) <= NEUTRAL + 3 * self.error


def invasion_growth(
    blueprint: Blueprint, established: np.ndarray, invader: int, *, weather: bool = False, rarity: float = _VANISHING
) -> Growth:
    """`established` is a breeding census on the other type's attractor, or empty if that type cannot persist."""
    tables = blueprint.tables
    weights, animals = carried(tables, invader), established[: len(tables.classes)].sum()
    amount = rarity * (animals or reference_size(tables))
    rare = _first_carriers(blueprint, invader) if animals else founders(blueprint, float(invader))
    state, now = established + rare * amount / (weights @ rare[: len(weights)]), new_conditions(tables)

    if weather:
        logs = np.empty(_WEATHER_YEARS)
        # Always the same weather, so that the rate is a smooth function of the parameters.
        grow_rare(tables, blueprint.climate.weather(0, 0, len(logs)), state, weights, amount, logs, now)
        return _averaged(logs[len(logs) // 64 :])

    previous, years = math.inf, 32
    while True:
        logs = np.empty(years)
        grow_rare(tables, CALM, state, weights, amount, logs, now)
        if not np.isfinite(logs).all():
            return Growth(0.0)
        estimate = logs[-1] if np.ptp(logs[-8:]) < 1e-13 else _tapered_mean(logs)
        if np.ptp(logs[years // 2 :]) < 1e-13 or abs(estimate - previous) < 1e-12:
            return Growth(math.exp(estimate))
        if years >= _LONGEST:
            return Growth(math.exp(estimate)) if abs(estimate - previous) < 1e-7 else _averaged(logs)
        previous, years = estimate, 2 * years


def can_invade(blueprint: Blueprint, established: np.ndarray, invader: int, growth: Growth) -> bool | None:
    """None if the type is neutral.

    A recessive allele grows at exactly 1 while vanishingly rare, and yet spreads or fades once homozygotes
    appear. So a rate of 1 is looked at again at a frequency of one in a thousand.
    """
    if growth.is_one and established.any():
        growth = invasion_growth(blueprint, established, invader, weather=bool(blueprint.climate.slots), rarity=1e-3)
    return None if growth.is_one else growth.rate > 1


def _first_carriers(blueprint: Blueprint, invader: int) -> np.ndarray:
    """Heterozygotes of both strategies; with maternal inheritance, animals of the invading strategy."""
    if blueprint.outline.genotypes == 1:
        return founders(blueprint, float(invader))
    state = np.zeros(len(blueprint.tables.classes) + len(blueprint.outline.patches))
    for strategy in range(2):
        for sex, share in enumerate(blueprint.heredity.sex_shares):
            state[breeder_class(blueprint, 1, strategy, sex)] = share
    return state


def _tapered_mean(logs: np.ndarray) -> float:
    """Weights that fade smoothly at both ends average a cycle of any period to full precision."""
    t = (np.arange(len(logs)) + 0.5) / len(logs)
    weights = np.exp(-1 / (t * (1 - t)))
    return float(weights @ logs / weights.sum())


def _averaged(logs: np.ndarray) -> Growth:
    if not np.isfinite(logs).all():
        return Growth(0.0)
    batches = logs[: len(logs) // 32 * 32].reshape(32, -1).mean(axis=1)
    rate = math.exp(batches.mean())
    return Growth(rate, rate * float(batches.std(ddof=1)) / math.sqrt(len(batches)))
