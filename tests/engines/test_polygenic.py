"""The threshold model with many loci, and the infinitesimal model beside it."""

from statistics import NormalDist

import numpy as np
import pytest
from chance import Z, assert_mean, assert_moments
from populations import NO_OVERLAP, census, residents, run, still

import abm

STRAYS_DIE = {"parameters.strays": "die"}


def polygenic(size, share=0.5, settings=(), *, brood=1.0, **inheritance):
    start = {"size": size, "migrant_share": share}
    changes = {"inheritance": {"kind": "polygenic", **inheritance}, "start": start} | dict(settings)
    return still(brood=brood, summer_survival=NO_OVERLAP).replace(changes)


# Loci are packed 64 to a word.
@pytest.mark.parametrize("loci", [1, 63, 64, 65, 128, 1024])
@pytest.mark.parametrize(("heritability", "share"), [(0.37, 0.2), (1.0, 0.7)])
def test_the_starters_and_their_young_have_the_stated_heritability_and_share(loci, heritability, share):
    results = run(polygenic(1000, share, loci=loci, heritability=heritability), "individuals", 100)
    assert (census(results, 0).migrant_share == share).all()
    assert_mean(census(results, 1).migrant_share, share)
    for year in (0, 1):
        animals = census(results, year)
        assert_mean(animals.allele_frequency, 0.5)
        assert_mean(animals.breeding_value_variance + animals.breeding_value_mean**2, heritability)


@pytest.mark.parametrize("preset", ["liu", "ungulate"])
def test_a_start_at_equilibrium_has_them_too_whatever_selection_and_switching_do(preset):
    start = {"size": "equilibrium", "migrant_share": 0.2}
    changes = {"inheritance.kind": "polygenic", "start": start, "scale": 100, "years": 0}
    scenario = abm.load_scenario(preset, changes | (STRAYS_DIE if preset == "ungulate" else {}))
    starters = census(run(scenario, "deterministic", 1), 0).iloc[0]
    assert [starters.migrant_share, starters.breeding_value_mean, starters.breeding_value_variance] == pytest.approx(
        [0.2, 0, 0.45], abs=10 / starters.total
    )  # each class is rounded to whole animals


@pytest.mark.mesa
def test_breeding_values_decide_who_migrates_as_the_threshold_model_says():
    model = abm.MigrationModel(polygenic(20_000, 0.3, loci=128, heritability=0.5), rng=1)
    model.step()
    values, migrates = np.array(model.agents.get("breeding_value")), np.equal(model.agents.get("strategy"), "migrant")
    liability = NormalDist(NormalDist().inv_cdf(0.7), np.sqrt(0.5))
    surprise = migrates - np.array([liability.cdf(value) for value in values])
    for group in (values < -0.5, abs(values) <= 0.5, values > 0.5):
        assert_mean(surprise[group], 0)
    assert model.census()["breeding_value_variance"] == pytest.approx(values.var())


def test_loci_segregate_freely():
    # The selfed young of one animal vary by the number of its heterozygous loci, which is binomial. Had the loci
    # been linked, this variance would itself vary between parents many times more.
    loci, young = 128, 2000
    scenario = polygenic(0, 0.5, {"start.add": [residents(1)]}, brood=young, loci=loci, heritability=0.4)
    results = run(scenario, "individuals", 400)
    variance = census(results).breeding_value_variance * young / (young - 1)
    assert_moments(variance, 0.2, 0.2**2 * (1 / loci + 2 / young))
    change = census(results).breeding_value_mean.to_numpy() - census(results, 0).breeding_value_mean.to_numpy()
    assert_moments(change, 0, 0.2 / young)


@pytest.mark.parametrize("engine", ["individuals", "deterministic"])
@pytest.mark.parametrize("mutation", [0.1, 1.0])
def test_mutation_pulls_every_locus_towards_one_half(engine, mutation):
    settings = {"start.add": [residents(300)]}
    results = run(polygenic(0, 0.9, settings, loci=70, mutation=mutation), engine, 100)
    parents, young = (census(results, year).breeding_value_mean.to_numpy() for year in (0, 1))
    assert parents.mean() < -0.5
    assert_mean(young / parents, 1 - 2 * mutation)


def test_without_heritability_selection_changes_nothing_in_the_young():
    settings = {"parameters.winter_survival": {"resident": 0.3, "migrant": 0.9}, "years": 6}
    results = run(polygenic(1000, 0.3, settings, brood=2.0, heritability=0), "individuals", 100)
    assert_mean(census(results, 5, "winter").migrant_share, 0.3)
    assert not results.census.breeding_value_variance.any()


@pytest.mark.parametrize(
    ("preset", "changes"),
    [
        ("liu", {}),
        ("griswold-non-breeding", {"scale": 0.5}),
        ("songbird", {"scale": 3, "carry_over.migrant": 1e-4}),
        ("ungulate", {"scale": 10, "switching.to_migrant": 0.1, "parameters.spring_survival": 0.8} | STRAYS_DIE),
    ],
)
@pytest.mark.filterwarnings("ignore:.*mating.migration lowers it")
def test_many_loci_follow_the_infinitesimal_model(preset, changes):
    animals, replicates = 10_000, 30
    start = {"size": animals, "migrant_share": 0.15}
    settings = {"scale": 20, "inheritance": {"kind": "polygenic", "loci": 512}, "start": start, "years": 8, "seed": 1}
    scenario = abm.load_scenario(preset, settings | changes)
    expected, simulated = (
        census(run(scenario, "deterministic", 1), 8),
        census(run(scenario, "individuals", replicates), 8),
    )
    for figure in ("residents", "migrants", "breeding_value_mean", "breeding_value_variance"):
        assert_mean(simulated[figure], expected[figure].item())
    assert abs(expected.breeding_value_mean.item()) > 2 * Z * simulated.breeding_value_mean.sem()


def test_the_counts_engine_refuses_many_loci_and_says_why():
    with pytest.raises(abm.ScenarioError, match=r"engine = 'counts': .*every animal has its own genotype"):
        polygenic(100, settings={"engine": "counts"})
