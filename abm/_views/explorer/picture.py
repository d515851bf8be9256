"""The explorer's picture: the animals on their patches, and below them the curves so far."""

import math
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from abm._errors import counted
from abm._terms import GENOTYPES, NEWBORN
from abm._views import marks, samples, style
from abm._views.explorer.walk import Theory, Walk
from abm._views.names import colour_of, main_quantities
from abm._views.trajectories import draw_theory

_ROWS = 14
_COLUMNS = 120  # of dots, over all patches
_SHADES = 6  # that the eye can tell apart
_STRAY = "#999999"
_SO_FAR: dict[str, Any] = {"linewidth": 1.8, "marker": "o", "markersize": 5, "markevery": [-1], "zorder": 6}
_IN_WINTER: dict[str, Any] = {"color": style.PARTIAL, "linewidth": 0.9}
# In inches. An automatic layout is slow, and would shift the panels from one frame to the next.
_WIDTH, _PATCHES, _CURVES, _OBSERVED = 10.5, 2.75, 3.25, 2.0


@style.styled()
def picture(theory: Theory, walk: Walk) -> Figure:
    observed = list(dict.fromkeys(name for moment in walk.censuses for name in moment.observed))
    rows = math.ceil(len(observed) / 3)
    heights = [_PATCHES, _CURVES, *[_OBSERVED] * rows]
    figure = Figure(figsize=(_WIDTH, sum(heights)), dpi=style.DPI)
    bands = figure.add_gridspec(len(heights), height_ratios=heights, hspace=0)
    above, below, *lowest = (figure.add_subfigure(bands[row]) for row in range(len(heights)))

    axes = above.subplots(1, len(theory.point.cycle.patches), squeeze=False, gridspec_kw=_place(0.25, 0.88, 0.06))[0]
    keys = _draw_animals(list(axes), theory, walk)
    marks.legend_as_typed(above, keys, loc="lower center", ncols=len(keys), columnspacing=1, handletextpad=0.1)

    axes, keys = below.subplots(1, 3, gridspec_kw=_place(0.26, 0.96, 0.36)), []
    for ax, quantity in zip(axes, main_quantities(theory.point), strict=True):
        keys += _draw_curves(ax, quantity, theory, walk)
    if observed:
        keys.append(marks.line_key("At the start of winter", **_IN_WINTER))
    below.legend(handles=marks.distinct(keys), loc="lower center", ncols=4)

    for row, names in zip(lowest, (observed[first : first + 3] for first in range(0, len(observed), 3)), strict=True):
        grid = row.add_gridspec(1, 3, **_place(0.24, 0.86, 0.36))
        for column, name in enumerate(names):
            _draw_observed(row.add_subplot(grid[column]), name, theory, walk)
    return figure


def _place(bottom: float, top: float, gap: float) -> dict[str, float]:
    return {"left": 0.085, "right": 0.98, "bottom": bottom, "top": top, "wspace": gap}


