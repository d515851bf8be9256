"""How long both strategies stay visible, and the distribution of F, beside the paper and the diffusion."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from abm._analysis.coexistence.measure import INVASIONS, Coexistence, coexistence
from abm._errors import InputError, check_among, counted
from abm._results.results import Results
from abm._views import marks, style

_PAPER: dict[str, Any] = {"color": style.SECOND_THEORY, "linewidth": 2.6, "linestyle": (0, (2.5, 1.5))}
_DIFFUSION: dict[str, Any] = {"color": style.THEORY, "linewidth": 1.1, "label": "Diffusion"}


@style.styled()
def coexistence_times(
    found: Results | Coexistence, *, point: int | None = None, legend: bool = True, ax: Axes | None = None
) -> Axes:
    """Draw the share of replicates in which both strategies were still visible after each number of years.

    The curves of the diffusion and of the logistic sweep are drawn where they apply. A tick marks a censored
    replicate, which is one that still had both strategies when the run ended.

    Args:
        found: What `abm.coexistence` returns, or results, which are then measured with its defaults.
        point: The number of the point to draw, if the run has a sweep. The first is 0.
        legend: Whether to explain the marks in a legend.
        ax: The matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The axes.
    """
    found = _measured(found, point)
    curve, replicates = _of_point(found.survival, point), _of_point(found.replicates, point)
    if curve.empty:
        raise InputError("record.outcomes_only = true: version 0.1.0 did not count the years visible. Run it again.")
    ax, years, f_min = style.axes_or_new(ax), curve["years"], _of_point(found.distribution, point)["f_low"].min()
    label = f"Simulated, {counted(len(replicates), 'replicate')}"
    keys: list[Artist] = [*ax.step(years, curve["simulated"], where="post", color=style.PARTIAL, lw=1.8, label=label)]
    if curve["low"].notna().any():
        look: dict[str, Any] = {"color": style.PARTIAL, "alpha": 0.25, "linewidth": 0, "label": "95% interval"}
        keys.append(ax.fill_between(years, curve["low"], curve["high"], step="post", **look))
    censored = np.unique(replicates["years_visible"][replicates["censored"]])
    if len(censored):
        shown = censored[marks.spaced(len(censored), 60)]
        height = curve["simulated"].to_numpy()[np.searchsorted(years, shown, side="right") - 1]
        keys += ax.plot(shown, height, "|", color=style.TOTAL, label=f"Censored, {replicates['censored'].sum():,}")
    if curve["diffusion"].notna().any():
        keys += ax.plot(years, curve["diffusion"], **_DIFFUSION)
    if curve["paper"].notna().any():
        keys += ax.step(years, curve["paper"], where="post", label="Logistic sweep", zorder=1, **_PAPER)
    ax.set(xlim=(0, 1.02 * max(years.max(), 1)), ylim=(-0.02, 1.02), ylabel="Share of replicates visible for longer")
    ax.set_xlabel(rf"Years with both strategies visible ($F \geq$ {f_min:g})")
    marks.whole_numbers(ax.xaxis)
    return marks.with_legend(ax, keys) if legend else ax


@style.styled()
def f_distribution(
    found: Results | Coexistence,
    *,
    invasions: str = "all",
    point: int | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw the distribution of F, the share of the less common strategy, beside theory.

    Each dot is the mean density in one class of F, and the lines of theory join their means in the same classes.

    Args:
        found: What `abm.coexistence` returns, or results, which are then measured with its defaults.
        invasions: `"all"`, or `"fixed"` for only those in which the invading type took over.
        point: The number of the point to draw, if the run has a sweep. The first is 0.
        legend: Whether to explain the marks in a legend.
        ax: The matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The axes.
    """
    found = _measured(found, point)
    table = _of_point(found.distribution, point)
    if table["simulated"].isna().all() and _of_point(found.replicates, point)["years_visible"].ne(0).any():
        raise InputError(
            "F needs a frequent census of every replicate. Run again with record.every = 1, without "
            "record.outcomes_only, and so that no replicate fails."
        )
    check_among("invasions", [invasions], INVASIONS)
    table, ax = table[table["invasions"] == invasions], style.axes_or_new(ax)
    f = (table["f_low"] + table["f_high"]) / 2
    density = table.loc[:, "simulated":].div(table["f_high"] - table["f_low"], axis=0)
    keys: list[Artist] = []
    if density["simulated"].notna().any():
        label = "Simulated, with 95% interval" if density["low"].notna().any() else "Simulated"
        keys += ax.plot(f, density["simulated"], "o", color=style.PARTIAL, markersize=4.5, zorder=4, label=label)
        ax.vlines(f, density["low"], density["high"], color=style.PARTIAL, zorder=4)
    else:
        absent = "Both strategies were never visible" if invasions == "all" else "No invasion was seen to fix"
        ax.text(0.5, 0.9, absent, transform=ax.transAxes, ha="center", color=style.TOTAL)
    if density["diffusion"].notna().any():
        keys += ax.plot(f, density["diffusion"], zorder=3, **_DIFFUSION)
    keys += ax.plot(f, density["paper"], label="Logistic sweep", **_PAPER)
    keys += ax.plot(f, density["uniform"], ":", color=style.TOTAL, label="Uniform")
    ax.set(xlim=(0, 0.5), ylim=(0, None), xlabel="Share of the less common strategy, $F$")
    ax.set_ylabel("Density, all invasions" if invasions == "all" else "Density, invasions that fix")
    return marks.with_legend(ax, keys) if legend else ax


def _measured(found: Results | Coexistence, point: int | None) -> Coexistence:
    if not isinstance(found, Results | Coexistence):
        raise InputError(f"{str(found)[:60]}: give what abm.simulate or abm.coexistence returns.")
    points = range(len(found.scenario.points)) if isinstance(found, Results) else list(found.notes)
    if point not in points and (point is not None or len(points) > 1):
        raise InputError(f"point = {point!r}: say which point to draw, such as {points[0]} or {points[-1]}.")
    return coexistence(found, points=point, quick=True) if isinstance(found, Results) else found


def _of_point(table: pd.DataFrame, point: int | None) -> pd.DataFrame:
    return table if point is None else table[table["point"] == point]
