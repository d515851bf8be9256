"""A results folder: what it holds, and reading it. docs/results.md describes the format.

Each chunk of replicates is one Parquet file a table, and counts only once its receipt is there. The receipt
is written last and holds each file's checksum, so a half-written or damaged chunk is never taken for whole.
"""

import json
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa

from abm._errors import ResultsError

FORMAT_VERSION = 1
MANIFEST, SCENARIO, RECEIPTS = "run.json", "scenario.toml", "receipts"
CHUNK_NAME = re.compile(r"\d{6}-\d{9}")

Span = tuple[int, int, int]  # point, first replicate, number of replicates


class DamagedError(ResultsError):
    def __init__(self, path: Path) -> None:
        super().__init__(f"{path} is damaged or missing. Run the same command again, and it will be made anew.")
        self.path = path


@dataclass(frozen=True)
class Receipt:
    folder: Path
    name: str
    spans: list[Span]
    rows: dict[str, int]  # by table
    checksums: dict[str, int]
    failed: bool

    def file(self, table: str) -> Path:
        return self.folder / table / f"{self.name}.parquet"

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

    def to_text(self) -> str:
        body = {"spans": self.spans, "rows": self.rows, "checksums": self.checksums, "failed": self.failed}
        return json.dumps(body | {"checksum": zlib.crc32(json.dumps(body).encode())})

    @classmethod
    def read(cls, path: Path) -> "Receipt":
        try:
            body = json.loads(path.read_bytes())
            if body.pop("checksum") == zlib.crc32(json.dumps(body).encode()):
                return cls(path.parent.parent, path.stem, **body | {"spans": list(map(tuple, body["spans"]))})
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


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    if not path.is_file():
        raise ResultsError(f"{folder} holds no results: it has no {MANIFEST}. Give the folder that a run wrote.")
    try:
        manifest = json.loads(path.read_bytes())
        version, _ = manifest["format_version"], (manifest["scenario"]["seed"], manifest["versions"]["abm"])
    except (ValueError, KeyError, TypeError):
        raise ResultsError(f"{path} is damaged. Restore it from a copy, or run {SCENARIO} into a new folder.") from None
    if version != FORMAT_VERSION:
        raise ResultsError(
            f"{folder} has format version {version}, and this release reads version {FORMAT_VERSION}. "
            "Upgrade the package."
        )
    return manifest
