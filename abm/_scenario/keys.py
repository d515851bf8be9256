"""Dotted keys, such as "parameters.b_M", into the nested tables of a scenario."""

from collections.abc import Iterator
from typing import Any

from abm._checked import unknown_key
from abm._errors import ScenarioError


def get_key(data: Any, key: str) -> Any:
    walked = ""
    for part in key.split("."):
        walked += f".{part}" if walked else part
        if isinstance(data, list):
            data = data[_position(data, part, walked)]
        elif isinstance(data, dict) and part in data:
            data = data[part]
        else:
            raise unknown_key(walked, data if isinstance(data, dict) else ())
    return data


def with_key(data: Any, key: str, value: Any, walked: str = "") -> Any:
    """A copy of `data` with one key set. The untouched branches are shared, not copied."""
    part, _, rest = key.partition(".")
    here = f"{walked}.{part}" if walked else part
    if isinstance(data, list):
        at = _position(data, part, here)
        return [*data[:at], with_key(data[at], rest, value, here) if rest else value, *data[at + 1 :]]
    if not isinstance(data, dict):
        raise ScenarioError(f"{here}: {walked} is a single value, {data!r}, with no keys. Set {walked} itself.")
    return data | {part: with_key(data.get(part, {}), rest, value, here) if rest else value}


def leaves(data: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Every dotted key with its value. Lists count as values."""
    if isinstance(data, dict) and data:
        for name, item in data.items():
            yield from leaves(item, f"{prefix}.{name}" if prefix else str(name))
    else:
        yield prefix, data


def holds(outer: str, key: str) -> bool:
    """Whether `outer` is this key, or a table or list with it inside."""
    return f"{key}.".startswith(f"{outer}.")


def _position(items: list[Any], part: str, key: str) -> int:
    if not part.isdecimal() or int(part) >= len(items):
        raise ScenarioError(f"{key}: this list has {len(items)} entries. Name one by its position, from 0.")
    return int(part)
