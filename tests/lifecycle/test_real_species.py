"""Routes, weights, covariates, genotypes and matings together, against the manual's rules and the published elk."""

from collections import Counter

import numpy as np
import pytest
from by_hand import Animal, ByHand
from chance import assert_mean, assert_same_moments
from expected_warnings import EXPECTED_OF_ANY
from matplotlib.figure import Figure
from ordinary import ordinary
from populations import ENGINES, STOCHASTIC, census, run

import abm
from abm._scenario.scenario import as_experiment

TRAITS = ["genotype", "strategy", "sex", "stage", "patch"]
SNOW = {"snow": {"values": [0.5, -1.0, 2.0], "after": "repeat"}, "fish": {"values": [1.0, -2.0], "after": "last"}}
# The seabird, with every other feature that it can take.
EVERYTHING = {
    "first_year": 2001,
    "environment.covariates": SNOW,
    "parameters.brood.summer_north.effects": {"snow": 0.4, "fish": 0.3},
    "parameters.summer_survival.chick": {
        "form": "linear",
        "a": 0.95,
        "b": 2e-4,
        "weights": {"chick": {"female": 2, "male": 1}, "adult": {"born_south": 0.3}},
    },
    "parameters.winter_survival.chick": {
        "AA": 0.5,
        "default": {"form": "constant", "a": 0.6, "effects": {"snow": -0.3}},
    },
    "parameters.migrant.wintering": {"immature": {"ocean": 0.7, "south": 0.3}, "default": "ocean"},
    "parameters.spring_survival": {"third_year": 0.8, "default": 0.95},
    "parameters.advance": {"immature": {"summer_ocean": 0.4, "default": 0.6}},
    "parameters.dispersal": 0.1,
    "parameters.strays": "die",
    "parameters.resident.wintering": {"summer_south": "south", "default": "north"},
    "parameters.resident.breeding": {"winter_south": "south", "default": "north"},
    "parameters.dispersal_to": {"north": "south", "south": "ocean", "ocean": "ocean"},
    "inheritance.chances": {"aa": 0.1, "Aa": {"female": 0.7, "male": 0.4}, "AA": 0.9},
    "mating.success": {"resident": {"Aa": 0.5, "default": 0.2}},
    "switching": {"to_migrant": 0.05, "to_resident": {"adult": 0.1}, "season": "spring"},
    "carry_over.migrant": 1e-4,
}


