"""Which classes of animal can occur, and whether the scenario's labels fit them."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import product

from abm._errors import ScenarioError, listed
from abm._lifecycle.seasons import NOWHERE, ROUTES, AnimalClass, Event, Seasons
from abm._lifecycle.starters import starters_of
from abm._lifecycle.tables import AUTUMN, OVERWINTER, SPRING, SUMMER
from abm._settings.custom import BEFORE_BIRTHS, RATE_DEFAULTS
from abm._settings.schema import table_of
from abm._terms import BREEDING, NEWBORN, WINTER

MAX_CLASSES = 2000
_MAX_BY_HAND = 16_000  # the individuals engine keeps twice a class's number in 15 bits
_SEASONS = (SUMMER, AUTUMN, OVERWINTER, SPRING)

Occurring = list[list[AnimalClass]]  # [season]: those that can meet it, in order


def occurring(seasons: Seasons) -> Occurring:
    """All that can come of any starter."""
    met: list[set[AnimalClass]] = [set(), set(), set(), set()]
    waiting = [(SUMMER, animal) for found in starters_of(seasons).whereabouts.values() for animal in found]
    while waiting:
        season, animal = waiting.pop()
        if animal not in met[season]:
            met[season].add(animal)
            _check_count(len(met[season]), MAX_CLASSES)
            waiting += [((season + 1) % 4, becomes) for becomes, _ in seasons.year[season](animal)]
            if season == SUMMER and seasons.has_young(animal):
                waiting += [(SUMMER, young) for young in seasons.newborns(animal.patch)]
    _check_count(len(set.union(*met)), MAX_CLASSES)
    return [sorted(each) for each in met]


def nurseries(seasons: Seasons, met: Occurring) -> set[int]:
    """The patches on which young are born."""
    born_on = {animal.patch for animal in met[SUMMER] if animal.stage == NEWBORN}
    return set(range(len(seasons.patches))) if seasons.is_simple else born_on


def within_reach_by_hand(seasons: Seasons, met: Occurring) -> Occurring:
    """Every class, for a user's model. If those are too many, all that the seasons lead to in any order."""
    patches, usual = range(len(seasons.patches)), {animal for each in met for animal in each}
    origins = [NOWHERE, *patches] if any(seasons.remembers) else [NOWHERE]
    axes = (range(seasons.genotypes), range(2), range(seasons.sexes), range(len(seasons.stages)), patches, origins)
    animals = {AnimalClass(*traits) for traits in product(*axes, {animal.birthplace for animal in usual})}
    if len(animals) > MAX_CLASSES:
        animals, new = set(), usual
        while new:
            animals |= new
            _check_count(len(animals), _MAX_BY_HAND)
            new = {becomes for animal in new for rule in seasons.year for becomes, _ in rule(animal)} - animals
    return [sorted(animals)] * 4


def _check_count(classes: int, limit: int) -> None:
    if classes > limit:
        raise ScenarioError(
            f"parameters.stages: this life cycle has too many classes of animal (the mixes of genotype, strategy, sex, "
            f"stage and patch that can occur), and the limit is {limit}. Merge some stages or patches."
        )


def weights_name(seasons: Seasons, leaf: int) -> str:
    return ".".join([*seasons.paths[leaf], "weights"])


def neighbours(seasons: Seasons, met: Occurring, leaf: int, patch: int) -> Iterator[tuple[AnimalClass, int]]:
    """The classes that a formula with weights counts on this patch, each with the leaf of its weight."""
    name, rate = weights_name(seasons, leaf), seasons.paths[leaf][0]
    for animal in met[SUMMER if seasons.census_of(rate) == BREEDING else OVERWINTER] if seasons.has(name) else ():
        is_there = animal.patch == patch and not (rate in BEFORE_BIRTHS and animal.stage == NEWBORN)
        if is_there and (weight := seasons.leaf_of(Event(name, animal))) is not None:
            yield animal, weight


def check_labels(seasons: Seasons, met: Occurring) -> None:
    """Every animal needs a value, and every stated value an animal."""
    born_on = nurseries(seasons, met)
    for patch, key in ((patch, key) for patch, key in seasons.starters_born if patch not in born_on):
        choices = [seasons.patches[each] for each in sorted(born_on)]
        remedy = f"Choose from: {', '.join(choices)}." if choices else "Remove it."
        raise ScenarioError(f"{key}: no young are born in {seasons.patches[patch]}. {remedy}")
    for event in _events(seasons, met):
        if seasons.leaf_of(event) is None and event.rate in (*RATE_DEFAULTS, *ROUTES[BREEDING], *ROUTES[WINTER]):
            what = "value applies to" if event.rate in RATE_DEFAULTS else "route is given for"
            raise ScenarioError(
                f"parameters.{event.rate}: no {what} an animal that is {', '.join(seasons.labels_in(event))}. "
                "Add one under one of those labels, or under `default`."
            )
    unused = _unused(seasons, met, range(len(seasons.paths)))
    if unused and seasons.is_simple:
        unused = _unused(seasons, within_reach_by_hand(seasons, met), unused)
    elif unused and seasons.idle:  # a sweep may pass through 0
        lively = replace(seasons, idle=frozenset())
        unused = _unused(lively, occurring(lively), unused)
    for name, *labels in (seasons.paths[leaf] for leaf in unused):
        rate = name.partition(".")[0]
        what = "weight" if name.endswith(".weights") else "route" if "." in name else "rate"
        raise ScenarioError(
            f"{'.'.join([table_of(rate), name, *labels])}: this {what} applies to no such animal. Remove it"
            + ("." if seasons.is_simple else f", or give a route that brings {listed(labels)} animals there.")
        )


def _unused(seasons: Seasons, met: Occurring, leaves: Iterable[int]) -> list[int]:
    paths = seasons.paths
    found = {(seasons.leaf_of(event), event.animal.patch) for event in _events(seasons, met)}
    used = {leaf for leaf, _ in found}
    used |= {each for leaf, patch in found if leaf is not None for _, each in neighbours(seasons, met, leaf, patch)}
    return [leaf for leaf in leaves if leaf not in used and len(paths[leaf]) > 1 and paths[leaf][-1] != "default"]


def _events(seasons: Seasons, met: Occurring) -> Iterator[Event]:
    for season in _SEASONS:
        yield from (event for animal in met[season] for _, events in seasons.year[season](animal) for event in events)
    for animal in met[SUMMER]:
        if seasons.is_mother(animal):
            yield from (Event("brood", animal, mate=mate) for mate in range(2))
            yield from [Event("carry_over", animal)] * seasons.has("carry_over")
        if seasons.is_sire(animal):
            yield Event("success", animal)
