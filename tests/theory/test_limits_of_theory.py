"""Where an approximation stops holding, there is a reason in place of a figure."""

import math

import pytest
from two_patches import by_strategy, crowded, griswold, run, species, three_stages

import abm
from abm._analysis.evidence import Claim, judge, normal

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SHARED_WINTER = {"shared": "non-breeding", "b_M": 1.1, "b_M_prime": 7.02e-6, "d_M_prime": 5.5e-6}
MATERNAL = {"inheritance.kind": "maternal"}


@pytest.mark.parametrize("h", [0, 1])
def test_hidden_heterozygotes_make_neither_a_negative_mean_nor_a_line_of_equilibria(h):
    prediction = abm.predict(griswold({"parameters": SHARED_WINTER, "inheritance.h": h}))
    assert (prediction.equilibrium["dynamics"], prediction.equilibrium["stable"]) == ("equilibrium", True)
    spread = prediction.fluctuations
    # Simulated: 18,160 with a standard error of 4, and a spread of 136 from about 1,150 replicates.
    assert spread["mean_total"] == pytest.approx(18_160, abs=3 * 4)
    assert spread["sd_total"] == pytest.approx(136, abs=3 * 136 / math.sqrt(2 * 1150))
    assert all(figure is None or figure >= 0 for figure in spread.values())


def test_no_mean_is_predicted_where_one_founder_decides():
    parameters = {"delta": 1.0, "b_R_prime": 0.0, "b_M_prime": 0.0, "S": 0.68}
    keys = {"engine": "counts", "seed": 1, "scale": 0.02, "start": {"size": 100, "migrant_share": 0.01}}
    table = abm.compare(run(abm.load_scenario("taylor-norris", keys | {"parameters": parameters}))).table
    table = table[table["quantity"].str.match("mean|sd")]
    assert table["predicted"].isna().all()
    assert table["reason"].str.contains("too large a part").all()
    assert (table["low"] >= 0).all()


def test_a_dying_population_gets_no_share_beyond_1():
    table = abm.compare(run(griswold({"parameters.b_R": 0.1, "parameters.b_M": 0.1, "start.size": 100}))).table
    table = table[table["quantity"].str.match("mean|sd")]
    assert table["predicted"].isna().all()
    assert table["reason"].str.contains("died out").all()


def test_a_slow_seabird_gets_verdicts_only_where_there_is_a_prediction():
    broods = [{"form": "exponential", "a": a, "b": b} for a, b in ((-0.6584, -2.277e-4), (-0.7076, -1.525e-4))]
    keys = {"inheritance.h": 1, "mating": {"sexes": 2, "male_share": 0.46}}
    winter, slopes = ((0.3385, 1.736, 3.302), (0.2433, 1.641, 3.207)), (-5.835e-5, -6.314e-5)
    scenario = three_stages(broods, (0.6651, 0.9934), winter, slopes, 0.9879, 0.2571, keys)
    comparison = abm.compare(run(scenario, {"start": {"size": 5396, "allele_frequency": 0.8271}}))
    assert comparison.agrees is True
    assert comparison.table.query("verdict != 'no verdict'")["predicted"].notna().all()


def test_no_claim_is_judged_without_both_figures():
    claims = [Claim("", math.nan, normal(1, 0.1)), Claim("", 1, normal(math.nan, math.nan))]
    assert [each.verdict for each in judge(claims, 0.01)] == ["no verdict"] * 2


