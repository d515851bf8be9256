"""Tables and messages. Results go to standard output, and all else to standard error."""

import math
import sys
from collections.abc import Iterable, Sequence
from typing import Any


def tell(message: str) -> None:
    print(message, file=sys.stderr)


def excuse_the_first_run() -> None:
    from abm._compile import nothing_compiled_yet

    if nothing_compiled_yet():
        tell("The first run compiles the simulator, which takes up to half a minute.")


def show(text: str = "") -> None:
    _console().print(text)


def show_table(headers: Sequence[str], rows: Iterable[Sequence[Any]], title: str = "", digits: int = 7) -> None:
    from rich import box
    from rich.table import Table

    listed = [list(row) for row in rows]
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for at, header in enumerate(headers):
        numbers = any(isinstance(row[at], int | float) for row in listed)
        table.add_column(header, justify="right" if numbers else "left", overflow="fold", no_wrap=numbers)
    for row in listed:
        table.add_row(*(figure(value, digits) for value in row))
    console = _console()
    if not console.is_terminal:  # a file has no edge to fold at
        console.width = 1000
    if title:
        console.print(title, style="bold")
    console.print(table)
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
