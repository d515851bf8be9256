"""Reading [uncertain], and the distributions that its keys are drawn from."""

import math
import pickle
import re
import tomllib
import warnings

import numpy as np
import pytest
from chance import FALSE_ALARM, Z, assert_drawn_from, assert_moments
from herds import deer
from scipy import stats
from small_runs import command, saved, small

import abm

CALF, BROOD = "parameters.winter_survival.migrant.calf", "parameters.brood"
LOGISTIC = {"parameters.winter_survival.resident.calf": {"form": "logistic", "a": 0.0, "b": -1e-4}}
NOISE = {"environment.noise.brood": {"sd": 0.1}}
SPLIT = {"parameters.patches": ["low", "high", "far"], "switching.season": "spring"}


def drawn(uncertain, changes=(), replicates=20_000):
    brief = {"years": 0, "replicates": replicates, "engine": "deterministic", "uncertain": uncertain}
    return abm.simulate(deer(dict(changes) | brief), workers=1).outcomes


@pytest.mark.parametrize(
    ("key", "stated", "changes", "law"),
    [
        (CALF, {"mean": 0.2, "se": 0.1}, {}, stats.beta(3, 12)),
        (BROOD, {"mean": 0.5, "se": 0.25}, {}, stats.lognorm(math.sqrt(math.log(1.25)), 0, 0.5 / math.sqrt(1.25))),
        (BROOD, {"low": 0.4, "high": 0.5}, {}, stats.uniform(0.4, 0.1)),
        (BROOD, {"mean": 1.4, "se": 0.2, "low": 1, "high": 3}, {}, stats.beta(3, 12, 1, 2)),
        ("parameters.winter_survival.resident.calf.a", {"mean": 0.3, "se": 0.5}, LOGISTIC, stats.norm(0.3, 0.5)),
        ("environment.noise.brood.autocorrelation", {"mean": -0.6, "se": 0.2}, NOISE, stats.beta(3, 12, -1, 2)),
    ],
)
def test_each_kind_of_key_has_its_distribution(key, stated, changes, law):
    values = drawn({key: stated}, changes, 4000)[key]
    assert stats.kstest(values, law.cdf).pvalue > FALSE_ALARM
    assert_moments(values, law.mean(), law.var())


def test_a_range_of_whole_numbers_gives_its_ends_their_full_chance():
    ends = drawn({"start.size": {"low": 10, "high": 13}})
    assert ends["start.size"].dtype == np.int64 and ends["total"].eq(ends["start.size"]).all()
    assert_drawn_from(ends["start.size"], stats.randint(10, 14).cdf)


def test_keys_are_drawn_independently_and_do_not_disturb_each_other():
    both = drawn({CALF: {"low": 0, "high": 1}, BROOD: {"low": 0, "high": 1}})
    assert abs(both[CALF].corr(both[BROOD])) < Z / math.sqrt(len(both))
    assert abs(both[CALF].autocorr()) < Z / math.sqrt(len(both))
    assert drawn({BROOD: {"low": 0, "high": 1}}, replicates=50)[BROOD].equals(both[BROOD][:50])


def test_the_central_value_takes_the_place_of_the_stated_one():
    scenario = deer({"uncertain": {CALF: {"mean": 0.4, "se": 0.03}, BROOD: {"low": 0.1, "high": 0.2}}})
    assert (scenario[CALF], scenario[BROOD], scenario[f"uncertain.{CALF}.se"]) == (0.4, 0.15, 0.03)
    with pytest.warns(UserWarning, match="for the central values"):
        prediction = abm.predict(scenario)
    assert prediction.growth_rate == abm.predict(deer({CALF: 0.4, BROOD: 0.15})).growth_rate
    assert "central values" in prediction.notes["uncertain"]


@pytest.mark.parametrize(
    "theory",
    [
        lambda scenario: abm.sensitivity(scenario, "parameters.d_M")["sensitivity"].fillna(0).tolist(),
        lambda scenario: abm.threshold(scenario, "parameters.d_M", 0.4, 1),
        lambda scenario: abm.persistence(scenario, quick=True).statement,
        lambda scenario: abm.stable_strategy(scenario).chance,
    ],
)
def test_all_theory_is_for_the_central_values_and_says_so(theory):
    with pytest.warns(UserWarning, match="for the central values"):
        found = theory(small(uncertain={"parameters.d_M": {"mean": 0.7, "se": 0.1}}))
    assert found == theory(small({"parameters.d_M": 0.7}))


