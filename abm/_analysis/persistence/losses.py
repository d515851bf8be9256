"""The best prediction of when a type is lost, and which. Tables, verdicts, sentences and figures are made from it."""

import math
import threading
from collections.abc import Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from abm._analysis.censored import Shape
from abm._analysis.persistence.course import Within
from abm._analysis.persistence.splitting import Simulated, simulate_losses
from abm._errors import counted
from abm._runs.progress import showing_share_done
from abm._runs.workers import available_cores
from abm._scenario.point import Point
from abm._settings.keys import open_ended
from abm._theory.diffusion import Diffusion
from abm._theory.durations import FOR_EVER, checked_diffusion, doubt_about, no_loss_to_time, profile_of
from abm._theory.finding import Finding
from abm._theory.forces import NoDiffusionError
from abm._theory.missing import EXTENDED, Missing

DIFFUSION, SPLITTING = "diffusion", "simulation with splitting"
_TIME_ERROR = 0.2  # of the diffusion, where it is used
_NOT_ASKED = "the simulation that can take its place was left out (`abm theory` runs it)"
_STEPS = 1000  # of progress, for each point
_MOST_KEPT = 128
_BESIDE_THE_POINT = dict.fromkeys(("title", "engine", "years", "replicates", "stop", "record", "limits", "risk"))
# The comparison, the table and the figure of a run each ask for the same simulations.
_kept: dict[tuple[Point, float], Simulated | Missing] = {}


@dataclass(frozen=True)
class InTheRun:
    expected: Within
    allowance: Within  # how wrong each figure may be
    spread: float  # the standard deviation of the years with both types


@dataclass(frozen=True)
class ByDiffusion:
    diffusion: Diffusion
    f_min: float

    method, error = DIFFUSION, 0.0

    @cached_property
    def years_to_loss(self) -> float:
        return _or_for_ever(self.diffusion.mean_years())

    @property
    def years_visible(self) -> float:
        return _or_for_ever(self.diffusion.mean_years(self.f_min))

    def wins(self, heritable_type: int) -> float:
        return self.diffusion.chance(heritable_type)

    def shape(self, years: int) -> Shape:
        times, lost, _ = self.diffusion.losses_within(years)
        return Shape(times, lost.sum(axis=0), self.diffusion.mean_years())

    def in_a_run_of(self, years: int) -> InTheRun:
        times, lost, (mean, sd) = self.diffusion.losses_within(years)
        late = lost[:, -1] - [np.interp((1 - _TIME_ERROR) * years, times, each) for each in lost]
        on_wins = late + 0.02 + 0.35 * lost[:, -1] * (1 - lost[:, -1])  # a start with few carriers errs most
        on_years = _TIME_ERROR * max(mean - times[-1] * (1 - lost[:, -1].sum()), 0) + 1
        return InTheRun(Within._make([*lost[:, -1], mean]), Within._make([*on_wins, on_years]), sd)


@dataclass(frozen=True)
class BySplitting:
    simulated: Simulated
    why: str  # the diffusion would not do

    method = SPLITTING

    @property
    def years_to_loss(self) -> float:
        return _or_for_ever(self.simulated.course.years_to_loss)

    @property
    def error(self) -> float:
        return self.simulated.relative_error * self.years_to_loss

    @property
    def years_visible(self) -> float:
        return _or_for_ever(self.simulated.course.years_visible(math.inf))

    def wins(self, heritable_type: int) -> float:
        return self.simulated.course.within(math.inf)[heritable_type]

    def shape(self, years: int) -> Shape:
        course = self.simulated.course
        times = np.union1d(np.linspace(0, years, 200).round(), np.geomspace(1, max(years, 1), 200).round())
        # A loss is seen at a census, which is half a year after the line between two chances would put it.
        return Shape(times, np.array([course.lost_by(year) for year in times]), course.years_to_loss - 0.5)

    def in_a_run_of(self, years: int) -> InTheRun:
        expected = self.simulated.course.within(years)
        errors = self.simulated.error(lambda course: course.within(years))
        # The jackknife's own error is large with so few groups, and it cannot see an ending that none of them met.
        allowance = Within._make(4 * errors + (0.005, 0.005, 0.5))
        return InTheRun(expected, allowance, self.simulated.course.spread(years))


