"""The rows that look one step ahead, those under each replicate's own weather, and how far a run is off its course."""

from dataclasses import replace

import numpy as np
import pandas as pd
import planted as errors
import pyarrow as pa
import pytest
from chance import Z, assert_mean
from herds import annuals, crowded, deer
from planted import planted
from small_runs import small

import abm
from abm._analysis.comparison import replicates
from abm._lifecycle.samples import new_samples, sample_of
from abm._results.results import run_of
from abm._results.sample import Sample
from abm._runs import job
from abm._scenario.scenario import as_experiment

MANY_LOCI = {"inheritance": {"kind": "polygenic", "loci": 5, "mutation": 0.02}, "engine": "individuals"}
WEATHER = {"environment.noise.winter_survival.sd": 0.4}


def preset(name, changes=()):
    return abm.load_scenario(name, {"seed": 1, "engine": "counts", "years": 30, "record.outcomes_only": True}).replace(
        dict(changes)
    )


def rows(scenario):
    return abm.compare(abm.simulate(scenario, workers=1)).table.set_index("quantity")


def surprises(results):
    return pa.concat_tables(run_of(results).batches("surprises", None)).to_pandas()


@pytest.mark.parametrize(
    "scenario",
    [
        preset("partial-migration", WEATHER | {"scale": 0.1, "start": {}}),
        preset("taylor-norris", {"parameters.b_R": 3.4, "parameters.b_R_prime": 0, "start.migrant_share": 0}),
        preset("sea-trout", {"scale": 0.05, "start": {}}),
        preset("seabird", {"scale": 0.1, "start": {}}),
        preset("taylor-norris", MANY_LOCI | {"scale": 0.03, "start": {"size": 100}}),
        preset(
            "songbird",
            MANY_LOCI | {"scale": 0.05, "start": {"size": 100}, "mating.migration.male": 0.4},
        ),
    ],
    ids=["small", "cycling", "crowded fry", "uneven mating", "many loci with strays", "many loci in two sexes"],
)
@pytest.mark.filterwarnings("ignore:start.migrant_share.*mating.migration lowers it")
def test_surprises_have_mean_zero_and_their_stated_variance(scenario, monkeypatch):
    monkeypatch.setattr(job, "SAMPLED_REPLICATES", 2000)
    found = surprises(abm.simulate(scenario.replace({"replicates": 2000, "years": 6}), workers=1))
    assert {"winter total", "breeding total", "variance of the total"} <= set(found["quantity"])
    for name, own in found.groupby("quantity", observed=True):
        assert_mean(own["surprise"], 0)
        if name not in ("variance of the total", "drift"):  # theirs is only a floor
            assert_mean(own["surprise"] ** 2 - own["variance"], 0)


def test_every_year_is_sampled_by_some_replicates_and_no_two_share_a_place():
    samples = new_samples(as_experiment(small()).stated.cycle.tables, 0, 200, range(32))
    places = np.array([[sample_of(samples, replicate, year) for year in range(200)] for replicate in range(32)])
    assert (places.max(axis=0) >= 0).all()
    assert all(len(set(own[own >= 0])) == (own >= 0).sum() <= 27 for own in places)
    assert places.max() < samples.states.shape[1]


def test_surprises_are_the_same_on_any_workers_and_after_more_replicates(tmp_path):
    whole = abm.simulate(small(WEATHER, replicates=230), workers=1)
    abm.simulate(small(WEATHER, replicates=70), out=tmp_path)
    extended = abm.simulate(small(WEATHER, replicates=230), out=tmp_path, workers=2)
    pd.testing.assert_frame_equal(surprises(extended), surprises(whole), check_exact=True)
    assert surprises(whole)["replicate"].max() == 199


@pytest.mark.parametrize(
    ("error", "changes", "quantity"),
    [
        (errors.winter_survival_off, {}, "breeding total"),
        (errors.winter_survival_off, MANY_LOCI, "breeding total"),
        (errors.rate_off("brood", 0.98), {"engine": "individuals"}, "winter total"),
        (errors.rate_off("advance", 0.9), {}, "stage"),
        (
            errors.alleles_miscopied,
            {"inheritance": {"kind": "one-locus"}, "start": {"size": 300, "allele_frequency": 0.1}},
            "allele_frequency",
        ),
        (errors.heredity_off(lambda each: each._replace(sex_shares=(0.48, 0.52))), {}, "share of males"),
        (errors.heredity_off(lambda each: each._replace(heritability=0.3)), MANY_LOCI, "effect of the genes"),
        (errors.heredity_off(lambda each: each._replace(mutation=0.4)), MANY_LOCI, "drift"),
        (errors.weather_a_year_late, WEATHER, "effect of the weather"),
        (errors.weather_a_fifth_too_weak, WEATHER, "effect of the weather"),
    ],
)
def test_a_planted_error_is_caught_by_its_own_row(error, changes, quantity):
    scenario = preset("ungulate", {"scale": 0.3, "start": {"size": 600}, "mating.sexes": 2})
    scenario = scenario.replace({"parameters.strays": "die"} | changes)
    with planted(error):
        assert rows(scenario).loc[f"surprise in {quantity}", "verdict"] == "disagrees"


