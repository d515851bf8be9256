"""Slips in the keys of a real species' life cycle, and covariates from files."""

import re

import pytest
from populations import residents, run, still

import abm

P, SNOW = "parameters.", "environment.covariates.snow"
EFFECT = {P + "brood.summer_n1.effects": {"snow": -0.1}}


@pytest.mark.parametrize(
    ("preset", "changes", "words"),
    [
        ("elk", {P + "migrant.wintering": {"n2": 0.87, "n3": 0.12}}, "add up to 0.99, and must add up to 1. Correct"),
        ("elk", {P + "migrant.wintering": {"n2": 87, "n3": 13}}, "wintering.n2 = 87: give a number from 0 to 1"),
        ("elk", {P + "migrant.wintering": {"n2": 0.5, "n4": 0.5}}, "wintering.n4: unknown key. Did you mean"),
        ("elk", {P + "migrant.wintering": {"n1": 0.5, "n2": "rest", "n3": "rest"}}, 'Just one may be "rest"'),
        ("elk", {P + "migrant.wintering": {"calf": "n2"}}, "migrant.wintering: no route is given for an animal that"),
        ("elk", {P + "migrant.wintering": {"calf": {}, "default": "n2"}}, "wintering.calf = {}: this route leads no"),
        ("elk", {P + "migrant.wintering": {"calf": 1, "default": "n2"}}, "wintering.calf = 1: this route leads no"),
        ("elk", {P + "migrant.wintering": ["n2", "n3"]}, "or a table of chances by patch"),
        ("elk", {P + "migrant.wintering": {"winter_n2": "n2"}}, "winter_n2: animals meet this before they reach"),
        ("elk", {P + "migrant.breeding": {"calf": "n1", "default": "n1"}}, "calf: here a stage is the one after"),
        ("elk", {P + "migrant.breeding": {"born_n2": "n2", "default": "n1"}}, "born_n2: this route applies to no"),
        ("elk", {P + "brood.summer_n2": 0.5}, "brood.summer_n2: this rate applies to no such animal. Remove it"),
        ("elk", {P + "winter_survival.calf": {"AA": 0.5}}, 'AA: only inheritance.kind = "one-locus" has'),
        ("elk", {P + "brood.summer_n1.weights": {"calf": 1}}, "weights.calf: the year's young are not born yet"),
        ("elk", {P + "brood.summer_n1.weights": {"summer_n3": 1}}, "weights.summer_n3: this weight applies to no"),
        ("elk", {P + "brood.summer_n1.weights": {"cow": -1}}, "weights.cow = -1: give a number from 0 up"),
        ("elk", {P + "brood.summer_n1.high": 0.9}, 'high = 0.9: only form = "logistic" has a low and a high'),
        ("elk", {P + "brood.summer_n1.a": 0.1}, "brood.summer_n1: without crowding a mother's mean brood is 1.105"),
        ("elk", {"mating.brood_sizes": {"most": 1, "dispersion": 2}}, 'give just one of "poisson"'),
        ("elk", {"mating.brood_sizes": {"most": 1.5}}, "mating.brood_sizes.most = 1.5: this should be a whole"),
        ("elk", {"mating.brood_sizes": {"max": 1}}, "mating.brood_sizes.max: unknown key. Choose from: most, dis"),
        ("elk", {"mating.success": {"resident": -1}}, "mating.success.resident = -1: give a number from 0 up"),
        ("elk", {"start.stages": {"calf": 0.3, "cow": 0.7}}, "start.stages.calf = 0.3: a run starts just before"),
        ("elk", {"start.stages": {"yearling": 0.3, "cow": 0.6}}, "start.stages = {'yearling': 0.3, 'cow': 0.6}: these"),
        ("elk", {"start": {"stages": {"cow": 1}}}, "an equilibrium has stages of its own"),
        ("elk", {"start.stages": "Stable"}, 'give "stable", or shares'),
        ("elk", {"environment.noise.winter_survival": {"sd": 1, "patches": ["n1"]}}, "there. Choose from: n2, n3."),
        ("elk", EFFECT, "effects.snow: give its values under [environment.covariates.snow]."),
        ("elk", EFFECT | {SNOW: {"values": []}}, "snow.values = []: give from 1 to"),
        ("elk", EFFECT | {SNOW: {"values": [1], "first_year": 1980}, "first_year": 1990}, "ends in 1980, before"),
        ("elk", EFFECT | {SNOW: {"values": [1], "first_year": 1991}, "first_year": 1990}, "misses first_year = 1990"),
        ("elk", {"sweep": {f"{SNOW}.file": ["a.csv"]}}, "a sweep cannot read a series from a file"),
        ("seabird", {P + "brood_per": "breeder"}, 'If it was measured per female, add parameters.brood_per = "fem'),
        ("seabird", {P + "winter_survival.default.winter_ocean.low": 0.97}, "low = 0.97: this is above its high"),
        ("seabird", {P + "winter_survival.default.winter_ocean.high": 1.2}, "high = 1.2: give a chance from 0 to 1"),
        ("seabird", {P + "resident.breeding.born_ocean": "north"}, "breeding.born_ocean: this route applies to no"),
        ("seabird", {P + "year_round": ["north"]}, "add the residents' own patch, 'south'"),
        ("seabird", {"start.born": {"north": 0.5, "ocean": 0.5}}, "start.born: no young are born in ocean. Choose"),
        ("seabird", {"start.born": {"north": 0.5, "south": 0.6}}, "start.born = {'north': 0.5, 'south': 0.6}: these"),
        ("seabird", {"mating.success": {"female": 0.5}}, "mating.success.female: this rate applies to no such"),
        ("seabird", {"switching.to_migrant": 0.1}, "switching.season: these routes do not say when animals switch"),
        ("sea-trout", {"inheritance.h": 0.2}, "inheritance.h = 0.2: inheritance.chances takes the place of x and h"),
        ("sea-trout", {"inheritance.chances": {"aa": 0, "AA": 1}}, "no chance applies to a newborn that is Aa, female"),
        ("sea-trout", {"mating.sexes": 1}, "inheritance.chances.Aa.female: rates by sex need mating.sexes = 2."),
        ("griswold-breeding", {"mating": {"sexes": 2, "brood_sizes": {"most": 1}}}, "mean brood is 2, which is twice"),
    ],
)
def test_a_slip_is_refused_with_its_key_and_a_remedy(preset, changes, words):
    with pytest.raises(abm.ScenarioError, match=re.escape(words)):
        abm.load_scenario(preset, changes)


