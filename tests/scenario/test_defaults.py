"""A scenario gives the numbers that it seems to ask for, or it is refused."""

import numpy as np
import pytest
from populations import ENGINES, census, migrants, residents, run, still
from small_runs import command, saved, small

import abm

COW, SNOW = "parameters.winter_survival.cow", "environment.covariates.snow"
GRISWOLD = {"start.size": "equilibrium", "engine": "deterministic", "years": 3}
SETTLED = (24_939, 0.34)  # its total, and its frequency of A


def herd(changes=()):
    parameters = {
        "patches": ["valley", "hill"],
        "stages": ["calf", "cow"],
        "resident": {"breeding": "valley", "wintering": "valley"},
        "migrant": {"breeding": "hill", "wintering": "valley"},
        "strays": "die",
        "brood": 0.2,
        "winter_survival": {"calf": 0.7, "cow": 0.87},
    }
    plain = {"model": "custom", "engine": "deterministic", "first_year": 2012, "years": 10, "seed": 1}
    return abm.Scenario.from_dict(plain | {"parameters": parameters, "start": {"size": 1000}}).replace(dict(changes))


def totals(scenario, year=None):
    return census(abm.simulate(scenario, workers=1), scenario.years if year is None else year)["total"].tolist()


def first_census(scenario):
    return census(abm.simulate(scenario, workers=1), 0)[["total", "allele_frequency"]].to_numpy().tolist()


@pytest.mark.parametrize("frequency", [0.001, 0.5, 0.99])
def test_a_start_at_the_equilibrium_keeps_a_stated_frequency(frequency):
    scenario = abm.load_scenario("griswold-breeding", GRISWOLD | {"start.allele_frequency": frequency})
    assert first_census(scenario) == [pytest.approx([SETTLED[0], frequency], abs=0.5 / SETTLED[0])]


def test_a_frequency_that_the_user_never_stated_settles():
    preset = abm.load_scenario("griswold-breeding")
    for scenario in (
        abm.load_scenario("griswold-breeding", GRISWOLD),
        preset.replace({"seed": 1}).replace(GRISWOLD),
        abm.Scenario.from_dict({"model": "griswold", "start": {"size": 50}}).replace(GRISWOLD),
        preset.replace({"start.allele_frequency": 0.9}).replace(GRISWOLD | {"start.allele_frequency": "equilibrium"}),
        preset.replace(GRISWOLD | {"start.allele_frequency": 0.9, "start.settle": True}),
    ):
        assert first_census(scenario) == [pytest.approx(SETTLED, abs=1e-4)]
    assert preset.replace({"start.allele_frequency": 0.9}).replace(GRISWOLD)["start.allele_frequency"] == 0.9


def test_a_start_of_some_size_has_the_settled_frequency_only_if_that_is_asked_for():
    scenario = abm.load_scenario("griswold-breeding", GRISWOLD).replace({"start.size": 1000})
    assert first_census(scenario) == [[1000, 0.5]]
    assert first_census(scenario.replace({"start.allele_frequency": "equilibrium"})) == [[1000, 0.34]]


def test_a_kept_frequency_has_the_stages_and_sexes_of_the_equilibrium():
    changes = {"start.size": "equilibrium", "engine": "deterministic", "years": 1, "record.classes": True, "scale": 100}
    settled = abm.simulate(abm.load_scenario("songbird", changes | {"parameters.summer_survival": {"male": 0.8}}))
    stated = settled.scenario.replace({"start.allele_frequency": census(settled, 0)["allele_frequency"].item() + 1e-3})
    males = [
        each.classes.query("year == 0 and season == 'breeding' and sex == 'male'")
        for each in (settled, abm.simulate(stated))
    ]
    assert males[1]["count"].sum() == pytest.approx(males[0]["count"].sum(), rel=0.005)
    assert males[1]["count"].sum() < 0.42 * census(settled, 0)["total"].item()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"start": {}, COW: 0.85}, "cannot start at an equilibrium, because a few founders die out"),
        ({"start": {}, COW: 0.95}, "because it grows without bound"),
        ({"start.allele_frequency": 1e-4}, "among 1,000 animals this rounds to no allele A"),
        ({"inheritance.kind": "maternal", "start.migrant_share": 0.9999}, "rounds to no resident"),
        (
            {"parameters.winter_survival": {"form": "linear", "a": 0.9, "b": 1e-4}, "scale": 0.01},
            "cut to 0, and nobody is left",
        ),
        ({"start": {"size": 0, "add": [residents(1000)]}}, r"start\.add\.0\.genotype: 1,000 of the 1,000"),
        ({"start.add": [residents(30), migrants(30)]}, r"start\.add\.0\.genotype: 60 of the 1,060"),
    ],
)
def test_a_start_that_cannot_be_had_is_refused(changes, message):
    with pytest.raises(abm.ScenarioError, match=message):
        abm.simulate(herd(changes))