def _draw_animals(axes: list[Axes], theory: Theory, walk: Walk) -> list[Artist]:
    """A stack of dots for each genotype on each patch, darker with each stage. Returns the legend's entries."""
    cycle, classes = theory.point.cycle, walk.moment.classes
    older = np.arange(1, len(cycle.stages))
    shaded = [np.array([NEWBORN]), *np.array_split(older, min(len(older), _SHADES - 1))]  # the stages of each shade
    shade_of, shades = np.repeat(np.arange(len(shaded)), list(map(len, shaded))), np.linspace(0.25, 1, len(shaded))
    looks = [*(to_rgba(each, shade) for each in (style.RESIDENT, style.MIGRANT) for shade in shades), to_rgba(_STRAY)]
    look = np.where(classes["stray"], len(looks) - 1, len(shades) * classes["strategy"] + shade_of[classes["stage"]])
    counts = np.zeros((len(axes), cycle.genotypes, len(looks)), np.int64)
    np.add.at(counts, (classes["patch"], classes["genotype"], look), walk.moment.counts)

    width = max(_COLUMNS // (len(axes) * cycle.genotypes) - 2, 1)
    # Room for the summer's young too, so that a dot keeps its worth through the year.
    usual = 2 * max(moment.census["total"] for moment in walk.censuses[::2]) / min(cycle.genotypes, 2)
    worth = _round_up(max(usual, counts.sum(axis=2).max()) / (width * _ROWS - len(looks)))
    for ax, name, here in zip(axes, cycle.patches, counts, strict=True):
        dots = -(-here // worth)  # rounded up, so that a lone mutant shows
        for genotype, stack in enumerate(dots):
            rows, columns = np.divmod(np.arange(stack.sum()), width)
            ax.scatter(
                columns + genotype * (width + 2), rows, s=19, color=np.repeat(looks, stack, axis=0), linewidths=0
            )
        ax.set(xlim=(-1.5, cycle.genotypes * (width + 2) - 1.5), ylim=(-1, _ROWS), yticks=[], facecolor="#F5F5F2")
        labels = [f"{each}: {number:,}" for each, number in zip(GENOTYPES, here.sum(axis=1), strict=False)]
        shown = len(GENOTYPES) * (cycle.genotypes > 1)
        ax.set_xticks(
            (width + 2) * np.arange(shown) + (width - 1) / 2, labels[:shown] if len(axes) < 4 else GENOTYPES[:shown]
        )
        _name(ax, f"{name}: {counted(here.sum(), 'animal')}")
        ax.tick_params(length=0)
        ax.spines[:].set_visible(False)

    named = [("Residents", to_rgba(style.RESIDENT)), ("Migrants", to_rgba(style.MIGRANT))]
    if counts[..., -1].any():
        named.append(("Strays", looks[-1]))
    for stages, shade in zip(shaded, shades, strict=True):
        named.append((" to ".join(dict.fromkeys(cycle.stages[each] for each in stages[[0, -1]])), to_rgba("k", shade)))
    keys: list[Artist] = [marks.line_key(name, color=each, marker="o", mew=0, linestyle="") for name, each in named]
    return [*keys, marks.line_key("A dot is one animal" if worth == 1 else f"A dot is up to {worth:,} animals", ls="")]


def _name(ax: Axes, title: str) -> None:
    """It has words of the user's."""
    ax.set_title(title, parse_math=False, fontfamily=style.fonts_for(title))


def _round_up(number: float) -> int:
    decade = 10 ** math.floor(math.log10(max(number, 1)))
    return next(by * decade for by in (1, 2, 3, 5, 10) if by * decade >= number)


def _draw_curves(ax: Axes, quantity: str, theory: Theory, walk: Walk) -> list[Artist]:
    keys: list[Artist] = [marks.line_key("This population, before breeding", color=style.TOTAL, linewidth=1.8)]
    for column in samples.columns_of(quantity):
        ax.plot([moment.census[column] for moment in walk.censuses[::2]], color=colour_of(column), **_SO_FAR)
        keys += draw_theory(ax, theory.point, theory.years, theory.course, column, in_colour=quantity == "numbers")
    _over_the_years(ax, theory)
    marks.scale_for(ax, quantity)
    return keys


def _draw_observed(ax: Axes, name: str, theory: Theory, walk: Walk) -> None:
    values = [moment.observed.get(name, math.nan) for moment in walk.censuses]
    ax.plot(values[::2], color=style.TOTAL, **_SO_FAR)
    ax.plot(np.arange(len(values) // 2) + 0.5, values[1::2], **_IN_WINTER)
    _over_the_years(ax, theory)
    _name(ax, name)


def _over_the_years(ax: Axes, theory: Theory) -> None:
    ax.set(xlim=(0, max(theory.years[-1], 1)), xlabel="Year")
    marks.whole_numbers(ax.xaxis)
