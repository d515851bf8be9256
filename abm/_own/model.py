"""A user's class, as a run needs it: checked against the scenario, recognisable, and ready to be sent to workers."""

import inspect
import io
import linecache
import marshal
import os
import pickle
import secrets
import sys
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import cached_property, lru_cache
from pathlib import Path
from types import CodeType
from typing import Any
from weakref import WeakKeyDictionary

import cloudpickle

from abm._engines.individuals.animal import Animal
from abm._engines.individuals.model import MigrationModel
from abm._engines.individuals.overrides import check_overrides
from abm._engines.individuals.traits import traits_of
from abm._errors import InputError, ScenarioError, listed, suggest, wrong
from abm._own.fingerprint import Fingerprint
from abm._own.generators import RunSpoiled, shared_states, shared_states_stirred, stir_shared_states
from abm._own.imports import Imports
from abm._own.inputs import Inputs
from abm._own.loading import ModelLike, model_class
from abm._own.source import is_own, remember_lines
from abm._own.syntax import syntax_of
from abm._scenario.combinations import needs_a_model
from abm._scenario.experiment import Experiment
from abm._settings.checked import plain
from abm._store.chunks import Chunk
from abm._store.facts import ModelFacts

_PYTHON = "Python {}.{}\n".format(*sys.version_info).encode()
_RECORDED_WITH_TRAITS = ("point", "replicate", "season", "stray")
_CACHED_FUNCTION = type(lru_cache(len))
_SHARED = (
    "{kind} changes {names}, which its replicates share, so each would go on where the last left off. Make it in the "
    "constructor, as an attribute of self. Draw chances from self.rng, and to work something out only once, put it in "
    "a function with functools.cache."
)

# By class, and by its mark as a run left it: the mark before that run, or what the run changed.
_left_by_runs = WeakKeyDictionary[type, dict[str, str | list[str]]]()


