"""The plane of site quality and competition that figures 2 and 3 of Griswold, Taylor and Norris (2010) share.

The paper gives no formula for its competition axis. Ours is the migrants' density slope over the residents' in the
shared season. In the other season the slopes are equal, and the migrants' site differs only in quality.
"""

from typing import Any

import pandas as pd

import abm
from experiments.common import Experiment
from experiments.maps import Axis, Map

COMPETITION = Axis(
    "Migrants' handicap in the shared season\n(their density slope over the residents')", 0.25, 10, 6, True
)
QUALITY = {
    "breeding": "Quality of the winter site, $d_M/d_R$",
    "non-breeding": "Quality of the breeding site, $b_M/b_R$",
}
SHARING = tuple(QUALITY)

# Table 1 of the paper. The scenario's defaults are its high-fecundity life history.
LOW_FECUNDITY = {"parameters.b_R": 0.5, "parameters.b_R_prime": 2.63e-6, "parameters.d_R": 0.95}


def migrant_rates(scenario: abm.Scenario, quality: float, competition: float) -> dict[str, Any]:
    b, b_prime, d, d_prime = (scenario[f"parameters.{name}"] for name in ("b_R", "b_R_prime", "d_R", "d_R_prime"))
    if scenario["parameters.shared"] == "breeding":
        rates = {"b_M": b, "b_M_prime": competition * b_prime, "d_M": min(quality * d, 1.0), "d_M_prime": d_prime}
    else:
        rates = {"b_M": quality * b, "b_M_prime": b_prime, "d_M": d, "d_M_prime": competition * d_prime}
    return {f"parameters.{name}": value for name, value in rates.items()}


def plane(experiment: Experiment, scenario: abm.Scenario, *, best: float | None = None, **options: Any) -> Map:
    """Unless `best` is given, the quality axis ends where a migrant's winter survival would pass 1."""
    quality = Axis(QUALITY[scenario["parameters.shared"]], 0.7, best or 1 / scenario["parameters.d_R"], dots=6)
    return Map(experiment, scenario, quality, COMPETITION, lambda x, y: migrant_rates(scenario, x, y), **options)


def symbols(plane: Map, places: pd.DataFrame) -> list[dict[str, Any]]:
    """The keywords that the paper's formulas take, at each place."""
    points = plane.sweep(places).points
    return [point["parameters"] | {"x": point["inheritance.x"], "h": point["inheritance.h"]} for point in points]
