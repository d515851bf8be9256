"""Splitting the variance of the last census among the uncertain values and chance, by regression on the draws."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np
import pandas as pd

from abm._errors import ResultsError, suggest
from abm._lifecycle.census import QUANTITIES
from abm._results.endings import COLUMNS, as_of_the_last_year, endings_of
from abm._results.probabilities import check_confidence
from abm._settings.uncertain import Column
from abm._store.run import Run

TOGETHER, CHANCE = "values together", "chance"
USUAL = ("total", "migrants", "migrant_share")
MOST_REPLICATES = 20_000  # the first of each point
_FOR_EACH_TERM = 10  # replicates
_MOST_PIECES = 12  # of a broken line
_FEWEST_THAT_COUNT = 20  # replicates, by their weight in the variance
_ROUGH = "the variance rests on few replicates, so the shares are less sure than their intervals say"
_OVERLAP = "values that are drawn jointly tell of each other, so their shares overlap and may add up to more than 1"
_FIGURES = ("source", "rank", "share", "low", "high", "variance", "replicates", "note")


class Split(NamedTuple):
    """Each has an entry for every value, and then for TOGETHER and CHANCE."""

    shares: np.ndarray
    errors: np.ndarray  # standard


def variance_split(run: Run, quantities: Sequence[str], confidence: float, points: list[int] | None) -> pd.DataFrame:
    """As `Results.variance_split`."""
    check_confidence(confidence)
    facts = run.facts
    if not any(facts.uncertain):
        raise ResultsError(
            "uncertain: this run has no such values, so all its variance is chance. Add [uncertain] or [draws]."
        )
    for name in (name for name in quantities if name not in (*QUANTITIES, *run.observed)):
        raise ResultsError(f"quantities: there is no {name!r}. {suggest(name, [*QUANTITIES, *run.observed])}")
    rows = []
    for point in range(len(facts)) if points is None else sorted(set(points)):
        if keys := facts.uncertain[point]:
            first = range(min(facts.replicates[point], MOST_REPLICATES))
            outcomes = run.read("outcomes", columns=[*COLUMNS, *run.observed, *keys], points=point, replicates=first)
            outcomes = as_of_the_last_year(outcomes, facts, run.observed)
            for name in quantities if len(outcomes) else ():
                rows += [(point, name, *row) for row in _rows(run, point, outcomes, name, 1 - confidence)]
    table = pd.DataFrame(rows, columns=["point", "quantity", *_FIGURES])
    return facts.label(table.astype({"rank": "Int64"}))


def _rows(run: Run, point: int, outcomes: pd.DataFrame, name: str, miss: float) -> Iterator[tuple[object, ...]]:
    from scipy.special import ndtri

    keys, has_value = run.facts.uncertain[point], outcomes[name].notna()
    drawn, ends = outcomes.loc[has_value, keys].to_numpy(float), outcomes.loc[has_value, name].to_numpy(float)
    if early := int(endings_of(outcomes, run.facts).early.sum()):
        obstacle = f"{early:,} of {len(outcomes):,} replicates failed or ended before the last year"
    elif len(ends) < (fewest := _FOR_EACH_TERM * (len(keys) + 4)):
        obstacle = f"{len(ends):,} replicates have a value, and a split of these takes at least {fewest:,}"
    elif not np.isfinite(ends).all():
        obstacle = "some values are infinite"
    else:
        obstacle = "it is the same in every replicate" * bool(np.ptp(ends) <= 1e-12 * np.abs(ends).max())
    if obstacle:
        yield from ((key, None, *[math.nan] * 4, len(ends), obstacle) for key in (*keys, TOGETHER, CHANCE))
        return
    settings = run.experiment.points[point]
    has_chance = settings.engine != "deterministic" or settings.cycle.climate.is_random
    are_joint = sum(isinstance(each, Column) for each in settings.uncertain.values()) > 1
    shares, errors = (split_of_joint_draws if are_joint else split)(drawn, ends, has_chance)
    reach = -ndtri(miss / 2) * errors
    squares = ((ends - ends.mean()) / ends.std()) ** 2
    notes = {
        "this leaves out the replicates that have no value, as after dying out": not has_value.all(),
        _ROUGH: squares.sum() ** 2 / (squares**2).sum() < _FEWEST_THAT_COUNT,
        _OVERLAP: are_joint,
    }
    note = "; ".join(text for text, holds in notes.items() if holds)
    for place, at in enumerate([*np.argsort(-shares[:-2], kind="stable"), -2, -1], 1):
        figures = (shares[at], max(shares[at] - reach[at], 0.0), min(shares[at] + reach[at], 1.0))
        rank = place if at >= 0 else None
        yield (*keys, TOGETHER, CHANCE)[at], rank, *figures, shares[at] * ends.var(ddof=1), len(ends), note


def split(drawn: np.ndarray, ends: np.ndarray, has_chance: bool = True) -> Split:
    """`drawn` is [replicate, value].

    A value's own part is that of its curve, in a sum of one curve for each. What a richer fit adds to that is the
    values acting together, and what is left over is chance.
    """
    n, ends = len(ends), (ends - ends.mean()) / ends.std()
    curves = _curves(drawn, n)
    alone = _Fit(curves, ends)
    left = _left_to_chance(curves, alone, ends) if has_chance else np.zeros(n)

    # Each row has a variance as its mean, and shows in its spread how much that could differ in another run.
    parts, floors, first = [], [], 1
    for curve in curves:
        own = slice(first, first := first + curve.shape[1])
        effect = curve @ alone.slopes[own]
        # A fitted curve has some spread even where the value does nothing.
        by_luck = ((curve.T @ curve / n) @ alone.solver[own] * alone.solver[own]).sum(axis=0) @ alone.squares
        parts.append(effect**2 + 2 * effect * alone.misses - by_luck)
        floors.append(2 * by_luck**2 / max(curve.shape[1], 1))
    by_replicate = np.array([*parts, alone.squares - left, left])
    if len(varying := [at for at, curve in enumerate(curves) if curve.size]) == 1:  # it has nothing to act with
        by_replicate[varying[0]], by_replicate[-2] = by_replicate[varying[0]] + by_replicate[-2], 0.0
    variances = np.maximum(by_replicate.mean(axis=1), 0.0)
    whole = variances.sum()
    of_shares = by_replicate - np.outer(variances / whole, by_replicate.sum(axis=0))
    floor = np.r_[floors, 0, sum(floors) * has_chance] * (has_chance or len(varying) > 1)
    return Split(variances / whole, np.sqrt(of_shares.var(axis=1, ddof=1) / n + floor) / whole)


def split_of_joint_draws(drawn: np.ndarray, ends: np.ndarray, has_chance: bool = True) -> Split:
    """As `split`. Knowing a value also tells of those that go with it, so each has a curve fitted by itself."""
    n, ends = len(ends), (ends - ends.mean()) / ends.std()
    # Where rows are taken again and again, a supple curve would learn them by heart.
    singly = _curves(drawn, len(np.unique(drawn, axis=0)))
    parts = np.array([ends**2 - _Fit([curve], ends).squares for curve in singly])
    curves = _curves(drawn, n)
    left = _left_to_chance(curves, _Fit(curves, ends), ends) if has_chance else np.zeros(n)
    by_replicate = np.array([*parts, ends**2 - left - parts.sum(axis=0), left])
    shares = by_replicate.mean(axis=1)
    floors = [2 * curve.shape[1] / n**2 for curve in singly]  # of a value that does nothing
    spread = (by_replicate - np.outer(shares, ends**2)).var(axis=1, ddof=1) / n
    return Split(np.clip(shares, 0.0, 1.0), np.sqrt(spread + np.r_[floors, 0, 0]))


def _curves(drawn: np.ndarray, draws: int) -> list[np.ndarray]:
    """A broken line for each value, with as many pieces as so many draws can bear."""
    pieces = int(np.clip(draws // (_FOR_EACH_TERM * (drawn.shape[1] + 1)), 1, _MOST_PIECES))
    return [_broken_line(each, pieces) for each in drawn.T]


def _left_to_chance(curves: list[np.ndarray], alone: "_Fit", ends: np.ndarray) -> np.ndarray:
    return _Fit([*curves, *_together(curves, alone, ends)], ends).squares


class _Fit:
    """Least squares."""

    def __init__(self, terms: list[np.ndarray], ends: np.ndarray) -> None:
        self.terms = np.column_stack([np.ones(len(ends)), *terms])
        self.solver = np.linalg.pinv(self.terms.T @ self.terms, 1e-13, hermitian=True) @ self.terms.T
        self.slopes = self.solver @ ends
        self.misses = ends - self.terms @ self.slopes
        # A fit leans towards each replicate, and so misses it by less than it would miss a new one.
        leverage = np.einsum("ij,ji->i", self.terms, self.solver)
        self.squares = self.misses**2 / np.maximum(1 - leverage, 1e-3)


def _together(curves: list[np.ndarray], alone: _Fit, ends: np.ndarray) -> list[np.ndarray]:
    """Terms for values that act together: on one underlying scale, as on a growth rate, and in pairs."""
    from scipy.special import ndtri

    n, lines = len(ends), [each[:, 0] for each in curves if each.size]
    if len(lines) < 2:
        return []
    room, straight = n // (2 * _FOR_EACH_TERM), np.column_stack(lines)
    # By ranks, which compounding growth does not skew.
    scores = ndtri((pd.Series(ends).rank().to_numpy() - 0.5) / n)
    scales = [_sharpened(straight @ _Fit([straight], scores).slopes[1:], straight, ends, min(room, 24))]
    scales += [alone.terms @ (alone.solver @ scores)] * (room > 20)
    terms = [_broken_line(scale, min(room, 48)) for scale in scales]
    for products in (
        [one * other for one, other in combinations(lines, 2)],
        [one * other**2 for one, other in permutations(lines, 2)],
    ):
        terms += products * (len(products) <= min(room, 100))
    return terms


def _sharpened(scale: np.ndarray, values: np.ndarray, ends: np.ndarray, pieces: int) -> np.ndarray:
    """A weighted sum of the values, turned by Gauss and Newton's steps to follow a threshold in the ends."""
    best, least = scale, math.inf
    for _ in range(4):
        if not (link := _broken_line(scale, pieces)).size:
            break
        fit = _Fit([link], ends)
        if fit.squares.sum() < least:
            best, least = scale, fit.squares.sum()
        steepness = np.column_stack([np.ones(len(ends)), link[:, 1:] > link[:, 1:].min(axis=0)]) @ fit.slopes[1:]
        turn = _Fit([link, steepness[:, None] * values], ends).slopes[-values.shape[1] :]
        scale = link[:, 0] + values @ turn
    return best


def _broken_line(values: np.ndarray, pieces: int) -> np.ndarray:
    """[replicate, term]: the values in standard deviations, and then how far each lies past every bend."""
    if np.ptp(values) <= 1e-12 * np.abs(values).max():
        return np.empty((len(values), 0))
    line, shares = (values - values.mean()) / values.std(), np.arange(1, pieces) / pieces
    # Further bends in the tails, where growth that compounds has most of its variance.
    tails = [share for share in (1 / (3 * pieces), 1 / (12 * pieces)) if share * len(line) >= _FOR_EACH_TERM]
    tails *= pieces > 3
    bends = np.unique(np.quantile(line, [*shares, *tails, *(1 - share for share in tails)]))
    terms = np.column_stack([line, *(np.maximum(line - bend, 0) for bend in bends if line.min() < bend < line.max())])
    return terms - terms.mean(axis=0)