class OwnModel:
    def __init__(self, kind: type[MigrationModel], imports: Imports, texts: Iterable[str] = (), home: str = "") -> None:
        """`texts` are those among the keywords that it is given, and `home` is the folder of its file."""
        self.kind, self._imports, self._texts = kind, imports, set(texts)
        with imports.in_force():
            self._home = home or _home_of(kind)
            self._found = found = Fingerprint(kind, self._home)
            words = found.words | self._texts
            self._inputs = Inputs(self._home, [*words, *_files_imported_by_name(words)])
        mark = _left_by_runs.get(kind, {}).get(found.mark, found.mark)
        if changed := found.iterators or (isinstance(mark, list) and mark):
            raise InputError(_SHARED.format(kind=kind.__name__, names=listed(changed)))
        self.facts = ModelFacts(kind.__name__, str(mark), self._inputs.edited)

    @cached_property
    def adds_animals(self) -> bool:
        """Whether its code has any way to make one."""
        kinds = [each for each in self._found.met.values() if isinstance(each, type)]
        ways = {"Animal", "agent_types", "agents_by_type", "type", "__class__", "import_module", "__import__"}
        return bool(ways & self._found.words) or any(issubclass(each, Animal) for each in kinds)

    @contextmanager
    def running(self) -> Iterator[None]:
        """Around a whole run, in the process that began it."""
        for each in self._found.met.values():
            if isinstance(each, _CACHED_FUNCTION) and is_own(each.__module__):
                each.cache_clear()  # it may hold an older version of a file
        with self._imports.in_force(), shared_states_stirred():
            try:
                yield
            finally:
                now = Fingerprint(self.kind, self._home)
                _left_by_runs.setdefault(self.kind, {})[now.mark] = self._changed(now) or self.facts.fingerprint

    @contextmanager
    def watching(self, chunk: Chunk) -> Iterator[None]:
        """Around the replicates of a chunk, in any process. It notes the files that they read, and their warnings."""
        self._imports.begin()
        before = shared_states()
        # Catching warnings is not safe on the threads of a Dask worker, which has a log for them.
        is_main = threading.current_thread() is threading.main_thread()
        with self._inputs.watching(), warnings.catch_warnings(record=True) if is_main else nullcontext([]) as caught:
            yield
        after = shared_states()
        # Dask draws from Python's generator for its own ends, so a class that makes a Random may be blameless.
        may_use_pythons = self._found.uses_random and (is_main or "Random" not in self._found.words)
        for name in ("numpy.random", "random") if may_use_pythons else ("numpy.random",):
            if before[name] != after[name]:
                raise RunSpoiled(
                    f"{self.kind.__name__} draws from {name} itself, or seeds it, so replicates could repeat each "
                    "other's draws. Use self.rng or self.random, which follow the run's seed. Give a library "
                    "random_state=self.rng."
                )
        if changed := self._changed(Fingerprint(self.kind, self._home)):
            raise RunSpoiled(_SHARED.format(kind=self.kind.__name__, names=listed(changed)))
        chunk.inputs = self._inputs.so_far()
        by_place = {(Path(each.filename).name, each.lineno): each.message for each in reversed(caught or [])}
        chunk.warnings = [f"{file}, line {line}, warned: {text}" for (file, line), text in sorted(by_place.items())]

    def accept(self, chunk: Chunk) -> None:
        """Before it is kept. It must have been made with the same files as all the others."""
        self._inputs.accept({} if chunk.failed else chunk.inputs)

    def _changed(self, now: Fingerprint) -> list[str]:
        return [name for name, value in self._found.values.items() if name and now.values.get(name, value) != value]

    @cached_property
    def packed(self) -> bytes:
        """The class with its code, so that a worker needs no file, and never has an older version than this one."""
        lines = {file: linecache.getlines(file) for file in self._found.files}
        run = secrets.token_hex()  # so that a worker keeps nothing from an earlier one
        parts = self.kind, self._imports.folder, self._found.imported, self._texts, self._home, lines, run
        with self._imports.in_force(), _own_modules_by_value():
            try:
                _Pickler(packed := io.BytesIO()).dump(parts)
            except Exception as error:
                raise InputError(
                    f"{self.kind.__name__} cannot be sent to other processes ({error}). Open files, locks and the like "
                    "inside its methods, not outside them. Or run it in this process alone, with workers = 1."
                ) from None
        return _PYTHON + packed.getvalue()


def _home_of(kind: type) -> str:
    file = getattr(sys.modules.get(kind.__module__), "__file__", None)
    return os.path.dirname(os.path.abspath(file)) if file else os.getcwd()


def _files_imported_by_name(words: set[str]) -> list[str]:
    """Python would not open them again, if they have been imported already."""
    names = [name for name in list(sys.modules) if {name, name.rpartition(".")[2]} & words and is_own(name)]
    files = (getattr(sys.modules[name], "__file__", None) for name in names if name != "__main__")
    return [file for file in files if file] if {"import_module", "__import__"} & words else []


@contextmanager
def _own_modules_by_value() -> Iterator[None]:
    already = cloudpickle.list_registry_pickle_by_value()
    own = [each for name, each in list(sys.modules.items()) if getattr(each, "__name__", None) == name]
    own = [each for each in own if is_own(each.__name__) and each.__name__ not in already]
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in own:
            with suppress(ValueError):
                cloudpickle.unregister_pickle_by_value(module)


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, thing: Any) -> Any:
        if type(thing) is CodeType:  # cloudpickle drops the name of its file, which an error must show
            return marshal.loads, (marshal.dumps(thing),)
        if isinstance(thing, _CACHED_FUNCTION) and is_own(thing.__module__):  # it would send only the name
            return _cached, (thing.__wrapped__, thing.cache_parameters())
        if type(thing) is cached_property:  # it holds a lock under Python 3.11
            return cached_property, (thing.func,), {"attrname": thing.attrname}
        return super().reducer_override(thing)


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)


