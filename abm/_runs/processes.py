"""Sharing a user's model among local processes. Its Python code holds the GIL, so threads would gain nothing."""

import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

import loky

from abm import _fingerprint
from abm._errors import InputError
from abm._own.model import OwnModel, unpacked
from abm._runs.job import Job
from abm._runs.work import failed_chunk, run_chunk
from abm._runs.workers import Keep
from abm._store.chunks import Chunk

_SHORT_RUN = 1.0  # seconds; another process takes longer than this to start
_KEPT_IDLE = 120  # seconds for which a process waits for another run
_DIED = ChildProcessError("a worker process died while these replicates ran, perhaps for lack of memory")


class Processes:
    """This process works too, so a run never waits for the others to start.

    loky starts them without importing the user's script again, so notebooks work, and scripts with no main guard.
    """

    def __init__(self, model: OwnModel, chunks: Iterator[list[Job]], folder: Path | None, keep: Keep) -> None:
        self._model, self._chunks, self._folder, self._keep = model, chunks, folder, keep
        self._taking, self._no_more = threading.Lock(), threading.Event()
        self._handed_back: list[list[Job]] = []
        self._pool: Any = None
        self._trouble, self._cancelled = "", False

    def run(self, workers: int, as_needed: bool) -> None:
        """With `as_needed`, the others start only if the run turns out to be long, and take work once they are up."""
        self._others = workers - 1
        threads = ThreadPoolExecutor(workers, "abm")
        try:
            own = self._take()
            first = [None if as_needed else self._take() for _ in range(self._others)]
            helpers = [threads.submit(self._help, jobs) for jobs in first if jobs or as_needed]
            while own:
                self._run_here(own)
                for helper in (each for each in helpers if each.done()):
                    helper.result()
                own = self._take()
            self._no_more.set()
            for helper in helpers:
                while not helper.done():
                    wait([helper], 0.25)  # waking up lets Ctrl-C through on Windows
                helper.result()
            for jobs in self._handed_back:
                self._run_here(jobs)
        except BaseException:
            with self._taking:
                self._no_more.set()
                self._cancelled = True
                if self._pool is not None:
                    self._pool.shutdown(kill_workers=True)
            raise
        finally:
            threads.shutdown()
        if self._trouble:
            warnings.warn(
                f"Other processes could not take part, so this one did the work. {self._trouble}", stacklevel=3
            )

    def _take(self) -> list[Job] | None:
        with self._taking:
            return None if self._no_more.is_set() else next(self._chunks, None)

    def _run_here(self, jobs: list[Job]) -> None:
        for chunk in run_chunk(jobs, self._folder, None, self._model.kind):
            self._keep(chunk)

    def _help(self, jobs: list[Job] | None) -> None:
        """Keeps one other process at work."""
        if jobs is None and self._no_more.wait(_SHORT_RUN):
            return
        try:
            ready = self._send([])
            while not wait([ready], 0.05).done:
                if jobs is None and self._no_more.is_set():
                    return
            ready.result()
        except Exception as error:
            self._handed_back += [jobs] if jobs else []
            self._trouble = str(error)
            return
        while jobs := jobs or self._take():
            try:
                made = self._send(jobs).result()
            except BrokenExecutor:
                if self._cancelled:
                    return
                made = [failed_chunk(jobs, self._folder, _DIED)]
            for chunk in made:
                self._keep(chunk)
            jobs = None

    def _send(self, jobs: list[Job]) -> Any:
        with self._taking:
            if self._cancelled:
                raise BrokenExecutor
            self._pool = loky.get_reusable_executor(self._others, timeout=_KEPT_IDLE, initializer=_leave_ctrl_c_alone)
            here = (_fingerprint.RELEASE, os.getcwd(), sys.path, dict(os.environ))
            return self._pool.submit(_run_there, here, self._model.packed, jobs, self._folder)


def _leave_ctrl_c_alone() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _run_there(
    parent: tuple[str, str, list[str], dict[str, str]], model: bytes, jobs: list[Job], folder: Path | None
) -> list[Chunk]:
    """The process may be left from an earlier run, so it first catches up with the one that sent the work."""
    release, working_folder, sys.path[:], environment = parent
    if release != _fingerprint.RELEASE:
        raise InputError("The package has changed since it was imported here. Start Python again.")
    os.chdir(working_folder)
    if environment != dict(os.environ):
        os.environ.clear()
        os.environ.update(environment)
    kind = unpacked(model)
    return run_chunk(jobs, folder, None, kind) if jobs else []
