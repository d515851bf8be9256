"""Tables and messages. Results go to standard output, and all else to standard error."""

import errno
import io
import math
import sys
from collections.abc import Iterable, Sequence
from typing import Any, TextIO

from abm._cli.spelling import spelled


class _Pipe(io.FileIO):
    def write(self, content: Any) -> int:
        try:
            return super().write(content)
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows gives the second
                raise
            return len(content)


def outliving_its_reader(stream: TextIO) -> TextIO:
    """The stream to use in place of this one, so that a command still saves its files after `| head`."""
    if not isinstance(stream, io.TextIOWrapper) or stream.isatty() or stream.seekable():
        return stream
    pipe = io.BufferedWriter(_Pipe(stream.fileno(), "w", closefd=False))
    return io.TextIOWrapper(pipe, stream.encoding, line_buffering=True)


def tell(message: str) -> None:
    print(message, file=sys.stderr)


def excuse_the_first_run() -> bool:
    """Returns whether it is the first."""
    from abm._compile import nothing_compiled_yet

    if is_first := nothing_compiled_yet():
        tell("The first run compiles the simulator, which takes ten to twenty seconds.")
    return is_first


def show(text: str = "", style: str | None = None) -> None:
    _console().print(text, style=style)


def show_table(
    headers: Sequence[str], rows: Iterable[Sequence[Any]], title: str = "", digits: int = 7, labels: int | None = None
) -> None:
    """`labels` is how many of the first columns are names, in a table whose figures are already text."""
    from rich import box
    from rich.table import Table

    console, listed = _console(), [list(row) for row in rows]
    # Spelled out before the columns are measured, so that they stay in line.
    headers = [spelled(header, console.encoding) for header in headers]
    cells = [[spelled(figure(value, digits), console.encoding) for value in row] for row in listed]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 1, 0, 0), pad_edge=False)
    for at, header in enumerate(headers):
        numbers = any(isinstance(row[at], int | float) for row in listed) if labels is None else at >= labels
        words = " ".join([header, *(row[at] for row in cells)]).split()
        table.add_column(header, justify="right" if numbers else "left", min_width=max(map(len, words), default=0))
    for row in cells:
        table.add_row(*row)
    # Text may fold between words, but no number or word is ever split. A file has no edge to fold at.
    narrowest = sum((column.min_width or 0) + 2 for column in table.columns) - 2
    console.width = max(console.width, narrowest) if console.is_terminal else 1000
    if title:
        console.print(title, style="bold")
    console.print(table, crop=False)
    console.print()


def figure(value: Any, digits: int = 7) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.0f}" if 10**digits <= abs(value) < 1e13 else f"{value:.{digits}g}"
    return str(value)


def _console() -> Any:
    from rich.console import Console

    # Users' titles and names may hold brackets and colons, which must stay as typed.
    return Console(markup=False, emoji=False, highlight=False)
