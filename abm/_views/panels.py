"""The panels of any figure, in reading order, and their letters."""

import re
from dataclasses import dataclass, field
from string import ascii_lowercase

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

_LETTERED = re.compile(r"\(?[A-Za-z][).](\s|$)|[A-Za-z]$")


@dataclass(eq=False)
class Panel:
    ax: Axes
    companions: list[Axes] = field(default_factory=list)  # twin axes, insets and colour bars


def is_colour_bar(ax: Axes) -> bool:
    return ax.get_label() == "<colorbar>" or hasattr(ax, "_colorbar")  # the label is absent from one given as `cax`


def place_of(ax: Axes) -> Bbox:
    """In pixels, before a fixed aspect has shrunk it."""
    return ax.get_position(original=True).transformed(ax.figure.transSubfigure)


def rows_of(figure: Figure) -> list[list[Panel]]:
    """From the top, and each from the left. Axes that are hidden or blank are no panels."""
    shown = [ax for ax in figure.axes if ax.get_visible() and (ax.axison or ax.has_data() or ax.texts or ax.legend_)]
    panels: list[Panel] = []
    for ax in sorted(shown, key=is_colour_bar):
        centre = place_of(ax).get_points().mean(axis=0)
        hosts = panels if is_colour_bar(ax) else [each for each in panels if place_of(each.ax).contains(*centre)]
        if hosts:
            min(hosts, key=lambda each: _distance(place_of(each.ax), centre)).companions.append(ax)
        else:
            panels.append(Panel(ax))
    rows: list[list[Panel]] = []
    for panel in sorted(panels, key=lambda each: -place_of(each.ax).y1):
        if not rows or place_of(panel.ax).y1 < max(place_of(each.ax).y0 for each in rows[-1]) + 1:
            rows.append([])
        rows[-1].append(panel)
    return [sorted(row, key=lambda each: place_of(each.ax).x0) for row in rows]


def _distance(box: Bbox, point: np.ndarray) -> float:
    return float(np.hypot(*(point - np.clip(point, box.min, box.max))))


def add_letters(figure: Figure) -> None:
    """Put (a), (b) and so on at the top left of each panel, unless there is just one or they have letters."""
    axes = [panel.ax for row in rows_of(figure) for panel in row]
    if len(axes) < 2 or all(map(_has_a_letter, axes[:2])):
        return
    for at, ax in enumerate(axes):
        letter = ascii_lowercase[at % 26] * (1 + at // 26)
        ax.annotate(f"({letter})", (0, 1), (-5, 7), "axes fraction", "offset points", ha="right", fontweight="bold")


def _has_a_letter(ax: Axes) -> bool:
    texts = [ax.get_title("left"), ax.get_title(), *(text.get_text() for text in ax.texts)]
    return any(_LETTERED.match(text) for text in texts)
