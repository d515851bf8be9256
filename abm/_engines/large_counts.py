"""Exact binomial and Poisson draws with a large mean, by rejection.

A normal draw is widened a little, bent to the count's skew, and rounded. That candidate is kept with a chance that is
in proportion to its true probability over the density with which it was proposed, so the result is exact. Nearly all
are kept, and two simple bounds on the chance mostly spare the work of finding it.

The chance must never pass 1, and the bounds must hold. tests/engines/test_large_counts.py computes all three.
"""

import math

import numpy as np

from abm._compile import inlined, inner, rarely
from abm._engines.randomness import normal, uniform

SMALLEST_MEAN = 10.0


@inner
def large_count(stream: np.ndarray, mean: float, p: float, trials: float) -> float:
    """`p` is the chance of each trial, and at most 1/2. For a Poisson count it is 0, and the trials are infinite."""
    while True:
        z, lot = normal(stream), uniform(stream)
        count, spacing, at_least, at_most_one_in = candidate(z, mean, p)
        if not rarely(lot >= at_least):
            return count
        if lot * at_most_one_in < 1.0 and lot < chance_to_keep(z, count, spacing, mean, p, trials):
            return count


@inlined
def candidate(z: float, mean: float, p: float) -> tuple[float, float, float, float]:
    """The count for this normal draw, how fast it grows with `z`, and the two bounds on the chance of keeping it."""
    variance, bend, whole = mean * (1.0 - p), (1.0 - 2.0 * p) * (1 / 6), np.floor(mean)
    sd, per_variance = math.sqrt(variance), 1.0 / variance
    per_sd = sd * per_variance
    widening = 1.0 + 0.25 * per_sd
    wide = z * widening
    square = wide * wide
    # Apart from the whole of the mean, so that a huge one costs no precision.
    place = (mean - whole + 0.5) + z * (sd + 0.25) + bend * (square - 1.0)
    rounded = np.floor(place)
    # To first order in 1 / sd, the chance is exp(-loss).
    loss = 0.5 * (square - z * z) + (wide * (rounded + 0.5 - place) + 0.25) * per_sd
    at_least = 1.0 - loss - (0.5 + 0.03 * square * square) * per_variance
    return whole + rounded, (sd + 2.0 * bend * wide) * widening, at_least, 1.0 + loss - 0.8 * per_variance


@inner
def chance_to_keep(z: float, count: float, spacing: float, mean: float, p: float, trials: float) -> float:
    if spacing <= 0.0 or not 0.0 <= count <= trials:  # far below 0, the bend turns back
        return 0.0
    variance = mean * (1.0 - p)
    logarithm, squared_width = _log_poisson(count, mean), count + 1.0
    if p > 0.0:  # a binomial count is a Poisson one, given its sum with a second
        logarithm += _log_poisson(trials - count, trials - mean) - _log_poisson(trials, trials)
        squared_width *= (trials - count + 1.0) / (trials + 1.0)
    headroom = 0.5 / math.sqrt(variance) + 0.1 / variance
    return spacing / math.sqrt(squared_width) * math.exp(logarithm + 0.5 * z * z - headroom)


@inner
def _log_poisson(k: float, mean: float) -> float:
    """The logarithm of P(k) × sqrt(2 pi (k + 1)), by Stirling's series around the mean, so that nothing cancels."""
    gap = k - mean + 1.0
    return gap - k * math.log1p(gap / mean) - _stirling_remainder(k)


_SMALL_REMAINDERS = np.array(
    [math.lgamma(k + 1) - (k + 0.5) * math.log(k + 1) + (k + 1) - math.log(2 * math.pi) / 2 for k in range(64)]
)


@inlined
def _stirling_remainder(k: float) -> float:
    if k < 64.0:
        return _SMALL_REMAINDERS[int(k)]
    x = 1.0 / (k + 1.0)
    return (1.0 / 12.0 - (1.0 / 360.0 - x * x / 1260.0) * x * x) * x
