"""Two sexes, mutation, switching and carry-over, each against what it should do by itself."""

from math import exp

import numpy as np
import pandas as pd
import pytest
from chance import assert_mean, assert_moments
from populations import ENGINES, NO_OVERLAP, STOCHASTIC, census, counted, migrants, residents, run, still

import abm
from abm._settings.keys import leaves

MATERNAL = {"inheritance.kind": "maternal"}
TWO_SEXES = {"mating.sexes": 2, "record.classes": True}
APART = {"breeding": "away", "wintering": "home"}
PAPERS = ["partial-migration", "taylor-norris", "griswold-breeding", "griswold-non-breeding", "liu"]

SET_TO_ZERO = {
    "inheritance.mutation": 0,
    "switching.to_migrant": 0,
    "switching.to_resident": {"juvenile": 0, "default": {"form": "constant", "a": 0}},
    "carry_over": {"resident": 0, "migrant": 0},
    "mating": {"sexes": 1, "male_share": 0.5, "migration": {"female": 1, "male": 1}},
    "environment.noise.winter_survival": {"sd": 0, "autocorrelation": 0.5, "correlation": 0.5},
    "environment.catastrophes.never": {"chance": 0, "factor": 0.1},
    "environment.catastrophes.harmless": {"chance": 0.5, "factor": 1},
    "environment.changes.level": {"key": "carry_over.migrant", "kind": "ramp", "until": 5, "to": 0},
    "start.add": [{"strategy": "migrant", "count": 0}],
}


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("preset", PAPERS)
def test_features_set_to_zero_change_not_one_draw(preset, engine):
    plain = abm.load_scenario(preset, {"years": 8, "seed": 1})
    first, second = (run(each, engine, 2).census for each in (plain, plain.replace(SET_TO_ZERO)))
    pd.testing.assert_frame_equal(first, second, check_exact=True)


@pytest.mark.parametrize("preset", PAPERS)
def test_features_set_to_zero_change_no_prediction(preset):
    plain = abm.load_scenario(preset)
    first, second = (dict(leaves(abm.predict(each).to_dict())) for each in (plain, plain.replace(SET_TO_ZERO)))
    # The tolerance is that of the theory's numerical derivatives.
    assert second == {key: pytest.approx(v, rel=1e-7) if isinstance(v, float) else v for key, v in first.items()}


@pytest.mark.parametrize("preset", PAPERS)
def test_an_even_sex_ratio_keeps_the_deterministic_path_of_one_sex(preset):
    one = abm.load_scenario(preset, {"years": 40, "start.size": 320})  # 320 splits into whole animals
    first, second = (run(each, "deterministic", 1).census for each in (one, one.replace({"mating.sexes": 2})))
    pd.testing.assert_frame_equal(first, second, rtol=1e-10)


@pytest.mark.parametrize("engine", STOCHASTIC)
def test_a_female_has_twice_the_stated_brood_and_each_sex_migrates_with_its_own_chance(engine):
    mating = {"mating.male_share": 0.3, "mating.migration": {"female": 0.9, "male": 0.4}}
    parents = migrants(10, genotype="AA", sex="female"), migrants(1, genotype="AA", sex="male")
    results = run(still(*parents, brood=1.5, summer_survival=NO_OVERLAP, settings=TWO_SEXES | mating), engine)
    for sex, born, migrates in (("female", 30 * 0.7, 0.9), ("male", 30 * 0.3, 0.4)):
        for strategy, mean in (("migrant", born * migrates), ("resident", born * (1 - migrates))):
            assert_moments(counted(results, sex=sex, strategy=strategy), mean, mean)


@pytest.mark.parametrize("engine", STOCHASTIC)
def test_mates_are_drawn_from_the_males_alone(engine):
    parents = (
        residents(20, genotype="aa", sex="female"),
        residents(1, genotype="AA", sex="male"),
        residents(3, genotype="aa", sex="male"),
    )
    results = run(still(*parents, brood=1.0, summer_survival=NO_OVERLAP, settings=TWO_SEXES), engine)
    assert_moments(counted(results, genotype="Aa"), 10, 10 + 20 * 0.25 * 0.75 * 2**2)


