"""The formulas of Singh and Leonardsson (2014), against the paper, quadrature and simulation."""

import itertools
import math

import numpy as np
import pytest
from scipy import integrate, stats

from abm import InputError
from abm.papers import singh_leonardsson as sl


def assert_frequency(hits, chance):
    assert abs(hits.mean() - chance) < 4 * math.sqrt(chance * (1 - chance) / hits.size)


def test_a_sweep_crosses_the_visible_range_in_its_duration():
    years = sl.duration(0.02, 0.01)
    assert years == pytest.approx(100 * math.log(99))
    assert sl.sweep([0, years / 2, years], 0.02, 0.01) == pytest.approx([0.01, 0.5, 0.99])
    assert sl.duration(0, 0.01) == math.inf


def test_density_cdf_and_quantile_agree():
    for f in (0.02, 0.1, 0.5):
        assert integrate.quad(sl.density, 0.01, f, args=(0.01,))[0] == pytest.approx(sl.cdf(f, 0.01))
        assert sl.quantile(sl.cdf(f, 0.01), 0.01) == pytest.approx(f)
    assert list(sl.density([0, 0.009, 0.51], 0.01)) == [0, 0, 0]
    assert sl.cdf([0, 0.7], 0.01) == pytest.approx([0, 1])
    assert sl.density(1 - 0.9, 0.1) > 0


def test_samples_and_random_moments_of_a_sweep_follow_the_cdf():
    rng = np.random.default_rng(1)
    share = sl.sweep(rng.uniform(0, sl.duration(0.1, 0.01), 50_000), 0.1, 0.01)
    for f in (np.minimum(share, 1 - share), sl.sample(50_000, 0.01, rng)):
        for limit in (0.03, 0.3):
            assert_frequency(f <= limit, sl.cdf(limit, 0.01))


@pytest.mark.parametrize(("k", "f_min", "printed"), [(6, 0.0151, 4.34), (7, 0.026, 5.23), (6, 0.06, 4.93)])
def test_the_papers_uniform_log_likelihoods(k, f_min, printed):
    assert round(sl.likelihood_test([0.3] * k, f_min).loglik_uniform, 2) == printed


def test_populations_needed():
    # The paper's simulations gave 4, 6, 17, 26 and 60.
    assert [sl.populations_needed(f) for f in (0.0001, 1 / 784, 0.0151, 0.026, 0.06)] == [4, 7, 18, 27, 59]
    assert sl.populations_needed(0.49) is None


def test_animals_needed_is_the_first_that_suffices():
    n = sl.animals_needed(6)
    assert sl.alpha(6, 1 / n) < 0.05 <= sl.alpha(6, 1 / (n - 1))
    assert n == pytest.approx(784, rel=0.02)


@pytest.mark.parametrize("f_min", [1e-6, 0.01, 0.3])
def test_alpha_against_quadrature(f_min):
    width = 0.5 - f_min
    even = width / math.log(1 / f_min - 1)  # the F (1 - F) at which the two densities meet

    def chance_below(product):
        return max((1 - math.sqrt(max(1 - 4 * product, 0))) / 2 - f_min, 0) / width

    def second_tips_it(log_f):
        f = math.exp(log_f)
        return f * chance_below(even**2 / (f * (1 - f))) / width

    two = integrate.quad(second_tips_it, math.log(f_min), math.log(0.5), limit=200)[0]
    assert [sl.alpha(1, f_min), sl.alpha(2, f_min)] == pytest.approx([chance_below(even), two], abs=2e-6)


