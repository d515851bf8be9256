"""The public plots draw the numbers that the tables and the theory hold."""

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot as plt
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager

import abm
from abm import plots
from abm._views import style
from abm._views.swept import SweptAxis

RESIDENT, MIGRANT = (plots.COLOURS[name].lower() for name in ("resident", "migrant"))
SMALL = {"scale": 0.2, "start.size": 400}
MUTANT = {
    "start": {"allele_frequency": 0, "add": [{"strategy": "migrant"}]},
    "stop": {"lost": "migrant", "above": {"migrants": 30}},
    "years": 300,
}
TWO_KEYS = {"sweep": {"parameters.S": [0.2, 0.65, 1.0], "parameters.b_R": [0.8, 2.0]}, "years": 150}


def run(preset, changes=None):
    settings = {"engine": "counts", "seed": 1, "replicates": 25, "years": 30} | (changes or {})
    unswept = {key: value for key, value in settings.items() if f"sweep.{key}" not in settings}
    return abm.simulate(abm.load_scenario(preset, unswept), workers=1)


def deterministic(scenario, season="breeding"):
    return abm.simulate(scenario.replace({"engine": "deterministic"}), workers=1).read(season=season)


def curves(ax, label):
    return [line.get_ydata() for line in ax.lines if line.get_label().startswith(label)]


def coloured(ax, colour):
    (line,) = [line for line in ax.lines if to_hex(line.get_color()) == colour]
    return line.get_ydata()


def legend_of(holder):
    return [text.get_text() for text in (holder.legends[0] if isinstance(holder, Figure) else holder.legend_).texts]


@pytest.fixture
def ax():
    return Figure(layout="constrained").subplots()


@pytest.fixture(scope="module")
def plain():
    return run("partial-migration", {"record.classes": True})


@pytest.fixture(scope="module")
def swept():
    return run("taylor-norris", SMALL | {"sweep": {"parameters.S": [0.7, 0.4, 0.6]}})


@pytest.mark.parametrize("season", ["breeding", "winter"])
def test_trajectories_hold_the_means_and_the_deterministic_engine(plain, ax, season):
    assert plots.trajectories(plain, season=season, ax=ax) is ax
    means = plain.read(season=season).groupby("year")[["residents", "migrants"]].mean()
    theory = deterministic(plain.scenario, season)
    for name, colour, drawn in zip(means, (RESIDENT, MIGRANT), curves(ax, "Deterministic"), strict=True):
        assert coloured(ax, colour) == pytest.approx(means[name].to_numpy())
        assert drawn == pytest.approx(theory[name].to_numpy())
    assert season in ax.get_xlabel()


def test_the_predicted_band_holds_95_percent_of_replicates(ax):
    replicates = 4000
    results = run("partial-migration", {"replicates": replicates, "record.every": 30})
    low, high = curves(plots.trajectories(results, "migrant_share", ax=ax), "Predicted")
    inside = results.outcomes["migrant_share"].between(low[-1], high[-1]).mean()
    assert inside == pytest.approx(0.95, abs=4 * np.sqrt(0.95 * 0.05 / replicates))
    assert "Mean of 1,000" in legend_of(ax)  # and it says that it read only some


def test_the_extinct_count_as_nobody_and_have_no_share():
    results = run("taylor-norris", {"parameters.d": 0.3, "years": 12})
    extinct = (results.outcomes["status"] == "extinct").sum()
    assert 0 < extinct < 25
    figure = plots.overview(results)
    assert coloured(figure.axes[0], RESIDENT)[-1] == pytest.approx(results.outcomes["residents"].sum() / 25)
    assert coloured(figure.axes[1], MIGRANT)[-1] == pytest.approx(results.outcomes["migrant_share"].dropna().mean())
    assert f"{extinct} of 25 died out" in legend_of(figure)
    assert f"Migrant share: mean of the survivors, as few as {25 - extinct}" in legend_of(figure)
    assert "Mean of 25" not in legend_of(plots.trajectories(results, "migrant_share", ax=Figure().subplots()))
    swept = run("taylor-norris", {"years": 12, "sweep": {"parameters.d": [0.3, 0.9]}})
    assert "mean of the survivors" in legend_of(plots.against_theory(swept, ax=Figure().subplots()))[0]


