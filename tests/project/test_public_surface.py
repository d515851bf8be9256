"""Every public name, argument and flag is a promise. A line may be added to the list, but none changed or removed."""

import inspect
from pathlib import Path

import typer

import abm
from abm._cli.app import app
from abm._engines.individuals.animal import OwnTrait
from abm._engines.individuals.selection import Young
from abm._engines.individuals.values import Names, _only_a_copy

MADE_BY_USERS = ("Animal", "MigrationModel", "Trait")


def described(name, thing):
    if not inspect.isfunction(thing):
        return name
    parameters = [each.replace(annotation=each.empty) for each in inspect.signature(thing).parameters.values()]
    return f"{name}{inspect.Signature(parameters)}"


def members(name, kind):
    ours = [each for each in kind.__mro__ if each.__module__.startswith("abm")]
    for member in sorted({member for each in ours for member in (*vars(each), *inspect.get_annotations(each))}):
        if type(getattr(kind, member, None)) is OwnTrait:  # of a model that another test has made
            continue
        if getattr(kind, member, None) is _only_a_copy:  # it only refuses
            continue
        if not member.startswith("_") or (member == "__init__" and name.removeprefix("abm.") in MADE_BY_USERS):
            yield described(f"{name}.{member}", getattr(kind, member, None))


def surface(module):
    for name in module.__all__:
        thing, path = getattr(module, name), f"{module.__name__}.{name}"
        if inspect.ismodule(thing):
            yield from surface(thing)
        else:
            yield described(path, thing)
            yield from members(path, thing) if inspect.isclass(thing) else ()


def commands():
    for name, command in typer.main.get_command(app).commands.items():
        yield " ".join(["abm", name, *(option for parameter in command.params for option in parameter.opts)])


def columns():
    """Users meet these classes without naming them."""
    yield from members("model.animals, young", Young)
    yield from members('model.animals["strategy"]', Names)


def test_the_public_surface_is_the_listed_one():
    listed = Path(__file__).with_name("public_surface.txt").read_text(encoding="utf-8").splitlines()
    assert [*surface(abm), *columns(), *commands()] == listed
