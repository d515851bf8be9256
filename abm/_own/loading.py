"""From `model=` or `--model` to a class. Nothing else in the package runs a user's code."""

import os
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

from abm._engines.individuals.model import MigrationModel
from abm._errors import InputError, listed, suggest
from abm._files.text import read_text
from abm._own.imports import Imports
from abm._own.source import remember_lines, with_users_lines

ModelLike = type[MigrationModel] | str | os.PathLike[str]
_LOADED = "_abm_model_file"


def model_class(given: ModelLike) -> tuple[type[MigrationModel], Imports]:
    if isinstance(given, str | os.PathLike):
        return _from_file(os.fspath(given))
    if isinstance(given, MigrationModel):
        raise InputError(f"model: give the class itself, as in model={type(given).__name__}, without brackets.")
    if not _is_a_model(given):
        raise InputError(f"model = {str(given)[:60]}: give a subclass of abm.MigrationModel.")
    return given, Imports()


def _is_a_model(thing: Any) -> bool:
    return isinstance(thing, type) and issubclass(thing, MigrationModel)


def _from_file(given: str) -> tuple[type[MigrationModel], Imports]:
    file, colon, name = given.rpartition(":")
    if not colon or not (name.isidentifier() or not name):  # the colon may be a Windows drive's
        file, name = given, ""
    if not os.path.isfile(path := os.path.expanduser(file)):
        paper = "" if colon or "." in given else f" To choose a paper's life cycle, use --set model={given}."
        raise InputError(
            f"model = {given!r}: there is no file {file!r}. Name a file and a class, as in mine.py:Mine.{paper}"
        )
    if not path.lower().endswith(".py"):
        raise InputError(f"model = {given!r}: give a Python file and a class in it, as in mine.py:Mine.")
    imports = Imports(os.path.dirname(path := os.path.abspath(path)))
    with imports.in_force():
        module = _run_file(Path(path))
    models = {key: each for key, each in vars(module).items() if _is_a_model(each) and each is not MigrationModel}
    if name in models:
        return models[name], imports
    if not models:
        raise InputError(
            f"model = {given!r}: {file} has no subclass of abm.MigrationModel. Define one at its top level."
        )
    if name:
        raise InputError(f"model = {given!r}: {file} has no model of that name. {suggest(name, models)}")
    if len(models) > 1:
        raise InputError(f"model = {given!r}: this file has {listed(models)}. Name one, as in {file}:{[*models][-1]}.")
    return next(iter(models.values())), imports


def _run_file(path: Path) -> ModuleType:
    """As an import would, but always from the text: Python's own cache can overlook an edit."""
    text = read_text(path)
    sys.modules[_LOADED] = module = ModuleType(_LOADED)
    module.__file__ = str(path)
    remember_lines(str(path), text.splitlines(keepends=True))
    try:
        exec(compile(text, path, "exec", dont_inherit=True), vars(module))
    except SyntaxError as error:
        line = f"  {Path(error.filename or path).name}, line {error.lineno}: {(error.text or '').strip()}"
        raise InputError(f"{path.name} cannot be loaded. {type(error).__name__}: {error.msg}\n{line}") from None
    except (Exception, SystemExit) as error:
        raise InputError(f"{path.name} cannot be loaded. {with_users_lines(error)}") from error
    return module
