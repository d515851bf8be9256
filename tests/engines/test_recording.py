"""Stop rules and what is recorded. Neither may change the course of a replicate."""

import pytest
from pandas.testing import assert_frame_equal
from small_runs import TWO_POINTS, small

import abm
from abm._results.results import run_of
from abm._runs import work

WHEN = ["point", "replicate", "year", "season"]
# A dozen animals or so, which lose alleles and die out.
FEW = {"scale": 0.0005, "years": 45, "replicates": 200}

pytestmark = pytest.mark.parametrize("engine", ["counts", "individuals"])


def run(engine, changes=(), out=None):
    return abm.simulate(small(FEW | dict(changes), engine=engine), workers=1, out=out)


def assert_rows(table, expected):
    assert_frame_equal(table.reset_index(drop=True), expected.reset_index(drop=True), check_exact=True)


@pytest.mark.parametrize(
    ("key", "level", "met"),
    [
        ("stop.lost", "migrant", "allele_frequency == 0"),
        ("stop.lost", "resident", "allele_frequency == 1"),
        ("stop.lost", "either", "allele_frequency in (0, 1)"),
        ("stop.above.migrants", 10, "migrants >= 10"),
        ("stop.below.total", 4, "0 < total <= 4"),
        ("stop.above.migrant_share", 0.75, "migrant_share >= 0.75"),
        ("stop.below.allele_frequency", 0.25, "allele_frequency <= 0.25"),
    ],
)
def test_a_rule_stops_at_the_first_breeding_census_that_meets_it(engine, key, level, met):
    whole, results = run(engine).census, run(engine, {key: level})
    first = whole.query(f"season == 'breeding' and {met}").groupby("replicate")["year"].min()
    stopped = results.outcomes.query("status == 'stopped'").set_index("replicate")["last_year"]
    assert len(first) >= 5
    assert stopped.to_dict() == first.to_dict()
    end = whole["replicate"].map(first).fillna(1000)
    assert_rows(results.census, whole[whole["year"] + (whole["season"] == "winter") <= end])


def test_outcomes_tell_the_story_of_the_census(engine):
    results = run(engine)
    breeding = results.census.query("season == 'breeding'")
    outcomes = results.outcomes.set_index("replicate")
    assert set(outcomes["status"]) == {"finished", "extinct"}
    assert len(breeding) == 200 * 46  # the extinct go on as zeros

    def first(condition):
        return breeding.query(condition).groupby("replicate")["year"].min().to_dict()

    assert outcomes.query("status == 'extinct'")["last_year"].to_dict() == first("total == 0")
    assert outcomes["migrant_allele_lost"].dropna().to_dict() == first("allele_frequency == 0 or total == 0")
    assert outcomes["resident_allele_lost"].dropna().to_dict() == first("allele_frequency == 1 or total == 0")
    assert outcomes["total"].tolist() == breeding.query("year == 45")["total"].tolist()
    assert breeding["migrant_share"].isna().tolist() == (breeding["total"] == 0).tolist()


@pytest.mark.parametrize(
    ("record", "years"), [({"every": 10}, [0, 10, 20, 30, 40, 45]), ({"outcomes_only": True}, [45])]
)
@pytest.mark.parametrize("lost", ["never", "resident"])
def test_recording_less_keeps_the_same_rows_and_the_last_year(engine, record, years, lost):
    whole, thinned = (run(engine, {"stop.lost": lost, "record": each}) for each in ({}, record))
    census = whole.census
    last = census["replicate"].map(whole.outcomes["last_year"])
    kept = census["year"].isin(years) | ((census["year"] == last) & (census["season"] == "breeding"))
    assert_rows(thinned.census, census[kept])
    assert_rows(thinned.outcomes, whole.outcomes)
    assert_rows(thinned.summary(), whole.summary(years=years))


def test_classes_add_up_to_the_census(engine):
    results = run(engine, {"record.classes": True, "sweep": TWO_POINTS})
    counts = results.classes.pivot_table("count", WHEN, "strategy", "sum", observed=True)
    census = results.census.set_index(WHEN)
    assert counts["migrant"].to_dict() == census["migrants"].to_dict()
    assert counts["resident"].to_dict() == census["residents"].to_dict()


def test_a_population_past_the_limit_ends_with_a_warning(engine):
    with pytest.warns(UserWarning, match="limit of 500 animals"):
        results = run(engine, {"scale": 1, "start.size": 50, f"limits.{engine}": 500})
    assert set(results.outcomes["status"]) == {"too-large"}
    assert results.outcomes["total"].between(200, 500).all()  # breeding about doubles them
    assert (results.probabilities()["ended_early"] == 200).all()


def test_records_of_individuals(engine, tmp_path, monkeypatch):
    changes = {"record": {"individuals": True, "every": 4}, "replicates": 4, "years": 10, "scale": 0.004}
    if engine == "counts":
        with pytest.raises(abm.ScenarioError, match="has no individuals"):
            run(engine, changes, tmp_path)
        return
    monkeypatch.setattr(work, "_ROW_GROUP", 50)  # fewer than one census holds
    results = run(engine, changes, tmp_path)
    assert_rows(results.census, run(engine, changes | {"record": {"every": 4}}).census)

    animals = results.individuals
    counted = animals[~animals["stray"]].assign(copies=lambda table: table["genotype"].astype(str).str.count("A"))
    census = results.census.set_index(WHEN)
    assert counted.groupby(WHEN, observed=True).size().to_dict() == census["total"].to_dict()
    assert (counted.groupby(WHEN, observed=True)["copies"].mean() / 2).to_dict() == census["allele_frequency"].to_dict()
    lives = animals.assign(born=animals["year"] - animals["age"]).groupby(["replicate", "unique_id"])
    assert lives.size().max() > 2
    assert (lives[["born", "genotype", "strategy"]].nunique() == 1).all(axis=None)
    assert max(len(part) for part in run_of(results).batches("individuals", ["age"])) < 100  # written as they came
    with pytest.raises(abm.ScenarioError, match="streamed to disk"):
        run(engine, changes)
