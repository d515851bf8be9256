"""Numbering the classes, rates and fates of a life cycle. Nothing here depends on a rate's value."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from abm._lifecycle import reach
from abm._lifecycle.seasons import NOWHERE, ROUTES, AnimalClass, Event, Fate, Seasons
from abm._lifecycle.tables import (
    AUTUMN,
    CERTAIN,
    IMPOSSIBLE,
    OVERWINTER,
    SPRING,
    SUMMER,
    TO_BREEDING,
    TO_WINTER,
    Details,
    Tables,
)
from abm._settings.custom import BEFORE_BIRTHS
from abm._terms import BREEDING, FEMALE, WINTER

# `kind` is genotype * 2 + strategy: all that matters of a mate. `sedentary` and `migratory` are the animal's shares
# of the two heritable types. The last four fields are positions in `Conditions.values`.
_CLASS = np.dtype(
    [(name, "i4") for name in (*AnimalClass._fields, "kind")]
    + [("stray", "?"), ("mother", "?"), ("sire", "?"), ("sedentary", "f8"), ("migratory", "f8")]
    + [("brood_with_resident", "u4"), ("brood_with_migrant", "u4"), ("carry_over", "u4"), ("success", "u4")],
    align=True,
)
# A rate as it applies on one patch. `lagged` rates respond to last winter's density.
_RATE = np.dtype(
    [("leaf", "i4"), ("patch", "i4"), ("census", "i4"), ("weather", "i4"), ("is_chance", "?"), ("lagged", "?")],
    align=True,
)
_PRODUCT = np.dtype([("census", "u4"), ("earlier", "u4"), ("event", "u4")])
_FATE = np.dtype([("to", "u4"), ("chance", "u4")])
# A row of rates, and its stretches of `Details.neighbours` and `Details.effects`.
_REFINED = np.dtype(
    [(name, "i4") for name in ("rate", "first_neighbour", "end_neighbour", "first_effect", "end_effect")]
    + [("has_weights", "?"), ("is_brood", "?")],
    align=True,
)
_TERM = np.dtype([("of", "i4"), ("leaf", "i4")])

_Fates = dict[AnimalClass, list[Fate]]
Slots = tuple[tuple[str, int], ...]


class Numbered(NamedTuple):
    tables: Tables  # but for their formulas, offspring and brood factor
    class_numbers: dict[AnimalClass, int]
    rate_names: tuple[str, ...]


@lru_cache(maxsize=64)
def number(seasons: Seasons, weather_slots: Slots, by_hand: bool) -> Numbered:
    """`by_hand` is for a Mesa model, whose user may put an animal in a class that the seasons never lead to."""
    met = reach.occurring(seasons)
    reach.check_labels(seasons, met)
    nurseries = reach.nurseries(seasons, met)
    met = reach.within_reach_by_hand(seasons, met) if by_hand or seasons.is_simple else met
    animals, rates = sorted({animal for each in met for animal in each}), _Rates(seasons, weather_slots)
    index = {animal: at for at, animal in enumerate(animals)}
    lists = [{animal: list(rule(animal)) for animal in each} for rule, each in zip(seasons.year, met, strict=True)]
    lists += [_in_turn(lists[SUMMER], lists[AUTUMN]), _in_turn(lists[OVERWINTER], lists[SPRING])]
    listed = {
        (season, index[animal], k): (index[becomes], rates.positions_of(events))
        for season, by_class in enumerate(lists)
        for animal, possible in by_class.items()
        for k, (becomes, events) in enumerate(possible)
    }
    breeds = [animal in lists[SUMMER] and animal.patch in nurseries for animal in animals]
    classes = np.array([_class_row(seasons, *each, rates) for each in zip(animals, breeds, strict=True)], _CLASS)
    details = _details(seasons, met, classes, index, rates)

    fate_counts = np.array([[len(by_class.get(animal, ())) for animal in animals] for by_class in lists], np.int64)
    fates, products = np.zeros((*fate_counts.shape, fate_counts.max()), _FATE), dict[tuple[int, int, int], int]()
    for at, (becomes, events) in listed.items():
        # Each further event multiplies the chance so far. Fates that begin alike share those products.
        census, chance = BREEDING if at[0] in (SUMMER, AUTUMN, TO_WINTER) else WINTER, (events or [CERTAIN])[0]
        for event in events[1:]:
            chance = products.setdefault((census, chance, event), 2 * len(rates.rows) + 2 + len(products))
        fates[at] = becomes, chance
    newborns = [[index.get(young, 0) for young in seasons.newborns(patch)] for patch in range(len(seasons.patches))]
    tables = Tables(
        classes=classes,
        rates=np.array(rates.rows, _RATE),
        products=np.array(list(products), _PRODUCT),
        fates=fates,
        fate_counts=fate_counts,
        alike=_alike(seasons, classes, fates, fate_counts),
        newborns=np.array(newborns, np.int64),
        offspring=np.empty(0),
        formulas=np.empty(0),
        brood_factor=1.0,
        details=details,
    )
    return Numbered(tables, index, tuple(name for name, _, _ in rates.positions))


def _alike(seasons: Seasons, classes: np.ndarray, fates: np.ndarray, fate_counts: np.ndarray) -> np.ndarray:
    """As `Tables.alike`."""
    keys = [
        [own[:count].tobytes() for own, count in zip(fates[season], fate_counts[season], strict=True)]
        for season in (TO_WINTER, TO_BREEDING)
    ]
    passed_on = "genotype" if seasons.genotypes == 3 else "strategy"
    of_broods = ["brood_with_resident", "brood_with_migrant", "carry_over"]
    keys.append(classes[["mother", "patch", passed_on, *of_broods]].tolist())
    lasts = [{key: at for at, key in enumerate(each)} for each in keys]
    return np.array([[last[key] for key in each] for each, last in zip(keys, lasts, strict=True)], np.uint32)


def _in_turn(first: _Fates, then: _Fates) -> _Fates:
    return {
        animal: [(end, early + late) for middle, early in fates for end, late in then[middle]]
        for animal, fates in first.items()
    }


def _class_row(seasons: Seasons, animal: AnimalClass, may_breed: bool, rates: "_Rates") -> tuple[object, ...]:
    mother, sire = may_breed and seasons.is_mother(animal), may_breed and seasons.is_sire(animal)
    broods = [rates.position(Event("brood", animal, mate=mate)) if mother else IMPOSSIBLE for mate in range(2)]
    carries = mother and seasons.has("carry_over") and animal.came_from != NOWHERE
    migratory = animal.genotype / 2 if seasons.genotypes == 3 else animal.strategy
    counts = animal.sex == FEMALE or not seasons.female_lines
    return (
        *animal,
        animal.genotype * 2 + animal.strategy,
        seasons.is_stray(animal),
        mother,
        sire,
        counts * (1 - migratory),
        counts * migratory,
        *broods,
        rates.position(Event("carry_over", animal)) if carries else CERTAIN,
        rates.position(Event("success", animal)) if sire and seasons.has_uneven_success else CERTAIN,
    )


def _details(
    seasons: Seasons, met: reach.Occurring, classes: np.ndarray, index: dict[AnimalClass, int], rates: "_Rates"
) -> Details | None:
    shape = rates.position(Event("brood_shape", met[SUMMER][0])) if seasons.has("brood_shape") else IMPOSSIBLE
    refined, neighbours, effects = list[tuple[int, ...]](), list[tuple[int, int]](), list[tuple[int, int]]()
    for row, (name, leaf, patch) in enumerate(rates.positions):
        first_neighbour, first_effect, key = len(neighbours), len(effects), ".".join(seasons.rates[leaf])
        neighbours += [(index[animal], weight) for animal, weight in reach.neighbours(seasons, met, leaf, patch)]
        slopes = [(slot, (f"{key}.{covariate}",)) for slot, (covariate, _) in enumerate(rates.slots)]
        effects += [(slot, seasons.rates.index(path)) for slot, path in slopes if seasons.has(path[0])]
        has_weights, is_brood = seasons.has(reach.weights_name(seasons, leaf)), name == "brood"
        if has_weights or len(effects) > first_effect or (is_brood and shape != IMPOSSIBLE):
            refined.append((row, first_neighbour, len(neighbours), first_effect, len(effects), has_weights, is_brood))
    if not refined and not seasons.has_uneven_success:
        return None
    kinds = 2 * seasons.genotypes
    pools = classes["patch"] * kinds + classes["kind"]
    sires = np.array(sorted(np.flatnonzero(classes["sire"] & seasons.has_uneven_success), key=pools.item), np.int64)
    return Details(
        refined=np.array(refined, _REFINED),
        neighbours=np.array(neighbours, _TERM),
        effects=np.array(effects, _TERM),
        brood_shape=shape,
        brood_noise=seasons.rates.index(("brood_noise",)) if seasons.has("brood_noise") else -1,
        sires=sires,
        first_sire=np.searchsorted(pools[sires], np.arange(len(seasons.patches) * kinds + 1)).astype(np.int64),
    )


class _Rates:
    """Gives each rate, on each patch, a position among the values."""

    def __init__(self, seasons: Seasons, slots: Slots) -> None:
        self.seasons, self.slots = seasons, slots
        self.rows: list[tuple[int, int, int, int, bool, bool]] = []
        self.positions: dict[tuple[str, int, int], int] = {}

    def positions_of(self, events: tuple[Event, ...]) -> list[int]:
        return [self.position(event) for event in events if event.rate not in ROUTES[BREEDING] + ROUTES[WINTER]]

    def position(self, event: Event) -> int:
        name, animal = event.rate, event.animal
        if (leaf := self.seasons.leaf_of(event)) is None:
            return IMPOSSIBLE if event.happens else CERTAIN
        patch = animal.came_from if name == "carry_over" else animal.patch
        if (name, leaf, patch) not in self.positions:
            self.positions[name, leaf, patch] = 2 * len(self.rows) + 2
            slot = self.slots.index((name, patch)) if (name, patch) in self.slots else -1
            is_chance = name not in (*BEFORE_BIRTHS, "brood_shape")
            self.rows.append((leaf, patch, self.seasons.census_of(name), slot, is_chance, name == "carry_over"))
        return self.positions[name, leaf, patch] + (not event.happens)
