"""What can happen to an animal in each season. Every engine and all the theory follow these rules.

Each season is a function from an animal's class to its possible fates. A fate is the class it ends in and
the events that must happen, or not happen, on the way. Whatever chance is left over is death.
"""

from collections.abc import Iterator
from typing import NamedTuple

from abm._lifecycle.description import BREEDING, MIGRANT, RESIDENT, WINTER, Outline

NEWBORN = 0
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


class Seasons:
    def __init__(self, outline: Outline, stated: frozenset[str], remembers: tuple[bool, bool]) -> None:
        self.outline = outline
        self.stated = stated  # the names of the rates that this life cycle has
        self.remembers = remembers  # [census]: whether the previous patch matters

    def summer(self, animal: AnimalClass) -> Iterator[Fate]:
        yield animal, (Event("summer_survival", animal),)

    def autumn(self, animal: AnimalClass) -> Iterator[Fate]:
        for chosen, choice in self._switch(animal, BREEDING):
            here = chosen._replace(came_from=animal.patch if self.remembers[WINTER] else NOWHERE)
            wintering = self.outline.homes[MIGRANT][WINTER]
            if chosen.strategy == MIGRANT and chosen.patch != wintering:
                yield here._replace(patch=wintering), (*choice, Event("autumn_survival", chosen))
            elif chosen.strategy == RESIDENT and chosen.stage == NEWBORN:
                yield here, (*choice, Event("dispersal", chosen, happens=False))
                trip = (Event("dispersal", chosen), Event("dispersal_survival", chosen))
                yield here._replace(patch=self.outline.dispersal_to[chosen.patch]), (*choice, *trip)
            else:
                yield here, choice

    def overwinter(self, animal: AnimalClass) -> Iterator[Fate]:
        if not is_stray(self.outline, animal):
            yield animal, (Event("winter_survival", animal),)

    def spring(self, animal: AnimalClass) -> Iterator[Fate]:
        for chosen, events in self._switch(animal, WINTER):
            here = chosen._replace(came_from=animal.patch if self.remembers[BREEDING] else NOWHERE)
            breeding = self.outline.homes[MIGRANT][BREEDING]
            if chosen.strategy == MIGRANT and chosen.patch != breeding:
                here, events = here._replace(patch=breeding), (*events, Event("spring_survival", chosen))
            older = here._replace(stage=here.stage + 1)
            if here.stage == NEWBORN:
                yield older, events
            elif older.stage == len(self.outline.stages):
                yield here, events
            else:
                yield older, (*events, Event("advance", chosen))
                yield here, (*events, Event("advance", chosen, happens=False))

    def _switch(self, animal: AnimalClass, census: int) -> Iterator[Fate]:
        rate = "to_migrant" if animal.strategy == RESIDENT else "to_resident"
        if rate in self.stated and census == switching_census(self.outline):
            yield animal, (Event(rate, animal, happens=False),)
            yield animal._replace(strategy=1 - animal.strategy), (Event(rate, animal),)
        else:
            yield animal, ()


def is_stray(outline: Outline, animal: AnimalClass) -> bool:
    return animal.strategy == RESIDENT and animal.patch not in outline.year_round


def switching_census(outline: Outline) -> int:
    """Animals switch just before migrants leave a patch where they could also stay."""
    return BREEDING if outline.homes[MIGRANT][BREEDING] in outline.year_round else WINTER
