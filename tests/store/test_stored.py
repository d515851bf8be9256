"""Folders that earlier releases wrote still open whole."""

import shutil
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from small_runs import command, contents

import abm
from abm._runs import tabulate
from abm._scenario.experiment import Experiment
from abm._settings.keys import leaves
from abm._store.folder import FORMAT_VERSION, REPORTED

STORED = Path(__file__).parents[1] / "stored"
NAMES = sorted(path.parent.relative_to(STORED).as_posix() for path in STORED.glob("*/*/run.json"))
SNOW = {"environment.covariates.snow.values", "environment.covariates.snow.first_year"}
# The keys that must be written otherwise to say the same today: of the saved scenario, and of its user's file.
RESTATED = {
    "format-1/defaults": {"environment.changes.silt.until"},
    "format-1/decision": {"start.allele_frequency"},
    "format-1/species": SNOW,
}
RESTATED_FOR_THE_USER = {
    "format-1/decision": {"alternatives.fence.start.settle"},
    "format-1/species": SNOW | {"parameters.strays", "environment.changes.road.after", "start.migrant_share"},
}


@pytest.fixture(params=NAMES)
def folder(request, tmp_path):
    return shutil.copytree(STORED / request.param, tmp_path / "run")


@pytest.fixture
def as_a_later_release(monkeypatch):
    """The newest folders may be of this very code."""
    monkeypatch.setattr("abm._fingerprint.CODE", "later")


def stored(name):
    return abm.load_results(STORED / "format-1" / name)


def model_of(folder):
    return f"{file}:Conditioned" if (file := folder / "written" / "model.py").exists() else None


def test_every_format_has_its_folder():
    versions = {abm.load_results(path.parent).provenance["format_version"] for path in STORED.glob("*/*/run.json")}
    assert versions == set(range(1, FORMAT_VERSION + 1))


