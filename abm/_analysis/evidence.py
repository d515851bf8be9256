"""Estimates from replicates, and their verdicts against predictions."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, ndtri

from abm._results.probabilities import exact_interval
from abm._results.sample import Sample

AGREES, DISAGREES, NO_VERDICT = "agrees", "disagrees", "no verdict"
FEWEST_REPLICATES = 10
_POWER = 0.9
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
    check: str = "last census"  # what kind of check it is
    departure: str = ""  # why the estimate is not the deterministic value
    replicates: int | None = None  # how many it uses, if not all

    def would_catch(self, miss: float) -> float:
        """The error, in the quantity's own units, that would be said to disagree nine times in ten."""
        reach = np.abs(
            np.subtract([self.estimate.interval(each) for each in (miss, 2 * (1 - _POWER))], self.estimate.value)
        )
        return float(reach.sum(axis=0).max()) + self.allowance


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


def widest(*estimates: Estimate) -> Estimate:
    """Of the same value. Its interval holds all of theirs."""

    def interval(miss: float) -> tuple[float, float]:
        ends = np.array([each.interval(miss) for each in estimates])
        return float(ends.min()), float(ends.max())

    return Estimate(estimates[0].value, interval)


def clipped(estimate: Estimate, most: float, least: float = 0.0) -> Estimate:
    """Without the impossible part of its interval. The rest holds the truth just as often."""
    return Estimate(estimate.value, lambda miss: tuple(np.clip(estimate.interval(miss), least, most).tolist()))


def mean_of(values: np.ndarray | Sample) -> Estimate:
    sample = values if isinstance(values, Sample) else Sample.of(values)
    return Estimate(sample.mean, sample.interval_of_the_mean)


def sd_of(values: np.ndarray | Sample) -> Estimate:
    """The chi-squared interval, with fewer degrees of freedom where the tails are heavier than normal."""
    sample = values if isinstance(values, Sample) else Sample.of(values)
    if sample.size < 2:
        return without_interval(math.nan)
    sd, freedom = sample.sd, 2 * (sample.size - 1) / (max(sample.standard_moment(4), 3) - 1)

    return Estimate(sd, lambda miss: tuple(sd * np.sqrt(freedom / chdtri(freedom, [miss / 2, 1 - miss / 2]))))


def chance_of(happened: np.ndarray) -> Estimate:
    return chance_from(int(happened.sum()), len(happened))


def chance_from(count: int, trials: int) -> Estimate:
    if not trials:
        return without_interval(math.nan)
    return Estimate(count / trials, lambda miss: tuple(np.array(exact_interval(count, trials, 1 - miss)).tolist()))


def chance_unless_unknown(happened: np.ndarray, unknown: int) -> Estimate:
    """No figure if the fate of some is unknown. The interval holds whatever that fate was."""
    count, trials = int(happened.sum()), len(happened)
    least, most = chance_from(count, trials), chance_from(count + unknown, trials)
    return widest(least, most)._replace(value=math.nan) if unknown else least


def ratio_of(later: np.ndarray, earlier: np.ndarray) -> Estimate:
    """The ratio of two means over the same replicates, by the delta method."""
    ratio = later.mean() / earlier.mean()
    return mean_of(ratio + (later - ratio * earlier) / earlier.mean())


def without_interval(value: float) -> Estimate:
    return Estimate(value, lambda miss: (math.nan, math.nan))
