"""Random streams that kernels can draw from.

A stream is the four-word state of SFC64, the generator that NumPy ships under that name.
"""

import math

import numpy as np

from abm._compile import inlined, inner, rarely, signed, unsigned, with_long_loops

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


@with_long_loops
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


def _ziggurat() -> tuple[np.ndarray, np.ndarray]:
    """The widths and heights of 256 layers of equal area, which cover half of the normal curve."""
    area = _TAIL * math.exp(-(_TAIL**2) / 2) + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    widths = [area / math.exp(-(_TAIL**2) / 2), _TAIL]
    while len(widths) < 256:
        widths.append(math.sqrt(-2 * math.log(area / widths[-1] + math.exp(-(widths[-1] ** 2) / 2))))
    return np.array([*widths, 0.0]), np.exp(-np.square([*widths, 0.0]) / 2)


_TAIL = 3.6541528853610088  # from here, the last layer ends just at the top of the curve
_WIDTHS, _HEIGHTS = _ziggurat()


@inlined
def normal(stream: np.ndarray) -> float:
    """By the ziggurat of Marsaglia and Tsang (2000). The layer and the place in it take different bits of a word."""
    while True:
        word = next_word(stream)
        layer = word & unsigned(255)
        z = (signed(word >> unsigned(12)) - (2**51 - 0.5)) * 2.0**-51 * _WIDTHS[layer]
        if rarely(abs(z) >= _WIDTHS[layer + unsigned(1)]):
            z = _at_the_edge(stream, signed(layer), z)
        if not math.isnan(z):
            return z


@inner
def _at_the_edge(stream: np.ndarray, layer: int, z: float) -> float:
    """NaN if it lies above the curve. The lowest layer's edge stands for the tail."""
    while layer == 0:
        beyond = -math.log1p(-uniform(stream)) / _TAIL
        if -2.0 * math.log1p(-uniform(stream)) > beyond * beyond:
            return math.copysign(_TAIL + beyond, z)
    height = _HEIGHTS[layer] + uniform(stream) * (_HEIGHTS[layer + 1] - _HEIGHTS[layer])
    return z if height < math.exp(-z * z / 2.0) else math.nan
