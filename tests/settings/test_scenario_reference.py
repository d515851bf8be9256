"""docs/scenarios.md lists exactly the keys of the schema, with their defaults and choices."""

import re
import tomllib
from pathlib import Path
from typing import Literal, get_args, get_origin

from abm._lifecycle.rates import FORMS
from abm._settings import schema
from abm._settings.checked import Checked, plain
from abm._settings.custom import Custom
from abm._settings.papers import PAPERS

DOCS = Path(__file__).parents[2] / "docs"
PAGE = (DOCS / "scenarios.md").read_text(encoding="utf-8")
TABLES = {
    "parameters": [*PAPERS.values(), Custom],
    "inheritance": schema.INHERITANCE.values(),
}
ENTRIES = {"add": "N", "changes": "NAME", "noise": "RATE", "catastrophes": "NAME", "covariates": "NAME"}


def is_table(kind):
    return isinstance(kind, type) and issubclass(kind, Checked)


def fields(table, prefix=""):
    for name, field in table.model_fields.items():
        if name in TABLES:
            for inner in TABLES[name]:
                yield from fields(inner, f"{name}.")
        elif name in ENTRIES:
            yield from fields(next(filter(is_table, get_args(field.annotation))), f"{prefix}{name}.{ENTRIES[name]}.")
        elif is_table(field.annotation):
            yield from fields(field.annotation, f"{prefix}{name}.")
        else:
            yield prefix + name, field
            for optional in filter(is_table, get_args(field.annotation) if name == "brood_sizes" else ()):
                yield from fields(optional, f"{prefix}{name}.")


def default_of(key, field):
    """None where it depends on other keys, and the page says it in words."""
    if field.is_required():
        return "needed"
    if field.default_factory or key in ("inheritance.kind", "extension", "uncertain"):
        return None
    return plain(field.default)


def stated(cell):
    return tomllib.loads(f"x = {cell[1:-1]}")["x"] if cell.startswith("`") else cell if cell == "needed" else None


def test_the_page_has_every_key_with_its_default_and_no_other():
    listed = {(key, repr(stated(cell))) for key, cell in re.findall(r"^\| `([\w.]+)` \| (.*?) \|", PAGE, re.MULTILINE)}
    assert listed - {("sweep", "None"), ("alternatives", "None")} == {
        (key, repr(default_of(key, field))) for key, field in fields(schema.Settings)
    }


def test_the_pages_name_every_choice():
    for key, field in fields(schema.Settings):
        for choice in get_args(field.annotation) if get_origin(field.annotation) is Literal else ():
            assert re.search(f'`"?{choice}"?`', PAGE), (key, choice)
    assert all(f"`{rate}`" in PAGE for rate in schema.WEATHERED)
    assert all(f"| `{form}`" in (DOCS / "own-species.md").read_text(encoding="utf-8") for form in FORMS)
