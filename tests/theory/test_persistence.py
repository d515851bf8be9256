"""What keeps both strategies in a population, and for how long."""

import json
import math

import numpy as np
import pytest
from chance import Z
from hypothesis import given, reject, settings, strategies as st
from invasions import invasion, long_lived

import abm
from abm.papers import singh_leonardsson as paper


@pytest.mark.parametrize(("animals", "share"), [(500, 0.1), (10**6, 0.5), (10**6, 0.001)])
def test_neutral_types_follow_kimura_and_ohta(animals, share):
    found = abm.persistence(invasion(animals, 0, share))
    assert found.kind == "neutral"
    assert found.migrant_fixation == pytest.approx(share, rel=1e-3)
    expected = -2 * animals * (share * math.log(share) + (1 - share) * math.log(1 - share))
    assert found.years_to_loss == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("s", [-0.002, 0.0005, 0.01])
def test_fixation_follows_kimura(s):
    found = abm.persistence(invasion(2000, s, 0.02))
    assert found.selection == pytest.approx(s, rel=0.01)
    assert found.migrant_fixation == pytest.approx(math.expm1(-4000 * s * 0.02) / math.expm1(-4000 * s), rel=0.01)


@pytest.mark.parametrize("f_min", [0.001, 0.05])
def test_a_large_population_takes_the_papers_time(f_min):
    found = abm.persistence(invasion(10**9, 0.02, 0.0005), f_min=f_min)
    assert found.years == pytest.approx(paper.duration(0.02, f_min), rel=2e-3)


@pytest.mark.parametrize(
    ("scenario", "effective_size"),
    [
        (lambda: invasion(1000, 0, 0.5), 1000),
        (lambda: invasion(1000, 0, 0.5, **{"mating.sexes": 2}), 500),  # only mothers pass the strategy on
        # Survival p and Poisson recruits give each adult a yearly variance of p (1 - p) + (1 - p).
        (lambda: long_lived(1000, 0.5, 0.7, 0.7), 1000 / (1 - 0.7**2)),
        # Gametes have variance 1 as a mother and 2 as the father of whole broods; Wright's Ne is 4 N / (V + 2).
        (lambda: long_lived(1000, 0.5, 0, 0, "one-locus"), 4 * 1000 / (3 + 2)),
    ],
    ids=["Poisson", "two sexes", "overlapping generations", "shared fathers"],
)
def test_the_effective_size_comes_from_the_life_cycle(scenario, effective_size):
    found = abm.persistence(scenario())
    assert (found.animals, found.effective_size) == pytest.approx((1000, effective_size), rel=5e-3)


def settled(preset, scale):
    return abm.load_scenario(preset, {"scale": scale, "start.size": "equilibrium"})


def dominance(h):
    equal = {"b_M_prime": 7.02e-6, "d_R_prime": 0, "d_M_prime": 0, "m_12": 0, "s_M": 1, "d_M": 0.76}
    start = {"scale": 0.005, "start.size": 400, "start.allele_frequency": 0.1, "inheritance.h": h}
    return abm.load_scenario("griswold-breeding", start | {f"parameters.{key}": value for key, value in equal.items()})


LIFE_CYCLES = {
    "neutral": lambda: invasion(200, 0, 0.2),
    "sweep": lambda: invasion(500, 0.02, 0.05),
    "protected, separate breeding": lambda: settled("griswold-non-breeding", 0.006),
    "protected, with stages": lambda: settled("liu", 0.07),
    "recessive": lambda: dominance(0),
    "dominant": lambda: dominance(1),
}


def run_to_loss(scenario, replicates):
    run = {"engine": "counts", "seed": 1, "years": 10**6, "replicates": replicates}
    ends = abm.simulate(scenario.replace(run | {"stop.lost": "either", "record.outcomes_only": True}), 1).outcomes
    assert (ends["status"] == "stopped").all()
    return ends["last_year"], ends["resident_allele_lost"].notna()


@pytest.mark.parametrize("replicates", [500, pytest.param(8000, marks=pytest.mark.long)])
@pytest.mark.parametrize("name", LIFE_CYCLES)
def test_duration_and_winner_against_simulation(name, replicates):
    """Beside sampling error, we allow what docs/methods.md gives as the theory's own error at such sizes."""
    scenario = LIFE_CYCLES[name]()
    found, (years, fixed) = abm.persistence(scenario), run_to_loss(scenario, replicates)
    assert abs(years.mean() - found.years_to_loss) < Z * years.sem() + 0.06 * found.years_to_loss
    chance = found.migrant_fixation
    assert abs(fixed.mean() - chance) < Z * math.sqrt(chance * (1 - chance) / replicates) + 0.01


