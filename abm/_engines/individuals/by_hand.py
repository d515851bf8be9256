"""The class of an animal that a user's model adds, or gives another trait."""

from abm._errors import InputError
from abm._lifecycle.cycle import LifeCycle
from abm._lifecycle.seasons import NOWHERE, ROUTES, AnimalClass, Event
from abm._lifecycle.starters import Starter
from abm._terms import NEWBORN, RESIDENT, WINTER

NO_SUCH_CLASS = (
    "No animal of this life cycle can have that mix of traits. A birthplace must be a patch where young are born, and "
    "a life cycle with very many classes holds only those that its routes lead to. Give it another."
)


def number_of(cycle: LifeCycle, animal: AnimalClass) -> int:
    if animal not in cycle.class_numbers:
        raise InputError(NO_SUCH_CLASS)
    return cycle.class_numbers[animal]


def newcomer(cycle: LifeCycle, census: int, strategy: int, given: dict[str, int]) -> AnimalClass:
    """Where `given` is silent: a homozygous female in the first breeding stage, on her likeliest patch."""
    traits = {"genotype": strategy * (cycle.genotypes - 1), "sex": 0, "stage": cycle.breeding_stages[0]} | given
    born = given.get("birthplace", max(cycle.born[strategy], key=cycle.born[strategy].__getitem__))
    starter = Starter(traits["genotype"], strategy, traits["sex"], max(traits["stage"], NEWBORN + 1), born)
    found = cycle.whereabouts.get(starter) or cycle.whereabouts[starter._replace(born=cycle.homes[strategy][0])]
    animal = max(found, key=found.__getitem__)._replace(stage=traits["stage"])
    animal = animal._replace(birthplace=born if cycle.by_birthplace else NOWHERE)
    if animal.stage == NEWBORN and not cycle.is_simple:
        animal = animal._replace(patch=born, came_from=NOWHERE)
    if census == WINTER:
        came_from = animal.patch if cycle.remembers[WINTER] else NOWHERE
        animal = animal._replace(patch=usual_patch(cycle, animal, WINTER), came_from=came_from)
    return animal._replace(**given)


def usual_patch(cycle: LifeCycle, animal: AnimalClass, census: int) -> int:
    """Where its route would have led it by this census: its own patch if that is one of them, or else the likeliest."""
    if animal.strategy == RESIDENT and cycle.residents_stay and not cycle.is_simple:
        for patch in (patch for patch in (animal.patch, animal.birthplace) if patch in cycle.year_round):
            return patch
    route = cycle.route_of(Event(ROUTES[1 - census][animal.strategy], animal))
    if route is None or animal.patch in route.patches:
        return animal.patch
    return max(route.patches, key=lambda to: cycle.route_chances.get(".".join([*route.path, cycle.patches[to]]), 1.0))
