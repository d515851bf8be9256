"""The courses of the alternatives, their risks, and the ranking of the uncertain values."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from abm._errors import InputError
from abm._results import risk as risks, variance_split as splits
from abm._results.results import Results, run_of
from abm._store.run import Run
from abm._views import marks, samples, style
from abm._views.names import key_label, quantity_label
from abm._views.swept import SweptAxis, shortened

# The baseline comes first. The lines and markers differ too, for print in grey.
_COLOURS = ("#333333", *style.OTHERS[:6])
MOST_SHOWN = len(_COLOURS)
_MOST_VALUES = 8


@style.styled()
def alternatives(
    results: Results, quantity: str = "total", *, point: int | None = None, legend: bool = True, ax: Axes | None = None
) -> Axes:
    """Draw the baseline and the first six alternatives by year: the mean, and the central 95% of the replicates.

    Args:
        results: The results of a run with `[alternatives]`.
        quantity: A column of the census, such as `"total"` or `"migrants"`.
        point: In a sweep, the number of a point. It is drawn with its other alternatives.
        legend: Whether to explain the marks in a legend.
        ax: The matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The axes.
    """
    run = run_of(results)
    if not run.experiment.alternatives:
        raise InputError("alternatives: this run has none. Add [alternatives], or draw plots.trajectories.")
    points = side_by_side(run, point)
    samples.check_quantity(quantity, [run.experiment.points[each] for each in points], run.observed)
    if quantity == "numbers":
        raise InputError("quantity = 'numbers': the colours stand for the alternatives here. Draw 'total'.")
    curves, ax = [samples.first_curves(run, each, "breeding") for each in points], style.axes_or_new(ax)
    keys = [*keys_for(run), *draw_courses(ax, curves, quantity)]
    return marks.with_legend(ax, keys) if legend else ax


@style.styled()
def risk(
    results: Results,
    quantity: str,
    below: float | None = None,
    *,
    point: int | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw the chance of having fallen below a level by each year, with its 95% interval, for each alternative.

    Args:
        results: What `abm.simulate` or `abm.load_results` returns.
        quantity: What is watched, as in `Results.risk`, such as `"total"` or `"migrants"`.
        below: The level. The default is the one that the scenario's `[risk]` gives for this quantity.
        point: In a sweep, the number of a point. It is drawn with its other alternatives.
        legend: Whether to explain the marks in a legend.
        ax: The matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The axes.
    """
    run = run_of(results)
    table, ax = risks.risk(run, quantity, below, 0.95, side_by_side(run, point)), style.axes_or_new(ax)
    keys = [*keys_for(run), *draw_risk(ax, run, table)]
    return marks.with_legend(ax, keys) if legend and keys else ax


@style.styled()
def variance_split(
    results: Results, quantity: str = "total", *, point: int | None = None, legend: bool = True, ax: Axes | None = None
) -> Axes:
    """Rank the uncertain values by their shares of the variance of the last census, with 95% intervals.

    Args:
        results: The results of a run with `[uncertain]` values.
        quantity: A column of the census, such as `"total"` or `"migrant_share"`.
        point: In a sweep, the number of a point. It is drawn with its other alternatives.
        legend: Whether to explain the marks in a legend.
        ax: The matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The axes.
    """
    run = run_of(results)
    table, ax = splits.variance_split(run, [quantity], 0.95, side_by_side(run, point)), style.axes_or_new(ax)
    keys = [*keys_for(run, has_markers=True), *draw_ranking(ax, run, table, quantity)]
    return marks.with_legend(ax, keys) if legend and keys else ax


def side_by_side(run: Run, point: int | None) -> list[int]:
    """This point's baseline, and as many of its alternatives as colours can tell apart."""
    each = len(run.facts.names)
    chosen = samples.chosen_point(run, 0 if point is None and len(run.facts) == each else point)
    return [chosen - chosen % each + at for at in range(min(each, MOST_SHOWN))]


def keys_for(run: Run, has_markers: bool = False) -> list[Artist]:
    names = run.facts.names[:MOST_SHOWN] if len(run.facts.names) > 1 else []
    return [
        marks.line_key(marks.wrapped(name, 44), **_look(at), marker=style.MARKERS[at] * has_markers, markersize=5)
        for at, name in enumerate(names)
    ]


