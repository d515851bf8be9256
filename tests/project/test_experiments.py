"""Every experiment runs at a tiny size, and the docs keep in step with what the scripts claim."""

import ast
import json
import re
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.image import imread

import abm
from experiments import common, maps, run_all, tabulate_claims

ROOT = Path(__file__).resolve().parents[2]
EXPERIMENTS = ROOT / "experiments"


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def experiment(folder, *, tiny=False):
    return common.Experiment(EXPERIMENTS / "liu" / "liu_one_season.py", "A question?", folder, tiny, workers=1)


@pytest.mark.parametrize("name", run_all.names())
def test_an_experiment_draws_and_concludes_what_the_docs_list(name, tmp_path):
    assert run_all.main([name, "--tiny", "--workers", "1", "--out", str(tmp_path)]) == 0
    record = json.loads((tmp_path / f"{name}.json").read_text(encoding="utf-8"))

    assert record["figures"] and (record["claims"] or record["findings"])
    assert all(imread(tmp_path / figure).std() > 0.01 for figure in record["figures"])
    assert all(len(pd.read_csv(tmp_path / table)) for table in record["tables"])
    assert {claim["verdict"] for claim in record["claims"]} <= {"no verdict"}

    papers = page("papers.md")
    listed = re.findall(
        rf"^\| (.+?) \(\[script\]\(\.\./experiments/\w+/{name}\.py\)\) \| (.+?) \| ", papers, re.MULTILINE
    )
    made = [(claim["where"], claim["claim"]) for claim in record["claims"]]
    assert sorted(listed) == sorted(made), "run the experiment in full, then experiments/tabulate_claims.py"
    assert f"<!-- computed: {name} -->" in papers or not record["findings"]
    assert f"{name}.py" in page("experiments.md")


@pytest.mark.parametrize(
    "script", sorted({*EXPERIMENTS.rglob("*.py")} - {*EXPERIMENTS.glob("benchmarks/*")}), ids=lambda path: path.stem
)
def test_scripts_use_only_the_public_interface(script):
    for node in ast.walk(ast.parse(script.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not re.search(r"[. ]_[a-z]", ast.unparse(node))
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


def test_verdicts_reach_the_page_and_leave_its_prose(tmp_path):
    run = experiment(tmp_path)
    run.claim(common.LIU, "figure 1", "Up.", "|x| rises.", holds=True)
    run.claim(common.LIU, "figure 2", "Down.", "It rises.", holds=False)
    records = [{"name": "liu_one_season", "claims": run.claims, "findings": ["Also this."]}]
    before = "".join(
        f"Prose.\n<!-- computed: {name} -->\nold\n<!-- end -->\n" for name in ("tally", common.LIU, "liu_one_season")
    )

    after = tabulate_claims.fill(before, records)
    assert f"| {common.LIU} | 1 | 1 |" in after
    assert r"| Up. | \|x\| rises. | reproduces |" in after
    assert "| Down. | It rises. | **does not reproduce** |" in after
    assert "- Also this.\n" in after and "old\n" not in after and after.count("Prose.") == 3
    assert tabulate_claims.fill(after, records) == after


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
