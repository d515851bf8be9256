"""Telling the user's code from that of libraries, and showing its lines."""

import linecache
import sys
import sysconfig
import traceback
from functools import cache
from pathlib import Path

_NEVER_OWN = ("abm", "mesa")  # even where they are installed to be edited
_NOT_OWN = (sysconfig.get_path("stdlib"), sysconfig.get_path("platstdlib"), str(Path(__file__).parents[1]))
_MOST_LINES = 4


def is_own(module_name: str | None) -> bool:
    """Whether this module is neither part of Python nor installed."""
    if (name := str(module_name)).partition(".")[0] in _NEVER_OWN:
        return False
    module = sys.modules.get(name)
    if name == "__main__" or module is None:
        return True
    members = getattr(module, "__dict__", {})
    if isinstance(file := members.get("__file__"), str):
        return file.endswith(".py") and is_own_file(file)
    if members.get("__spec__") is None:
        return "." not in name
    return any(is_own_file(each) for each in members.get("__path__", ()))  # a folder with no __init__.py


@cache
def is_own_file(file: str) -> bool:
    path = Path(file)
    return {"site-packages", "dist-packages"}.isdisjoint(path.parts) and not any(map(path.is_relative_to, _NOT_OWN))


def remember_lines(file: str, lines: list[str]) -> None:
    """For error messages, where the file is not to be had, or may be edited meanwhile."""
    linecache.cache[file] = (0, None, lines, file)


def with_users_lines(error: BaseException) -> str:
    """The error, and below it the last lines of the user's that led to it."""
    steps = list(traceback.walk_tb(error.__traceback__))
    modules = [str(frame.f_globals.get("__name__")) for frame, _ in steps]
    # A model that has been installed has no lines of the user's own.
    chosen = [is_own(name) for name in modules]
    chosen = chosen if any(chosen) else [name.partition(".")[0] not in _NEVER_OWN for name in modules]
    lines = [f"{type(error).__name__}: {error}"]
    for frame, number in [step for step, kept in zip(steps, chosen, strict=True) if kept][-_MOST_LINES:]:
        file = frame.f_code.co_filename
        text = linecache.getline(file, number).strip()
        lines.append(f"  {Path(file).name}, line {number}, in {frame.f_code.co_name}{': ' * bool(text)}{text}")
    return "\n".join(lines)
