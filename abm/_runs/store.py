"""A results folder: what it holds, and reading it. docs/results.md describes the format.

Each chunk of replicates is one Parquet file a table, and counts only once its receipt is there. The receipt
is written last and holds each file's checksum, so a half-written or damaged chunk is never taken for whole.

Every later release must open these folders. Keys and columns may be added, if the reader then fills them in for
older chunks; any other change needs a new FORMAT_VERSION, with the reader of this one kept. tests/stored/ holds
runs in each version.
"""

import json
import os
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import pyarrow as pa

from abm._errors import ResultsError
from abm._runs.points import Points
from abm._scenario.keys import with_key
from abm._scenario.sweep import point_changes

FORMAT_VERSION = 1
MANIFEST, SCENARIO, RECEIPTS = "run.json", "scenario.toml", "receipts"
TABLES = ("census", "outcomes", "classes", "individuals")
CHUNK_NAME = re.compile(r"\d{6,}-\d{9,}")
_RECEIPT_KEYS = ("experiment", "spans", "rows", "checksums", "failed")

Span = tuple[int, int, int]  # point, first replicate, number of replicates


class DamagedError(ResultsError):
    def __init__(self, path: Path) -> None:
        super().__init__(f"{path} is damaged or missing. Run the same command again, and it will be made anew.")
        self.path = path


@dataclass(frozen=True)
class Receipt:
    folder: Path
    name: str
    experiment: str  # as in the manifest
    spans: list[Span]
    rows: dict[str, int]  # by table
    checksums: dict[str, int]
    failed: bool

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

    def to_text(self) -> str:
        body = {name: getattr(self, name) for name in _RECEIPT_KEYS}
        return sealed(body)

    @classmethod
    def read(cls, path: Path) -> "Receipt":
        try:
            body = json.loads(path.read_bytes())
            if body.pop("checksum") == _json_checksum(body):
                body["spans"] = [(point, first, count) for point, first, count in body["spans"]]
                return cls(path.parent.parent, path.stem, **{name: body[name] for name in _RECEIPT_KEYS})
        except (ValueError, KeyError, TypeError, AttributeError):
            pass
        raise DamagedError(path)


def folder_at(name: str | os.PathLike[str]) -> Path:
    """In full, so that results stay within reach when the working folder changes."""
    if not isinstance(name, str | os.PathLike) or name == "":
        raise ResultsError(f"{name!r} is not the name of a folder. Give one such as 'outputs/run'.")
    return Path(os.path.abspath(os.path.expanduser(name)))


def receipt_files(folder: Path) -> list[Path]:
    return sorted(path for path in (folder / RECEIPTS).glob("*.json") if CHUNK_NAME.fullmatch(path.stem))


def misfits(receipts: list[Receipt], manifest: dict[str, Any]) -> list[Receipt]:
    """Chunks of another experiment, or with a replicate twice or one too many, as when files were copied in."""
    found = {at: each for at, each in enumerate(receipts) if each.experiment != manifest["experiment"]}
    spans = ((span, at) for at, each in enumerate(receipts) if at not in found for span in each.spans)
    points, reached = points_in(manifest), (0, 0)
    for (point, first, count), at in sorted(spans):
        if (point, first) < reached or point >= len(points) or first + count > points.replicates[point]:
            found[at] = receipts[at]
        else:
            reached = (point, first + count)
    return list(found.values())


def checksum(path: Path) -> int:
    value = 0
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            value = zlib.crc32(block, value)
    return value


def sealed(body: dict[str, Any], indent: int | None = None) -> str:
    """JSON with a checksum of its content, which line ends and spacing do not change."""
    return json.dumps(body | {"checksum": _json_checksum(body)}, indent=indent)


def _json_checksum(body: dict[str, Any]) -> int:
    return zlib.crc32(json.dumps(body, separators=(",", ":")).encode())


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    if not os.path.isfile(path):
        raise ResultsError(f"{folder} holds no results: it has no {MANIFEST}. Give the folder that a run wrote.")
    try:
        manifest = json.loads(path.read_bytes())
        # The version comes first: nothing else can be assumed of a later format.
        if not (newer := manifest["format_version"] > FORMAT_VERSION):
            _ = manifest["seed"], manifest["experiment"], manifest["scenario"]["seed"], manifest["versions"]["abm"]
            if manifest.pop("checksum") != _json_checksum(manifest):
                raise ValueError
    except OSError as error:
        raise ResultsError(f"Cannot read {path}: {error.strerror}. Check its permissions.") from None
    except (ValueError, KeyError, TypeError):
        raise ResultsError(
            f"{path} is damaged or was edited. Restore it from a copy, or run {SCENARIO} into a new folder."
        ) from None
    if newer:
        raise ResultsError(
            f"{folder} has format version {manifest['format_version']}, and this release reads up to version "
            f"{FORMAT_VERSION}. Upgrade the package."
        )
    return manifest


def points_in(manifest: dict[str, Any]) -> Points:
    saved = manifest["points"]
    if "rounding" not in saved:  # the first release kept less
        saved = saved | {
            "stop": _stop_tables(manifest),
            "lost_for_good": [[]] * len(saved["years"]),
            "rounding": "classes",
        }
    return Points(**{field.name: saved[field.name] for field in fields(Points)})


def _stop_tables(manifest: dict[str, Any]) -> list[dict[str, Any]]:
    tables = []
    for changes in point_changes(manifest["scenario"]["sweep"]):
        point = {"stop": manifest["scenario"]["stop"]}
        for key, value in changes.items():
            point = with_key(point, key, value) if key.partition(".")[0] == "stop" else point
        tables.append(point["stop"])
    return tables
