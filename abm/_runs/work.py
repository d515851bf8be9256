"""Running the jobs of one chunk. The same function runs in a local thread and on a Dask worker."""

import os
import time
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from abm._engines import counts, deterministic
from abm._engines.individuals import replicates
from abm._engines.individuals.population import Population
from abm._engines.randomness import stream_key
from abm._engines.recorder import STOPPED, Recorder, new_recorder
from abm._errors import InputError, ModelFailed
from abm._lifecycle.samples import new_samples
from abm._own.generators import RunSpoiled
from abm._runs import tabulate
from abm._runs.job import Job
from abm._store.chunks import Chunk, Span
from abm._store.facts import fell_below
from abm._store.folder import MANIFEST
from abm._theory.surprises.gather import surprises
from abm._theory.surprises.sums import COLUMNS
from abm._writable import temporary_name

if TYPE_CHECKING:  # they bring in Mesa
    from abm._own.model import OwnModel
    from abm._own.replicate import Replicate

_ROW_GROUP = 250_000


def run_chunk(
    jobs: list[Job], folder: Path | None, cancelled: np.ndarray | None = None, model: "OwnModel | None" = None
) -> list[Chunk]:
    """What was finished and, in a chunk of its own, what raised an error. Nothing if cancelled.

    `model` is the user's class. Its replicates fail one by one, and otherwise a whole job does.
    """
    cancelled = np.zeros(1, bool) if cancelled is None else cancelled
    chunk, stream, began = Chunk([]), _IndividualsFile(folder), time.perf_counter()
    parts: dict[str, list[pa.Table]] = {}
    failures: list[tuple[Job, str]] = []
    if folder and jobs[0].record.individuals and not os.path.exists(folder / MANIFEST):
        raise InputError(
            f"record.individuals: workers write these records themselves, and one cannot see {folder}. "
            "Give a folder on a filesystem that they all share."
        )
    try:
        with model.watching(chunk) if model else nullcontext():
            for job in [each.of(range(r, r + 1)) for each in jobs for r in each.replicates] if model else jobs:
                try:
                    tables = _run_job(job, stream, cancelled, chunk, model)
                except (OSError, RunSpoiled):  # a full disk is no fault of the point's
                    raise
                except Exception as error:
                    failures.append((job, _in_words(error)))
                    continue
                if cancelled[0]:
                    return []
                _add_span(chunk.spans, job)
                for name, table in tables.items():
                    parts.setdefault(name, []).append(table)
        if not failures:
            chunk.individuals = stream.finish()
            chunk.rows |= {"individuals": stream.rows} if stream.rows else {}
    finally:
        if chunk.individuals is None:
            stream.discard()
    if model:
        chunk.slowness = (time.perf_counter() - began) / sum(job.seconds * len(job.replicates) for job in jobs)
    finished = [_with_tables(chunk, parts, folder)] if chunk.spans else []
    return finished + ([_of_failures(failures, folder)] if failures else [])


def failed_chunk(jobs: list[Job], folder: Path | None, error: BaseException) -> Chunk:
    return _of_failures([(job, _in_words(error)) for job in jobs], folder)


def _of_failures(failures: list[tuple[Job, str]], folder: Path | None) -> Chunk:
    chunk = Chunk([], failed=True)
    for job, _ in failures:
        _add_span(chunk.spans, job)
    outcomes = [tabulate.outcomes_table(job, None, error) for job, error in failures]
    return _with_tables(chunk, {"outcomes": outcomes}, folder)


def _in_words(error: BaseException) -> str:
    return str(error) if isinstance(error, ModelFailed) else f"{type(error).__name__}: {error}"


def _with_tables(chunk: Chunk, parts: dict[str, list[pa.Table]], folder: Path | None) -> Chunk:
    """Workers make the Parquet files' content, or the one process that writes them would hold a cluster back."""
    tables = {name: pa.concat_tables(each, promote_options="default").combine_chunks() for name, each in parts.items()}
    chunk.rows = {name: len(table) for name, table in tables.items()} | chunk.rows
    if folder is None:
        chunk.tables = tables
    else:
        chunk.files = {name: _as_parquet(table) for name, table in tables.items()}
    return chunk


def _as_parquet(table: pa.Table) -> bytes:
    from pyarrow import parquet

    # Dictionaries pay only for the columns that repeat themselves.
    repeating = [name for name in table.column_names if name not in ("migrant_share", "allele_frequency", *COLUMNS)]
    sink = pa.BufferOutputStream()
    parquet.write_table(table, sink, use_dictionary=repeating)
    return sink.getvalue().to_pybytes()


