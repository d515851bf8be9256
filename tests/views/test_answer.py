"""The sentences with which a run opens, and the references with which its report ends."""

import math
import re

import pytest
from herds import FENCE, deer
from scipy import stats
from small_runs import chunks_of, small, watch
from two_patches import griswold

import abm
from abm._cli.findings import analysed
from abm._results.results import run_of
from abm._scenario.scenario import as_experiment
from abm._views import fates
from abm._views.answer.answer import answer_of, answer_without_theory
from abm._views.answer.trends import trend
from abm._views.digits import Estimate
from abm._views.methods.analysis import analysis_paragraph
from abm._views.methods.paragraph import methods_paragraph
from abm._views.methods.references import cited_in
from abm._views.sweep_axes import SweepAxes

DECLINING = {"parameters.b_R": 0.1, "parameters.b_M": 0.1, "start.size": 100, "years": 100, "replicates": 30}


def told(scenario):
    """The finding, and the results."""
    results = abm.simulate(scenario, workers=1)
    return answer_without_theory(run_of(results)).finding, results


def numbers_after(words, text):
    return [
        float(each) for each in re.findall(r"\d+\.?\d*", text.partition(words)[2].replace(",", "").replace("95%", ""))
    ]


def test_the_counts_and_means_are_those_of_the_outcomes():
    said, results = told(small(scale=0.0005, years=40, replicates=200, start={"size": 10}))
    ends = results.outcomes
    residents, migrants = ends["residents"] > 0, ends["migrants"] > 0
    for words, which in {
        "both residents and migrants": residents & migrants,
        "only residents": residents & ~migrants,
        "only migrants": ~residents & migrants,
        "died out": ends["total"] == 0,
    }.items():
        assert which.any() and re.search(rf"\b{which.sum()} (of the 200 replicates )?had {words}", said), words
    mean, low, high = numbers_after("the mean size was", said)[:3]
    student = stats.t.interval(0.95, 199, ends["total"].mean(), stats.sem(ends["total"]))
    assert (mean, low, high) == pytest.approx((ends["total"].mean(), *student), abs=0.11)
    assert "counting those that died out" in said and said.count("95% interval") == 1
    exact = stats.binomtest(int((ends["total"] == 0).sum()), 200).proportion_ci()
    assert numbers_after("dying out by then was", said)[1:3] == pytest.approx([100 * end for end in exact], abs=0.5)


@pytest.mark.parametrize(("replicates", "ends"), [(200, [0.025, 0.975]), (12, [0, 1])])
@pytest.mark.parametrize("more", [{}, {"alternatives.fence": FENCE}])
def test_the_range_of_populations_stands_apart_from_the_interval_of_their_mean(replicates, ends, more):
    unsure = {"parameters.brood": {"mean": 0.45, "se": 0.05}}
    said, results = told(deer({"uncertain": unsure, "years": 12, "replicates": replicates} | more))
    totals = results.outcomes.query("point == 0")["total"]
    assert numbers_after("single populations had from", said)[:2] == pytest.approx(totals.quantile(ends), abs=0.5)
    assert ("central 95% of single" in said) == (replicates == 200)


@pytest.mark.parametrize(
    ("changes", "words", "has_a_risk"),
    [
        ({"alternatives.fence": FENCE}, "was already below 500 at the start, so that risk is 100% whatever", False),
        ({"engine": "deterministic"}, "was already below 500 at the start, so", False),
        ({"alternatives.more": {"start.size": 2000}}, "at the start in the baseline, so", True),
        ({"sweep": {"start.size": [800, 900, 2000]}}, "at the start at 2 of the 3 points", True),
        ({"uncertain": {"start.size": {"low": 800, "high": 1200}}}, "of the 20 replicates, and those count", True),
    ],
)
def test_a_level_that_the_start_lies_below_does_not_pass_for_a_finding(changes, words, has_a_risk):
    said, _ = told(deer({"risk.migrants": 500, "years": 12, "replicates": 20} | changes))
    assert words in said and ("in some year" in said) == has_a_risk, said


def test_blocks_of_any_size_give_the_same_fates(monkeypatch):
    chunks_of(100, monkeypatch)
    run = run_of(abm.simulate(small(sweep={"scale": [0.001, 0.004]}), workers=1))
    whole = fates.fates_of(run)
    monkeypatch.setattr(fates, "_ROWS", 1)
    assert len(list(run.batches("outcomes", ["point"]))) > 2
    for point, each in fates.fates_of(run).items():
        assert each.counts.tolist() == whole[point].counts.tolist()
        assert each.total == pytest.approx(whole[point].total)


