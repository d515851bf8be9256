"""Where the animals of a start are put: where their routes would have led them, from the patch of their birth."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from abm._lifecycle.seasons import NOWHERE, ROUTES, AnimalClass, Seasons
from abm._terms import BREEDING, FEMALE, MIGRANT, NEWBORN, RESIDENT, WINTER


class Starter(NamedTuple):
    genotype: int
    strategy: int
    sex: int
    stage: int
    born: int


Whereabouts = dict[AnimalClass, float]  # the chance of each class, at a breeding census


class Starters(NamedTuple):
    homes: tuple[tuple[int, ...], ...]  # [strategy]: where it first breeds, and so where its starters are born
    whereabouts: dict[Starter, Whereabouts]


@lru_cache(maxsize=64)
def starters_of(seasons: Seasons, chances: tuple[tuple[str, float], ...] = ()) -> Starters:
    """`chances` are those of the split routes, by name."""
    homes, whereabouts = (_homes(seasons, RESIDENT), _homes(seasons, MIGRANT)), {}
    for genotype, strategy, sex in product(range(seasons.genotypes), range(2), range(seasons.sexes)):
        for born in {*homes[strategy], *dict(seasons.starters_born), *seasons.year_round * seasons.is_simple}:
            years = _growing_up(seasons, Starter(genotype, strategy, sex, NEWBORN, born), dict(chances))
            for stage, (found, _) in enumerate(years, NEWBORN + 1):
                whereabouts[Starter(genotype, strategy, sex, stage, born)] = found
    return Starters(homes, whereabouts)


def _growing_up(seasons: Seasons, young: Starter, chances: Mapping[str, float]) -> Iterator[tuple[Whereabouts, bool]]:
    """For each later stage, as if it took a year: where the animal is, and whether it has always had a route."""
    patch, has_routes = young.born, True
    if young.strategy == RESIDENT and seasons.residents_stay and patch not in seasons.year_round:
        patch = _destinations(seasons, RESIDENT)[0]
    now = {AnimalClass(*young[:4], patch, NOWHERE, young.born if seasons.by_birthplace else NOWHERE): 1.0}
    for stage in range(NEWBORN + 1, len(seasons.stages)):
        for census, reached in ((BREEDING, stage - 1), (WINTER, stage)):
            before, now = now, defaultdict(float)
            for animal, so_far in before.items():
                for arrived, events in seasons.travel(animal, census, reached):
                    now[arrived] += so_far * next((chances[e.rate] for e in events if e.rate in chances), 1.0)
                    has_routes &= not events or seasons.route_of(events[0]) is not None
        yield dict(now), has_routes


def _homes(seasons: Seasons, strategy: int) -> tuple[int, ...]:
    destinations = _destinations(seasons, strategy)
    if strategy == RESIDENT and seasons.residents_stay:
        several = shared if len(shared := _homes(seasons, MIGRANT)) > 1 else ()
        return tuple(sorted({*destinations, *(patch for patch in several if patch in seasons.year_round)}))
    homes = set[int]()
    for genotype, born in product(range(seasons.genotypes), _provided_for(seasons, strategy)):
        years = list(_growing_up(seasons, Starter(genotype, strategy, FEMALE, NEWBORN, born), {}))
        mothers, has_routes = years[seasons.breeding_stages[0] - 1]
        homes |= {mother.patch for mother in mothers if has_routes and seasons.has_young(mother)}
    return tuple(sorted(homes)) or destinations[:1]


def _destinations(seasons: Seasons, strategy: int) -> tuple[int, ...]:
    """Of the spring journey."""
    return tuple(p for route in seasons.routes if route.path[0] == ROUTES[WINTER][strategy] for p in route.patches)


def _provided_for(seasons: Seasons, strategy: int) -> list[int]:
    """The birthplaces that the spring routes name. Without such labels, or with a `default` beside them, all."""
    paths = [route.path for route in seasons.routes if route.path[0] == ROUTES[WINTER][strategy]]
    born = {f"born_{name}": patch for patch, name in enumerate(seasons.patches) if seasons.by_birthplace}
    named = [(path[:at], born[label]) for path in paths for at, label in enumerate(path) if label in born]
    others_too = any(path[: len(table) + 1] == (*table, "default") for table, _ in named for path in paths)
    return list(range(len(seasons.patches))) if others_too or not named else [patch for _, patch in named]
