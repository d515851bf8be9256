"""A small run, and ways to compare and watch runs."""

import sys

from pandas.testing import assert_frame_equal
from typer.testing import CliRunner

import abm
from abm._cli.app import app
from abm._runs import plan, work

SMALL = {"model": "griswold", "engine": "counts", "years": 12, "replicates": 20, "seed": 5, "scale": 0.004}
SINGLE_PRESETS = [name for name in abm.presets() if not abm.load_scenario(name).swept_keys]
TWO_POINTS = {"parameters.b_M": [1.0, 1.2]}
# Takes days, so that only an interruption ends it.
ENDLESS = {"engine": "individuals", "scale": 10, "years": 10_000_000, "record.outcomes_only": True}


def small(changes=(), **more):
    return abm.Scenario.from_dict(SMALL).replace(dict(changes) | more)


def saved(scenario, folder):
    path = folder / "experiment.toml"
    path.write_text(scenario.to_toml(), encoding="utf-8")
    return path


def command(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


def in_a_new_process(*arguments, first=""):
    """The command line that runs `abm ARGUMENTS` after some Python of the test's own."""
    code = f"import signal\nsignal.signal(signal.SIGINT, signal.default_int_handler)\n{first}\n"
    return [sys.executable, "-c", f"{code}from abm._cli.app import main\nmain()", *map(str, arguments)]


def assert_same(results, expected):
    assert results.complete
    kept = [table for table in ("classes", "individuals") if expected.scenario[f"record.{table}"]]
    for table in ("census", "outcomes", *kept):
        assert_frame_equal(results.read(table), expected.read(table), check_exact=True)


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != ".lock")
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def chunks_of(rows, monkeypatch):
    monkeypatch.setattr(plan, "_CHUNK_ROWS", rows)


def watch(monkeypatch, before=lambda job: None):
    """A list that gains (point, replicate) for all that is run from now on."""
    seen, run_job = [], work._run_job

    def watched(job, *rest):
        before(job)
        seen.extend((job.point, replicate) for replicate in job.replicates)
        return run_job(job, *rest)

    monkeypatch.setattr(work, "_run_job", watched)
    return seen
