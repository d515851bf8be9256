"""The rows that look one step ahead from each replicate's own state. They hold the engine to the tables."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa

from abm._analysis.comparison.replicates import Counts
from abm._analysis.evidence import (
    FEWEST_REPLICATES,
    Claim,
    Estimate,
    clipped,
    normal,
    ratio_of,
    widest,
    without_interval,
)
from abm._store.run import Run
from abm._terms import STRATEGIES
from abm._theory.surprises import sums

AHEAD = A_CENSUS_AHEAD, A_YEAR_AHEAD = "a census ahead", "a year ahead"
WINTER_SURVIVORS = {f"surprise in {sums.QUANTITIES[sums.SURVIVORS + at]}": name for at, name in enumerate(STRATEGIES)}
# The summed variance from which a sum is near enough to normal. Squares are far more skewed.
_ENOUGH, _ENOUGH_SQUARES = 10, 400
_TOO_FEW = "too few replicates had enough chance events in their sampled years"
_NOT_SAMPLED = "no sampled year shows any chance; an earlier version, or a run near the engine's limit, samples none"


def surprises_by_point(run: Run, points: list[int]) -> dict[int, pd.DataFrame]:
    tables = list(run.batches("surprises", None, {"point": points}))
    return dict(iter(pa.concat_tables(tables).to_pandas().groupby("point"))) if tables else {}


def looking_ahead(surprises: pd.DataFrame | None, counts: Counts) -> Iterator[Claim]:
    """`surprises` are those of one point."""
    if surprises is None:
        why = (
            "every replicate ended in year 0, so nothing was simulated"
            if counts.never_began == counts.ran
            else _NOT_SAMPLED
        )
        yield Claim("surprises", math.nan, without_interval(math.nan), obstacle=why, check=A_CENSUS_AHEAD)
        return
    surprises = surprises.sort_values("replicate")
    names, figures = surprises["quantity"].to_numpy(str), surprises[list(sums.COLUMNS)].to_numpy(float)
    for row, name in enumerate(sums.QUANTITIES):
        surprise, variance, scale, expected = figures[names == name].T
        if not scale.sum() > 0:
            continue
        replicates, estimate = int((scale > 0).sum()), ratio_of(surprise, scale)
        if row == sums.GROWTH:
            predicted = float(expected.sum() / scale.sum())
            yield Claim(
                name,
                predicted,
                _moved(estimate, predicted),
                obstacle=_TOO_FEW * (replicates < FEWEST_REPLICATES),
                check=A_YEAR_AHEAD,
                replicates=replicates,
            )
            continue
        enough = _ENOUGH_SQUARES if row in (sums.VARIANCE, sums.DRIFT) else _ENOUGH
        # What the tables rule out has no variance at all, and must not pass for too little evidence.
        too_few = replicates < FEWEST_REPLICATES or max(variance.sum(), abs(surprise.sum())) < enough
        # A sample may miss the rare, large surprises, which the tables' variance allows for.
        estimate = widest(estimate, normal(estimate.value, math.sqrt(variance.sum()) / scale.sum()))
        yield Claim(
            f"surprise in {name}",
            0.0,
            estimate,
            obstacle=_TOO_FEW * bool(too_few),
            check=A_CENSUS_AHEAD,
            replicates=replicates,
        )


def _moved(estimate: Estimate, by: float) -> Estimate:
    moved = Estimate(estimate.value + by, lambda miss: tuple(np.add(estimate.interval(miss), by).tolist()))
    return clipped(moved, math.inf)
