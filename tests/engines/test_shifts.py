"""Rates of single animals, against formulas and quadrature. Each tolerance is four standard errors."""

import numpy as np
import pytest
from models import roll_call, stepped
from scipy import integrate, stats
from scipy.special import expit, logit

import abm

pytestmark = pytest.mark.mesa

RATES = {
    "summer_survival": 0.8,
    "dispersal": 0.3,
    "dispersal_survival": 0.6,
    "autumn_survival": 0.7,
    "winter_survival": 0.6,
    "spring_survival": 0.75,
    "advance": 0.4,
}
SWITCHES = {"to_migrant": 0.2, "to_resident": 0.1}
SEASONS = ("breed", "autumn", "overwinter", "spring")


class Varied(abm.MigrationModel):
    quality = abm.Trait(0.0)
    followed = abm.Trait(False)


def herd(animals=60_000, kind=Varied, **changes):
    places = {
        "resident": {"breeding": "home", "wintering": "home"},
        "migrant": {"breeding": "home", "wintering": "away"},
    }
    parameters = {"patches": ["home", "away"], "stages": ["calf", "young", "old"], "brood": 1.0, **places, **RATES}
    parameters["strays"] = "die"
    stated = {"model": "custom", "parameters": parameters, "start": {"size": animals}}
    return kind(abm.Scenario.from_dict(stated).replace(changes), rng=1)


def assert_share(count, trials, expected):
    assert trials > 2000 and abs(count / trials - expected) < 4 * np.sqrt(expected * (1 - expected) / trials)


def moved(chance, by):
    return expit(logit(chance) + by)


def everyone(animals):
    return np.ones(len(animals), bool)


def being(**traits):
    return lambda animals: np.all([animals[name] == value for name, value in traits.items()], axis=0)


YOUNG_RESIDENT = being(strategy="resident", stage="calf")
# The rate, its season, whom to follow, what to count afterwards, and its chance where the rate is p.
EVENTS = [
    ("summer_survival", "breed", everyone, everyone, lambda p: p),
    ("dispersal", "autumn", YOUNG_RESIDENT, being(patch="home", strategy="resident"), lambda p: 0.8 * (1 - p)),
    ("dispersal_survival", "autumn", YOUNG_RESIDENT, being(patch="away", strategy="resident"), lambda p: 0.8 * 0.3 * p),
    ("to_migrant", "autumn", YOUNG_RESIDENT, being(strategy="migrant"), lambda p: p * 0.7),
    ("to_resident", "autumn", being(strategy="migrant"), being(strategy="migrant"), lambda p: (1 - p) * 0.7),
    ("autumn_survival", "autumn", being(strategy="migrant"), being(strategy="migrant"), lambda p: 0.9 * p),
    ("winter_survival", "overwinter", being(strategy="migrant"), everyone, lambda p: p),
    ("spring_survival", "spring", being(strategy="migrant"), everyone, lambda p: p),
    ("advance", "spring", being(strategy="migrant", stage="young"), being(stage="old"), lambda p: 0.75 * p),
]


@pytest.mark.parametrize(("rate", "season", "who", "counts", "chance"), EVENTS, ids=[each[0] for each in EVENTS])
def test_each_animal_meets_its_own_chance(rate, season, who, counts, chance):
    model = herd(switching=SWITCHES)
    for earlier in SEASONS[: SEASONS.index(season)]:
        getattr(model, earlier)()
    followed = model.animals[who(model.animals)]
    followed["followed"], followed["quality"] = True, (shifts := np.resize([-1.0, 0.0, 1.5], len(followed)))
    followed.shift(rate, shifts)
    getattr(model, season)()
    after = model.animals[model.animals["followed"] & counts(model.animals)]
    for by in (-1.0, 0.0, 1.5):
        assert_share((after["quality"] == by).sum(), (shifts == by).sum(), chance(moved((RATES | SWITCHES)[rate], by)))


def test_selection_is_as_strong_as_quadrature_says():
    def moment(order):
        return integrate.quad(lambda z: z**order * moved(0.6, 0.8 * z) * stats.norm.pdf(z), -10, 10)[0]

    model = herd(200_000)
    model.animals["quality"] = model.rng.normal(size=200_000)
    model.animals.shift("winter_survival", 0.8 * model.animals["quality"])
    model.overwinter()
    left, mean = model.animals["quality"], moment(1) / moment(0)
    assert_share(len(left), 200_000, moment(0))
    variance = moment(2) / moment(0) - mean**2
    assert abs(left.mean() - mean) < 4 * np.sqrt(variance / len(left)) < 0.05 * mean
    assert abs(left.var() - variance) < 4 * variance * np.sqrt(2 / len(left)) < 1 - variance


@pytest.mark.parametrize(("kind", "sexes"), [("one-locus", 1), ("one-locus", 2), ("polygenic", 2)])
def test_a_mothers_brood_is_poisson_around_her_own_mean(kind, sexes):
    class Counting(Varied):
        def on_birth(self, young):
            self.mothers = young.mothers["unique_id"]

    model = herd(kind=Counting, inheritance={"kind": kind}, mating={"sexes": sexes})
    females = model.animals[model.animals["sex"] == "female"] if sexes == 2 else model.animals
    ids, shifts = females["unique_id"], np.resize([-1.0, 0.0, 3.0], len(females))
    females.shift("brood", shifts)
    model.breed()
    broods = np.bincount(model.mothers, minlength=ids.max() + 1)[ids]
    for by in (-1.0, 0.0, 3.0):
        some, mean = broods[shifts == by], sexes * np.exp(by)
        assert abs(some.mean() - mean) < 4 * np.sqrt(mean / len(some))
        assert abs(some.var() - mean) < 4 * np.sqrt((mean + 2 * mean**2) / len(some))


