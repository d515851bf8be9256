"""The tutorials' words are written once, but their output is computed afresh. These checks keep the two together."""

import inspect
import json
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[2] / "notebooks"


# Each function holds what one tutorial says. It is run after the last cell, on the variables that it names.
def replicates(abm, scenario, two, share, sweep):
    assert two.outcomes["migrant_share"].nunique() == 2
    assert scenario["parameters.migrant.d"] == -0.0006 and 0.5 < share["mean"] < 0.6
    assert 0.07 < (share["q97.5"] - share["q2.5"]) / 2 < 0.13
    means = sweep.outcomes.groupby("point")["migrant_share"].mean()
    assert means.iloc[0] < 0.2
    assert means.iloc[-1] < 0.99 and abm.predict(sweep.scenario).points[-1].outcome == "migrant"


def against_theory(theory, comparison, rows, small, chances, needed):
    assert theory.outcome == "partial" and min(theory.migrant_invasion_rate, theory.resident_invasion_rate) > 1
    assert comparison.agrees and set(rows["verdict"]) == {"agrees"}
    assert 0 < small.outcomes["migrant_allele_lost"].count() < 50
    assert list(chances["verdict"]) == ["agrees"] * 8
    can_invade = chances["parameters.d_M"] > needed
    assert chances["simulated"][~can_invade].max() == 0 < chances["simulated"][can_invade].min() < 0.5


def coexistence(abm, outcomes, by_size, found, test):
    assert (outcomes["status"] == "finished").mean() > 0.5
    years = abm.coexistence(by_size).table.query("quantity == 'years_to_loss'")["simulated"].to_numpy().reshape(3, 2)
    assert (years[0] < 500).all() and (years[2] > 1000).all() and (years[1:] > 3 * years[:-1]).all()
    assert found.replicates["years_visible"].min() < 50 and 200 < found.replicates["years_visible"].median() < 1000
    assert test.populations == 7


def own_species(theory, settled, results, table, with_snow):
    assert theory.outcome == "partial" and 0.45 < settled["migrant_share"] < 0.55
    winter = results.patches.query("season == 'winter'").groupby("patch", observed=True)["total"].mean()
    assert winter["foothills"] < 0.6 * winter["valley"]
    slopes = table.query("quantity == 'migrant_share'").set_index("key")["elasticity"].abs()
    assert set(slopes.nlargest(2).index) == {"parameters.autumn_survival", "parameters.spring_survival"}
    assert all(run.outcomes["migrant_share"].between(0.1, 0.9).all() for run in (results, with_snow))


def own_model(hunted, stated, results):
    first, second = hunted.outcomes["migrant_share"], stated.outcomes["migrant_share"]
    margin = 2.58 * (first.sem() ** 2 + second.sem() ** 2) ** 0.5
    assert abs(first.mean() - second.mean()) < margin < 0.1  # the toll takes 0.25 off the share
    means = results.outcomes.groupby("extension.effect").mean(numeric_only=True)
    assert means["mean_condition"].is_monotonic_increasing and means["migrant_share"].is_monotonic_decreasing
    assert means["residents"].is_monotonic_increasing and means["migrants"].iloc[-1] > means["migrants"].iloc[0]


def decision(differences, risk, certain, joint, results):
    lost = differences.query("quantity == 'migrants'").set_index("alternative").eval("-difference / baseline")
    assert lost["fence"] > 0.8 and 0.4 < lost["crossing"] < 0.6
    chances = risk.set_index("alternative")["probability"]
    assert chances["baseline"] < 0.01 and 0.05 < chances["crossing"] < 0.15 and chances["fence"] > 0.98
    assert joint.risk("migrants").query("alternative == 'crossing'")["probability"].max() < chances["crossing"] / 2
    assert certain.risk("migrants").query("alternative == 'crossing'")["probability"].max() < 0.01
    assert set(results.variance_split("migrants").query("rank == 1")["source"]) == {"parameters.winter_survival.adult"}


CLAIMS = {
    "1-replicates": replicates,
    "2-individuals-against-theory": against_theory,
    "3-how-long-coexistence-lasts": coexistence,
    "4-your-own-species": own_species,
    "5-your-own-mesa-model": own_model,
    "6-a-decision-under-uncertainty": decision,
}


def test_every_tutorial_is_checked_and_kept_without_its_output():
    assert sorted(path.stem for path in FOLDER.glob("*.ipynb")) == list(CLAIMS)
    for path in FOLDER.glob("*.ipynb"):
        assert not any(cell.get("outputs") for cell in json.loads(path.read_text(encoding="utf-8"))["cells"])


@pytest.mark.docs
@pytest.mark.parametrize("name", [pytest.param(name, marks=[pytest.mark.mesa] * ("mesa" in name)) for name in CLAIMS])
def test_what_a_tutorial_says_holds(name, tmp_path, monkeypatch):
    import nbclient
    import nbformat

    monkeypatch.delenv("MPLBACKEND", raising=False)
    for setting in ("IPYTHONDIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(setting, str(tmp_path / setting))
    notebook, claims = nbformat.read(FOLDER / f"{name}.ipynb", 4), CLAIMS[name]
    check = f"{inspect.getsource(claims)}\n{claims.__name__}{inspect.signature(claims)}"
    notebook.cells.append(nbformat.v4.new_code_cell(check))
    nbclient.NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    drawing = [cell for cell in notebook.cells if cell.cell_type == "code" and "abm.plots." in cell.source]
    shown = [cell for cell in drawing if any("image/png" in output.get("data", {}) for output in cell.outputs)]
    assert shown == [cell for cell in drawing if "abm.plots.save" not in cell.source] != []
