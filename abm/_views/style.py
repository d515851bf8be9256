"""One look for every figure."""

import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

import matplotlib
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from abm._writable import replacing

# After Okabe and Ito's palette for colour blindness, with a darker blue and a lighter orange, which differ in grey too.
RESIDENT = "#15599F"
MIGRANT = "#EB861E"
PARTIAL = "#009E73"
ALLELE = "#CC79A7"
SECOND_THEORY = "#E69F00"
TOTAL = "#666666"
THEORY = "#000000"

# The same colours by name, for users who draw on our axes: `abm.plots.COLOURS`.
COLOURS = {
    "resident": RESIDENT,
    "migrant": MIGRANT,
    "partial": PARTIAL,
    "allele": ALLELE,
    "total": TOTAL,
    "theory": THEORY,
    "second_theory": SECOND_THEORY,
}

MARKERS = "osD^vPX<>ph*"
LINES: tuple[Any, ...] = ("-", (0, (5, 1.5)), (0, (5, 1.5, 1, 1.5)), (0, (1, 1)), (0, (8, 2)), (0, (2, 2)))

_Layout = Literal["constrained", "compressed"]  # the second is for axes of a fixed shape

DPI = 130
# Fonts that come with Windows, macOS or Linux and have the scripts that matplotlib's own lacks.
_WIDER_FONTS = ("Noto Sans CJK JP", "Microsoft YaHei", "Malgun Gothic", "Arial Unicode MS", "Hiragino Sans")

STYLE: dict[Any, Any] = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 11,
    "figure.titlesize": 11.5,
    "font.size": 10,
    "hatch.linewidth": 0.6,
    "legend.fontsize": 8.5,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # journals refuse matplotlib's default, Type 3
    "savefig.bbox": "standard",  # cropping would change a figure's width
    "svg.fonttype": "none",  # text, and not its outlines
    "text.usetex": False,  # a user's title is text, whatever their own matplotlib settings
}


@contextmanager
def styled() -> Iterator[None]:
    """Draw in the style of the plots without changing your own settings. Also works as a decorator.

    Use it as `with abm.plots.styled():` around panels of your own, so that they match those of the plots.

    Returns:
        A context manager. matplotlib's settings are put back when it ends.
    """
    # Not rc_context: that would also undo what a notebook sets up at its first figure, and hide all later ones.
    before = {name: matplotlib.rcParams[name] for name in STYLE}
    matplotlib.rcParams.update(STYLE)
    try:
        yield
    finally:
        matplotlib.rcParams.update(before)


def axes_or_new(ax: Axes | None, layout: _Layout = "constrained") -> Axes:
    """The axes that the user gave, or new ones that a notebook will show."""
    if ax is not None:
        ax.spines[["top", "right"]].set_visible(False)
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(6.4, 4.2), layout=layout)[1]


def new_figure(width: float, height: float, layout: _Layout = "constrained") -> Figure:
    """One that pyplot does not know of. The sizes are in inches."""
    return FigureCanvasAgg(Figure(figsize=(width, height), dpi=DPI, layout=layout)).figure


def fonts_for(text: str) -> list[str]:
    """The usual font, and after it any installed ones that may have the letters it lacks."""
    installed = set() if text.isascii() else set(font_manager.fontManager.get_font_names())
    return [*matplotlib.rcParams["font.family"], *(name for name in _WIDER_FONTS if name in installed)]


@styled()
def png(figure: Figure) -> bytes:
    """For a web page. Straight through the canvas: `savefig` would draw the figure twice."""
    file = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the page shows the title in the browser's fonts
        FigureCanvasAgg(figure).print_png(file, pil_kwargs={"compress_level": 3})
    return file.getvalue()


@styled()
def save(figure: Figure, path: Path, dpi: float = DPI) -> None:
    """Write PNG, SVG or PDF, as the file's ending says, and whole or not at all."""
    logging.getLogger("fontTools").setLevel(logging.ERROR)  # it remarks on the dates inside matplotlib's maths fonts
    with replacing(path) as temporary:
        figure.savefig(temporary, format=path.suffix[1:].lower(), dpi=dpi)
