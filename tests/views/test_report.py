"""report.html, and the methods paragraph in it."""

import html
import re
import tomllib

import pytest
from browser import opened
from herds import crowded, deer
from small_runs import SINGLE_PRESETS, saved
from typer.testing import CliRunner

import abm
from abm._cli.app import app
from abm._results.results import run_of
from abm._scenario.scenario import as_experiment
from abm._settings.keys import leaves
from abm._settings.schema import Settings
from abm._views import report
from abm._views.analysed import Analysed
from abm._views.answer.answer import answer_of
from abm._views.methods.paragraph import methods_paragraph

TITLE = '</title><script>document.write("x")</script> {{ 1 + 1 }} & $5, $x_1^$ Ä'

# Every piece of biology at once.
EVERYTHING = {
    "seed": 77,
    "scale": 1.5,
    "first_year": 1990,
    "inheritance": {"kind": "one-locus", "x": 0.9, "h": 0.4, "mutation": 1e-4},
    "mating": {"sexes": 2, "male_share": 0.45, "migration": {"female": 0.9, "male": 0.7}},
    "switching": {"to_migrant": {"adult": {"form": "linear", "a": 0.02, "b": -1e-5}}, "to_resident": 0.04},
    "carry_over": {"resident": 1e-5, "migrant": 2e-5},
    "parameters.dispersal": 0.05,
    "parameters.strays": "die",
    "parameters.dispersal_survival": 0.6,
    "environment": {
        "changes": {
            "loss": {"key": "parameters.spring_survival", "kind": "ramp", "year": 10, "until": 20, "to": 0.8},
            "shift": {"key": "switching.to_resident", "kind": "step", "year": 5, "to": 0.1},
            "data": {
                "key": "parameters.brood.migrant.a",
                "kind": "series",
                "year": 4,
                "values": [2.2, 2.1],
                "after": "last",
            },
        },
        "noise": {"winter_survival": {"sd": 0.3, "autocorrelation": 0.2, "correlation": 0.6}},
        "catastrophes": {"ice": {"chance": 0.02, "factor": 0.5, "patches": ["woodland"]}},
    },
    "start.add": [{"strategy": "migrant", "count": 3}],
    "stop": {"lost": "either", "above": {"total": 9000}, "below": {"migrant_share": 0.01}},
    "record.every": 2,
}
SNOWY = {
    "first_year": 1990,
    "environment.covariates.snow": {"values": [1.0, 2.0, 3.0], "first_year": 1989, "after": "repeat"},
    "parameters.brood.summer_north.effects": {"snow": -0.2},
    "switching": {"to_migrant": 0.1, "season": "spring"},
    "start.stages": {"immature": 0.3, "adult": "rest"},
}


def methods(preset, changes=None):
    return methods_paragraph(as_experiment(abm.load_scenario(preset, changes)), "1.0")


def command(*words):
    result = CliRunner().invoke(app, [str(word) for word in words])
    assert result.exit_code == 0, result.output


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    place = tmp_path_factory.mktemp("report")
    changes = {"title": TITLE, "engine": "counts", "years": 40, "replicates": 30, "seed": 3, "record.classes": True}
    (place / "scenario.toml").write_text(abm.load_scenario("partial-migration", changes).to_toml(), "utf-8")
    command("run", place / "scenario.toml", "--workers", 1, "--out", place / "run")
    return place / "run"


