"""Coexistence as measured in runs, beside the paper and the diffusion."""

import math

import numpy as np
import pandas as pd
import pytest
from chance import Z
from invasions import invasion
from matplotlib.figure import Figure
from scipy import integrate, special

import abm
from abm.papers import singh_leonardsson as paper

LONG = pytest.mark.long


def simulate(animals, s, share, **changes):
    return abm.simulate(invasion(animals, s, share, **changes), workers=1)


def assert_within_error(table, expected, allowance):
    """The standard errors are read from the 95% intervals. `allowance` is the diffusion's own error."""
    error = (table["high"] - table["low"]) / (2 * 1.96)
    assert (np.abs(table["simulated"] - expected) <= Z * error + allowance).all(), (table, expected)


@pytest.fixture(scope="module")
def finished():
    return simulate(500, 0.03, 0.02, replicates=600, years=1500)


@pytest.fixture(scope="module")
def cut_short(finished):
    """The same replicates, stopped while most winners are still on their way."""
    return abm.simulate(finished.scenario.replace({"years": 200}), workers=1)


def closed_form(invasions, strength, edges):
    """The share of years in each class of F, for invasions that start out of sight. `strength` is 2 Ne s."""

    def density(f):
        rare, common = (x * special.exprel(-strength * x) for x in (f, 1 - f))  # (1 - exp(-S x)) / S
        return (rare * common if invasions == "fixed" else rare + common) / (f * (1 - f))

    mass = np.array([integrate.quad(density, low, high)[0] for low, high in edges])
    return mass / mass.sum()


@pytest.mark.parametrize(
    ("engine", "strength", "replicates"),
    [
        ("counts", 0, 4000),
        ("counts", 5, 1500),
        ("counts", 40, 500),
        ("individuals", 0, 2000),
        ("individuals", 40, 300),
        *(
            pytest.param(engine, strength, 9000, marks=LONG)
            for engine in ("counts", "individuals")
            for strength in (0, 2, 10, 40)
        ),
    ],
)
def test_both_diffusion_densities_from_neutral_to_strong_selection(engine, strength, replicates):
    results = simulate(200, strength / 400, 0.035, engine=engine, replicates=replicates, years=2200)
    for invasions, table in abm.coexistence(results, f_min=0.05, bins=5).distribution.groupby("invasions"):
        expected = closed_form(invasions, strength, table[["f_low", "f_high"]].to_numpy())
        np.testing.assert_allclose(table["diffusion"], expected, atol=0.005)
        assert_within_error(table, expected, 0.005)
        # The check can tell the paper's two hypotheses apart.
        with pytest.raises(AssertionError):
            assert_within_error(table, table["paper" if invasions == "fixed" and strength < 20 else "uniform"], 0.005)


def test_the_years_visible_are_those_of_the_census(finished):
    found, census = abm.coexistence(finished, f_min=0.1), finished.read(season="breeding")
    visible = 10 * census[["residents", "migrants"]].min(axis=1) >= census["total"]
    np.testing.assert_array_equal(found.replicates["years_visible"], visible.groupby(census["replicate"]).sum())
    won = np.where(finished.outcomes["migrant_share"] == 1, "migrant", "resident")
    np.testing.assert_array_equal(found.replicates["winner"], won)
    longer = found.replicates["years_visible"].to_numpy()[:, None] > found.survival["years"].to_numpy()
    np.testing.assert_allclose(found.survival["simulated"], longer.mean(axis=0), atol=1e-12)


@pytest.mark.parametrize("run", ["finished", "cut_short"])
def test_winners_and_durations_against_the_diffusion(run, request):
    table = abm.coexistence(request.getfixturevalue(run), f_min=0.05).table.dropna(subset="diffusion")
    assert len(table) == 7
    table = table.dropna(subset="simulated")  # a run cut short has only a lower bound on the years to loss
    assert_within_error(table, table["diffusion"], 0.03 * table["diffusion"])


def test_the_survival_curve_against_the_diffusion(finished):
    curve = abm.coexistence(finished, f_min=0.05).survival
    assert_within_error(curve, curve["diffusion"], 0.03)


def test_persistence_predicts_the_mean_of_a_finished_run(finished):
    years = abm.coexistence(finished, f_min=0.05).table.set_index("quantity").loc["years_visible", "diffusion"]
    assert abm.persistence(finished.scenario, f_min=0.05).years == pytest.approx(years, rel=1e-3)


def test_censoring_recovers_the_curve_of_a_finished_run(finished, cut_short):
    found, whole = abm.coexistence(cut_short), abm.coexistence(finished).replicates["years_visible"].to_numpy()
    curve = found.survival
    truth = (whole[:, None] > curve["years"].to_numpy()).mean(axis=0)
    assert found.replicates["censored"].mean() > 0.25
    assert "censored" in repr(found)
    assert ((curve["low"] <= truth) & (truth <= curve["high"])).all()
    # Taking the unfinished replicates for finished ones would bring the curve down to 0.
    assert abs(curve["simulated"].iloc[-1] - truth[-1]) < truth[-1] / 5


def test_a_favoured_strategy_that_dips_out_of_sight_has_not_lost():
    results = simulate(5000, 0.02, 0.011, replicates=50, years=10)
    assert results.outcomes["migrant_share"].between(0, 0.01, inclusive="neither").sum() > 5
    assert abm.coexistence(results).replicates["censored"].all()


