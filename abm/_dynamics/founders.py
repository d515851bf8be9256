"""Populations to start from, and the two heritable types that they may hold.

A *type* is an allele, or with maternal inheritance a strategy. Types are numbered like strategies.
"""

from collections.abc import Iterator

import numpy as np

from abm._dynamics.recursion import trajectory, typical_size
from abm._dynamics.year_classes import year_classes
from abm._lifecycle.census import carried
from abm._lifecycle.cycle import LifeCycle
from abm._lifecycle.inheritance import strategy_and_sex
from abm._lifecycle.rates import BEVERTON_HOLT, LINEAR
from abm._lifecycle.tables import Tables, empty_state


def founders(cycle: LifeCycle, frequency: float, stages: np.ndarray | None = None) -> np.ndarray:
    """The state of one animal's worth, in Hardy-Weinberg proportions.

    They are first-time breeders or, where year classes never mix, of every year class. `stages` gives other shares, by
    [strategy, sex, stage].
    """
    heredity = cycle.heredity
    if heredity.kind == "one-locus":
        genotypes = np.array([(1 - frequency) ** 2, 2 * frequency * (1 - frequency), frequency**2])
        shares = genotypes[:, None, None] * strategy_and_sex(heredity, np.array(heredity.migration_chance))
    elif heredity.kind == "maternal":
        shares = np.outer([1 - frequency, frequency], heredity.sex_shares)[None]
    else:
        shares = strategy_and_sex(heredity, np.array([[frequency]]))
    state = empty_state(cycle.tables)
    for (genotype, strategy, sex), share in np.ndenumerate(shares):
        if stages is None:
            _add(state, _founder(cycle, genotype, strategy, sex), share)
            continue
        for stage in np.flatnonzero(stages[strategy, sex]).tolist():
            _add(state, cycle.starter(genotype, strategy, sex, stage), share * stages[strategy, sex, stage])
    return state


def _founder(cycle: LifeCycle, genotype: int, strategy: int, sex: int) -> dict[int, float]:
    """The chance that it is in each class."""
    if not (separate := year_classes(cycle)):
        return cycle.starter(genotype, strategy, sex)
    state = np.zeros(len(cycle.tables.classes))
    for born, share in cycle.born[strategy].items():
        if found := separate.get((genotype, strategy, born)):
            numbers = found.numbers * (cycle.tables.classes["sex"] == sex)
            state += share * numbers / numbers.sum()
        else:
            _add(state, cycle.starter(genotype, strategy, sex, born=born), share)
    return {number: state[number] for number in np.flatnonzero(state).tolist()}


def few_founders(cycle: LifeCycle, frequency: float, stages: np.ndarray | None = None) -> np.ndarray:
    """So few that they hardly compete."""
    return founders(cycle, frequency, stages) * 0.01 * reference_size(cycle.tables)


def foundings(cycle: LifeCycle, frequency: float) -> Iterator[np.ndarray]:
    """States to try in turn: a few founders and then, if there may be an Allee effect, more and more."""
    yield few_founders(cycle, frequency)
    form, _, slope, *_ = cycle.tables.formulas[0].T
    if (np.where(np.isin(form, (LINEAR, BEVERTON_HOLT)), -slope, slope) > 0).any():
        for size in reference_size(cycle.tables) * np.geomspace(0.1, 100, 7):
            yield founders(cycle, frequency) * size


def reference_size(tables: Tables) -> float:
    size = typical_size(tables)
    return size if np.isfinite(size) else 1e5


def _add(state: np.ndarray, chances: dict[int, float], animals: float) -> None:
    for number, chance in chances.items():
        state[number] += animals * chance


def held_still(cycle: LifeCycle, tables: Tables, start: np.ndarray) -> np.ndarray:
    """What this start tends to under these tables, while each genotype, or else each strategy, keeps its number."""
    state, classes = start.copy(), tables.classes
    numbers, group = state[: len(classes)], classes["genotype" if cycle.genotypes == 3 else "strategy"]
    wanted = np.bincount(group, numbers)[group]
    for _ in range(5_000):
        after = trajectory(tables, state, 1)[-1, : len(classes)] * ~classes["stray"]
        found = np.bincount(group, after)[group]
        after = np.divide(after * wanted, found, out=numbers.copy(), where=found > 0)
        if np.abs(after - numbers).sum() < 1e-12 * numbers.sum():
            break
        numbers[:] = (numbers + after) / 2  # or the cohorts of a species that breeds once would take turns for ever
    return state


def stable_stages(cycle: LifeCycle, frequency: float) -> np.ndarray:
    """[strategy, sex, stage]: the shares that growth without crowding tends to, while the frequency is held still."""
    classes, start = cycle.tables.classes, founders(cycle, frequency)
    first, numbers = (
        start[: len(classes)],
        held_still(cycle, cycle.frozen_at(0).tables.uncrowded(), start)[: len(classes)],
    )
    shares = np.zeros((2, cycle.sexes, len(cycle.stages)))
    # Animals that growth does not keep at all stay first-time breeders.
    np.add.at(
        shares, (classes["strategy"], classes["sex"], classes["stage"]), numbers * (numbers > 1e-11) + 1e-30 * first
    )
    shares[shares < 1e-15 * shares.sum(axis=-1, keepdims=True)] = 0.0
    return shares / np.maximum(shares.sum(axis=-1, keepdims=True), 1e-300)


def first_carriers(cycle: LifeCycle, invader: int) -> np.ndarray:
    """Heterozygotes of both strategies; with maternal inheritance, animals of the invading strategy."""
    if cycle.genotypes == 1:
        return founders(cycle, float(invader))
    state = empty_state(cycle.tables)
    for strategy in range(2):
        for sex, share in enumerate(cycle.heredity.sex_shares):
            _add(state, _founder(cycle, 1, strategy, sex), share / 2)
    return state


def without(tables: Tables, state: np.ndarray, heritable_type: int) -> np.ndarray:
    """The same population, less every carrier of this type."""
    others = state.copy()
    others[np.flatnonzero(carried(tables, heritable_type))] = 0.0
    return others
