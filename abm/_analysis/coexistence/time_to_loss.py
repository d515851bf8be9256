"""The years until a type is lost, at each point of a run and beside theory. They need only the outcomes."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from abm._analysis.censored import FEWEST_EVENTS, mean_time
from abm._analysis.persistence.losses import Forecast, Losses, losses_of
from abm._results.first_losses import COLUMNS, first_losses
from abm._store.run import Run
from abm._theory.durations import no_loss_to_time
from abm._theory.finding import Finding
from abm._theory.missing import Missing

AT_THE_CENTRE = "Theory is for the central values, while each replicate drew its own, so the two need not agree."


class Measured(NamedTuple):
    simulated: float  # NaN where there is only a lower bound
    low: float
    high: float
    note: str


def measured_years_to_loss(finding: Finding, outcomes: pd.DataFrame, losses: Losses | Missing) -> Measured:
    """`outcomes` holds the replicates of one point, and none that failed."""
    point, (years, lost, _) = finding.point, first_losses(outcomes)
    obstacle = "the deterministic engine has no drift" if point.engine == "deterministic" else ""
    if finding.analysis.is_polygenic or not (point.extended_by or all(finding.types_at_start)):
        obstacle = no_loss_to_time(finding)
    elif point.extended_by and not years.all():  # the model makes a start of its own
        obstacle = "a type is missing from the start"
    if obstacle or outcomes.empty:
        note = f"There is no time to loss: {obstacle or 'no replicate has run to its end'}."
        return Measured(math.nan, math.nan, math.nan, note)
    # Replicates with values of their own are lost at rates of their own, so no one shape describes them.
    shape = None if isinstance(losses, Missing) or point.uncertain else losses.shape(point.years)
    found = mean_time(years, lost, shape)
    if lost.all():
        note = (
            "The time to loss is only a lower bound, since theory expects a rare replicate to outlast the run by far."
        )
        return Measured(*found[:3], note * math.isnan(found.value))
    kept = f"{(~lost).sum():,} of {len(lost):,} replicates kept both types"
    if not math.isnan(found.value):
        note = f"The time to loss assumes that the steady rate of loss seen from year {found.steady_from:,} goes on."
    elif found.steady_from is not None:
        note = "The time to loss is a lower bound. It assumes a steady rate of loss, as theory expects here."
    else:
        why = "the run is too short for the rate of loss to have become steady"
        if (years[~lost] < point.years).any():
            why = "some were ended before the last year"
        elif lost.sum() < FEWEST_EVENTS:
            why = f"there were fewer than {FEWEST_EVENTS} losses"
        elif shape is None:
            why = "no prediction says whether the rate of loss would stay as it is"
        note = f"The time to loss is only a lower bound, since {why}."
    return Measured(*found[:3], f"{kept}. {note}")


def years_to_loss_table(run: Run, quick: bool = False, progress: bool = False) -> pd.DataFrame:
    """One row a point. docs/reference/tables.md describes the columns."""
    forecasts, rows = [Forecast(Finding(point)) for point in run.experiment.points], []
    for point, (forecast, losses) in enumerate(zip(forecasts, losses_of(forecasts, quick, progress), strict=True)):
        outcomes = run.read("outcomes", points=point, columns=COLUMNS).query("status != 'failed'")
        *figures, note = measured_years_to_loss(forecast.finding, outcomes, losses)
        if isinstance(losses, Missing):
            expected: list[float | str] = [math.nan, math.nan, ""]
            note = note if losses.reason in note else f"{note} No time is predicted: {losses.reason}.".strip()
        else:
            error = losses.error if np.isfinite(losses.years_to_loss) else math.nan
            expected = [losses.years_to_loss, error, losses.method]
            note = f"{note} {AT_THE_CENTRE}".strip() if forecast.finding.point.uncertain else note
        rows.append([point, len(outcomes), int(first_losses(outcomes).lost.sum()), *figures, *expected, note])
    columns = ["point", "replicates", "lost", "simulated", "low", "high", "predicted", "predicted_se", "method", "note"]
    return run.facts.label(pd.DataFrame(rows, columns=columns))
