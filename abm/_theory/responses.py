"""The predictions that have a sensitivity."""

import math
from collections.abc import Iterable

import numpy as np

from abm._dynamics.invasion import BATCHES, Growth, batch_means
from abm._scenario.point import Point
from abm._terms import STRATEGIES
from abm._theory.analysis import Analysis
from abm._theory.long_run import LongRun
from abm._theory.missing import Missing

QUANTITIES = (
    "growth_rate",
    "stable_share",
    "total",
    "migrant_share",
    "migrant_invasion_rate",
    "resident_invasion_rate",
)
SHARES = ("stable_share", "migrant_share")
# Each is one number or, under weather, one for each of some stretches of years. Every point has the same weather.
Responses = dict[str, np.ndarray | Missing]

_CHAOS = Missing("the population never repeats itself, so its means are too rough to have a slope")
_ENDINGS = {"extinct": "the population dies out", "unbounded": "the population grows without bound"}


def responses(point: Point, quantities: Iterable[str], brief: bool) -> Responses:
    """`brief` follows less weather."""
    analysis = Analysis(point, brief)
    return {name: _response(analysis, name) for name in quantities}


def mean_and_error(values: np.ndarray | Missing) -> tuple[float, float]:
    """The error is the standard error."""
    if isinstance(values, Missing):
        return math.nan, math.nan
    return float(values.mean()), float(values.std(ddof=1) / math.sqrt(len(values))) if len(values) > 1 else 0.0


def _response(analysis: Analysis, name: str) -> np.ndarray | Missing:
    if name.endswith("_invasion_rate"):
        return _of_growth(analysis, analysis.growth(STRATEGIES.index(name.partition("_")[0])))
    if name in ("total", "migrant_share"):
        return _of_run(analysis, analysis.long_run, name in SHARES)
    if isinstance(free := analysis.free_growth, Missing):
        return free
    if name == "growth_rate":
        return _of_growth(analysis, free.growth)
    return free.share if isinstance(free.share, Missing) else _of_run(analysis, free.run, True)


def _of_growth(analysis: Analysis, growth: Growth | Missing) -> np.ndarray | Missing:
    if isinstance(growth, Missing):
        return growth
    if not growth.batches:
        return np.array([growth.rate])
    return growth.rate * (1 + np.array(growth.batches) - math.log(growth.rate)) if analysis.has_weather else _CHAOS


def _of_run(analysis: Analysis, run: LongRun, share: bool) -> np.ndarray | Missing:
    if not run.persists:
        return Missing(_ENDINGS.get(run.ending, run.doubt))
    if not run.settled:
        return Missing("the population is still changing after thousands of years")
    values = (run.shares if share else run.totals).ravel()
    if run.regular:
        return np.array([values.mean()])
    return batch_means(values) if analysis.has_weather and len(values) >= BATCHES else _CHAOS