def _look(alternative: int) -> dict[str, Any]:
    return {"color": _COLOURS[alternative], "linestyle": style.LINES[alternative % len(style.LINES)], "linewidth": 1.8}


def _draw_curve(ax: Axes, years: Any, values: Any, alternative: int) -> None:
    ax.plot(years, values, zorder=9 - alternative, **_look(alternative))


def _draw_band(ax: Axes, years: Any, low: Any, high: Any, alternative: int) -> None:
    """Its edge has the dashes of its curve, since bands overlap."""
    colour, line = _COLOURS[alternative], _look(alternative)["linestyle"]
    ax.fill_between(years, low, high, facecolor=(colour, 0.14), edgecolor=(colour, 0.7), linewidth=0.5, linestyle=line)


def draw_courses(ax: Axes, curves: list[samples.Curves], quantity: str) -> list[Artist]:
    """Returns the legend's entries, as do the other panels."""
    keys: list[Artist] = []
    for at, each in enumerate(curves):
        mean, low, high = each.mean_and_band(quantity)
        _draw_curve(ax, each.years, mean, at)
        if np.isfinite(low).any():
            _draw_band(ax, each.years, low, high, at)
            keys.append(marks.band_key("Central 95% of the replicates"))
    if max(len(each.outcomes) for each in curves) > 1:
        # That of the alternative with the fewest survivors.
        worst = min(
            curves, key=lambda each: min(filter(None, each.known(quantity)), default=np.inf) / len(each.outcomes)
        )
        label = worst.mean_label(quantity, "Mean of the replicates")
        keys.insert(0, marks.line_key(label, color=style.TOTAL, linewidth=1.8))
    keys += marks.missing_keys(pd.concat([each.outcomes for each in curves]))
    _years_along(ax, max(each.years[-1] for each in curves))
    marks.scale_for(ax, quantity)
    return keys


def _years_along(ax: Axes, last: int) -> None:
    ax.set(xlim=(0, max(last, 1)), xlabel="Year")
    marks.whole_numbers(ax.xaxis)


def draw_risk(ax: Axes, run: Run, table: pd.DataFrame) -> list[Artist]:
    each = len(run.facts.names)
    for point, rows in table.groupby("point"):
        changes = rows[["count", "undecided"]].diff().ne(0).any(axis=1)
        rows = rows[changes | changes.shift(-1, fill_value=True)]
        _draw_curve(ax, rows["year"], rows["probability"], point % each)
        _draw_band(ax, rows["year"], rows["low"], rows["high"], point % each)
    _years_along(ax, max(table["year"], default=0))
    _label_risk(ax, table)
    return [marks.band_key("95% interval of the chance")] if (table["high"] > table["low"]).any() else []


def draw_last_risk(ax: Axes, run: Run, table: pd.DataFrame, axis: SweptAxis) -> list[Artist]:
    """`axis` has an entry for each baseline."""
    draw_along(ax, run, table, "probability", axis)
    _label_risk(ax, table, "\nby the last year")
    return _interval_keys(table, "95% interval of the chance")


def _interval_keys(table: pd.DataFrame, label: str, marker: str = "|") -> list[Artist]:
    return [marks.interval_key(label, marker)] if (table["high"] > table["low"]).any() else []


def _label_risk(ax: Axes, table: pd.DataFrame, when: str = "") -> None:
    if table.empty:
        return
    level = f"{table['below'].iloc[0]:,.12g}" if table["below"].nunique() == 1 else "its level"
    label = f"Chance of having fallen below {level}{when}"
    top = min(max(1.15 * table[["probability", "high"]].fillna(0).to_numpy().max(), 0.05), 1.02)
    ax.set(ylim=(-0.02 * top, top), ylabel=label)
    ax.set_title(name := quantity_label(table["quantity"].iloc[0]), fontfamily=style.fonts_for(name))


