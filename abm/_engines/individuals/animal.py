"""One animal, as a Mesa agent."""

# ruff: noqa: SLF001 - an animal, its traits and its model keep one record between them, which is no promise

from collections.abc import Iterable
from typing import Any

import mesa
import numpy as np

from abm._engines.individuals.by_hand import newcomer
from abm._engines.individuals.population import Population
from abm._engines.individuals.selection import OLDEST
from abm._engines.individuals.traits import TraitColumn
from abm._engines.individuals.values import code_of
from abm._errors import InputError, suggest, whole_number, wrong
from abm._terms import NEWBORN

# What the dead keep: these columns and then the model's own traits, each for the animals that died together.
Remains = tuple[Any, ...]
_CLASS, _BIRTH_YEAR, _BREEDING_VALUE, _OWN_TRAITS = range(4)


def remains_of(population: Population, rows: np.ndarray, classes: np.ndarray) -> Remains:
    """Of the animals in these rows, which were in these classes."""
    values = () if population.genes is None else population.breeding_values(rows)
    own = [column.values[rows] for column in population.traits.values()]
    return classes, population.herd.birth_year[rows], values, *own


def remains_of_one(population: Population, row: int) -> Remains:
    """Without arrays, which would be slow."""
    herd, values = population.herd, () if population.genes is None else (population.breeding_values(row),)
    own = [(column.values[row],) for column in population.traits.values()]
    return (herd.animal_class.item(row),), (herd.birth_year.item(row),), values, *own


def _trait(name: str, meaning: str | None = None) -> Any:
    """A trait that is part of the animal's class: read and written by name, kept as a number."""

    def read(self: "Animal") -> str | None:
        population = self._population
        if self._remains is None:
            return population.names_by_class[name][population.class_by_row[self._row]]
        return population.names_by_class[name][self._remains[_CLASS][self._row]]

    def write(self: "Animal", value: Any) -> None:
        population = self._population
        code, row = code_of(name, value, population.cycle.names_of(name)), self._living_row()
        population.change_class(row, population.becomes(name).item(population.class_by_row[row], code))

    return property(read, write, doc=meaning)


class OwnTrait:
    """Shows a model's `Trait` on its animals. For those of any other model, the name is an ordinary attribute.

    All models share the class `Animal`, and `__getattr__` and `__setattr__` would slow every other attribute.
    """

    def __init__(self, name: str) -> None:
        self._name = name

    @staticmethod
    def show(names: Iterable[str]) -> None:
        for name in names:
            if name != "birthplace":  # which is shown already
                setattr(Animal, name, OwnTrait(name))

    def __get__(self, animal: Any, owner: Any = None) -> Any:
        if animal is None:
            return self
        if (column := self._column(animal)) is None:
            if self._name not in vars(animal):
                raise AttributeError(f"{type(animal).__name__!r} object has no attribute {self._name!r}")
            return vars(animal)[self._name]
        remains, traits = animal._remains, animal._population.traits
        values = column.values if remains is None else remains[_OWN_TRAITS + list(traits).index(self._name)]
        return column.decode(values[animal._row].item())

    def __set__(self, animal: Any, value: Any) -> None:
        if (column := self._column(animal)) is None:
            vars(animal)[self._name] = value
        else:
            row = animal._living_row()
            column.values[row] = column.encode_one(value)

    def __delete__(self, animal: Any) -> None:
        if vars(animal).pop(self._name, self) is self:
            raise AttributeError(self._name)

    def _column(self, animal: Any) -> TraitColumn | None:
        population = getattr(animal, "_population", None)
        return population and population.traits.get(self._name)


class _Birthplace(OwnTrait):  # a trait only where some label is born_PATCH
    _of_class = _trait("birthplace")

    def __get__(self, animal: Any, owner: Any = None) -> Any:
        return type(self)._of_class.fget(animal) if self._is_kept(animal) else super().__get__(animal, owner)

    def __set__(self, animal: Any, value: Any) -> None:
        (type(self)._of_class.fset if self._is_kept(animal) else super().__set__)(animal, value)

    def _is_kept(self, animal: Any) -> bool:
        return hasattr(animal, "_population") and animal._population.cycle.by_birthplace


