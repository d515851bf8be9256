"""The Mesa model and its columns, with routes, birthplaces, weights, brood sizes and mating success."""

import copy

import numpy as np
import pytest
from chance import assert_drawn_from, assert_mean
from populations import census, migrants, residents, run, still
from scipy import stats

import abm

SMALL = {"years": 6, "seed": 3, "scale": 0.1, "start.size": 200}


class Parents(abm.MigrationModel):
    def on_birth(self, young):
        self.mothers, self.fathers = (np.array(each["unique_id"]) for each in (young.mothers, young.fathers))


@pytest.mark.parametrize("preset", ["elk", "sea-trout", "seabird"])
def test_a_model_that_changes_nothing_follows_the_plain_replicate(preset):
    scenario = abm.load_scenario(preset, SMALL | {"replicates": 2, "record.classes": True})
    plain, own = (abm.simulate(scenario, workers=1, model=model) for model in (None, Parents))
    for table in ("census", "patches", "classes"):
        assert plain.read(table).equals(own.read(table))
    model = abm.MigrationModel(scenario)
    model.step()
    model = copy.deepcopy(model)
    model.run_model()
    assert model.total == plain.outcomes["total"][0]


@pytest.mark.parametrize("kind", ["one-locus", "maternal", "polygenic"])
def test_fathers_are_drawn_by_their_success(kind):
    males = [make(2, sex="male", stage=stage) for make in (residents, migrants) for stage in ("young", "old")]
    success = {"resident": {"young": 0, "old": 1}, "migrant": {"young": 2, "old": 5}}
    mating = {"sexes": 2, "success": success, "brood_sizes": {"most": 1}}
    settings = {"mating": mating, "inheritance.kind": kind}
    scenario = still(
        residents(8000, sex="female"), *males, settings=settings, stages=["egg", "young", "old"], brood=0.5
    )
    model = Parents(scenario, rng=1)
    sires = model.animals[model.animals["sex"] == "male"]
    weights = np.array([success[who][stage] for who, stage in zip(sires["strategy"], sires["stage"], strict=True)])
    ids = np.array(sires["unique_id"])
    model.breed()
    assert len(set(model.mothers)) == len(model.mothers) == 8000
    sired = (model.fathers[:, None] == ids).sum(axis=0)
    assert not sired[weights == 0].any()
    assert stats.chisquare(sired[weights > 0], 8000 * weights[weights > 0] / weights.sum()).pvalue > 1e-5


@pytest.mark.parametrize(
    ("sizes", "mean", "shift", "expected"),
    [
        ({"most": 4}, 2.5, 0, stats.binom(4, 2.5 / 4)),
        ({"most": 300}, 200, 0, stats.binom(300, 2 / 3)),
        ({"most": 4}, 1.0, np.log(3), stats.binom(4, 0.75)),
        ({"dispersion": 3}, 2, 0, stats.nbinom(3, 0.6)),
        ({"dispersion": 0.2}, 5, 0, stats.nbinom(0.2, 0.2 / 5.2)),
        ({"dispersion": 3}, 1, np.log(2), stats.nbinom(3, 0.6)),
    ],
)
def test_each_mothers_brood_has_its_distribution(sizes, mean, shift, expected):
    model = Parents(still(residents(5000), settings={"mating.brood_sizes": sizes}, brood=mean), rng=1)
    model.animals.shift("brood", shift)
    model.breed()
    assert_drawn_from(np.bincount(model.mothers, minlength=5001)[1:], expected.cdf)


@pytest.mark.parametrize("engine", ["deterministic", "counts", "individuals"])
def test_no_weather_gives_a_mother_more_than_the_most(engine):
    settings = {"mating.brood_sizes": {"most": 1}, "environment.noise.brood.sd": 1.0}
    totals = run(still(residents(50), settings=settings, brood=0.9), engine, 100).outcomes["total"]
    assert totals.max() == 100 and totals.min() < 75


def test_the_young_are_crowded_by_those_that_on_birth_leaves():
    class Thinned(abm.MigrationModel):
        def on_birth(self, young):
            young[1000:].remove()

    crowded = {"juvenile": {"form": "linear", "a": 1.0, "b": 4e-4, "weights": {"juvenile": 1}}, "adult": 0.0}
    scenario = still(residents(100), settings={"replicates": 20}, brood=30.0, summer_survival=crowded)
    assert_mean(abm.simulate(scenario, workers=1, model=Thinned).outcomes["total"], 600, 1000 * 0.6 * 0.4)


def test_a_birthplace_is_a_column_and_a_trait():
    model = abm.MigrationModel(abm.load_scenario("seabird", SMALL))
    animals = model.animals
    assert list(animals["birthplace"]) == [animal.birthplace for animal in model.agents]
    assert (animals["birthplace"] == "north").mean() == pytest.approx(0.6, abs=0.05)
    added = abm.Animal(model, strategy="migrant", birthplace="south")
    young = abm.Animal(model, strategy="migrant", stage="immature")
    assert (added.patch, young.patch) == ("south", "ocean")
    young.birthplace = "south"
    young.strategy = "resident"
    assert young.patch == "south"
    with pytest.raises(abm.InputError, match="A birthplace must be a patch where young are born"):
        added.birthplace = "ocean"
    # Moved by hand to where no route leads, they find their way home.
    animals[animals["strategy"] == "resident"]["patch"] = "ocean"
    model.step()
    home = model.animals[model.animals["strategy"] == "resident"]
    assert len(home) > 50 and list(home["patch"]) == list(home["birthplace"])


def test_without_such_labels_birthplace_is_the_users_own_word():
    model = abm.MigrationModel(still(residents(2)))
    first, second = model.agents
    first.birthplace = (3, 4)
    assert first.birthplace == (3, 4) and not hasattr(second, "birthplace") and "birthplace" not in model.animals


def test_many_loci_crowd_the_young_by_their_evolved_strategy():
    crowded = {"form": "beverton-holt", "a": 1.0, "b": 1e-3, "weights": {"juvenile": {"migrant": 1}}}
    settings = {"inheritance": {"kind": "polygenic"}, "start": {"size": 1000}, "years": 6}
    rates = {"summer_survival": {"juvenile": crowded, "adult": 0.0}, "winter_survival": {"resident": 0.2, "migrant": 1}}
    results = run(still(settings=settings, brood=3.0, **rates), "deterministic")
    born, winter = 3 * census(results, 5)["total"].item(), census(results, 5, "winter").iloc[0]
    assert winter["migrant_share"] > 0.8
    assert winter["total"] == pytest.approx(born / (1 + 1e-3 * born * winter["migrant_share"]))


def test_many_loci_meet_mating_success_in_both_engines():
    settings = {"inheritance": {"kind": "polygenic"}, "mating.success": {"resident": 0.2}, "start": {"size": 4000}}
    scenario = still(settings=settings, brood=1.0, summer_survival={"adult": 0.0})
    # Half of the response to selecting two thirds more of the upper half, since only fathers are selected.
    response = 0.45 * stats.norm.pdf(0) * 0.8 / 0.6 / 2
    assert run(scenario, "deterministic").outcomes["breeding_value_mean"].item() == pytest.approx(response, abs=1e-5)
    assert_mean(run(scenario, "individuals", 40).outcomes["breeding_value_mean"], response)
