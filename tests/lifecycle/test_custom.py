"""A life cycle of one's own follows the year as docs/odd.md tells it, typed out here without the class tables."""

from collections import Counter, namedtuple
from itertools import product
from math import exp

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from life_cycles import life_cycles
from populations import ENGINES, census, migrants, residents, run, still
from typer.testing import CliRunner

import abm
from abm._cli.app import app

pytestmark = pytest.mark.filterwarnings("ignore:The start is so crowded")

Kind = namedtuple("Kind", "genotype strategy sex stage patch summered wintered")
OTHER = {"resident": "migrant", "migrant": "resident"}


def rate(tree, labels, N):
    """None if no branch fits."""
    if not isinstance(tree, dict):
        return tree
    if "form" in tree:
        a, crowding = tree["a"], np.sign(tree["b"]) * abs(tree["b"] * N) ** tree["theta"]
        return {
            "linear": lambda: max(a - crowding, 0),
            "exponential": lambda: exp(a + crowding),
            "logistic": lambda: 1 / (1 + exp(-a - crowding)),
            "beverton-holt": lambda: a / (1 + crowding),
        }[tree["form"]]()
    values = (rate(tree[label], labels, N) for label in [*labels, "default"] if label in tree)
    return next((value for value in values if value is not None), None)


class Year:
    """From one breeding census to the next. A population is a Counter of kinds of animal."""

    def __init__(self, scenario, last_winter):
        self.s, self.p, self.last_winter = scenario, scenario["parameters"], last_winter

    def take_census(self, animals, season):
        self.season, self.density = season, Counter()
        for a, n in animals.items():
            self.density[a.patch] += n / self.s["scale"]
        counted = [(a, n) for a, n in animals.items() if not self.is_stray(a)]
        return [sum(n for a, n in counted if a.strategy == strategy) for strategy in OTHER]

    def is_stray(self, a):
        return a.strategy == "resident" and a.patch not in self.p["year_round"]

    def rate(self, name, a, *more):
        labels = [a.strategy, a.stage, a.sex, f"summer_{a.summered}", f"{self.season}_{a.patch}", *more]
        return rate((self.p | self.s["switching"])[name], labels, self.density[a.patch])

    def chance(self, name, a):
        return min(self.rate(name, a), 1)

    def young(self, mother, father):
        genes, mating = self.s["inheritance"], self.s["mating"]
        u = genes["mutation"]
        if genes["kind"] == "maternal":
            inherited = genes["q"] if mother.strategy == "migrant" else 1 - genes["p"]
            genotypes = [(None, 1, inherited * (1 - u) + (1 - inherited) * u)]
        else:
            egg, sperm = (u + (1 - 2 * u) * parent.genotype.count("A") / 2 for parent in (mother, father))
            genotypes = [
                ("aa", (1 - egg) * (1 - sperm), 0),
                ("Aa", egg + sperm - 2 * egg * sperm, genes["h"] * genes["x"]),
                ("AA", egg * sperm, genes["x"]),
            ]
        sexes = (
            {"female": 1 - mating["male_share"], "male": mating["male_share"]} if mating["sexes"] == 2 else {None: 1}
        )
        for (genotype, share, migrates), sex in product(genotypes, sexes):
            migrates *= mating["migration"].get(sex, 1)
            for strategy, chance in (("migrant", migrates), ("resident", 1 - migrates)):
                born = Kind(genotype, strategy, sex, self.p["stages"][0], mother.patch, mother.patch, None)
                yield born, share * sexes[sex] * chance

    def breed(self, animals):
        breeders, born = {a: n for a, n in animals.items() if a.stage in self.p["breeding_stages"]}, Counter()
        for mother in (a for a in breeders if a.sex != "male"):
            mates = Counter()
            for a, n in breeders.items():
                if a.sex != "female" and a.patch == mother.patch:
                    mates[a._replace(stage=None, wintered=None)] += n
            worn = exp(-self.s["carry_over"][mother.strategy] * self.last_winter[mother.wintered])
            for father, n in mates.items():
                brood = self.s["mating"]["sexes"] * self.rate("brood", mother, f"mate_{father.strategy}") * worn
                for young, share in self.young(mother, father):
                    born[young] += breeders[mother] * n / mates.total() * brood * share
        return animals + born

    def summer(self, a):
        yield a, self.chance("summer_survival", a)

    def switch(self, a):
        now = (self.p["migrant"]["breeding"] in self.p["year_round"]) == (self.season == "summer")
        chance = self.chance(f"to_{OTHER[a.strategy]}", a) if now else 0
        yield from ((a._replace(strategy=OTHER[a.strategy]), chance), (a, 1 - chance))

    def autumn(self, a):
        if a.strategy == "migrant" and a.patch != self.p["migrant"]["wintering"]:
            yield a._replace(patch=self.p["migrant"]["wintering"]), self.chance("autumn_survival", a)
        elif a.strategy == "resident" and a.stage == self.p["stages"][0]:
            leaves = self.chance("dispersal", a)
            yield a._replace(patch=self.p["dispersal_to"][a.patch]), leaves * self.chance("dispersal_survival", a)
            yield a, 1 - leaves
        else:
            yield a, 1

    def overwinter(self, a):
        yield a, 0 if self.is_stray(a) else self.chance("winter_survival", a)

    def spring(self, a):
        stages, patch = self.p["stages"], self.p["migrant"]["breeding"] if a.strategy == "migrant" else a.patch
        arrives = self.chance("spring_survival", a) if patch != a.patch else 1
        advances = self.chance("advance", a) if a.stage in stages[1:-1] else a.stage == stages[0]
        back = a._replace(patch=patch, summered=patch, wintered=a.patch)
        yield back, arrives * (1 - advances)
        if advances:
            yield back._replace(stage=stages[stages.index(a.stage) + 1]), arrives * advances


