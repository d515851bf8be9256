"""Write the lists of keys and commands into the reference, from the code. `make reference` runs this.

A list stands between a comment that names it, such as <!-- keys parameters of liu -->, and <!-- end -->. The rest of a
page is written by hand.
"""

import inspect
import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from textwrap import indent
from typing import Any, get_args, get_origin

import typer

from abm._cli.app import app
from abm._errors import listed
from abm._scenario.meanings import Key, all_keys
from abm._settings.checked import Checked, plain
from abm._settings.labels import ByLabel, Shares
from abm._settings.rates import Formula
from abm._settings.schema import WEATHERED, WeatheredRate

PAGES = [Path(__file__).parents[1] / "reference" / name for name in ("keys.md", "commands.md")]
LIST = re.compile(r"^(<!-- (keys|commands) ?(\S*)(?: of (\S+))? -->\n).*?^(?=<!-- end -->)", re.MULTILINE | re.DOTALL)


def renewed(page: str) -> str:
    def fill(found: re.Match[str]) -> str:
        comment, kind, table, variant = found.groups("")
        return (
            comment + "".join(f"\n{part}\n" for part in (keys(table, variant) if kind == "keys" else commands())) + "\n"
        )

    return LIST.sub(fill, page)


def entry(name: str, *paragraphs: str) -> str:
    text = "\n\n".join(filter(None, map(str.strip, paragraphs)))
    return f"- **`{name}`**: {indent(text, '  ').lstrip()}"


def keys(table: str, variant: str) -> Iterator[str]:
    """Those of a table, or else those at the top of the file. A variant is a model or a kind of inheritance."""
    for key in all_keys():
        belongs = f"{key.name}.".startswith(f"{table}.") if table else "." not in key.name and not is_table(key)
        if belongs and key.meaning and key.variant == variant:
            meaning, _, more = key.meaning.partition("\n\n")
            yield entry(key.name, f"{meaning}\n{f'{allowed(key)} {default(key)}'.strip()}", more)


def is_table(key: Key) -> bool:
    """Whether it only holds further keys."""
    holds_tables = any(inspect.isclass(hint) and issubclass(hint, Checked) for hint in key.hints)
    return holds_tables or get_origin(key.field.annotation) in (Mapping, dict)


def default(key: Key) -> str:
    """Where there is no plain value to give, the key's meaning says what happens without it."""
    if key.field.is_required():
        return "*It must be given.*"
    if key.field.default_factory or (value := plain(key.field.default)) in (None, {}):
        return ""
    if key.choices == [value]:  # the kind of inheritance, whose default goes by the model
        return ""
    return f"Default: `{value:_}`." if type(value) is int and value > 9999 else f"Default: `{json.dumps(value)}`."


def allowed(key: Key) -> str:
    if WeatheredRate in get_args(key.field.annotation):
        return f"RATE is {listed([f'`{rate}`' for rate in WEATHERED], 'or')}."
    words = list(values_of(key))
    return f"Takes {listed(words, 'or')}." if words else ""


def values_of(key: Key) -> Iterator[str]:
    hints = key.hints
    items = f"numbers{bounds(hints)}" if float in hints else "names"
    if Formula in hints:
        yield f"a [rate](#rates) with values{bounds(hints)}"
    elif Shares in hints and str in hints:
        yield "a [route](#routes)"
    elif Shares in hints:
        yield "a table of [shares](#shares)"
    elif ByLabel in hints:
        yield f"a number{bounds(hints)}, or a table of them by [label](#labels)"
    elif any(inspect.isclass(hint) and issubclass(hint, Checked) for hint in hints) or Any in hints:
        return
    elif get_args(WeatheredRate)[1] in hints:
        yield from (f'`"{rate}"`' for rate in WEATHERED)
    elif any(get_origin(hint) is Mapping for hint in hints):
        yield f"a table of {items}"
    elif any(get_origin(hint) is tuple for hint in hints):
        yield f"a list of {length(hints)}{items}"
    elif bool in hints:
        yield from ("`true`", "`false`")
    elif float in hints or int in hints:
        yield f"a {'whole ' * (int in hints)}number{bounds(hints)}"
    elif str in hints:
        yield f"text{f' of {most}characters' if (most := length(hints)) else ''}"
    yield from (f'`"{choice}"`' for choice in key.choices)


def limits_in(hints: list[Any], *names: str) -> dict[str, float]:
    """They stand on a `Domain`, or on one of pydantic's own marks."""
    marks = [mark for hint in hints for mark in getattr(hint, "metadata", [hint])]
    found = {name: getattr(mark, name) for name in names for mark in marks if hasattr(mark, name)}
    return {name: limit for name, limit in found.items() if abs(limit) < 1e300}


def bounds(hints: list[Any]) -> str:
    limits = limits_in(hints, "ge", "gt", "le", "lt")
    words = {"ge": "from", "gt": "above", "le": "to", "lt": "to below"}
    if "gt" in limits:
        words |= {"le": "and at most", "lt": "and below"}
    shown = (f"{limit:,}" if type(limit) is int and limit > 9999 else f"{limit:g}" for limit in limits.values())
    said = "".join(f" {words[name]} {limit}" for name, limit in zip(limits, shown, strict=True))
    return said + " up" * (list(limits) == ["ge"])


def length(hints: list[Any]) -> str:
    limits = limits_in(hints, "min_length", "max_length")
    least, most = limits.get("min_length"), limits.get("max_length")
    if least and most:
        return f"{least} " if least == most else f"{least} to {most} "
    return f"{least} or more " if least else f"up to {most:,} " if most else ""


def commands() -> Iterator[str]:
    """What `abm --help` and each `abm NAME --help` say."""
    group = typer.main.get_command(app)
    yield from map(option, group.params)
    for name in group.list_commands(group.context_class(group)):
        command = group.commands[name]
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        usage = [each.metavar if each.required else f"[{each.metavar.strip('[]')}]" for each in arguments]
        yield f"## abm {name}"
        yield f"```text\n{' '.join(['abm', name, *usage])} [OPTIONS]\n```"
        yield as_text(command.help)
        yield from map(option, command.params)


def option(parameter: Any) -> str:
    """Not from typer's own line of help, which differs between its versions."""
    if parameter.param_type_name == "argument":
        name = parameter.metavar.strip("[]")
    else:
        value = "" if parameter.is_flag else parameter.metavar or parameter.name.upper()
        name = f"{' / '.join(parameter.opts + parameter.secondary_opts)} {value}".strip()
    has_default = parameter.show_default and parameter.default not in (None, False)
    return entry(name, as_text(parameter.help) + (f" Default: `{parameter.default}`." if has_default else ""))


def as_text(said: str) -> str:
    """A command's help is for the terminal, and only its backticks are markup."""
    pieces = inspect.cleandoc(said).replace("\b", "").split("`")
    return "`".join(each if at % 2 else re.sub(r"[*_<>\[\]\\]", r"\\\g<0>", each) for at, each in enumerate(pieces))


if __name__ == "__main__":
    for path in PAGES:
        path.write_text(renewed(path.read_text(encoding="utf-8")), encoding="utf-8", newline="\n")
