"""A year's weather for weighted populations, with extreme years drawn far more often than they happen.

One freak year may end a population, and splitting cannot see that coming. So some populations get a twin that meets
such a year, and that takes just as much of their weight as makes it fair.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from abm._lifecycle.environment import Climate, across_patches, remembered

_EXTREME, _RAREST = 1e-3, 1e-12  # chances in one year
_TWINS = 0.08  # of the populations, for each noise and each catastrophe


class Year(NamedTuple):
    """Each array has a row for every population, and for every twin just after its own."""

    origin: np.ndarray
    share: np.ndarray  # of the origin's weight
    deviations: np.ndarray  # [population, noise, patch]
    weather: np.ndarray


def first_deviations(climate: Climate, populations: int, rng: np.random.Generator) -> np.ndarray:
    """Those of the year before the start."""
    deviations = rng.standard_normal((populations, len(climate.noise), len(climate.patches)))
    for at, (_, noise) in enumerate(climate.noise):
        deviations[:, at] = across_patches(noise, deviations[:, at])
    return deviations


def next_year(climate: Climate, year: int, deviations: np.ndarray, rng: np.random.Generator) -> Year:
    if not climate.is_random:
        weather = climate.weather_from(np.full(len(deviations), year), [], [])
        return Year(np.arange(len(deviations)), np.ones(len(deviations)), deviations, weather[:, None])
    sources = len(climate.noise) + len(climate.catastrophes)
    twins = _TWINS * min(sources, 1 / _TWINS)
    origin = np.repeat(np.arange(len(deviations)), 1 + (rng.random(len(deviations)) < twins))
    twin = np.flatnonzero(origin[1:] == origin[:-1]) + 1

    # A source's lot is the chance of a year at least so extreme. A twin's source is the first that is extreme.
    source, reach = rng.integers(sources, size=len(twin)), math.log(_EXTREME / _RAREST)
    lots = rng.uniform(_EXTREME, 1, (len(origin), sources))
    lots[twin] = np.where(np.arange(sources) > source[:, None], 1 - rng.random((len(twin), sources)), lots[twin])
    lots[twin, source] = _EXTREME * np.exp(-reach * rng.random(len(twin)))
    share = np.ones(len(origin))
    share[twin] = lots[twin, source] * reach * (1 - _EXTREME) ** source * sources / twins
    share[twin - 1] -= share[twin]

    deviations = deviations[origin]
    for at, (_, noise) in enumerate(climate.noise):
        fresh = across_patches(noise, _normal_draws(lots[:, at], twin, len(climate.patches), rng))
        deviations[:, at] = remembered(deviations[:, at], fresh, noise.autocorrelation)
    of_noise, of_catastrophes = list(deviations.swapaxes(0, 1)), list(lots.T[len(climate.noise) :])
    weather = climate.weather_from(np.full(len(origin), year), of_noise, of_catastrophes)
    return Year(origin, share, deviations, weather[:, None])


def _normal_draws(lots: np.ndarray, twin: np.ndarray, patches: int, rng: np.random.Generator) -> np.ndarray:
    """[population, patch]. Their distance from 0 is set by the lot, which for all but the extreme is done quicker."""
    draws = rng.standard_normal((len(lots), patches))
    lengths = np.einsum("ij,ij->i", draws, draws)
    by_lot = lengths > chdtri(patches, _EXTREME)
    by_lot[twin] = True
    draws[by_lot] *= np.sqrt(chdtri(patches, lots[by_lot]) / lengths[by_lot])[:, None]
    return draws
