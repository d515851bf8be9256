"""Numbering the classes, rates and fates of a life cycle. Nothing here depends on a rate's value."""

import math
from functools import lru_cache
from itertools import product

import numpy as np

from abm._errors import ScenarioError
from abm._lifecycle.seasons import NOWHERE, AnimalClass, Event, Fate, Seasons
from abm._lifecycle.tables import AUTUMN, CERTAIN, IMPOSSIBLE, OVERWINTER, SPRING, SUMMER, TO_WINTER, Tables
from abm._settings.custom import RATE_DEFAULTS, WINTER_RATES
from abm._terms import BREEDING, FEMALE, MIGRANT, NEWBORN, STRATEGIES, SWITCHES, WINTER

MAX_CLASSES = 2000

# `kind` is genotype * 2 + strategy: all that matters of a mate. `sedentary` and `migratory` are the animal's shares
# of the two heritable types. The last three fields are positions in `Conditions.values`.
_CLASS = np.dtype(
    [(name, "i4") for name in (*AnimalClass._fields, "kind")]
    + [("stray", "?"), ("mother", "?"), ("sire", "?"), ("sedentary", "f8"), ("migratory", "f8")]
    + [("brood_with_resident", "u4"), ("brood_with_migrant", "u4"), ("carry_over", "u4")],
    align=True,
)
# A rate as it applies on one patch. `lagged` rates respond to last winter's density.
_RATE = np.dtype(
    [("leaf", "i4"), ("patch", "i4"), ("census", "i4"), ("weather", "i4"), ("is_chance", "?"), ("lagged", "?")],
    align=True,
)
_PRODUCT = np.dtype([("census", "u4"), ("earlier", "u4"), ("event", "u4")])
_FATE = np.dtype([("to", "u4"), ("chance", "u4")])

_Fates = dict[AnimalClass, list[Fate]]


@lru_cache(maxsize=64)
def number(
    seasons: Seasons, weather_slots: tuple[tuple[str, int], ...]
) -> tuple[Tables, dict[AnimalClass, int], tuple[str, ...]]:
    """The tables but for their formulas and offspring, each class's number, and the name of each row of rates."""
    animals, rates = _list_classes(seasons), _Rates(seasons, weather_slots)
    index = {animal: at for at, animal in enumerate(animals)}
    rules = (seasons.summer, seasons.autumn, seasons.overwinter, seasons.spring)
    lists = [{animal: list(rule(animal)) for animal in animals} for rule in rules]
    lists += [_in_turn(lists[SUMMER], lists[AUTUMN]), _in_turn(lists[OVERWINTER], lists[SPRING])]
    listed = {
        (season, index[animal], k): (index[becomes], [rates.position(event) for event in events])
        for season, by_class in enumerate(lists)
        for animal, possible in by_class.items()
        for k, (becomes, events) in enumerate(possible)
    }
    classes = np.array([_class_row(seasons, animal, rates) for animal in animals], _CLASS)
    types = list(product(range(seasons.genotypes), range(2), range(seasons.sexes)))
    newborns = [[AnimalClass(*t, NEWBORN, patch, NOWHERE) for t in types] for patch in range(len(seasons.patches))]
    rates.check(*_reachable(seasons, animals, lists[TO_WINTER], newborns))

    fate_counts = np.array([[len(by_class[animal]) for animal in animals] for by_class in lists], np.int64)
    fates, products = np.zeros((*fate_counts.shape, fate_counts.max()), _FATE), dict[tuple[int, int, int], int]()
    for at, (becomes, events) in listed.items():
        # Each further event multiplies the chance so far. Fates that begin alike share those products.
        census, chance = BREEDING if at[0] in (SUMMER, AUTUMN, TO_WINTER) else WINTER, (events or [CERTAIN])[0]
        for event in events[1:]:
            chance = products.setdefault((census, chance, event), 2 * len(rates.rows) + 2 + len(products))
        fates[at] = becomes, chance
    tables = Tables(
        classes=classes,
        rates=np.array(rates.rows, _RATE),
        products=np.array(list(products), _PRODUCT),
        fates=fates,
        fate_counts=fate_counts,
        newborns=np.array([[index[animal] for animal in patch] for patch in newborns], np.int64),
        offspring=np.empty(0),
        formulas=np.empty(0),
        brood_factor=float(seasons.sexes),
    )
    return tables, index, tuple(name for name, _, _ in rates.positions)


def _list_classes(seasons: Seasons) -> list[AnimalClass]:
    patches = range(len(seasons.patches))
    axes = (range(seasons.genotypes), range(2), range(seasons.sexes), range(len(seasons.stages)), patches)
    origins = [NOWHERE, *patches] if any(seasons.remembers) else [NOWHERE]
    if (count := math.prod(map(len, axes)) * len(origins)) > MAX_CLASSES:
        raise ScenarioError(
            f"parameters.stages: this life cycle has {count} classes of animal (genotypes × strategies × "
            f"sexes × stages × patches), and the limit is {MAX_CLASSES}. Merge some stages or patches."
        )
    return [AnimalClass(*traits) for traits in product(*axes, origins)]


