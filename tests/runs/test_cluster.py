"""A real Dask cluster of worker processes, on loopback."""

import os
import pickle
import signal
import socket
import threading
from pathlib import PureWindowsPath

import numpy as np
import pytest
from models import Conditioned
from small_runs import TWO_POINTS, assert_same, chunks_of, command, saved, small, watch

import abm
from abm import _fingerprint
from abm._runs import plan, workers
from abm._scenario.scenario import as_experiment
from abm._store import writer
from abm._store.chunks import StoredChunk

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    abm.simulate(small(sweep={"engine": ["counts", "individuals"]}), workers=1)  # compiled once, for all workers
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            local_directory=str(tmp_path_factory.mktemp("dask")),
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_a_cluster_gives_the_local_results(client):
    scenario = small({"environment.noise.brood.sd": 0.3, "record.classes": True}, sweep=TWO_POINTS)
    assert_same(abm.simulate(scenario, client=client), abm.simulate(scenario, workers=1))


def test_the_command_takes_a_schedulers_address(client, tmp_path, monkeypatch):
    scenario = small({"record.individuals": True}, engine="individuals", replicates=4)
    expected = abm.simulate(scenario, workers=1, out=tmp_path / "local")
    monkeypatch.setattr("abm._cli.findings.report_on", lambda results, folder: None)
    run_here = watch(monkeypatch)
    ending = command("run", saved(scenario, tmp_path), "--scheduler", client.scheduler.address, "--out", tmp_path / "o")
    assert ending.exit_code == 0
    assert not run_here
    assert_same(abm.load_results(tmp_path / "o"), expected)


def test_a_worker_with_another_version_is_refused_and_both_are_named(client, monkeypatch):
    theirs = _fingerprint.RELEASE
    monkeypatch.setattr(_fingerprint, "RELEASE", "NumPy 99.0")
    with pytest.raises(abm.InputError, match="another version") as refusal:
        abm.simulate(small(), client=client)
    assert f"It has {theirs}, and this run has NumPy 99.0" in str(refusal.value)


def test_the_workers_versions_are_recorded(client, tmp_path, monkeypatch):
    theirs, ours = writer.versions(), writer.versions() | {"pyarrow": "99.0"}
    monkeypatch.setattr(writer, "versions", lambda: ours)
    chunks_of(100, monkeypatch)
    abm.simulate(small(), out=tmp_path, client=client)
    provenance = abm.simulate(small(replicates=30), out=tmp_path, client=client).provenance
    assert (provenance["versions"]["pyarrow"], provenance["workers"]) == ("99.0", [theirs])
    assert abm.simulate(small(), client=client).provenance["workers"] == [theirs]


def test_no_path_travels_between_a_client_and_its_workers(tmp_path):
    """Windows and Linux cannot unpickle each other's."""
    scenario = small({"record.individuals": True}, engine="individuals", replicates=2)
    abm.simulate(scenario, workers=1, out=tmp_path)
    chunk = plan.whole_points(as_experiment(scenario))[0]
    sent = pickle.dumps(workers._Task(chunk, tmp_path))
    (done,) = pickle.loads(sent)()
    assert done.individuals and b"pathlib" not in sent + pickle.dumps(done)

    from_windows = workers._Task(plan.whole_points(as_experiment(small()))[0], PureWindowsPath("C:/outputs/run"))
    assert set(pickle.loads(pickle.dumps(from_windows))()[0].files) == {"census", "outcomes", "surprises"}


def test_a_worker_killed_midway_changes_nothing(client, tmp_path, monkeypatch):
    scenario = small(engine="individuals", scale=0.5, years=100, replicates=20, sweep=TWO_POINTS)
    expected, process_ids = abm.simulate(scenario, workers=1), client.run(os.getpid)
    write_chunk, killed = StoredChunk.write, []

    def kill_a_busy_worker(*arguments):
        if not killed:
            busy = client.processing()
            killed.append(max(busy, key=lambda worker: len(busy[worker])))
            os.kill(process_ids[killed[0]], getattr(signal, "SIGKILL", signal.SIGTERM))
        write_chunk(*arguments)

    monkeypatch.setattr(StoredChunk, "write", kill_a_busy_worker)
    chunks_of(1, monkeypatch)
    assert_same(abm.simulate(scenario, out=tmp_path, client=client), expected)
    assert killed[0] not in client.nthreads()


def test_an_address_where_nothing_listens_is_explained(tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "_SECONDS_TO_CONNECT", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(abm.InputError, match="No Dask scheduler answers"):
            abm.simulate(small(), out=tmp_path / "run", client=f"tcp://127.0.0.1:{ours.getsockname()[1]}")
    assert not (tmp_path / "run").exists()


def test_a_cluster_runs_a_class_whose_file_its_workers_lack(client, tmp_path):
    class Local(Conditioned):
        def spring(self):
            super().spring()
            self.odds = 1 / (self.year < 3 or self.total % 2)

    scenario = small(engine="individuals", years=3, sweep={"extension.effect": [0, 1]}, replicates=10)
    with pytest.warns(UserWarning, match="(?s)ZeroDivisionError.*in spring: self.odds"):
        here, there = (
            abm.simulate(scenario, 1, model=Local),
            abm.simulate(scenario, out=tmp_path, client=client, model=Local),
        )
    assert_same(there, here)
    assert set(there.outcomes["status"]) == {"finished", "failed"}


def test_a_class_is_blamed_for_its_own_unseeded_draws_and_not_for_dasks(client):
    class Measured(Conditioned):
        def spring(self):
            super().spring()
            # Dask samples with `random` on its own thread, as when it measures a result.
            (dasks := threading.Thread(target=exec, args=("import random; random.random()", {}))).start()
            dasks.join()

    class Unseeded(Conditioned):
        def spring(self):
            super().spring()
            np.random.random()

    scenario = small(engine="individuals", years=3, replicates=2)
    assert set(abm.simulate(scenario, client=client, model=Measured).outcomes["status"]) == {"finished"}
    with pytest.raises(abm.InputError, match=r"draws from numpy\.random itself"):
        abm.simulate(scenario, client=client, model=Unseeded)


def test_uncertain_values_and_alternatives_are_the_same_on_a_cluster(client, tmp_path):
    unsure = {"parameters.d_M": {"mean": 0.7, "se": 0.05}, "inheritance.h": {"low": 0, "high": 1}}
    decision = {"uncertain": unsure, "alternatives.poor": {"parameters.b_M": 0.8}, "risk.migrants": 20}
    scenario = small(decision | {"start.size": 80}, sweep={"engine": ["counts", "individuals"]})
    assert_same(abm.simulate(scenario, client=client, out=tmp_path), abm.simulate(scenario, workers=1))
