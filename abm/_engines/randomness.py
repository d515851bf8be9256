"""Random streams and exact samplers that kernels can call.

A stream is the four-word state of SFC64, the generator that NumPy ships under that name. The binomial and
Poisson samplers follow Hörmann (1993a, b), with the log-factorials rearranged to stay exact at 10^12.
"""

import math

import numpy as np

from abm._compile import inlined, inner, signed, unsigned

_DEMOGRAPHY_STREAM = 0  # weather has stream 1


def stream_key(seed: int, point: int) -> np.ndarray:
    return np.random.SeedSequence(seed, spawn_key=(_DEMOGRAPHY_STREAM, point)).generate_state(3, np.uint64)


@inner
def start_stream(stream: np.ndarray, key: np.ndarray, replicate: int) -> None:
    """Each replicate starts from its own state. SFC64's counter keeps streams apart for 2^64 draws."""
    for i in range(3):
        stream[i] = _split_mix(key[i], replicate)
    stream[3] = 1
    for _ in range(12):
        next_word(stream)


@inlined
def next_word(stream: np.ndarray) -> np.uint64:
    a, b, c = stream[0], stream[1], stream[2]
    word = a + b + stream[3]
    stream[0], stream[1] = b ^ (b >> unsigned(11)), c + (c << unsigned(3))
    stream[2] = ((c << unsigned(24)) | (c >> unsigned(40))) + word
    stream[3] += unsigned(1)
    return word


@inner
def fill_words(stream: np.ndarray, words: np.ndarray, count: int) -> None:
    """A batch of random words, from SplitMix64 seeded by the stream. The processor makes several at once."""
    seed = next_word(stream)
    for i in range(count):
        words[i] = _split_mix(seed, i)


@inlined
def _split_mix(seed: np.uint64, position: int) -> np.uint64:
    word = seed + unsigned(position) * unsigned(0x9E3779B97F4A7C15)
    word = (word ^ (word >> unsigned(30))) * unsigned(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> unsigned(27))) * unsigned(0x94D049BB133111EB)
    return word ^ (word >> unsigned(31))


@inlined
def uniform(stream: np.ndarray) -> float:
    """In [0, 1), with 53 random bits."""
    return signed(next_word(stream) >> unsigned(11)) * 2.0**-53


@inlined
def seed_aside(stream: np.ndarray) -> np.uint64:
    """For further draws, which leave the stream's own as they would be."""
    return _split_mix(stream[0] ^ stream[2], 1)


@inlined
def uniform_at(seed: np.uint64, position: int) -> float:
    """As `uniform`, and the same each time that it is asked for this position."""
    return signed(_split_mix(seed, position) >> unsigned(11)) * 2.0**-53


@inner
def binomial(stream: np.ndarray, trials: float, chance: float) -> float:
    if chance <= 0.0 or trials == 0.0:
        return 0.0
    if chance >= 1.0:
        return trials
    p = min(chance, 1.0 - chance)
    rarer = _binomial_by_search(stream, trials, p) if trials * p < 10.0 else _binomial_by_rejection(stream, trials, p)
    return rarer if chance <= 0.5 else trials - rarer


@inlined
def _binomial_by_search(stream: np.ndarray, n: float, p: float) -> float:
    k, term, odds = 0.0, math.exp(n * math.log1p(-p)), p / (1.0 - p)
    left = uniform(stream)
    while left >= term > 0.0 and k < n:
        left -= term
        term *= odds * (n - k) / (k + 1.0)
        k += 1.0
    return k


@inlined
def _binomial_by_rejection(stream: np.ndarray, n: float, p: float) -> float:
    variance = n * p * (1.0 - p)
    sd = math.sqrt(variance)
    b = 1.15 + 2.53 * sd
    a = -0.0873 + 0.0248 * b + 0.01 * p
    while True:
        u, v = uniform(stream) - 0.5, uniform(stream)
        edge = 0.5 - abs(u)
        k = np.floor((2.0 * a / edge + b) * u + n * p + 0.5)
        if edge >= 0.07 and v * b <= 0.92 * b - 4.2:
            return k
        if not 0.0 <= k <= n:
            continue
        mode = np.floor((n + 1.0) * p)
        height = math.log(v * (2.83 + 5.1 / b) * sd / (a / (edge * edge) + b))
        away = abs(k - mode)
        if away < variance / 2.0 - 1.0:  # the normal curve, with a bound on its error, decides most cases
            normal = -away * away / (2.0 * variance)
            slack = away / variance * (((away / 3.0 + 0.625) * away + 1.0 / 6.0) / variance + 0.5)
            if height < normal - slack:
                return k
            if height > normal + slack:
                continue
        exact = _log_factorial_ratio(mode, k) + _log_factorial_ratio(n - mode, n - k)
        if height <= exact + (k - mode) * math.log(p / (1.0 - p)):
            return k


@inner
def poisson(stream: np.ndarray, mean: float) -> float:
    if mean <= 0.0:
        return 0.0
    if mean < 10.0:
        k, term, left = 0.0, math.exp(-mean), uniform(stream)
        while left >= term > 0.0:
            left -= term
            k += 1.0
            term *= mean / k
        return k
    b = 0.931 + 2.53 * math.sqrt(mean)
    a = -0.059 + 0.02483 * b
    while True:
        u, v = uniform(stream) - 0.5, uniform(stream)
        edge = 0.5 - abs(u)
        k = np.floor((2.0 * a / edge + b) * u + mean + 0.43)
        if edge >= 0.07 and v * (b - 2.0) <= 0.9277 * (b - 2.0) - 3.6224:
            return k
        if k < 0.0 or (edge < 0.013 and v >= edge):
            continue
        # log P(k), with Stirling's series written around the mean.
        exact = (k + 1.0 - mean) - k * math.log1p((k + 1.0 - mean) / mean) - _stirling_remainder(k)
        height = v * (1.1239 + 1.1328 / (b - 3.4)) / (a / (edge * edge) + b)
        if math.log(height * math.sqrt(2.0 * math.pi * (k + 1.0))) <= exact:
            return k


@inner
def gamma(stream: np.ndarray, shape: float) -> float:
    """With mean and variance `shape`, after Marsaglia and Tsang (2000)."""
    d = shape + (2.0 / 3.0 if shape < 1.0 else -1.0 / 3.0)
    while True:
        normal = math.sqrt(-2.0 * math.log1p(-uniform(stream))) * math.cos(2.0 * math.pi * uniform(stream))
        t = normal / math.sqrt(9.0 * d)
        if t <= -1.0:
            continue
        # Their test, written in t so that it stays exact for a huge shape.
        if math.log1p(-uniform(stream)) <= normal * normal / 2.0 + d * (3.0 * (math.log1p(t) - t - t * t) - t**3):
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


@inner
def _log_factorial_ratio(top: float, bottom: float) -> float:
    """log(top! / bottom!), without subtracting two huge numbers."""
    gap = top - bottom
    main = (top + 0.5) * math.log1p(gap / (bottom + 1.0)) + gap * (math.log(bottom + 1.0) - 1.0)
    return main + _stirling_remainder(top) - _stirling_remainder(bottom)


_SMALL_REMAINDERS = np.array(
    [math.lgamma(k + 1) - (k + 0.5) * math.log(k + 1) + (k + 1) - math.log(2 * math.pi) / 2 for k in range(64)]
)


@inlined
def _stirling_remainder(k: float) -> float:
    if k < 64.0:
        return _SMALL_REMAINDERS[int(k)]
    x = 1.0 / (k + 1.0)
    return (1.0 / 12.0 - (1.0 / 360.0 - x * x / 1260.0) * x * x) * x
