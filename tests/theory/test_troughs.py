"""An equilibrium that the deterministic course reaches only by way of very few animals."""

import pytest
from herds import annuals, crowded

import abm

MATERNAL = {"inheritance.kind": "maternal"}


def recovers(key, to, year):
    return {"environment.changes.better": {"key": key, "kind": "step", "year": year, "to": to}}


def test_the_whole_population():
    scenario = annuals(crowded(4, 1e-3), 0.1, 0.1, MATERNAL | recovers("parameters.winter_survival.migrant", 0.5, 8))
    animals = 1000
    for _ in range(8):
        animals *= 0.4 / (1 + 1e-3 * animals)
    words = f"passes through {animals:.2g} animals in year 8, so a population of this size will probably die out first"
    assert words in abm.predict(scenario).notes["trough"]
    assert words in abm.persistence(scenario, quick=True).statement
    sweep = scenario.replace({"sweep.parameters.winter_survival.resident": [0.1, 0.4], "start.migrant_share": 0.5})
    assert abm.predict(sweep).table["trough"][0] == pytest.approx(animals)


def test_a_type_that_wins_in_the_end():
    scenario = annuals(crowded(4, 1e-3), 0.5, 0.25, MATERNAL | recovers("parameters.winter_survival.migrant", 0.6, 20))
    theory = abm.predict(scenario)
    assert theory.outcome == "migrant"
    assert f"{1000 * 0.5**20:.2g} animals of the migratory type in year 20" in theory.notes["trough"]


@pytest.mark.parametrize("changes", [{}, {"start.size": 4}, {"scale": 0.01}, {"parameters.brood.a": 1.0}])
def test_growth_a_small_equilibrium_and_a_decline_are_no_troughs(changes):
    assert "trough" not in abm.predict(annuals(crowded(4, 1e-3), 0.5, 0.6, changes)).notes


def test_rescue_by_many_loci():
    ramps = {
        who: {"key": f"parameters.winter_survival.{who}", "kind": "ramp", "year": 10, "until": 60, "to": to}
        for who, to in (("resident", 0.62), ("migrant", 0.44))
    }
    changes = {
        "engine": "individuals",
        "inheritance": {"kind": "polygenic", "heritability": 0.4},
        "parameters.summer_survival": 1.0,
        "start.migrant_share": 0.98,
        "environment.changes": ramps,
    }
    assert "0.45 animals in year 114" in abm.predict(annuals(crowded(1.0, 1e-3), 0.4, 0.7, changes)).notes["trough"]
