"""`abm.coexistence`: how long both strategies were visible in a run, beside the paper and the diffusion."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from abm._analysis import evidence
from abm._analysis.censored import MISS
from abm._analysis.coexistence.histories import EXTINCT, UNDECIDED, Histories, chosen_points, histories_of
from abm._analysis.coexistence.predictions import FiniteRun, Replacement
from abm._analysis.coexistence.time_to_loss import measured_years_to_loss
from abm._analysis.persistence.losses import ByDiffusion, BySplitting, Forecast, Losses, beyond_theory, losses_of
from abm._analysis.persistence.persistence import checked_f_min
from abm._analysis.persistence.words import in_years, why_visible_years_are_missing
from abm._errors import ResultsError, whole_number
from abm._results.probabilities import exact_interval
from abm._results.results import Results, run_of
from abm._terms import STRATEGIES
from abm._theory.missing import Missing
from abm.papers import singh_leonardsson as paper

INVASIONS = ("all", "fixed")
_FEWEST = 5  # replicates that must contribute before their spread means anything
_CURVE_YEARS = 400


@dataclass(frozen=True, repr=False, eq=False)
class Coexistence:
    """How long both strategies lasted in the replicates of a run. `abm.coexistence` makes it.

    The first three tables set the `simulated` figure, with its 95% interval from `low` to `high`, beside that of the
    `paper` (Singh and Leonardsson 2014) and that of the `diffusion`. See docs/reference/tables.md for their columns.

    Attributes:
        table: A DataFrame with a row for each point and `quantity`. It says who wins, for how many years both
            strategies are visible, and how many pass until an allele or a maternal line is lost.
        survival: A DataFrame of the share of replicates in which both strategies are visible for longer than each
            number of `years`.
        distribution: A DataFrame of the share of the visible years that falls in each class of F, the share of the
            rarer strategy.
        replicates: A DataFrame with a row for each replicate. It has the `winner`, the `years_visible`, and whether
            those are `censored` because the replicate ended undecided, or failed.
        f_min: The smallest share at which a strategy counted as visible. It is NaN if the points differ in it.
        notes: For the number of each point, a list of sentences on why a figure is missing, or how it must be read.
    """

    f_min: float
    table: pd.DataFrame
    survival: pd.DataFrame
    distribution: pd.DataFrame
    replicates: pd.DataFrame
    notes: dict[int, list[str]]

    def __repr__(self) -> str:
        swept = len(self.notes) > 1
        table = self.table if swept else self.table.loc[:, "quantity":]
        notes = [f"Point {point}: " * swept + note for point, notes in self.notes.items() for note in notes]
        least = "record.f_min" if math.isnan(self.f_min) else f"{self.f_min:g}"
        heading = f"Both strategies are visible while each is at least {least} of the population."
        return "\n".join([heading, table.to_string(index=False, na_rep="-", float_format="{:.4g}".format), *notes])


def coexistence(
    results: Results,
    *,
    f_min: float | None = None,
    bins: int = 10,
    points: int | Iterable[int] | None = None,
    quick: bool = False,
    progress: bool = False,
) -> Coexistence:
    """Measure who won in a run, how long both strategies were visible, and how soon one type was lost.

    F is the share of the rarer strategy. Both strategies are visible at a breeding census where F is at least `f_min`.
    The distribution of F needs the yearly census, and so does any `f_min` but the run's own.

    Args:
        results: What `abm.simulate` or `abm.load_results` returned.
        f_min: The smallest share at which a strategy counts as visible, from 1e-9 to below 0.5. By default, it is the
            run's `record.f_min`.
        bins: Into how many equal classes F is gathered, between `f_min` and 1/2. There may be 2 to 200.
        points: The number of one point, or several. By default, all are measured.
        quick: Whether to leave out the predictions that would have to be simulated, as in `abm.persistence`.
        progress: Whether to show how far that simulation has got.

    Returns:
        An `abm.Coexistence`, which `abm.plots.coexistence_times` and `abm.plots.f_distribution` draw.

    Raises:
        ResultsError: A stop rule ended replicates that nobody had won, or another `f_min` needs more censuses than
            were kept.
    """
    run = run_of(results)
    chosen, given = chosen_points(run, points), None if f_min is None else checked_f_min(f_min)
    whole_number("bins", bins, 2, 200)
    f_mins = {point: given or run.experiment.points[point].record.f_min for point in chosen}
    for point in chosen:
        if (record := run.experiment.points[point].record).outcomes_only and f_mins[point] != record.f_min:
            raise ResultsError(
                f"f_min = {f_min}: with record.outcomes_only = true, the years were counted only for record.f_min = "
                f"{record.f_min:g}. Leave f_min out, or run again with it as record.f_min."
            )
    histories = [histories_of(run, point, f_mins[point]) for point in chosen]
    forecasts = [Forecast.for_a_run(each.finding, f_mins[each.point]) for each in histories]
    parts, notes, swept = [], {}, run.experiment.swept_values
    for each, forecast, losses in zip(histories, forecasts, losses_of(forecasts, quick, progress), strict=True):
        point, found = each.point, _Measures(each, np.linspace(forecast.f_min, 0.5, bins + 1), forecast, losses)
        labels = pd.DataFrame([{"point": point, **swept[point]}])
        tables = (found.table(), found.survival(), found.distribution(), found.replicates())
        parts.append([labels.merge(table, how="cross") for table in tables])
        notes[point] = found.notes()
    table, survival, distribution, replicates = (
        pd.concat(each, ignore_index=True) for each in zip(*parts, strict=True)
    )
    f_min = f_mins[chosen[0]] if len(set(f_mins.values())) == 1 else math.nan
    return Coexistence(f_min, table, survival, distribution, replicates, notes)


class _Measures:
    """The replicates of one point, with what is expected of them."""

    def __init__(self, histories: Histories, edges: np.ndarray, forecast: Forecast, losses: Losses | Missing) -> None:
        self.histories, self.edges, self.f_min = histories, edges, float(edges[0])
        self.sweep, self.finite = Replacement(histories, self.f_min), FiniteRun(histories, self.f_min, edges)
        self.forecast, self.losses = forecast, losses
        self.to_loss = measured_years_to_loss(histories.finding, histories.outcomes, losses)
        record, counted = histories.settings.record, histories.outcomes["years_visible"].to_numpy(float)
        counted, self.failed = np.where(histories.failed, 0, counted), int(histories.failed.sum())
        self.by_f = np.full((len(counted), len(edges) - 1), math.nan)
        self.was_counted = self.f_min == record.f_min and not np.isnan(counted).any()
        if not (record.outcomes_only or (histories.is_sparse and self.was_counted)):
            self.by_f = histories.years_by_f(edges)
        self.years = counted if self.was_counted else self.by_f.sum(axis=1)
        self.censored = histories.winner == UNDECIDED

    def replicates(self) -> pd.DataFrame:
        columns = {"replicate": self.histories.replicates, "winner": self.histories.winner}
        return pd.DataFrame(columns | {"years_visible": self.years, "censored": self.censored})

    def table(self) -> pd.DataFrame:
        histories, sweep, finite, last = self.histories, self.sweep, self.finite, self.histories.settings.years
        # The paper's sweep is cut off at the end of the run, like the other two.
        wins = sweep.wins * (sweep.years <= last)
        if_fixed = sweep.years if wins[histories.invader] == 1 else math.nan
        rows = [
            (f"{name}s_win", self._chance(name), wins[each], finite.wins[each]) for each, name in enumerate(STRATEGIES)
        ] + [
            (UNDECIDED, evidence.chance_of(self.censored), 1 - wins.sum(), np.maximum(1 - finite.wins.sum(), 0)),
            (EXTINCT, self._chance(EXTINCT), math.nan, math.nan),
            ("years_visible", self._mean(self.years), np.minimum(sweep.years, last), finite.years_by_f[0].sum()),
            ("years_visible_if_fixed", self._mean(self.years[histories.fixed]), if_fixed, finite.years_by_f[1].sum()),
        ]
        within_run = to_loss = math.nan
        if diffusion := self.forecast.diffusion:
            losses = ByDiffusion(diffusion, self.f_min)
            within_run, to_loss = losses.in_a_run_of(last).expected.years, losses.years_to_loss
        table = pd.DataFrame(
            [(name, found.value, *self._interval(found), *expected) for name, found, *expected in rows]
            + [("years_to_loss_within_run", *self.to_loss.within_run, math.nan, within_run)]
            + [("years_to_loss", *self.to_loss.to_loss, math.nan, to_loss)],
            columns=["quantity", "simulated", "low", "high", "paper", "diffusion"],
        )
        best = table["quantity"].map(self._simulated_predictions())
        return table.assign(predicted=best.fillna(table["diffusion"]).astype(float))

    def _chance(self, winner: str) -> evidence.Estimate:
        return evidence.chance_unless_unknown(self.histories.winner == winner, self.failed)

    def _mean(self, years: np.ndarray) -> evidence.Estimate:
        if self.failed:
            return evidence.without_interval(math.nan)
        return evidence.clipped(evidence.mean_of(years), self.histories.settings.years)

    def _simulated_predictions(self) -> dict[str, float]:
        """They end at the first loss. So they say who wins only where nothing else decides that."""
        histories, losses = self.histories, self.losses
        if not isinstance(losses, BySplitting):
            return {}
        course = losses.simulated.course
        figures = {
            "years_to_loss": losses.years_to_loss,
            "years_to_loss_within_run": course.within(histories.settings.years).years,
        }
        if histories.cut_short or histories.settings.engine == "deterministic":
            return figures
        if not why_visible_years_are_missing(self.forecast, losses):
            figures["years_visible"] = course.years_visible(histories.settings.years)
        if not histories.hiding_wins.any() and histories.settings.stop.lost == "either":
            resident, migrant, _ = course.within(histories.settings.years)
            figures |= {"residents_win": resident, "migrants_win": migrant}
        return figures

    def _interval(self, found: evidence.Estimate) -> np.ndarray:
        if self.histories.settings.engine == "deterministic" and len(self.years) == 1:
            return np.full(2, math.nan)
        return np.maximum(found.interval(MISS), 0)

    def survival(self) -> pd.DataFrame:
        """Kaplan and Meier's estimate, with an interval that holds whatever the censored replicates go on to do.

        Greenwood's would be too narrow: a replicate censored after few visible years was long out of sight, so it is
        no random pick of those at risk.
        """
        if np.isnan(self.years).any():
            return pd.DataFrame(
                columns=["years", "at_risk", "simulated", "low", "high", "paper", "diffusion"], dtype=float
            )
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
                "simulated": math.nan if self.failed else simulated,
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
            whole = np.zeros(len(years)) if self.failed else years.sum(axis=1)
            for k, part in enumerate(years.T):
                found = evidence.ratio_of(part, whole) if whole.sum() > 0 else evidence.within(math.nan, 0)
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
                f"them as censored. All figures but years_to_loss describe just the run's {histories.settings.years:,} "
                "years."
            )
        if self.failed:
            notes.append(f"{self.failed:,} of the undecided failed. Their fate is unknown, so there are only bounds.")
        if beaten := histories.may_return.sum():
            notes.append(
                f"In {beaten:,} replicate(s) that count as won, the loser is out of sight but not gone for good."
            )
        if histories.settings.record.outcomes_only:
            visible = "" if self.was_counted else ", and version 0.1.0 did not count the years visible"
            notes.append(f"No yearly census was kept, so there is no distribution of F{visible}.")
        elif histories.is_sparse:
            notes.append(f"The census was kept every {every:,} years, which is too seldom for a distribution of F.")
        elif every > 1:
            notes.append(f"The census was kept every {every:,} years, and each stands for the years around it.")
        notes += [self.to_loss.note] * bool(self.to_loss.note)
        if histories.settings.extended_by:
            notes.append(
                "A strategy is beaten if it lost its allele or line and ended absent. The class may bring it back."
            )
        if reason := beyond_theory(histories.settings):
            return [*notes, f"Nothing is predicted: {reason}."]
        if self.sweep.reason:
            notes.append(f"The paper gives no winner or duration: {self.sweep.reason}.")
        if self.finite.reason:
            notes.append(f"The diffusion gives no figures: {self.finite.reason}.")
        else:
            notes.append(f"The diffusion is for {self.finite.sizes}.")
        if isinstance(losses := self.losses, Missing):
            notes.append(f"No time to loss is predicted: {losses.reason}.")
        elif losses.years_to_loss == math.inf:
            notes.append(f"The predicted time to loss is beyond 10⁹ years, by {losses.method}.")
        elif isinstance(losses, BySplitting):
            notes.append(
                f"The prediction, {in_years(losses.years_to_loss, losses.error)} years to a loss, was itself "
                "simulated, so it is no independent check of the engine."
            )
        return notes
