"""The marks, axes and legends that several pictures share."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation

from abm._lifecycle.census import SHARES
from abm._scenario.point import Point
from abm._views import style
from abm._views.names import NUMBERS, OUTCOME_COLOURS, QUANTITY_LABELS, colour_of, outcome_label, quantity_label

DETERMINISTIC: dict[str, Any] = {"color": style.THEORY, "linewidth": 1.1, "linestyle": (0, (5, 2.5)), "zorder": 5}
PREDICTED_BAND: dict[str, Any] = {"color": style.THEORY, "linewidth": 0.9, "linestyle": (0, (1, 1.6)), "zorder": 4}
PREDICTED_BAND_LABEL = "Predicted central 95%"


def line_key(label: str, **look: Any) -> Line2D:
    return Line2D([], [], label=label, **look)


def strategy_keys() -> list[Artist]:
    return [Patch(color=colour_of(name), label=QUANTITY_LABELS[name]) for name in ("residents", "migrants")]


def outcome_keys(outcomes: set[str], has_alleles: bool) -> list[Artist]:
    return [
        Patch(facecolor=colour, edgecolor="black", linewidth=0.4, label=outcome_label(outcome, has_alleles))
        for outcome, colour in OUTCOME_COLOURS.items()
        if outcome in outcomes
    ]


def deterministic_label(points: Sequence[Point], what: str = "Deterministic") -> str:
    whose = f"Plain model, {what.lower()}" if points[0].extended_by else what
    whose += ", central values" * any(point.uncertain for point in points)
    return whose + ", calm years" * any(point.cycle.has_weather for point in points)


def distinct(keys: Sequence[Artist]) -> list[Artist]:
    return list({key.get_label(): key for key in keys}.values())


def legend_as_typed(owner: Any, keys: Sequence[Artist], **options: Any) -> None:
    """Labels may be a user's own words. matplotlib would read $ as mathematics, and drop any that begins with _."""
    legend = owner.legend(keys, ["-"] * len(keys), **options)
    for text, key in zip(legend.texts, keys, strict=True):
        text.set(text=(label := str(key.get_label())), parse_math=False, fontfamily=style.fonts_for(label))


def with_legend(ax: Axes, keys: Sequence[Artist]) -> Axes:
    """Below the axes, where it hides no data. Call it last: it keeps clear of the labels that are there."""
    depth = (ax.bbox.y0 - (ax.xaxis.get_tightbbox() or ax.bbox).y0) / ax.figure.dpi
    below = ax.transAxes + ScaledTranslation(0, -depth, ax.figure.dpi_scale_trans)
    legend_as_typed(
        ax,
        distinct(keys),
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=below,
        ncols=3 if ax.bbox.width / ax.figure.dpi > 4.8 else 2,
        columnspacing=1.2,
    )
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
    return "\n".join(textwrap.fill(line, width) for line in text.splitlines())