def test_it_is_the_same_however_it_is_written_or_passed_on(tmp_path):
    scenario = deer({"uncertain": {CALF: {"mean": 0.4, "se": 0.03}}, "risk.migrants": 20})
    bare = tomllib.loads(f"[uncertain]\n{CALF} = {{ mean = 0.4, se = 0.03 }}")
    assert scenario == deer(bare | {"risk.migrants": 20}) == pickle.loads(pickle.dumps(scenario))
    assert scenario == deer({f"uncertain.{CALF}.mean": 0.4, f'uncertain."{CALF}".se': 0.03, "risk.migrants": 20})
    assert scenario == abm.load_scenario(path := saved(scenario, tmp_path))
    assert scenario == abm.Scenario.from_dict(tomllib.loads(command("new", path).stdout))
    assert scenario.replace({f"uncertain.{CALF}.mean": 0.3})[CALF] == 0.3
    assert deer()["uncertain"] == deer()["risk"] == deer()["alternatives"] == {}
    assert not {"uncertain", "risk", "alternatives"} & deer().to_dict().keys()


def test_a_distribution_can_be_swept():
    sweep = {f"uncertain.{BROOD}.se": [0, 0.01, 0.02]}
    ends = drawn({BROOD: {"mean": 0.45, "se": 0.01}}, {"sweep": sweep}, 200)
    fixed, narrow, wide = (rows[BROOD].to_numpy() for _, rows in ends.groupby("point"))
    assert (fixed == 0.45).all() and (narrow.argsort() == wide.argsort()).all()
    assert wide.std() / narrow.std() == pytest.approx(2, rel=0.01)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"uncertain": {CALF: {"mean": 0.35, "se": 0.5}}}, r"calf.se = 0.5: no beta .* 0.477 or more. Give a smaller"),
        ({"uncertain": {CALF: {"mean": 1, "se": 0.01}}}, "calf.mean = 1.0: give a mean between 0 and 1"),
        (
            {"uncertain": {CALF: {"mean": 35, "se": 3}}},
            "uncertain, at the central values: .*calf = 35.0: give a chance",
        ),
        ({"uncertain": {CALF: {"low": 0.5, "high": 1.2}}}, "calf.high = 1.2: .* at most 1. Keep the range within"),
        ({"uncertain": {BROOD: {"low": -0.1, "high": 1}}}, "brood.low = -0.1: .* at least 0"),
        ({"uncertain": {BROOD: {"low": 0.5, "high": 0.4}}}, "brood.high = 0.4: give a value above low"),
        ({"uncertain": {BROOD: {"mean": 0, "se": 0.1}}}, "never below 0, so give a mean above 0"),
        ({"uncertain": {BROOD: {"mean": 2, "se": 0.1, "low": 0, "high": 1}}}, "give a mean between 0 and 1"),
        ({"uncertain": {BROOD: {"mean": 0.4, "se": -1}}}, "brood.se = -1: this should be greater than or equal to 0"),
        ({"uncertain": {BROOD: {"mean": 0.4, "sd": 0.1}}}, "brood.sd: unknown key. Did you mean 'se'"),
        ({"uncertain": {BROOD: {"mean": 0.4}}}, r"give \{ mean = 0.35, se = 0.03 \}"),
        ({"uncertain": {BROOD: [0.4, 0.5]}}, r"give \{ mean = 0.35, se = 0.03 \}"),
        ({"uncertain": 3}, "uncertain = 3: give a table"),
        ({"uncertain": {"parameters.broood": {"low": 0, "high": 1}}}, "Did you mean 'brood'"),
        ({"uncertain": {"parameters.winter_survival": {"low": 0, "high": 1}}}, "Name one number, such as .*migrant"),
        ({"uncertain": {"years": {"low": 10, "high": 20}}}, "uncertain.years: .* Sweep it"),
        ({"uncertain": {"mating.sexes": {"low": 1, "high": 2}}}, "which kinds of animal there are. Sweep it"),
        ({"uncertain": {"start.size": {"low": 1.5, "high": 9}}}, "takes whole numbers"),
        (
            {"uncertain": {BROOD: {"low": 0, "high": 1}}, BROOD: 0.5},
            "never be used. Set uncertain.parameters.brood.low",
        ),
        ({"uncertain": {BROOD: {"mean": 1, "se": 1}}, "sweep": {BROOD: [1, 2]}}, "cannot also be drawn. Remove one"),
        ({"uncertain": {"scale": {"mean": 1, "se": 1}}, "sweep": {"equilibrium_size": [9]}}, "cannot also be drawn"),
        ({"sweep": {"uncertain": [{BROOD: {"mean": 1, "se": 1}}], BROOD: [1, 2]}}, "cannot also be drawn"),
        ({"uncertain": {"environment.changes.road.to": {"low": 0, "high": 1}}}, "^uncertain, at .*road.key"),
        ({"uncertain": {BROOD: {"low": 0, "high": 1}}, "years": -1}, "^years = -1"),
        ({"risk": {"migrant": 20}}, "risk.migrant: unknown key. Did you mean 'migrants'"),
        ({"risk": {"migrants": 0}}, "risk.migrants = 0: this should be greater than 0"),
        ({"risk": {"migrant_share": 5}}, "less than or equal to 1"),
        ({"risk": {"allele_frequency": 0.1}}, "maternal inheritance has no alleles"),
    ],
)
def test_errors_name_the_key_and_the_remedy(changes, message):
    with pytest.raises(abm.ScenarioError, match=message):
        deer(changes)


