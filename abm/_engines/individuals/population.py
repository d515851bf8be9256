"""One population's arrays, kept large enough for its animals."""

from functools import cached_property
from typing import Any

import numpy as np

from abm._engines.individuals import stepping
from abm._engines.individuals.by_hand import NO_SUCH_CLASS, usual_patch
from abm._engines.individuals.herd import ROWS, SPARE, Herd, new_genes, new_herd, new_scratch, resized
from abm._engines.individuals.parents import Parents, new_parents
from abm._engines.individuals.shifts import Shifts
from abm._engines.individuals.traits import Trait, TraitColumn
from abm._errors import InputError
from abm._lifecycle.cycle import LifeCycle
from abm._lifecycle.tables import empty_state, new_conditions
from abm._scenario.start import Start
from abm._terms import BREEDING, NEWBORN

_BY_CLASS = ("genotype", "strategy", "sex", "stage", "patch")


def _check_start(cycle: LifeCycle, start: Start, limit: int) -> None:
    """A kernel checks no bounds, so it would read and write past the ends of its arrays."""
    shapes = empty_state(cycle.tables).shape, cycle.tables.classes.shape
    if (start.state.shape, start.ages.shape) != shapes:
        raise ValueError(f"A start of shapes {start.state.shape, start.ages.shape} is not of this life cycle {shapes}.")
    if not (start.state >= 0).all() or start.animals > limit:
        raise ValueError(f"A start must have from 0 to {limit:,} animals, and no class may have fewer than none.")


