"""Every key that a scenario may have, with its meaning. `abm new` and the reference are both made from this list."""

from collections.abc import Iterator, Mapping
from typing import Any, Literal, NamedTuple, get_args, get_origin

from pydantic.fields import FieldInfo

from abm._scenario.resolve import File
from abm._scenario.sweep import POINTS_MEANING, Range
from abm._settings.checked import Checked, within
from abm._settings.custom import Custom
from abm._settings.papers import PAPERS
from abm._settings.rates import Formula
from abm._settings.schema import INHERITANCE

_VARIANTS: dict[str, Mapping[str, type[Checked]]] = {
    "parameters": {**PAPERS, "custom": Custom},
    "inheritance": INHERITANCE,
}
_ENTRY = {"noise": "RATE", "uncertain": "KEY"}  # what stands for the name of an entry, where that is no free choice


class Key(NamedTuple):
    name: str  # dotted, with a word in capitals for each part that the user chooses
    field: FieldInfo
    meaning: str  # in Markdown; empty for a table that only holds other keys
    variant: str = ""  # the model or the kind of inheritance that has it, unless all do

    @property
    def hints(self) -> list[Any]:
        """Its type, and all that is inside it."""
        return list(within(*self.field.metadata, self.field.annotation))

    @property
    def choices(self) -> list[str]:
        return [choice for hint in self.hints if get_origin(hint) is Literal for choice in get_args(hint)]


def all_keys() -> Iterator[Key]:
    yield from _keys_of(File, "")
    yield from _keys_of(Range, "sweep.KEY.")
    yield Key("sweep.points", FieldInfo(default=None), POINTS_MEANING)
    yield from _keys_of(Formula, "FORMULA.")


def _keys_of(table: type[Checked], prefix: str, variant: str = "") -> Iterator[Key]:
    for name, field in table.model_fields.items():
        # A table that only gives an inherited key another default leaves its meaning as it was.
        inherited = (getattr(each, "model_fields", {}).get(name, field).description for each in table.__mro__)
        key = Key(prefix + (field.alias or name), field, next(filter(None, inherited), ""), variant)
        yield key
        if key.name in _VARIANTS:
            for each, inner in _VARIANTS[name].items():
                yield from _keys_of(inner, f"{name}.", each)
            continue
        holder = get_origin(field.annotation)
        entry = "N." if holder is tuple else f"{_ENTRY.get(name, 'NAME')}." if holder is Mapping else ""
        for hint in key.hints:
            if isinstance(hint, type) and issubclass(hint, Checked) and hint is not Formula:
                yield from _keys_of(hint, f"{key.name}.{entry}", variant)
