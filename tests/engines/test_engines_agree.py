"""The two stochastic engines are one random process, and the deterministic engine is its large-population limit."""

import numpy as np
import pytest
from chance import Z, assert_mean, assert_moments, assert_same_distribution, assert_same_moments
from hypothesis import given, settings
from life_cycles import life_cycles
from populations import STOCHASTIC, census, residents, run, still
from scipy import stats
from small_runs import SINGLE_PRESETS

import abm

pytestmark = pytest.mark.filterwarnings("ignore:The start is so crowded")
FIGURES = ["residents", "migrants", "allele_frequency"]


def figures(results):
    """[replicate, census, figure]"""
    return results.census[FIGURES].fillna(0).to_numpy(float).reshape(len(results.outcomes), -1, len(FIGURES))


def enlarged(scenario, animals):
    factor = animals / run(scenario, "deterministic", 1, years=0).outcomes.total[0]
    size = {} if scenario["start.size"] == "equilibrium" else {"start.size": animals}
    return scenario.replace({"engine": "counts", "scale": scenario.scale * factor} | size)


def assert_near_the_deterministic_path(scenario, engine, animals):
    """One replicate, at every census. Its standard error comes from 400 replicates of the counts engine."""
    scenario = enlarged(scenario, animals)
    expected, simulated = (figures(run(scenario, each, 1))[0] for each in ("deterministic", engine))
    spread = figures(run(scenario, "counts", 400, seed=scenario.seed + 1))
    # Where there are only a few animals the normal curve does not hold.
    many = np.ones_like(expected, bool)
    many[:, :2] = (expected[:, :2] > 200) | (expected[:, :2] == 0)
    many[:, 2] = (expected[:, :2].sum(axis=1) * expected[:, 2] * (1 - expected[:, 2])) > 200
    z = stats.t.isf(stats.norm.sf(Z) / expected.size, 399)
    assert (np.abs(simulated - expected) <= z * spread.std(axis=0) + 1e-12 * expected)[many].all()


@pytest.mark.parametrize("preset", SINGLE_PRESETS)
@pytest.mark.parametrize(("engine", "animals"), [("individuals", 200_000), ("counts", 10**10)])
def test_large_populations_follow_the_deterministic_path(preset, engine, animals):
    assert_near_the_deterministic_path(abm.load_scenario(preset, {"years": 12, "seed": 1}), engine, animals)


def test_the_counts_engine_draws_a_million_million_animals_exactly_and_refuses_more():
    survivors = census(
        run(still(residents(10**12), winter_survival=0.6, settings={"engine": "counts"}), "counts")
    ).total
    assert_moments(survivors, 0.6e12, 0.24e12)
    with pytest.raises(abm.ScenarioError, match=r'counts engine holds at most 1,000,000,000,000.*"deterministic"'):
        still(residents(10**12 + 1), settings={"engine": "counts"})
    with pytest.raises(abm.ScenarioError, match=r"limits\.counts = 2000000000000"):
        still(settings={"limits.counts": 2 * 10**12})


SMALL = {
    "partial-migration": 0.012,
    "liu": 0.015,
    "taylor-norris": 0.002,
    "griswold-breeding": 0.0005,
    "griswold-non-breeding": 0.0005,
    "songbird": 0.006,
    "ungulate": 0.004,
}


@pytest.mark.parametrize("replicates", [2000, pytest.param(100_000, marks=pytest.mark.long)])
@pytest.mark.parametrize("preset", SMALL)
@pytest.mark.filterwarnings("ignore:.*whole animals come no closer")
def test_the_stochastic_engines_agree_down_to_a_few_animals(preset, replicates):
    changes = {"scale": SMALL[preset], "start.size": 6, "years": 30, "record.every": 10}
    scenario = abm.load_scenario(preset, changes)
    counts, individuals = (run(scenario, engine, replicates, seed=seed) for seed, engine in enumerate(STOCHASTIC))
    assert (counts.outcomes.status == "extinct").any() and census(counts, 10).total.mean() > 2
    for when in ((0, "winter"), (10, "breeding"), (30, "breeding")):
        for figure in ("residents", "migrants", "total"):
            assert_same_moments(census(counts, *when)[figure], census(individuals, *when)[figure])
    for time in ("last_year", "resident_allele_lost", "migrant_allele_lost"):
        first, second = (each.outcomes[time].fillna(31) for each in (counts, individuals))
        if (first < 30).sum() > 100:
            assert_same_distribution(first, second)


@pytest.mark.parametrize("engine", STOCHASTIC)
def test_the_stationary_spread_of_a_separately_written_simulation(engine):
    # 4,000 replicates of that simulation gave a mean of 495.89 ± 0.06, an sd of 24.68, and 0.0352 for the allele.
    scenario = abm.Scenario.from_dict({"model": "griswold", "scale": 0.02, "years": 60, "seed": 1})
    last = run(scenario.replace({"record.outcomes_only": True}), engine, 3000).outcomes
    assert_moments(last.total, 495.89, 24.68**2)
    assert_mean((last.allele_frequency - last.allele_frequency.mean()) ** 2, 0.0352**2)


def hold_the_engines_together(scenario):
    for engine, animals in (("individuals", 50_000), ("counts", 10**9)):
        assert_near_the_deterministic_path(scenario, engine, animals)
    few = scenario.replace({"scale": 0.02, "start.size": 20, "record.outcomes_only": True})
    counts, individuals = (run(few, engine, 1000, seed=few.seed + n).outcomes for n, engine in enumerate(STOCHASTIC))
    for figure in ("residents", "migrants"):
        assert_same_moments(counts[figure], individuals[figure])


@settings(max_examples=40)
@given(life_cycles())
def test_the_three_engines_agree_on_generated_life_cycles(scenario):
    hold_the_engines_together(scenario)


@pytest.mark.long
@settings(max_examples=200)
@given(life_cycles())
def test_the_three_engines_agree_on_many_generated_life_cycles(scenario):
    hold_the_engines_together(scenario)
