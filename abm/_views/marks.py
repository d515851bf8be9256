"""The marks, axes and legends that several pictures share."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.legend_handler import HandlerPatch
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation

from abm._lifecycle.census import SHARES
from abm._scenario.point import Point
from abm._views import style
from abm._views.lettering import Wrapper, lines_of
from abm._views.names import NUMBERS, QUANTITY_LABELS, colour_of, marker_of, outcome_label, quantity_label

DETERMINISTIC: dict[str, Any] = {"color": style.THEORY, "linewidth": 1.1, "linestyle": (0, (5, 2.5)), "zorder": 5}
PREDICTED_BAND: dict[str, Any] = {"color": style.THEORY, "linewidth": 0.9, "linestyle": (0, (1, 1.6)), "zorder": 4}
PREDICTED_BAND_LABEL = "Predicted central 95%"
# How a replicate can end. The usual ends differ in lightness, and the rest are hatched.
_ENDS = {
    "resident": (style.RESIDENT, ""),
    "partial": ("#B5E6D0", ""),
    "migrant": (style.MIGRANT, ""),
    "extinct": ("#000000", ""),
    "stopped": ("#DDDDDD", "......"),
    "too-large": ("#9AD2F2", "||||||"),
    "failed": ("#FFFFFF", "xxxxxx"),
}
_INK = "#222222"  # around a marker, so that a light one shows in grey
OUTLINED: dict[str, Any] = {"mec": _INK, "mew": 0.5, "linestyle": ""}
_SPACING = {"columnspacing": 1.2, "handlelength": 2.6, "handleheight": 0.9, "handletextpad": 0.6}


def line_key(label: str, **look: Any) -> Line2D:
    return Line2D([], [], label=label, **look)


def band_key(label: str) -> Patch:
    return Patch(color=style.TOTAL, alpha=0.25, linewidth=0, label=label)


def of_panels(letters: str, keys: list[Artist]) -> list[Artist]:
    """For marks that look like those of other panels, and mean something else."""
    for key in keys:
        key.set_label(f"{key.get_label()} ({letters})")
    return keys


def interval_key(label: str, marker: str = "|") -> Line2D:
    return line_key(label, color=style.TOTAL, marker=marker, markersize=10, linestyle="")


def missing_keys(outcomes: pd.DataFrame) -> list[Artist]:
    counts, ends = outcomes["status"].value_counts(), {"extinct": "died out", "failed": "failed, so there is no mean"}
    return [
        line_key(f"{counts[end]:,} of {len(outcomes):,} {said}", linestyle="")
        for end, said in ends.items()
        if counts.get(end)
    ]


def bar_look(quantity: str) -> dict[str, Any]:
    hatch = {"hatch": "////", "edgecolor": "white"} if quantity == "migrants" else {}
    return {"facecolor": colour_of(quantity), "linewidth": 0} | hatch


def strategy_keys(drawn_as: Literal["dots", "lines", "bars"] = "dots") -> list[Artist]:
    def key(name: str) -> Artist:
        if drawn_as == "bars":
            return Patch(label=QUANTITY_LABELS[name], **bar_look(name))
        look = {"linewidth": 3} if drawn_as == "lines" else {"marker": marker_of(name), **OUTLINED}
        return line_key(QUANTITY_LABELS[name], color=colour_of(name), **look)

    return [key("residents"), key("migrants")]


def end_look(end: str) -> dict[str, Any]:
    return {"facecolor": _ENDS[end][0], "hatch": _ENDS[end][1], "edgecolor": "#333333", "linewidth": 0.4}


def end_keys(ends: set[str], has_alleles: bool, pies: bool = False) -> list[Artist]:
    labels = {end: outcome_label(end, has_alleles) for end in _ENDS if end in ends}
    if pies:
        return [Circle((0, 0), label=f"Simulated: {label.lower()}", **end_look(end)) for end, label in labels.items()]
    return [Patch(label=label, **end_look(end)) for end, label in labels.items()]


def deterministic_label(points: Sequence[Point], what: str = "Deterministic") -> str:
    whose = f"Plain model, {what.lower()}" if points[0].extended_by else what
    whose += ", central values" * any(point.uncertain for point in points)
    return whose + ", calm years" * any(point.cycle.has_weather for point in points)


def distinct(keys: Sequence[Artist]) -> list[Artist]:
    return list({key.get_label(): key for key in keys}.values())


def legend_as_typed(owner: Any, keys: Sequence[Artist], **options: Any) -> Legend:
    """Labels may be a user's own words. matplotlib would read $ as mathematics, and drop any that begins with _."""
    legend = owner.legend(keys, ["-"] * len(keys), handler_map={Circle: HandlerPatch(_round_key)}, **options)
    for text, key in zip(legend.texts, keys, strict=True):
        text.set(text=(label := str(key.get_label())), parse_math=False, fontfamily=style.fonts_for(label))
    return legend


def _round_key(width: float, height: float, xdescent: float, ydescent: float, **_: Any) -> Circle:
    return Circle((width / 2 - xdescent, height / 2 - ydescent), 0.75 * height)


def legend_below(figure: Figure, keys: Sequence[Artist]) -> None:
    """One for all panels. The figure grows to hold it."""
    if keys:
        legend = legend_as_typed(figure, distinct(keys), loc="outside lower center", **_SPACING)
        Wrapper().reflow(legend, 0.97 * figure.bbox.width)
        figure.set_figheight(figure.get_figheight() + legend.get_window_extent().height / figure.dpi)


def with_legend(ax: Axes, keys: Sequence[Artist]) -> Axes:
    """Below the axes, where it hides no data. Call it last: it keeps clear of the labels that are there."""
    depth = (ax.bbox.y0 - (ax.xaxis.get_tightbbox() or ax.bbox).y0) / ax.figure.dpi
    below = ax.transAxes + ScaledTranslation(0, -depth, ax.figure.dpi_scale_trans)
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
    Wrapper().reflow(legend_as_typed(ax, distinct(keys), **place, **_SPACING), 1.08 * ax.bbox.width)
    return ax


def scale_for(ax: Axes, quantity: str, along: str = "y") -> None:
    """Label the axis that holds a quantity. Numbers start at 0, and shares span 0 to 1."""
    axis = getattr(ax, f"{along}axis")
    axis.set_label_text(label := quantity_label(quantity), fontfamily=style.fonts_for(label))
    if quantity in SHARES:
        ax.set(**{f"{along}lim": (-0.02, 1.02)})
    elif quantity in NUMBERS:
        top = max(getattr(ax.dataLim, f"{along}1"), 1) * 1.05
        ax.set(**{f"{along}lim": (-0.02 * top, top)})
        whole_numbers(axis)


def whole_numbers(axis: Axis, most: int = 6) -> None:
    axis.set_major_locator(MaxNLocator(most, integer=True, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(lambda value, _: f"{value:,.0f}" if abs(value) < 1e7 else f"{value:.3g}")


def spaced(count: int, most: int) -> np.ndarray:
    """At most so many positions, evenly spread and with both ends."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))


def wrapped(text: str, width: int) -> str:
    return "\n".join(line for part in text.splitlines() for line in lines_of(part, width) or [""])