def test_a_table_that_holds_an_uncertain_number_may_not_give_it_another_value():
    scenario = deer({"uncertain": {CALF: {"mean": 0.4, "se": 0.03}}})
    table = "parameters.winter_survival.migrant"
    assert scenario.replace({table: {"calf": 0.4, "default": 0.5}})[f"{table}.default"] == 0.5
    with pytest.raises(abm.ScenarioError, match="never be used"):
        scenario.replace({table: {"calf": 0.1, "default": 0.5}})
    assert scenario.replace({CALF: 0.1, "uncertain": {}})[CALF] == 0.1


@pytest.mark.parametrize(
    ("uncertain", "changes", "reason"),
    [
        ({BROOD: {"mean": 0.45, "se": 0.03}}, {"mating.brood_sizes": {"most": 1}}, "Lower the brood"),
        (
            {"parameters.migrant.breeding.high": {"mean": 0.8, "se": 0.01}},
            SPLIT | {"parameters.migrant.breeding": {"high": 0.8, "far": 0.2}},
            'write "rest"',
        ),
        ({"environment.noise.brood.sd": {"mean": 3, "se": 3}}, NOISE, "less than or equal to 10"),
    ],
)
def test_draws_that_cannot_be_run_are_refused_before_any_work(uncertain, changes, reason, tmp_path):
    with pytest.raises(abm.ScenarioError, match=rf"(?s)replicate \d+ would draw .*{reason}.*give it low and high"):
        abm.simulate(deer(changes | {"uncertain": uncertain, "replicates": 500}), out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_two_draws_that_are_each_possible_may_still_not_go_together():
    keys = [f"parameters.migrant.breeding.{patch}" for patch in ("high", "far")]
    uncertain = {key: {"low": 0.0, "high": 0.6} for key in keys}
    with pytest.raises(abm.ScenarioError, match="must add up to 1") as raised:
        drawn(uncertain, SPLIT | {"parameters.migrant.breeding": {"high": 0, "far": 0, "low": "rest"}}, 500)
    assert sum(map(float, re.findall(r"breeding\.(?:high|far) = ([\d.]+)", str(raised.value)))) > 1


def test_a_slope_whose_sign_may_turn_is_warned_of_once():
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        drawn({"parameters.winter_survival.resident.calf.b": {"mean": -1e-4, "se": 1e-4}}, LOGISTIC, 100)
    assert [bool(re.match("With some of the .* rises with density", str(each.message))) for each in raised] == [True]


def test_a_change_in_year_zero_that_hides_the_draws_is_refused():
    change = {"key": BROOD, "kind": "step", "year": 0, "to": 0.3}
    with pytest.raises(abm.ScenarioError, match=r"uncertain\.parameters\.brood: this can have no effect"):
        deer({"uncertain": {BROOD: {"low": 0, "high": 1}}, "environment.changes.dry": change})
