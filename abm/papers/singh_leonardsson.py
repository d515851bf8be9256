"""Singh and Leonardsson (2014): coexistence as the passing phase of one strategy replacing the other.

F is the share of the less common strategy, which can be seen only from `f_min` up. Populations caught at
random moments of a logistic sweep give F the *transient* distribution. The paper's null is *uniform*.
"""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft, integrate, optimize, special, stats

from abm._errors import InputError

__all__ = [
    "Comparison",
    "alpha",
    "animals_needed",
    "binomial_test",
    "cdf",
    "competition",
    "default_f_min",
    "density",
    "duration",
    "ks_test",
    "likelihood_test",
    "populations_needed",
    "quantile",
    "sample",
    "sensitivity",
    "sweep",
]

Floats = NDArray[np.float64]
LEVEL = 0.05
_ROUNDING = 1e-9  # 1 - 0.9 falls just short of 0.1


def _require(condition: Any, message: str) -> None:
    if not np.all(condition):
        raise InputError(message)


def _span(f_min: float) -> float:
    """The paper's L: the log-odds that a sweep covers between `f_min` and 1/2."""
    _require(0 < f_min < 0.5, f"f_min must lie above 0 and below 0.5, not {f_min}.")
    return math.log(1 / f_min - 1)


def _whole(values: ArrayLike, name: str, least: int) -> Floats:
    x = np.atleast_1d(np.asarray(values, dtype=float))
    valid = np.isfinite(x) & (x >= least) & (x == np.round(x))
    _require(x.size and valid.all(), f"Give {name} in whole numbers, {least} or more.")
    return x


def sweep(years: ArrayLike, s: float, f_min: float) -> Floats:
    """Work out equation 2, the share of an invader that is replacing the other strategy.

    Args:
        years: The years since its share passed `f_min`, as one number or several.
        s: Its advantage, which is the yearly gain in its log-odds.
        f_min: The smallest share that can be seen, above 0 and below 0.5.

    Returns:
        The invader's share at each of those times.
    """
    return special.expit(s * np.asarray(years, dtype=float) - _span(f_min))


def duration(s: float, f_min: float) -> float:
    """Work out how long both strategies are visible while one replaces the other.

    Args:
        s: The winner's advantage, which is the yearly gain in its log-odds. It must be 0 or more.
        f_min: The smallest share that can be seen, above 0 and below 0.5.

    Returns:
        The years that the winner's share takes from `f_min` to `1 - f_min`. They are infinite with no advantage.
    """
    _require(s >= 0, f"s is the winner's advantage and must be 0 or more, not {s}.")
    span = _span(f_min)
    return 2 * span / s if s else math.inf


def density(f: ArrayLike, f_min: float) -> Floats:
    """Work out equation 4, the probability density of the transient distribution.

    Args:
        f: One value of F, or several.
        f_min: The smallest share that can be seen, above 0 and below 0.5.

    Returns:
        The density at each value. It is 0 below `f_min` and above 1/2.
    """
    span, given = _span(f_min), np.asarray(f, dtype=float)
    inside = np.clip(given, f_min, 0.5)
    return np.isclose(given, inside, rtol=_ROUNDING, atol=0) / (inside * (1 - inside) * span)


def cdf(f: ArrayLike, f_min: float) -> Floats:
    """Work out equation 3, the cumulative transient distribution.

    Args:
        f: One value of F, or several.
        f_min: The smallest share that can be seen, above 0 and below 0.5.

    Returns:
        The chance that F is at most each value.
    """
    return np.maximum(1 + special.logit(np.clip(np.asarray(f, dtype=float), f_min, 0.5)) / _span(f_min), 0)


def quantile(q: ArrayLike, f_min: float) -> Floats:
    """Work out quantiles of the transient distribution. This is the inverse of `cdf`.

    Args:
        q: A share of the populations from 0 to 1, or several.
        f_min: The smallest share that can be seen, above 0 and below 0.5.

    Returns:
        The F below which each such share of the populations lies.
    """
    chance = np.asarray(q, dtype=float)
    _require((chance >= 0) & (chance <= 1), "q must lie from 0 to 1.")
    return special.expit((chance - 1) * _span(f_min))


def sample(size: int | tuple[int, ...], f_min: float, rng: np.random.Generator | int | None = None) -> Floats:
    """Draw values of F from the transient distribution.

    Args:
        size: How many to draw, or the shape of the array.
        f_min: The smallest share that can be seen, above 0 and below 0.5.
        rng: A seed or a NumPy generator. Without one, each call gives other values.

    Returns:
        An array of the values.
    """
    return quantile(np.random.default_rng(rng).random(size), f_min)


