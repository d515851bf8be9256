"""`on_birth` sees each newborn with its true parents."""

import numpy as np
import pandas as pd
import pytest
from models import CASES, roll_call, scenario, stepped
from scipy import stats

import abm
from abm._engines.individuals.model import population_of

pytestmark = pytest.mark.mesa


class Midwife(abm.MigrationModel):
    def on_birth(self, young):
        self.born, self.mothers, self.fathers = (
            pd.DataFrame(dict(each)) for each in (young, young.mothers, young.fathers)
        )
        self.adults = pd.DataFrame(dict(self.animals[self.animals["age"] > 0]))


def births(chosen, years=3):
    return stepped(Midwife(chosen, rng=1), years)


@pytest.mark.parametrize("case", CASES)
def test_parents_are_breeders_of_the_youngs_patch_and_asking_changes_nothing(case):
    chosen = abm.load_scenario(*CASES[case])
    model = births(chosen)
    assert roll_call(model) == roll_call(stepped(abm.MigrationModel(chosen, rng=1), 3))
    assert len(model.born) > 20 and (model.born["age"] == 0).all()
    cycle = population_of(model).cycle
    for parents, sex in ((model.mothers, "female"), (model.fathers, "male")):
        assert (parents["patch"] == model.born["patch"]).all()
        assert set(parents["stage"]) <= {cycle.stages[each] for each in cycle.breeding_stages}
        assert cycle.sexes == 1 or set(parents["sex"]) == {sex}
    assert model.fathers["unique_id"].groupby(model.mothers["unique_id"]).nunique().max() == 1


@pytest.mark.parametrize("sexes", [1, 2])
def test_the_young_have_mendels_ratios_for_their_own_parents(sexes):
    model = births(scenario(scale=100, start__size=40_000, start__allele_frequency=0.5, mating__sexes=sexes), 1)
    young, mother, father = (each["genotype"].str.count("A") for each in (model.born, model.mothers, model.fathers))
    pairs = young.groupby([mother, father])
    assert len(pairs) == 9
    for (egg, sperm), copies in pairs:
        expected = np.convolve([1 - egg / 2, egg / 2], [1 - sperm / 2, sperm / 2])
        error = np.sqrt(expected * (1 - expected) / len(copies))
        assert (abs(np.bincount(copies, minlength=3) / len(copies) - expected) <= 4 * error).all()


@pytest.mark.parametrize("sexes", [1, 2])
def test_a_maternal_line_follows_the_mother_alone(sexes):
    model = births(scenario(inheritance={"kind": "maternal"}, mating__sexes=sexes))
    assert (model.born["strategy"] == model.mothers["strategy"]).all()
    assert (model.born["strategy"] != model.fathers["strategy"]).any()


@pytest.mark.parametrize("sexes", [1, 2])
def test_with_many_loci_each_allele_comes_from_a_parent(sexes):
    class Geneticist(abm.MigrationModel):
        def on_birth(self, young):
            alleles = population_of(self).genes.alleles.reshape(-1, 2).T
            for side, parents in enumerate((young.mothers, young.fathers)):
                one, other = alleles[:, parents._rows]
                self.foreign = getattr(self, "foreign", 0) + ((alleles[side, young._rows] ^ one) & ~(one ^ other)).any()

    assert stepped(Geneticist(scenario(inheritance={"kind": "polygenic"}, mating__sexes=sexes), rng=1), 3).foreign == 0


@pytest.mark.parametrize("kind", ["one-locus", "maternal", "polygenic"])
def test_every_male_is_as_likely_to_father_a_brood(kind):
    """Broods are the same with any mate here. So the broods of a male are Poisson, wherever he stands in the rows."""
    model = births(scenario(scale=100, start__size=40_000, inheritance={"kind": kind}, mating__sexes=2), 2)
    males = model.adults.query("sex == 'male'")["unique_id"]
    sires = model.fathers["unique_id"].groupby(model.mothers["unique_id"]).first()
    broods = sires.value_counts().reindex(males, fill_value=0).to_numpy()
    assert broods.sum() == len(sires) > 10_000
    assert 1e-4 < stats.chisquare(broods).pvalue < 1 - 1e-4
    assert stats.chisquare([part.sum() for part in np.split(broods[: len(broods) // 10 * 10], 10)]).pvalue > 1e-4
    assert abs(stats.spearmanr(sires.index, sires).statistic) < 4 / np.sqrt(len(sires))


def test_on_birth_comes_once_a_year_before_summer_survival():
    class Counting(abm.MigrationModel):
        def on_birth(self, young):
            self.litters.append(len(young))

    model = Counting(scenario(parameters__resident__S_I=[0, 1, 1], parameters__migrant__S_I=[0, 1, 1]), rng=1)
    model.litters, adults = [], model.total
    model.breed()
    assert model.total == adults and len(model.litters) == 1 and model.litters[0] > 0


def test_a_newborn_that_is_given_a_strategy_stays_by_its_mother_and_an_adult_moves():
    class Converting(abm.MigrationModel):
        def on_birth(self, young):
            young["strategy"] = "migrant"
            assert (young["patch"] == young.mothers["patch"]).all() and len(set(young["patch"])) == 2

    model = Converting(abm.load_scenario(*CASES["shared winter"]), rng=1)
    model.breed()
    adults = model.animals[model.animals["age"] > 0]
    adults["strategy"] = "migrant"
    assert model.residents == 0 and len(set(adults["patch"])) == 1


def test_the_young_can_be_removed_and_their_parents_are_stale_once_they_have_gone():
    class Harsh(abm.MigrationModel):
        def on_birth(self, young):
            lost = young.mothers["strategy"] == "migrant"
            young[lost].remove()
            young = young[~lost]
            self.kept, self.young = len(young), young
            young[0].mothers.remove()
            with pytest.raises(abm.InputError, match="have been removed"):
                young.mothers["age"]

    model = Harsh("partial-migration", rng=1)
    model.breed()
    assert 0 < (model.animals["age"] == 0).sum() <= model.kept
    with pytest.raises(abm.InputError, match="a season has passed"):
        _ = model.young.fathers


def test_a_model_that_does_not_ask_keeps_no_parents():
    assert population_of(stepped(abm.MigrationModel("partial-migration", rng=1), 2))._parents is None
