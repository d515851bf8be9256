"""One animal, as a Mesa agent."""

from numbers import Integral
from typing import TYPE_CHECKING, Any

import mesa

from abm._checked import wrong
from abm._errors import InputError, suggest
from abm._lifecycle.description import GENOTYPES, SEXES, STRATEGIES
from abm._lifecycle.seasons import NEWBORN, AnimalClass

if TYPE_CHECKING:
    from abm._engines.individuals.model import MigrationModel

NO_ROW = -1  # of the dead, and of an animal that a season has killed and that awaits its `remove`


class _Trait:
    """A trait that is part of the animal's class: read and written by name, kept as a number."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, animal: "Animal | None", owner: type) -> Any:
        if animal is None:
            return self
        names = _names(animal.model, self.name)
        return names[getattr(animal._traits, self.name)] if names else None

    def __set__(self, animal: "Animal", value: Any) -> None:
        number = _number(animal.model, self.name, value)
        traits = animal._traits._replace(**{self.name: number})
        if self.name == "strategy" and number != animal._traits.strategy:
            traits = traits._replace(patch=animal.model._home_of(number))
        animal._require_alive()
        animal.model._reclass(animal, traits)


def _names(model: "MigrationModel", trait: str) -> tuple[str, ...]:
    outline = model._outline
    if trait == "genotype":
        return GENOTYPES if outline.genotypes == 3 else ()
    if trait == "sex":
        return SEXES if outline.sexes == 2 else ()
    return STRATEGIES if trait == "strategy" else outline.stages if trait == "stage" else outline.patches


def _number(model: "MigrationModel", trait: str, value: Any) -> int:
    names = _names(model, trait)
    if not names and value is None:
        return 0
    if value not in names:
        raise wrong(trait, value, suggest(value, names) if names else f"animals of this scenario have no {trait}.")
    return names.index(value)


def _checked_age(age: Any) -> int:
    if not isinstance(age, Integral) or isinstance(age, bool) or not 0 <= int(age) <= 10**6:
        raise wrong("age", age, "give a whole number of years, from 0 up.")
    return int(age)


class Animal(mesa.Agent):
    """A view of one row of the model's columns. Setting a trait changes the animal.

    `Animal(model, strategy="migrant", genotype="Aa")` adds one. Left out, it is a one-year-old resident in the
    first breeding stage, on its strategy's patch, homozygous for its strategy and, with two sexes, female. Giving an
    animal the other strategy also puts it on that strategy's patch. A dead animal keeps the traits it last had.
    """

    genotype = _Trait()  # None without a single locus
    strategy = _Trait()
    sex = _Trait()  # None with one sex
    stage = _Trait()
    patch = _Trait()

    model: "MigrationModel"
    _traits: AnimalClass
    _row: int
    _birth_year: int
    _death_year: int | None = None
    _breeding_value: float | None = None
    pos = None

    # Mesa's own constructor is not called: it would number the animal itself, and keep the model alive for ever.
    def __init__(
        self,
        model: "MigrationModel",
        *,
        strategy: str = "resident",
        genotype: str | None = None,
        stage: str | None = None,
        age: int | None = None,
        patch: str | None = None,
        sex: str | None = None,
    ) -> None:
        outline, habit = model._outline, _number(model, "strategy", strategy)
        traits = {
            "genotype": habit * (outline.genotypes - 1),
            "stage": outline.breeding_stages[0],
            "patch": model._home_of(habit),
            "sex": 0,
        }
        given = {"genotype": genotype, "stage": stage, "patch": patch, "sex": sex}
        traits |= {trait: _number(model, trait, value) for trait, value in given.items() if value is not None}
        age = int(traits["stage"] != NEWBORN) if age is None else _checked_age(age)
        self.model = model
        model._introduce(self, AnimalClass(strategy=habit, came_from=model._origin_of(habit), **traits), age)

    @property
    def alive(self) -> bool:
        return self._death_year is None

    @property
    def age(self) -> int:
        """Springs lived through: 0 from birth to the end of the first winter."""
        return (self.model.year if self._death_year is None else self._death_year) - self._birth_year

    @age.setter
    def age(self, age: int) -> None:
        self._require_alive()
        self._birth_year = self.model.year - _checked_age(age)
        self.model._population.herd.birth_year[self._row] = self._birth_year

    @property
    def breeding_value(self) -> float | None:
        """With polygenic inheritance, the sum of its alleles' effects."""
        return self._breeding_value

    def remove(self) -> None:
        """Kill the animal. A season that kills it calls this too, so a subclass can extend it to tidy up."""
        super().remove()

    def _require_alive(self) -> None:
        if not self.alive:
            raise InputError(f"Animal {self.unique_id} died in year {self._death_year}. Check `animal.alive` first.")
        if self._row == NO_ROW:
            raise InputError(f"Animal {self.unique_id} died in this season and is being removed. It cannot be changed.")

    def __repr__(self) -> str:
        traits = (self.genotype, self.sex, self.stage, self.strategy)
        return f"<Animal {self.unique_id}: {' '.join(filter(None, traits))}{'' if self.alive else ', dead'}>"
