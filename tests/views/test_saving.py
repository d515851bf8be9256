"""Figures for a journal: the files have their width, hold text and vectors alone, and can be read."""

import re
from itertools import combinations
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from herds import FENCE, deer
from matplotlib import pyplot as plt
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.image import imread
from matplotlib.text import Text
from small_runs import command, small

import abm
from abm import plots

SVG = "{http://www.w3.org/2000/svg}"
MAP = {"sweep": {"parameters.b_M": [0.9, 1.2], "inheritance.h": [0.3, 0.7]}}
UNSURE = {"parameters.winter_survival.migrant.calf": {"mean": 0.35, "se": 0.03}}


def words_and_width(path):
    root = ElementTree.parse(path).getroot()
    assert not list(root.iter(f"{SVG}image"))
    return [each.text for each in root.iter(f"{SVG}text")], float(root.get("width").removesuffix("pt")) / 72 * 25.4


def line():
    ax = Figure().subplots()
    ax.plot([0, 1], label="A line")
    return ax


def panels_of_a_users_own():
    figure = Figure(figsize=(13, 7), layout="constrained")
    axes = figure.subplots(2, 3, sharey="row")
    figure.suptitle("A title that goes on and on, " * 4)
    figure.supxlabel("A note on what was simulated. " * 5, fontsize=8)
    axes[0, 0].set(ylabel="A shared label that is longer than its axes are high", xlabel="With $a + b$ in it " * 3)
    axes[0, 1].plot([0, 1e5], [0, 1], label="A line with a long name")
    axes[0, 2].bar([f"Category {at}" for at in range(7)], 1)
    figure.colorbar(axes[1, 0].pcolormesh(np.eye(3)), label="A bar")
    axes[1, 1].twinx().set_ylabel("A twin")
    axes[1, 2].set_axis_off()
    figure.legend(loc="outside right center")
    return figure


def decision():
    changes = {"uncertain": UNSURE, "alternatives.fence": FENCE, "risk.migrants": 100, "years": 15, "replicates": 60}
    return plots.overview(abm.simulate(deer(changes), workers=1))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    abm.simulate(small(MAP), workers=1, out=(place := tmp_path_factory.mktemp("map") / "run"))
    return place


@pytest.mark.parametrize(
    ("draw", "width", "millimetres", "letters"),
    [
        (decision, "column", 84, "abcdef"),
        (panels_of_a_users_own, "column", 84, "abcde"),
        (panels_of_a_users_own, 150, 150, "abcde"),
    ],
)
def test_every_word_is_legible_and_clear_of_the_edge_and_of_the_others(
    draw, width, millimetres, letters, tmp_path, monkeypatch
):
    figure, drawn, draw_text = draw(), {}, Text.draw

    def watched(text, renderer):
        draw_text(text, renderer)
        if text.get_visible() and text.get_text() and type(renderer).__name__ != "RendererAgg":
            drawn[text] = text.get_window_extent(renderer).padded(-0.1), text.figure.bbox.frozen()

    monkeypatch.setattr(Text, "draw", watched)
    plots.save(figure, tmp_path / "figure.svg", width=width)
    assert float(ElementTree.parse(tmp_path / "figure.svg").getroot().get("width")[:-2]) == pytest.approx(
        millimetres / 25.4 * 72
    )
    assert min(text.get_fontsize() for text in drawn) >= 7
    assert not [
        text for text, (box, page) in drawn.items() if not (page.contains(*box.min) and page.contains(*box.max))
    ]
    level = [text for text in drawn if text.get_rotation() % 90 == 0]
    assert not [pair for pair in combinations(level, 2) if drawn[pair[0]][0].overlaps(drawn[pair[1]][0])]
    found = [text for text in drawn if re.fullmatch(r"\(.\)", text.get_text())]
    found.sort(key=lambda text: (-round(drawn[text][0].y0), drawn[text][0].x0))
    assert "".join(text.get_text()[1] for text in found) == letters


