"""Writing to a results folder: one run at a time, resuming where it stopped, and overwriting no result."""

import hashlib
import json
import os
import platform
import re
import secrets
import warnings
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
from abm._scenario.experiment import Experiment
from abm._scenario.scenario import Scenario
from abm._scenario.sweep import swept_keys
from abm._settings.keys import leaves
from abm._store.chunks import RECEIPTS, TABLES, Chunk, DamagedError, StoredChunk, receipt_files, replicates_in, sealed
from abm._store.facts import ModelFacts, PointFacts
from abm._store.folder import (
    FINDINGS,
    FORMAT_VERSION,
    MANIFEST,
    SCENARIO,
    clear_temporary_files,
    model_in,
    read_manifest,
    sound_chunks,
)
from abm._store.lock import NO_ROOM, locked
from abm._writable import try_writing, write_text

_OUR_NAMES = (SCENARIO, RECEIPTS, *TABLES, *FINDINGS, "report.html", "figure.png")


def new_manifest(
    experiment: Experiment, model: ModelFacts | None, facts: PointFacts, warned: list[str], chunks: Iterable[Chunk] = ()
) -> dict[str, Any]:
    """`chunks` are those of a run without a folder, which is described only once it is over."""
    workers = {tuple(chunk.made_with.items()) for chunk in chunks if chunk.made_with}
    identity = _but_for_replicates(experiment.to_dict()) + (model.fingerprint if model else "")
    return {
        "format_version": FORMAT_VERSION,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "experiment": hashlib.sha256(identity.encode()).hexdigest()[:16],
        "seed": experiment.stated.seed,
        **({"model": asdict(model)} if model else {}),
        "versions": {name: version for name, version in versions().items() if name != "platform"},
        "platform": versions()["platform"],
        **({"workers": [dict(each) for each in sorted(workers)]} if workers else {}),
        "warnings": warned,
        "early_ends": [],  # the warnings on them, once the run is over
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


def this_code() -> dict[str, str]:
    """For a receipt. Any other process that works for the run has the same."""
    return {name: versions()[name] for name in ("abm", "code")}


def seeded(experiment: Experiment, folder: Path | None) -> Experiment:
    """With no seed given, take the folder's, or else draw one small enough for R's integers."""
    if experiment.stated.seed is not None:
        return experiment
    if folder is not None and os.path.isfile(folder / MANIFEST):
        return experiment.with_seed(read_manifest(folder)["scenario"]["seed"])
    return experiment.with_seed(secrets.randbits(31))


def check_folder(folder: Path, experiment: Experiment, model: ModelFacts | None) -> None:
    """Refuse a folder that holds anything but this same experiment, with no more replicates than asked for."""
    if os.path.exists(folder) and not os.path.isdir(folder):
        raise ResultsError(f"{folder} is a file. Give a folder for the results.")
    if not os.path.exists(folder / MANIFEST):
        for name in _OUR_NAMES:
            if os.path.exists(folder / name):
                raise ResultsError(f"{folder} already has {name}, which a run would overwrite. Give another folder.")
        return
    manifest = read_manifest(folder)
    saved, given, made_by = manifest["scenario"], experiment.to_dict(), model_in(manifest)
    # A class that has finished nothing may be mended, and run again.
    if made_by != model and not (made_by and model and _has_only_failures(folder)):
        raise _another_model(folder, made_by, model)
    if _but_for_replicates(saved) != _but_for_replicates(given):
        saved = Scenario.from_dict(saved).to_dict()  # an earlier release may have left out keys that now have defaults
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


def _another_model(folder: Path, made_by: ModelFacts | None, model: ModelFacts | None) -> ResultsError:
    was, now = (f"the class {each.name}" if each else "the plain model" for each in (made_by, model))
    remedy = "Give that class as the model, or give another folder." if made_by else "Give another folder."
    if was == now:
        now = "a version of it whose code differs, or a value that its code uses"
        remedy = "Put it back as it was, or give another folder."
    return ResultsError(
        f"{folder} holds the results of {was}, and this run has {now}. They are left as they are. {remedy}"
    )


def _check_none_dropped(folder: Path, experiment: Experiment) -> None:
    """An interrupted run may be cut short, but only down to the replicates that it has stored."""
    reached = 0
    for path in receipt_files(folder):
        with suppress(DamagedError):
            for point, first, count in StoredChunk.read(path).spans:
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
        folder.mkdir(parents=True, exist_ok=True)
        try_writing(folder)
    except OSError as error:
        if error.errno in NO_ROOM:
            raise
        raise ResultsError(f"Cannot write to {folder}: {error.strerror}. Give another folder.") from None


@contextmanager
def claimed(
    folder: Path, experiment: Experiment, model: ModelFacts | None, facts: PointFacts, warned: list[str]
) -> Iterator[tuple[str, list[StoredChunk]]]:
    """Hold the folder for this run. Gives the experiment's mark, and the chunks that need not be run again."""
    try:
        make_folder(folder)
        with locked(folder):
            check_folder(folder, experiment, model)  # again, now that nobody else can change it
            manifest = _write_manifest(folder, experiment, model, facts, warned)
            clear_temporary_files(folder)
            stored = sound_chunks(folder, manifest)
            if replicates_in(stored) < sum(facts.replicates):
                _note_other_versions(folder, manifest)
                record_early_ends(folder, [])
                for name in FINDINGS:
                    (folder / name).unlink(missing_ok=True)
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
    folder: Path, experiment: Experiment, model: ModelFacts | None, facts: PointFacts, warned: list[str]
) -> dict[str, Any]:
    manifest, saved = new_manifest(experiment, model, facts, warned), None
    if (folder / MANIFEST).exists() and model_in(read_manifest(folder)) != model:
        for path in [*receipt_files(folder), folder / SCENARIO]:  # the failures of a class that has been mended
            path.unlink(missing_ok=True)
    elif (folder / MANIFEST).exists():
        saved = read_manifest(folder)
        manifest = saved | {"warnings": list(dict.fromkeys([*saved.get("warnings", ()), *warned]))}
        if saved["scenario"]["replicates"] != experiment.stated.replicates:
            manifest |= {"scenario": experiment.to_dict(), "points": facts.to_dict()}
            write_text(folder / SCENARIO, experiment.to_toml())  # first, so that a crash cannot leave it behind
    if manifest != saved:
        write_text(folder / MANIFEST, sealed(manifest, indent=1), sync=True)
    if not (folder / SCENARIO).exists():
        write_text(folder / SCENARIO, experiment.to_toml())
    return manifest


def _note_other_versions(folder: Path, manifest: dict[str, Any]) -> None:
    if manifest["versions"]["abm"] != versions()["abm"]:
        warnings.warn(
            f"{folder} was begun with version {manifest['versions']['abm']} of this package. Replicates added now "
            "may differ from those that version would give.",
            stacklevel=2,
        )
    if versions() != manifest["versions"] | {"platform": manifest["platform"]}:
        record_versions(folder, "resumed_with", versions())


def record_versions(folder: Path, key: str, used: dict[str, str]) -> None:
    """Every set of versions that has a hand in the results is recorded, before the first chunk that it made."""
    manifest = read_manifest(folder)
    if used not in (known := manifest.get(key, [])):
        write_text(folder / MANIFEST, sealed(manifest | {key: [*known, used]}, indent=1), sync=True)


def record_early_ends(folder: Path, warned: list[str]) -> None:
    manifest = read_manifest(folder)
    if warned != manifest.get("early_ends", []):
        write_text(folder / MANIFEST, sealed(manifest | {"early_ends": warned}, indent=1), sync=True)
