"""The split of the variance, on cases whose split is known."""

import math

import numpy as np
import pytest
from chance import FALSE_ALARM, Z
from herds import FENCE, deer, one_winter
from scipy import stats

import abm
from abm._results.variance_split import split, split_of_joint_draws

SUMMER, WINTER, IDLE = "parameters.summer_survival", "parameters.winter_survival", "parameters.dispersal_survival"
UNSURE = {IDLE: {"low": 0, "high": 1}, SUMMER: {"mean": 0.4, "se": 0.15}, WINTER: {"mean": 0.3, "se": 0.2}}


def known(animals, chance):
    """The survivors of two seasons are binomial, with the product of two independent chances."""
    alone = {WINTER: (animals * 0.4 * 0.2) ** 2, SUMMER: (animals * 0.3 * 0.15) ** 2, IDLE: 0.0}
    binomial = animals * (0.4 * 0.3 - (0.4**2 + 0.15**2) * (0.3**2 + 0.2**2))
    return alone | {"values together": (animals * 0.15 * 0.2) ** 2, "chance": binomial * chance}


@pytest.mark.parametrize("engine", ["counts", "deterministic"])
def test_two_seasons_of_survival(engine):
    results = abm.simulate(one_winter(30, {"uncertain": UNSURE, "replicates": 20_000, "engine": engine}))
    table = results.variance_split("total", confidence=1 - FALSE_ALARM).set_index("source")
    parts = known(30, engine == "counts")
    assert list(table.index) == list(parts) and table["rank"][:3].tolist() == [1, 2, 3]
    for source, variance in parts.items():
        assert table["low"][source] <= variance / sum(parts.values()) <= table["high"][source], source
    assert (table["high"] - table["low"]).max() < 0.06  # the smallest part that is not 0 is 0.07
    assert table["variance"].sum() == pytest.approx(results.outcomes["total"].var())


def test_the_share_of_migrants():
    """Of a thousand residents nobody dies, and of a thousand migrants a uniform part survives."""
    survival = {WINTER: {"resident": 1.0, "migrant": 0.5}, "replicates": 10_000}
    unsure = {f"{WINTER}.migrant": {"low": 0.45, "high": 0.55}}
    results = abm.simulate(one_winter(2000, survival).replace({"uncertain": unsure}))
    table = results.variance_split("migrant_share", confidence=1 - FALSE_ALARM).set_index("source")
    chances, migrants = np.linspace(0.45, 0.55, 401)[:, None], np.arange(1001)
    weights, shares = stats.binom.pmf(migrants, 1000, chances), migrants / (1000 + migrants)
    means = weights @ shares
    by_chance = (weights @ shares**2 - means**2).mean()
    assert table["low"]["chance"] < by_chance / (by_chance + means.var()) < table["high"]["chance"]
    assert table["high"]["chance"] - table["low"]["chance"] < 0.04


def test_the_intervals_hold_the_shares_of_growth_that_compounds():
    rng, slopes, runs = np.random.default_rng(1), np.array([0.4, 0.25, 0.15, 0.0]), 100
    alone, whole = np.expm1(slopes**2), math.expm1(slopes @ slopes)
    truth = np.r_[alone, whole - alone.sum(), (whole + 1) * 0.15**2]
    shares, errors = [], []
    for _ in range(runs):
        drawn = rng.normal(size=(1000, 4))
        variances, error = split(drawn, np.exp(drawn @ slopes) * (1 + 0.15 * rng.normal(size=1000)))
        shares.append(variances / variances.sum())
        errors.append(error)
    off = np.array(shares) - truth / truth.sum()
    assert ((np.abs(off) > 1.96 * np.array(errors)).sum(axis=0) <= stats.binom.isf(FALSE_ALARM, runs, 0.05)).all()
    assert (np.abs(off.mean(axis=0))[:3] < Z * off.std(axis=0)[:3] / math.sqrt(runs)).all()


@pytest.mark.parametrize("correlation", [-0.9, 0.6])
def test_a_joint_value_has_the_share_that_knowing_it_alone_would_remove(correlation):
    """Of x + y + noise, knowing x leaves y with the variance 1 - r². The third value does nothing."""
    rng, runs, whole = np.random.default_rng(1), 100, 3 + 2 * correlation
    own = (1 + correlation) ** 2
    truth, missed = np.array([own, own, 0, max(whole - 1 - 2 * own, 0), 1]) / whole, []
    for _ in range(runs):
        drawn = rng.multivariate_normal([0, 0, 0], [[1, correlation, 0], [correlation, 1, 0], [0, 0, 1]], 1000)
        shares, errors = split_of_joint_draws(drawn, drawn[:, :2].sum(axis=1) + rng.normal(size=1000))
        missed.append(np.abs(shares - truth) > 1.96 * errors)
        assert errors[:3].max() < 0.03  # taken for independent, the first two would be off by 0.3 or more
    assert (np.sum(missed, axis=0) <= stats.binom.isf(FALSE_ALARM, runs, 0.05)).all()


