"""The results of a run, in memory or in a folder."""

import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.compute as pc

from abm._errors import ResultsError, suggest
from abm._lifecycle.description import CENSUSES
from abm._runs import export, limits, probabilities, store, summaries
from abm._runs.store import TABLES, Receipt
from abm._runs.work import Done
from abm._scenario.scenario import Scenario

if TYPE_CHECKING:
    import pandas as pd

Some = int | Iterable[int] | None


def load_results(folder: str | os.PathLike[str]) -> "Results":
    """Open the folder that a run wrote. Its tables are read only when asked for."""
    results = open_results(store.folder_at(folder))
    if not results.complete:
        warnings.warn(f"The run in {folder} is unfinished. Run the same command again to complete it.", stacklevel=2)
    return results


def checked_results(results: Any) -> "Results":
    if not isinstance(results, Results):
        raise ResultsError(f"results = {str(results)[:60]}: give what abm.simulate or abm.load_results returns.")
    return results


def open_results(folder: Path, scenario: Scenario | None = None) -> "Results":
    manifest = store.read_manifest(folder)
    receipts = [Receipt.read(path) for path in store.receipt_files(folder)]
    for receipt in store.misfits(receipts, manifest):
        raise store.DamagedError(receipt.path)
    return Results(manifest, receipts, folder, scenario)


