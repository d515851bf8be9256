"""How each alternative differs from its baseline, replicate by replicate."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from abm._errors import ResultsError
from abm._lifecycle.census import QUANTITIES, SHARES
from abm._results.endings import COLUMNS, as_of_the_last_year, endings_of
from abm._results.probabilities import check_confidence
from abm._results.sample import Sample
from abm._store.facts import fell_below
from abm._store.run import Run

EXTINCTION = "extinction"
_ROWS = 100_000  # of outcomes, read at once
_NO, _UNDECIDED, _YES = range(3)
_FIGURES = ("baseline", "mean", "difference", "low", "high", "pairs", "note")

Row = tuple[float, float, float, float, float, int, str]


@dataclass
class _Means:
    """Of one census column, over the pairs in which both have a value."""

    most: float  # that two means can differ by
    baseline: Sample = field(default_factory=Sample)
    difference: Sample = field(default_factory=Sample)
    pairs: int = 0
    early: int = 0

    def add(self, baseline: np.ndarray, other: np.ndarray, early: np.ndarray) -> None:
        self.baseline += Sample.of(baseline[~np.isnan(other)])
        self.difference += Sample.of(other - baseline)
        self.pairs, self.early = self.pairs + len(other), self.early + int(early.sum())

    def row(self, miss: float) -> Row:
        before, gap = self.baseline.mean, self.difference
        if self.early:
            note = f"in {self.early:,} of {self.pairs:,} pairs one failed or ended early, so the last year has no mean"
            return math.nan, math.nan, math.nan, math.nan, math.nan, self.pairs, note
        note = "this leaves out the pairs in which either has no value, as after dying out" * (gap.size < self.pairs)
        if gap.size < 2:
            note = note or "a single pair has no interval"
        low, high = np.clip(gap.interval_of_the_mean(miss), -self.most, self.most).tolist()
        return before, before + gap.mean, gap.mean, low, high, gap.size, note


@dataclass
class _Chances:
    """Of one event."""

    counts: np.ndarray = field(default_factory=lambda: np.zeros((3, 3), np.int64))  # [baseline, alternative]

    def add(self, baseline: np.ndarray, other: np.ndarray) -> None:
        np.add.at(self.counts, (baseline, other), 1)

    def row(self, miss: float) -> Row:
        counts, pairs = self.counts, int(self.counts.sum())
        before, after = (
            math.nan if each[_UNDECIDED] else each[_YES] / pairs for each in (counts.sum(1), counts.sum(0))
        )
        if pairs < 2:
            return before, after, after - before, math.nan, math.nan, pairs, "a single pair has no interval"
        # Each end supposes that all the undecided went its way.
        low = _paired_interval(counts[_NO, _YES], counts[_UNDECIDED:, :_YES].sum(), pairs, miss)[0]
        high = _paired_interval(counts[:_YES, _UNDECIDED:].sum(), counts[_YES, _NO], pairs, miss)[1]
        note = "some replicates failed or ended early, and the interval allows for all that they might have done"
        return before, after, after - before, low, high, pairs, note * math.isnan(before + after)


def _paired_interval(gained: int, lost: int, pairs: int, miss: float) -> tuple[float, float]:
    """Bonett and Price (2012). The added pair of each kind keeps it honest when next to none differ."""
    from scipy.special import ndtri

    up, down = (gained + 1) / (pairs + 2), (lost + 1) / (pairs + 2)
    reach = -ndtri(miss / 2) * math.sqrt((up + down - (up - down) ** 2) / (pairs + 2))
    return max(up - down - reach, -1.0), min(up - down + reach, 1.0)


def below_label(quantity: str, level: float) -> str:
    return f"{quantity} below {level:.12g}"


def differences(run: Run, confidence: float, points: list[int] | None) -> pd.DataFrame:
    """As `Results.differences`."""
    check_confidence(confidence)
    if (each := len(run.facts.names)) == 1:
        raise ResultsError("alternatives: this run has none. Add a table such as [alternatives.fence], and run again.")
    chosen = set(range(len(run.facts)) if points is None else points)
    rows = []
    for baseline in sorted({point - point % each for point in chosen}):
        others = [point for point in range(baseline + 1, baseline + each) if {point, baseline} & chosen]
        sums: dict[int, dict[str, _Means | _Chances]] = {point: {} for point in others}
        for point, pairs in _pairs(run, baseline, others):
            _add(run, sums[point], *pairs)
        rows += [(n, name, *sum_.row(1 - confidence)) for n in others for name, sum_ in sums[n].items()]
    return run.facts.label(pd.DataFrame(rows, columns=["point", "quantity", *_FIGURES]))


def _pairs(run: Run, baseline: int, others: list[int]) -> Iterator[tuple[int, tuple[pd.DataFrame, pd.DataFrame]]]:
    """A block at a time: an alternative, and the outcomes of the replicates that both it and the baseline have."""
    facts, size = run.facts, max(_ROWS // (1 + len(others)), 1)
    columns = [*COLUMNS, "replicate", *run.observed, *map(fell_below, facts.risk[baseline])]
    for first in range(0, facts.replicates[baseline], size):
        wanted = range(first, min(first + size, facts.replicates[baseline]))
        outcomes = run.read("outcomes", columns=columns, points=[baseline, *others], replicates=wanted)
        outcomes = as_of_the_last_year(outcomes, facts, run.observed)
        by_point = {point: rows.set_index("replicate") for point, rows in outcomes.groupby("point")}
        for point in (point for point in others if {point, baseline} <= by_point.keys()):
            ours, theirs = by_point[baseline], by_point[point]
            if len(both := ours.index.intersection(theirs.index)):
                yield point, (ours.loc[both], theirs.loc[both])


def _add(run: Run, sums: dict[str, _Means | _Chances], *pair: pd.DataFrame) -> None:
    facts, points = run.facts, [int(each["point"].iloc[0]) for each in pair]
    ends = [endings_of(each, facts) for each in pair]
    has_alleles = all(facts.inheritance[point] != "maternal" for point in points)
    for name in [*QUANTITIES[: 4 + has_alleles], *run.observed]:
        means = sums.setdefault(
            name if name in QUANTITIES else f"mean of {name}", _Means(1 if name in SHARES else math.inf)
        )
        assert isinstance(means, _Means)
        ours, theirs = (each[name].to_numpy(float, na_value=np.nan) for each in pair)
        means.add(ours, theirs, ends[0].early | ends[1].early)
    events = {
        below_label(name, level): [each[fell_below(name)].notna().to_numpy() for each in pair]
        for name, level in facts.risk[points[0]].items()
    }
    if all(facts.engine[point] != "deterministic" for point in points):  # which keeps any fraction of an animal
        events = {EXTINCTION: [each.extinct for each in ends]} | events
    for name, happened in events.items():
        chances = sums.setdefault(name, _Chances())
        assert isinstance(chances, _Chances)
        chances.add(
            *(np.select([yes, end.early], [_YES, _UNDECIDED], _NO) for yes, end in zip(happened, ends, strict=True))
        )
