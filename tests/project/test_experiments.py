"""Every experiment runs at a tiny size, and the docs keep in step with what the scripts claim."""

import ast
import json
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.image import imread

import abm
from experiments import claims, common, maps, run_all, tabulate_claims
from experiments.griswold import planes

ROOT = Path(__file__).resolve().parents[2]
EXPERIMENTS = ROOT / "experiments"


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def computed(name, text=None):
    """A computed block of the papers' page, on one line."""
    blocks = {found[2]: found[0] for found in tabulate_claims.BLOCK.finditer(text or page("papers.md"))}
    return " ".join(blocks[name].split())


def verdicts(name):
    """The claim, its place in the paper, and its verdict, as the page lists them for an experiment."""
    return re.findall(r" - ((?:(?! - ).)+?) \(([^()]+)\)\. \*\*(.+?)\.\*\*", computed(name))


def experiment(folder, *, tiny=False):
    return common.Experiment(EXPERIMENTS / "liu" / "liu_one_season.py", "A question?", folder, tiny, workers=1)


@pytest.mark.slow
@pytest.mark.parametrize("name", run_all.names())
def test_an_experiment_draws_and_concludes_what_the_docs_list(name, tmp_path):
    assert run_all.main([name, "--tiny", "--workers", "1", "--out", str(tmp_path)]) == 0
    record = json.loads((tmp_path / f"{name}.json").read_text(encoding="utf-8"))

    assert record["figures"] and (record["claims"] or record["findings"])
    assert all(imread(tmp_path / figure).std() > 0.01 for figure in record["figures"])
    assert all(len(pd.read_csv(tmp_path / table)) for table in record["tables"])
    assert {claim["verdict"] for claim in record["claims"]} <= {"no verdict"}

    made = [(claim["claim"].removesuffix("."), claim["where"]) for claim in record["claims"]]
    assert [each[:2] for each in verdicts(name)] == made, "run it in full, then experiments.tabulate_claims"
    assert f"{name}.py" in page("experiments.md")


