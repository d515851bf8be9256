"""Animals behave as users of Mesa expect of agents."""

import copy
import gc
from collections import Counter

import mesa
import pytest
from mesa.agent import AgentSet
from models import CASES, Ranger, is_migrant, roll_call, scenario, stepped

import abm
from abm import Animal, MigrationModel

pytestmark = pytest.mark.mesa


@pytest.fixture
def model():
    return stepped(MigrationModel("partial-migration", rng=1), 2)


def test_the_agents_are_the_animals_of_the_census(model):
    assert isinstance(model, mesa.Model) and isinstance(model.agents, AgentSet)
    assert all(isinstance(animal, mesa.Agent) for animal in model.agents)
    assert model.agents.groupby("strategy").count() == {"resident": model.residents, "migrant": model.migrants}
    assert len(model.agents.select(is_migrant)) == model.migrants
    assert sum(model.agents.map(lambda a: a.genotype.count("A"))) / (2 * model.total) == model.allele_frequency
    assert model.agent_types == [Animal] and len(model.agents_by_type[Animal]) == model.total


def test_no_animal_gets_an_object_until_someone_looks():
    model = stepped(MigrationModel("partial-migration", rng=1), 3)
    assert model.total > 0
    assert not [thing for thing in gc.get_objects() if type(thing) is Animal and thing.model is model]


def test_animals_keep_their_object_id_and_genotype_and_grow_a_year_older(model):
    before = {a.unique_id: (a, a.genotype, a.strategy, a.age) for a in model.agents}
    model.step()
    survivors = model.agents.select(lambda a: a.unique_id in before)
    assert 0 < len(survivors) < len(before)
    for animal in survivors:
        assert (animal, animal.genotype, animal.strategy, animal.age - 1) == before[animal.unique_id]
    recruits = model.agents - survivors
    assert set(recruits.get("age")) == {1} and min(recruits.get("unique_id")) > max(before)


def test_newborns_are_aged_zero_and_migrants_winter_away(model):
    model.breed()
    assert {a.age for a in model.agents if a.stage == "juvenile"} == {0}
    model.autumn()
    assert {(a.strategy, a.patch) for a in model.agents} == {("resident", "home"), ("migrant", "away")}


def test_a_set_kept_in_a_variable_stays_whole_and_a_copy_does_not_grow(model):
    everyone, then = model.agents, copy.copy(model.agents)
    ids = set(then.get("unique_id"))
    model.step()
    assert len(everyone) == model.total and set(then.get("unique_id")) <= ids


def test_a_dead_animal_never_turns_into_another(model):
    known = {animal: (animal.unique_id, animal.genotype) for animal in model.agents}
    stepped(model, 4)
    dead = {animal: (animal.age, animal.stage) for animal in known if not animal.alive}
    stepped(model, 4)
    assert dead and all((animal.unique_id, animal.genotype) == facts for animal, facts in known.items())
    assert all((animal.age, animal.stage) == last and animal not in model.agents for animal, last in dead.items())

    living, ghost = roll_call(model), next(iter(dead))
    ghost.remove()
    for trait, value in (("genotype", "AA"), ("age", 3)):
        with pytest.raises(abm.InputError, match=f"Animal {ghost.unique_id} died in year"):
            setattr(ghost, trait, value)
    with pytest.raises(abm.InputError, match="Make a new Animal"):
        model.register_agent(ghost)
    assert roll_call(model) == living


def test_a_changed_genotype_is_inherited(model):
    model.agents.set("genotype", "AA")
    assert model.allele_frequency == 1
    model.breed()
    assert {(a.genotype, a.strategy) for a in model.agents if a.age == 0} == {("AA", "migrant")}


def test_a_changed_strategy_stage_and_age_take_effect(model):
    model.agents.set("strategy", "migrant").set("stage", "old").set("age", 10)
    adults = list(model.agents)
    model.breed()
    model.autumn()
    assert {(a.patch, a.stage, a.age) for a in adults if a.alive} == {("away", "old", 10)}
    for animal in model.agents:
        animal.strategy = "resident"
    assert set(model.agents.get("patch")) == {"home"}


def test_a_resident_moved_off_its_patch_is_a_stray_and_dies_in_winter(model):
    model.breed()
    model.autumn()
    model.agents.select(lambda a: not is_migrant(a)).set("patch", "away")
    assert model.residents == 0 < len(model.agents) - model.total
    model.overwinter()
    assert set(model.agents.get("strategy")) == {"migrant"}


def test_attributes_of_ones_own_stay_with_the_animal(model):
    model.agents.do(lambda animal: setattr(animal, "ring", animal.unique_id))
    model.step()
    assert all(a.ring == a.unique_id if a.age > 1 else not hasattr(a, "ring") for a in model.agents)


