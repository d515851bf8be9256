"""Telling the user's code from that of libraries, and reading it."""

import ast
import linecache
import sys
import sysconfig
import traceback
import warnings
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from types import CodeType

_NEVER_OWN = ("abm", "mesa")  # even where they are installed to be edited
_PYTHON = tuple({sysconfig.get_path("stdlib"), sysconfig.get_path("platstdlib")})
_MOST_LINES = 4


def is_own(module_name: str | None) -> bool:
    """Whether this module is neither part of Python nor installed."""
    if (name := str(module_name)).partition(".")[0] in _NEVER_OWN:
        return False
    module = sys.modules.get(name)
    if name == "__main__" or module is None:
        return True
    file = vars(module).get("__file__")
    if not isinstance(file, str) or not file.endswith(".py"):
        return file is None and vars(module).get("__spec__") is None and "." not in name
    return not file.startswith(_PYTHON) and {"site-packages", "dist-packages"}.isdisjoint(Path(file).parts)


def remember_lines(file: str, lines: list[str]) -> None:
    """For error messages, where the file is not to be had, or may be edited meanwhile."""
    linecache.cache[file] = (0, None, lines, file)


def source_of(code: CodeType) -> str | None:
    """Without comments or layout. None unless that text really gives this code: the file may have been edited."""
    linecache.checkcache(code.co_filename)
    compiled, by_line = _read("".join(linecache.getlines(code.co_filename)))
    return by_line.get(code.co_firstlineno) if code in compiled else None


@lru_cache(maxsize=16)
def _read(text: str) -> tuple[set[CodeType], dict[int, str]]:
    """Every code object of a file, and the source of the functions that begin on each line."""
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(text)
            compiled = set(within(compile(tree, "", "exec", dont_inherit=True)))
    except (SyntaxError, ValueError):
        return set(), {}
    by_line: dict[int, str] = {}
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.Lambda):
            line = min(each.lineno for each in (node, *getattr(node, "decorator_list", ())))
            by_line[line] = by_line.get(line, "") + ast.unparse(node)
    return compiled, by_line


def within(code: CodeType) -> Iterator[CodeType]:
    """This code, and that of the functions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from within(constant)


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
