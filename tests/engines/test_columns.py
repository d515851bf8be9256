"""`model.animals` and `model.agents` are two views of the same animals."""

import copy
import pickle
import weakref

import numpy as np
import pandas as pd
import pytest
from models import CASES, Conditioned, is_migrant, roll_call, scenario, stepped

import abm
from abm import Animal, MigrationModel, Trait

pytestmark = pytest.mark.mesa


class Marked(MigrationModel):
    weight = Trait(1.5)
    ring = Trait(0)
    tagged = Trait(False)
    route = Trait("north", ["north", "south"])
    colony = Trait("unknown")


@pytest.fixture
def model():
    return stepped(Marked("partial-migration", rng=1), 2)


def table(model):
    return pd.DataFrame(dict(model.animals))


def assert_agents_match(model):
    for name in model.animals.keys():  # noqa: SIM118 - columns are not iterated
        assert list(model.animals[name]) == model.agents.get(name), name


@pytest.mark.parametrize("case", CASES)
def test_columns_and_agents_agree_in_every_season_and_looking_changes_nothing(case):
    model, plain = (kind(abm.load_scenario(*CASES[case]), rng=1) for kind in (Marked, MigrationModel))
    for season in 2 * ["breed", "autumn", "overwinter", "spring"]:
        fresh = model.animals[model.animals["ring"] == 0]
        fresh["ring"] = fresh["unique_id"]
        getattr(model, season)(), getattr(plain, season)()
        assert_agents_match(model)
        rings = model.animals["ring"]
        assert ((rings == model.animals["unique_id"]) | ((rings == 0) & (model.animals["age"] == 0))).all()
    assert roll_call(model) == roll_call(plain)


@pytest.mark.parametrize("looked", [False, True])
def test_a_selection_of_a_selection_writes_through(model, looked):
    held = list(model.agents) if looked else []
    before, animals = table(model), model.animals
    chosen = animals[animals["strategy"] == "resident"][::2]
    values = {"strategy": "migrant", "genotype": "AA", "stage": "old", "age": 9, "weight": 2, "tagged": True}
    for name, value in (values | {"route": "south", "colony": "Skomer"}).items():
        chosen[name] = value
        before.loc[before["unique_id"].isin(chosen["unique_id"]), name] = value
    animals["ring"] += 2
    pd.testing.assert_frame_equal(table(model), before.assign(ring=2))
    assert_agents_match(model)
    assert all(animal.ring == 2 for animal in held) and model.migrants == (before["strategy"] == "migrant").sum()


def test_agents_write_to_the_columns_and_the_dead_keep_their_traits(model):
    model.agents.do(lambda animal: setattr(animal, "weight", animal.unique_id / 2))
    added = Animal(model, route="south", weight=3)
    assert (model.animals["weight"][:-1] == model.animals["unique_id"][:-1] / 2).all()
    assert (added.route, added.weight, added.tagged, model.animals["route"][-1]) == ("south", 3, False, "south")
    held = list(model.agents)[:-1]
    held[0].remove()
    model.animals[:5].remove()
    stepped(model, 3)
    assert sum(not each.alive for each in held) > 6 and all(each.weight == each.unique_id / 2 for each in held)
    with pytest.raises(abm.InputError, match="died in year"):
        held[0].weight = 1


def test_one_models_trait_is_an_ordinary_attribute_in_another(model):
    other = Animal(MigrationModel("liu", rng=1))
    assert not hasattr(other, "ring")
    other.ring = "A-1"
    assert other.ring == "A-1"


def test_removal_by_columns_goes_through_each_agents_own_removal(model):
    removed = []

    class Tagged(Animal):
        def remove(self):
            removed.append(self)
            super().remove()

    bird, residents = Tagged(model, strategy="migrant"), model.residents
    model.animals[model.animals["strategy"] == "migrant"].remove()
    assert (removed, model.migrants, len(model.agents), len(model.animals)) == ([bird], 0, residents, residents)


