"""Making the words of a figure fit the room that they have. Lengths are in pixels."""

import re
import textwrap
from itertools import combinations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.legend import Legend
from matplotlib.offsetbox import VPacker
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator, MaxNLocator

_FEWEST_LETTERS = 8  # on a line
_SEAM = "\v"  # a space to textwrap, and one that no line of a label holds


def lines_of(text: str, letters: int, break_long_words: bool = True) -> list[str]:
    """A key that is too long for a line breaks after a dot, and not in the middle of a word."""
    parted = re.sub(rf"\S{{{letters + 1},}}", lambda key: re.sub(r"(?<=\.)(?=[^\W\d])", _SEAM, key[0]), text)
    lines = textwrap.wrap(parted, letters, break_long_words=break_long_words, replace_whitespace=False)
    return [line.replace(_SEAM, "") for line in lines]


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
        parts = re.sub(r"\n(?=[a-z])", " ", glued).splitlines()  # a break before a capital or a sign is meant

        def lines_at(letters: int) -> list[str]:
            return [line for part in parts for line in lines_of(part, letters, break_long_words=not has_maths)]

        def fits(lines: list[str]) -> bool:
            text.set_text("\n".join(lines).replace("\0", " "))
            return _length(text) <= room

        letters = max(int(1.1 * max(map(len, whole.splitlines())) * room / _length(text)), _FEWEST_LETTERS)
        while not fits(lines := lines_at(letters)) and letters > _FEWEST_LETTERS:
            letters -= 1
        # As even as those lines can be, so that no word stands alone.
        while letters > max(map(len, glued.split())) and len(lines_at(letters - 1)) == len(lines):
            letters -= 1
        if not fits(lines_at(letters)):
            fits(lines)

    def reflow(self, legend: Legend, room: float) -> None:
        """Into the fewest rows that fit. Its own boxes are packed anew, so that every key stays as it was drawn."""
        self.wrap(legend.get_title(), 0.95 * room)
        heights = {1: self._packed(legend, room, 1)}
        is_lopsided = len(legend.texts) > 4 and len(_columns(legend)[0].get_children()) > 0.7 * len(legend.texts)
        if is_lopsided:  # two columns of wrapped labels may be lower
            heights[2] = self._packed(legend, room, 2)
            if heights[2] > heights[1]:
                self._packed(legend, room, 1)

    def _packed(self, legend: Legend, room: float, abreast: int) -> float:
        """Its height, with each label wrapped so that so many could stand abreast."""
        columns = _columns(legend)
        entries = [entry for column in columns for entry in column.get_children()]
        for text in legend.texts:
            self.wrap(text, room / abreast - 0.55 * legend.figure.dpi)
        for rows in range(1, len(entries) + 1):
            columns[:] = [
                VPacker(pad=0, sep=3, align="baseline", children=entries[at : at + rows])
                for at in range(0, len(entries), rows)
            ]
            for column in columns:
                column.set_figure(legend.figure)
            if legend.get_window_extent().width <= room:
                break
        return legend.get_window_extent().height


def _columns(legend: Legend) -> list:
    """The very list that it draws."""
    return legend.get_children()[0].get_children()[1].get_children()


def _length(text: Text) -> float:
    box = text.get_window_extent()
    return box.height if text.get_rotation() == 90 else box.width


def _tick_labels(axis: Axis, minor: bool = False) -> list[Text]:
    """Those that are drawn."""
    low, high = sorted(axis.get_view_interval())
    slack = 1e-9 * (high - low)
    axis.get_majorticklabels()  # brings them up to date
    ticks = axis.get_minor_ticks() if minor else axis.get_major_ticks()
    ticks = [tick for tick in ticks if low - slack <= tick.get_loc() <= high + slack]
    return [label for tick in ticks for label in (tick.label1, tick.label2) if label.get_visible() and label.get_text()]


def part_the_ticks(axis: Axis) -> None:
    """Where labels along an x axis touch, give it fewer ticks, or else slant them."""
    if isinstance(locator := axis.get_major_locator(), MaxNLocator):
        for bins in (5, 4, 3, 2):
            if _touch(_tick_labels(axis)):
                locator.set_params(nbins=bins)
    for labels in (_tick_labels(axis), _tick_labels(axis, minor=True)):
        for angle, upright in ((45, None), (90, "center")):
            if _touch(labels):
                for label in labels:
                    is_below = label.get_position()[1] < 0.5
                    label.set(rotation=angle, rotation_mode="anchor", ha="right" if is_below else "left")
                    label.set(va=upright or label.get_verticalalignment())


def _touch(labels: list[Text]) -> bool:
    if len(labels) < 2:
        return False
    if not (angle := labels[0].get_rotation()):
        boxes = [label.get_window_extent().padded(0.015 * label.figure.dpi) for label in labels]
        return any(one.overlaps(other) for one, other in combinations(boxes, 2))
    # Slanted labels lie side by side, so their thickness counts and their length does not.
    gaps = np.abs(np.diff([label.get_transform().transform(label.get_position())[0] for label in labels]))
    lines = max(1 + label.get_text().count("\n") for label in labels)
    thickness = 1.2 * lines * labels[0].get_fontproperties().get_size() * labels[0].figure.dpi / 72
    return bool(gaps.min() * abs(np.sin(np.radians(angle))) < thickness)


def height_for_names(ax: Axes) -> float:
    """The least that keeps apart the names along the y axis, and any bars beside them."""
    if not ax.axison or not isinstance(ax.yaxis.get_major_locator(), FixedLocator):
        return 0
    heights = np.array([label.get_window_extent().height for label in _tick_labels(ax.yaxis)])
    bars = sum(len(each) for each in ax.containers if getattr(each, "orientation", "") == "horizontal")
    return max(1.1 * len(heights) * ((heights[1:] + heights[:-1]) / 2).max(initial=0), 0.055 * ax.figure.dpi * bars)