def test_a_sweep_may_pass_through_a_brood_or_dispersal_of_zero():
    routes = {P + "dispersal_to": dict.fromkeys(["stream", "sea"], "sea"), P + "dispersal_survival": {"female": 0.5}}
    sweep = {P + "dispersal": [0, 0.1], P + "brood.migrant": [0, 9], P + "brood.resident": [0, 9]}
    scenario = abm.load_scenario("sea-trout", routes | {"sweep": sweep, "years": 2})
    assert len(run(scenario, "deterministic").outcomes) == 8


@pytest.fixture
def winters(tmp_path):
    (tmp_path / "winters.csv").write_text("year,depth,cull\n1988,1,0.91\n1989,2,0.92\n1990,3,0.93\n1991,4,0.94\n")
    return str(tmp_path / "winters.csv")


def snowed_on(covariate, **settings):
    survival = {"form": "constant", "a": 1.0, "effects": {"snow": -0.1}}
    return still(residents(10**6), settings={SNOW: covariate, "years": 5, **settings}, winter_survival=survival)


def survivals(scenario, engine="deterministic"):
    totals = run(scenario, engine, 1).read(season="breeding")["total"].to_numpy()
    return totals[1:] / totals[:-1]


@pytest.mark.parametrize("engine", ["deterministic", "counts", "individuals"])
@pytest.mark.parametrize(("after", "depths"), [("last", [3, 4, 4, 4, 4]), ("repeat", [3, 4, 3, 4, 3])])
def test_a_covariate_is_lined_up_on_the_first_year(winters, after, depths, engine):
    scenario = snowed_on({"file": winters, "column": "depth", "after": after}, first_year=1990)
    # Of at least 150,000 animals, the share that survives has a standard error below 0.0013.
    tolerance = 1e-12 if engine == "deterministic" else 4.4 * 0.0013
    assert survivals(scenario, engine) == pytest.approx([1 - 0.1 * depth for depth in depths], abs=tolerance)
    assert "file" not in scenario[SNOW] and survivals(scenario.replace({"first_year": 1988}))[0] == pytest.approx(0.9)


def test_a_covariate_that_runs_out_or_that_no_rate_names_is_refused():
    with pytest.raises(abm.ScenarioError, match=r"snow\.after: the values end in year 3, and the run has 5 years"):
        snowed_on({"values": [1, 2, 3, 4]})
    lasting = snowed_on({"values": [1, 2, 3, 4, 5]})
    assert survivals(lasting) == pytest.approx([0.9, 0.8, 0.7, 0.6, 0.5])
    with pytest.raises(abm.ScenarioError, match=r"snow\.after: theory is about the long run"):
        abm.predict(lasting)
    with pytest.raises(abm.ScenarioError, match=r"snow: .*no rate names"):
        still(settings={SNOW: {"values": [1]}})


def test_a_series_is_lined_up_too_and_is_not_silently_moved(winters):
    cull = {"key": P + "summer_survival", "kind": "series", "file": winters, "column": "cull", "after": "last"}
    for first_year, expected in ((1990, [0.93, 0.94, 0.94]), (1987, [1, 0.91, 0.92])):
        scenario = still(
            residents(100), settings={"environment.changes.cull": cull, "first_year": first_year, "years": 3}
        )
        assert survivals(scenario) == pytest.approx(expected)
    with pytest.raises(abm.ScenarioError, match="was lined up on first_year = 1987"):
        scenario.replace({"first_year": 1989})
    with pytest.raises(abm.ScenarioError, match="ends in 1991, before first_year = 2000"):
        still(settings={"environment.changes.cull": cull, "first_year": 2000})


def test_the_size_is_for_the_first_value_or_for_the_mean_of_one_that_repeats():
    for after, same in (("last", [2.0]), ("repeat", [1.0])):
        scales = [
            abm.load_scenario("elk", EFFECT | {SNOW: {"values": values, "after": after}, "equilibrium_size": 900}).scale
            for values in ([2.0, 0.0], same, [5.0])
        ]
        assert scales[0] == scales[1] != scales[2]
