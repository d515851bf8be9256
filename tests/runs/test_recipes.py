"""The manual's recipes for Dask open nothing to strangers. No cluster is started."""

import re
import shlex
import sys
from importlib import import_module
from pathlib import Path
from unittest.mock import MagicMock

import pytest

pytest.importorskip("distributed")

PAGE = (Path(__file__).parents[2] / "docs" / "clusters.md").read_text("utf-8")


def as_dask_reads(command, arguments):
    return import_module(f"distributed.cli.dask_{command}").main.make_context(command, [*arguments]).params


@pytest.mark.parametrize("command", ["scheduler", "worker"])
def test_the_local_cluster_listens_on_loopback_alone(command):
    (line,) = re.findall(rf"^dask {command} (.*) &$", PAGE, re.MULTILINE)
    options = as_dask_reads(command, shlex.split(line))
    assert options["host"] == "127.0.0.1"
    assert options["dashboard_address"].startswith("127.0.0.1:")


def test_the_cluster_on_slurm_asks_for_certificates_and_keeps_its_dashboards_on_loopback(monkeypatch):
    jobqueue = MagicMock()
    monkeypatch.setitem(sys.modules, "dask_jobqueue", jobqueue)
    for name in ("distributed.Client", "abm.simulate"):
        monkeypatch.setattr(name, MagicMock())
    (recipe,) = re.findall(r"```py\n(.*?)```", PAGE, re.DOTALL)
    exec(recipe, {})
    given = jobqueue.SLURMCluster.call_args.kwargs
    assert given["security"] is True
    for options in (given["scheduler_options"], as_dask_reads("worker", given["worker_extra_args"])):
        assert options["dashboard_address"].startswith("127.0.0.1:")
