"""Handing the animals of one life cycle to another with the same stages, sexes and inheritance."""

import numpy as np

from abm._lifecycle.cycle import LifeCycle
from abm._lifecycle.seasons import NOWHERE, AnimalClass
from abm._lifecycle.starters import Starter
from abm._lifecycle.tables import SUMMER, empty_state


def same_animals(source: LifeCycle, state: np.ndarray, cycle: LifeCycle) -> np.ndarray:
    """`state` is a breeding census of `source`. Where the routes differ, each is put where its new ones lead."""
    handed = empty_state(cycle.tables)
    for animal, at in source.class_numbers.items():
        for to, share in _classes_for(animal, source, cycle).items() if state[at] else ():
            handed[to] += state[at] * share
    for patch, name in enumerate(source.patches):  # last winter's densities
        if name in cycle.patches:
            handed[len(cycle.class_numbers) + cycle.patches.index(name)] = state[len(source.class_numbers) + patch]
    return handed


def _classes_for(animal: AnimalClass, source: LifeCycle, cycle: LifeCycle) -> dict[int, float]:
    same_routes = (source.patches, source.routes, source.year_round) == (cycle.patches, cycle.routes, cycle.year_round)
    remembered = animal._replace(came_from=animal.came_from if cycle.remembers[0] else NOWHERE)
    at = cycle.class_numbers.get(remembered)
    if same_routes and at is not None and cycle.tables.fate_counts[SUMMER, at]:
        return {at: 1.0}
    here, born = (
        cycle.patches.index(source.patches[patch])
        if patch != NOWHERE and source.patches[patch] in cycle.patches
        else NOWHERE
        for patch in (animal.patch, animal.birthplace)
    )
    born = here if born == NOWHERE else born
    known = Starter(*animal[:4], born) in cycle.whereabouts
    found = cycle.starter(*animal[:4], born if known else None)
    found = {to: share for to, share in found.items() if share and cycle.tables.classes["patch"][to] == here} or found
    return {to: share / sum(found.values()) for to, share in found.items()}
