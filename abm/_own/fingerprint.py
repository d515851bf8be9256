"""A mark of a user's class that changes with its code, and with the functions and values that this code uses.

It is the same in any folder, in any process and under any version of Python, whatever the comments and the layout.
"""

import dataclasses
import hashlib
import inspect
import io
import os
import random
import re
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from enum import Enum
from functools import cached_property
from importlib.util import find_spec, resolve_name
from types import BuiltinMethodType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from abm._own.generators import GENERATORS, state_of
from abm._own.source import is_own, is_own_file
from abm._own.syntax import syntax_of, without_source
from abm._scenario.scenario import Scenario

_PLAIN = frozenset((type(None), bool, int, float, complex, str, bytes))
_OF_THE_PROCESS = (np.random.random.__self__, random.seed.__self__, os.environ)  # type: ignore[attr-defined]
_CONTAINERS = ("builtins", "collections", "types", "functools", "array", "numpy", "pandas", "argparse")


class Named(NamedTuple):
    name: str
    value: Any


class Fingerprint:
    """Follows the class to all of the user's own that it can reach. `home` is the folder of its file."""

    def __init__(self, model: type, home: str = "") -> None:
        self.files: set[str] = set()  # that hold the code
        self.words: set[str] = set()  # that the code reads, and the texts among its values
        self.imported: dict[str, ModuleType] = {}  # the user's modules that are imported inside a function
        self.met: dict[int, Any] = {}  # kept, so that nothing else takes their ids
        self.iterators: list[str] = []  # by name
        self.uses_random = False  # Python's own module
        self._package, self._home = model.__module__.partition(".")[0], home
        self._noted: set[str] = set()
        self._if_named: list[Named] = []  # members of modules and classes, which count once some code names them
        self._whole, self._by_name = hashlib.sha256(), defaultdict[str, Any](hashlib.sha256)
        found: list[Any] = [model]
        while found:
            self._follow(found)
            found = [each for each in self._if_named if self._is_used(each)]
            self._if_named = [each for each in self._if_named if not self._is_used(each)]
        self.uses_random |= id(random) in self.met or id(_OF_THE_PROCESS[1]) in self.met
        self.mark = self._whole.hexdigest()[:16]
        # Without the insides of libraries' objects, which fill caches of their own as they are used.
        self.values = {name: each.digest() for name, each in self._by_name.items()}

    def _follow(self, things: list[Any]) -> None:
        waiting = [(thing, "", False) for thing in reversed(things)]
        while waiting:
            thing, name, is_inside = waiting.pop()
            if type(thing) is Named:
                name, is_inside = thing.name, False
                self._whole.update(name.encode())
                thing = thing.value
            while (wrapped := self._wrapped_by(thing)) is not None:
                self.met[id(thing)], thing = thing, wrapped
            word, parts = self._open(thing, name)
            said = f"{word} {len(parts)}\0".encode(errors="backslashreplace")
            self._whole.update(said)
            if not isinstance(thing, ModuleType) and (not is_inside or isinstance(thing, GENERATORS)):
                self._by_name[name].update(said)
            package = type(thing).__module__
            is_inside = not self._counts(package) and (is_inside or package.partition(".")[0] not in _CONTAINERS)
            waiting += [(part, name, is_inside) for part in reversed(parts)]

    def _open(self, thing: Any, name: str) -> tuple[str, list[Any]]:
        """A word for the thing, and its parts."""
        if isinstance(thing, np.generic | os.PathLike):
            thing = thing.item() if isinstance(thing, np.generic) else os.fspath(thing)
        if type(thing) is str:
            self.words.add(thing)
            return repr(thing.replace(self._home, "") if self._home else thing), []
        if type(thing) in _PLAIN:
            return repr(thing), []
        if type(thing) not in (tuple, frozenset):  # Python shares equal ones or not, as it sees fit
            if id(thing) in self.met:
                return f"again {thing.__name__ if isinstance(thing, type | FunctionType) else ''}", []
            self.met[id(thing)] = thing
        if isinstance(thing, ModuleType):
            members = vars(thing).items() if self._counts(thing.__name__) else ()
            self._if_named += [Named(*each) for each in sorted(members) if not each[0].startswith("__")]
            return thing.__name__, []
        if isinstance(thing, type):
            return thing.__name__, self._parts_of_class(thing) if self._counts(thing.__module__) else []
        if isinstance(thing, FunctionType):
            return self._open_function(thing) if self._is_users(thing) else (thing.__name__, [])
        if any(thing is each for each in _OF_THE_PROCESS):
            return type(thing).__name__, []
        if (
            isinstance(thing, Iterator)
            and not isinstance(thing, io.IOBase)
            and not self._counts(type(thing).__module__)
        ):
            self.iterators.append(name)
            return "iterator", []
        word, parts = _open_value(thing)
        return word, [type(thing), *parts] if self._counts(type(thing).__module__) else parts

    def _parts_of_class(self, kind: type) -> list[Any]:
        """Python and its libraries keep notes of their own in a class, which differ from one version to the next."""
        parts: list[Any] = [*kind.__bases__, *_field_defaults(kind)]
        choices = dict(kind.__members__) if issubclass(kind, Enum) else {}
        for name, member in sorted({**vars(kind), **choices}.items()):
            part = Named(name.removeprefix(f"_{kind.__name__}") if "__" in name else name, member)
            if name.startswith("__") and name.endswith("__"):
                function = inspect.unwrap(member) if type(member) in (FunctionType, staticmethod, classmethod) else None
                parts += [part] if isinstance(function, FunctionType) and self._is_users(function) else []
            elif name.startswith("_") or isinstance(member, list | dict | set):
                self._if_named += [part] if name != "observables" else []  # which Mesa 3.5 adds
            else:
                parts.append(part)
        return parts

    def _open_function(self, function: FunctionType) -> tuple[str, list[Any]]:
        code, space = function.__code__, function.__globals__
        syntax = syntax_of(code) or without_source(code)
        self.files.add(code.co_filename)
        self.words |= syntax.words
        self._noted |= syntax.noted
        outside = {name: space[name] for name in syntax.globals & space.keys() if not name.startswith("__")}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # it has not been given a value yet
                outside[name] = cell.cell_contents
        used = [Named(*each) for each in sorted(outside.items())]
        used = [each for each in used if each.name in syntax.words or self._acts(each, syntax.noted)]
        if {"globals", "eval"} & syntax.words:
            self._if_named += [Named(*each) for each in sorted(space.items()) if isinstance(each[1], FunctionType)]
        defaults = Named(f"a default of {function.__name__}", (function.__defaults__, function.__kwdefaults__))
        modules = [module for each in syntax.imports for module in self._import(*each, space.get("__package__"))]
        return syntax.tree, [defaults, *used, *modules]

    def _import(self, name: str, members: list[str], package: str | None) -> list[ModuleType]:
        """The user's own modules are imported now, so that every replicate and every worker has the same."""
        with suppress(Exception):  # a replicate that gets this far will show the error
            top = (name := resolve_name(name, package)).partition(".")[0]
            if top == "random":
                self.uses_random = True
            if self._counts(top) if top in sys.modules else _is_own_to_import(top):
                __import__(name, fromlist=members)
                within = [name[: dot.start()] for dot in re.finditer(r"\.|$", name)]
                names = [each for each in (*within, *(f"{name}.{member}" for member in members)) if each in sys.modules]
                self.imported |= {each: sys.modules[each] for each in names if is_own(each) and each != "__main__"}
                return [sys.modules[each] for each in names]
        return []

    def _is_used(self, member: Named) -> bool:
        may_be_any = not member.name.startswith("_") and {"getattr", "vars", "globals", "eval"} & self.words
        return bool(may_be_any) or member.name in self.words or self._acts(member, self._noted)

    def _acts(self, member: Named, noted: set[str]) -> bool:
        """A list that is only added to cannot change a replicate, but the `add` of the user's own object can."""
        is_code = isinstance(member.value, ModuleType | type) or self._counts(type(member.value).__module__)
        return member.name in noted and is_code

    def _wrapped_by(self, thing: Any) -> Any:
        """What a library's decorator was given, such as that of numba or of `functools.cache`."""
        if isinstance(thing, staticmethod | classmethod):
            return thing.__func__
        if isinstance(thing, FunctionType):
            return None if self._counts(thing.__globals__.get("__name__")) else vars(thing).get("__wrapped__")
        if not callable(thing) or isinstance(thing, type) or self._counts(type(thing).__module__):
            return None
        return inspect.getattr_static(thing, "__wrapped__", None)

    def _is_users(self, function: FunctionType) -> bool:
        """The methods that a dataclass or a named tuple writes for itself differ from one Python to the next."""
        code = function.__code__
        is_generated = code.co_qualname.startswith("__create_fn__") or "_tuple_new" in code.co_names
        return self._counts(function.__globals__.get("__name__")) and not is_generated

    def _counts(self, module: str | None) -> bool:
        """A model that has been installed counts with the rest of its package."""
        return is_own(module) or str(module).partition(".")[0] == self._package != "abm"