def test_selection_that_ignores_the_strategy_fails_the_response():
    scenario = annuals(crowded(6, 2e-3), 0.4, 0.5, MANY_LOCI | {"years": 10})
    assert rows(scenario).loc["surprise in response to selection", "verdict"] == "agrees"

    def no_selection(cycle, weather):
        formulas = cycle.tables.formulas.copy()
        formulas[np.isin(formulas, (0.4, 0.5))] = 0.45
        return replace(cycle, tables=cycle.tables._replace(formulas=formulas)), weather

    with planted(no_selection):
        row = rows(scenario).loc["surprise in response to selection"]
    assert row["high"] < 0


def test_what_the_tables_rule_out_is_no_lack_of_evidence():
    with planted(errors.winter_survival_off):
        assert rows(annuals(crowded(6, 1e-2), 1.0, 1.0)).loc["surprise in breeding total", "verdict"] == "disagrees"


def test_an_error_of_the_stated_size_is_caught_nine_times_in_ten():
    scenario, runs = small(replicates=40), 60
    size = rows(scenario).loc["surprise in breeding total", "would_catch"]
    for error, least, most in ((size, 0.9 - Z * (0.09 / runs) ** 0.5, 1), (size / 3, 0, 0.5)):
        with planted(errors.rate_off("winter_survival", 1 - error)):
            verdicts = [
                rows(scenario.replace({"seed": seed})).loc["surprise in breeding total", "verdict"]
                for seed in range(runs)
            ]
        assert least <= verdicts.count("disagrees") / runs <= most


def test_the_stated_power_is_that_for_the_rarer_strategy():
    scenario = annuals(1.6, 0.625, 0.63, {"inheritance": {"kind": "maternal"}, "engine": "counts", "seed": 1})
    scenario = scenario.replace({"start": {"size": 2000, "migrant_share": 0.01}, "years": 8, "replicates": 20})
    comparison = abm.compare(abm.simulate(scenario, workers=1))
    power = comparison.table.set_index("quantity")["would_catch"]
    size = power["surprise in breeding migrants"]
    assert size > 5 * power["surprise in breeding total"]
    assert f"An error of {100 * size:.2g}% in the migrants" in comparison.summary

    def migrants_alone(cycle, weather):
        formulas = np.where(cycle.tables.formulas == 0.63, 0.63 * (1 - size), cycle.tables.formulas)
        return replace(cycle, tables=cycle.tables._replace(formulas=formulas)), weather

    runs = 20
    with planted(migrants_alone):
        verdicts = [
            rows(scenario.replace({"seed": seed})).loc["surprise in breeding migrants", "verdict"]
            for seed in range(runs)
        ]
    assert verdicts.count("disagrees") / runs >= 0.9 - Z * (0.09 / runs) ** 0.5
    few = abm.compare(abm.simulate(scenario.replace({"start.migrant_share": 0.0005, "years": 1}), workers=1))
    assert "in the migrants that survive the winter could well be missed" in few.summary


def snowy(snow, **changes):
    survival = {"form": "logistic", "a": 0, "effects": {"snow": -1}}
    snow = {"values": [0.4, -1.2, 1.0, -0.1], **snow}
    weather = {"environment.covariates.snow": snow, "parameters.winter_survival": survival}
    return annuals(crowded(4, 1e-3), 0.5, 0.5, weather | {"start.allele_frequency": 0} | changes)


def test_weather_that_all_replicates_share_leaves_a_verdict_on_the_mean():
    scenario = snowy(snow={"after": "repeat"}, years=7, engine="counts", seed=1)
    assert rows(scenario).loc["mean total", "verdict"] == "agrees"
    with planted(errors.winter_survival_off):
        assert rows(scenario).loc["mean total", "verdict"] == "disagrees"


