"""Reading [alternatives], and what they share with their baseline."""

import tomllib

import pytest
from herds import FENCE, deer, step
from pandas.testing import assert_frame_equal
from small_runs import command, saved, small

import abm

TO = "environment.changes.fence.to"
SNOWY = {
    "environment.covariates.snow": {"values": [1.0, -1.0, 0.0], "after": "repeat"},
    "parameters.winter_survival.migrant.calf": {"form": "logistic", "a": -0.6, "effects": {"snow": 0.0}},
}


def test_each_point_of_the_sweep_is_followed_by_its_alternatives():
    named = {"fence": FENCE, "rich": {"parameters.brood": 0.5}}
    scenario = deer({"alternatives": named, "sweep": {"start.size": [100, 200]}, "years": 1, "replicates": 2})
    expected = [(size, name) for size in (100, 200) for name in ("baseline", "fence", "rich")]
    assert [tuple(point[key] for key in scenario.swept_keys) for point in scenario.points] == expected
    assert [point["parameters.brood"] for point in scenario.points] == [0.45, 0.45, 0.5] * 2
    results = abm.simulate(scenario)
    for table in (results.census, results.outcomes, results.summary(), results.probabilities()):
        assert [*table.drop_duplicates("point")[["start.size", "alternative"]].itertuples(index=False)] == expected
    assert abm.predict(scenario).table["alternative"].tolist() == [name for _, name in expected]


@pytest.mark.parametrize("engine", ["counts", "individuals"])
def test_the_baseline_is_the_run_without_alternatives(engine):
    plain = deer({"engine": engine, "years": 15, "replicates": 3, "sweep": {"start.size": [100, 200]}})
    beside = abm.simulate(plain.replace({"alternatives.fence": FENCE})).census.query("alternative == 'baseline'")
    alone = abm.simulate(plain).census
    assert_frame_equal(beside.loc[:, "replicate":].reset_index(drop=True), alone.loc[:, "replicate":])


@pytest.mark.parametrize("engine", ["counts", "individuals", "deterministic"])
@pytest.mark.parametrize(
    ("key", "to", "changes"),
    [
        ("parameters.spring_survival", 0.7, {}),
        ("carry_over.migrant", 1e-3, {}),
        ("switching.to_migrant", 0.3, {"switching": {}}),
        ("parameters.dispersal", 0.3, {}),
        ("inheritance.mutation", 0.2, {}),
        ("mating.migration.male", 0.2, {}),
        ("parameters.winter_survival.migrant.calf.effects.snow", 1.0, SNOWY),
    ],
)
def test_the_history_is_the_same_until_the_change_even_of_a_rule_that_the_baseline_lacks(engine, key, to, changes):
    uncertain = {"parameters.brood": {"mean": 0.45, "se": 0.05}}
    run = {"engine": engine, "years": 14, "replicates": 4, "environment.noise.brood": {"sd": 0.2}}
    scenario = deer(changes | run | {"uncertain": uncertain, "alternatives.later": step(key, to, year=6)})
    results = abm.simulate(scenario)
    before, after = (rows.set_index(["year", "season", "replicate"]) for _, rows in results.census.groupby("point"))
    differs = (before[["residents", "migrants"]] - after[["residents", "migrants"]]).abs().max(axis=1) > 1e-9
    assert 6 <= differs[differs].index.get_level_values("year").min() <= 7
    assert results.outcomes.groupby("replicate")["parameters.brood"].nunique().eq(1).all()


def test_they_are_the_same_however_they_are_written_or_passed_on(tmp_path):
    scenario = deer({"alternatives": {"a fence, 1.5 m": FENCE, "rich": {"parameters.brood": 0.5}}})
    assert scenario == abm.load_scenario(path := saved(scenario, tmp_path))
    assert scenario == abm.Scenario.from_dict(tomllib.loads(command("new", path).stdout))
    bare = deer(tomllib.loads("[alternatives.rich]\nparameters.brood = 0.5"))
    assert bare == deer({"alternatives.rich.parameters.brood": 0.5}) and bare.points[1] == scenario.points[2]
    assert scenario.replace({f"alternatives.a fence, 1.5 m.{TO}": 0.2}).points[1][TO] == 0.2
    assert scenario != deer({"alternatives": dict(reversed(scenario["alternatives"].items()))})


def test_a_series_of_an_alternative_is_saved_as_numbers(tmp_path):
    (tmp_path / "toll.csv").write_text("year,survival\n0,0.9\n1,0.8\n")
    change = '{ key = "parameters.spring_survival", kind = "series", file = "toll.csv", after = "last" }'
    path = saved(deer(), tmp_path)
    path.write_text(f'{path.read_text()}\n[alternatives.road]\n"environment.changes.toll" = {change}\n')
    scenario = abm.load_scenario(path)
    (tmp_path / "toll.csv").unlink()
    assert abm.Scenario.from_dict(scenario.to_dict()).points[1]["environment.changes.toll.values"] == [0.9, 0.8]