def test_a_few_added_animals_need_no_genotype_and_theory_needs_no_start():
    assert first_census(herd({"start.allele_frequency": 0, "start.add": [migrants(50)]})) == [[1050, 25 / 1050]]
    assert abm.predict(herd({"start": {}, COW: 0.85})).outcome == "extinct"


def test_a_sweep_leaves_out_a_point_without_a_start_and_the_report_says_why(tmp_path):
    crowded = {"parameters.brood": {"form": "beverton-holt", "a": 0.5, "b": 0.001}, "start": {}, "engine": "counts"}
    scenario = herd(
        crowded | {"sweep": {COW: [0.3, 0.87, 0.9]}, "alternatives.road": {"parameters.spring_survival": 0.9}}
    )
    with pytest.warns(UserWarning, match=r"Point 0 \(.*cow = 0\.3.*\) is left out.* a few founders die out"):
        assert command("run", saved(scenario, tmp_path), "--out", tmp_path / "run", "--workers", 1).exit_code == 0
    results = abm.load_results(tmp_path / "run")
    assert results.complete and set(results.outcomes["point"]) == {2, 3, 4, 5}
    assert "a few founders die out" in (tmp_path / "run/report.html").read_text(encoding="utf-8")


def test_an_alternative_starts_with_the_animals_of_the_baseline():
    fewer = {"parameters.b_M": 0.8}
    scenario = abm.load_scenario("griswold-breeding", GRISWOLD | {"alternatives.fewer": fewer})
    baseline, alternative = totals(scenario)
    assert alternative - baseline == pytest.approx(-2820, abs=15)
    own = scenario.replace({"alternatives.fewer": fewer | {"start.size": "equilibrium"}})
    assert totals(own, 0)[1] < 0.8 * SETTLED[0]
    joined = scenario.replace({"alternatives.fewer": fewer | {"start.add": [migrants(10)]}})
    assert totals(joined, 0) == [SETTLED[0], SETTLED[0] + 10]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("preset", "changes"),
    [
        ("elk", {"parameters.migrant.wintering": {"n2": 0.3, "n3": 0.7}, "carry_over.migrant": 1e-4}),
        ("songbird", {"inheritance.h": 0.9, "parameters.summer_survival": {"born_woodland": 0.9}}),
        ("seabird", {"parameters.migrant.breeding.default": "north", "parameters.brood.summer_north.a": 1}),
    ],
)
def test_it_does_so_whatever_its_routes_and_classes(preset, changes, engine):
    unsure = {"uncertain.scale": {"low": 0.5, "high": 1}, "start": {}, "alternatives.other": changes}
    results = run(abm.load_scenario(preset, unsure | {"years": 1, "seed": 1}), engine, 3)
    baseline, other = (rows[["residents", "migrants"]].to_numpy() for _, rows in census(results, 0).groupby("point"))
    assert (baseline == other).all() and len(set(baseline[:, 0])) == 3
    assert results.outcomes.groupby("point")["total"].mean().nunique() == 2


def test_an_alternative_with_other_kinds_of_animal_cannot():
    with pytest.raises(abm.ScenarioError, match="cannot start with the same animals"):
        small({"alternatives.lines": {"inheritance.kind": "maternal"}})


