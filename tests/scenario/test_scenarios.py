"""Scenarios are resolved in full, changed by dotted keys, and refused with the key named."""

import math
import pickle

import numpy as np
import pytest
from expected_warnings import EXPECTED_OF_ANY
from hypothesis import given, settings, strategies as st

import abm
from abm._scenario.toml import parse_setting
from abm._settings.keys import leaves

STEP = {"key": "parameters.d_M", "kind": "step", "year": 5, "to": 0.5}


def changed(preset, *settings):
    """As `--set` does."""
    return abm.load_scenario(preset, dict(map(parse_setting, settings)))


@pytest.mark.parametrize("model", ["taylor-norris", "griswold", "liu"])
def test_the_model_alone_is_a_whole_scenario(model):
    scenario = abm.Scenario.from_dict({"model": model})
    assert (scenario.engine, scenario.years, scenario.replicates, scenario.seed) == ("individuals", 200, 100, None)
    assert scenario["start.size"] == "equilibrium" and scenario["limits.individuals"] == 50_000_000
    assert scenario["inheritance.kind"] == ("one-locus" if model == "griswold" else "maternal")


@pytest.mark.parametrize("preset", abm.presets())
def test_a_resolved_scenario_survives_being_saved(preset, tmp_path):
    scenario = abm.load_scenario(
        preset, {"title": 'a "b" \\ ø\n', "environment.noise.brood.sd": 0.1, "seed": 2**63 - 1}
    )
    (tmp_path / "saved.toml").write_text(scenario.to_toml(), encoding="utf-8")
    assert abm.load_scenario(tmp_path / "saved.toml") == scenario == abm.Scenario.from_dict(scenario.to_dict())
    assert pickle.loads(pickle.dumps(scenario)) == scenario


def test_a_scenario_shares_nothing_with_what_went_in_or_came_out():
    written = {"model": "liu", "parameters": {"resident": {"a": [1.0, 0.5]}}}
    scenario = abm.Scenario.from_dict(written)
    written["parameters"]["resident"]["a"][0] = scenario.to_dict()["parameters"]["resident"]["a"][0] = 9
    scenario["parameters.resident.a"][0] = 9
    assert scenario.replace({"parameters.resident.a.1": 2})["parameters.resident.a"] == [1, 2]
    assert scenario["parameters.resident.a"] == [1, 0.5]


def test_numpy_numbers_and_whole_floats_are_taken():
    scenario = abm.load_scenario("liu", {"years": np.int64(7), "replicates": 1e3, "parameters.migrant.a": np.ones(2)})
    assert (scenario.years, scenario.replicates, scenario["parameters.migrant.a"]) == (7, 1000, [1, 1])


@pytest.mark.parametrize(
    ("setting", "key", "value"),
    [
        ("parameters.migrant.d=-1e-3", "parameters.migrant.d", -0.001),
        ("parameters.migrant.d = -.5", "parameters.migrant.d", -0.5),
        ("parameters.resident.a=[1, 0.5]", "parameters.resident.a", [1, 0.5]),
        ("parameters.resident.a.1=0.2", "parameters.resident.a", [0.9, 0.2]),
        ("parameters.migrant.mu=0.5", "parameters.migrant.c", [0.2, 0.9, 0.6]),
        ("engine=counts", "engine", "counts"),
        ("title=1,5 = x", "title", "1,5 = x"),
        ("record.classes=True", "record.classes", True),
        ('start.add=[{strategy="migrant"}]', "start.add", [{"strategy": "migrant", "count": 1}]),
        ("inheritance.kind=maternal", "start.migrant_share", 0.25),
        ("model=griswold", "parameters.b_M", 1),
    ],
)
def test_a_setting_changes_its_key(setting, key, value):
    assert changed("partial-migration", setting)[key] == value


@pytest.mark.parametrize("axis", ['"parameters.b_M" = [1, 2]', "parameters.b_M = [1, 2]"])
def test_a_sweep_never_undoes_an_override(axis, tmp_path):
    (tmp_path / "swept.toml").write_text(f'model = "griswold"\n[sweep]\n{axis}\npoints = [{{ scale = 2 }}]')
    assert [point["parameters.b_M"] for point in changed(tmp_path / "swept.toml", "parameters.b_M=3").points] == [3]
    with pytest.raises(abm.ScenarioError, match="scale = 3: the sweep sets scale at every point"):
        changed(tmp_path / "swept.toml", "scale=3")


