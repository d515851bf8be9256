"""Make the notebooks in notebooks/ the manual's tutorials.

Sphinx reads only what lies under docs/, so they are copied there for as long as a build lasts.
"""

import shutil
from pathlib import Path

from sphinx.application import Sphinx

NOTEBOOKS = Path(__file__).parents[2] / "notebooks"
COPIES = Path(__file__).parents[1] / "tutorials"


def copy_in(app: Sphinx) -> None:
    clear_away()
    COPIES.mkdir()
    for notebook in NOTEBOOKS.glob("*.ipynb"):
        (COPIES / notebook.name).write_bytes(notebook.read_bytes().replace(b"](../docs/", b"](../"))


def link_to_copies(app: Sphinx, page: str, source: list[str]) -> None:
    source[0] = source[0].replace("../notebooks/", "tutorials/")


def clear_away(*_: object) -> None:
    shutil.rmtree(COPIES, ignore_errors=True)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("builder-inited", copy_in)
    app.connect("source-read", link_to_copies)
    app.connect("build-finished", clear_away)
    return {"parallel_read_safe": True}
