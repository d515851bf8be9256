"""However a run is shared out, its results are the same."""

import subprocess
import sys
import threading
import weakref

import pytest
from small_runs import SMALL, TWO_POINTS, assert_same, chunks_of, command, saved, small, watch

import abm
from abm._runs import plan, workers
from abm._scenario.scenario import as_experiment
from abm._store.chunks import StoredChunk

WEATHER = {"environment.noise.brood.sd": 0.3, "record.classes": True, "sweep": TWO_POINTS}


@pytest.mark.parametrize(
    "changes",
    [
        {"engine": "counts", "stop.below.migrants": 35},
        {"engine": "deterministic"},
        {"engine": "individuals", "mating.sexes": 2},
        {"engine": "individuals", "inheritance.kind": "polygenic", "start.size": 60},
    ],
    ids=["counts", "deterministic", "individuals", "polygenic"],
)
def test_workers_chunks_and_folders_change_nothing(changes, tmp_path, monkeypatch):
    scenario = small(WEATHER | changes)
    expected = abm.simulate(scenario, workers=1)
    assert expected.outcomes["total"].nunique() > 10
    chunks_of(1, monkeypatch)
    assert_same(abm.simulate(scenario, workers=3), expected)
    chunks_of(1500, monkeypatch)
    abm.simulate(scenario, workers=2, out=tmp_path)
    assert_same(abm.load_results(tmp_path), expected)


@pytest.mark.parametrize("engine", ["counts", "individuals"])
def test_every_seed_point_and_replicate_has_its_own_stream(engine):
    runs = [abm.simulate(small(engine=engine, seed=seed, sweep={"title": ["a", "b"]}), workers=1) for seed in (1, 2)]
    courses = [tuple(total) for run in runs for _, total in run.census.groupby(["point", "replicate"])["total"]]
    assert len(set(courses)) == len(courses) == 80


@pytest.mark.parametrize("engine", ["counts", "individuals"])
def test_more_years_and_points_leave_the_earlier_ones_as_they_were(engine):
    weather = {"environment.noise.brood": {"sd": 0.3, "autocorrelation": 0.5}, "engine": engine}
    short = abm.simulate(small(weather, years=5, sweep={"scale": [0.004]}), workers=1)
    long = abm.simulate(small(weather, years=30, sweep={"scale": [0.004, 0.01]}), workers=1)
    assert long.read(points=0, years=range(6), season="breeding").equals(short.read(season="breeding"))


def test_a_drawn_seed_repeats_its_run():
    unseeded = {key: value for key, value in SMALL.items() if key != "seed"}
    first, second = abm.simulate(unseeded, workers=1), abm.simulate(unseeded, workers=1)
    assert first.seed != second.seed
    assert_same(abm.simulate(first.scenario, workers=1), first)


def test_all_cores_work_at_once_by_default(monkeypatch):
    cores = workers.available_cores()
    together = threading.Barrier(cores, timeout=60)
    chunks_of(1, monkeypatch)
    watch(monkeypatch, lambda job: together.wait())
    assert set(abm.simulate(small(replicates=2 * cores)).outcomes["status"]) == {"finished"}


def test_a_containers_quota_limits_the_cores(monkeypatch):
    monkeypatch.setattr("loky.backend.context._cpu_count_cgroup", lambda cores: 1)
    assert workers.available_cores() == 1


def test_the_option_for_workers_also_limits_the_analysis(tmp_path, monkeypatch):
    found = []
    monkeypatch.setattr("loky.cpu_count", lambda: 8)
    monkeypatch.setattr("abm._cli.findings.report_on", lambda *given: found.append(workers.available_cores()))
    for options in (["--workers", 1], []):
        command("run", saved(small(), tmp_path), "--out", tmp_path / "run", *options)
    assert found == [1, 8]


def test_a_script_needs_no_main_guard(tmp_path):
    expected = abm.simulate(SMALL, workers=1).census["total"].sum()
    script = tmp_path / "script.py"
    script.write_text(f"import abm\nprint('begun')\nprint(abm.simulate({SMALL}, workers=2).census.total.sum())")
    ending = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True, timeout=300)
    assert ending.stdout.split() == ["begun", str(expected)]


def test_a_notebook_runs_on_several_workers(tmp_path, monkeypatch):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    for name in ("IPYTHONDIR", "JUPYTER_RUNTIME_DIR", "JUPYTER_DATA_DIR"):
        monkeypatch.setenv(name, str(tmp_path))
    expected = abm.simulate(SMALL, workers=1).census["total"].sum()
    code = f"import abm\nint(abm.simulate({SMALL}, workers=2, progress=True).census.total.sum())"
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])
    nbclient.execute(notebook, cwd=tmp_path, timeout=300)
    *printed, answer = notebook.cells[0].outputs
    assert answer.data["text/plain"] == str(expected)
    # Text alone: with a widget, nbclient now and then misses the end of the cell and waits for ever.
    assert {output.output_type for output in printed} == {"stream"}
    assert "20 of 20 done." in "".join(output.text for output in printed)


def test_a_run_to_disk_holds_only_the_chunks_in_hand(tmp_path, monkeypatch):
    write_chunk, written, most_alive = StoredChunk.write, [], []

    def watched(folder, experiment, done):
        written.append(weakref.ref(done))
        most_alive.append(sum(chunk() is not None for chunk in written))
        write_chunk(folder, experiment, done)

    monkeypatch.setattr(StoredChunk, "write", watched)
    chunks_of(1, monkeypatch)
    abm.simulate(small(), workers=1, out=tmp_path)
    assert most_alive == [1] * 20


def test_chunks_do_not_grow_with_the_replicates():
    def largest(replicates):
        jobs, _ = plan.whole_points(as_experiment(small(years=200, replicates=replicates)))
        chunks = plan.chunks(jobs, 2, plan.Lifetimes())
        return max(sum(len(job.replicates) for job in chunk) for chunk in chunks)

    assert largest(100_000) == largest(10_000_000) <= 100_000 / 401


def test_replicates_that_stop_long_before_their_last_year_share_files(tmp_path):
    scenario = small({"stop.below.migrants": 40}, years=20_000, replicates=1000)
    results = abm.simulate(scenario, workers=1, out=tmp_path)
    assert results.outcomes["replicate"].tolist() == list(range(1000))
    assert len(list((tmp_path / "census").iterdir())) < 20  # their full length would need 500


@pytest.mark.parametrize(
    ("changes", "arguments", "message"),
    [
        ({"replicates": 10**8}, {}, 'Write them to disk .out="folder".'),
        ({"replicates": 10**9}, {}, "replicates"),
        ({"years": 10**7}, {}, "record.every"),
        ({"start.size": 2e12}, {}, "1,000,000,000,000"),
        ({}, {"workers": 0}, "workers = 0"),
        ({}, {"client": 2}, "give a Dask client"),
        ({}, {"out": ""}, "not the name of a folder"),
    ],
)
def test_what_cannot_be_run_is_refused_before_any_work(changes, arguments, message, monkeypatch):
    seen = watch(monkeypatch)
    with pytest.raises(abm.InputError, match=message):
        abm.simulate(small(changes), **arguments)
    assert not seen
