"""No setting undoes another in silence."""

import tomllib
import warnings

import pytest
from small_runs import command, saved, small

import abm
from abm._scenario.expand import expanded
from abm._settings.schema import Change, Environment

SERIES = {"key": "parameters.S", "kind": "series", "values": [0.6, 0.7], "after": "last"}
STEP = {"key": "parameters.S", "kind": "step", "to": 0.7}
BROODS = """
model = "custom"
engine = "deterministic"
years = 100
start.size = 100

[parameters]
patches = ["home", "away"]
resident = { breeding = "home", wintering = "home" }
migrant = { breeding = "home", wintering = "away" }
brood = { form = "linear", a = 3.0, b = 0.001, theta = 3.0 }
winter_survival = 0.5

[sweep]
"""


def changing(change, **more):
    return {"model": "taylor-norris", "environment": {"changes": {"journey": change}}} | more


def broods(sweep):
    return abm.Scenario.from_dict(tomllib.loads(BROODS + sweep))


@pytest.mark.parametrize(
    ("change", "year"),
    [
        (SERIES, 0),
        (STEP | {"year": 0}, 0),
        (SERIES | {"year": 8}, 8),
        (STEP | {"year": 20}, 20),
        (STEP | {"kind": "ramp", "until": 30}, 30),
    ],
)
@pytest.mark.parametrize(
    "settings",
    [
        {"sweep": {"parameters.S": [0.1, 0.5]}},
        {"sweep": {"parameters": [{"S": 0.1, "d": 0.9}, {"S": 0.5, "d": 0.9}]}},
        {"sweep.points": [{"parameters": {"S": 0.1}}, {"parameters": {"S": 0.5}}]},
        {"parameters.S": 0.1},
        {"parameters": {"S": 0.1}},
    ],
)
def test_a_key_that_a_change_replaces_is_refused_unless_it_acts_before_then(change, year, settings):
    scenario = abm.Scenario.from_dict(changing(change))
    if year == 0:
        with pytest.raises(abm.ScenarioError, match=r"changes\.journey replaces parameters\.S from year 0 on"):
            scenario.replace(settings)
        return
    with pytest.warns(UserWarning, match=f"From year {year} on, environment.changes.journey replaces") as told:
        scenario.replace(settings)
    assert len(told) == 1


def test_a_swept_key_that_only_some_points_replace_is_accepted():
    sweep = {"parameters.S": [0.1, 0.5], "environment.changes": [{}, {"early": STEP | {"year": 0}}]}
    assert len(abm.Scenario.from_dict({"model": "taylor-norris", "sweep": sweep}).points) == 4


def test_settings_that_do_not_clash_give_no_warning():
    with warnings.catch_warnings(action="error"):
        sweep = {"parameters.d": [0.9, 0.95], "environment.changes.journey.year": [0, 5], "inheritance.p": [0.9, 1]}
        scenario = abm.Scenario.from_dict(changing(SERIES, sweep=sweep))
        assert len(scenario.replace({"parameters.d_prime": 1e-4, "inheritance": {"q": 0.9}}).points) == 8


def test_the_change_that_sets_a_key():
    changed = {"thaw": "parameters.d_M_prime", "food": "parameters.resident.a.0"}
    environment = Environment(changes={name: Change(key=key, kind="step") for name, key in changed.items()})
    keys = ("parameters.d_M_prime", "parameters.d_M", "parameters.resident.a", "parameters.resident.a.1")
    assert [environment.change_to(key) for key in keys] == ["thaw", None, "food", None]


def test_a_table_does_not_undo_a_key_set_with_it():
    scenario = small({"parameters.b_M": 1.3, "parameters": {"b_R": 1.1}, "inheritance.kind": "maternal"})
    assert (scenario["parameters.b_M"], scenario["parameters.b_R"]) == (1.3, 1.1)
    assert small({"inheritance.kind": "maternal", "inheritance": {"mutation": 0.1}})["inheritance.kind"] == "maternal"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"years": 3, "sweep.points": [{"years": 1}, {"years": 2}]}, "the sweep sets years at every point"),
        ({"sweep": {"years": [1, 2]}, "years": 3}, "one value, and a sweep too"),
    ],
)
def test_a_setting_that_clashes_with_the_sweep_is_refused(settings, message):
    with pytest.raises(abm.ScenarioError, match=message):
        small(sweep={"inheritance.h": [0, 1]}).replace(settings)


@pytest.mark.parametrize("key", ['"parameters.brood"', "parameters.brood"])
def test_a_formula_in_a_point_replaces_the_old_one_as_in_a_list(key, tmp_path):
    formulas = [f'{{ form = "beverton-holt", a = {a}, b = 0.01 }}' for a in (3, 4)]
    scenario = broods(f"points = [{', '.join(f'{{ {key} = {formula} }}' for formula in formulas)}]")
    assert scenario.points == broods(f"{key} = [{', '.join(formulas)}]").points
    assert abm.load_scenario(saved(scenario, tmp_path)) == scenario
    # One young in two survives, so the total settles where a / (1 + 0.01 N) = 1.
    census = abm.simulate(scenario, workers=1).census.query("year == 100")
    assert census["total"].tolist() == pytest.approx([200, 300])


def test_any_table_under_a_quoted_key_replaces_the_old_one():
    scenario = small({"stop.above.total": 900}).replace({"sweep.points": [{"stop.above": {"migrants": 50}}]})
    assert scenario.points[0]["stop.above"] == {"migrants": 50}


def test_a_dotted_key_without_quotes_changes_that_key_alone():
    (point,) = broods("points = [{ parameters.brood.a = 4.0 }]").points
    assert point["parameters.brood"] == {"form": "linear", "a": 4, "b": 0.001, "theta": 3}
    with pytest.raises(abm.ScenarioError, match=r"gives parameters\.brood\.a twice"):
        broods('points = [{ parameters.brood.a = 4.0, "parameters.brood.a" = 5.0 }]')


def test_a_folder_whose_points_were_saved_key_by_key_resumes_with_the_old_formula(tmp_path):
    keys = '"parameters.brood.form" = "beverton-holt", "parameters.brood.a" = 3.0, "parameters.brood.b" = 0.01'
    abm.simulate(broods(f"points = [{{ {keys} }}]"), workers=1, out=tmp_path)
    assert command("run", tmp_path / "scenario.toml", "--workers", 1, "--out", tmp_path).exit_code == 0
    assert abm.load_results(tmp_path).scenario.points[0]["parameters.brood.theta"] == 3


def test_expanding_does_not_merge_a_swept_table_into_the_old_one():
    scenario = small({"inheritance.h": 0.1}).replace({"sweep.parameters.b_M": [1], "sweep.inheritance": [{"x": 0.5}]})
    with pytest.raises(abm.ScenarioError, match="Sweep its keys instead"):
        expanded(scenario)
