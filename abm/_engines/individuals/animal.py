"""One animal, as a Mesa agent."""

from dataclasses import dataclass
from typing import Any

import mesa

from abm._engines.individuals.population import Population
from abm._errors import InputError, suggest, whole_number, wrong
from abm._lifecycle.cycle import LifeCycle
from abm._lifecycle.seasons import AnimalClass
from abm._terms import NEWBORN

NO_ROW = -1  # of the dead, and of an animal that a season has killed and that awaits its `remove`
_OLDEST = 10**6


@dataclass(slots=True)
class Life:
    """What is known of one animal. The model keeps it in step with the columns, and it outlasts the animal's row."""

    population: Population
    row: int
    traits: AnimalClass
    birth_year: int
    breeding_value: float | None
    death_year: int | None = None


def _trait(name: str) -> Any:
    """A trait that is part of the animal's class: read and written by name, kept as a number."""

    def read(self: "Animal") -> str | None:
        names = self._life.population.cycle.names_of(name)
        return names[getattr(self._life.traits, name)] if names else None

    def write(self: "Animal", value: Any) -> None:
        life, population = self._life, self._life.population
        traits = life.traits._replace(**{name: _number(population.cycle, name, value)})
        if traits.strategy != life.traits.strategy:
            traits = traits._replace(patch=population.cycle.homes[traits.strategy][population.census])
        self._require_alive()
        life.traits, number = traits, population.cycle.class_numbers[traits]
        population.herd.animal_class[life.row], population.herd.possible[number] = number, True

    return property(read, write)


def _number(cycle: LifeCycle, trait: str, value: Any) -> int:
    names = cycle.names_of(trait)
    if not names and value is None:
        return 0
    if value not in names:
        raise wrong(trait, value, suggest(value, names) if names else f"animals of this scenario have no {trait}.")
    return names.index(value)


class Animal(mesa.Agent):
    """A view of one row of the model's columns. Setting a trait changes the animal.

    `Animal(model, strategy="migrant", genotype="Aa")` adds one. Left out, it is a one-year-old resident in the
    first breeding stage, on its strategy's patch, homozygous for its strategy and, with two sexes, female. Giving an
    animal the other strategy also puts it on that strategy's patch. A dead animal keeps the traits it last had.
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
    ) -> None:
        population: Population = model._population  # noqa: SLF001 - Mesa's agents are given only their model
        cycle, habit = population.cycle, _number(population.cycle, "strategy", strategy)
        given = {"genotype": genotype, "stage": stage, "patch": patch, "sex": sex}
        traits = cycle.at_home(habit * (cycle.genotypes - 1), habit, 0, cycle.breeding_stages[0], population.census)
        traits = traits._replace(**{name: _number(cycle, name, v) for name, v in given.items() if v is not None})
        age = int(traits.stage != NEWBORN) if age is None else whole_number("age", age, 0, _OLDEST)
        model._introduce(self, traits, age)  # noqa: SLF001 - as above

    @property
    def alive(self) -> bool:
        return self._life.death_year is None

    @property
    def age(self) -> int:
        """Springs lived through: 0 from birth to the end of the first winter."""
        return (self.model.year if (died := self._life.death_year) is None else died) - self._life.birth_year

    @age.setter
    def age(self, age: int) -> None:
        self._require_alive()
        life = self._life
        life.birth_year = life.population.herd.birth_year[life.row] = self.model.year - whole_number(
            "age", age, 0, _OLDEST
        )

    @property
    def breeding_value(self) -> float | None:
        """With polygenic inheritance, the sum of its alleles' effects."""
        return self._life.breeding_value

    def remove(self) -> None:
        """Kill the animal. A season that kills it calls this too, so a subclass can extend it to tidy up."""
        super().remove()

    def _require_alive(self) -> None:
        if not self.alive:
            raise InputError(
                f"Animal {self.unique_id} died in year {self._life.death_year}. Check `animal.alive` first."
            )
        if self._life.row == NO_ROW:
            raise InputError(f"Animal {self.unique_id} died in this season and is being removed. It cannot be changed.")

    def __repr__(self) -> str:
        traits = (self.genotype, self.sex, self.stage, self.strategy)
        return f"<Animal {self.unique_id}: {' '.join(filter(None, traits))}{'' if self.alive else ', dead'}>"