Losses = ByDiffusion | BySplitting


def beyond_theory(point: Point) -> str:
    """Why no long run that theory works out is that of this point's replicates. Empty if it is."""
    if point.extended_by:
        return EXTENDED.reason
    if point.uncertain:
        return "each replicate drew values of its own, and `abm theory` speaks only of the central values"
    key = open_ended(point)
    return f"nothing says what {key} would be in the long run" if key else ""


class Forecast:
    """Of one point. What is quick is worked out here, and `losses_of` adds what takes seconds."""

    def __init__(self, finding: Finding, f_min: float | None = None, obstacle: str = "") -> None:
        self.finding, self.f_min = finding, f_min or finding.point.record.f_min
        self.diffusion: Diffusion | None = None
        self.obstacle = obstacle or (EXTENDED.reason if finding.point.extended_by else no_loss_to_time(finding))
        self.doubt = self.obstacle  # about the diffusion, whereas an obstacle bars every method
        if not self.obstacle:
            try:
                self.diffusion = checked_diffusion(finding, profile_of(finding))
                self.doubt = doubt_about(finding, self.diffusion)
            except NoDiffusionError as error:
                self.doubt = str(error)

    @classmethod
    def for_a_run(cls, finding: Finding, f_min: float | None = None) -> "Forecast":
        """It will stand beside replicates, so it must be of the same populations."""
        return cls(finding, f_min, beyond_theory(finding.point))

    @property
    def needs_simulation(self) -> bool:
        return bool(self.doubt) and not self.obstacle

    @property
    def key(self) -> tuple[Point, float]:
        return self.finding.point.changed(**_BESIDE_THE_POINT), self.f_min

    def losses(self, simulated: Simulated | Missing | None) -> Losses | Missing:
        if self.diffusion and not self.doubt:
            return ByDiffusion(self.diffusion, self.f_min)
        if isinstance(simulated, Simulated):
            return BySplitting(simulated, self.doubt)
        if self.obstacle:
            return Missing(self.obstacle)
        return Missing(f"{self.doubt}, and {simulated.reason if simulated else _NOT_ASKED}")


def losses_of(forecasts: Sequence[Forecast], quick: bool, progress: bool) -> list[Losses | Missing]:
    """With `quick`, nothing is simulated."""
    wanted = {each.key: each for each in forecasts if each.needs_simulation and not quick}
    found = {key: _kept[key] for key in wanted if key in _kept}
    found |= _simulate([each for key, each in wanted.items() if key not in found], progress)
    _kept.update(found)
    for key in [*_kept][:-_MOST_KEPT]:
        del _kept[key]
    return [each.losses(found.get(each.key)) for each in forecasts]


def _simulate(forecasts: list[Forecast], progress: bool) -> dict[tuple[Point, float], Simulated | Missing]:
    if not forecasts:
        return {}
    cancelled = threading.Event()

    def simulate(forecast: Forecast) -> Simulated | Missing:
        share, shown = 0.0, 0

        def note(more: float) -> None:
            nonlocal share, shown
            if cancelled.is_set():
                raise CancelledError
            before, share = shown, share + more
            shown = min(int(share * _STEPS), _STEPS - 1)
            advance(shown - before)

        simulated = simulate_losses(forecast.finding, forecast.f_min, note)
        advance(_STEPS - shown)
        return simulated

    # Larger populations take longer, and so go first.
    forecasts = sorted(forecasts, key=lambda each: -sum(each.finding.types_at_start))
    where = f" at {counted(len(forecasts), 'point')}" * (len(forecasts) > 1)
    opening = f"Predicting the time to a loss by simulation{where}, since the diffusion does not hold."
    with (
        showing_share_done(opening, _STEPS * len(forecasts), progress) as advance,
        ThreadPoolExecutor(available_cores()) as pool,
    ):
        try:
            return dict(zip((each.key for each in forecasts), pool.map(simulate, forecasts), strict=True))
        finally:
            cancelled.set()  # after Ctrl-C


def _or_for_ever(years: float) -> float:
    return years if years < FOR_EVER else math.inf