def test_shifts_add_up_wait_for_their_season_and_are_then_used_up():
    model = herd(start={"size": 60_000, "allele_frequency": 0})
    model.animals["followed"] = True
    model.animals.shift("winter_survival", 0.5)
    model.animals[np.tile(np.arange(60_000), 2)].shift("winter_survival", 0.25)
    model.animals[::2].shift("brood", -50)
    for by in (1.0, 0.0):
        model.breed(), model.autumn()
        before = model.animals["followed"].sum()
        model.overwinter()
        assert_share(model.animals["followed"].sum(), before, moved(0.6, by))
        model.spring()


def test_a_waiting_shift_stays_with_its_animal_when_the_dead_are_cleared():
    model = herd(1000)
    model.animals["followed"] = model.rng.random(1000) < 0.5
    model.animals.shift("spring_survival", np.where(model.animals["followed"], 1e6, -1e6))
    model.animals["strategy"] = "migrant"
    model.autumn(), model.overwinter()
    favoured = model.animals["followed"].sum()
    model.spring()
    assert len(model.animals) == model.animals["followed"].sum() == favoured > 100


def test_a_shift_acts_on_the_chance_that_density_and_weather_leave():
    frost = {"catastrophes": {"frost": {"chance": 1, "factor": 0.5}}}
    model = herd(environment=frost, **{"parameters.winter_survival": {"form": "linear", "a": 0.9, "b": 5e-6}})
    model.animals.shift("winter_survival", 1)
    model.overwinter()
    assert_share(len(model.animals), 60_000, moved(0.5 * 0.6, 1))


def test_a_shift_of_nothing_changes_no_draw():
    class Idle(Varied):
        def breed(self):
            for rate in ("brood", *RATES):
                self.animals.shift(rate, 0)
            super().breed()

    assert roll_call(stepped(herd(300, Idle), 3)) == roll_call(stepped(herd(300), 3))


def test_a_chance_that_the_scenario_makes_certain_cannot_be_shifted():
    model = herd(
        300, **{"parameters.spring_survival": 1.0, "parameters.winter_survival": {"resident": 1.0, "migrant": 0.5}}
    )
    for rate in ("spring_survival", "to_migrant"):
        with pytest.raises(abm.InputError, match=f"{rate} can do nothing: in this scenario"):
            model.animals.shift(rate, -1)
    model.animals[model.animals["strategy"] == "migrant"].shift("winter_survival", -1)
    model.overwinter()
    model.animals.shift("winter_survival", 1)  # which leaves a chance of 1 where it should be
    model.overwinter()
    model.animals.shift("winter_survival", -1)
    with pytest.raises(abm.InputError, match="winter_survival can do nothing for some of its animals"):
        model.overwinter()


def test_shifts_that_only_ever_go_to_animals_without_that_rate_are_refused():
    class Hunted(Varied):
        who = "resident"

        def autumn(self):
            self.animals[self.animals["strategy"] == self.who].shift("autumn_survival", -1)
            super().autumn()

    with pytest.raises(abm.InputError, match="autumn_survival did nothing in any year"):
        herd(1000, Hunted, years=2).run_model()
    Hunted.who = "migrant"
    assert stepped(herd(1000, Hunted, years=2), 2).migrants < stepped(herd(1000, years=2), 2).migrants


def test_a_chance_that_the_weather_takes_to_0_stays_there():
    lethal = {"catastrophes": {"frost": {"chance": 1, "factor": 0}}}
    model, saved = herd(300, environment=lethal), herd(300, environment=lethal)
    model.animals.shift("winter_survival", 5)
    model.overwinter()
    assert model.total == 0
    saved.animals.shift("winter_survival", np.inf)
    with pytest.raises(abm.InputError, match="exactly 0 or 1"):
        saved.overwinter()


@pytest.mark.parametrize("changes", [{}, {"inheritance": {"kind": "polygenic"}}, {"mating.brood_sizes.most": 2}])
def test_an_infinite_shift_makes_a_thing_certain(changes):
    model = herd(300, **changes)
    model.animals.shift("brood", -np.inf)
    model.animals.shift("summer_survival", np.resize([np.inf, -np.inf, np.inf], 300))
    model.breed()
    assert len(model.animals) == 200 and (model.animals["age"] > 0).all()


@pytest.mark.parametrize(
    ("rate", "by", "message"),
    [
        ("winter", 1, "Did you mean 'winter_survival'"),
        ("brood", np.nan, "give a number for every animal"),
        ("brood", np.inf, "no brood can be infinite"),
        ("brood", [1, 2], "2 values for 300 animals"),
        ("brood", "more", "give numbers"),
    ],
)
def test_a_bad_shift_is_refused(rate, by, message):
    with pytest.raises(abm.InputError, match=message):
        herd(300).animals.shift(rate, by)
