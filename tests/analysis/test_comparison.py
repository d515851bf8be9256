"""`abm.compare`: its verdicts, and when it must give none."""

import numpy as np
import pytest
from scipy import stats
from small_runs import SINGLE_PRESETS

import abm
from abm._analysis import evidence
from abm._analysis.evidence import Claim, judge, normal
from abm._results.results import run_of
from abm._scenario.scenario import as_experiment


def run(preset, changes=None):
    return abm.simulate(abm.load_scenario(preset, {"seed": 1, "engine": "counts"} | (changes or {})), workers=1)


def rows(results):
    return abm.compare(results).table.set_index("quantity")


@pytest.mark.parametrize("preset", sorted(set(SINGLE_PRESETS) - {"transient-invasion"}))
def test_every_preset_agrees(preset):
    comparison = abm.compare(run(preset))
    judged = comparison.table[comparison.table["verdict"] == "agrees"]
    assert comparison.agrees is True
    assert {"mean total", "sd total", "mean migrant_share"} <= set(judged["quantity"])
    assert ((judged["low"] <= judged["predicted"]) & (judged["predicted"] <= judged["high"])).all()


def test_a_run_disagrees_with_the_theory_of_another_scenario():
    results = run("griswold-breeding", {"parameters.d_R": 0.7125 * 0.99})
    run_of(results).experiment = as_experiment(results.scenario.replace({"parameters.d_R": 0.7125}))
    comparison = abm.compare(results)
    assert comparison.agrees is False
    assert "disagrees" in comparison.summary


def test_many_replicates_agree_with_the_shifted_mean_and_not_the_deterministic_value():
    changes = {"scale": 0.02, "start": {}, "years": 30, "replicates": 10_000, "record.outcomes_only": True}
    total = rows(run("griswold-breeding", changes)).loc["mean total"]
    assert total["verdict"] == "agrees"
    assert total["high"] < total["deterministic"]


@pytest.mark.parametrize(
    ("preset", "changes", "reason"),
    [
        ("liu", {"replicates": 5}, "too few replicates"),
        ("liu", {"replicates": 1}, "too few replicates"),
        ("partial-migration", {"scale": 0.05, "start": {}}, "chance plays too large a part"),
        ("partial-migration", {"start": {"size": 500, "allele_frequency": 0.004}, "years": 600}, "lost an allele"),
        ("taylor-norris", {"parameters.b_R": 3.4, "parameters.b_R_prime": 0, "start.migrant_share": 0}, "oscillating"),
        ("liu", {"environment.noise.brood.sd": 0.2}, "weather"),
        ("liu", {"inheritance": {"kind": "polygenic"}, "engine": "individuals", "years": 10}, "many loci"),
    ],
)
def test_no_verdict_where_the_approximation_does_not_hold(preset, changes, reason):
    table = abm.compare(run(preset, changes)).table
    table = table[table["check"] == "last census"]
    assert set(table["verdict"]) == {"no verdict"}
    assert table["reason"].str.contains(reason).all()


def test_before_equilibrium_the_path_is_judged_and_the_equilibrium_is_not():
    table = rows(run("griswold-breeding", {"years": 5}))
    assert table.loc["mean total", "verdict"] == "agrees"
    assert table.loc["equilibrium total", "reason"] == "the equilibrium is not yet reached"


def test_the_summary_says_how_extinct_replicates_count():
    results = run("liu", {"scale": 0.01, "start.size": 4, "years": 30})
    extinct = (results.outcomes["status"] == "extinct").sum()
    assert 0 < extinct < 100
    assert f"{extinct} of 100 replicates died out: they count as 0" in abm.compare(results).summary
    assert rows(results).loc["mean total", "simulated"] == pytest.approx(results.outcomes["total"].sum() / 100)


def test_one_mutant_gets_an_establishment_row():
    start = {"allele_frequency": 0, "add": [{"strategy": "migrant", "genotype": "Aa"}]}
    results = run("griswold-breeding", {"start": start, "replicates": 2000, "stop.lost": "migrant"})
    row = rows(results).loc["establishment of the migrant type"]
    assert (row["predicted"], row["verdict"]) == (pytest.approx(0.219662, rel=1e-5), "agrees")


def test_the_deterministic_engine_is_held_against_the_equilibrium():
    assert abm.compare(run("liu", {"engine": "deterministic", "years": 2000})).agrees is True
    assert abm.compare(run("liu", {"engine": "deterministic", "years": 5})).agrees is None


def test_a_sweep_shares_one_false_alarm_rate():
    results = run("taylor-norris", {"sweep": {"parameters.S": [0.6, 0.65, 0.7]}})
    whole, part = abm.compare(results), abm.compare(results, points=0)
    assert set(whole.table["parameters.S"]) == {0.6, 0.65, 0.7}
    assert whole.table["low"][0] < part.table["low"][0]
    assert "1 of the 3 points" in part.summary


def test_bad_arguments():
    with pytest.raises(abm.ResultsError, match=r"abm\.simulate"):
        abm.compare("outputs/liu")
    with pytest.raises(abm.ResultsError, match="false_alarm_rate = 5"):
        abm.compare(run("liu", {"years": 1}), false_alarm_rate=5)


@pytest.mark.parametrize(
    ("estimator", "population", "truth"),
    [
        (evidence.mean_of, stats.norm(3, 2), 3),
        (evidence.mean_of, stats.gamma(8), 8),
        (evidence.sd_of, stats.norm(3, 2), 2),
        (evidence.sd_of, stats.gamma(30), 30**0.5),
        (evidence.chance_of, stats.bernoulli(0.2), 0.2),
    ],
)
def test_intervals_miss_as_often_as_they_say(estimator, population, truth):
    trials, miss = 2000, 0.05
    samples = population.rvs((trials, 100), random_state=1).astype(float)
    low, high = np.array([estimator(sample).interval(miss) for sample in samples]).T
    missed = ((truth < low) | (high < truth)).sum()
    assert stats.binom.ppf(1e-4, trials, miss / 2) <= missed <= stats.binom.isf(1e-4, trials, miss)


def test_the_false_alarm_rate_holds_over_a_whole_table():
    tables, rate = np.random.default_rng(1).normal(size=(2000, 10)), 0.1
    verdicts = (judge([Claim("", 0, normal(value, 1)) for value in table], rate) for table in tables)
    alarms = sum(any(each.verdict == "disagrees" for each in table) for table in verdicts)
    assert stats.binomtest(alarms, len(tables), 1 - (1 - rate / 10) ** 10).pvalue > 1e-4


@pytest.mark.long
@pytest.mark.parametrize("preset", ["partial-migration", "taylor-norris", "griswold-non-breeding"])
def test_false_alarms_of_correct_runs(preset):
    runs, rate = 300, 0.05
    changes = {"record.outcomes_only": True, "years": 100}
    alarms = sum(
        abm.compare(run(preset, changes | {"seed": seed}), false_alarm_rate=rate).agrees is False
        for seed in range(runs)
    )
    print(f"{preset}: false alarms in {alarms} of {runs} runs")
    assert alarms <= stats.binom.isf(0.01, runs, rate)
