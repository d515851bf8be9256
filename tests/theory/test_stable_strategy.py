"""`abm.stable_strategy`, against cases solved by hand and against evolution."""

import numpy as np
import pytest
from chance import Z
from herds import annuals, crowded
from matplotlib.figure import Figure
from scipy import optimize
from small_runs import command, saved

import abm


def balanced(changes=()):
    """Each strategy must leave one young. That takes 1,400 wintering residents and 250 migrants."""
    return annuals(4.0, crowded(0.6, 1e-3), crowded(0.5, 4e-3), changes)


BY_HAND = 250 / 1650


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"inheritance": {"kind": "maternal", "p": 0.7, "mutation": 0.1}, "mating.sexes": 2},
        {"environment.changes.c": {"key": "inheritance.x", "kind": "step", "year": 5, "to": 0.2}},
    ],
)
def test_both_strategies_do_equally_well_at_the_stable_chance(changes):
    found = abm.stable_strategy(balanced(changes))
    assert (found.chance, found.convergent, found.others) == (pytest.approx(BY_HAND, abs=1e-7), True, ())


@pytest.mark.parametrize(("migrant", "chance"), [(0.4, 0), (0.6, 1)])
@pytest.mark.parametrize("brood", [crowded(6, 1e-3), 1.2])
def test_the_better_strategy_wins_outright(brood, migrant, chance):
    found = abm.stable_strategy(annuals(brood, 0.5, migrant))
    assert (found.chance, found.convergent) == (chance, True)


def test_many_loci_evolve_to_it_from_both_sides():
    for start in (0.03, 0.5):
        many = {"inheritance": {"kind": "polygenic", "loci": 64}, "start": {"size": 1000, "migrant_share": start}}
        run = {"engine": "individuals", "scale": 3, "years": 80, "replicates": 20, "record.outcomes_only": True}
        shares = abm.simulate(balanced(many | run)).outcomes["migrant_share"]
        # Both then survive the winter equally well, so the breeding census shows the chance itself.
        assert abs(shares.mean() - BY_HAND) < Z * shares.sem() < abs(start - BY_HAND) / 5


@pytest.mark.filterwarnings("ignore:.*rises with density")
def test_safety_in_numbers_makes_two_stable_chances():
    together = {"form": "logistic", "a": -0.3, "b": 1e-3}
    for start, chance in ((0.2, 0), (0.8, 1)):
        found = abm.stable_strategy(annuals(crowded(8, 8e-3), together, together, {"start.allele_frequency": start}))
        assert (found.chance, found.others) == (chance, pytest.approx(sorted([0.5, 1 - chance])))
        assert "the start decides" in found.statement


def test_weather_favours_hedging_bets():
    storms = {"environment.catastrophes.c": {"chance": 0.3, "factor": 0.1, "patches": ["home"]}}
    found = abm.stable_strategy(annuals(3.0, 0.9, 0.5, storms))
    best = optimize.minimize_scalar(
        lambda c: -0.7 * np.log(0.9 * (1 - c) + 0.5 * c) - 0.3 * np.log(0.09 * (1 - c) + 0.5 * c), bounds=(0, 1)
    )
    assert abs(found.chance - best.x) < Z * found.chance_se < 0.1
    assert abm.stable_strategy(annuals(3.0, 0.9, 0.5)).chance == 0


@pytest.mark.parametrize("factor", [0.0, 0.001])
def test_a_rare_disaster_keeps_a_few_migrating(factor):
    ice = {"environment.catastrophes.ice": {"chance": 0.01, "factor": factor, "patches": ["home"]}}
    found = abm.stable_strategy(annuals(crowded(6, 2e-3), 0.6, 0.5, ice))
    best = optimize.minimize_scalar(
        lambda c: -0.99 * np.log(0.6 * (1 - c) + 0.5 * c) - 0.01 * np.log(0.6 * factor * (1 - c) + 0.5 * c),
        bounds=(0, 1),
    )
    assert abs(found.chance - best.x) < Z * found.chance_se < 0.003
    spreads = abm.plots.invasibility(found, steps=5, ax=Figure().subplots()).collections[0].get_paths()[1]
    assert [spreads.contains_point(at) for at in ((0.5, 0.06), (0.06, 0.1), (0.06, 0.03))] == [True, False, False]


