"""The class tables that every engine and all the theory read, and the functions that read them.

A population's *state* is the number in each class, followed by last winter's density on each patch.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from abm._compile import copy, fill, inlined
from abm._lifecycle.environment import FACTOR, SHIFT
from abm._lifecycle.rates import rate_at
from abm._terms import MIGRANT

# The first axis of `fates`. The last two run from one census to the next, and so span two seasons each.
SUMMER, AUTUMN, OVERWINTER, SPRING, TO_WINTER, TO_BREEDING = range(6)
# The first of `Conditions.values`. Rate r follows at 2r + 2 and its complement at 2r + 3, and then the products.
CERTAIN, IMPOSSIBLE = 0, 1


class Tables(NamedTuple):
    """numbering.py gives the fields of the first four. In those by year, the last year holds from then on."""

    classes: np.ndarray
    rates: np.ndarray
    products: np.ndarray  # the chances of two or more events in a row
    fates: np.ndarray  # [season, class, k]: the class that it leads to, and the position of its chance
    fate_counts: np.ndarray  # [season, class]
    newborns: np.ndarray  # [patch, kind * sexes + sex]: the class of a newborn
    offspring: np.ndarray  # [year, ...]: see inheritance.py
    formulas: np.ndarray  # [year, leaf]: form, a, b, theta
    brood_factor: float  # 2 with two sexes, so that a brood is stated per breeder as in the papers

    def from_year(self, year: int) -> "Tables":
        offspring, formulas = (each[min(year, len(each) - 1) :] for each in (self.offspring, self.formulas))
        return self._replace(offspring=offspring, formulas=formulas)


class Conditions(NamedTuple):
    """What the animals meet between one census and the next."""

    density: np.ndarray  # [patch]
    values: np.ndarray  # every rate, and the chance of every fate
    sires: np.ndarray  # [patch, kind]
    all_sires: np.ndarray  # [patch]
    setting_out: np.ndarray  # [class]: the animals of the census, and the newborns
    offspring: np.ndarray  # this year's


def empty_state(tables: Tables) -> np.ndarray:
    return np.zeros(len(tables.classes) + len(tables.newborns))


def new_conditions(tables: Tables) -> Conditions:
    patches, offspring = len(tables.newborns), tables.offspring[0].copy()
    values = np.zeros(2 * len(tables.rates) + 2 + len(tables.products))
    values[CERTAIN], values[IMPOSSIBLE] = 1.0, 0.0
    sires = np.zeros((patches, len(offspring)))
    return Conditions(np.zeros(patches), values, sires, np.zeros(patches), np.zeros(len(tables.classes)), offspring)


def rates_in(tables: Tables, now: Conditions) -> np.ndarray:
    """[row of rates, the rate or its complement], as a view."""
    return now.values[2 : 2 * len(tables.rates) + 2].reshape(-1, 2)


@inlined
def assess(tables: Tables, census: int, year: int, weather: np.ndarray, state: np.ndarray, now: Conditions) -> None:
    """Work out the conditions from this census to the next. Strays count towards density."""
    fill(now.density, 0.0)
    for patch in range(len(now.density)):
        now.all_sires[patch] = 0.0
        fill(now.sires[patch], 0.0)
    for c in range(len(tables.classes)):
        now.setting_out[c] = state[c]
        if state[c] != 0.0:
            animal = tables.classes[c]
            now.density[animal["patch"]] += state[c]
            if animal["sire"]:
                now.sires[animal["patch"], animal["kind"]] += state[c]
                now.all_sires[animal["patch"]] += state[c]

    formulas = tables.formulas[min(year, len(tables.formulas) - 1)]
    for r in range(len(tables.rates)):
        rate = tables.rates[r]
        if rate["census"] != census:
            continue
        leaf, patch, slot = rate["leaf"], rate["patch"], rate["weather"]
        density = state[len(tables.classes) + patch] if rate["lagged"] else now.density[patch]
        value = rate_at(int(formulas[leaf, 0]), formulas[leaf, 1], formulas[leaf, 2], formulas[leaf, 3], density)
        if rate["is_chance"]:
            value = min(value, 1.0)
        if 0 <= slot < weather.shape[1]:
            value = _weathered(value, rate["is_chance"], weather[year, slot, SHIFT]) * weather[year, slot, FACTOR]
        now.values[2 * r + 2] = value
        now.values[2 * r + 3] = 1.0 - value
    multiply_out(tables, census, now.values)

    if len(tables.offspring) > 1:
        for mother in range(len(now.offspring)):
            for mate in range(len(now.offspring)):
                copy(tables.offspring[min(year, len(tables.offspring) - 1), mother, mate], now.offspring[mother, mate])


@inlined
def multiply_out(tables: Tables, census: int, values: np.ndarray) -> None:
    """From the rates to the chance of each fate."""
    first = 2 * len(tables.rates) + 2
    for p in range(len(tables.products)):
        product = tables.products[p]
        if product["census"] == census:
            values[first + p] = values[product["earlier"]] * values[product["event"]]


@inlined
def _weathered(value: float, is_chance: bool, shift: float) -> float:
    scaled = value * math.exp(shift)
    return scaled / (scaled + (1.0 - value)) if is_chance else scaled


@inlined
def mean_brood(tables: Tables, mother: Any, mate_kind: int, values: np.ndarray) -> float:
    brood = mother["brood_with_migrant"] if mate_kind % 2 == MIGRANT else mother["brood_with_resident"]
    return tables.brood_factor * values[brood] * values[mother["carry_over"]]


@inlined
def remember_winter(state: np.ndarray, now: Conditions) -> None:
    """Keep the winter densities, which may carry over to the next brood."""
    for patch in range(len(now.density)):
        state[len(now.setting_out) + patch] = now.density[patch]
