"""Rates that change with the years, noise and catastrophes."""

from math import exp

import numpy as np
import pytest
from chance import Z, assert_mean, assert_moments
from populations import ENGINES, NO_OVERLAP, census, migrants, residents, run, still
from scipy.special import logit

import abm

MATERNAL = {"inheritance.kind": "maternal"}


def yearly_growth(results, strategy="residents"):
    """[replicate, year]"""
    numbers = results.census.query("season == 'breeding'")[strategy].to_numpy(float).reshape(len(results.outcomes), -1)
    return numbers[:, 1:] / numbers[:, :-1]


def annual(environment, animals=10**6, years=6, **parameters):
    """Each strategy keeps its numbers in a calm year, with a brood of 2 and a winter survival of 1/2."""
    rates = {"brood": 2.0, "summer_survival": NO_OVERLAP, "winter_survival": 0.5} | parameters
    settings = MATERNAL | {"environment": environment, "years": years}
    return still(residents(animals), migrants(animals), settings=settings, **rates)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("change", "broods"),
    [
        ({"kind": "step", "year": 2, "to": 1.5}, [2, 2, 1.5, 1.5, 1.5, 1.5]),
        ({"kind": "ramp", "year": 1, "until": 4, "to": 1.4}, [2, 2, 1.8, 1.6, 1.4, 1.4]),
        ({"kind": "series", "year": 1, "values": [2.4, 1.6, 2.2], "after": "last"}, [2, 2.4, 1.6, 2.2, 2.2, 2.2]),
        ({"kind": "series", "year": 1, "values": [2.4, 1.6], "after": "repeat"}, [2, 2.4, 1.6, 2.4, 1.6, 2.4]),
    ],
)
def test_a_rate_follows_its_change_and_then_stays(engine, change, broods):
    results = run(annual({"changes": {"food": change | {"key": "parameters.brood"}}}, 100_000), engine, 1)
    error = 1e-12 if engine == "deterministic" else Z / np.sqrt(results.census.residents.min())
    np.testing.assert_allclose(yearly_growth(results)[0], np.divide(broods, 2), rtol=error)


def test_the_equilibrium_start_is_that_of_year_zero_and_the_run_ends_at_the_new_one():
    loss = {"key": "parameters.d_M_prime", "kind": "step", "year": 1, "to": 2e-5}
    base = abm.Scenario.from_dict({"model": "griswold", "years": 1500})
    scenarios = base.replace({"environment.changes.loss": loss}), base, base.replace({"parameters.d_M_prime": 2e-5})
    changing, before, after = (run(each, "deterministic", 1).census.migrants for each in scenarios)
    assert changing.iloc[0] == before.iloc[0] > 2 * after.iloc[0]
    assert changing.iloc[-1] == pytest.approx(after.iloc[-1], rel=1e-6)


@pytest.mark.parametrize("rate", ["brood", "winter_survival"])
def test_noise_has_its_spread_memory_and_correlation_between_patches_from_the_first_year(rate):
    noise = {"sd": 0.4, "autocorrelation": 0.6, "correlation": -0.3}
    homes = {"breeding": "away", "wintering": "home"} if rate == "brood" else {"breeding": "home", "wintering": "away"}
    results = run(annual({"noise": {rate: noise}}, migrant=homes), "deterministic", 4000)
    growth = [yearly_growth(results, strategy) for strategy in ("residents", "migrants")]
    home, away = ((np.log(each) + 0.4**2 / 2 if rate == "brood" else logit(each / 2)) / 0.4 for each in growth)
    for year in (0, 3):
        assert_moments(home[:, year], 0, 1)
        assert_moments(away[:, year], 0, 1)
        assert_mean(home[:, year] * away[:, year], -0.3)
        for lag in (1, 2):
            assert_mean(home[:, year] * home[:, year + lag], 0.6**lag)