def test_a_sweep_may_vary_one_alternative_alone():
    scenario = deer({"alternatives.fence": FENCE, "sweep": {f"alternatives.fence.{TO}": [0.5, 0.9]}})
    assert [point["environment.changes"].get("fence", {}).get("to") for point in scenario.points] == [
        *(None, 0.5),
        *(None, 0.9),
    ]


def test_the_effect_of_an_alternative_may_be_uncertain():
    scenario = deer({"alternatives.fence": FENCE, "uncertain": {TO: {"low": 0.6, "high": 0.9}}, "replicates": 5})
    values = abm.simulate(scenario).outcomes.groupby("alternative")[TO]
    assert values.count().to_dict() == {"baseline": 0, "fence": 5} and scenario.points[1][TO] == 0.75


@pytest.mark.parametrize("sweep", [{}, {"equilibrium_size": [200, 400]}, {"parameters.b_R": [1.0, 1.1]}])
def test_an_alternative_keeps_the_habitat_of_its_baseline(sweep):
    """Its own equilibrium_size would bring it back to the same total."""
    changes = {"equilibrium_size": 200, "engine": "deterministic", "years": 400, "start.size": 100, "sweep": sweep}
    scenario = small(changes | {"alternatives.poor": {"parameters.d_R": 0.65, "parameters.d_M": 0.65}})
    assert [each.scale for each in scenario.points[::2]] == [each.scale for each in scenario.points[1::2]]
    assert (abm.simulate(scenario).differences().query("quantity == 'total'")["difference"] < -30).all()


UNSURE = {"parameters.brood": {"mean": 0.45, "se": 0.05}}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"alternatives": {"Baseline": FENCE}}, "the scenario itself runs under this name"),
        ({"alternatives": {"two\nlines": FENCE}}, "on one line"),
        ({"alternatives": {"fence": {}}}, "give the keys that it changes"),
        ({"alternatives": {"parameters.brood": 0.4}}, "give the keys that it changes"),
        ({"alternatives": ["fence"]}, r"as in \[alternatives.fence\]"),
        ({"alternatives.a": {"parameters.broood": 1}}, "alternatives.a: parameters.broood: unknown key"),
        ({"alternatives.a": {"seed": 2}}, "alternatives.a.seed: .* Set it for the whole scenario"),
        ({"alternatives.a": {"parameters.brood": 1}, "uncertain": UNSURE}, "Set uncertain.parameters.brood.mean"),
        ({"alternatives.a": {"scale": 2}, "sweep": {"scale": [1, 3]}}, "alternatives.a.scale: the sweep sets scale"),
        ({"alternatives.fence": FENCE, "sweep": {TO: [0.5]}}, f'Sweep "alternatives.fence.{TO}"'),
        ({"alternatives.fence": FENCE, "sweep": {"alternatives.fense.scale": [1]}}, "Did you mean 'fence'"),
        ({"alternatives.fence": FENCE, "sweep": {"alternatives.fence.years": [1]}}, "so they share this"),
        (
            {
                "alternatives": {"a": FENCE, "b": step("parameters.spring_survival", 0.9)},
                "uncertain": {TO: {"low": 0.6, "high": 0.9}},
            },
            "a and b give this different values",
        ),
    ],
)
def test_errors_name_the_key_and_the_remedy(changes, message):
    with pytest.raises(abm.ScenarioError, match=message):
        deer(changes)


def test_an_alternatives_own_uncertain_number_cannot_be_set_either():
    scenario = deer({"alternatives.fence": FENCE | {f"uncertain.{TO}": {"mean": 0.7, "se": 0.05}}})
    with pytest.raises(abm.ScenarioError, match=f"never be used. Set alternatives.fence.uncertain.{TO}.mean"):
        scenario.replace({f"alternatives.fence.{TO}": 0.5})
    assert scenario.replace({f"alternatives.fence.uncertain.{TO}.mean": 0.5}).points[1][TO] == 0.5


@pytest.mark.parametrize("needs_one", [abm.sensitivity, abm.MigrationModel, lambda each: abm.predict(each).outcome])
def test_what_needs_one_point_says_so(needs_one):
    with pytest.raises(abm.ScenarioError, match=r"^alternatives: .*points"):
        needs_one(deer({"alternatives.fence": FENCE}))


def test_a_papers_symbols_are_not_expanded_behind_the_users_back(tmp_path):
    for changes in (
        {"alternatives.poor": {"parameters.d_R": 0.6}},
        {"uncertain.parameters.s_M": {"low": 0, "high": 1}},
    ):
        ran = command("new", saved(small(changes), tmp_path), "--expand")
        assert ran.exit_code and "goes by the paper's symbols" in ran.output
