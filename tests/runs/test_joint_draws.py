"""[draws]: each replicate takes one row of a posterior."""

import numpy as np
import pandas as pd
import pytest
from chance import Z
from herds import one_winter
from populations import ENGINES
from scipy import special, stats
from small_runs import assert_same, command, saved

import abm

SUMMER, WINTER = "parameters.summer_survival", "parameters.winter_survival"
COLUMNS = {SUMMER: "phi[1]", WINTER: "phi[2]"}
PHI = np.linspace(0.5, 1, 50).round(3)


@pytest.fixture
def posterior(tmp_path):
    """The two survivals are unsure, but their product is always a half."""
    table = pd.DataFrame({"chain": 1, "phi[1]": PHI, "phi[2]": 0.5 / PHI, "fenced": 0.4 / PHI, "seed": 7})
    table.to_csv(path := tmp_path / "posterior.csv", index=False)
    return {"file": str(path), "columns": COLUMNS}


def outcomes(scenario):
    return abm.simulate(scenario, workers=1).outcomes


@pytest.mark.parametrize("engine", ENGINES)
def test_each_replicate_takes_a_whole_row_and_none_twice_until_all_are_used(posterior, engine):
    found = outcomes(one_winter(10_000, {"draws": posterior, "replicates": 120, "engine": engine}))
    assert sorted(found[SUMMER][:50]) == sorted(found[SUMMER][50:100]) == PHI.tolist() != found[SUMMER][:50].tolist()
    assert (abs(found["total"] - 5000) < (1e-6 if engine == "deterministic" else 5 * 50)).all()


def test_the_order_goes_by_the_seed_alone(posterior):
    scenario = one_winter(100, {"draws": posterior, "replicates": 30})
    first = outcomes(scenario)[SUMMER].tolist()
    assert outcomes(scenario.replace({"engine": "individuals", "replicates": 10}))[SUMMER].tolist() == first[:10]
    assert outcomes(scenario.replace({"seed": 2}))[SUMMER].tolist() != first


def test_the_risk_is_pooled_over_the_draws_and_each_has_its_own_weather():
    survivals, sd = np.linspace(0.45, 0.55, 200), 0.5
    noisy = {
        "draws.values": {WINTER: survivals},
        "environment.noise.winter_survival": {"sd": sd, "correlation": 1},
        "engine": "deterministic",
    }
    risk = abm.simulate(one_winter(1000, noisy | {"replicates": 2000})).risk("total", below=450)["probability"].iloc[-1]
    true = stats.norm.cdf((special.logit(0.45) - special.logit(survivals)) / sd).mean()
    assert abs(risk - true) < Z * (true * (1 - true) / 2000) ** 0.5  # under shared weather it is mostly 0 or 1


def test_alternatives_are_paired_and_may_take_another_column(posterior):
    fence = {"draws.columns": COLUMNS | {WINTER: "fenced"}}
    changes = {"draws": posterior, "alternatives.fence": fence, "engine": "deterministic", "replicates": 20}
    scenario = one_winter(1000, changes | {"uncertain": {"start.size": {"low": 500, "high": 1500}}})
    baseline, fenced = (rows for _, rows in outcomes(abm.Scenario.from_dict(scenario.to_dict())).groupby("point"))
    assert baseline[SUMMER].tolist() == fenced[SUMMER].tolist()
    assert fenced["total"].tolist() == pytest.approx(0.8 * baseline["total"].to_numpy())


def test_values_that_cancel_leave_the_variance_to_chance(posterior):
    table = abm.simulate(one_winter(100, {"draws": posterior, "replicates": 2000})).variance_split("total")
    shares = table.set_index("source")["share"]
    assert shares["chance"] > 0.98 and shares[[SUMMER, WINTER]].max() < 0.01


def test_a_run_stands_without_the_file_and_its_report_tells_of_the_draws(posterior, tmp_path):
    scenario, folder = one_winter(100, {"draws": posterior, "replicates": 80}), tmp_path / "run"
    (tmp_path / "posterior.csv").unlink()
    assert command("run", saved(scenario, tmp_path), "--out", folder, "--workers", 1).exit_code == 0
    assert abm.load_results(folder).scenario == scenario
    assert_same(abm.load_results(folder), abm.simulate(scenario, workers=2))
    assert "one of 50 joint draws" in (folder / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("table", ["draws", "uncertain"])
def test_emptying_the_table_fixes_the_values_at_their_means(posterior, table, tmp_path):
    path = saved(one_winter(100), tmp_path)
    path.write_text(f'{path.read_text()}\n[draws]\nfile = "posterior.csv"\ncolumns.{SUMMER} = "phi[1]"\n')
    for fixed in (abm.load_scenario(path, {table: {}}), abm.load_scenario(path).replace({table: {}})):
        assert (fixed[SUMMER], fixed["draws"]) == (pytest.approx(0.75), {})


@pytest.mark.parametrize(
    "text",
    [
        f'"","{SUMMER}","lp__"\n"1",0.25,-3\n"2",0.5,-4\n',
        f"# model = herd\n# seed = 1\nlp__,{SUMMER}\n# Adaptation terminated\n-3,0.25\n-4,0.5\n# Elapsed Time: 1 s\n",
        f"Posterior\r\n\r\nchain;{SUMMER}\r\n1;0,25\r\n1;0,5\r\n",
    ],
)
def test_a_heading_that_is_a_key_needs_no_entry_however_the_file_was_saved(text, tmp_path):
    (tmp_path / "draws.csv").write_text(text)
    assert one_winter(10, {"draws.file": str(tmp_path / "draws.csv")})["draws"] == {"values": {SUMMER: [0.25, 0.5]}}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"draws.columns": {}}, "no heading of .* is a key.*Choose from: chain, phi"),
        ({"draws.columns": {SUMMER: "phi[3]"}}, r"summer_survival = 'phi\[3\]': name a column"),
        ({"draws.columns": {SUMMER: "seed"}}, "summer_survival = 7.0: give a chance"),
        ({"draws.columns": {"years": "seed"}}, r"draws\.years: this says how the run is made"),
        ({"draws": {"values": {SUMMER: [0.5, -0.1]}}}, "draw 2 of .* is -0.1.*transform it back"),
        ({"draws": {"values": {SUMMER: [0.5], WINTER: [0.5, 1]}}}, "differ in length"),
        ({"draws": {"values": {SUMMER: [0.5] * 100_001}}}, "Thin them"),
        ({"uncertain": {SUMMER: {"low": 0, "high": 1}}}, r"\[draws\] has a column for this key too"),
        ({"sweep": {SUMMER: [0.5, 1]}}, "cannot also be drawn"),
        ({"sweep": {"draws.file": ["a.csv", "b.csv"]}}, "a sweep cannot change the draws"),
        ({"alternatives.a": {SUMMER: 0.5}}, "Give the key another column"),
    ],
)
def test_errors_name_the_key_and_the_remedy(posterior, changes, message):
    with pytest.raises(abm.ScenarioError, match=message):
        one_winter(10, {"draws": posterior} | changes)


def test_a_missing_draw_is_named(tmp_path):
    (tmp_path / "draws.csv").write_text(f"chain,{SUMMER}\n1,0.5\n1,NA\n")
    with pytest.raises(abm.ScenarioError, match=r"row 3, column parameters\.summer_survival: 'NA' is not a number"):
        one_winter(10, {"draws.file": str(tmp_path / "draws.csv")})
