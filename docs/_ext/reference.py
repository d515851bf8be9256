"""The reference of the Python names, made from their docstrings."""

import inspect
import pkgutil
import re
from textwrap import indent
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.ext.napoleon import GoogleDocstring
from sphinx.util.docutils import SphinxDirective


class Unnamed(SphinxDirective):
    """A class that users meet and never name, under the words by which they reach it. It takes those and its path."""

    required_arguments = 2

    def run(self) -> list[nodes.Node]:
        name, kind = self.arguments[0], pkgutil.resolve_name(self.arguments[1])
        text = f".. py:data:: {name}\n   :module:\n\n{self.explanation(kind)}"
        for member, thing in vars(kind).items():
            if member.startswith("_") or not inspect.getdoc(thing):
                continue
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
    app.add_directive("unnamed", Unnamed)
    app.connect("config-inited", configure)
    app.connect("autodoc-process-docstring", link_docstring)
    app.connect("autodoc-process-signature", sign_class)
    app.connect("doctree-read", set_dashes)
    return {"parallel_read_safe": True}
