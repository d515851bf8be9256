"""What is known of a replicate from how it ended. Every mean, chance and picture of outcomes goes by these rules."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from abm._lifecycle.census import QUANTITIES
from abm._settings.schema import Stop
from abm._store.facts import PointFacts
from abm._terms import MIGRANT, RESIDENT, STRATEGIES

COLUMNS = ["point", "status", "last_year", "resident_allele_lost", "migrant_allele_lost", *QUANTITIES]


@dataclass(frozen=True)
class Endings:
    """Each array has one entry a replicate."""

    failed: np.ndarray
    extinct: np.ndarray
    early: np.ndarray  # a rule, a limit or a failure ended it before its last year, so its last census is not known
    left: np.ndarray  # [type, replicate]: the type was there when it ended, or may have been if it failed
    won: np.ndarray  # [type, replicate]: it was stopped because the other type was lost, or this one got far enough

    @property
    def followed(self) -> np.ndarray:
        """The last census is known. That of an extinct replicate is empty."""
        return ~self.early

    def undecided(self, heritable_type: int | np.ndarray) -> np.ndarray:
        """A stop settles the fate of a type that is gone, and of one that met the goal set for it, and no more."""
        rows = np.arange(len(self.early))
        return self.early & self.left[heritable_type, rows] & ~self.won[heritable_type, rows]


def endings_of(outcomes: pd.DataFrame, points: PointFacts) -> Endings:
    """`outcomes` needs COLUMNS."""
    numbers, at = np.unique(outcomes["point"].to_numpy(), return_inverse=True)
    status, rules = outcomes["status"].to_numpy(object), [points.stop[number] for number in numbers]

    def of_points(values: list[Any]) -> np.ndarray:
        return np.array([values[number] for number in numbers])[at]

    census = {name: outcomes[name].to_numpy(float, na_value=np.nan) for name in QUANTITIES}
    # A model may fail just where the population is small, so those that did not fail are no fair sample.
    failed = status == "failed"
    is_short = outcomes["last_year"].to_numpy(float, na_value=np.nan) < of_points(points.years)
    early = failed | (np.isin(status, ["stopped", "too-large"]) & is_short)
    maternal = of_points(points.inheritance) == "maternal"
    frequency = np.where(maternal, census["migrant_share"], census["allele_frequency"])  # NaN where nobody is left
    left, won = np.array([frequency < 1, frequency > 0]) | failed, np.zeros((2, len(at)), bool)
    for each, name in enumerate(STRATEGIES):
        for_good = np.array([name in points.lost_for_good[number] for number in numbers], bool)[at]
        left[each] &= ~(for_good & outcomes[f"{name}_allele_lost"].notna().to_numpy())
    for each in (RESIDENT, MIGRANT):
        won[each] = (status == "stopped") & left[each] & _in_favour(each, rules, at, census, left[1 - each])
    return Endings(failed, status == "extinct", early, left, won)


def as_of_the_last_year(outcomes: pd.DataFrame, points: PointFacts, observed: list[str]) -> pd.DataFrame:
    """Without what a user's model observed in replicates that ended sooner. Nobody knows what it would be later."""
    sooner = outcomes["last_year"].to_numpy(float, na_value=np.nan) < np.array(points.years)[outcomes["point"]]
    if points.observes_the_extinct:  # their model went on to the last year
        sooner &= (outcomes["status"] != "extinct").to_numpy()
    return outcomes.assign(**{name: outcomes[name].mask(sooner) for name in observed})


def _in_favour(
    heritable_type: int, rules: list[Stop], at: np.ndarray, census: dict[str, np.ndarray], rival: np.ndarray
) -> np.ndarray:
    """`at` holds each replicate's place among the `rules`."""

    def meets(side: str, quantity: str) -> np.ndarray:
        level = np.array([getattr(getattr(rule, side), quantity) for rule in rules], float)[at]
        return census[quantity] >= level if side == "above" else census[quantity] <= level

    on_loss = np.array([rule.on_losing(1 - heritable_type) for rule in rules], bool)[at]
    side = "above" if heritable_type == MIGRANT else "below"
    far_enough = meets("above", f"{STRATEGIES[heritable_type]}s") | meets(side, "migrant_share")
    return ((on_loss & ~rival) | far_enough | meets(side, "allele_frequency")) & ~meets("below", "total")
