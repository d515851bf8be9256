"""Each event of the year has the distribution that the model states, in both stochastic engines."""

import tracemalloc

import numpy as np
import pytest
from chance import assert_drawn_from, assert_mean, assert_moments
from populations import NO_OVERLAP, STOCHASTIC, census, counted, migrants, residents, run, still
from scipy import stats

import abm

pytestmark = pytest.mark.parametrize("engine", STOCHASTIC)
CLASSES = {"record.classes": True}
MATERNAL = {"inheritance.kind": "maternal"}


def assert_distributed_as(sample, distribution):
    assert_moments(sample, distribution.mean(), distribution.var())
    assert_drawn_from(sample, distribution.cdf)


# Broods come from a table up to a mean of 32, and are written eight young at a time.
@pytest.mark.parametrize("mean", [0.05, 1.3, 8.0, 31.9, 32.1, 400.0])
def test_a_lone_animal_mates_with_itself_and_has_a_poisson_brood(engine, mean):
    results = run(still(residents(1), brood=mean, summer_survival=NO_OVERLAP), engine)
    assert_distributed_as(census(results).total, stats.poisson(mean))


def test_large_and_small_broods_side_by_side(engine):
    brood = {"resident": 0.5, "migrant": 300.0}
    scenario = still(residents(9), migrants(3), brood=brood, summer_survival=NO_OVERLAP, settings=MATERNAL)
    young = census(run(scenario, engine))
    assert_distributed_as(young.residents, stats.poisson(4.5))
    assert_distributed_as(young.migrants, stats.poisson(900))


def test_mothers_draw_their_own_broods_in_a_population_of_many_batches(engine):
    results = run(still(residents(10_000), brood=0.7, winter_survival=0.6), engine, 500)
    assert_moments(census(results).total, 10_000 * (0.6 + 0.42), 10_000 * (0.6 * 0.4 + 0.42))


@pytest.mark.parametrize(
    ("rate", "by_winter", "residents_too"),
    [
        ("summer_survival", True, True),
        ("autumn_survival", True, False),
        ("winter_survival", False, True),
        ("spring_survival", False, False),
    ],
)
def test_survival_is_binomial_and_falls_on_the_right_animals_in_its_season(engine, rate, by_winter, residents_too):
    results = run(still(residents(12), migrants(30), **{rate: 0.7}), engine)
    winter, spring = census(results, 0, "winter"), census(results)
    assert_distributed_as(spring.migrants, stats.binom(30, 0.7))
    assert_moments(spring.total, *((42 * 0.7, 42 * 0.21) if residents_too else (12 + 30 * 0.7, 30 * 0.21)))
    assert (winter.total.to_numpy() == (spring.total.to_numpy() if by_winter else 42)).all()


def test_stages_advance_by_chance_among_the_survivors(engine):
    stages = ["juvenile", "young", "old"]
    results = run(still(residents(40), stages=stages, advance=0.3, winter_survival=0.8, settings=CLASSES), engine)
    assert_distributed_as(counted(results, stage="old"), stats.binom(40, 0.8 * 0.3))
    assert_distributed_as(counted(results, stage="young"), stats.binom(40, 0.8 * 0.7))
    assert_distributed_as(census(results).total, stats.binom(40, 0.8))


def test_only_juveniles_disperse_and_strays_are_in_no_total(engine):
    results = run(still(residents(10, genotype="aa"), brood=2.0, dispersal=0.3, dispersal_survival=0.6), engine)
    winter = census(results, 0, "winter")
    assert_distributed_as(winter.strays, stats.poisson(20 * 0.3 * 0.6))
    assert_distributed_as(winter.total - 10, stats.poisson(20 * 0.7))
    assert census(results).total.tolist() == winter.total.tolist() and not census(results).strays.any()


def test_winter_survival_goes_by_the_number_that_arrived_with_the_strays_and_is_cut_off_at_zero(engine):
    scenario = still(
        residents(2),
        migrants(6),
        brood={"resident": 2.0, "migrant": 0.0},
        dispersal=1.0,
        autumn_survival=0.5,
        winter_survival={"form": "linear", "a": 0.9, "b": 0.1},
        settings=MATERNAL,
    )
    arrived, strays = np.meshgrid(np.arange(7), np.arange(50))
    weight = stats.binom.pmf(arrived, 6, 0.5) * stats.poisson.pmf(strays, 4)
    survival = np.maximum(0.9 - 0.1 * (arrived + strays), 0)
    chances = [(weight * stats.binom.pmf(k, arrived, survival)).sum() for k in range(7)]
    assert_distributed_as(census(run(scenario, engine)).migrants, stats.rv_discrete(values=(range(7), chances)))


def test_the_brood_goes_by_the_mate_who_may_be_the_mother_herself(engine):
    brood = {"mate_resident": 1.0, "mate_migrant": 6.0}
    results = run(still(residents(3), migrants(2), brood=brood, summer_survival=NO_OVERLAP), engine)
    assert_moments(census(results).total, 5 * 3.0, 5 * (3.0 + 0.4 * 0.6 * (6 - 1) ** 2))


