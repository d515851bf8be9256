"""Theory against figures that were computed from the papers' recursions, apart from this package."""

import pytest

import abm
from abm.papers import griswold, taylor_norris

SHARED_WINTER = {"shared": "non-breeding", "b_M": 1.3, "b_M_prime": 7.02e-6, "d_M_prime": 5.5e-6}


def six_figures(value):
    return pytest.approx(value, rel=1e-6, abs=1e-9)


def predict(model, parameters=None, **keys):
    return abm.predict(abm.Scenario.from_dict({"model": model, "parameters": parameters or {}, **keys}))


def test_taylor_norris_thresholds_by_both_routes():
    assert taylor_norris.lower_threshold() == six_figures(0.5191)
    assert taylor_norris.upper_threshold() == six_figures(0.804812)
    assert taylor_norris.single_threshold() == six_figures(0.6733327)
    assert abm.threshold("taylor-norris", "parameters.S", 0.1, 1) == six_figures(0.5191)
    assert abm.threshold("taylor-norris", "parameters.S", 0.1, 1, invader="resident") == six_figures(0.804812)
    flat = abm.load_scenario("taylor-norris", {"parameters.b_R_prime": 0, "parameters.b_M_prime": 0})
    for invader in ("resident", "migrant"):
        assert abm.threshold(flat, "parameters.S", 0.4, 1, invader=invader) == six_figures(0.6733327)


@pytest.mark.parametrize(
    ("journey", "outcome", "residents", "migrants"),
    [(0.4, "resident", 6987.385, 0), (0.6, "partial", 5249.309, 2811.136), (0.9, "migrant", 0, 10958.32)],
)
def test_taylor_norris_equilibria(journey, outcome, residents, migrants):
    prediction = predict("taylor-norris", {"S": journey})
    assert prediction.outcome == outcome
    assert prediction.equilibrium["stable"]
    for winter in (prediction.equilibrium["winter"], taylor_norris.equilibrium(S=journey)):
        assert (winter["residents"], winter["migrants"]) == six_figures((residents, migrants))


@pytest.mark.parametrize(
    ("parameters", "x", "rates", "census"),
    [
        ({}, 1, (1.086002, 1.171155), (16254.23, 8685.164, 0.3399447)),
        (SHARED_WINTER, 1, (1.10043, 1.029572), (5005.006, 13637.2, 0.7315228)),
        (SHARED_WINTER | {"m_21": 1}, 0.85, (1.066356, 1.007861), (5508.444, 13292.81, 0.8620563)),
    ],
)
def test_griswold_rates_and_equilibria(parameters, x, rates, census):
    prediction = predict("griswold", parameters, inheritance={"x": x})
    breeding = prediction.equilibrium["breeding"]
    assert prediction.outcome == "partial"
    assert (prediction.migrant_invasion_rate, prediction.resident_invasion_rate) == six_figures(rates)
    assert (breeding["residents"], breeding["migrants"], breeding["allele_frequency"]) == six_figures(census)
    assert prediction.equilibria["resident_only"]["breeding"]["total"] == six_figures(18127.46)
    stable = {name: found["stable"] for name, found in prediction.equilibria.items()}
    assert stable == {"resident_only": False, "migrant_only": False, "mixed": True}


def test_establishment_of_one_heterozygote():
    assert predict("griswold").establishment == six_figures({"resident": 0.1948991, "migrant": 0.219662})


@pytest.mark.parametrize(
    ("scale", "mean", "error", "sd_total", "sd_frequency"),
    [(1, 24936.7, 0.4, 174.0, 0.00491), (0.02, 495.89, 0.06, 24.68, 0.0352)],
)
def test_fluctuations_match_simulated_populations(scale, mean, error, sd_total, sd_frequency):
    prediction = predict("griswold", scale=scale)
    assert prediction.fluctuations["mean_total"] == pytest.approx(mean, abs=3 * error)
    assert abs(prediction.equilibrium["breeding"]["total"] - mean) > 6 * error
    assert prediction.fluctuations["sd_total"] == pytest.approx(sd_total, rel=0.03)
    assert prediction.fluctuations["sd_allele_frequency"] == pytest.approx(sd_frequency, rel=0.03)


@pytest.mark.parametrize(
    ("resident", "migrant", "faithful", "census", "winter_share"),
    [
        (0, 0, 1, (0, 975.1895), 1),
        (0, -0.0006, 1, (257.6892, 347.9422), 0.5745115),
        (-0.0004, -0.001, 1, (187.2809, 266.3301), 0.5871332),
        (0, 0, 0.7, (290.2469, 538.396), 0.6062767),
    ],
)
def test_liu_equilibria(resident, migrant, faithful, census, winter_share):
    slopes = {"resident": {"d": resident}, "migrant": {"d": migrant}}
    found = predict("liu", slopes, inheritance={"p": faithful, "q": faithful}).equilibrium
    assert (found["breeding"]["residents"], found["breeding"]["migrants"]) == six_figures(census)
    assert found["winter"]["migrant_share"] == six_figures(winter_share)


def test_partial_migration_preset():
    found = abm.predict("partial-migration").equilibrium["breeding"]
    expected = (257.6892, 347.9422, 0.5745115)
    assert (found["residents"], found["migrants"], found["allele_frequency"]) == six_figures(expected)


def test_printed_formulas_differ_from_the_recursion_as_the_docs_say():
    assert (griswold.equation_3_1(), griswold.equation_3_1(as_printed=True)) == six_figures((1.086002, 1.085812))
    assert (griswold.equation_3_5(), griswold.equation_3_5(as_printed=True)) == six_figures((1.171155, 1.169252))
    assert griswold.equation_3_6a(**SHARED_WINTER) == six_figures(1.029572)
    returning = SHARED_WINTER | {"x": 0.85, "m_21": 1}
    assert griswold.equation_3_2a(**returning) == pytest.approx(1.00713, abs=5e-6)
    assert griswold.equation_3_2b(**returning) == pytest.approx(1.05, abs=5e-3)
    assert griswold.equation_3_6a(**SHARED_WINTER, x=0.85) == pytest.approx(1.096, abs=5e-4)
    true_rate = predict("griswold", SHARED_WINTER, inheritance={"x": 0.85}).resident_invasion_rate
    assert true_rate == pytest.approx(0.896, abs=5e-4)
