"""The last census of every point of a sweep, beside theory."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from abm._errors import InputError, ScenarioError
from abm._lifecycle.census import QUANTITIES
from abm._results.results import Results, run_of
from abm._scenario.point import Point
from abm._scenario.varying import varied
from abm._settings.keys import open_ended
from abm._store.run import Run
from abm._theory.analysis import Analysis
from abm._theory.prediction import described
from abm._views import marks, samples, style
from abm._views.expected import NO_COURSE, expected_course
from abm._views.names import colour_of, marker_of, quantity_label
from abm._views.swept import axis_of_points, check_steps

MOST_IN_A_ROW = 40
_MOST_ON_A_CURVE = 200
_MOST_IN_A_CLOUD = 2_000
_EQUILIBRIUM: dict[str, Any] = {"color": "#C4C4C4", "linewidth": 3.2, "markeredgewidth": 3.2, "zorder": 1}


@style.styled()
def against_theory(
    results: Results,
    quantity: str = "migrant_share",
    *,
    steps: int | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw the last breeding census at each point of a sweep, beside theory.

    Theory gives the deterministic value of that year, and the equilibrium. With several swept keys the points stand
    in a row or, if there are more than 40, against their deterministic values.

    Args:
        results: The results of a sweep, from `abm.simulate` or `abm.load_results`.
        quantity: `"numbers"`, for residents and migrants together, or a column of the census.
        steps: How many values of the swept key to draw theory through, for a smoother curve. By default it is drawn
            through the sweep's own.
        legend: Whether to explain the marks in a legend.
        ax: The matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The axes.
    """
    run = run_of(results)
    if not run.experiment.swept_keys:
        raise InputError("sweep: this run has none. Add a [sweep] table, or draw plots.trajectories.")
    samples.check_quantity(quantity, run.experiment.points, run.observed)
    check_steps(steps)
    ax = style.axes_or_new(ax)
    keys = LastCensus(run, steps, in_a_row=quantity in run.observed).draw(ax, quantity)
    return marks.with_legend(ax, keys) if legend else ax


