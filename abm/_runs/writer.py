"""Writing to a results folder: one run at a time, resuming where it stopped, and overwriting no result."""

import hashlib
import json
import os
import platform
import re
import secrets
import warnings
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from abm import __version__, _fingerprint
from abm._errors import ResultsError
from abm._runs import store
from abm._runs.lock import NO_ROOM, locked
from abm._runs.points import Points
from abm._runs.store import TABLES, DamagedError, Receipt
from abm._runs.work import Done
from abm._scenario.keys import leaves
from abm._scenario.scenario import Scenario
from abm._scenario.sweep import swept_keys
from abm._writable import temporary_name, try_writing

_OUR_NAMES = (store.SCENARIO, store.RECEIPTS, *TABLES, "report.html", "figure.png")
_TEMPORARY = re.compile(r"\.[0-9a-f]{32}\.tmp")


def new_manifest(scenario: Scenario, points: Points, chunks: Iterable[Done] = ()) -> dict[str, Any]:
    """`chunks` are those of a run without a folder, which is described only once it is over."""
    workers = {tuple(done.made_with.items()) for done in chunks if done.made_with}
    return {
        "format_version": store.FORMAT_VERSION,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "experiment": hashlib.sha256(_but_for_replicates(scenario._data).encode()).hexdigest()[:16],
        "seed": scenario.seed,
        "versions": _versions(),
        "platform": _platform(),
        **({"workers": [dict(each) for each in sorted(workers)]} if workers else {}),
        "scenario": scenario._data,
        "points": asdict(points),
    }


def _but_for_replicates(data: dict[str, Any]) -> str:
    return json.dumps(data | {"replicates": 0})


@cache
def _versions() -> dict[str, str]:
    packages = {name: metadata.version(name) for name in ("numpy", "numba", "mesa", "scipy", "pandas", "pyarrow")}
    return {"abm": __version__, "code": _fingerprint.CODE, "python": platform.python_version(), **packages}


def _platform() -> str:
    return f"{platform.system()} {platform.machine()}"


def versions() -> dict[str, str]:
    """Of this process, for the record of a run that another began."""
    return _versions() | {"platform": _platform()}


def seeded(scenario: Scenario, folder: Path | None) -> Scenario:
    """With no seed given, take the folder's, or else draw one small enough for R's integers."""
    if scenario.seed is not None:
        return scenario
    if folder is not None and os.path.isfile(folder / store.MANIFEST):
        return scenario._with_seed(store.read_manifest(folder)["scenario"]["seed"])
    return scenario._with_seed(secrets.randbits(31))


def check_folder(folder: Path, scenario: Scenario) -> None:
    """Refuse a folder that holds anything but this same experiment, with no more replicates than asked for."""
    if os.path.exists(folder) and not os.path.isdir(folder):
        raise ResultsError(f"{folder} is a file. Give a folder for the results.")
    if not os.path.exists(folder / store.MANIFEST):
        for name in _OUR_NAMES:
            if os.path.exists(folder / name):
                raise ResultsError(f"{folder} already has {name}, which a run would overwrite. Give another folder.")
        return
    saved = store.read_manifest(folder)["scenario"]
    if _but_for_replicates(saved) != _but_for_replicates(scenario._data):
        saved = Scenario.from_dict(saved)._data  # an earlier release may have left out keys that now have defaults
    was, now = (
        dict(leaves(each)) | {"the order of the sweep": swept_keys(each["sweep"])} for each in (saved, scenario._data)
    )
    for key in now | was:
        if was.get(key) != now.get(key) and key != "replicates":
            raise ResultsError(
                f"{folder} holds the results of a different scenario: {key} is {str(was.get(key, 'not set'))[:60]} "
                f"there, and {str(now.get(key, 'not set'))[:60]} here. They are left as they are. Give another folder."
            )
    if now["replicates"] < was["replicates"]:
        _check_none_dropped(folder, scenario)


def _check_none_dropped(folder: Path, scenario: Scenario) -> None:
    """An interrupted run may be cut short, but only down to the replicates that it has stored."""
    reached = 0
    for path in store.receipt_files(folder):
        with suppress(DamagedError):
            for point, first, count in Receipt.read(path).spans:
                if point < len(scenario.points) and first + count > scenario.points[point].replicates:
                    reached = max(reached, first + count)
    if reached:
        raise ResultsError(
            f"{folder} has got as far as {reached:,} replicates, and this run asks for {scenario.replicates:,}. "
            "Ask for as many or more, or give another folder."
        )


def fitting_folder(base: Path, scenario: Scenario) -> Path:
    """`base`, `base-2`, ...: the first that holds this experiment, or else the first that is free."""
    siblings = (path for path in base.parent.glob("*") if re.fullmatch(rf"{re.escape(base.name)}(-\d+)?", path.name))
    for folder in sorted(siblings):
        try:
            store.read_manifest(folder)
            check_folder(folder, seeded(scenario, folder))
        except ValueError:
            continue
        return folder
    folder, number = base, 1
    while os.path.exists(folder):
        number += 1
        folder = base.with_name(f"{base.name}-{number}")
    return folder


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        try_writing(folder)
    except OSError as error:
        if error.errno in NO_ROOM:
            raise
        raise ResultsError(f"Cannot write to {folder}: {error.strerror}. Give another folder.") from None


