"""Predicted times to a loss, against exact Markov chains and against plain runs."""

import math
from dataclasses import replace

import numpy as np
import pytest
from chains import RARE, RARER, SMALL
from chance import Z, assert_mean
from scipy import stats

import abm
from abm._analysis.persistence import losses, splitting
from abm._analysis.persistence.weather import first_deviations, next_year
from abm._lifecycle.environment import FACTOR, SHIFT
from abm._scenario.scenario import as_experiment

LONG = pytest.mark.long
CHAINS = {
    "common": SMALL,
    "from one migrant": replace(SMALL, start=(20, 1)),
    "rare": RARE,
    "rarer": RARER,
    "hard frosts": replace(RARE, frost=(0.05, 0.3)),
    # Nearly all the risk lies in one year of a million, which plain draws would never bring.
    "a freak frost": replace(RARER, frost=(1e-6, 0.01)),
}


def test_the_chains_give_the_reference_values():
    assert [RARE.exact()[0], RARER.exact()[0]] == pytest.approx([380_860, 384_960_000], rel=1e-4)


@pytest.mark.parametrize("name", CHAINS)
def test_against_an_exact_chain(name):
    (years, migrants_left), found = CHAINS[name].exact(), abm.persistence(CHAINS[name].scenario())
    assert found.method == "simulation with splitting"
    assert abs(found.years_to_loss - years) < min(Z * found.years_to_loss_se, 0.2 * years)
    assert found.migrant_fixation == pytest.approx(migrants_left, abs=0.05)
    assert "simulating the counts process" in found.statement and "±" in found.statement


@LONG
@pytest.mark.parametrize("name", CHAINS)
def test_over_many_seeds_the_error_is_as_stated(name):
    years = CHAINS[name].exact()[0]
    table = abm.persistence(CHAINS[name].scenario(**{"sweep.seed": list(range(20))})).table
    error = table["years_to_loss"] / years - 1
    stated = math.sqrt((table["years_to_loss_se"] ** 2).mean()) / years
    print(
        f"| {name} | {years:,.0f} | {error.mean():+.1%} | {error.std():.1%} | {stated:.1%} | {error.abs().max():.0%} |"
    )
    assert error.abs().max() < 0.2
    assert abs(error.mean()) < Z * error.sem()
    assert error.std() < 2 * stated


def small_songbird(changes):
    return abm.load_scenario("songbird", {"equilibrium_size": 40, "start": {}, "seed": 1} | changes)


@pytest.mark.parametrize(
    "changes",
    [
        {"environment.noise.winter_survival": {"sd": 0.6, "autocorrelation": 0.7, "correlation": 0.5}},
        {"environment.changes.kin": {"key": "inheritance.h", "kind": "step", "year": 20, "to": 1.0}},
        {"inheritance.mutation": 0.003},
    ],
    ids=["weather", "a change", "mutation"],
)
def test_two_sexes_against_plain_runs(changes):
    scenario = small_songbird(changes)
    found = abm.persistence(scenario)
    run = {"engine": "counts", "years": 5000, "replicates": 3000, "stop.lost": "either", "record.outcomes_only": True}
    ends = abm.simulate(scenario.replace(run)).outcomes
    assert scenario["mating.sexes"] == 2 and (ends["status"] != "finished").all()
    error = math.hypot(ends["last_year"].sem(), found.years_to_loss_se)
    assert abs(ends["last_year"].mean() - found.years_to_loss) < Z * error < 0.2 * found.years_to_loss


def test_weighted_weather_has_the_true_chances_far_into_the_tails():
    weather = {"noise": {"brood": {"sd": 1.0}}, "catastrophes": {"flood": {"chance": 1e-7, "factor": 0.5}}}
    climate = as_experiment(abm.load_scenario("liu", {"environment": weather})).stated.cycle.climate
    rng, populations = np.random.default_rng(1), 400_000
    year = next_year(climate, 0, first_deviations(climate, populations, rng), rng)
    np.testing.assert_allclose(np.bincount(year.origin, year.share), 1)
    brood = year.weather[:, 0, 0, SHIFT] + 0.5
    events = [(brood > by, stats.norm.sf(by)) for by in (0, 2, 3.3, 5.5)] + [(year.weather[:, 0, -1, FACTOR] < 1, 1e-7)]
    for happened, chance in events:
        weights = np.bincount(year.origin, year.share * happened)
        assert_mean(weights, chance)
        assert Z * stats.sem(weights) < 0.5 * chance


def test_a_seed_gives_one_answer_and_a_sweep_a_row_a_point(capsys):
    sweep = SMALL.scenario(**{"sweep.seed": [7, 8]})
    found = abm.persistence(sweep, progress=True)
    assert "100% done" in capsys.readouterr().err
    losses._kept.clear()
    alone = [abm.persistence(point).years_to_loss for point in sweep.points]
    assert found.table["years_to_loss"].tolist() == alone and alone[0] != alone[1]
    assert found.table["seed"].tolist() == [7, 8] and found.years_to_loss is None
    assert [each["method"] for each in found.to_dict()["points"]] == found.table["method"].tolist()


def test_the_diffusion_is_used_where_it_holds():
    found = abm.persistence("transient-invasion")
    assert (found.method, found.years_to_loss_se) == ("diffusion", 0)


def test_a_large_population_under_mild_weather_lasts_for_ever():
    found = abm.persistence(abm.load_scenario("taylor-norris", {"environment.noise.winter_survival.sd": 0.02}))
    assert (found.years_to_loss, found.method) == (math.inf, "simulation with splitting")


def test_no_figure_when_the_work_runs_out(monkeypatch):
    monkeypatch.setattr(splitting, "_MOST_WORK", 2e5)
    slow = {"environment.noise.winter_survival.sd": 0.011, "scale": 1e4, "start.size": 10**7, "parameters.S": 2 / 3}
    found = abm.persistence(abm.load_scenario("transient-invasion", slow))
    assert found.years_to_loss is None and "steady rate" in found.reason
