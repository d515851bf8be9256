"""Picking a father by his mating success. Sires of one class are alike, so the class is picked first."""

import numpy as np

from abm._compile import fill, inlined, unsigned, with_long_loops
from abm._engines.individuals.herd import ROWS, Herd, Scratch
from abm._lifecycle.tables import Conditions, Details, Tables


@with_long_loops
def sort_by_class(herd: Herd, scratch: Scratch, rows: np.ndarray) -> None:
    animals, ends = herd.animal_class[: herd.tally[ROWS]], scratch.class_ends[1:]
    fill(ends, 0)
    for row in range(unsigned(len(animals))):
        ends[animals[row]] += 1
    before = 0
    for c in range(len(ends)):
        ends[c], before = before, before + ends[c]
    for row in range(unsigned(len(animals))):
        rows[unsigned(ends[animals[row]])] = row
        ends[animals[row]] += 1


@inlined
def pick_sire(
    details: Details, tables: Tables, scratch: Scratch, now: Conditions, rows: np.ndarray, pools: range, place: float
) -> int:
    """The row at this place in the summed success of some pools. A pool is the sires of one kind on one patch."""
    father = 0
    for k in range(details.first_sire[pools.start], details.first_sire[pools.stop]):
        c = details.sires[k]
        sires, success = scratch.class_ends[c + 1] - scratch.class_ends[c], now.values[tables.classes[c]["success"]]
        if sires * success > 0.0:
            father = int(rows[scratch.class_ends[c] + int(min(place / success, sires - 1))])
            place -= sires * success
            if place < 0.0:
                break
    return father
