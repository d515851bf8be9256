"""The years until a type is lost, at each point of a run and beside theory. They need only the outcomes."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from abm._analysis.censored import FEWEST_EVENTS, MISS, MeanTime, Shape, mean_time, only_a_bound
from abm._analysis.evidence import clipped, mean_of
from abm._analysis.persistence.losses import Forecast, Losses, losses_of
from abm._results.first_losses import COLUMNS, first_losses
from abm._scenario.point import Point
from abm._store.run import Run
from abm._theory.durations import FOR_EVER, no_loss_to_time
from abm._theory.finding import Finding
from abm._theory.missing import Missing

Figures = tuple[float, float, float]  # a mean with its interval. A lower bound has no mean, and an infinite high end.
_NONE = (math.nan, math.nan, math.nan)
_COLUMNS = [
    *("point", "replicates", "lost", "simulated", "low", "high", "within_run", "within_run_low", "within_run_high"),
    *("predicted", "predicted_se", "predicted_over", "method", "note"),
]


class Measured(NamedTuple):
    to_loss: Figures
    within_run: Figures  # a replicate that keeps both types counts the length of the run
    note: str


def measured_years_to_loss(finding: Finding, outcomes: pd.DataFrame, losses: Losses | Missing) -> Measured:
    """`outcomes` holds the replicates of one point."""
    point, (years, lost, _) = finding.point, first_losses(outcomes)
    failed = (outcomes["status"] == "failed").to_numpy()
    obstacle = "the deterministic engine has no drift" if point.engine == "deterministic" else ""
    if outcomes.empty:
        obstacle = "no replicate has been run"
    elif finding.analysis.is_polygenic or not (point.extended_by or all(finding.types_at_start)):
        obstacle = no_loss_to_time(finding)
    elif point.extended_by and not years[~failed].all():  # the model makes a start of its own
        obstacle = "a type is missing from the start"
    if obstacle:
        return Measured(_NONE, _NONE, f"There is no time to loss: {obstacle}.")
    years = np.where(failed, 0, years)
    shape = None if isinstance(losses, Missing) else losses.shape(point.years)
    # A rare draw may last so much longer than the others that there is no finite mean, even if all of these were lost.
    found = only_a_bound(years) if point.uncertain else mean_time(years, lost, shape)
    kept, is_cut_short = int((~lost & ~failed).sum()), (years[~lost] < point.years).any()
    notes = [f"{kept:,} of {len(lost):,} replicates kept both types."] if kept else []
    notes.append(_on_the_mean(found, point, years, lost, shape))
    return Measured(found[:3], _NONE if is_cut_short else _within_the_run(years, point.years), " ".join(notes).strip())


def _within_the_run(years: np.ndarray, length: int) -> Figures:
    """The low end is that of a bound, which allows for losses even where no replicate had one."""
    mean, (_, high) = float(years.mean()), clipped(mean_of(years), length).interval(MISS)
    return mean, math.nan if math.isnan(high) else only_a_bound(years).low, high


def _on_the_mean(found: MeanTime, point: Point, years: np.ndarray, lost: np.ndarray, shape: Shape | None) -> str:
    if found.steady_from is not None and math.isnan(found.value):
        return "The time to loss is a lower bound, from the rate of loss in the later years. Theory bears that out."
    if found.steady_from is not None:
        return f"The time to loss assumes that the steady rate of loss seen from year {found.steady_from:,} goes on."
    if not math.isnan(found.value):
        return ""
    why = "the run is too short for the rate of loss to have become steady"
    if point.uncertain:
        why = "replicates that draw lucky values may last far longer than any run"
    elif lost.all():
        why = "theory expects a rare replicate to outlast the run by far"
    elif (years[~lost] < point.years).any():
        why = "some replicates failed or were ended before the last year"
    elif lost.sum() < FEWEST_EVENTS:
        why = f"there were fewer than {FEWEST_EVENTS} losses"
    elif shape is None:
        why = "no prediction says whether the rate of loss would stay as it is"
    return f"The time to loss is only a lower bound, since {why}."


def years_to_loss_table(run: Run, quick: bool = False, progress: bool = False) -> pd.DataFrame:
    """One row a point. docs/reference/tables.md describes the columns."""
    forecasts, rows = [Forecast.for_a_run(Finding(point)) for point in run.experiment.points], []
    for point, (forecast, losses) in enumerate(zip(forecasts, losses_of(forecasts, quick, progress), strict=True)):
        outcomes = run.read("outcomes", points=point, columns=COLUMNS)
        to_loss, within_run, note = measured_years_to_loss(forecast.finding, outcomes, losses)
        if isinstance(losses, Missing):
            expected = (*_NONE, "")
            note = note if losses.reason in note else f"{note} No time is predicted: {losses.reason}.".strip()
        elif losses.years_to_loss == math.inf:
            expected = (math.nan, math.nan, FOR_EVER, losses.method)
            note = f"{note} The predicted time is over a billion years.".strip()
        else:
            expected = (losses.years_to_loss, losses.error, math.nan, losses.method)
        lost = int(first_losses(outcomes).lost.sum())
        rows.append([point, len(outcomes), lost, *to_loss, *within_run, *expected, note])
    return run.facts.label(pd.DataFrame(rows, columns=_COLUMNS))
