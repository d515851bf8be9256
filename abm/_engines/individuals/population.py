"""One population's arrays, kept large enough for its animals."""

from typing import Any

import numpy as np

from abm._engines.individuals.herd import ROWS, SPARE, new_genes, new_herd, new_scratch, resized
from abm._lifecycle.cycle import LifeCycle
from abm._lifecycle.tables import new_conditions
from abm._terms import BREEDING


class Population:
    def __init__(self, cycle: LifeCycle, starters: int, limit: int) -> None:
        self.cycle, self.tables, self.limit = cycle, cycle.tables, limit
        self.classes = list(cycle.class_numbers)
        self.census = BREEDING  # the one that opened the present half of the year
        room = self._room_for(starters)
        self.herd = new_herd(self.tables, room)
        self.genes = new_genes(self.tables, cycle.heredities, room)
        self.now = new_conditions(self.tables)
        self.scratch = new_scratch(self.tables, self.herd.stream)

    def _room_for(self, rows: int) -> int:
        # Generous, because rows take memory only once they are used, while moving house takes it twice.
        return min(max(8 * rows, 2**16), self.limit)

    def make_room(self, rows: int) -> bool:
        """False if that many animals would pass the limit."""
        if rows > self.limit:
            return False
        if rows + SPARE > len(self.herd.animal_class):
            self.herd, self.genes = resized(self.herd, self.genes, self._room_for(rows))
        return True

    @property
    def rows(self) -> int:
        return int(self.herd.tally[ROWS])

    def living(self) -> np.ndarray:
        """The rows of the animals that are alive."""
        return np.flatnonzero(self.herd.animal_class[: self.rows] != len(self.tables.classes))

    def class_counts(self) -> np.ndarray:
        classes = len(self.tables.classes)
        return np.bincount(self.herd.animal_class[: self.rows], minlength=classes)[:classes]

    def breeding_values(self, rows: Any) -> Any:
        assert self.genes is not None
        return self.genes.effect * (self.genes.score[rows].astype(float) - self.genes.loci)

    def __getstate__(self) -> dict[str, Any]:
        herd, genes = resized(self.herd, self.genes, self.rows)
        return vars(self) | {"herd": herd, "genes": genes, "scratch": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        # Made anew, because a pickle would part the random words from their bytes.
        self.scratch = new_scratch(self.tables, self.herd.stream)
