"""Cycles, chaos, thresholds and neutrality: where a simple search for an equilibrium gives a wrong answer."""

import json
import math

import numpy as np
import pytest
from herds import annuals, crowded

import abm
from abm.papers import taylor_norris


def predict(preset, **changes):
    return abm.predict(abm.load_scenario(preset, {key.replace("__", "."): value for key, value in changes.items()}))


def ricker(resident, migrant, **keys):
    """Annuals on one breeding ground. Each strategy is the (a, b) of its brood, exp(a + b N)."""
    broods = {"resident": resident, "migrant": migrant}
    parameters = {
        "patches": ["home", "away"],
        "stages": ["juvenile", "adult"],
        "resident": {"breeding": "home", "wintering": "home"},
        "migrant": {"breeding": "home", "wintering": "away"},
        "brood": {name: {"form": "exponential", "a": a, "b": b} for name, (a, b) in broods.items()},
        "summer_survival": {"juvenile": 1.0, "adult": 0.0},
        "winter_survival": 1.0,
    }
    stated = {"model": "custom", "parameters": parameters, "inheritance": {"kind": "maternal"}}
    return abm.Scenario.from_dict(stated | keys)


@pytest.mark.parametrize(
    ("a", "dynamics", "period"),
    [
        (1.5, "equilibrium", 1),
        (1.9999, "equilibrium", 1),
        (2.001, "cycle", 2),
        (2.3, "cycle", 2),
        (2.6, "cycle", 4),
        (2.67, "cycle", 8),
        (2.9, "chaos", None),
        (3.12, "cycle", 3),
    ],
)
def test_the_ricker_map_doubles_its_period_and_turns_chaotic(a, dynamics, period):
    """On any attractor of this map the mean density is a / -b, which gives the invasion rate exactly."""
    prediction = abm.predict(ricker((a, -0.001), (1.0, -0.0005)))
    alone = prediction.equilibria["resident_only"]
    assert (alone["dynamics"], alone["period"]) == (dynamics, period)
    assert alone["breeding"]["total"] == pytest.approx(1000 * a, rel=1e-3 if period is None else 1e-8)
    assert prediction.migrant_invasion_rate == pytest.approx(math.exp(1 - a / 2), rel=1e-5 if period is None else 1e-8)


def test_invasion_goes_by_the_cycle_and_not_by_the_unstable_equilibrium():
    # With no breeding slope, residents follow the logistic map, and migrants' growth is linear in their number.
    b, d, slope, delta, migrants_young = 3.4, 0.995, 5e-5, 1.1, 5.0
    number, logs = 1000.0, []
    for _ in range(5000):
        number *= b * (d - slope * number)
        logs.append(math.log(migrants_young * (d - delta * slope * number)))
    along_cycle, at_equilibrium = math.exp(np.mean(logs[-2:])), migrants_young * (d - delta * (d - 1 / b))
    assert along_cycle < 1 < at_equilibrium

    parameters = {"b_R": b, "b_R_prime": 0, "b_M": migrants_young, "S": 1, "delta": delta}
    prediction = predict("taylor-norris", parameters=parameters, start={"migrant_share": 0})
    assert prediction.migrant_invasion_rate == pytest.approx(along_cycle, rel=1e-8)
    assert not prediction.equilibrium["stable"]
    assert "cycles" in prediction.notes["equilibrium"]
    assert prediction.fluctuations["sd_total"] is None


@pytest.mark.parametrize("distance", [1e-3, 1e-5, 1e-7])
def test_slow_convergence_on_both_sides_of_both_thresholds(distance):
    lower, upper = taylor_norris.lower_threshold(), taylor_norris.upper_threshold()
    cases = [(lower, -1, "resident"), (lower, 1, "partial"), (upper, -1, "partial"), (upper, 1, "migrant")]
    for threshold, side, outcome in cases:
        journey = threshold + side * distance
        prediction = predict("taylor-norris", parameters__S=journey)
        expected = taylor_norris.equilibrium(S=journey)
        assert prediction.outcome == outcome
        assert prediction.strategies_coexist == (outcome == "partial")
        assert {name: prediction.equilibrium["winter"][name] for name in expected} == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("share", [0.1, 0.7])
