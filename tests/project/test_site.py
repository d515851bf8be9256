"""The manual that `make docs` has built, in a real browser with no network."""

from pathlib import Path

import pytest
from browser import opened

pytestmark = pytest.mark.docs

SITE = Path(__file__).parents[2] / "docs" / "_build" / "html"


@pytest.fixture(scope="module")
def page():
    assert (SITE / "index.html").exists(), "Build the manual first, with `make docs`."
    with opened(f"{SITE.as_uri()}/") as page:
        yield page


def visit(page, name):
    page.goto(f"{SITE.as_uri()}/{name}")


def test_every_page_has_its_pictures_and_fits_a_phone(page):
    page.set_viewport_size({"width": 390, "height": 800})
    for path in SITE.rglob("*.html"):
        visit(page, name := path.relative_to(SITE).as_posix())
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)"), name
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), name


def test_the_quickstart_and_the_tutorials_show_computed_output(page):
    tutorials = [f"tutorials/{path.name}" for path in SITE.glob("tutorials/*.html")]
    assert len(tutorials) == 6
    for name in ["quickstart.html", *tutorials]:
        visit(page, name)
        assert page.locator(".cell_output img").count() and page.locator(".cell_output pre, .cell_output table").count()


@pytest.mark.parametrize(("word", "found"), [("elasticity", "sensitivity.html"), ("simulate", "reference/python.html")])
def test_search_finds_a_page(page, word, found):
    visit(page, f"search.html?q={word}")
    page.locator(f"ul.search a[href^='{found}']").first.wait_for()
    page.get_by_text("Search finished").wait_for()


def test_no_page_shows_where_it_was_built():
    assert [
        path.name for path in SITE.rglob("*.html") if str(SITE.parents[2]) in path.read_text(encoding="utf-8")
    ] == []
