"""Results folders: extending a run, refusing another, and mending damage."""

import errno
import json
import os
import pickle
import shutil
from contextlib import contextmanager, suppress
from unittest.mock import Mock

import pandas as pd
import pytest
from small_runs import SMALL, TWO_POINTS, assert_same, chunks_of, command, contents, saved, small, watch

import abm
from abm._store import writer
from abm._store.folder import FORMAT_VERSION, REPORTED

SECOND = "000000-000000005"  # the chunk of replicates 5 to 9 of point 0


@pytest.fixture
def scenario():
    return small(sweep=TWO_POINTS)


@pytest.fixture
def expected(scenario):
    return abm.simulate(scenario, workers=1)


@pytest.fixture
def folder(scenario, expected, tmp_path, monkeypatch):
    chunks_of(5 * 26 + 1, monkeypatch)
    return abm.simulate(scenario, workers=1, out=tmp_path / "run").folder


@pytest.fixture
def no_report(monkeypatch):
    monkeypatch.setattr("abm._cli.findings.report_on", lambda results, folder: None)


def test_a_folder_says_how_it_was_made(folder, scenario):
    results = abm.load_results(folder)
    assert results.scenario == abm.load_scenario(folder / "scenario.toml") == scenario
    assert (results.seed, results.provenance["format_version"]) == (5, FORMAT_VERSION)
    assert results.provenance["versions"]["abm"] == abm.__version__
    assert not any(os.fsencode(folder.parent.name) in content for content in contents(folder).values())


def test_a_finished_run_is_left_as_it_is(folder, scenario, monkeypatch):
    before, seen = contents(folder), watch(monkeypatch)
    abm.simulate(scenario, workers=1, out=folder)
    assert not seen
    assert contents(folder) == before


def test_raising_replicates_runs_only_the_new(folder, scenario, monkeypatch):
    more = scenario.replace({"replicates": 23})
    expected, before, seen = abm.simulate(more, workers=1), contents(folder), watch(monkeypatch)
    abm.simulate(more, workers=1, out=folder)
    assert seen == [(point, replicate) for point in (0, 1) for replicate in (20, 21, 22)]
    assert {name for name in before if contents(folder)[name] != before[name]} == {"run.json", "scenario.toml"}
    results = abm.load_results(folder)
    assert_same(results, expected)
    assert results.summary().equals(expected.summary())
    assert results.scenario == abm.load_scenario(folder / "scenario.toml") == more


def test_an_interrupted_run_can_be_cut_short(tmp_path, monkeypatch):
    def interrupt(job):
        if job.replicates.start >= 3:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        chunks_of(1, patch)
        watch(patch, interrupt)
        abm.simulate(small(replicates=100_000), workers=1, out=tmp_path)
    with pytest.raises(abm.ResultsError, match="as far as 3 replicates"):
        abm.simulate(small(replicates=2), workers=1, out=tmp_path)
    abm.simulate(small(), workers=1, out=tmp_path)
    assert_same(abm.load_results(tmp_path), abm.simulate(small(), workers=1))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seed": 6}, "seed is 5 there, and 6 here"),
        ({"parameters.s_M": 0.9}, "parameters.s_M is 0.95 there"),
        ({"years": 13}, "years"),
        ({"stop.above.total": 500}, "stop.above"),
        ({"sweep.parameters.b_M": [1.2, 1.0]}, "sweep.parameters.b_M"),
        ({"replicates": 19}, "as far as 20 replicates"),
    ],
)
def test_a_different_scenario_is_refused(changes, message, folder, scenario, tmp_path):
    before = contents(folder)
    ending = command("run", saved(scenario.replace(changes), tmp_path), "--out", folder)
    assert ending.exit_code == 2
    assert message in ending.stderr
    assert contents(folder) == before


def test_the_order_of_a_sweep_belongs_to_the_scenario(tmp_path):
    abm.simulate(small(sweep={"years": [1, 2], "title": ["a", "b"]}), workers=1, out=tmp_path)
    with pytest.raises(abm.ResultsError, match="order of the sweep"):
        abm.simulate(small(sweep={"title": ["a", "b"], "years": [1, 2]}), workers=1, out=tmp_path)


@pytest.mark.parametrize("name", ["scenario.toml", "figure.png", "run.json", "census"])
def test_a_users_own_file_is_never_overwritten(name, tmp_path):
    (tmp_path / name).write_text("mine")
    for out in (tmp_path, tmp_path / name, tmp_path / name / "below"):
        with pytest.raises(abm.ResultsError):
            abm.simulate(SMALL, workers=1, out=out)
    assert contents(tmp_path) == {name: b"mine"}


