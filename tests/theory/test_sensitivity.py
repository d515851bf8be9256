"""`abm.sensitivity`, against slopes worked out by hand."""

import math
import re

import pandas as pd
import pytest
from chance import Z
from herds import annuals, crowded, deer
from matplotlib.figure import Figure
from small_runs import command, saved

import abm
from abm.papers import griswold


def slopes(scenario, keys=None):
    return abm.sensitivity(scenario, keys).set_index(["key", "quantity"])


@pytest.fixture(scope="module")
def of_deer():
    return slopes(deer())


@pytest.mark.parametrize(
    ("key", "of_growth", "of_the_share"),
    [
        ("winter_survival.migrant.default", 0.456331, 1.732473),
        ("winter_survival.resident.default", 0.413258, -1.680602),
        ("winter_survival.migrant.calf", 0.060817, 0.238920),
        ("brood", 0.130410, -0.051871),
    ],
)
def test_the_deer(of_deer, key, of_growth, of_the_share):
    found = of_deer["elasticity"][f"parameters.{key}"]
    assert (found["growth_rate"], found["stable_share"]) == pytest.approx((of_growth, of_the_share), abs=1e-6)


def test_an_edge_is_one_sided_and_every_gap_has_a_reason(of_deer):
    row = of_deer.loc["parameters.summer_survival", "growth_rate"]  # every animal meets it once a year
    assert (row["elasticity"], row["note"][:21]) == (pytest.approx(1), "one-sided, for a fall")
    assert of_deer.loc["inheritance.mutation", "stable_share"]["note"].startswith("one-sided, for a rise")
    assert (of_deer["note"][of_deer["elasticity"].isna()] != "").all()
    assert of_deer.loc["parameters.brood", "total"]["note"] == "the population grows without bound"


def test_an_equilibrium_by_hand():
    # Only migrants are left, and N = (0.5 a - 1) / b.
    found = slopes(annuals(crowded(6.0, 1e-3), 0.4, 0.5))
    total = found.xs("total", level="quantity")
    assert total["sensitivity"]["parameters.brood.a"] == pytest.approx(500)
    assert total["elasticity"][["parameters.brood.b", "scale"]].tolist() == pytest.approx([-1, 1])
    assert total["sensitivity"]["parameters.winter_survival.resident"] == 0


def test_invasion_rates_have_the_slopes_of_the_papers_formula():
    found = slopes("griswold-breeding", "parameters.d_M").loc["parameters.d_M", "migrant_invasion_rate"]
    less, more = (griswold.equation_3_1(d_M=found["value"] + step) for step in (-1e-5, 1e-5))
    assert found["sensitivity"] == pytest.approx((more - less) / 2e-5, rel=1e-6)


def test_a_jump_has_no_slope():
    neutral = annuals(crowded(6.0, 1e-3), 0.5, 0.5, {"inheritance": {"kind": "maternal"}})
    row = slopes(neutral, "parameters.winter_survival.migrant").iloc[3]
    assert row.name[1] == "migrant_share"
    assert math.isnan(row["sensitivity"])
    assert "jumps" in row["note"]


def test_shares_of_a_route_make_room_and_a_replaced_value_says_so():
    changes = {
        "parameters.patches": ["home", "away", "far"],
        "parameters.migrant.wintering": {"away": 0.7, "far": 0.3},
        "parameters.winter_survival": {"winter_home": 0.1, "winter_away": 0.6, "winter_far": 0.4},
        "environment.changes.c": {"key": "parameters.spring_survival", "kind": "step", "year": 3, "to": 0.5},
    }
    keys = ["parameters.migrant.wintering.away", "parameters.spring_survival", "environment.changes.c.to"]
    found = slopes(annuals(4.0, 0.1, 0.1, changes), keys).xs("growth_rate", level="quantity")
    assert found["sensitivity"].tolist() == pytest.approx([4 * 0.5 * 0.2, 0, 4 * 0.54])
    assert "environment.changes.c replaces" in found["note"].iloc[1]


def test_under_weather_slopes_have_standard_errors():
    weather = {
        "environment.noise.brood": {"sd": 0.3, "correlation": 1},
        "environment.catastrophes.c": {"chance": 0.2, "factor": 0.5},
        "start.allele_frequency": 1,
    }
    # The log of growth has the terms -sd² / 2 and chance × log(factor).
    by_hand = {"noise.brood.sd": -0.3, "catastrophes.c.chance": math.log(0.5), "catastrophes.c.factor": 0.2 / 0.5}
    found = slopes(annuals(3.0, 0.5, 0.5, weather), [f"environment.{key}" for key in by_hand])
    for (_, row), slope in zip(found.xs("growth_rate", level="quantity").iterrows(), by_hand.values(), strict=True):
        assert abs(row["sensitivity"] - slope * row["predicted"]) < Z * row["sensitivity_se"] < abs(slope) / 2


