"""A scenario as a file for people to edit: compact, and with a comment on each key."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from abm._errors import listed
from abm._scenario.meanings import all_keys
from abm._scenario.scenario import Scenario

_WIDTH = 120
# For the tables that a scenario does not use.
_EXAMPLES: dict[str, dict[str, Any]] = {
    "switching": {"to_migrant": 0.05},
    "carry_over": {"resident": 1e-4},
    "environment": {"noise": {"winter_survival": {"sd": 0.3}}},
    "stop": {"lost": "either"},
    "record": {"every": 10},
    "uncertain": {"scale": {"mean": 1, "se": 0.1}},
    "risk": {"migrants": 20},
    "sweep": {"scale": [0.5, 1, 2]},
}


def commented(scenario: Scenario) -> str:
    data, plainest = scenario.to_dict(), Scenario.from_dict({"model": "liu"}).to_dict()
    comments = _comments(scenario)
    data, plainest = (each | {name: each.get(name, {}) for name in ("uncertain", "risk")} for each in (data, plainest))
    alternatives = data.pop("alternatives", {})
    tables = {name: value for name, value in data.items() if isinstance(value, dict)}
    if data["mating"]["sexes"] == 1 and data["mating"] == plainest["mating"]:
        tables["mating"] = {"sexes": 1}
    lines = list(_lines({name: value for name, value in data.items() if name not in tables}, "", comments))
    if scenario.seed is None:
        lines += _unused(_lines({"seed": 1}, "", comments))
    for name, table in tables.items():
        if name in _EXAMPLES and table == plainest[name]:
            lines += ["", *_unused(_table(name, _EXAMPLES[name], comments))]
        elif name != "limits" or table != plainest[name]:
            lines += ["", *_table(name, table, comments)]
    for name, changes in alternatives.items():
        lines += ["", f"[alternatives.{_key(name)}]", *(f"{_key(key)} = {_inline(v)}" for key, v in changes.items())]
    if not alternatives:
        heading = _with_comment("[alternatives.release]", comments["alternatives"])
        lines += ["", *_unused([*heading, '"start.add" = [{ strategy = "migrant", count = 20 }]'])]
    return "\n".join(lines) + "\n"


def _comments(scenario: Scenario) -> dict[str, str]:
    """By dotted key: the first sentence of its meaning, and its choices."""
    keys, comments = list(all_keys()), {}
    for key in (
        key for key in keys if key.meaning and key.variant in ("", scenario.model, scenario["inheritance.kind"])
    ):
        sentence = re.split(r"(?<=\.)\s", key.meaning)[0]
        choices = [_inline(choice) for each in keys if each.name == key.name for choice in each.choices]
        comments[key.name] = " ".join(sentence.replace("`", "").split())
        comments[key.name] += f" Give {listed(choices, 'or')}." if len(choices) > 1 else ""
    return comments


def _table(name: str, table: dict[str, Any], comments: dict[str, str]) -> list[str]:
    return [*_with_comment(f"[{name}]", comments.get(name)), *_lines(table, f"{name}.", comments)]


def _lines(table: dict[str, Any], where: str, comments: dict[str, str], prefix: str = "") -> Iterator[str]:
    for name, value in table.items():
        key = prefix + _key(name)
        comment = comments.get(where + key)
        if isinstance(value, dict) and value and "form" not in value and where not in ("sweep.", "uncertain."):
            yield from [f"# {comment}"] if comment else []
            yield from _lines(value, where, comments, f"{key}.")
        else:
            yield from _with_comment(f"{key} = {_inline(value)}", comment)


def _with_comment(line: str, comment: str | None) -> list[str]:
    if not comment:
        return [line]
    return [beside] if len(beside := f"{line}  # {comment}") <= _WIDTH else [f"# {comment}", line]


def _unused(lines: Iterable[str]) -> list[str]:
    """So that taking one mark off each line brings them into use."""
    return [f"# {line}" for line in lines]


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _inline(name)


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(name)} = {_inline(item)}" for name, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    # JSON's numbers and strings are TOML's too, but for this one character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