def default_f_min(animals: ArrayLike, f: ArrayLike = ()) -> float:
    """Choose the smallest share that a survey could have seen.

    Args:
        animals: The number of animals, n, in the sample of each population.
        f: The values of F that were observed, if there are any.

    Returns:
        The harmonic mean of 1/n over the populations, or the smallest 1/n if an observed F lies below that.
    """
    n = _whole(animals, "the numbers of animals", 1)
    mean = float(1 / n.mean())
    return float(1 / n.max()) if np.any(np.asarray(f, dtype=float) < mean * (1 - _ROUNDING)) else mean


@dataclass(frozen=True)
class Comparison:
    """How well the two distributions fit some populations. `likelihood_test` and `binomial_test` make it.

    Attributes:
        loglik_transient: The log-likelihood of the transient distribution.
        loglik_uniform: The log-likelihood of the uniform distribution.
        alpha: The chance that uniform data favour the transient distribution, in a survey of this size. It is not a
            p-value.
    """

    loglik_transient: float
    loglik_uniform: float
    alpha: float

    @property
    def log_ratio(self) -> float:
        """The transient log-likelihood less the uniform one. Above 0, the transient distribution fits better."""
        return self.loglik_transient - self.loglik_uniform

    @property
    def outcome(self) -> Literal["transient", "uniform", "too-few"]:
        """The better fit, `"transient"` or `"uniform"`, or by the paper's rule `"too-few"` if alpha is 0.05 or more."""
        if self.alpha >= LEVEL:
            return "too-few"
        return "transient" if self.log_ratio > 0 else "uniform"


def _observed(f: ArrayLike, f_min: float) -> Floats:
    values = np.atleast_1d(np.asarray(f, dtype=float))
    _require(values.ndim == 1 and values.size, "Give one F for each population, and at least one.")
    _require(density(values, f_min) > 0, f"F is the less common strategy's share: from {f_min:g} to 0.5.")
    return np.clip(values, f_min, 0.5)


def likelihood_test(f: ArrayLike, f_min: float) -> Comparison:
    """Apply the paper's test, which is equation 6 for both distributions. It takes each F as exact.

    Args:
        f: The F of each population, from `f_min` to 1/2.
        f_min: The smallest share that can be seen, above 0 and below 0.5.

    Returns:
        An `abm.papers.singh_leonardsson.Comparison`.
    """
    values = _observed(f, f_min)
    transient = float(np.log(density(values, f_min)).sum())
    return Comparison(transient, -values.size * math.log(0.5 - f_min), alpha(values.size, f_min))


def ks_test(f: ArrayLike, f_min: float, against: Literal["uniform", "transient"] = "uniform") -> tuple[float, float]:
    """Apply the two-sided Kolmogorov-Smirnov test against one of the distributions. It takes each F as exact.

    Args:
        f: The F of each population, from `f_min` to 1/2.
        f_min: The smallest share that can be seen, above 0 and below 0.5.
        against: `"uniform"` or `"transient"`.

    Returns:
        The distance from that distribution, and its p-value.
    """
    _require(against in ("uniform", "transient"), "against must be 'uniform' or 'transient'.")
    values = _observed(f, f_min)
    ranks = cdf(values, f_min) if against == "transient" else (values - f_min) / (0.5 - f_min)
    result = stats.ks_1samp(ranks, stats.uniform.cdf, method="exact")
    return float(result.statistic), float(result.pvalue)


def _on_lattice(positions: Floats, weights: Floats) -> Floats:
    """Share each weight between the whole numbers on either side of its position, which keeps the mean."""
    below, size = positions.astype(int), int(positions.max()) + 2
    above = weights * (positions - below)
    return np.bincount(np.r_[below, below + 1], np.r_[weights - above, above], size).astype(float)


@lru_cache(maxsize=4096)
def alpha(populations: int, f_min: float) -> float:
    """Work out how often the paper's test is misled by uniform F. It uses convolution, and draws nothing.

    Args:
        populations: The number of populations in the survey.
        f_min: The smallest share that can be seen, above 0 and below 0.5.

    Returns:
        The chance that uniform F in that many populations favour the transient distribution.
    """
    span, k = _span(f_min), int(_whole(populations, "populations", 1)[0])
    # A population's log ratio is y = -ln(4 F (1 - F)) less a constant. Put y on a lattice.
    cells = 2048 if k <= 500 else 256
    step = -math.log(4 * f_min * (1 - f_min)) / cells
    y = step * np.arange(cells + 1)
    edges = np.exp(-y) / (2 + 2 * np.sqrt(-np.expm1(-y)))
    nodes, node_weights = special.roots_sh_legendre(3)
    widths = -np.diff(edges)[:, None]
    f = edges[1:, None] + widths * nodes
    mass = _on_lattice(-np.log(4 * f * (1 - f)).ravel() / step, (widths * node_weights).ravel())
    excess = np.arange(mass.size) - math.log(span / (2 - 4 * f_min)) / step

    # Tilting centres the sum on the threshold, so a tiny alpha is not lost in the transform's rounding.
    tilt = optimize.brentq(lambda t: (mass * np.exp(t * excess / cells)) @ excess, 0, 50) / cells
    tilted = mass * np.exp(tilt * excess)
    # By Hoeffding's bound, a window this wide holds all of the sum but exp(-40).
    size = fft.next_fast_len(int(mass.size * min(2 * k + 1, 9 * math.sqrt(k))), real=True)
    total = fft.irfft(fft.rfft(tilted / tilted.sum(), size) ** k, size)
    beyond = (np.arange(size) + k * excess[0] + size / 2) % size - size / 2
    tail = total @ (np.clip(beyond + 0.5, 0, 1) * np.exp(-tilt * np.maximum(beyond, -1)))
    return float(tail * (tilted.sum() / mass.sum()) ** k)


