"""Populations to start from, and the two heritable types that they may hold.

A *type* is an allele, or with maternal inheritance a strategy. Types are numbered like strategies.
"""

import numpy as np

from abm._dynamics.recursion import typical_size
from abm._lifecycle.census import carried
from abm._lifecycle.cycle import LifeCycle
from abm._lifecycle.inheritance import strategy_and_sex
from abm._lifecycle.tables import Tables, empty_state
from abm._terms import BREEDING


def founders(cycle: LifeCycle, frequency: float) -> np.ndarray:
    """The state of one animal's worth of first-time breeders, in Hardy-Weinberg proportions."""
    heredity = cycle.heredity
    if heredity.kind == "one-locus":
        genotypes = np.array([(1 - frequency) ** 2, 2 * frequency * (1 - frequency), frequency**2])
        shares = genotypes[:, None, None] * strategy_and_sex(heredity, np.array(heredity.migration_chance))
    elif heredity.kind == "maternal":
        shares = np.outer([1 - frequency, frequency], heredity.sex_shares)[None]
    else:
        shares = strategy_and_sex(heredity, np.array([frequency]))
    state = empty_state(cycle.tables)
    for (genotype, strategy, sex), share in np.ndenumerate(shares):
        state[breeder_class(cycle, genotype, strategy, sex)] = share
    return state


def few_founders(cycle: LifeCycle, frequency: float) -> np.ndarray:
    """So few that they hardly compete."""
    return founders(cycle, frequency) * 0.01 * reference_size(cycle.tables)


def reference_size(tables: Tables) -> float:
    size = typical_size(tables)
    return size if np.isfinite(size) else 1e5


def breeder_class(cycle: LifeCycle, genotype: int, strategy: int, sex: int, stage: int | None = None) -> int:
    stage = cycle.breeding_stages[0] if stage is None else stage
    return cycle.class_numbers[cycle.at_home(genotype, strategy, sex, stage, BREEDING)]


def first_carriers(cycle: LifeCycle, invader: int) -> np.ndarray:
    """Heterozygotes of both strategies; with maternal inheritance, animals of the invading strategy."""
    if cycle.genotypes == 1:
        return founders(cycle, float(invader))
    state = empty_state(cycle.tables)
    for strategy in range(2):
        for sex, share in enumerate(cycle.heredity.sex_shares):
            state[breeder_class(cycle, 1, strategy, sex)] = share / 2
    return state


def without(tables: Tables, state: np.ndarray, heritable_type: int) -> np.ndarray:
    """The same population, less every carrier of this type."""
    others = state.copy()
    others[np.flatnonzero(carried(tables, heritable_type))] = 0.0
    return others
