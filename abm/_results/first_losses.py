"""When each replicate first lost a type, and whether that is what a run is about."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from abm._results.blocks import gathered
from abm._settings.schema import Levels
from abm._store.run import Run

COLUMNS = ["status", "last_year", "resident_allele_lost", "migrant_allele_lost"]
MOST_POINTS = 100  # theory may take seconds for each
_SIZES = {"scale", "equilibrium_size"}


class FirstLosses(NamedTuple):
    """Each array has one entry a replicate. One that died out has lost both types."""

    years: np.ndarray  # of the first loss, or else the last that was followed
    lost: np.ndarray
    wins: np.ndarray  # [type, replicate]: it was still there when the other was lost


def first_losses(outcomes: pd.DataFrame) -> FirstLosses:
    """`outcomes` needs COLUMNS."""
    last, resident, migrant = (outcomes[name].to_numpy(float, na_value=np.inf) for name in COLUMNS[1:])
    first = np.minimum(resident, migrant)
    return FirstLosses(np.minimum(first, last), np.isfinite(first), np.array([migrant < resident, resident < migrant]))


def is_about_coexistence(run: Run) -> bool:
    """Only such a run waits for a simulated prediction. docs/methods.md gives the rule."""
    facts = run.facts
    if len(facts) > MOST_POINTS or "polygenic" in facts.inheritance or set(facts.engine) == {"deterministic"}:
        return False
    if not any(facts.years):
        return False
    if len(facts.names) > 1 and not all(stop.lost == "either" for stop in facts.stop):
        return False  # it asks what the alternatives do
    if any(stop.above != Levels() or stop.below != Levels() for stop in facts.stop) or _has_mutants(run):
        return False  # these ask whether a level is reached, or a mutant establishes
    if all(stop.lost == "either" for stop in facts.stop):
        return True
    if not run.rows("outcomes") or (facts.swept and _SIZES.isdisjoint(facts.swept)):
        return False
    losses = 0
    for batch in gathered(run.batches("outcomes", COLUMNS), 20_000):
        years, lost, _ = first_losses(outcomes := batch.to_pandas())
        losses += int((lost & (years > 0) & (outcomes["status"] != "extinct").to_numpy()).sum())
    return losses > 0 if facts.swept else 2 * losses >= run.rows("outcomes")


def has_years_to_loss(run: Run) -> bool:
    """Whether `abm run` gives them a table and a figure."""
    return bool(run.facts.swept) and bool(run.rows("outcomes")) and is_about_coexistence(run)


def _has_mutants(run: Run) -> bool:
    return bool(run.saved_scenario["start"]["add"]) or any(key.startswith("start.add") for key in run.facts.swept)
