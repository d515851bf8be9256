"""The two stochastic engines are one random process, and the deterministic engine is its large-population limit."""

import numpy as np
import pytest
from chance import Z, assert_mean, assert_moments, assert_same_distribution, assert_same_moments
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from populations import STOCHASTIC, census, residents, run, still
from scipy import stats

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


@pytest.mark.parametrize("preset", abm.presets())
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


# Life cycles of one's own, generated.


def tenths(low, high):
    return st.integers(round(10 * low), round(10 * high)).map(lambda number: number / 10)


def formula(form, a, b):
    return st.fixed_dictionaries({"form": st.just(form), "a": a, "b": b, "theta": st.sampled_from([1, 0.5, 2])})


# The slopes suit about a thousand animals.
CHANCES = st.one_of(
    tenths(0.5, 1),
    formula("linear", tenths(0.8, 1.2), st.sampled_from([2e-5, 5e-5])),
    formula("logistic", tenths(0.5, 2), st.sampled_from([-2e-4, 1e-4])),
    formula("beverton-holt", tenths(0.7, 1), st.just(1e-4)),
)
BROODS = st.one_of(
    tenths(0.3, 1.5),
    formula("linear", tenths(1, 2), st.just(1e-4)),
    formula("exponential", tenths(0, 1), st.just(-3e-4)),
    formula("beverton-holt", tenths(1, 3), st.just(5e-4)),
)


def by(sorts, leaves):
    """A rate that may differ by one sort of label, or by two."""

    def branches(inner):
        return st.sampled_from(sorts).flatmap(
            lambda sort: st.fixed_dictionaries(dict.fromkeys([sort, "default"], inner))
        )

    return st.one_of(leaves, branches(leaves), branches(branches(leaves)))


@st.composite
def life_cycles(draw):
    patches = ["home", "away", "far"][: draw(st.integers(2, 3))]
    stages = ["first", "second", "third", "fourth"][: draw(st.integers(2, 4))]
    sexes, place = draw(st.integers(1, 2)), st.sampled_from(patches)
    labels = ["migrant", stages[-1], "summer_home"]
    of_any = labels + ["male"] * (sexes == 2)
    parameters = {
        "patches": patches,
        "stages": stages,
        "breeding_stages": stages[draw(st.integers(1, len(stages) - 1)) :],
        "resident": {"breeding": "home", "wintering": "home"},
        "migrant": draw(st.fixed_dictionaries({"breeding": place, "wintering": place})),
        "year_round": draw(st.sampled_from([["home"], patches])),
        "dispersal_to": {patch: draw(place) for patch in patches},
        "brood": draw(by([*labels, "mate_migrant"], BROODS)),
        "winter_survival": draw(by([*of_any, "winter_home"], CHANCES)),
        "summer_survival": draw(by(of_any, CHANCES)),
        "dispersal": draw(tenths(0, 0.4)),
    } | {rate: draw(CHANCES) for rate in ("dispersal_survival", "autumn_survival", "spring_survival", "advance")}
    inheritance = draw(
        st.fixed_dictionaries({"kind": st.just("one-locus"), "x": tenths(0.5, 1), "h": tenths(0, 1)})
        | st.fixed_dictionaries({"kind": st.just("maternal"), "p": tenths(0.5, 1), "q": tenths(0.5, 1)})
    )
    mating = {"sexes": 2, "male_share": draw(tenths(0.3, 0.7)), "migration": {"male": draw(tenths(0, 1))}}
    written = {
        "model": "custom",
        "years": 4,
        "seed": draw(st.integers(0, 10**6)),
        "parameters": parameters,
        "inheritance": inheritance | {"mutation": draw(tenths(0, 0.1))},
        "mating": mating if sexes == 2 else {},
        "switching": {"to_migrant": draw(tenths(0, 0.2)), "to_resident": draw(tenths(0, 0.2))},
        "carry_over": {"migrant": draw(st.sampled_from([0, 2e-4]))},
        "start": {"size": 1000},
    }
    try:
        return abm.Scenario.from_dict(written)
    except abm.ScenarioError as error:
        assume("applies to no such animal" not in str(error) and "nobody can switch" not in str(error))
        raise


def hold_the_engines_together(scenario):
    for engine, animals in (("individuals", 50_000), ("counts", 10**9)):
        assert_near_the_deterministic_path(scenario, engine, animals)
    few = scenario.replace({"scale": 0.02, "start.size": 20, "record.outcomes_only": True})
    counts, individuals = (run(few, engine, 1000, seed=few.seed + n).outcomes for n, engine in enumerate(STOCHASTIC))
    for figure in ("residents", "migrants"):
        assert_same_moments(counts[figure], individuals[figure])


@settings(max_examples=20, deadline=None, derandomize=True, database=None)
@given(life_cycles())
def test_the_three_engines_agree_on_generated_life_cycles(scenario):
    hold_the_engines_together(scenario)


@pytest.mark.long
@settings(max_examples=300, deadline=None, derandomize=True, database=None)
@given(life_cycles())
def test_the_three_engines_agree_on_many_generated_life_cycles(scenario):
    hold_the_engines_together(scenario)
