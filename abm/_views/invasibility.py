"""The pairwise invasibility plot."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from abm._errors import InputError
from abm._theory.stable_strategy import FLAT, StableStrategy, invasibility_to_draw
from abm._views import style

_SPREADS, _FADES = "#74C4AB", "#FFFFFF"
_NO_POPULATION: dict[str, Any] = {"facecolor": "#EEEEEE", "edgecolor": "#999999", "hatch": "xxx", "linewidth": 0.5}
_FINE = 321  # chances along each axis, once interpolated


@style.styled()
def invasibility(
    strategy: StableStrategy, *, steps: int | None = None, legend: bool = True, ax: Axes | None = None
) -> Axes:
    """Draw the pairwise invasibility plot: which rare chance to migrate spreads among which common one.

    A chance is stable if no shading lies straight above or below it.

    Args:
        strategy: What `abm.stable_strategy` returns.
        steps: At how many chances along each axis growth is worked out. The borders are interpolated between them.
            The default is 41, or 17 under weather.
        legend: Whether to explain the marks in a legend.
        ax: The matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The axes.
    """
    if not isinstance(strategy, StableStrategy):
        raise InputError(f"strategy = {str(strategy)[:60]}: give what abm.stable_strategy returns.")
    growth = invasibility_to_draw(strategy, steps).pivot(index="rare", columns="common", values="growth")
    chances, gain = growth.index.to_numpy(), growth.to_numpy() - 1
    ax = style.axes_or_new(ax, "compressed")
    _shade(ax, chances, np.where(np.abs(gain) < FLAT, 0.0, gain))
    ax.axline((0, 0), slope=1, color=style.THEORY, linewidth=0.8, zorder=1.2)
    keys: list[Artist] = [
        Patch(facecolor=_SPREADS, edgecolor=style.TOTAL, label="The rare chance spreads"),
        Patch(facecolor=_FADES, edgecolor=style.TOTAL, label="It does not"),
    ]
    if np.isnan(gain).any():
        keys.append(Patch(label="No lasting population", **_NO_POPULATION))
    if strategy.chance is not None:
        stable = [strategy.chance, *strategy.others]
        keys += ax.plot(stable, stable, "o", color=style.THEORY, clip_on=False, zorder=5, label="Stable chance")
    ax.set(xlim=(0, 1), ylim=(0, 1), aspect="equal", xlabel="Common chance to migrate", ylabel="Rare chance to migrate")
    ax.spines[["top", "right"]].set_visible(True)
    if legend:
        ax.legend(handles=keys, loc="upper left", bbox_to_anchor=(1.02, 1))
    return ax


def _shade(ax: Axes, chances: np.ndarray, gain: np.ndarray) -> None:
    """The gain is 0 along the diagonal. Divided by the distance from there it is smooth, and can be interpolated."""
    with np.errstate(all="ignore"):
        slope = gain / (chances[:, None] - chances)
    for at in range(len(chances)):
        slope[at, at] = np.interp(chances[at], np.delete(chances, at), np.delete(slope[:, at], at))
    fine, lasts = np.linspace(0, 1, _FINE), ~np.isnan(slope).any(axis=0)
    if lasts.any():
        slope = np.array([np.interp(fine, chances[lasts], row[lasts]) for row in slope])
        slope = np.array([np.interp(fine, chances, column) for column in slope.T]).T
        gain = slope * (fine[:, None] - fine)
        most = 1 + np.abs(gain).max()
        ax.contourf(fine, fine, gain, levels=[-most, 0, most], colors=[_FADES, _SPREADS])
        if slope.min() < 0 < slope.max():
            ax.contour(fine, fine, slope, levels=[0], colors=style.THEORY, linewidths=0.6, zorder=1.2)
    # A stretch without a population ends halfway to the first chance that has one.
    edges = np.r_[0, (chances[:-1] + chances[1:]) / 2, 1]
    for low, high in edges[np.flatnonzero(np.diff(np.r_[True, lasts, True]))].reshape(-1, 2):
        ax.axvspan(low, high, zorder=1.5, **_NO_POPULATION)


@style.styled()
def invasibility_figure(strategy: StableStrategy, width: float = 6.8) -> Figure:
    figure = style.new_figure(width, 4.4, "compressed")
    invasibility(strategy, ax=figure.subplots())
    figure.set_label("Which rare chance to migrate spreads among which common one.")
    return figure
