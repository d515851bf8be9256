"""Showing how far a run has got, on standard error."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from abm._errors import counted

_SECONDS_BETWEEN_LINES = 10.0

Advance = Callable[[int], None]  # takes the replicates just finished; safe to call from any thread


@contextmanager
def showing_progress(total: int, left: int, shown: bool) -> Iterator[Advance]:
    if not shown:
        yield lambda replicates: None
        return
    stored = f"; {total - left:,} are already in the folder" if left < total else ""
    print(f"Running {counted(left, 'replicate')}{stored}.", file=sys.stderr)
    if not sys.stderr.isatty():
        # A log file cannot show a bar. In a notebook it would be a widget, which can hang nbconvert and papermill.
        yield _in_lines(total, total - left)
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    with Progress(*Progress.get_default_columns(), MofNCompleteColumn(), console=Console(stderr=True)) as bar:
        task = bar.add_task("Replicates", total=total, completed=total - left)
        yield lambda replicates: bar.advance(task, replicates)


def _in_lines(total: int, done: int) -> Advance:
    lock, last_line = threading.Lock(), time.monotonic()

    def advance(replicates: int) -> None:
        nonlocal done, last_line
        with lock:
            done += replicates
            if done == total or time.monotonic() - last_line >= _SECONDS_BETWEEN_LINES:
                print(f"{done:,} of {total:,} done.", file=sys.stderr)
                last_line = time.monotonic()

    return advance
