"""Estimates from replicates, and their verdicts against predictions."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, ndtri, stdtrit

from abm._results.probabilities import exact_interval

AGREES, DISAGREES, NO_VERDICT = "agrees", "disagrees", "no verdict"
_WITHIN_ALLOWANCE = "the gap is within the theory's own error at this population size"


class Estimate(NamedTuple):
    value: float
    interval: Callable[[float], tuple[float, float]]  # takes the chance that it may miss the truth


@dataclass(frozen=True)
class Claim:
    """What theory says of one quantity, and what the replicates say."""

    quantity: str
    predicted: float
    estimate: Estimate
    allowance: float = 0.0  # how wrong the prediction may be, where it is an approximation
    obstacle: str = ""  # why it cannot be judged at all
    deterministic: float = math.nan
    simulated_prediction: bool = False  # it then shares the engine's draws and rules


class Verdict(NamedTuple):
    low: float
    high: float
    verdict: str
    reason: str


def judge(claims: Sequence[Claim], false_alarm_rate: float) -> list[Verdict]:
    """If every claim is true, the chance that any is said to disagree is at most `false_alarm_rate`."""
    miss = chance_to_miss(claims, false_alarm_rate)
    return [_verdict(claim, *claim.estimate.interval(miss)) for claim in claims]


def chance_to_miss(claims: Sequence[Claim], false_alarm_rate: float) -> float:
    """Bonferroni's rule, which holds however the quantities are correlated."""
    return false_alarm_rate / max(sum(not claim.obstacle for claim in claims), 1)


def _verdict(claim: Claim, low: float, high: float) -> Verdict:
    if claim.obstacle:
        return Verdict(low, high, NO_VERDICT, claim.obstacle)
    if np.isnan([claim.predicted, low, high]).any():
        lacking = "theory gives no figure" if math.isnan(claim.predicted) else "too few replicates have a value"
        return Verdict(low, high, NO_VERDICT, lacking)
    rounding = 1e-9 * max(abs(claim.predicted), 1)
    if low - rounding <= claim.predicted <= high + rounding:
        return Verdict(low, high, AGREES, "")
    if low - claim.allowance <= claim.predicted <= high + claim.allowance:
        return Verdict(low, high, NO_VERDICT, _WITHIN_ALLOWANCE)
    return Verdict(low, high, DISAGREES, "")


def within(value: float, tolerance: float) -> Estimate:
    """A figure with no sampling error."""
    return Estimate(value, lambda miss: (value - tolerance, value + tolerance))


def normal(value: float, standard_error: float) -> Estimate:
    return Estimate(
        value, lambda miss: (value + ndtri(miss / 2) * standard_error, value - ndtri(miss / 2) * standard_error)
    )


def mean_of(values: np.ndarray) -> Estimate:
    """Student's interval, lengthened on the side of the skew by the first term of Edgeworth's series."""
    values = values[~np.isnan(values)]
    if len(values) < 2:
        return without_interval(float(values[0]) if len(values) else math.nan)
    n, mean, sd = len(values), float(values.mean()), float(values.std(ddof=1))
    skew = _moment(values, 3)

    def interval(miss: float) -> tuple[float, float]:
        lean = skew * (2 * ndtri(miss / 2) ** 2 + 1) / (6 * math.sqrt(n))
        reach, error = -stdtrit(n - 1, miss / 2), sd / math.sqrt(n)
        return mean - (reach - min(lean, 0)) * error, mean + (reach + max(lean, 0)) * error

    return Estimate(mean, interval)


def sd_of(values: np.ndarray) -> Estimate:
    """The chi-squared interval, with fewer degrees of freedom where the tails are heavier than normal."""
    values = values[~np.isnan(values)]
    if len(values) < 2:
        return without_interval(math.nan)
    sd, freedom = float(values.std(ddof=1)), 2 * (len(values) - 1) / (max(_moment(values, 4), 3) - 1)

    return Estimate(sd, lambda miss: tuple(sd * np.sqrt(freedom / chdtri(freedom, [miss / 2, 1 - miss / 2]))))


def chance_of(happened: np.ndarray) -> Estimate:
    count, trials = int(happened.sum()), len(happened)
    if not trials:
        return without_interval(math.nan)
    return Estimate(count / trials, lambda miss: tuple(np.array(exact_interval(count, trials, 1 - miss)).tolist()))


def ratio_of(later: np.ndarray, earlier: np.ndarray) -> Estimate:
    """The ratio of two means over the same replicates, by the delta method."""
    ratio = later.mean() / earlier.mean()
    return mean_of(ratio + (later - ratio * earlier) / earlier.mean())


def _moment(values: np.ndarray, order: int) -> float:
    sd = values.std()
    return float((((values - values.mean()) / sd) ** order).mean()) if sd > 1e-12 * np.abs(values).max() else 0.0


def without_interval(value: float) -> Estimate:
    return Estimate(value, lambda miss: (math.nan, math.nan))
