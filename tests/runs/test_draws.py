"""Each replicate lives by the values that it drew, however the run is made."""

import random

import numpy as np
import pytest
from chance import assert_moments
from expected_warnings import EXPECTED_OF_ANY
from herds import FENCE, deer, one_winter, step
from ordinary import numbers_in, ordinary
from pandas.testing import assert_frame_equal
from small_runs import assert_same, chunks_of, small, watch

import abm
from abm._runs import job, lives
from abm._scenario import uncertain
from abm._scenario.resolve import inheritance_kind

BROOD, CALF = "parameters.brood", "parameters.winter_survival.migrant.calf"
UNSURE = {BROOD: {"mean": 0.45, "se": 0.05}, CALF: {"low": 0.2, "high": 0.5}, "start.size": {"mean": 200, "se": 30}}
DECISION = {"uncertain": UNSURE, "alternatives.fence": FENCE, "risk.migrants": 60, "years": 14, "replicates": 12}
FIGURES = ["residents", "migrants"]


def assert_lives_by_its_values(scenario, replicates=(1, 3)):
    """Against the scenario that states those values, and is read from scratch."""
    results = abm.simulate(scenario.replace({"replicates": max(replicates) + 1}), workers=1)
    assert not results.outcomes["status"].eq("failed").any(), results.outcomes["error"].iloc[0]
    for replicate in replicates:
        values = {key: results.outcomes[key][replicate].item() for key in scenario["uncertain"]}
        stated = scenario.replace({"uncertain": {}, "replicates": replicate + 1} | values)
        ours, theirs = (each.read(replicates=replicate)[FIGURES] for each in (results, abm.simulate(stated, workers=1)))
        assert_frame_equal(ours, theirs, rtol=1e-9, obj=str(values))


@pytest.mark.parametrize("engine", ["counts", "individuals", "deterministic"])
@pytest.mark.parametrize("sampled", [0, 200])
def test_a_replicate_is_the_scenario_with_its_values(engine, sampled, monkeypatch):
    monkeypatch.setattr(job, "SAMPLED_REPLICATES", sampled)  # the others run many at a time
    weather = {"environment.noise.brood": {"sd": 0.1}}
    assert_lives_by_its_values(deer(weather | FENCE | {"uncertain": UNSURE, "engine": engine, "years": 14}))


@EXPECTED_OF_ANY
@pytest.mark.parametrize("number", range(30))
def test_any_numbers_of_an_ordinary_scenario_can_be_drawn(number):
    written = ordinary(number, decision=False)
    each = {"count": 60} | ({"genotype": "Aa"} if inheritance_kind(written) == "one-locus" else {})
    written["start"] = {"size": 0, "add": [{"strategy": who} | each for who in ("resident", "migrant")]}
    weather = {"environment.noise.brood": {"sd": 0.01}}  # so that the plain run has replicates too
    scenario = abm.Scenario.from_dict(written | {"engine": "deterministic", "years": 25, "stop": {}}).replace(weather)
    numbers = {
        key: value
        for key, value in numbers_in(scenario.to_dict())
        if type(value) is float and value and not key.startswith(("record", "start")) and ".adult." not in key
        if scenario["mating.sexes"] == 2 or not key.startswith(("mating.male", "mating.migration"))
    }
    replaced = {each["key"] for each in scenario["environment.changes"].values() if not each["year"]}
    idle = replaced | {"parameters.advance"} if len(written.get("parameters", {}).get("stages", ())) < 3 else replaced
    keys = random.Random(number).sample(sorted(numbers.keys() - {"mating.male_share", *idle}), 6)
    ranges = {key: dict(zip(("low", "high"), sorted([0.9 * numbers[key], numbers[key]]), strict=True)) for key in keys}
    assert_lives_by_its_values(scenario.replace({"uncertain": ranges}), replicates=[2])


SNOW = {
    "environment.covariates.snow": {"values": [1.0, -1.0, 0.5], "after": "last"},
    CALF: {"form": "logistic", "a": -0.6, "b": -1e-3, "low": 0.1, "effects": {"snow": 0.0}, "weights": {"calf": 1.0}},
}
REPEATING = SNOW | {"environment.covariates.snow": {"values": [1.0, -1.0, 0.5], "after": "repeat"}}


