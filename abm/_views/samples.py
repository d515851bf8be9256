"""Reading no more of a run than a picture can show. Replicates are independent, so the first are a fair sample."""

from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import NamedTuple

import numpy as np
import pandas as pd

from abm._errors import InputError, check_among, counted
from abm._results.endings import as_of_the_last_year, endings_of
from abm._scenario.point import Point
from abm._store.run import Run
from abm._terms import MIGRANT, RESIDENT
from abm._views.names import NUMBERS, QUANTITY_LABELS, quantity_label

MOST_CURVES = 1_000
MOST_YEARS = 1_000
MOST_OUTCOMES = 200_000
FEWEST_FOR_A_BAND = 20
ENDS = ("resident", "partial", "migrant", "extinct", "stopped", "too-large", "failed")


def chosen_point(run: Run, point: int | None) -> int:
    points = len(run.experiment.points)
    if point is None and points == 1:
        return 0
    if not isinstance(point, Integral) or not 0 <= int(point) < points:
        raise InputError(f"point = {point!r}: say which point of the sweep to draw, from 0 to {points - 1}.")
    return int(point)


def check_quantity(quantity: str, points: Sequence[Point], observed: list[str]) -> None:
    check_among("quantity", [quantity], [*QUANTITY_LABELS, *observed])
    kinds = inheritance_kinds(points)
    if (quantity == "allele_frequency" and kinds == {"maternal"}) or (
        quantity in ("breeding_value_mean", "breeding_value_variance") and "polygenic" not in kinds
    ):
        raise InputError(
            f"quantity = {quantity!r}: {' and '.join(sorted(kinds))} inheritance has none. Draw 'migrant_share'."
        )


def columns_of(quantity: str) -> list[str]:
    """The census columns that a picture of this quantity shows."""
    return ["residents", "migrants"] if quantity == "numbers" else [quantity]


def inheritance_kinds(points: Sequence[Point]) -> set[str]:
    return {point.inheritance.kind for point in points}


def has_alleles(points: Sequence[Point]) -> bool:
    return inheritance_kinds(points) == {"one-locus"}


def sample_note(shown: int, run: int) -> str:
    return counted(shown, "replicate") if shown >= run else f"{shown:,} of {run:,} replicates"


def first_outcomes(run: Run, point: int | None = None, most: int | None = None) -> pd.DataFrame:
    """The first replicates of one point or of all, with the columns `end`, which is one of ENDS, and `early`."""
    points = run.experiment.points
    most = most or max(MOST_OUTCOMES // (len(points) if point is None else 1), 10)
    wanted = range(min(most, max(each.replicates for each in points)))
    outcomes = as_of_the_last_year(run.read("outcomes", points=point, replicates=wanted), run.facts, run.observed)
    kind = np.array(run.facts.inheritance)[outcomes["point"]]
    share = np.where(kind == "one-locus", outcomes["allele_frequency"], outcomes["migrant_share"])
    total, status = outcomes["total"].to_numpy(float), outcomes["status"].to_numpy(object)
    ended = endings_of(outcomes, run.facts)
    # The deterministic engine never quite loses a type, so less than half a copy of an allele counts as none.
    gone = (np.array([1 - share, share]) * total < 0.25) | ~(ended.left | (kind == "polygenic"))
    on_loss = np.array([[each.stop.on_losing(lost) for each in points] for lost in (RESIDENT, MIGRANT)])
    ends = {
        "failed": ended.failed,
        "too-large": status == "too-large",
        "extinct": gone.all(axis=0) | (total == 0),
        "stopped": ended.early & ~(on_loss[:, outcomes["point"]] & ~ended.left).any(axis=0),
        "resident": gone[MIGRANT],
        "migrant": gone[RESIDENT],
    }
    return outcomes.assign(end=np.select(list(ends.values()), list(ends), "partial"), early=ended.early)


def of_whole_points(outcomes: pd.DataFrame) -> pd.DataFrame:
    """The points that have a mean of their last year, since none of their replicates ended before it."""
    return outcomes[~outcomes["point"].isin(outcomes["point"][outcomes["early"]])]


def end_shares(outcomes: pd.DataFrame, points: int) -> np.ndarray:
    """[point, end]: the share of replicates that ended in each way."""
    counts = np.array([np.bincount(outcomes["point"][outcomes["end"] == end], minlength=points) for end in ENDS]).T
    return counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)


