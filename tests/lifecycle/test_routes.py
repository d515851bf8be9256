"""Routes, the season of switching, and starts by stage and birthplace."""

import numpy as np
import pytest
from chance import assert_mean
from populations import ENGINES, counted, migrants, residents, run, still

import abm

ANIMALS, SUMMER, SWITCH, JOURNEY = 1000, 0.9, 0.2, 0.6
CLASSES = {"record.classes": True}


@pytest.mark.parametrize("engine", ENGINES)
def test_a_journey_is_risked_only_where_the_patch_changes(engine):
    scenario = still(
        migrants(ANIMALS),
        settings={"record.patches": True, "switching.to_resident": SWITCH},
        patches=["home", "away", "coast"],
        migrant={"breeding": "home", "wintering": {"home": 0.1, "coast": 0.3, "away": "rest"}},
        summer_survival=SUMMER,
        autumn_survival=JOURNEY,
    )
    winter, setting_out = run(scenario, engine, 400).read("patches", season="winter"), SUMMER * (1 - SWITCH)
    for patch, chance in {
        "home": SUMMER * SWITCH + setting_out * 0.1,
        "coast": setting_out * 0.3 * JOURNEY,
        "away": setting_out * 0.6 * JOURNEY,
    }.items():
        variance = ANIMALS * chance * (1 - chance) * (engine != "deterministic")
        assert_mean(winter["total"][winter["patch"] == patch], ANIMALS * chance, variance)


def test_the_spring_route_goes_by_the_new_stage_and_its_survival_by_the_old():
    scenario = still(
        migrants(ANIMALS, stage="young"),
        settings=CLASSES,
        stages=["egg", "young", "old"],
        breeding_stages=["old"],
        migrant={"breeding": {"old": "home", "young": "away"}, "wintering": "away"},
        advance=0.3,
        spring_survival={"young": 0.5, "old": 0.9},
    )
    results = run(scenario, "deterministic")
    assert counted(results, stage="old", patch="home") == pytest.approx(ANIMALS * 0.3 * 0.5)
    assert counted(results, stage="young", patch="away") == pytest.approx(ANIMALS * 0.7)


@pytest.mark.parametrize(("season", "new_residents"), [("autumn", SWITCH), ("spring", 0.5 * SWITCH * JOURNEY)])
def test_one_that_switches_where_it_cannot_stay_travels_home(season, new_residents):
    switching = {"switching": {"to_resident": SWITCH, "season": season}}
    scenario = still(migrants(ANIMALS), settings=CLASSES | switching, autumn_survival=0.5, spring_survival=JOURNEY)
    assert counted(run(scenario, "deterministic"), strategy="resident") == pytest.approx(ANIMALS * new_residents)


def test_two_changes_may_move_a_route_between_them():
    ramps = {
        patch: {"key": f"parameters.migrant.wintering.{patch}", "kind": "ramp", "until": 4, "to": to}
        for patch, to in (("home", 0.9), ("away", 0.1))
    }
    settings = {"environment.changes": ramps, "years": 5, "record.patches": True}
    scenario = still(
        migrants(100), settings=settings, migrant={"breeding": "home", "wintering": {"home": 0.1, "away": 0.9}}
    )
    winters = run(scenario, "deterministic").patches.query("season == 'winter' and patch == 'home'")
    assert winters["total"].tolist() == pytest.approx([10, 30, 50, 70, 90])
    with pytest.raises(abm.ScenarioError, match=r"in year 1, parameters\.migrant\.wintering = .* add up to 1\.2"):
        scenario.replace({"environment.changes": {"home": ramps["home"]}})


def test_every_point_of_a_sweep_keeps_its_chances_adding_up():
    assert len(abm.load_scenario("elk", {"sweep.parameters.migrant.wintering.n2": [0, 0.5, 1]}).points) == 3
    keys = [f"parameters.migrant.wintering.{patch}" for patch in ("n2", "n3")]
    points = [dict(zip(keys, pair, strict=True)) for pair in ((0.1, 0.9), (0.5, 0.4), (0.9, 0.1))]
    with pytest.raises(abm.ScenarioError, match=r"sweep point 1 .* add up to 0\.9"):
        abm.load_scenario("elk", {"sweep.points": points})


def test_a_stable_start_has_the_stages_of_the_leslie_matrix():
    young, survival = np.array([0.0, 1.5, 3.0]) * 0.4, [0.5, 0.7, 0.2]
    values, vectors = np.linalg.eig([young, [survival[0], 0, 0], [0, *survival[1:]]])
    stable = np.abs(vectors[:, values.real.argmax()])
    scenario = still(
        settings=CLASSES | {"start": {"size": 10**6, "stages": "stable", "allele_frequency": 0.3}},
        stages=["egg", "one", "two", "old"],
        breeding_stages=["two", "old"],
        brood={"two": {"form": "linear", "a": 1.5, "b": 1e-9}, "old": 3.0},
        winter_survival=dict(zip(["egg", "one", "two", "old"], [0.4, *survival], strict=True)),
    )
    results = run(scenario, "deterministic")
    found = [counted(results, 0, stage=stage).item() for stage in ("one", "two", "old")]
    assert found == pytest.approx(10**6 * stable / stable.sum(), abs=3)
    assert results.census["allele_frequency"][0] == pytest.approx(0.3)


def test_a_species_that_breeds_once_has_a_stable_start_too():
    scenario = still(
        settings=CLASSES | {"start": {"size": 3000, "stages": "stable"}},
        stages=["egg", "one", "two"],
        breeding_stages=["two"],
        brood=4.0,
        summer_survival={"two": 0.0},
    )
    assert counted(run(scenario, "deterministic"), 0, stage="one") == pytest.approx(2000, abs=2)


def test_starters_are_where_their_stage_and_birthplace_put_them():
    start = {"size": 10_000, "stages": {"immature": 0.2, "adult": "rest"}, "born": {"north": 0.75, "south": 0.25}}
    start |= {"allele_frequency": 1, "add": [residents(7, born="south", stage="third_year")]}
    results = run(abm.load_scenario("seabird", CLASSES | {"start": start, "years": 0}), "deterministic")
    assert counted(results, 0, patch="ocean", stage="immature", birthplace="north") == 1500
    assert counted(results, 0, patch="south", stage="adult", birthplace="north") == 8000 * 0.75 * 0.03
    assert counted(results, 0, patch="south", strategy="resident", birthplace="south") == 7


def test_residents_that_stay_are_founded_on_every_breeding_patch():
    home = {"born_home": "home", "born_far": "far"}
    scenario = still(
        settings=CLASSES | {"start": {"size": 400, "allele_frequency": 0}},
        patches=["home", "far", "away"],
        year_round=["home", "far"],
        migrant={"breeding": home, "wintering": "away"},
        brood=0.1,
    )
    assert counted(run(scenario, "deterministic"), 0, patch="far") == 200