def _first(alpha_at: Callable[[int], float], level: float, start: int, limit: int) -> int | None:
    _require(0 < level < 0.5, f"level must lie above 0 and below 0.5, not {level}.")
    low = high = start
    while alpha_at(high) >= level:
        if high == limit:
            return None
        low, high = high, min(2 * high, limit)
    return low + bisect_left(range(low, high), True, key=lambda n: alpha_at(n) < level)


def populations_needed(f_min: float, level: float = LEVEL) -> int | None:
    """Work out how many populations a survey needs.

    Args:
        f_min: The smallest share that can be seen, above 0 and below 0.5.
        level: The value that `alpha` must fall below. It lies above 0 and below 0.5.

    Returns:
        The fewest populations that are enough, or None if 100,000 are not.
    """
    return _first(lambda k: alpha(k, f_min), level, 1, 100_000)


def animals_needed(populations: int, level: float = LEVEL) -> int | None:
    """Work out how many animals a survey needs in each population. With n animals, `f_min` is 1/n.

    Args:
        populations: The number of populations in the survey.
        level: The value that `alpha` must fall below. It lies above 0 and below 0.5.

    Returns:
        The fewest animals that are enough, or None if 10⁹ are not.
    """
    return _first(lambda n: alpha(populations, 1 / n), level, 3, 10**9)


def _binomial_log_ratio(m: ArrayLike, n: ArrayLike) -> Floats:
    m, n = np.asarray(m, dtype=float), np.asarray(n, dtype=float)
    return np.log(n * (n - 1) / (2 * m * (n - m) * (special.digamma(n) + np.euler_gamma)))


def binomial_test(migrants: ArrayLike, animals: ArrayLike) -> Comparison:
    """Compare the two distributions on counts, allowing for binomial sampling. This is not in the paper.

    The true share may lie anywhere between 0 and 1, and a population counts only if its sample holds both strategies,
    so the sampling itself takes the place of `f_min`. Integrating over the share, m migrants among n animals have the
    chance `n / (2 m (n - m) H)` under a sweep, with `H = 1 + 1/2 + ... + 1/(n - 1)`, and `1 / (n - 1)` under a uniform
    share.

    Args:
        migrants: The number of migrants in the sample of each population. Each sample must hold both strategies.
        animals: The number of animals in each sample.

    Returns:
        An `abm.papers.singh_leonardsson.Comparison`. An alpha below 10⁻¹² is given as 10⁻¹².
    """
    m, n = _whole(migrants, "migrants", 1), _whole(animals, "animals", 2)
    _require(m.ndim == 1 and m.shape == n.shape, "Give migrants and animals once for each population.")
    _require(m < n, "Each population must hold both strategies. Leave out those that do not.")
    uniform = -float(np.log(n - 1).sum())
    # Both distributions give the same chances to a sample of two or three.
    ratio = float(_binomial_log_ratio(m, n)[n > 3].sum())
    return Comparison(uniform + ratio, uniform, _binomial_alpha(tuple(sorted(int(x) for x in n[n > 3]))))


