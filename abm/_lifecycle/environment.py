"""Weather: good and bad years, rare catastrophes, and covariates that repeat."""

import math
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from abm._compile import inner, kernel
from abm._settings.schema import Catastrophe, Covariate, Noise, Settings

# The last axis of a weather array. A rate is shifted on the log scale (broods) or the logit scale (chances),
# and then multiplied by the factor.
SHIFT, FACTOR = 0, 1
CALM = np.zeros((1, 0, 2))

_WEATHER_STREAM = 1  # demography has stream 0


@dataclass(frozen=True)
class Climate:
    patches: tuple[str, ...] = ()
    noise: tuple[tuple[str, Noise], ...] = ()  # by rate
    catastrophes: tuple[tuple[str, Catastrophe], ...] = ()  # by name
    slots: tuple[tuple[str, int], ...] = ()  # the rates and patches that weather touches, and then the covariates
    covariates: tuple[tuple[float, ...], ...] = ()  # one round of each from year 0 on, less its mean

    @classmethod
    def of(cls, settings: Settings, patches: tuple[str, ...], repeating: Mapping[str, Covariate]) -> "Climate":
        environment = settings.environment
        noise = tuple((rate, each) for rate, each in environment.noise.items() if each.sd)
        events = tuple((name, one) for name, one in environment.catastrophes.items() if one.chance and one.factor < 1)
        touched = [(rate, each.patches) for rate, each in noise] + [(each.rate, each.patches) for _, each in events]
        slots = {(rate, patches.index(patch)) for rate, names in touched for patch in names}
        rounds = [np.array(each.values) - each.mean for each in repeating.values()]
        named = ((f"effects.{name}", -1) for name in repeating)
        return cls(patches, noise, events, (*sorted(slots), *named), tuple(tuple(each.tolist()) for each in rounds))

    @property
    def is_random(self) -> bool:
        return bool(self.noise or self.catastrophes)

    def weather(self, seed: int, replicate: int, years: int) -> np.ndarray:
        """[year, slot, SHIFT or FACTOR]. It depends on nothing else, so engines and sweep points share it."""
        return self.weather_of_each(seed, range(replicate, replicate + 1), years)[0]

    def weather_of_each(self, seed: int, replicates: range, years: int) -> np.ndarray:
        """[replicate, ...]: as `weather`. Their years are laid end to end, and worked out together."""
        deviations, lots = [], []
        for rate, noise in self.noise:
            draws = np.empty((len(replicates), years, len(self.patches)))
            for replicate, own in zip(replicates, draws, strict=True):
                _stream(seed, replicate, f"noise {rate}").standard_normal(out=own)
            deviations.append(across_patches(noise, draws.reshape(-1, len(self.patches))))
            if noise.autocorrelation:
                _add_memory(deviations[-1].reshape(draws.shape), noise.autocorrelation)
        for name, _ in self.catastrophes:
            lots.append(np.concatenate([_stream(seed, r, f"catastrophe {name}").random(years) for r in replicates]))
        weather = self.weather_from(np.tile(np.arange(years), len(replicates)), deviations, lots)
        return weather.reshape(len(replicates), years, *weather.shape[1:])

    def weather_from(self, years: np.ndarray, of_noise: Sequence[np.ndarray], lots: Sequence[np.ndarray]) -> np.ndarray:
        """From each noise's standard normal deviations by year and patch, and each catastrophe's uniform draws."""
        weather, slot = np.zeros((len(years), len(self.slots), 2)), self.slots.index
        for last, values in enumerate(reversed(self.covariates), 1):
            weather[:, -last, SHIFT] = np.array(values)[years % len(values)]
        weather[..., FACTOR] = 1.0
        for (rate, noise), deviations in zip(self.noise, of_noise, strict=True):
            keep_mean = noise.sd * noise.sd / 2 if rate == "brood" else 0.0
            for patch in map(self.patches.index, noise.patches):
                weather[:, slot((rate, patch)), SHIFT] = noise.sd * deviations[:, patch] - keep_mean
        for (_, each), drawn in zip(self.catastrophes, lots, strict=True):
            strikes = drawn < each.chance
            for patch in map(self.patches.index, set(each.patches)):
                weather[strikes, slot((each.rate, patch)), FACTOR] *= each.factor
        return weather


def _stream(seed: int, replicate: int, source: str) -> np.random.Generator:
    key = (_WEATHER_STREAM, replicate, zlib.crc32(source.encode()))
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=key)))


def across_patches(noise: Noise, draws: np.ndarray) -> np.ndarray:
    """[year, patch]: independent standard normal draws, made equally correlated between all patches."""
    shared, patches = draws.mean(axis=1, keepdims=True), draws.shape[1]
    deviations = np.sqrt(1 - noise.correlation) * (draws - shared)
    deviations += np.sqrt(max(1 + (patches - 1) * noise.correlation, 0.0)) * shared
    return deviations


@inner
def raised_to_keep_its_mean(mean: float, most: float, sd: float) -> float:
    """The brood whose lognormal ups and downs, once they are cut off at `most`, have this mean."""
    if mean >= most * (1 - 1e-12):
        return math.inf
    raised = mean
    for _ in range(200 if mean > 0 and sd > 0 else 0):  # Newton's steps, which rise steadily to the answer
        above = (math.log(raised / most) + sd * sd / 2) / sd
        uncut, cut_off = math.erfc(above / math.sqrt(2)) / 2, math.erfc((sd - above) / math.sqrt(2)) / 2
        short = mean - raised * uncut - most * cut_off
        if short <= 1e-14 * mean:
            break
        raised += short / uncut
    return raised


@inner
def remembered(last_year: Any, fresh: Any, memory: float) -> Any:
    """One year of an AR(1) process whose variance stays 1."""
    return memory * last_year + np.sqrt(1 - memory * memory) * fresh


@kernel
def _add_memory(series: np.ndarray, memory: float) -> None:
    for own in series:
        for year in range(1, own.shape[0]):
            for patch in range(own.shape[1]):
                own[year, patch] = remembered(own[year - 1, patch], own[year, patch], memory)
