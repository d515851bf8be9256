"""The chance, by year, of having fallen below a level."""

import math
from collections.abc import Iterator
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from abm._errors import ResultsError, suggest
from abm._lifecycle.census import QUANTITIES, SHARES, is_below
from abm._results.blocks import gathered
from abm._results.probabilities import check_confidence, exact_interval, replicates_run
from abm._store.facts import fell_below
from abm._store.run import MAX_ROWS_IN_MEMORY, Run
from abm._terms import ALTERNATIVE, BASELINE

_ROWS = 200_000  # read at once


class _Falls(NamedTuple):
    """Each array has one entry a replicate, of those that did not fail."""

    point: np.ndarray
    year: np.ndarray  # the first below the level; infinite if there was none
    seen_until: np.ndarray


def few_at_a_time(run: Run, points: list[int]) -> Iterator[list[int]]:
    """Those whose risk in every year is a small table."""
    size = max(5 * _ROWS // (max(run.facts.years) + 1), 1)
    return (points[first : first + size] for first in range(0, len(points), size))


def risk(run: Run, quantity: str, below: float | None, confidence: float, points: list[int] | None) -> pd.DataFrame:
    """As `Results.risk`."""
    check_confidence(confidence)
    facts, chosen = run.facts, list(range(len(run.facts))) if points is None else sorted(set(points))
    levels = _levels(run, quantity, below, chosen)
    lengths = np.array([facts.years[point] + 1 for point in chosen], int)
    if lengths.sum() > MAX_ROWS_IN_MEMORY:
        raise ResultsError(f"The risk has more than {MAX_ROWS_IN_MEMORY:,} rows. Ask for fewer, as with points=0.")
    # Each point has a stretch of its own in the counts, with one more place for what never happened.
    first, last = np.zeros(len(facts), int), np.array(facts.years)
    first[chosen] = np.cumsum(lengths + 1) - lengths - 1
    fallen, unseen, ran = *np.zeros((2, (lengths + 1).sum()), np.int64), replicates_run(run, chosen)
    # A replicate that failed left no census, so it is undecided from the start. The loop takes off all the others.
    unseen[first[chosen]] = ran[chosen]
    for point, year, seen_until in _falls(run, quantity, levels):
        never = np.isinf(year)
        np.add.at(unseen, first[point], -1)
        np.add.at(fallen, (first[point] + year)[~never].astype(int), 1)
        np.add.at(unseen, (first[point] + np.minimum(seen_until, last[point]) + 1)[never].astype(int), 1)

    point = np.repeat(np.array(chosen, int), lengths)
    year = np.arange(len(point)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    point, year = point[ran[point] > 0], year[ran[point] > 0]
    sums = (np.r_[0, np.cumsum(each)] for each in (fallen, unseen))
    count, undecided = (each[first[point] + year + 1] - each[first[point]] for each in sums)
    low, high = _interval(count, undecided, ran[point], confidence)
    is_one_course = (np.array(facts.engine) == "deterministic") & (np.array(facts.replicates) == 1)
    table = pd.DataFrame(
        {
            "point": point,
            "year": year,
            "quantity": quantity,
            "below": np.array([levels.get(each, math.nan) for each in range(len(facts))])[point],
            "probability": np.where(undecided, np.nan, count / ran[point]),
            "low": np.where(is_one_course[point], np.nan, low),
            "high": np.where(is_one_course[point], np.nan, high),
            "count": count,
            "replicates": ran[point],
            "undecided": undecided,
        }
    )
    if ALTERNATIVE not in facts.swept:
        table.insert(1, ALTERNATIVE, BASELINE)
    return facts.label(table)


def _interval(count: np.ndarray, undecided: np.ndarray, ran: np.ndarray, confidence: float) -> tuple[Any, Any]:
    """It holds whatever the undecided would have gone on to do. Most years repeat the one before."""
    is_new = np.r_[True, (np.diff([count, undecided, ran]) != 0).any(axis=0)][: len(count)]
    count, undecided, ran, at = count[is_new], undecided[is_new], ran[is_new], np.cumsum(is_new) - 1
    return exact_interval(count, ran, confidence)[0][at], exact_interval(count + undecided, ran, confidence)[1][at]


def _levels(run: Run, quantity: str, below: float | None, points: list[int]) -> dict[int, float]:
    """By point."""
    if quantity not in (known := [*QUANTITIES, *run.observed]):
        raise ResultsError(f"quantity = {quantity!r}: {suggest(quantity, known)}")
    if quantity == "allele_frequency" and any(run.facts.inheritance[point] == "maternal" for point in points):
        raise ResultsError("quantity = 'allele_frequency': maternal inheritance has no alleles. Use 'migrant_share'.")
    if below is None:
        if not all(quantity in run.facts.risk[point] for point in points):
            raise ResultsError(f"below: the scenario's [risk] has no level for {quantity}. Give one, as in below=20.")
        return {point: run.facts.risk[point][quantity] for point in points}
    level = float(below) if isinstance(below, Real) and not isinstance(below, bool) else math.nan
    if quantity in SHARES and not 0 < level <= 1:
        raise ResultsError(f"below = {below!r}: give a share above 0 and at most 1, such as 0.05.")
    if not math.isfinite(level) or (quantity in QUANTITIES and level <= 0):
        raise ResultsError(f"below = {below!r}: give a number that {quantity} can fall below. For none left, give 1.")
    return dict.fromkeys(points, level)


def _falls(run: Run, quantity: str, levels: dict[int, float]) -> Iterator[_Falls]:
    facts, named, counted, at_the_end = run.facts, [], [], []
    for point, level in levels.items():
        if facts.risk[point].get(quantity) == level:
            named.append(point)
        elif facts.every[point] == 1 or not facts.years[point]:
            counted.append(point)
        elif quantity == "total" and level <= 1 and facts.engine[point] != "deterministic" and not run.model:
            at_the_end.append(point)  # which is to die out
        else:
            raise _not_recorded(run, point, quantity, level)
    for points, column in ((named, fell_below(quantity)), (at_the_end, "last_year")):
        columns = list(dict.fromkeys(["point", "status", "last_year", column]))
        for batch in gathered(run.batches("outcomes", columns, {"point": points}), _ROWS):
            ends = batch.to_pandas().query("status != 'failed'")
            year = ends[column].where(ends["status"] == "extinct") if points is at_the_end else ends[column]
            yield _Falls(ends["point"].to_numpy(), year.to_numpy(float, na_value=np.inf), ends["last_year"].to_numpy())
    if counted:
        yield from _in_the_census(run, quantity, levels[counted[0]], counted)


def _not_recorded(run: Run, point: int, quantity: str, level: float) -> ResultsError:
    every, named = run.facts.every[point], run.facts.risk[point].get(quantity)
    kept = f"every {every:,} years (record.every)" if every else "only at the end (record.outcomes_only)"
    remedy = f"{quantity} = {level:g} under [risk], or with " * (quantity in QUANTITIES)
    return ResultsError(
        f"below = {level:g}: the census was kept {kept}, so a dip in another year would be missed. Run again with "
        f"{remedy}every year recorded." + (f" This run can answer below = {named:g}." if named else "")
    )


def _in_the_census(run: Run, quantity: str, level: float, points: list[int]) -> Iterator[_Falls]:
    columns = list(dict.fromkeys(["point", "replicate", "year", "season", "total", quantity]))
    for census in _whole_replicates(run.batches("census", columns, {"point": points, "season": ["breeding"]})):
        starts = _first_rows(census)
        year, total, value = (census[name].to_numpy().astype(float) for name in ("year", "total", quantity))
        if quantity in QUANTITIES:
            fell, seen = is_below(value, total, level), year
        else:  # nobody knows what a user's model would have observed after the end
            fell, seen = value < level, np.where(np.isnan(value), -1, year)
        yield _Falls(
            census["point"].to_numpy()[starts],
            np.minimum.reduceat(np.where(fell, year, np.inf), starts),
            np.maximum.reduceat(seen, starts),
        )


def _whole_replicates(batches: Iterator[pa.Table]) -> Iterator[pa.Table]:
    """A file is read in pieces, which may cut a replicate in two."""
    held = None
    for batch in filter(len, gathered(batches, _ROWS)):
        rows = batch if held is None else pa.concat_tables([held, batch])
        if last := int(_first_rows(rows)[-1]):
            yield rows.slice(0, last)
        held = rows.slice(last)
    if held is not None:
        yield held


def _first_rows(census: pa.Table) -> np.ndarray:
    """Of each replicate."""
    who = np.array([census[name].to_numpy() for name in ("point", "replicate")])
    return np.flatnonzero(np.r_[True, np.diff(who).any(axis=0)])
