"""The start is the one that was stated, or the user is told."""

import pytest
from chance import assert_mean
from hypothesis import assume, given, settings, strategies as st
from two_patches import crowded, griswold, run, species

import abm

TO_THE_END = {"replicates": 4000, "record.outcomes_only": True, "mating.sexes": 2}


def starters(scenario):
    classes = run(scenario, {"years": 0, "replicates": 1, "record": {"classes": True}}).classes
    copies = classes["genotype"].astype(object).map({"aa": 0, "Aa": 1, "AA": 2}).fillna(0) * classes["count"]
    return classes.assign(copies=copies).query("count > 0")


@pytest.mark.filterwarnings("ignore:start.allele_frequency")
@settings(max_examples=60)
@given(
    size=st.integers(1, 60),
    frequency=st.floats(0, 1),
    h=st.sampled_from([0, 0.3, 0.5, 1]),
    x=st.sampled_from([0.7, 1]),
    male_share=st.sampled_from([0.5, 0.43]),
)
def test_rounding_keeps_the_size_the_copies_and_the_migrants(size, frequency, h, x, male_share):
    assume(frequency in (0, 1) or 2 * size * min(frequency, 1 - frequency) > 0.501)  # or it is refused
    keys = {"inheritance": {"h": h, "x": x}, "mating": {"sexes": 2, "male_share": male_share}}
    found = starters(griswold(keys | {"start": {"size": size, "allele_frequency": frequency}}))
    half, migrants = 0.5 + 1e-6, size * x * frequency * (frequency + 2 * h * (1 - frequency))
    assert found["count"].sum() == size
    assert abs(found["copies"].sum() - 2 * size * frequency) <= half
    # With complete dominance the copies can force the number of migrants.
    assert abs(found.query("strategy == 'migrant'")["count"].sum() - migrants) <= (half if 0 < h < 1 else 1)
    assert abs(found.query("sex == 'male'")["count"].sum() - size * male_share) <= half


@pytest.mark.parametrize("scale", [0.03, 0.047, 0.11])
def test_an_equilibrium_with_stages_and_sexes_keeps_its_totals(scale):
    scenario = abm.load_scenario("partial-migration", {"scale": scale, "start": {}, "mating.sexes": 2})
    exact, found = abm.predict(scenario).equilibrium["breeding"], starters(scenario)
    assert found["count"].sum() == round(exact["total"])
    assert found["copies"].sum() == round(2 * exact["total"] * exact["allele_frequency"])
    assert found.query("strategy == 'migrant'")["count"].sum() == round(exact["migrants"])


def test_one_copy_among_two_sexes_is_there_and_can_establish():
    keys = {"scale": 0.002, "years": 300, "parameters.b_M": 1.3, "start": {"size": 50, "allele_frequency": 0.01}}
    scenario = griswold(TO_THE_END | keys)
    carrier = starters(scenario).query("copies > 0")
    assert carrier[["strategy", "sex", "copies"]].values.tolist() == [["resident", "female", 1]]
    # The reference, 0.236, is itself from 4,000 replicates.
    assert_mean(run(scenario).outcomes["allele_frequency"] > 0, 0.236, 2 * 0.236 * 0.764)


def test_equal_alleles_from_one_half_fix_equally_often():
    keys = {"years": 2000, "stop.lost": "either", "start": {"size": 20, "allele_frequency": 0.5}}
    ends = run(species(crowded(4.0, 0.1), 0.5, TO_THE_END | keys)).outcomes["allele_frequency"].dropna()
    assert_mean(ends == 1, 0.5)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"start": {"size": 50, "allele_frequency": 0.007}}, "1 of allele A, which is 0.01 in place of 0.007"),
        ({"inheritance.kind": "maternal", "start": {"size": 10, "migrant_share": 0.14}}, "1 migrating, which is 0.1"),
        (
            {"inheritance.kind": "polygenic", "mating": {"sexes": 2, "migration": {"male": 0.2}}, "start.size": 1000},
            "a migrant share of 0.3, because mating.migration",
        ),
    ],
)
def test_what_cannot_be_kept_is_said(keys, words):
    with pytest.warns(UserWarning, match=words):
        starters(griswold({"engine": "individuals"} | keys))


def test_a_sweep_says_it_once():
    keys = {"start.allele_frequency": 0.014, "sweep": {"start.size": [30, 40, 50]}, "years": 0}
    with pytest.warns(UserWarning, match="the like at 3 of the points") as warned:
        run(griswold(keys))
    assert len(warned) == 1


def test_many_loci_start_at_the_stated_share_though_one_strategy_cannot_settle():
    keys = {"inheritance.kind": "polygenic", "parameters.b_R": 2.4, "start": {"migrant_share": 0.7}}
    found = starters(abm.load_scenario("taylor-norris", keys))
    assert found.query("strategy == 'migrant'")["count"].sum() / found["count"].sum() == pytest.approx(0.7, abs=1e-3)
