"""Sharing chunks among local threads, or among the workers of a Dask cluster."""

import pickle
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from abm import _fingerprint
from abm._errors import InputError
from abm._runs.job import Job
from abm._runs.work import failed_chunk, run_chunk
from abm._store import writer
from abm._store.chunks import Chunk

_SECONDS_TO_CONNECT = 10

Keep = Callable[[Chunk], None]  # must be safe to call from any thread

_most_cores: ContextVar[int | None] = ContextVar("most_cores", default=None)


def available_cores() -> int:
    from loky import cpu_count  # it knows of a container's quota, and of the cores that a batch queue gave

    cores: int = cpu_count()
    return min(cores, _most_cores.get() or cores)


@contextmanager
def using_cores(most: int | None) -> Iterator[None]:
    """A limit for all the work inside, such as simulations that an analysis makes."""
    before = _most_cores.set(most)
    try:
        yield
    finally:
        _most_cores.reset(before)


def run_locally(chunks: Iterator[list[Job]], workers: int, folder: Path | None, keep: Keep) -> None:
    """Kernels release the GIL, so threads use every core, in notebooks and in scripts with no main guard."""
    cancelled = np.zeros(1, bool)

    def work(jobs: list[Job]) -> None:
        for chunk in run_chunk(jobs, folder, cancelled):
            keep(chunk)

    pool = ThreadPoolExecutor(workers, "abm")
    running: set[Future[None]] = set()
    try:
        while running := running | {pool.submit(work, jobs) for jobs in islice(chunks, 2 * workers - len(running))}:
            finished, running = wait(running, 0.25, FIRST_COMPLETED)  # waking up lets Ctrl-C through on Windows
            for future in finished:
                future.result()
    finally:
        cancelled[0] = True
        pool.shutdown(wait=False, cancel_futures=True)
        wait([future for future in running if not future.cancelled()], 1.0)  # longer only if it is compiling


@contextmanager
def connected(client: Any) -> Iterator[Any]:
    """The user's Dask client, or one of our own for a scheduler's address."""
    with _client_at(client) if isinstance(client, str) else nullcontext(client) as cluster:
        if cluster is not None and not hasattr(cluster, "nthreads"):
            raise InputError(f"client = {client!r}: give a Dask client, or the address of a Dask scheduler.")
        if cluster is not None and not cluster.nthreads():
            warnings.warn("The Dask cluster has no workers yet. The run waits for them.", stacklevel=3)
        yield cluster


def _client_at(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A cluster needs Dask. In the project\'s folder, run: pip install ".[cluster]"') from None
    try:
        return Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r} ({error}). Check that it runs, and give its address as "
            "tcp://HOST:PORT."
        ) from None


def run_on_cluster(
    chunks: Iterator[list[Job]], client: Any, folder: Path | None, keep: Keep, model: bytes | None
) -> None:
    """Workers send their tables back, and this process writes them. Dask reruns the work of a lost worker."""
    from distributed import KilledWorker, as_completed

    running: dict[Any, list[Job]] = {}
    finished = as_completed(loop=client.loop)
    recorded: list[dict[str, str]] = []

    def top_up() -> None:
        for jobs in islice(chunks, max(3 * cluster_threads(client) - len(running), 0)):
            # Wrapped, or Dask would look for tasks inside every tuple.
            future = client.submit(_Task(jobs, folder, model), pure=False)
            running[future] = jobs
            finished.add(future)

    try:
        top_up()
        for future in finished:
            try:
                made = future.result()
            except KilledWorker as error:
                made = [failed_chunk(running[future], folder, error)]
            for chunk in made:
                if folder and chunk.made_with and chunk.made_with not in recorded:
                    writer.record_versions(folder, "workers", chunk.made_with)
                    recorded.append(chunk.made_with)
                keep(chunk)
            del running[future]
            future.release()
            top_up()
    except CancelledError:
        raise ConnectionError("The Dask cluster has gone, or has cancelled the run. Start it, and run again.") from None
    finally:
        if running and client.status == "running":
            client.cancel(list(running))


def cluster_threads(client: Any) -> int:
    """At least a few, since a batch queue's workers may not have started yet."""
    return max(sum(client.nthreads().values()), 4)


class _Task:
    """Only text and bytes, so that a worker on any system, with any versions, can open it and compare its own."""

    __name__ = "abm-chunk"

    def __init__(self, jobs: list[Job], folder: Path | None, model: bytes | None = None) -> None:
        self.model = model  # the user's class, packed
        self.jobs, self.folder, self.release = pickle.dumps(jobs), folder and str(folder), _fingerprint.RELEASE

    def __call__(self) -> list[Chunk]:
        if self.release != _fingerprint.RELEASE:
            raise InputError(
                f"A Dask worker has another version of this package, NumPy or numba. It has {_fingerprint.RELEASE}, "
                f"and this run has {self.release}. Install the same everywhere, and restart the workers."
            )
        model = None
        if self.model is not None:
            from abm._own.model import unpacked

            model = unpacked(self.model)
        chunks = run_chunk(pickle.loads(self.jobs), Path(self.folder) if self.folder else None, None, model)
        for chunk in chunks:
            chunk.made_with = writer.versions()
        return chunks