def test_replicates_that_lose_a_line_raise_no_false_alarm():
    keys = MATERNAL | {"mating": {"sexes": 2, "migration": {"male": 0.5512}}, "start.migrant_share": 0.786}
    keys |= {"carry_over": by_strategy(2.589e-4, 1.684e-4), "record.outcomes_only": True}
    winter, slopes = ((-0.03729, 0.2111, 1.159), (-0.06064, 0.1878, 1.136)), (-0.001476, -0.001591)
    broods, dispersal = (crowded(613.5, 0.08878), crowded(896.8, 0.05376)), {"dispersal_survival": 0.9939}
    scenario = three_stages(
        broods, (0.02943, 0.8959), winter, slopes, 0.9507, 0.5389, keys, dispersal=0.1133, **dispersal
    )
    assert not any(abm.compare(run(scenario, {"seed": seed})).agrees is False for seed in range(10))
    results = run(scenario, {"record": {"classes": True, "every": 200}})
    mothers = results.classes.query("year == 200 and strategy == 'resident' and sex == 'female'")
    gone = mothers.groupby("replicate")["count"].sum().to_numpy() == 0
    assert 20 < gone.sum() < 60
    assert (results.outcomes["resident_allele_lost"].notna() == gone).all()


def small_stream(keys):
    winter, slopes = ((-0.8771, 0.8214, 1.237), (-0.9946, 0.7038, 1.119)), (-7.983e-4, -8.908e-4)
    broods, dispersal = (crowded(727.2, 0.1559), crowded(705.0, 0.1311)), {"dispersal_survival": 0.8282}
    keys = MATERNAL | {"start.size": 90} | keys
    return three_stages(broods, (0.04378, 0.813), winter, slopes, 0.945, 0.3992, keys, dispersal=0.1304, **dispersal)


@pytest.mark.parametrize(
    ("scenario", "years"),
    [
        (lambda: small_stream({"scale": 2.76, "mating.sexes": 2}), 1_635),
        (lambda: small_stream({"scale": 1.4}), 5_340),
    ],
)
def test_the_time_to_a_rare_loss_is_right_where_the_diffusion_is_far_out(scenario, years):
    found = abm.persistence(scenario())
    assert found.kind == "protected"
    assert found.years_to_loss == pytest.approx(years, rel=0.2)


def test_no_diffusion_where_the_last_few_would_lack_mates():
    keys = {"scale": 0.02, "parameters.S": 0.4, "start": {"size": 80, "migrant_share": 0.05}}
    scenario = abm.load_scenario("taylor-norris", keys)
    assert abm.persistence(scenario, quick=True).effective_size > 0
    assert "lack mates" in abm.persistence(scenario.replace({"mating.sexes": 2}), quick=True).reason


def test_no_chance_of_establishment_among_a_handful_of_mates():
    keys = {"parameters.shared": "non-breeding", "mating.sexes": 2, "switching.to_migrant": 1e-4, "parameters.b_M": 1.3}
    assert "few or no other mates" in abm.predict(griswold(keys)).notes["establishment.migrant"]
    assert abm.predict(griswold(keys | {"scale": 1000})).establishment["migrant"] is not None


def test_no_chance_of_0_stands_beside_lines_that_drift_has_kept():
    start = {"migrant_share": 0, "add": [{"strategy": "migrant"}]}
    scenario = species(crowded(1.0, 0.02), by_strategy(0.8, 0.797), MATERNAL | {"start": start, "years": 30})
    row = abm.compare(run(scenario)).table.set_index("quantity").loc["establishment of the migrant type"]
    assert row["simulated"] > 0 and math.isnan(row["predicted"])


@pytest.mark.parametrize(("a", "is_smooth"), [(1.3, True), (1.48, False), (1.505, False), (1.6, True)])
def test_no_spread_is_predicted_where_a_rate_is_cut_off_only_now_and_then(a, is_smooth):
    """At 1.48 the smooth theory gives a standard deviation of 18 animals, for a true 33."""
    annuals = {"summer_survival": {"adult": 0}, "keys": {"inheritance.kind": "maternal", "start.migrant_share": 0}}
    scenario = species(crowded(1.2, 2e-4), {"form": "linear", "a": a, "b": 5e-4}, **annuals)
    assert (abm.predict(scenario).fluctuations["sd_total"] is not None) == is_smooth
    table = abm.compare(run(scenario, {"years": 60, "replicates": 500})).table.set_index("quantity")
    assert table["verdict"]["mean total"] == ("agrees" if is_smooth else "no verdict")