def _add_span(spans: list[Span], job: Job) -> None:
    """A point's jobs in one chunk follow each other, unless stored or failed replicates lie between them."""
    point, first, count = job.point, job.replicates.start, len(job.replicates)
    if spans and spans[-1][0] == point and spans[-1][1] + spans[-1][2] == first:
        first, count = spans[-1][1], spans.pop()[2] + count
    spans.append((point, first, count))


def _run_job(
    job: Job, stream: "_IndividualsFile", cancelled: np.ndarray, chunk: Chunk, model: "OwnModel | None"
) -> dict[str, pa.Table]:
    classes = len(job.cycle.tables.classes) * (job.record.classes or job.record.patches)
    recorder = new_recorder(job.rules, job.replicates.start, len(job.replicates), classes, cancelled)

    def write_individuals(population: Population, replicate: int, tick: int) -> None:
        living = population.living()
        for rows in (living[first : first + _ROW_GROUP] for first in range(0, len(living), _ROW_GROUP)):
            if not cancelled[0]:
                stream.add(tabulate.individuals_table(job, population, rows, replicate, tick))

    on_record, observed, sums = write_individuals if job.record.individuals else None, [], None
    if model is not None:
        own = replicate_of(job, recorder, on_record)
        for _ in own.years(model.kind, model.adds_animals):
            pass
        observed = own.observed
    else:
        sums = _run_engine(job, recorder, on_record)
    if cancelled[0]:
        return {}
    stopped = recorder.outcomes["status"] == STOPPED  # the extinct still fill their rows, with zeros
    shares = np.where(stopped, (recorder.outcomes["last_year"] + 1) / (job.rules.years + 1), 1.0)
    chunk.lived.append((job.point, float(shares.sum()), len(shares)))
    tables = {"census": tabulate.census_table(job, recorder), "outcomes": tabulate.outcomes_table(job, recorder)}
    names = dict.fromkeys(name for row in observed for name in row)
    chunk.observed = list(dict.fromkeys([*chunk.observed, *names]))
    for name, rows in (("census", observed), ("outcomes", observed[-1:])):
        tables[name] = tabulate.with_observed(tables[name], names, rows)
    if sums is not None:
        tables["surprises"] = tabulate.surprises_table(job, sums)
    asked_for = {"classes": tabulate.classes_table, "patches": tabulate.patches_table}
    return tables | {name: make(job, recorder) for name, make in asked_for.items() if getattr(job.record, name)}


def _run_engine(job: Job, recorder: Recorder, on_record: replicates.Observer | None) -> np.ndarray | None:
    """Returns the surprises of the replicates that keep samples, if any do."""
    key, first, sums = stream_key(job.seed, job.stream), job.replicates.start, []
    samples = new_samples(job.cycle.tables, job.cycle.heredity.loci, job.rules.years, job.sampled)
    for lives in job.lives():
        rows, weather = slice(lives.replicates.start - first, lives.replicates.stop - first), job.weather(lives)
        own, kept = recorder.going_on_with(rows), samples.of(rows)
        if job.engine == "individuals":
            replicates.run(lives.cycle, lives.start, job.rules, weather, key, own, kept, on_record)
        elif job.engine == "counts":
            counts.run(lives.cycle, lives.drawn, job.rules, weather, key, own, kept)
        else:
            deterministic.run(lives.cycle, lives.drawn, job.rules, weather, own)
        if recorder.cancelled[0]:
            return None
        if len(kept.states) and job.rules.years:
            sums.append(surprises(lives.cycle, kept, weather, own.outcomes["last_year"].copy(), job.rules.limit))
    return np.concatenate(sums) if sums else None


def replicate_of(job: Job, recorder: Recorder, on_record: replicates.Observer | None = None) -> "Replicate":
    """For a job of one replicate, which a Mesa model is to live."""
    from abm._own.replicate import Replicate  # only now, since it brings in Mesa

    settings, start = job.settings, job.start
    if draws := job.draws:
        settings = draws.settings_with({key: values.item() for key, values in job.values.items()})
        start = draws.start_with(settings)
    assert settings is not None
    taken = [*job.swept.column_names, *job.drawn_columns, *map(fell_below, job.risk_columns)]
    return Replicate(settings, start, job.stream, job.rules, recorder, on_record, taken)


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
