"""Maps over two quantities: theory shades the plane, and simulated populations are laid over it as dots.

Unlike `abm.plots.outcome_map`, a map here may have ratios of parameters on its axes, and may follow a rare allele.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import NullFormatter, StrMethodFormatter
from scipy.ndimage import zoom

import abm
from experiments.common import Experiment

COLOURS = abm.plots.COLOURS | {"bistable": abm.plots.COLOURS["allele"], "extinct": abm.plots.COLOURS["total"]}
# By whether the resident type and the migrant type can each invade, or are each left at the end.
OUTCOMES = {(True, False): "resident", (False, True): "migrant", (True, True): "partial", (False, False): "bistable"}
MARKERS = {"resident": "s", "migrant": "^", "partial": "o", "bistable": "D", "extinct": "X"}
PALE = 0.22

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


class Axis(NamedTuple):
    label: str
    low: float
    high: float
    dots: int
    log: bool = False

    def at(self, parts: np.ndarray) -> np.ndarray:
        return self.low * (self.high / self.low) ** parts if self.log else self.low + (self.high - self.low) * parts


@dataclass
class Map:
    experiment: Experiment
    scenario: abm.Scenario
    x: Axis
    y: Axis
    changes: Callable[[float, float], dict[str, Any]]  # the scenario's keys at one place on the map
    invaders: tuple[str, ...] = ("resident", "migrant")  # with "migrant" alone, the map shows only where it invades

    @cached_property
    def theory(self) -> pd.DataFrame:
        parts = np.linspace(0, 1, self.experiment.size(33, 3))
        return self._predict(self.x.at(parts), self.y.at(parts))

    @cached_property
    def dots(self) -> pd.DataFrame:
        """The places that are simulated. `settle` or `invade` adds the column `simulated`."""
        counts = [self.experiment.size(axis.dots, 2) for axis in (self.x, self.y)]
        return self._predict(
            *(axis.at((np.arange(n) + 0.5) / n) for axis, n in zip((self.x, self.y), counts, strict=True))
        )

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
        self.dots["simulated"] = self._outcomes(self.dots.filter(like="_lasted") > 0.5)
        return self

    def area(self, outcome: str) -> float:
        """The share of the map that theory gives to an outcome."""
        return float((self.theory["predicted"] == outcome).mean())

    def count(self, outcome: str) -> int:
        """The number of dots at which the simulations have an outcome."""
        return int((self.dots["simulated"] == outcome).sum())

    def draw(self, ax: Axes, title: str) -> None:
        self.frame(ax, title)
        # A finer grid than theory's, or the corners where three outcomes meet would be left blank.
        x, y = (zoom(self.grid(name), 8, order=1) for name in "xy")
        excess = [zoom(self.grid(f"{invader}_rate") - 1, 8, order=1) for invader in self.invaders]
        signs = list(product([1, -1], repeat=len(excess)))
        for outcome, sign in zip(self._outcomes(pd.DataFrame(signs) > 0), signs, strict=True):
            depth = np.min([side * each for side, each in zip(sign, excess, strict=True)], axis=0)
            ax.contourf(x, y, depth, [0, np.inf], colors=COLOURS[outcome], alpha=PALE)
        for outcome, dots in self.dots.groupby("simulated"):
            ax.plot(dots["x"], dots["y"], MARKERS[outcome], color=COLOURS[outcome], markersize=5)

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
        rates = places.filter(like="_rate")
        return places.assign(predicted=self._outcomes(rates > 1), clear=is_clear(rates))

    def _outcomes(self, invades: pd.DataFrame) -> list[str]:
        """From one column of truth values for each invader."""
        return [OUTCOMES[row if len(row) == 2 else (not row[0], row[0])] for row in invades.itertuples(False, None)]


def is_clear(rates: pd.DataFrame) -> pd.Series:
    return ((rates - 1).abs() >= MARGIN).all(axis=1)


def commonest_end(results: abm.Results) -> pd.Series:
    """By point: the outcome of most replicates, going by the strategies that are left."""
    ends = results.outcomes
    left = zip(ends["residents"] > 0, ends["migrants"] > 0, strict=True)
    outcomes = pd.Series([OUTCOMES[pair] if any(pair) else "extinct" for pair in left])
    return outcomes.groupby(ends["point"]).agg(lambda each: each.mode()[0])


def all_dots(maps: dict[Any, Map]) -> pd.DataFrame:
    return pd.concat([each.dots.assign(panel=str(name)) for name, each in maps.items()], ignore_index=True)


def agreement(dots: pd.DataFrame, theory: str = "theory") -> tuple[str, bool]:
    """How well the dots match the shading, in words, and whether they do at every place that `is_clear`."""
    same, clear = dots["simulated"] == dots["predicted"], dots["clear"]
    words = f"Simulations match {theory} at {same[clear].sum()} of {clear.sum()} clear places"
    words += "." if clear.all() else f", and at {same[~clear].sum()} of {(~clear).sum()} near a threshold."
    return words, bool(clear.any() and same[clear].all())


def legend(figure: Figure, names: dict[str, str], lines: Iterable[Line2D] = ()) -> None:
    """Each outcome as its shading with its dot on top, followed by any labelled `lines`."""
    lines = list(lines)
    keys = [
        (Patch(color=COLOURS[name], alpha=PALE, lw=0), Line2D([], [], marker=MARKERS[name], color=COLOURS[name], lw=0))
        for name in names
    ]
    labels = [*names.values(), *(line.get_label() for line in lines)]
    figure.legend([*keys, *lines], labels, loc="outside right center", title="Shading: theory\nDots: simulated")
