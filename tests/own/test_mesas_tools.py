"""Mesa's own tools, and the explorer, on a user's class under either version of Mesa."""

import inspect

import mesa
import pytest
from models import Conditioned, scenario, stepped

import abm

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
