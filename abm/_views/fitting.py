"""Laying any figure out anew for print, at a given width. Lengths are in pixels, as matplotlib measures them."""

from itertools import groupby
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from abm._errors import InputError
from abm._views.lettering import Wrapper, height_for_names, part_the_ticks
from abm._views.panels import Panel, is_colour_bar, place_of, rows_of

_DPI = 254
_MM = _DPI / 25.4
_SMALLEST_TYPE, _LARGEST_TYPE, _SHRINK = 7, 10, 0.8
_EDGE, _GAP = 1 * _MM, 2.5 * _MM
_NARROWEST, _LOWEST = 29 * _MM, 20 * _MM  # of the axes of a panel
_LONG_NAMES = 24 * _MM  # a row with labels this wide is not lined up with the others
_PAGE_HEIGHT = 230 * _MM
_MOST_PASSES = 5  # the labels depend on the size of the axes, and that depends on the labels


class _Margins(NamedTuple):
    left: float
    bottom: float
    right: float
    top: float


def fit(figure: Figure, millimetres: float) -> None:
    """Changes the figure: smaller type, fewer panels to a row, legends below, and the height that follows."""
    figure.set_dpi(_DPI)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    page = _Page(figure, millimetres * _MM)
    page.lay_out()
    for _ in range(_MOST_PASSES):
        page.fit_words()
        if not page.lay_out():
            break


def _shrink(figure: Figure) -> None:
    for text in figure.findobj(Text):
        text.set_fontsize(np.clip(_SHRINK * text.get_fontproperties().get_size(), _SMALLEST_TYPE, _LARGEST_TYPE))
    for ax in figure.findobj(Axes):
        ax.tick_params(which="both", labelsize=_SMALLEST_TYPE)
        ax.tick_params(pad=2, length=min(ax.xaxis.majorTicks[0].tick1line.get_markersize(), 2.5))
        ax.xaxis.labelpad = ax.yaxis.labelpad = 2.5
    lines = [line for ax in figure.axes for line in ax.lines]
    for line in lines + [line for legend in figure.findobj(Legend) for line in legend.findobj(Line2D)]:
        line.set(linewidth=_SHRINK * line.get_linewidth(), markersize=_SHRINK * line.get_markersize())
    for dots in figure.findobj(PathCollection):
        dots.set_sizes(_SHRINK**2 * dots.get_sizes())


