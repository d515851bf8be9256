"""A replicate that a rule ended is neither safe nor extinct, in every table, sentence and picture alike."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import QuadMesh
from small_runs import command, saved, small
from two_patches import crowded, griswold, run, species

import abm

DECLINING = {"parameters.b_R": 0.1, "parameters.b_M": 0.1, "start.size": 100, "years": 100, "replicates": 200}
MUTANT = {"start": {"allele_frequency": 0, "add": [{"strategy": "migrant"}]}, "replicates": 300, "years": 400}


def chances(results):
    return results.probabilities().set_index("event")


def test_a_population_that_is_stopped_on_its_way_down_is_not_safe(tmp_path):
    scenario = griswold(DECLINING | {"stop.below.total": 10})
    printed = " ".join(command("run", saved(scenario, tmp_path), "--out", tmp_path / "run").stdout.split())
    assert "all 200 replicates had been stopped with the total at or below 10" in printed
    assert "neither as surviving nor as extinct" in printed and "died out" not in printed
    command("export", tmp_path / "run")
    exported = pd.read_csv(tmp_path / "run" / "csv" / "probabilities.csv").set_index("event")
    assert exported["probability"].isna().all()
    truth = chances(run(scenario, {"stop": {}}))["probability"]
    assert truth.to_dict() == {"establishment": 0, "fixation": 0, "extinction": 1}
    assert truth.between(exported["low"], exported["high"]).all()


def test_no_mean_comes_from_the_extinct_alone():
    keys = {"years": 2000, "replicates": 400, "stop.lost": "either", "mating.sexes": 2, "start.size": 20}
    results = run(species(crowded(4.0, 0.1), 0.5, keys | {"record.outcomes_only": True}))
    assert set(results.outcomes["status"]) == {"stopped", "extinct"}
    assert abm.compare(results).table.query("quantity.str.startswith('mean')")["simulated"].isna().all()
    assert results.summary()["mean"].isna().all()
    found = chances(results)
    assert found["probability"]["fixation"] == (results.outcomes["allele_frequency"] == 1).mean()
    assert np.isnan(found["probability"]["extinction"])


def test_the_summary_gives_the_true_mean_until_a_replicate_is_stopped_and_none_after():
    growing = griswold({"start.size": 20, "years": 12, "replicates": 50})
    whole, results = run(growing).summary(), run(growing, {"stop.above.total": 60})
    cut = results.summary().merge(whole, on=["year", "season", "quantity"], suffixes=("", "_true"))
    fair = cut["ended_early"] == 0
    assert fair.any() and (cut["replicates"][~fair] > 1).any() and not cut["extinct"].any()
    assert cut["mean"][fair].equals(cut["mean_true"][fair])
    assert cut.loc[~fair, ["mean", "sd", "q2.5", "q50", "q97.5"]].isna().all(axis=None)


@pytest.mark.parametrize(
    ("level", "settles"), [({"migrants": 80}, True), ({"allele_frequency": 0.01}, True), ({"total": 19_000}, False)]
)
def test_only_a_goal_set_for_the_mutants_settles_their_establishment(level, settles):
    results = run(griswold(MUTANT | {"stop": {"lost": "migrant", "above": level}}))
    row = abm.compare(results).table.set_index("quantity").loc["establishment of the migrant type"]
    found = chances(results)["probability"]
    assert np.isnan(found["fixation"])
    assert row["verdict"] == ("agrees" if settles else "no verdict")
    assert row["simulated"] == found["establishment"] if settles else np.isnan([row["simulated"], found.iloc[0]]).all()


def test_a_rule_met_in_the_last_year_ends_nothing_early():
    results = run(griswold({"years": 0, "stop.above.total": 1}))
    assert set(results.outcomes["status"]) == {"stopped"}
    assert chances(results)["probability"]["extinction"] == 0
    assert abm.compare(results).table["simulated"].notna().all()


def test_maps_have_a_mean_just_where_the_table_has_one(tmp_path):
    sweep = {"scale": [0.001, 0.05], "inheritance.h": [0.4, 0.6]}
    scenario = griswold({"years": 300, "replicates": 30, "stop.lost": "either", "sweep": sweep})
    command("run", saved(scenario, tmp_path), "--out", tmp_path / "run")
    results = abm.load_results(tmp_path / "run")
    comparison = abm.compare(results)
    means = comparison.table.query("quantity == 'mean migrant_share'")["simulated"].to_numpy()
    assert np.isnan(means).tolist() == [True, True, False, False]
    (cells,) = [each for each in abm.plots.overview(results).axes[1].collections if isinstance(each, QuadMesh)]
    np.testing.assert_allclose(cells.get_array().filled(np.nan).T.ravel(), means)


def test_the_verdict_is_not_green_while_some_point_has_none(tmp_path):
    command("run", saved(small({"sweep.replicates": [5, 30], "scale": 1}), tmp_path), "--out", tmp_path / "run")
    assert abm.compare(abm.load_results(tmp_path / "run")).agrees
    assert 'class="verdict agrees"' not in (tmp_path / "run" / "report.html").read_text("utf-8")
