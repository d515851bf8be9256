"""Durations from outcomes alone: the years visible, the censored time to a loss, and the verdict on who wins."""

import math

import numpy as np
import pytest
from chains import RARE, SMALL
from chance import Z
from invasions import invasion
from scipy import stats
from waits import CASES, coverage

import abm
from abm._analysis.censored import mean_time
from abm._analysis.coexistence.time_to_loss import years_to_loss_table
from abm._analysis.persistence import losses
from abm._results.results import run_of
from abm._scenario.scenario import as_experiment

TO_A_LOSS = {"stop.lost": "either", "record.outcomes_only": True}
OUTLASTING = (1e-4, 0.2, 0.5, 0.9)


def to_loss(results, **options):
    return abm.coexistence(results, **options).table.set_index("quantity").loc["years_to_loss"]


@pytest.mark.parametrize("engine", ["individuals", "counts", "deterministic"])
def test_the_engines_count_the_years_of_the_census_whatever_is_kept(engine):
    scenario = invasion(100, 0.03, 0.3, engine=engine, years=60, replicates=20, **{"record.f_min": 0.1})
    census = abm.simulate(scenario, workers=1).read(season="breeding")
    visible = 10 * census[["residents", "migrants"]].min(axis=1) >= census["total"]
    expected = (visible * np.where(census["year"].isin([0, 60]), 0.5, 1)).groupby(census["replicate"]).sum().tolist()
    for record in ({}, {"record.every": 7}, {"record.outcomes_only": True}):
        results = abm.simulate(scenario.replace(record), workers=1)
        assert results.outcomes["years_visible"].tolist() == expected
        assert abm.coexistence(results, quick=True).replicates["years_visible"].tolist() == expected


@pytest.mark.parametrize("runs", [150, pytest.param(2000, marks=pytest.mark.long)])
@pytest.mark.parametrize("name", CASES)
def test_the_interval_covers_a_known_mean(name, runs):
    chances = CASES[name]()
    found = [coverage(chances, outlasting, 200, runs) for outlasting in OUTLASTING]
    print(f"| {name} | " + " | ".join(f"{covered:.0%} ({given:.0%})" for covered, given, _ in found) + " |")
    assert min(covered for covered, _, _ in found) > 0.95 - Z * math.sqrt(0.95 * 0.05 / runs)
    if name in ("a steady rate", "a balance"):  # a bound alone would cover too
        assert min(given for _, given, _ in found) > 0.9


def test_the_data_alone_can_refuse_a_steady_rate():
    """Theory expects a steady rate, and the replicates show a rising one."""
    rng, years = np.random.default_rng(1), np.arange(501)
    shape = losses.Shape(years, stats.expon.cdf(years, scale=1000), 1000)
    for drawn, is_steady in ((rng.exponential(1000, 500), True), (rng.gamma(6, 110, 500), False)):
        found = mean_time(np.minimum(drawn.round() + 1, 500), drawn < 499, shape)
        assert math.isnan(found.value) != is_steady


@pytest.fixture(scope="module")
def censored():
    return abm.simulate(SMALL.scenario(years=25, replicates=3000, **TO_A_LOSS), workers=1)


def test_most_replicates_may_outlast_the_run(censored):
    found, exact = to_loss(censored), SMALL.exact()[0]
    assert (censored.outcomes["status"] == "finished").mean() > 0.6
    assert abs(found["simulated"] - exact) < Z * (found["high"] - found["low"]) / 3.92 < 0.3 * exact
    assert found["predicted"] == pytest.approx(exact, rel=0.2)
    assert "steady rate of loss seen from year" in repr(abm.coexistence(censored))


@pytest.mark.parametrize(
    ("scenario", "truth", "least"),
    [
        (lambda: RARE.scenario(years=400, replicates=50, **TO_A_LOSS), 380_860, 2000),
        # No replicate is lost in the run, and yet all soon will be.
        (lambda: invasion(10**5, 0.05, 0.5, years=100, replicates=50), 260, 90),
    ],
)
def test_a_lower_bound_where_the_data_can_bear_no_more(scenario, truth, least):
    found = to_loss(abm.simulate(scenario(), workers=1))
    assert math.isnan(found["simulated"]) and found["high"] == math.inf
    assert least < found["low"] < truth


def test_without_a_prediction_even_a_few_survivors_leave_only_a_bound():
    """One replicate in fifty is of a kind that lasts for ever, which the losses in a run of this length do not show."""
    rng = np.random.default_rng(1)
    drawn = np.where(rng.random(300) < 1 / 50, np.inf, rng.geometric(1 / 20, 300))
    found = mean_time(np.minimum(drawn, 80), drawn <= 80, None)
    assert math.isnan(found.value) and found.high == math.inf


@pytest.mark.parametrize("replicates", [5, 300])
def test_drawn_values_leave_a_bound_and_a_mean_within_the_run(replicates):
    unsure = {"uncertain": {"scale": {"low": 0.5, "high": 1.5}}}
    results = abm.simulate(SMALL.scenario(years=400, replicates=replicates, **TO_A_LOSS, **unsure), workers=1)
    table = abm.coexistence(results).table.set_index("quantity")
    assert (results.outcomes["status"] != "finished").all() == (replicates == 5)
    assert math.isnan(table["simulated"]["years_to_loss"]) and table["high"]["years_to_loss"] == math.inf
    assert table["simulated"]["years_to_loss_within_run"] == pytest.approx(results.outcomes["last_year"].mean())


