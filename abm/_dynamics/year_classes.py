"""Life cycles whose year classes never mix, as in a salmon that breeds once at age three.

Each year class is then a population of its own, which the others meet only through crowding. One that starts empty
stays empty.
"""

import math
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from abm._dynamics.recursion import trajectory
from abm._lifecycle.cycle import LifeCycle
from abm._lifecycle.matrices import broods
from abm._lifecycle.tables import Tables, empty_state, new_conditions
from abm._terms import NEWBORN

_FEW = 1e-30  # animals, so that they do not crowd each other
_SLIGHT = 1e-3  # the share of a mother's young below which breeding at another age hardly mixes the year classes


class YearClasses(NamedTuple):
    period: int  # how many there are. Mothers breed only at multiples of this age.
    genes_apart: int  # as `period`, but for the ages of the fathers too, where they pass on genes
    numbers: np.ndarray  # [class]: the animals of all ages, if equally many are born each year


_known = WeakKeyDictionary[LifeCycle, dict[tuple[int, int, int], YearClasses]]()


def year_classes(cycle: LifeCycle) -> dict[tuple[int, int, int], YearClasses]:
    """By genotype, strategy and birthplace, for just those that have several. It goes by the rates of year 0."""
    if cycle.is_simple and len(cycle.stages) == 2:
        return {}
    if cycle not in _known:
        _known[cycle] = {
            (genotype, strategy, born): found
            for strategy in range(2)
            for born in cycle.born[strategy]
            for genotype, found in _life_tables(cycle, strategy, born).items()
        }
    return _known[cycle]


def period_of(cycle: LifeCycle) -> int:
    """The years after which every year class is back at the same age. It is 1 if they all mix."""
    return math.lcm(*(each.period for each in year_classes(cycle).values()))


def gene_pools(cycle: LifeCycle) -> int:
    """How many year classes there are between which no genes ever pass."""
    found = year_classes(cycle).values()
    is_true_of_all = len(found) == cycle.genotypes * sum(map(len, cycle.born))
    return math.gcd(*(each.genes_apart for each in found)) if is_true_of_all else 1


def _life_tables(cycle: LifeCycle, strategy: int, born: int) -> dict[int, YearClasses]:
    """Follows one year's young through their lives, for each genotype."""
    tables = cycle.frozen_at(0).tables
    classes, cohort, now = tables.classes, empty_state(tables), new_conditions(tables)
    for genotype, sex in np.ndindex(cycle.genotypes, cycle.sexes):
        chances = cycle.starter(genotype, strategy, sex, NEWBORN + 1, born)
        cohort[[*chances]] += _FEW * np.array([*chances.values()])
    childless = tables._replace(brood_factor=0.0, held_at=0.0)
    years = len(cycle.stages) + 2 * len(cycle.patches)  # a route can put off breeding too
    by_age = trajectory(childless, cohort, years, now=now)[::2, : len(classes)] * ~classes["stray"] / _FEW
    brood, found = broods(tables, now).max(axis=1) * classes["mother"], {}
    for genotype in range(cycle.genotypes):
        own = by_age * (classes["genotype"] == genotype)
        young = own @ brood
        ages = np.flatnonzero(young > _SLIGHT * young.sum()) + 1
        if (period := math.gcd(*ages)) > 1:
            numbers = own[: max(ages[0], len(cycle.stages) - 1)].sum(axis=0)
            sires = own @ (classes["sire"] * now.values[classes["success"]]) * (cycle.heredity.kind != "maternal")
            apart = math.gcd(period, *np.flatnonzero(sires > _SLIGHT * sires.sum()) + 1)
            found[genotype] = YearClasses(period, apart, numbers * (classes["strategy"] == strategy))
    return found


def in_each_stage(tables: Tables, state: np.ndarray) -> np.ndarray:
    """[class]: the animals of all the classes of its stage."""
    stages = tables.classes["stage"]
    return np.bincount(stages, state[: len(stages)])[stages]
