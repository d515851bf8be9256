"""The pairwise invasibility plot."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from abm._errors import InputError
from abm._theory.stable_strategy import StableStrategy
from abm._views import style

_SPREADS, _FADES, _NO_POPULATION = "#8FD3BF", "#FFFFFF", "#D9D9D9"


@style.styled()
def invasibility(
    strategy: StableStrategy, *, steps: int | None = None, legend: bool = True, ax: Axes | None = None
) -> Axes:
    """Which rare chance to migrate spreads among which common one. No shading lies above or below a stable chance.

    `strategy` is what `abm.stable_strategy` returns. `steps` is the number of chances along each axis, and `legend`
    says whether to explain the colours.
    """
    if not isinstance(strategy, StableStrategy):
        raise InputError(f"strategy = {str(strategy)[:60]}: give what abm.stable_strategy returns.")
    growth = strategy.invasibility(steps).pivot(index="rare", columns="common", values="growth")
    chances, gain = growth.index.to_numpy(), growth.to_numpy() - 1
    ax = style.axes_or_new(ax)
    _shade(ax, chances, np.where(np.abs(gain) < 1e-9, 0.0, gain))
    ax.axline((0, 0), slope=1, color=style.THEORY, linewidth=0.8)
    keys: list[Artist] = [
        Patch(facecolor=_SPREADS, edgecolor=style.TOTAL, label="The rare chance spreads"),
        Patch(facecolor=_FADES, edgecolor=style.TOTAL, label="It does not"),
    ]
    if np.isnan(gain).any():
        keys.append(Patch(facecolor=_NO_POPULATION, edgecolor=style.TOTAL, label="No lasting population"))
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
        slope[at, at] = np.mean([slope[row, at] for row in (at - 1, at + 1) if 0 <= row < len(chances)])
    fine = np.linspace(0, 1, 500)
    for _ in range(2):
        slope = np.array([np.interp(fine, chances, line) for line in slope]).T
    gain = slope * (fine[:, None] - fine)
    kinds = np.where(np.isnan(gain), 2, gain > 0)
    ax.contourf(fine, fine, kinds, levels=[-0.5, 0.5, 1.5, 2.5], colors=[_FADES, _SPREADS, _NO_POPULATION])


@style.styled()
def invasibility_figure(strategy: StableStrategy, width: float = 6.8) -> Figure:
    figure = Figure(figsize=(width, 4.4), dpi=style.DPI, layout="compressed")
    invasibility(strategy, ax=figure.subplots())
    figure.set_label("Which rare chance to migrate spreads among which common one.")
    return figure
