"""Strictly checked tables of settings, and error messages that name the key, the value and the remedy."""

import re
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Self, TypeVar, get_args

import numpy as np
from immutabledict import immutabledict
from pydantic import AfterValidator, BaseModel, ConfigDict, Strict, ValidationError, WrapValidator
from pydantic_core import CoreSchema, core_schema

from abm._errors import ScenarioError, suggest, unknown_key, wrong

T = TypeVar("T")
MAX_DEPTH = 50  # the parts of a dotted key
TOO_DEEP = f"is nested too deeply. A key can have at most {MAX_DEPTH} parts, so shorten it or remove it."


@dataclass(frozen=True)
class Domain:
    """The values that a number may take. It marks a key's type, so that reading and sweeping go by the same bounds."""

    ge: float = -sys.float_info.max
    le: float = sys.float_info.max
    gt: float = -np.inf
    lt: float = np.inf
    whole: bool = False

    def take(self, value: Any) -> float | None:
        """The value as the settings would hold it, or None if it lies outside."""
        if type(value) not in (float, int) or not (self.ge <= value <= self.le and self.gt < value < self.lt):
            return None
        return float(value) if not self.whole else None if value % 1 else int(value)

    @property
    def in_words(self) -> str:
        words = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}
        bounds = [f"{words[name]} {bound:g}" for name in words if abs(bound := getattr(self, name)) < 1e300]
        return f"{'whole ' * self.whole}numbers{' that are ' * bool(bounds)}{' and '.join(bounds)}"

    def __get_pydantic_core_schema__(self, *_: Any) -> CoreSchema:
        bounds = {name: bound for name, bound in vars(self).items() if name != "whole" and abs(bound) < 1e300}
        if not self.whole:
            return core_schema.float_schema(**bounds)
        return core_schema.no_info_before_validator_function(  # so that 1e6 passes
            lambda value: int(value) if isinstance(value, float) and value.is_integer() else value,
            core_schema.int_schema(**bounds),
        )


CHANCE, NOT_NEGATIVE = Domain(ge=0, le=1), Domain(ge=0)
Number = Annotated[float, Domain()]
Chance = Annotated[float, CHANCE]
NotNegative = Annotated[float, NOT_NEGATIVE]

Several = Annotated[tuple[T, ...], Strict(False)]  # written as a list
FROZEN = AfterValidator(lambda table: immutabledict(table))
# A key whose default depends on other keys. It is UNSET only until the scenario has been resolved.
Derived = Annotated[T, WrapValidator(lambda value, check: None if value is None else check(value))]
UNSET: Any = None


class Checked(BaseModel):
    """A table that refuses unknown keys, wrong types, NaN and infinity, and never changes."""

    model_config = ConfigDict(
        extra="forbid", strict=True, allow_inf_nan=False, frozen=True, defer_build=True, use_attribute_docstrings=True
    )

    @classmethod
    def read(cls, table: Any, where: str = "") -> Self:
        """Check `table`, which stands at the dotted key `where` of the scenario."""
        try:
            return cls.model_validate(table)
        except ValidationError as error:
            # A list whose entries are wrong is also said to be too short, since pydantic counts only the good ones.
            outer = {problem["loc"][:-1] for problem in error.errors()}
            problems = (each for each in error.errors() if each["type"] != "too_short" or each["loc"] not in outer)
            raise ScenarioError("\n".join(_describe(cls, problem, where) for problem in problems)) from None

    def changed(self, **values: Any) -> Self:
        """An unchecked copy. A sweep makes several for each point, and `model_copy` takes twice as long."""
        other = object.__new__(type(self))
        other.__setstate__({"__dict__": vars(self) | values, "__pydantic_extra__": None, "__pydantic_private__": None})
        return other

    def entries(self) -> dict[str, Any]:
        """The keys that have a value."""
        return {name: value for name, value in self.__dict__.items() if value is not None}

    def domain_of(self, name: str) -> Domain | None:
        """Of the number under this key, or of all those inside it."""
        field = type(self).model_fields[name]
        return next((each for each in within(*field.metadata, field.annotation) if isinstance(each, Domain)), None)


def within(*hints: Any) -> Iterator[Any]:
    """These types, and all those that they are made of."""
    for hint in hints:
        yield hint
        yield from within(*get_args(hint))


def plain(value: Any, key: str = "") -> Any:
    """A deep copy made of built-in types, as a file would hold it. NumPy numbers then pass the strict checks.

    Whatever a user gives comes through here, so no later walk meets tables that are nested without end.
    """
    if key.count(".") > MAX_DEPTH:
        raise ScenarioError(f"{key[1:61]}... {TOO_DEEP}")
    if type(value) in (float, int, str):
        return value
    if isinstance(value, Mapping | Checked):
        entries = value.entries() if isinstance(value, Checked) else value
        return {name: plain(item, f"{key}.{name}") for name, item in entries.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item, f"{key}.{at}") for at, item in enumerate(value)]
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value


_REMEDIES = {
    "model_type": "this should be a table of keys and values.",
    "dict_type": "this should be a table of keys and values.",
    "int_type": "this should be a whole number.",
    "float_type": "this should be a number.",
    "string_type": "this should be text, in quotes.",
    "bool_type": "this should be true or false.",
    "tuple_type": "this should be a list, in square brackets.",
}


def _describe(model: Any, problem: Any, where: str) -> str:
    key = ".".join(str(part) for part in (where, *problem["loc"]) if part not in ("", "[key]"))
    if problem["type"] == "extra_forbidden":
        for part in problem["loc"][:-1]:  # a list or a dictionary of tables has no fields, only a type of entry
            hint = model.model_fields[part].annotation if hasattr(model, "model_fields") else model
            model = hint if hint is not model else next(each for each in within(hint) if hasattr(each, "model_fields"))
        model = next(each for each in within(model) if hasattr(each, "model_fields"))  # a table may be optional
        return str(unknown_key(key, [field.alias or name for name, field in model.model_fields.items()]))
    if problem["type"] == "missing":
        return f"{key}: this key is needed. Add it."
    if problem["type"] == "literal_error":
        remedy = suggest(problem["input"], re.findall(r"'([^']*)'", problem["ctx"]["expected"]))
    else:
        message = problem["msg"].removeprefix("Value error, ").replace("Input should", "this should")
        remedy = _REMEDIES.get(problem["type"], message.replace(" after validation", "").replace("Tuple", "this") + ".")
        if problem["type"] in ("int_type", "float_type", "bool_type") and isinstance(problem["input"], str):
            remedy = remedy.replace(".", ", without quotes.")
    return str(wrong(key, problem["input"], remedy))
