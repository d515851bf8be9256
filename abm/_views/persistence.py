"""The years until a type is lost, against a swept key and beside theory."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps, ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.transforms import ScaledTranslation, Transform

from abm._analysis.coexistence.time_to_loss import years_to_loss_table
from abm._analysis.persistence.losses import DIFFUSION, SPLITTING
from abm._errors import InputError, check_among
from abm._results.results import Results, run_of
from abm._scenario.experiment import Experiment
from abm._scenario.overrides import SIZES
from abm._terms import BREEDING
from abm._theory.analysis import Analysis
from abm._views import marks, samples, style
from abm._views.names import key_label
from abm._views.swept import SweptAxis, shortened, swept_axes

_MOST_CURVES = len(style.MARKERS)
_THEORY = {DIFFUSION: ("o", "Theory: diffusion"), SPLITTING: ("x", "Theory: simulated by splitting")}
_ARROW = [(-4, 0), (4, 0), (0, 0), (0, 14), (-2.5, 10), (0, 14), (2.5, 10), (0, 14), (0, 0), (-4, 0)]
_BOUND: dict[str, Any] = {"marker": _ARROW, "markersize": 30, "fillstyle": "none", "mew": 1.3, "linestyle": ""}


@style.styled()
def persistence(
    results: Results, *, x: str | None = None, quick: bool = False, legend: bool = True, ax: Axes | None = None
) -> Axes:
    """Draw the mean years until a type is lost at each point of a sweep, with 95% intervals, over the theory.

    Where too few replicates lost a type to give a mean, an arrow stands on a lower bound.

    Args:
        results: The results of a sweep, from `abm.simulate` or `abm.load_results`.
        x: The swept key along the x axis. The default is the population's size if that is swept, and else the first
            key. Each value of the other keys has its own curve.
        quick: Whether to leave out the theory that has to be simulated, which may take minutes.
        legend: Whether to explain the marks in a legend.
        ax: The matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The axes.
    """
    run = run_of(results)
    if not run.experiment.swept_keys:
        raise InputError("sweep: this picture needs a swept key. For one point, draw plots.coexistence_times.")
    if x is not None:
        check_among("x", [x], run.experiment.swept_keys)
    if not fits_a_figure(run.experiment, x):
        raise InputError(f"sweep: this would make more than {_MOST_CURVES} curves. Choose another `x`, or sweep fewer.")
    table, ax = years_to_loss_table(run, quick), style.axes_or_new(ax)
    keys = draw_years_to_loss(ax, run.experiment, table, x)
    return marks.with_legend(ax, keys) if legend else ax


def fits_a_figure(experiment: Experiment, x: str | None = None) -> bool:
    return len(set(_axis_and_curves(experiment, x)[1])) <= _MOST_CURVES


def _axis_and_curves(experiment: Experiment, x: str | None) -> tuple[SweptAxis, list[str]]:
    """With the name of each point's curve. Keys that only follow the axis, as in listed points, make no curves."""
    axes = swept_axes(experiment)
    along = min(axes, key=lambda axis: (axis.key != x, axis.key not in SIZES))
    others = [
        axis
        for axis in axes
        if len(set(zip(along.texts, axis.texts, strict=True))) > len(along.labels) and axis is not along
    ]
    names = [
        "; ".join(f"{key_label(axis.key)} = {shortened(axis.texts[n])}" for axis in others)
        for n in range(len(along.texts))
    ]
    return along, names


def draw_years_to_loss(ax: Axes, experiment: Experiment, table: pd.DataFrame, x: str | None = None) -> list[Artist]:
    """Returns the legend's entries."""
    along, names = _axis_and_curves(experiment, x)
    curves, keys = list(dict.fromkeys(names)), []
    table = table.loc[:, "lost":].assign(x=along.of_points, curve=names).sort_values("x")
    colours: Any = [style.PARTIAL] if len(curves) == 1 else style.OTHERS
    if len(curves) > len(colours):
        colours = colormaps["viridis"](np.linspace(0, 0.9, len(curves)))
    for at, name in enumerate(curves):
        rows, colour, marker = table[table["curve"] == name], colours[at], style.MARKERS[at]
        # Side by side, since lower bounds are often all alike.
        inches = min(0.12, 0.5 / len(curves)) * (at - (len(curves) - 1) / 2)
        beside = ax.transData + ScaledTranslation(inches, 0, ax.figure.dpi_scale_trans)
        line = style.LINES[at % len(style.LINES)] if along.is_numeric else ""
        _draw_theory(ax, rows, colour, line)
        _draw_replicates(ax, rows, colour, marker, beside)
        keys += [marks.line_key(marks.wrapped(name, 40), color=colour, marker=marker, linestyle=line)] * bool(name)
    _label(ax, along, experiment, table)
    return [*keys, *_explain(ax, experiment, table)]