def _in_turn(first: _Fates, then: _Fates) -> _Fates:
    return {
        animal: [(end, early + late) for middle, early in fates for end, late in then[middle]]
        for animal, fates in first.items()
    }


def _class_row(seasons: Seasons, animal: AnimalClass, rates: "_Rates") -> tuple[object, ...]:
    breeds = animal.stage in seasons.breeding_stages
    mother = breeds and animal.sex == FEMALE
    broods = [rates.position(Event("brood", animal), f"mate_{mate}") if mother else IMPOSSIBLE for mate in STRATEGIES]
    carries = mother and seasons.has("carry_over") and animal.came_from != NOWHERE
    migratory = animal.genotype / 2 if seasons.genotypes == 3 else animal.strategy
    counts = animal.sex == FEMALE or not seasons.female_lines
    return (
        *animal,
        animal.genotype * 2 + animal.strategy,
        seasons.is_stray(animal),
        mother,
        breeds and animal.sex == seasons.sexes - 1,
        counts * (1 - migratory),
        counts * migratory,
        *broods,
        rates.position(Event("carry_over", animal)) if carries else CERTAIN,
    )


def _reachable(
    seasons: Seasons, animals: list[AnimalClass], to_winter: _Fates, newborns: list[list[AnimalClass]]
) -> tuple[set[AnimalClass], set[AnimalClass]]:
    """The classes that can occur from each census on, so that nobody must state a rate for the others."""
    breeds_on = (seasons.year_round, [seasons.homes[MIGRANT][BREEDING]])
    summer = {each for each in animals if each.stage != NEWBORN and each.patch in breeds_on[each.strategy]}
    summer |= {born for patch in {animal.patch for animal in summer} for born in newborns[patch]}
    return summer, {end for animal in summer for end, _ in to_winter[animal]}


class _Rates:
    """Gives each rate a position among the values, and notes the rates that are missing or unused."""

    def __init__(self, seasons: Seasons, slots: tuple[tuple[str, int], ...]) -> None:
        self.seasons, self.slots = seasons, slots
        self.rows: list[tuple[int, int, int, int, bool, bool]] = []
        self.positions: dict[tuple[str, int, int], int] = {}
        self.gaps: list[tuple[str, AnimalClass, list[str]]] = []
        # An animal gets the first leaf that fits it: a label goes before `default`, and that before a rate's own.
        self.leaves: dict[str, list[tuple[int, set[str]]]] = {}
        order = [(len(path) == 1, [label == "default" for label in path]) for path in seasons.rates]
        for leaf in sorted(range(len(order)), key=order.__getitem__):
            name, *labels = seasons.rates[leaf]
            self.leaves.setdefault(name, []).append((leaf, set(labels) - {"default"}))

    def census_of(self, name: str) -> int:
        return self.seasons.switching_census if name in SWITCHES else WINTER if name in WINTER_RATES else BREEDING

    def position(self, event: Event, *mate: str) -> int:
        name, animal = event.rate, event.animal
        labels = [*self.seasons.labels(animal, self.census_of(name)), *mate]
        leaf = next((leaf for leaf, needed in self.leaves[name] if needed.issubset(labels)), None)
        if leaf is None:
            if name in RATE_DEFAULTS:
                self.gaps.append((name, animal, labels))
            return IMPOSSIBLE if event.happens else CERTAIN
        patch = animal.came_from if name == "carry_over" else animal.patch
        if (name, leaf, patch) not in self.positions:
            self.positions[name, leaf, patch] = 2 * len(self.rows) + 2
            slot = self.slots.index((name, patch)) if (name, patch) in self.slots else -1
            self.rows.append((leaf, patch, self.census_of(name), slot, name != "brood", name == "carry_over"))
        return self.positions[name, leaf, patch] + (not event.happens)

    def check(self, *reachable: set[AnimalClass]) -> None:
        for name, animal, labels in self.gaps:
            if animal in reachable[self.census_of(name)]:
                raise ScenarioError(
                    f"parameters.{name}: no value applies to an animal that is {', '.join(labels)}. "
                    "Add one under one of those labels, or under `default`."
                )
        used = {leaf for _, leaf, _ in self.positions}
        for leaf, path in enumerate(self.seasons.rates):
            if leaf not in used and len(path) > 1 and path[-1] != "default":
                table = "switching" if path[0] in SWITCHES else "parameters"
                raise ScenarioError(f"{table}.{'.'.join(path)}: this rate applies to no such animal. Remove it.")
