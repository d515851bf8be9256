"""Where a life cycle's residents can end up: on a patch where they cannot live, or back where they began."""

from collections.abc import Iterator
from dataclasses import fields
from functools import lru_cache

from abm._lifecycle.cycle import LifeCycle
from abm._lifecycle.formulas import constant
from abm._lifecycle.reach import occurring
from abm._lifecycle.seasons import AnimalClass, Event, Seasons
from abm._lifecycle.tables import AUTUMN, OVERWINTER, SUMMER
from abm._terms import MIGRANT, NEWBORN, RESIDENT


def strays_on(cycle: LifeCycle, any_young: bool) -> Iterator[tuple[str, str]]:
    """How strays come about, and the patch. With `any_young`, a migrant may have residents whatever it passes on."""
    summering = _summering(cycle)
    mothers = [each for each in summering if cycle.is_mother(each) and _has_young(cycle, each)]
    # [year, mother's genotype, her strategy, mate, young's genotype, its strategy, its sex]
    young = cycle.tables.offspring.reshape(-1, cycle.genotypes, 2, 2 * cycle.genotypes, cycle.genotypes, 2, cycle.sexes)
    mixed = any_young or young[:, :, MIGRANT, :, :, RESIDENT].any()
    nurseries = {each.patch for each in mothers if mixed or each.strategy == RESIDENT}
    for patch in sorted(nurseries - set(cycle.year_round)) * cycle.residents_stay:
        yield "be born in", cycle.patches[patch]
    for each in _dispersers(cycle, summering):
        if each.patch in nurseries and cycle.dispersal_to[each.patch] not in cycle.year_round:
            yield "disperse to", cycle.patches[cycle.dispersal_to[each.patch]]


def dispersers_all_return(cycle: LifeCycle) -> bool:
    """Whether some breed, and none where it could not have bred without dispersing."""
    some_breed = False
    for young in [] if cycle.residents_stay else _dispersers(cycle, _summering(cycle)):
        fates = [(arrived, Event("dispersal", young) in events) for arrived, events in cycle.autumn(young)]
        gone, stayed = (_breeding_patches(cycle, [at for at, left in fates if left == way]) for way in (True, False))
        if not gone <= stayed:
            return False
        some_breed |= bool(gone) and cycle.dispersal_to[young.patch] != young.patch
    return some_breed


def _summering(cycle: LifeCycle) -> list[AnimalClass]:
    return _occurring(Seasons(**{field.name: getattr(cycle, field.name) for field in fields(Seasons)}))[SUMMER]


_occurring = lru_cache(maxsize=64)(occurring)  # the points of a sweep mostly share their seasons


def _dispersers(cycle: LifeCycle, summering: list[AnimalClass]) -> list[AnimalClass]:
    young = (each for each in summering if each.stage == NEWBORN and each.strategy == RESIDENT)
    return [each for each in young if _can_happen(cycle, Event("dispersal", each))]


def _has_young(cycle: LifeCycle, mother: AnimalClass) -> bool:
    return any(_can_happen(cycle, Event("brood", mother, mate=mate)) for mate in range(2))


def _can_happen(cycle: LifeCycle, event: Event) -> bool:
    """In some year."""
    leaf = cycle.leaf_of(event)
    return leaf is not None and bool((cycle.tables.formulas[:, leaf] != constant(0.0)).any())


def _breeding_patches(cycle: LifeCycle, wintering: list[AnimalClass]) -> set[int]:
    """Where these animals can ever breed, as residents."""
    met, waiting = set(), [(OVERWINTER, each) for each in wintering]
    while waiting:
        season, animal = step = waiting.pop()
        if step not in met and animal.strategy == RESIDENT:
            met.add(step)
            waiting += [((season + 1) % 4, becomes) for becomes, _ in cycle.year[season](animal)]
    return {animal.patch for season, animal in met if season == AUTUMN and animal.stage in cycle.breeding_stages}
