"""The generator against NumPy's, and the samplers against SciPy's distributions."""

import numba
import numpy as np
import pytest
from chance import FALSE_ALARM, Z, assert_drawn_from, assert_mean
from scipy import stats

from abm._engines import distributions, randomness
from abm._engines.individuals.sampler import RandomBits, close_on_last, draw_each, new_sampler, offer

DRAWS = [200_000, pytest.param(20_000_000, marks=pytest.mark.long)]


@numba.njit
def draw(key, size, trials, parameter):
    """Binomial draws, or with no `trials` Poisson ones."""
    stream, sample = np.zeros(4, np.uint64), np.empty(size)
    randomness.start_stream(stream, key, 0)
    for i in range(size):
        if trials:
            sample[i] = distributions.binomial(stream, trials, parameter)
        else:
            sample[i] = distributions.poisson(stream, parameter)
    return sample


def check(sample, distribution):
    mean, variance, kurtosis = distribution.stats("mvk")
    assert (sample % 1 == 0).all()
    assert_drawn_from(sample, distribution.cdf)
    assert_mean(sample - mean, 0, variance)
    assert_mean((sample - mean) ** 2, variance, (kurtosis + 2) * variance**2)


@pytest.mark.parametrize("draws", DRAWS)
@pytest.mark.parametrize(
    ("trials", "chance"),
    # The method changes where the rarer outcome has a mean of 10, and the outcomes swap at a chance of 1/2.
    [
        *[(1, 0.3), (5, 0.9), (19, 0.5), (20, 0.5), (21, 0.51), (99, 0.1), (101, 0.1), (1000, 0.989), (10**5, 0.3)],
        *[(127, 0.05), (128, 0.05)],  # and the chance of none is found in another way
        *[(10**12, 3e-12), (10**12, 2e-11), (10**12, 0.4), (10**12, 1 - 1e-9)],
    ],
)
def test_binomial(trials, chance, draws):
    check(draw(randomness.stream_key(1, trials), draws, float(trials), chance), stats.binom(trials, chance))


@pytest.mark.parametrize("draws", DRAWS)
@pytest.mark.parametrize("mean", [0.01, 1.0, 9.99, 10.0, 33.0, 64.0, 500.0, 1e6])
def test_poisson(mean, draws):
    check(draw(randomness.stream_key(2, int(100 * mean)), draws, 0.0, mean), stats.poisson(mean))


@pytest.mark.parametrize("draws", DRAWS)
def test_poisson_of_a_million_million(draws):
    # SciPy's own tail is inexact at this mean, where the skew is 1e-6 and the normal curve is exact enough.
    check(draw(randomness.stream_key(3, 0), draws, 0.0, 1e12), stats.norm(1e12, 1e6))


@numba.njit
def draw_continuous(key, size, shape):
    """Gamma draws, or with no `shape` normal ones."""
    stream, sample = np.zeros(4, np.uint64), np.empty(size)
    randomness.start_stream(stream, key, 0)
    for i in range(size):
        sample[i] = distributions.gamma(stream, shape) if shape else randomness.normal(stream)
    return sample


@pytest.mark.parametrize("draws", [4_000_000, pytest.param(100_000_000, marks=pytest.mark.long)])
def test_normal(draws):
    """The bins part the tails, which are drawn in another way, and the topmost layer."""
    edges = np.array([-np.inf, -4.2, -3.9, *np.linspace(-3.654, 3.654, 201), 3.9, 4.2, np.inf])
    seen, _ = np.histogram(draw_continuous(randomness.stream_key(4, 0), draws, 0.0), edges)
    expected = draws * np.diff(stats.norm.cdf(edges))
    assert stats.chisquare(seen, expected).pvalue > FALSE_ALARM
    tails = [0, 1, 2, -3, -2, -1]
    assert (abs(seen - expected)[tails] < Z * np.sqrt(expected[tails])).all()


def test_the_layers_of_the_ziggurat_have_one_area():
    areas = randomness._WIDTHS[1:-1] * np.diff(randomness._HEIGHTS)[1:]
    lowest = np.sqrt(2 * np.pi) * stats.norm.sf(randomness._TAIL) + randomness._TAIL * randomness._HEIGHTS[1]
    assert areas == pytest.approx(lowest, rel=1e-10)


@pytest.mark.parametrize("draws", DRAWS)
@pytest.mark.parametrize("shape", [0.2, 1.0, 3.0, 1e9])
def test_gamma(shape, draws):
    sample = draw_continuous(randomness.stream_key(5, int(10 * shape)), draws, shape)
    assert stats.kstest(sample, stats.gamma(shape).cdf).pvalue > FALSE_ALARM


@pytest.mark.parametrize(("trials", "parameter", "certain"), [(7.0, 0.0, 0), (7.0, 1.0, 7), (0.0, 0.0, 0)])
def test_certain_outcomes(trials, parameter, certain):
    assert (draw(randomness.stream_key(1, 0), 100, trials, parameter) == certain).all()


@pytest.mark.filterwarnings("ignore:overflow")
def test_the_generator_is_numpys_sfc64():
    theirs = np.random.SFC64(5)
    stream = theirs.state["state"]["state"].copy()
    assert [randomness.next_word(stream) for _ in range(100)] == theirs.random_raw(100).tolist()


@pytest.mark.filterwarnings("ignore:overflow")
def test_neighbouring_replicates_have_unrelated_streams():
    stream, key, firsts = np.zeros(4, np.uint64), randomness.stream_key(0, 0), []
    for replicate in range(2000):
        randomness.start_stream(stream, key, replicate)
        firsts.append(randomness.uniform(stream))
    assert_drawn_from(np.floor(np.multiply(firsts, 100)), stats.randint(0, 100).cdf)
    assert abs(np.corrcoef(firsts[1:], firsts[:-1])[0, 1]) < Z / np.sqrt(len(firsts))


def test_a_sampler_is_exact_for_chances_finer_than_its_random_byte():
    chances = np.array([1e-4, 0.001, 0.0, 0.002, 0.25, 0.7468, 1e-4])  # the first four share one of 256 cells
    words, drawn = np.zeros(4096, np.uint64), np.zeros(4_000_000, np.uint16)
    bits = RandomBits(
        np.random.SFC64(1).state["state"]["state"], words, words.view(np.uint8), np.zeros(4096, np.uint32)
    )
    sampler, offered = new_sampler(1, len(chances)), 0
    for outcome, chance in enumerate(chances):
        offered = offer(sampler, 0, offered, outcome, chance)
    close_on_last(sampler, 0, offered)
    numba.njit(draw_each)(sampler, drawn, drawn, bits)
    for seen, chance in zip(np.bincount(drawn), chances, strict=True):
        assert abs(seen - len(drawn) * chance) <= Z * np.sqrt(len(drawn) * chance * (1 - chance))
