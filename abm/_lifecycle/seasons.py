"""What can happen to an animal in each season. Every engine and all the theory follow these rules.

Each season is a function from an animal's class to its possible fates. A fate is the class it ends in and
the events that must happen, or not happen, on the way. Whatever chance is left over is death.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

from abm._lifecycle.formulas import Path
from abm._settings.custom import WINTER_RATES
from abm._terms import BREEDING, FEMALE, GENOTYPES, NEWBORN, RESIDENT, SEXES, STRATEGIES, SWITCHES, WINTER

NOWHERE = -1
JOURNEYS = ("autumn_survival", "spring_survival")  # [census]: the rate of the journey after it
ROUTES = tuple(tuple(f"{who}.{when}" for who in STRATEGIES) for when in ("wintering", "breeding"))  # [census][strategy]


class AnimalClass(NamedTuple):
    """Animals that are interchangeable."""

    genotype: int
    strategy: int
    sex: int
    stage: int
    patch: int
    came_from: int = NOWHERE  # its patch at the previous census; NOWHERE if nothing depends on that
    birthplace: int = NOWHERE  # likewise


class Event(NamedTuple):
    rate: str  # or the name of a route, which is certain to be taken, or of one of its chances
    animal: AnimalClass
    happens: bool = True
    mate: int | None = None  # for a brood, the mate's strategy


Fate = tuple[AnimalClass, tuple[Event, ...]]


class Route(NamedTuple):
    """Where the animals with some labels go."""

    path: Path
    patches: tuple[int, ...]
    is_split: bool  # whether each patch has a chance


@dataclass(frozen=True)
class Seasons:
    """The part of a life cycle that has no numbers, and that the points of a sweep mostly share."""

    patches: tuple[str, ...]
    stages: tuple[str, ...]
    breeding_stages: tuple[int, ...]
    year_round: tuple[int, ...]  # patches where residents can last the year
    routes: tuple[Route, ...]
    residents_stay: bool  # wherever they are; or else they follow their routes, as migrants do
    strays_travel: bool  # to the residents' winter patch; or else they stay, and die in winter
    dispersal_to: tuple[int, ...]  # [patch]
    switching_census: int
    genotypes: int  # 3 with one locus, otherwise 1
    sexes: int
    female_lines: bool  # maternal lines are counted by their females alone
    rates: tuple[Path, ...]  # by row of the formulas
    idle: frozenset[Path]  # broods and dispersal that are always 0, and so bring no class about
    remembers: tuple[bool, bool]  # [census]: whether the previous patch matters
    by_genotype: bool  # whether any label is a genotype
    by_birthplace: bool
    starters_born: tuple[tuple[int, str], ...]  # the birthplaces that [start] names, each with its key
    is_simple: bool  # one route and few classes, as in the papers; every class is then listed, reached or not

    def summer(self, animal: AnimalClass) -> Iterator[Fate]:
        yield animal, (Event("summer_survival", animal),)

    def autumn(self, animal: AnimalClass) -> Iterator[Fate]:
        for chosen, choice in self._switch(animal, BREEDING):
            may_disperse = chosen.strategy == RESIDENT and chosen.stage == NEWBORN and self.can("dispersal", chosen)
            declines = (Event("dispersal", chosen, happens=False),) * may_disperse
            for arrived, journey in self.travel(chosen, BREEDING, chosen.stage, has_switched=chosen != animal):
                yield arrived, choice + declines + journey
            if may_disperse:
                trip = Event("dispersal", chosen), Event("dispersal_survival", chosen)
                for patch, onward in self._after_dispersal(chosen._replace(patch=self.dispersal_to[chosen.patch])):
                    yield self._moved(chosen, BREEDING, patch), choice + trip + onward

    def _after_dispersal(self, landed: AnimalClass) -> list[tuple[int, tuple[Event, ...]]]:
        """Where it spends the winter."""
        if self.strays_travel and self.is_stray(landed):
            return [(arrived.patch, journey) for arrived, journey in self.travel(landed, BREEDING, landed.stage)]
        return [(landed.patch, ())]

    def overwinter(self, animal: AnimalClass) -> Iterator[Fate]:
        if not self.is_stray(animal):
            yield animal, (Event("winter_survival", animal),)

    def spring(self, animal: AnimalClass) -> Iterator[Fate]:
        for chosen, choice in self._switch(animal, WINTER):
            for stage, growth in self._advance(chosen):
                for arrived, journey in self.travel(chosen, WINTER, stage, has_switched=chosen != animal):
                    yield arrived, choice + journey + growth

    @property
    def year(self) -> tuple[Callable[[AnimalClass], Iterator[Fate]], ...]:
        return self.summer, self.autumn, self.overwinter, self.spring

    def _switch(self, animal: AnimalClass, census: int) -> Iterator[Fate]:
        rate = SWITCHES[1 - animal.strategy]
        if census == self.switching_census and self.has(rate):
            yield animal, (Event(rate, animal, happens=False),)
            yield animal._replace(strategy=1 - animal.strategy), (Event(rate, animal),)
        else:
            yield animal, ()

    def _advance(self, animal: AnimalClass) -> Iterator[tuple[int, tuple[Event, ...]]]:
        if animal.stage in (NEWBORN, len(self.stages) - 1):
            yield max(animal.stage, NEWBORN + 1), ()
        else:
            yield animal.stage + 1, (Event("advance", animal),)
            yield animal.stage, (Event("advance", animal, happens=False),)

    def travel(self, animal: AnimalClass, census: int, stage: int, has_switched: bool = False) -> Iterator[Fate]:
        """The animal arrives in this stage, and picks its route by it."""
        grown = animal._replace(stage=stage)
        # One that has just given up migrating where it cannot stay goes to the residents' patch, as any stray may.
        may_go = (has_switched and not self.is_simple) or (self.strays_travel and census == BREEDING)
        goes_home = may_go and self.is_stray(animal)
        stays = animal.strategy == RESIDENT and self.residents_stay and not goes_home
        choice = Event(ROUTES[census][animal.strategy], grown)
        if stays or (route := self.route_of(choice)) is None:
            yield self._moved(grown, census, animal.patch), (choice,) * (not stays)
            return
        for patch in route.patches:
            drawn = (Event(".".join([*route.path, self.patches[patch]]), grown),) * route.is_split
            survives = (Event(JOURNEYS[census], animal),) * (patch != animal.patch)
            yield self._moved(grown, census, patch), (choice, *drawn, *survives)

    def _moved(self, animal: AnimalClass, census: int, patch: int) -> AnimalClass:
        return animal._replace(patch=patch, came_from=animal.patch if self.remembers[1 - census] else NOWHERE)

    def is_stray(self, animal: AnimalClass) -> bool:
        return animal.strategy == RESIDENT and animal.patch not in self.year_round

    def is_mother(self, animal: AnimalClass) -> bool:
        return animal.stage in self.breeding_stages and animal.sex == FEMALE

    def is_sire(self, animal: AnimalClass) -> bool:
        return animal.stage in self.breeding_stages and animal.sex == self.sexes - 1

    def has_young(self, animal: AnimalClass) -> bool:
        return self.is_mother(animal) and any(self.can("brood", animal, mate) for mate in range(2))

    def newborns(self, patch: int) -> list[AnimalClass]:
        birthplace = patch if self.by_birthplace else NOWHERE
        types = product(range(self.genotypes), range(2), range(self.sexes))
        return [AnimalClass(*each, NEWBORN, patch, NOWHERE, birthplace) for each in types]

    # Which stated value an animal gets.

    def labels(self, animal: AnimalClass, census: int) -> list[str]:
        """The words by which rates and routes pick out this animal."""
        labels = [STRATEGIES[animal.strategy], self.stages[animal.stage], *[SEXES[animal.sex]] * (self.sexes == 2)]
        labels += [GENOTYPES[animal.genotype]] * self.by_genotype
        labels += [f"born_{self.patches[animal.birthplace]}"] * self.by_birthplace
        if census == BREEDING:
            return [*labels, f"summer_{self.patches[animal.patch]}"]
        summer = animal.patch if animal.came_from == NOWHERE else animal.came_from
        return [*labels, f"winter_{self.patches[animal.patch]}", f"summer_{self.patches[summer]}"]

    def labels_in(self, event: Event) -> list[str]:
        mate = [] if event.mate is None else [f"mate_{STRATEGIES[event.mate]}"]
        return self.labels(event.animal, self.census_of(event.rate)) + mate

    def census_of(self, name: str) -> int:
        """The one after which animals meet this rate or route, or whatever number belongs to it."""
        rate = name.partition(".")[0]
        if rate in SWITCHES:
            return self.switching_census
        return WINTER if rate in WINTER_RATES or name.startswith(ROUTES[WINTER]) else BREEDING

    def leaf_of(self, event: Event) -> int | None:
        """The first of `paths` that fits: a label goes before `default`, and that before a rate's own default."""
        labels = set(self.labels_in(event))
        return next((leaf for leaf, needed in self._leaves[event.rate] if needed <= labels), None)

    def route_of(self, event: Event) -> Route | None:
        return None if (leaf := self.leaf_of(event)) is None else self.routes[leaf - len(self.rates)]

    def can(self, rate: str, animal: AnimalClass, mate: int | None = None) -> bool:
        leaf = self.leaf_of(Event(rate, animal, mate=mate))
        return leaf is not None and self.rates[leaf] not in self.idle

    def has(self, name: str) -> bool:
        return name in self._leaves

    @cached_property
    def has_uneven_success(self) -> bool:
        return len(self._leaves["success"]) > 1  # beside the default

    @cached_property
    def paths(self) -> tuple[Path, ...]:
        return (*self.rates, *(route.path for route in self.routes))

    @cached_property
    def _leaves(self) -> dict[str, list[tuple[int, set[str]]]]:
        paths, leaves = self.paths, dict[str, list[tuple[int, set[str]]]]()
        order = [(len(path) == 1, [label == "default" for label in path]) for path in paths]
        for leaf in sorted(range(len(order)), key=order.__getitem__):
            name, *labels = paths[leaf]
            leaves.setdefault(name, []).append((leaf, set(labels) - {"default"}))
        return leaves

    def names_of(self, trait: str) -> tuple[str, ...]:
        """For each value of a field of `AnimalClass`. Empty if these animals have no such trait."""
        return {
            "genotype": GENOTYPES * (self.genotypes == 3),
            "strategy": STRATEGIES,
            "sex": SEXES * (self.sexes == 2),
            "stage": self.stages,
            "patch": self.patches,
            "birthplace": self.patches * self.by_birthplace,
        }[trait]
