"""CSV files that R and spreadsheets open as they are."""

import codecs
import filecmp
import io
import os
import shutil
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from abm._errors import ResultsError
from abm._results import summaries
from abm._results.differences import differences
from abm._results.probabilities import probabilities
from abm._results.risk import few_at_a_time, risk
from abm._results.variance_split import USUAL, variance_split
from abm._store.chunks import USERS_TABLES
from abm._store.folder import FINDINGS
from abm._store.run import MAX_ROWS_IN_MEMORY, Run
from abm._store.writer import make_folder
from abm._writable import replacing, temporary_name, writing

SPREADSHEET_ROWS = 1_048_575  # below its header
_SUMMARIES = ("summary", "probabilities", "risk", "differences", "variance_split")
_NAMES = (*(f"{table}.csv" for table in (*USERS_TABLES, *_SUMMARIES)), *FINDINGS)
_from_frame = partial(pa.Table.from_pandas, preserve_index=False)


def saved_findings(run: Run) -> dict[str, bytes]:
    return {name: path.read_bytes() for name in FINDINGS if run.folder and (path := run.folder / name).is_file()}


def frame_as_csv(table: pd.DataFrame) -> bytes:
    file = io.BytesIO()
    return (codecs.BOM_UTF8 if _write(file, [_from_frame(table)]) else b"") + file.getvalue()


def write_csv_files(run: Run, folder: Path, overwrite: bool, findings: dict[str, bytes]) -> list[Path]:
    """`findings` are further files, by name."""
    run.schema("outcomes")  # a run with nothing finished is refused
    make_folder(folder)
    tables = {name: _in_pieces(run, name) for name in USERS_TABLES if run.rows(name)}
    if "census" in tables:
        tables["summary"] = map(_from_frame, summaries.in_parts(run))
        tables["probabilities"] = iter([_from_frame(probabilities(run, 0.95, None))])
        tables |= {name: map(_from_frame, parts) for name, parts in _for_a_decision(run).items()}
    contents = {f"{name}.csv": pieces for name, pieces in tables.items()} | findings
    paths = [folder / name for name in contents]
    others = [folder / name for name in _NAMES if name not in contents and _was_exported(folder / name)]
    if others and not overwrite:
        raise ResultsError(
            f"{others[0]} is from another run, and this one has no such table. Give another folder, or remove it "
            "with --force (in Python, overwrite=True)."
        )
    with ExitStack() as tidying:
        changed = {}
        for path, pieces in zip(paths, contents.values(), strict=True):
            if path.is_dir():
                raise ResultsError(f"{path} is a folder, so no file can take its name. Give another folder.")
            temporary = temporary_name(folder)
            tidying.callback(temporary.unlink, missing_ok=True)
            with writing(path):
                _write_file(temporary, pieces)
            if _holds_the_same(path, temporary):
                continue
            if path.exists() and not overwrite:
                raise ResultsError(
                    f"{path} is already there, with other content. Give another folder, or replace it with "
                    "--force (in Python, overwrite=True)."
                )
            changed[path] = temporary
        _replace_all_or_none(changed, others)
    for name in (name for name in USERS_TABLES if run.rows(name) > SPREADSHEET_ROWS):
        warnings.warn(
            f"{name}.csv has {run.rows(name):,} rows, and a spreadsheet shows only the first "
            f"{SPREADSHEET_ROWS:,}. Open it in R, or use summary.csv.",
            stacklevel=3,
        )
    return paths


def _for_a_decision(run: Run) -> dict[str, Iterable[pd.DataFrame]]:
    tables: dict[str, Iterable[pd.DataFrame]] = {}
    if levels := run.facts.watched:
        tables["risk"] = (
            risk(run, name, None, 0.95, points)
            for name in levels
            for points in few_at_a_time(run, [n for n, own in enumerate(run.facts.risk) if name in own])
        )
    if len(run.facts.names) > 1:
        tables["differences"] = [differences(run, 0.95, None)]
    if any(run.facts.uncertain):
        tables["variance_split"] = [variance_split(run, USUAL, 0.95, None)]
    return tables


def _was_exported(path: Path) -> bool:
    """A user's own file may have such a name as patches.csv, but every table of ours opens with the same column."""
    try:
        with path.with_suffix(".csv").open("rb") as file:  # a figure goes with its table
            return path.is_file() and file.read(20).removeprefix(codecs.BOM_UTF8).startswith(b'"point",')
    except OSError:
        return False


def _holds_the_same(path: Path, other: Path) -> bool:
    try:
        return filecmp.cmp(path, other, shallow=False)
    except OSError:
        return False


def _replace_all_or_none(new_files: dict[Path, Path], removed: list[Path]) -> None:
    """Every old file is set aside before any new one takes its name, so that those of two runs never mix."""
    old_files = [path for path in (*new_files, *removed) if path.exists()]
    aside = {path: temporary_name(path.parent).with_suffix(f".{path.name}.old") for path in old_files}
    with ExitStack() as undo:
        try:
            for path, old in aside.items():
                os.rename(path, old)
                undo.callback(os.rename, old, path)
            for path, new in new_files.items():
                os.replace(new, path)
                undo.callback(path.unlink)
        except PermissionError as error:
            raise ResultsError(
                f"Cannot replace {path}: {error.strerror}. Close it in other programs, such as Excel, and export "
                "again. The files are left as they were."
            ) from None
        undo.pop_all()
    for old in aside.values():
        with suppress(OSError):  # Windows keeps a file that is marked read-only
            old.unlink()


def _in_pieces(run: Run, name: str) -> Iterator[pa.Table]:
    if run.in_order or run.rows(name) > MAX_ROWS_IN_MEMORY:
        yield from run.batches(name, None)
    else:
        yield run.select(name, None, {})


def _write_file(path: Path, content: Iterable[pa.Table] | bytes) -> None:
    with path.open("w+b") as file:
        if isinstance(content, bytes):
            file.write(content)
        elif _write(file, content):
            file.seek(0)
            with replacing(path) as temporary, temporary.open("wb") as marked:
                marked.write(codecs.BOM_UTF8)
                shutil.copyfileobj(file, marked)
                file.close()  # or Windows would not replace it


def _write(file: BinaryIO, pieces: Iterable[pa.Table]) -> bool:
    """Returns whether it needs a byte-order mark. Excel reads accents only with one, but older R trips over it."""
    from pyarrow import csv

    is_ascii = True
    for number, piece in enumerate(pieces):
        inert = pa.table([_as_text(column) for column in piece.columns], piece.column_names)
        csv.write_csv(inert, file, csv.WriteOptions(include_header=number == 0))
        texts = (pc.string_is_ascii(column) for column in inert.columns if pa.types.is_string(column.type))
        is_ascii &= "".join(inert.column_names).isascii() and all(pc.all(each, min_count=0).as_py() for each in texts)
    return not is_ascii


def _as_text(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """A leading apostrophe keeps a spreadsheet from running a user's text as a formula."""
    if pa.types.is_boolean(column.type):
        return pc.if_else(column, "TRUE", "FALSE")
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        return column
    text = column.cast(pa.string())
    risky = pc.match_substring_regex(pc.unique(text), r"^\s*[-=+@]")
    return pc.replace_substring_regex(text, r"^(\s*[-=+@])", r"'\1") if pc.any(risky).as_py() else text
