"""`abm.coexistence`: how long both strategies were visible in a run, beside the paper and the diffusion."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from abm._analysis import evidence
from abm._analysis.coexistence.histories import EXTINCT, UNDECIDED, Histories, chosen_points, histories_of
from abm._analysis.coexistence.predictions import FiniteRun, Replacement
from abm._errors import whole_number
from abm._results.probabilities import exact_interval
from abm._results.results import Results, run_of
from abm._terms import STRATEGIES
from abm._theory.persistence import F_MIN, checked_f_min
from abm.papers import singh_leonardsson as paper

MISS = 0.05  # intervals are 95%
INVASIONS = ("all", "fixed")
_FEWEST = 5  # replicates that must contribute before their spread means anything
_CURVE_YEARS = 400


@dataclass(frozen=True, repr=False, eq=False)
class Coexistence:
    """Made by `abm.coexistence`. docs/coexistence.md describes the tables."""

    f_min: float
    table: pd.DataFrame  # who wins, and the years visible
    survival: pd.DataFrame
    distribution: pd.DataFrame
    replicates: pd.DataFrame
    notes: dict[int, list[str]]  # by point: why a figure is missing, or how it must be read

    def __repr__(self) -> str:
        swept = len(self.notes) > 1
        table = self.table if swept else self.table.loc[:, "quantity":]
        notes = [f"Point {point}: " * swept + note for point, notes in self.notes.items() for note in notes]
        heading = f"Both strategies are visible while each is at least {self.f_min:g} of the population."
        return "\n".join([heading, table.to_string(index=False, na_rep="-", float_format="{:.4g}".format), *notes])


def coexistence(
    results: Results, *, f_min: float = F_MIN, bins: int = 10, points: int | Iterable[int] | None = None
) -> Coexistence:
    """The years with both strategies visible, who wins, and the distribution of F, the rarer strategy's share.

    Both are visible at a breeding census where F is at least `f_min`. F is gathered into `bins` equal classes from
    there to 1/2. Intervals are 95%, and come from whole replicates.

    Raises `ResultsError` if no yearly census was kept, or a stop rule ended replicates that nobody had won.
    """
    run = run_of(results)
    chosen, f_min = chosen_points(run, points), checked_f_min(f_min)
    whole_number("bins", bins, 2, 200)
    edges, swept = np.linspace(f_min, 0.5, bins + 1), run.experiment.swept_values
    parts, notes = [], {}
    for point in chosen:
        found = _Measures(histories_of(run, point, f_min), edges)
        labels = pd.DataFrame([{"point": point, **swept[point]}])
        tables = (found.table(), found.survival(), found.distribution(), found.replicates())
        parts.append([labels.merge(table, how="cross") for table in tables])
        notes[point] = found.notes()
    table, survival, distribution, replicates = (
        pd.concat(each, ignore_index=True) for each in zip(*parts, strict=True)
    )
    return Coexistence(f_min, table, survival, distribution, replicates, notes)


class _Measures:
    """The replicates of one point, with what is expected of them."""

    def __init__(self, histories: Histories, edges: np.ndarray) -> None:
        self.histories, self.edges, self.f_min = histories, edges, float(edges[0])
        self.sweep, self.finite = Replacement(histories, self.f_min), FiniteRun(histories, self.f_min, edges)
        self.by_f = histories.years_by_f(edges)
        self.years, self.censored = self.by_f.sum(axis=1), histories.winner == UNDECIDED

    def replicates(self) -> pd.DataFrame:
        columns = {"replicate": self.histories.replicates, "winner": self.histories.winner}
        return pd.DataFrame(columns | {"years_visible": self.years, "censored": self.censored})

    def table(self) -> pd.DataFrame:
        histories, sweep, finite, last = self.histories, self.sweep, self.finite, self.histories.settings.years
        # The paper's sweep is cut off at the end of the run, like the other two.
        wins = sweep.wins * (sweep.years <= last)
        if_fixed = sweep.years if wins[histories.invader] == 1 else math.nan
        rows = [
            (f"{name}s_win", evidence.chance_of(histories.winner == name), wins[each], finite.wins[each])
            for each, name in enumerate(STRATEGIES)
        ] + [
            (UNDECIDED, evidence.chance_of(self.censored), 1 - wins.sum(), np.maximum(1 - finite.wins.sum(), 0)),
            (EXTINCT, evidence.chance_of(histories.winner == EXTINCT), math.nan, math.nan),
            ("years_visible", evidence.mean_of(self.years), np.minimum(sweep.years, last), finite.years_by_f[0].sum()),
            (
                "years_visible_if_fixed",
                evidence.mean_of(self.years[histories.fixed]),
                if_fixed,
                finite.years_by_f[1].sum(),
            ),
        ]
        return pd.DataFrame(
            [(name, found.value, *self._interval(found), *expected) for name, found, *expected in rows],
            columns=["quantity", "simulated", "low", "high", "paper", "diffusion"],
        )

    def _interval(self, found: evidence.Estimate) -> np.ndarray:
        if self.histories.settings.engine == "deterministic" and len(self.years) == 1:
            return np.full(2, math.nan)
        return np.maximum(found.interval(MISS), 0)

    def survival(self) -> pd.DataFrame:
        """Kaplan and Meier's estimate, with an interval that holds whatever the censored replicates go on to do.

        Greenwood's would be too narrow: a replicate censored after few visible years was long out of sight, so it is
        no random pick of those at risk.
        """
        years = np.unique(np.linspace(0, self.years.max(), _CURVE_YEARS + 1).round(1))
        years[-1] = self.years.max()
        simulated = stats.ecdf(stats.CensoredData.right_censored(self.years, self.censored)).sf.evaluate(years)
        ended, censored = np.sort(self.years[~self.censored]), np.sort(self.years[self.censored])
        count = len(self.years)
        not_ended, unknown = count - np.searchsorted(ended, years, side="right"), np.searchsorted(censored, years)
        low, _ = exact_interval(not_ended - unknown, count, 1 - MISS)
        _, high = exact_interval(not_ended, count, 1 - MISS)
        at_risk = count - np.searchsorted(ended, years) - unknown
        return pd.DataFrame(
            {
                "years": years,
                "at_risk": at_risk,
                "simulated": simulated,
                "low": low if len(self.years) > 1 else math.nan,
                "high": high if len(self.years) > 1 else math.nan,
                "paper": math.nan if self.sweep.reason else 1.0 * (years < self.sweep.years),
                "diffusion": self.finite.survival(years),
            }
        )

    def distribution(self) -> pd.DataFrame:
        """The share of the visible years that falls in each class of F."""
        transient, uniform = np.diff(paper.cdf(self.edges, self.f_min)), 1 / (len(self.edges) - 1)
        groups, rows = (self.by_f, self.by_f[self.histories.fixed]), []
        for invasions, years, expected in zip(INVASIONS, groups, self.finite.years_by_f, strict=True):
            whole = years.sum(axis=1)
            for k, part in enumerate(years.T):
                found = evidence.ratio_of(part, whole) if whole.any() else evidence.within(math.nan, 0)
                low, high = np.clip(found.interval(MISS), 0, 1) if (part > 0).sum() >= _FEWEST else (math.nan,) * 2
                diffusion = expected[k] / expected.sum() if expected.sum() > 0 else math.nan
                rows.append(
                    (invasions, *self.edges[k : k + 2], found.value, low, high, transient[k], uniform, diffusion)
                )
        columns = ["invasions", "f_low", "f_high", "simulated", "low", "high", "paper", "uniform", "diffusion"]
        return pd.DataFrame(rows, columns=columns)

    def notes(self) -> list[str]:
        histories, notes, every = self.histories, [], self.histories.settings.record.every
        if self.censored.any():
            notes.append(
                f"{self.censored.sum():,} of {len(self.years):,} replicates are undecided. The survival curve treats "
                f"them as censored; the other figures describe just the run's {histories.settings.years:,} years."
            )
        if beaten := histories.may_return.sum():
            notes.append(
                f"In {beaten:,} replicate(s) that count as won, the loser is out of sight but not gone for good."
            )
        if every > 1:
            notes.append(
                f"The census was kept every {every:,} years, so each duration is uncertain by about that much, and "
                "means are biased unless the shares change little in that time."
            )
        if self.sweep.reason:
            notes.append(f"The paper gives no winner or duration: {self.sweep.reason}.")
        if self.finite.reason:
            notes.append(f"The diffusion gives no figures: {self.finite.reason}.")
        else:
            notes.append(f"The diffusion is for {self.finite.sizes}.")
        return notes