def test_a_neutral_line_of_equilibria_keeps_the_starting_share(share):
    prediction = abm.predict(ricker((1, -0.001), (1, -0.001), start={"size": 100, "migrant_share": share}))
    assert prediction.outcome == "neutral"
    assert prediction.equilibrium["breeding"]["migrant_share"] == pytest.approx(share)
    assert prediction.equilibrium["breeding"]["total"] == pytest.approx(1000)
    assert (prediction.equilibrium["dynamics"], prediction.equilibrium["stable"]) == ("neutral", False)
    assert prediction.establishment == {"resident": 0, "migrant": 0}
    assert "keeps growing" in prediction.notes["fluctuations"]


def test_a_strategy_that_cannot_persist_alone():
    prediction = predict("taylor-norris", parameters__S=0.2)
    assert prediction.outcome == "resident"
    assert prediction.equilibria["migrant_only"]["dynamics"] == "extinct"
    assert prediction.equilibria["mixed"] is None
    assert prediction.resident_invasion_rate == pytest.approx(2 * 0.995)
    assert "empty habitat" in prediction.notes["resident_invasion_rate"]


def test_extinction_and_unbounded_growth():
    dying = predict("taylor-norris", parameters__S=0.2, parameters__b_R=0.9)
    assert (dying.outcome, dying.strategies_coexist) == ("extinct", False)
    assert dying.equilibrium["breeding"]["total"] == 0
    assert dying.equilibrium["breeding"]["migrant_share"] is None
    growing = abm.predict(ricker((1, 0), (0.5, 0), start={"size": 10}))
    assert growing.outcome == "unbounded"
    assert growing.migrant_invasion_rate is None
    for prediction in (dying, growing):
        assert json.loads(json.dumps(prediction.to_dict(), allow_nan=False))["outcome"] == prediction.outcome


def test_where_neither_invades_the_start_decides():
    # Mixed pairs have fewer young, so the rarer strategy is at a disadvantage. By symmetry the divide is at 1/2.
    like, mixed = ({"form": "exponential", "a": a, "b": -0.001} for a in (1.0, 0.5))
    broods = {
        "resident": {"mate_resident": like, "mate_migrant": mixed},
        "migrant": {"mate_resident": mixed, "mate_migrant": like},
    }
    for start, end in ((0.45, 0), (0.55, 1)):
        scenario = ricker((1, 0), (1, 0), start={"size": 100, "migrant_share": start})
        prediction = abm.predict(scenario.replace({"parameters.brood": broods}))
        assert prediction.outcome == "bistable"
        assert prediction.equilibrium["breeding"]["migrant_share"] == end
        assert prediction.equilibrium["stable"]
    assert prediction.migrant_invasion_rate == pytest.approx(math.exp(-0.5))
    assert prediction.equilibria["mixed"]["breeding"]["migrant_share"] == pytest.approx(0.5)
    assert not prediction.equilibria["mixed"]["stable"]


def test_a_recessive_allele_spreads_though_its_rate_is_one():
    prediction = predict("partial-migration", inheritance__h=0)
    assert prediction.migrant_invasion_rate == pytest.approx(1, abs=1e-9)
    assert prediction.outcome == "partial"
    assert prediction.equilibrium["breeding"]["migrant_share"] == pytest.approx(0.5745115, rel=1e-6)


def test_a_fixed_allele_can_keep_both_strategies():
    prediction = predict("partial-migration", inheritance__x=0.4)
    assert (prediction.outcome, prediction.strategies_coexist) == ("migrant", True)
    assert prediction.equilibrium["breeding"]["allele_frequency"] == pytest.approx(1)


@pytest.mark.parametrize("changes", [{"inheritance__mutation": 0.001}, {"inheritance__p": 0.9, "inheritance__q": 0.9}])
def test_without_a_pure_population_the_rates_are_missing_with_the_reason(changes):
    prediction = predict("liu", **changes)
    assert (prediction.migrant_invasion_rate, prediction.outcome) == (None, "partial")
    assert "no population stays purely resident" in prediction.notes["migrant_invasion_rate"]


def test_no_establishment_figure_where_carriers_mate_with_each_other():
    prediction = predict("griswold-non-breeding")
    assert prediction.establishment == {"resident": None, "migrant": None}
    assert "not independent" in prediction.notes["establishment.migrant"]


def test_establishment_of_an_annual_is_that_of_a_poisson_branching_process():
    chance = abm.predict(ricker((1, -0.001), (1.2, -0.001))).establishment["migrant"]
    assert chance > 0.1
    assert chance == pytest.approx(1 - math.exp(-math.exp(0.2) * chance), rel=1e-10)