def test_a_brood_has_one_father(engine):
    # Either mother has heterozygous young only if she draws the other animal. A mate for each would give variance 10.
    pair = residents(1, genotype="aa"), residents(1, genotype="AA")
    results = run(still(*pair, brood=10.0, summer_survival=NO_OVERLAP, settings=CLASSES), engine)
    assert_moments(counted(results, genotype="Aa"), 10, 10 + 2 * 0.25 * 10**2)


def test_heterozygotes_give_mendelian_ratios_and_each_genotype_migrates_with_its_own_chance(engine):
    settings = CLASSES | {"inheritance.x": 0.8, "inheritance.h": 0.25}
    results = run(still(residents(10), brood=8.0, summer_survival=NO_OVERLAP, settings=settings), engine)
    for genotype, born, migrates in (("aa", 20, 0.0), ("Aa", 40, 0.2), ("AA", 20, 0.8)):
        for strategy, mean in (("migrant", born * migrates), ("resident", born * (1 - migrates))):
            assert_moments(counted(results, genotype=genotype, strategy=strategy), mean, mean)


def test_a_backcross_gives_one_to_one(engine):
    parents = residents(10, genotype="aa", sex="female"), migrants(3, genotype="Aa", sex="male")
    scenario = still(*parents, brood=2.0, summer_survival=NO_OVERLAP, settings=CLASSES | {"mating.sexes": 2})
    results = run(scenario, engine)
    for genotype, mean in (("aa", 20), ("Aa", 20), ("AA", 0)):
        assert_moments(counted(results, genotype=genotype), mean, mean)


def test_young_follow_their_mother_with_chances_p_and_q(engine):
    settings = MATERNAL | {"inheritance.p": 0.9, "inheritance.q": 0.6}
    young = census(
        run(still(residents(10), migrants(5), brood=2.0, summer_survival=NO_OVERLAP, settings=settings), engine)
    )
    assert_distributed_as(young.residents, stats.poisson(20 * 0.9 + 10 * 0.4))
    assert_distributed_as(young.migrants, stats.poisson(20 * 0.1 + 10 * 0.6))


def test_mates_come_from_the_same_patch(engine):
    apart = {"breeding": "away", "wintering": "home"}
    scenario = still(
        residents(5, genotype="aa"), migrants(1, genotype="AA"), migrant=apart, brood=3.0, settings=CLASSES
    )
    results = run(scenario, engine, 500)
    assert not counted(results, genotype="Aa").any()
    assert_mean(counted(results, genotype="AA"), 1 + 3, 3)


def test_an_empty_patch_stays_empty(engine):
    scenario = abm.load_scenario("griswold-non-breeding", {"start.allele_frequency": 0, "years": 5, "seed": 1})
    results = run(scenario, engine, 2)
    assert (results.census.migrants == 0).all() and (results.census.residents > 0).all()
    assert (results.outcomes.status == "finished").all() and (results.outcomes.migrant_allele_lost == 0).all()


def test_a_lone_animal_without_young_lives_a_geometric_time_and_leaves_no_share(engine):
    results = run(still(residents(1), winter_survival=0.6), engine, 2000, years=50)
    assert (results.outcomes.status == "extinct").all()
    assert_distributed_as(results.outcomes.last_year, stats.geom(0.4))
    empty = results.census[results.census.total == 0]
    assert len(empty) and empty.migrant_share.isna().all() and empty.allele_frequency.isna().all()


def test_nobody_at_all_is_extinct_in_year_zero(engine):
    outcomes = run(still(brood=2.0), engine, 2).outcomes
    assert outcomes[["status", "last_year", "total"]].to_numpy().tolist() == [["extinct", 0, 0]] * 2


@pytest.mark.parametrize("brood", [1e10, 1e300, {"form": "exponential", "a": 800.0}])
def test_a_runaway_brood_ends_as_too_large_before_the_memory_is_taken(engine, brood):
    run(still(residents(1)), engine, 1)  # so that compiling is not counted
    tracemalloc.start()
    try:
        with pytest.warns(UserWarning, match=f"2 replicate.* {engine} engine's limit of .*too-large"):
            outcomes = run(still(residents(1000), brood=brood), engine, 2).outcomes
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert outcomes[["status", "last_year", "total"]].to_numpy().tolist() == [["too-large", 0, 1000]] * 2
    assert peak < 20e6  # the limit of 50 million animals would take 700 MB


def test_the_limit_is_adjustable_and_ends_only_the_replicates_that_pass_it(engine):
    scenario = still(residents(1), brood=1.5, summer_survival=NO_OVERLAP, settings={f"limits.{engine}": 500})
    with pytest.warns(UserWarning, match="limit of 500 animals"):
        results = run(scenario, engine, 100, years=100)
    assert set(results.outcomes.status) == {"extinct", "too-large"} and 150 < results.census.total.max() <= 500
