"""The rows on which type wins, and how soon. They are of the run's own years, so they assume no tail."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from abm._analysis.evidence import Claim, Estimate, chance_of, mean_of, normal, without_interval
from abm._analysis.persistence.losses import BySplitting, Losses
from abm._results.first_losses import FirstLosses
from abm._terms import STRATEGIES
from abm._theory.missing import Missing

HOW_SOON = "years to loss within the run"


def who_wins(found: FirstLosses, years: int, losses: Losses | Missing) -> Iterator[Claim]:
    """`years` is the length of the run."""
    names = [*(f"{name} type wins" for name in STRATEGIES), *[HOW_SOON] * bool(found.lost.any())]
    estimates = [*map(chance_of, found.wins), _years_with_both(found.years, years, 0)]
    if cut_short := int((~found.lost & (found.years < years)).sum()):
        losses = Missing(f"{cut_short:,} of {len(found.lost):,} replicates were ended early with both types left")
        estimates = [without_interval(math.nan)] * 3
    claims = [Claim(name, math.nan, estimate) for name, estimate in zip(names, estimates, strict=False)]
    if isinstance(losses, Missing):
        yield from (replace(claim, obstacle=losses.reason) for claim in claims)
        return
    run = losses.in_a_run_of(years)
    for claim, expected, allowance in zip(claims, run.expected, run.allowance, strict=False):
        if claim.quantity == HOW_SOON:
            claim = replace(claim, estimate=_years_with_both(found.years, years, run.spread))
        yield replace(
            claim, predicted=expected, allowance=allowance, simulated_prediction=isinstance(losses, BySplitting)
        )


def _years_with_both(years: np.ndarray, most: int, spread: float) -> Estimate:
    """Where a few replicates last far longer than the rest, a sample may miss them all. Theory's spread does not."""
    own = mean_of(years)
    expected = normal(own.value, spread / math.sqrt(max(len(years), 1)))

    def interval(miss: float) -> tuple[float, float]:
        ends = np.clip([own.interval(miss), expected.interval(miss)], 0, most)
        return float(ends.min()), float(ends.max())

    return Estimate(own.value, interval)