def test_tables_and_summaries_are_what_they_were(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(Experiment, "read", lambda *given: pytest.fail("the tables need no scenario"))
    results = abm.load_results(folder)
    assert results.complete
    then, now = sorted((folder / "csv").iterdir()), results.export(tmp_path / "now")
    assert {"census.csv", "summary.csv"} <= {path.name for path in then} <= {path.name for path in now}
    for path in then:
        expected, found = pd.read_csv(path), pd.read_csv(tmp_path / "now" / path.name)
        if "undecided" in found and "undecided" not in expected:
            # The first release took a stopped replicate's fate as settled. Its answer is one of those now allowed for.
            open_ = found["undecided"] > 0
            assert open_.equals(expected["ended_early"] > 0)
            assert found["probability"][open_].isna().all()
            assert ((found["low"] <= expected["low"] + 1e-9) & (expected["high"] <= found["high"] + 1e-9))[open_].all()
            expected, found = expected[~open_], found[~open_]
        if path.name == "summary.csv":  # earlier releases gave the mean of just those that were still running
            biased = expected["ended_early"] > 0
            assert found["mean"][biased].isna().all()
            expected, found = expected[~biased], found[~biased]
        assert_frame_equal(found[list(expected)], expected, rtol=1e-9)


@pytest.mark.parametrize("name", NAMES)
def test_the_scenario_keeps_every_value(name):
    saved = dict(leaves(tomllib.loads((STORED / name / "scenario.toml").read_text("utf-8"))))
    scenario = abm.load_scenario(STORED / name / "scenario.toml")
    assert scenario == abm.load_results(STORED / name).scenario
    now = dict(leaves(scenario.to_dict()))
    assert {key for key in saved if saved[key] != now.get(key)} == RESTATED.get(name, set())


def test_a_scenario_of_format_1_keeps_its_meaning():
    """Its frequency settled, in one year class, and its strays died. 2015 was no calendar year."""
    results = stored("defaults")
    again = abm.simulate(abm.load_scenario(results.folder / "scenario.toml"), workers=1)
    assert_frame_equal(again.census, results.census, rtol=1e-9)
    assert abm.compare(results).agrees is not False


def test_windows_line_ends_do_no_harm(folder):
    manifest = folder / "run.json"
    manifest.write_bytes(manifest.read_bytes().replace(b"\n", b"\r\n"))
    assert abm.load_results(folder).complete


def test_the_run_is_reported_and_exported(folder, as_a_later_release, tmp_path):
    before, made_by = contents(folder), abm.load_results(folder).provenance["versions"]["abm"]
    assert command("export", folder, "--out", tmp_path / "csv").exit_code == 0
    assert {path.name for path in (folder / "csv").iterdir()} <= set(contents(tmp_path / "csv"))
    assert command("report", folder).exit_code == 0
    page = (folder / "report.html").read_text("utf-8")
    assert f"abm {made_by}" in page and "it repeats this run" not in page
    assert {name for name, content in contents(folder).items() if before.get(name) != content} <= set(REPORTED)


def test_nothing_is_added_to_the_run(folder, as_a_later_release):
    max((folder / "receipts").iterdir()).unlink()
    with pytest.warns(UserWarning, match="unfinished"):
        scenario = abm.load_results(folder).scenario
    before = contents(folder)
    with pytest.raises(abm.ResultsError, match="made by other code"):
        abm.simulate(scenario, workers=1, out=folder, model=model_of(folder))
    assert contents(folder) == before


@pytest.mark.parametrize("name", [name for name in NAMES if (STORED / name / "written").exists()])
def test_a_scenario_as_its_user_wrote_it_differs_only_by_new_defaults(name):
    scenarios = abm.load_scenario(STORED / name / "written" / "scenario.toml"), abm.load_results(STORED / name).scenario
    now, then = (dict(leaves(each.to_dict())) for each in scenarios)
    assert {key for key in now | then if now.get(key) != then.get(key)} == RESTATED_FOR_THE_USER.get(name, set())


@pytest.mark.parametrize("path", sorted(STORED.glob("*/*/surprises.csv")), ids=lambda path: path.parent.name)
def test_the_comparison_finds_the_surprises_that_were_stored(path):
    then, now = pd.read_csv(path), abm.compare(abm.load_results(path.parent)).table
    assert then["simulated"].abs().sum() > 0
    found = then[["point", "quantity"]].merge(now, how="left")
    assert found["simulated"].tolist() == pytest.approx(then["simulated"].tolist(), rel=1e-9)


def test_a_stored_decision_keeps_its_draws_and_the_levels_that_it_watched():
    results = stored("decision")
    baseline, fence = (results.read("outcomes", points=point) for point in (0, 1))
    assert (set(baseline["alternative"]), set(fence["alternative"])) == ({"baseline"}, {"fence"})
    assert baseline["parameters.d_R"].nunique() == 60 and baseline["parameters.d_R"].equals(fence["parameters.d_R"])
    # Only the last census was kept, so the earlier years can come from nothing but the watched level.
    counts = results.risk("migrants", points=1)["count"].tolist()
    assert counts == [(fence["migrants_fell_below"] <= year).sum() for year in range(6)]
    assert len(set(counts)) > 2


def test_a_stored_run_of_a_users_model_opens_without_its_code(tmp_path):
    folder = shutil.copytree(stored("own-model").folder, tmp_path / "run", ignore=shutil.ignore_patterns("*.py"))
    results = abm.load_results(folder)
    assert results.provenance["model"]["name"] == "Conditioned"
    assert results.outcomes["summed_condition"].notna().tolist() == [False, False, True, True]
    assert abm.compare(results).agrees is None


def test_older_chunks_get_their_years_visible_from_the_census(tmp_path, monkeypatch):
    scenario = abm.load_scenario("liu", {"scale": 0.03, "start": {}, "engine": "counts", "years": 40, "seed": 1})
    expected = abm.simulate(scenario.replace({"replicates": 20}), workers=1).outcomes
    table = tabulate.outcomes_table
    with monkeypatch.context() as patched:
        patched.setattr(tabulate, "outcomes_table", lambda *given: table(*given).drop_columns("years_visible"))
        abm.simulate(scenario.replace({"replicates": 10}), workers=1, out=tmp_path)
    assert expected["years_visible"].nunique() > 5
    assert_frame_equal(abm.simulate(scenario.replace({"replicates": 20}), workers=1, out=tmp_path).outcomes, expected)