class Results:
    """Made by `abm.simulate` or `abm.load_results`. docs/results.md describes the tables."""

    def __init__(
        self, manifest: dict[str, Any], chunks: Sequence[Done | Receipt], folder: Path | None, scenario: Scenario | None
    ) -> None:
        self.folder = folder
        self.provenance = {key: value for key, value in manifest.items() if key not in ("scenario", "points")}
        self._scenario, self._saved_scenario, self._points = scenario, manifest["scenario"], store.points_in(manifest)
        self._chunks = sorted(chunks, key=lambda chunk: chunk.spans[0])

    @property
    def scenario(self) -> Scenario:
        """Checked only when asked for: the tables open whatever a later release makes of the scenario."""
        if self._scenario is None:
            self._scenario = Scenario.from_dict(self._saved_scenario)._with_rounding(self._points.rounding)
        return self._scenario

    @property
    def seed(self) -> int:
        return self.provenance["seed"]

    @property
    def complete(self) -> bool:
        """Whether every replicate has been run."""
        return self._replicates == sum(self._points.replicates)

    @cached_property
    def census(self) -> "pd.DataFrame":
        return self.read("census")

    @cached_property
    def outcomes(self) -> "pd.DataFrame":
        return self.read("outcomes")

    @cached_property
    def classes(self) -> "pd.DataFrame":
        return self.read("classes")

    @cached_property
    def individuals(self) -> "pd.DataFrame":
        return self.read("individuals")

    def read(
        self,
        table: str = "census",
        *,
        points: Some = None,
        replicates: Some = None,
        years: Some = None,
        season: str | None = None,
        columns: Sequence[str] | None = None,
    ) -> "pd.DataFrame":
        """Part of a table, without loading the rest."""
        wanted = {"point": self._among_points(points), "replicate": _listed(replicates), "year": _listed(years)}
        if season is not None and season not in CENSUSES:
            raise ResultsError(f"season = {season!r}: {suggest(season, CENSUSES)}")
        filters = {name: kept for name, kept in (wanted | {"season": season and [season]}).items() if kept is not None}
        return self._select(table, [columns] if isinstance(columns, str) else columns, filters).to_pandas()

    def summary(
        self, *, quantiles: Sequence[float] = summaries.QUANTILES, points: Some = None, years: Some = None
    ) -> "pd.DataFrame":
        """Mean, standard deviation and quantiles of each census column, by point, year and season.

        `quantiles` are levels from 0 to 1. `points` and `years` choose a part, by one number or several.

        Extinct replicates count as 0 in numbers and are left out of shares. Once some have been stopped, the figures
        are of those still running, and there are none for numbers if others have died out. The columns `extinct` and
        `ended_early` count both kinds.
        """
        return summaries.by_year(self, quantiles, self._among_points(points), _listed(years))

    def probabilities(self, *, confidence: float = 0.95, allele: str | None = None) -> "pd.DataFrame":
        """By point: the chance of establishment, fixation and extinction, with exact binomial intervals.

        The first two are of `allele` ("resident" or "migrant"; by default the one that was rarer at the start):
        it is still there when the replicate ends, or it alone is left. `confidence` is that of the intervals.

        Where a stop rule left replicates `undecided`, the probability is missing, and the interval allows for all
        that they might have done.
        """
        return probabilities.probabilities(self, confidence, allele)

    def export(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> list[Path]:
        """Write every table and both summaries as CSV files."""
        return export.write_csv_files(self, store.folder_at(folder), overwrite)

    def __repr__(self) -> str:
        name = self._saved_scenario["title"] or self._saved_scenario["model"]
        return f"<Results of {name!r}: {self._replicates:,} replicates, seed {self.seed}>"

    @property
    def _replicates(self) -> int:
        return sum(count for chunk in self._chunks for _, _, count in chunk.spans)

    @property
    def _failed(self) -> bool:
        return any(chunk.failed for chunk in self._chunks)

    def _among_points(self, points: Some) -> list[int] | None:
        listed = _listed(points)
        for point in listed or ():
            if not 0 <= point < len(self._points):
                raise ResultsError(f"points: there is no point {point}. They run from 0 to {len(self._points) - 1}.")
        return listed

    def _rows(self, table: str) -> int:
        return sum(_rows(chunk, table) for chunk in self._chunks)

    def _chunks_with(self, table: str, filters: dict[str, Any]) -> Iterator[Done | Receipt]:
        points, replicates = set(filters.get("point", ())), filters.get("replicate", (0, 2**31))
        lowest, highest = min(replicates, default=0), max(replicates, default=0)
        for chunk in self._chunks:
            if _rows(chunk, table) and any(
                ("point" not in filters or point in points) and first <= highest and first + count > lowest
                for point, first, count in chunk.spans
            ):
                yield chunk

    def _batches(
        self, table: str, columns: list[str] | None, filters: dict[str, Any] | None = None
    ) -> Iterator[pa.Table]:
        """The wanted rows piece by piece, without opening the chunks that hold none of them."""
        filters = filters or {}
        allowed = {name: pa.array(kept, None if name == "season" else pa.int32()) for name, kept in filters.items()}
        for chunk in self._chunks_with(table, filters):
            for batch in chunk.batches(table, columns) if isinstance(chunk, Receipt) else [chunk.tables[table]]:
                batch = batch.select(columns or batch.column_names)
                for name, kept in allowed.items():
                    if not pc.all(wanted := pc.is_in(batch[name], kept)).as_py():
                        batch = batch.filter(wanted)
                yield batch

    def _select(self, table: str, columns: Sequence[str] | None, filters: dict[str, Any]) -> pa.Table:
        schema = self._schema(table, filters)
        names = schema.names if columns is None else list(columns)
        for name in [*names, *filters]:
            if name not in schema.names:
                raise ResultsError(f"The {table} table has no column {name!r}. {suggest(name, schema.names)}")
        needed = [name for name in schema.names if name in (*names, *filters, "point", "replicate")]
        most = limits.MAX_ROWS_IN_MEMORY * max(len(schema) // len(needed), 1)
        parts, rows = [schema.empty_table().select(needed)], 0 if filters else self._rows(table)
        for batch in self._batches(table, needed, filters) if rows <= most else ():
            parts.append(batch)
            if (rows := rows + len(batch) * bool(filters)) > most:
                break
        if rows > most:
            raise ResultsError(
                f"That is more than {most:,} rows of the {table} table, which is the most held in memory. "
                "Read a part, as in results.read(points=0, years=[100, 200], columns=['total'])."
            )
        selected = pa.concat_tables(parts[1:] or parts)
        return (
            selected if self._in_order else selected.sort_by([("point", "ascending"), ("replicate", "ascending")])
        ).select(names)

    @cached_property
    def _in_order(self) -> bool:
        """Not so once replicates have been added to a sweep."""
        spans = [span for chunk in self._chunks for span in chunk.spans]
        return spans == sorted(spans)

    def _schema(self, table: str, filters: dict[str, Any] | None = None) -> pa.Schema:
        if table not in TABLES:
            raise ResultsError(f"There is no table {table!r}. {suggest(table, TABLES)}")
        for chunk in chain(self._chunks_with(table, filters or {}), self._chunks_with(table, {})):
            return chunk.schema(table) if isinstance(chunk, Receipt) else chunk.tables[table].schema
        if table in ("classes", "individuals") and not self._saved_scenario["record"][table]:
            raise ResultsError(f"The {table} table is kept only on request. Run with record.{table} = true.")
        if not self._chunks:
            raise ResultsError("No replicate has been finished yet. Run the same command again to resume.")
        raise ResultsError(f"The {table} table has no rows: no replicate has run to its end with an animal in it.")


def _rows(chunk: Done | Receipt, table: str) -> int:
    return chunk.rows.get(table, 0) if isinstance(chunk, Receipt) else len(chunk.tables.get(table, ()))


def _listed(numbers: Some) -> list[int] | None:
    if numbers is None:
        return None
    listed = list(numbers) if isinstance(numbers, Iterable) else [numbers]
    if not all(
        isinstance(number, Integral) and not isinstance(number, bool) and abs(number) < 2**31 for number in listed
    ):
        raise ResultsError(f"{str(numbers)[:60]}: points, replicates and years are chosen by whole numbers.")
    return [int(number) for number in listed]