GRISWOLD_REFUSES = [
    ({"Years": 3}, "Years: unknown key. Did you mean 'years'?"),
    ({"parameters.B_m": 1}, "parameters.B_m: unknown key. Did you mean 'b_M'?"),
    ({"start.allele_freq": 1}, "start.allele_freq: unknown key. Did you mean 'allele_frequency'?"),
    ({"start.add": [{"strategy": "migrant", "cuont": 2}]}, "start.add.0.cuont: unknown key. Did you mean 'count'?"),
    ({"stop.above.totl": 1}, "stop.above.totl: unknown key. Did you mean 'total'?"),
    ({"b_M": 1}, "b_M: unknown key here. It belongs under [parameters]"),
    ({"parameters.years": 1}, "parameters.years: unknown key here. It belongs at the top"),
    ({"parameters.resident": {}}, "parameters.resident: unknown key. Choose from: shared"),
    ({"model": "Griswold"}, "model = 'Griswold': Did you mean 'griswold'?"),
    ({"years": 2.5}, "years = 2.5: this should be a whole number."),
    ({"years": True}, "years = True: this should be a whole number."),
    ({"years": "10"}, "years = '10': this should be a whole number, without quotes."),
    ({"years.x": 1}, "years.x: years is a single value"),
    ({"replicates": 0}, "replicates = 0: this should be greater than or equal to 1."),
    ({"seed": -1}, "seed = -1:"),
    ({"scale": 0}, "scale = 0:"),
    ({"scale": "0,5"}, "scale = '0,5': this looks like a decimal comma. Write it with a point: 0.5"),
    ({"inheritance": "maternal"}, "inheritance = 'maternal': this should be a table"),
    ({"parameters.b_M": math.nan}, "parameters.b_M = nan: this should be a finite number."),
    ({"parameters.s_M": 95}, "parameters.s_M = 95: this should be less than or equal to 1."),
    ({"parameters.Q": 2}, "parameters.Q = 2:"),
    ({"inheritance.x": -0.1}, "inheritance.x = -0.1: this should be greater than or equal to 0."),
    ({"inheritance.p": 0.5}, 'inheritance.p = 0.5: one-locus inheritance has no p. Set kind = "maternal".'),
    ({"start.migrant_share": 0.5}, "give start.allele_frequency instead"),
    ({"start.size": 6e7}, "start.size = 60000000: the start, with start.add, has 60,000,000 animals"),
    ({"start.add": [{"strategy": "migrant", "count": 6e7}]}, "the individuals engine holds at most 50,000,000"),
    ({"start.add": [{"strategy": "migrant", "sex": "male"}]}, "start.add.0.sex = 'male': set mating.sexes = 2"),
    (
        {"start.add": [{"strategy": "migrant", "stage": "juvenile"}]},
        "start.add.0.stage = 'juvenile': Choose from: adult",
    ),
    ({"mating.male_share": 0.3}, "need mating.sexes = 2"),
    ({"switching.to_migrant": 1.1}, "switching.to_migrant = 1.1: give a chance from 0 to 1"),
    ({"switching.to_migrant": {"migrant": 0.1}}, "switching.to_migrant.migrant: this rate applies to no such animal"),
    ({"switching.to_migrant": {"male": 0.1}}, "switching.to_migrant.male: rates by sex need mating.sexes = 2"),
    ({"engine": "counts", "record.individuals": True}, "the counts engine has no individuals"),
    ({"inheritance.kind": "polygenic", "start.migrant_share": 0}, "start.migrant_share = 0.0: with polygenic"),
    ({"environment.noise.brood": {"sd": 0.1, "patches": ["away"]}}, "no animal meets brood there. Choose from: home"),
    ({"environment.noise.brood": {"sd": 0.1, "autocorrelation": 1}}, "environment.noise.brood.autocorrelation = 1:"),
    ({"environment.catastrophes.frost.chance": 0.1}, "environment.catastrophes.frost.factor: this key is needed"),
    ({"environment.changes.a": STEP | {"key": "parameters.d_m"}}, "Did you mean 'd_M'?"),
    ({"environment.changes.a": STEP | {"key": "scale"}}, "environment.changes.a.key = 'scale': name a number"),
    ({"environment.changes.a": STEP | {"to": 1.2}}, "environment.changes: in year 5, parameters.d_M = 1.2:"),
    ({"environment.changes.a": STEP | {"until": 9}}, "environment.changes.a.until: this key does not belong to a step"),
    ({"environment.changes.a": STEP | {"kind": "ramp", "until": 5}}, "the ramp must end after its first year"),
    ({"environment.changes.a": STEP | {"year": 10**6}}, "rates can change only until year 100,000"),
    ({"environment.changes": {"a": STEP, "b": STEP}}, "environment.changes.b.key = 'parameters.d_M': it changes twice"),
]
SONGBIRD_REFUSES = [
    ({"parameters.migrant.wintering": "South"}, "parameters.migrant.wintering = 'South': Did you mean 'south'?"),
    ({"parameters.stages": [f"age {age}" for age in range(40_000)]}, "at most 1000 items, not 40000"),
    ({"parameters.year_round": ["south"]}, "add the residents' own patch, 'woodland'"),
    ({"parameters.stages": ["egg", "egg"]}, "parameters.stages = 'egg': use each name once"),
    ({"parameters.stages": ["egg", "migrant"]}, "this word already labels rates"),
    ({"parameters.stages": ["fledgling", "adult", *(f"s{n}" for n in range(199))]}, "and the limit is 2000"),
    ({"parameters.brood": {"resident": 1}}, "parameters.brood: no value applies to an animal that is migrant"),
    ({"parameters.brood": {"resident": 1, "adult": 2}}, "could fit more than one of resident, adult"),
    ({"parameters.brood": {"fledgling": 1, "adult": 2}}, "parameters.brood.fledgling: this rate applies to no such"),
    ({"parameters.brood": {"Adult": 1}}, "parameters.brood.Adult: unknown key. Did you mean 'adult'?"),
    ({"parameters.brood.resident.form": "ricker"}, 'the Ricker curve is "exponential"'),
    ({"parameters.brood.resident.b": -1}, "parameters.brood.resident.b = -1.0: give a number from 0 up"),
    ({"parameters.brood.resident.theta": 0}, "parameters.brood.resident.theta = 0:"),
    ({"parameters.spring_survival": 92}, "parameters.spring_survival = 92: give a chance from 0 to 1"),
    ({"parameters.patches": ["woodland", "south", "x"], "parameters.dispersal": 0.1}, "parameters.dispersal_to: say"),
    ({"parameters.migrant.breeding": "south", "switching.to_resident": 0.1}, "so nobody can switch"),
]


