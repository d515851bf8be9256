"""The draw of a large count is exact. This works out its probabilities, and draws nothing."""

import math

import numba
import numpy as np
import pytest
from scipy import stats

from abm._engines.large_counts import SMALLEST_MEAN, candidate, chance_to_keep

CHANCES = [0.0, 1e-9, 0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.45, 0.5]


@numba.njit
def proposals(normal_draws, mean, p, trials):
    """By draw: the count, the chance of keeping it, and the two bounds."""
    found = np.empty((4, len(normal_draws)))
    for i, z in enumerate(normal_draws):
        count, spacing, at_least, at_most_one_in = candidate(z, mean, p)
        found[:, i] = count, chance_to_keep(z, count, spacing, mean, p, trials), at_least, at_most_one_in
    return found


def about(mean, p):
    """The mean, chance and trials of a count with a whole number of trials."""
    trials = float(math.ceil(mean / p)) if p else math.inf
    return trials * p if p else mean, p, trials


@pytest.mark.parametrize("fineness", [1, pytest.param(8, marks=pytest.mark.long)])
@pytest.mark.parametrize("p", CHANCES)
def test_the_chance_to_keep_lies_within_its_bounds_and_below_one(p, fineness):
    normal_draws = np.r_[np.linspace(-8, 8, 10_001 * fineness), np.linspace(-40, 40, 2_001)]
    for mean in (*np.linspace(SMALLEST_MEAN, 30, 41 * fineness), *np.geomspace(30, 1e12, 40 * fineness)):
        _, chance, at_least, at_most_one_in = proposals(normal_draws, *about(mean, p))
        rounding = 1e-14 * math.sqrt(mean)  # of a logarithm whose terms are as large as the count's spread
        assert chance.max() <= 1 + rounding, mean
        assert (at_least <= chance + rounding).all(), mean
        assert (chance * at_most_one_in <= 1 + rounding).all(), mean


@pytest.mark.parametrize("p", CHANCES)
@pytest.mark.parametrize("mean", [SMALLEST_MEAN, 12.3, 47.0, 1000.5])
def test_each_count_is_kept_as_often_as_it_should_occur(mean, p):
    mean, p, trials = about(mean, p)
    counts = np.arange(min(trials, math.ceil(mean + 9 * math.sqrt(mean))) + 1)
    right = stats.binom.pmf(counts, trials, p) if p else stats.poisson.pmf(counts, mean)
    counts, right = counts[right > 1e-14], right[right > 1e-14]

    def lowest_draw_for(wanted):
        """By halving. Below the turn of the bend, nothing is kept."""
        sd = math.sqrt(mean * (1 - p))
        turn = -3 * sd / max(1 - 2 * p, 1e-9) / (1 + 0.25 / sd)
        low, high = np.full(len(wanted), max(turn, -20.0)), np.full(len(wanted), 20.0)
        for _ in range(60):
            middle = (low + high) / 2
            reached = proposals(middle, mean, p, trials)[0] >= wanted
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        return high

    (nodes, weights), low, high = np.polynomial.legendre.leggauss(12), *map(lowest_draw_for, (counts, counts + 1))
    draws = low[:, None] + np.outer(high - low, (nodes + 1) / 2)
    chances = proposals(draws.ravel(), mean, p, trials)[1].reshape(draws.shape)
    kept = (stats.norm.pdf(draws) * chances) @ weights * (high - low) / 2
    assert kept / kept.sum() == pytest.approx(right, rel=1e-9)
    assert kept.sum() > 0.75
