"""Real processes, interrupted and killed."""

import signal
import subprocess
import sys
import time

import pytest
from small_runs import ENDLESS, SMALL, assert_same, command, in_a_new_process, saved, small, watch

import abm

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")

# Sends the signal just before a file takes its name: run.json, scenario.toml, then four files a replicate.
SIGNAL_MIDWAY = """
import itertools, os, time
from abm._runs import plan
plan._CHUNK_ROWS = 1
replace, files = os.replace, itertools.count()
def interrupted(source, target):
    if str(target).startswith({folder!r}) and next(files) == {files}:
        os.kill(os.getpid(), {signal})
        time.sleep(600)
    replace(source, target)
os.replace = interrupted
"""


@pytest.mark.parametrize(
    ("sent", "files", "status"), [(signal.SIGINT, 22, 130), (9, 23, -9), (9, 25, -9)], ids=["Ctrl-C", "kill", "later"]
)
def test_the_same_command_resumes_with_the_saved_seed(sent, files, status, tmp_path, monkeypatch):
    unseeded = abm.Scenario.from_dict({key: value for key, value in SMALL.items() if key != "seed"})
    folder = tmp_path / "run"
    arguments = ("run", saved(unseeded, tmp_path), "--workers", 1, "--out", folder)
    abm.simulate(SMALL, workers=1)  # compiled once, for both processes
    first = SIGNAL_MIDWAY.format(folder=str(folder), files=files, signal=int(sent))
    ending = subprocess.run(in_a_new_process(*arguments, first=first), capture_output=True, text=True, timeout=300)
    assert ending.returncode == status
    assert "Traceback" not in ending.stderr
    with pytest.warns(UserWarning, match="unfinished"):
        begun = abm.load_results(folder)
    assert len(begun.outcomes) == 5
    # Some Parquet readers, such as polars, refuse a folder that holds anything else.
    assert {path.suffix for table in ("census", "outcomes") for path in (folder / table).iterdir()} == {".parquet"}

    expected, seen = abm.simulate(small(seed=begun.seed), workers=1), watch(monkeypatch)
    monkeypatch.setattr("abm._cli.findings.report_on", lambda results, folder: None)
    assert command(*arguments).exit_code == 0
    assert seen == [(0, replicate) for replicate in range(5, 20)]
    assert_same(abm.load_results(folder), expected)
    assert not list(folder.rglob("*.tmp"))


def test_a_live_run_keeps_its_folder_and_stops_in_mid_replicate(tmp_path):
    """From Python, which waits for its threads: the process ends only if the kernel itself returns."""
    scenario, folder = saved(small(ENDLESS), tmp_path), tmp_path / "run"
    abm.simulate(small(engine="individuals"), workers=1)
    script = f"""
import signal, abm
from abm._engines.individuals import replicates
signal.signal(signal.SIGINT, signal.default_int_handler)
run = replicates.run
replicates.run = lambda *arguments: (print("running", flush=True), run(*arguments))
abm.simulate({str(scenario)!r}, workers=1, out={str(folder)!r})
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as live:
        try:
            assert live.stdout.readline() == b"running\n"
            second = command("run", scenario, "--out", folder)
            assert second.exit_code == 2
            assert "Another run is writing" in second.stderr
            time.sleep(0.5)  # to get into the kernel
            live.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in live.communicate(timeout=120)[1]
        finally:
            live.kill()
    assert not list(folder.rglob("*.parquet"))  # half a replicate is never stored
