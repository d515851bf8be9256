"""The notebooks run from top to bottom, each in a fresh kernel."""

from pathlib import Path

import pytest

nbformat = pytest.importorskip("nbformat")
nbclient = pytest.importorskip("nbclient")

FOLDER = Path(__file__).parents[2] / "notebooks"

# How many pictures each shows, and what it must print for its own words to hold.
EXPECTED = {
    "1-first-run": (3, "migrant_share"),
    "2-individuals-against-theory": (1, "agrees with theory"),
    "3-transient-coexistence": (5, "7 populations"),
    "4-extending-with-mesa": (2, "knows nothing of the class Conditioned"),
}


def test_every_notebook_is_tested_and_kept_without_outputs():
    assert sorted(path.stem for path in FOLDER.glob("*.ipynb")) == list(EXPECTED)
    for name in EXPECTED:
        assert not any(cell.get("outputs") for cell in nbformat.read(FOLDER / f"{name}.ipynb", 4).cells)


@pytest.mark.parametrize("name", [pytest.param(name, marks=[pytest.mark.mesa] * ("mesa" in name)) for name in EXPECTED])
def test_a_notebook_runs_without_a_warning_and_shows_its_pictures(name, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    for setting in ("IPYTHONDIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(setting, str(tmp_path / setting))
    notebook = nbformat.read(FOLDER / f"{name}.ipynb", 4)
    nbclient.NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    nbformat.write(notebook, tmp_path / "executed.ipynb")  # to look at when this fails

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    pictures, words = EXPECTED[name]
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    assert sum("image/png" in output.get("data", {}) for output in outputs) == pictures
    assert any(words in output.get("text", output.get("data", {}).get("text/plain", "")) for output in outputs)