@contextmanager
def claimed(folder: Path, scenario: Scenario, points: Points) -> Iterator[tuple[str, list[Receipt]]]:
    """Hold the folder for this run. Gives the experiment's mark, and the chunks that need not be run again."""
    try:
        make_folder(folder)
        with locked(folder):
            check_folder(folder, scenario)  # again, now that nobody else can change it
            manifest = _write_manifest(folder, scenario, points)
            _clear_temporary_files(folder)
            stored = _sound_chunks(folder, manifest)
            if sum(count for receipt in stored for _, _, count in receipt.spans) < sum(points.replicates):
                _note_other_versions(folder, manifest)
            try:
                yield manifest["experiment"], stored
            finally:
                _clear_temporary_files(folder)  # those of a full disk, or of a cluster's lost workers
    except OSError as error:
        if error.errno not in NO_ROOM:
            raise
        remedy = "What was finished is kept. Make room, and run the same command again to resume"
        raise OSError(error.errno, f"Cannot write to {folder}: {os.strerror(error.errno)}. {remedy}.") from None


def _write_manifest(folder: Path, scenario: Scenario, points: Points) -> dict[str, Any]:
    manifest, saved = new_manifest(scenario, points), None
    if (folder / store.MANIFEST).exists():
        saved = store.read_manifest(folder)
        manifest = saved.copy()
        if saved["scenario"]["replicates"] != scenario.replicates:
            manifest |= {"scenario": scenario._data, "points": asdict(points)}
            write_text(folder / store.SCENARIO, scenario.to_toml())  # first, so that a crash cannot leave it behind
    if manifest != saved:
        write_text(folder / store.MANIFEST, store.sealed(manifest, indent=1), sync=True)
    if not (folder / store.SCENARIO).exists():
        write_text(folder / store.SCENARIO, scenario.to_toml())
    return manifest


def _note_other_versions(folder: Path, manifest: dict[str, Any]) -> None:
    if manifest["versions"]["abm"] != _versions()["abm"]:
        warnings.warn(
            f"{folder} was begun with version {manifest['versions']['abm']} of this package. Replicates added now "
            "may differ from those that version would give.",
            stacklevel=2,
        )
    if versions() != manifest["versions"] | {"platform": manifest["platform"]}:
        record_versions(folder, "resumed_with", versions())


def record_versions(folder: Path, key: str, used: dict[str, str]) -> None:
    """Every set of versions that has a hand in the results is recorded, before the first chunk that it made."""
    manifest = store.read_manifest(folder)
    if used not in (known := manifest.get(key, [])):
        write_text(folder / store.MANIFEST, store.sealed(manifest | {key: [*known, used]}, indent=1), sync=True)


def _sound_chunks(folder: Path, manifest: dict[str, Any]) -> list[Receipt]:
    """Verify every chunk, and clear away what is damaged, failed or half-written."""
    whole, damaged = [], []
    for path in store.receipt_files(folder):
        try:
            receipt = Receipt.read(path)
            for table in receipt.rows:
                receipt.verify(table)
            whole.append(receipt)
        except DamagedError as error:
            damaged.append(error.path)
    misfits = {receipt.path for receipt in store.misfits(whole, manifest)}
    for path in [*damaged, *sorted(misfits)]:
        warnings.warn(f"{path} is damaged or missing, so its replicates are run again.", stacklevel=2)
    sound = {receipt.name: receipt for receipt in whole if not receipt.failed and receipt.path not in misfits}
    tables = (file for table in TABLES for file in (folder / table).glob("*.parquet"))
    for path in [*store.receipt_files(folder), *tables]:
        if store.CHUNK_NAME.fullmatch(path.stem) and path.stem not in sound:
            path.unlink()
    return list(sound.values())


def _clear_temporary_files(folder: Path) -> None:
    for path in (file for place in ("", store.RECEIPTS, *TABLES) for file in (folder / place).glob(".*.tmp")):
        if _TEMPORARY.fullmatch(path.name):
            with suppress(OSError):  # Windows keeps a file that a worker still has open
                path.unlink()


def write_chunk(folder: Path, experiment: str, done: Done) -> None:
    point, first, _ = done.spans[0]
    receipt = Receipt(folder, f"{point:06d}-{first:09d}", experiment, done.spans, {}, {}, done.failed)
    for name, (content, rows) in done.files.items():
        # Not in the table's folder, where some readers take every file for Parquet, even one that a kill left.
        with replacing(receipt.file(name), scratch=folder) as temporary:
            temporary.write_bytes(content)
        receipt.rows[name], receipt.checksums[name] = rows, zlib.crc32(content)
    if done.individuals:
        records, receipt.rows["individuals"] = folder / done.individuals[0], done.individuals[1]
        receipt.checksums["individuals"] = store.checksum(records)
        receipt.file("individuals").parent.mkdir(exist_ok=True)
        os.replace(records, receipt.file("individuals"))
    write_text(receipt.path, receipt.to_text())


@contextmanager
def replacing(path: Path, scratch: Path | None = None) -> Iterator[Path]:
    """A temporary name to write to. The file takes its real name in one step, once it is whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = temporary_name(scratch or path.parent)
    try:
        yield temporary
        os.replace(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)


def write_text(path: Path, text: str, sync: bool = False) -> None:
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="\n") as file:
        file.write(text)
        if sync:  # unlike a chunk, this file cannot be made anew after a power cut
            file.flush()
            os.fsync(file.fileno())
