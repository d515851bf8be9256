"""`abm explore`: its model and picture, and the page itself in a real browser."""

import http.client
import os
import re
import socket
import subprocess
import sys
from contextlib import closing
from importlib import metadata

import numpy as np
import psutil
import pytest
from browser import opened
from small_runs import SINGLE_PRESETS
from typer.testing import CliRunner

import abm
from abm._cli.app import app
from abm._views.explorer.picture import picture
from abm._views.explorer.sliders import moved, sliders_for
from abm._views.explorer.walk import Choices, Theory, Walk

pytestmark = pytest.mark.mesa

TITLE = "<b>Trout</b> for $5 & {{ 1 + 1 }}"
SERVED = {"title": TITLE, "seed": 5, "years": 3, "limits.individuals": 2500}


def walk_of(preset, overrides=None, **choices):
    return Walk(Choices(Theory(abm.load_scenario(preset, {"seed": 5, "years": 3} | (overrides or {}))), **choices))


def summary_of(census):
    return f"Residents {census['residents']:,.0f}, migrants {census['migrants']:,.0f}."


def census_of(scenario, year, season="breeding", replicate=0):
    results = abm.simulate(scenario.replace({"replicates": replicate + 1}), workers=1)
    return results.read(replicates=replicate, years=year, season=season).iloc[0]


@pytest.mark.parametrize(("whole_years", "steps"), [(False, 12), (True, 3)])
def test_stepping_follows_the_replicate_that_a_run_gives(whole_years, steps):
    walk = walk_of("partial-migration", whole_years=whole_years, replicate=2)
    for _ in range(steps):
        assert walk.population.running
        walk.step()
    run = abm.simulate(walk.theory.scenario.replace({"replicates": 3}), workers=1).read(replicates=2, season="breeding")
    assert [census["migrants"] for census in walk.moment.censuses] == run["migrants"].tolist()
    assert "The run is over" in walk.moment.summary


def test_the_dots_are_the_animals_by_patch_and_genotype():
    walk = walk_of("partial-migration", {"start.size": 40})
    walk.step()
    walk.step()
    figure = picture(walk.theory, walk.moment)
    assert "A dot is one animal" in [text.get_text() for text in figure.legends[0].texts]
    animals = list(walk.population.agents)
    for ax, patch, strategy in zip(figure.axes, ("home", "away"), ("resident", "migrant"), strict=False):
        there = [animal.genotype for animal in animals if animal.patch == patch]
        assert [len(dots.get_offsets()) for dots in ax.collections] == [there.count(g) for g in ("aa", "Aa", "AA")]
        colours = np.concatenate([dots.get_facecolors() for dots in ax.collections])[:, :3]
        assert {"#" + bytes((255 * each).round().astype(np.uint8)).hex().upper() for each in colours} == {
            abm.plots.COLOURS[strategy]
        }


def test_a_lone_mutant_among_thousands_has_a_dot():
    start = {"allele_frequency": 0, "add": [{"strategy": "migrant", "genotype": "Aa"}]}
    walk = walk_of("griswold-breeding", {"start": start})
    assert len(picture(walk.theory, walk.moment).axes[0].collections[1].get_offsets()) == 1


def test_growth_without_bound_can_be_drawn():
    walk = walk_of("taylor-norris", {"parameters": {"d_prime": 0, "b_R_prime": 0, "b_M_prime": 0}, "years": 2000})
    figure = picture(walk.theory, walk.moment)
    figure.draw_without_rendering()
    assert walk.theory.outcome == "Unbounded"
    assert figure.axes[2].get_ylim()[1] < 1e9


@pytest.mark.parametrize("preset", SINGLE_PRESETS)
def test_every_slider_starts_at_the_scenario_and_reaches_both_its_ends(preset):
    scenario = abm.load_scenario(preset)
    sliders = sliders_for(scenario)
    assert len(sliders) >= 6
    for key, values in sliders:
        assert scenario[key] in values
        assert [moved(scenario, {key: end})[key] for end in (values[0], values[-1])] == [values[0], values[-1]]


def test_a_smaller_habitat_gets_a_smaller_start():
    assert moved(abm.load_scenario("griswold-breeding"), {"scale": 0.01})["start.size"] == 100


def test_a_missing_extra_is_named_with_its_remedy(monkeypatch):
    def without_solara(name, version=metadata.version):
        if name.startswith("solara"):
            raise metadata.PackageNotFoundError(name)
        return version(name)

    monkeypatch.setattr(metadata, "version", without_solara)
    result = CliRunner().invoke(app, ["explore", "--no-browser"])
    assert result.exit_code == 2
    assert 'pip install ".[explore]"' in result.output


def test_a_port_in_use_is_refused():
    pytest.importorskip("altair")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = CliRunner().invoke(app, ["explore", "--no-browser", "--port", str(port)])
    assert result.exit_code == 2
    assert f"--port {port}" in result.output


