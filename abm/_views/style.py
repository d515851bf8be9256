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
from matplotlib.text import Text

from abm._writable import replacing

# After Okabe and Ito's palette for colour blindness, with a darker blue and a lighter orange, which differ in grey too.
RESIDENT = "#15599F"
MIGRANT = "#EB861E"
PARTIAL = "#009E73"
ALLELE = "#CC79A7"
SECOND_THEORY = "#E69F00"
TOTAL = "#666666"
THEORY = "#000000"
# From Paul Tol's muted palette, for patches, alternatives and swept values: blue and orange stand for the strategies.
OTHERS = ("#117733", "#AA4499", "#999933", "#44AA99", "#882255", "#CC6677", "#332288", "#88CCEE")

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
    """The usual fonts, and after them any installed ones that have letters which those lack."""
    families = [*matplotlib.rcParams["font.family"]]
    if lacking := _lacking(text, families):
        for name, letters in _installed(lacking):
            if lacking & letters:
                families, lacking = [*families, name], lacking - letters
    return families


def _lacking(text: str, families: list[str]) -> frozenset[str]:
    lacking = frozenset(letter for letter in text if not letter.isascii())
    for family in families if lacking else ():
        lacking -= _drawn_by(font_manager.findfont(font_manager.FontProperties(family=[family])), lacking)
    return lacking


def _drawn_by(file: str, letters: frozenset[str]) -> frozenset[str]:
    font = font_manager.get_font(file)
    return frozenset(letter for letter in letters if font.get_char_index(ord(letter)))


def _installed(letters: frozenset[str]) -> list[tuple[str, frozenset[str]]]:
    """Each upright font, with those of the letters that it has. The fullest come first."""
    fonts = [each for each in font_manager.fontManager.ttflist if (each.style, each.weight) == ("normal", 400)]
    # A font of last resort claims every letter, and draws a box for it.
    usable = [each for each in fonts if "lastresort" not in each.name.lower().replace(" ", "")]
    found = {each.name: _drawn_by(each.fname, letters) for each in usable if Path(each.fname).exists()}
    return sorted(found.items(), key=lambda font: (-len(font[1]), font[0]))


def undrawn(figure: Figure) -> str:
    """A sentence on the letters that no font has, if there are any."""
    texts = figure.findobj(Text)
    lacking = {letter for text in texts for letter in _lacking(text.get_text(), text.get_fontfamily())}
    letters = "".join(sorted(lacking)[:10])
    return f"No installed font has the letters {letters}, so the figure shows boxes for them." if letters else ""


@contextmanager
def _one_word_on_fonts(figure: Figure) -> Iterator[None]:
    """In place of matplotlib's warning for each letter, which gives no remedy."""
    if said := undrawn(figure):
        warnings.warn(
            f"{said} Install one that has them, such as Noto Sans CJK, delete matplotlib's list of fonts in "
            f"{matplotlib.get_cachedir()}, and draw the figure again.",
            stacklevel=2,
        )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


@styled()
def png(figure: Figure) -> bytes:
    """For a web page. Straight through the canvas: `savefig` would draw the figure twice."""
    file = io.BytesIO()
    with _one_word_on_fonts(figure):
        FigureCanvasAgg(figure).print_png(file, pil_kwargs={"compress_level": 3})
    return file.getvalue()


@styled()
def save(figure: Figure, path: Path, dpi: float = DPI) -> None:
    """Write PNG, SVG or PDF, as the file's ending says, and whole or not at all."""
    logging.getLogger("fontTools").setLevel(logging.ERROR)  # it remarks on the dates inside matplotlib's maths fonts
    file = io.BytesIO()  # on a full disk, matplotlib's own writer of PDF fails again as it closes
    with _one_word_on_fonts(figure):
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=dpi)
    with replacing(path) as temporary:
        temporary.write_bytes(file.getvalue())
