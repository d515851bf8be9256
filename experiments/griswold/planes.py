"""The plane of site quality and competition that figures 2 and 3 of Griswold, Taylor and Norris (2010) share.

The paper's text gives neither the ranges of its axes nor a formula for competition. Ours is the migrants' density slope
over the residents' in the shared season. In the other season the slopes are equal, and the migrants' site differs only
in quality. `under_other_axes` makes those choices in other ways, to show whether a verdict rests on them.
"""

from collections.abc import Callable
from itertools import product
from typing import Any, TypeVar

import pandas as pd

import abm
from experiments.claims import Choices
from experiments.common import Experiment
from experiments.maps import Axis, Map

COMPETITION = Axis("Migrants' handicap", 0.25, 10, 6, True)
HANDICAP = "The handicap is the migrants' density slope over the residents' in the shared season."
QUALITY = {"breeding": "Winter site's quality, $d_M/d_R$", "non-breeding": "Breeding site's quality, $b_M/b_R$"}
SHARING = tuple(QUALITY)
POOREST, BEST = 0.7, 2.4

# Table 1 of the paper. The scenario's defaults are its high-fecundity life history.
LOW_FECUNDITY = {"parameters.b_R": 0.5, "parameters.b_R_prime": 2.63e-6, "parameters.d_R": 0.95}
LIVES = {"high": {}, "low": LOW_FECUNDITY}

# The paper's figure 2 runs past a quality of 1.4, and its discussion speaks of migrants that are never the stronger.
QUALITIES = [(POOREST, BEST), (POOREST, 1.4), (1.0, BEST)]
HANDICAPS = [(0.25, 10), (1, 10), (0.5, 2), (1, 2)]
UNKNOWN_AXES = "The paper's text does not give the axes of its maps, and the answer depends on them."

Key = TypeVar("Key")


def migrant_rates(scenario: abm.Scenario, quality: float, competition: float, scaled: bool = False) -> dict[str, Any]:
    """With `scaled`, the density slope at the migrants' own site grows with its quality."""
    b, b_prime, d, d_prime = (scenario[f"parameters.{name}"] for name in ("b_R", "b_R_prime", "d_R", "d_R_prime"))
    own = quality if scaled else 1.0
    if scenario["parameters.shared"] == "breeding":
        rates = {"b_M": b, "b_M_prime": competition * b_prime, "d_M": min(quality * d, 1.0), "d_M_prime": own * d_prime}
    else:
        rates = {"b_M": quality * b, "b_M_prime": own * b_prime, "d_M": d, "d_M_prime": competition * d_prime}
    return {f"parameters.{name}": value for name, value in rates.items()}


def plane(
    experiment: Experiment,
    scenario: abm.Scenario,
    *,
    poorest: float = POOREST,
    wide: bool = False,
    scaled: bool = False,
    **options: Any,
) -> Map:
    """The quality axis ends where a migrant's winter survival would pass 1. A `wide` one of breeding sites goes on."""
    shared = scenario["parameters.shared"]
    best = BEST if wide and shared == "non-breeding" else 1 / scenario["parameters.d_R"]
    quality = Axis(QUALITY[shared], poorest, best, dots=6)
    return Map(
        experiment, scenario, quality, COMPETITION, lambda x, y: migrant_rates(scenario, x, y, scaled), **options
    )


def under_other_axes(maps: dict[Key, Map]) -> Callable[[Callable[[dict[Key, pd.DataFrame]], bool | None]], Choices]:
    """A function that tries a test of these maps' theory under every choice of axes, starting with their own."""
    scaled = {
        key: plane(
            each.experiment,
            each.scenario,
            poorest=each.x.low,
            wide=each.x.high == BEST,
            scaled=True,
            invaders=each.invaders,
        )
        for key, each in maps.items()
    }
    views = {}
    for planes, quality, handicap in product((maps, scaled), QUALITIES, HANDICAPS):
        low = max(quality[0], min(each.x.low for each in maps.values()))
        name = f"for qualities of {low:g} to {quality[1]:g} and handicaps of {handicap[0]:g} to {handicap[1]:g}"
        name += " with scaled slopes" * (planes is scaled)
        views[name] = {key: each.part(quality, handicap) for key, each in planes.items()}
    return lambda test: {name: test(view) for name, view in views.items()}


def symbols(plane: Map, places: pd.DataFrame) -> list[dict[str, Any]]:
    """The keywords that the paper's formulas take, at each place."""
    points = plane.sweep(places).points
    return [point["parameters"] | {"x": point["inheritance.x"], "h": point["inheritance.h"]} for point in points]