@pytest.mark.parametrize(
    ("engine", "kind"), [*((engine, "maternal") for engine in ENGINES), ("individuals", "polygenic")]
)
@pytest.mark.parametrize(("sexes", "founds"), [(["female"], False), (["male"], False), (["female", "male"], True)])
def test_a_lone_migrant_cannot_found_a_breeding_population_but_a_pair_can(engine, kind, sexes, founds):
    arrivals = [migrants(1, sex=sex) for sex in sexes]
    brood, settings = {"summer_home": 0.0, "summer_away": 10.0}, TWO_SEXES | {"inheritance.kind": kind}
    results = run(still(residents(10), *arrivals, migrant=APART, brood=brood, settings=settings), engine, 20)
    assert ((census(results, 0, "winter").migrants > len(sexes)) == founds).all()


@pytest.mark.parametrize("engine", STOCHASTIC)
def test_each_allele_mutates_by_itself_and_both_ways(engine):
    settings = {"inheritance.mutation": 0.1, "record.classes": True}
    for parents, opposite in (("aa", "AA"), ("AA", "aa")):
        scenario = still(residents(20, genotype=parents), brood=5.0, summer_survival=NO_OVERLAP, settings=settings)
        results = run(scenario, engine)
        for genotype, mean in ((parents, 81), ("Aa", 18), (opposite, 1)):
            assert_moments(counted(results, genotype=genotype), mean, mean)


@pytest.mark.parametrize("engine", STOCHASTIC)
def test_mutation_brings_migration_back_after_it_is_lost(engine):
    changes = {"inheritance.mutation": 2e-4, "start.allele_frequency": 0, "parameters.migrant.c": [-2, -2, -2]}
    results = run(abm.load_scenario("partial-migration", changes | {"years": 400, "seed": 1}), engine, 1)
    present = results.census.query("season == 'breeding'").allele_frequency.gt(0).to_numpy()
    assert (present[1:] & ~present[:-1]).sum() > 10


@pytest.mark.parametrize("engine", STOCHASTIC)
@pytest.mark.parametrize("migrant", [{"breeding": "home", "wintering": "away"}, APART])
def test_switching_goes_by_stage_and_density_once_a_year_and_leaves_the_genes_alone(engine, migrant):
    switching = {"to_migrant": {"young": {"form": "linear", "a": 0.0, "b": -0.002}}, "to_resident": 0.1}
    animals = residents(50, genotype="aa"), residents(20, genotype="aa", stage="old"), migrants(30, genotype="AA")
    settings = {"switching": switching, "record.classes": True}
    scenario = still(*animals, stages=["juvenile", "young", "old"], migrant=migrant, settings=settings)
    results = run(scenario, engine)
    assert_moments(counted(results, genotype="aa", strategy="migrant"), 50 * 0.2, 50 * 0.2 * 0.8)
    assert_moments(counted(results, genotype="AA", strategy="resident"), 30 * 0.1, 30 * 0.1 * 0.9)
    assert (census(results).total == 100).all() and (census(results).allele_frequency == 0.3).all()


@pytest.mark.parametrize("engine", ENGINES)
def test_a_crowded_winter_lowers_the_next_brood_of_those_who_met_it(engine):
    # Nobody breeds in year 0. Half of those that arrive for the winter die in it, and the density counts them all.
    spring = {"key": "parameters.brood", "kind": "step", "year": 1, "to": 2.0}
    settings = MATERNAL | {"carry_over": {"resident": 0.002, "migrant": 0.01}, "environment.changes.spring": spring}
    scenario = still(residents(400), migrants(100), winter_survival=0.5, settings=settings | {"scale": 2, "years": 2})
    results = run(scenario, engine, 1000)
    for strategy, per_head in (("residents", 2 * exp(-0.002 * 400 / 2)), ("migrants", 2 * exp(-0.01 * 100 / 2))):
        parents, with_young = (np.array(census(results, 1, season)[strategy]) for season in ("breeding", "winter"))
        assert_mean(with_young / parents, 1 + per_head)
