"""A user's class, as a run needs it: checked against the scenario, recognisable, and ready to be sent to workers."""

import dis
import inspect
import io
import linecache
import marshal
import pickle
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property, lru_cache
from types import CodeType
from typing import Any
from weakref import WeakKeyDictionary

import cloudpickle

from abm._engines.individuals.model import MigrationModel
from abm._engines.individuals.traits import traits_of
from abm._errors import InputError, ScenarioError, suggest, wrong
from abm._own.fingerprint import Fingerprint
from abm._own.loading import ModelLike, model_class
from abm._own.source import is_own, remember_lines
from abm._scenario.combinations import needs_a_model
from abm._scenario.experiment import Experiment
from abm._store.facts import ModelFacts

_PYTHON = "Python {}.{}\n".format(*sys.version_info).encode()
_RECORDED_WITH_TRAITS = ("point", "replicate", "season", "stray")

# A model may keep notes in a list or a dictionary outside itself. That does not make it another model.
_marks_before_runs: WeakKeyDictionary[type, dict[str, str]] = WeakKeyDictionary()


class OwnModel:
    def __init__(self, kind: type[MigrationModel]) -> None:
        self.kind, found = kind, Fingerprint(kind)
        self.facts = ModelFacts(kind.__name__, _marks_before_runs.get(kind, {}).get(found.mark, found.mark))
        self._files = found.files

    @contextmanager
    def running(self) -> Iterator[None]:
        try:
            yield
        finally:
            _marks_before_runs.setdefault(self.kind, {})[Fingerprint(self.kind).mark] = self.facts.fingerprint

    @cached_property
    def packed(self) -> bytes:
        """The class with its code, so that a worker needs no file, and never has an older version than this one."""
        already = cloudpickle.list_registry_pickle_by_value()
        own = [each for name, each in list(sys.modules.items()) if getattr(each, "__name__", None) == name]
        own = [each for each in own if is_own(each.__name__) and each.__name__ not in already]
        for module in own:
            cloudpickle.register_pickle_by_value(module)
        try:
            _Pickler(packed := io.BytesIO()).dump((self.kind, {file: linecache.getlines(file) for file in self._files}))
            return _PYTHON + packed.getvalue()
        except Exception as error:
            raise InputError(
                f"{self.kind.__name__} cannot be sent to other processes ({error}). Open files, locks and the like "
                "inside its methods, not outside them. Or run it in this process alone, with workers = 1."
            ) from None
        finally:
            for module in own:
                with suppress(ValueError):
                    cloudpickle.unregister_pickle_by_value(module)


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, thing: Any) -> Any:
        """cloudpickle drops the name of the file that code came from, which an error must show."""
        return (marshal.loads, (marshal.dumps(thing),)) if type(thing) is CodeType else super().reducer_override(thing)


@lru_cache(maxsize=2)
def unpacked(packed: bytes) -> type[MigrationModel]:
    if not packed.startswith(_PYTHON):  # compiled Python code does not carry over
        theirs, ours = (each.partition(b"\n")[0].decode() for each in (_PYTHON, packed))
        raise InputError(f"A worker has {theirs}, and this run has {ours}. A model of your own needs the same on both.")
    try:
        kind, files = pickle.loads(packed.removeprefix(_PYTHON))
    except Exception as error:
        raise InputError(
            f"A worker cannot load the model ({type(error).__name__}: {error}). Install what the model imports on "
            "every worker."
        ) from None
    for file, lines in files.items():
        if linecache.getlines(file) != lines:
            remember_lines(file, lines)
    return kind


def own_model(given: ModelLike | None, experiment: Experiment) -> OwnModel | None:
    """None for the plain model. What does not fit the scenario is refused before any work."""
    kind = MigrationModel if given is None else model_class(given)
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
    return OwnModel(kind)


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
    loads = (
        step.argval for step in dis.get_instructions(code) if step.opname.startswith("LOAD_") or "_LOAD_" in step.opname
    )
    return sum(name in (each if isinstance(each, tuple) else (each,)) for each in loads) > 1
