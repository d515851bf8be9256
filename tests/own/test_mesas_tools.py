"""Mesa's own tools, and the explorer, on a user's class under either version of Mesa."""

import inspect
import os
import re
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import mesa
import pytest
from browser import opened
from models import Conditioned, scenario, stepped

import abm
from abm._views.explorer.server import _SETTINGS
from abm._views.explorer.sliders import sliders_for, with_defaults
from abm._views.explorer.walk import Choices, Theory, Walk

pytestmark = pytest.mark.mesa


class Collected(Conditioned):
    def __init__(self, scenario, **keywords):
        super().__init__(scenario, **keywords)
        self.datacollector = mesa.DataCollector({"total": "total"}, {"condition": "condition"})
        self.datacollector.collect(self)

    def step(self):
        super().step()
        self.datacollector.collect(self)


def test_a_data_collector_reports_a_trait():
    chosen = scenario(years=3, seed=1, replicates=1)
    by_animal = stepped(Collected(chosen), 3).datacollector.get_agent_vars_dataframe()
    census = abm.simulate(chosen, workers=1, model=Conditioned).read(season="breeding")
    assert by_animal["condition"].groupby("Step").mean().tolist() == pytest.approx(census["mean_condition"].tolist())


def test_a_batch_varies_the_classes_keywords_in_other_processes():
    parameters, seeds = {"scenario": scenario(years=2), "effect": [0, 2]}, {"rng": [5]}
    takes_seeds = "rng" in inspect.signature(mesa.batch_run).parameters
    given = {"parameters": parameters, **seeds} if takes_seeds else {"parameters": parameters | seeds}
    rows = mesa.batch_run(Collected, number_processes=2, display_progress=False, **given)
    assert {row["effect"] for row in rows} == {0, 2}
    for row in {row["effect"]: row for row in rows}.values():
        assert row["total"] == stepped(Conditioned(scenario(), effect=row["effect"], rng=5), int(row["Step"])).total


@pytest.mark.skipif(not hasattr(mesa.Model, "observe"), reason="this Mesa's models have no signals")
def test_a_class_with_its_own_observe_still_has_mesas_signals():
    from mesa.experimental.mesa_signals import ALL, ModelSignals

    model, changes = Conditioned("partial-migration", rng=1), []

    def listen(message):
        changes.append(1 if message.signal_type == ModelSignals.AGENT_ADDED else -1)

    model.observe("agents", ALL, listen)
    assert stepped(model, 2).total - 300 == sum(changes) and list(model.observe()) == ["mean_condition"]


@pytest.mark.parametrize(("model", "steps"), [(Conditioned, 12), (Collected, 3)])
def test_the_explorer_follows_the_runs_replicate_by_seasons_or_by_the_classes_own_step(model, steps):
    chosen = scenario(years=3, seed=1, replicates=2, extension={"effect": 1.0})
    walk = Walk(Choices(Theory(chosen, model), replicate=1))
    for _ in range(steps):
        assert walk.population.running
        walk.step()
    last = abm.simulate(chosen, workers=1, model=model).outcomes.iloc[1]
    assert f"migrants {last['migrants']}. mean_condition: {last['mean_condition']:.6g}." in walk.moment.summary
    assert "The run is over" in walk.moment.summary


def test_a_classes_numbers_get_sliders():
    class Mine(abm.MigrationModel):
        def __init__(self, scenario, toll=0.1, quota=4, cost=-2.0, name="x", rng=None): ...

    sliders = dict(sliders_for(with_defaults(scenario(extension={"toll": 0.25}), Mine))[:3])
    assert [(values[0], values[-1]) for values in sliders.values()] == [(0, 1), (0, 12), (-6, 0)]
    assert 0.25 in sliders["extension.toll"] and sliders["extension.quota"] == list(range(13))


@contextmanager
def serving(folder, *arguments):
    """The page of a server on a free port of this computer."""
    pytest.importorskip("altair")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    environment = os.environ | _SETTINGS | {"SOLARA_HOME": str(folder), "PYTHONPATH": os.pathsep.join(sys.path)}
    environment["SOLARA_APP"] = "app.py"
    environment.pop("PYTEST_CURRENT_TEST")  # Solara behaves differently when it sees this
    line = [sys.executable, "-m", *arguments, "--port", str(port)]
    with subprocess.Popen(line, cwd=folder, env=environment, stderr=subprocess.PIPE, text=True) as server:
        try:
            while server.poll() is None:
                with socket.socket() as knock:
                    if not knock.connect_ex(("127.0.0.1", port)):
                        break
                time.sleep(0.2)
            assert server.poll() is None, server.stderr.read()
            with opened(f"http://127.0.0.1:{port}/") as page:
                yield page
        finally:
            server.terminate()
        assert "Traceback" not in server.stderr.read()


APP = """
import solara
from mesa.visualization import Slider, SolaraViz
from models import Conditioned, scenario

def summary(model):
    return solara.Text(f"Year {model.year} at {model.effect}: {model.total} animals.")

chosen = scenario(seed=1, start__size=123)
page = SolaraViz(
    Conditioned(chosen), components=[summary], model_params={"scenario": chosen, "effect": Slider("e", 2.0, 0, 3, 0.5)}
)
"""


@pytest.mark.slow
def test_solara_viz_steps_and_resets_the_model_itself(tmp_path):
    (tmp_path / "app.py").write_text(APP)
    totals = {by: stepped(Conditioned(scenario(seed=1, start__size=123), effect=by), 1).total for by in (0.4, 2.0)}
    with serving(tmp_path, "uvicorn", "solara.server.starlette:app", "--host", "127.0.0.1") as page:
        for effect, total in totals.items():
            page.get_by_text(f"Year 0 at {effect}: 123 animals.").wait_for()
            page.get_by_role("button", name="Step").click()
            page.get_by_text(f"Year 1 at {effect}: {total} animals.").wait_for()
            page.get_by_role("button", name="Reset").click()


BREAKS = """
from models import Conditioned
class Mine(Conditioned):
    def breed(self):
        self.odds = 1 / (1 - self.year)
        super().breed()
"""


@pytest.mark.slow
def test_the_explorer_takes_a_class_and_shows_its_error(tmp_path):
    (tmp_path / "mine.py").write_text(BREAKS)
    given = ("--model", "mine.py:Mine", "--set", "extension.effect=0.7", "--no-browser")
    with serving(tmp_path, "abm", "explore", *given) as page:
        for text in ("The plain model's outcome, without Mine", "extension.effect = 0.7", "mean_condition"):
            page.get_by_text(text).first.wait_for()
        for moment in ("end of summer", "start of winter", "end of winter", "Year 1", re.compile(r"mine\.py, line 5")):
            page.get_by_role("button", name="Step").click()
            page.get_by_text(moment).first.wait_for()
