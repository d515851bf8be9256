"""Showing how far some work has got, on standard error."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from abm._errors import counted

_SECONDS_BETWEEN_LINES = 10.0

Advance = Callable[[int], None]  # takes what was just finished; safe to call from any thread


@contextmanager
def showing_progress(total: int, left: int, shown: bool) -> Iterator[Advance]:
    """Of a run's replicates."""
    stored = f"; {total - left:,} are already in the folder" if left < total else ""
    with _showing(
        f"Running {counted(left, 'replicate')}{stored}.", "Replicates", total, total - left, shown
    ) as advance:
        yield advance


@contextmanager
def showing_share_done(opening: str, total: int, shown: bool) -> Iterator[Advance]:
    """Of work whose units would mean nothing to the user."""
    with _showing(opening, "", total, 0, shown) as advance:
        yield advance


@contextmanager
def _showing(opening: str, units: str, total: int, done: int, shown: bool) -> Iterator[Advance]:
    if not shown:
        yield lambda finished: None
        return
    print(opening, file=sys.stderr)
    if not sys.stderr.isatty():
        # A log file cannot show a bar. In a notebook it would be a widget, which can hang nbconvert and papermill.
        yield _in_lines(total, done, bool(units))
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = [*Progress.get_default_columns(), *[MofNCompleteColumn()] * bool(units)]
    with Progress(*columns, console=Console(stderr=True)) as bar:
        task = bar.add_task(units, total=total, completed=done)
        yield lambda finished: bar.advance(task, finished)


def _in_lines(total: int, done: int, has_units: bool) -> Advance:
    lock, last_line = threading.Lock(), time.monotonic()

    def advance(finished: int) -> None:
        nonlocal done, last_line
        with lock:
            done += finished
            if done == total or time.monotonic() - last_line >= _SECONDS_BETWEEN_LINES:
                print(f"{done:,} of {total:,} done." if has_units else f"{100 * done // total}% done.", file=sys.stderr)
                last_line = time.monotonic()

    return advance
