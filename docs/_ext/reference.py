"""The reference, made from the docstrings, the commands and the scenario's schema."""

import inspect
import json
import pkgutil
import re
from collections.abc import Iterator, Mapping
from textwrap import indent
from typing import Any, ClassVar, get_args, get_origin

import typer
from docutils import nodes
from docutils.parsers.rst import directives
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.ext.napoleon import GoogleDocstring
from sphinx.util.docutils import SphinxDirective

from abm._cli.app import app as commands
from abm._errors import listed
from abm._scenario.meanings import Key, all_keys
from abm._settings.checked import Checked, plain
from abm._settings.labels import ByLabel, Shares
from abm._settings.rates import Formula
from abm._settings.schema import WEATHERED, WeatheredRate


class Keys(SphinxDirective):
    """The keys of the tables that are named, or else those at the top of the file."""

    optional_arguments = 10
    option_spec: ClassVar = {"of": directives.unchanged}  # a model, or a kind of inheritance

    def run(self) -> list[nodes.Node]:
        keys = [key for key in all_keys() if key.meaning and key.variant == self.options.get("of", "")]
        chosen = [key for table in self.arguments for key in keys if f"{key.name}.".startswith(f"{table}.")]
        if not self.arguments:
            chosen = [key for key in keys if "." not in key.name and not is_table(key)]
        if not chosen:
            raise self.error(f"The schema has no keys under {self.arguments}.")
        return self.parse_text_to_nodes("\n".join(map(self.entry, chosen)))

    def entry(self, key: Key) -> str:
        # Two models may have a key of the same name, and a name can lead to only one place.
        is_first = key.variant == next(each.variant for each in all_keys() if each.name == key.name)
        options = ":no-contents-entry:" if is_first else ":no-index:"
        meaning, _, more = key.meaning.partition("\n\n")
        facts = " ".join(filter(None, [allowed(key), default(key)]))
        return f"````{{confval}} {key.name}\n{options}\n\n{meaning}\n\n{facts}\n\n{more}\n````\n"


def is_table(key: Key) -> bool:
    """Whether it only holds further keys."""
    kind = key.field.annotation
    return get_origin(kind) in (Mapping, dict) or (inspect.isclass(kind) and issubclass(kind, Checked))


def default(key: Key) -> str:
    """Where there is no plain value to give, the key's meaning says what happens without it."""
    if key.field.is_required():
        return "**It must be given.**"
    if key.field.default_factory or (value := plain(key.field.default)) in (None, {}):
        return ""
    if key.choices == [value]:  # the kind of inheritance, whose default goes by the model
        return ""
    return (
        f"**Default:** `{value:_}`." if type(value) is int and value > 9999 else f"**Default:** `{json.dumps(value)}`."
    )


def allowed(key: Key) -> str:
    if WeatheredRate in get_args(key.field.annotation):
        return f"**RATE is** {listed([f'`{rate}`' for rate in WEATHERED], 'or')}."
    words = list(values_of(key))
    return f"**Takes** {listed(words, 'or')}." if words else ""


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


class Command(SphinxDirective):
    """What `abm NAME --help` says. Without a name, just the options of `abm` itself."""

    optional_arguments = 1

    def run(self) -> list[nodes.Node]:
        group, program = typer.main.get_command(commands), " ".join(["abm", *self.arguments])
        command = group.commands[self.arguments[0]] if self.arguments else group
        context, arguments, entries = command.context_class(command), [], []
        for parameter in command.params:
            name, meaning = parameter.get_help_record(context)
            if parameter.param_type_name == "argument":
                name = parameter.metavar.strip("[]")
                arguments.append(name if parameter.required else f"[{name}]")
            entries.append(f"````{{option}} {name}\n:no-contents-entry:\n\n{as_text(meaning)}\n````")
        usage = [f"```text\n{' '.join([program, *arguments])} [OPTIONS]\n```", as_text(command.help)]
        parts = [*(usage if self.arguments else []), f"```{{program}} {program}\n```", *entries]
        return self.parse_text_to_nodes("\n\n".join(parts))


def as_text(said: str) -> str:
    """A command's help is for the terminal, and only its backticks are markup."""
    pieces = inspect.cleandoc(said).replace("\b", "").split("`")
    return "`".join(each if at % 2 else re.sub(r"[*_<>\[\]\\]", r"\\\g<0>", each) for at, each in enumerate(pieces))


class Unnamed(SphinxDirective):
    """A class that users meet and never name, under the words by which they reach it. It takes those and its path."""

    required_arguments = 2

    def run(self) -> list[nodes.Node]:
        name, kind = self.arguments[0], pkgutil.resolve_name(self.arguments[1])
        text = f".. py:data:: {name}\n   :module:\n\n{self.explanation(kind)}"
        for member, thing in ((member, thing) for member, thing in vars(kind).items() if not member.startswith("_")):
            heading = f"py:property:: {name}.{member}"
            if inspect.isfunction(thing):
                heading = f"py:method:: {name}.{member}{arguments_of(thing)}"
            text += f".. {heading}\n   :module:\n\n{self.explanation(thing)}"
        return self.parse_text_to_nodes(text)

    def explanation(self, thing: Any) -> str:
        return indent(with_links(str(GoogleDocstring(inspect.getdoc(thing), self.config))), "   ") + "\n\n"


def with_links(docstring: str) -> str:
    """A docstring names pages and other public names in a way that `help` can show too."""
    docstring = re.sub(r"\bdocs/([\w/-]+)\.md\b", r":doc:`/\1`", docstring)
    return re.sub(r"`(abm\.[\w.]+)`", r":py:obj:`\1`", docstring)


def link_docstring(app: Sphinx, what: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    lines[:] = map(with_links, lines)


def sign_class(app: Sphinx, what: str, name: str, thing: Any, *_: Any) -> tuple[str, None] | None:
    """Only a class that users make themselves shows its arguments."""
    if what != "class":
        return None
    return arguments_of(thing.__init__) if "Args:" in inspect.getdoc(thing) else "", None


def arguments_of(method: Any) -> str:
    _, *parameters = inspect.signature(method).parameters.values()
    return str(inspect.Signature([each.replace(annotation=each.empty) for each in parameters]))


def set_dashes(app: Sphinx, page: nodes.document) -> None:
    """Sphinx puts two hyphens after a parameter's name, and leaves them to the smart quotes that we do without."""
    for text in [text for text in page.findall(nodes.Text) if text == " -- "]:
        text.parent.replace(text, nodes.Text(" – "))


def configure(app: Sphinx, config: Config) -> None:
    # Type hints name private classes, and each docstring says in words what to give.
    config.autodoc_typehints, config.napoleon_attr_annotations = "none", False
    config.autodoc_member_order = "bysource"


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_directive("keys", Keys)
    app.add_directive("abm-command", Command)
    app.add_directive("unnamed", Unnamed)
    app.connect("config-inited", configure)
    app.connect("autodoc-process-docstring", link_docstring)
    app.connect("autodoc-process-signature", sign_class)
    app.connect("doctree-read", set_dashes)
    return {"parallel_read_safe": True}
