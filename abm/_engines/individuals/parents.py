"""Who the parents of each newborn are, for a model that asks.

With one locus or none, a mother draws only her mate's kind. Any sire of that kind on her patch is then as likely as his
mating success makes him, so picking one afterwards is the same as having picked him first.
"""

from typing import NamedTuple

import numpy as np

from abm._compile import by_reference, fill, signed, unsigned, with_long_loops
from abm._engines.individuals.herd import ROWS, Herd, Scratch
from abm._engines.individuals.sires import pick_sire, sort_by_class
from abm._engines.randomness import seed_aside, uniform_at
from abm._lifecycle.tables import Conditions, Details, Tables


@by_reference
class Parents(NamedTuple):
    """A pool is the sires of one kind on one patch. The last holds all who sire nothing."""

    mother: np.ndarray  # [a newborn's row]: its parents' rows
    father: np.ndarray
    pool_of_class: np.ndarray  # with the dead
    pool_of_couple: np.ndarray
    sires: np.ndarray  # rows, sorted by pool
    pool_sizes: np.ndarray
    pool_ends: np.ndarray  # in `sires`


def new_parents(tables: Tables, rows: int) -> Parents:
    classes, kinds = tables.classes, tables.offspring.shape[1]
    pools = len(tables.newborns) * kinds
    couples = np.arange(pools * kinds)
    return Parents(
        mother=np.empty(rows, np.uint32),
        father=np.empty(rows, np.uint32),
        pool_of_class=np.append(
            np.where(classes["sire"], classes["patch"] * kinds + classes["kind"], pools), pools
        ).astype(np.uint16),
        pool_of_couple=(couples // kinds**2 * kinds + couples % kinds).astype(np.uint16),
        sires=np.empty(rows, np.uint32),
        pool_sizes=np.zeros(pools + 1, np.int64),
        pool_ends=np.zeros(pools + 1, np.int64),
    )


@with_long_loops
def find_fathers(
    details: Details | None, tables: Tables, herd: Herd, scratch: Scratch, now: Conditions, parents: Parents, rows: int
) -> None:
    """For the young up to this row, while each still holds its couple in place of a class."""
    adults, column, seed = herd.tally[ROWS], herd.animal_class, seed_aside(herd.stream)
    if details is not None and len(details.sires):
        sort_by_class(herd, scratch, parents.sires)
        for young in range(adults, rows):
            pool = signed(parents.pool_of_couple[column[young]])
            place = uniform_at(seed, parents.mother[young]) * now.sires[divmod(pool, now.sires.shape[1])]
            parents.father[young] = pick_sire(
                details, tables, scratch, now, parents.sires, range(pool, pool + 1), place
            )
        return
    _sort_into_pools(column[:adults], parents)
    for young in range(unsigned(adults), unsigned(rows)):
        pool = parents.pool_of_couple[column[young]]
        place = uniform_at(seed, parents.mother[young])  # by the mother, so a brood has one father
        sire = parents.pool_ends[pool] - 1 - signed(place * parents.pool_sizes[pool])
        parents.father[young] = parents.sires[unsigned(sire)]


@with_long_loops
def _sort_into_pools(adults: np.ndarray, parents: Parents) -> None:
    sizes, ends = parents.pool_sizes, parents.pool_ends
    fill(sizes, 0)
    for row in range(unsigned(len(adults))):
        sizes[parents.pool_of_class[adults[row]]] += 1
    ends[0] = 0
    for pool in range(1, len(ends)):
        ends[pool] = ends[pool - 1] + sizes[pool - 1]
    for row in range(unsigned(len(adults))):
        pool = parents.pool_of_class[adults[row]]
        parents.sires[unsigned(ends[pool])] = row
        ends[pool] += 1