def _is_own_to_import(name: str) -> bool:
    spec = find_spec(name)
    places = [spec.origin] if spec and spec.has_location else (spec and spec.submodule_search_locations) or []
    return any(is_own_file(str(place)) for place in places)


def _field_defaults(kind: type) -> list[Any]:
    """Those that are not members of the class."""
    fields = vars(kind).get("__dataclass_fields__") or vars(kind).get("__pydantic_fields__") or {}
    given = [(name, each) for name, field in fields.items() for each in (field.default, field.default_factory)]
    given += vars(kind).get("_field_defaults", {}).items()
    return [*fields, *(Named(*each) for each in given if each[1] is not dataclasses.MISSING)]


def _open_value(thing: Any) -> tuple[str, list[Any]]:
    kind = type(thing).__name__
    if isinstance(thing, np.ndarray) and thing.dtype != object:
        return f"{thing.dtype} {thing.shape} {hashlib.sha256(thing.tobytes()).hexdigest()}", []
    if isinstance(thing, GENERATORS):
        return f"{kind} {state_of(thing)!r}", []
    if (parts := _parts_of(thing)) is None:  # such as a lock, or a file that is open
        return kind, [name for each in ("name", "filename", "pattern") if type(name := getattr(thing, each, 0)) is str]
    parts = list(parts)
    # Long tables of numbers would be slow to take one by one.
    return (f"{kind} {parts!r}", []) if len(parts) > 1000 and _PLAIN.issuperset(map(type, parts)) else (kind, parts)


