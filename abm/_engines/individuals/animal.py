"""One animal, as a Mesa agent."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import mesa
import numpy as np

from abm._engines.individuals.population import Population
from abm._engines.individuals.selection import OLDEST
from abm._engines.individuals.values import code_of, one_or_each
from abm._errors import InputError, suggest, whole_number, wrong
from abm._terms import NEWBORN

NO_ROW = -1  # of the dead, and of an animal that a season has killed and that awaits its `remove`
_CLASS, _BIRTH_YEAR, _BREEDING_VALUE, _OWN_TRAITS = range(4)  # the entries of `Life.last`


@dataclass(slots=True)
class Life:
    """Where an animal's traits are: in its row of the columns, or once it has lost that, in `last`."""

    population: Population
    row: int
    animal: Any  # None once it is dead, so that it can be freed
    last: tuple[Any, ...] = ()
    death_year: int | None = None


def last_traits(population: Population, rows: np.ndarray, classes: np.ndarray) -> Iterator[tuple[Any, ...]]:
    """`Life.last` for each of these rows, whose animals were in these classes."""
    values = [None] * len(rows) if population.genes is None else population.breeding_values(rows).tolist()
    own = (column.values[rows].tolist() for column in population.traits.values())
    return zip(classes.tolist(), population.herd.birth_year[rows].tolist(), values, *own, strict=True)


def last_traits_of(population: Population, row: int) -> tuple[Any, ...]:
    """The same for one animal, for which arrays would be slow."""
    value = None if population.genes is None else float(population.breeding_values(row))
    own = [column.values.item(row) for column in population.traits.values()]
    return population.herd.animal_class.item(row), population.herd.birth_year.item(row), value, *own


def _trait(name: str) -> Any:
    """A trait that is part of the animal's class: read and written by name, kept as a number."""

    def read(self: "Animal") -> str | None:
        life = self._life
        population = life.population
        number = life.last[_CLASS] if life.row == NO_ROW else population.herd.animal_class.item(life.row)
        return population.names_by_class[name][number]

    def write(self: "Animal", value: Any) -> None:
        population = self._life.population
        code, row = code_of(name, value, population.cycle.names_of(name)), self._living_row()
        population.change_class(row, population.becomes(name).item(population.herd.animal_class.item(row), code))

    return property(read, write)


class Animal(mesa.Agent):
    """A view of one row of the model's columns. Setting a trait changes the animal.

    `Animal(model, strategy="migrant", genotype="Aa")` adds one. Left out, it is a one-year-old resident in the
    first breeding stage, on its strategy's patch, homozygous for its strategy and, with two sexes, female. Further
    keywords set the model's own traits. Giving an animal the other strategy also puts it on that strategy's patch.
    A dead animal keeps the traits it last had.
    """

    genotype: str | None = _trait("genotype")  # None without a single locus
    strategy: str = _trait("strategy")
    sex: str | None = _trait("sex")  # None with one sex
    stage: str = _trait("stage")
    patch: str = _trait("patch")

    model: Any  # a MigrationModel
    _life: Life
    pos = None

    # Mesa's own constructor is not called: it would number the animal itself, and keep the model alive for ever.
    def __init__(
        self,
        model: mesa.Model,
        *,
        strategy: str = "resident",
        genotype: str | None = None,
        stage: str | None = None,
        age: int | None = None,
        patch: str | None = None,
        sex: str | None = None,
        **traits: Any,
    ) -> None:
        population: Population = model._population  # noqa: SLF001 - Mesa's agents are given only their model
        cycle, habit = population.cycle, code_of("strategy", strategy, population.cycle.names_of("strategy"))
        given = {"genotype": genotype, "stage": stage, "patch": patch, "sex": sex}
        kind = cycle.at_home(habit * (cycle.genotypes - 1), habit, 0, cycle.breeding_stages[0], population.census)
        kind = kind._replace(**{n: code_of(n, v, cycle.names_of(n)) for n, v in given.items() if v is not None})
        age = int(kind.stage != NEWBORN) if age is None else whole_number("age", age, 0, OLDEST)
        for name in traits.keys() - population.traits.keys():
            raise wrong(
                name, traits[name], f"no such trait. {suggest(name, ['strategy', 'age', *given, *population.traits])}"
            )
        # A subclass may have set a trait before it called this constructor.
        traits = {name: self.__dict__.pop(name) for name in population.traits if name in vars(self)} | traits
        own = {name: _encoded(population, name, value) for name, value in traits.items()}
        model._introduce(self, kind, age, own)  # noqa: SLF001 - as above

    @property
    def alive(self) -> bool:
        return self._life.death_year is None

    @property
    def age(self) -> int:
        """Springs lived through: 0 from birth to the end of the first winter."""
        life = self._life
        born = life.last[_BIRTH_YEAR] if life.row == NO_ROW else life.population.herd.birth_year.item(life.row)
        return (self.model.year if life.death_year is None else life.death_year) - born

    @age.setter
    def age(self, age: int) -> None:
        row = self._living_row()
        self._life.population.herd.birth_year[row] = self.model.year - whole_number("age", age, 0, OLDEST)

    @property
    def breeding_value(self) -> float | None:
        """With polygenic inheritance, the sum of its alleles' effects."""
        life = self._life
        return (life.last if life.row == NO_ROW else last_traits_of(life.population, life.row))[_BREEDING_VALUE]

    def remove(self) -> None:
        """Kill the animal. A season that kills it calls this too, so a subclass can extend it to tidy up."""
        super().remove()

    # Models share this class, and each has traits of its own.

    def __getattr__(self, name: str) -> Any:
        life = self.__dict__.get("_life")
        if life is None or name.startswith("__") or name not in (traits := life.population.traits):
            return object.__getattribute__(self, name)  # which raises Python's own error
        is_kept = life.row == NO_ROW
        kept = life.last[_OWN_TRAITS + list(traits).index(name)] if is_kept else traits[name].values.item(life.row)
        return traits[name].decode(kept)

    def __setattr__(self, name: str, value: Any) -> None:
        life = self.__dict__.get("_life")
        if life is not None and name in life.population.traits:
            life.population.traits[name].values[self._living_row()] = _encoded(life.population, name, value)
        else:
            super().__setattr__(name, value)

    def _living_row(self) -> int:
        if not self.alive:
            raise InputError(
                f"Animal {self.unique_id} died in year {self._life.death_year}. Check `animal.alive` first."
            )
        if self._life.row == NO_ROW:
            raise InputError(f"Animal {self.unique_id} died in this season and is being removed. It cannot be changed.")
        return self._life.row

    def __repr__(self) -> str:
        traits = (self.genotype, self.sex, self.stage, self.strategy)
        return f"<Animal {self.unique_id}: {' '.join(filter(None, traits))}{'' if self.alive else ', dead'}>"


def _encoded(population: Population, trait: str, value: Any) -> Any:
    return population.traits[trait].encode(one_or_each(trait, value, 1)).item()
