"""The class tables that every engine and all the theory read, and the functions that read them.

A population's *state* is the number in each class, followed by last winter's density on each patch.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from abm._compile import inlined, inner
from abm._lifecycle.description import MIGRANT, RATE_DEFAULTS, LifeCycle
from abm._lifecycle.environment import FACTOR, SHIFT, Climate
from abm._lifecycle.inheritance import offspring_chances
from abm._lifecycle.rates import Leaf, Shape, flatten, rate_at
from abm._lifecycle.structure import CERTAIN, IMPOSSIBLE, Structure, build_structure


class Tables(NamedTuple):
    classes: np.ndarray  # see structure.py for this and the next four
    rates: np.ndarray
    fates: np.ndarray
    fate_counts: np.ndarray
    newborns: np.ndarray
    offspring: np.ndarray  # see inheritance.py
    formulas: np.ndarray  # [year, leaf]: form, a, b, theta. The last year's hold from then on.
    brood_factor: float  # 2 with two sexes, so that a brood is stated per breeder as in the papers


class Conditions(NamedTuple):
    """What the animals meet between one census and the next."""

    density: np.ndarray  # [patch]
    values: np.ndarray  # every rate, and its complement
    sires: np.ndarray  # [patch, kind]
    all_sires: np.ndarray  # [patch]
    setting_out: np.ndarray  # [class]: the animals of the census, and the newborns


def compile_tables(years: Sequence[LifeCycle], climate: Climate) -> tuple[Structure, Tables]:
    """`years` holds the life cycle of each year until it stops changing: usually just one."""
    cycle = years[0]
    structure = build_structure(cycle.outline, _flatten(cycle)[0], climate.slots)
    formulas = np.array([_flatten(year)[1] for year in years], float)
    formulas[:, :, 2] /= cycle.scale
    return structure, Tables(
        structure.classes,
        structure.rates,
        structure.fates,
        structure.fate_counts,
        structure.newborns,
        offspring_chances(cycle.heredity),
        formulas,
        float(cycle.outline.sexes),
    )


_DEFAULTS = {f"default {name}": value for name, value in RATE_DEFAULTS.items() if value is not None}


def _flatten(cycle: LifeCycle) -> tuple[tuple[tuple[str, Shape], ...], list[Leaf]]:
    leaves: list[Leaf] = []
    return tuple((name, flatten(tree, leaves)) for name, tree in (cycle.rates | _DEFAULTS).items()), leaves


def empty_state(tables: Tables) -> np.ndarray:
    return np.zeros(len(tables.classes) + len(tables.newborns))


def new_conditions(tables: Tables) -> Conditions:
    patches = len(tables.newborns)
    values = np.zeros(2 * len(tables.rates) + 2)
    values[CERTAIN], values[IMPOSSIBLE] = 1.0, 0.0
    sires = np.zeros((patches, len(tables.offspring)))
    return Conditions(np.zeros(patches), values, sires, np.zeros(patches), np.zeros(len(tables.classes)))


@inner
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


@inlined
def _weathered(value: float, is_chance: bool, shift: float) -> float:
    scaled = value * math.exp(shift)
    return scaled / (scaled + (1.0 - value)) if is_chance else scaled


@inlined
def chance_of(fate: Any, values: np.ndarray) -> float:
    return values[fate["first"]] * values[fate["second"]] * values[fate["third"]] * values[fate["fourth"]]


@inlined
def mean_brood(tables: Tables, mother: Any, mate_kind: int, values: np.ndarray) -> float:
    brood = mother["brood_with_migrant"] if mate_kind % 2 == MIGRANT else mother["brood_with_resident"]
    return tables.brood_factor * values[brood] * values[mother["carry_over"]]


@inlined
def remember_winter(state: np.ndarray, now: Conditions) -> None:
    """Keep the winter densities, which may carry over to the next brood."""
    for patch in range(len(now.density)):
        state[len(now.setting_out) + patch] = now.density[patch]


# Plain loops, because numba's slice assignment is slow to compile and may allocate.


@inlined
def fill(array: np.ndarray, value: float) -> None:
    for i in range(len(array)):
        array[i] = value


@inlined
def copy(source: np.ndarray, target: np.ndarray) -> None:
    for i in range(len(source)):
        target[i] = source[i]
