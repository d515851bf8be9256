"""The figure of `abm validate`."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm._analysis.validation.validate import Validation
from abm._views.panels import add_letters
from abm._views.style import PARTIAL, SECOND_THEORY, THEORY, TOTAL, new_figure, styled

_EDGE = 1.9


@styled()
def validation_figure(validation: Validation) -> Figure:
    figure = new_figure(11, 5.4)
    gaps, approach = figure.subplots(1, 2, width_ratios=(3, 2))
    _draw_gaps(gaps, validation)
    _draw_approach(approach, validation)
    agree = len(validation.findings) - len(validation.failures)
    figure.suptitle(f"The engines against theory: {agree} of {len(validation.findings)} comparisons agree")
    add_letters(figure)
    return figure


def _draw_gaps(ax: Axes, validation: Validation) -> None:
    ax.axvspan(-1, 1, color=PARTIAL, alpha=0.12, linewidth=0)
    ax.axvline(0, color=THEORY, linewidth=0.8)
    for row, findings in enumerate(validation.by_check.values()):
        heights = row + np.linspace(-0.3, 0.3, len(findings) + 2)[1:-1]
        gaps = np.clip(np.nan_to_num([finding.gap for finding in findings], nan=_EDGE), -_EDGE, _EDGE)
        passed = np.array([finding.passed for finding in findings])
        ax.plot(gaps[passed], heights[passed], "o", color=TOTAL, markersize=3.5)
        ax.plot(gaps[~passed], heights[~passed], "x", color=THEORY, markersize=7)
    ax.set_yticks(range(len(validation.by_check)), validation.by_check)
    ax.set(
        xlim=(-2, 2),
        ylim=(len(validation.by_check) - 0.4, -0.6),
        title="One mark a comparison; the shaded range passes" + ", and a cross fails" * bool(validation.failures),
    )
    ax.set_xlabel("Simulated minus predicted, as a share of the most that passes")


def _draw_approach(ax: Axes, validation: Validation) -> None:
    for engine, marker, colour in (("counts", "s", SECOND_THEORY), ("individuals", "o", TOTAL)):
        ax.loglog(
            *validation.curves[engine],
            marker,
            color=colour,
            label=f"{engine} engine",
            markersize=8 if marker == "s" else 5,
        )
    sizes, distances = map(np.array, validation.curves["counts"])
    level = np.exp(np.log(distances * np.sqrt(sizes)).mean())
    ax.loglog(sizes, level / np.sqrt(sizes), color=THEORY, linewidth=1, label="slope of 1/√N", zorder=0)
    ax.set(xlabel="Starting animals, N", title="The approach to the deterministic path")
    ax.set_ylabel("Root mean square distance in allele frequency, year 10")
    ax.legend()