def _draw_theory(ax: Axes, rows: pd.DataFrame, colour: Any, line: Any) -> None:
    ax.plot(rows["x"], rows["predicted"], color=colour, linewidth=1, linestyle=line, label="_theory")
    for method, (marker, _) in _THEORY.items():
        ax.plot(
            rows["x"],
            rows["predicted"].where(rows["method"] == method),
            marker,
            color=colour,
            markersize=9,
            mew=0.8,
            fillstyle="none",
        )
    beyond = rows[rows["predicted_over"].notna()]
    ax.plot(beyond["x"], beyond["predicted_over"], marker=10, linestyle="", color=colour, markersize=7)


def _draw_replicates(ax: Axes, rows: pd.DataFrame, colour: Any, marker: str, beside: Transform) -> None:
    known, bounds = rows[rows["simulated"].notna()], rows[rows["high"] == np.inf]
    ax.update_datalim([(x, 1) for x in rows["x"]], updatey=False)  # which the shifted arrows would not do
    look: dict[str, Any] = {"color": colour, "zorder": 3}
    for x, low, high in known[["x", "low", "high"]].to_numpy():
        ax.plot([x, x], [max(low, 1e-3), high], linewidth=1.2, marker="_", markersize=9, **look)
    ax.plot(known["x"], known["simulated"], marker, markersize=4.5, label="_replicates", **look)
    ax.plot(bounds["x"], bounds["low"], label="_bounds", transform=beside, **_BOUND, **look)
    ax.plot(bounds["x"], bounds["low"], marker, markersize=4, mfc="white", mew=0.8, transform=beside, **look)


def _label(ax: Axes, along: SweptAxis, experiment: Experiment, table: pd.DataFrame) -> None:
    along.label(ax)
    if along.is_numeric:
        ax.margins(x=0.08)
        if along.is_log and len(along.distinct) <= 8:
            ax.set_xticks(along.distinct, [f"{value:,.6g}" for value in along.distinct])
            ax.xaxis.set_minor_locator(ticker.NullLocator())
        if along.key == "scale" and not experiment.stated.extended_by:
            _add_animals(ax, experiment)
    figures = table[["simulated", "low", "high", "predicted", "predicted_over"]].replace(np.inf, np.nan)
    shown = figures.to_numpy(float)[figures.to_numpy(float) > 0]
    low, high = (shown.min(), shown.max()) if len(shown) else (1, 10)
    room = max(high / low, 10) ** 0.1
    ax.set(yscale="log", ylim=(low / room**0.6, max(high * room, 10 * low)))
    if high < 300 * low and high < 1e6:  # too few powers of ten to label those alone
        ax.yaxis.set(major_locator=ticker.LogLocator(subs=(1, 2, 5)), minor_formatter=ticker.NullFormatter())
        ax.yaxis.set_major_formatter("{x:,.7g}")
    ax.set_ylabel(f"Mean years until {'an allele' if samples.has_alleles(experiment.points) else 'a type'} is lost")
    if not len(shown):
        ax.text(0.5, 0.5, "No point has a time to loss", transform=ax.transAxes, ha="center", color=style.TOTAL)


def _add_animals(ax: Axes, experiment: Experiment) -> None:
    """A scale says little to a reader, so the top edge gives the census, if all curves have much the same."""
    analyses = [Analysis(point) for point in experiment.points]
    if any(each.is_polygenic or each.point.cycle.changes_with_time for each in analyses):
        return
    per_scale = np.array([each.census(each.reached, BREEDING)["total"] / each.point.scale for each in analyses])
    if 0 < per_scale.max() < 1.1 * per_scale.min():
        scales = np.unique([point.scale for point in experiment.points])
        scales, top = scales[marks.spaced(len(scales), 6)], ax.secondary_xaxis("top")
        top.set_xticks(scales, [f"{float(f'{per_scale.mean() * scale:.2g}'):,.0f}" for scale in scales])
        top.xaxis.set_minor_locator(ticker.NullLocator())
        top.set_xlabel("Animals at equilibrium, roughly")


def _explain(ax: Axes, experiment: Experiment, table: pd.DataFrame) -> Iterator[Artist]:
    grey: dict[str, Any] = {"color": "#333333"}
    if table["simulated"].notna().any():
        yield marks.line_key("Replicates, with 95% interval", marker="o", markersize=4.5, linestyle="", **grey)
    if (table["high"] == np.inf).any():
        yield marks.line_key(
            "Replicates: lower bound only", marker=r"$\uparrow$", markersize=9, mew=0.3, linestyle="", **grey
        )
    for method, (marker, label) in _THEORY.items():
        if np.isfinite(table["predicted"][table["method"] == method]).any():
            yield marks.line_key(label, marker=marker, markersize=7, mew=0.8, fillstyle="none", linewidth=1, **grey)
    if table["predicted_over"].notna().any():
        yield marks.line_key("Theory: beyond 10⁹ years", marker=10, linestyle="", **grey)
    lengths, (bottom, top) = {point.years for point in experiment.points}, ax.get_ylim()
    if len(lengths) == 1 and bottom < min(lengths) < top:
        yield ax.axhline(min(lengths), color=style.TOTAL, linestyle=":", linewidth=0.9, label="Length of the run")