@pytest.mark.parametrize(
    ("by_calendar", "from_the_start", "difference"),
    [({"kind": "ramp", "until": 2020}, {"until": 8}, -605), ({"kind": "step", "year": 2015}, {"year": 3}, -689)],
)
def test_a_change_takes_calendar_years(by_calendar, from_the_start, difference):
    change = {"key": COW, "to": 0.7} | by_calendar
    both = {"a": {"environment.changes.hunt": change}, "b": {"environment.changes.hunt": change | from_the_start}}
    baseline, calendar, counted = totals(herd({"alternatives": both}))
    assert calendar == counted == pytest.approx(baseline + difference, abs=15)  # a mean of 100, with an error of 5


def test_calendar_years_can_be_swept_and_drawn():
    hunted, year = (
        herd({"environment.changes.hunt": {"key": COW, "kind": "step", "year": 0, "to": 0.7}}),
        "environment.changes.hunt.year",
    )
    by_year = totals(hunted.replace({"sweep": {year: [2013, 2014, 2015]}}))
    assert by_year == totals(hunted.replace({"sweep": {year: [1, 2, 3]}}))
    drawn = abm.simulate(hunted.replace({"uncertain": {year: {"low": 2013, "high": 2015}}})).outcomes
    assert drawn["total"].tolist() == pytest.approx([by_year[each - 2013] for each in drawn[year]])
    with pytest.raises(abm.ScenarioError, match="this is before first_year = 2012"):
        abm.simulate(hunted.replace({"uncertain": {year: {"low": 2011, "high": 2015}}}))


@pytest.mark.parametrize(("first_year", "message"), [(None, "give the scenario a first_year"), (2021, "is before")])
def test_a_year_that_only_looks_like_a_calendar_year_is_refused(first_year, message):
    with pytest.raises(abm.ScenarioError, match=f"until = 2020: .*{message}"):
        herd({"first_year": first_year, "environment.changes.a": {"key": COW, "kind": "ramp", "until": 2020, "to": 0}})


def snow_file(path, first, depths):
    path.write_text("year,snow,ice\n" + "".join(f"{first + at},{each},1\n" for at, each in enumerate(depths)))
    return {"file": str(path), "column": "snow"}


SNOWED_ON = {COW: {"form": "logistic", "a": 2, "effects": {"snow": -1}}, "years": 5}


def test_years_before_the_first_are_never_used_and_may_have_gaps(tmp_path):
    early = snow_file(tmp_path / "early.csv", 2007, [9, 9, "NA", 9, 9, 0.2, 0.4]) | {"after": "repeat"}
    with_early, without = (
        herd(SNOWED_ON | {SNOW: each}) for each in (early, {"values": [0.2, 0.4], "after": "repeat"})
    )
    assert totals(with_early) == totals(without)
    assert abm.predict(with_early).growth_rate == abm.predict(without).growth_rate


def test_the_files_of_alternatives_are_lined_up_by_their_years(tmp_path):
    usual = snow_file(tmp_path / "usual.csv", 2000, [0, 0, 0, 9, 0])
    longer = snow_file(tmp_path / "longer.csv", 1998, [0, 0, 0, 0, 0, 9, 0])
    others = {"a": {SNOW: longer}, "b": {f"{SNOW}.file": longer["file"]}, "c": {f"{SNOW}.column": "ice"}}
    scenario = herd(SNOWED_ON | {"first_year": None, SNOW: usual, "alternatives": others})
    baseline, whole, file_alone, ice = totals(scenario)
    assert baseline == whole == file_alone != ice
    assert totals(abm.load_scenario(saved(scenario, tmp_path))) == totals(scenario)


