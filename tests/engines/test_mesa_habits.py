"""What people do with any Mesa model works with this one, under either version of Mesa."""

import copy
import inspect
import pickle
import warnings

import mesa
import pytest
from mesa.discrete_space import CellAgent, OrthogonalMooreGrid
from models import Ranger, roll_call, scenario, stepped

import abm
from abm import Animal, MigrationModel

pytestmark = pytest.mark.mesa

with_signals = pytest.mark.skipif(not hasattr(mesa.Model, "observe"), reason="this Mesa's models have no signals")


@pytest.fixture
def model():
    return stepped(MigrationModel("partial-migration", rng=1), 2)


def draws(model):
    """One from each source of chance."""
    shuffles = (tuple(agents.shuffle().get("unique_id")) for agents in (model.agents, model.agents_by_type[Animal]))
    return model.rng.random(), model.random.random(), *shuffles, tuple(roll_call(stepped(model, 1)))


def test_reseeding_a_copy_changes_every_source_of_chance(model):
    twins = [copy.deepcopy(model) for _ in range(4)]
    for twin, seed in zip(twins, (0, 1, 2, 2), strict=True):
        twin.reset_rng(seed)
    for first, second, third, again in zip(*map(draws, twins), strict=True):
        assert len({first, second, third}) == 3 and third == again


@pytest.mark.parametrize("later_seed", [None, 9])
def test_reseeding_without_a_seed_starts_again_from_the_last_one(later_seed):
    used, fresh = (MigrationModel("partial-migration", rng=1) for _ in range(2))
    if later_seed:
        for each in (used, fresh):
            each.reset_rng(later_seed)
    for _ in range(2):
        used.rng.random(), used.agents.shuffle()
        used.reset_rng()
    assert draws(used) == draws(fresh)


@pytest.mark.parametrize("which", [lambda model: model.agents, lambda model: model.agents_by_type[Animal]])
@pytest.mark.parametrize(
    "visit",
    [
        lambda agents, act: agents.do(act),
        lambda agents, act: agents.shuffle_do(act),
        lambda agents, act: agents.map(act),
        lambda agents, act: [act(agent) for agent in agents],
    ],
    ids=["do", "shuffle_do", "map", "for"],
)
def test_an_animal_removed_before_its_turn_is_skipped(model, which, visit):
    held, visited = list(model.agents), []

    def kill_all_the_others(animal):
        visited.append(animal)
        for other in held:
            if other is not animal:
                other.remove()

    visit(which(model), kill_all_the_others)
    assert len(visited) == model.total == 1


def test_a_method_is_called_by_name_with_its_arguments_and_in_mesas_order(model):
    twin, ours, theirs = copy.deepcopy(model), [], []
    model.agents.shuffle_do(lambda animal, into: into.append(animal.unique_id), into=ours)
    copy.copy(twin.agents).shuffle_do(lambda animal, into: into.append(animal.unique_id), theirs)
    assert ours == theirs != sorted(ours)
    assert model.agents.map("__getattribute__", "age") == model.agents.get("age")


@pytest.mark.parametrize("duplicate", [lambda kept: kept, copy.deepcopy, lambda kept: pickle.loads(pickle.dumps(kept))])
def test_the_sets_by_type_are_live_and_outlast_their_agents(model, duplicate):
    model, by_type, animals = duplicate((model, model.agents_by_type, model.agents_by_type[Animal]))
    ranger = Ranger(model)
    stepped(model, 3)
    assert list(animals) == [agent for agent in model.agents if agent is not ranger] and len(animals) == model.total
    assert list(by_type[Ranger]) == [ranger]
    model.remove_all_agents()
    assert len(model.agents_by_type[Ranger]) == len(animals) == 0


@pytest.mark.parametrize("bases", [(Animal, CellAgent), (CellAgent, Animal)])
def test_the_dead_leave_their_cells(model, bases):
    grid = OrthogonalMooreGrid((3, 3), random=model.random)
    birds = list(type("Bird", bases, {}).create_agents(model, 60))
    for bird in birds:
        bird.cell = grid.all_cells.select_random_cell()
    birds[0].remove()
    model.step()
    assert set(grid.agents) == {bird for bird in birds if bird.alive}
    assert 0 < len(grid.agents) < 59