@lru_cache(maxsize=2)
def unpacked(packed: bytes) -> OwnModel:
    if not packed.startswith(_PYTHON):  # compiled Python code does not carry over
        theirs, ours = (each.partition(b"\n")[0].decode() for each in (_PYTHON, packed))
        raise InputError(f"A worker has {theirs}, and this run has {ours}. A model of your own needs the same on both.")
    try:
        kind, folder, modules, texts, home, files, _ = pickle.loads(packed.removeprefix(_PYTHON))
    except Exception as error:
        raise InputError(
            f"A worker cannot load the model ({type(error).__name__}: {error}). Install what the model imports on "
            "every worker."
        ) from None
    for file, lines in files.items():
        if linecache.getlines(file) != lines:
            remember_lines(file, lines)
    stir_shared_states()
    (imports := Imports(folder, modules)).begin()
    return OwnModel(kind, imports, texts, home)


def own_model(given: ModelLike | None, experiment: Experiment) -> OwnModel | None:
    """None for the plain model. What does not fit the scenario is refused before any work."""
    kind, imports = model_class(MigrationModel if given is None else given)
    keywords = list(dict.fromkeys(name for point in experiment.points for name in point.extension))
    if kind is MigrationModel:
        if keywords:
            raise needs_a_model(keywords[0])
        return None
    for engine in {point.engine for point in experiment.points} - {"individuals"}:
        raise wrong("engine", engine, f'{kind.__name__} acts on single animals, so it needs engine = "individuals".')
    for names in {tuple(point.extension) for point in experiment.points}:
        _check_constructor(kind, names)
    if any(point.record.individuals for point in experiment.points):
        for name in traits_of(kind).keys() & {*_RECORDED_WITH_TRAITS, *experiment.swept_keys}:
            raise InputError(f"{kind.__name__}.{name}: record.individuals has a column of this name. Rename the trait.")
    check_overrides(kind, MigrationModel)
    return OwnModel(kind, imports, _texts_in([plain(point.extension) for point in experiment.points]))


def _texts_in(value: Any) -> list[str]:
    if isinstance(value, dict | list):
        return [text for each in (value.values() if isinstance(value, dict) else value) for text in _texts_in(each)]
    return [value] if isinstance(value, str) else []


def _check_constructor(kind: type[MigrationModel], keywords: tuple[str, ...]) -> None:
    """Whether a run can call `kind(scenario, rng=..., **keywords)`, as far as its signatures tell."""
    known, may_take_others = [], False
    for constructor in (vars(each)["__init__"] for each in kind.__mro__ if "__init__" in vars(each)):
        parameters = list(inspect.signature(constructor).parameters.values())[1:]
        known += [each.name for each in parameters if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)]
        if not any(each.kind == each.VAR_KEYWORD for each in parameters):
            break
        may_take_others |= _looks_into_its_keywords(constructor)
    for name in (name for name in keywords if name not in known and not may_take_others):
        own = [each for each in dict.fromkeys(known) if each not in ("scenario", "rng", "replicate")]
        raise ScenarioError(f"extension.{name}: {kind.__name__} takes no such keyword. {suggest(name, own)}")
    signature = inspect.signature(kind.__init__)
    try:
        signature.bind(None, None, rng=None, **dict.fromkeys(keywords))
    except TypeError as error:
        needed = "Give it under [extension], or give it a default." if "missing" in str(error) else ""
        remedy = needed or "Write it as def __init__(self, scenario, *, your_keyword=1, **keywords)."
        raise InputError(
            f"A run calls {kind.__name__}(scenario, rng=..., **extension), which its constructor refuses: {error}. "
            f"{remedy}"
        ) from None


def _looks_into_its_keywords(constructor: object) -> bool:
    """As with keywords.pop("toll"): passing them all on takes just one use of them."""
    code = getattr(inspect.unwrap(constructor), "__code__", None)  # type: ignore[arg-type]
    if code is None or not (name := inspect.getargs(code).varkw):
        return True
    syntax = syntax_of(code)
    return syntax is None or syntax.tree.count(f"Name(id=[{name!r}]") > 1
