"""Each alternative's difference from the baseline."""

import numpy as np
import pytest
from chance import FALSE_ALARM
from herds import FENCE, deer, one_winter, step
from pandas.testing import assert_frame_equal
from scipy import stats

import abm
from abm._results import differences

SURVIVAL = "parameters.winter_survival"


def rows(results, **options):
    return results.differences(**options).set_index("quantity")


def test_the_intervals_hold_the_true_differences_as_often_as_they_claim():
    """Only the second winter is harder. Each point of the sweep is another experiment."""
    runs, changes = 200, {"years": 2, "replicates": 60, "risk.total": 8, "alternatives.hard": step(SURVIVAL, 0.4, 1)}
    table = abm.simulate(one_winter(40, changes | {"sweep": {"seed": list(range(runs))}})).differences()
    truths = {"total": 40 * 0.5 * -0.1, "total below 8": stats.binom.cdf(7, 40, 0.2) - stats.binom.cdf(7, 40, 0.25)}
    for name, truth in truths.items():
        found = table[table["quantity"] == name]
        misses = (~((found["low"] <= truth) & (truth <= found["high"]))).sum()
        assert misses <= stats.binom.isf(FALSE_ALARM, runs, 0.05), name
        assert (found["high"] - found["low"]).mean() < 1.25 * 2 * 1.96 * found["difference"].std(), name


def test_the_interval_of_a_chance_is_that_of_the_r_package_statpsych():
    assert differences._paired_interval(26, 4, 48, 0.05) == pytest.approx((0.2548067, 0.6251933))


def test_pairing_takes_out_what_the_alternatives_share():
    unsure = {"parameters.brood": {"mean": 0.45, "se": 0.05}}
    changes = {"uncertain": unsure, "years": 12, "alternatives.road": step("parameters.spring_survival", 0.99)}
    results = abm.simulate(deer(changes))
    before, after = (each["total"].to_numpy() for _, each in results.outcomes.groupby("point"))
    row, paired = rows(results).loc["total"], stats.ttest_rel(after, before).confidence_interval()
    assert (row["baseline"], row["mean"], row["pairs"]) == pytest.approx((before.mean(), after.mean(), 100))
    assert row["low"] <= paired.low + 1e-9 and paired.high - 1e-9 <= row["high"]
    assert row["high"] - row["low"] < 0.3 * np.ptp(stats.ttest_ind(after, before).confidence_interval())


def test_blocks_change_nothing(monkeypatch):
    results = abm.simulate(deer({"alternatives.fence": FENCE, "risk.migrants": 100, "years": 20}))
    whole = results.differences()
    monkeypatch.setattr(differences, "_ROWS", 14)
    assert_frame_equal(results.differences(), whole)


def test_the_extinct_count_in_numbers_and_not_in_shares():
    results = abm.simulate(deer({"start.size": 40, "alternatives.fence": FENCE}))
    table, alive = rows(results), (results.outcomes["total"] > 0).groupby(results.outcomes["replicate"]).all()
    assert 10 < table["pairs"]["migrant_share"] == alive.sum() < table["pairs"]["total"] == 100
    assert "dying out" in table["note"]["migrant_share"] and not table["note"]["total"]
    died = results.probabilities().query("event == 'extinction'")["probability"]
    assert table.loc["extinction", ["baseline", "mean"]].tolist() == died.tolist()


def test_stopped_replicates_leave_no_mean_and_widen_a_chance():
    scenario = deer({"start.size": 40, "alternatives.fence": FENCE, "risk.migrants": 8})
    whole, cut = rows(abm.simulate(scenario)), rows(abm.simulate(scenario.replace({"stop.above.total": 70})))
    assert cut["difference"].isna().all() and "ended early" in cut["note"]["total"]
    for name in ("extinction", "migrants below 8"):
        assert cut["low"][name] < whole["low"][name] and whole["high"][name] <= cut["high"][name]


def test_no_interval_reaches_beyond_what_shares_can_differ_by():
    shares = differences._Means(most=1)
    shares.add(np.array([0.0, 1.0]), np.array([0.2, 0.0]), np.zeros(2, bool))
    assert shares.row(0.05)[2:5] == pytest.approx((-0.4, -1, 1))
    few = {"start.size": 6, "years": 3, "replicates": 3, "sweep.seed": list(range(8))}
    table = abm.simulate(deer(few | {"alternatives.hard": {"switching.to_migrant": 0.3}})).differences()
    assert table.query("quantity == 'migrant_share'")[["low", "high"]].abs().max(axis=None) == 1
    assert table.query("quantity == 'total'")[["low", "high"]].abs().max(axis=None) > 1


def test_without_chance_the_difference_is_exact_and_has_no_interval():
    table = rows(abm.simulate(one_winter(1000, {"engine": "deterministic", "alternatives.mild": {SURVIVAL: 0.6}})))
    assert table["difference"]["total"] == pytest.approx(100) and table["low"].isna().all()
    assert "extinction" not in table.index


def test_a_baseline_without_chance_is_paired_with_every_replicate_of_an_alternative_that_has_some():
    unsure = {f"uncertain.{SURVIVAL}": {"low": 0.6, "high": 0.8}}
    results = abm.simulate(one_winter(1000, {"engine": "deterministic", "alternatives.mild": unsure}))
    row = rows(results).loc["total"]
    assert row["pairs"] == 100 and row["difference"] == pytest.approx(1000 * results.outcomes[SURVIVAL].mean() - 500)


def test_a_run_without_alternatives_says_so():
    with pytest.raises(abm.ResultsError, match="this run has none"):
        abm.simulate(one_winter(10)).differences()