@pytest.mark.long
def test_noise_favours_one_of_two_neutral_types_that_differ_in_lifespan():
    scenario = long_lived(400, 0.5, 0.8, 0)
    chance, (_, fixed) = abm.persistence(scenario).migrant_fixation, run_to_loss(scenario, 4000)
    assert abs(fixed.mean() - chance) < Z * fixed.sem() < abs(fixed.mean() - 0.5)


@pytest.mark.parametrize(
    ("preset", "changes", "kind", "words"),
    [
        ("transient-invasion", {}, "transient", "selection favours migrants"),
        ("transient-invasion", {"parameters.S": 0.6}, "transient", "selection favours residents"),
        ("transient-invasion", {"parameters.S": 2 / 3}, "neutral", "drift alone"),
        ("transient-invasion", {"start.migrant_share": 0}, "absent", "only residents"),
        ("transient-invasion", {"start.size": "equilibrium"}, "absent", "give start.migrant_share a number"),
        ("liu", {"inheritance.p": 0.9, "inheritance.q": 0.9}, "maintained", "do not follow their mothers"),
        ("liu", {"inheritance.mutation": 1e-6, "parameters.migrant.d": 0}, "transient", "residents are too few to see"),
        # A resident that is born on the migrants' patch dies there, so mutation does not bring residents back.
        ("transient-invasion", {"inheritance.mutation": 1e-6}, "transient", "selection favours migrants"),
        ("transient-invasion", {"parameters.d_prime": 0}, "unknown", "without bound"),
        ("transient-invasion", {"parameters.d": 0.3}, "transient", "dies out"),
        ("taylor-norris", {}, "protected", "drift is no threat"),
        ("taylor-norris", {"scale": 0.06, "start.size": 280}, "protected", "No duration is predicted"),
        ("griswold-breeding", {"inheritance.x": 0.5, "start.allele_frequency": 1}, "maintained", "development"),
    ],
)
def test_the_kind_of_coexistence(preset, changes, kind, words):
    found = abm.persistence(abm.load_scenario(preset, changes), quick=True)
    assert found.kind == kind
    assert words in str(found)


def test_protection_lasts_ever_longer_with_size():
    found = [abm.persistence(settled("griswold-non-breeding", scale)) for scale in (0.003, 0.006, 0.012, 1)]
    assert (np.diff(np.log([each.years for each in found[:3]])) > math.log(2)).all()
    assert (found[3].years, found[3].migrant_fixation) == (math.inf, None)


def test_a_quick_answer_has_no_duration_where_the_diffusion_leaves_something_out():
    found = abm.persistence(abm.load_scenario("transient-invasion", {"environment.noise.brood.sd": 0.1}), quick=True)
    assert (found.years, found.effective_size) == (None, None)
    assert "weather" in found.reason


@settings(max_examples=25)
@given(
    preset=st.sampled_from(["taylor-norris", "transient-invasion", "griswold-non-breeding", "partial-migration"]),
    scale=st.sampled_from([1, 0.05, 1e-4, 1e6]),
    crowding=st.sampled_from([0.2, 1, 0, 30]),
    share=st.sampled_from([0.5, 0.01, 1e-6, 0, 1]),
    sexes=st.sampled_from([1, 2]),
)
def test_every_scenario_gets_figures_or_a_reason(preset, scale, crowding, share, sexes):
    base = abm.load_scenario(preset, {"engine": "counts", "scale": scale, "mating.sexes": sexes})
    key = "start.migrant_share" if base["inheritance.kind"] == "maternal" else "start.allele_frequency"
    try:
        scenario = base.replace({key: share, "start.size": round(base["start.size"] * scale * crowding)})
    except abm.ScenarioError:
        reject()
    found = abm.persistence(scenario, quick=True)
    json.dumps(found.to_dict(), allow_nan=False)
    assert found.reason if found.years is None else 0 <= found.years <= found.years_to_loss * (1 + 1e-9)


@pytest.mark.parametrize("f_min", [0, 0.5, -1, math.nan, "0.1"])
def test_an_impossible_f_min(f_min):
    with pytest.raises(abm.InputError, match="f_min"):
        abm.persistence("liu", f_min=f_min)


def test_switching_keeps_both_strategies_after_the_migratory_allele_is_lost():
    changes = {"switching": {"to_migrant": 0.1}, "parameters.migrant.c": [-1, -0.5, -0.5]}
    found = abm.persistence(abm.load_scenario("partial-migration", changes))
    assert found.migrant_fixation < 0.001
    assert found.years is None
    assert "maintained by switching: allele a alone" in found.statement
    assert "once allele a is fixed" in found.statement
