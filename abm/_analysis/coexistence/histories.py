"""What became of each replicate of one point, and the years that it spent at each share of migrants."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from abm._analysis.persistence.losses import beyond_theory
from abm._errors import ResultsError
from abm._results.endings import endings_of
from abm._scenario.point import Point
from abm._store.run import Run
from abm._terms import MIGRANT, RESIDENT, STRATEGIES
from abm._theory.finding import Finding

UNDECIDED, EXTINCT = "undecided", "extinct"
_ROUNDING = 1e-9  # 1 - 0.99 is not quite 0.01
_FEWEST_CENSUSES = 10  # while both strategies are visible
_ROWS_AT_ONCE = 4_000_000


def chosen_points(run: Run, points: int | Iterable[int] | None) -> list[int]:
    """By default all, but for those that were left out of the run."""
    every = [point for point, replicates in enumerate(run.facts.replicates) if replicates]
    if not (chosen := run.among_points(every if points is None else points)):
        raise ResultsError(f"points = {points}: choose whole numbers from 0 to {len(run.facts) - 1}.")
    return sorted(set(chosen))


def minority(share: Any) -> np.ndarray:
    """F, nudged up so that a share exactly on a limit counts as reaching it, whichever strategy is the rare one."""
    share = np.asarray(share, float)
    return np.minimum(share, 1 - share) * (1 + _ROUNDING)


@dataclass(frozen=True)
class Histories:
    run: Run
    point: int
    finding: Finding
    outcomes: pd.DataFrame
    winner: np.ndarray  # "resident", "migrant", UNDECIDED or EXTINCT
    hiding_wins: np.ndarray  # [type]: it has won once the other strategy is out of sight
    may_return: np.ndarray  # the loser is out of sight, but not gone for good
    cut_short: bool  # a rule other than the loss of a type has ended some replicate

    @property
    def settings(self) -> Point:
        return self.finding.point

    @property
    def replicates(self) -> np.ndarray:
        return self.outcomes["replicate"].to_numpy()

    @property
    def failed(self) -> np.ndarray:
        """Nothing is known of these, so they are undecided. They may well have failed because of how they fared."""
        return (self.outcomes["status"] == "failed").to_numpy()

    @property
    def invader(self) -> int:
        """The type that is rarer at the start."""
        return STRATEGIES.index(self.run.facts.rarer[self.point])

    @property
    def fixed(self) -> np.ndarray:
        return self.winner == STRATEGIES[self.invader]

    @property
    def is_sparse(self) -> bool:
        """Whether the shares change too much between the censuses that were kept for those to stand for the rest."""
        every, years = self.settings.record.every, self.outcomes["years_visible"].to_numpy(float)
        if every == 1 or not np.nansum(years):
            return False
        # Where a type starts out of sight, its many quick failures hold hardly any of the visible years.
        typical = years.mean() if years.all() else np.average(years, weights=years)
        return bool(typical < _FEWEST_CENSUSES * every)

    def censuses(self) -> Iterator[tuple[np.ndarray, np.ndarray, pd.DataFrame]]:
        """In blocks, the breeding censuses that hold both strategies.

        With each come the position of its replicate and the years that it stands for. A last census that falls
        between recorded years is there because something happened, so it is no fair sample and stands for none.
        """
        where = f"Point {self.point}: " * bool(self.run.experiment.swept_keys)
        if self.settings.record.outcomes_only:
            raise ResultsError(f"{where}record.outcomes_only = true keeps no yearly census. Run again without it.")
        if self.is_sparse:
            raise ResultsError(
                f"{where}record.every = {self.settings.record.every} keeps too few censuses of the years with both "
                "strategies. Run again with record.every = 1."
            )
        recorded = np.union1d(np.arange(0, self.settings.years, self.settings.record.every), [self.settings.years])
        gaps = np.diff(recorded)
        stands_for = (np.r_[0, gaps] + np.r_[gaps, 0]) / 2
        block = max(_ROWS_AT_ONCE // len(recorded), 1)
        for first in range(0, len(self.replicates), block):
            census = self.run.read(
                points=self.point,
                replicates=self.replicates[first : first + block].tolist(),
                season="breeding",
                columns=["replicate", "year", "residents", "migrants", "migrant_share"],
            ).query("residents > 0 and migrants > 0")
            at = np.searchsorted(recorded, census["year"])
            years = stands_for[at] * (recorded[at] == census["year"].to_numpy())
            yield np.searchsorted(self.replicates, census["replicate"]), years, census

    def years_by_f(self, edges: np.ndarray) -> np.ndarray:
        """[replicate, class of F]"""
        years = np.zeros((len(self.replicates), len(edges) - 1))
        for replicate, stands_for, census in self.censuses():
            classes = np.searchsorted(edges[:-1], minority(census["migrant_share"]), side="right") - 1
            np.add.at(years, (replicate[classes >= 0], classes[classes >= 0]), stands_for[classes >= 0])
        return years


def histories_of(run: Run, point: int, f_min: float) -> Histories:
    """A strategy has lost if it is gone, or has fallen out of sight and selection or a stop rule keeps it there."""
    settings, where = run.experiment.points[point], f"Point {point}: " * bool(run.experiment.swept_keys)
    ends = run.read("outcomes", points=point)
    if ends.empty:
        raise ResultsError(f"{where}No replicate has been run. Finish the run, or choose other `points`.")
    finding, hiding_wins = Finding(settings), np.zeros(2, bool)
    first = finding.first_share
    share, ended = ends["migrant_share"].to_numpy(float), endings_of(ends, run.facts)
    early, returns = ended.early & ~ended.failed, np.zeros(len(ends), bool)

    winner, gone = np.full(len(ends), UNDECIDED, object), np.zeros(len(ends), bool)
    # Where theory cannot say what keeps a strategy out of sight, or brings it back, only an absence is a loss.
    is_plain = not beyond_theory(settings)
    for loser, began, left in ((RESIDENT, 1 - first, 1 - share), (MIGRANT, first, share)):
        lost = ends[f"{STRATEGIES[loser]}_allele_lost"].notna().to_numpy() & ~ended.extinct
        if not is_plain:
            lost &= left == 0
        elif lost.any():  # males may outlast their line for some years
            lost &= (left == 0) | (~ended.left[loser] & (not finding.comes_back(loser)))
            returns |= lost & finding.comes_back(loser)
        hiding_wins[1 - loser] = is_plain and began >= f_min * (1 - _ROUNDING) and finding.stays_hidden(loser, f_min)
        fell = (left <= f_min * (1 + _ROUNDING)) & (hiding_wins[1 - loser] | early & (left < began))
        winner[lost | fell], gone = STRATEGIES[1 - loser], gone | lost
    winner[ended.extinct], winner[ended.failed] = EXTINCT, UNDECIDED
    if open_ended := int((early & (winner == UNDECIDED)).sum()):
        raise ResultsError(
            f"{where}A stop rule or a size limit ended {open_ended} replicate(s) before either strategy had won, so "
            f"the years that they lack are not missing at random. Stop only on a loss, or beyond f_min = {f_min:g}."
        )
    return Histories(
        run=run,
        point=point,
        finding=finding,
        outcomes=ends,
        winner=winner,
        hiding_wins=hiding_wins,
        may_return=np.isin(winner, STRATEGIES) & (~gone | returns),
        cut_short=bool((early & ~gone).any()),
    )
