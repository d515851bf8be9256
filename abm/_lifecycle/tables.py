"""The class tables that every engine and all the theory read, and the functions that read them.

A population's *state* is the number in each class, followed by last winter's density on each patch.
"""

from typing import Any, NamedTuple

import numpy as np

from abm._compile import by_reference, inlined
from abm._terms import MIGRANT

# The first axis of `fates`. The last two run from one census to the next, and so span two seasons each.
SUMMER, AUTUMN, OVERWINTER, SPRING, TO_WINTER, TO_BREEDING = range(6)
# The first of `Conditions.values`. Rate r follows at 2r + 2 and its complement at 2r + 3, and then the products.
CERTAIN, IMPOSSIBLE = 0, 1
AS_MOTHERS = 2  # the row of `alike` after those of the two censuses


@by_reference
class Details(NamedTuple):
    """Density weights, covariates that repeat, broods that are not Poisson, and uneven mating success.

    A life cycle with none of them has None here, and the compiler then leaves their code out.
    """

    refined: np.ndarray  # the rates that they touch
    neighbours: np.ndarray  # each is `of` a class, with the `leaf` of its weight
    effects: np.ndarray  # each is `of` a slot of the weather, with the `leaf` of its slope
    brood_shape: int  # a position among the values. A brood with mean m has variance m + shape × m².
    brood_noise: int  # the leaf with the standard deviation of the noise on broods that have a largest size, or -1
    sires: np.ndarray  # classes, by patch and kind; none if all do equally well
    first_sire: np.ndarray  # [patch * kinds + kind]: a position in `sires`


@by_reference
class Tables(NamedTuple):
    """numbering.py gives the fields of the first four. In those by year, the last year holds from then on."""

    classes: np.ndarray
    rates: np.ndarray
    products: np.ndarray  # the chances of two or more events in a row
    fates: np.ndarray  # [season, class, k]: the class that it leads to, and the position of its chance
    fate_counts: np.ndarray  # [season, class]
    alike: np.ndarray  # [census or AS_MOTHERS, class]: the last class that has the same fates, or the same young
    newborns: np.ndarray  # [patch, kind * sexes + sex]: the class of a newborn, where any are born
    offspring: np.ndarray  # [year, ...]: see inheritance.py
    formulas: np.ndarray  # [year, leaf]: form, a, b, theta, low, high
    brood_factor: float  # how many times the stated brood a mother has
    details: Details | None
    held_at: float = 0.0  # for theory: the size that a population is scaled back to each year, if any

    def uncrowded(self) -> "Tables":
        """With every rate as it is at a density of 0."""
        return self._replace(formulas=self.formulas * (1, 1, 0, 1, 1, 1))

    def from_year(self, year: int) -> "Tables":
        offspring, formulas = (each[min(year, len(each) - 1) :] for each in (self.offspring, self.formulas))
        return self._replace(offspring=offspring, formulas=formulas)


@by_reference
class Conditions(NamedTuple):
    """What the animals meet between one census and the next."""

    density: np.ndarray  # [patch]
    values: np.ndarray  # every rate, and the chance of every fate
    sires: np.ndarray  # [patch, kind], each counted by his mating success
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


def brood_shape(tables: Tables, now: Conditions) -> float:
    return 0.0 if tables.details is None else float(now.values[tables.details.brood_shape])


def rates_in(tables: Tables, now: Conditions) -> np.ndarray:
    """[row of rates, the rate or its complement], as a view."""
    return now.values[2 : 2 * len(tables.rates) + 2].reshape(-1, 2)


@inlined
def mean_brood(tables: Tables, mother: Any, mate_kind: int, values: np.ndarray) -> float:
    brood = mother["brood_with_migrant"] if mate_kind % 2 == MIGRANT else mother["brood_with_resident"]
    return tables.brood_factor * values[brood] * values[mother["carry_over"]]


@inlined
def remember_winter(state: np.ndarray, now: Conditions) -> None:
    """Keep the winter densities, which may carry over to the next brood."""
    for patch in range(len(now.density)):
        state[len(now.setting_out) + patch] = now.density[patch]
