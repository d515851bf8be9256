"""The rows on which type wins, and how soon. They are of the run's own years, so they assume no tail."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace

import numpy as np

from abm._analysis.comparison.replicates import Block
from abm._analysis.evidence import Claim, Estimate, chance_from, clipped, mean_of, normal, widest, without_interval
from abm._analysis.persistence.losses import BySplitting, Losses
from abm._results.first_losses import first_losses
from abm._results.sample import Sample
from abm._terms import STRATEGIES
from abm._theory.missing import Missing

HOW_SOON, WHOLE_RUN = "years to loss within the run", "whole run"


@dataclass(frozen=True)
class Winners:
    """Numbers of replicates, and their years with both types."""

    years: Sample
    lost: int
    never_both: int
    cut_short: int
    residents: int
    migrants: int

    @classmethod
    def of(cls, length: int, block: Block) -> "Winners":
        """`length` is that of the run."""
        (years, lost, wins), failed = first_losses(block.outcomes), block.ends.failed
        counted = (lost, (years == 0) & ~failed, failed | (~lost & (years < length)), *wins)
        return cls(Sample.of(np.where(failed, 0, years)), *(int(each.sum()) for each in counted))

    def __add__(self, other: "Winners") -> "Winners":
        return Winners(*(getattr(self, each.name) + getattr(other, each.name) for each in fields(self)))


def who_wins(found: Winners, years: int, losses: Losses | Missing) -> Iterator[Claim]:
    """`years` is the length of the run."""
    names, replicates = (
        [*(f"{name} type wins" for name in STRATEGIES), *[HOW_SOON] * bool(found.lost)],
        found.years.size,
    )
    estimates = [chance_from(found.residents, replicates), chance_from(found.migrants, replicates)]
    estimates.append(_years_with_both(found.years, years, 0))
    if found.cut_short:
        losses = Missing(
            f"{found.cut_short:,} of {replicates:,} replicates failed or were ended early with both types left"
        )
        estimates = [without_interval(math.nan)] * 3
    claims = [Claim(name, math.nan, each, check=WHOLE_RUN) for name, each in zip(names, estimates, strict=False)]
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


def _years_with_both(years: Sample, most: int, spread: float) -> Estimate:
    """Where a few replicates last far longer than the rest, a sample may miss them all. Theory's spread does not."""
    return clipped(widest(mean_of(years), normal(years.mean, spread / math.sqrt(max(years.size, 1)))), most)
