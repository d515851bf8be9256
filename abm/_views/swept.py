"""Laying a swept key out along an axis."""

import json
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from abm._errors import whole_number
from abm._scenario.experiment import Experiment
from abm._views import marks, style
from abm._views.names import key_label
from abm._views.table import short_key

_MOST_LABELS = 12
_LABEL_WIDTH = 18


class SweptAxis:
    """Numbers stand at their value, on a log scale if they are spaced that way. Anything else stands in a row."""

    def __init__(self, key: str, values: list[Any]) -> None:
        self.key = key
        self.is_numeric = all(type(value) in (int, float) for value in values) and key != "seed"
        self.is_continuous = self.is_numeric and all(type(value) is float for value in values)
        texts = [value if isinstance(value, str) else json.dumps(value, ensure_ascii=False) for value in values]
        place = {text: at for at, text in enumerate(dict.fromkeys(texts))}
        self.texts, self.labels = texts, list(place)
        self.of_points = np.array(values if self.is_numeric else [place[text] for text in texts], float)
        self.distinct = np.unique(self.of_points)
        self.is_log = self.is_numeric and _looks_logarithmic(self.distinct)

    @property
    def has_values_between(self) -> bool:
        return self.is_continuous and len(self.distinct) > 1

    def scaled(self, values: Any) -> Any:
        """So that equal steps are equal on the page."""
        return np.log(values) if self.is_log else values

    def finer(self, steps: int | None) -> np.ndarray:
        """Evenly spaced values over the same range, where the key can take any value."""
        if steps is None or not self.has_values_between:
            return self.distinct
        return (np.geomspace if self.is_log else np.linspace)(self.distinct[0], self.distinct[-1], steps)

    def edges(self, centres: np.ndarray) -> np.ndarray:
        """Of cells around these values."""
        at = self.scaled(centres)
        if len(at) == 1:
            return at + np.array([-0.5, 0.5]) * (abs(at[0]) or 1)
        edges = np.r_[1.5 * at[0] - at[1] / 2, (at[:-1] + at[1:]) / 2, 1.5 * at[-1] - at[-2] / 2]
        return np.exp(edges) if self.is_log else edges

    def tick_its_values(self, axis: Axis) -> None:
        """If they are few, short and well apart. Round numbers might fall where the key has no meaning."""
        at, texts = self.scaled(self.distinct), [f"{value:,.10g}" for value in self.distinct]
        if self.is_numeric and max(map(len, texts)) <= 5 and np.diff(at).min(initial=np.inf) >= np.ptp(at) / 5.5:
            axis.set_ticks(self.distinct, texts)
            axis.set_minor_locator(ticker.NullLocator())

    def label(self, ax: Axes, along: str = "x") -> None:
        axis = getattr(ax, f"{along}axis")
        if self.is_log:
            ax.set(**{f"{along}scale": "log"})
            if self.distinct[-1] < 50 * self.distinct[0]:  # too few powers of ten to label those alone
                axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
                axis.set_major_formatter("{x:g}")
                axis.set_minor_formatter(ticker.NullFormatter())
        elif not self.is_numeric:
            shown = marks.spaced(len(self.labels), _MOST_LABELS)
            texts = [marks.wrapped(shortened(self.labels[at]), _LABEL_WIDTH) for at in shown]
            slanted = along == "x" and sum(min(len(text), _LABEL_WIDTH) for text in texts) > 40
            look = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
            axis.set_ticks(shown, texts, parse_math=False, fontfamily=style.fonts_for("".join(texts)), **look)
        elif not self.is_continuous:
            marks.whole_numbers(axis)
        else:
            axis.get_major_locator().set_params(nbins=5)
            ax.ticklabel_format(axis=along, scilimits=(-3, 6), useOffset=False, useMathText=True)  # type: ignore[arg-type]
        if not self.is_numeric:
            ax.set(**{f"{along}lim": (-0.5, len(self.labels) - 0.5)})
        label = marks.wrapped(key_label(self.key), 44)
        axis.set_label_text(label, parse_math=False, fontfamily=style.fonts_for(label))


def swept_axes(experiment: Experiment) -> list[SweptAxis]:
    values = experiment.swept_values
    return [SweptAxis(key, [point[key] for point in values]) for key in experiment.swept_keys]


def axis_of_points(experiment: Experiment) -> SweptAxis:
    """The one swept key, or with several keys the points in a row: by their values if those fit, or else by number."""
    if len(experiment.swept_keys) == 1:
        return swept_axes(experiment)[0]
    axes = swept_axes(experiment)
    labels = [", ".join(axis.texts[number] for axis in axes) for number in range(len(experiment.points))]
    if len(set(labels)) == len(labels) <= _MOST_LABELS and max(map(len, labels)) <= _LABEL_WIDTH:
        return SweptAxis(", ".join(map(short_key, experiment.swept_keys)), labels)
    return SweptAxis("Point of the sweep", [str(number) for number in range(len(labels))])


def grid_of_points(experiment: Experiment) -> np.ndarray | None:
    """[second key, first key]: each point's number, if the sweep holds every combination of two keys just once."""
    if len(experiment.swept_keys) != 2:
        return None
    x, y = swept_axes(experiment)
    if len(x.distinct) * len(y.distinct) != len(experiment.points):
        return None
    grid = np.full((len(y.distinct), len(x.distinct)), -1)
    grid[np.searchsorted(y.distinct, y.of_points), np.searchsorted(x.distinct, x.of_points)] = range(grid.size)
    return grid if (grid >= 0).all() else None


def check_steps(steps: Any) -> None:
    if steps is not None:
        whole_number("steps", steps, 2, 1000, ", or leave it out")


def _looks_logarithmic(values: np.ndarray) -> bool:
    if len(values) < 3 or values[0] <= 0 or values[-1] < 5 * values[0]:
        return False
    plain, logarithmic = (np.diff(each).max() / np.ptp(each) for each in (values, np.log(values)))
    return bool(logarithmic < plain)


def shortened(text: str) -> str:
    return text if len(text) <= 54 else text[:53] + "…"