def test_added_animals_are_counted_and_breed():
    model = MigrationModel(scenario(start__size=0), rng=1)
    assert (model.status, model.running) == ("extinct", False)
    one = Animal(model, strategy="migrant", genotype="Aa", age=4)
    assert (one.genotype, one.stage, one.patch, one.age, one.sex) == ("Aa", "young", "home", 4, None)
    Animal.create_agents(model, 99, strategy="migrant")
    assert (model.migrants, model.allele_frequency, model.running) == (100, 0.995, True)
    assert len(set(model.agents.get("unique_id"))) == 100
    model.breed()
    assert model.total > 150


@pytest.mark.parametrize("case", CASES)
def test_an_animal_can_be_added_and_changed_in_every_season(case):
    model = MigrationModel(abm.load_scenario(*CASES[case]), rng=1)
    for season in (model.breed, model.autumn, model.overwinter, model.spring):
        residents, migrants = model.residents, model.migrants
        Animal(model, strategy="migrant")
        Animal(model, strategy="migrant").strategy = "resident"
        assert (model.residents, model.migrants) == (residents + 1, migrants + 1)
        season()
    assert len(model.agents) == model.total


@pytest.mark.parametrize(
    "remove",
    [
        lambda model: model.agents.select(is_migrant).do("remove"),
        lambda model: model.agents.shuffle_do(lambda a: a.remove() if is_migrant(a) else None),
        lambda model: [a.remove() for a in model.agents if is_migrant(a)],
        lambda model: [model.agents.remove(a) for a in model.agents if is_migrant(a)],
    ],
)
def test_removed_animals_are_gone_and_leave_no_young(remove):
    model = stepped(MigrationModel("liu", rng=1), 2)
    residents = model.residents
    remove(model)
    assert (model.residents, model.migrants, len(model.agents)) == (residents, 0, residents)
    assert stepped(model, 2).migrants == 0 < model.residents


def test_removing_everyone_is_extinction(model):
    model.remove_all_agents()
    model.step()
    assert (model.total, len(model.agents), model.status, model.running) == (0, 0, "extinct", False)


def test_animals_cannot_be_hidden_from_the_model(model):
    with pytest.raises(abm.InputError, match="without inplace"):
        model.agents.select(is_migrant, inplace=True)
    selection = model.agents.select(is_migrant)
    selection.discard(next(iter(selection)))
    assert len(model.agents.sort("age", inplace=True)) == model.total == model.residents + len(selection) + 1


def test_the_order_of_the_agents_does_not_depend_on_who_looked():
    watched, unwatched = (MigrationModel("partial-migration", rng=1) for _ in range(2))
    len(watched.agents)
    for model in (watched, unwatched):
        Animal(model)
        model.step()
        Animal(model)
    assert watched.agents.shuffle().get("unique_id") == unwatched.agents.shuffle().get("unique_id")


def test_agents_of_other_kinds_live_beside_the_animals(model):
    total, ranger = model.total, Ranger(model)
    assert model.total == total
    model.step()
    assert list(model.agents_by_type[Ranger]) == [ranger] and len(model.agents_by_type[Animal]) == model.total
    assert max(Counter(model.agents.get("unique_id")).values()) == 1
    ranger.remove()
    assert model.agent_types == [Animal]


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda model: Animal(model, strategy="Migrant"), "strategy = 'Migrant': Did you mean 'migrant'"),
        (lambda model: Animal(model, genotype="AB"), "Choose from: aa, Aa, AA"),
        (lambda model: Animal(model, sex="male"), "animals of this scenario have no sex"),
        (lambda model: Animal(model, age=-1), "age = -1: give a whole number"),
        (lambda model: model.agents.set("stage", "calf"), "Choose from: juvenile, young, old"),
        (lambda model: model.agents.add(Animal(MigrationModel("liu"))), "Make a new Animal"),
        (lambda model: MigrationModel("liu", rng=-1), "rng = -1: give a whole number"),
        (lambda model: MigrationModel("liu", replicate=0.5), "replicate = 0.5: give a whole number"),
        (lambda model: MigrationModel({"model": "liu", "sweep": {"scale": [1, 2]}}), "one of `scenario.points`"),
        (lambda model: MigrationModel(scenario(engine="counts", start__size=10**9)), "holds at most 50,000,000"),
        (lambda model: Animal(MigrationModel(scenario(limits__individuals=300))), "limits.individuals = 300"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(model, attempt, message):
    before = roll_call(model)
    with pytest.raises(abm.InputError, match=message):
        attempt(model)
    assert roll_call(model) == before
