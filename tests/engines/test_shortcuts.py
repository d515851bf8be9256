"""Work that is shared or skipped for speed changes no result."""

import numpy as np
import pytest
from expected_warnings import EXPECTED_OF_ANY
from ordinary import ordinary

import abm
from abm._lifecycle.tables import AS_MOTHERS, TO_WINTER, mean_brood, new_conditions
from abm._scenario import start
from abm._scenario.scenario import as_experiment
from abm._terms import NEWBORN, WINTER

pytestmark = EXPECTED_OF_ANY


def cycle_of(scenario):
    return as_experiment(scenario).points[0].cycle


@pytest.mark.parametrize("number", range(40))
def test_classes_that_share_a_draw_have_the_same_chances(number):
    tables = cycle_of(abm.Scenario.from_dict(ordinary(number, False))).tables
    classes, values = tables.classes, np.random.default_rng(number).random(len(new_conditions(tables).values))
    assert (tables.alike >= np.arange(len(classes))).all()
    assert (tables.offspring[:, :, ::2] == tables.offspring[:, :, 1::2]).all()  # by the father's strategy

    def ends(census, c):
        fates = tables.fates[TO_WINTER + census, c, : tables.fate_counts[TO_WINTER + census, c]]
        is_unborn = census != WINTER and classes[c]["stage"] == NEWBORN and len(fates) > 0
        return np.bincount(fates["to"], values[fates["chance"]], len(classes)).tolist(), is_unborn

    def young(mother):
        broods = [mean_brood(tables, mother, mate, values) for mate in range(2)]
        return mother["mother"], mother["patch"], broods, tables.offspring[:, mother["kind"]].tolist()

    for c, animal in enumerate(classes):
        assert all(ends(census, c) == ends(census, tables.alike[census, c]) for census in range(2))
        assert young(animal) == young(classes[tables.alike[AS_MOTHERS, c]])


def test_young_and_old_that_winter_alike_share_a_draw():
    tables = cycle_of("griswold-breeding").tables
    young = tables.classes["stage"] == NEWBORN
    assert not young[tables.alike[WINTER, young]].any()


def test_the_weather_of_many_replicates_is_that_of_each():
    weather = {
        "environment.noise.brood": {"sd": 0.3, "autocorrelation": 0.6, "correlation": 0.4},
        "environment.catastrophes.storm": {"rate": "winter_survival", "chance": 0.2, "factor": 0.5},
    }
    climate = cycle_of(abm.load_scenario("songbird", weather)).climate
    together = climate.weather_of_each(7, range(3, 8), 30)
    assert np.array_equal(together, [climate.weather(7, replicate, 30) for replicate in range(3, 8)])
    assert len(np.unique(together[:, 0].reshape(5, -1), axis=0)) == 5


def test_a_start_is_worked_out_for_the_run_and_for_its_deterministic_twin_alone(monkeypatch):
    work_out, asked = start._work_out_start, []
    monkeypatch.setattr(start, "_work_out_start", lambda point: asked.append(point.scale) or work_out(point))
    scales = [0.02, 0.03, 0.04, 0.05, 0.06, 0.07]
    scenario = abm.load_scenario("elk", {"years": 3, "replicates": 10, "seed": 1, "sweep.scale": scales})
    abm.compare(abm.simulate(scenario, workers=1))
    assert asked == 2 * scales