@pytest.fixture(scope="module")
def port(tmp_path_factory):
    """Of an explorer that runs until the last test is done, and must have printed no error by then."""
    pytest.importorskip("altair")
    folder = tmp_path_factory.mktemp("explorer")
    (folder / "scenario.toml").write_text(abm.load_scenario("partial-migration", SERVED).to_toml(), "utf-8")
    command = [sys.executable, "-m", "abm", "explore", "scenario.toml", "--no-browser"]
    environment = os.environ | {"SOLARA_HOME": str(folder)}
    environment.pop("PYTEST_CURRENT_TEST")  # Solara behaves differently when it sees this
    with subprocess.Popen(command, cwd=folder, env=environment, stderr=subprocess.PIPE, text=True) as server:
        try:
            said = next(line for line in server.stderr if "first run compiles" not in line)
            found = re.search(r"The page is at http://127\.0\.0\.1:(\d+)/", said)
            assert found, said
            yield int(found[1])
        finally:
            server.terminate()
        assert server.stderr.read() == ""


def server_process():
    (server,) = [child for child in psutil.Process().children() if "explore" in child.cmdline()]
    return server


def status_of(port, path, headers):
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
        connection.request("GET", path, headers=headers)
        return connection.getresponse().status


def thumb_of(page, slider):
    return page.locator(".choices").get_by_role("slider").nth(slider)


def drag(page, slider, to):
    thumb = thumb_of(page, slider).locator(".v-slider__thumb")
    thumb.hover()
    page.mouse.down()
    page.mouse.move(to, thumb.bounding_box()["y"], steps=3)
    page.mouse.up()


@pytest.mark.slow
def test_a_visitor_steps_moves_a_slider_resets_and_plays(port):
    scenario = abm.load_scenario("partial-migration", SERVED)
    with opened(f"http://127.0.0.1:{port}/") as page:

        def see(*texts):
            for text in texts:
                page.get_by_text(text).first.wait_for()

        def press(name):
            page.get_by_role("button", name=name).click()

        def image():
            return page.locator("img.widget-image").get_attribute("src")

        see("Year 0, before breeding", "Predicted outcome: Both alleles")
        assert page.locator(".v-toolbar__title").inner_text().strip() == TITLE
        first_image = image()
        press("Step")
        see("Year 0, end of summer")
        press("Step")
        see("Year 0, start of winter", summary_of(census_of(scenario, 0, "winter")))
        assert image() != first_image

        drag(page, -1, to=390)  # a habitat ten times as large, whose start passes the limit
        see("That value was not taken", "limits.individuals", "Year 0, start of winter")
        page.get_by_text("Habitat size (scale) = 1", exact=True).wait_for()

        drag(page, 0, to=1)
        crowded = scenario.replace({"parameters.migrant.d": -0.003})
        see("d = −0.003", "Year 0, before breeding", f"×{abm.predict(crowded).resident_invasion_rate:.3f}")

        page.get_by_text("Whole years").click()
        press("Next replicate")
        see("replicate 1", "Year 0, before breeding")
        press("Step")
        see("Year 1, before breeding", summary_of(census_of(crowded, 1, replicate=1)))
        press("Reset")
        see("Year 0, before breeding")
        press("▶")
        see("Year 3, before breeding", "The run is over", summary_of(census_of(crowded, 3, replicate=1)))
        press("❚❚")


@pytest.mark.slow
def test_a_slider_shows_the_value_in_force_however_late_the_server_answers(port):
    with opened(f"http://127.0.0.1:{port}/") as page:
        label, server = page.get_by_text("Habitat size (scale) ="), server_process()
        page.get_by_text("Year 0, before breeding").wait_for()
        place = int(thumb_of(page, -1).get_attribute("aria-valuenow"))
        for moment in ("end of summer", "start of winter"):  # the second refusal changes nothing else on the page
            server.suspend()
            try:
                drag(page, -1, to=390)
                while_waiting = label.inner_text()
            finally:
                server.resume()
            page.get_by_text("That value was not taken").wait_for()
            page.get_by_role("button", name="Step").click()  # answered after all that the slider has sent
            page.get_by_text(f"Year 0, {moment}").wait_for()
            assert label.inner_text() == "Habitat size (scale) = 1"
            assert thumb_of(page, -1).get_attribute("aria-valuenow") == str(place)
            assert while_waiting == "Habitat size (scale) = 10"

        thumb_of(page, -1).press("ArrowLeft")
        page.get_by_text("Year 0, before breeding").wait_for()
        assert label.inner_text() == "Habitat size (scale) = 0.5"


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


def test_the_server_listens_on_loopback_alone(port):
    listening = [tuple(each.laddr) for each in server_process().net_connections() if each.status == "LISTEN"]
    assert listening == [("127.0.0.1", port)]