@pytest.mark.parametrize(
    ("changes", "key", "low", "high"),
    [
        (FENCE, "environment.changes.fence.year", 2, 12),
        (FENCE, "environment.changes.fence.to", 0.3, 0.9),
        (step("inheritance.q", 0.5, year=3), "environment.changes.fence.to", 0.3, 0.9),
        (SNOW, f"{CALF}.effects.snow", -1, 1),  # whose central value is 0
        (REPEATING, f"{CALF}.effects.snow", -1, 1),
        (REPEATING | {f"{CALF}.effects.snow": 0.5}, "environment.covariates.snow.values.1", -2, 0),
        (SNOW | {f"{CALF}.effects.snow": 0.5}, "environment.covariates.snow.values.1", -2, 0),
        (SNOW, f"{CALF}.weights.adult", 0.2, 3),
        (SNOW, f"{CALF}.low", 0, 0.2),
        (SNOW, "scale", 0.5, 2),
        ({"inheritance.p": 0.9}, "inheritance.mutation", 0, 0.2),
        (step("mating.male_share", 0.3, year=3), "inheritance.q", 0.5, 1),
        ({}, "carry_over.migrant", 0, 1e-3),
        ({"mating.migration.female": 0.5}, "mating.migration.male", 0.2, 0.8),
        ({"mating.brood_sizes": {"most": 2}}, "mating.brood_sizes.most", 1, 4),
        ({}, "mating.brood_sizes.dispersion", 0.5, 4),
        (
            {"environment.catastrophes.flood": {"chance": 0.1, "factor": 0.5}},
            "environment.catastrophes.flood.chance",
            0,
            1,
        ),
        ({}, "environment.noise.brood.sd", 0.1, 0.5),
        ({}, "start.migrant_share", 0.1, 0.9),
        ({"start.stages": "stable"}, "start.size", 100, 900),
        ({"start.add": [{"strategy": "migrant", "count": 5}]}, "start.add.0.count", 0, 50),
    ],
)
@EXPECTED_OF_ANY
def test_numbers_that_do_more_than_stand_in_a_rate(changes, key, low, high, monkeypatch):
    monkeypatch.setattr(job, "SAMPLED_REPLICATES", 2)
    scenario = deer(changes | {"years": 14}).replace({"uncertain": {key: {"low": low, "high": high}}})
    assert_lives_by_its_values(scenario)


@pytest.mark.parametrize(
    "genes", [{"x": 0.9, "h": 0.5}, {"chances": {"aa": 0.1, "Aa": {"male": 0.5, "female": 0.6}, "AA": 1}}]
)
def test_with_one_locus(genes, monkeypatch):
    """The start is of named animals, since any other would have the strategies of the central values."""
    monkeypatch.setattr(job, "SAMPLED_REPLICATES", 2)
    start = {
        "size": 0,
        "add": [{"strategy": "migrant", "count": 100, "sex": sex, "genotype": "Aa"} for sex in ("female", "male")],
    }
    keys = (
        "inheritance.h" if "h" in genes else "inheritance.chances.Aa.male",
        "inheritance.mutation",
        "mating.male_share",
    )
    scenario = deer({"inheritance": {"kind": "one-locus"} | genes, "start": start, "years": 8})
    assert_lives_by_its_values(scenario.replace({"uncertain": {key: {"low": 0.1, "high": 0.4} for key in keys}}))


def test_with_many_loci():
    genes = {"inheritance": {"kind": "polygenic", "loci": 8}, "engine": "individuals", "years": 8, "start.size": 200}
    ranges = {key: {"low": 0.3, "high": 0.7} for key in ("inheritance.heritability", "start.migrant_share", BROOD)}
    assert_lives_by_its_values(deer(genes).replace({"uncertain": ranges}))


def test_the_survivors_of_a_winter_are_beta_binomial():
    unsure = {"parameters.winter_survival": {"mean": 0.2, "se": 0.1}}
    left = abm.simulate(one_winter(50, {"uncertain": unsure, "replicates": 20_000})).outcomes["total"]
    assert_moments(left, 50 * 0.2, 50 * (0.2 * 0.8 - 0.1**2) + (50 * 0.1) ** 2)


def test_every_replicate_starts_from_the_equilibrium_of_the_central_values():
    """Even those whose own rates would keep no animal alive."""
    unsure = {key: {"low": 0.3, "high": 1.0} for key in ("parameters.d_R", "parameters.d_M")}
    first = abm.simulate(small(uncertain=unsure, years=0, scale=0.1)).outcomes["total"]
    central = small({"parameters.d_R": 0.65, "parameters.d_M": 0.65}, years=0, scale=0.1)
    assert first.eq(abm.simulate(central).outcomes["total"][0]).all() and first.min() > 0


def test_an_uncertain_equilibrium_size_sets_each_start_and_habitat():
    unsure = {"uncertain.equilibrium_size": {"mean": 5000, "se": 1000}, "engine": "deterministic", "replicates": 5}
    ends = abm.simulate(small(unsure | {"alternatives.same": {"parameters.m_21": 0.06}, "years": 100})).outcomes
    assert np.allclose(ends["total"], ends["equilibrium_size"], rtol=1e-3) and ends["total"].std() > 100