def draw_along(ax: Axes, run: Run, table: pd.DataFrame, column: str, axis: SweptAxis) -> None:
    """A figure of each point with its interval, against the sweep."""
    each = len(run.facts.names)
    table = table.assign(x=axis.of_points[table["point"] // each], at=table["point"] % each).sort_values("x")
    for at, rows in table[table["at"] < MOST_SHOWN].groupby("at"):
        look = _look(at)
        look["linestyle"] = look["linestyle"] if axis.is_numeric else ""
        ax.plot(rows["x"], rows[column], marker=style.MARKERS[at], markersize=4.5, **look)
        ax.vlines(rows["x"], rows["low"], rows["high"], color=look["color"], linewidth=1.2)
    axis.label(ax)


def draw_differences(ax: Axes, run: Run, table: pd.DataFrame, quantity: str, axis: SweptAxis | None) -> list[Artist]:
    """Without an axis, the alternatives stand in a row."""
    table = table[table["quantity"] == quantity]
    ax.axhline(0, **_look(0) | {"linewidth": 1})
    if axis is not None:
        draw_along(ax, run, table, "difference", axis)
    else:
        for row in table[table["point"] < MOST_SHOWN].to_dict("records"):
            at, colour = row["point"], _COLOURS[row["point"]]
            ax.plot(at, row["difference"], marker=style.MARKERS[at], color=colour)
            ax.vlines(at, row["low"], row["high"], color=colour, linewidth=1.2)
        ax.set(xticks=[], xlim=(0.4, min(len(run.facts), MOST_SHOWN) - 0.4), xlabel="Alternative")
    ax.set(title=quantity_label(quantity), ylabel="Difference from the baseline\nin the last year")
    if table["difference"].isna().any():
        _say(ax, "No mean where replicates failed, ended early or died out", 0.04)
    return _interval_keys(table, "Paired 95% interval of the difference")


def draw_ranking(ax: Axes, run: Run, table: pd.DataFrame, quantity: str) -> list[Artist]:
    ax.set_title(name := quantity_label(quantity), fontfamily=style.fonts_for(name))
    if (known := table.dropna(subset="share")).empty:
        _say(ax, f"No split of the variance: {next(iter(table['note']), 'no replicate has run to its end')}.", 0.5)
        ax.set_axis_off()
        return []
    largest = known.dropna(subset="rank").groupby("source", sort=False)["share"].max()
    values = largest.sort_values(ascending=False, kind="stable").index.tolist()
    sources, points = [*values[:_MOST_VALUES], splits.TOGETHER, splits.CHANCE], known["point"].unique().tolist()
    height = 0.8 / len(points)
    for point, rows in known[known["source"].isin(sources)].groupby("point"):
        y = np.array([*map(sources.index, rows["source"])]) - 0.4 + height * (points.index(point) + 0.5)
        at, has_others = point % len(run.facts.names), len(run.facts.names) > 1
        ax.barh(y, rows["share"], height, color=_COLOURS[at] if has_others else style.TOTAL, alpha=0.6)
        ax.hlines(y, rows["low"], rows["high"], color="black", linewidth=0.8)
        if has_others:
            size = np.clip(12 * height, 3, 5)
            ax.plot(rows["share"], y, style.MARKERS[at], color=_COLOURS[at], markersize=size, mec="black", mew=0.4)
    labels = [marks.wrapped(shortened(key_label(each).removeprefix("environment.")), 28) for each in sources]
    ax.set_yticks(
        range(len(sources)), labels, parse_math=False, fontsize=8.5, fontfamily=style.fonts_for("".join(labels))
    )
    ax.axhline(len(sources) - 2.5, color="#BBBBBB", linewidth=0.8)
    some = f"\n({_MOST_VALUES} of {len(values)} values)" * (len(values) > _MOST_VALUES)
    ax.set(ylim=(len(sources) - 0.5, -0.5), xlim=(0, None), xlabel=f"Share of the last year's variance{some}")
    ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    return _interval_keys(known, "95% interval of the share", "_")


def _say(ax: Axes, text: str, height: float) -> None:
    ax.text(0.5, height, marks.wrapped(text, 48), transform=ax.transAxes, ha="center", va="center", fontsize=8.5)
