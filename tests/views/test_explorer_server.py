"""The server of `abm explore`, and its page in a real browser."""

import http.client
import os
import re
import socket
import subprocess
from contextlib import closing, contextmanager
from importlib import metadata
from pathlib import Path

import psutil
import pytest
from browser import opened
from small_runs import command, in_a_new_process

import abm

pytestmark = pytest.mark.mesa

TITLE = "<b>Trout</b> for $5 & {{ 1 + 1 }}"
SERVED = {"title": TITLE, "engine": "individuals", "seed": 5, "years": 1000, "limits.individuals": 2500}
# Solara reaches other machines through `requests` alone. What it tries is written down, and goes no further.
NO_NETWORK = """
import requests
def send(self, request, **_):
    open("sent", "a").write(request.url + " ")
    raise requests.ConnectionError
requests.adapters.HTTPAdapter.send = send
"""
MINE = """
import mesa
import mesa.visualization
import abm

class Collected(abm.MigrationModel):
    def __init__(self, scenario, *, decline=0.1, **keywords):
        super().__init__(scenario, **keywords)
        self.datacollector = mesa.DataCollector({"migrants": "migrants"})
        self.datacollector.collect(self)

    def observe(self):
        return {"oldest": self.animals["age"].max()}
"""


@contextmanager
def serving(folder, *arguments):
    """The port of an explorer, which must have tried to reach no other machine by the end."""
    pytest.importorskip("altair")
    (folder / "mine.py").write_text(MINE)
    environment = os.environ | {"SOLARA_HOME": str(folder)}
    environment.pop("PYTEST_CURRENT_TEST")  # Solara behaves differently when it sees this
    line = in_a_new_process("explore", *arguments, "--no-browser", first=NO_NETWORK)
    errors, found = "", None
    with subprocess.Popen(line, cwd=folder, env=environment, stderr=subprocess.PIPE, text=True) as server:
        try:
            for said in server.stderr:
                if found := re.search(r"The page is at http://127\.0\.0\.1:(\d+)/", said):
                    break
                errors += "" if "first run compiles" in said else said
            assert found, errors
            yield int(found[1])
        finally:
            server.terminate()
        errors += server.stderr.read()
    assert not (folder / "sent").exists(), (folder / "sent").read_text()
    assert not errors, errors


@pytest.fixture(scope="module")
def port(tmp_path_factory):
    """Its model's file imports Solara, and is otherwise the plain model."""
    folder = tmp_path_factory.mktemp("explorer")
    (folder / "scenario.toml").write_text(abm.load_scenario("partial-migration", SERVED).to_toml(), "utf-8")
    with serving(folder, "scenario.toml", "--model", "mine.py") as port:
        yield port


def summary_of(changes, year, season="breeding", replicate=0):
    scenario = abm.load_scenario("partial-migration", SERVED | changes | {"replicates": replicate + 1})
    census = abm.simulate(scenario, workers=1).read(replicates=replicate, years=year, season=season).iloc[0]
    return f"Residents {census['residents']:,.0f}, migrants {census['migrants']:,.0f}."


def server_process():
    (server,) = [child for child in psutil.Process().children() if "scenario.toml" in child.cmdline()]
    return server


def status_of(port, path, headers):
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
        connection.request("GET", path, headers=headers)
        return connection.getresponse().status


def slider(page, key):
    return page.get_by_role("slider", name=key, exact=True)


def drag(page, key, to):
    thumb = slider(page, key).locator(".v-slider__thumb")
    thumb.hover()
    page.mouse.down()
    page.mouse.move(to, thumb.bounding_box()["y"], steps=3)
    page.mouse.up()


def see(page, *texts):
    for text in texts:
        page.get_by_text(text).first.wait_for()


def press(page, name):
    page.get_by_role("button", name=name).click()


@pytest.mark.slow
def test_a_visitor_steps_is_refused_moves_a_slider_and_resets(port):
    with opened(f"http://127.0.0.1:{port}/") as page:
        see(page, "Year 0, before breeding", "without Collected: Both alleles", "decline = 0.1", "oldest: 1.")
        assert page.locator(".v-toolbar__title").inner_text().strip() == TITLE
        first_image = page.locator("img.widget-image").get_attribute("src")
        press(page, "Step")
        press(page, "Step")
        see(page, "Year 0, start of winter", summary_of({}, 0, "winter"))
        assert page.locator("img.widget-image").get_attribute("src") != first_image

        drag(page, "scale", to=390)  # a habitat ten times as large, whose start passes the limit
        see(page, "That value was not taken", "limits.individuals", "Year 0, start of winter")
        page.get_by_text("Habitat size (scale) = 1", exact=True).wait_for()

        drag(page, "parameters.migrant.d", to=1)
        crowded = {"parameters.migrant.d": -0.003}
        rate = abm.predict(abm.load_scenario("partial-migration", crowded)).resident_invasion_rate
        see(page, "d = −0.003", "Year 0, before breeding", f"×{rate:.3f}")
        assert not page.get_by_text("That value was not taken").count()

        page.get_by_text("Whole years").click()
        for name in ("Next replicate", "×5", "Step"):
            press(page, name)
        see(page, "Year 5, before breeding", summary_of(crowded, 5, replicate=1))
        press(page, "Reset")
        see(page, "Year 0, before breeding", "replicate 1")


