"""What became of the replicates of each point. It needs only the outcomes, a block at a time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, fields
from enum import IntEnum
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from abm._results.blocks import gathered
from abm._results.endings import COLUMNS, as_of_the_last_year, endings_of
from abm._results.first_losses import first_losses
from abm._results.probabilities import exact_interval
from abm._results.sample import Sample
from abm._store.run import Run
from abm._terms import STRATEGIES
from abm._views.digits import Estimate

MISS = 0.05  # intervals are 95%
_ROWS = 100_000


class Fate(IntEnum):
    """Each replicate has just one. The first three go by the strategies at the last census, whatever the genes."""

    BOTH = 0
    ONLY_RESIDENTS = 1
    ONLY_MIGRANTS = 2
    DIED_OUT = 3
    STOPPED_WITHOUT_RESIDENT_TYPE = 4
    STOPPED_WITHOUT_MIGRANT_TYPE = 5
    STOPPED_AT_A_LEVEL = 6
    TOO_LARGE = 7
    FAILED = 8


@dataclass(frozen=True)
class Fates:
    """Of one point. The arrays count replicates, and all but the first go by heritable type. Two can be added."""

    counts: np.ndarray  # [fate]
    never_had: np.ndarray  # the start lacked it
    only_the_strategy: np.ndarray  # at the last census it was gone, though its strategy was there
    only_the_type: np.ndarray  # the other way round
    lasted: np.ndarray  # it was there when the replicate ended
    undecided: np.ndarray  # as in `Endings`
    outlasted: np.ndarray  # it was there when the other was first lost
    kept_both: int  # they lost no type
    totals: Sample
    shares: Sample
    last_years: Sample
    observed: np.ndarray  # a `Sample` for each column of a user's own model

    def __add__(self, other: "Fates") -> "Fates":
        return Fates(*(getattr(self, each.name) + getattr(other, each.name) for each in fields(self)))

    def __getitem__(self, fate: Fate) -> int:
        return int(self.counts[fate])

    @property
    def ran(self) -> int:
        return int(self.counts.sum())

    @property
    def alive(self) -> int:
        """At the last census."""
        return int(self.counts[: Fate.DIED_OUT].sum())

    @property
    def early(self) -> int:
        """With those that failed."""
        return self.ran - self.alive - self[Fate.DIED_OUT]

    @property
    def met(self) -> list[Fate]:
        """The commonest first."""
        return sorted((fate for fate in Fate if self[fate]), key=lambda fate: -self[fate])

    @property
    def total(self) -> Estimate:
        """The mean at the last census. Where some ended early, the others are no fair sample."""
        return Estimate(math.nan) if self.early else mean(self.totals)

    @property
    def share(self) -> Estimate:
        return Estimate(math.nan) if self.early or not self.alive else mean(self.shares, 1, is_share=True)

    @property
    def observations(self) -> list[Estimate]:
        means = [Estimate(each.mean, *each.interval_of_the_mean(MISS)) for each in self.observed]
        return [Estimate(math.nan)] * len(means) if self.early else means

    def chance(self, count: int, undecided: int = 0) -> Estimate:
        """The interval holds whatever the undecided would have gone on to do."""
        low, high = (
            float(exact_interval(some, self.ran, 1 - MISS)[end]) for end, some in enumerate((count, count + undecided))
        )
        return Estimate(math.nan if undecided else count / self.ran, low, high, is_share=True)


def mean(sample: Sample, most: float = math.inf, is_share: bool = False) -> Estimate:
    """Of something that lies between 0 and `most`."""
    low, high = np.clip(sample.interval_of_the_mean(MISS), 0, most).tolist()
    return Estimate(sample.mean, low, high, is_share)


def is_one_course(run: Run) -> bool:
    """Whether chance plays no part anywhere, so that there are no replicates to speak of."""
    return set(run.facts.engine) == {"deterministic"} and all(point.is_fixed for point in run.experiment.points)


def fates_of(run: Run) -> dict[int, Fates]:
    """By point, without those that have not been run."""
    found: dict[int, Fates] = {}
    for block in gathered(run.batches("outcomes", [*COLUMNS, *run.observed]), _ROWS):
        for point, fates in _of_a_block(block.sort_by("point").to_pandas(), run):
            found[point] = found[point] + fates if point in found else fates
    return dict(sorted(found.items()))


def _of_a_block(outcomes: pd.DataFrame, run: Run) -> Iterator[tuple[int, Fates]]:
    facts, outcomes = run.facts, as_of_the_last_year(outcomes, run.facts, run.observed)

    def column(name: str) -> np.ndarray:
        return outcomes[name].to_numpy(float, na_value=math.nan)

    ends = endings_of(outcomes, facts)
    points, firsts, at = np.unique(outcomes["point"].to_numpy(), return_index=True, return_inverse=True)
    lost = np.array([column(f"{name}_allele_lost") for name in STRATEGIES])
    stops = np.array([[facts.stop[point].on_losing(each) for point in points] for each in (0, 1)])[:, at]
    # The deterministic engine keeps any fraction of an animal, and less than one counts as none.
    there = np.array([column(f"{name}s") >= 1 for name in STRATEGIES])
    tests = {
        Fate.FAILED: ends.failed,
        Fate.TOO_LARGE: ends.early & (outcomes["status"] == "too-large").to_numpy(),
        Fate.STOPPED_WITHOUT_RESIDENT_TYPE: ends.early & stops[0] & ~np.isnan(lost[0]),
        Fate.STOPPED_WITHOUT_MIGRANT_TYPE: ends.early & stops[1] & ~np.isnan(lost[1]),
        Fate.STOPPED_AT_A_LEVEL: ends.early,
        Fate.BOTH: there.all(axis=0),
        Fate.ONLY_RESIDENTS: there[0],
        Fate.ONLY_MIGRANTS: there[1],
    }
    fate = np.select([*tests.values()], [*tests], Fate.DIED_OUT)
    alive, undecided = fate < Fate.DIED_OUT, np.array([ends.undecided(each) for each in (0, 1)])
    flags = (
        fate == np.arange(len(Fate))[:, None],
        lost == 0,
        alive & there & ~ends.left,
        alive & ~there & ends.left,
        ends.left & ~undecided,
        undecided,
        (losses := first_losses(outcomes)).wins,
        ~losses.lost & ~ends.failed,
    )
    counts = [np.add.reduceat(each, firsts, axis=-1, dtype=np.int64).T for each in flags]
    kept = {"total": ~ends.failed, "migrant_share": alive, "last_year": ~ends.failed}
    values = [np.where(which, column(name), math.nan) for name, which in kept.items()]
    values += map(column, run.observed)
    for place, (first, end) in enumerate(pairwise([*firsts, len(outcomes)])):
        samples = [Sample.of(each[first:end]) for each in values]
        own: list[Any] = [*(each[place] for each in counts), *samples[: len(kept)], np.array(samples[len(kept) :])]
        yield int(points[place]), Fates(*own)
