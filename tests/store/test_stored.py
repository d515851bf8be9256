"""Folders that earlier releases wrote still open whole."""

import shutil
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from small_runs import command

import abm
from abm._runs import tabulate
from abm._scenario.experiment import Experiment
from abm._settings.keys import leaves
from abm._store.folder import FORMAT_VERSION

STORED = Path(__file__).parents[1] / "stored"


@pytest.fixture(params=sorted(STORED.glob("*/*/run.json")), ids=lambda path: "/".join(path.parts[-3:-1]))
def folder(request, tmp_path):
    return shutil.copytree(request.param.parent, tmp_path / "run")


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
        if "undecided" in found:
            # The first release took a stopped replicate's fate as settled. Its answer is one of those now allowed for.
            open_ = found["undecided"] > 0
            assert open_.equals(expected["ended_early"] > 0)
            assert found["probability"][open_].isna().all()
            assert ((found["low"] <= expected["low"] + 1e-9) & (expected["high"] <= found["high"] + 1e-9))[open_].all()
            expected, found = expected[~open_], found[~open_]
        assert_frame_equal(found[list(expected)], expected, rtol=1e-9)


def test_the_scenario_keeps_every_value(folder):
    written = dict(leaves(tomllib.loads((folder / "scenario.toml").read_text("utf-8"))))
    scenario = abm.load_scenario(folder / "scenario.toml")
    assert scenario == abm.load_results(folder).scenario
    assert written.items() <= dict(leaves(scenario.to_dict())).items()


def test_windows_line_ends_do_no_harm(folder):
    manifest = folder / "run.json"
    manifest.write_bytes(manifest.read_bytes().replace(b"\n", b"\r\n"))
    assert abm.load_results(folder).complete


@pytest.mark.filterwarnings("ignore:.*was begun with version")
def test_the_run_can_be_extended_and_reported(folder):
    before, had = abm.load_results(folder).census, abm.load_results(folder).outcomes.groupby("point").size()
    assert command("run", folder / "scenario.toml", "--replicates", 4, "--workers", 1, "--out", folder).exit_code == 0
    after = abm.load_results(folder)
    assert after.complete
    assert_frame_equal(after.census.query("replicate < 3").reset_index(drop=True)[list(before)], before)
    old, *new = after.provenance["made_by"]
    assert (old["abm"], old["spans"]) == ("0.1.0", [[point, 0, count] for point, count in had.items()])
    added = [[point, 3, 1] for point, count in had.items() if count == 3]
    assert [(each["abm"], each["spans"]) for each in new] == [(abm.__version__, added)] * bool(added)
    page = (folder / "report.html").read_text("utf-8")
    assert "abm 0.1.0 (code" in page and "it repeats this run" not in page


def test_older_chunks_get_their_years_visible_from_the_census(tmp_path, monkeypatch):
    scenario = abm.load_scenario("liu", {"scale": 0.03, "start": {}, "engine": "counts", "years": 40, "seed": 1})
    expected = abm.simulate(scenario.replace({"replicates": 20}), workers=1).outcomes
    table = tabulate.outcomes_table
    with monkeypatch.context() as patched:
        patched.setattr(tabulate, "outcomes_table", lambda *given: table(*given).drop_columns("years_visible"))
        abm.simulate(scenario.replace({"replicates": 10}), workers=1, out=tmp_path)
    assert expected["years_visible"].nunique() > 5
    assert_frame_equal(abm.simulate(scenario.replace({"replicates": 20}), workers=1, out=tmp_path).outcomes, expected)
