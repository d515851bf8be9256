"""What `abm run`, the report, the pictures and the export show of a decision."""

import csv
import html
import io
import re

import numpy as np
import pytest
from herds import FENCE, deer, step
from matplotlib.figure import Figure
from small_runs import command, saved

import abm

UNSURE = {
    "parameters.brood": {"mean": 0.45, "se": 0.04},
    "parameters.winter_survival.migrant.calf": {"mean": 0.35, "se": 0.03},
    "start.size": {"low": 700, "high": 900},
}
DECISION = {"uncertain": UNSURE, "alternatives.fence": FENCE, "risk.migrants": 100, "years": 20}
NAMES = ["=1+1", "<script>x</script>", "$5 or $\\frac", "_first [bold]", "Zäune"]


def run(scenario, folder):
    ran = command("run", saved(scenario, folder), "--out", folder / "run", "--workers", 1)
    assert ran.exit_code == 0 and not re.search(r"\bnan\b|\binf\b|None|<NA>", ran.stdout), ran.output
    return ran.stdout, (folder / "run" / "report.html").read_text("utf-8")


def test_the_command_and_the_report_give_the_figures_of_the_tables(tmp_path):
    printed, page = run(deer(DECISION), tmp_path)
    results = abm.load_results(tmp_path / "run")
    row = results.differences().set_index("quantity").loc["total"]
    line = next(line for line in printed.splitlines() if re.match(r"fence\s+total", line))
    shown = [float(each.replace(",", "")) for each in re.findall(r"-?[\d,]+", line)]
    assert shown == pytest.approx(row[["baseline", "mean", "difference", "low", "high"]].tolist(), abs=0.5)
    assert f"{results.risk('migrants')['count'].iloc[-1]} of 100" in printed
    assert f"{results.variance_split('total')['share'][0]:.0%}" in printed
    assert all(f'id="{name}"' in page for name in ("differences", "risk", "variance-split"))
    methods = html.unescape(re.search(r'id="methods">(.*?)</p>', page)[1])
    for words in (
        "parameters.brood from a lognormal distribution with mean 0.45 and standard deviation 0.04",
        "calf from a beta distribution with mean 0.35 and standard deviation 0.03",
        "start.size from a uniform distribution from 700 to 900, in whole numbers",
        "In “fence”, parameters.spring_survival was 0.7 from year 10 on.",
        "migrants below 100 at any breeding census",
    ):
        assert words in methods
    assert "At some points" not in methods
    assert page.count("We split the variance") == page.count("those of Bonett and Price") == 1


def test_joint_draws_are_ranked_and_stated(tmp_path):
    rows = "".join(f"{0.4 + at / 600},{0.05 + at % 7 / 100}\n" for at in range(60))
    (tmp_path / "draws.csv").write_text(f"parameters.brood,switching.to_migrant\n{rows}")
    printed, page = run(deer({"draws.file": str(tmp_path / "draws.csv"), "years": 10}), tmp_path)
    assert "single populations had from" in " ".join(printed.split()) and 'id="variance-split"' in page
    assert "one of 60 joint draws of parameters.brood" in page and "independently" not in page


def test_names_stay_text(tmp_path):
    named = {name: step("parameters.spring_survival", 0.9 - 0.1 * at) for at, name in enumerate(NAMES)}
    printed, page = run(deer(DECISION | {"alternatives": named, "alternatives.fence": FENCE}), tmp_path)
    assert all(name in printed and name in html.unescape(page) for name in NAMES) and "<script>" not in page
    results = abm.load_results(tmp_path / "run")
    figures = abm.plots.overview(results), abm.plots.risk(results, "migrants", ax=Figure().subplots()).figure
    for figure, legend in zip(figures, (figures[0].legends[0], figures[1].axes[0].get_legend()), strict=True):
        assert [text.get_text() for text in legend.texts[:7]] == ["baseline", *NAMES, "fence"]
        figure.savefig(io.BytesIO())
    files = results.export(tmp_path / "csv")
    assert {"risk", "differences", "variance_split"} <= {path.stem for path in files}
    for path in files:
        with path.open(encoding="utf-8-sig", newline="") as file:
            assert {row["alternative"] for row in csv.DictReader(file)} >= {"'=1+1", *NAMES[1:]}, path


@pytest.mark.parametrize(
    "changes",
    [
        {"alternatives": {}},
        {"uncertain": {}, "engine": "deterministic"},
        {"record.outcomes_only": True, "replicates": 1},
        {"years": 0},
        {"stop.below.migrants": 200},
        {"uncertain": {}, "start.size": 4},
        {"sweep": {"switching.to_migrant": [0.05, 0.1], "years": [5, 12]}, "replicates": 12},
        {"sweep": {"switching.to_migrant": [0.05, 0.1], "switching.to_resident": [0.05, 0.1]}, "alternatives": {}},
        {"sweep": {"uncertain.parameters.brood.se": [0.0, 0.05]}, "alternatives": {}, "replicates": 12},
    ],
)
@pytest.mark.filterwarnings("ignore:uncertain. theory's figures are for the central values")
def test_every_kind_of_run_gets_its_report(changes, tmp_path):
    scenario = deer(DECISION).replace({"uncertain": changes.get("uncertain", UNSURE)}).replace(changes)
    printed, page = run(scenario, tmp_path)
    assert "The risk of having fallen" in printed and 'id="risk"' in page
    assert not re.search(r"\bnan\b|None|&lt;NA", re.sub(r'src="[^"]*"', "", page))
    assert ("We split the variance" in page) == ('id="variance-split"' in page)
    assert command("theory", saved(scenario, tmp_path)).stdout.count("central values") == bool(scenario["uncertain"])


def test_the_pictures_draw_the_tables():
    results = abm.simulate(deer(DECISION))
    means = results.read(season="breeding").groupby(["point", "year"])["migrants"].mean()
    ax = abm.plots.alternatives(results, "migrants", ax=Figure().subplots())
    assert np.allclose([line.get_ydata() for line in ax.lines], means.unstack())
    ax = abm.plots.risk(results, "migrants", below=150, ax=Figure().subplots())
    risk = results.risk("migrants", below=150).query("point == 1")
    assert np.allclose(np.interp(risk["year"], *ax.lines[1].get_data()), risk["probability"])
    ax = abm.plots.variance_split(results, ax=Figure().subplots())
    assert np.allclose([bar.get_width() for bar in ax.patches], results.variance_split("total")["share"])


def test_the_figure_says_what_each_band_is_and_where():
    figure = abm.plots.overview(abm.simulate(deer(DECISION | {"replicates": 80})))
    assert [text.get_text() for text in figure.legends[0].texts[3:]] == [
        "Central 95% of the replicates (a–c)",
        "95% interval of the chance (d)",
        "95% interval of the share (e, f)",
    ]
    assert [ax.texts[-1].get_text() for ax in figure.axes] == [f"({letter})" for letter in "abcdef"]


def test_one_points_picture_has_no_band_of_the_central_values():
    ax = abm.plots.trajectories(abm.simulate(deer({"uncertain": UNSURE, "years": 5})), ax=Figure().subplots())
    labels = [text.get_text() for text in ax.get_legend().texts]
    assert "Deterministic, central values" in labels and not any("Predicted" in label for label in labels)
