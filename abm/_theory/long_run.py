"""What becomes of a large population in the end, in calm years or under its weather."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from abm._dynamics.attractor import Attractor
from abm._dynamics.founders import reference_size
from abm._dynamics.recursion import trajectory, typical_size
from abm._lifecycle.census import group_weights
from abm._lifecycle.cycle import LifeCycle
from abm._lifecycle.tables import Tables
from abm._terms import BREEDING

HISTORIES, YEARS = 4, 12_000  # of weather, after all change has ended. The first half is left out.
BRIEF_YEARS = 3_000  # where many are needed
GONE = 1e-13  # the frequency below which a type on an attractor is rounding error
_YEARS_AT_ONCE = 200

Ending = Literal["persists", "extinct", "unbounded", "unknown"]


@dataclass(frozen=True, eq=False)
class LongRun:
    ending: Ending
    # [history, year, group], at breeding censuses. The groups are those of `group_weights`.
    groups: np.ndarray = field(default_factory=lambda: np.zeros((1, 0, 4)))
    state: np.ndarray = field(default_factory=lambda: np.zeros(0))  # one of those censuses
    regular: bool = True  # the years repeat themselves exactly, so nothing can still be fading
    settled: bool = True
    doubt: str = ""  # why the ending is unknown

    @property
    def persists(self) -> bool:
        return self.ending == "persists"

    @property
    def totals(self) -> np.ndarray:
        """[history, year]"""
        return self.groups[..., :2].sum(axis=-1)

    @property
    def shares(self) -> np.ndarray:
        """[history, year], of migrants."""
        return self.groups[..., 1] / self.totals

    @cached_property
    def share(self) -> float:
        return float(self.shares.mean()) if self.persists else math.nan

    def yearly_frequencies(self, heritable_type: int) -> np.ndarray:
        """[history, year]"""
        return self.groups[..., 2 + heritable_type] / self.groups[..., 2:].sum(axis=-1)

    def frequencies(self, heritable_type: int) -> np.ndarray:
        """[history]: the mean frequency of this type."""
        return self.yearly_frequencies(heritable_type).mean(axis=1)

    def keeps(self, heritable_type: int) -> bool:
        return self.persists and bool(self.frequencies(heritable_type).max() > GONE * self.regular)

    @property
    def both_strategies(self) -> bool:
        return 1e-12 < self.share < 1 - 1e-12


def unknown(doubt: str) -> LongRun:
    return LongRun("unknown", doubt=doubt)


def on_attractor(tables: Tables, attractor: Attractor) -> LongRun:
    if attractor.dynamics == "extinct":
        return LongRun("extinct")
    if attractor.dynamics == "unbounded":
        return LongRun("unbounded")
    groups = attractor.path[BREEDING::2, : len(tables.classes)] @ group_weights(tables.classes).T
    settled = attractor.dynamics != "still changing"
    return LongRun("persists", groups[None], attractor.state, attractor.period is not None, settled)


@np.errstate(all="ignore")  # a population may die out or grow without bound
def under_weather(cycle: LifeCycle, start: np.ndarray, years: int = YEARS) -> LongRun:
    """The expected numbers, followed through several long histories of weather. It says only what they agree on."""
    endings, groups, states = zip(
        *(_one_history(cycle, start, number, years) for number in range(HISTORIES)), strict=True
    )
    if len(set(endings)) > 1 or endings[0] == "unknown":
        what = "keeps growing" if "unbounded" in endings or math.isinf(typical_size(cycle.tables)) else "dies out"
        return unknown(f"{years:,} years of weather do not settle whether the population {what}")
    if endings[0] != "persists":
        return LongRun(endings[0])
    run = LongRun("persists", np.array(groups), states[0], regular=False)
    change, error = trend(run.shares)
    agree = run.shares.mean(axis=1).std(ddof=1) / math.sqrt(HISTORIES) < 0.01
    return replace(run, settled=bool((agree or _forgets(run.shares)) and abs(change) < 0.004 + 4 * error))


def _forgets(values: np.ndarray) -> bool:
    """Whether one stretch of years says little of the next, in values by [history, year].

    Histories then differ only by sampling error. Otherwise the weather holds each in a state of its own.
    """
    gaps = np.array([stretch.mean(axis=1) for stretch in np.array_split(values, 16, axis=1)]) - values.mean()
    return bool((gaps[1:] * gaps[:-1]).mean() < 0.4 * (gaps**2).mean())  # three standard errors of a correlation


def trend(values: np.ndarray) -> tuple[float, float]:
    """How much values by [history, year] change from the first year to the last, and the standard error of that."""
    means = np.array([stretch.mean() for stretch in np.array_split(values.mean(axis=0), 10)])
    (slope, _), covariance = np.polyfit(np.arange(10) / 10, means, 1, cov=True)
    return float(slope), math.sqrt(covariance[0, 0])


def _one_history(cycle: LifeCycle, state: np.ndarray, number: int, years: int) -> tuple[Ending, np.ndarray, np.ndarray]:
    tables, size = cycle.tables, reference_size(cycle.frozen_at(-1).tables)
    changing, classes, weights = len(tables.formulas) - 1, len(tables.classes), group_weights(tables.classes).T
    firsts = range(0, changing + years, _YEARS_AT_ONCE)
    weather, censuses = cycle.climate.weather(0, number, len(firsts) * _YEARS_AT_ONCE), []
    for first in firsts:
        path = trajectory(tables.from_year(first), state, _YEARS_AT_ONCE, weather[first:])
        censuses.append(path[1:, :classes] @ weights)
        state = np.where(path[-1] < 1e-200, 0.0, path[-1])  # numbers near underflow are very slow
        if not 1e-100 * size < state.sum() < 1e100 * size:
            return "extinct" if state.sum() < size else "unbounded", np.empty(0), state
    late = np.concatenate(censuses)[-years:]
    return _ending(tables, late[:, :2].sum(axis=1).reshape(-1, 2).max(axis=1) / size), late[1::2], state


def _ending(tables: Tables, crowding: np.ndarray) -> Ending:
    """`crowding` is each year's larger census, over the density at which the rates have changed a good deal."""
    if tables.held_at:
        return "persists"
    last = crowding[len(crowding) // 2 :]
    if last.max() < 1e-10:
        return "extinct"
    if last.min() > 1e10:
        return "unbounded"
    # A population that lasts must feel its density. One that is merely slow to decline, or to grow, does not.
    held = tables.formulas[-1, :, 2].any() and np.median(last) > 0.01
    return "persists" if held and crowding.min() > 1e-6 and crowding.max() < 1e6 else "unknown"
