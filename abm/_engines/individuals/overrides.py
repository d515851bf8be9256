"""Catching a method that was meant to override one of the model's, but has another name and so would never run."""

import inspect
from collections.abc import Iterator
from difflib import get_close_matches
from types import CodeType
from weakref import WeakSet

from abm._errors import InputError

_MEANT = {
    "__init__": ("init", "_init_", "setup"),
    "step": ("on_step",),
    "breed": ("summer", "breeding", "reproduce", "on_breed", "on_summer"),
    "on_birth": ("birth", "births", "at_birth"),
    "autumn": ("fall", "on_autumn"),
    "overwinter": ("winter", "on_winter"),
    "spring": ("on_spring",),
    "observe": ("observations", "on_observe"),
}
_BY_NAME = {name: method for method, names in _MEANT.items() for name in (method, *names)}
_checked = WeakSet[type]()


def check_overrides(kind: type, base: type) -> None:
    """A name that is near one of ours is welcome if the class calls it, or overrides ours too."""
    if kind in _checked:
        return
    members = [member for each in kind.__mro__ if each not in base.__mro__ for member in vars(each).items()]
    functions = [(name, member.fget if isinstance(member, property) else member) for name, member in members]
    codes = [(name, inspect.unwrap(each).__code__) for name, each in functions if inspect.isfunction(each)]
    mentioned = {word for _, code in codes for each in within(code) for word in (*each.co_names, *each.co_consts)}
    for name in (name for name, _ in codes if name not in mentioned and not hasattr(base, name)):
        for near in get_close_matches(name.lower(), _BY_NAME, n=1, cutoff=0.85):
            if (meant := _BY_NAME[near]) not in dict(members) and inspect.isfunction(getattr(kind, name)):
                raise InputError(
                    f"{kind.__name__}.{name} would never be called. Did you mean {meant}? The model calls "
                    f"{', '.join(_MEANT)} and no other method. If you call this one yourself, give it another name."
                )
    _checked.add(kind)


def within(code: CodeType) -> Iterator[CodeType]:
    """This code, and that of the functions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from within(constant)