def test_curves_carry_no_markers_that_could_pass_for_counts(plain):
    for ax in plots.overview(plain).axes:
        assert not ax.findobj(PathCollection) and {line.get_marker() for line in ax.lines} == {"None"}


def test_no_mean_is_drawn_of_the_replicates_that_a_stop_rule_spared(ax):
    results = run("griswold-breeding", MUTANT)
    mean = coloured(plots.trajectories(results, "migrants", ax=ax), MIGRANT)
    assert np.flatnonzero(np.isfinite(mean)).max() == results.outcomes["last_year"].min()


def test_against_theory_sorts_the_points_and_holds_both_theories(swept, ax):
    plots.against_theory(swept, ax=ax)
    means = swept.outcomes.groupby("parameters.S")["migrant_share"].mean()
    last = deterministic(swept.scenario).query("year == 30").sort_values("parameters.S")
    settled = abm.predict(swept.scenario).table.sort_values("parameters.S")
    assert ax.lines[0].get_xdata().tolist() == [0.4, 0.6, 0.7]
    assert coloured(ax, MIGRANT) == pytest.approx(means.to_numpy())
    assert curves(ax, "Deterministic")[0] == pytest.approx(last["migrant_share"].to_numpy())
    assert curves(ax, "Equilibrium")[0] == pytest.approx(settled["migrant_share"].to_numpy())


def test_stopped_replicates_are_not_set_against_a_year_that_they_never_reached(ax):
    plots.against_theory(run("griswold-breeding", MUTANT | {"sweep": {"parameters.b_M": [1.0, 1.2]}}), ax=ax)
    assert not curves(ax, "Deterministic") + curves(ax, "Equilibrium")
    assert not any(np.isfinite(line.get_ydata()).any() for line in ax.lines)
    assert "No mean where replicates ended early" in [text.get_text() for text in ax.get_legend().get_texts()]


def test_an_outcome_map_puts_each_outcome_in_its_place(ax):
    results = run("taylor-norris", SMALL | TWO_KEYS)
    plots.outcome_map(results, ax=ax)
    names = [["extinct", "migrant", "migrant"], ["resident", "partial", "migrant"]]
    places = [(x, y) for y in (0.8, 2.0) for x in (0.2, 0.65, 1.0)]
    expected = dict(zip(places, np.ravel(names), strict=True))
    assert {
        tuple(at): pies.get_label()[1:] for pies in ax.collections for at in pies.get_offsets().tolist()
    } == expected
    for place, name in expected.items():
        assert regions_at(ax, np.clip(place, (0.201, 0.801), (0.999, 1.999))) == [name]


def regions_at(ax, place):
    return [each.get_label()[1:] for each in ax.patches if each.get_fill() and each.get_path().contains_point(place)]


@pytest.mark.parametrize(
    ("preset", "key", "values", "other", "others"),
    [
        ("taylor-norris", "parameters.S", [0.35, 1.0], "parameters.b_R", [1.4, 2.4]),
        ("griswold-breeding", "parameters.b_M", [0.1, 0.4, 1.6], "inheritance.h", [0.2, 0.8]),  # on a log scale
    ],
)
def test_the_borders_of_a_map_lie_at_the_thresholds(ax, preset, key, values, other, others):
    plots.outcome_map(abm.load_scenario(preset, {"sweep": {key: values, other: others}}), ax=ax)
    step = np.ptp(values) / 500
    for y in np.interp([0.13, 0.77], [0, 1], others).tolist():
        x = abm.threshold(abm.load_scenario(preset, {other: y}), key, values[0], values[-1], invader="migrant")
        assert [regions_at(ax, (x + side, y)) for side in (-step, step)] == [["resident"], ["partial"]]


def test_a_name_has_a_band_of_its_own_on_a_map(ax):
    sweep = {"parameters.S": [0.35, 1.0], "engine": ["counts", "individuals"]}
    plots.outcome_map(abm.load_scenario("taylor-norris", {"sweep": sweep}), ax=ax)
    x = abm.threshold("taylor-norris", "parameters.S", 0.35, 1.0, invader="migrant")
    for y in (-0.45, 0.5, 1.45):
        assert [regions_at(ax, (x + side, y)) for side in (-0.002, 0.002)] == [["resident"], ["partial"]]