class Population:
    def __init__(self, cycle: LifeCycle, start: Start, limit: int, traits: dict[str, Trait] | None = None) -> None:
        _check_start(cycle, start, limit)
        self.cycle, self.tables, self.limit, self.dead = cycle, cycle.tables, limit, len(cycle.tables.classes)
        self.census = BREEDING  # the one that opened the present half of the year
        self.by_class = _BY_CLASS + ("birthplace",) * cycle.by_birthplace  # the traits that make up an animal's class
        self.at_birth = False
        self.read_with_repeats: set[str] = set()  # the columns that such a selection has read in this season
        room = self._room_for(start.animals)
        self._move_into(new_herd(self.tables, room))
        self.genes = new_genes(self.tables, cycle.heredities, room)
        self.now = new_conditions(self.tables)
        self.scratch = new_scratch(self.tables, self.herd.stream)
        self.traits = {name: TraitColumn(name, trait, room + SPARE) for name, trait in (traits or {}).items()}
        for name in self.traits.keys() & self.by_class:
            raise InputError(f"{name}: the animals of this scenario have such a trait already. Remove or rename yours.")
        self.shifts = Shifts(cycle)
        # By these two counts a selection knows that it is out of date.
        self.seasons = self.removals = 0
        self.changes, self._counted_at = 0, -1  # of any animal's class
        self._living: np.ndarray | None = None
        self._parents: Parents | None = None
        self._becomes: dict[tuple[str, int, bool], np.ndarray] = {}

    def _move_into(self, herd: Herd) -> None:
        self.herd = herd
        self.class_by_row = herd.animal_class.data  # the same memory, but quicker to read one animal from

    def _room_for(self, rows: int) -> int:
        # Generous, because rows take memory only once they are used, while moving house takes it twice.
        return min(max(8 * rows, 2**16), self.limit)

    def make_room(self, rows: int) -> bool:
        """False if that many animals would pass the limit."""
        if rows > self.limit:
            return False
        if rows + SPARE > len(self.herd.animal_class):
            herd, self.genes = resized(self.herd, self.genes, self._room_for(rows))
            self._move_into(herd)
            self.traits = self._traits_with_room(self._room_for(rows))
        return True

    def _traits_with_room(self, room: int) -> dict[str, TraitColumn]:
        return {name: column.resized(self.rows, room + SPARE) for name, column in self.traits.items()}

    @property
    def rows(self) -> int:
        return self.herd.tally.item(ROWS)

    @property
    def arrays(self) -> tuple[Any, Any, Any]:
        """What every season's kernel takes first."""
        return self.tables, self.herd, self.scratch

    @cached_property
    def names_by_class(self) -> dict[str, list[str | None]]:
        """By trait and class. None where the animals lack the trait."""
        names = {trait: self.cycle.names_of(trait) or (None,) for trait in self.by_class}
        return {trait: [names[trait][code] for code in self.tables.classes[trait].tolist()] for trait in names}

    @cached_property
    def kernels(self) -> Any:
        return stepping.kernels_for(self.tables)

    def parents(self) -> Parents | None:
        """Room to note them in. With many loci the genes have that already."""
        room = len(self.herd.animal_class)
        if self.genes is None and (self._parents is None or len(self._parents.mother) != room):
            self._parents = new_parents(self.tables, room)
        return self._parents

    # What is worked out from the columns is kept until they change. So every change goes through one of these.

    def after_season(self, counted: bool = False) -> None:
        self.seasons, self.changes, self._living = self.seasons + 1, self.changes + 1, None
        self._counted_at = self.changes if counted else -1
        self.read_with_repeats.clear()

    def after_arrivals(self, first_row: int) -> None:
        self.changes, self._living = self.changes + 1, None
        for column in self.traits.values():
            column.values[first_row : self.rows] = column.default

    def kill(self, rows: Any) -> None:
        self.herd.animal_class[rows] = self.dead
        self.removals, self.changes, self._living = self.removals + 1, self.changes + 1, None

    def change_class(self, rows: Any, classes: Any) -> None:
        if not self.cycle.is_simple and np.any(classes < 0):
            raise InputError(NO_SUCH_CLASS)
        self.herd.animal_class[rows], self.herd.possible[classes], self.changes = classes, True, self.changes + 1

    def clear_the_dead(self) -> None:
        if self.traits or self.shifts:
            living = self.living()
            self.shifts.keep(living, self.rows)
            for column in self.traits.values():
                column.values[: len(living)] = column.values.take(living)
        self.kernels.clear_the_dead(*self.arrays, self.genes)
        self.after_season()

    def living(self) -> np.ndarray:
        """The rows of the animals that are alive."""
        if self._living is None:
            rows = np.empty(self.rows, np.int64)
            self._living = rows[: stepping.list_the_living(self.herd.animal_class[: len(rows)], self.dead, rows)]
        return self._living

    def state(self) -> np.ndarray:
        """The number in each class at this moment, and then last winter's densities."""
        if self._counted_at != self.changes:
            possible = self.herd.possible.copy()  # a count narrows it, and a look must not change the seasons' draws
            self.kernels.count(self.herd, self.scratch)
            self.herd.possible[:], self._counted_at = possible, self.changes
        return self.herd.state

    def class_counts(self) -> np.ndarray:
        return self.state()[: self.dead].astype(np.int64)

    def ages(self, rows: np.ndarray, year: int) -> np.ndarray:
        ages = np.empty(len(rows), np.int64)
        stepping.list_ages(self.herd.birth_year, np.ascontiguousarray(rows), year, ages)
        return ages

    def breeding_values(self, rows: Any) -> Any:
        assert self.genes is not None
        return self.genes.effect * (self.genes.score[rows].astype(float) - self.genes.loci)

    def becomes(self, trait: str) -> np.ndarray:
        """[class, value]: the class of an animal that is given this value of a trait, or -1 if there is none.

        The other strategy comes with that strategy's patch. A newborn stays by its mother, as if it had been born so.
        """
        if (key := (trait, self.census, self.at_birth)) not in self._becomes:
            numbers, values = self.cycle.class_numbers, range(len(self.cycle.names_of(trait)) or 1)

            def number(animal: Any, value: int) -> int:
                changed = animal._replace(**{trait: value})
                if changed.strategy != animal.strategy and not (self.at_birth and animal.stage == NEWBORN):
                    changed = changed._replace(patch=usual_patch(self.cycle, changed, self.census))
                return numbers.get(changed, -1)

            self._becomes[key] = np.array([[number(animal, value) for value in values] for animal in numbers])
        return self._becomes[key]

    def __getstate__(self) -> dict[str, Any]:
        herd, genes = resized(self.herd, self.genes, self.rows)
        traits = self._traits_with_room(self.rows)
        kept = {name: value for name, value in vars(self).items() if name not in ("kernels", "class_by_row")}
        return kept | {"herd": herd, "genes": genes, "traits": traits, "scratch": None, "_parents": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._move_into(self.herd)
        # Made anew, because a pickle would part the random words from their bytes.
        self.scratch = new_scratch(self.tables, self.herd.stream)
