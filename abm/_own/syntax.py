"""What a function's source says, in a form that depends on neither its layout nor the version of Python."""

import __future__

import ast
import linecache
import symtable
import warnings
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from types import CodeType
from typing import Any

from abm._engines.individuals.overrides import within

_NOTING = ("append", "extend", "add", "update", "write")


@dataclass
class Syntax:
    tree: str = ""
    globals: set[str] = field(default_factory=set)
    words: set[str] = field(default_factory=set)  # the names and attributes that it reads, and its texts
    noted: set[str] = field(default_factory=set)  # those that it writes into, as in `log.append(x)`
    imports: list[tuple[str, list[str]]] = field(default_factory=list)  # each module, and the names taken from it


def syntax_of(code: CodeType) -> Syntax | None:
    """None unless the text really gives this code: the file may have been edited, or there may be none."""
    linecache.checkcache(code.co_filename)
    text = "".join(linecache.getlines(code.co_filename))
    compiled, by_line = _read(text, code.co_flags & __future__.annotations.compiler_flag)
    return by_line.get(code.co_firstlineno) if code in compiled else None


def without_source(code: CodeType) -> Syntax:
    """For code that was typed at a plain prompt. This holds for one version of Python only."""
    constants = [value for each in within(code) for value in each.co_consts if not isinstance(value, CodeType)]
    names = [name for each in within(code) for name in (*each.co_names, *each.co_freevars)]
    values = [sorted(map(repr, value)) if isinstance(value, frozenset) else value for value in constants]
    tree = repr(([each.co_code for each in within(code)], values, names))
    return Syntax(tree, set(names), {*names, *(value for value in constants if isinstance(value, str))})


def as_text(node: Any) -> str:
    """`ast.dump` lists the empty fields that each Python adds, and docstrings."""
    if isinstance(node, list):
        return " ".join(as_text(each) for each in node if not _says_nothing(each))
    if isinstance(node, ast.Constant):
        return repr(node.value)
    if not isinstance(node, ast.AST):
        return repr(node)
    fields = (f"{name}=[{as_text(value)}]" for name, value in ast.iter_fields(node) if value not in (None, []))
    return f"{type(node).__name__}({' '.join(fields)})"


def _says_nothing(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def parsed(text: str | bytes) -> ast.Module:
    with warnings.catch_warnings(action="ignore"):
        tree = ast.parse(text)
    for node in ast.walk(tree):
        if isinstance(node, ast.JoinedStr):  # some versions of Python put empty texts into an f-string
            node.values = [each for each in node.values if getattr(each, "value", None) != ""]
    return tree


@lru_cache(maxsize=64)
def _read(text: str, flags: int) -> tuple[set[CodeType], dict[int, Syntax]]:
    """Every code object of a file, and the syntax of the functions that begin on each line."""
    try:
        with warnings.catch_warnings(action="ignore"):
            tree, scopes = parsed(text), symtable.symtable(text, "", "exec")
            whole = ast.parse(text)
            # A notebook compiles each statement by itself, which can give other code.
            units = [whole, *(ast.Module([statement], []) for statement in whole.body)]
            compiled = {code for unit in units for code in within(compile(unit, "", "exec", flags, dont_inherit=True))}
    except (SyntaxError, ValueError):
        return set(), {}
    globals_by_line = defaultdict[int, set[str]](set)
    for scope in _scopes_in(scopes):
        symbols = (symbol for each in _scopes_in(scope) for symbol in each.get_symbols())
        globals_by_line[scope.get_lineno()] |= {symbol.get_name() for symbol in symbols if symbol.is_global()}
    by_line = defaultdict[int, Syntax](Syntax)
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.Lambda):
            syntax = by_line[min(each.lineno for each in (node, *getattr(node, "decorator_list", ())))]
            syntax.tree += as_text(node)
            syntax.globals |= globals_by_line[node.lineno]
            _gather(node, syntax)
    return compiled, dict(by_line)


def _scopes_in(scope: symtable.SymbolTable) -> Iterator[symtable.SymbolTable]:
    yield scope
    for inner in scope.get_children():
        yield from _scopes_in(inner)


def _gather(function: ast.AST, syntax: Syntax) -> None:
    written_into = {_written_into(node) for node in ast.walk(function)}
    for node in ast.walk(function):
        names = syntax.noted if node in written_into else syntax.words
        match node:
            case ast.Name(id=name, ctx=ast.Load()) | ast.Attribute(attr=name) | ast.Constant(value=str(name)):
                names.add(name)
            case ast.Import():
                syntax.imports += [(each.name, []) for each in node.names]
            case ast.ImportFrom():
                syntax.imports.append(("." * node.level + (node.module or ""), [each.name for each in node.names]))
                names.update(each.name for each in node.names)


def _written_into(node: ast.AST) -> ast.AST | None:
    match node:
        case ast.Expr(ast.Call(ast.Attribute(ast.Subscript(target), "append"))) | ast.Subscript(target, _, ast.Store()):
            return target
        case ast.Expr(ast.Call(ast.Attribute(target, method))) if method in _NOTING:
            return target
    return None