def through(animals, *events):
    for event in events:
        after = Counter()
        for animal, number in animals.items():
            for becomes, chance in event(animal):
                after[becomes] += number * chance
        animals = +after
    return animals


def assert_follows_the_typed_out_year(scenario):
    results = run(scenario, "deterministic", 1, **{"record.classes": True})
    animals, last_winter, expected = Counter(), Counter(), []
    for row in results.classes.query("year == 0 and season == 'breeding' and count > 0").to_dict("records"):
        genotype, sex = (None if pd.isna(row.get(name)) else row[name] for name in ("genotype", "sex"))
        animals[Kind(genotype, row["strategy"], sex, row["stage"], row["patch"], row["patch"], None)] += row["count"]
    for number in range(scenario.years):
        steps = {c["key"]: c["to"] for c in scenario["environment.changes"].values() if c["year"] <= number}
        year = Year(scenario.replace(steps | {"environment.changes": {}}).to_dict(), last_winter)
        expected.append(year.take_census(animals, "summer"))
        animals = through(year.breed(animals), year.summer, year.switch, year.autumn)
        expected.append(year.take_census(animals, "winter"))
        animals, last_winter = through(animals, year.overwinter, year.switch, year.spring), year.density
    expected.append(year.take_census(animals, "summer"))
    np.testing.assert_allclose(results.census[["residents", "migrants"]], expected, rtol=1e-10)


@pytest.mark.parametrize("examples", [100, pytest.param(1000, marks=pytest.mark.long)])
def test_generated_life_cycles_follow_the_typed_out_year(examples):
    settings(max_examples=examples)(given(life_cycles())(assert_follows_the_typed_out_year))()


@pytest.mark.parametrize("preset", ["songbird", "ungulate"])
def test_the_worked_examples_follow_it_too_and_keep_both_strategies(preset):
    scenario = abm.load_scenario(preset, {"seed": 1})
    assert_follows_the_typed_out_year(scenario.replace({"years": 10, "scale": 0.7}))
    assert "made-up" in scenario.title
    assert run(scenario, "counts", 50).outcomes.migrant_share.between(0.1, 0.9).all()
    # No strategy is kept by switching or by its sex alone.
    plain = scenario.replace({"switching": {}, "mating": {}, "years": 3000, "record.outcomes_only": True})
    assert 0.1 < run(plain, "deterministic", 1).outcomes.migrant_share[0] < 0.9


