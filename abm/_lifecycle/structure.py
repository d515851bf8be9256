"""Numbering a life cycle's classes, rates and fates. Nothing here depends on a rate's value."""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np

from abm._errors import ScenarioError
from abm._lifecycle.description import (
    BREEDING,
    FEMALE,
    MIGRANT,
    RATE_DEFAULTS,
    SEXES,
    STRATEGIES,
    WINTER,
    WINTER_RATES,
    Outline,
)
from abm._lifecycle.rates import Shape, find_leaf, leaf_paths
from abm._lifecycle.seasons import NEWBORN, NOWHERE, AnimalClass, Event, Fate, Seasons, is_stray, switching_census

MAX_CLASSES = 2000

# The first axis of `fates`. The last two run from one census to the next, and so span two seasons each.
SUMMER, AUTUMN, OVERWINTER, SPRING, TO_WINTER, TO_BREEDING = range(6)

# `kind` is genotype * 2 + strategy: all that matters of a mate. `sedentary` and `migratory` are the animal's shares
# of the two heritable types. The last three fields are positions in the array of rate values.
CLASS = np.dtype(
    [(name, "i4") for name in (*AnimalClass._fields, "kind")]
    + [("stray", "?"), ("mother", "?"), ("sire", "?"), ("sedentary", "f8"), ("migratory", "f8")]
    + [("brood_with_resident", "u4"), ("brood_with_migrant", "u4"), ("carry_over", "u4")],
    align=True,
)
# A rate as it applies on one patch. `lagged` rates respond to last winter's density.
RATE = np.dtype(
    [("leaf", "i4"), ("patch", "i4"), ("census", "i4"), ("weather", "i4"), ("is_chance", "?"), ("lagged", "?")],
    align=True,
)
# A fate's chance is the product of four rate values. Value 0 is always 1; rate r is at 2r + 2, and its
# complement at 2r + 3.
FATE = np.dtype([("to", "u4"), ("first", "u4"), ("second", "u4"), ("third", "u4"), ("fourth", "u4")])
CERTAIN, IMPOSSIBLE = 0, 1


@dataclass(frozen=True)
class Structure:
    outline: Outline
    index: dict[AnimalClass, int]
    remembers: tuple[bool, bool]
    classes: np.ndarray
    rates: np.ndarray
    rate_names: tuple[str, ...]
    fates: np.ndarray  # [season, class, k]
    fate_counts: np.ndarray  # [season, class]
    newborns: np.ndarray  # [patch, kind * sexes + sex]: the class of a newborn

    def find(self, genotype: int, strategy: int, sex: int, stage: int, patch: int, census: int) -> int:
        """The class of an animal that has kept to its strategy's patches."""
        came_from = self.outline.homes[strategy][1 - census] if self.remembers[census] else NOWHERE
        return self.index[AnimalClass(genotype, strategy, sex, stage, patch, came_from)]


@lru_cache(maxsize=64)
def build_structure(
    outline: Outline, shapes: tuple[tuple[str, Shape], ...], weather_slots: tuple[tuple[str, int], ...]
) -> Structure:
    """`shapes` ends with those of RATE_DEFAULTS, under names that start with "default "."""
    book = _RateBook(outline, dict(shapes), weather_slots)
    animals = _list_classes(outline, any(book.remembers))
    index = {animal: number for number, animal in enumerate(animals)}
    seasons = Seasons(outline, frozenset(book.shapes), book.remembers)
    rules = (seasons.summer, seasons.autumn, seasons.overwinter, seasons.spring)
    lists = [{animal: list(rule(animal)) for animal in animals} for rule in rules]
    lists += [_in_turn(lists[SUMMER], lists[AUTUMN]), _in_turn(lists[OVERWINTER], lists[SPRING])]

    fate_counts = np.array([[len(season[animal]) for animal in animals] for season in lists], np.int64)
    fates = np.zeros((*fate_counts.shape, fate_counts.max()), FATE)
    for number, season in enumerate(lists):
        for animal, possible in season.items():
            for k, (becomes, events) in enumerate(possible):
                steps = [book.position(event) for event in events] + [CERTAIN] * (4 - len(events))
                fates[number, index[animal], k] = (index[becomes], *steps)

    classes = np.array([_class_row(outline, animal, book) for animal in animals], CLASS)
    types = list(product(range(outline.genotypes), range(2), range(outline.sexes)))
    newborns = [[AnimalClass(*t, NEWBORN, patch, NOWHERE) for t in types] for patch in range(len(outline.patches))]
    book.check(*_reachable(outline, animals, lists, newborns))
    return Structure(
        outline=outline,
        index=index,
        remembers=book.remembers,
        classes=classes,
        rates=np.array(book.rows, RATE),
        rate_names=tuple(name for name, _, _ in book.positions),
        fates=fates,
        fate_counts=fate_counts,
        newborns=np.array([[index[animal] for animal in patch] for patch in newborns], np.int64),
    )


def _list_classes(outline: Outline, remember: bool) -> list[AnimalClass]:
    patches = range(len(outline.patches))
    axes = (range(outline.genotypes), range(2), range(outline.sexes), range(len(outline.stages)), patches)
    origins = [NOWHERE, *patches] if remember else [NOWHERE]
    if (count := math.prod(map(len, axes)) * len(origins)) > MAX_CLASSES:
        raise ScenarioError(
            f"parameters.stages: this life cycle has {count} classes of animal (genotypes × strategies × "
            f"sexes × stages × patches), and the limit is {MAX_CLASSES}. Merge some stages or patches."
        )
    return [AnimalClass(*traits) for traits in product(*axes, origins)]


