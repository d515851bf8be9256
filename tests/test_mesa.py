"""`MigrationModel` and `Animal` behave as users of Mesa expect."""

import copy
import gc
import pickle
import weakref
from collections import Counter

import mesa
import pandas as pd
import pytest
from mesa.agent import AgentSet

import abm
from abm import Animal, MigrationModel

pytestmark = pytest.mark.mesa

WEATHER = {
    "environment.noise.brood": {"sd": 0.2, "autocorrelation": 0.5},
    "environment.catastrophes.frost": {"chance": 0.2, "factor": 0.5, "patches": ["home"]},
    "environment.changes.warming": {"key": "parameters.migrant.d", "kind": "ramp", "until": 8, "to": -0.001},
}
CASES = {
    "one locus": ("partial-migration", {}),
    "strays": ("griswold-breeding", {"scale": 0.02, "start.size": 300}),
    "shared winter": ("griswold-non-breeding", {"scale": 0.02, "start.size": 300, "inheritance.x": 0.85}),
    "maternal": ("taylor-norris", {"scale": 0.05, "start.size": 300}),
    "two sexes": ("songbird", {"scale": 0.2, "start.size": 300}),
    "switching": ("ungulate", {"scale": 0.2, "start.size": 200}),
    "weather": ("partial-migration", WEATHER),
    "carry-over": ("partial-migration", {"carry_over.migrant": 3e-4, "start.size": "equilibrium"}),
    "polygenic": ("liu", {"inheritance": {"kind": "polygenic", "loci": 70, "mutation": 0.001}, "mating.sexes": 2}),
}


def scenario(**overrides):
    return abm.load_scenario("partial-migration", {key.replace("__", "."): value for key, value in overrides.items()})


def stepped(model, years):
    for _ in range(years):
        model.step()
    return model


def roll_call(model):
    return [
        (a.unique_id, a.genotype, a.strategy, a.sex, a.stage, a.patch, a.age, a.breeding_value) for a in model.agents
    ]


def is_migrant(animal):
    return animal.strategy == "migrant"


@pytest.fixture
def model():
    return stepped(MigrationModel("partial-migration", rng=1), 2)


@pytest.mark.parametrize("case", CASES)
def test_stepping_gives_every_census_of_the_compiled_loop(case):
    preset, overrides = CASES[case]
    chosen = abm.load_scenario(preset, overrides | {"years": 12, "replicates": 3, "seed": 7})
    model = MigrationModel(chosen, replicate=2)
    censuses = [model.census()]
    while model.running:
        for seasons in ((model.breed, model.autumn), (model.overwinter, model.spring)):
            for season in seasons:
                season()
            censuses.append(model.census())
            assert len(model.agents) >= model.total  # looking at the animals must change nothing
    by_hand = pd.DataFrame(censuses).astype(float)
    compiled = abm.simulate(chosen, workers=1).census.query("replicate == 2")[by_hand.columns].astype(float)
    assert (model.year, model.status) == (12, "finished")
    pd.testing.assert_frame_equal(by_hand, compiled.reset_index(drop=True), rtol=1e-13)