@pytest.mark.parametrize("engine", ["counts", "deterministic"])
def test_no_equilibrium_is_predicted_from_the_last_year_of_the_data(engine):
    predicted = {
        name: rows(snowy(snow=snow, years=3, engine=engine))["predicted"].filter(like="equilibrium").notna().any()
        for name, snow in {"unsaid": {}, "repeat": {"after": "repeat"}, "last": {"after": "last"}}.items()
    }
    assert predicted == {"unsaid": False, "repeat": False, "last": True}


def test_each_agreement_has_its_kind_and_its_strength():
    comparison = abm.compare(abm.simulate(preset("liu", WEATHER | {"scale": 10})))
    table = comparison.table
    assert set(table.query("verdict == 'agrees'")["check"]) == {"own weather", "a census ahead"}
    assert ((table["would_catch"] > 0) == (table["verdict"] == "agrees")).all()
    assert "no proof that the deterministic course describes the run" in comparison.summary


def test_own_weather_is_sharper_than_the_mean_and_can_fail():
    scenario = preset("griswold-breeding", WEATHER)
    table = rows(scenario)
    width = table["high"] - table["low"]
    assert table.loc["gap in total", "verdict"] == "agrees"
    assert width["gap in total"] < width["mean total"] / 5
    with planted(errors.winter_survival_off):
        assert rows(scenario).loc["gap in total", "verdict"] == "disagrees"


@pytest.mark.parametrize(
    "changes",
    [{}, WEATHER, {"parameters.brood": 0.1, "years": 200}, {"parameters.brood": 2.0, "limits.counts": 100_000}],
    ids=["growing", "weather", "dying out", "too large"],
)
@pytest.mark.filterwarnings("ignore:.*too-large")
def test_a_herd_gets_a_verdict_on_its_growth(changes):
    assert rows(deer(changes)).loc["yearly growth", "verdict"] == "agrees"
    with planted(errors.winter_survival_off):
        assert rows(deer(changes)).loc["yearly growth", "verdict"] == "disagrees"


def test_the_deterministic_herd_is_judged_once_its_growth_has_settled():
    late, early = (rows(deer({"engine": "deterministic", "years": n})).loc["yearly growth"] for n in (100, 3))
    assert (late["verdict"], late["simulated"]) == ("agrees", pytest.approx(1.0126235))
    assert early["reason"] == "growth has not yet settled"


@pytest.mark.parametrize(
    ("scenario", "quantity", "why"),
    [
        (preset("liu"), "total", "sampling error"),
        (preset("liu", {"scale": 0.01, "start.size": 4}), "total", "died out"),
        (
            preset("partial-migration", {"start": {"size": 500, "allele_frequency": 0.004}, "years": 600}),
            "migrant_share",
            "lost an allele",
        ),
        (preset("griswold-breeding", {"scale": 0.02, "start": {}, "replicates": 10_000}), "total", "such a shift"),
    ],
)
def test_the_distance_from_the_course_has_its_cause(scenario, quantity, why):
    comparison = abm.compare(abm.simulate(scenario))
    assert why in comparison.table.set_index("quantity").loc[f"mean {quantity}", "departure"]
    assert why in comparison.summary.partition("Beside the deterministic course")[2]


def test_a_run_that_ends_at_once_says_so():
    table = rows(small({"stop.above.total": 1}))
    assert "ended in year 0" in table.loc["surprises", "reason"]


@pytest.mark.parametrize(
    "changes",
    [{}, WEATHER, {"scale": 0.001, "years": 60}, {"start": {"allele_frequency": 0, "add": [{"strategy": "migrant"}]}}],
)
def test_blocks_of_replicates_give_the_same_table(changes, monkeypatch, tmp_path):
    for count in (30, 70, 150):
        results = abm.simulate(small(changes, replicates=count), out=tmp_path)
    whole = abm.compare(results)
    monkeypatch.setattr(replicates, "BLOCK_ROWS", 20)
    in_blocks = abm.compare(results)
    pd.testing.assert_frame_equal(in_blocks.table, whole.table)
    assert in_blocks.summary == whole.summary


def test_samples_add_up():
    values = 1e9 + np.random.default_rng(1).gamma(2, size=100)
    parts, whole = Sample.of(values[:7]) + Sample() + Sample.of(values[7:]), Sample.of(values)
    assert (parts.size, parts.mean, *parts.powers[2:]) == pytest.approx((100, values.mean(), *whole.powers[2:]), 1e-5)