def test_without_drift_the_paper_is_exact():
    found = abm.coexistence(simulate(5000, 0.01, 0.001, engine="deterministic", replicates=1, years=1500))
    row = found.table.set_index("quantity").loc["years_visible"]
    assert row["paper"] == pytest.approx(paper.duration(0.01, 0.01))
    assert row["simulated"] == pytest.approx(row["paper"], abs=1)
    assert row[["low", "high", "diffusion"]].isna().all()
    np.testing.assert_allclose(found.distribution["simulated"], found.distribution["paper"], atol=2 / row["paper"])


def test_residents_can_be_the_invaders():
    table = abm.coexistence(simulate(10**7, -0.05, 0.995, replicates=3, years=300)).table.set_index("quantity")
    assert table.loc["residents_win", ["simulated", "paper", "diffusion"]].tolist() == pytest.approx(
        [1, 1, 1], abs=1e-3
    )
    years = table.loc["years_visible_if_fixed", ["simulated", "paper", "diffusion"]].tolist()
    assert years == pytest.approx([paper.duration(0.05, 0.01)] * 3, rel=0.01)


def test_a_sparse_census_stands_for_the_years_between(finished):
    sparse = abm.coexistence(abm.simulate(finished.scenario.replace({"record.every": 5}), workers=1), f_min=0.1)
    gap = sparse.replicates["years_visible"] - abm.coexistence(finished, f_min=0.1).replicates["years_visible"]
    assert abs(gap.mean()) < Z * gap.sem() < 2
    assert "every 5 years" in repr(sparse)


def test_too_sparse_a_census_gives_only_what_the_engine_counted(finished):
    results = abm.simulate(finished.scenario.replace({"record.every": 50, "replicates": 30}), workers=1)
    found = abm.coexistence(results)
    assert found.distribution["simulated"].isna().all() and found.replicates["years_visible"].notna().all()
    with pytest.raises(abm.ResultsError, match=r"record\.every = 50"):
        abm.coexistence(results, f_min=0.1)


def test_intervals_come_from_whole_replicates(finished):
    """A bootstrap over replicates gives the same width; one over years would give a small part of it."""
    first = abm.coexistence(finished, bins=2).distribution.iloc[0]
    census = finished.read(season="breeding")
    f = np.minimum(census["migrant_share"], 1 - census["migrant_share"])
    years = pd.DataFrame({"part": f.between(0.01, 0.255), "whole": f >= 0.01}).groupby(census["replicate"]).sum()
    part, whole = years.to_numpy()[np.random.default_rng(1).integers(len(years), size=(2000, len(years)))].sum(1).T
    assert first["high"] - first["low"] == pytest.approx(2 * 1.96 * np.std(part / whole), rel=Z / math.sqrt(2 * 2000))


def test_extinction_is_nobodys_win():
    found = abm.coexistence(
        simulate(100, 0, 0.5, replicates=5, **{"parameters.b_R": 0.1, "parameters.b_M": 0.1, "stop.lost": "never"})
    )
    assert set(found.replicates["winner"]) == {"extinct"}
    assert not found.replicates["censored"].any()


def test_a_stored_sweep_gives_the_same_tables(tmp_path):
    scenario = invasion(100, 0.05, 0.2, replicates=10, **{"sweep.years": [700, 800]})
    found = abm.coexistence(abm.simulate(scenario, workers=1))
    abm.simulate(scenario, workers=1, out=tmp_path / "run")
    stored = abm.coexistence(abm.load_results(tmp_path / "run"), points=1)
    pd.testing.assert_frame_equal(stored.table, found.table.query("point == 1 and years == 800").reset_index(drop=True))
    with pytest.raises(abm.InputError, match="which point"):
        abm.plots.coexistence_times(found)


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ({"record.outcomes_only": True}, {"f_min": 0.1}, "outcomes_only"),
        ({"stop.above.migrant_share": 0.3}, {}, "not missing at random"),
        ({}, {"bins": 1}, "bins"),
        ({}, {"f_min": 0.5}, "f_min"),
        ({}, {"points": 1}, "points"),
    ],
)
def test_what_cannot_be_measured(changes, options, words):
    with pytest.raises(abm.InputError, match=words):
        abm.coexistence(simulate(500, 0.1, 0.2, replicates=2, **changes), **options)


def lines_of(ax):
    return {line.get_label(): line for line in ax.lines}


def test_the_plots_draw_the_tables(cut_short):
    found, (left, right) = abm.coexistence(cut_short), Figure().subplots(1, 2)
    assert abm.plots.coexistence_times(cut_short, ax=left) is left
    np.testing.assert_array_equal(lines_of(left)["Simulated, 600 replicates"].get_ydata(), found.survival["simulated"])
    assert f"Censored, {found.replicates['censored'].sum()}" in lines_of(left)

    assert abm.plots.f_distribution(found, invasions="fixed", ax=right) is right
    fixed, width = found.distribution.query("invasions == 'fixed'"), 0.049
    for label, column in (("Simulated, with 95% interval", "simulated"), ("Diffusion", "diffusion")):
        np.testing.assert_allclose(lines_of(right)[label].get_ydata() * width, fixed[column])
    assert all(ax.get_xlabel() and ax.get_ylabel() and ax.get_legend() for ax in (left, right))


def test_a_population_that_was_never_mixed_can_be_drawn():
    found, (left, right) = abm.coexistence(simulate(100, 0, 0, replicates=3)), Figure().subplots(1, 2)
    assert abm.plots.coexistence_times(found, ax=left).lines[0].get_ydata().tolist() == [0]
    assert "never visible" in abm.plots.f_distribution(found, ax=right).texts[0].get_text()
