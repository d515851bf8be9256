"""Maps over two quantities: theory shades the plane, and simulated populations are laid over it as dots.

Unlike `abm.plots.outcome_map`, a map here may have ratios of parameters on its axes, and may follow a rare allele.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullFormatter, StrMethodFormatter
from scipy.interpolate import RegularGridInterpolator

import abm
from abm._views.regions import draw_regions, region_key
from experiments.common import Experiment

COLOURS = abm.plots.COLOURS | {"bistable": abm.plots.COLOURS["allele"], "extinct": abm.plots.COLOURS["total"]}
# By whether the resident type and the migrant type can each invade, or are each left at the end.
OUTCOMES = {(True, False): "resident", (False, True): "migrant", (True, True): "partial", (False, False): "bistable"}
# By the invaders that a map follows. A resident allele that invades is taken to persist beside the other, as in
# figure 3 of Griswold et al.
OUTCOMES_OF = {
    ("resident", "migrant"): OUTCOMES,
    ("migrant",): {(True,): "migrant", (False,): "resident"},
    ("resident",): {(True,): "partial", (False,): "migrant"},
}
MARKERS = {"resident": "s", "migrant": "^", "partial": "o", "bistable": "D", "extinct": "X"}

# A type that gains or loses less than this in a year needs longer than our runs to spread or vanish.
MARGIN = 0.02

CARRIERS = [{"strategy": strategy, "genotype": "Aa", "count": 100} for strategy in ("resident", "migrant")]
RARE = {
    "migrant": {"start.allele_frequency": 0.0, "stop.lost": "migrant", "stop.above.allele_frequency": 0.1},
    "resident": {"start.allele_frequency": 1.0, "stop.lost": "resident", "stop.below.allele_frequency": 0.9},
}
INVASION_METHOD = (
    "200 heterozygotes enter a population at equilibrium. The allele invades if, in most replicates, it reaches a "
    "frequency of 0.1 or lasts to the end."
)


Range = tuple[float, float]
WHOLE = (-np.inf, np.inf)


class Axis(NamedTuple):
    label: str
    low: float
    high: float
    dots: int
    log: bool = False

    def within(self, low: float, high: float) -> "Axis":
        return self._replace(low=max(self.low, low), high=min(self.high, high))

    def middles(self, parts: int) -> np.ndarray:
        return self.at((np.arange(parts) + 0.5) / parts)

    def at(self, parts: np.ndarray) -> np.ndarray:
        return self.low * (self.high / self.low) ** parts if self.log else self.low + (self.high - self.low) * parts


@dataclass
class Map:
    experiment: Experiment
    scenario: abm.Scenario
    x: Axis
    y: Axis
    changes: Callable[[float, float], dict[str, Any]]  # the scenario's keys at one place on the map
    invaders: tuple[str, ...] = ("resident", "migrant")  # with one alone, the map shows only where it invades

    @cached_property
    def theory(self) -> pd.DataFrame:
        parts = np.linspace(0, 1, self.experiment.size(33, 3))
        return self._predict(self.x.at(parts), self.y.at(parts))

    @cached_property
    def dots(self) -> pd.DataFrame:
        """The places that are simulated. `settle` or `invade` adds the column `simulated`."""
        return self._predict(*(axis.middles(self.experiment.size(axis.dots, 2)) for axis in (self.x, self.y)))

    def sweep(self, places: pd.DataFrame, overrides: dict[str, Any] | None = None) -> abm.Scenario:
        points = [self.changes(x, y) for x, y in zip(places["x"], places["y"], strict=True)]
        return self.scenario.replace((overrides or {}) | {"sweep.points": points})

    def settle(self) -> "Map":
        """Run from the scenario's own start, and see which strategies are left in most replicates."""
        self.dots["simulated"] = commonest_end(self.experiment.simulate(self.sweep(self.dots)))
        return self

    def invade(self) -> "Map":
        """Let each allele in as a rare newcomer, as INVASION_METHOD says."""
        for invader in self.invaders:
            start = RARE[invader] | {"start.size": "equilibrium", "start.add": CARRIERS}
            ends = self.experiment.simulate(self.sweep(self.dots, start)).outcomes
            lasted = ends[f"{invader}_allele_lost"].isna()
            self.dots[f"{invader}_lasted"] = lasted.groupby(ends["point"]).mean()
        self.dots = classify(self.dots, self.invaders)
        return self

    def only(self, invader: str) -> "Map":
        """The same map, as far as it concerns one allele."""
        narrow = replace(self, invaders=(invader,))
        narrow.theory, narrow.dots = classify(self.theory, (invader,)), classify(self.dots, (invader,))
        return narrow

    def part(self, x: Range = WHOLE, y: Range = WHOLE) -> pd.DataFrame:
        """Theory at evenly spread places, within these ranges as far as the map goes. Its rates are interpolated."""
        xs, ys = (axis.within(*ends).middles(self.experiment.size(80, 2)) for axis, ends in [(self.x, x), (self.y, y)])
        places = pd.DataFrame(product(xs, ys), columns=["x", "y"])
        rates = self.theory.select_dtypes(float).columns.drop(["x", "y"])
        return places.assign(**{rate: self._between(rate)(places.to_numpy()) for rate in rates})

    def area(self, outcome: str) -> float:
        """The share of the map that theory gives to an outcome."""
        return float((classify(self.part(), self.invaders)["predicted"] == outcome).mean())

    def count(self, outcome: str) -> int:
        """The number of dots at which the simulations have an outcome."""
        return int((self.dots["simulated"] == outcome).sum())

    def draw(self, ax: Axes, title: str) -> None:
        self.shade(ax, title)
        for outcome, dots in self.dots.groupby("simulated"):
            ax.plot(dots["x"], dots["y"], **dot_look(outcome))

    def shade(self, ax: Axes, title: str) -> None:
        self.frame(ax, title)
        rates, names = [self._between(f"{invader}_rate") for invader in self.invaders], OUTCOMES_OF[self.invaders]

        def outcome_at(x: float, y: float) -> str:
            return names[tuple(bool(rate((x, y)) > 1) for rate in rates)]

        parts = np.linspace(0, 1, self.experiment.size(17, 2))
        draw_regions(ax, outcome_at, self.x.at(parts), self.y.at(parts), halvings=self.experiment.size(6, 1))

    def frame(self, ax: Axes, title: str) -> None:
        ax.set(title=title, xlabel=self.x.label, ylabel=self.y.label)
        ax.set(xscale="log" if self.x.log else "linear", yscale="log" if self.y.log else "linear")
        ax.set(xlim=(self.x.low, self.x.high), ylim=(self.y.low, self.y.high))
        if self.y.log:
            ax.set_yticks([tick for tick in (0.25, 0.5, 1, 2, 5, 10) if self.y.low <= tick <= self.y.high])
            ax.yaxis.set(major_formatter=StrMethodFormatter("{x:g}"), minor_formatter=NullFormatter())

    def boundary(self, ax: Axes, rate: str = "migrant_rate", **style: Any) -> None:
        """The line where a column of `theory` crosses 1."""
        ax.contour(self.grid("x"), self.grid("y"), self.grid(rate), [1], colors="black", linewidths=1, **style)

    def grid(self, column: str) -> np.ndarray:
        """A column of `theory`, in the shape of the map."""
        return self.theory[column].to_numpy(float).reshape(self.theory["x"].nunique(), -1)

    def _predict(self, xs: np.ndarray, ys: np.ndarray) -> pd.DataFrame:
        places = pd.DataFrame(product(xs, ys), columns=["x", "y"])
        points = abm.predict(self.sweep(places)).points
        for invader in self.invaders:
            places[f"{invader}_rate"] = [getattr(point, f"{invader}_invasion_rate") for point in points]
        return classify(places, self.invaders)

    def _between(self, column: str) -> RegularGridInterpolator:
        known = (self.grid("x")[:, 0], self.grid("y")[0])
        return RegularGridInterpolator(known, self.grid(column), bounds_error=False, fill_value=None)


