"""`abm explore` without its server: the population, the command that repeats it, the sliders and the picture."""

import shlex

import numpy as np
import pytest
import tomli_w
from models import Conditioned
from ordinary import ordinary
from small_runs import SINGLE_PRESETS, command

import abm
from abm._cli import findings
from abm._own.model import own_model
from abm._scenario.scenario import as_experiment
from abm._views.explorer import walk as walking
from abm._views.explorer.command import Command
from abm._views.explorer.picture import picture
from abm._views.explorer.sliders import moved, sliders_for
from abm._views.explorer.visit import Visit
from abm._views.explorer.walk import Walk

pytestmark = pytest.mark.mesa

FIGURES = ["residents", "migrants", "allele_frequency"]


def opening(source, *settings, model=None):
    return Command.for_first_point(str(source), ["seed=5", "years=3", *settings], model)


def visit(source, *settings, model=None):
    first = opening(source, *settings, model=model if isinstance(model, str) else None)
    return Visit(first, own_model(model, as_experiment(first.scenario())))


def assert_is_replicate(walk, results, replicate, observed=()):
    while not walk.is_over:
        walk.step(whole_year=True)
    run = results.read(points=0, replicates=replicate)
    seen = [[(each.census | each.observed)[name] for name in (*FIGURES, *observed)] for each in walk.censuses]
    np.testing.assert_allclose(seen, run[[*FIGURES, *observed]].astype(float)[: len(seen)], rtol=1e-12)
    assert walk.moment.year == results.outcomes["last_year"][replicate]


@pytest.mark.parametrize("preset", abm.presets())
def test_a_preset_is_walked_as_it_is_run(preset):
    scenario = abm.load_scenario(preset, {"engine": "individuals", "seed": 5, "years": 3, "replicates": 2}).points[0]
    scenario = scenario.replace({"record.every": 1, "record.outcomes_only": False})
    walk = Walk(opening(preset).scenario().replace({"replicates": 2}))
    assert_is_replicate(walk, abm.simulate(scenario, workers=1), 1)


@pytest.mark.filterwarnings("ignore:.* would have passed the individuals", "ignore:.* To name the animals exactly")
@pytest.mark.parametrize(
    "number", [*range(20), *(pytest.param(each, marks=pytest.mark.slow) for each in range(20, 100))]
)
def test_an_ordinary_scenario_is_walked_as_it_is_run(number, tmp_path):
    written = ordinary(number) | {"engine": "individuals", "replicates": 2, "limits": {"individuals": 300_000}}
    (file := tmp_path / "scenario.toml").write_text(tomli_w.dumps(written))
    walk = Walk(Command.for_first_point(str(file), [], None).scenario().replace({"replicates": 2}))
    assert_is_replicate(walk, abm.simulate(file, workers=1), 1)


@pytest.mark.parametrize(
    ("preset", "start"), [("seabird", (1000, 1000)), ("sea-trout", (2579, 1421)), ("elk", (1870, 1530))]
)
def test_a_life_cycle_that_lists_only_some_classes_has_its_start(preset, start):
    census = Walk(opening(preset).scenario()).moment.census
    assert (census["residents"], census["migrants"]) == start


MINE = """
from models import Conditioned
class Mine(Conditioned):
    def __init__(self, scenario, *, cull=2, **keywords):
        super().__init__(scenario, **keywords)
        self.cull = cull
    def step(self):
        super().step()
        for animal in self.random.sample(list(self.agents), self.cull):
            animal.remove()
"""


