"""The files that a user's model reads. Results belong to them as much as to its code."""

import hashlib
import os
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from abm._own.generators import RunSpoiled
from abm._own.source import is_own, is_own_file
from abm._own.syntax import as_text, parsed

# A file that is opened by its full path is remembered from here, so that a project can be moved or copied.
_HOME = "(the model's folder)/"
_WRITING = os.O_WRONLY | os.O_CREAT | os.O_TRUNC
_NO_DATA = ("/proc/", "/sys/", "/dev/")
_HOUSEKEEPING = ("importlib._bootstrap", "_frozen_importlib", "linecache", "numba")
# Compiled libraries open these without telling Python.
_OPENED_UNSEEN = (
    *(".csv", ".tsv", ".parquet", ".feather", ".arrow", ".xlsx", ".db", ".sqlite", ".duckdb"),
    *(".nc", ".nc4", ".h5", ".hdf5", ".tif", ".tiff", ".asc", ".shp", ".gpkg", ".geojson", ".py"),
)
_on_this_thread = threading.local()


class Inputs:
    def __init__(self, home: str, texts: Iterable[str]) -> None:
        """`texts` are those of the model's code and keywords. Any that names a file of data counts as read."""
        self._home, self._read, self._written = home, dict[str, str](), set[str]()
        self._of_the_run: dict[str, str] = {}
        files = [text for text in texts if text.lower().endswith(_OPENED_UNSEEN)]
        paths = [path for file in files for path in (file, os.path.join(home, file)) if os.path.isfile(path)]
        self._named = {name: self._digest(name) for name in map(self._name, paths)}

    def so_far(self) -> dict[str, str]:
        """By name, the digest of each file that this process has read. What the model writes is no input."""
        unchanged = (name for name, digest in self._named.items() if self._digest(name) == digest)
        self._named = {name: self._named[name] for name in unchanged if self._path(name) not in self._written}
        return dict(sorted((self._named | self._read).items()))

    def edited(self, inputs: dict[str, str]) -> list[str]:
        """Of the files that stored results were made with, those that are no longer the same."""
        return [name for name in inputs if self._of_the_run.setdefault(name, self._digest(name)) != inputs[name]]

    def accept(self, inputs: dict[str, str]) -> None:
        """Of replicates that have just been run, in whichever process."""
        for name in (name for name in inputs if self._of_the_run.setdefault(name, inputs[name]) != inputs[name]):
            raise _changed(name)

    @contextmanager
    def watching(self) -> Iterator[None]:
        _listen()
        _on_this_thread.inputs = self
        try:
            yield
        finally:
            _on_this_thread.inputs = None

    def note(self, file: str, is_written: bool) -> None:
        path = os.path.abspath(file)
        if is_written:
            self._written.update([path] if self._name(file) not in self._read else [])
        elif path not in self._written and self._is_data(path):
            digest = self._digest(name := self._name(file))
            if self._read.setdefault(name, digest) != digest:
                raise _changed(name)

    def _is_data(self, path: str) -> bool:
        is_installed_with_it = not is_own_file(self._home) and Path(path).is_relative_to(self._home)
        return os.path.isfile(path) and not path.startswith(_NO_DATA) and (is_own_file(path) or is_installed_with_it)

    def _name(self, file: str) -> str:
        with suppress(ValueError):  # on another drive
            file = _HOME + os.path.relpath(file, self._home) if os.path.isabs(file) else file
        return file.replace(os.sep, "/")

    def _path(self, name: str) -> str:
        return os.path.abspath(os.path.join(self._home, name.removeprefix(_HOME)) if name.startswith(_HOME) else name)

    def _digest(self, name: str) -> str:
        """Empty for a file that cannot be read."""
        try:
            stat = os.stat(path := self._path(name))
            return _digest_of(path, (stat.st_mtime_ns, stat.st_ctime_ns, stat.st_size, stat.st_ino), self)
        except OSError:
            return ""


@lru_cache(maxsize=1024)
def _digest_of(path: str, version: tuple[int, ...], run: Inputs) -> str:
    """Read once in a run, unless it changes."""
    with open(path, "rb") as file:
        if path.endswith(".py"):
            with suppress(SyntaxError, ValueError):
                return hashlib.sha256(as_text(parsed(file.read())).encode()).hexdigest()[:16]
            file.seek(0)
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


def _changed(name: str) -> RunSpoiled:
    return RunSpoiled(
        f"{name} changed while the model was being run, so its replicates would not be alike. What was finished before "
        "is kept. Put the file back to resume, or run again into a new folder."
    )


@cache
def _listen() -> None:
    sys.addaudithook(_hear)


def _hear(event: str, arguments: tuple[Any, ...]) -> None:
    """Python tells of each file that it opens, and of each module that it runs."""
    if event not in ("open", "exec") or (inputs := getattr(_on_this_thread, "inputs", None)) is None:
        return
    _on_this_thread.inputs = None  # since a digest opens the file too
    try:
        if event == "exec":
            inputs.note(getattr(arguments[0], "co_filename", ""), is_written=False)
        elif not isinstance(arguments[0], int) and _is_for_the_model():
            inputs.note(os.fsdecode(arguments[0]), is_written=bool(arguments[2] & _WRITING))
    finally:
        _on_this_thread.inputs = inputs


def _is_for_the_model() -> bool:
    frame = sys._getframe(2)  # noqa: SLF001 - documented
    while frame.f_back and not is_own(name := str(frame.f_globals.get("__name__"))) and name != "abm._own.replicate":
        if name.startswith(_HOUSEKEEPING):
            return False
        frame = frame.f_back
    return True
