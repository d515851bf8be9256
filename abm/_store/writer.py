"""Writing to a results folder: one run at a time, resuming where it stopped, and overwriting no result."""

import hashlib
import json
import os
import platform
import re
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from abm import __version__, _fingerprint
from abm._errors import ResultsError
from abm._scenario.experiment import Experiment
from abm._scenario.sweep import swept_keys
from abm._settings.keys import leaves
from abm._store.chunks import RECEIPTS, TABLES, Chunk, DamagedError, StoredChunk, receipt_files, replicates_in, sealed
from abm._store.facts import ModelFacts, PointFacts
from abm._store.folder import (
    FORMAT_VERSION,
    MANIFEST,
    REPORTED,
    SCENARIO,
    clear_temporary_files,
    is_of_this_code,
    model_in,
    read_manifest,
    sound_chunks,
)
from abm._store.lock import locked
from abm._store.run import Run
from abm._writable import NO_ROOM, replacing, try_writing, write_text, writing

_OUR_NAMES = (SCENARIO, RECEIPTS, *TABLES, *REPORTED)
_EVERY_COLUMN = "0-columns.parquet"  # it sorts before every chunk


def new_manifest(
    experiment: Experiment, model: ModelFacts | None, facts: PointFacts, chunks: Iterable[Chunk] = ()
) -> dict[str, Any]:
    """`chunks` are those of a run without a folder, which is described only once it is over."""
    workers = {tuple(chunk.made_with.items()) for chunk in chunks if chunk.made_with}
    identity = _but_for_replicates(experiment.to_dict()) + (model.fingerprint if model else "") + versions()["code"]
    return {
        "format_version": FORMAT_VERSION,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "experiment": hashlib.sha256(identity.encode()).hexdigest()[:16],
        "seed": experiment.stated.seed,
        **({"model": {"name": model.name, "fingerprint": model.fingerprint}} if model else {}),
        "versions": {name: version for name, version in versions().items() if name != "platform"},
        "platform": versions()["platform"],
        **({"workers": [dict(each) for each in sorted(workers)]} if workers else {}),
        "scenario": experiment.to_dict(),
        "points": facts.to_dict(),
    }


def _but_for_replicates(data: dict[str, Any]) -> str:
    return json.dumps(data | {"replicates": 0})


@cache
def versions() -> dict[str, str]:
    """Of this process, with its platform."""
    packages = {name: metadata.version(name) for name in ("numpy", "numba", "mesa", "scipy", "pandas", "pyarrow")}
    ours = {"abm": __version__, "code": _fingerprint.CODE, "python": platform.python_version()}
    return ours | packages | {"platform": f"{platform.system()} {platform.machine()}"}


def seeded(experiment: Experiment, folder: Path | None) -> Experiment:
    """With no seed given, take the folder's, or else draw one small enough for R's integers."""
    if experiment.stated.seed is not None:
        return experiment
    if folder is not None and os.path.isfile(folder / MANIFEST):
        return experiment.with_seed(read_manifest(folder)["scenario"]["seed"])
    return experiment.with_seed(secrets.randbits(31))


def check_folder(folder: Path, experiment: Experiment, model: ModelFacts | None) -> None:
    """Refuse a folder that holds anything but this experiment, by this code, with no more replicates than asked for."""
    if os.path.exists(folder) and not os.path.isdir(folder):
        raise ResultsError(f"{folder} is a file. Give a folder for the results.")
    if not os.path.exists(folder / MANIFEST):
        for name in _OUR_NAMES:
            if os.path.exists(folder / name):
                raise ResultsError(f"{folder} already has {name}, which a run would overwrite. Give another folder.")
        return
    manifest = read_manifest(folder)
    if not is_of_this_code(manifest):
        raise _other_code(folder, manifest["versions"]["abm"])
    saved, given, made_by = manifest["scenario"], json.loads(json.dumps(experiment.to_dict())), model_in(manifest)
    # A class that has finished nothing may be mended, and run again.
    if made_by != model and not (made_by and model and _has_only_failures(folder)):
        raise _another_model(folder, made_by, model)
    if model:
        _check_inputs(folder, model)
    was, now = (dict(leaves(each)) | _orders(each) for each in (saved, given))
    for key in sorted(now | was, key=lambda key: key.startswith("the order")):
        if was.get(key) != now.get(key) and key != "replicates":
            raise ResultsError(
                f"{folder} holds the results of a different scenario: {key} is {str(was.get(key, 'not set'))[:60]} "
                f"there, and {str(now.get(key, 'not set'))[:60]} here. They are left as they are. Give another folder."
            )
    if now["replicates"] < was["replicates"]:
        _check_none_dropped(folder, experiment)


def _orders(scenario: dict[str, Any]) -> dict[str, list[str]]:
    """They decide how points are numbered, and where columns stand."""
    named = {f"the order of [{table}]": list(scenario.get(table, ())) for table in ("alternatives", "uncertain")}
    return {"the order of the sweep": swept_keys(scenario["sweep"])} | named


def _has_only_failures(folder: Path) -> bool:
    try:
        return all(StoredChunk.read(path).failed for path in receipt_files(folder))
    except DamagedError:
        return False


def _other_code(folder: Path, version: str) -> ResultsError:
    other = f"version {version} of this package" + (", with other source" if version == __version__ else "")
    return ResultsError(
        f"{folder} was made by other code ({other}), so nothing is added to it. It is left as it is, and can still be "
        "opened, exported and reported. Give another folder."
    )


def _another_model(folder: Path, made_by: ModelFacts | None, model: ModelFacts | None) -> ResultsError:
    was, now = (f"the class {each.name}" if each else "the plain model" for each in (made_by, model))
    remedy = "Give that class as the model, or give another folder." if made_by else "Give another folder."
    if was == now:
        now = "a version of it whose code differs, or a value that its code uses"
        remedy = "Put it back as it was, or give another folder."
    return ResultsError(
        f"{folder} holds the results of {was}, and this run has {now}. They are left as they are. {remedy}"
    )