def test_a_map_is_text_and_vectors_whatever_the_users_settings(folder, tmp_path):
    with matplotlib.rc_context({"savefig.bbox": "tight", "pdf.fonttype": 3, "svg.fonttype": "path"}):
        ran = command("report", folder, "--figure", tmp_path / "map.svg", "--width", "page")
        pdf = plots.save(plots.overview(abm.load_results(folder)), tmp_path / "map.PDF").read_bytes()
    words, width = words_and_width(tmp_path / "map.svg")
    assert width == pytest.approx(174) and {"(a)", "(b)", "(c)", "Dominance, h"} <= set(words)
    assert ran.stdout.startswith("(a) The outcome") and not (folder / "report.html").exists()
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf and b"/Subtype /Image" not in pdf


def test_the_figure_stays_as_it_was_and_pyplot_gains_none(tmp_path):
    figure, axes = plt.subplots(1, 2, layout="constrained")
    axes[0].set_title("Mine")
    figure.canvas.draw()
    before, numbers = np.array(figure.canvas.buffer_rgba()), plt.get_fignums()
    path = plots.save(axes[0], tmp_path / "new" / "figure.png", width=60)
    figure.canvas.draw()
    assert (before == figure.canvas.buffer_rgba()).all() and plt.get_fignums() == numbers
    assert imread(path).shape[1] == int(60 / 25.4 * 600)
    plt.close(figure)


def test_panels_that_have_letters_get_no_more(tmp_path):
    figure = Figure()
    for ax, title in zip(figure.subplots(1, 2), ("A. One", "B. Two"), strict=True):
        ax.set_title(title)
    words, _ = words_and_width(plots.save(figure, tmp_path / "figure.svg"))
    assert "A. One" in words and "(a)" not in words


@pytest.mark.parametrize(
    ("figure", "name", "width", "message"),
    [
        (lambda: "figure", "a.pdf", None, "give a matplotlib figure"),
        (line, "a.docx", None, "ends in .pdf, .svg or .png"),
        (line, "file/a.pdf", None, "Cannot write .*a.pdf"),
        (lambda: Figure().subfigures(1, 2)[0].subplots(), "a.pdf", "page", "subfigures"),
        *((line, "a.pdf", width, "'column' .84 mm.") for width in ("wide", 3.3, True, float("nan"), [84])),
    ],
)
def test_bad_requests_are_explained_and_leave_no_file(figure, name, width, message, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(abm.InputError, match=message):
        plots.save(figure(), tmp_path / name, width=width)
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


@pytest.mark.parametrize(
    "arguments",
    [
        ["transient", "trout", "--out"],
        ["theory", "taylor-norris", "--json", "--invasibility"],
        ["sensitivity", "taylor-norris", "--key", "parameters.d", "--figure"],
    ],
)
def test_commands_save_their_figures_at_a_width(arguments, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert command(*arguments, "figure.svg", "--width", "90mm").exit_code == 0
    assert words_and_width("figure.svg")[1] == pytest.approx(90)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["report", "anywhere", "--width", "column"], "Add --figure"),
        (["theory", "liu", "--width", "column"], "Add --invasibility"),
        (["validate", "--width", "3.5in"], "--width = '3.5in'"),
        (["validate", "--figure", "figure.jpg"], "--figure = 'figure.jpg'"),
        (["sensitivity", "liu", "--json", "--width", "page"], "--json saves no figure"),
    ],
)
def test_commands_refuse_a_bad_figure_before_they_work(arguments, message):
    ran = command(*arguments)
    assert ran.exit_code == 2 and message in " ".join(ran.output.split()) and not ran.stdout


def test_the_strategies_differ_in_grey():
    dark, light = (
        np.power(to_rgb(plots.COLOURS[name]), 2.2) @ [0.2126, 0.7152, 0.0722] for name in ("resident", "migrant")
    )
    assert (light + 0.05) / (dark + 0.05) > 2.5
