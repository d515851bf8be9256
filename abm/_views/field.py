"""The figure for field data."""

import numpy as np
from matplotlib.axes import Axes

from abm._analysis.field.result import TransientTest
from abm._errors import InputError, counted
from abm._views import style
from abm.papers import singh_leonardsson as paper


@style.styled()
def field_data(test: TransientTest, *, ax: Axes | None = None) -> Axes:
    """Draw the observed cumulative distribution of F beside the transient one and the uniform one.

    F is the share of the less common strategy in a population.

    Args:
        test: What `abm.transient_test` returns.
        ax: The matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The axes.
    """
    if not isinstance(test, TransientTest):
        raise InputError(f"test = {str(test)[:60]}: give what abm.transient_test returns.")
    ax = style.axes_or_new(ax)
    f = np.sort([population.f for population in test.samples])
    reached = np.arange(1, f.size + 1) / f.size
    ax.plot(
        np.r_[test.f_min, f, 0.5],
        np.r_[0, reached, 1],
        drawstyle="steps-post",
        color=style.PARTIAL,
        marker="o" if f.size <= 60 else "",
        markevery=slice(1, -1),
        markersize=4.5,
        zorder=3,
        label=f"Observed, {counted(f.size, 'population')}",
    )
    chances = np.linspace(0, 1, 400)
    ax.plot(
        paper.quantile(chances, test.f_min),
        chances,
        color=style.THEORY,
        label=f"Transient, log-likelihood {test.loglik_transient:.2f}".replace(" -", " −"),
    )
    ax.plot(
        [test.f_min, 0.5],
        [0, 1],
        color=style.SECOND_THEORY,
        linestyle="--",
        label=f"Uniform, log-likelihood {test.loglik_uniform:.2f}",
    )
    ax.set(xlim=(0, 0.51), ylim=(-0.02, 1.02))
    ax.set_xlabel("Share of the less common strategy, $F$")
    ax.set_ylabel("Cumulative share of populations")
    ax.set_title(test.headline, parse_math=False)
    ax.legend(
        title=rf"$F_\mathrm{{min}}$ = {test.f_min:.3g}, $\alpha$ = {test.alpha:.3g}", alignment="left", title_fontsize=9
    )
    return ax