def classify(places: pd.DataFrame, invaders: tuple[str, ...]) -> pd.DataFrame:
    """Add the outcome that these invaders' rates predict, and the simulated one where they have been let in."""

    def outcomes(invades: pd.DataFrame) -> list[str]:
        return [OUTCOMES_OF[invaders][row] for row in invades.itertuples(False, None)]

    rates, lasted = places[[f"{each}_rate" for each in invaders]], [f"{each}_lasted" for each in invaders]
    places = places.assign(predicted=outcomes(rates > 1), clear=is_clear(rates))
    return places.assign(simulated=outcomes(places[lasted] > 0.5)) if lasted[0] in places else places


def dot_look(outcome: str) -> dict[str, Any]:
    """The shape tells the outcome, and the colour repeats it."""
    return {"marker": MARKERS[outcome], "color": COLOURS[outcome], "ls": "", "ms": 6, "mec": "black", "mew": 0.4}


def is_clear(rates: pd.DataFrame) -> pd.Series:
    return ((rates - 1).abs() >= MARGIN).all(axis=1)


def commonest_end(results: abm.Results) -> pd.Series:
    """By point: the outcome of most replicates, going by the strategies that are left."""
    ends = results.outcomes
    left = zip(ends["residents"] > 0, ends["migrants"] > 0, strict=True)
    outcomes = pd.Series([OUTCOMES[pair] if any(pair) else "extinct" for pair in left])
    return outcomes.groupby(ends["point"]).agg(lambda each: each.mode()[0])


def write_percent(ax: Axes, places: pd.DataFrame, shares: pd.Series) -> None:
    """Numbers in place of coloured dots, which could not be read in grey."""
    box = {"boxstyle": "round,pad=0.12", "facecolor": "white", "linewidth": 0}
    for x, y, percent in zip(places["x"], places["y"], 100 * shares, strict=True):
        ax.text(x, y, f"{percent:.{int(0 < percent < 0.95)}f}", ha="center", va="center", size=8, bbox=box)


def all_dots(maps: dict[Any, Map]) -> pd.DataFrame:
    return pd.concat([each.dots.assign(panel=str(name)) for name, each in maps.items()], ignore_index=True)


def agreement(dots: pd.DataFrame, theory: str = "theory") -> tuple[str, bool]:
    """How well the dots match the shading, in words, and whether they do at every place that `is_clear`."""
    same, clear = dots["simulated"] == dots["predicted"], dots["clear"]
    words = f"Simulations match {theory} at {same[clear].sum()} of {clear.sum()} clear places"
    words += "." if clear.all() else f", and at {same[~clear].sum()} of {(~clear).sum()} near a threshold."
    return words, bool(clear.any() and same[clear].all())


def legend(figure: Figure, names: dict[str, str], lines: Iterable[Line2D] = (), *, dots: bool = True) -> None:
    """Each outcome as its shading with its dot on top, followed by any labelled `lines`."""
    lines = list(lines)
    keys = [(region_key(name, label), Line2D([], [], **dot_look(name)))[: 1 + dots] for name, label in names.items()]
    labels = [*names.values(), *(line.get_label() for line in lines)]
    title = "Shading: the recursion." + " Dots: simulated." * dots
    figure.legend([*keys, *lines], labels, loc="outside right upper", title=title, handleheight=1.4)
