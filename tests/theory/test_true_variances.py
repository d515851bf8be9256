"""Theory takes the true variance of broods and matings, and the damping of a cohort that crowds itself."""

import numpy as np
import pytest
from chance import Z, assert_mean, assert_moments
from populations import NO_OVERLAP, STOCHASTIC, census, migrants, residents, run, still
from scipy import optimize, stats

import abm
from abm._scenario.scenario import as_experiment
from abm._scenario.start import unchecked_start
from abm._theory.fluctuations import along_path

SIZES = {"most": ({"most": 3}, stats.binom(3, 2 / 3)), "dispersion": ({"dispersion": 0.5}, stats.nbinom(0.5, 0.2))}


def moments(scenario):
    point = as_experiment(scenario).stated
    return along_path(point.cycle.tables, unchecked_start(point).state, point.years)


@pytest.mark.parametrize("kind", SIZES)
def test_a_cohort_that_crowds_itself_against_its_exact_distribution(kind):
    mothers, (sizes, brood) = 400, SIZES[kind]
    born = np.arange(4000)
    chances = (stats.binom(3 * mothers, 2 / 3) if kind == "most" else stats.nbinom(0.5 * mothers, 0.2)).pmf(born)
    survival = 0.9 / (1 + born / 400)
    mean = chances @ (born * survival)
    variance = chances @ (born * survival * (1 - survival) + (born * survival - mean) ** 2)
    crowded = {"form": "beverton-holt", "a": 0.9, "b": 1 / 400, "weights": {"juvenile": 1}}
    scenario = still(
        residents(mothers),
        settings={"mating.brood_sizes": sizes, "inheritance.kind": "maternal"},
        brood=brood.mean(),
        summer_survival=NO_OVERLAP | {"juvenile": crowded},
    )
    found = moments(scenario)
    # The terms left out are smaller by about the squared relative spread of the births, which is below 1%.
    assert found.shift[-1, 0] == pytest.approx(mean - found.path[-1, 0], rel=0.01)
    assert found.covariance[-1, 0, 0] == pytest.approx(variance, rel=0.01)
    for engine in STOCHASTIC:
        assert_moments(census(run(scenario, engine))["total"], mean, variance)


@pytest.mark.parametrize("engine", STOCHASTIC)
def test_the_spread_of_trout_with_uneven_matings(engine):
    scenario = abm.load_scenario("sea-trout", {"seed": 1, "years": 3, "record": {"outcomes_only": True}})
    # The theory's own error falls as 1 / N. It is 8% of a variance with 500 fish, and under 1% with these 4,000.
    scenario = scenario.replace({"mating.brood_sizes.dispersion": 0.7})
    found, ends = moments(scenario), run(scenario, engine, 1500).outcomes
    for group, values in ((0, ends["residents"]), (1, ends["migrants"]), (3, ends["allele_frequency"] * ends["total"])):
        assert_moments(values, (found.path + found.shift)[-1, group], found.covariance[-1, group, group])
    poisson = moments(scenario.replace({"mating.brood_sizes": "poisson"})).covariance[-1, 3, 3]
    assert poisson < found.covariance[-1, 3, 3] * (1 - Z * np.sqrt(2 / 1500))  # so the test can tell


def annual(sizes, **settings):
    """Residents settle at two young each, of which half survive."""
    return still(
        settings={"mating.brood_sizes": sizes, "start": {}, **settings},
        brood={"form": "beverton-holt", "a": 3.0, "b": 1e-6},
        summer_survival=NO_OVERLAP,
        winter_survival={"resident": 0.5, "migrant": 0.7},
    )


@pytest.mark.parametrize("kind", SIZES)
def test_establishment_is_the_root_of_the_broods_generating_function(kind):
    sizes, brood = SIZES[kind]
    young = np.arange(500)
    expected = optimize.brentq(lambda s: 1 - brood.pmf(young) @ (1 - 0.7 * s) ** young - s, 1e-6, 1, xtol=1e-14)
    found = abm.predict(annual(sizes, **{"inheritance.kind": "maternal"})).to_dict()["establishment"]["migrant"]
    assert found == pytest.approx(expected, rel=1e-8)


def test_a_mutant_that_mates_more_establishes_as_predicted():
    settings = {
        "mating.success": {"migrant": 1.8},
        "inheritance.h": 1.0,
        "stop": {"lost": "migrant", "above": {"migrants": 150}},
    }
    scenario = annual({"dispersion": 1}, **settings)
    predicted, even = (
        abm.predict(each).to_dict()["establishment"]["migrant"]
        for each in (scenario, scenario.replace({"mating.success": 1.0}))
    )
    mutant = {"start": {"allele_frequency": 0, "add": [migrants(1)]}, "years": 200, "record": {"outcomes_only": True}}
    assert_mean(run(scenario, "counts", 4000, **mutant).outcomes["migrants"] >= 150, predicted)
    assert predicted - even > 2 * Z * np.sqrt(0.25 / 4000)


@pytest.mark.parametrize("sizes", [{"most": 3}, {"dispersion": 0.7}])
def test_the_years_to_loss_follow_the_variance_of_broods(sizes):
    changes = {"inheritance.kind": "maternal", "parameters.winter_survival.migrant": 0.5, "equilibrium_size": 400}
    scenario = annual(sizes, **changes, **{"stop.lost": "either", "years": 50_000, "record.outcomes_only": True})
    found, poisson = (
        abm.persistence(each, quick=True) for each in (scenario, scenario.replace({"mating.brood_sizes": "poisson"}))
    )
    years = run(scenario, "counts", 600).outcomes["last_year"]
    assert_mean(years, found.years_to_loss)
    assert abs(years.mean() - poisson.years_to_loss) > Z * years.sem()


def test_the_diffusion_leaves_several_populations_to_simulation():
    found = abm.persistence(abm.load_scenario("seabird", {"scale": 0.02, "start.size": 40}), quick=True)
    assert found.years_to_loss is None and "each breeding patch may have its own" in found.statement
