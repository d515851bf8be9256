"""A chunk is the tables of some finished replicates: in memory, or in a folder as one Parquet file a table.

A stored chunk counts only once its receipt is there. The receipt is written last and holds each file's checksum, so a
half-written or damaged chunk is never taken for whole.
"""

import json
import os
import re
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pyarrow as pa

from abm._errors import ResultsError
from abm._writable import replacing, write_text

USERS_TABLES = ("census", "outcomes", "classes", "individuals", "patches")
TABLES = (*USERS_TABLES, "surprises")  # the last is for `abm.compare` alone
RECEIPTS = "receipts"
CHUNK_NAME = re.compile(r"\d{6,}-\d{9,}")
_RECEIPT_KEYS = ("experiment", "spans", "rows", "checksums", "failed", "observed", "warnings", "inputs")

Span = tuple[int, int, int]  # point, first replicate, number of replicates


@dataclass
class Chunk:
    """As a worker returns it. It holds no Path, since Windows and Linux cannot unpickle each other's."""

    spans: list[Span]
    rows: dict[str, int] = field(default_factory=dict)  # by table
    tables: dict[str, pa.Table] = field(default_factory=dict)
    files: dict[str, bytes] = field(default_factory=dict)  # in place of `tables`, for a folder
    individuals: str | None = None  # the name of a finished temporary file in the folder
    lived: list[tuple[int, float, int]] = field(default_factory=list)  # point, summed shares of years, replicates
    failed: bool = False
    observed: list[str] = field(default_factory=list)  # the columns that a user's model added to census and outcomes
    warnings: list[str] = field(default_factory=list)  # of a user's model
    inputs: dict[str, str] = field(default_factory=dict)  # the files that a user's model read, with their digests
    slowness: float = 0.0  # of a user's model: the time that it took, over the time that was guessed
    made_with: dict[str, str] | None = None  # the versions of a Dask worker

    def schema(self, table: str) -> pa.Schema:
        return self.tables[table].schema

    def batches(self, table: str, columns: list[str] | None) -> Iterator[pa.Table]:
        yield self.tables[table]


class DamagedError(ResultsError):
    def __init__(self, path: Path) -> None:
        super().__init__(
            f"{path} is damaged or missing. Restore it from a copy, or run the same command again with the code that "
            "made it."
        )
        self.path = path


@dataclass(frozen=True)
class StoredChunk:
    """As its receipt describes it."""

    folder: Path
    name: str
    experiment: str  # as in the manifest
    spans: list[Span]
    rows: dict[str, int]  # by table
    checksums: dict[str, int]
    failed: bool
    observed: list[str]
    warnings: list[str]
    inputs: dict[str, str]

    def file(self, table: str) -> Path:
        return self.folder / table / f"{self.name}.parquet"

    @property
    def path(self) -> Path:
        return self.folder / RECEIPTS / f"{self.name}.json"

    def verify(self, table: str) -> None:
        if not self.file(table).is_file() or checksum(self.file(table)) != self.checksums[table]:
            raise DamagedError(self.file(table))

    def schema(self, table: str) -> pa.Schema:
        from pyarrow import parquet

        self.verify(table)
        return parquet.read_schema(self.file(table))

    def batches(self, table: str, columns: list[str] | None) -> Iterator[pa.Table]:
        from pyarrow import parquet

        self.verify(table)
        with parquet.ParquetFile(self.file(table)) as file:
            known = file.schema_arrow.names
            for group in range(file.num_row_groups):
                yield file.read_row_group(group, columns and [name for name in known if name in columns])

    @classmethod
    def write(cls, folder: Path, experiment: str, chunk: Chunk) -> None:
        point, first, _ = chunk.spans[0]
        name = f"{point:06d}-{first:09d}"
        said = {key: getattr(chunk, key) for key in _RECEIPT_KEYS if key not in ("experiment", "checksums")}
        stored = cls(folder, name, experiment, checksums={}, **said)
        for name, content in chunk.files.items():
            # Not in the table's folder, where some readers take every file for Parquet, even one that a kill left.
            with replacing(stored.file(name), scratch=folder) as temporary:
                temporary.write_bytes(content)
            stored.checksums[name] = zlib.crc32(content)
        if chunk.individuals:
            stored.checksums["individuals"] = checksum(folder / chunk.individuals)
            stored.file("individuals").parent.mkdir(exist_ok=True)
            os.replace(folder / chunk.individuals, stored.file("individuals"))
        write_text(stored.path, sealed({name: getattr(stored, name) for name in _RECEIPT_KEYS}))

    @classmethod
    def read(cls, path: Path) -> "StoredChunk":
        try:
            body = json.loads(path.read_bytes())
            if body.pop("checksum") == json_checksum(body):
                body["spans"] = [(point, first, count) for point, first, count in body["spans"]]
                body = {"observed": [], "warnings": [], "inputs": {}} | body
                return cls(path.parent.parent, path.stem, **{name: body[name] for name in _RECEIPT_KEYS})
        except (ValueError, KeyError, TypeError, AttributeError):
            pass
        raise DamagedError(path)


def receipt_files(folder: Path) -> list[Path]:
    return sorted(path for path in (folder / RECEIPTS).glob("*.json") if CHUNK_NAME.fullmatch(path.stem))


def checksum(path: Path) -> int:
    value = 0
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            value = zlib.crc32(block, value)
    return value


def sealed(body: dict[str, Any], indent: int | None = None) -> str:
    """JSON with a checksum of its content, which line ends and spacing do not change."""
    return json.dumps(body | {"checksum": json_checksum(body)}, indent=indent)


def json_checksum(body: dict[str, Any]) -> int:
    return zlib.crc32(json.dumps(body, separators=(",", ":")).encode())


def replicates_in(chunks: Iterable[Chunk | StoredChunk]) -> int:
    return sum(count for chunk in chunks for _, _, count in chunk.spans)
