"""Changes reach the numbers of inheritance and mating, in every engine and in the theory."""

import numpy as np
import pytest
from chance import assert_mean
from populations import ENGINES, NO_OVERLAP, census, counted, migrants, residents, run, still

import abm
from abm._scenario.scenario import as_experiment
from abm._views.methods.paragraph import methods_paragraph

ANIMALS = 2000
ONE_LOCUS, MATERNAL = {"kind": "one-locus", "h": 0.5}, {"kind": "maternal"}
MANY_LOCI = {"kind": "polygenic", "loci": 8, "heritability": 0.5}


def step(key, to, year=1):
    return {"environment.changes.shift": {"key": key, "kind": "step", "year": year, "to": to}}


def annual(animals, inheritance, changes):
    """Each breeder leaves one young, so a census shows what the broods of the year before inherited."""
    settings = {"inheritance": inheritance, "years": 3, "record.classes": True} | changes
    return still(*animals, settings=settings, brood=1.0, summer_survival=NO_OVERLAP)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("inheritance", "animals", "key", "to", "shares"),
    [
        (ONE_LOCUS, migrants(ANIMALS, genotype="AA"), "inheritance.x", 0.6, [1, 0.6, 0.6]),
        (ONE_LOCUS, migrants(ANIMALS, genotype="Aa"), "inheritance.h", 1.0, [0.5, 0.75, 0.75]),
        (ONE_LOCUS, residents(ANIMALS, genotype="aa"), "inheritance.mutation", 0.1, [0, 0.1, 0.18]),
        (MATERNAL, residents(ANIMALS), "inheritance.p", 0.8, [0, 0.2, 0.36]),
        (MATERNAL, migrants(ANIMALS), "inheritance.q", 0.7, [1, 0.7, 0.49]),
    ],
)
def test_the_young_inherit_by_the_numbers_of_their_year(engine, inheritance, animals, key, to, shares):
    results = run(annual([animals], inheritance, step(key, to)), engine, 100)
    for year, share in enumerate(shares, 1):
        assert_mean(census(results, year).migrant_share, share)


@pytest.mark.parametrize(
    ("engine", "inheritance"),
    [*((engine, ONE_LOCUS) for engine in ENGINES), ("deterministic", MANY_LOCI), ("individuals", MANY_LOCI)],
)
def test_the_sex_ratio_and_the_migration_of_one_sex_can_change(engine, inheritance):
    changes = step("mating.male_share", 0.75) | {"mating.sexes": 2, "start.size": ANIMALS}
    changes["environment.changes.stay"] = {"key": "mating.migration.male", "kind": "step", "year": 2, "to": 0.4}
    results = run(annual([], inheritance, changes), engine, 100)
    for year, (males, migrating) in enumerate([(0.5, 0.5), (0.75, 0.5), (0.75, 0.2)], 1):
        assert_mean(counted(results, year, sex="male") / census(results, year).total, males)
        assert_mean(
            counted(results, year, sex="male", strategy="migrant") / counted(results, year, sex="male"), migrating
        )


@pytest.mark.parametrize("engine", ["deterministic", "individuals"])
def test_mutation_that_sets_in_pulls_many_loci_back_to_one_half(engine):
    scenario = annual([migrants(ANIMALS)], MANY_LOCI, step("inheritance.mutation", 0.25))
    results = run(scenario, engine, 100)
    excess = [census(results, year).allele_frequency.to_numpy() - 0.5 for year in range(3)]
    assert excess[0].min() > 0.05
    # The deterministic engine's grid of breeding values keeps a mean to eight figures.
    assert_mean(np.round(excess[1] - excess[0], 8), 0)
    assert_mean(np.round(excess[2] - excess[1] / 2, 8), 0)


@pytest.mark.mesa
def test_a_stepped_model_follows_the_change_as_a_run_does():
    scenario = abm.load_scenario("partial-migration", step("inheritance.x", 0.5, 3) | {"years": 8, "seed": 2})
    model = abm.MigrationModel(scenario)
    model.run_model()
    assert model.migrants == run(scenario, "individuals", 1).outcomes.migrants[0]


def test_theory_starts_from_the_first_numbers_and_ends_at_the_last():
    base = abm.load_scenario("griswold-breeding", {"start": {}, "years": 3000, "engine": "deterministic"})
    changing, last = base.replace(step("inheritance.x", 0.7, 5)), base.replace({"inheritance.x": 0.7})
    predicted, results = abm.predict(changing), abm.simulate(changing)
    assert predicted.migrant_invasion_rate == abm.predict(last).migrant_invasion_rate
    assert predicted.migrant_invasion_rate != abm.predict(base).migrant_invasion_rate
    assert predicted.equilibrium["breeding"]["migrants"] == pytest.approx(results.outcomes.migrants[0], rel=1e-6)
    assert results.census.migrants[0] == abm.simulate(base).census.migrants[0]
    assert not predicted.formulas and "stopped changing" in predicted.notes["equilibrium"]


def test_mutation_that_ends_can_still_bring_in_a_strategy():
    changes = {"start.allele_frequency": 0, "inheritance.mutation": 0.01} | step("inheritance.mutation", 0, 10)
    assert abm.persistence(abm.load_scenario("griswold-breeding", changes)).kind == "protected"


@pytest.mark.parametrize(("key", "to"), [("parameters.d_M", 0.8), ("inheritance.h", 0.9)])
def test_the_papers_formulas_take_a_value_that_is_changed_from_year_0(key, to):
    changed, stated = (abm.load_scenario("griswold-breeding", each) for each in (step(key, to, 0), {key: to}))
    assert abm.predict(changed).formulas == abm.predict(stated).formulas


def test_the_methods_explain_a_number_that_acts_only_once_it_has_changed():
    said = methods_paragraph(as_experiment(abm.load_scenario("liu", step("inheritance.mutation", 0.01, 20))), "1.0")
    assert "mutated to the other with probability 0 at" in said
    assert "inheritance.mutation changed to 0.01 in year 20" in said


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (step("inheritance.h", 1.2, 4), "in year 4, inheritance.h = 1.2: this should be less than or equal to 1"),
        (step("mating.male_share", 0.6), "in year 1, mating.sexes = 1: male_share and migration by sex need"),
        (step("mating.sexes", 2), "a population keeps its sexes"),
        (step("inheritance.p", 0.5), "inheritance.p: unknown key"),
        (step("inheritance.loci", 9) | {"inheritance": MANY_LOCI}, "a population keeps its loci"),
        (step("inheritance.heritability", 0.2) | {"inheritance": MANY_LOCI}, "heritability at the start"),
    ],
)
def test_a_change_without_a_meaning_is_refused(changes, message):
    with pytest.raises(abm.ScenarioError, match=message):
        abm.load_scenario("griswold-breeding", changes)