def test_a_threshold_that_two_values_cross_together_is_not_taken_for_chance():
    """A third of the variance is theirs together. Curves that only add up would give chance 36%, in place of 4%."""
    drawn = (rng := np.random.default_rng(1)).normal(size=(2000, 3))
    variances, _ = split(drawn, (drawn[:, 0] + drawn[:, 1] > 0) + 0.1 * rng.normal(size=2000))
    assert variances[-1] / variances.sum() < 0.06  # docs/methods.md gives how far it errs here


@pytest.mark.parametrize(
    ("changes", "why"),
    [
        ({"replicates": 49}, "takes at least 50"),
        ({"stop.above.total": 900}, "ended before the last year"),
        ({"years": 0}, "the same in every replicate"),
    ],
)
def test_a_missing_split_has_its_reason(changes, why):
    results = abm.simulate(deer({"uncertain": {"parameters.brood": {"low": 0.4, "high": 0.5}}} | changes))
    table = results.variance_split("total")
    assert table["share"].isna().all() and table["rank"].isna().all() and table["note"].str.contains(why).all()


def test_it_says_when_a_few_replicates_hold_the_variance():
    wide = {"uncertain": {"parameters.winter_survival.migrant.default": {"low": 0.5, "high": 1}}, "years": 100}
    assert "rests on few replicates" in abm.simulate(deer(wide)).variance_split("total")["note"][0]


def test_without_chance_a_single_value_has_it_all():
    unsure = {"uncertain": {"parameters.brood": {"low": 0.2, "high": 0.7}}, "engine": "deterministic"}
    assert abm.simulate(deer(unsure)).variance_split("total")["share"].tolist() == [1, 0, 0]


def test_each_alternative_has_its_own_values():
    fence = FENCE | {"uncertain.environment.changes.fence.to": {"low": 0.5, "high": 1}}
    table = abm.simulate(deer({"alternatives.fence": fence, "years": 20})).variance_split("migrants")
    assert table[["alternative", "source"]].iloc[0].tolist() == ["fence", "environment.changes.fence.to"]
    assert table["share"][0] > 0.8


def test_bad_questions_are_refused():
    with pytest.raises(abm.ResultsError, match="all its variance is chance"):
        abm.simulate(one_winter(10)).variance_split()
    with pytest.raises(abm.ResultsError, match="Did you mean 'total'"):
        abm.simulate(one_winter(10, {"uncertain": UNSURE})).variance_split("totals")


def adding_up(rng, n):
    drawn, slopes = rng.normal(size=(n, 4)), np.array([2, 1, 0.5, 0])
    return drawn, drawn @ slopes + 1.5 * rng.normal(size=n), np.r_[slopes**2, 0, 1.5**2]


def compounding(rng, n):
    drawn, slopes = rng.normal(size=(n, 4)), np.array([0.8, 0.5, 0.3, 0])
    alone, whole = np.expm1(slopes**2), math.expm1(slopes @ slopes)
    ends = np.exp(drawn @ slopes) * (1 + 0.15 * rng.normal(size=n))
    return drawn, ends, np.r_[alone, whole - alone.sum(), (whole + 1) * 0.15**2]


def threshold(rng, n):
    drawn = rng.normal(size=(n, 3))
    return drawn, (drawn[:, 0] + drawn[:, 1] > 0) + 0.1 * rng.normal(size=n), np.array([1, 1, 0, 1, 0.12]) / 12


def waves(rng, n):
    """Ishigami's function, with noise."""
    drawn, power = rng.uniform(-np.pi, np.pi, (n, 3)), 0.1 * np.pi**4
    ends = np.sin(drawn[:, 0]) * (1 + 0.1 * drawn[:, 2] ** 4) + 7 * np.sin(drawn[:, 1]) ** 2 + rng.normal(size=n)
    return drawn, ends, np.array([(1 + power / 5) ** 2 / 2, 49 / 8, 0, power**2 * 8 / 225, 1])


@pytest.mark.long
@pytest.mark.parametrize("case", [adding_up, compounding, threshold, waves])
def test_the_table_in_the_docs(case):
    rng, shares, held = np.random.default_rng(1), [], []
    for _ in range(200):
        drawn, ends, truth = case(rng, 1000)
        variances, errors = split(drawn, ends)
        shares.append(variances / variances.sum())
        held.append(np.abs(shares[-1] - (truth := truth / truth.sum())) <= 1.96 * errors)
    found, held = np.mean(shares, axis=0), np.mean(held, axis=0)[:-2][truth[:-2] > 0]
    print(f"\n{case.__name__}: true {truth.round(3)}, found {found.round(3)}, held {held.round(2)}")
    assert np.abs(found - truth)[:-2].max() < 0.03
