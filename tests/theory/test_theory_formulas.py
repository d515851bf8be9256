"""Over generated parameters, the general route equals the papers' exact formulas and respects their bounds."""

import pytest
from hypothesis import assume, given, settings, strategies as st

import abm
from abm.papers import griswold, liu, taylor_norris


def between(low, high):
    return st.floats(low, high)


def predict(model, parameters, **inheritance):
    return abm.predict(abm.Scenario.from_dict({"model": model, "parameters": parameters, "inheritance": inheritance}))


def each_type_settles_alone(prediction):
    """The formulas assume it."""
    return all(prediction.equilibria[name]["dynamics"] == "equilibrium" for name in ("resident_only", "migrant_only"))


taylor_norris_parameters = st.fixed_dictionaries(
    {
        "d": between(0.7, 1),
        "d_prime": between(1e-5, 6e-5),
        "delta": between(0.8, 1.2),
        "b_R": between(1.6, 2.4),
        "b_M": between(2.6, 3),
        "b_R_prime": between(2e-5, 2e-4),
        "b_M_prime": between(2e-5, 2e-4),
        "S": between(0.57, 0.9),
    }
)
griswold_parameters = st.sampled_from([0, 1]).flatmap(
    lambda Q: st.fixed_dictionaries(
        {
            "Q": st.just(Q),
            **dict.fromkeys(("b_R", "b_M"), between(2.3 - 1.3 * Q, 2.9 - 1.3 * Q)),
            **dict.fromkeys(("b_R_prime", "b_M_prime"), between(3e-6, 2e-5)),
            **dict.fromkeys(("d_R", "d_M"), between(0.65, 0.9)),
            **dict.fromkeys(("d_R_prime", "d_M_prime"), between(2e-6, 8e-6)),
            **dict.fromkeys(("s_M", "s_D"), between(0.9, 1)),
            "m_12": between(0, 0.2),
            "m_21": between(0, 1),
        }
    )
)
liu_strategy = st.fixed_dictionaries(
    {
        "a": st.lists(between(0.5, 1.1), min_size=2, max_size=2),
        "b": between(-0.002, -0.0005),
        "c": st.lists(between(-0.2, 1), min_size=3, max_size=3),
        "d": st.just(0.0) | between(-0.002, -1e-4),
        "mu": between(0.05, 1),
    }
)


@settings(max_examples=40)
@given(taylor_norris_parameters)
def test_taylor_norris(parameters):
    prediction = predict("taylor-norris", parameters)
    assume(each_type_settles_alone(prediction))
    lower, upper = taylor_norris.lower_threshold(**parameters), taylor_norris.upper_threshold(**parameters)
    assert prediction.migrant_invasion_rate == pytest.approx(parameters["S"] / lower, rel=1e-8)
    assert (prediction.resident_invasion_rate > 1) == (parameters["S"] < upper)
    if 0.57 < upper < 1:
        assert predict("taylor-norris", parameters | {"S": upper}).resident_invasion_rate == pytest.approx(1, rel=1e-8)
    expected = taylor_norris.equilibrium(**parameters)
    assert {name: prediction.equilibrium["winter"][name] for name in expected} == pytest.approx(expected, abs=1e-3)


@settings(max_examples=20)
@given(taylor_norris_parameters)
def test_taylor_norris_without_breeding_slopes(parameters):
    parameters |= {"b_R_prime": 0, "b_M_prime": 0}
    journey = taylor_norris.single_threshold(**parameters)
    assume(journey < 1)
    prediction = predict("taylor-norris", parameters | {"S": journey})
    assert (prediction.migrant_invasion_rate, prediction.resident_invasion_rate) == pytest.approx((1, 1), rel=1e-8)


@settings(max_examples=60)
@given(griswold_parameters, between(0.05, 1), between(0, 1))
def test_griswold_shared_breeding_is_exact(parameters, x, h):
    prediction = predict("griswold", parameters, x=x, h=h)
    assume(each_type_settles_alone(prediction))
    assert prediction.migrant_invasion_rate == pytest.approx(griswold.equation_3_1(x=x, h=h, **parameters), rel=1e-7)
    assert prediction.resident_invasion_rate == pytest.approx(griswold.equation_3_5(x=x, h=h, **parameters), rel=1e-7)


@settings(max_examples=60)
@given(griswold_parameters, st.just(1.0) | between(0.3, 1), between(0.05, 0.95))
def test_griswold_shared_winter_bounds(parameters, x, h):
    prediction = predict("griswold", parameters | {"shared": "non-breeding"}, x=x, h=h)
    assume(each_type_settles_alone(prediction))
    assert prediction.migrant_invasion_rate >= griswold.equation_3_2a(x=x, h=h, **parameters) - 1e-7
    if x == 1:
        assert prediction.resident_invasion_rate >= griswold.equation_3_6a(h=h, **parameters) - 1e-7


@settings(max_examples=20)
@given(griswold_parameters)
def test_griswold_equivalence_conditions(parameters):
    parameters |= {"m_12": 0}
    slope = griswold.equivalent_winter_slope(**parameters)
    shared_winter = parameters | {"shared": "non-breeding", "d_M_prime": slope}
    rates = [predict("griswold", each, x=1, h=1).migrant_invasion_rate for each in (parameters, shared_winter)]
    assume(rates[0] > 1)  # below 1, a carrier that stays at home outlasts the migrants
    assert rates[1] == pytest.approx(rates[0], rel=1e-7)


@settings(max_examples=40)
@given(liu_strategy, liu_strategy)
def test_liu(resident, migrant):
    parameters = {"resident": resident, "migrant": migrant}
    prediction = predict("liu", parameters)
    assume(each_type_settles_alone(prediction))
    assert prediction.outcome == liu.threshold_rule(**parameters)
    for strategy in parameters:
        for season, number in liu.strategy_density(strategy, **parameters).items():
            assert prediction.equilibria[f"{strategy}_only"][season]["total"] == pytest.approx(number, rel=1e-7)


def test_formulas_say_when_they_are_not_exact():
    def accuracy(preset, changes):
        return {row["source"]: row["accuracy"] for row in abm.predict(abm.load_scenario(preset, changes)).formulas}

    shared_winter = accuracy("griswold-non-breeding", {"inheritance.x": 0.85})
    assert "lower bound" in shared_winter["3.2a"]
    assert "approximate" in shared_winter["3.2b"]
    assert "does not apply" in shared_winter["3.6a"]
    assert "does not apply" in accuracy("taylor-norris", {"parameters.b_R": 3.3, "parameters.b_R_prime": 0})["2.9"]
    assert accuracy("griswold-breeding", {"inheritance.mutation": 0.01}) == {}