Fates = dict[AnimalClass, list[Fate]]


def _in_turn(first: Fates, then: Fates) -> Fates:
    return {
        animal: [(end, early + late) for middle, early in fates for end, late in then[middle]]
        for animal, fates in first.items()
    }


def _class_row(outline: Outline, animal: AnimalClass, book: "_RateBook") -> tuple[object, ...]:
    breeds = animal.stage in outline.breeding_stages
    mother = breeds and animal.sex == FEMALE
    broods = [book.position(Event("brood", animal), mate) if mother else IMPOSSIBLE for mate in STRATEGIES]
    carries = mother and "carry_over" in book.shapes and animal.came_from != NOWHERE
    migratory = animal.genotype / 2 if outline.genotypes == 3 else animal.strategy
    counts = animal.sex == FEMALE or not outline.female_lines
    return (
        *animal,
        animal.genotype * 2 + animal.strategy,
        is_stray(outline, animal),
        mother,
        breeds and animal.sex == outline.sexes - 1,
        counts * (1 - migratory),
        counts * migratory,
        *broods,
        book.position(Event("carry_over", animal)) if carries else CERTAIN,
    )


def _reachable(
    outline: Outline, animals: list[AnimalClass], lists: list[Fates], newborns: list[list[AnimalClass]]
) -> tuple[set[AnimalClass], set[AnimalClass]]:
    """The classes that can occur from each census on, so that nobody must state a rate for the others."""
    breeds_on = (outline.year_round, [outline.homes[MIGRANT][BREEDING]])
    summer = {each for each in animals if each.stage != NEWBORN and each.patch in breeds_on[each.strategy]}
    summer |= {born for patch in {animal.patch for animal in summer} for born in newborns[patch]}
    return summer, {end for animal in summer for end, _ in lists[TO_WINTER][animal]}


class _RateBook:
    """Gives each rate a place in the array of values, and notes the rates that are missing or unused."""

    def __init__(self, outline: Outline, shapes: dict[str, Shape], slots: tuple[tuple[str, int], ...]) -> None:
        self.outline, self.shapes, self.slots = outline, shapes, slots
        self.paths = {name: leaf_paths(shape, name) for name, shape in shapes.items()}
        by_summer_patch = any(
            ".summer_" in path
            for name in shapes
            if self.census_of(name) == WINTER
            for path in self.paths[name].values()
        )
        self.remembers = ("carry_over" in shapes, by_summer_patch)
        self.rows: list[tuple[int, int, int, int, bool, bool]] = []
        self.positions: dict[tuple[str, int, int], int] = {}
        self.gaps: list[tuple[str, AnimalClass, list[str]]] = []

    def census_of(self, name: str) -> int:
        if name in ("to_migrant", "to_resident"):
            return switching_census(self.outline)
        return WINTER if name in WINTER_RATES else BREEDING

    def position(self, event: Event, mate: str | None = None) -> int:
        name, animal = event.rate, event.animal
        labels = self._labels(animal, self.census_of(name)) + ([f"mate_{mate}"] if mate else [])
        leaf = find_leaf(self.shapes.get(name, ()), labels)
        if leaf is None:
            leaf = find_leaf(self.shapes.get(f"default {name}", ()), labels)
        if leaf is None:
            if name in RATE_DEFAULTS:
                self.gaps.append((name, animal, labels))
            return CERTAIN if name == "carry_over" or not event.happens else IMPOSSIBLE
        patch = animal.came_from if name == "carry_over" else animal.patch
        if (name, leaf, patch) not in self.positions:
            self.positions[name, leaf, patch] = 2 * len(self.rows) + 2
            slot = self.slots.index((name, patch)) if (name, patch) in self.slots else -1
            self.rows.append((leaf, patch, self.census_of(name), slot, name != "brood", name == "carry_over"))
        return self.positions[name, leaf, patch] + (not event.happens)

    def _labels(self, animal: AnimalClass, census: int) -> list[str]:
        patches = self.outline.patches
        labels = [STRATEGIES[animal.strategy], self.outline.stages[animal.stage]]
        labels += [SEXES[animal.sex]] if self.outline.sexes == 2 else []
        if census == BREEDING:
            return [*labels, f"summer_{patches[animal.patch]}"]
        summer = animal.patch if animal.came_from == NOWHERE else animal.came_from
        return [*labels, f"winter_{patches[animal.patch]}", f"summer_{patches[summer]}"]

    def check(self, *reachable: set[AnimalClass]) -> None:
        for name, animal, labels in self.gaps:
            if animal in reachable[self.census_of(name)]:
                raise ScenarioError(
                    f"parameters.{name}: no value applies to an animal that is {', '.join(labels)}. "
                    "Add one under one of those labels, or under `default`."
                )
        used = {leaf for _, leaf, _ in self.positions}
        for name, paths in self.paths.items():
            for leaf, path in paths.items():
                if leaf not in used and "." in path and not path.endswith(".default"):
                    table = "parameters." if name in RATE_DEFAULTS else "switching." if "to_" in name else ""
                    raise ScenarioError(f"{table}{path}: this rate applies to no such animal. Remove it.")
