"""Shading the regions of a map as vector shapes, which differ in grey as well as in colour."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from abm._views.borders import outlines

# Each predicted outcome has a tint, a hatching, and the colour of that hatching.
_LOOKS = {
    "resident": ("#B4CDEA", "\\\\\\", "#7FA6D3"),
    "partial": ("#EAF7F0", "", "#8FBFA8"),
    "migrant": ("#FCDDB8", "///", "#E8AE6C"),
    "bistable": ("#EBCFE0", "xxx", "#C993B3"),
    "neutral": ("#FAF5BE", "---", "#C4BB55"),
    "extinct": ("#989898", "", "#666666"),
    "unbounded": ("#D9EEFA", "|||", "#83BBDB"),
    "unknown": ("#FFFFFF", "...", "#999999"),
}
_SPECK = 1e-3  # of the map: a region that is only a line or a point needs no entry in the legend


def region_look(outcome: str) -> dict[str, Any]:
    tint, hatch, ink = _LOOKS[outcome]
    return {"facecolor": tint, "hatch": hatch, "edgecolor": ink, "linewidth": 0}


def region_key(outcome: str, label: str) -> Patch:
    key = Patch(label=label, **region_look(outcome))
    key.set_linewidth(0.5)
    return key


def border_look(dashed: bool = False) -> dict[str, Any]:
    return {"color": "#444444", "linewidth": 0.6, "linestyle": (0, (4, 3)) if dashed else "-"}


def draw_regions(
    ax: Axes,
    outcome_at: Callable[[float, float], str],
    xs: np.ndarray,
    ys: np.ndarray,
    halvings: int = 6,
    *,
    dashed: bool = False,
) -> list[str]:
    """Shade each outcome's region, with a line along its border. Returns the outcomes that can be seen.

    `xs` and `ys` are rising values, the grid on which the search starts. A border is then placed to within about a
    cell's width over 2 ** `halvings`. Give the axes any log scale first, so that the search is even on the page.
    """
    scales = ax.xaxis.get_transform(), ax.yaxis.get_transform()

    def unscaled(*places: Any) -> list[np.ndarray]:
        return [scale.inverted().transform(np.atleast_1d(at)) for scale, at in zip(scales, places, strict=True)]

    def on_the_axes(path: Path) -> Path:
        return Path(np.column_stack(unscaled(*np.transpose(path.vertices))), path.codes)

    grid = [scale.transform(np.asarray(lines, float)) for scale, lines in zip(scales, (xs, ys), strict=True)]
    found, borders = outlines(
        lambda x, y: outcome_at(*(float(at[0]) for at in unscaled(x, y))), grid[0], grid[1], halvings
    )
    for outcome, outline in found.items():
        ax.add_patch(PathPatch(on_the_axes(outline), label=f"_{outcome}", zorder=0.5, **region_look(outcome)))
    for border in borders:
        ax.add_patch(PathPatch(on_the_axes(border), fill=False, joinstyle="round", zorder=0.6, **border_look(dashed)))
    whole = np.ptp(grid[0]) * np.ptp(grid[1])
    return [outcome for outcome in _LOOKS if outcome in found and _area(found[outcome]) > _SPECK * whole]


def _area(outline: Path) -> float:
    loops = np.split(np.asarray(outline.vertices), np.flatnonzero(outline.codes == Path.MOVETO)[1:])
    return sum(float(x[:-1] @ y[1:] - x[1:] @ y[:-1]) for x, y in map(np.transpose, loops)) / 2
