"""Making the words of a figure fit the room that they have. Lengths are in pixels."""

import re
import textwrap
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.legend import Legend
from matplotlib.offsetbox import VPacker
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator, MaxNLocator

_FEWEST_LETTERS = 8  # on a line


class Wrapper:
    """Remembers each text as it was, so that it can be wrapped anew when its room changes."""

    def __init__(self) -> None:
        self._whole: dict[Text, str] = {}

    def wrap(self, text: Text, room: float) -> None:
        text.set_text(whole := self._whole.setdefault(text, text.get_text()))
        if not whole or _length(text) <= room:
            return
        has_maths = text.get_parse_math() and "$" in whole
        glued = re.sub(r"\$.*?\$", lambda maths: maths[0].replace(" ", "\0"), whole) if has_maths else whole
        most = int(1.1 * max(map(len, whole.splitlines())) * room / _length(text))
        for letters in range(max(most, _FEWEST_LETTERS), _FEWEST_LETTERS - 1, -1):
            # Its own line breaks stay, unless they cost a line.
            ways = [
                [line for part in parts for line in textwrap.wrap(part, letters, break_long_words=not has_maths)]
                for parts in (glued.splitlines(), [glued])
            ]
            text.set_text("\n".join(min(ways, key=len)).replace("\0", " "))
            if _length(text) <= room:
                return

    def reflow(self, legend: Legend, room: float) -> None:
        """Into the fewest rows that fit. Its own boxes are packed anew, so that every key stays as it was drawn."""
        table = legend.get_children()[0].get_children()[1]
        columns = table.get_children()
        entries = [entry for column in columns for entry in column.get_children()]
        for text in legend.texts:
            self.wrap(text, room - 0.6 * legend.figure.dpi)
        self.wrap(legend.get_title(), 0.95 * room)
        for rows in range(1, len(entries) + 1):
            columns[:] = [
                VPacker(pad=0, sep=3, align="baseline", children=entries[at : at + rows])  # type: ignore[arg-type]
                for at in range(0, len(entries), rows)
            ]
            for column in columns:
                column.set_figure(legend.figure)
            if legend.get_window_extent().width <= room:
                return


def _length(text: Text) -> float:
    box = text.get_window_extent()
    return box.height if text.get_rotation() == 90 else box.width


def tick_labels(axis: Axis) -> list[Text]:
    """Those that are drawn."""
    low, high = sorted(axis.get_view_interval())
    slack = 1e-9 * (high - low)
    axis.get_majorticklabels()  # brings them up to date
    ticks = [tick for tick in axis.get_major_ticks() if low - slack <= tick.get_loc() <= high + slack]
    return [label for tick in ticks for label in (tick.label1, tick.label2) if label.get_visible() and label.get_text()]


def part_the_ticks(ax: Axes) -> None:
    """Where labels along the x axis touch, give it fewer ticks, or slant them if they are names."""
    for bins in (5, 4, 3, 2):
        labels, locator = tick_labels(ax.xaxis), ax.xaxis.get_major_locator()
        spans = sorted(tuple(label.get_window_extent().intervalx) for label in labels if not label.get_rotation())
        if all(left[1] + 0.03 * ax.figure.dpi < right[0] for left, right in pairwise(spans)):
            return
        if isinstance(locator, MaxNLocator):
            locator.set_params(nbins=bins)
        else:
            for label in labels:
                is_below = label.get_verticalalignment() == "top"
                label.set(rotation=45, ha="right" if is_below else "left", rotation_mode="anchor")


def height_for_names(ax: Axes) -> float:
    """The least that keeps apart the names along the y axis, as of bars."""
    if not ax.axison or not isinstance(ax.yaxis.get_major_locator(), FixedLocator):
        return 0
    heights = np.array([label.get_window_extent().height for label in tick_labels(ax.yaxis)])
    return 1.1 * len(heights) * ((heights[1:] + heights[:-1]) / 2).max(initial=0)
