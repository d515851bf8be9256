"""The examples in the README and the docs are sound, and their links lead somewhere. `make docs` runs the rest."""

import re
import shlex
import tomllib
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
import typer

import abm
from abm._cli.app import app

ROOT = Path(__file__).parents[2]
README, DOCS = ROOT / "README.md", ROOT / "docs"
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(DOCS.glob("*.md")), *sorted(DOCS.glob("reference/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def pages_with(language):
    return [pytest.param(page, id=page.name) for page in PAGES if blocks(page, language)]


@pytest.mark.parametrize(
    "page", [README, pytest.param(DOCS / "mesa.md", marks=pytest.mark.mesa)], ids=["readme", "mesa"]
)
def test_python_examples_run(page, monkeypatch, tmp_path):
    """In order, in one namespace. A block marked `py` needs something that a test cannot have, and is left out."""
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), namespace)
    plt.close("all")


@pytest.mark.parametrize("page", pages_with("toml"))
def test_toml_examples_are_whole_scenarios(page):
    for block in blocks(page, "toml"):
        assert abm.Scenario.from_dict(tomllib.loads(block)).points


@pytest.mark.parametrize("page", pages_with("sh"))
def test_shell_examples_use_commands_and_options_that_exist(page):
    commands = typer.main.get_command(app).commands
    for line in "".join(blocks(page, "sh")).replace("\\\n", "").splitlines():
        if line.startswith("abm "):
            _, name, *rest = shlex.split(line, comments=True)
            known = {option for parameter in commands[name].params for option in parameter.opts}
            assert {word.split("=")[0] for word in rest if word.startswith("--")} <= known, line


@pytest.mark.parametrize("page", PAGES + NOTEBOOKS, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, heading in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if heading:
            titles = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert heading in [re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles]


def test_the_readme_lists_every_page():
    readme = README.read_text(encoding="utf-8")
    pages = [page.relative_to(ROOT).as_posix() for page in (*DOCS.glob("*.md"), *NOTEBOOKS)]
    only_for_the_site = {"docs/index.md", "docs/contributing.md", "docs/changelog.md"}
    assert {page for page in pages if page not in readme} == only_for_the_site
