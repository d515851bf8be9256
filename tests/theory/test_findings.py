"""Conclusions hold with the start, weather, switching, mutation, dominance, sex and stop rules taken together."""

import json

import pytest
from chance import assert_mean
from small_runs import command, saved
from two_patches import by_strategy, crowded, griswold, logistic, run, species, three_stages

import abm

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore:.*rises with density")

MATERNAL = {"inheritance.kind": "maternal"}
BIASED = MATERNAL | {"mating": {"sexes": 2, "migration": {"male": 0.5}}, "start.size": 1000}


def conclusions(scenario):
    prediction, found = abm.predict(scenario), abm.persistence(scenario, quick=True)
    return prediction.outcome, prediction.strategies_coexist, found.kind, found.statement


def test_catastrophes_end_a_population_that_calm_years_would_keep():
    drought = {"environment.catastrophes.drought": {"chance": 0.2, "factor": 0.4}}
    calm = species(crowded(1.0, 1e-4), 0.55, MATERNAL | {"inheritance.p": 0.9, "inheritance.q": 0.9, "years": 500})
    assert conclusions(calm)[:3] == ("partial", True, "maintained")
    *found, said = conclusions(calm.replace(drought))
    assert found == ["extinct", False, "transient"]
    assert "dies out under this weather" in said
    assert set(run(calm, drought).outcomes["status"]) == {"extinct"}


def test_weather_turns_which_strategy_mutation_keeps_rare():
    hard = {"chance": 0.2, "factor": 0.3, "patches": ["home"]}
    keys = {"inheritance.mutation": 1e-6, "environment.catastrophes.hard": hard, "start.size": 10_000}
    scenario = species(crowded(2.0, 1e-4), by_strategy(0.6, 0.55), keys)
    assert "residents are mostly too few to see" in conclusions(scenario)[3]
    assert run(scenario, {"years": 500}).outcomes["migrant_share"].mean() > 0.999


def test_a_little_noise_leaves_what_switching_maintains():
    keys = {"parameters.d_M": 0.55, "switching.to_migrant": 0.1, "environment.noise.brood.sd": 0.01}
    *found, said = conclusions(griswold(keys))
    assert found == ["resident", True, "maintained"]
    assert "by switching" in said and "about 15% migrants" in said


def test_weather_brings_no_allele_that_the_start_lacks():
    scenario = griswold({"environment.noise.brood.sd": 0.1, "start.allele_frequency": 0})
    assert conclusions(scenario)[:3] == ("partial", False, "absent")


def test_a_recessive_allele_is_protected_under_weather_too():
    winter = by_strategy(logistic(0.5, -1e-6), logistic(0.25, -1e-6))
    keys = {"inheritance.h": 0, "environment.noise.brood.sd": 0.4, "start": {"size": 10**5, "allele_frequency": 0.1}}
    assert conclusions(species(crowded(2.0, 1e-5), winter, keys))[:3] == ("partial", True, "protected")


def test_under_an_allee_effect_the_start_decides_whether_anybody_is_left():
    winter = by_strategy(logistic(-0.5, 1e-3), logistic(-0.8, 1e-3))
    many = species(crowded(1.5, 5e-4), winter, {"start.size": 3000}, summer_survival=0.8)
    few = many.replace({"start.size": 30})
    assert abm.predict(many).equilibrium["breeding"]["total"] == pytest.approx(9995, abs=1)
    assert abm.predict(many).equilibria["resident_only"]["breeding"]["total"] == pytest.approx(9995, abs=1)
    assert abm.predict(many).outcome == abm.predict(few).outcome == "bistable"
    assert "only residents are left" in conclusions(many)[3]
    assert "whole population dies out" in conclusions(few)[3]


