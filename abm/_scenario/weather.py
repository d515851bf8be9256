"""Checking a scenario's noise and catastrophes. Weather that could touch nobody is a slip, not a calm."""

import warnings
from typing import TypeVar

from immutabledict import immutabledict

from abm._errors import check_among, wrong
from abm._settings.custom import WINTER_RATES, Custom
from abm._settings.rates import is_always
from abm._settings.schema import Catastrophe, Environment, Noise, Settings
from abm._terms import SWITCHES, WINTER

Weather = TypeVar("Weather", Noise, Catastrophe)


def resolve_weather(settings: Settings) -> Environment:
    environment = settings.environment
    if not environment.noise and not environment.catastrophes:
        return environment
    general = settings.parameters.general()
    noise = {rate: _on_patches(each, f"noise.{rate}", rate, general) for rate, each in environment.noise.items()}
    catastrophes = {
        name: _on_patches(each, f"catastrophes.{name}", each.rate, general)
        for name, each in environment.catastrophes.items()
    }
    for rate, each in noise.items():
        if each.correlation * (others := len(general.patches) - 1) < -1:
            remedy = f"{others + 1} patches cannot all be correlated below {-1 / others:.3g}."
            raise wrong(f"environment.noise.{rate}.correlation", each.correlation, remedy)
        stated = getattr(settings.switching if rate in SWITCHES else general, rate)
        if each.sd and rate != "brood" and is_always(stated, 0, 1) and not environment.changes:
            warnings.warn(
                f"environment.noise.{rate} changes nothing, because this chance is 0 or 1 for every animal, and noise "
                "acts on its logit. Give it a value in between, or use a catastrophe.",
                stacklevel=1,
            )
    return environment.changed(noise=immutabledict(noise), catastrophes=immutabledict(catastrophes))


def _on_patches(weather: Weather, where: str, rate: str, general: Custom) -> Weather:
    """With its patches filled in. Some animal must be able to meet the rate on one of them."""
    key, migrant = f"environment.{where}.patches", general.migrant
    check_among(key, patches := general.patches if weather.patches is None else weather.patches, general.patches)
    in_winter = rate in WINTER_RATES or (rate in SWITCHES and general.switching_census == WINTER)
    occupied = {*general.year_round, migrant.wintering if in_winter else migrant.breeding}
    destination = {"autumn_survival": migrant.wintering, "spring_survival": migrant.breeding}.get(rate)
    met = [patch for patch in general.patches if patch in occupied and patch != destination]
    if not set(patches) & set(met):
        remedy = f"Choose from: {', '.join(met)}." if met else "Remove this weather."
        journey = "A journey counts on the patch that it leaves. " * (destination is not None)
        raise wrong(key, list(patches), f"no animal meets {rate} there. {journey}{remedy}")
    return weather.changed(patches=patches)
