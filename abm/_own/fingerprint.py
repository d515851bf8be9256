"""A mark of a user's class that changes with its code, and with the functions and values that this code uses.

It is the same in any folder and any process, whatever the comments and the layout.
"""

import dis
import hashlib
import inspect
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property, partial
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
import pandas as pd

from abm._own.source import is_own, source_of, within
from abm._scenario.scenario import Scenario

_PLAIN = (type(None), bool, int, float, complex, str, bytes)


class Fingerprint:
    def __init__(self, model: type) -> None:
        self.files: set[str] = set()  # that hold the code
        self._model, self._seen = model, dict[int, Any]()
        self._names: set[str] = set()  # that the function in hand uses
        self.mark = _digest(self._words(model))

    def _words(self, thing: Any) -> Iterator[str]:
        if isinstance(thing, np.generic):
            thing = thing.item()
        if type(thing) in _PLAIN:
            yield repr(thing)
        elif isinstance(thing, tuple):  # Python shares equal tuples or not, as it sees fit
            yield from self._of_each("tuple", thing)
        elif isinstance(thing, ModuleType):
            yield from self._of_module(thing)
        elif id(thing) in self._seen:
            yield f"again {thing.__name__ if isinstance(thing, type | FunctionType) else ''}"
        else:
            self._seen[id(thing)] = thing  # kept, so that nothing else takes its id
            yield from self._of_object(thing)

    def _of_each(self, kind: str, things: Iterable[Any]) -> Iterator[str]:
        yield f"{kind}("
        for each in things:
            yield from self._words(each)
        yield ")"

    def _of_object(self, thing: Any) -> Iterator[str]:
        if isinstance(thing, type):
            yield from self._of_class(thing)
        elif isinstance(thing, FunctionType):
            yield from self._of_function(thing)
        elif isinstance(thing, CodeType):
            steps = (thing.co_code, thing.co_consts, thing.co_names, thing.co_varnames, thing.co_exceptiontable)
            yield from self._of_each("code", steps)
        elif isinstance(thing, set | frozenset):
            yield from sorted(Fingerprint(each).mark for each in thing)
        elif isinstance(thing, np.ndarray) and thing.dtype != object:
            yield f"{thing.dtype} {thing.shape} {hashlib.sha256(thing.tobytes()).hexdigest()}"
        elif isinstance(thing, pd.DataFrame | pd.Series):
            yield thing.to_csv(lineterminator="\n")
        elif (parts := _parts_of(thing)) is not None:
            yield from self._of_each(type(thing).__name__, parts)
        else:  # a library's object, whose insides may differ from one process to the next
            yield type(thing).__name__ if "0x" in (shown := repr(thing)) else shown

    def _of_class(self, kind: type) -> Iterator[str]:
        yield kind.__name__
        if self._counts(kind.__module__) or kind is self._model:
            # Python and its libraries keep notes of their own in a class.
            members = [
                (name, member)
                for name, member in sorted(vars(kind).items())
                if isinstance(member, FunctionType)
                or not name.startswith(("__", "_abc_", "_is_protocol", "observables"))
                if not name.startswith("__annotate")
            ]
            yield from self._of_each("class", [*kind.__bases__, *members])

    def _of_function(self, function: FunctionType) -> Iterator[str]:
        code, module = function.__code__, function.__globals__.get("__name__")
        if hasattr(function, "__wrapped__") and not self._counts(module):
            yield from self._words(function.__wrapped__)
            return
        if not self._counts(module):
            yield function.__qualname__
            return
        self.files.add(code.co_filename)
        yield from [source] if (source := source_of(code)) else self._words(code)
        outer, self._names = self._names, {name for each in within(code) for name in each.co_names}
        used = sorted(_globals_used(code) & function.__globals__.keys())
        values = [(name, function.__globals__[name]) for name in used if not name.startswith("__")]
        defaults = [function.__defaults__, *sorted((function.__kwdefaults__ or {}).items())]
        yield from self._of_each("uses", [*defaults, *map(_content, function.__closure__ or ()), *values])
        self._names = outer

    def _of_module(self, module: ModuleType) -> Iterator[str]:
        """Of the user's own helpers, the parts that the function in hand names."""
        if not is_own(module.__name__):
            yield module.__name__
            return
        outer = self._names
        for name in sorted(outer & vars(module).keys()):
            self._names = outer - {name}  # modules may import each other
            yield from self._words((name, vars(module)[name]) if not name.startswith("__") else None)
        self._names = outer

    def _counts(self, module: str | None) -> bool:
        """A model that has been installed counts with the rest of its package."""
        package = str(module).partition(".")[0]
        is_its_package = isinstance(self._model, type) and package == self._model.__module__.partition(".")[0]
        return is_own(module) or (is_its_package and package != "abm")


def _globals_used(code: CodeType) -> set[str]:
    steps = (step for each in within(code) for step in dis.get_instructions(each))
    return {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}


def _parts_of(thing: Any) -> Iterable[Any] | None:
    if isinstance(thing, Mapping):
        return list(thing.items())
    if isinstance(thing, list | np.ndarray):
        return list(thing.flat if isinstance(thing, np.ndarray) else thing)
    if isinstance(thing, Scenario):
        return [thing.to_dict()]
    if isinstance(thing, property):
        return thing.fget, thing.fset
    if isinstance(thing, partial):
        return thing.func, thing.args, thing.keywords
    if isinstance(thing, MethodType):
        return thing.__func__, thing.__self__
    if isinstance(thing, cached_property):
        return [thing.func]
    if isinstance(thing, staticmethod | classmethod):
        return [thing.__func__]
    if inspect.getattr_static(thing, "__wrapped__", None) is not None:  # such as numba's functions
        return [thing.__wrapped__]
    if hasattr(thing, "dist") and hasattr(thing, "kwds"):  # one of SciPy's distributions, with its parameters
        return thing.dist.name, thing.args, thing.kwds
    if is_own(type(thing).__module__):
        slots = [getattr(thing, name, None) for name in getattr(type(thing), "__slots__", ())]
        return type(thing), getattr(thing, "__dict__", None), slots
    return None


def _content(cell: Any) -> Any:
    try:
        return cell.cell_contents
    except ValueError:  # a name that has not been given a value yet
        return None


def _digest(words: Iterable[str]) -> str:
    return hashlib.sha256("\0".join(words).encode(errors="backslashreplace")).hexdigest()[:16]