class Animal(mesa.Agent):
    """One animal, as a Mesa agent. `model.agents` gives those that are there, and making one adds it to the model.

    It shows one row of `model.animals`, so setting an attribute changes the animal itself. Each `abm.Trait` of the
    model is an attribute too. A dead animal keeps the traits that it last had.

    Args:
        model: The `abm.MigrationModel` that the animal joins.
        strategy: `"resident"` or `"migrant"`.
        genotype: `"aa"`, `"Aa"` or `"AA"`, where there is one locus. By default, a resident is aa and a migrant AA.
        stage: One of the scenario's stages. By default, it is the first breeding stage.
        age: The number of springs that it has lived through. By default it is 1, or 0 in the newborns' stage.
        patch: One of the scenario's patches. By default, it is where its strategy is at this time of year.
        sex: `"female"` or `"male"`, where there are two sexes. By default, it is female.
        **traits: Values for the model's own traits, and a `birthplace` if the scenario has a label `born_PATCH`.

    Attributes:
        model: The model that the animal belongs to.
        birthplace: The patch where it was born, if the scenario has a label `born_PATCH`. In any other scenario, the
            name is free for your own use.
        unique_id: A number that is the animal's own for life, and is never used again in its model.
        pos: Its position in one of Mesa's spaces. It is None unless you place it in one, and the seasons ignore it.
    """

    genotype: str | None = _trait(
        "genotype", "Its alleles at the one locus, or None. Setting it leaves the strategy alone."
    )
    strategy: str = _trait(
        "strategy", "Whether it is a resident or a migrant. Setting it moves the animal to that strategy's patch."
    )
    sex: str | None = _trait("sex", "Whether it is female or male, or None with one sex.")
    stage: str = _trait("stage", "The name of its life stage.")
    patch: str = _trait("patch", "The name of the patch that it is on.")
    birthplace = _Birthplace("birthplace")

    model: Any  # a MigrationModel
    _population: Population
    _row: int  # of the columns, or else of `_remains`
    _remains: Remains | None  # once it has died, though it may still await its `remove`
    _death_year: int | None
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
        """Add an animal to the model. The class explains the arguments."""
        population: Population = model._population
        cycle, habit = population.cycle, code_of("strategy", strategy, population.cycle.names_of("strategy"))
        given = {"genotype": genotype, "stage": stage, "patch": patch, "sex": sex}
        given |= {"birthplace": traits.pop("birthplace", None)} if cycle.by_birthplace else {}
        codes = {name: code_of(name, value, cycle.names_of(name)) for name, value in given.items() if value is not None}
        kind = newcomer(cycle, population.census, habit, codes)
        age = int(kind.stage != NEWBORN) if age is None else whole_number("age", age, 0, OLDEST)
        for name in traits.keys() - population.traits.keys():
            raise wrong(
                name, traits[name], f"no such trait. {suggest(name, ['strategy', 'age', *given, *population.traits])}"
            )
        # A subclass may have set a trait before it called this constructor.
        traits = {name: self.__dict__.pop(name) for name in population.traits if name in vars(self)} | traits
        own = {name: population.traits[name].encode_one(value) for name, value in traits.items()}
        model._introduce(self, kind, age, own)

    @property
    def alive(self) -> bool:
        """Whether the animal is still alive."""
        return self._death_year is None

    @property
    def age(self) -> int:
        """The number of springs that it has lived through, which is 0 from birth to the end of the first winter."""
        born = self._population.herd.birth_year if self._remains is None else self._remains[_BIRTH_YEAR]
        return (self.model.year if self._death_year is None else self._death_year) - int(born[self._row])

    @age.setter
    def age(self, age: int) -> None:
        row = self._living_row()
        self._population.herd.birth_year[row] = self.model.year - whole_number("age", age, 0, OLDEST)

    @property
    def breeding_value(self) -> float | None:
        """With many loci, the sum of the effects of its alleles. Otherwise it is None."""
        if self._population.genes is None:
            return None
        remains = self._remains
        return float(remains[_BREEDING_VALUE][self._row] if remains else self._population.breeding_values(self._row))

    def remove(self) -> None:
        """Kill the animal. A season that kills it calls this too, so a subclass can extend it to tidy up."""
        super().remove()

    def _living_row(self) -> int:
        if not self.alive:
            raise InputError(f"Animal {self.unique_id} died in year {self._death_year}. Check `animal.alive` first.")
        if self._remains is not None:
            raise InputError(f"Animal {self.unique_id} died in this season and is being removed. It cannot be changed.")
        return self._row

    def __repr__(self) -> str:
        traits = (self.genotype, self.sex, self.stage, self.strategy)
        return f"<Animal {self.unique_id}: {' '.join(filter(None, traits))}{'' if self.alive else ', dead'}>"
