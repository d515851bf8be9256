"""What can happen to an animal in each season. Every engine and all the theory follow these rules.

Each season is a function from an animal's class to its possible fates. A fate is the class it ends in and
the events that must happen, or not happen, on the way. Whatever chance is left over is death.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from abm._terms import BREEDING, GENOTYPES, NEWBORN, RESIDENT, SEXES, STRATEGIES, SWITCHES, WINTER

NOWHERE = -1


class AnimalClass(NamedTuple):
    """Animals that are interchangeable."""

    genotype: int
    strategy: int
    sex: int
    stage: int
    patch: int
    came_from: int  # its patch at the previous census; NOWHERE if no rate depends on that


class Event(NamedTuple):
    rate: str
    animal: AnimalClass
    happens: bool = True


Fate = tuple[AnimalClass, tuple[Event, ...]]


class Route(NamedTuple):
    """A journey that is open to the animals with all these labels. An animal that takes no route stays."""

    labels: tuple[str, ...]
    to: int
    survival: str  # the names of rates
    chance: str | None = None  # of taking it, if no earlier route was taken; None for always


@dataclass(frozen=True)
class Seasons:
    """The part of a life cycle that has no numbers, and that the points of a sweep mostly share."""

    patches: tuple[str, ...]
    stages: tuple[str, ...]
    breeding_stages: tuple[int, ...]
    year_round: tuple[int, ...]  # patches where residents can last the year
    homes: tuple[tuple[int, int], ...]  # [strategy][census]: where a starter, or an animal added by hand, is put
    routes: tuple[tuple[Route, ...], ...]  # [census]: those of the autumn after it, or of the spring
    switching_census: int
    genotypes: int  # 3 with one locus, otherwise 1
    sexes: int
    female_lines: bool  # maternal lines are counted by their females alone
    rates: tuple[tuple[str, ...], ...]  # for each stated number or formula, its rate's name and then its labels
    remembers: tuple[bool, bool]  # [census]: whether the previous patch matters

    def summer(self, animal: AnimalClass) -> Iterator[Fate]:
        yield animal, (Event("summer_survival", animal),)

    def autumn(self, animal: AnimalClass) -> Iterator[Fate]:
        for chosen, choice in self._switch(animal, BREEDING):
            for arrived, journey in self._travel(chosen, BREEDING):
                yield arrived, choice + journey

    def overwinter(self, animal: AnimalClass) -> Iterator[Fate]:
        if not self.is_stray(animal):
            yield animal, (Event("winter_survival", animal),)

    def spring(self, animal: AnimalClass) -> Iterator[Fate]:
        for chosen, choice in self._switch(animal, WINTER):
            for arrived, journey in self._travel(chosen, WINTER):
                older, events = arrived._replace(stage=arrived.stage + 1), choice + journey
                if arrived.stage == NEWBORN:
                    yield older, events
                elif older.stage == len(self.stages):
                    yield arrived, events
                else:
                    yield older, (*events, Event("advance", chosen))
                    yield arrived, (*events, Event("advance", chosen, happens=False))

    def _switch(self, animal: AnimalClass, census: int) -> Iterator[Fate]:
        rate = SWITCHES[1 - animal.strategy]
        if census == self.switching_census and self.has(rate):
            yield animal, (Event(rate, animal, happens=False),)
            yield animal._replace(strategy=1 - animal.strategy), (Event(rate, animal),)
        else:
            yield animal, ()

    def _travel(self, animal: AnimalClass, census: int) -> list[Fate]:
        here = animal._replace(came_from=animal.patch if self.remembers[1 - census] else NOWHERE)
        labels, journeys = set(self.labels(animal, census)), list[Fate]()
        declined: tuple[Event, ...] = ()
        for route in (route for route in self.routes[census] if labels.issuperset(route.labels)):
            arrived, survives = here._replace(patch=route.to), Event(route.survival, animal)
            if route.chance is None:
                return [*journeys, (arrived, (*declined, survives))]
            journeys.append((arrived, (*declined, Event(route.chance, animal), survives)))
            declined += (Event(route.chance, animal, happens=False),)
        return [(here, declined), *journeys]

    def labels(self, animal: AnimalClass, census: int) -> list[str]:
        """The words by which rates and routes pick out this animal."""
        labels = [STRATEGIES[animal.strategy], self.stages[animal.stage], *[SEXES[animal.sex]] * (self.sexes == 2)]
        if census == BREEDING:
            return [*labels, f"summer_{self.patches[animal.patch]}"]
        summer = animal.patch if animal.came_from == NOWHERE else animal.came_from
        return [*labels, f"winter_{self.patches[animal.patch]}", f"summer_{self.patches[summer]}"]

    def names_of(self, trait: str) -> tuple[str, ...]:
        """For each value of a field of `AnimalClass`. Empty if these animals have no such trait."""
        genotypes, sexes = GENOTYPES * (self.genotypes == 3), SEXES * (self.sexes == 2)
        return (genotypes, STRATEGIES, sexes, self.stages, self.patches)[AnimalClass._fields.index(trait)]

    def at_home(self, genotype: int, strategy: int, sex: int, stage: int, census: int) -> AnimalClass:
        """The class of an animal that has kept to its strategy's patches."""
        came_from = self.homes[strategy][1 - census] if self.remembers[census] else NOWHERE
        return AnimalClass(genotype, strategy, sex, stage, self.homes[strategy][census], came_from)

    def is_stray(self, animal: AnimalClass) -> bool:
        return animal.strategy == RESIDENT and animal.patch not in self.year_round

    def has(self, rate: str) -> bool:
        return any(path[0] == rate for path in self.rates)
