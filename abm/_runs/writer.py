"""Writing to a results folder: one run at a time, resuming where it stopped, and overwriting no result."""

import json
import os
import platform
import re
import secrets
import uuid
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from abm._errors import ResultsError
from abm._runs import store
from abm._runs.store import DamagedError, Receipt
from abm._runs.tabulate import TABLES
from abm._runs.work import Done
from abm._scenario.keys import leaves
from abm._scenario.scenario import Scenario

_OUR_NAMES = (store.SCENARIO, store.RECEIPTS, *TABLES, "report.html", "figure.png")
_TEMPORARY = re.compile(r"\.[0-9a-f]{32}\.tmp")


def new_manifest(scenario: Scenario) -> dict[str, Any]:
    return {
        "format_version": store.FORMAT_VERSION,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "seed": scenario.seed,
        "versions": _versions(),
        "platform": f"{platform.system()} {platform.machine()}",
    }


@cache
def _versions() -> dict[str, str]:
    packages = {name: metadata.version(name) for name in ("numpy", "numba", "mesa", "scipy", "pandas", "pyarrow")}
    return {"abm": metadata.version("partial-migration-abm"), "python": platform.python_version(), **packages}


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
    saved = Scenario.from_dict(store.read_manifest(folder)["scenario"])
    was, now = (
        dict(leaves(each._data)) | {"sweep (the order of its keys)": each.swept_keys} for each in (saved, scenario)
    )
    for key in now | was:
        if was.get(key) != now.get(key) and (key != "replicates" or now[key] < was[key]):
            raise ResultsError(
                f"{folder} holds the results of a different scenario: {key} is {str(was.get(key, 'not set'))[:60]} "
                f"there, and {str(now.get(key, 'not set'))[:60]} here. They are left as they are. Give another folder."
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


@contextmanager
def claimed(folder: Path, scenario: Scenario) -> Iterator[list[Receipt]]:
    """Hold the folder for this run, and give the chunks that need not be run again."""
    lock = FileLock(folder / ".lock", timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise ResultsError(f"Another run is writing to {folder}. Wait for it to end, or give another folder.") from None
    except (PermissionError, NotADirectoryError, FileExistsError, FileNotFoundError) as error:
        raise ResultsError(f"Cannot write to {folder}: {error.strerror}. Give another folder.") from None
    try:
        check_folder(folder, scenario)  # again, now that nobody else can change it
        _write_manifest(folder, scenario)
        yield _sound_chunks(folder)
    finally:
        lock.release()


def _write_manifest(folder: Path, scenario: Scenario) -> None:
    manifest = new_manifest(scenario)
    if (folder / store.MANIFEST).exists():
        manifest = store.read_manifest(folder)
        if manifest["versions"]["abm"] != _versions()["abm"]:
            warnings.warn(
                f"{folder} was begun with version {manifest['versions']['abm']} of this package.", stacklevel=2
            )
    grown = manifest.get("scenario", {}).get("replicates") != scenario.replicates
    if grown:
        write_text(folder / store.MANIFEST, json.dumps(manifest | {"scenario": scenario._data}, indent=1), sync=True)
    if grown or not (folder / store.SCENARIO).exists():
        write_text(folder / store.SCENARIO, scenario.to_toml())


def _sound_chunks(folder: Path) -> list[Receipt]:
    """Verify every chunk, and clear away what is damaged, failed or half-written."""
    sound = []
    for path in store.receipt_files(folder):
        try:
            receipt = Receipt.read(path)
            for table in receipt.rows:
                receipt.verify(table)
            if not receipt.failed:
                sound.append(receipt)
                continue
        except DamagedError as error:
            warnings.warn(f"{error.path} is damaged or missing, so its replicates are run again.", stacklevel=2)
        path.unlink()
    names = {receipt.name for receipt in sound}
    for path in (file for table in TABLES for file in (folder / table).glob("*.parquet")):
        if store.CHUNK_NAME.fullmatch(path.stem) and path.stem not in names:
            path.unlink()
    for path in (file for place in ("", store.RECEIPTS, *TABLES) for file in (folder / place).glob(".*.tmp")):
        if _TEMPORARY.fullmatch(path.name):
            path.unlink()
    return sound


def write_chunk(folder: Path, done: Done) -> None:
    from pyarrow import parquet

    point, first, _ = done.spans[0]
    receipt = Receipt(folder, f"{point:06d}-{first:09d}", done.spans, {}, {}, done.failed)
    for name, table in done.tables.items():
        # Dictionaries pay only for the columns that repeat themselves.
        repeating = [field.name for field in table.schema if field.name not in ("migrant_share", "allele_frequency")]
        with replacing(receipt.file(name)) as temporary:
            parquet.write_table(table.combine_chunks(), temporary, use_dictionary=repeating)
        receipt.rows[name] = len(table)
    if done.individuals:
        receipt.file("individuals").parent.mkdir(exist_ok=True)
        os.replace(done.individuals[0], receipt.file("individuals"))
        receipt.rows["individuals"] = done.individuals[1]
    receipt.checksums.update({name: store.checksum(receipt.file(name)) for name in receipt.rows})
    write_text(folder / store.RECEIPTS / f"{receipt.name}.json", receipt.to_text())


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary name to write to. The file takes its real name in one step, once it is whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        yield temporary
        os.replace(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)


def write_text(path: Path, text: str, sync: bool = False) -> None:
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="\n") as file:
        file.write(text)
        if sync:  # no checksum guards this file against a power cut
            file.flush()
            os.fsync(file.fileno())