@pytest.mark.parametrize(
    ("source", "settings", "moves"),
    [
        ("partial-migration", ["title=It's $5"], {"scale": 2.0, "parameters.migrant.d": -0.001}),
        ("songbird", ["equilibrium_size=300"], {"inheritance.h": 0.2}),
        ("coexistence-and-size", ["record.every=1", "record.outcomes_only=false"], {}),
        ("liu", ['sweep.inheritance=[{kind = "maternal"}, {kind = "one-locus"}]', "start={size=200}"], {"scale": 0.5}),
        ("taylor-norris", ['uncertain."parameters.S"={mean=0.6, se=0.05}', "alternatives.b.scale=2"], {"scale": 0.2}),
        ("liu", ["alternatives.b.scale=2", 'sweep."alternatives.b.scale"=[3, 4]'], {}),
        ("partial-migration", ["extension.cull=3"], {"extension.effect": 0.9}),
    ],
)
def test_the_printed_command_repeats_the_replicate(source, settings, moves, tmp_path, monkeypatch):
    monkeypatch.setattr(findings, "report_on", lambda *_: None)
    (file := tmp_path / "my own.py").write_text(MINE)
    model = f"{file}:Mine" if "extension.effect" in moves else None
    shown = visit(source, *settings, model=model)
    shown.restart(moves, skip=2)
    assert not shown.refusal
    command(*shlex.split(str(shown.command))[1:], "--workers", 1, "--out", tmp_path / "run")
    results = abm.load_results(tmp_path / "run")
    assert {key: results.scenario[key] for key in moves} == moves and results.outcomes["replicate"].max() == 2
    assert_is_replicate(shown.walk, results, 2, ["mean_condition"] if model else [])
    assert shown.walk.drawn == {key: results.outcomes[key][2] for key in results.scenario["uncertain"]}


def test_a_step_is_one_season():
    walk, model = visit("partial-migration").walk, abm.MigrationModel("partial-migration", rng=5)
    for season, when in zip(
        (model.breed, model.autumn, model.overwinter, model.spring),
        ("0, end of summer", "0, start of winter", "0, end of winter", "1, before breeding"),
        strict=True,
    ):
        season()
        walk.step()
        assert (walk.moment.when, walk.moment.census) == (f"Year {when}", model.census())


def test_a_long_run_is_followed_only_so_far(monkeypatch):
    monkeypatch.setattr(walking, "MOST_YEARS", 2)
    walk = visit("partial-migration").walk
    for _ in range(3):
        walk.step(whole_year=True)
    assert walk.moment.year == 2 and "2 years at most" in walk.summary


def test_a_models_error_is_shown_where_it_happens():
    class Breaks(abm.MigrationModel):
        def overwinter(self):
            self.odds = 1 / self.year

    walk = visit("partial-migration", model=Breaks).walk
    walk.step()
    assert not walk.error
    walk.step()
    assert walk.is_over and walk.error.startswith("Breaks raised ZeroDivisionError")


def test_a_refusal_leaves_the_population_as_it_was_and_the_next_move_is_taken():
    shown = visit("partial-migration", "limits.individuals=2500")
    walk, line = shown.walk, str(shown.command)
    shown.restart({"scale": 10.0})
    assert "limits.individuals" in shown.refusal and (shown.walk, str(shown.command)) == (walk, line)
    shown.restart({"inheritance.h": 0.2})
    assert not shown.refusal and str(shown.command) == f"{line} --set inheritance.h=0.2"


def legend_of(figure):
    return [text.get_text() for text in figure.subfigs[0].legends[0].texts]


def test_a_start_at_the_settled_frequency_can_be_given_another_and_go_back():
    shown, key = visit("griswold-breeding", "scale=0.05", "start.size=equilibrium"), "start.allele_frequency"
    line, settled = str(shown.command), shown.walk.moment.census["allele_frequency"]
    assert settled == pytest.approx(0.34, abs=0.005)
    shown.restart({key: 0.9})
    assert shown.walk.moment.census["allele_frequency"] == pytest.approx(0.9, abs=0.005)
    shown.restart({key: next(each for each in shown.sliders if each.key == key).values[0]})
    assert (str(shown.command), shown.walk.moment.census["allele_frequency"]) == (line, settled)


def test_a_slider_that_leaves_no_equilibrium_to_start_at_is_refused():
    shown = visit("taylor-norris", "start.size=equilibrium")
    shown.restart({"parameters.d": 0.01})
    assert "start.size" in shown.refusal and not shown.values


def test_values_that_end_get_no_outcome():
    series = '{key = "parameters.S", kind = "series", year = 1, values = [0.9, 0.5, 0.1]}'
    assert visit("taylor-norris", f"environment.changes.route={series}").theory.outcome == "None"