def test_every_death_calls_remove_once_and_it_may_act_on_the_model(model):
    calls = []

    class Paired(Animal):
        def remove(self):
            calls.append(self)
            super().remove()
            Animal(self.model)
            if self.mate.alive:
                self.mate.remove()

    birds = list(Paired.create_agents(model, 60))
    for one, other in zip(birds, reversed(birds), strict=True):
        one.mate = other
    stepped(model, 2)
    assert len(calls) == len(set(calls)) > 0 and set(calls) == {bird for bird in birds if not bird.alive}
    assert all(bird.alive == bird.mate.alive for bird in birds)
    assert model.agents.groupby("strategy").count() == {"resident": model.residents, "migrant": model.migrants}


def test_remove_cannot_undo_a_death_or_change_the_dead(model):
    class Stubborn(Animal):
        def remove(self):
            with pytest.raises(abm.InputError, match="died in this season"):
                self.strategy = "migrant"

    plain = copy.deepcopy(model)
    Animal.create_agents(plain, 60)
    Stubborn.create_agents(model, 60)
    assert roll_call(stepped(model, 2)) == roll_call(stepped(plain, 2))
    assert len(model.agents_by_type[Stubborn]) < 60


def test_a_model_that_extends_deregister_agent_hears_of_animals_that_nobody_looked_at():
    class Mourning(MigrationModel):
        deaths = 0

        def deregister_agent(self, agent):
            self.deaths += 1
            super().deregister_agent(agent)

    model = Mourning("partial-migration", rng=1)
    model.breed()
    before, deaths = model.total, model.deaths
    model.autumn()
    model.overwinter()
    assert model.deaths - deaths == before - model.total > 0


@with_signals
def test_signals_account_for_every_arrival_and_departure(model):
    from mesa.experimental.mesa_signals import ALL, ModelSignals

    twin, heard = copy.deepcopy(model), {signal: [] for signal in ModelSignals}
    at_first = set(twin.agents.get("unique_id"))

    def listen(message):
        (agent,) = message.additional_kwargs["args"]
        heard[message.signal_type].append(agent.unique_id)
        assert (agent in model.agents) == (message.signal_type == ModelSignals.AGENT_ADDED)

    model.observe("agents", ALL, listen)
    for each in (model, twin):
        stepped(each, 2)
        Ranger(each).remove()
        released = Animal(each)
        released.remove()
        released.remove()
    added, removed = heard[ModelSignals.AGENT_ADDED], heard[ModelSignals.AGENT_REMOVED]
    assert len(at_first) + len(added) - len(removed) == model.total
    assert (at_first | set(added)) - set(removed) == set(twin.agents.get("unique_id"))
    assert added[-1] == removed[-1] == released.unique_id


@with_signals
def test_births_are_signalled_though_nobody_looks(model):
    from mesa.experimental.mesa_signals import ALL, ModelSignals

    before, changes = model.total, []

    def listen(message):
        changes.append(1 if message.signal_type == ModelSignals.AGENT_ADDED else -1)

    model.observe("agents", ALL, listen)
    model.breed()
    assert sum(changes) == model.total - before > 0


class Counted(MigrationModel):
    def __init__(self, scenario, rng=None):
        super().__init__(scenario, rng=rng)
        self.datacollector = mesa.DataCollector({"census": lambda model: (model.residents, model.migrants)})

    def step(self):
        super().step()
        self.datacollector.collect(self)


def batch(parameters, **arguments):
    return [row["census"] for row in mesa.batch_run(Counted, parameters, display_progress=False, **arguments)]


@pytest.mark.filterwarnings("ignore:The `iterations` keyword")
def test_a_batch_of_identical_runs_is_refused():
    with pytest.raises(abm.InputError, match="every iteration would repeat the scenario's seed, 3"):
        batch({"scenario": scenario(years=3, seed=3)}, iterations=4)


def test_a_copy_of_the_agents_is_an_ordinary_set():
    model = MigrationModel("partial-migration", rng=1)
    some = model.agents.copy()
    some.remove(next(iter(some)))
    assert len(some) + 1 == len(model.agents) == model.total


def test_the_remedy_for_such_a_batch_gives_each_run_its_seed():
    chosen, seeds = scenario(years=3, seed=3), [1, 2, 3]
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        if "rng" in inspect.signature(mesa.batch_run).parameters:
            ends = batch({"scenario": chosen}, rng=seeds)
        else:
            ends = batch({"scenario": chosen, "rng": seeds})
        batch({"scenario": scenario(years=1)})
        Counted(chosen), Counted(chosen)
    alone = [stepped(MigrationModel(chosen, rng=seed), 3) for seed in seeds]
    assert ends == [(model.residents, model.migrants) for model in alone] and len(set(ends)) == 3
