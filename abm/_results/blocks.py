"""The census in blocks that fit in memory, each with every replicate of some points and years.

Quantiles need all the replicates of a year at once, while chunks hold all the years of a few replicates.
"""

import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from abm._errors import ResultsError
from abm._store.facts import PointFacts
from abm._store.run import MAX_ROWS_IN_MEMORY, Run
from abm._writable import is_writable

_BLOCK_ROWS = 500_000


def census_blocks(run: Run, names: list[str], points: list[int] | None, years: list[int] | None) -> Iterator[pa.Table]:
    facts = run.facts
    chosen = range(len(facts)) if points is None else sorted(set(points))
    for group in _groups(facts, chosen, years):
        filters = {"point": group} | ({} if years is None else {"year": years})
        batches = run.batches("census", ["point", "replicate", "year", "season", *names], filters)
        parts = gathered(_sampled_years(batches, facts), _BLOCK_ROWS)
        replicates, every = facts.replicates[group[0]], facts.every[group[0]]
        if replicates * (2 if every else 1) > MAX_ROWS_IN_MEMORY:
            raise ResultsError(
                f"One year of {replicates:,} replicates is more than the {MAX_ROWS_IN_MEMORY:,} rows held in "
                "memory. Use results.probabilities(), or read the replicates in parts with results.read(...)."
            )
        if replicates * _censuses(facts, group[0], years) > _BLOCK_ROWS and every:
            yield from _by_years(parts, max(_BLOCK_ROWS // (2 * replicates), 1) * every, run)
        elif whole := list(parts):
            yield pa.concat_tables(whole)


def _censuses(facts: PointFacts, point: int, years: list[int] | None) -> int:
    every = facts.every[point]
    recorded = 2 * -(-facts.years[point] // every) + 1 if every else 1
    return recorded if years is None else min(recorded, 2 * len(years))


def _groups(facts: PointFacts, points: Iterable[int], years: list[int] | None) -> Iterator[list[int]]:
    """Runs of points that fit in a block together. A point that is too large for one stands alone."""
    group: list[int] = []
    censuses = replicates = 0
    for point in points:
        own, width = _censuses(facts, point, years), facts.replicates[point]
        if group and (censuses + own) * max(replicates, width) > _BLOCK_ROWS:
            yield group
            group, censuses, replicates = [], 0, 0
        group.append(point)
        censuses, replicates = censuses + own, max(replicates, width)
    if group:
        yield group


def _sampled_years(batches: Iterable[pa.Table], facts: PointFacts) -> Iterator[pa.Table]:
    """The odd year in which one replicate ended is no sample of them all, so it is left out."""
    last, every = np.array(facts.years), np.array(facts.every)
    for batch in batches:
        point, year = batch["point"].to_numpy(), batch["year"].to_numpy()
        kept = (year == last[point]) | ((every[point] > 0) & (year % np.maximum(every[point], 1) == 0))
        if kept.any():
            yield batch if kept.all() else batch.filter(kept)


def gathered(batches: Iterable[pa.Table], least: int) -> Iterator[pa.Table]:
    """Joined into tables of at least so many rows, but for the last."""
    waiting, rows = [], 0
    for batch in batches:
        waiting.append(batch)
        if (rows := rows + len(batch)) >= least:
            yield pa.concat_tables(waiting)
            waiting, rows = [], 0
    if waiting:
        yield pa.concat_tables(waiting)


def _by_years(parts: Iterable[pa.Table], years_a_block: int, run: Run) -> Iterator[pa.Table]:
    """Regroup one point's census through a nameless scratch file, so that its chunks are read only once."""
    beside = run.folder if run.folder and is_writable(run.folder) else None
    places: dict[int, list[tuple[int, int]]] = defaultdict(list)
    with tempfile.TemporaryFile(dir=beside) as scratch:
        for part in parts:
            blocks = part["year"].to_numpy() // years_a_block
            part, first = part.take(np.argsort(blocks, kind="stable")), 0
            for block, rows in zip(*np.unique(blocks, return_counts=True), strict=True):
                places[block].append((scratch.tell(), scratch.write(_packed(part.slice(first, rows)))))
                first += rows
        for block in sorted(places):
            pieces = []
            for start, size in places[block]:
                scratch.seek(start)
                pieces.append(pa.ipc.open_stream(scratch.read(size)).read_all())
            yield pa.concat_tables(pieces)


def _packed(table: pa.Table) -> pa.Buffer:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema, options=pa.ipc.IpcWriteOptions(compression="lz4")) as stream:
        stream.write_table(table)
    return sink.getvalue()
