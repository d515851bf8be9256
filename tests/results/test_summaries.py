"""Summaries, reading parts of the tables, and CSV files."""

import csv

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy.stats import binomtest
from small_runs import TWO_POINTS, chunks_of, command, small

import abm
from abm._results import blocks, export

QUANTITIES = ["residents", "migrants", "total", "migrant_share", "allele_frequency"]
# Some replicates stop, some die out and some finish.
MIXED = {"scale": 0.0005, "years": 30, "replicates": 80, "stop.above.total": 24, "sweep": TWO_POINTS}


@pytest.fixture
def mixed(tmp_path, monkeypatch):
    chunks_of(1500, monkeypatch)
    results = abm.simulate(small(MIXED), workers=1, out=tmp_path / "run")
    assert set(results.outcomes["status"]) == {"finished", "extinct", "stopped"}
    return results


@pytest.mark.parametrize("block", [500_000, 700], ids=["whole", "in blocks"])
def test_the_summary_is_what_pandas_makes_of_the_census(mixed, block, monkeypatch):
    monkeypatch.setattr(blocks, "_BLOCK_ROWS", block)
    keys = ["point", "year", "season"]
    summary = mixed.summary(quantiles=[0.1, 0.5]).set_index(keys)
    groups = mixed.census.groupby(keys, observed=True)
    for quantity in QUANTITIES:
        values, rows = groups[quantity], summary[summary["quantity"] == quantity]
        expected = [values.count(), values.mean(), values.std(), values.quantile(0.1), values.median()]
        unfair = groups.size() < 80  # those that a rule has spared are no fair sample
        assert 0 < unfair.mean() < 1
        expected[1:] = [each.mask(unfair) for each in expected[1:]]
        assert rows.index.tolist() == expected[0].index.tolist()
        np.testing.assert_allclose(rows[["replicates", "mean", "sd", "q10", "q50"]].T, expected, atol=1e-12)
    assert rows["extinct"].tolist() == groups["total"].agg(lambda total: (total == 0).sum()).tolist()
    assert rows["ended_early"].tolist() == (80 - groups.size()).tolist()


@pytest.mark.parametrize(("allele", "fixed"), [("migrant", 1), ("resident", 0)])
def test_probabilities_count_the_outcomes_and_have_exact_intervals(mixed, allele, fixed):
    events = {
        "establishment": f"total > 0 and allele_frequency != {1 - fixed}",
        "fixation": f"allele_frequency == {fixed}",
        "extinction": "total == 0",
    }
    table = mixed.probabilities(confidence=0.9, allele=allele)
    assert len(table) == 6
    for row in table.itertuples():
        ends = mixed.outcomes.query(f"point == {row.point}")
        stopped = ends.query("status == 'stopped' and last_year < 30")
        open_ = stopped if row.event == "extinction" else stopped.query(events["establishment"])
        count = len(ends.drop(open_.index).query(events[row.event]))
        assert (row.count, row.undecided, row.replicates) == (count, len(open_), 80)
        assert np.isnan(row.probability) if len(open_) else row.probability == count / 80
        assert row.low == pytest.approx(binomtest(count, 80).proportion_ci(0.9).low, abs=1e-9)
        assert row.high == pytest.approx(binomtest(count + len(open_), 80).proportion_ci(0.9).high, abs=1e-9)


@pytest.mark.parametrize(
    ("model", "key"), [("griswold", "start.allele_frequency"), ("taylor-norris", "start.migrant_share")]
)
def test_probabilities_follow_the_rarer_allele(model, key):
    scenario = {"model": model, "engine": "counts", "years": 0, "start": {"size": 100}, "sweep": {key: [0, 0.9]}}
    results = abm.simulate(scenario, workers=1)
    table = results.probabilities().query("event == 'establishment'")
    assert table[["allele", "probability"]].values.tolist() == [["migrant", 0], ["resident", 1]]
    assert (table["low"].iloc[0], table["high"].iloc[1]) == (0, 1)


def test_an_expected_course_gives_no_probabilities():
    table = abm.simulate(small(engine="deterministic"), workers=1).probabilities()
    assert table[["probability", "low", "high"]].isna().all(axis=None)


