"""The reference has every public name, command, option and key, and what it says of a key is so."""

import math
import re
import tomllib
from io import StringIO
from pathlib import Path

import pytest
from small_runs import command

import abm
from abm._lifecycle.rates import FORMS, rate_at
from abm._scenario.meanings import all_keys
from abm._settings.keys import leaves
from abm._settings.rates import Formula

ROOT = Path(__file__).parents[2]
SURFACE = (ROOT / "tests/project/public_surface.txt").read_text(encoding="utf-8").splitlines()
KEYS = list(all_keys())

pytestmark = pytest.mark.filterwarnings("ignore:::sphinx.*")  # one part of Sphinx warns of another


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    """Sphinx, once it has read the pages of the reference."""
    application = pytest.importorskip("sphinx.application")
    folder, docs, warnings = tmp_path_factory.mktemp("reference"), ROOT / "docs", StringIO()
    alone = {
        "include_patterns": ["reference/*"],
        "root_doc": "reference/python",
        "extensions": ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "reference"],
    }
    with pytest.importorskip("sphinx.util.docutils").docutils_namespace():
        sphinx = application.Sphinx(docs, docs, folder, folder, "dummy", alone, status=None, warning=warnings)
        sphinx.builder.read()
    assert warnings.getvalue() == ""
    return sphinx.env


def test_every_public_name_is_there_and_no_private_one(reference):
    promised = {line.partition("(")[0] for line in SURFACE if not line.startswith("abm ") and "__init__" not in line}
    promised = {name.replace('model.animals["strategy"]', "column") for name in promised}
    there = {name for name, entry in reference.domains["py"].objects.items() if not entry.aliased}
    there |= {re.sub(r"^(model\.animals|young)\.", "model.animals, young.", name) for name in there}
    assert promised - there == set()
    assert not re.search(r"abm\._|mesa\.\w+\.", reference.get_doctree("reference/python").astext())


def test_every_key_has_a_meaning_unless_it_only_holds_others():
    holders = {key.name.rpartition(".")[0] for key in KEYS}
    assert [key.name for key in KEYS if not key.meaning and key.name not in holders] == []


@pytest.mark.parametrize("preset", abm.presets())
def test_the_list_of_keys_has_all_those_of_a_resolved_scenario(preset):
    holders = {key.name.rpartition(".")[0] for key in KEYS} - {"sweep", "start.add"}
    known = "|".join(re.sub(r"\b(NAME|RATE|KEY|N)\b", ".+", key.name) for key in KEYS if key.name not in holders)
    for name, value in leaves(abm.load_scenario(preset).to_dict()):
        assert value == {} or re.match(rf"({known})(\.|$)", name), name


def test_the_table_of_forms_is_what_the_engines_work_out():
    rows = re.findall(r"^\| `(.+?)` \| `(.+?)` \|(.*)\|$", Formula.model_fields["form"].description, re.MULTILINE)
    assert sorted(form for form, *_ in rows) == sorted(FORMS)
    for form, value, harms in rows:
        given = {"a": 0.8, "b": -0.01 if "negative" in harms else 0.01, "theta": 1.0, "low": 0.1, "high": 0.9}
        sparse, crowded = (rate_at(FORMS.index(form), *given.values(), density) for density in (10.0, 30.0))
        assert crowded == pytest.approx(eval(value, given | {"N": 30, "exp": math.exp}))
        assert (crowded < sparse) == bool(harms.strip())


def test_a_new_file_explains_its_keys_from_the_schema_and_its_examples_work():
    text = command("new", "griswold-breeding").stdout
    assert "x = 1.0  # The chance that an AA newborn becomes a migrant.\n" in text
    unused = re.findall(r"^# \[.*\n(?:# .*\n)+", text, re.MULTILINE)
    assert len(unused) >= 8
    for table in unused:
        used = text.replace(table, re.sub(r"^# ", "", table, flags=re.MULTILINE))
        assert abm.Scenario.from_dict(tomllib.loads(used)) != abm.load_scenario("griswold-breeding")