def test_under_weather_a_map_says_that_its_borders_are_estimated(ax):
    sweep = {"parameters.S": [0.45, 0.65], "parameters.b_R": [1.9, 2.0]}
    scenario = abm.load_scenario("taylor-norris", {"environment.noise.brood.sd": 0.02, "sweep": sweep})
    plots.outcome_map(scenario, ax=ax)
    assert "Border, estimated between the swept values" in legend_of(ax)
    x = abm.threshold(abm.load_scenario("taylor-norris", {"parameters.b_R": 1.95}), "parameters.S", 0.45, 0.65)
    assert abs(x - 0.55) > 0.03  # so that halfway would not pass
    assert [regions_at(ax, (x + side, 1.95)) for side in (-0.015, 0.015)] == [["resident"], ["partial"]]


def test_a_map_predicts_no_long_run_from_a_series_that_just_ends(ax):
    series = {"environment.changes.data": {"key": "parameters.d", "kind": "series", "values": [0.8, 0.7]}}
    plots.outcome_map(run("taylor-norris", SMALL | TWO_KEYS | series | {"years": 2, "replicates": 2}), ax=ax)
    assert not regions_at(ax, (0.5, 1.5)) and legend_of(ax)[0].startswith("No prediction")


def test_makeup_adds_up_the_classes_table(plain, ax):
    plots.makeup(plain, ax=ax)
    rows = plain.read("classes", years=30, season="breeding")
    means = rows.groupby(["strategy", "stage", "genotype"], observed=True)["count"].sum() / 25
    order = [(stage, genotype) for stage in ("young", "old") for genotype in ("aa", "Aa", "AA")]
    for strategy, bars in zip(("resident", "migrant"), ax.containers, strict=True):
        assert bars.datavalues == pytest.approx([means.get((strategy, *each), 0) for each in order])
        assert to_hex(bars[0].get_facecolor()) == plots.COLOURS[strategy].lower()
    total = deterministic(plain.scenario)["total"].iloc[-1]
    assert sum(line.get_ydata().sum() for line in ax.lines) == pytest.approx(total)


@pytest.mark.parametrize(
    ("preset", "changes", "labels"),
    [
        ("partial-migration", {}, ["Number of animals", "Migrant share", "Frequency of the migratory allele"]),
        ("liu", {"engine": "deterministic"}, ["Number of animals", "Migrant share", "All animals"]),
        ("liu", {"engine": "individuals", "inheritance.kind": "polygenic"}, ["Number", "Migrant", "Mean breeding"]),
        ("songbird", {"environment.noise.brood.sd": 0.2, "replicates": 1}, ["Number", "Migrant", "Frequency"]),
        ("ungulate", {"record.outcomes_only": True}, ["Replicates"] * 3),
        ("liu", {"years": 0}, ["Replicates"] * 3),
        ("griswold-breeding", MUTANT, ["Number", "Migrant share", "Share of replicates"]),
        ("liu", {"sweep.engine": ["counts", "deterministic"]}, ["Number", "Migrant share", "Share of replicates"]),
        ("griswold-breeding", MUTANT | {"sweep.scale": [1, 2]}, ["Chance of establishment", "Year in", "Share of"]),
        ("taylor-norris", SMALL | TWO_KEYS, ["Residents' brood, b_R"] * 3),
    ],
)
def test_the_overview_fits_the_run_and_labels_every_axis(preset, changes, labels):
    figure = plots.overview(run(preset, changes))
    figure.draw_without_rendering()
    for ax, label in zip(figure.axes[:3], labels, strict=True):
        assert ax.get_ylabel().startswith(label)
        assert ax.get_xlabel()
    assert figure.bbox.containsx(figure.legends[0].get_window_extent().x0)


