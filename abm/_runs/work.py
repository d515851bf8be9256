"""Running one chunk. The same function runs in a local thread and on a Dask worker."""

import os
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyarrow as pa

from abm._engines import counts, deterministic
from abm._engines.individuals import replicates
from abm._engines.individuals.population import Population
from abm._engines.ledger import LAST_YEAR, STATUS, STOPPED, new_ledger
from abm._errors import InputError
from abm._runs import store, tabulate
from abm._runs.plan import Chunk, Piece
from abm._writable import temporary_name

_ROW_GROUP = 250_000


@dataclass
class Done:
    """It holds no Path, since Windows and Linux cannot unpickle each other's."""

    spans: list[store.Span]
    tables: dict[str, pa.Table] = field(default_factory=dict)
    files: dict[str, tuple[bytes, int]] = field(default_factory=dict)  # or the tables as Parquet, with their rows
    individuals: tuple[str, int] | None = None  # the name of a finished temporary file in the folder, and its rows
    lived: list[tuple[int, float, int]] = field(default_factory=list)  # point, summed shares of years, replicates
    failed: bool = False
    made_with: dict[str, str] | None = None  # the versions of a Dask worker

    @property
    def replicates(self) -> int:
        return sum(count for _, _, count in self.spans)


def run_chunk(chunk: Chunk, folder: Path | None, cancelled: np.ndarray | None = None) -> Done | None:
    """None if cancelled. A point that raises an error is marked as failed, and the others go on."""
    cancelled = np.zeros(1, bool) if cancelled is None else cancelled
    done, stream = _begin(chunk), _IndividualsFile(folder)
    parts: dict[str, list[pa.Table]] = {}
    if folder and chunk[0].record["individuals"] and not os.path.exists(folder / store.MANIFEST):
        raise InputError(
            f"record.individuals: workers write these records themselves, and one cannot see {folder}. "
            "Give a folder on a filesystem that they all share."
        )
    try:
        for piece in chunk:
            try:
                tables = _run_piece(piece, stream, cancelled, done)
            except OSError:  # a full disk is no fault of the point's
                raise
            except Exception as error:
                tables, done.failed = {"outcomes": _failure(piece, error)}, True
            if cancelled[0]:
                return None
            for name, table in tables.items():
                parts.setdefault(name, []).append(table)
        if not done.failed:
            done.individuals = stream.finish()
    finally:
        if done.individuals is None:
            stream.discard()
    return _with_tables(done, parts, folder)


def failed_chunk(chunk: Chunk, folder: Path | None, error: BaseException) -> Done:
    done = _begin(chunk)
    done.failed = True
    return _with_tables(done, {"outcomes": [_failure(piece, error) for piece in chunk]}, folder)


def _with_tables(done: Done, parts: dict[str, list[pa.Table]], folder: Path | None) -> Done:
    """Workers make the Parquet files' content, or the one process that writes them would hold a cluster back."""
    tables = {name: pa.concat_tables(pieces).combine_chunks() for name, pieces in parts.items()}
    if folder is None:
        done.tables = tables
    else:
        done.files = {name: (_as_parquet(table), len(table)) for name, table in tables.items()}
    return done


def _as_parquet(table: pa.Table) -> bytes:
    from pyarrow import parquet

    # Dictionaries pay only for the columns that repeat themselves.
    repeating = [name for name in table.column_names if name not in ("migrant_share", "allele_frequency")]
    sink = pa.BufferOutputStream()
    parquet.write_table(table, sink, use_dictionary=repeating)
    return sink.getvalue().to_pybytes()


def _begin(chunk: Chunk) -> Done:
    """A point's pieces in one chunk follow each other, unless stored replicates lie between them."""
    spans: list[store.Span] = []
    for piece in chunk:
        point, first, count = piece.job.point, piece.job.replicates.start, len(piece.job.replicates)
        if spans and spans[-1][0] == point and spans[-1][1] + spans[-1][2] == first:
            first, count = spans[-1][1], spans.pop()[2] + count
        spans.append((point, first, count))
    return Done(spans)


def _failure(piece: Piece, error: BaseException) -> pa.Table:
    return tabulate.outcomes_table(piece, None, f"{type(error).__name__}: {error}")


def _run_piece(piece: Piece, stream: "_IndividualsFile", cancelled: np.ndarray, done: Done) -> dict[str, pa.Table]:
    job = piece.job
    classes = len(job.blueprint.tables.classes) * piece.record["classes"]
    ledger = new_ledger(job.rules, job.replicates.start, len(job.replicates), classes, cancelled)

    def write_individuals(population: Population, replicate: int, tick: int) -> None:
        living = population.living()
        for first in range(0, len(living), _ROW_GROUP):
            if not cancelled[0]:
                stream.add(
                    tabulate.individuals_table(piece, population, living[first : first + _ROW_GROUP], replicate, tick)
                )

    if piece.engine == "individuals":
        replicates.run(job, ledger, write_individuals if piece.record["individuals"] else None)
    else:
        (counts if piece.engine == "counts" else deterministic).run(job, ledger)
    if cancelled[0]:
        return {}
    stopped = ledger.outcomes[:, STATUS] == STOPPED  # the extinct still fill their rows, with zeros
    shares = np.where(stopped, (ledger.outcomes[:, LAST_YEAR] + 1) / (job.rules.years + 1), 1.0)
    done.lived.append((job.point, float(shares.sum()), len(shares)))
    tables = {"census": tabulate.census_table(piece, ledger), "outcomes": tabulate.outcomes_table(piece, ledger)}
    return tables | ({"classes": tabulate.classes_table(piece, ledger)} if classes else {})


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

    def finish(self) -> tuple[str, int] | None:
        self._flush()
        if self.writer is not None:
            self.writer.close()
        return (self.path.name, self.rows) if self.rows else None

    def discard(self) -> None:
        if self.writer is not None:
            with suppress(OSError):  # the disk may be full
                self.writer.close()
            self.path.unlink(missing_ok=True)
