"""The diffusion of the migratory type's frequency in a finite population, until one type is lost.

It is solved as a walk between closely spaced frequencies, with rates that stay right however strong the selection
(Scharfetter and Gummel's). Times over an unlimited run have closed forms, which are kept as logarithms because a
protected polymorphism can outlast any float.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import islice

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg.lapack import dgttrf, dgttrs
from scipy.special import expit, logit, logsumexp

from abm._terms import MIGRANT, RESIDENT
from abm._theory.forces import NoDiffusionError, Profile

_NODES = 4000
_TIME_STEPS = 600
# These weights undo the steps exactly, so that a quick loss at the start is not smeared over a whole step.
_STEP_SHARES = np.r_[0, 1.5, np.ones(_TIME_STEPS - 2), 0.5] / _TIME_STEPS
_RARELY = 1e-3  # the chance of reaching frequencies where the theory fails, below which that is let pass


class Diffusion:
    """Arrays run over the frequencies strictly between the two ends, at which the walk stops."""

    def __init__(self, profile: Profile, stops: tuple[float, float] = (-math.inf, math.inf)) -> None:
        """`stops` are log-odds at which a run is ended before either type is lost."""
        self.profile = profile
        known, _, _, _, animals = profile.along
        if len(known) < 4:
            raise NoDiffusionError(profile.limits[0] or profile.limits[1])
        reach = max(math.log(100 * animals.max()), abs(profile.start) + 2)
        low = max(stops[0], known[0] if profile.limits[0] else -math.inf)
        high = min(stops[1], known[-1] if profile.limits[1] else math.inf)
        if not low < profile.start < high:
            raise NoDiffusionError(profile.limits[int(profile.start > low)] or "the start already meets a stop rule")
        # Closest together at middling frequencies, where the visible years are spent.
        nodes = 2 * np.sinh(np.linspace(math.asinh(max(low, -reach) / 2), math.asinh(min(high, reach) / 2), _NODES))
        self.first = int(np.abs(nodes[1:-1] - profile.start).argmin())
        nodes[[0, self.first + 1, -1]] = low, profile.start, high
        self.log_odds = nodes[1:-1]

        gaps = np.where(nodes[1:] < 0, np.diff(expit(nodes)), -np.diff(expit(-nodes)))
        between = np.clip((nodes[1:] + nodes[:-1]) / 2, -reach, reach)
        pull = self._pull = 2 * self.selection(between) * self.copies(between) * gaps
        spread = expit(self.log_odds) * expit(-self.log_odds) / self.copies(self.log_odds) / (gaps[1:] + gaps[:-1])
        self._log_up = np.log(spread / gaps[1:]) + _log_bernoulli(-pull[1:])
        self._log_down = np.log(spread / gaps[:-1]) + _log_bernoulli(pull[:-1])
        self._share_edges = np.maximum.accumulate(self.share(between))

        for end, stopped in enumerate((low == stops[0], high == stops[1])):
            if not stopped and self.chance(end) > _RARELY:
                share = self.share(np.array([low, high]))[end]
                raise NoDiffusionError(f"at a migrant share near {share:.2g}, {profile.limits[end]}")

    def selection(self, log_odds: np.ndarray) -> np.ndarray:
        return self._between(self.profile.along[1], log_odds)

    def copies(self, log_odds: np.ndarray) -> np.ndarray:
        return np.exp(self._between(np.log(self.profile.along[2]), log_odds))

    def animals(self, log_odds: np.ndarray) -> np.ndarray:
        return self._between(self.profile.along[4], log_odds)

    def share(self, log_odds: np.ndarray) -> np.ndarray:
        known, odds = self.profile.along[0], logit(np.clip(self.profile.along[3], 1e-300, 1 - 1e-16))
        slopes = np.diff(odds)[[0, -1]] / np.diff(known)[[0, -1]]
        beyond = slopes[0] * np.minimum(log_odds - known[0], 0) + slopes[1] * np.maximum(log_odds - known[-1], 0)
        return expit(self._between(odds, log_odds) + beyond)

    def _between(self, values: np.ndarray, log_odds: np.ndarray) -> np.ndarray:
        known = self.profile.along[0]
        return CubicSpline(known, values)(np.clip(log_odds, known[0], known[-1]))

    @cached_property
    def _scale(self) -> tuple[np.ndarray, np.ndarray, float]:
        """The logarithms of the scale function's steps, of the chances to reach each end first, and of its range."""
        steps = np.r_[0, np.cumsum(self._log_down - self._log_up)]
        below, above = np.logaddexp.accumulate(steps), np.logaddexp.accumulate(steps[::-1])[::-1]
        return steps, np.array([above[1:], below[:-1]]) - below[-1], below[-1]

    def chance(self, winner: int) -> float:
        """That this type is the one left in the end."""
        return min(math.exp(self._scale[1][winner, self.first]), 1.0)

    @cached_property
    def _depths(self) -> np.ndarray:
        """At each frequency: the logarithm of how much selection slows a loss, on the side where it does so least."""
        height = -np.cumsum(self._pull)[:-1]
        return np.minimum(np.maximum.accumulate(height), np.maximum.accumulate(height[::-1])[::-1]) - height

    @property
    def barrier(self) -> float:
        """That depth at the balance between the types, or 0 if there is none."""
        return float(self._depths.max())

    def chance_of_early_loss(self) -> float:
        """That a type is lost before the frequency first comes to the balance."""
        steps, balance = self._scale[0], int(self._depths.argmax())
        if self.first == balance:
            return 0.0
        between, side = (
            (steps[self.first + 1 : balance + 1], steps[: balance + 1])
            if self.first < balance
            else (steps[balance + 1 : self.first + 1], steps[balance + 1 :])
        )
        return math.exp(logsumexp(between) - logsumexp(side))

    def log_years(self, winner: int | None = None) -> np.ndarray:
        """Of the mean time spent at each frequency: over all runs, or over those that this type wins."""
        steps, wins, whole = self._scale
        nodes = np.arange(len(self.log_odds))
        visits = wins[MIGRANT, np.minimum(nodes, self.first)] + wins[RESIDENT, np.maximum(nodes, self.first)]
        years = visits + whole - steps[1:] - self._log_up
        return years if winner is None else years + wins[winner] - wins[winner, self.first]

    def below(self, share: float) -> np.ndarray:
        """How much of each frequency's cell has a migrant share below this one."""
        edges = self._share_edges
        return np.clip((share - edges[:-1]) / np.maximum(np.diff(edges), 1e-200), 0, 1)

    def visible(self, f_min: float) -> np.ndarray:
        return self.below(1 - f_min) - self.below(f_min)

    def mean_years(self, f_min: float = 0.0, winner: int | None = None) -> float:
        """With both strategies visible; or, with no `f_min`, until a type is lost."""
        seen = self.visible(f_min) if f_min else np.ones(len(self.log_odds))
        logs = self.log_years(winner)[seen > 0] + np.log(seen[seen > 0])
        return math.exp(min(logsumexp(logs), 700)) if len(logs) else 0.0

    def years_by_f(self, years: np.ndarray, edges: np.ndarray) -> np.ndarray:
        """Gather the time spent at each frequency into classes of F, the share of the less common strategy."""
        return -np.diff([years @ self.visible(edge) for edge in edges])

    def within(self, years: float, f_min: float, hiding_wins: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For a run of limited length. `hiding_wins`: whether each type has won once the other is out of sight.

        The chance that each type wins; the mean time at each frequency; and, for each type, that time counted only
        in the runs that it wins.
        """
        ahead = np.array([self.below(f_min), 1 - self.below(1 - f_min)]) * hiding_wins[:, None]
        ends_ahead = np.array([self._share_edges[0] < 1.01 * f_min, self._share_edges[-1] > 1 - 1.01 * f_min])
        eventually = np.exp(self._scale[1]) * ends_ahead[:, None]
        if years > self._all_lost_by:
            spent = np.exp(self.log_years())
            return eventually[:, self.first], spent, spent * eventually
        start, everywhere = np.eye(1, len(self.log_odds), self.first)[0], np.ones(len(self.log_odds))
        weights = _STEP_SHARES * years
        spent = np.array(list(self._evolve(start, everywhere, years, "T"))) * weights[:, None]
        chances, in_wins = np.zeros(2), np.zeros_like(ahead)
        for end in (RESIDENT, MIGRANT):
            for left, to_come in enumerate(self._evolve(ahead[end] - eventually[end], everywhere, years, "N")):
                wins = np.clip(eventually[end] + to_come, 0, 1)
                in_wins[end] += spent[-1 - left] * wins
            chances[end] = wins[self.first]
        return chances, np.maximum(spent.sum(axis=0), 0), np.maximum(in_wins, 0)

    @cached_property
    def _all_lost_by(self) -> float:
        """By then so few runs are left that the closed forms hold, whereas steps in time would be too coarse."""
        return 12 * max(self.mean_years(0.0, end) for end in (RESIDENT, MIGRANT) if self.chance(end) > 1e-6)

    def losses_within(self, years: float) -> tuple[np.ndarray, np.ndarray, tuple[float, float]]:
        """Times; [type, time], the chance that it is the one left by then; the mean and sd of the years with both."""
        years, everywhere = min(years, self._all_lost_by), np.ones(len(self.log_odds))
        eventually, times = np.exp(self._scale[1]), np.linspace(0, years, _TIME_STEPS + 1)
        to_come = np.array(
            [[now[self.first] for now in self._evolve(each, everywhere, years, "N")] for each in eventually]
        )
        both = np.clip(to_come.sum(axis=0), 0, 1) * _STEP_SHARES * years
        mean = float(both.sum())
        sd = math.sqrt(max(2 * both @ times - mean**2, 0))
        return times, np.clip(eventually[:, [self.first]] - to_come, 0, 1), (mean, sd)

    def survival(self, years: np.ndarray, f_min: float) -> np.ndarray:
        """The chance that both strategies are visible for more than so many years in all."""
        seen, longest = self.visible(f_min), max(float(years.max()), 1.0)
        path = [now[self.first] for now in self._evolve(np.ones(len(seen)), seen, longest, "N")]
        # In no time at all, the runs that never come into sight drop out.
        path[0] = next(islice(self._evolve(np.ones(len(seen)), seen, 1e-9, "N"), 1, None))[self.first]
        return np.interp(years, np.linspace(0, longest, len(path)), np.minimum.accumulate(np.clip(path, 0, 1)))

    def _evolve(self, now: np.ndarray, clock: np.ndarray, years: float, way: str) -> Iterator[np.ndarray]:
        """Kolmogorov's backward ("N") or forward ("T") equation, in time that runs at the rate `clock`.

        One implicit Euler step, then the second-order backward difference formula, which stiffness cannot upset.
        """
        up, down = (np.exp(rate) * years / _TIME_STEPS for rate in (self._log_up, self._log_down))
        euler, second = (dgttrf(-down[1:], lead * clock + up + down, -up[:-1])[:5] for lead in (1.0, 1.5))
        yield now
        before, now = now, dgttrs(*euler, clock * now, trans=way)[0]
        for _ in range(_TIME_STEPS):
            yield now
            before, now = now, dgttrs(*second, clock * (2 * now - before / 2), trans=way)[0]


def _log_bernoulli(x: np.ndarray) -> np.ndarray:
    """ln(x / (exp(x) - 1))"""
    size = np.maximum(np.abs(x), 1e-300)
    return np.log(size / -np.expm1(-size)) - np.maximum(x, 0)
