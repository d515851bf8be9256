"""Exact binomial, Poisson and gamma draws, for kernels. They stay exact for means of 10^12."""

import math

import numpy as np

from abm._compile import inlined, inner
from abm._engines.large_counts import SMALLEST_MEAN, large_count
from abm._engines.randomness import normal, uniform


@inlined
def binomial(stream: np.ndarray, trials: float, chance: float) -> float:
    if chance <= 0.0 or trials == 0.0:
        return 0.0
    if chance >= 1.0:
        return trials
    p = min(chance, 1.0 - chance)
    mean = trials * p
    rarer = _small_binomial(stream, trials, p) if mean < SMALLEST_MEAN else large_count(stream, mean, p, trials)
    return rarer if chance <= 0.5 else trials - rarer


@inner
def _small_binomial(stream: np.ndarray, trials: float, p: float) -> float:
    k, odds, left = 0.0, p / (1.0 - p), uniform(stream)
    term = _power(1.0 - p, int(trials)) if trials < 128.0 else math.exp(trials * math.log1p(-p))
    while left >= term > 0.0 and k < trials:
        left -= term
        term *= odds * (trials - k) / (k + 1.0)
        k += 1.0
    return k


@inlined
def _power(base: float, exponent: int) -> float:
    """For an exponent below 128. Seven fixed steps are quicker than a logarithm."""
    power = 1.0
    for bit in range(7):
        power *= base if exponent >> bit & 1 else 1.0
        base *= base
    return power


@inner
def poisson(stream: np.ndarray, mean: float) -> float:
    if mean <= 0.0:
        return 0.0
    if mean >= SMALLEST_MEAN:
        return large_count(stream, mean, 0.0, math.inf)
    k, term, left = 0.0, math.exp(-mean), uniform(stream)
    while left >= term > 0.0:
        left -= term
        k += 1.0
        term *= mean / k
    return k


@inner
def gamma(stream: np.ndarray, shape: float) -> float:
    """With mean and variance `shape`, after Marsaglia and Tsang (2000)."""
    d = shape + (2.0 / 3.0 if shape < 1.0 else -1.0 / 3.0)
    while True:
        z = normal(stream)
        t = z / math.sqrt(9.0 * d)
        if t <= -1.0:
            continue
        # Their two tests. The second is written in t, so that it stays exact for a huge shape.
        lot, square = 1.0 - uniform(stream), z * z
        is_sure = lot < 1.0 - 0.0331 * square * square
        if is_sure or math.log(lot) <= square / 2.0 + d * (3.0 * (math.log1p(t) - t - t * t) - t * t * t):
            return d * (1.0 + t) ** 3 * (uniform(stream) ** (1.0 / shape) if shape < 1.0 else 1.0)


@inner
def young_of(stream: np.ndarray, mothers: float, mean: float, shape: float) -> float:
    """The sum of so many broods, each with variance mean + shape × mean²: binomial, Poisson or negative binomial."""
    if shape < 0.0:
        most = np.rint(-1.0 / shape)
        return binomial(stream, mothers * most, mean / most)
    return poisson(stream, mean * like_poisson_mothers(stream, mothers, shape))


@inlined
def like_poisson_mothers(stream: np.ndarray, mothers: float, shape: float) -> float:
    """Negative binomial broods are Poisson broods, of a number of mothers that is itself drawn."""
    return shape * gamma(stream, mothers / shape) if shape > 0.0 and mothers > 0.0 else mothers
