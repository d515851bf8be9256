"""A sweep about coexistence, from the command to its table, figure, report and export."""

import numpy as np
import pandas as pd
import pytest
from chains import SMALL
from matplotlib.figure import Figure
from small_runs import command, saved

import abm

TITLES = ["=1+1 <b>", "$x$"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    place = tmp_path_factory.mktemp("sizes")
    sweep = {"title": TITLES, "equilibrium_size": [15, 25, 60]}
    run = {"years": 150, "replicates": 60, "stop.lost": "either", "record.outcomes_only": True, "start": {}}
    ran = command("run", saved(SMALL.scenario(**run, sweep=sweep), place), "--out", place / "run")
    assert ran.exit_code == 0
    (place / "printed").write_text(ran.stdout, "utf-8")
    return place / "run"


def test_the_table_is_printed_and_reported(folder):
    printed, page = ((folder.parent / name).read_text("utf-8") for name in ("printed", "run/report.html"))
    table = pd.read_csv(folder / "years_to_loss.csv")
    assert table["high"].tolist().count(np.inf) == printed.count(" over ") == page.count(">over ") == 2
    assert all(f"{lost} of 60" in printed and f"{lost} of 60" in page for lost in table["lost"])
    assert "<b>" not in page and table["title"][0] == "'=1+1 <b>"
    assert (folder / "figure.png").read_bytes() == (folder / "years_to_loss.png").read_bytes()


def test_the_figure_draws_the_table(folder):
    results, ax = abm.load_results(folder), Figure().subplots()
    table = abm.coexistence(results).table.query("quantity == 'years_to_loss'")
    assert abm.plots.persistence(results, ax=ax) is ax and ax.get_yscale() == "log"

    def drawn(label):
        return [point for line in ax.lines if line.get_label() == label for point in line.get_xydata().tolist()]

    bound = table["high"] == np.inf
    assert drawn("_replicates") == table[~bound][["equilibrium_size", "simulated"]].to_numpy().tolist()
    assert drawn("_bounds") == table[bound][["equilibrium_size", "low"]].to_numpy().tolist()
    assert drawn("_theory") == table[["equilibrium_size", "predicted"]].to_numpy().tolist()
    assert not any(text.get_parse_math() for text in ax.get_legend().texts)
    with pytest.raises(abm.InputError, match="x = 'size'"):
        abm.plots.persistence(results, x="size")


def test_theory_takes_the_sweep(folder):
    printed = command("theory", folder / "scenario.toml").stdout
    assert printed.index("invasion rate") < printed.index("years to loss")
    assert printed.count("simulation with splitting") == 6


def test_the_export_has_both_and_never_those_of_fewer_replicates(folder, tmp_path):
    results = abm.load_results(folder)
    assert {"years_to_loss.csv", "years_to_loss.png"} < {path.name for path in results.export(tmp_path / "first")}
    more = abm.simulate(results.scenario.replace({"replicates": 61}), out=folder)
    assert "years_to_loss.csv" not in {path.name for path in more.export(tmp_path / "second")}
    assert command("export", folder, "--out", tmp_path / "third").exit_code == 0
    assert set(pd.read_csv(tmp_path / "third" / "years_to_loss.csv")["replicates"]) == {61}
