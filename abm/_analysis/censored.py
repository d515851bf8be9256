"""The mean time to an event, from replicates of which some ended before it came.

Those are taken to go on meeting it at the steady yearly rate of the last part of the run. That part must be long, and
the rate must be seen to be steady in it. Otherwise there is only a lower bound, which assumes nothing.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from abm._analysis.evidence import mean_of

MISS = 0.05  # intervals are 95%
FEWEST_EVENTS = 10
_STRICT, _LENIENT = 1.645, 2.576  # the trend that rejects a steady rate: at the 10% level, and at the 1%


class MeanTime(NamedTuple):
    value: float  # NaN for a lower bound
    low: float
    high: float  # infinite for a lower bound
    steady_from: int | None = None  # the year from which a steady rate was assumed, if one was


def mean_time(years: np.ndarray, happened: np.ndarray, earliest: int = 0, known_steady: bool = False) -> MeanTime:
    """`years` holds the year of the event, or else the last that was followed.

    The rate cannot be steady before `earliest`. With `known_steady`, theory says that it is after a quarter of the run.
    """
    if happened.all():
        found = mean_of(years)
        low, high = found.interval(MISS)
        return MeanTime(found.value, float(np.maximum(low, 0)), high)
    last = int(years.max())
    if (years[~happened] == last).all():  # or those that ended early may have been about to meet it
        for start in _starts(years, happened, earliest):
            if abs(_trend(years, happened, start)) < (_LENIENT if known_steady else _STRICT):
                return _with_a_steady_tail(years, happened, start)
        if known_steady and (happened & (years > last // 4)).sum() < FEWEST_EVENTS:
            low = _with_a_steady_tail(years, happened, last // 4).low
            if low > _bound(years):
                return MeanTime(math.nan, low, math.inf, last // 4)
    return MeanTime(math.nan, _bound(years), math.inf)


def _starts(years: np.ndarray, happened: np.ndarray, earliest: int) -> list[int]:
    """Of the parts that can bear an estimate: they span most of the run, or see half their replicates go."""
    last = years.max()
    by_events = np.quantile(years[happened], [0.25, 0.5, 0.75, 0.875]) if happened.any() else np.zeros(0)
    starts = []
    for start in np.unique(np.r_[last / 16, last / 8, last / 4, by_events].clip(earliest).astype(int)).tolist():
        events = happened[years > start]
        if events.sum() >= FEWEST_EVENTS and (start <= last / 4 or events.mean() >= 0.5):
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