def test_the_dots_are_the_animals_by_patch_and_genotype():
    shown = visit("partial-migration", "start.size=40")
    model = abm.MigrationModel(shown.theory.scenario)
    for season in (model.breed, model.autumn):
        season()
        shown.walk.step()
    figure, animals = picture(shown.theory, shown.walk), list(model.agents)
    assert "A dot is one animal" in legend_of(figure)
    for ax, patch, strategy in zip(figure.axes, ("home", "away"), ("resident", "migrant"), strict=False):
        there = [animal.genotype for animal in animals if animal.patch == patch]
        assert [len(dots.get_offsets()) for dots in ax.collections] == [there.count(g) for g in ("aa", "Aa", "AA")]
        colours = np.concatenate([dots.get_facecolors() for dots in ax.collections])[:, :3]
        assert {"#" + bytes((255 * each).round().astype(np.uint8)).hex().upper() for each in colours} == {
            abm.plots.COLOURS[strategy]
        }


def test_a_lone_mutant_among_thousands_has_a_dot():
    shown = visit("griswold-breeding", 'start={allele_frequency = 0, add = [{strategy = "migrant", genotype = "Aa"}]}')
    assert len(picture(shown.theory, shown.walk).axes[0].collections[1].get_offsets()) == 1


def test_the_stages_are_named():
    shown = visit("seabird")
    assert set(shown.theory.scenario["parameters.stages"]) < set(legend_of(picture(shown.theory, shown.walk)))


def test_what_a_model_observes_is_drawn():
    shown = visit("partial-migration", model=Conditioned)
    for _ in range(3):
        shown.walk.step(whole_year=True)
    ax, census = (
        picture(shown.theory, shown.walk).axes[-1],
        abm.simulate(shown.theory.scenario, 1, model=Conditioned).census,
    )
    assert ax.get_title() == "mean_condition"
    for line, season in zip(ax.lines, ("breeding", "winter"), strict=True):
        assert list(line.get_ydata()) == census["mean_condition"][census["season"] == season].tolist()


def test_growth_without_bound_can_be_drawn():
    shown = visit("taylor-norris", "parameters={d_prime = 0, b_R_prime = 0, b_M_prime = 0}", "years=2000")
    figure = picture(shown.theory, shown.walk)
    figure.draw_without_rendering()
    assert shown.theory.outcome == "Unbounded"
    assert figure.axes[2].get_ylim()[1] < 1e9


@pytest.mark.parametrize("preset", SINGLE_PRESETS)
def test_every_slider_reaches_both_its_ends(preset):
    first = opening(preset)
    scenario = first.scenario()
    sliders = sliders_for(scenario)
    assert len(sliders) >= 6
    for slider in sliders:
        for end in (slider.values[0], slider.values[-1]):
            assert first.setting(moved(scenario, {slider.key: end})).scenario()[slider.key] == end


def test_a_smaller_habitat_gets_a_smaller_start():
    assert moved(abm.load_scenario("griswold-breeding"), {"scale": 0.01}) == {"scale": 0.01, "start.size": 100}


def test_a_drawn_value_has_no_slider():
    drawn = {"parameters.S": {"mean": 0.6, "se": 0.05}, "equilibrium_size": {"mean": 500, "se": 50}}
    scenarios = (abm.Scenario.from_dict({"model": "taylor-norris", "uncertain": each}) for each in ({}, drawn))
    plain, uncertain = ({slider.key for slider in sliders_for(each)} for each in scenarios)
    assert plain - uncertain == {"parameters.S", "scale"}


def test_a_classes_numbers_get_sliders_with_those_that_it_inherits():
    class Parent(abm.MigrationModel):
        def __init__(self, scenario, toll=0.1, cost=-2.0, fixed=1.0, changed=1.0, **keywords): ...

    class Mine(Parent):
        def __init__(self, scenario, quota=4, name="x", **keywords):
            keywords.setdefault("changed", 2.0)
            super().__init__(scenario, fixed=2.0, **keywords)

    scenario = abm.load_scenario("partial-migration", {"extension.toll": 0.255})
    sliders = {each.key: each.values for each in sliders_for(scenario, Mine) if each.key.startswith("extension")}
    assert sliders.pop("extension.quota") == list(range(13)) and 0.255 in sliders["extension.toll"]
    assert {key: (each[0], each[-1]) for key, each in sliders.items()} == {
        "extension.toll": (0, 1),
        "extension.cost": (-6, 0),
    }