@pytest.mark.parametrize(
    ("overrides", "status"),
    [
        ({"scale": 0.003, "start__size": 3}, "extinct"),
        ({"scale": 0.05, "start__size": 20, "stop__lost": "either"}, "stopped"),
        ({"stop__above__allele_frequency": 0.4}, "stopped"),
        ({"limits__individuals": 1000}, "too-large"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*too-large")
def test_a_model_ends_when_and_as_its_replicate_does(overrides, status):
    chosen = scenario(years=2000, replicates=1, seed=3, **overrides)
    model = MigrationModel(chosen)
    model.run_model()
    outcome = abm.simulate(chosen, workers=1).outcomes.iloc[0]
    assert (model.status, model.year, model.total) == (status, outcome.last_year, outcome.total)
    assert outcome.status == status


def test_a_model_that_outgrows_its_first_columns_still_follows_the_compiled_loop():
    chosen = scenario(scale=200, start__size=5000, years=12, replicates=1, seed=1)
    model = MigrationModel(chosen)
    model.run_model()
    assert model.total == abm.simulate(chosen, workers=1).outcomes.total[0] > 2**16


def test_the_weather_goes_on_unchanged_past_its_first_stretch():
    chosen = abm.load_scenario("partial-migration", WEATHER | {"years": 300, "replicates": 1, "seed": 1})
    assert stepped(MigrationModel(chosen), 300).total == abm.simulate(chosen, workers=1).outcomes.total[0] > 0


def test_a_drawn_seed_can_be_read_back_to_repeat_the_run():
    first = MigrationModel("partial-migration")
    assert roll_call(stepped(MigrationModel(first.scenario), 3)) == roll_call(stepped(first, 3))
    assert MigrationModel(scenario(seed=1), rng=5).scenario.seed == 5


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


class Ranger(mesa.Agent):
    pass


def test_agents_of_other_kinds_live_beside_the_animals(model):
    total, ranger = model.total, Ranger(model)
    assert model.total == total
    model.step()
    assert list(model.agents_by_type[Ranger]) == [ranger] and len(model.agents_by_type[Animal]) == model.total
    assert max(Counter(model.agents.get("unique_id")).values()) == 1
    ranger.remove()
    assert model.agent_types == [Animal]


class Watched(MigrationModel):
    def __init__(self, scenario="partial-migration", rng=None):
        super().__init__(scenario, rng=rng)
        self.datacollector = mesa.DataCollector(
            model_reporters={"migrants": "migrants", "animals": lambda model: len(model.agents)},
            agent_reporters={"strategy": "strategy", "age": lambda animal: animal.age},
            agenttype_reporters={Animal: {"genotype": "genotype"}},
        )
        self.datacollector.collect(self)

    def step(self):
        super().step()
        self.datacollector.collect(self)


def test_a_data_collector_reports_on_the_model_and_its_agents():
    chosen = scenario(years=4, replicates=1, seed=1)
    model = Watched(chosen)
    model.run_model()
    census = abm.simulate(chosen, workers=1).census.query("season == 'breeding'")
    by_year, by_animal = model.datacollector.get_model_vars_dataframe(), model.datacollector.get_agent_vars_dataframe()
    assert by_year.to_numpy().tolist() == census[["migrants", "total"]].to_numpy().tolist()
    assert by_animal.strategy.eq("migrant").groupby("Step").sum().tolist() == census.migrants.tolist()
    assert set(by_animal.age.groupby("AgentID").diff().dropna()) == {1}
    assert len(model.datacollector.get_agenttype_vars_dataframe(Animal)) == census.total.sum()


class Hunted(MigrationModel):
    def autumn(self):
        self.agents.select(is_migrant).shuffle().select(at_most=0.5).do("remove")
        super().autumn()


def test_a_subclass_can_cull_migrants_each_autumn():
    # The journeys cost nothing here, so the cull alone stands between the summer's end and the winter census.
    model = Hunted("partial-migration", rng=1)
    model.breed()
    migrants, residents = model.migrants, model.residents
    model.autumn()
    assert (model.migrants, model.residents) == (migrants - migrants // 2, residents)

    hunted, left_alone = (stepped(kind("partial-migration", rng=1), 40) for kind in (Hunted, MigrationModel))
    assert hunted.allele_frequency < 0.05 and left_alone.allele_frequency > 0.4


def test_a_cull_lowers_the_density_that_the_next_season_meets():
    # Nobody survives a winter of 100 or more.
    steep = {"parameters.d": 1.0, "parameters.d_prime": 0.01, "start.size": 400}
    with pytest.warns(UserWarning, match="crowded"):
        model = MigrationModel(abm.load_scenario("taylor-norris", steep), rng=1)
    model.breed()
    model.autumn()
    model.agents.select(at_most=len(model.agents) - 20).do("remove")
    model.overwinter()
    assert model.total >= 10


@pytest.mark.parametrize("inheritance", ["one-locus", "polygenic"])
def test_a_subclass_can_replace_the_winter_and_the_dead_still_make_room(inheritance):
    class MildWinters(MigrationModel):
        def overwinter(self):
            self.agents.shuffle().select(at_most=len(self.agents) - 100).do("remove")

    model = MildWinters(scenario(limits__individuals=1000, start__size=100, inheritance__kind=inheritance), rng=1)
    assert (stepped(model, 15).status, model.total, len(model.agents)) == ("running", 100, 100)
    if inheritance == "polygenic":
        assert sum(model.agents.get("breeding_value")) / 100 == pytest.approx(model.census()["breeding_value_mean"])


@pytest.mark.parametrize("season", ["breed", "autumn", "overwinter", "spring"])
def test_the_years_pass_whichever_season_is_replaced(season):
    model = type("Without", (MigrationModel,), {season: lambda self: None})(scenario(years=3), rng=1)
    assert (stepped(model, 3).year, model.status, len(model.agents)) == (3, "finished", model.total)


def test_what_a_subclass_does_after_spring_counts_for_that_year():
    class Plague(MigrationModel):
        def spring(self):
            super().spring()
            self.remove_all_agents()

    model = Plague("partial-migration", rng=1)
    model.run_model()
    assert (model.year, model.status) == (1, "extinct")


@pytest.mark.parametrize("case", ["one locus", "weather", "carry-over", "polygenic"])
@pytest.mark.parametrize("duplicate", [lambda model: pickle.loads(pickle.dumps(model)), copy.deepcopy])
def test_a_copy_continues_exactly_even_from_the_middle_of_a_year(case, duplicate):
    model = stepped(Hunted(abm.load_scenario(*CASES[case]), rng=1), 2)
    model.favourite, model.flock = next(iter(model.agents.shuffle(inplace=True))), model.agents
    model.breed()
    twin = duplicate(model)
    assert twin.favourite.model is twin and twin.flock is twin.agents
    for each in (model, twin):
        for season in (each.autumn, each.overwinter, each.spring):
            season()
        Animal(each)
        stepped(each, 3)
    assert roll_call(twin) == roll_call(model)
    assert (twin.year, twin.steps, twin.rng.random()) == (model.year, model.steps, model.rng.random())


def test_reseeded_copies_go_their_own_ways(model):
    futures = []
    for seed in (1, 1, 2):
        twin = copy.deepcopy(model)
        twin.reset_rng(seed)
        futures.append(roll_call(stepped(twin, 2)))
    assert futures[0] == futures[1] != futures[2]


def test_a_dropped_model_is_freed():
    model = stepped(Watched(rng=1), 2)
    Animal(model)
    Ranger(model)
    remains = weakref.ref(model)
    del model
    gc.collect()
    assert remains() is None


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