def test_the_mean_within_the_run_is_that_of_the_exact_chain(censored):
    lost, left, _ = SMALL.losses(25)
    found = abm.coexistence(censored).table.set_index("quantity").loc["years_to_loss_within_run"]
    exact = lost.sum(axis=1) @ np.arange(26) + 25 * left
    assert abs(found["simulated"] - exact) < Z * (found["high"] - found["low"]) / 3.92 < 0.05 * exact
    assert found["predicted"] == pytest.approx(exact, rel=0.05)


def test_points_without_a_loss_get_one_bound_and_no_infinite_prediction():
    sizes = {"sweep.equilibrium_size": [10**4, 10**5, 10**6], "start.size": "equilibrium", "engine": "counts"}
    scenario = abm.load_scenario("partial-migration", sizes | {"years": 40, "replicates": 20, "seed": 1})
    table = years_to_loss_table(run_of(abm.simulate(scenario, workers=1)))
    assert table["low"].nunique() == 1 and table["low"][0] > 40
    assert (table["within_run"] == 40).all() and (table["within_run_low"] < 40).all()
    assert table["predicted"].isna().all() and (table["predicted_over"] == 1e9).all()


def test_failed_replicates_are_undecided():
    class Fragile(abm.MigrationModel):
        def step(self):
            super().step()
            self.animals["age"][self.animals["strategy"] == "migrant"].max()  # fails once they are gone

    with pytest.warns(UserWarning, match="failed"):
        results = abm.simulate(SMALL.scenario(years=30, replicates=30, engine="individuals"), model=Fragile, workers=1)
    failed = (results.outcomes["status"] == "failed").to_numpy()
    found = abm.coexistence(results)
    table = found.table.set_index("quantity")
    assert 0 < failed.sum() < 30 and (found.replicates["winner"][failed] == "undecided").all()
    assert table["simulated"].drop("undecided").isna().all()
    assert table["high"]["residents_win"] > failed.mean() and table["high"]["years_to_loss"] == math.inf
    comparison = abm.compare(results)
    assert comparison.table["simulated"].isna().all()
    assert f"{failed.sum()} of 30 replicates failed" in comparison.summary


def test_another_f_min_needs_the_census(censored):
    with pytest.raises(abm.ResultsError, match=r"record\.f_min"):
        abm.coexistence(censored, f_min=0.2)
    with pytest.raises(abm.InputError, match="outcomes_only"):
        abm.plots.f_distribution(censored)


def test_who_wins_and_how_soon_are_those_of_the_exact_chain(censored):
    lost, left, _ = SMALL.losses(25)
    exact = [*lost.sum(axis=0)[:2], lost.sum(axis=1) @ np.arange(26) + 25 * left]
    comparison = abm.compare(censored)
    rows = comparison.table.query("predicted_by == 'simulation'")
    assert rows["quantity"].tolist() == ["resident type wins", "migrant type wins", "years to loss within the run"]
    assert rows["predicted"].tolist() == pytest.approx(exact, rel=0.2)
    assert comparison.agrees and "no independent check" in comparison.summary


@pytest.mark.parametrize(
    ("changes", "caught"),
    [({}, None), ({"parameters.S": 2 / 3 * 1.004}, "migrant type wins"), ({"scale": 600 / 4950}, "years to loss")],
)
def test_the_verdict_on_a_loss_can_fail(changes, caught):
    scenario = invasion(300, 0, 0.5, years=3000, replicates=400, **TO_A_LOSS)
    results = abm.simulate(scenario.replace(changes), workers=1)
    run_of(results).experiment = as_experiment(scenario)
    comparison = abm.compare(results)
    wrong = comparison.table.query("verdict == 'disagrees'")["quantity"]
    assert wrong.str.startswith(caught).any() if caught else comparison.agrees
    assert "simulated" not in comparison.summary


def test_the_summary_counts_the_points_and_rows_without_a_verdict():
    comparison = abm.compare(abm.simulate(invasion(300, 0, 0.5, **{"sweep.replicates": [5, 50]}), workers=1))
    none = (comparison.table["verdict"] == "no verdict").sum()
    assert f"on {none} of the {len(comparison.table)} rows, and 1 of the 2 points has none" in comparison.summary


def test_a_run_that_is_not_about_coexistence_simulates_no_prediction(monkeypatch):
    monkeypatch.setattr(losses, "simulate_losses", lambda *given: pytest.fail("this run should not wait"))
    results = abm.simulate(SMALL.scenario(years=20, seed=99), workers=1)
    assert 0 < results.outcomes["migrant_allele_lost"].notna().sum() < 30
    assert "was left out" in abm.compare(results).table.set_index("quantity").loc["migrant type wins", "reason"]


@pytest.mark.long
@pytest.mark.parametrize("scenario", [lambda: SMALL.scenario(years=100), lambda: invasion(300, 0.005, 0.05, years=500)])
def test_false_alarms_on_losses(scenario):
    runs, rate, base = 150, 0.05, scenario().replace(TO_A_LOSS)
    verdicts = [
        abm.compare(abm.simulate(base.replace({"seed": seed})), false_alarm_rate=rate).agrees for seed in range(runs)
    ]
    print(f"false alarms in {verdicts.count(False)} of {runs} runs")
    assert None not in verdicts and verdicts.count(False) <= stats.binom.isf(0.01, runs, rate)
