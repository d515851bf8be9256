"""`help` explains every public name, parameter and attribute, and none that is not there."""

import inspect
import pkgutil
import pydoc
import re
from functools import cached_property
from pathlib import Path

import pytest

import abm
from abm._engines.individuals.selection import Young
from abm._engines.individuals.values import Names
from abm._settings.papers import PAPERS
from abm._settings.schema import WEATHERED

UNNAMED = {"model.animals, young": Young, 'model.animals["strategy"]': Names}
SURFACE = Path(__file__).with_name("public_surface.txt").read_text(encoding="utf-8").splitlines()
NAMES = [line.partition("(")[0] for line in SURFACE if not line.startswith("abm ") and ".__init__" not in line]


def section(thing, title):
    """Of a docstring in Google's style: its lines, without their margin."""
    found = re.search(rf"^{title}:\n((?:    .*\n)+)", inspect.cleandoc(thing.__doc__ or "") + "\n", re.MULTILINE)
    return inspect.cleandoc(f"\n{found[1]}") if found else ""


def entries(thing, title):
    return dict(re.findall(r"^\*{0,2}(\w+): (\S.*(?:\n .*)*)", section(thing, title), re.MULTILINE))


def faults_of_a_call(documented, function):
    signature = inspect.signature(function)
    taken, explained = signature.parameters.keys() - {"self"}, entries(documented, "Args").keys()
    yield from (f"{name} is not explained" for name in sorted(taken - explained))
    yield from (f"{name} is no parameter" for name in sorted(explained - taken))
    if signature.return_annotation not in (None, signature.empty) and not section(documented, "Returns"):
        yield "it does not say what it returns"


def faults_of_a_class(kind):
    if "Args:" in kind.__doc__ or any(line.startswith(f"abm.{kind.__name__}.__init__") for line in SURFACE):
        yield from faults_of_a_call(kind, kind.__init__)
    for name in entries(kind, "Attributes"):
        family = [each for each in kind.__mro__ if each.__module__.startswith(("abm", "mesa", __name__))]
        is_declared = hasattr(kind, name) or any(name in inspect.get_annotations(each) for each in family)
        if not is_declared and not any(re.search(rf"self\.{name}\b.*=", inspect.getsource(each)) for each in family):
            yield f"{name} is no attribute"


def faults(owner, name):
    thing = getattr(owner, name, None)
    if not (callable(thing) or isinstance(thing, property | cached_property)):
        return [] if name in entries(owner, "Attributes") else ["it is not among its owner's Attributes"]
    if not thing.__doc__ or (isinstance(thing, property) and thing.__doc__ == type(thing.fget).__doc__):
        return ["it has no docstring of its own"]
    if inspect.isclass(thing):
        return [*faults_of_a_class(thing)]
    return [*faults_of_a_call(thing, thing)] if callable(thing) else []


def test_every_public_name_is_explained_in_full():
    found = {}
    for path in NAMES:
        owner, _, name = path.rpartition(".")
        found[path] = faults(UNNAMED.get(owner) or pkgutil.resolve_name(owner), name)
    assert {path: each for path, each in found.items() if each} == {}


class Slips:
    """Each member has one.

    Attributes:
        gone: It was here once.
    """

    bare: int
    silent = property(lambda self: 1)

    def renamed(self, new) -> int:
        """Add one.

        Args:
            old: A number.
        """


def test_each_kind_of_slip_is_found():
    assert faults(Slips, "bare") == ["it is not among its owner's Attributes"]
    assert faults(Slips, "silent") == ["it has no docstring of its own"]
    assert faults(Slips, "renamed") == [
        "new is not explained",
        "old is no parameter",
        "it does not say what it returns",
    ]
    assert [*faults_of_a_class(Slips)] == ["gone is no attribute"]


@pytest.mark.parametrize("model", PAPERS)
def test_a_papers_formulas_list_the_symbols_that_they_take(model):
    module, table = getattr(abm.papers, model.replace("-", "_")), PAPERS[model]
    symbols = {*table.model_fields, *{"griswold": ["x", "h"]}.get(model, [])}
    symbols |= {*type(table().resident).model_fields} if model == "liu" else set()
    for name in module.__all__:
        listed = set(re.findall(r"`(\w+)`", entries(getattr(module, name), "Args")["parameters"]))
        assert symbols - {"shared"} <= listed <= symbols, name  # an equation is for one shared season


def test_a_shift_lists_the_rates_that_it_takes():
    assert re.findall(r'"(\w+)"', entries(Young.shift, "Args")["rate"]) == WEATHERED


def test_the_help_of_the_package_shows_its_functions_although_they_are_imported_late():
    shown = " ".join(pydoc.render_doc(abm, renderer=pydoc.plaintext).split())
    for name in abm.__all__:
        thing = getattr(abm, name)
        if inspect.isfunction(thing):
            assert " ".join(thing.__doc__.split()) in shown, name
        if inspect.isfunction(thing) or inspect.ismodule(thing):
            assert f"`{name}`" in abm.__doc__