@pytest.mark.parametrize(
    ("preset", "overrides", "message"),
    [*(("griswold-breeding", *case) for case in GRISWOLD_REFUSES), *(("songbird", *case) for case in SONGBIRD_REFUSES)],
)
def test_bad_input_is_refused_with_its_key_and_a_remedy(preset, overrides, message):
    with pytest.raises(abm.ScenarioError) as refusal:
        abm.load_scenario(preset, overrides)
    assert message in str(refusal.value)


def test_an_equilibrium_too_large_for_the_engine_is_refused_before_any_work(tmp_path):
    with pytest.raises(abm.ScenarioError, match=r"start\.size = 'equilibrium'.*holds at most 50,000,000\. Lower the"):
        abm.simulate({"model": "griswold", "scale": 10_000}, out=tmp_path / "run", workers=1)
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("preset", "overrides", "message"),
    [
        ("songbird", {"parameters.winter_survival.resident.adult.b": 3e-4}, "resident.adult rises with density"),
        ("ungulate", {"parameters.brood.summer_valley.old.b": -3e-4}, "summer_valley.old rises with density"),
        ("griswold-breeding", {"scale": 0.09}, "so crowded that the first year's brood is cut to 0 for some"),
    ],
)
def test_a_likely_slip_gets_a_warning(preset, overrides, message):
    with pytest.warns(UserWarning, match=message):
        abm.simulate(abm.load_scenario(preset, overrides | {"years": 1, "replicates": 1}), workers=1)


EVERYTHING = {
    "seed": 1,
    "switching.to_migrant": 0.1,
    "environment.noise.brood.sd": 0.1,
    "environment.catastrophes.frost": {"chance": 0.1, "factor": 0.5},
    "environment.changes.a": {"key": "carry_over.migrant", "kind": "ramp", "until": 2, "to": 1e-4},
    "stop.above.total": 1e6,
}
FULL = [abm.load_scenario(preset, EVERYTHING) for preset in ("liu", "griswold-breeding", "taylor-norris", "ungulate")]


@pytest.mark.parametrize("value", [math.nan, math.inf, -math.inf, "0,5", True, [], {"x": 1}])
def test_every_number_refuses_what_is_not_one_and_names_its_key(value):
    for scenario in FULL:
        for key in (key for key, old in leaves(scenario.to_dict()) if type(old) in (int, float)):
            with pytest.raises(abm.ScenarioError, match=key):
                scenario.replace({key: value})


WORDS = st.sampled_from(["", "home", "migrant", "default", "form", "linear", "a", "custom", "kind", "0", "a.b"])
ANYTHING = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers(-2, 3) | st.just(10**400) | WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=3),
    max_leaves=4,
)


@EXPECTED_OF_ANY
@pytest.mark.parametrize("examples", [300, pytest.param(5000, marks=pytest.mark.long)])
def test_anything_at_any_key_is_refused_or_gives_a_scenario_that_can_be_saved(examples):
    @settings(max_examples=examples)
    @given(st.sampled_from(FULL), ANYTHING, st.data())
    def check(scenario, value, data):
        parts = data.draw(st.sampled_from([key for key, _ in leaves(scenario.to_dict())])).split(".")
        key = ".".join([*parts, data.draw(WORDS)][: data.draw(st.integers(1, len(parts) + 1))])
        try:
            accepted = scenario.replace({key: value})
        except abm.ScenarioError:
            return
        assert abm.Scenario.from_dict(accepted.to_dict()).to_toml() == accepted.to_toml()

    check()
