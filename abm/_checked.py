"""Strictly checked tables of settings, and error messages that name the key, the value and the remedy."""

import re
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from abm._errors import ScenarioError, suggest


def _whole(value: Any) -> Any:
    """Accept 1e6 where a whole number is wanted."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


Whole = Annotated[int, BeforeValidator(_whole)]
Chance = Annotated[float, Field(ge=0, le=1)]
NotNegative = Annotated[float, Field(ge=0)]
Positive = Annotated[float, Field(gt=0)]


class Checked(BaseModel):
    """A table that refuses unknown keys, wrong types, NaN and infinity."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, frozen=True, defer_build=True)

    @classmethod
    def read(cls, table: Any, where: str = "") -> Self:
        """Check `table`, which stands at the dotted key `where` of the scenario."""
        try:
            return cls.model_validate(table)
        except ValidationError as error:
            problems = (_describe(cls, problem, where) for problem in error.errors())
            raise ScenarioError("\n".join(problems)) from None


def plain(value: Any) -> Any:
    """A deep copy made of built-in types, so that NumPy numbers, tuples and ranges pass the strict checks."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value


def wrong(key: str, value: Any, remedy: str) -> ScenarioError:
    shown = repr(value) if len(repr(value)) <= 80 else repr(value)[:77] + "..."
    if isinstance(value, str) and re.fullmatch(r"\s*[-+]?\d*,\d+([eE][-+]?\d+)?\s*", value):
        remedy = f"this looks like a decimal comma. Write it with a point: {value.replace(',', '.')}"
    return ScenarioError(f"{key} = {shown}: {remedy}")


def unknown_key(key: str, known: Any) -> ScenarioError:
    return ScenarioError(f"{key}: unknown key. {suggest(key.rpartition('.')[2], known)}")


_REMEDIES = {
    "model_type": "this should be a table of keys and values.",
    "dict_type": "this should be a table of keys and values.",
    "int_type": "this should be a whole number.",
    "float_type": "this should be a number.",
    "string_type": "this should be text, in quotes.",
    "bool_type": "this should be true or false.",
    "list_type": "this should be a list, in square brackets.",
}


def _describe(model: type[Checked], problem: Any, where: str) -> str:
    key = ".".join(str(part) for part in (where, *problem["loc"]) if part not in ("", "[key]"))
    if problem["type"] == "extra_forbidden":
        return str(unknown_key(key, _keys_at(model, problem["loc"][:-1])))
    if problem["type"] == "missing":
        return f"{key}: this key is needed. Add it."
    if problem["type"] == "literal_error":
        remedy = suggest(problem["input"], re.findall(r"'([^']*)'", problem["ctx"]["expected"]))
    else:
        message = problem["msg"].removeprefix("Value error, ").replace("Input should", "this should")
        remedy = _REMEDIES.get(problem["type"], message.replace(" after validation", "").replace("List", "this") + ".")
        if problem["type"] in ("int_type", "float_type") and isinstance(problem["input"], str):
            remedy = remedy.replace(".", ", without quotes.")
    return str(wrong(key, problem["input"], remedy))


def _keys_at(model: Any, path: tuple[str | int, ...]) -> list[str]:
    for part in path:
        # A list or a dictionary of tables has no fields, only a type of entry.
        model = model.model_fields[part].annotation if hasattr(model, "model_fields") else model.__args__[-1]
    return [field.alias or name for name, field in model.model_fields.items()]
