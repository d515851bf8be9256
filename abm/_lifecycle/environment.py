"""Weather: good and bad years, and rare catastrophes."""

import zlib
from dataclasses import dataclass

import numpy as np

from abm._compile import kernel

# The last axis of a weather array. A rate is shifted on the log scale (broods) or the logit scale (chances),
# and then multiplied by the factor.
SHIFT, FACTOR = 0, 1
CALM = np.zeros((1, 0, 2))

_WEATHER_STREAM = 1  # demography has stream 0


@dataclass(frozen=True)
class Noise:
    rate: str
    sd: tuple[float, ...]  # [patch]
    autocorrelation: float
    correlation: float


@dataclass(frozen=True)
class Catastrophe:
    name: str
    rate: str
    patches: tuple[int, ...]
    chance: float
    factor: float


@dataclass(frozen=True)
class Climate:
    noise: tuple[Noise, ...] = ()
    catastrophes: tuple[Catastrophe, ...] = ()

    @property
    def slots(self) -> tuple[tuple[str, int], ...]:
        """The rates and patches that weather touches."""
        noisy = {(noise.rate, patch) for noise in self.noise for patch, sd in enumerate(noise.sd) if sd}
        return tuple(sorted(noisy | {(each.rate, patch) for each in self.catastrophes for patch in each.patches}))

    def weather(self, seed: int, replicate: int, years: int) -> np.ndarray:
        """[year, slot, SHIFT or FACTOR]. It depends on nothing else, so engines and sweep points share it."""
        slots = self.slots
        weather = np.zeros((years, len(slots), 2))
        weather[..., FACTOR] = 1.0
        for noise in self.noise:
            deviations = _deviations(noise, _stream(seed, replicate, f"noise {noise.rate}"), years)
            for patch, sd in enumerate(noise.sd):
                if sd:
                    keep_mean = sd * sd / 2 if noise.rate == "brood" else 0.0
                    weather[:, slots.index((noise.rate, patch)), SHIFT] = sd * deviations[:, patch] - keep_mean
        for each in self.catastrophes:
            strikes = _stream(seed, replicate, f"catastrophe {each.name}").random(years) < each.chance
            for patch in each.patches:
                weather[strikes, slots.index((each.rate, patch)), FACTOR] *= each.factor
        return weather


def _stream(seed: int, replicate: int, source: str) -> np.random.Generator:
    key = (_WEATHER_STREAM, replicate, zlib.crc32(source.encode()))
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=key)))


def _deviations(noise: Noise, rng: np.random.Generator, years: int) -> np.ndarray:
    """[year, patch]: standard normal, equally correlated between all patches, and AR(1) over the years."""
    patches = len(noise.sd)
    draws = rng.standard_normal((years, patches))
    shared = draws.mean(axis=1, keepdims=True)
    deviations = np.sqrt(1 - noise.correlation) * (draws - shared)
    deviations += np.sqrt(max(1 + (patches - 1) * noise.correlation, 0.0)) * shared
    _add_memory(deviations, noise.autocorrelation)
    return deviations


@kernel
def _add_memory(series: np.ndarray, memory: float) -> None:
    fresh = np.sqrt(1 - memory * memory)
    for year in range(1, series.shape[0]):
        for patch in range(series.shape[1]):
            series[year, patch] = memory * series[year - 1, patch] + fresh * series[year, patch]
