"""The chance of having fallen below a level."""

import numpy as np
import pytest
from chance import FALSE_ALARM
from herds import FENCE, deer, one_winter
from pandas.testing import assert_frame_equal
from scipy import stats
from small_runs import chunks_of, small

import abm
from abm._results import risk

FEW = {"start.size": 20, "years": 40, "replicates": 150, "environment.noise.winter_survival": {"sd": 0.8}}
LEVELS = {"migrants": 5, "total": 12, "migrant_share": 0.3}


def test_it_is_the_exact_chance_of_a_herd_that_only_dies():
    results = abm.simulate(one_winter(40, {"parameters.winter_survival": 0.8, "years": 10, "replicates": 5000}))
    table = results.risk("total", below=10, confidence=1 - FALSE_ALARM / 11)
    exact = stats.binom.cdf(9, 40, 0.8 ** table["year"])
    assert ((table["low"] <= exact) & (exact <= table["high"])).all()
    assert (table["high"] - table["low"]).max() < 0.07  # counting 10 as below would add up to 0.13
    assert list(table.columns[:3]) == ["point", "alternative", "year"] and set(table["alternative"]) == {"baseline"}


@pytest.mark.parametrize("name", LEVELS)
def test_a_dip_counts_after_the_herd_has_recovered_and_so_does_dying_out(name, tmp_path, monkeypatch):
    monkeypatch.setattr(risk, "_ROWS", 100)
    chunks_of(3000, monkeypatch)
    results = abm.simulate(deer(FEW | {"alternatives.fence": FENCE}), out=tmp_path)
    census = results.read(season="breeding")
    is_below = (census[name] < LEVELS[name]) | (census["total"] == 0)
    ever = is_below.groupby([census["point"], census["replicate"]]).cummax()
    assert (ever & ~is_below).any() and results.outcomes["status"].eq("extinct").any()
    table = results.risk(name, below=LEVELS[name])
    assert table["count"].tolist() == ever.groupby([census["point"], census["year"]]).sum().tolist()
    assert table["probability"].equals(table["count"] / 150)


@pytest.mark.parametrize("engine", ["counts", "individuals", "deterministic"])
@pytest.mark.parametrize("record", [{"every": 7}, {"outcomes_only": True}])
def test_a_named_level_is_answered_however_little_is_recorded(engine, record):
    scenario = deer(FEW | {"engine": engine, "replicates": 30})
    full, sparse = abm.simulate(scenario), abm.simulate(scenario.replace({"record": record, "risk": LEVELS}))
    for name, level in LEVELS.items():
        assert_frame_equal(sparse.risk(name), full.risk(name, below=level))
    with pytest.raises(abm.ResultsError, match=r"would be missed.*migrants = 6 under \[risk\].*answer below = 5"):
        sparse.risk("migrants", below=6)
    if engine != "deterministic":
        assert_frame_equal(sparse.risk("total", below=1), full.risk("total", below=1))


@pytest.mark.parametrize("named", [{}, {"migrants": 5}])
def test_a_replicate_that_was_stopped_above_the_level_is_undecided(named):
    whole = abm.simulate(deer(FEW)).risk("migrants", below=5)
    results = abm.simulate(deer(FEW | {"stop.above.total": 40, "risk": named}))
    table, first = results.risk("migrants", below=5), results.outcomes.query("status == 'stopped'")["last_year"].min()
    assert table["probability"][: first + 1].equals(whole["probability"][: first + 1])
    assert table["probability"].isna().equals(table["undecided"] > 0) and table["undecided"].iloc[-1] > 10
    assert (table["count"] <= whole["count"]).all() and (whole["count"] <= table["count"] + table["undecided"]).all()
    assert (table["low"] <= whole["low"]).all() and (whole["high"] <= table["high"]).all()


def test_a_replicate_that_was_stopped_below_the_level_is_counted():
    stopped = abm.simulate(deer(FEW | {"stop.below.total": 8}))
    assert_frame_equal(stopped.risk("total", below=12), abm.simulate(deer(FEW)).risk("total", below=12))


def test_points_may_have_their_own_years_and_levels():
    results = abm.simulate(
        deer(FEW | {"risk.total": 1}).replace({"sweep": {"years": [0, 3, 2], "risk.total": [15, 21]}})
    )
    table = results.risk("total")
    assert table.groupby("point").size().tolist() == [1, 1, 4, 4, 3, 3] and table["below"].equals(table["risk.total"])
    assert table.query("year == 0")["probability"].tolist() == [0, 1] * 3
    assert_frame_equal(results.risk("total", points=[4, 2]), table.query("point in (2, 4)").reset_index(drop=True))


def test_one_deterministic_course_has_no_interval():
    table = abm.simulate(deer({"engine": "deterministic"} | FENCE)).risk("migrants", below=200)
    assert set(table["probability"]) == {0, 1} and table[["low", "high"]].isna().all(axis=None)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("migrant", 5), "Did you mean 'migrants'"),
        (("migrants",), r"\[risk\] has no level for migrants"),
        (("migrants", 0), "For none left, give 1"),
        (("migrants", "20"), "give a number"),
        (("migrants", np.nan), "give a number"),
        (("migrant_share", 5), "give a share above 0 and at most 1"),
    ],
)
def test_bad_questions_are_refused(arguments, message):
    with pytest.raises(abm.ResultsError, match=message):
        abm.simulate(small()).risk(*arguments)
