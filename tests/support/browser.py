"""A real browser for the tests of pages."""

import os
import shutil
from contextlib import contextmanager

import pytest

_NAMES = ("chromium", "chromium-browser", "google-chrome")
_QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


def find_chromium():
    """Without one the test is skipped, unless ABM_REQUIRE_BROWSER is set, as it should be in CI."""
    path = next(filter(None, map(shutil.which, _NAMES)), None)
    if path is None:
        (pytest.fail if os.environ.get("ABM_REQUIRE_BROWSER") else pytest.skip)("Chromium is not on PATH.")
    return path


@contextmanager
def opened(address):
    """The page at this address. It fails the test if it asks for anything from elsewhere, or a script breaks."""
    from playwright.sync_api import sync_playwright

    assert address.startswith(("http://127.0.0.1:", "file:///"))
    executable, faults = find_chromium(), []

    def refuse(route):
        faults.append(f"asked for {route.request.url}")
        route.abort()

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable, args=_QUIET)
        page = browser.new_page(viewport={"width": 1400, "height": 900})
        page.set_default_timeout(60_000)
        page.route(lambda url: not url.startswith(address), refuse)
        page.on("pageerror", lambda error: faults.append(f"{page.url}: {error.stack}"))
        page.goto(address)
        yield page
        browser.close()
    assert not faults, faults