class LastCensus:
    """Holds what several panels share, so that theory is worked out once."""

    def __init__(self, run: Run, steps: int | None = None, in_a_row: bool = False) -> None:
        self.points, self.axis = run.experiment.points, axis_of_points(run.experiment)
        self.outcomes = samples.first_outcomes(run)
        self.failed = run.failed
        self.note = samples.outcomes_note(run, self.outcomes)
        self.ended_early, self.whole = self.outcomes["early"].any(), samples.of_whole_points(self.outcomes)
        self.is_cloud = not in_a_row and len(run.experiment.swept_keys) > 1 and len(self.points) > MOST_IN_A_ROW
        order = np.argsort(self.axis.of_points, kind="stable")
        self.shown = order[marks.spaced(len(order), _MOST_IN_A_CLOUD if self.is_cloud else _MOST_ON_A_CURVE)]
        own = {self.axis.of_points[number]: self.points[number] for number in self.shown}
        left_out = set(self.axis.of_points[np.array(run.facts.replicates) == 0])  # theory has no start there either
        between = set(self.axis.finer(None if self.ended_early or left_out else steps).tolist()) - set(
            self.axis.distinct
        )
        theory = dict(own)
        for value in between:
            with suppress(ScenarioError):  # no scale may give the equilibrium_size there
                theory[value] = varied(self.points[0], {self.axis.key: value})
        self.x = np.array(sorted(theory))
        banded = len(self.points) <= MOST_IN_A_ROW and not self.ended_early
        self.courses = [
            NO_COURSE
            if x in left_out
            else expected_course(theory[x], np.array([theory[x].years]), band=banded and x in own)
            for x in self.x
        ]
        self.equilibria = [] if self.is_cloud else [{} if x in left_out else _equilibrium(theory[x]) for x in self.x]
        # Where replicates were cut short there is no mean of the last year to set theory beside.
        cut_short = self.outcomes["point"][self.outcomes["early"]]
        self.comparable = np.where(np.isin(self.x, self.axis.of_points[cut_short]), np.nan, 1)

    def draw(self, ax: Axes, quantity: str) -> list[Artist]:
        """Returns the legend's entries."""
        keys = marks.strategy_keys() if quantity == "numbers" else []
        for column in samples.columns_of(quantity):
            deterministic = np.array([course.value.get(column, [np.nan])[0] for course in self.courses])
            keys += (self._draw_cloud if self.is_cloud else self._draw_row)(ax, column, deterministic * self.comparable)
        marks.scale_for(ax, quantity)
        years = {point.years for point in self.points}
        when = f"in year {years.pop():,}" if len(years) == 1 else "in the last year"
        ax.set_ylabel(f"{quantity_label(quantity)}\n{when}")
        if self.ended_early:
            keys.append(
                marks.line_key(f"No mean where replicates {'failed or ' * self.failed}ended early", linestyle="")
            )
        if self.is_cloud:
            marks.scale_for(ax, quantity, "x")
            ax.set_xlabel(f"{marks.deterministic_label(self.points)}, last year")
        else:
            self.axis.label(ax)
        return keys

    def draw_lengths(self, ax: Axes) -> list[Artist]:
        """How long the replicates ran. Returns the legend's entries."""
        keys = self._draw_simulated(ax, "last_year", style.TOTAL)
        ax.set(ylim=(0, None), ylabel="Year in which a replicate ended")
        marks.whole_numbers(ax.yaxis)
        self.axis.label(ax)
        return keys

    def _simulated(self, column: str) -> pd.DataFrame:
        outcomes = self.outcomes if column == "last_year" else self.whole
        values = outcomes[column].astype(float).groupby(outcomes["point"])
        figures = {"mean": values.mean(), "low": values.quantile(0.025), "high": values.quantile(0.975)}
        return pd.DataFrame(figures).reindex(self.shown)

    def _mean_label(self, column: str) -> str:
        points = self.whole[column].groupby(self.whole["point"]).agg(["count", "size"]).query("0 < count < size")
        return samples.mean_label(column, points["count"], len(self.outcomes), f"Mean of {self.note}")

    def _draw_cloud(self, ax: Axes, column: str, deterministic: np.ndarray) -> list[Artist]:
        means = self._simulated(column)["mean"]
        ax.plot(deterministic, means, marker_of(column), color=colour_of(column), markersize=3, alpha=0.6)
        some = f"{len(self.shown):,} of " * (len(self.shown) < len(self.points))
        label = f"{self._mean_label(column)}, at {some}{len(self.points):,} points"
        return [
            marks.line_key(label, color=style.TOTAL, marker="o", markersize=3, linestyle=""),
            ax.axline(
                (0, 0),
                slope=1,
                label=f"Equal to {'the plain model' if self.points[0].extended_by else 'theory'}",
                **marks.DETERMINISTIC,
            ),
        ]

    def _draw_simulated(self, ax: Axes, column: str, colour: str) -> list[Artist]:
        x, simulated = self.axis.of_points[self.shown], self._simulated(column)
        dots: dict[str, Any] = marks.OUTLINED | {"marker": "o", "markersize": 5 if len(x) <= MOST_IN_A_ROW else 2.5}
        ax.plot(x, simulated["mean"], color=colour, zorder=3, **dots)[0].set_marker(marker_of(column))
        keys: list[Artist] = [marks.line_key(self._mean_label(column), color=style.TOTAL, **dots)]
        if (simulated["high"] > simulated["low"]).any():
            ax.vlines(x, simulated["low"], simulated["high"], color=colour, linewidth=1.3, alpha=0.6)
            keys.append(marks.interval_key("Simulated central 95%"))
        return keys

    def _draw_row(self, ax: Axes, column: str, deterministic: np.ndarray) -> list[Artist]:
        keys = self._draw_simulated(ax, column, colour_of(column))
        # Lines would suggest values between names.
        joined = self.axis.is_numeric and len(self.x) > 1
        apart: dict[str, Any] = {} if joined else {"linestyle": "", "marker": "_", "markersize": 16}
        look, label = marks.DETERMINISTIC | apart, marks.deterministic_label(self.points) + ", last year"
        # The replicates of a user's model may lie far from the curve, and then do not tell whose it is.
        in_colour = self.points[0].extended_by and column in ("residents", "migrants")
        own: dict[str, Any] = {"color": colour_of(column)} if in_colour else {}
        if np.isfinite(deterministic).any():
            ax.plot(self.x, deterministic, label=label, **look | own)
            keys.append(marks.line_key(label, **look))
        equilibrium = np.array([each.get(column) for each in self.equilibria], float) * self.comparable
        if np.isfinite(equilibrium).any():
            label = marks.deterministic_label(self.points, "Equilibrium")
            keys += ax.plot(self.x, equilibrium, label=label, **_EQUILIBRIUM | apart)
        band = np.array([course.band.get(column, np.full((2, 1), np.nan))[:, 0] for course in self.courses])
        if np.isfinite(band).any():
            caps: dict[str, Any] = marks.PREDICTED_BAND | {"linestyle": "", "marker": "_", "markersize": 6}
            keys += ax.plot(self.x, band, **caps)[:1]
            keys[-1].set_label(marks.PREDICTED_BAND_LABEL)
        return keys


def _equilibrium(point: Point) -> dict[str, float | None]:
    """Left out where the population has none, and with many loci, where it takes thousands of years to find."""
    if point.inheritance.kind == "polygenic" or open_ended(point):
        return {}
    found = described(analysis := Analysis(point), analysis.reached)
    settles = found["dynamics"] in ("equilibrium", "neutral", "extinct")
    return {quantity: found["breeding"][quantity] for quantity in QUANTITIES} if settles else {}