def test_each_experiment_gets_its_own_default_folder(tmp_path, monkeypatch, no_report):
    monkeypatch.chdir(tmp_path)
    for years, replicates in ((1, 2), (2, 2), (1, 3), (2, 4)):
        assert command("run", "liu", "--engine", "counts", "--years", years, "--replicates", replicates).exit_code == 0
    runs = {path.name: abm.load_results(path).scenario for path in (tmp_path / "outputs").iterdir()}
    assert {name: (run.years, run.replicates) for name, run in runs.items()} == {"liu": (1, 3), "liu-2": (2, 4)}


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize("harm", [flip_a_bit, lambda path: path.write_bytes(b"")], ids=["a bit", "emptied"])
@pytest.mark.parametrize("name", [f"census/{SECOND}.parquet", f"outcomes/{SECOND}.parquet", f"receipts/{SECOND}.json"])
def test_a_damaged_chunk_is_named_and_run_again(name, harm, folder, scenario, expected, monkeypatch):
    harm(folder / name)
    with pytest.raises(abm.ResultsError, match=f"{SECOND}.* is damaged"):
        abm.load_results(folder).summary()
    seen = watch(monkeypatch)
    with pytest.warns(UserWarning, match=f"{SECOND}.* is damaged"):
        assert_same(abm.simulate(scenario, workers=1, out=folder), expected)
    assert seen == [(0, replicate) for replicate in range(5, 10)]


def test_a_chunk_of_another_experiment_is_not_taken_for_ours(folder, scenario, expected, tmp_path):
    other = abm.simulate(scenario.replace({"seed": 6}), workers=1, out=tmp_path / "other").folder
    for path in other.rglob(f"{SECOND}.*"):
        shutil.copy(path, folder / path.relative_to(other))
    with pytest.raises(abm.ResultsError, match=SECOND):
        abm.load_results(folder)
    with pytest.warns(UserWarning, match=SECOND):
        assert_same(abm.simulate(scenario, workers=1, out=folder), expected)


def test_an_unfinished_run_opens_with_a_warning(folder):
    (folder / "receipts" / f"{SECOND}.json").unlink()
    with pytest.warns(UserWarning, match="unfinished"):
        results = abm.load_results(folder)
    assert not results.complete
    assert results.probabilities().groupby("point")["replicates"].first().tolist() == [15, 20]
    assert results.summary()["ended_early"].max() == 0


@pytest.mark.parametrize(("change", "message"), [({"seed": 6}, "was edited"), ({"format_version": 99}, "Upgrade")])
def test_an_edited_or_newer_manifest_is_refused(change, message, folder):
    path = folder / "run.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    for name in ("report", "export"):
        ending = command(name, folder)
        assert ending.exit_code == 2
        assert message in ending.stderr


@pytest.fixture(params=[{"abm": "0.0.1"}, {"code": "0" * 12}], ids=["another release", "other source"])
def as_other_code(request):
    @contextmanager
    def pretending():
        with pytest.MonkeyPatch.context() as patch:
            theirs = writer.versions() | request.param
            patch.setattr(writer, "versions", lambda: theirs)
            yield

    return pretending


def test_a_folder_of_other_code_is_refused_and_left_as_it_was(as_other_code, tmp_path):
    with as_other_code():
        folder = abm.simulate(small(), workers=1, out=tmp_path).folder
    before = contents(folder)
    for replicates in (20, 21):
        with pytest.raises(abm.ResultsError, match=r"made by other code .* Give another folder"):
            abm.simulate(small(replicates=replicates), workers=1, out=folder)
    assert contents(folder) == before


def test_the_same_command_after_an_upgrade_runs_anew(as_other_code, tmp_path, monkeypatch, no_report):
    monkeypatch.chdir(tmp_path)
    with as_other_code():
        command("run", file := saved(small(), tmp_path))
    before, seen = contents(tmp_path / "outputs" / "experiment"), watch(monkeypatch)
    assert [command("run", file).exit_code for _ in range(2)] == [0, 0]
    assert len(seen) == 20
    assert sorted(path.name for path in (tmp_path / "outputs").iterdir()) == ["experiment", "experiment-2"]
    assert contents(tmp_path / "outputs" / "experiment") == before


@pytest.mark.parametrize("interrupted", [False, True])
def test_more_replicates_leave_no_report_of_the_fewer(interrupted, folder, scenario, monkeypatch):
    for name in REPORTED:
        (folder / name).write_text("of 20 replicates")
    abm.simulate(scenario, workers=1, out=folder)
    assert all((folder / name).exists() for name in REPORTED)
    if interrupted:
        watch(monkeypatch, Mock(side_effect=KeyboardInterrupt))
    with suppress(KeyboardInterrupt):
        abm.simulate(scenario.replace({"replicates": 21}), workers=1, out=folder)
    assert not any((folder / name).exists() for name in REPORTED)