def test_names_behave_as_text(model):
    stages, as_text = model.animals["stage"], np.array(model.agents.get("stage"))
    assert (stages.isin(["old", "juvenile"]) == np.isin(stages, ["old"])).all()
    assert ((stages != "old") == (as_text != "old")).all() and (stages == as_text).all() and (as_text == stages).all()
    model.animals["route"] = np.where(stages == "old", "south", "north")
    model.animals["colony"] = stages
    assert (model.animals["colony"] == stages).all() and not (model.animals["colony"] == "elsewhere").any()
    assert pd.crosstab(table(model)["route"], as_text).loc["south", "young"] == 0


def test_what_is_made_from_a_column_is_an_ordinary_array(model):
    ages = model.animals["age"]
    for made in (ages + 1, ages.copy(), np.zeros_like(ages), np.roll(ages, 1), ages[ages > 1], np.sort(ages)):
        made[0] = 7
    assert isinstance(ages.mean(), float) and np.median(ages) == np.median(ages.tolist())


def test_young_are_not_counted_as_one_for_each_mother():
    class Counting(Marked):
        def on_birth(self, young):
            mothers, self.born = young.mothers, len(young)
            mothers["tagged"] |= True
            with pytest.raises(abm.InputError, match=r'mothers\[first\]\["ring"\] \+= times'):
                young.mothers["ring"] += 1
            _, first, times = np.unique(mothers["unique_id"], return_index=True, return_counts=True)
            mothers[first]["ring"] += times
            self.counted = self.animals["ring"].sum()

    model = stepped(Counting("partial-migration", rng=1), 1)
    assert model.counted == model.born > 300


def write(name, value):
    return lambda animals: animals.__setitem__(name, value)


def one_wrong(name, right, wrong):
    return lambda animals: animals.__setitem__(name, [right] * (len(animals) - 1) + [wrong])


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (one_wrong("ring", 3, 0.5), r"ring = 0.5: give whole numbers.*Trait\(0.0\)"),
        (write("ring", 2**70), "give whole numbers"),
        (write("ring", np.nan), "ring = nan"),
        (write("weight", "heavy"), "weight = 'heavy': give numbers"),
        (write("weight", None), "weight = None"),
        (one_wrong("tagged", 1, 2), "tagged = 2: give True or False"),
        (one_wrong("route", "south", "suoth"), "Did you mean 'south'"),
        (write("colony", 3), "this trait holds names"),
        (one_wrong("strategy", "migrant", "migrants"), "Did you mean 'migrant'"),
        (write("strategy", True), "strategy = True"),
        (write("sex", "male"), "have no sex"),
        (one_wrong("age", 3, -1), "age = -1"),
        (write("weight", [1.0]), "1 values for"),
        (write("unique_id", 1), "cannot be set"),
        (write("wieght", 1), "Did you mean 'weight'"),
        (lambda animals: animals["strategy"] == "Migrant", "Did you mean 'migrant'"),
        (lambda animals: animals["stage"] == ["young", "old"], "use isin"),
        (lambda animals: animals["breeding_value"], "polygenic"),
        (lambda animals: animals["weight"].__setitem__(0, 9.0), "would change no animal"),
        (lambda animals: animals["route"].__setitem__(0, "south"), "would change no animal"),
        (lambda animals: animals[np.ones(3, bool)].remove(), "chooses among 3 animals"),
        (lambda animals: animals[[0, 10**6]].remove(), "give positions below"),
        (lambda animals: animals[animals["weight"]], "True or False for each animal"),
        (lambda animals: animals[[0, 0]].__setitem__("weight", [1, 2]), "more than once"),
        (lambda animals: np.add.at(animals["ring"], [0, 0], 1), "would change no animal"),
        (lambda animals: np.minimum(animals["weight"], 1, out=animals["weight"]), "would change no animal"),
        (lambda animals: animals["weight"].fill(0), "would change no animal"),
        (lambda animals: setattr(animals, "weight", 2.0), r'as in animals\["weight"\]'),
        (lambda animals: setattr(animals[:3], "strategy", "migrant"), "would change no animal"),
        (list, "use model.agents"),
    ],
)
def test_a_mistake_is_named_and_changes_nothing(model, attempt, message):
    before = table(model)
    with pytest.raises(abm.InputError, match=message):
        attempt(model.animals)
    pd.testing.assert_frame_equal(table(model), before)


