"""A results folder: what it holds, and telling whole from damaged. docs/reference/tables.md has the format.

Every later release must open these folders. Keys and columns may be added, if the reader then fills them in for
older chunks; any other change needs a new FORMAT_VERSION, with the reader of this one kept. tests/stored/ holds
runs in each version.
"""

import json
import os
import re
import warnings
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

from abm import __version__, _fingerprint
from abm._errors import ResultsError, counted
from abm._scenario.sweep import point_changes
from abm._settings.keys import with_key
from abm._settings.schema import Stop
from abm._store.chunks import CHUNK_NAME, RECEIPTS, TABLES, DamagedError, StoredChunk, json_checksum, receipt_files
from abm._store.facts import ModelFacts, PointFacts

FORMAT_VERSION = 2
MANIFEST, SCENARIO = "run.json", "scenario.toml"
FINDINGS = ("years_to_loss.csv", "years_to_loss.png")  # an export takes these along
# What `abm run` makes from the replicates so far. Other replicates put them out of date.
REPORTED = (*FINDINGS, "figure.png", "report.html")
_TEMPORARY = re.compile(r"\.[0-9a-f]{32}\.tmp")


def folder_at(name: str | os.PathLike[str]) -> Path:
    """In full, so that results stay within reach when the working folder changes."""
    if not isinstance(name, str | os.PathLike) or name == "":
        raise ResultsError(f"{name!r} is not the name of a folder. Give one such as 'outputs/run'.")
    return Path(os.path.abspath(os.path.expanduser(name)))


def misfits(chunks: list[StoredChunk], manifest: dict[str, Any]) -> list[StoredChunk]:
    """Chunks of another experiment, or with a replicate twice or one too many, as when files were copied in."""
    found = {at: each for at, each in enumerate(chunks) if each.experiment != manifest["experiment"]}
    spans = ((span, at) for at, each in enumerate(chunks) if at not in found for span in each.spans)
    asked, reached = manifest["points"]["replicates"], (0, 0)
    for (point, first, count), at in sorted(spans):
        if (point, first) < reached or point >= len(asked) or first + count > asked[point]:
            found[at] = chunks[at]
        else:
            reached = (point, first + count)
    return list(found.values())


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    if not os.path.isfile(path):
        raise ResultsError(f"{folder} holds no results: it has no {MANIFEST}. Give the folder that a run wrote.")
    try:
        manifest = json.loads(path.read_bytes())
        # The version comes first: nothing else can be assumed of a later format.
        if not (newer := manifest["format_version"] > FORMAT_VERSION):
            _ = manifest["seed"], manifest["experiment"], manifest["scenario"]["seed"], manifest["versions"]["abm"]
            if manifest.pop("checksum") != json_checksum(manifest):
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


def is_of_this_code(manifest: dict[str, Any]) -> bool:
    """Versions of Python and of libraries do not count: they may change a draw, but not the model."""
    return (manifest["versions"]["abm"], manifest["versions"].get("code")) == (__version__, _fingerprint.CODE)


def sound_chunks(folder: Path, manifest: dict[str, Any]) -> list[StoredChunk]:
    """Verify every chunk, and clear away what is damaged, failed or half-written."""
    whole, damaged = [], []
    for path in receipt_files(folder):
        try:
            stored = StoredChunk.read(path)
            for table in stored.rows:
                stored.verify(table)
            whole.append(stored)
        except DamagedError as error:
            damaged.append(error.path)
    foreign = {stored.path for stored in misfits(whole, manifest)}
    if faulty := [*damaged, *sorted(foreign)]:
        others = f", like {counted(len(faulty) - 1, 'other file')}" if faulty[1:] else ""
        name = faulty[0].relative_to(folder).as_posix()
        warnings.warn(f"{name} is damaged or missing{others}, so those replicates are run again.", stacklevel=2)
    sound = {stored.name: stored for stored in whole if not stored.failed and stored.path not in foreign}
    tables = (file for table in TABLES for file in (folder / table).glob("*.parquet"))
    for path in [*receipt_files(folder), *tables]:
        if CHUNK_NAME.fullmatch(path.stem) and path.stem not in sound:
            path.unlink()
    return list(sound.values())


def clear_temporary_files(folder: Path) -> None:
    for path in (file for place in ("", RECEIPTS, *TABLES) for file in (folder / place).glob(".*.tmp")):
        if _TEMPORARY.fullmatch(path.name):
            with suppress(OSError):  # Windows keeps a file that a worker still has open
                path.unlink()


def facts_in(manifest: dict[str, Any]) -> PointFacts:
    saved = manifest["points"]
    if "rounding" not in saved:  # the first release kept less
        saved = saved | {
            "stop": _stop_tables(manifest),
            "lost_for_good": [[]] * len(saved["years"]),
            "rounding": "classes",
        }
    saved = {"uncertain": [[]] * len(saved["years"]), "risk": [{}] * len(saved["years"])} | saved
    saved = {"observes_the_extinct": manifest["format_version"] > 1} | saved
    saved = saved | {"stop": [Stop.read(each) for each in saved["stop"]]}
    return PointFacts(**{field.name: saved[field.name] for field in fields(PointFacts)})


def model_in(manifest: dict[str, Any]) -> ModelFacts | None:
    """None for the plain model."""
    saved = manifest.get("model")
    return saved and ModelFacts(saved["name"], saved["fingerprint"])


def _stop_tables(manifest: dict[str, Any]) -> list[dict[str, Any]]:
    tables = []
    for changes in point_changes(manifest["scenario"]["sweep"]):
        point = {"stop": manifest["scenario"]["stop"]}
        for key, value in changes.items():
            point = with_key(point, key, value) if key.partition(".")[0] == "stop" else point
        tables.append(point["stop"])
    return tables
