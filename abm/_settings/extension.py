"""The table [extension]: keywords for the constructor of a user's own model, which only that model can judge."""

import math
from collections.abc import Mapping
from typing import Any

from immutabledict import immutabledict

from abm._errors import ScenarioError, wrong

_GIVEN_BY_THE_RUN = ("self", "scenario", "rng", "replicate")


def read_extension(table: Mapping[str, Any]) -> Mapping[str, Any]:
    for name in table:
        if name in _GIVEN_BY_THE_RUN:
            raise ScenarioError(f"extension.{name}: a run gives the model this itself. Remove it, or use another name.")
        if not name.isidentifier():
            raise ScenarioError(f"extension.{name}: this names a Python keyword, so use only letters, digits and _.")
    return _frozen(table, "extension")


def _frozen(value: Any, key: str) -> Any:
    """Only what can be saved with the results, and read back the same."""
    if isinstance(value, Mapping) and all(isinstance(name, str) for name in value):
        return immutabledict({name: _frozen(item, f"{key}.{name}") for name, item in value.items()})
    if isinstance(value, list | tuple):
        return tuple(_frozen(item, f"{key}.{at}") for at, item in enumerate(value))
    if not isinstance(value, str | int | float) or (isinstance(value, float) and not math.isfinite(value)):
        raise wrong(key, value, "give a finite number, text, true or false, or a list or table of those.")
    return value