@pytest.mark.parametrize(
    "use", [lambda a: a["age"], write("age", 5), lambda a: a.remove(), lambda a: a.shift("brood", 1)]
)
@pytest.mark.parametrize(
    "then",
    [
        *(lambda model, season=season: getattr(model, season)() for season in ("breed", "autumn", "step")),
        lambda model: model.animals[3].remove(),
        lambda model: next(iter(model.agents)).remove(),
    ],
)
def test_a_stale_selection_is_refused(model, use, then):
    chosen = model.animals[:20]
    then(model)
    before = table(model)
    with pytest.raises(abm.InputError, match="stale"):
        use(chosen)
    pd.testing.assert_frame_equal(table(model), before)


def test_a_selection_outlasts_the_arrival_or_removal_of_others(model):
    animals = model.animals
    old = animals["stage"] == "old"
    animals[old].remove()
    Animal(model)
    animals[~old]["tagged"] = True
    assert model.animals["tagged"].tolist() == [True] * (~old).sum() + [False]


@pytest.mark.parametrize("duplicate", [lambda model: pickle.loads(pickle.dumps(model)), copy.deepcopy])
def test_a_copy_takes_its_traits_and_waiting_shifts_along(duplicate):
    model = stepped(Conditioned("partial-migration", rng=1), 2)
    model.animals.shift("brood", model.animals["condition"])
    twin = duplicate(model)
    pd.testing.assert_frame_equal(table(stepped(twin, 3)), table(stepped(model, 3)))


def test_traits_and_parents_move_house_with_a_growing_population():
    class Lines(Marked):
        def on_birth(self, young):
            young["ring"] = young.mothers["ring"]

    model = Lines(scenario(scale=200, start__size=5000), rng=1)
    model.animals["ring"] = 7
    assert len(stepped(model, 12).animals) > 2**16 and (model.animals["ring"] == 7).all()


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: type("Mine", (MigrationModel,), {"age": Trait(0)}), "Mine.age: .* Rename the trait"),
        (lambda: type("Mine", (MigrationModel,), {"total": Trait(0)}), "Rename the trait"),
        (lambda: Trait(None), "give a number"),
        (lambda: Trait("east", ["north", "south"]), "one of the categories"),
        (lambda: setattr(Marked(), "weight", 2), r'self.animals\["weight"\]'),
        (lambda: Animal(Marked(), wieght=2), "Did you mean 'weight'"),
    ],
)
def test_a_badly_declared_trait_is_refused(attempt, message):
    with pytest.raises(abm.InputError, match=message):
        attempt()


def test_a_subclass_may_have_an_animals_and_an_observe_of_its_own():
    class Older(MigrationModel):
        def __init__(self, scenario, rng=None):
            super().__init__(scenario, rng=rng)
            self.animals = []

        def observe(self, label):
            self.animals.append(label)

        def step(self):
            super().step()
            self.observe(self.total)

    chosen = scenario(years=3, replicates=1, seed=1)
    totals = abm.simulate(chosen, workers=1, model=Older).read(season="breeding")["total"]
    assert stepped(Older(chosen), 3).animals == totals[1:].tolist()


@pytest.mark.parametrize("hold", ["list", "attribute", "weakly", "look", "remove", "nothing"])
def test_select_is_as_if_every_animal_had_its_object(model, hold):
    """It lends one object to many animals, which no function may be able to tell."""

    def outcome(model):
        kept, weak = [], weakref.WeakSet()
        acts = {
            "list": kept.append,
            "attribute": lambda animal: setattr(animal, "note", animal.unique_id),
            "weakly": weak.add,
            "look": lambda animal: kept.append(animal in model.agents),
            "remove": lambda animal: model.animals[-1].remove() or animal.remove(),
            "nothing": id,
        }

        def is_chosen(animal):
            if animal.unique_id % 7 == 0:
                acts[hold](animal)
            return is_migrant(animal)

        chosen = model.agents.select(is_chosen).get("unique_id")
        notes = model.agents.get("note", handle_missing="default")
        return chosen, notes, list(map(repr, kept)), sorted(map(repr, weak)), roll_call(stepped(model, 1))

    Animal(model, strategy="migrant")
    model.breed()
    met = copy.deepcopy(model)
    len(met.agents)
    assert outcome(model) == outcome(met)
