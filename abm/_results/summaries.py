"""Means and quantiles over replicates, by year."""

from collections.abc import Iterable, Iterator, Sequence
from numbers import Real

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from abm._errors import ResultsError
from abm._lifecycle.census import QUANTITIES
from abm._results.blocks import census_blocks
from abm._results.probabilities import replicates_run
from abm._store.run import MAX_ROWS_IN_MEMORY, Run
from abm._terms import CENSUSES

QUANTILES: Sequence[float] = (0.025, 0.5, 0.975)
_SUMMARISED = (*QUANTITIES, "breeding_value_mean", "breeding_value_variance")
_TICKS = 2**32  # more censuses than any run has, so that one number can name a point and a census


def by_year(run: Run, quantiles: Sequence[float], points: list[int] | None, years: list[int] | None) -> pd.DataFrame:
    parts, rows = [], 0
    for part in in_parts(run, quantiles, points, years):
        parts.append(part)
        if (rows := rows + len(part)) > MAX_ROWS_IN_MEMORY:
            raise ResultsError(
                f"The summary has more than {MAX_ROWS_IN_MEMORY:,} rows, which is the most held in memory. "
                "Summarise a part, as in results.summary(points=0, years=[100, 200]), or export it."
            )
    return pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)


def in_parts(
    run: Run, quantiles: Sequence[float] = QUANTILES, points: list[int] | None = None, years: list[int] | None = None
) -> Iterator[pd.DataFrame]:
    """The summary in order, a few points or years at a time. There is always a part, if only an empty one."""
    levels = list(quantiles) if isinstance(quantiles, Iterable) else [quantiles]
    if not all(isinstance(level, Real) and 0 <= float(level) <= 1 for level in levels):
        raise ResultsError(f"quantiles = {quantiles!r}: give numbers from 0 to 1.")
    schema = run.schema("census", {} if points is None else {"point": points})
    names = [name for name in schema.names if name in (*_SUMMARISED, *run.observed)]
    finished, empty = replicates_run(run, points), True
    for block in census_blocks(run, names, points, years):
        empty = False
        yield run.facts.label(_describe(block, names, levels, finished))
    if empty:
        yield run.facts.label(_describe(schema.empty_table(), names, levels, finished))


def _describe(census: pa.Table, names: list[str], levels: list[float], finished: np.ndarray) -> pd.DataFrame:
    point, replicate, year = (census[name].to_numpy().astype(np.int64) for name in ("point", "replicate", "year"))
    winter = pc.equal(census["season"], CENSUSES[1]).to_numpy()
    row, cells = pd.factorize(point * _TICKS + 2 * year + winter, sort=True)
    figures = []
    for name in names:
        values = np.full((len(cells), replicate.max(initial=0) + 1), np.nan)
        values[row, replicate] = census[name].to_numpy()
        figures.append(_across_replicates(values, levels))
    extinct = np.bincount(row[census["total"].to_numpy() == 0], minlength=len(cells))
    ended_early = finished[cells // _TICKS] - np.bincount(row, minlength=len(cells))
    for found in figures:
        for statistic in found.keys() - {"replicates"}:
            found[statistic][ended_early > 0] = np.nan  # those that are still running are no fair sample
    by_cell = {
        "point": cells // _TICKS,
        "year": (cells % _TICKS // 2).astype(np.int32),
        "season": cells % 2,
        "extinct": extinct,
        "ended_early": ended_early,
    }
    table = pd.DataFrame(
        {name: np.repeat(values, len(names)) for name, values in by_cell.items()}
        | {name: np.stack([each[name] for each in figures], axis=1).ravel() for name in figures[0]}
    )
    table["season"] = pd.Categorical.from_codes(table["season"], CENSUSES)
    table.insert(3, "quantity", pd.Index(names).take(np.arange(len(table)) % len(names)))
    table.insert(4, "replicates", table.pop("replicates"))
    return table


def _across_replicates(values: np.ndarray, levels: list[float]) -> dict[str, np.ndarray]:
    """`values` is [census, replicate], with NaN for the missing. NumPy's nanquantile is slow over many rows."""
    values.sort(axis=1)  # the missing go last
    count = (~np.isnan(values)).sum(axis=1)
    some, several = (np.where(count >= least, count, np.nan) for least in (1, 2))
    # Measured from the smallest, so that replicates that are all alike have a spread of exactly 0.
    mean = values[:, 0] + np.nansum(values - values[:, :1], axis=1) / some
    sd = np.sqrt(np.nansum((values - mean[:, None]) ** 2, axis=1) / (several - 1))
    figures = {"replicates": count, "mean": mean, "sd": sd}
    for level in levels:
        place = level * np.maximum(count - 1, 0)
        below, above = (values[np.arange(len(values)), near(place).astype(int)] for near in (np.floor, np.ceil))
        figures[f"q{100 * level:.10g}"] = below + (above - below) * (place % 1)
    return figures