def test_a_sweep_has_a_row_and_a_prediction_for_each_point():
    prediction = predict("taylor-norris", sweep={"parameters.S": [0.4, 0.6, 0.9]})
    assert prediction.table["outcome"].tolist() == ["resident", "partial", "migrant"]
    assert [point.outcome for point in prediction.points] == ["resident", "partial", "migrant"]
    assert [point["parameters.S"] for point in prediction.to_dict()["points"]] == [0.4, 0.6, 0.9]
    with pytest.raises(abm.ScenarioError, match="table"):
        _ = prediction.outcome


def test_threshold_finder():
    assert abm.threshold("taylor-norris", "parameters.S", 0.6, 0.7) is None
    slope = abm.threshold("liu", "parameters.migrant.d", -0.001, 0, invader="resident")
    assert predict("liu", parameters__migrant__d=slope).resident_invasion_rate == pytest.approx(1, abs=1e-9)


def test_two_thresholds_between_scanned_values_are_found():
    """Migrants do best if half of them go to each of two like winter grounds, and only then keep residents out."""
    changes = {
        "inheritance.kind": "maternal",
        "parameters.patches": ["home", "away", "far"],
        "parameters.migrant.wintering": {"away": 0.5, "far": "rest"},
    }
    scenario = annuals(crowded(4, 1e-3), 0.3333, crowded(0.5, 1e-3), changes)
    with pytest.warns(UserWarning, match="also crosses 1 at 0.5"):
        found = abm.threshold(scenario, "parameters.migrant.wintering.away", 0.13, 1, invader="resident")
    assert 0.47 < found < 0.5


@pytest.mark.parametrize(
    ("arguments", "keywords", "message"),
    [
        (("parameters.s", 0.1, 1), {}, "'S'"),
        (("parameters.S", 0.1, 2), {}, "parameters.S = 2"),
        (("parameters.S", 0.9, 0.1), {}, "above low"),
        (("parameters.S", 0.1, 1), {"invader": "migrants"}, "'migrant'"),
        (("inheritance.p", 0.1, 0.9), {}, "no migrant invasion rate"),
        (("inheritance.mutation", 0, 0.1), {}, "from 0.00625 to 0.1, .* leaves this out"),
    ],
)
def test_threshold_finder_refuses(arguments, keywords, message):
    with pytest.raises(abm.ScenarioError, match=message):
        abm.threshold("taylor-norris", *arguments, **keywords)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"parameters.b_R": 4.6}, "an even mixture dies out"),
        ({"parameters.b_M": 9, "parameters.S": 1}, "an even mixture dies out"),
        ({"parameters.b_R": 2.4, "parameters.S": 0.4, "environment.noise.brood.sd": 0.2}, "years of weather"),
    ],
)
def test_a_type_that_crashes_alone_is_no_proof_of_partial_migration(changes, reason):
    large = {"engine": "counts", "scale": 1000, "start.size": 10**6, "replicates": 20, "seed": 1}
    scenario = abm.load_scenario("taylor-norris", changes | large)
    prediction = abm.predict(scenario)
    assert min(prediction.migrant_invasion_rate, prediction.resident_invasion_rate) > 1
    assert not abm.simulate(scenario).outcomes["migrant_share"].between(0, 1, inclusive="neither").any()
    assert prediction.outcome == "unknown" and reason in prediction.notes["outcome"]


def test_a_papers_formula_is_not_exact_for_a_population_that_overshoots_and_crashes():
    assert {row["accuracy"] for row in predict("taylor-norris", parameters__b_R=4.6).formulas} == {
        "does not apply: it assumes an equilibrium"
    }
    assert predict("taylor-norris", parameters__b_R=0.9).formulas[0]["accuracy"] == "exact"  # these only dwindle


@pytest.mark.parametrize("x", [0.4, 0.85, 1])
def test_griswolds_condition_for_heterozygotes_is_called_exact_just_where_it_is(x):
    prediction = predict("griswold-non-breeding", inheritance__x=x, inheritance__h=0.3, parameters__m_21=0.4)
    row = prediction.formulas[3]
    is_exact = row["value"] == pytest.approx(prediction.resident_invasion_rate, rel=1e-9)
    assert "3.6b" in row.values() and row["accuracy"].startswith("exact") == is_exact == (x < 1)