@pytest.mark.parametrize("sexes", [1, 2])
@pytest.mark.parametrize(("kind", "chance"), [("maternal", 1), ("one-locus", 0)])
def test_fathers_pass_the_chance_on_unless_inheritance_is_maternal(kind, chance, sexes):
    """A migrant leaves 0.45 × 3 as a mother, to a resident's 0.6 × 2, but is no better as a father."""
    broods = {"resident": crowded(2, 1e-3), "migrant": crowded(3, 1e-3)}
    scenario = annuals(broods, 0.6, 0.45, {"inheritance.kind": kind, "mating.sexes": sexes})
    assert abm.stable_strategy(scenario).chance == chance


def test_two_fertilities():
    """A mother of either strategy replaces her own among 200 residents and 400 migrants."""
    broods = {"resident": crowded(6, 0.01), "migrant": crowded(30, 0.005)}
    broods = {who: brood | {"weights": {who: 1}} for who, brood in broods.items()}
    changes = {"inheritance.kind": "maternal", "parameters.summer_survival": 1.0}
    scenario = annuals(broods, {"young": 0.3, "adult": 0.4}, {"young": 0.08, "adult": 0.2}, changes)
    residents, migrants = 200 * 0.6 / 0.3, 400 * 0.8 / 0.08  # newborns
    assert abm.stable_strategy(scenario).chance == pytest.approx(migrants / (residents + migrants))


@pytest.mark.parametrize("snow", [[0.0], [0.4, -1.2, -0.1, -0.3, -1.0, 0.3, 2.5]])
def test_equal_breeding_grounds_tie_and_need_a_rule_for_strays(snow):
    young = {"form": "logistic", "a": 0, "effects": {"snow": -1.0}}
    changes = {
        "inheritance.kind": "maternal",
        "parameters.migrant": {"breeding": "away", "wintering": "home"},
        "parameters.winter_survival": young,
        "environment.covariates.snow": {"values": snow, "after": "repeat"},
    }
    scenario = annuals(3.0, 0.5, 0.5, changes)
    unsaid = abm.stable_strategy(scenario)
    assert unsaid.chance is None
    with pytest.raises(abm.ScenarioError, match=r"parameters\.strays"):
        unsaid.invasibility()
    found = abm.stable_strategy(scenario.replace({"parameters.strays": "die"}))
    assert sorted([found.chance, *found.others]) == [0, 1]


@pytest.mark.parametrize(
    ("scenario", "reason"),
    [
        (annuals(crowded(6, 1e-3), 0.5, 0.5), "none has an advantage"),
        (annuals(crowded(1, 1e-3), 0.4, 0.5), "population that lasts"),
        (balanced({"parameters.autumn_survival": {"AA": 0.5, "default": 1.0}}), "by genotype"),
        (abm.load_scenario("taylor-norris"), "other chances can invade"),  # its two lines breed apart
    ],
)
def test_no_stable_chance_comes_with_its_reason(scenario, reason):
    found = abm.stable_strategy(scenario)
    assert found.chance is found.convergent is None
    assert reason in found.statement


def test_the_plot_shades_what_spreads(tmp_path):
    found = abm.stable_strategy(balanced())
    table = found.invasibility(6).query("common != rare")
    assert ((table["growth"] > 1) == ((table["rare"] > table["common"]) == (table["common"] < BY_HAND))).all()
    ax = abm.plots.invasibility(found, steps=11, ax=Figure().subplots())
    spreads = ax.collections[0].get_paths()[1]
    assert [spreads.contains_point(at) for at in ((0.05, 0.6), (0.6, 0.1), (0.3, 0.8))] == [True, True, False]
    path = saved(balanced(), tmp_path)
    assert "0.1515" in command("theory", path, "--json", "--invasibility", tmp_path / "plot.svg").stdout
    assert (tmp_path / "plot.svg").stat().st_size
    assert command("theory", path, "--invasibility", tmp_path / "plot.txt").exit_code == 2