@pytest.mark.parametrize("weather", [{}, {"environment.noise.brood.sd": 0.05}], ids=["calm", "noisy"])
def test_an_allele_that_cannot_invade_but_stays_when_common_is_not_excluded(weather):
    keys = {"inheritance.h": 0, "mating.sexes": 2, "switching": {"to_migrant": 0.006452, "to_resident": 0.0767}}
    scenario = three_stages(
        (crowded(19800, 8.621e-4), crowded(22180, 7.797e-4)),
        (0.002687, 0.6536),
        ((-1.356, 0.4107, 0.218), (-1.471, 0.2956, 0.1029)),
        (-9.441e-6, -9.684e-6),
        0.8996,
        0.473,
        keys | weather,
    )
    common, rare = (scenario.replace({"start": {"size": 3000, "allele_frequency": p}}) for p in (0.8, 0.01))
    assert conclusions(common)[:3] == ("bistable", True, "maintained")
    assert "persists once it is common" in abm.predict(rare).notes["outcome"]
    assert abm.predict(common).equilibrium["breeding"]["allele_frequency"] == pytest.approx(0.406, abs=1e-3)
    assert abm.predict(rare).equilibrium["breeding"]["allele_frequency"] == 0
    assert "too few to see" in conclusions(rare)[3]


@pytest.mark.parametrize("engine", ["counts", "individuals"])
def test_resident_sons_of_migrant_mothers_do_not_keep_the_resident_line(engine):
    scenario = species(crowded(2.0, 1e-3), by_strategy(0.5, 0.6), BIASED)
    *found, said = conclusions(scenario)
    assert found == ["migrant", True, "maintained"]
    assert "sons that do not follow their mothers" in said and "comes back" not in said
    assert abm.predict(scenario).resident_invasion_rate == pytest.approx(0.5 / 0.6)
    results = run(scenario, {"engine": engine, "years": 120, "replicates": 20})
    assert results.outcomes["resident_allele_lost"].notna().all()
    assert (results.outcomes["residents"] > 0).all()
    assert results.probabilities(allele="migrant").set_index("event")["probability"]["fixation"] == 1


def test_the_mesa_model_stops_when_the_line_is_lost():
    keys = BIASED | {"engine": "individuals", "stop.lost": "either", "replicates": 1}
    scenario = species(crowded(2.0, 1e-3), by_strategy(0.5, 0.6), keys)
    model = abm.MigrationModel(scenario)
    model.run_model()
    assert model.residents > 0
    assert model.year == run(scenario).outcomes["resident_allele_lost"][0] < 200


def test_young_that_cannot_last_the_year_bring_no_type_back():
    scenario = abm.load_scenario("taylor-norris", {"inheritance.q": 0.9})
    assert "comes back" not in abm.persistence(scenario, quick=True).statement
    assert abm.predict(scenario).resident_invasion_rate > 1
    assert (
        "migratory type comes back" in abm.persistence(scenario.replace({"inheritance.p": 0.9}), quick=True).statement
    )


def test_a_change_that_ends_switching_ends_what_it_maintained():
    end = {"key": "switching.to_migrant", "kind": "step", "year": 300, "to": 0}
    scenario = abm.load_scenario("taylor-norris", {"parameters.S": 0.4, "switching.to_migrant": 0.1})
    assert conclusions(scenario)[:3] == ("partial", True, "maintained")
    *found, said = conclusions(scenario.replace({"environment.changes.end": end}))
    assert found == ["resident", False, "transient"]
    assert "from year 300 on, after the run has ended" in said


def test_mutation_gets_no_credit_for_what_development_maintains():
    said = abm.persistence(
        abm.load_scenario("partial-migration", {"inheritance.x": 0.4, "inheritance.mutation": 1e-6}), quick=True
    )
    assert "maintained by development" in said.statement


def test_a_lone_mutant_is_not_safe_from_drift():
    mutant = {"allele_frequency": 0, "add": [{"strategy": "migrant"}]}
    assert "drift is no threat" in abm.persistence(griswold()).statement
    assert "chance may remove a type before" in abm.persistence(griswold({"start": mutant})).statement


def test_a_lone_resident_without_a_mate_is_not_protected():
    keys = {"parameters": {"S": 0.9808, "delta": 1.146, "b_R": 2.105}, "scale": 0.01756, "start": {}}
    keys |= {"inheritance": {"kind": "one-locus", "h": 0.168}, "mating": {"sexes": 2, "male_share": 0.4681}}
    scenario = abm.load_scenario("taylor-norris", keys)
    assert run(scenario, {"years": 0}).outcomes["residents"][0] == 1
    assert conclusions(scenario)[:3] == ("partial", False, "transient")


