"""Running the jobs of one chunk. The same function runs in a local thread and on a Dask worker."""

import os
from contextlib import suppress
from pathlib import Path

import numpy as np
import pyarrow as pa

from abm._engines import counts, deterministic
from abm._engines.individuals import replicates
from abm._engines.individuals.population import Population
from abm._engines.randomness import stream_key
from abm._engines.recorder import STOPPED, new_recorder
from abm._errors import InputError
from abm._runs import tabulate
from abm._runs.job import Job
from abm._store.chunks import Chunk, Span
from abm._store.folder import MANIFEST
from abm._writable import temporary_name

_ROW_GROUP = 250_000


def run_chunk(jobs: list[Job], folder: Path | None, cancelled: np.ndarray | None = None) -> Chunk | None:
    """None if cancelled. A point that raises an error is marked as failed, and the others go on."""
    cancelled = np.zeros(1, bool) if cancelled is None else cancelled
    chunk, stream = _begin(jobs), _IndividualsFile(folder)
    parts: dict[str, list[pa.Table]] = {}
    if folder and jobs[0].record.individuals and not os.path.exists(folder / MANIFEST):
        raise InputError(
            f"record.individuals: workers write these records themselves, and one cannot see {folder}. "
            "Give a folder on a filesystem that they all share."
        )
    try:
        for job in jobs:
            try:
                tables = _run_job(job, stream, cancelled, chunk)
            except OSError:  # a full disk is no fault of the point's
                raise
            except Exception as error:
                tables, chunk.failed = {"outcomes": _failure(job, error)}, True
            if cancelled[0]:
                return None
            for name, table in tables.items():
                parts.setdefault(name, []).append(table)
        if not chunk.failed:
            chunk.individuals = stream.finish()
            chunk.rows |= {"individuals": stream.rows} if stream.rows else {}
    finally:
        if chunk.individuals is None:
            stream.discard()
    return _with_tables(chunk, parts, folder)


def failed_chunk(jobs: list[Job], folder: Path | None, error: BaseException) -> Chunk:
    chunk = _begin(jobs)
    chunk.failed = True
    return _with_tables(chunk, {"outcomes": [_failure(job, error) for job in jobs]}, folder)


def _with_tables(chunk: Chunk, parts: dict[str, list[pa.Table]], folder: Path | None) -> Chunk:
    """Workers make the Parquet files' content, or the one process that writes them would hold a cluster back."""
    tables = {name: pa.concat_tables(each).combine_chunks() for name, each in parts.items()}
    chunk.rows = {name: len(table) for name, table in tables.items()} | chunk.rows
    if folder is None:
        chunk.tables = tables
    else:
        chunk.files = {name: _as_parquet(table) for name, table in tables.items()}
    return chunk


def _as_parquet(table: pa.Table) -> bytes:
    from pyarrow import parquet

    # Dictionaries pay only for the columns that repeat themselves.
    repeating = [name for name in table.column_names if name not in ("migrant_share", "allele_frequency")]
    sink = pa.BufferOutputStream()
    parquet.write_table(table, sink, use_dictionary=repeating)
    return sink.getvalue().to_pybytes()


def _begin(jobs: list[Job]) -> Chunk:
    """A point's jobs in one chunk follow each other, unless stored replicates lie between them."""
    spans: list[Span] = []
    for job in jobs:
        point, first, count = job.point, job.replicates.start, len(job.replicates)
        if spans and spans[-1][0] == point and spans[-1][1] + spans[-1][2] == first:
            first, count = spans[-1][1], spans.pop()[2] + count
        spans.append((point, first, count))
    return Chunk(spans)


def _failure(job: Job, error: BaseException) -> pa.Table:
    return tabulate.outcomes_table(job, None, f"{type(error).__name__}: {error}")


def _run_job(job: Job, stream: "_IndividualsFile", cancelled: np.ndarray, chunk: Chunk) -> dict[str, pa.Table]:
    classes = len(job.cycle.tables.classes) * job.record.classes
    recorder = new_recorder(job.rules, job.replicates.start, len(job.replicates), classes, cancelled)

    def write_individuals(population: Population, replicate: int, tick: int) -> None:
        living = population.living()
        for rows in (living[first : first + _ROW_GROUP] for first in range(0, len(living), _ROW_GROUP)):
            if not cancelled[0]:
                stream.add(tabulate.individuals_table(job, population, rows, replicate, tick))

    given, key = (job.cycle, job.start, job.rules, job.weather()), stream_key(job.seed, job.point)
    if job.engine == "individuals":
        replicates.run(*given, key, recorder, write_individuals if job.record.individuals else None)
    elif job.engine == "counts":
        counts.run(*given, key, recorder)
    else:
        deterministic.run(*given, recorder)
    if cancelled[0]:
        return {}
    stopped = recorder.outcomes["status"] == STOPPED  # the extinct still fill their rows, with zeros
    shares = np.where(stopped, (recorder.outcomes["last_year"] + 1) / (job.rules.years + 1), 1.0)
    chunk.lived.append((job.point, float(shares.sum()), len(shares)))
    tables = {"census": tabulate.census_table(job, recorder), "outcomes": tabulate.outcomes_table(job, recorder)}
    return tables | ({"classes": tabulate.classes_table(job, recorder)} if classes else {})


class _IndividualsFile:
    """Writes records as they come, so that they never have to fit in memory."""

    def __init__(self, folder: Path | None) -> None:
        self.path = temporary_name(folder or Path())
        self.writer = None
        self.waiting: list[pa.Table] = []
        self.rows = self.written = 0

    def add(self, table: pa.Table) -> None:
        self.waiting.append(table)
        self.rows += len(table)
        if self.rows - self.written >= _ROW_GROUP or len(self.waiting) >= 1000:
            self._flush()

    def _flush(self) -> None:
        if self.waiting:
            from pyarrow import parquet

            self.writer = writer = self.writer or parquet.ParquetWriter(self.path, self.waiting[0].schema)
            writer.write_table(pa.concat_tables(self.waiting).combine_chunks())
            self.waiting, self.written = [], self.rows

    def finish(self) -> str | None:
        self._flush()
        if self.writer is not None:
            self.writer.close()
        return self.path.name if self.rows else None

    def discard(self) -> None:
        if self.writer is not None:
            with suppress(OSError):  # the disk may be full
                self.writer.close()
            self.path.unlink(missing_ok=True)
