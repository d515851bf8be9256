"""Species that breed at a fixed age, whose year classes never mix."""

import math

import numpy as np
import pytest
from herds import crowded

import abm

MATERNAL = {"inheritance.kind": "maternal"}


def salmon(changes=(), age=3, eggs=None, crowds=None):
    """A fifth of the eggs live to age one, and half of each age to the next. It settles at 400 spawners a year."""
    stages = ["egg", *(f"age{each}" for each in range(1, age)), "spawner"]
    parameters = {
        "patches": ["river", "sea"],
        "resident": {"breeding": "river", "wintering": "river"},
        "migrant": {"breeding": "river", "wintering": "sea"},
        "stages": stages,
        "breeding_stages": ["spawner"],
        "brood": crowded(25 * 2 ** (age - 1), 0.01) | {"weights": {"spawner": 1} | (crowds or {})},
        "winter_survival": {"egg": eggs or 0.2, "spawner": 0.0, "default": 0.5},
    }
    run = {"model": "custom", "engine": "deterministic", "years": 12, "seed": 1}
    return abm.Scenario.from_dict(run | {"parameters": parameters}).replace(dict(changes))


def totals(scenario):
    return abm.simulate(scenario, workers=1).read(season="breeding")["total"].to_numpy()


# With these weights the year classes live side by side, one excludes the others, or each ousts the one before.
CROWDS = [{}, {"age1": 1, "age2": 1}, {"age1": 1.5}]
BETTER = {"resident": 0.2, "migrant": 0.22}


@pytest.mark.parametrize("changes", [{}, {"start.size": 2800}, {"mating.sexes": 2}, MATERNAL])
def test_a_start_fills_every_year_class(changes):
    assert totals(salmon(changes)) == pytest.approx(1600 + 800 + 400)


def test_a_start_may_still_have_one_year_class():
    assert totals(salmon({"start": {"size": 400, "stages": {"spawner": 1}}}))[:4] == pytest.approx(
        [400, 1600, 800, 400]
    )


def test_the_size_and_the_risk_are_those_of_all_year_classes():
    assert salmon({"equilibrium_size": 5600}).scale == pytest.approx(2)
    results = abm.simulate(salmon({"engine": "counts", "replicates": 40, "risk.total": 1000}), workers=1)
    assert results.risk("total")["count"].max() == 0
    assert abm.compare(results).agrees


@pytest.mark.parametrize(("age", "crowds"), [(2, {}), (13, {"age1": 1}), *((3, each) for each in CROWDS)])
def test_an_advantage_acts_once_in_a_generation(age, crowds):
    theory = abm.predict(salmon(MATERNAL, age, BETTER, crowds))
    assert theory.outcome == "migrant"
    rates = theory.migrant_invasion_rate, theory.resident_invasion_rate
    assert rates == pytest.approx((1.1 ** (1 / age), 1.1 ** (-1 / age)), abs=1e-7)


@pytest.mark.parametrize("crowds", CROWDS)
@pytest.mark.parametrize("changes", [MATERNAL, {"mating.sexes": 2}, {"inheritance.h": 0}])
def test_equal_strategies_are_neutral(crowds, changes):
    theory = abm.predict(salmon(changes, crowds=crowds))
    assert theory.outcome == "neutral"
    assert (theory.migrant_invasion_rate, theory.resident_invasion_rate) == pytest.approx((1, 1), abs=1e-9)


def test_equal_strategies_are_neutral_under_weather():
    theory = abm.predict(salmon(MATERNAL | {"environment.noise.brood.sd": 0.3}, crowds=CROWDS[2]))
    assert (theory.outcome, theory.migrant_invasion_rate) == ("neutral", pytest.approx(1, abs=1e-4))


@pytest.mark.parametrize(("eggs", "noise"), [(0.2002, 0.0), (0.22, 0.2)])
def test_a_recessive_advantage_is_seen(eggs, noise):
    changes = {"inheritance.h": 0, "environment.noise.brood.sd": noise}
    assert abm.predict(salmon(changes, eggs=BETTER | {"migrant": eggs})).outcome == "migrant"


def slightly_better(advantage, age, h):
    return salmon({"inheritance.h": h}, age, BETTER | {"migrant": 0.2 * (1 + advantage)})


@pytest.mark.parametrize(("advantage", "h", "frequency"), [(1e-6, 1, 1), (-1e-6, 0, 0)])
def test_a_slight_recessive_handicap_is_lost_in_the_end(advantage, h, frequency):
    found = abm.predict(slightly_better(advantage, 1, h)).equilibrium
    assert (found["dynamics"], found["breeding"]["allele_frequency"]) == ("equilibrium", frequency)


def test_a_recessive_handicap_in_one_year_class_is_lost_in_the_end():
    carriers = {"count": 4, "genotype": "Aa", "strategy": "resident", "stage": "spawner"}
    start = {"size": 2800, "allele_frequency": 0, "add": [carriers]}
    found = abm.predict(slightly_better(-0.1, 3, 0).replace({"start": start})).equilibrium
    assert (found["dynamics"], found["breeding"]["allele_frequency"]) == ("equilibrium", 0)


