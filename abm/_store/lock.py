"""Keeping a second run out of a folder that is being written."""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from abm._errors import ResultsError
from abm._writable import NO_ROOM


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The system's lock ends with its process. A lock that is a mere file would outlive a job that ran out of time."""
    path = folder / ".lock"
    with ExitStack() as held:
        try:
            held.enter_context(FileLock(path, timeout=0, fallback_to_soft=False))
        except Timeout:
            raise ResultsError(
                f"Another run is writing to {folder}, and holds the lock on {path}. Wait for it to end, or give "
                "another folder."
            ) from None
        except (PermissionError, IsADirectoryError) as error:
            raise ResultsError(
                f"Cannot lock {path}: {error.strerror}. If no other run is writing to that folder, delete it and "
                "run again."
            ) from None
        except OSError as error:
            if error.errno in NO_ROOM:
                raise
            # A second run could spoil some chunks, but their receipts would show it.
            warnings.warn(
                f"This filesystem cannot lock files ({error.strerror}), so nothing keeps a second run out of the "
                "results folder. Do not start one there.",
                stacklevel=2,
            )
        yield
