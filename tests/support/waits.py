"""Times to an event whose mean is known exactly, to hold intervals against."""

import numpy as np
from scipy import stats

from abm._analysis.censored import Shape, mean_time


def wright_fisher(animals, copies, pull=0.0, advantage=0.0, years=20_000):
    """[year]: the chance that a type is lost just then. `pull` draws the frequency towards a half."""
    share = np.arange(1, animals) / animals
    share += share * (1 - share) * (advantage + pull * (1 - 2 * share))
    step = stats.binom.pmf(np.arange(animals + 1), animals, share[:, None])
    now, lost = np.eye(animals - 1)[copies - 1], np.zeros(years)
    for year in range(1, years):
        later = now @ step
        now, lost[year] = later[1:-1], later[0] + later[-1]
    assert now.sum() < 1e-5
    return lost / lost.sum()


CASES = {
    "a steady rate": lambda: stats.geom.pmf(np.arange(20_000), 1 / 1000),
    "a balance": lambda: wright_fisher(60, 30, pull=0.2),
    "a balance, from two copies": lambda: wright_fisher(60, 2, pull=0.2),
    "drift": lambda: wright_fisher(200, 100),
    "drift, from ten copies": lambda: wright_fisher(200, 10),
    "a replacement": lambda: wright_fisher(300, 60, advantage=0.05, years=2000),
}


def coverage(chances, outlasting, replicates, runs, theory=True):
    """The shares of runs whose interval holds the mean, and that give an estimate; and the median estimate over it."""
    years, rng = np.arange(len(chances)), np.random.default_rng(1)
    truth, last = chances @ years, int(np.searchsorted(np.cumsum(chances), 1 - outlasting))
    shape = Shape(years[: last + 1], np.cumsum(chances)[: last + 1], truth - 0.5) if theory else None
    drawn = rng.choice(years, (runs, replicates), p=chances / chances.sum())
    value, low, high = np.array([mean_time(np.minimum(each, last), each <= last, shape)[:3] for each in drawn]).T
    given = ~np.isnan(value)
    return (
        np.mean((low <= truth) & (truth <= high)),
        given.mean(),
        np.median(value[given]) / truth if given.any() else np.nan,
    )