@pytest.mark.parametrize("advantage", [1e-7, 3e-8, 1e-8])
def test_a_slight_recessive_advantage_is_not_called_bistable(advantage):
    assert abm.predict(slightly_better(advantage, 3, 0)).outcome in ("migrant", "unknown")


@pytest.mark.parametrize(("advantage", "dynamics"), [(1e-5, "still changing"), (0, "chaos"), (1e-2, "chaos")])
def test_a_frequency_that_still_moves_is_not_the_settled_one(advantage, dynamics):
    ricker = {"parameters.brood": {"form": "exponential", "a": 4.5, "b": -0.01}}
    scenario = salmon(MATERNAL | ricker, 1, BETTER | {"migrant": 0.2 * (1 + advantage)})
    assert abm.predict(scenario).equilibrium["dynamics"] == dynamics
    if dynamics == "still changing":
        with pytest.raises(abm.ScenarioError, match="still changing after thousands of years"):
            totals(scenario)
        assert totals(scenario.replace({"start.migrant_share": 0.5})).all()
        assert abm.compare(abm.simulate(scenario.replace({"start.size": 300, "engine": "counts"}), workers=1)).agrees


@pytest.mark.parametrize("crowds", CROWDS[:2])
def test_thresholds_stable_chances_and_establishment(crowds):
    scenario = salmon(MATERNAL, eggs=BETTER, crowds=crowds)
    assert abm.threshold(scenario, "parameters.winter_survival.egg.migrant", 0.12, 0.3) == pytest.approx(0.2)
    assert abm.stable_strategy(scenario).chance == 1
    chance = abm.predict(scenario).establishment["migrant"]  # a spawner leaves a Poisson number, with a mean of 1.1
    assert 0 < chance == pytest.approx(1 - math.exp(-1.1 * chance))


def test_strategies_that_breed_at_different_ages():
    shared = {"weights": {"resident": {"age2": 1}, "migrant": {"spawner": 1}}}
    earlier = {
        "parameters.breeding_stages": ["age2", "spawner"],
        "parameters.brood": {
            "resident": {"age2": crowded(40, 0.01) | shared, "default": 0.0},
            "migrant": {"spawner": crowded(100, 0.01) | shared, "default": 0.0},
        },
        "parameters.winter_survival": {
            "egg": 0.2,
            "age1": 0.5,
            "age2": {"resident": 0.0, "migrant": 0.5},
            "default": 0.0,
        },
    }
    theory = abm.predict(salmon(MATERNAL | earlier))
    rates = theory.migrant_invasion_rate, theory.resident_invasion_rate
    assert rates == pytest.approx(((5 / 4) ** (1 / 3), (4 / 5) ** (1 / 2)))
    assert theory.equilibria["resident_only"]["breeding"]["total"] == pytest.approx(600 + 300)


def test_males_that_mature_earlier_find_females():
    jacks = {
        "mating.sexes": 2,
        "parameters.breeding_stages": ["age2", "spawner"],
        "parameters.brood": {"spawner": crowded(100, 0.01) | {"weights": {"spawner": 2}}, "default": 0.0},
        "parameters.winter_survival": {"egg": 0.2, "age1": 0.5, "age2": {"male": 0.0, "female": 0.5}, "default": 0.0},
    }
    assert totals(salmon(jacks)) == pytest.approx(1600 + 800 + 200)


def test_a_route_can_make_year_classes():
    """All are adult at age one, but are away until they are two, and then come home every other year."""
    route = {
        "wintering": {"summer_home": "near", "summer_sea": "far"},
        "breeding": {"winter_near": "sea", "winter_far": "home"},
    }
    parameters = {
        "patches": ["home", "near", "far", "sea"],
        "year_round": ["home", "near", "far", "sea"],
        "resident": route,
        "migrant": route,
        "brood": {"summer_home": crowded(6, 0.01), "default": 0.0},
        "winter_survival": 0.5,
    }
    theory = abm.predict({"model": "custom", "parameters": parameters, "inheritance": {"kind": "maternal"}})
    assert (theory.outcome, theory.equilibrium["period"]) == ("neutral", 1)
    assert theory.equilibrium["breeding"]["total"] == pytest.approx(200 + 100)


def test_many_loci_give_the_mean_of_a_cycle():
    many = {"inheritance": {"kind": "polygenic"}, "engine": "individuals"}
    found, expected = (abm.predict(salmon(changes, crowds=CROWDS[1])).equilibrium for changes in (many, {}))
    assert (found["dynamics"], found["period"]) == ("cycle", 3)
    assert found["breeding"]["total"] == pytest.approx(expected["breeding"]["total"]) == np.mean([1600, 800, 400])


def test_no_time_to_loss_where_year_classes_can_keep_different_types():
    found = abm.persistence(salmon(MATERNAL | {"start": {"size": 300}, "scale": 0.1}))
    assert found.years_to_loss is None
    assert "year classes never mix" in found.reason