def test_any_reader_of_parquet_finds_a_column_that_the_first_chunk_lacks(tmp_path, monkeypatch):
    class Late(abm.MigrationModel):
        def observe(self):
            return {"late": 1.0} if self.scenario["parameters.b_M"] > 1 else {}

    chunks_of(1, monkeypatch)
    scenario = small(engine="individuals", years=2, replicates=2, sweep=TWO_POINTS)
    results = abm.simulate(scenario, workers=1, out=tmp_path, model=Late)
    assert results.outcomes["late"].notna().tolist() == [False, False, True, True]
    for table in ("census", "outcomes"):
        assert pd.read_parquet(tmp_path / table)["late"].equals(results.read(table)["late"])


def test_another_python_or_system_may_add_replicates_and_is_then_recorded(folder, scenario, monkeypatch):
    before = contents(folder)
    on_windows = writer.versions() | {"platform": "Windows AMD64", "python": "3.99.0", "numpy": "99.0"}
    monkeypatch.setattr(writer, "versions", lambda: on_windows)
    abm.simulate(scenario, workers=1, out=folder)
    assert contents(folder) == before
    for replicates in (21, 22):
        results = abm.simulate(scenario.replace({"replicates": replicates}), workers=1, out=folder)
    assert results.provenance["resumed_with"] == [on_windows]


def test_reading_never_unpickles(folder, expected, monkeypatch):
    for name in ("load", "loads", "Unpickler"):
        monkeypatch.setattr(pickle, name, lambda *arguments, **keywords: pytest.fail("unpickled"))
    results = abm.load_results(folder)
    assert_same(results, expected)
    assert len(results.export(folder / "csv")) == 4


@pytest.mark.parametrize("failing", [{1}, {0, 1, 2}], ids=["one", "all"])
def test_a_failing_point_is_recorded_and_the_rest_go_on(failing, tmp_path, monkeypatch):
    def fail(job):
        if job.point in failing:
            raise MemoryError("no room for the herd")

    scenario, folder = small(sweep={"parameters.b_M": [1.0, 1.1, 1.2]}), tmp_path / "run"
    with monkeypatch.context() as patch, pytest.warns(UserWarning, match="no room for the herd"):
        watch(patch, fail)
        assert command("run", saved(scenario, tmp_path), "--out", folder).exit_code == 1
    outcomes = abm.load_results(folder).outcomes
    assert outcomes["status"].tolist() == ["failed" if n // 20 in failing else "finished" for n in range(60)]
    assert set(outcomes["error"].dropna()) == {"MemoryError: no room for the herd"}
    assert set(abm.load_results(folder).probabilities().dropna(subset="probability")["point"]) == {0, 1, 2} - failing
    assert (folder / "report.html").exists()
    assert_same(abm.simulate(scenario, workers=1, out=folder), abm.simulate(scenario, workers=1))


@pytest.mark.parametrize(("most", "message"), [(39, "This covers 1 of the 2 points"), (19, "There is no report")])
def test_the_report_of_a_huge_run_says_what_it_leaves_out(most, message, folder, monkeypatch):
    monkeypatch.setattr("abm._cli.findings._MOST_REPLICATES", most)
    monkeypatch.setattr("abm._views.report.write_report", lambda *arguments: None)
    ending = command("report", folder)
    assert ending.exit_code == 0
    assert message in " ".join(ending.output.split())


@pytest.mark.parametrize("room", [0, 1, 6, 7, 8, 9])  # files that fit: every place in a run and in a chunk
def test_a_full_disk_loses_nothing(room, tmp_path, monkeypatch, no_report):
    scenario = small({"record.individuals": True}, engine="individuals", replicates=4, years=3)
    arguments = ("run", saved(scenario, tmp_path), "--workers", 1, "--out", tmp_path / "run")
    replace, written = os.replace, []

    def until_full(source, target):
        if str(target).startswith(str(tmp_path)) and len(written) >= room:
            raise OSError(errno.ENOSPC, "No space left on device")
        written.append(replace(source, target))

    expected = abm.simulate(scenario, workers=1, out=tmp_path / "undisturbed")
    chunks_of(1, monkeypatch)
    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", until_full)
        ending = command(*arguments)
    assert ending.exit_code == 1
    assert "Make room" in ending.stderr
    assert not list(tmp_path.rglob("*.tmp"))  # they would take room of their own
    assert command(*arguments).exit_code == 0
    assert_same(abm.load_results(tmp_path / "run"), expected)
