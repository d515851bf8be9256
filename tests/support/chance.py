"""Holding samples against what chance should give. A correct sample fails one of these about once in 100,000."""

import numpy as np
from scipy import stats

FALSE_ALARM = 1e-5
Z = stats.norm.isf(FALSE_ALARM / 2)


def assert_mean(sample, mean, variance=None):
    sample = np.asarray(sample, float)
    if variance is None:
        variance = sample.var(ddof=1) if len(sample) > 1 else 0.0  # a deterministic run has one replicate
    error = np.sqrt(variance / len(sample))
    assert abs(sample.mean() - mean) <= Z * error + 1e-12 * abs(mean), (sample.mean(), mean, error)


def assert_moments(sample, mean, variance):
    assert_mean(sample, mean, variance)
    assert_mean((np.asarray(sample, float) - mean) ** 2, variance)


def assert_same_moments(first, second):
    first, second = np.asarray(first, float), np.asarray(second, float)
    centre = np.concatenate([first, second]).mean()
    for a, b in ((first, second), ((first - centre) ** 2, (second - centre) ** 2)):
        error = np.sqrt(a.var(ddof=1) / len(a) + b.var(ddof=1) / len(b))
        assert abs(a.mean() - b.mean()) <= Z * error + 1e-12 * abs(a.mean()), (a.mean(), b.mean(), error)


def assert_drawn_from(sample, cdf):
    """Pearson's test of whole numbers, in bins that reach into both tails."""
    edges = _edges(sample)
    expected = np.diff([0, *cdf(edges), 1]) * len(sample)
    seen = np.bincount(np.searchsorted(edges, sample), minlength=len(expected))
    assert len(edges) and stats.chisquare(seen, expected).pvalue > FALSE_ALARM, (edges, seen, expected)


def assert_same_distribution(first, second):
    edges = _edges(np.concatenate([first, second]))
    table = [np.bincount(np.searchsorted(edges, each), minlength=len(edges) + 1) for each in (first, second)]
    assert len(edges) and stats.chi2_contingency(table).pvalue > FALSE_ALARM, (edges, table)


def _edges(sample):
    """The upper ends of all bins but the last, with at least 30 draws in every bin."""
    ordered, edges, binned = np.sort(np.asarray(sample, float)), [], 0
    for edge in np.quantile(ordered, stats.norm.cdf(np.linspace(-4, 4, 33)), method="lower"):
        upto = np.searchsorted(ordered, edge, side="right")
        if upto - binned >= 30 and len(ordered) - upto >= 30:
            edges.append(edge)
            binned = upto
    return np.array(edges)
