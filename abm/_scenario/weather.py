"""Checking a scenario's noise and catastrophes. Weather that could touch nobody is a slip, not a calm."""

from typing import TypeVar

from immutabledict import immutabledict

from abm._errors import check_among, wrong
from abm._lifecycle.cycle import LifeCycle
from abm._lifecycle.seasons import JOURNEYS
from abm._settings.custom import Custom
from abm._settings.schema import Catastrophe, Environment, Noise, Settings
from abm._terms import SWITCHES, WINTER

Weather = TypeVar("Weather", Noise, Catastrophe)


def resolve_weather(settings: Settings) -> Environment:
    environment = settings.environment
    if not environment.noise and not environment.catastrophes:
        return environment
    general = settings.parameters.general()
    noise = {rate: _on_patches(each, f"noise.{rate}", general) for rate, each in environment.noise.items()}
    catastrophes = {
        name: _on_patches(each, f"catastrophes.{name}", general) for name, each in environment.catastrophes.items()
    }
    for rate, each in noise.items():
        if each.correlation * (others := len(general.patches) - 1) < -1:
            remedy = f"{others + 1} patches cannot all be correlated below {-1 / others:.3g}."
            raise wrong(f"environment.noise.{rate}.correlation", each.correlation, remedy)
    return environment.changed(noise=immutabledict(noise), catastrophes=immutabledict(catastrophes))


def _on_patches(weather: Weather, where: str, general: Custom) -> Weather:
    patches = general.patches if weather.patches is None else weather.patches
    check_among(f"environment.{where}.patches", patches, general.patches)
    return weather.changed(patches=patches)


def check_weather_is_met(settings: Settings, cycle: LifeCycle) -> None:
    """Some animal must be able to meet each rate on one of the patches that its weather strikes."""
    environment = settings.environment
    struck = [(f"noise.{rate}", rate, each.patches) for rate, each in environment.noise.items()]
    struck += [(f"catastrophes.{name}", each.rate, each.patches) for name, each in environment.catastrophes.items()]
    for where, rate, patches in struck:
        met = [cycle.patches[patch] for patch in sorted(_patches_with(rate, settings, cycle))]
        if not set(patches) & set(met):
            remedy = f"Choose from: {', '.join(met)}." if met else "Remove this weather."
            journey = "A journey counts on the patch that it leaves. " * (rate in JOURNEYS)
            key = f"environment.{where}.patches"
            raise wrong(key, list(patches), f"no animal meets {rate} there. {journey}{remedy}")


def _patches_with(rate: str, settings: Settings, cycle: LifeCycle) -> set[int]:
    if not cycle.is_simple:  # its tables hold just what can happen
        met = set(cycle.tables.rates["patch"][[name == rate for name in cycle.rate_names]].tolist())
        # These are left out while they are 0, and a sweep may pass through that.
        return met or set(range(len(cycle.patches) * rate.startswith((*SWITCHES, "dispersal"))))
    migrant = settings.parameters.general().migrant
    summer, winter = (cycle.patches.index(str(patch)) for patch in (migrant.breeding, migrant.wintering))
    here, there = (winter, summer) if cycle.census_of(rate) == WINTER else (summer, winter)
    return {*cycle.year_round, here} - ({there} if rate in JOURNEYS else set())