@pytest.mark.parametrize(
    "script", sorted({*EXPERIMENTS.rglob("*.py")} - {*EXPERIMENTS.glob("benchmarks/*")}), ids=lambda path: path.stem
)
def test_scripts_use_only_the_public_interface(script):
    for node in ast.walk(ast.parse(script.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            # The maps share the package's shading, so that an outcome looks the same in every figure.
            is_shading = script.name == "maps.py" and getattr(node, "module", "") == "abm._views.regions"
            assert is_shading or not re.search(r"[. ]_[a-z]", ast.unparse(node))
        elif isinstance(node, ast.Attribute) and ast.unparse(node.value) != "self":
            assert not re.match(r"_[a-z]", node.attr), ast.unparse(node)


@pytest.mark.parametrize("name", run_all.names())
def test_a_scenario_file_loads_by_itself_and_is_seeded(name):
    assert abm.load_scenario(EXPERIMENTS / run_all.folders()[name] / f"{name}.toml").seed is not None


def test_a_failed_experiment_leaves_no_old_verdicts_and_fails_the_run(tmp_path, monkeypatch, capsys):
    def broken(*_):
        raise RuntimeError("no luck")

    monkeypatch.setattr(common.Experiment, "simulate", broken)
    (tmp_path / "liu_one_season.json").write_text("{}")
    assert run_all.main(["liu_one_season", "liu_bet_hedging", "--tiny", "--out", str(tmp_path)]) == 1
    assert "Failed: liu_one_season, liu_bet_hedging." in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_an_unknown_experiment_is_answered_with_the_known_ones(capsys):
    with pytest.raises(SystemExit, match="2"):
        run_all.main(["liu"])
    assert "no experiment 'liu'. Choose from deer_fence, evolutionary_rescue" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("holds", "choices", "verdict", "words"),
    [
        (True, {}, "reproduces", ""),
        (False, {}, "does not reproduce", ""),
        (None, {}, "cannot tell", ""),
        (True, {"here": True, "there": True, "nowhere": None}, "reproduces", "It holds under both choices."),
        (False, dict.fromkeys("abc", False), "does not reproduce", "It fails under all 3 choices."),
        (True, {"here": True, "there": False}, "cannot tell", "It holds here, but fails there."),
        (False, {"here": False, "there": True}, "cannot tell", "It holds there, but fails here."),
        (False, {"here": True, "there": True}, "does not reproduce", "In theory it holds under both choices."),
        (True, {"here": False, "there": False}, "cannot tell", "In theory it fails under both choices."),
    ],
)
def test_a_verdict_that_changes_with_our_choices_is_withheld_either_way(holds, choices, verdict, words):
    assert claims.judge(holds, choices) == (verdict, words)


def test_verdicts_reach_the_lead_and_the_lists_and_leave_the_prose(tmp_path):
    run = experiment(tmp_path)
    run.claim(common.LIU, "figure 1", "Up.", "It rises.", holds=True, why="Unsaid.", leads=True)
    run.claim(common.LIU, "figure 1", "A detail.", "Unlisted.", holds=True)
    run.claim(common.LIU, "figure 2", "Down.", "It rises.", holds=False, why="A slip.")
    run.claim(
        common.LIU, "figure 3", "Flat.", "It is.", holds=True, choices={"here": True, "there": False}, why="Axes."
    )
    record = {
        "name": "liu_one_season",
        "claims": run.claims,
        "findings": ["Also this."],
        "leading_findings": ["Drift."],
    }
    names = ("tally", "reproduces", "does not reproduce", "cannot tell", "leading findings", "liu_one_season")
    before = "".join(f"Prose.\n<!-- computed: {name} -->\nold\n<!-- end -->\n" for name in names)

    after = tabulate_claims.fill(before, [record])
    assert "2 reproduce and 1 do not. Of the other 1" in computed("tally", after)
    for name, text in zip(names[1:], ["Up.", "*Down.* A slip.", "*Flat.* Axes.", "Drift."], strict=False):
        assert computed(name, after).split(" - ")[1:] == [f"{text} <!-- end -->"]
    assert "- Flat (figure 3). **Cannot tell.** It is. It holds here, but fails there.\n- Also this.\n" in after
    assert "old\n" not in after and "Unsaid" not in after and "Unlisted" not in after
    assert after.count("Prose.") == len(names)
    assert tabulate_claims.fill(after, [record]) == after


def test_no_line_of_a_result_starts_a_numbered_list():
    assert not any("\n  1. " in tabulate_claims.bullets(["a" * n + " x = 1. Next"]) for n in range(100, 120))


def test_the_lead_of_the_page_agrees_with_its_verdicts():
    listed = {claim: verdict.lower() for name in run_all.names() for claim, _, verdict in verdicts(name)}
    counts = Counter(listed.values())
    in_order = [counts[each] for each in ("reproduces", "does not reproduce", "cannot tell")]
    assert [int(number) for number in re.findall(r"\d+", computed("tally"))] == [len(listed), *in_order]
    for verdict in counts:
        led = {claim for claim in listed if f"{claim}." in computed(verdict)}
        given = {claim for claim in listed if listed[claim] == verdict}
        assert len(led) == computed(verdict).count(" - ")
        assert led <= given if verdict == "reproduces" else led == given


def test_the_page_is_never_filled_from_tiny_or_missing_runs(tmp_path):
    with pytest.raises(SystemExit, match="no full run of"):
        tabulate_claims.read_records(tmp_path)
    for name in run_all.names():
        (tmp_path / f"{name}.json").write_text(json.dumps({"tiny": name == "hard_winters"}))
    with pytest.raises(SystemExit, match="no full run of hard_winters"):
        tabulate_claims.read_records(tmp_path)


@pytest.mark.parametrize(
    ("simulated", "clear", "agrees"),
    [
        (["partial", "migrant"], [True, False], True),
        (["partial", "migrant"], [True, True], False),
        (["partial", "partial"], [False, False], False),
    ],
)
def test_a_map_agrees_only_if_it_has_clear_places_and_matches_at_all_of_them(simulated, clear, agrees):
    assert maps.agreement(pd.DataFrame({"predicted": "partial", "simulated": simulated, "clear": clear}))[1] == agrees


def test_a_map_finds_the_thresholds_of_taylor_and_norris(tmp_path):
    scenario = abm.load_scenario(EXPERIMENTS / "taylor_norris/taylor_norris_thresholds.toml", {"engine": "counts"})
    quality, survival = maps.Axis("b_M", 2.8, 3.6, dots=2), maps.Axis("S", 0.2, 1.0, dots=3)
    plane = maps.Map(
        experiment(tmp_path), scenario, quality, survival, lambda x, y: {"parameters.b_M": x, "parameters.S": y}
    ).settle()
    # Equations 2.9 and 2.10 put the thresholds at S = 0.46 to 0.52 and 0.69 to 0.80, between the rows of dots.
    assert (
        plane.dots["simulated"].tolist() == plane.dots["predicted"].tolist() == ["resident", "partial", "migrant"] * 2
    )


def test_figure_3_follows_its_caption_and_other_axes_can_change_a_verdict(tmp_path):
    run = experiment(tmp_path, tiny=True)
    scenario = abm.load_scenario("griswold-breeding", {"parameters.shared": "non-breeding", "inheritance.x": 0.5})
    both = planes.plane(run, scenario, poorest=0.8, wide=True)
    caption = both.only("resident")
    points = planes.symbols(caption, caption.theory)
    grows = [abm.papers.griswold.equation_3_6b(**point) > 1 for point in points]
    assert (caption.theory["predicted"] == "partial").tolist() == grows and any(grows)
    assert "partial" not in set(both.theory["predicted"])
    always = planes.under_other_axes({"f": caption})(lambda view: (view["f"]["resident_rate"] > 1).all())
    assert set(always.values()) == {True, False}


def test_a_map_is_saved_as_vectors_with_lettered_panels_at_the_width_asked(tmp_path):
    scenario = abm.load_scenario("griswold-breeding")
    plane = planes.plane(experiment(tmp_path, tiny=True), scenario)
    run = replace(experiment(tmp_path), width="column")
    figure, axes = run.figure("Two maps", 2, 1)
    for ax in axes:
        plane.shade(ax, "")
    run.save(figure)
    svg = (tmp_path / "liu_one_season.svg").read_text(encoding="utf-8")
    assert "<image" not in svg and ">(b)</text>" in svg and "<pattern" in svg
    assert float(re.search(r'width="([\d.]+)pt"', svg)[1]) * 25.4 / 72 == pytest.approx(84)