@lru_cache(maxsize=4096)
def _binomial_alpha(animals: tuple[int, ...]) -> float:
    if not animals:
        return 0.5  # always a tie, which is no better than a coin
    size = 2**17
    lowest = _binomial_log_ratio(np.array(animals) // 2, animals)
    step = (_binomial_log_ratio(1, animals) - lowest).sum() / (size - 2 * len(animals) - 1)
    spectrum = np.ones(size // 2 + 1, dtype=complex)
    for n, repeats in Counter(animals).items():
        # Every count of the rarer strategy; those above 2,000 go in narrow blocks.
        starts = np.unique(np.geomspace(1, n // 2 + 1, int(2000 * math.log(n))).round())
        weights = 2 * np.diff(starts)
        weights[-1] -= n % 2 == 0
        ratios = _binomial_log_ratio((starts[:-1] + starts[1:] - 1) / 2, n) - _binomial_log_ratio(n // 2, n)
        spectrum *= fft.rfft(_on_lattice(np.maximum(ratios, 0) / step, weights / (n - 1)), size) ** repeats
    tail = fft.irfft(spectrum, size) @ np.clip(np.arange(size) + lowest.sum() / step + 0.5, 0, 1)
    return max(float(tail), 1e-12)  # the transform's rounding hides anything smaller


def competition(
    years: ArrayLike, *, r_invader: float, r_original: float, c: float, capacity: float, f_min: float
) -> tuple[Floats, Floats]:
    """Solve equations 5, in which an invader and the original strategy compete by logistic growth.

    The invader starts as a share `f_min / 100` of a population at `capacity`, as in the paper.

    Args:
        years: The times at which to give the numbers. They must rise, from 0 or later.
        r_invader: The invader's intrinsic rate of growth, above 0.
        r_original: The original strategy's intrinsic rate of growth, above 0.
        c: The invader's carrying capacity, as a multiple of `capacity`.
        capacity: The carrying capacity of the original strategy.
        f_min: The smallest share that can be seen, above 0 and below 0.5.

    Returns:
        Two arrays, with the numbers of invaders and of originals at those times.
    """
    _span(f_min)
    times = np.atleast_1d(np.asarray(years, dtype=float))
    _require(np.array([r_invader, r_original, c, capacity]) > 0, "The rates, c and capacity must be above 0.")
    _require(times.size and times[0] >= 0 and np.all(np.diff(times) > 0), "years must rise, from 0 or later.")

    def growth(log_numbers: Floats, _: float) -> list[float]:
        total = np.exp(log_numbers).sum()
        return [r_invader * (1 - total / c), r_original * (1 - total)]

    start = np.log([f_min / 100, 1 - f_min / 100])
    path = integrate.odeint(growth, start, np.r_[0, times], rtol=1e-11, atol=1e-12, mxstep=10**6)[1:]
    return capacity * np.exp(path[:, 0]), capacity * np.exp(path[:, 1])


def sensitivity(f: ArrayLike, *, c: float, f_min: float, r_range: tuple[float, float] = (0.05, 1.5)) -> Floats:
    """Work out the distribution of F under equations 5, to set beside `cdf`.

    As in the paper, both growth rates are uniform on `r_range`, and each run is seen at one random moment while both
    strategies are visible. The capacity cancels and only the ratio of the rates matters, so quadrature over that ratio
    takes the place of the paper's 500,000 random runs.

    Args:
        f: One value of F, or several.
        c: The invader's carrying capacity, as a multiple of the original strategy's. It must be above 1.
        f_min: The smallest share that can be seen, above 0 and below 0.5.
        r_range: The lowest and the highest intrinsic rate of growth, both above 0.

    Returns:
        The chance that F is at most each value.
    """
    low, high = r_range
    _require(c > 1, f"c must be above 1 for the invader to spread, not {c}.")
    _require(0 < low < high, "r_range must hold two rising rates above 0.")
    span = _span(f_min)
    reach = span * (1 - cdf(f, f_min))
    log_odds, where = np.unique(np.r_[-span, span, -reach.ravel(), reach.ravel()], return_inverse=True)
    nodes, weights = special.roots_sh_legendre(16)
    ratios = (low / high) ** nodes
    weights = weights * (high**2 * ratios - low**2 / ratios)
    below = np.zeros(reach.size)
    for ratio, weight in zip(np.r_[ratios, 1 / ratios], np.r_[weights, weights], strict=True):
        times = _passage_times(log_odds, ratio, c, f_min)[where]
        entered, left = times[2:].reshape(2, -1)
        below += weight * (1 - (left - entered) / (times[1] - times[0]))
    return (below / (2 * weights.sum())).reshape(reach.shape)


def _passage_times(log_odds: Floats, ratio: float, c: float, f_min: float) -> Floats:
    """When the invader reaches each log-odds, in units that depend only on the rates and c."""

    def change(state: Floats, z: float) -> list[float]:
        # `fill` runs from 0 at the original's capacity to 1 at the invader's, which stays exact as c nears 1.
        fill, share = state[0], special.expit(z)
        gain, loss = ratio * (1 - fill) / c, fill
        return [(fill + 1 / (c - 1)) * (share * gain - (1 - share) * loss) / (gain + loss), 1 / (gain + loss)]

    path = np.r_[special.logit(f_min / 100), log_odds]
    return integrate.odeint(change, [0, 0], path, rtol=1e-10, atol=1e-12, mxstep=10**6)[1:, 1]