@pytest.mark.parametrize(("k", "f_min"), [(7, 0.011), (40, 0.05), (600, 0.2)])
def test_alpha_against_simulation(k, f_min):
    f = np.random.default_rng(1).uniform(f_min, 0.5, (3_000_000 // k, k))
    assert_frequency(np.log(sl.density(f, f_min) * (0.5 - f_min)).sum(axis=1) > 0, sl.alpha(k, f_min))


def test_tiny_alphas_keep_falling():
    assert 0 < sl.alpha(1000, 0.01) < sl.alpha(501, 0.01) < sl.alpha(500, 0.01) < 1e-20


def test_outcomes():
    middles = (np.arange(30) + 0.5) / 30
    assert sl.likelihood_test(sl.quantile(middles, 0.01), 0.01).outcome == "transient"
    assert sl.likelihood_test(0.01 + 0.49 * middles, 0.01).outcome == "uniform"
    assert sl.likelihood_test([0.01, 0.02], 0.01).outcome == "too-few"


def test_kolmogorov_smirnov():
    f = [0.05, 0.1, 0.12, 0.4]
    assert sl.ks_test(f, 0.02) == pytest.approx(tuple(stats.kstest(f, stats.uniform(0.02, 0.48).cdf)))
    assert sl.ks_test(sl.quantile([0.25, 0.75], 0.02), 0.02, "transient") == pytest.approx((0.25, 1))


def test_default_f_min():
    assert sl.default_f_min([20, 60]) == pytest.approx(stats.hmean([1 / 20, 1 / 60]))
    assert sl.default_f_min([20, 60], [0.3, 1 / 60]) == 1 / 60
    assert sl.default_f_min([20, 60], [0.3, 1 / 40]) == 1 / 40


@pytest.mark.parametrize(("m", "n"), [(1, 2), (1, 9), (5, 10), (33, 76)])
def test_binomial_likelihood_against_quadrature(m, n):
    def given_both_are_seen(density):
        chance = integrate.quad(lambda p: stats.binom.pmf(m, n, p) * density(p), 0, 1)[0]
        return math.log(chance / integrate.quad(lambda p: (1 - p**n - (1 - p) ** n) * density(p), 0, 1)[0])

    result = sl.binomial_test([m], [n])
    assert result.loglik_transient == pytest.approx(given_both_are_seen(lambda p: 1 / (p * (1 - p))))
    assert result.loglik_uniform == pytest.approx(given_both_are_seen(lambda p: 1))


@pytest.mark.parametrize("animals", [(4,), (3, 8, 8), (5, 10, 13)])
def test_binomial_alpha_against_every_possible_sample(animals):
    samples = itertools.product(*(range(1, n) for n in animals))
    results = [sl.binomial_test(migrants, animals) for migrants in samples]
    assert results[0].alpha == pytest.approx(np.mean([result.log_ratio > 0 for result in results]))


def test_small_samples_mislead_the_papers_test_but_not_the_binomial_one():
    n, k = 20, sl.populations_needed(1 / 20)
    m = np.random.default_rng(1).integers(1, n, (40_000, k))  # a uniform share gives uniform counts
    assert (np.log(sl.density(np.minimum(m, n - m) / n, 1 / n) * (0.5 - 1 / n)).sum(axis=1) > 0).mean() > 0.3
    ratios = np.array([sl.binomial_test([i], [n]).log_ratio for i in range(1, n)])
    assert_frequency(ratios[m - 1].sum(axis=1) > 0, sl.binomial_test(m[0], [n] * k).alpha)


def test_competition_starts_and_ends_at_the_two_capacities():
    invaders, originals = sl.competition([0, 500], r_invader=0.5, r_original=1, c=1.5, capacity=1000, f_min=0.01)
    assert [*invaders, *originals] == pytest.approx([0.1, 1500, 999.9, 0], abs=1e-5)


def test_sensitivity_against_the_papers_random_runs():
    rng = np.random.default_rng(1)
    years, limits, runs = np.linspace(0, 600, 30_000), np.array([0.03, 0.2]), []
    for r_invader, r_original in rng.uniform(0.05, 1.5, (300, 2)):
        both = sl.competition(years, r_invader=r_invader, r_original=r_original, c=5, capacity=1, f_min=0.01)
        f = np.minimum(*both) / np.add(*both)
        assert f[-1] < 0.01
        runs.append((f[f >= 0.01, None] <= limits).mean(axis=0))
    error = np.mean(runs, axis=0) - sl.sensitivity(limits, c=5, f_min=0.01)
    assert np.all(abs(error) < 4 * stats.sem(runs))


@pytest.mark.parametrize(("c", "bias"), [(1.005, 1e-6), (5, 0.001)])
def test_the_papers_bound_on_the_bias_above_a_tenth(c, bias):
    edges = np.arange(10, 51) / 100
    assert abs(np.diff(sl.sensitivity(edges, c=c, f_min=0.01) - sl.cdf(edges, 0.01))).max() < bias


@pytest.mark.parametrize(
    "call",
    [
        lambda: sl.density(0.2, 0.5),
        lambda: sl.duration(-1, 0.01),
        lambda: sl.alpha(0, 0.01),
        lambda: sl.likelihood_test([], 0.01),
        lambda: sl.likelihood_test([0.7], 0.01),
        lambda: sl.likelihood_test([math.nan], 0.01),
        lambda: sl.binomial_test([5], [5]),
        lambda: sl.binomial_test([0], [5]),
        lambda: sl.sensitivity(0.2, c=1, f_min=0.01),
    ],
)
def test_impossible_arguments(call):
    with pytest.raises(InputError):
        call()