@pytest.mark.parametrize(
    ("formula", "at_100"),
    [
        ({"form": "constant", "a": 0.4}, 0.4),
        ({"form": "linear", "a": 0.9, "b": 0.002}, 0.7),
        ({"form": "linear", "a": 0.9, "b": 0.002, "theta": 2}, 0.86),
        ({"form": "linear", "a": 0.9, "b": 0.02}, 0),
        ({"form": "linear", "a": 1.7, "b": 0.002}, 1.5),
        ({"form": "exponential", "a": 1, "b": -0.02}, exp(-1)),
        ({"form": "exponential", "a": 1, "b": -0.04, "theta": 0.5}, exp(-1)),
        ({"form": "logistic", "a": 1, "b": -0.01}, 0.5),
        ({"form": "beverton-holt", "a": 2, "b": 0.03}, 0.5),
        ({"form": "beverton-holt", "a": 2, "b": 0.03, "theta": 2}, 0.2),
    ],
)
def test_each_form_at_a_density_of_100_and_a_chance_stops_at_one(formula, at_100):
    for name, expected in (("brood", 1 + at_100), ("winter_survival", min(at_100, 1))):
        scenario = still(residents(300), settings={"scale": 3}, **{name: formula})
        assert census(run(scenario, "deterministic", 1)).total.item() == pytest.approx(300 * expected)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("year_round", "survivors"), [(["home"], False), (["home", "away"], True)])
def test_with_weak_seasonality_residents_born_away_stay_and_breed_there(engine, year_round, survivors):
    scenario = still(
        migrants(50),
        migrant={"breeding": "away", "wintering": "home"},
        year_round=year_round,
        brood=1.0,
        spring_survival=0.0,
        settings={"inheritance": {"kind": "maternal", "q": 0.0}, "record.classes": True, "years": 2},
    )
    results = run(scenario, engine, 1)
    assert (census(results, 2).residents.item() > census(results, 1).residents.item() > 0) == survivors
    assert set(results.classes.query("year > 0 and count > 0").patch) == ({"away"} if survivors else set())


def expanded(scenario, folder):
    (folder / "paper.toml").write_text(scenario.to_toml())
    done = CliRunner().invoke(app, ["new", str(folder / "paper.toml"), str(folder / "own.toml"), "--expand"])
    assert done.exit_code == 0, done.exception
    return abm.load_scenario(folder / "own.toml")


RAMP = {"kind": "ramp", "year": 2, "until": 7}
EXPANDED = [
    *((preset, {}) for preset in abm.presets()),
    ("griswold-breeding", {"parameters.Q": 0, "parameters.b_R": 2, "parameters.b_M": 2.2, "start.size": "equilibrium"}),
    ("liu", {"mating.sexes": 2, "switching.to_migrant": {"young": 0.1}, "carry_over.migrant": 2e-4}),
    ("liu", {"environment.noise.brood.sd": 0.2, "environment.catastrophes.frost": {"chance": 0.3, "factor": 0.6}}),
    # One symbol that feeds two rates, and one entry of a list.
    ("taylor-norris", {"environment.changes.loss": RAMP | {"key": "parameters.d_prime", "to": 9e-5}}),
    ("liu", {"environment.changes.cold": RAMP | {"key": "parameters.resident.c.1", "to": -1.0}}),
    ("taylor-norris", {"sweep": {"parameters.delta": [1, 1.2], "start.size": [50, 500]}}),
    ("griswold-breeding", {"sweep": {"parameters.m_21": [0, 0.5]}}),
]


@pytest.mark.parametrize(("preset", "changes"), EXPANDED)
def test_an_expanded_scenario_gives_the_same_results(preset, changes, tmp_path):
    paper = abm.load_scenario(preset, changes | {"years": 10, "seed": 1})
    own = expanded(paper, tmp_path)
    assert own.model == "custom"
    for engine in ENGINES:
        first, second = (run(each, engine, 2).census.drop(columns=each.swept_keys) for each in (paper, own))
        pd.testing.assert_frame_equal(first, second, check_exact=True)
