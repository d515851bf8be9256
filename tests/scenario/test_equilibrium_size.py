"""`equilibrium_size`, which sets the scale."""

import pickle
from contextlib import suppress

import numpy as np
import pytest
from ordinary import ordinary
from small_runs import assert_same, command, saved

import abm


def sized(preset, size=200, **changes):
    return abm.load_scenario(preset, {"equilibrium_size": size, "start.size": "equilibrium"} | changes)


def settles_at(scenario):
    last = {"engine": "deterministic", "years": 5000, "stop": {}, "record.outcomes_only": True}
    return abm.simulate(scenario.replace(last), workers=1).outcomes["total"].tolist()


@pytest.mark.parametrize("start", ["equilibrium", 100])
@pytest.mark.parametrize("preset", ["griswold-breeding", "taylor-norris", "liu", "ungulate", "transient-invasion"])
def test_the_deterministic_engine_settles_at_it(preset, start):
    assert settles_at(sized(preset, **{"start.size": start, "environment": {}})) == pytest.approx([200], rel=1e-6)


@pytest.mark.parametrize("scenarios", [40, pytest.param(1000, marks=pytest.mark.long)])
def test_ordinary_scenarios_settle_at_it_or_say_why_not(scenarios):
    found = []
    for written in (ordinary(number, decision=False) for number in range(scenarios)):
        if written["inheritance"]["kind"] != "polygenic":
            with suppress(abm.ScenarioError):
                scenario = abm.Scenario.from_dict(written).replace({"equilibrium_size": 3000, "environment": {}})
                found.append(abm.predict(scenario).equilibrium["breeding"]["total"])
    assert np.count_nonzero(found) > 0.75 * scenarios
    assert [total for total in found if total and abs(total / 3000 - 1) > 0.01] == []


def test_a_mutant_that_invades_counts():
    start = {"allele_frequency": 0, "add": [{"strategy": "migrant"}]}
    assert settles_at(sized("griswold-breeding", start=start)) == pytest.approx([200], rel=1e-6)


def test_every_point_of_a_sweep_gets_its_own_scale():
    sweep = {"equilibrium_size": [100, 300], "parameters.b_M": [0.9, 1.0, 1.2]}
    scenario = abm.load_scenario("griswold-breeding", {"start": {}, "sweep": sweep})
    assert settles_at(scenario) == pytest.approx([100] * 3 + [300] * 3, rel=1e-6)
    assert len({point.scale for point in scenario.points}) == 6
    assert pickle.loads(pickle.dumps(scenario)) == scenario


def test_a_later_change_does_not_move_the_scale():
    loss = {"key": "parameters.d_R_prime", "kind": "step", "year": 10, "to": 3e-5}
    plain, later, at_once = (
        sized("griswold-breeding", **{"environment.changes": changes}).scale
        for changes in ({}, {"loss": loss}, {"loss": loss | {"year": 0}})
    )
    assert plain == later < at_once


def test_it_is_the_run_of_that_scale():
    scenario = sized("liu", seed=1, years=20, replicates=3)
    by_scale = scenario.replace({"scale": scenario["scale"]})
    assert by_scale["equilibrium_size"] is None and "scale" not in scenario.to_dict()
    assert_same(abm.simulate(scenario, workers=1), abm.simulate(by_scale, workers=1))


@pytest.mark.parametrize(
    ("written", "words"),
    [
        ({"scale": 1.0}, "scale is given too"),
        ({"sweep": {"scale": [1, 2]}}, "scale is given too"),
        ({"equilibrium_size": None, "scale": 2, "sweep": {"equilibrium_size": [50]}}, "scale is given too"),
        ({"parameters": {"d": 0.1}}, "equilibrium_size = 200.0: no scale .* dies out"),
        ({"parameters": {"d_prime": 0, "b_R_prime": 0, "b_M_prime": 0}}, "no rate depends on density"),
        ({"parameters": {"d_prime": 0, "b_R_prime": 0}}, "without bound"),
        ({"sweep": {"parameters.d": [0.9, 0.1, 0.8]}}, "sweep point 1 .* dies out"),
        ({"equilibrium_size": 0}, "equilibrium_size = 0"),
    ],
)
def test_where_there_is_no_such_scale(written, words):
    with pytest.raises(abm.ScenarioError, match=words):
        abm.Scenario.from_dict({"model": "taylor-norris", "equilibrium_size": 200} | written)


def test_a_start_that_dies_out_leaves_the_scale_as_it_is():
    scenario = abm.load_scenario("griswold-breeding", {"equilibrium_size": 123})
    assert scenario.scale == pytest.approx(sized("griswold-breeding", 123).scale)


def test_a_threshold_may_lie_beside_values_that_have_no_equilibrium():
    given = ("parameters.S", 0.01, 1)
    assert abm.threshold(sized("taylor-norris"), *given) == pytest.approx(abm.threshold("taylor-norris", *given))


def test_a_stored_run_is_extended_and_its_methods_give_the_size(tmp_path):
    path = saved(sized("liu", years=5, replicates=2, engine="counts", **{"sweep.inheritance.p": [1, 0.9]}), tmp_path)
    for replicates in (2, 3):
        assert command("run", path, "--replicates", replicates, "--out", tmp_path / "run").exit_code == 0
    assert len(abm.load_results(tmp_path / "run").outcomes) == 6
    assert "settled at 200 animals" in (tmp_path / "run" / "report.html").read_text("utf-8")