def _check_inputs(folder: Path, model: ModelFacts) -> None:
    for stored in _readable_chunks(folder):
        for name in () if stored.failed else model.edited(stored.inputs):
            raise ResultsError(
                f"{folder} holds results that {model.name} made with another version of {name}. They are left as they "
                "are. Put that file back as it was, or give another folder."
            )


def _readable_chunks(folder: Path) -> Iterator[StoredChunk]:
    """The others are run again."""
    for path in receipt_files(folder):
        with suppress(DamagedError):
            yield StoredChunk.read(path)


def _check_none_dropped(folder: Path, experiment: Experiment) -> None:
    """An interrupted run may be cut short, but only down to the replicates that it has stored."""
    reached = 0
    for point, first, count in (span for stored in _readable_chunks(folder) for span in stored.spans):
        if point < len(experiment.points) and first + count > experiment.points[point].replicates:
            reached = max(reached, first + count)
    if reached:
        raise ResultsError(
            f"{folder} has got as far as {reached:,} replicates, and this run asks for "
            f"{experiment.stated.replicates:,}. Ask for as many or more, or give another folder."
        )


def fitting_folder(base: Path, experiment: Experiment, model: ModelFacts | None) -> Path:
    """`base`, `base-2`, ...: the first that holds this experiment, or else the first that is free."""
    siblings = (path for path in base.parent.glob("*") if re.fullmatch(rf"{re.escape(base.name)}(-\d+)?", path.name))
    for folder in sorted(siblings):
        try:
            read_manifest(folder)
            check_folder(folder, seeded(experiment, folder), model)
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
        with writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
            try_writing(folder)
    except OSError as error:
        if error.errno in NO_ROOM:
            raise
        raise ResultsError(f"Cannot write to {folder}: {os.strerror(error.errno or 0)}. Give another folder.") from None


@contextmanager
def claimed(
    folder: Path, experiment: Experiment, model: ModelFacts | None, facts: PointFacts
) -> Iterator[tuple[str, list[StoredChunk]]]:
    """Hold the folder for this run. Gives the experiment's mark, and the chunks that need not be run again."""
    try:
        make_folder(folder)
        with locked(folder):
            check_folder(folder, experiment, model)  # again, now that nobody else can change it
            manifest = _write_manifest(folder, experiment, model, facts)
            clear_temporary_files(folder)
            stored = sound_chunks(folder, manifest)
            if replicates_in(stored) < sum(facts.replicates):
                _remove_reports(folder)
                _amend(folder, early_ends=[])
                if versions() != manifest["versions"] | {"platform": manifest["platform"]}:
                    record_versions(folder, "resumed_with", versions())
            try:
                yield manifest["experiment"], stored
            finally:
                clear_temporary_files(folder)  # those of a full disk, or of a cluster's lost workers
    except OSError as error:
        if error.errno not in NO_ROOM:
            raise
        remedy = "What was finished is kept. Make room, and run the same command again to resume"
        raise OSError(error.errno, f"Cannot write to {folder}: {os.strerror(error.errno)}. {remedy}.") from None


def _write_manifest(
    folder: Path, experiment: Experiment, model: ModelFacts | None, facts: PointFacts
) -> dict[str, Any]:
    manifest, saved = new_manifest(experiment, model, facts), None
    if (folder / MANIFEST).exists() and model_in(read_manifest(folder)) != model:
        for path in [*receipt_files(folder), folder / SCENARIO]:  # the failures of a class that has been mended
            path.unlink(missing_ok=True)
    elif (folder / MANIFEST).exists():
        saved = read_manifest(folder)
        manifest = saved.copy()
        if saved["scenario"]["replicates"] != experiment.stated.replicates:
            _remove_reports(folder)
            manifest |= {"scenario": experiment.to_dict(), "points": facts.to_dict()}
            write_text(folder / SCENARIO, experiment.to_toml())  # first, so that a crash cannot leave it behind
    if manifest != saved:
        write_text(folder / MANIFEST, sealed(manifest, indent=1), sync=True)
    if not (folder / SCENARIO).exists():
        write_text(folder / SCENARIO, experiment.to_toml())
    return manifest


def _remove_reports(folder: Path) -> None:
    for name in REPORTED:
        (folder / name).unlink(missing_ok=True)


def _amend(folder: Path, **lists: list[Any]) -> None:
    manifest = read_manifest(folder)
    if any(manifest.get(key, []) != entries for key, entries in lists.items()):
        write_text(folder / MANIFEST, sealed(manifest | lists, indent=1), sync=True)


def record_versions(folder: Path, key: str, used: dict[str, str]) -> None:
    """Every set of versions that has a hand in the results is recorded, before the first chunk that it made."""
    if used not in (known := read_manifest(folder).get(key, [])):
        _amend(folder, **{key: [*known, used]})


def record_warnings(folder: Path, warned: list[str]) -> None:
    _amend(folder, warnings=list(dict.fromkeys([*read_manifest(folder).get("warnings", ()), *warned])))


def finish(folder: Path, run: Run, early_ends: list[str]) -> None:
    """`early_ends` are the warnings that count them, so they take the place of any earlier ones."""
    _amend(folder, early_ends=early_ends)
    # Other readers of Parquet take a folder's columns from its first file, and drop the rest in silence.
    for table in run.tables_with_uneven_columns:
        from pyarrow import parquet

        with replacing(folder / table / _EVERY_COLUMN, scratch=folder) as temporary:
            parquet.write_table(run.schema(table).empty_table(), temporary)
