"""Panels that need only how each replicate ended."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.patches import Patch

from abm._lifecycle.census import SHARES
from abm._scenario.experiment import Experiment
from abm._scenario.point import Point
from abm._views import marks, samples, style
from abm._views.expected import Course
from abm._views.names import NUMBERS, QUANTITY_LABELS, quantity_label
from abm._views.swept import SweptAxis, grid_of_points, swept_axes

_BINS = 30
_MOST_BARS = 100
_MOST_DOTS = 400
# From the residents' blue to a light orange, and ever lighter, so that it reads in grey.
_RESIDENT_TO_MIGRANT = LinearSegmentedColormap.from_list("migrant share", ["#0B3C73", "#8A8590", "#FFC37A"])
_NO_VALUE: dict[str, Any] = {"facecolor": "white", "hatch": "xxxx", "edgecolor": "#999999"}


def draw_histogram(ax: Axes, point: Point, quantity: str, outcomes: pd.DataFrame, course: Course) -> list[Artist]:
    """The last census of each replicate. Returns the legend's entries."""
    keys = marks.strategy_keys("bars") if quantity == "numbers" else []
    columns = {name: outcomes[name].dropna().to_numpy(float) for name in samples.columns_of(quantity)}
    ended_early = outcomes["early"].any()
    every = np.concatenate(list(columns.values()))
    low, high = (every.min(), every.max()) if len(every) else (0, 1)
    if quantity not in NUMBERS:
        edges = np.linspace(*((low, high) if high > low else (min(low, 0), max(high, 1))), _BINS + 1)
    else:  # each bin holds as many whole numbers as the next
        width = max(np.ceil((high - low) / _BINS), 1)
        edges = np.floor(low) - 0.5 + width * np.arange((high - low) // width + 3)
    for name, values in columns.items():
        ax.stairs(np.histogram(values, edges)[0], edges, fill=True, alpha=0.8, **marks.bar_look(name))
        if name in course.value and np.isfinite(course.value[name][0]) and not ended_early:
            keys.append(
                ax.axvline(course.value[name][0], label=marks.deterministic_label([point]), **marks.DETERMINISTIC)
            )
    marks.whole_numbers(ax.yaxis)
    if quantity not in NUMBERS:
        ax.locator_params("x", nbins=4)
    else:
        marks.whole_numbers(ax.xaxis, most=4)
    when = "at each replicate's end" if ended_early else f"in year {point.years:,}"
    ax.set(xlabel=f"{quantity_label(quantity)}\n{when}", ylabel="Replicates")
    return keys


def draw_losses(ax: Axes, point: Point, outcomes: pd.DataFrame) -> list[Artist]:
    """The share of replicates that had lost a type, or died out, by each year. Returns the legend's entries."""
    has_alleles = samples.has_alleles([point])
    last = outcomes["last_year"].fillna(0)
    events = {
        "Migratory allele lost" if has_alleles else "Migrants lost": (outcomes["migrant_allele_lost"], style.RESIDENT),
        "Resident allele lost" if has_alleles else "Residents lost": (outcomes["resident_allele_lost"], style.MIGRANT),
        "Extinct": (outcomes["last_year"].where(outcomes["status"] == "extinct"), style.THEORY),
        "Stopped at a level": (outcomes["last_year"].where(outcomes["end"] == "stopped"), style.PARTIAL),
        "Too large": (outcomes["last_year"].where(outcomes["end"] == "too-large"), style.ALLELE),
        "Failed, so undecided": (last.where(outcomes["end"] == "failed"), style.TOTAL),
    }
    years = marks.spaced(int(max(last.max(), 1)) + 1, samples.MOST_YEARS)
    keys: list[Artist] = []
    for (label, (when, colour)), line in zip(events.items(), style.LINES, strict=False):
        if when.notna().any():
            reached = np.searchsorted(np.sort(when.to_numpy(float)), years, "right") / len(outcomes)
            keys += ax.plot(years, reached, drawstyle="steps-post", color=colour, linestyle=line, label=label)
    ax.set(xlim=(0, years[-1]), ylim=(-0.02, 1.02), xlabel="Year", ylabel="Share of replicates")
    marks.whole_numbers(ax.xaxis)
    return keys


def draw_end_bars(ax: Axes, experiment: Experiment, axis: SweptAxis, outcomes: pd.DataFrame) -> list[Artist]:
    """At each value of a key, the share of replicates that ended in each way. Returns the legend's entries."""
    places = axis.distinct[marks.spaced(len(axis.distinct), _MOST_BARS)]
    _, first = np.unique(axis.of_points, return_index=True)
    shares = samples.end_shares(outcomes, len(experiment.points))[first[np.isin(axis.distinct, places)]]
    edges, below = axis.edges(places), np.zeros(len(places))
    for end, share in zip(samples.ENDS, shares.T, strict=True):
        if share.any():
            ax.stairs(below + share, edges, baseline=below, fill=True, **marks.end_look(end)).set_linewidth(0)
        below = below + share
    ax.vlines(edges, 0, 1, color="white", linewidth=1 if len(places) <= 40 else 0)
    axis.label(ax)
    ax.set(xlim=edges[[0, -1]], ylim=(0, 1), ylabel="Share of replicates,\nby what was left at the end")
    ends = {end for end, share in zip(samples.ENDS, shares.T, strict=True) if share.any()}
    return marks.end_keys(ends, samples.has_alleles(experiment.points))


def draw_establishment(ax: Axes, axis: SweptAxis, table: pd.DataFrame) -> list[Artist]:
    """From a comparison's table. Returns the legend's entries, or draws nothing if the start had no mutants."""
    rows = table[table["quantity"].str.startswith("establishment")]
    if not rows["simulated"].notna().any():
        return []
    rows = rows.assign(x=axis.of_points[rows["point"]]).sort_values("x")
    ax.vlines(rows["x"], rows["low"], rows["high"], color=style.PARTIAL, alpha=0.6)
    keys: list[Artist] = [
        *ax.plot(rows["x"], rows["simulated"], "o", color=style.PARTIAL, label="Established, with interval")
    ]
    if rows["predicted"].notna().any():
        look = {"linestyle": "-" if axis.is_numeric else "", "marker": "x", "linewidth": 0.8, "color": style.THEORY}
        keys += ax.plot(rows["x"], rows["predicted"], label="Branching process", **look)  # type: ignore[arg-type]
    axis.label(ax)
    ax.set(ylim=(0, None), ylabel="Chance of establishment")
    return keys


def draw_heat_map(ax: Axes, experiment: Experiment, quantity: str, outcomes: pd.DataFrame) -> list[Artist]:
    """The mean of the last year over two swept keys. Returns the legend's entries."""
    whole, is_share = samples.of_whole_points(outcomes), quantity in SHARES
    means = whole[quantity].astype(float).groupby(whole["point"]).mean().reindex(outcomes["point"].unique())
    whose = "survivors'" if is_share and whole[quantity].isna().any() else "last year's"
    label = f"{QUANTITY_LABELS[quantity]}: {whose} mean"
    if is_share:
        return _draw_cells(ax, experiment, means, label, _RESIDENT_TO_MIGRANT)
    return _draw_cells(ax, experiment, means, label, "Purples", max(means.fillna(0).to_numpy().max(initial=1), 1))


def draw_early_map(ax: Axes, experiment: Experiment, outcomes: pd.DataFrame) -> list[Artist]:
    shares = outcomes["early"].groupby(outcomes["point"]).mean()
    return _draw_cells(ax, experiment, shares, "Share that ended early", "Purples")


def _draw_cells(
    ax: Axes, experiment: Experiment, by_point: pd.Series, label: str, colours: Any, most: float = 1
) -> list[Artist]:
    """A cell for each simulated point. They are not smoothed, since nothing was simulated between them."""
    grid, (x, y) = grid_of_points(experiment), swept_axes(experiment)
    ran = by_point.index.to_numpy()
    values = by_point.reindex(range(len(experiment.points))).to_numpy(float)[grid]
    seamless: dict[str, Any] = {"edgecolor": "face", "linewidth": 0.3}  # or PDF viewers show lines between cells
    edges = x.edges(x.distinct), y.edges(y.distinct)
    cells = ax.pcolormesh(*edges, values, cmap=colours, vmin=0, vmax=most, **seamless)
    bar = ax.figure.colorbar(cells, ax=ax, aspect=25, pad=0.03)
    ax.set_title(label)
    assert bar.solids is not None
    bar.solids.set(rasterized=False, **seamless)
    if most > 1:
        marks.whole_numbers(bar.ax.yaxis, most=4)
    x.label(ax, "x")
    y.label(ax, "y")
    x.tick_its_values(ax.xaxis)
    y.tick_its_values(ax.yaxis)
    keys: list[Artist] = []
    if values.size <= _MOST_DOTS:
        dots: dict[str, Any] = {"color": "black", "markersize": 3, "mec": "white", "mew": 0.5}
        keys += ax.plot(x.of_points[ran], y.of_points[ran], "o", label="The simulated point of a cell", **dots)
    if np.isnan(values).any():
        ax.patch.set(**_NO_VALUE)
        keys.append(Patch(label="No mean", linewidth=0.5, **_NO_VALUE))
    return keys


def draw_early_shares(ax: Axes, axis: SweptAxis, outcomes: pd.DataFrame) -> None:
    shares = outcomes["early"].groupby(outcomes["point"]).mean()
    ax.plot(axis.of_points[shares.index], shares, "o", color=style.TOTAL, markersize=5)
    axis.label(ax)
    ax.set(ylim=(-0.02, 1.02), ylabel="Share of replicates that ended early")
