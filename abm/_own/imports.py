"""Each model has the modules beside its own file, freshly imported, and leaves none behind for the next."""

import importlib
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any, ClassVar

from abm._own.source import is_own, is_own_file


class Imports:
    """What a model has imported. Modules that the user's script imported for itself stay as they are."""

    _current: ClassVar["Imports | None"] = None
    _switching = threading.RLock()

    def __init__(self, folder: str | None = None, modules: dict[str, ModuleType] | None = None) -> None:
        self.folder, self._modules = folder, modules or {}

    @contextmanager
    def in_force(self) -> Iterator[None]:
        was_in_force = Imports._current is self
        self.begin()
        try:
            yield
        finally:
            if not was_in_force:
                Imports._end_current()

    def begin(self) -> None:
        """They stay in force until another model's are."""
        with self._switching:
            if Imports._current is self:
                return
            Imports._end_current()
            importlib.invalidate_caches()
            names = [name for name in list(sys.modules) if name in self._modules or self._has_its_own(name)]
            self._hidden = {name: sys.modules.pop(name) for name in names}
            self._before, self._wrote_no_bytecode = set(sys.modules), sys.dont_write_bytecode
            sys.modules.update(self._modules)
            sys.dont_write_bytecode = True  # Python's own cache overlooks an edit within the second
            sys.meta_path.insert(sys.meta_path.index(PathFinder), self)
            sys.path += [self.folder] if self.folder else []  # last, so that it hides no library
            Imports._current = self

    @classmethod
    def _end_current(cls) -> None:
        with cls._switching:
            if cls._current is not None:
                cls._current.end()
            cls._current = None

    def end(self) -> None:
        new = [name for name in list(sys.modules) if name not in self._before and _is_from_own_file(name)]
        self._modules = {name: sys.modules.pop(name) for name in new}
        for package, _, member in (name.rpartition(".") for name in new):
            getattr(sys.modules.get(package), "__dict__", {}).pop(member, None)
        sys.modules.update(self._hidden)
        sys.dont_write_bytecode = self._wrote_no_bytecode
        sys.meta_path.remove(self)
        with suppress(ValueError):
            del sys.path[len(sys.path) - 1 - sys.path[::-1].index(self.folder)]  # type: ignore[arg-type]

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        """For Python's import: a file beside the model comes before any other of the user's."""
        if path is None and self.folder and (beside := PathFinder.find_spec(name, [self.folder])) and beside.origin:
            usual = PathFinder.find_spec(name)
            return beside if usual and is_own_file(usual.origin or "") else None
        return None

    def _has_its_own(self, name: str) -> bool:
        if not self.folder or name == "__main__" or not _is_from_own_file(name):
            return False
        beside = self.find_spec(top := name.partition(".")[0])
        return beside is not None and beside.origin != getattr(sys.modules.get(top), "__file__", None)


def _is_from_own_file(name: str) -> bool:
    return is_own(name) and not {"__file__", "__path__"}.isdisjoint(getattr(sys.modules.get(name), "__dict__", ()))