def test_the_report_stands_alone_in_a_browser(folder, tmp_path):
    alone = tmp_path / "report.html"
    alone.write_bytes((folder / "report.html").read_bytes())
    results = abm.load_results(folder)
    comparison = abm.compare(results)
    with opened(alone.as_uri()) as page:
        assert page.title() == page.locator("h1").inner_text() == TITLE
        assert page.locator("script").count() == 0
        assert page.eval_on_selector_all("img", "images => images.map(image => image.naturalWidth > 0)") == [True] * 2
        assert page.locator("h1 + p").inner_text().startswith("After 40 years, all 30 replicates had both")
        assert page.locator("#summary").inner_text().startswith(comparison.summary.partition(". ")[0])
        shown = page.locator("#comparison tbody td:nth-child(2)").all_inner_texts()
        gaps = [float(text.replace("−", "-").replace("%", "e-2")) for text in shown] - comparison.table["simulated"]
        assert (gaps.abs() < (comparison.table["high"] - comparison.table["low"]) / 10).all()
        assert abm.Scenario.from_dict(tomllib.loads(page.locator("#scenario").text_content())) == results.scenario
        assert "30 independent replicates of 40 years from seed 3" in page.locator("#methods").inner_text()
        assert f"abm {abm.__version__}" in page.locator("#provenance").inner_text()
        page.set_viewport_size({"width": 400, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= 400


def test_abm_report_writes_the_same_files_again(folder):
    before = {path: path.read_bytes() for path in (folder / "report.html", folder / "figure.png")}
    for path in before:
        path.unlink()
    command("report", folder)
    assert {path: path.read_bytes() for path in before} == before


@pytest.mark.filterwarnings("ignore:.*too-large")
def test_the_report_shows_the_warnings_of_the_run(tmp_path):
    (tmp_path / "big.toml").write_text(
        'model = "liu"\nengine = "counts"\nyears = 9\nlimits.counts = 400\nstart.size = 300'
    )
    command("run", tmp_path / "big.toml", "--replicates", 2, "--seed", 1, "--workers", 1, "--out", tmp_path / "run")
    (tmp_path / "run" / "report.html").unlink()
    command("report", tmp_path / "run")
    page = (tmp_path / "run" / "report.html").read_text("utf-8")
    assert "limit of 400 animals" in re.search(r'id="warnings".*?</ul>', page, re.DOTALL)[0]


def test_a_long_table_keeps_its_disagreements(tmp_path, monkeypatch):
    changes = {"engine": "counts", "years": 20, "seed": 1, "sweep.title": ["first", "<i>last</i>"]}
    results = abm.simulate(abm.load_scenario("liu", changes), workers=1)
    comparison = abm.compare(results)
    comparison.table.loc[comparison.table.index[-1], "verdict"] = "disagrees"
    monkeypatch.setattr(report, "MOST_ROWS", 3)
    found = Analysed(run_of(results), comparison)
    report.write_report(found, answer_of(found), tmp_path)
    table = re.search(r'id="comparison".*?</table>', (tmp_path / "report.html").read_text("utf-8"), re.DOTALL)[0]
    assert table.count('<th scope="row">') == 3
    assert table.index(html.escape("title = <i>last</i>")) < table.index('<tr class="disagrees">')


@pytest.mark.parametrize(
    ("preset", "changes"),
    [
        *((preset, {}) for preset in SINGLE_PRESETS),
        ("songbird", EVERYTHING),
        ("sea-trout", {}),
        ("seabird", SNOWY),
        ("liu", {"inheritance": {"kind": "polygenic", "mutation": 1e-3}}),
    ],
)
@pytest.mark.filterwarnings("ignore:From year .* replaces the value")
def test_no_number_of_a_scenario_can_change_without_its_methods_changing(preset, changes):
    scenario = abm.load_scenario(preset, changes)
    said, unsaid, tried = methods_paragraph(as_experiment(scenario), "1.0"), [], 0
    for key, value in leaves(scenario.to_dict()):
        if type(value) not in (int, float) or key.startswith("limits."):
            continue
        other = value + 1 if isinstance(value, int) else value * 0.99 or 0.01
        try:
            changed = scenario.replace({key: other})
        except abm.ScenarioError:  # such as three sexes
            continue
        tried += 1
        unsaid += [key] * (methods_paragraph(as_experiment(changed), "1.0") == said)
    assert tried >= 15
    assert not unsaid


def test_the_scenario_with_everything_uses_every_table():
    """So that a new table of the schema cannot be left out of the methods unnoticed."""
    used = {key.partition(".")[0] for key in EVERYTHING}
    used.add("equilibrium_size")  # which cannot stand beside scale, and has its own test
    used.add("extension")  # which needs a user's model, and is tested with one
    used |= {"uncertain", "draws", "risk"}  # in test_decision_views.py
    assert set(Settings.model_fields) - used == {"title", "model", "engine", "years", "replicates", "limits"}


def test_the_methods_state_each_piece_of_biology():
    said = methods("songbird", EVERYTHING)
    for words in (
        "resident: 2.6/(1 + 0.0004 N)",
        "adult: 1/(1 + exp(−(0.5 − 0.0003 N)))",
        "male with probability 0.45",
        "0.9 in females and 0.7 in males",
        "Each allele mutated to the other with probability 0.0001",
        "residents became migrants was by class (adult: 0.02 + 6.66667e−6 N)",
        "k = 6.66667e−6 for residents and 1.33333e−5 for migrants",
        "linearly to 0.8 between years 10 and 20",
        "changed to 0.1 in year 5",
        "a series of 2 yearly values from year 4",
        "logit scale, with standard deviation 0.3",
        "multiplied the winter survival in woodland by 0.5",
        "either allele was lost",
    ):
        assert words in said


def test_the_methods_state_a_real_life_cycle():
    said = methods("seabird", SNOWY) + methods("sea-trout")
    for words in (
        "born in north: north with probability 0.97 or south with probability 0.03",
        "mean brood per female was by class (summering in north: 0.85/(1 + exp(−(3 − 0.2 × snow − 0.002 N)))",
        "0.8 + (0.96 − 0.8)/(1 + exp(−(2 − 0.002 N)))",
        "where N weighted the animals by class [fry: 1; otherwise: 0]",
        "2 yearly values for 1990 to 1991, with 2 in year 0 and 3 at the end, and was then repeated",
        "just before the spring journey",
        "0.3 immature and 0.7 adult",
        "0.6 were born in north",
        "Broods were binomial",
        "negative binomial, with variance m + m²/3",
        "Aa: [female: 0.55; male: 0.35]",
        "in proportion to a weight, which was by class (resident: 0.3; migrant: 1)",
    ):
        assert words in said
    assert "twice" not in said
    sweep = {"first_year": [1989, 1990], "parameters.migrant.breeding.adult.born_north.north": [0.9, 1]}
    said = methods_paragraph(as_experiment(abm.load_scenario("seabird", SNOWY).replace({"sweep": sweep})), "1.0")
    assert (
        "At some points, year 0 was 1989" in said and "[0.9 to 1] or south with probability 1 less the others" in said
    )


def test_the_methods_leave_out_what_is_switched_off():
    said = methods("partial-migration")
    assert "not taken from that paper" in said
    assert not re.search("two sexes|mutated|switched|carried over|noise|catastrophe|stopped|We varied", said)
    assert not re.search("replicate|Poisson|seed", methods("partial-migration", {"engine": "deterministic"}))


def test_the_methods_of_a_sweep_give_ranges_and_variants():
    said = methods("griswold-breeding", {"sweep": {"parameters.b_M": [1.1, 1.4], "mating.sexes": [1, 2]}})
    assert "b_M = [1.1 to 1.4]" in said
    assert "At some points, there were two sexes" in said
    assert said.endswith("in every combination, which made 4 points.")


@pytest.mark.parametrize("preset", ["taylor-norris", "griswold-non-breeding"])
def test_the_methods_take_a_sweep_of_any_of_a_papers_numbers(preset):
    for name, value in abm.load_scenario(preset).to_dict()["parameters"].items():
        if name != "shared":
            changes = {"sweep": {f"parameters.{name}": [0, value]}, "switching.to_migrant": 0.1}
            assert f"{name} = [0 to " in methods(preset, changes)


def test_the_methods_give_the_start_and_the_slopes_that_the_run_had():
    biased = {"inheritance.kind": "polygenic", "mating": {"sexes": 2, "migration": {"male": 0.2}}}
    said = methods("griswold-breeding", biased | {"start": {"size": 1000, "migrant_share": 0.5}})
    assert "300 of them migrants (a migrant share of 0.3)" in said
    assert "k = 0.0001 for residents" in methods("griswold-breeding", {"scale": 0.1, "carry_over.resident": 1e-5})
    lone = {"start": {"size": 50, "allele_frequency": 0.003}}
    assert "0 copies of A (a frequency of 0)" in methods("griswold-breeding", lone)


@pytest.mark.parametrize(
    ("start", "words"),
    [
        ({"size": "equilibrium"}, "We started where the deterministic model settles"),
        ({"size": "equilibrium", "allele_frequency": 0.9}, "model settles, with the migratory allele A at 0.9."),
        ({"size": 500, "allele_frequency": "equilibrium"}, "at the frequency at which the deterministic model settles"),
        ({"size": 500, "add": [{"strategy": "migrant"}]}, "we added 1 Aa migrant"),
    ],
)
def test_the_methods_tell_a_stated_frequency_from_a_settled_one(start, words):
    assert words in methods("griswold-breeding", {"start": start})


@pytest.mark.parametrize(("strays", "words"), [("die", "density there, and died"), ("travel", "made the journey to")])
def test_the_methods_say_what_became_of_strays(strays, words):
    said = methods_paragraph(as_experiment(deer({"inheritance.q": 0.5, "parameters.strays": strays})), "1.0")
    assert words in said and said.count("A resident that") == 1


@pytest.mark.filterwarnings("ignore:Point 0 .* is left out")
def test_a_point_without_a_start_is_left_out_of_the_answer_the_figure_and_the_methods(tmp_path):
    keys = {"parameters.brood": crowded(0.5, 0.001), "start": {"size": "equilibrium"}, "years": 3, "replicates": 3}
    command("run", saved(deer(keys | {"sweep.parameters.brood.a": [0.1, 0.6]}), tmp_path), "--out", tmp_path / "run")
    page = html.unescape((tmp_path / "run" / "report.html").read_text("utf-8"))
    assert "does not exist at 1 of the 2 points" in page and "a few founders die out" in page
    assert "We left out 1 of them" in page and "The start had 0" not in page


@pytest.mark.parametrize("born", [{}, {"born": "north"}])
def test_the_methods_of_a_start_of_added_animals_say_nothing_of_others(born):
    added = {"strategy": "migrant", "genotype": "AA", "count": 20} | born
    said = methods("seabird", {"start": {"size": 0, "add": [added]}})
    assert "We started from 20 AA migrant" in said and not re.search("aimed|Hardy|To this", said)
    assert ("shared equally" in said) == (not born)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (
            {"kind": "series", "values": [0.9, 0.8, 0.7, 0.6]},
            "3 yearly values from year 0, beginning at 0.9, ending at 0.7",
        ),
        ({"kind": "step", "year": 0, "to": 0.9}, "the value given above was never used"),
        ({"kind": "step", "year": 3, "to": 0.9}, "too late to affect the run"),
        ({"kind": "ramp", "until": 9, "to": 0.9}, "the run ended on the way"),
        ({"kind": "step", "year": 1, "to": 1e-4, "key": "parameters.d_prime"}, "after scaling, changed to 0.001"),
    ],
)
def test_the_methods_follow_a_change_as_far_as_the_run_got(change, words):
    keys = {"years": 3, "scale": 0.1, "environment.changes.route": {"key": "parameters.S"} | change}
    assert words in methods("taylor-norris", keys)


@pytest.mark.filterwarnings("ignore:.*too-large")
def test_the_methods_count_the_replicates_that_fell_short():
    keys = {"engine": "counts", "seed": 1, "replicates": 4, "start.size": 100, "limits.counts": 500}
    assert "4 ended early on passing the limit" in report._methods(run_of(abm.simulate(abm.load_scenario("liu", keys))))