def test_a_two_year_cycle_still_shows_when_years_are_thinned(ax):
    results = run("liu", {"years": 2000, "replicates": 1})
    (lines,) = [
        each for each in plots.trajectories(results, "total", ax=ax).collections if type(each) is LineCollection
    ]
    years = lines.get_segments()[0][:, 0]
    assert len(years) <= 1001
    assert years[-1] == 2000
    assert (years % 2).mean() == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize(("ending", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_a_title_is_saved_as_typed_in_every_format(tmp_path, ending, start):
    title = r"<b>Cost</b>: $5 & $x_1^$ \frac"  # not valid mathematics, so drawing it as such would raise
    path = tmp_path / f"figure.{ending}"
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        plots.overview(run("liu", {"title": title, "replicates": 2})).savefig(path)
    assert path.read_bytes().startswith(start)
    assert ending != "svg" or r">&lt;b&gt;Cost&lt;/b&gt;: $5 &amp; $x_1^$ \frac<" in path.read_text("utf-8")


def test_a_letter_that_the_usual_font_lacks_comes_from_another(tmp_path, recwarn):
    figure = plots.overview(run("liu", {"title": "の", "replicates": 2}))  # matplotlib's own STIX fonts have it
    figure.savefig(tmp_path / "figure.png")
    assert not recwarn and not style.undrawn(figure)


def test_letters_that_no_font_has_get_one_warning_with_the_remedy(tmp_path, monkeypatch):
    bundled = [each for each in fontManager.ttflist if each.fname.startswith(matplotlib.get_data_path())]
    monkeypatch.setattr(fontManager, "ttflist", bundled)
    figure = plots.overview(run("liu", {"title": "部分迁徙", "replicates": 2}))
    with pytest.warns(UserWarning, match="letters 分徙迁部, so the figure shows boxes.* Install") as said:
        plots.save(figure, tmp_path / "figure.png")
    assert len(said) == 1


@pytest.mark.parametrize(
    ("key", "label"),
    [
        ("environment.catastrophes.extreme_winter.chance", "Yearly chance of extreme winter"),
        ("alternatives.fence.environment.changes.road.to", "fence: New value under road"),
        ("parameters.winter_survival.migrant.yearling.effects.snow", "winter_survival.migrant.yearling.effects.\nsnow"),
    ],
)
def test_an_axis_is_labelled_in_whole_words(ax, key, label):
    SweptAxis(key, [0.1, 0.2]).label(ax)
    assert ax.get_xlabel() == label


def test_swept_text_stays_text(ax):
    plots.against_theory(run("liu", {"sweep.title": ["$x_1^$", "b"], "replicates": 2}), ax=ax)
    ax.figure.draw_without_rendering()
    assert [label.get_text() for label in ax.get_xticklabels()] == ["$x_1^$", "b"]


def test_without_axes_a_plot_makes_its_own_and_leaves_the_settings_alone(plain):
    with matplotlib.rc_context({"font.size": 17}):
        ax = plots.trajectories(plain, legend=False)
        assert matplotlib.rcParams["font.size"] == 17
    assert ax.figure is plt.gcf()
    assert ax.get_legend() is None
    plt.close(ax.figure)


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda plain, swept: plots.trajectories(plain, "migrant share"), "Did you mean 'migrant_share'"),
        (lambda plain, swept: plots.trajectories(plain, season="summer"), "season = 'summer'"),
        (lambda plain, swept: plots.trajectories(plain.census), "abm.simulate"),
        (lambda plain, swept: plots.overview("outputs/run"), "abm.load_results"),
        (lambda plain, swept: plots.trajectories(swept), "which point"),
        (lambda plain, swept: plots.trajectories(swept, "allele_frequency", point=0), "maternal inheritance has none"),
        (lambda plain, swept: plots.against_theory(plain), "this run has none"),
        (lambda plain, swept: plots.against_theory(swept, steps=1), "steps = 1"),
        (lambda plain, swept: plots.outcome_map(swept), "two keys"),
        (lambda plain, swept: plots.makeup(swept, point=0), "record.classes = true"),
        (lambda plain, swept: plots.makeup(plain, year=31), "year = 31"),
    ],
)
def test_bad_requests_are_explained_before_a_figure_is_opened(plain, swept, draw, message):
    before = plt.get_fignums()
    with pytest.raises(abm.InputError, match=message):
        draw(plain, swept)
    assert plt.get_fignums() == before
