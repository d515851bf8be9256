"""Sharing a user's model among local processes. Its Python code holds the GIL, so threads would gain nothing."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, CancelledError, ThreadPoolExecutor, wait
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from pathlib import Path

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
_LOKY = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e15"}  # it would take a large population for a leak

# Nothing is ever sent. The other processes just see it close, however this one ends.
_LIFELINE, _HELD_HERE = Pipe(duplex=False)
_idle: list[loky.ProcessPoolExecutor] = []  # each has one process, so that its death costs only one chunk


class Processes:
    """This process works too, and a thread of it keeps each of the others supplied.

    loky starts them without importing the user's script again, so notebooks work, and scripts with no main guard.
    """

    def __init__(self, model: OwnModel, chunks: Iterator[list[Job]], folder: Path | None, keep: Keep) -> None:
        self._model, self._chunks, self._folder, self._keep = model, chunks, folder, keep
        self._taking, self._none_left, self._cancelled = threading.Lock(), threading.Event(), threading.Event()
        self._handed_back: list[list[Job]] = []
        self.warnings: list[str] = []

    def run(self, workers: int, as_needed: bool) -> None:
        """With `as_needed`, the others start only if the run turns out to be long, and it never waits for that."""
        with ThreadPoolExecutor(workers, "abm") as threads:
            try:
                own, first = self._take(), [None if as_needed else self._take() for _ in range(workers - 1)]
                helpers = {threads.submit(self._supply, jobs) for jobs in first if jobs or as_needed}
                while own or helpers:
                    if own:
                        self._run_here(own)
                    done, helpers = wait(helpers, 0 if own else 0.25)  # waking up lets Ctrl-C through on Windows
                    for helper in done:
                        helper.result()
                    own = self._take()
                for jobs in self._handed_back:
                    self._run_here(jobs)
            finally:
                self._cancelled.set()
                self._none_left.set()

    def _take(self) -> list[Job] | None:
        with self._taking:
            if (jobs := None if self._none_left.is_set() else next(self._chunks, None)) is None:
                self._none_left.set()
            return jobs

    def _run_here(self, jobs: list[Job]) -> None:
        for chunk in run_chunk(jobs, self._folder, None, self._model):
            self._keep(chunk)

    def _supply(self, jobs: list[Job] | None) -> None:
        if jobs is None and self._none_left.wait(_SHORT_RUN):
            return
        while (other := self._ready(until=self._cancelled if jobs else self._none_left)) is not None:
            try:
                while jobs := jobs or self._take():
                    for chunk in self._send(other, jobs, until=self._cancelled):
                        self._keep(chunk)
                    jobs = None
            except BrokenExecutor:
                self._keep(failed_chunk(jobs or [], self._folder, _DIED))
                jobs = None
            except CancelledError:
                return
            except BaseException:
                other.shutdown(kill_workers=True)
                raise
            else:
                _idle.append(other)
                return
        self._handed_back += [jobs] if jobs else []

    def _ready(self, until: threading.Event) -> loky.ProcessPoolExecutor | None:
        """A process that has loaded the model."""
        with self._taking:
            other = _idle.pop() if _idle else None
        is_new = other is None
        try:
            other = other or loky.ProcessPoolExecutor(
                1, timeout=_KEPT_IDLE, initializer=_serve, initargs=(_LIFELINE,), env=_LOKY
            )
            self._send(other, [], until)
        except CancelledError:
            return None
        except Exception as error:
            if not is_new:  # it may have died while it waited
                return self._ready(until)
            self.warnings = [f"Other processes could not take part, so this one did the work. {error}"]
            return None
        return other

    def _send(self, other: loky.ProcessPoolExecutor, jobs: list[Job], until: threading.Event) -> list[Chunk]:
        here = (_fingerprint.RELEASE, os.getcwd(), sys.path, dict(os.environ))
        future = other.submit(_run_there, here, self._model.packed, jobs, self._folder)
        while not wait([future], 0.05).done:
            if until.is_set():
                other.shutdown(kill_workers=True)
                raise CancelledError
        return future.result()


def end_other_processes() -> None:
    """For a program that ends without Python's own tidying up. loky would then warn of leaked semaphores."""
    while _idle:
        _idle.pop().shutdown(kill_workers=True)
    for thread in threading.enumerate():
        if thread.name == "QueueFeederThread":  # it outlasts its executor, and frees the semaphores as it ends
            thread.join(timeout=5)


def _serve(lifeline: Connection) -> None:
    """Ctrl-C is for the process that began the run, and this one must not outlive it."""

    def end_with_it() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_it, daemon=True).start()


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
    own = unpacked(model)
    return run_chunk(jobs, folder, None, own) if jobs else []