class _Page:
    def __init__(self, figure: Figure, width: float) -> None:
        self.figure, self.width, self.wrapper = figure, width, Wrapper()
        rows = rows_of(figure)
        self.panels = [panel for row in rows for panel in row]
        self.before = {ax: place_of(ax) for panel in self.panels for ax in (panel.ax, *panel.companions)}
        self.title, self.side = (
            next((text for text in figure.texts if words and text.get_text() == words), None)
            for words in (figure.get_suptitle(), figure.get_supylabel())
        )
        # Any other text of the figure's own goes to the foot, since its old place may lie on a panel.
        notes = [text for text in figure.texts if text.get_text() and text not in (self.title, self.side)]
        self.foot: list[Text | Legend | None] = [*figure.legends, *notes]
        _shrink(figure)
        self.left = _EDGE + (self.side.get_window_extent().width + _GAP if self.side else 0)
        self.room = width - self.left - _EDGE
        self.below: dict[Panel, list[Legend]] = {panel: [] for panel in self.panels}
        self.rows = [part for row in rows for part in self._broken(row)]

    def _broken(self, row: list[Panel]) -> list[list[Panel | None]]:
        """Into the fewest rows that leave each panel wide enough. None fills the last one."""
        needs = [_NARROWEST + margins.left + margins.right + _GAP for margins in map(self._margins, row)]
        each = len(row)
        if sum(needs) > self.room + _GAP:
            each = -(-len(row) // -(-len(row) // max(int((self.room + _GAP) // max(needs)), 1)))
            for panel in row:
                _label_shared_axis(panel.ax)
        filled: list[Panel | None] = [*row, *[None] * (-len(row) % each)]
        return [filled[at : at + each] for at in range(0, len(filled), each)]

    def _margins(self, panel: Panel | None) -> _Margins:
        """The room that its labels take on each side."""
        if panel is None:
            return _Margins(0, 0, 0, 0)
        boxes = [
            ax.get_tightbbox(
                bbox_extra_artists=[each for each in ax.get_default_bbox_extra_artists() if each is not ax.legend_],
                for_layout_only=True,
            )
            for ax in (panel.ax, *panel.companions)
        ]
        whole, inner = Bbox.union([box for box in boxes if box]), panel.ax.bbox
        return _Margins(*np.maximum(np.subtract(inner.extents, whole.extents) * [1, 1, -1, -1], 0))

    def lay_out(self) -> bool:
        """Returns whether any panel has moved."""
        before = [place_of(panel.ax).bounds for panel in self.panels]
        margins = {panel: self._margins(panel) for panel in (*self.panels, None)}
        spans = self._spans(margins)
        for panel, (_, width) in spans.items():
            self._move_legends(panel, width, margins[panel])
        for text in self.figure.texts:
            self.wrapper.wrap(text, self.figure.bbox.height if text is self.side else self.width - 4 * _EDGE)
        for legend in self.figure.legends:
            self.wrapper.reflow(legend, self.width - 2 * _EDGE)
        rows = [[panel for panel in row if panel] for row in self.rows]
        tops = [max(margins[panel].top for panel in row) for row in rows]
        bottoms = [max(margins[panel].bottom for panel in row) for row in rows]
        legends = [max(sum(map(_depth, self.below[panel])) for panel in row) for row in rows]
        head, foot = _depth(self.title), sum(map(_depth, self.foot))
        taken = 2 * _EDGE + head + foot + sum(tops + bottoms + legends) + _GAP * max(len(rows) - 1, 0)
        heights = self._heights(rows, spans, _PAGE_HEIGHT - taken)
        y = taken + sum(heights)
        self.figure.set_size_inches(self.width / _DPI, y / _DPI)

        y = self._hang([self.title], self.width / 2, y - _EDGE, above=0)
        for row, top, height, bottom, legend_depth in zip(rows, tops, heights, bottoms, legends, strict=True):
            y -= top + height
            for panel in row:
                (x, width), own = spans[panel], margins[panel]
                self._place(panel, Bbox.from_bounds(x, y, width, height))
                self._hang(self.below[panel], x + (width + own.right - own.left) / 2, y - bottom)
            y -= bottom + legend_depth + _GAP
        self._hang(self.foot, self.width / 2, foot + _EDGE)
        if self.side:
            self.side.set_x(_EDGE / self.width)
        return not np.allclose(before, [place_of(panel.ax).bounds for panel in self.panels], atol=0.2 * _MM)

    def _spans(self, margins: dict[Panel | None, _Margins]) -> dict[Panel, tuple[float, float]]:
        """The left edge and the width of each panel's axes. Rows that are alike line up."""
        spans: dict[Panel, tuple[float, float]] = {}
        for _, alike in groupby(self.rows, lambda row: [margins[panel].left > _LONG_NAMES for panel in row]):
            columns = list(zip(*alike, strict=True))
            lefts = [max(margins[panel].left for panel in column) for column in columns]
            rights = [max(margins[panel].right for panel in column) for column in columns]
            width = (self.room - sum(lefts + rights) - _GAP * (len(columns) - 1)) / len(columns)
            if width < _NARROWEST / 3:
                raise InputError(f"width = {self.width / _MM:g}: the labels leave no room to draw in. Give more.")
            x = self.left
            for column, left, right in zip(columns, lefts, rights, strict=True):
                spans |= {panel: (x + left, width) for panel in column if panel}
                x += left + width + right + _GAP
        return spans

    def _heights(self, rows: list[list[Panel]], spans: dict[Panel, tuple[float, float]], room: float) -> list[float]:
        """Axes keep their shape within limits, and are lowered where that gets the figure on to one page."""
        wanted, least = [], []
        for row in rows:
            ax, width = row[0].ax, spans[row[0]][1]
            shape = np.clip(self.before[ax].height / self.before[ax].width, 0.55, 0.75 if len(rows) > len(row) else 1)
            wanted.append(width * (shape if (aspect := ax.get_aspect()) == "auto" else aspect * ax.get_data_ratio()))
            least.append(max(_LOWEST, *(height_for_names(panel.ax) for panel in row)))
        spare = np.maximum(np.subtract(wanted, least), 0)
        return list(least + spare * np.clip((room - sum(least)) / max(spare.sum(), 1), 0, 1))

    def _move_legends(self, panel: Panel, width: float, margins: _Margins) -> None:
        """A legend stays inside its axes only if it is small there."""
        for ax in (panel.ax, *panel.companions):
            if (legend := ax.get_legend()) and legend.get_visible() and legend not in self.below[panel]:
                box = legend.get_window_extent()
                is_inside = ax.bbox.contains(*box.min) and ax.bbox.contains(*box.max)
                if not is_inside or box.width * box.height > 0.12 * width**2:
                    self.below[panel].append(legend)
        for legend in self.below[panel]:
            self.wrapper.reflow(legend, margins.left + width + margins.right)

    def _hang(self, things: list, x: float, y: float, above: float = _GAP / 2) -> float:
        """Legends and texts, centred and one below another. Returns where they end."""
        for thing in filter(None, things):
            at = self.figure.transFigure.inverted().transform((x, y - above))
            if isinstance(thing, Legend):
                thing.set_loc("upper center")
                thing.set_bbox_to_anchor(tuple(at), self.figure.transFigure)
                thing.borderaxespad = 0
            else:
                thing.set(position=at, ha="center", va="top", rotation=0)
            y -= _depth(thing)
        return y

    def _place(self, panel: Panel, box: Bbox) -> None:
        host = self.before[panel.ax]
        for ax in (panel.ax, *panel.companions):
            old = self.before[ax].get_points()
            new = box.min + (old - host.min) / host.size * box.size
            if is_colour_bar(ax):  # as long as its panel, and clear of its labels
                across = int(self.before[ax].width > self.before[ax].height)
                side = int(old[0, across] > host.min[across])
                new = box.get_points().copy()
                gap = old[1 - side, across] - host.get_points()[side, across]
                edge = new[side, across] + (min(gap, _GAP / 2) if side and not across else gap)
                new[:, across] = sorted([edge, edge + (2 * side - 1) * 2.5 * _MM])
                ax.set(axes_locator=None, box_aspect=None)
            ax.set_position(Bbox(new).transformed(self.figure.transFigure.inverted()))
            ax.set_in_layout(True)

    def fit_words(self) -> None:
        for panel in self.panels:
            (width, height), left = place_of(panel.ax).size, self._margins(panel).left
            for ax in (panel.ax, *panel.companions, *panel.ax.child_axes):
                # Beside long names the axes are narrow, so their label may reach under the names.
                self.wrapper.wrap(label := ax.xaxis.label, width + (left - _GAP if left > _LONG_NAMES else _GAP))
                if label.get_window_extent().width > width + _GAP:
                    label.set(x=1, ha="right")
                self.wrapper.wrap(ax.yaxis.label, height + _GAP)
                for text in ax.get_children():
                    if isinstance(text, Text):  # its titles and notes
                        self.wrapper.wrap(text, width)
                part_the_ticks(ax.xaxis)


def _depth(thing: Text | Legend | None) -> float:
    return thing.get_window_extent().height + _GAP / 2 if thing else 0


def _label_shared_axis(ax: Axes) -> None:
    """A panel that took its y axis from its neighbour needs its own once they part."""
    if labels := [each.get_ylabel() for each in ax.get_shared_y_axes().get_siblings(ax) if each is not ax]:
        ax.tick_params(labelleft=True)
        ax.set_ylabel(ax.get_ylabel() or max(labels, key=len), fontsize=ax.yaxis.label.get_fontsize())
