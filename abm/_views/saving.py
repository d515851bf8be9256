"""`abm.plots.save`: a figure as a file for a journal."""

import os
import pickle
from numbers import Real
from pathlib import Path
from typing import Any

import cloudpickle
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from abm._errors import InputError
from abm._views import style
from abm._views.fitting import fit
from abm._views.panels import add_letters

_FORMATS = (".pdf", ".svg", ".png")
_WIDTHS = {"column": 84.0, "page": 174.0}
_NARROWEST, _WIDEST = 50, 500
_PRINT_DPI = 600


@style.styled()
def save(figure: Figure | Axes, path: str | os.PathLike[str], *, width: str | float | None = None) -> Path:
    """Write a figure as PDF, SVG or PNG, if you wish at the width of a journal's column or page.

    Text stays text in PDF and SVG. Panels get the letters (a), (b) and so on, unless they have letters already.
    The work is done on a copy, so your figure stays as it was.

    Args:
        figure: A matplotlib figure, or the axes that a plot returned. Axes stand for the whole of their figure.
        path: The file to write. Its ending gives the format: `.pdf`, `.svg` or `.png`. Missing folders are made,
            and a file of that name is replaced.
        width: `"column"` (84 mm), `"page"` (174 mm), or a number of millimetres from 50 to 500. The figure is then
            laid out anew with type of 7 to 10 points: labels are wrapped, panels that do not fit side by side go
            one below another, and the height follows. A PNG gets 600 dots to the inch. By default the figure keeps
            its size.

    Returns:
        The path of the file.

    Raises:
        InputError: If the figure, the ending or the width cannot be used, or the file cannot be written.
    """
    whole = figure.figure.figure if isinstance(figure, Axes) else figure  # twice, for axes in a subfigure
    if not isinstance(whole, Figure):
        raise InputError(f"figure = {str(figure)[:60]}: give a matplotlib figure, or the axes that a plot returned.")
    file, wanted = figure_file(path), millimetres(width)
    if wanted and whole.subfigs:
        raise InputError(f"width = {width!r}: subfigures cannot be laid out anew. Use subplots, or leave `width` out.")
    add_letters(copy := _copy_of(whole))
    if wanted:
        fit(copy, wanted)
    try:
        style.save(copy, file, _PRINT_DPI if wanted else style.DPI)
    except OSError as error:
        raise InputError(error.strerror) from None
    return file


def figure_file(path: Any, name: str = "path") -> Path:
    if not isinstance(path, str | os.PathLike) or Path(path).suffix.lower() not in _FORMATS:
        raise InputError(f"{name} = {str(path)[:80]!r}: give a file name that ends in .pdf, .svg or .png.")
    return Path(path)


def millimetres(width: Any, name: str = "width") -> float | None:
    if width is None:
        return None
    number = _WIDTHS.get(width) if isinstance(width, str) else width
    if not isinstance(number, Real) or not _NARROWEST <= float(number) <= _WIDEST:
        raise InputError(
            f"{name} = {width!r}: give 'column' ({_WIDTHS['column']:g} mm), 'page' ({_WIDTHS['page']:g} mm), or a "
            f"number of millimetres from {_NARROWEST} to {_WIDEST}."
        )
    return float(number)


def _copy_of(figure: Figure) -> Figure:
    # Without its manager, or pyplot would open a window for the copy.
    manager, figure.canvas.manager = figure.canvas.manager, None
    try:
        copy = pickle.loads(cloudpickle.dumps(figure))
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(f"figure: it cannot be copied ({error}). Use its own `savefig`.") from None
    finally:
        figure.canvas.manager = manager
    FigureCanvasAgg(copy)
    return copy
