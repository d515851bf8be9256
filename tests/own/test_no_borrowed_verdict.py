"""Theory knows nothing of a user's class, and nothing that is printed or drawn pretends that it does."""

import html
import re

import matplotlib.pyplot as plt
import pytest
from matplotlib.text import Text
from models import Conditioned, scenario
from small_runs import command, saved

import abm
from abm import plots

pytestmark = pytest.mark.mesa

SMALL = {"years": 30, "replicates": 12, "seed": 1, "scale": 0.03, "start__size": 20}


def run(model=Conditioned, **changes):
    return abm.simulate(scenario(**SMALL | changes), workers=1, model=model)


class Unchanged(abm.MigrationModel):
    pass


@pytest.mark.parametrize(
    "changes",
    [
        {"scale": 1, "start__size": 300},
        {"stop__lost": "either"},
    ],
)
def test_no_row_has_a_prediction_or_a_verdict_even_where_the_plain_run_has(changes):
    assert abm.compare(run(None, **changes)).table["predicted"].notna().any()
    comparison = abm.compare(run(Unchanged, **changes))
    assert comparison.agrees is None and comparison.table[["predicted", "deterministic"]].isna().all(axis=None)
    assert "knows nothing of the class Unchanged" in comparison.summary


def test_coexistence_is_measured_as_in_a_plain_run_and_not_predicted():
    own, plain = (run(model, stop__lost="either", years=2000) for model in (Unchanged, None))
    found, measured = abm.coexistence(own), ["simulated", "low", "high"]
    assert found.table[measured].equals(abm.coexistence(plain, quick=True).table[measured])
    assert found.table[["paper", "diffusion", "predicted"]].isna().all(axis=None)
    assert found.survival[["paper", "diffusion"]].isna().all(axis=None)
    with pytest.raises(abm.ResultsError, match="knows nothing of Unchanged"):
        abm.survey(own, animals=4, populations=3)


def words_in(drawn):
    words = {text.get_text() for text in drawn.figure.findobj(Text)}
    plt.close("all")
    return words


@pytest.mark.parametrize(
    ("changes", "pictures"),
    [
        ({"record__classes": True, "scale": 1}, [plots.overview, plots.trajectories, plots.makeup]),
        ({"record__outcomes_only": True}, [plots.overview]),
        ({"sweep": {"extension.effect": [0, 1]}, "scale": 1}, [plots.overview, plots.against_theory]),
        ({"sweep": {"extension.effect": [0, 1], "scale": [0.03, 0.1]}, "years": 5}, [plots.outcome_map]),
    ],
)
def test_whatever_theory_a_figure_shows_is_called_the_plain_models(changes, pictures):
    results = run(**changes)
    for picture in pictures:
        theory = {each for each in words_in(picture(results)) if re.search("(?i)determ|equilib|predict|theory", each)}
        assert theory and all("plain model" in each.lower() for each in theory)


def test_an_observed_column_can_be_drawn():
    assert "mean_condition" in words_in(plots.trajectories(run(), "mean_condition"))
    swept = run(sweep={"extension.effect": [0, 1]}, scale=1)
    means = plots.against_theory(swept, "mean_condition").lines[0].get_ydata()
    assert list(means) == swept.outcomes.groupby("point")["mean_condition"].mean().tolist()
    plt.close("all")


def test_the_mean_of_an_observed_column_is_the_summarys_when_replicates_die_out():
    class Counting(Unchanged):
        def observe(self):
            return {"animals": len(self.animals)}

    results = run(Counting, scale=0.008, start__size=8)
    assert set(results.outcomes["status"]) == {"extinct", "finished"}
    row = abm.compare(results).table.query("quantity == 'mean of animals'")
    assert row["simulated"].item() == pytest.approx(
        results.summary(years=30).query("quantity == 'animals'")["mean"].item()
    )


def test_theory_says_that_it_leaves_the_extension_out():
    for ask in (abm.predict, lambda chosen: abm.persistence(chosen, quick=True)):
        with pytest.warns(UserWarning, match="these figures are for the plain one"):
            ask(scenario(extension={"effect": 1}))


MINE = """
import abm, pathlib
pathlib.Path("loaded").touch()
class Mine(abm.MigrationModel):
    def __init__(self, scenario, note, **keywords):
        super().__init__(scenario, **keywords)
    def observe(self):
        return {"mean age": self.animals["age"].mean()}
"""


@pytest.mark.parametrize(
    "changes", [{}, {"sweep": {"scale": [0.02, 0.03]}, "stop__lost": "either", "record__outcomes_only": True}]
)
def test_the_command_reports_on_a_class_and_its_folder_runs_no_code(changes, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(MINE)
    file = saved(scenario(**SMALL | changes, extension={"note": "<b>x</b>"}), tmp_path)
    result = command("run", file, "--model", "mine.py:Mine", "--workers", 1, "--out", "run")
    assert result.exit_code == 0 and "no verdict" in result.stdout and "agrees" not in result.stdout
    (tmp_path / "loaded").unlink()
    assert [command(name, "run").exit_code for name in ("report", "export")] == [0, 0]
    assert command("run", "run/scenario.toml").exit_code == 2 and not (tmp_path / "loaded").exists()

    page, mark = (tmp_path / "run" / "report.html").read_text("utf-8"), abm.load_results("run").provenance["model"]
    methods = (
        f"extended the model with our own Python class, Mine (fingerprint {mark['fingerprint']}), with note = <b>x"
    )
    assert methods in html.unescape(page) and "<b>x" not in page and "What the model observed" in page
    assert "<h2>Theory" not in page and 'class="verdict agrees"' not in page and "We predicted" not in page