def _parts_of(thing: Any) -> Iterable[Any] | None:
    if type(thing) in (list, tuple):
        return thing
    if type(thing) is dict or (isinstance(thing, Mapping) and not hasattr(thing, "__dict__")):
        return [each for item in thing.items() for each in item]
    if isinstance(thing, set | frozenset):
        return sorted(thing, key=lambda each: re.sub(r"0x\w+", "", repr(each)))
    if isinstance(thing, np.ndarray):
        return [thing.shape, list(thing.flat)]
    if isinstance(thing, pd.DataFrame | pd.Series):
        table = pd.DataFrame(thing)
        columns = [table.columns, table.index, *(column for _, column in table.items())]
        return [each.to_numpy() if each.dtype.kind in "biuf" else list(map(str, each.tolist())) for each in columns]
    if isinstance(thing, Enum):
        return thing.name, thing.value
    if isinstance(thing, Scenario):
        return [thing.to_dict()]
    if isinstance(thing, property):
        return thing.fget, thing.fset
    if isinstance(thing, cached_property):
        return [thing.func]
    if isinstance(thing, MethodType | BuiltinMethodType):
        owner = None if isinstance(thing.__self__, ModuleType) else thing.__self__
        return getattr(thing, "__func__", thing.__name__), owner
    if type(thing).__module__.startswith("scipy.stats") and hasattr(thing, "kwds"):  # a distribution
        return thing.dist.name, thing.args, thing.kwds, thing.random_state
    return _pickled_parts(thing)


def _pickled_parts(thing: Any) -> list[Any] | None:
    try:
        recipe = thing.__reduce_ex__(4)
    except Exception:
        return None
    if isinstance(recipe, str):
        return [recipe]
    arguments, state, items, pairs = [*recipe, None, None, None][1:5]
    if isinstance(state, dict):
        state = {key: value for key, value in state.items() if not _is_cached(thing, key)} or None
    return [arguments, state, list(items or ()), list(pairs or ())]


def _is_cached(thing: Any, name: Any) -> bool:
    return isinstance(getattr(type(thing), str(name), None), cached_property)