@pytest.mark.slow
def test_sliders_and_next_replicate_are_answered_during_play_and_no_key_is_lost(port):
    with opened(f"http://127.0.0.1:{port}/") as page:
        see(page, "Year 0, before breeding")
        page.get_by_text("Whole years").click()
        press(page, "▶")
        for turn in (1, 2, 3):
            see(page, re.compile(r"Year [1-9]"))
            press(page, "Next replicate")
            for _ in range(7):
                slider(page, "inheritance.h").press("ArrowLeft")
            see(page, f"--replicates {turn + 1} --set inheritance.h={0.5 - 0.07 * turn:.2f}")
        drag(page, "scale", to=1)
        see(page, "--set scale=0.01 --set start.size=3")
        slider(page, "scale").press("End")
        see(page, "That value was not taken", "(scale) = 0.01")
        for _ in range(5):
            slider(page, "scale").press("ArrowRight")
        see(page, "--set scale=0.5 --set start.size=150", re.compile(r"Year [1-9]"))
        press(page, "❚❚")
        press(page, "Next replicate")
        see(page, "replicate 4", "Year 0, before breeding")
        press(page, "Step")
        see(
            page, "Year 1, before", summary_of({"inheritance.h": 0.29, "scale": 0.5, "start.size": 150}, 1, replicate=4)
        )


@pytest.mark.slow
def test_a_slider_shows_the_value_in_force_however_late_the_server_answers(port):
    with opened(f"http://127.0.0.1:{port}/") as page:
        label, server = page.get_by_text("Habitat size (scale) ="), server_process()
        see(page, "Year 0, before breeding")
        for moment in ("end of summer", "start of winter"):  # the second refusal changes nothing else on the page
            server.suspend()
            try:
                drag(page, "scale", to=390)
                press(page, "Step")
                while_waiting = label.inner_text()
            finally:
                server.resume()
            see(page, "That value was not taken", f"Year 0, {moment}")
            assert (while_waiting, label.inner_text()) == ("Habitat size (scale) = 10", "Habitat size (scale) = 1")


@pytest.mark.slow
def test_the_manuals_own_page_steps_and_resets_and_sends_nothing(tmp_path):
    manual = (Path(__file__).parents[2] / "docs" / "explorer.md").read_text("utf-8")
    (tmp_path / "app.py").write_text(re.search(r"```py\n(.*?)```", manual, re.DOTALL)[1])
    with serving(tmp_path, "app.py") as port, opened(f"http://127.0.0.1:{port}/") as page:
        page.locator("img.widget-image").wait_for()
        for button, steps in (("Step", 1), ("Reset", 0), ("Step", 1)):
            press(page, button)
            see(page, f"Step: {steps}" if metadata.version("mesa").startswith("3.3") else f"Time: {steps}.0")


def test_a_missing_extra_is_named_with_its_remedy(monkeypatch):
    def without_solara(name, version=metadata.version):
        if name.startswith("solara"):
            raise metadata.PackageNotFoundError(name)
        return version(name)

    monkeypatch.setattr(metadata, "version", without_solara)
    result = command("explore", "--no-browser")
    assert result.exit_code == 2
    assert 'pip install ".[explore]"' in result.output


def test_a_port_in_use_is_refused():
    pytest.importorskip("altair")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = command("explore", "--no-browser", "--port", port)
    assert result.exit_code == 2
    assert f"--port {port}" in result.output


@pytest.mark.parametrize(("arguments", "words"), [([], "There is no file"), (["--set", "years=3"], "Leave out --set")])
def test_a_page_that_is_missing_or_given_settings_is_refused(arguments, words):
    pytest.importorskip("altair")
    result = command("explore", "missing.py", "--no-browser", *arguments)
    assert result.exit_code == 2 and words in result.output


@pytest.mark.parametrize(
    ("headers", "status"),
    [({}, 200), ({"Host": "localhost"}, 200), ({"Host": "site.invalid"}, 403), ({"Origin": "null"}, 403)],
)
def test_the_server_answers_only_its_own_page(port, headers, status):
    assert status_of(port, "/", headers) == status


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost", "Origin": "http://localhost"}, 101),
        ({"Host": "localhost", "Origin": "http://site.invalid"}, 403),
        ({"Host": "site.invalid", "Origin": "http://site.invalid"}, 403),
    ],
)
def test_the_websocket_opens_only_for_its_own_page(port, headers, status):
    upgrade = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
    upgrade |= {"Sec-WebSocket-Key": "A" * 22 + "==", "Cookie": "solara-session-id=visitor"}
    assert status_of(port, "/jupyter/api/kernels/one/channels?session_id=page", upgrade | headers) == status


def test_a_script_that_is_not_installed_is_not_fetched(port):
    assert status_of(port, "/_solara/cdn/missing@1.0.0/index.js", {}) == 404
    assert not Path(server_process().cwd(), "sent").exists()


def test_the_server_listens_on_loopback_alone(port):
    listening = [tuple(each.laddr) for each in server_process().net_connections() if each.status == "LISTEN"]
    assert listening == [("127.0.0.1", port)]
