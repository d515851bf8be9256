"""CSV files that R and spreadsheets open as they are."""

import codecs
import filecmp
import json
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.compute as pc

from abm._errors import ResultsError
from abm._runs.plan import MAX_ROWS_IN_MEMORY
from abm._runs.tabulate import TABLES
from abm._runs.writer import replacing

if TYPE_CHECKING:
    from abm._runs.results import Results

SPREADSHEET_ROWS = 1_048_575  # below its header


def write_csv_files(results: "Results", folder: Path, overwrite: bool) -> list[Path]:
    if folder.exists() and not folder.is_dir():
        raise ResultsError(f"{folder} is a file. Give a folder for the CSV files.")
    tables: dict[str, Iterable[pa.Table]] = {name: _in_pieces(results, name) for name in TABLES if results._rows(name)}
    for name, summary in (("summary", results.summary()), ("probabilities", results.probabilities())):
        tables[name] = [pa.Table.from_pandas(summary, preserve_index=False)]
    # Excel needs the mark to read accents, but older R trips over it. So it is there only when needed.
    users_words = [results.scenario._data["sweep"], *({point._blueprint.outline for point in results.scenario.points})]
    mark = b"" if json.dumps(users_words, ensure_ascii=False).isascii() else codecs.BOM_UTF8
    for name, pieces in tables.items():
        _write(folder / f"{name}.csv", pieces, mark, overwrite)
    return [folder / f"{name}.csv" for name in tables]


def _in_pieces(results: "Results", name: str) -> Iterable[pa.Table]:
    if results._in_order or results._rows(name) > MAX_ROWS_IN_MEMORY:
        yield from results._batches(name, None)
    else:
        yield results._select(name, None, {})


def _write(path: Path, pieces: Iterable[pa.Table], mark: bytes, overwrite: bool) -> None:
    from pyarrow import csv

    with replacing(path) as temporary:
        with temporary.open("wb") as file:
            file.write(mark)
            for number, piece in enumerate(pieces):
                inert = pa.table([_as_text(column) for column in piece.columns], piece.column_names)
                csv.write_csv(inert, file, csv.WriteOptions(include_header=number == 0))
        if path.exists() and not overwrite and not filecmp.cmp(path, temporary, shallow=False):
            raise ResultsError(
                f"{path} is already there, with other content. Give another folder, or allow overwriting."
            )


def _as_text(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """A leading apostrophe keeps a spreadsheet from running a user's text as a formula."""
    if pa.types.is_boolean(column.type):
        return pc.if_else(column, "TRUE", "FALSE")
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        return column
    text = column.cast(pa.string())
    risky = pc.match_substring_regex(pc.unique(text), r"^\s*[-=+@]")
    return pc.replace_substring_regex(text, r"^(\s*[-=+@])", r"'\1") if pc.any(risky).as_py() else text
