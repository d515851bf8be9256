"""The infinitesimal model: the deterministic counterpart of polygenic inheritance.

Each class holds a whole distribution of breeding values, on a grid in units of the starting genetic standard
deviation. Young are normal around the mean of their parents, with half the starting variance.
"""

import math
from collections import deque
from collections.abc import Iterator
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from abm._compile import kernel
from abm._dynamics.attractor import Attractor
from abm._dynamics.year_classes import period_of
from abm._lifecycle.census import group_weights
from abm._lifecycle.conditions import refine
from abm._lifecycle.cycle import LifeCycle
from abm._lifecycle.environment import CALM
from abm._lifecycle.inheritance import Heredity, strategy_and_sex, threshold_curve
from abm._lifecycle.matrices import broods, conditions_at, passage
from abm._lifecycle.tables import Conditions
from abm._terms import BREEDING, WINTER

LONGEST = 3_000
_LAST_YEARS = 12  # which stand for a population that has not come to rest, and may be in a short cycle
_refine = kernel(refine)


class Infinitesimal:
    def __init__(self, cycle: LifeCycle, start: np.ndarray) -> None:
        self.tables, self.heredities, self.heredity = cycle.tables, cycle.heredities, cycle.heredity
        self.genetic_sd = math.sqrt(self.heredity.heritability)
        step = 0.25 if self.heredity.heritability < 0.85 else 0.05  # fine enough for the threshold's sharpness
        half_width = round(min(6 + 5 / max(self.genetic_sd, 0.01), 60) / step)
        self.grid = step * np.arange(-half_width, half_width + 1)
        normal = np.exp(-(self.grid**2) / 2) / np.exp(-(self.grid**2) / 2).sum()
        self.migrates = threshold_curve(self.heredity, self.genetic_sd * self.grid, normal)
        self._inherit_by(self.heredity)

        classes = self.tables.classes
        given_type = normal * np.where(self.type_chances.any(axis=1, keepdims=True), self.type_chances, 1.0)
        given_type /= given_type.sum(axis=1, keepdims=True)
        types = classes["strategy"] * cycle.sexes + classes["sex"]
        self.state, self.spread = start.copy(), start[: len(classes), None] * given_type[types]

    def _inherit_by(self, heredity: Heredity) -> None:
        self.heredity = heredity
        self.type_chances = strategy_and_sex(heredity, self.migrates[:, None]).reshape(len(self.grid), -1).T
        kept = 1 - 2 * heredity.mutation  # mutation pulls the young towards the starting distribution
        midparents = np.linspace(self.grid[0], self.grid[-1], 2 * len(self.grid) - 1)
        self.segregation = np.exp(-((self.grid[:, None] - kept * midparents) ** 2) / (2 - kept**2))
        self.segregation /= self.segregation.sum(axis=0)
        self.segregation[self.segregation < 1e-100] = 0.0  # numbers near underflow are very slow

    def advance(self, census: int, year: int, weather: np.ndarray) -> None:
        now = conditions_at(self.tables, census, year, weather, self.state)
        if census == BREEDING:
            if (heredity := self.heredities[min(year, len(self.heredities) - 1)]) != self.heredity:
                self._inherit_by(heredity)
            self._breed(now)
            if (details := self.tables.details) is not None:  # the tables knew only the starting share of migrants
                now.setting_out[:] = self.spread.sum(axis=1)
                _refine(details, self.tables, census, year, weather, now)
        self.spread = passage(self.tables, census, now).T @ self.spread
        self.spread[self.spread < 1e-100] = 0.0
        lagged = now.density if census == WINTER else np.zeros(len(now.density))
        self.state = np.concatenate([self.spread.sum(axis=1), lagged])

    def _breed(self, now: Conditions) -> None:
        classes, brood = self.tables.classes, broods(self.tables, now)
        success = now.values[classes["success"]]
        for patch in np.flatnonzero(now.all_sires):
            here, couples = classes["patch"] == patch, np.zeros(self.segregation.shape[1])
            for strategy in range(2):
                sires = ((here & classes["sire"] & (classes["strategy"] == strategy)) * success) @ self.spread
                couples += np.convolve((here * brood[:, strategy]) @ self.spread, sires / now.all_sires[patch])
            self.spread[self.tables.newborns[patch]] += self.type_chances * (self.segregation @ couples)

    def genetics(self) -> tuple[float, float, float]:
        """The allele frequency that the mean implies, and the mean and variance of the breeding value."""
        counted = ~self.tables.classes["stray"] @ self.spread
        if not counted.any():
            return math.nan, math.nan, math.nan
        mean = np.average(self.grid, weights=counted)
        variance = np.average((self.grid - mean) ** 2, weights=counted)
        frequency = 0.5 + mean / math.sqrt(8 * self.heredity.loci)
        return float(frequency), float(self.genetic_sd * mean), float(self.genetic_sd**2 * variance)


def calm_censuses(cycle: LifeCycle, start: np.ndarray) -> Iterator[tuple[np.ndarray, tuple[float, float, float]]]:
    """The state and its genetics at every census, for ever."""
    population = Infinitesimal(cycle, start)
    for tick in count():
        yield population.state, population.genetics()
        population.advance(tick % 2, tick // 2, CALM)


class ManyLoci(NamedTuple):
    end: Attractor  # the last years followed. Its dynamics is "equilibrium", "cycle" or "still changing".
    frequencies: np.ndarray  # [census]: the mean allele frequency that those years imply
    totals: np.ndarray  # [year]: every breeding census on the way


def follow_many_loci(cycle: LifeCycle, start: np.ndarray) -> ManyLoci:
    """Until the population rests, dies out or grows without bound, or the years run out."""
    censuses, weights = calm_censuses(cycle, start), group_weights(cycle.tables.classes)[:2]
    changing, period = len(cycle.tables.formulas) - 1, period_of(cycle.frozen_at(-1))
    last, groups = deque[tuple[np.ndarray, tuple[float, float, float]]](maxlen=2 * _LAST_YEARS * period), []
    dynamics, years = "still changing", _LAST_YEARS * period
    for year in range(changing + LONGEST):
        last.extend(islice(censuses, 2))
        groups.append(now := weights @ last[-2][0][: weights.shape[1]])
        if not 1e-9 < now.sum() < 1e30:
            years = 1
            break
        if year >= changing + 2 * period - 1 and np.allclose(groups[-period:], groups[-2 * period : -period], 1e-10, 0):
            dynamics, years = ("equilibrium", 1) if np.allclose(groups[-period:], now, 1e-7, 0) else ("cycle", period)
            break
    path, genetics = (np.array(each[-2 * years :]) for each in zip(*last, strict=True))
    return ManyLoci(Attractor(dynamics, path), genetics[:, 0].reshape(-1, 2).mean(axis=0), np.sum(groups, axis=1))