@pytest.mark.parametrize(
    "rate",
    [
        *("summer_survival", "dispersal", "dispersal_survival", "autumn_survival", "spring_survival", "advance"),
        *("to_migrant", "to_resident"),
    ],
)
def test_weather_reaches_every_chance(rate):
    stages, key = ["calf", "young", "old"], f"{'switching' if rate.startswith('to_') else 'parameters'}.{rate}"
    rates = {
        "brood": 1.0,
        "dispersal": 0.2,
        "dispersal_survival": 0.7,
        "winter_survival": {"young": 0.9, "default": 0.5},
    }
    base = still(residents(80), migrants(20), stages=stages, year_round=["home", "away"], **rates).replace({"years": 3})
    always = {"chance": 1, "factor": 0.5, "rate": rate}
    halved, struck, noisy = (
        census(run(base.replace(changes), "deterministic", 2), 3).migrants.to_numpy()
        for changes in (
            {key: 0.3},
            {key: 0.6, "environment.catastrophes.always": always},
            {key: 0.3, f"environment.noise.{rate}.sd": 0.5},
        )
    )
    assert struck == pytest.approx(halved.item(), rel=1e-12) and abs(noisy[0] - noisy[1]) > 1e-3


def test_catastrophes_strike_their_patches_at_random_and_multiply():
    frost, storm = {"chance": 0.2, "factor": 0.5, "patches": ["home"]}, {"chance": 0.3, "factor": 0.8}
    results = run(annual({"catastrophes": {"frost": frost, "storm": storm}}), "deterministic", 2000)
    home, away = (yearly_growth(results, strategy) for strategy in ("residents", "migrants"))
    assert set(away.round(9).flat) == {1, 0.8} and set((home / away).round(9).flat) == {1, 0.5}
    frosts, storms = home / away < 0.9, away < 0.9
    assert_moments(frosts.sum(axis=1), 6 * 0.2, 6 * 0.2 * 0.8)
    assert_moments(storms.sum(axis=1), 6 * 0.3, 6 * 0.3 * 0.7)
    assert_mean((frosts & storms).ravel(), 0.2 * 0.3)


WEATHER = {"noise": {"brood": {"sd": 0.3}}, "catastrophes": {"frost": {"chance": 0.3, "factor": 0.7}}}


def test_engines_and_sweep_points_share_their_weather_and_replicates_do_not():
    scenario = annual(WEATHER, 200_000, years=4)
    expected = yearly_growth(run(scenario, "deterministic", 3))
    assert np.ptp(expected, axis=0).min() > 0.05
    for engine in ("counts", "individuals"):
        results = run(scenario, engine, 3)
        np.testing.assert_allclose(yearly_growth(results), expected, rtol=Z / np.sqrt(results.census.residents.min()))
    swept = yearly_growth(run(scenario, "deterministic", 3, sweep={"parameters.brood": [2, 3]}))
    np.testing.assert_allclose(swept, np.concatenate([expected, 1.5 * expected]))


def test_the_weather_does_not_depend_on_the_length_of_the_run_or_on_other_weather():
    short = yearly_growth(run(annual(WEATHER, years=4), "deterministic", 3))
    away = {"noise": WEATHER["noise"] | {"winter_survival": {"sd": 1.0, "patches": ["away"]}}}
    long = yearly_growth(run(annual(WEATHER | away, years=9), "deterministic", 3))
    np.testing.assert_allclose(long[:, :4], short)


def test_noise_keeps_the_mean_brood_and_adds_to_the_variance_of_chance():
    young = census(run(annual({"noise": {"brood": {"sd": 0.3}}}, 10, years=1), "counts", 20_000), 0, "winter").residents
    assert_moments(young, 20, 20 + 20**2 * (exp(0.3**2) - 1))


def test_theory_gives_the_stochastic_invasion_rate_with_its_error_and_says_what_no_longer_applies():
    # Only migrants breed away, and a log-normal brood's geometric mean is exp(-sd² / 2) of its mean.
    scenario = abm.load_scenario("taylor-norris", {"environment.noise.brood": {"sd": 0.3, "patches": ["away"]}})
    noisy, calm = (abm.predict(each).to_dict() for each in (scenario, "taylor-norris"))
    expected = calm["migrant_invasion_rate"] * exp(-(0.3**2) / 2)
    assert abs(noisy["migrant_invasion_rate"] - expected) < Z * noisy["migrant_invasion_rate_se"] < 0.02
    assert calm["establishment"]["migrant"] > 0 and calm["fluctuations"]["sd_total"] > 0 and not calm["notes"]
    assert noisy["establishment"]["migrant"] is None and noisy["fluctuations"]["sd_total"] is None and noisy["notes"]