def test_a_stop_rule_that_comes_first_is_named():
    declining = griswold({"parameters.b_R": 0.1, "parameters.b_M": 0.1, "start.size": 100, "stop.below.total": 10})
    year = run(declining, {"engine": "deterministic"}).outcomes["last_year"][0]
    assert f"meets a stop rule in year {year}." in abm.persistence(declining).statement


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        (
            {"parameters.brood": 2.0, "parameters.winter_survival.resident": crowded(0.5, 1e-3)},
            "grows without bound",
        ),
        ({"inheritance": {"kind": "polygenic"}, "environment.noise.brood.sd": 0.2}, "many loci through weather"),
        ({"inheritance": {"kind": "polygenic", "loci": 1}}, "further than"),
    ],
)
def test_where_theory_cannot_tell_it_says_neither_yes_nor_no(keys, reason, tmp_path):
    scenario = species(crowded(2.0, 1e-3), by_strategy(0.5, 0.6), {"start.size": 500, "engine": "individuals"} | keys)
    found = abm.predict(scenario).to_dict()
    assert found["strategies_coexist"] is None
    assert reason in found["notes"]["strategies_coexist"]
    assert json.loads(json.dumps(found, allow_nan=False)) == found


def test_an_allele_frequency_beyond_what_the_loci_allow_is_missing_and_not_clipped():
    keys = {"engine": "deterministic", "inheritance": {"kind": "polygenic", "loci": 1}, "start.size": 500}
    census = run(species(crowded(2.0, 1e-3), by_strategy(0.3, 0.9), keys), {"years": 40}).census
    assert census["allele_frequency"].isna().any()
    assert census["allele_frequency"].dropna().between(0.5, 1, "left").all()


def test_a_recessive_allele_has_a_threshold():
    found = abm.threshold(griswold({"inheritance.h": 0}), "parameters.d_M", 0.4, 1)
    assert found == pytest.approx(0.6162, abs=2e-3)  # that of h = 0.01
    outcomes = [abm.predict(griswold({"inheritance.h": 0, "parameters.d_M": found + d})).outcome for d in (-1e-3, 1e-3)]
    assert outcomes == ["resident", "partial"]


def test_a_threshold_of_a_key_that_a_change_replaces_is_refused_by_name(tmp_path):
    series = {"key": "parameters.S", "kind": "series", "after": "last", "values": [0.6, 0.7]}
    path = saved(abm.load_scenario("taylor-norris", {"environment.changes.journey": series}), tmp_path)
    refused = command("theory", path, "--threshold", "parameters.S", 0.1, 1)
    assert refused.exit_code == 2
    assert "environment.changes.journey" in refused.stderr


def test_the_threshold_of_a_swept_key_is_printed():
    sweep = "sweep.parameters.S=[0.4, 0.9]"
    printed = command("theory", "taylor-norris", "--set", sweep, "--threshold", "parameters.S", 0.1, 1).stdout
    assert "0.5191" in printed and "0.804812" in printed


def test_a_recessive_mutant_has_a_chance_that_the_branching_process_cannot_give():
    mutant = {"allele_frequency": 0, "add": [{"strategy": "resident"}]}
    scenario = species(crowded(2.0, 2e-3), by_strategy(0.5, 0.65), {"inheritance.h": 0, "start": mutant})
    prediction = abm.predict(scenario)
    assert prediction.establishment["resident"] is None
    assert "abm.persistence" in prediction.notes["establishment.resident"]
    ends = run(scenario, {"years": 2000, "replicates": 4000, "stop.lost": "either", "record.outcomes_only": True})
    assert_mean(ends.outcomes["allele_frequency"] == 1, abm.persistence(scenario).migrant_fixation)
    assert abm.compare(ends).table.query("check != 'a census ahead'")["predicted"].isna().all()