def outcomes_note(run: Run, outcomes: pd.DataFrame) -> str:
    """How many replicates stand behind each point."""
    shown = outcomes["point"].value_counts()
    if shown.nunique() != 1:
        return f"up to {counted(max(shown, default=0), 'replicate')}"
    return sample_note(shown.iloc[0], max(run.facts.replicates))


def on_the_missing(outcomes: pd.DataFrame) -> str:
    """For a caption."""
    meanings = {
        "extinct": "died out: they count as 0 in numbers, and are left out of shares",
        "failed": "failed: they count as undecided, and leave their point with no mean",
    }
    counts = outcomes["status"].value_counts()
    return "".join(
        f" {counts[end]:,} of {len(outcomes):,} {said}." for end, said in meanings.items() if counts.get(end)
    )


def mean_label(column: str, known: Iterable[int], replicates: int, usual: str) -> str:
    """`known` counts the values in each mean. An extinct replicate has numbers, but no share and no genes."""
    if column in NUMBERS or (fewest := min(known, default=replicates)) == replicates:
        return usual
    whom = "the survivors" if column in QUANTITY_LABELS else "those with a value"
    return f"{quantity_label(column)}: mean of {whom}, as few as {fewest:,}"


class Curves(NamedTuple):
    years: np.ndarray
    values: dict[str, np.ndarray]  # [replicate, year]; NaN after an early end, and for a share of nobody
    all_followed: np.ndarray  # [year]: none failed or has been stopped yet, so that a mean is a fair one
    outcomes: pd.DataFrame

    def known(self, column: str) -> np.ndarray:
        """[year]: how many values go into the mean. Once a replicate has ended early, the rest are no fair sample."""
        return np.isfinite(self.values[column]).sum(axis=0) * self.all_followed

    def mean_and_band(self, column: str) -> np.ndarray:
        """[mean, low or high, year]. The band holds the central 95%."""
        known, figures = self.known(column), np.full((3, len(self.years)), np.nan)
        if (values := self.values[column][:, known > 0]).size:
            figures[:, known > 0] = np.nanmean(values, axis=0), *np.nanquantile(values, [0.025, 0.975], axis=0)
        figures[1:, known < FEWEST_FOR_A_BAND] = np.nan
        return figures

    def mean_label(self, column: str, usual: str) -> str:
        known = self.known(column)
        return mean_label(column, known[known > 0], len(self.outcomes), usual)


def first_curves(run: Run, point: int, season: str) -> Curves:
    chosen = run.experiment.points[point]
    if chosen.record.outcomes_only:
        raise InputError("record.outcomes_only = true: this run kept no yearly census to draw. Run it without.")
    outcomes = first_outcomes(run, point, MOST_CURVES)
    if outcomes.empty:
        raise InputError(f"point = {point}: no replicate has run to its end. See results.outcomes.")
    years = _years_to_show(chosen, int(outcomes["last_year"].fillna(0).max()), season)
    replicates = outcomes["replicate"].to_numpy()
    census = run.read(points=point, replicates=replicates.tolist(), years=years.tolist(), season=season)
    at = np.searchsorted(replicates, census["replicate"]), np.searchsorted(years, census["year"])
    names = [name for name in (*QUANTITY_LABELS, *run.observed) if name in census]
    values = {name: np.full((len(replicates), len(years)), np.nan) for name in names}
    for name, table in values.items():
        table[at] = census[name]
    return Curves(years, values, ~np.isnan(values["total"]).any(axis=0), outcomes)


def _years_to_show(point: Point, last_end: int, season: str) -> np.ndarray:
    """Recorded years, to a little past the end of the longest replicate."""
    every = point.record.every
    last = min(point.years, last_end + last_end // 10 + every)
    stride = -(-last // (every * MOST_YEARS))
    # An odd stride, so that a two-year cycle does not pass for an equilibrium.
    years = np.arange(0, last + 1, every * (stride | 1))
    if season == "winter":
        if not point.years:
            raise InputError("season = 'winter': a run of 0 years has no winter census. Draw 'breeding'.")
        return years[years < point.years]
    return np.union1d(years, [last]) if last == point.years else years