def test_a_part_is_read_without_opening_other_chunks(mixed):
    columns = ["total", "parameters.b_M"]
    expected = mixed.census.query("point == 1 and replicate > 69 and year in (0, 3) and season == 'winter'")[columns]
    (mixed.folder / "census" / "000000-000000000.parquet").unlink()
    part = mixed.read(points=1, replicates=range(70, 80), years=[0, 3], season="winter", columns=columns)
    assert_frame_equal(part, expected.reset_index(drop=True))
    with pytest.raises(abm.ResultsError, match="missing"):
        mixed.read(points=0)


def test_too_many_rows_are_refused_and_a_part_is_not(mixed, monkeypatch):
    monkeypatch.setattr("abm._store.run.MAX_ROWS_IN_MEMORY", 1000)
    for selection in ({}, {"points": 0}):
        with pytest.raises(abm.ResultsError, match="Read a part"):
            mixed.read(**selection)
    assert len(mixed.read(years=0)) == 320


def test_bad_requests_are_explained(mixed):
    for request, message in [
        (lambda: mixed.read("cencus"), "Did you mean 'census'"),
        (lambda: mixed.read(columns=["Total"]), "Did you mean 'total'"),
        (lambda: mixed.read(points=2), "from 0 to 1"),
        (lambda: mixed.read(years=1.5), "whole numbers"),
        (lambda: mixed.read(season="summer"), "breeding, winter"),
        (lambda: mixed.classes, "record.classes = true"),
        (lambda: mixed.summary(quantiles=[95]), "from 0 to 1"),
        (lambda: mixed.probabilities(confidence=95), "between 0 and 1"),
        (lambda: mixed.probabilities(allele="A"), "resident, migrant"),
    ]:
        with pytest.raises(abm.ResultsError, match=message):
            request()


def test_csv_files_hold_every_number_exactly(mixed):
    assert command("export", mixed.folder).exit_code == 0
    tables = {"census": mixed.census, "outcomes": mixed.outcomes}
    for name, table in (tables | {"summary": mixed.summary(), "probabilities": mixed.probabilities()}).items():
        path = mixed.folder / "csv" / f"{name}.csv"
        assert path.read_bytes().startswith(b'"point",')
        exported = pd.read_csv(path, dtype=str)
        assert list(exported) == list(table)
        numbers = table.select_dtypes("number")
        np.testing.assert_array_equal(exported[list(numbers)].map(float), numbers)


def test_users_text_stays_text(tmp_path):
    formulas, words = ["=1+1", "+1", "-A1", "@SUM(A1)", "\t=1"], ['Åland, "north"\nshore', "a=b"]
    sweep = {"title": formulas + words, "carry_over.migrant": [0.5]}
    abm.simulate(small(sweep=sweep, years=0, replicates=1), workers=1).export(tmp_path)
    for name in ("census", "outcomes", "summary", "probabilities"):
        assert (tmp_path / f"{name}.csv").read_bytes().startswith(b"\xef\xbb\xbf")  # or Excel garbles the Å
        with (tmp_path / f"{name}.csv").open(encoding="utf-8-sig", newline="") as file:
            titles = list(dict.fromkeys(row["title"] for row in csv.DictReader(file)))
        assert titles == [f"'{formula}" for formula in formulas] + words


def test_export_replaces_other_files_only_by_force(mixed, tmp_path):
    out = tmp_path / "csv"
    out.mkdir()
    (out / "summary.csv").write_text("my notes")
    refused = command("export", mixed.folder, "--out", out)
    assert refused.exit_code == 2
    assert "--force" in refused.stderr
    assert [path.read_text() for path in out.iterdir()] == ["my notes"]
    assert command("export", mixed.folder, "--out", out, "--force").exit_code == 0
    assert command("export", mixed.folder, "--out", out).exit_code == 0  # the same files again do no harm


def test_export_warns_of_what_a_spreadsheet_would_cut_off(mixed, tmp_path, monkeypatch):
    monkeypatch.setattr(export, "SPREADSHEET_ROWS", 1000)
    with pytest.warns(UserWarning, match="census.csv has"):
        mixed.export(tmp_path / "csv")