def test_the_draws_are_the_same_in_every_engine_and_at_every_point():
    sweep = {"engine": ["counts", "individuals", "deterministic"]}
    ends = abm.simulate(deer(DECISION | {"sweep": sweep})).outcomes
    assert ends.groupby("point").size().eq(12).all()
    assert ends.groupby("replicate")[[*UNSURE]].nunique().eq(1).all(axis=None) and ends[BROOD].nunique() == 12
    assert not abm.simulate(deer(DECISION | {"seed": 2})).outcomes[BROOD].isin(ends[BROOD]).any()


@pytest.mark.parametrize("engine", ["counts", "individuals", "deterministic"])
def test_workers_chunks_and_resuming_change_nothing(engine, tmp_path, monkeypatch):
    monkeypatch.setattr(job, "SAMPLED_REPLICATES", 4)
    scenario = deer(DECISION | {"engine": engine, "record.classes": True})
    whole = abm.simulate(scenario, workers=1)
    chunks_of(2000, monkeypatch)
    monkeypatch.setattr(lives, "_MOST_NUMBERS", 3000)
    abm.simulate(scenario.replace({"replicates": 5}), workers=2, out=tmp_path)
    seen = watch(monkeypatch)
    assert_same(abm.simulate(scenario, workers=2, out=tmp_path), whole)
    assert sorted(seen) == [(point, replicate) for point in range(2) for replicate in range(5, 12)]
    opened = abm.load_results(tmp_path)
    assert opened.scenario == scenario and opened.risk("migrants").equals(whole.risk("migrants"))
    assert_frame_equal(opened.differences(), whole.differences())


def test_a_folder_refuses_another_distribution_or_order(tmp_path):
    scenario = deer(DECISION | {"alternatives.rich": {"switching.to_migrant": 0.2}})
    abm.simulate(scenario, out=tmp_path)
    for changes, message in (
        ({f"uncertain.{BROOD}.se": 0.06}, "brood.se is 0.05 there"),
        ({"alternatives": dict(reversed(scenario["alternatives"].items()))}, r"the order of \[alternatives\]"),
    ):
        with pytest.raises(abm.ResultsError, match=message):
            abm.simulate(scenario.replace(changes), out=tmp_path)


def test_no_scenario_is_read_for_each_draw(monkeypatch):
    scenario, read, resolve = deer({"uncertain": UNSURE, "years": 1, "replicates": 1000}), [], uncertain.resolve
    monkeypatch.setattr(uncertain, "resolve", lambda *given: read.append(1) or resolve(*given))
    abm.simulate(scenario)
    assert len(read) == 2 * len(UNSURE)


@pytest.mark.mesa
def test_a_mesa_model_follows_its_replicate():
    scenario = deer({"uncertain": UNSURE, "engine": "individuals", "years": 6, "replicates": 3})
    last, model = abm.simulate(scenario).outcomes.iloc[2], abm.MigrationModel(scenario, replicate=2)
    model.run_model()
    assert (model.census()["total"], model.scenario[BROOD]) == (last["total"], last[BROOD])


class Culled(abm.MigrationModel):
    def __init__(self, scenario, *, toll=0.0, **keywords):
        super().__init__(scenario, **keywords)
        self.toll = toll

    def autumn(self):
        self.animals[self.rng.random(len(self.animals)) < self.toll].remove()
        super().autumn()

    def observe(self):
        return {"toll": self.toll, "brood": self.scenario[BROOD]}


@pytest.mark.mesa
def test_a_users_model_gets_its_own_values_and_is_paired():
    unsure = UNSURE | {"extension.toll": {"mean": 0.05, "se": 0.02, "low": 0, "high": 1}}
    results = abm.simulate(deer(DECISION | {"engine": "individuals", "uncertain": unsure}), workers=1, model=Culled)
    ends = results.outcomes
    assert ends["toll"].equals(ends["extension.toll"]) and ends["brood"].equals(ends[BROOD])
    assert ends["toll"].nunique() == 12
    early = results.census.query("year <= 10 and season == 'breeding'").groupby(["replicate", "year"])["total"]
    assert early.nunique().eq(1).all()
    table = results.differences().set_index("quantity")
    assert table["high"]["migrants"] < 0 == table["difference"]["mean of toll"]
    assert results.risk("migrants")["count"].equals(results.risk("migrants", 59.5)["count"])
    assert results.risk("toll", below=0.05)["count"].iloc[-1] == (ends["toll"][:12] < 0.05).sum()


@pytest.mark.mesa
def test_a_class_that_changes_nothing_gives_the_plain_run():
    scenario = deer(DECISION | {"engine": "individuals", "replicates": 3})
    ours, plain = abm.simulate(scenario, workers=1, model=Culled).outcomes, abm.simulate(scenario).outcomes
    assert_frame_equal(ours[plain.columns], plain)