@pytest.mark.parametrize(
    ("changes", "has", "lacks"),
    [
        (
            DECLINING | {"stop.below.total": 10},
            "all 30 replicates had been stopped with the total at or",
            "died|mean size",
        ),
        (DECLINING, "Within 100 years, all 30 replicates had died out", "share|mean size"),
        (DECLINING | {"engine": "deterministic"}, "Less than one animal counts as none", "replicate|interval"),
        (
            {"engine": "deterministic", "first_year": 1990, "years": 5},
            "In 1995, after 5 years, the pop",
            "replicate|mean",
        ),
        ({"replicates": 1, "years": 5}, "A single replicate cannot show", "interval|mean"),
        ({"start.allele_frequency": 0, "years": 5}, "The start had no migratory allele", "lost|share"),
        ({"start.allele_frequency": 0, "switching.to_migrant": 0.1, "years": 5}, "had both residents and", "lost"),
        ({"limits.counts": 1000, "start.size": 100, "years": 50}, "outgrown the engine's limit", "mean size"),
        ({"sweep.years": [1, 5]}, "At the end, every replicate", "After"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*too-large")
def test_a_sentence_that_would_not_hold_is_left_out(changes, has, lacks):
    said, _ = told(griswold({"replicates": 30} | changes))
    assert has in said and not re.search(lacks, said), said


def test_a_strategys_absence_is_not_an_alleles_loss():
    said, results = told(small({"inheritance.h": 0.0}, years=5, start={"size": 40, "allele_frequency": 0.1}))
    hidden = len(results.outcomes.query("migrants == 0 and allele_frequency > 0"))
    assert hidden and f"{hidden} had no migrants but still carried the migratory allele" in said


def test_a_mutants_chance_is_that_of_the_probabilities():
    start = {"allele_frequency": 0, "add": [{"strategy": "migrant"}]}
    stop = {"lost": "migrant", "above": {"migrants": 80}}
    said, results = told(griswold({"start": start, "stop": stop, "replicates": 100, "years": 400}))
    row = results.probabilities().set_index("event").loc["establishment", ["probability", "low", "high"]]
    assert numbers_after("when a replicate ends at", said)[:3] == pytest.approx([100 * each for each in row], abs=0.5)


def test_a_sweep_says_where_each_outcome_holds():
    keys = {"engine": "deterministic", "years": 1000, "sweep.parameters.S": [0.9, 0.3, 0.4, 0.6, 0.7]}
    said, _ = told(abm.load_scenario("taylor-norris", keys))  # the thresholds are 0.519 and 0.805
    assert "only residents at S = 0.3 to 0.4, had both residents and migrants at S = 0.6 to 0.7 and" in said
    assert re.search(r"share of migrants rose from [^,]* at S = 0.3 to [^,]* at S = 0.9\. ", said)


@pytest.mark.parametrize(
    ("figures", "words"),
    [
        ([(10, 9, 11), (20, 19, 21), (30, 29, 31)], "rose from 10.0 (95% interval 9.0 to 11.0) at k = 0 to 30.0"),
        ([(10, 5, 15), (12, 7, 17), (14, 9, 19)], "lay between 10 and 14, with no clear difference"),
        ([(10, 9, 11), (40, 39, 41), (30, 29, 31)], "ranged from 10.0 (95% interval 9.0 to 11.0) at k = 0 to 40.0"),
        ([(10,), (20,), (30,)], "ranged from 10 at k = 0 to 30 at k = 2"),  # one replicate shows no trend
        (
            [(10, 9, 11), (20, 19, 21), (math.nan, 500, math.inf)],
            "at k = 1, and had only a lower bound at k = 2, of at",
        ),
        ([(10, 9, 11), (math.nan, 500, math.inf), (900, 800, 990)], "and had only a lower bound at k = 1"),
        (
            [(10, 9, 11), (math.nan, 200, math.inf), (math.nan, 8000, math.inf)],
            "It was 10.0 (95% interval 9.0 to 11.0) at k = 0, and had only a lower bound at 2 other points, of at "
            "least 200.",
        ),
        (
            [(math.nan, low, math.inf) for low in (200, 300, 8000)],
            "only a lower bound at every point, of at least 200.",
        ),
        (
            [(1, 0, 2), (1, 0, 2), (math.nan, 30, 90)],
            "at 2 points, and lay between 30 and 90 at 1 point with undecided",
        ),
        ([(10, 9, 11), (math.nan,), (30, 29, 31)], ", where it is known, rose"),
    ],
)
def test_a_trend_is_claimed_only_where_it_is_clear(figures, words):
    (said,) = trend("it", {at: Estimate(*each) for at, each in enumerate(figures)}, SweepAxes({"k": [0, 1, 2]}))
    assert words in said


def test_an_alternative_that_may_do_nothing_is_not_said_to_do_something():
    said, results = told(deer({"alternatives.slight": {"parameters.brood": 0.45001}, "years": 10}))
    row = results.differences().set_index("quantity").loc["total"]
    assert row["low"] < 0 < row["high"]
    assert "no clear change in the number of animals" in said and not re.search("(more|fewer) animals", said)


def test_missing_replicates_are_named_first(tmp_path, monkeypatch):
    def fail(job):
        if job.point == 1:
            raise MemoryError

    watch(monkeypatch, fail)
    with pytest.warns(UserWarning, match="MemoryError"):
        run = run_of(abm.simulate(small(sweep={"scale": [0.1, 0.2]}), workers=1, out=tmp_path))
    answer = answer_without_theory(run)
    assert "20 of 40 replicates failed" in answer.warning
    assert "at scale = 0.1 and had failed at scale = 0.2" in answer.finding


def test_a_decision_gives_the_differences_and_the_risk():
    same = {"parameters.brood": 0.45}
    said, results = told(deer({"alternatives": {"fence": FENCE, "same": same}, "risk.migrants": 100, "years": 20}))
    row = results.differences().query("alternative == 'fence' and quantity == 'total'").iloc[0]
    shown = numbers_after("With “fence” there were on average", said)[:3]
    assert shown == pytest.approx([-row["difference"], -row["high"], -row["low"]], abs=0.5)
    assert "fewer animals" in said and "With “same” there were on average just as many animals" in said
    risk = results.risk("migrants").query("alternative == 'fence'")["probability"].iloc[-1]
    assert re.search(rf"in the baseline, {100 * risk:.0f}(\.0)?% \([^)]*\) with “fence”", said)


@pytest.mark.parametrize(
    ("found", "cell"),
    [
        (Estimate(24937.3, 24512.1, 25380.9), "24,900 (24,500 to 25,400)"),
        (Estimate(594.71, 588.4, 601.02), "595 (588 to 601)"),
        (Estimate(0.9997, 0.95, 1.0, is_share=True), "99.97% (95.0% to 100%)"),
        (Estimate(1e-9, is_share=True), "under 0.001%"),
        (Estimate(math.nan, 0.1, 0.9), "-"),
    ],
)
def test_digits_follow_the_interval(found, cell):
    assert found.cell == cell


def cited(text):
    return {work.cited_as.split()[0].rstrip(",") for work in cited_in(text)}


def test_a_model_is_cited_only_where_it_is_used():
    def of(preset, changes=None):
        return cited(methods_paragraph(as_experiment(abm.load_scenario(preset, changes)), "1.0"))

    assert of("taylor-norris") == {"Taylor"}
    assert of("partial-migration") == {"Liu", "Griswold"}
    assert of("elk", {"title": "Mine", "parameters.winter_survival.calf": 0.5}) == {"Sample"}
    assert "Sample" not in of("ungulate", {"title": "Elk"})


@pytest.mark.parametrize(
    ("changes", "works"),
    [
        ({"engine": "deterministic"}, set()),
        ({"scale": 0.1}, {"Hall", "Dunn", "van"}),
        ({"scale": 0.1, "risk.total": 5}, {"Hall", "Dunn", "van", "Clopper"}),
    ],
)
def test_a_method_is_cited_only_where_it_is_used(changes, works):
    found = analysed(abm.simulate(small(changes), workers=1))
    said = analysis_paragraph(found, answer_of(found), [])
    assert cited(said) == works | {"Harris", "Lam"}  # NumPy and Numba
    assert len(cited_in(said)) == len(re.findall(r"(?:19|20)\d\d\)", said))


def test_the_verdict_says_what_it_does_not_cover():
    found = analysed(abm.simulate(small(scale=0.1, sweep={"replicates": [5, 30]}), workers=1))
    assert "There is no verdict at 1 of the 2 points" in answer_of(found).theory
    found.comparison.table.loc[found.comparison.table.index[-1], "verdict"] = "disagrees"
    assert answer_of(found).theory.startswith("The run disagrees with theory in 1 of")


@pytest.mark.parametrize(("copies", "is_skewed"), [(0.004, True), (0.5, False)])
def test_a_long_mean_time_to_loss_does_not_hide_that_most_replicates_lost_early(copies, is_skewed):
    start = {"size": 125, "allele_frequency": copies}
    changes = {"equilibrium_size": 125, "start": start, "years": 300, "replicates": 400, "seed": 1, "sweep": {}}
    results = abm.simulate(abm.load_scenario("coexistence-and-size", changes), workers=1)
    said = answer_of(analysed(results)).finding
    assert ((results.outcomes["status"] == "stopped").mean() > 0.5) == is_skewed
    assert "time until an allele was first lost was at least" in said
    assert ("although most replicates lost one within the run" in said) == is_skewed