def assert_follows_the_manual(scenario, years=4):
    calm = {"engine": "deterministic", "years": years, "record": {"classes": True}, "stop": {}}
    scenario = scenario.replace(calm | {f"environment.{name}": {} for name in ("noise", "catastrophes", "changes")})
    table = abm.simulate(scenario, workers=1).classes.query("count > 0").astype(object)
    table = table.where(table.notna(), None)
    traits = TRAITS + ["birthplace"] * ("birthplace" in table)
    hand, animals = ByHand(scenario.to_dict()), Counter()
    for row in table.query("year == 0 and season == 'breeding'").itertuples():
        animals[Animal(*(getattr(row, trait, None) for trait in [*TRAITS, "birthplace"]))] += row.count
    for tick in range(1, 2 * years + 1):
        animals = (hand.to_winter if tick % 2 else hand.to_breeding)(animals)
        expected, season = Counter(), ("breeding", "winter")[tick % 2]
        for animal, number in animals.items():
            if animal.strategy == "migrant" or animal.patch in scenario["parameters.year_round"]:
                expected[animal[: len(traits)]] += number
        rows = table[(table["year"] == tick // 2) & (table["season"] == season)]
        found = dict(zip(map(tuple, rows[traits].to_numpy()), rows["count"], strict=True))
        for key in found.keys() | expected.keys():
            assert found.get(key, 0) == pytest.approx(expected[key], rel=1e-9, abs=1e-9), (tick, key)


@pytest.mark.parametrize(
    ("preset", "changes"),
    [
        ("elk", {}),
        ("elk", {"inheritance.q": 0.7}),
        ("sea-trout", {}),
        ("seabird", {}),
        ("seabird", EVERYTHING),
        ("seabird", EVERYTHING | {"parameters.strays": "travel"}),
    ],
)
def test_the_presets_follow_the_manual(preset, changes):
    assert_follows_the_manual(abm.load_scenario(preset, changes))


def with_something_new(numbers):
    for written in (ordinary(number, decision=False) for number in numbers):
        is_new = "born_" in str(written) or any(
            word in str(written) for word in ("rest", "weights", "snow", "brood_", "season")
        )
        if is_new and written["model"] == "custom" and written["inheritance"]["kind"] != "polygenic":
            written["start"].setdefault("size", 500)  # an equilibrium start has had a winter, which may carry over
            yield abm.Scenario.from_dict(written)


@pytest.mark.parametrize("numbers", [range(50), pytest.param(range(50, 1000), marks=pytest.mark.long)])
@EXPECTED_OF_ANY
def test_ordinary_scenarios_follow_the_manual(numbers):
    scenarios = list(with_something_new(numbers))
    assert len(scenarios) > len(numbers) / 5
    for scenario in scenarios:
        assert_follows_the_manual(scenario, years=3)


def test_the_stochastic_engines_agree_with_everything_at_once():
    scenario = abm.load_scenario("seabird", EVERYTHING | {"years": 6, "seed": 1, "scale": 0.2, "start.size": 400})
    scenario = scenario.replace({"environment.noise.brood.sd": 0.3, "record": {"outcomes_only": True}})
    ends = [run(scenario, engine, 3000, seed=seed).outcomes for seed, engine in enumerate(STOCHASTIC)]
    for name in ("residents", "migrants", "allele_frequency"):
        assert_same_moments(*(each[name] for each in ends))


def test_the_elk_settle_where_the_published_model_does():
    winter = abm.predict("elk").equilibrium["winter"]
    assert (winter["migrants"], winter["residents"]) == pytest.approx((2115.737, 3086.020), abs=5e-4)
    results = run(abm.load_scenario("elk"), "deterministic", record={"classes": True})
    by_stage = (
        results.classes.query("year == 199 and season == 'winter'").groupby("stage", observed=True)["count"].sum()
    )
    assert (by_stage["calf"], by_stage["yearling"] + by_stage["cow"]) == pytest.approx((1928.29, 3273.47), abs=0.01)
    one_route = abm.load_scenario("elk", {"parameters.migrant.wintering.n2": 1.0})
    assert abm.predict(one_route).equilibrium["winter"]["migrants"] == pytest.approx(1974.20, abs=0.005)


@pytest.mark.parametrize("engine", STOCHASTIC)
@pytest.mark.parametrize("preset", ["elk", "sea-trout", "seabird"])
def test_the_presets_agree_with_their_prediction(preset, engine, monkeypatch):
    replicates, years = (1000, 60) if engine == "counts" else (100, 10)
    monkeypatch.setattr("abm._runs.job.SAMPLED_REPLICATES", replicates)  # so that all of them are looked ahead from
    assert abm.compare(run(abm.load_scenario(preset, {"seed": 1, "years": years}), engine, replicates)).agrees


def test_only_the_classes_that_can_be_reached_are_made():
    cycle = as_experiment("seabird").stated.cycle
    classes, ocean = cycle.tables.classes, cycle.patches.index("ocean")
    residents = classes[classes["strategy"] == 0]
    assert (residents["patch"] == residents["birthplace"]).all() and ocean not in classes["birthplace"]

    # Every mix of traits would be 3 × 2 × 2 × 12 × 8 × 7 = 8,064 classes.
    colonies, stages = [f"c{n}" for n in range(7)], [f"age{n}" for n in range(12)]
    home = {f"born_{colony}": colony for colony in colonies}
    parameters = {"patches": [*colonies, "sea"], "stages": stages, "breeding_stages": ["age11"], "brood": 0.4}
    parameters |= {"resident": {"breeding": home, "wintering": home}, "winter_survival": 0.9}
    parameters |= {"migrant": {"breeding": {"age11": home, "default": "sea"}, "wintering": "sea"}}
    many = {"model": "custom", "parameters": parameters, "mating": {"sexes": 2}, "start": {"size": 7000}, "years": 2}
    assert len(as_experiment(many).stated.cycle.tables.classes) == 6 * 7 * (12 + 12 + 2)
    model = abm.MigrationModel(many, rng=1)
    with pytest.raises(abm.InputError, match="only those that its routes lead to"):
        model.animals["patch"] = "c0"
    model.run_model()
    assert model.total == run(abm.Scenario.from_dict(many), "individuals", 1, seed=1).outcomes["total"].item()


@pytest.mark.parametrize("engine", ENGINES)
def test_the_numbers_on_each_patch_add_up_to_the_census(engine, tmp_path):
    changes = {"engine": engine, "years": 3, "replicates": 2, "seed": 1, "record.classes": True}
    results = abm.simulate(abm.load_scenario("seabird", EVERYTHING | changes), out=tmp_path, workers=1)
    when, numbers = ["replicate", "year", "season"], ["residents", "migrants", "total", "strays"]
    patches = abm.load_results(tmp_path).patches
    assert np.allclose(patches.groupby(when, observed=True)[numbers].sum(), results.census[numbers])
    by_class = results.classes.groupby([*when, "patch"], observed=True)["count"].sum()
    assert np.allclose(patches.set_index([*when, "patch"])["total"][by_class.index], by_class)
    assert patches["strays"].any() and tmp_path / "csv" / "patches.csv" in results.export(tmp_path / "csv")


def test_the_plot_of_patches_shows_their_means_beside_the_deterministic_course():
    scenario = abm.load_scenario("elk", {"years": 4, "seed": 1})
    results, exact = run(scenario, "counts", 20), run(scenario, "deterministic")
    ax = abm.plots.patches(results, "migrants", season="winter", ax=Figure().subplots())
    expected = [
        each.read("patches", season="winter").query(f"patch == '{patch}'").groupby("year")["migrants"].mean()
        for patch in ("n2", "n3")
        for each in (results, exact)
    ]
    assert np.allclose([line.get_ydata() for line in ax.lines], expected)
    assert [text.get_text() for text in ax.get_legend().texts][:2] == ["n2", "n3"]


def test_patches_are_kept_only_on_request():
    with pytest.raises(abm.ResultsError, match=r"record\.patches = true"):
        run(abm.load_scenario("liu", {"years": 1}), "counts", 1).read("patches")


def test_a_genotype_or_birthplace_that_names_a_stage_stays_a_stage():
    stages, survival = ["low", "AA", "born_away", "weights"], [0.1, 0.2, 0.3, 0.4]
    changes = {"parameters.stages": stages, "parameters.breeding_stages": ["AA"], "parameters.summer_survival": 1.0}
    changes |= {"parameters.winter_survival": dict(zip(stages, survival, strict=True)), "parameters.brood": 0.0}
    changes |= {"parameters.patches": ["woodland", "south", "away"], "start": {"size": 1000, "allele_frequency": 1}}
    results = run(
        abm.load_scenario(
            "songbird",
            changes | {"years": 2, "mating": {}, "parameters.autumn_survival": 1.0, "parameters.spring_survival": 1.0},
        ),
        "deterministic",
    )
    assert_mean(census(results, 2)["total"], 1000 * 0.2 * 0.3)
