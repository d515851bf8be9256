"""The explorer's picture: the animals on their patches, and below them the curves so far."""

import math

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from abm._errors import counted
from abm._terms import GENOTYPES, NEWBORN
from abm._views import marks, samples, style
from abm._views.explorer.walk import Moment, Theory
from abm._views.names import colour_of, main_quantities
from abm._views.trajectories import draw_theory

_ROWS = 14
_COLUMNS = 120  # of dots, over all patches
_LOOKS = {
    "Residents": to_rgba(style.RESIDENT),
    "Resident newborns": to_rgba(style.RESIDENT, 0.4),
    "Migrants": to_rgba(style.MIGRANT),
    "Migrant newborns": to_rgba(style.MIGRANT, 0.4),
    "Strays": to_rgba("#999999"),
}


@style.styled()
def picture(theory: Theory, moment: Moment) -> Figure:
    # Laid out by hand: an automatic layout is slow, and would shift the panels from one frame to the next.
    figure = Figure(figsize=(10.5, 6), dpi=style.DPI)
    patches = len(theory.point.cycle.patches)
    above = figure.subplots(1, patches, squeeze=False, gridspec_kw=_place(0.66, 0.945, 0.06))[0]
    keys = _draw_animals(list(above), theory, moment)
    figure.legend(handles=keys, loc="upper center", bbox_to_anchor=(0.53, 0.605), ncols=len(keys))
    below, keys = figure.subplots(1, 3, gridspec_kw=_place(0.14, 0.52, 0.36)), []
    for ax, quantity in zip(below, main_quantities(theory.point), strict=True):
        keys += _draw_curves(ax, quantity, theory, moment)
    figure.legend(handles=marks.distinct(keys), loc="lower center", ncols=3)
    return figure


def _place(bottom: float, top: float, gap: float) -> dict[str, float]:
    return {"left": 0.085, "right": 0.98, "bottom": bottom, "top": top, "wspace": gap}


def _draw_animals(axes: list[Axes], theory: Theory, moment: Moment) -> list[Artist]:
    """A stack of dots for each genotype on each patch. Returns the legend's entries."""
    cycle, classes = theory.point.cycle, moment.classes
    look = np.where(classes["stray"], len(_LOOKS) - 1, 2 * classes["strategy"] + (classes["stage"] == NEWBORN))
    counts = np.zeros((len(axes), cycle.genotypes, len(_LOOKS)), np.int64)
    np.add.at(counts, (classes["patch"], classes["genotype"], look), moment.counts)

    width = _COLUMNS // (len(axes) * cycle.genotypes) - 2
    # Room for the summer's young too, so that a dot keeps its worth through the year.
    usual = 2 * max(census["total"] for census in moment.censuses) / min(cycle.genotypes, 2)
    worth = _round_up(max(usual, counts.sum(axis=2).max()) / (width * _ROWS - len(_LOOKS)))
    for ax, name, here in zip(axes, cycle.patches, counts, strict=True):
        dots = -(-here // worth)  # rounded up, so that a lone mutant shows
        for genotype, stack in enumerate(dots):
            rows, columns = np.divmod(np.arange(stack.sum()), width)
            colours = np.repeat(list(_LOOKS.values()), stack, axis=0)
            ax.scatter(columns + genotype * (width + 2), rows, s=19, color=colours, linewidths=0)
        ax.set(xlim=(-1.5, cycle.genotypes * (width + 2) - 1.5), ylim=(-1, _ROWS), yticks=[], facecolor="#F5F5F2")
        labels = [f"{each}: {number:,}" for each, number in zip(GENOTYPES, here.sum(axis=1), strict=False)]
        shown = len(GENOTYPES) * (cycle.genotypes > 1)
        ax.set_xticks(
            (width + 2) * np.arange(shown) + (width - 1) / 2, labels[:shown] if len(axes) < 4 else GENOTYPES[:shown]
        )
        ax.set_title(f"{name}: {counted(here.sum(), 'animal')}", parse_math=False)
        ax.tick_params(length=0)
        ax.spines[:].set_visible(False)
    keys: list[Artist] = [
        marks.line_key(name, color=each, marker="o", markeredgewidth=0, linestyle="")
        for name, each in _LOOKS.items()
        if name != "Strays" or counts[..., -1].any()
    ]
    return [*keys, marks.line_key("A dot is one animal" if worth == 1 else f"A dot is up to {worth:,} animals", ls="")]


def _round_up(number: float) -> int:
    decade = 10 ** math.floor(math.log10(max(number, 1)))
    return next(by * decade for by in (1, 2, 3, 5, 10) if by * decade >= number)


def _draw_curves(ax: Axes, quantity: str, theory: Theory, moment: Moment) -> list[Artist]:
    keys: list[Artist] = [marks.line_key("This population, before breeding", color=style.TOTAL, linewidth=1.8)]
    for column in samples.columns_of(quantity):
        values = [census[column] for census in moment.censuses]
        ax.plot(values, color=colour_of(column), linewidth=1.8, marker="o", markersize=5, markevery=[-1], zorder=6)
        keys += draw_theory(ax, theory.point, theory.years, theory.course, column, in_colour=quantity == "numbers")
    ax.set(xlim=(0, max(theory.years[-1], 1)), xlabel="Year")
    marks.whole_numbers(ax.xaxis)
    marks.scale_for(ax, quantity)
    return keys
