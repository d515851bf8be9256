"""Growth without crowding, and the share that it tends to."""

import json
import math

import numpy as np
import pytest
from chance import Z
from herds import annuals, crowded, deer
from scipy import special, stats
from small_runs import command, saved

import abm
from abm._scenario.scenario import as_experiment
from abm._theory.analysis import Analysis


def test_the_deer_grow_and_keep_both_strategies():
    theory = abm.predict(deer())
    assert (theory.growth_rate, theory.stable_share) == pytest.approx((1.0126235, 0.5065779), abs=5e-8)
    assert (theory.outcome, theory.strategies_coexist, theory.growth_rate_se) == ("unbounded", True, 0)
    assert "by 1.26% a year. Both strategies persist in it" in abm.persistence(deer()).statement


def test_a_herd_needs_no_start_of_its_own():
    assert abm.predict(deer({"start": {}})).growth_rate == pytest.approx(1.0126235)


def test_a_herd_that_loses_a_strategy_or_shrinks_says_so():
    one_left = annuals(3.0, 0.4, 0.5)
    theory = abm.predict(one_left)
    assert (theory.growth_rate, theory.stable_share) == pytest.approx((1.5, 1))
    assert theory.strategies_coexist is False
    assert "wholly of migrants" in abm.persistence(one_left).statement
    shrinking = deer({"parameters.brood": 0.2})
    assert abm.predict(shrinking).growth_rate < 1
    assert abm.predict(shrinking).strategies_coexist is False
    assert "shrinks by" in abm.persistence(shrinking, quick=True).statement


def test_crowding_is_left_out_and_the_final_rates_hold():
    later = {"environment.changes.c": {"key": "parameters.spring_survival", "kind": "step", "year": 9, "to": 0.5}}
    theory = abm.predict(annuals(crowded(4, 0.01), crowded(0.4, 0.01), crowded(0.6, 0.1), later))
    assert (theory.growth_rate, theory.stable_share) == pytest.approx((4 * 0.4, 0))


def test_cohorts_that_take_turns_have_their_mean_growth():
    two_years = {
        "parameters.stages": ["young", "half", "adult"],
        "parameters.breeding_stages": ["adult"],
        "parameters.summer_survival": {"adult": 0.0, "default": 1.0},
    }
    assert abm.predict(annuals(9.0, 0.5, 0.4, two_years)).growth_rate == pytest.approx(math.sqrt(9 * 0.5**2))


def test_under_weather_growth_is_the_geometric_mean():
    half = {"inheritance": {"kind": "maternal", "p": 0.5, "q": 0.5}, "environment.noise.winter_survival.sd": 0.8}
    theory = abm.predict(annuals(2.5, 0.4, 0.6, half | {"environment.noise.winter_survival.correlation": 1}))
    survival = [lambda z, s=s: special.expit(special.logit(s) + 0.8 * z) for s in (0.4, 0.6)]
    rate = math.exp(stats.norm.expect(lambda z: np.log(1.25 * (survival[0](z) + survival[1](z))), lb=-9, ub=9))
    assert abs(theory.growth_rate - rate) < Z * theory.growth_rate_se < (1.25 - rate) / 4
    share = stats.norm.expect(lambda z: survival[1](z) / (survival[0](z) + survival[1](z)), lb=-9, ub=9)
    assert theory.stable_share == pytest.approx(share, abs=Z * 0.04 / math.sqrt(130_000))  # its sd is under 0.04
    assert theory.strategies_coexist is True


@pytest.mark.parametrize(("inherited", "settled"), [(0.98, True), (1, False)])
def test_a_share_that_swings_widely_is_settled_only_if_it_forgets(inherited, settled):
    """The strategies are equal. Young that change sides pull the share back to a half, and otherwise nothing does."""
    changes = {
        "inheritance": {"kind": "maternal", "p": inherited, "q": inherited},
        "environment.noise.winter_survival": {"sd": 0.6 if settled else 0.05, "autocorrelation": 0.5},
    }
    run = Analysis(as_experiment(annuals(2.0, 0.5, 0.5, changes)).stated, brief=True).free_growth.run
    assert run.shares.mean(axis=1).std(ddof=1) > 0.02  # so the histories' means alone could not tell
    assert run.settled == settled


def test_many_loci_and_barren_animals_have_reasons():
    theory = abm.predict(deer({"inheritance": {"kind": "polygenic"}, "engine": "individuals"}))
    assert theory.growth_rate is theory.stable_share is None
    barren = abm.predict(annuals(0.0, 0.5, 0.5))
    assert (barren.growth_rate, barren.stable_share) == (0, None)
    assert "dies out even without crowding" in barren.notes["stable_share"]


def test_the_commands_and_a_sweep_give_the_growth(tmp_path):
    path = saved(deer(), tmp_path)
    assert "1.01262" in command("theory", path).stdout
    found = json.loads(command("theory", path, "--json", "--sensitivity").stdout)
    assert (found["stable_share"], found["stable_strategy"]["chance"]) == (pytest.approx(0.5065779), 1)
    assert {"growth_rate", "total"} <= {row["quantity"] for row in found["sensitivity"]}
    command("run", path, "--out", tmp_path / "run")
    page = (tmp_path / "run" / "report.html").read_text("utf-8")
    assert all(words in page for words in ("1.01262", "0.506578", "The numbers that matter most"))
    table = abm.predict(deer({"sweep": {"parameters.brood": [0.3, 0.45]}})).table
    assert table["growth_rate"][0] < table["growth_rate"][1] == pytest.approx(1.0126235)