def test_a_level_under_weather_is_that_of_the_theory_with_its_error(tmp_path):
    floods = {"environment.catastrophes.flood": {"chance": 0.1, "factor": 0.5}, "start.allele_frequency": 1}
    scenario = annuals(2.141, 0.5, 0.5, floods)
    row = slopes(scenario, "parameters.brood").loc["parameters.brood", "growth_rate"]
    assert abs(row["predicted"] - 1.0705 * 0.5**0.1) < Z * row["predicted_se"] < Z * 0.0001
    assert (row["predicted"], row["elasticity"]) == pytest.approx((abm.predict(scenario).growth_rate, 1))
    ran = command("sensitivity", saved(scenario, tmp_path), "--key", "parameters.brood", "--out", tmp_path)
    assert re.search(r"crowding is 0\.9988\d* \(standard error 0\.0000\d+\)", " ".join(ran.stdout.split()))


def test_a_step_that_is_too_long_is_shortened():
    """Below b = 0 survival rises with density, and a long step that way lets the herd escape its limit."""
    survival = {"form": "linear", "a": 0.87, "b": 0}
    herd = annuals(crowded(0.5, 1e-3), 0.7, 0.7, {"start.allele_frequency": 0}).replace(
        {
            "parameters.stages": ["calf", "cow"],
            "parameters.breeding_stages": ["cow"],
            "parameters.summer_survival": 1,
            "parameters.winter_survival": {"calf": 0.7, "cow": survival},
        }
    )
    # At equilibrium 0.7 f + 0.87 - b N (1 + f) = 1, for a brood f = 0.5 / (1 + N / 1000).
    brood = 0.13 / 0.7
    total = 1000 * (0.5 / brood - 1)
    row = slopes(herd, "parameters.winter_survival.cow.b").xs("total", level="quantity").iloc[0]
    by_hand = -total * (1 + brood) / (0.7 * brood**2 / 500)
    assert (row["predicted"], row["sensitivity"]) == pytest.approx((total, by_hand), rel=1e-4)


def test_the_slope_at_a_tiny_value_is_not_lost_in_rounding():
    at_zero, tiny = (
        slopes(deer({"switching.to_migrant": value}), "switching.to_migrant")["sensitivity"].iloc[1]
        for value in (0, 1e-9)
    )
    assert tiny == pytest.approx(at_zero, rel=1e-4) and at_zero > 1


def test_bad_arguments(of_deer):
    with pytest.raises(abm.ScenarioError, match=r"parameters\.brod.*parameters\.brood"):
        abm.sensitivity(deer(), "parameters.brod")
    with pytest.raises(abm.ScenarioError, match="sweep"):
        abm.sensitivity(deer({"sweep": {"parameters.brood": [0.3, 0.4]}}))
    with pytest.raises(abm.InputError, match="grows without bound"):
        abm.plots.sensitivity(of_deer.reset_index(), "total")
    with pytest.raises(abm.InputError, match=r"abm\.sensitivity"):
        abm.plots.sensitivity("deer.toml")


def test_the_bars_are_the_largest_elasticities(of_deer):
    ax = abm.plots.sensitivity(of_deer.reset_index(), "stable_share", most=4, ax=Figure().subplots())
    assert ax.get_yticklabels()[3].get_text() == "winter_survival.resident.default"
    assert ax.patches[3].get_width() == pytest.approx(-1.680602)


def test_the_command_prints_and_saves(tmp_path):
    ran = command("sensitivity", saved(deer(), tmp_path), "--key", "parameters.brood", "--out", tmp_path)
    assert "0.13041" in ran.stdout
    assert pd.read_csv(tmp_path / "experiment-sensitivity.csv")["elasticity"][0] == pytest.approx(0.130410, abs=1e-6)
    assert (tmp_path / "experiment-sensitivity.png").read_bytes().startswith(b"\x89PNG")


def test_other_values_do_not_replace_the_first_files(tmp_path, monkeypatch):
    monkeypatch.setattr("abm._views.sensitivity.sensitivity_figure", lambda table: None)
    path = saved(deer(), tmp_path)
    for brood in (0.3, 0.4, 0.3):
        command(
            "sensitivity", path, "--set", f"parameters.brood={brood}", "--key", "parameters.brood", "--out", tmp_path
        )
    values = {file.name: pd.read_csv(file)["value"][0] for file in tmp_path.glob("*.csv")}
    assert values == {"experiment-sensitivity.csv": 0.3, "experiment-sensitivity-2.csv": 0.4}
