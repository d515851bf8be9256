"""`MigrationModel` steps as the compiled loop does, and can be subclassed and copied."""

import copy
import gc
import pickle
import weakref

import mesa
import pandas as pd
import pytest
from models import CASES, WEATHER, Ranger, is_migrant, roll_call, scenario, stepped

import abm
from abm import Animal, MigrationModel
from abm._engines.individuals.population import Population
from abm._engines.individuals.ticket import Ticket
from abm._scenario.experiment import Experiment
from abm._scenario.scenario import as_experiment
from abm._scenario.start import make_start

pytestmark = pytest.mark.mesa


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
        ({"scale": 0.003, "start__size": 4}, "extinct"),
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
    steep = {"parameters.d": 1.0, "parameters.d_prime": 0.01, "start.size": 20}
    model = MigrationModel(abm.load_scenario("taylor-norris", steep), rng=1)
    abm.Animal.create_agents(model, 380)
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
        stops_when_empty = True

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


def test_no_kernel_is_given_a_start_of_another_life_cycle():
    point = as_experiment("seabird").stated
    wider = point.changed(extended_by="Mine")
    with pytest.raises(ValueError, match="is not of this life cycle"):
        Population(wider.cycle, make_start(point), 10**6)
    # A plain model lists more classes than the run whose ticket it has, so it makes a start of its own.
    ticket = Ticket.of(point.changed(seed=1), make_start(point), 0, 0)
    model = MigrationModel(abm.Scenario(Experiment(ticket.settings)), rng=ticket)
    assert (model.residents, model.migrants) == (1000, 1000)
