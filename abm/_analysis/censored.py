"""The mean time to an event, from replicates of which some ended before it came.

Those are taken to go on meeting it at the steady yearly rate of the last part of the run. That part must be long, and
the rate must be seen to be steady in it, and theory must expect it to stay so. Otherwise there is only a lower bound.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from abm._analysis.evidence import mean_of

MISS = 0.05  # intervals are 95%
FEWEST_EVENTS = 10
_TREND = 2.326  # standard deviations: a steady rate shows more in one run of fifty
_MOST_BIAS = 0.1


class MeanTime(NamedTuple):
    value: float  # NaN for a lower bound
    low: float
    high: float  # infinite for a lower bound
    steady_from: int | None = None  # the year from which a steady rate was assumed, if one was


class Shape(NamedTuple):
    """The times that theory expects. A rate can look steady at its peak, and only theory can warn of that."""

    years: np.ndarray  # from 0 to the end of the run
    happened: np.ndarray  # the chance, by each of those
    mean: float

    @property
    def share_after_the_run(self) -> float:
        """Of the mean."""
        return float(1 - np.trapezoid(1 - self.happened, self.years) / self.mean)

    def bias(self, start: int) -> float:
        """The relative error of assuming a steady rate from this year on, with endless replicates."""
        years = np.union1d(self.years, [start])
        happened = np.interp(years, self.years, self.happened)
        later = years >= start
        at_risk, events = np.trapezoid(1 - happened[later], years[later]), happened[-1] - happened[later][0]
        to_come = (1 - happened[-1]) * at_risk / max(events, 1e-300)
        return float((np.trapezoid(1 - happened, years) + to_come) / self.mean - 1)


def only_a_bound(years: np.ndarray) -> MeanTime:
    """It assumes nothing of the years after those that were followed."""
    return MeanTime(math.nan, _bound(years), math.inf)


def mean_time(years: np.ndarray, happened: np.ndarray, shape: Shape | None) -> MeanTime:
    """`years` holds the year of the event, or else the last that was followed. Only a `shape` can bear a tail."""
    last, bound = int(years.max()), only_a_bound(years)
    if happened.all():
        if shape and shape.share_after_the_run > 2 * _MOST_BIAS:  # it lies in rare, long courses that none took
            return bound
        low, high = (found := mean_of(years)).interval(MISS)
        return MeanTime(found.value, float(np.maximum(low, 0)), high)
    # Those that are left may differ from the rest for good, or may have been ended just because the event was near.
    if shape is None or (years[~happened] < last).any():
        return bound
    for start in _starts(years, happened):
        bias = shape.bias(start)
        if abs(bias) < _MOST_BIAS and abs(_trend(years, happened, start)) < _TREND:
            mean = _with_a_steady_tail(years, happened, start)
            return mean._replace(low=mean.low / (1 + max(bias, 0)), high=mean.high / (1 + min(bias, 0)))
    if (happened & (years > last // 4)).sum() < FEWEST_EVENTS:
        steady = _with_a_steady_tail(years, happened, last // 4)
        # Where events are very rare, the bias is mere rounding error, and theory's mean lies far beyond the bound.
        if steady.low > bound.low and (steady.low < shape.mean or shape.bias(last // 4) < _MOST_BIAS):
            return steady
    return bound


def _starts(years: np.ndarray, happened: np.ndarray) -> list[int]:
    """Of the parts that can bear an estimate: they span half the run, or see half their replicates go."""
    last = years.max()
    by_events = np.quantile(years[happened], [0.25, 0.5, 0.75, 0.875]) if happened.any() else np.zeros(0)
    starts = []
    for start in np.unique(np.r_[last / 16, last / 8, last / 4, last / 2, by_events].astype(int)).tolist():
        events = happened[years > start]
        if events.sum() >= FEWEST_EVENTS and (start <= last / 2 or events.mean() >= 0.5):
            starts.append(start)
    return starts


def _trend(years: np.ndarray, happened: np.ndarray, start: int) -> float:
    """Laplace's test, in standard deviations. At a steady rate, events fall evenly over the total time at risk."""
    lived = np.sort(years[years > start]) - start
    # An event came some time in the year before the census that showed it.
    events = years[happened & (years > start)] - start - 0.5
    ended = np.searchsorted(lived, events)
    at_risk_before = np.r_[0, np.cumsum(lived)][ended] + events * (len(lived) - ended)
    return float((at_risk_before.mean() / lived.sum() - 0.5) * math.sqrt(12 * len(events)))


def _with_a_steady_tail(years: np.ndarray, happened: np.ndarray, start: int) -> MeanTime:
    """The years up to `start`, and an exponential wait for those that get so far. The two errors are independent."""
    later = years > start
    at_risk, events = float((years[later] - start).sum()), int(happened[later].sum())
    shortest = 2 * at_risk / chdtri(2 * events + 2, MISS / 2)
    if events < FEWEST_EVENTS:
        return MeanTime(math.nan, _bound(np.minimum(years, start) + later * shortest), math.inf, start)
    wait, longest = at_risk / events, 2 * at_risk / chdtri(2 * events, 1 - MISS / 2)
    mean = mean_of(np.minimum(years, start) + later * wait)
    low, high = mean.interval(MISS)
    down, up = (
        math.hypot(mean.value - low, later.mean() * (wait - shortest)),
        math.hypot(high - mean.value, later.mean() * (longest - wait)),
    )
    return MeanTime(mean.value, max(mean.value - down, 0), mean.value + up, start)


def _bound(years: np.ndarray) -> float:
    """On the mean of these years. Even if all are alike, a few replicates more might have ended at once."""
    unseen = float(years.mean()) * (MISS / 2) ** (1 / len(years))
    return max(float(np.fmin(mean_of(years).interval(MISS)[0], unseen)), 0.0)