def test_strays_must_be_spoken_for_wherever_they_can_arise():
    true_breeding = herd({"inheritance.kind": "maternal", "parameters.strays": None})
    for changes in (
        {"inheritance.q": 0.5},
        {"inheritance.kind": "one-locus"},
        {"sweep": {"inheritance.mutation": [0, 0.1]}},
        {"uncertain": {"inheritance.q": {"low": 0.9, "high": 1}}},
        {"alternatives.a": {"environment.changes.a": {"key": "inheritance.q", "kind": "step", "year": 3, "to": 0.9}}},
        {"parameters.dispersal": 0.1},
    ):
        with pytest.raises(abm.ScenarioError, match=r"parameters\.strays: residents can (be born in|disperse to) hill"):
            true_breeding.replace(changes)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("strays", "expected"), [("die", 100 * 0.7), ("travel", 100 * 0.7 + 200 * 0.5 + 30 * 0.8 * 0.5)]
)
def test_strays_die_or_travel(strays, expected, engine):
    """A hundred residents are born at home, of which 30 disperse, and two hundred away."""
    rates = {"brood": 1.0, "summer_survival": {"adult": 0}, "autumn_survival": 0.5, "dispersal_survival": 0.8}
    rates |= {"migrant": {"breeding": "away", "wintering": "home"}, "dispersal": {"summer_home": 0.3}}
    settings = {"inheritance": {"kind": "maternal", "q": 0.0}}
    scenario = still(residents(100), migrants(200), settings=settings, strays=strays, **rates)
    left = census(run(scenario, engine, 400))["residents"]
    assert left.mean() == pytest.approx(
        expected, abs=1e-9 if engine == "deterministic" else 4.4 * (expected / 400) ** 0.5
    )


def test_dispersal_that_the_routes_undo_is_refused_and_plain_routes_give_gene_flow():
    by_birth = {"born_north": "north", "born_south": "south"}
    colonies = {
        "patches": ["north", "south", "sea"],
        "year_round": ["north", "south"],
        "migrant": {"breeding": by_birth, "wintering": "sea"},
        "dispersal": 0.5,
        "dispersal_to": {"north": "south", "south": "north", "sea": "north"},
        "brood": 1.0,
    }
    settings, founders = {"record.patches": True}, residents(100, born="north", genotype="aa")
    with pytest.raises(abm.ScenarioError, match="no genes would flow"):
        still(founders, settings=settings, resident={"breeding": by_birth, "wintering": by_birth}, **colonies)
    plain = still(founders, settings=settings, resident={"breeding": "north", "wintering": "north"}, **colonies)
    assert run(plain, "deterministic").patches.query("year == 1")["residents"].tolist() == [150, 50, 0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"environment.noise.summer_survival.sd": 0.3}, "this chance is 0 or 1 for every animal there"),
        (
            {
                "parameters.summer_survival": {"summer_hill": 0.9},
                "environment.noise.summer_survival": {"sd": 1, "patches": ["valley"]},
            },
            "this chance is 0 or 1 for every animal there",
        ),
        ({"sweep": {"parameters.advance": [0.5, 1]}}, "no stage lies between the first and the last"),
        (
            {
                SNOW: {"values": [1], "after": "last"},
                "alternatives": {"a": {COW: SNOWED_ON[COW]}, "b": {f"{SNOW}.values": [2]}},
            },
            "no rate names snow",
        ),
    ],
)
def test_what_can_act_at_no_point_is_refused(changes, message):
    with pytest.raises(abm.ScenarioError, match=message):
        herd(changes)


def test_what_is_idle_only_at_some_points_or_because_of_other_values_is_accepted():
    noisy = {"environment.noise.summer_survival.sd": 0.3, "sweep": {"parameters.summer_survival": [1, 0.9]}}
    assert len(herd(noisy | {"alternatives.risky": {"parameters.dispersal_survival": 0.5}}).points) == 4


@pytest.mark.parametrize(("brood", "sd"), [(0.9, 0.3), (0.999, 2.0), (0.05, 1.0)])
def test_noise_keeps_the_mean_of_a_brood_that_has_a_largest_size(brood, sd):
    capped = {"mating.brood_sizes": {"most": 1}, "environment.noise.brood.sd": sd}
    young = census(run(still(residents(1000), settings=capped, brood=brood), "deterministic"))["total"] / 1000 - 1
    assert young.max() <= 1 + 1e-12 and np.ptp(young) > 0.3
    assert abs(young.mean() - brood) < 4.4 * young.sem() < 0.01


def test_residents_may_winter_on_another_patch_and_a_stage_may_be_called_two_plus():
    routes = {"resident": {"breeding": "home", "wintering": "away"}, "stages": ["calf", "2+"], "year_round": None}
    scenario = still(residents(100), autumn_survival={"2+": 0.5}, spring_survival=0.8, **routes)
    assert census(run(scenario, "deterministic"))["residents"].item() == pytest.approx(40)
