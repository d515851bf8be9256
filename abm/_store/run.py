"""Reading the tables of a run, whole or in part, wherever its chunks are."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain
from numbers import Integral
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from abm._errors import ResultsError, suggest
from abm._scenario.experiment import Experiment
from abm._scenario.stored import stored_experiment
from abm._store.chunks import USERS_TABLES, Chunk, DamagedError, Span, StoredChunk, receipt_files, replicates_in
from abm._store.folder import facts_in, is_of_this_code, misfits, model_in, read_manifest
from abm._store.older import VISIBLE, with_years_visible
from abm._terms import CENSUSES

MAX_ROWS_IN_MEMORY = 40_000_000
_NO_PROVENANCE = ("scenario", "points", "warnings", "early_ends")

Some = int | Iterable[int] | None


def open_run(folder: Path, experiment: Experiment | None = None) -> "Run":
    manifest = read_manifest(folder)
    chunks = [StoredChunk.read(path) for path in receipt_files(folder)]
    for chunk in misfits(chunks, manifest):
        raise DamagedError(chunk.path)
    return Run(manifest, chunks, folder, experiment)


class Run:
    def __init__(
        self,
        manifest: dict[str, Any],
        chunks: Sequence[Chunk | StoredChunk],
        folder: Path | None,
        experiment: Experiment | None,
    ) -> None:
        self.folder, self.facts, self.saved_scenario = folder, facts_in(manifest), manifest["scenario"]
        self.provenance = {key: value for key, value in manifest.items() if key not in _NO_PROVENANCE}
        self.replicates, self.failed = replicates_in(chunks), any(chunk.failed for chunk in chunks)
        self.complete = self.replicates == sum(self.facts.replicates)
        self._experiment, self._chunks = experiment, sorted(chunks, key=lambda chunk: chunk.spans[0])
        self.model, self.is_of_this_code = model_in(manifest), is_of_this_code(manifest)
        # Versions of this package. In format 1, one could add to the folder of another.
        self.made_by = [
            *dict.fromkeys(each["abm"] for each in (manifest["versions"], *manifest.get("resumed_with", ())))
        ]
        self.observed = list(dict.fromkeys(name for chunk in self._chunks for name in chunk.observed))
        self.warnings_of_the_model = sorted({message for chunk in chunks for message in chunk.warnings})
        # All that were given as the scenario was read and run, whichever command did that part.
        self.warnings = [*manifest.get("warnings", ()), *self.warnings_of_the_model, *manifest.get("early_ends", ())]
        self._completed: dict[Span, pa.Table] = {}  # the outcomes of older chunks, which are slow to work out

    @cached_property
    def experiment(self) -> Experiment:
        """Checked only when asked for: the tables open whatever a later release makes of the scenario."""
        stated = self._experiment or stored_experiment(self.saved_scenario, self.provenance["format_version"])
        return stated.with_rounding(self.facts.rounding).extended_by(self.model.name if self.model else "")

    @property
    def unfinished(self) -> str:
        """In words, or "" for a run that is complete."""
        if self.complete:
            return ""
        remedy = "Run the same command again" if self.is_of_this_code else "Run it with the code that began it"
        return (
            f"The run is unfinished, with {self.replicates:,} of its {sum(self.facts.replicates):,} replicates. "
            f"{remedy} to complete it."
        )

    @property
    def tables_with_uneven_columns(self) -> list[str]:
        return [
            table
            for table in USERS_TABLES
            if any(self._lacks_observed(each, table) for each in self._chunks_with(table, {}))
        ]

    def read(
        self, table: str = "census", season: str | None = None, columns: Sequence[str] | None = None, **chosen: Some
    ) -> pd.DataFrame:
        """As `Results.read`."""
        wanted = {name: chosen_numbers(chosen.get(f"{name}s")) for name in ("replicate", "year")}
        wanted["point"] = self.among_points(chosen.get("points"))
        if season is not None and season not in CENSUSES:
            raise ResultsError(f"season = {season!r}: {suggest(season, CENSUSES)}")
        filters = {name: kept for name, kept in (wanted | {"season": season and [season]}).items() if kept is not None}
        return self.select(table, [columns] if isinstance(columns, str) else columns, filters).to_pandas()

    def among_points(self, points: Some) -> list[int] | None:
        listed = chosen_numbers(points)
        for point in listed or ():
            if not 0 <= point < len(self.facts):
                raise ResultsError(f"points: there is no point {point}. They run from 0 to {len(self.facts) - 1}.")
        return listed

    def rows(self, table: str) -> int:
        return sum(chunk.rows.get(table, 0) for chunk in self._chunks)

    def _chunks_with(self, table: str, filters: dict[str, Any]) -> Iterator[Chunk | StoredChunk]:
        points, replicates = set(filters.get("point", ())), filters.get("replicate", (0, 2**31))
        lowest, highest = min(replicates, default=0), max(replicates, default=0)
        for chunk in self._chunks:
            if chunk.rows.get(table, 0) and any(
                ("point" not in filters or point in points) and first <= highest and first + count > lowest
                for point, first, count in chunk.spans
            ):
                yield chunk

    def batches(
        self, table: str, columns: list[str] | None, filters: dict[str, Any] | None = None
    ) -> Iterator[pa.Table]:
        """The wanted rows piece by piece, without opening the chunks that hold none of them."""
        filters = filters or {}
        allowed = {name: pa.array(kept, None if name == "season" else pa.int32()) for name, kept in filters.items()}
        for chunk in self._chunks_with(table, filters):
            for batch in self._batches_of(chunk, table, columns):
                if self._lacks_observed(chunk, table):
                    batch = self._with_every_observed(batch)
                batch = batch.select(columns or batch.column_names)
                for name, kept in allowed.items():
                    if not pc.all(wanted := pc.is_in(batch[name], kept)).as_py():
                        batch = batch.filter(wanted)
                yield batch

    def _batches_of(self, chunk: Chunk | StoredChunk, table: str, columns: list[str] | None) -> Iterator[pa.Table]:
        if table != "outcomes" or VISIBLE not in (columns or [VISIBLE]) or VISIBLE in chunk.schema(table).names:
            return chunk.batches(table, columns)
        if chunk.spans[0] not in self._completed:
            self._completed[chunk.spans[0]] = with_years_visible(chunk, self.facts)
        return iter([self._completed[chunk.spans[0]]])

    def _lacks_observed(self, chunk: Chunk | StoredChunk, table: str) -> bool:
        """A model may observe other things in other replicates."""
        return chunk.observed != self.observed and table in ("census", "outcomes")

    def _with_every_observed(self, rows: pa.Table) -> pa.Table:
        columns, missing = dict(zip(rows.column_names, rows.columns, strict=True)), pa.nulls(len(rows), pa.float64())
        observed = {name: columns.pop(name, missing) for name in self.observed}
        return pa.table(columns | observed)

    def select(self, table: str, columns: Sequence[str] | None, filters: dict[str, Any]) -> pa.Table:
        schema = self.schema(table, filters)
        names = schema.names if columns is None else list(columns)
        for name in [*names, *filters]:
            if name not in schema.names:
                raise ResultsError(f"The {table} table has no column {name!r}. {suggest(name, schema.names)}")
        needed = [name for name in schema.names if name in (*names, *filters, "point", "replicate")]
        most = MAX_ROWS_IN_MEMORY * max(len(schema) // len(needed), 1)
        parts, rows = [schema.empty_table().select(needed)], 0 if filters else self.rows(table)
        for batch in self.batches(table, needed, filters) if rows <= most else ():
            parts.append(batch)
            if (rows := rows + len(batch) * bool(filters)) > most:
                break
        if rows > most:
            raise ResultsError(
                f"That is more than {most:,} rows of the {table} table, which is the most held in memory. "
                "Read a part, as in results.read(points=0, years=[100, 200], columns=['total'])."
            )
        selected, order = pa.concat_tables(parts[1:] or parts), [("point", "ascending"), ("replicate", "ascending")]
        return (selected if self.in_order else selected.sort_by(order)).select(names)

    @cached_property
    def in_order(self) -> bool:
        """Not so once replicates have been added to a sweep."""
        spans = [span for chunk in self._chunks for span in chunk.spans]
        return spans == sorted(spans)

    def schema(self, table: str, filters: dict[str, Any] | None = None) -> pa.Schema:
        if table not in USERS_TABLES:
            raise ResultsError(f"There is no table {table!r}. {suggest(table, USERS_TABLES)}")
        for chunk in chain(self._chunks_with(table, filters or {}), self._chunks_with(table, {})):
            schema = chunk.schema(table)
            if self._lacks_observed(chunk, table):
                return self._with_every_observed(schema.empty_table()).schema
            is_older = table == "outcomes" and VISIBLE not in schema.names
            return schema.append(pa.field(VISIBLE, pa.float64())) if is_older else schema
        if table in ("classes", "individuals", "patches") and not self.saved_scenario["record"].get(table):
            raise ResultsError(f"The {table} table is kept only on request. Run with record.{table} = true.")
        if not self._chunks:
            raise ResultsError("No replicate has been finished yet. Run the same command again to resume.")
        raise ResultsError(f"The {table} table has no rows: no replicate has run to its end with an animal in it.")


def chosen_numbers(numbers: Some) -> list[int] | None:
    if numbers is None:
        return None
    listed = list(numbers) if isinstance(numbers, Iterable) else [numbers]
    if not all(
        isinstance(number, Integral) and not isinstance(number, bool) and abs(number) < 2**31 for number in listed
    ):
        raise ResultsError(f"{str(numbers)[:60]}: points, replicates and years are chosen by whole numbers.")
    return [int(number) for number in listed]
