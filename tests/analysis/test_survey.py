"""The virtual survey."""

import math

import numpy as np
import pandas as pd
import pytest
from chance import Z
from invasions import invasion

import abm
from abm.papers import singh_leonardsson as paper


@pytest.fixture(scope="module")
def sweeps():
    return abm.simulate(invasion(10**6, 0.05, 0.0005, replicates=200, years=400), workers=1)


def test_the_test_is_right_about_sweeps_and_balances_but_not_about_drift():
    table = abm.survey(animals=50, populations=22).set_index(["process", "invasions", "test"])
    assert table["conclusive"].all()
    assert table.loc[("sweep", "all", "paper"), "low"] > 0.9
    assert table.loc[("drift", "all", "paper"), "high"] < 0.1
    assert table.loc[("drift", "fixed", "paper"), "low"] > 0.5
    # Balances at evenly spread shares are the null hypothesis, so the binomial test errs as often as its alpha says.
    balance = table.loc["balance", "all", "binomial"]
    assert balance["low"] < 1 - balance["alpha"] < balance["high"] < 1


def test_a_survey_of_sweeps_against_tagging_along_the_logistic_curve(sweeps):
    animals, populations, surveys, rng = 10, 3, 40_000, np.random.default_rng(1)
    migrants = rng.binomial(animals, paper.sweep(rng.uniform(0, paper.duration(1, 1e-4), 10**6), 1, 1e-4))
    seen = migrants[(migrants > 0) & (migrants < animals)][: surveys * populations].reshape(surveys, -1)
    f = np.minimum(seen, animals - seen) / animals
    expected = (np.log(paper.density(f, 0.1) * 0.4).sum(axis=1) > 0).mean()

    row = abm.survey(sweeps, animals=animals, populations=populations).iloc[0]
    error = math.hypot((row["high"] - row["low"]) / (2 * 1.96), math.sqrt(expected * (1 - expected) / surveys))
    assert row[["process", "invasions", "test", "conclusive"]].tolist() == ["sweep", "all", "paper", False]
    assert abs(row["right"] - expected) < Z * error < 0.1


def test_a_survey_can_be_repeated(sweeps):
    pd.testing.assert_frame_equal(*(abm.survey(sweeps, animals=20, populations=5) for _ in range(2)))


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ({}, {"animals": 3}, "animals = 3"),
        ({}, {"animals": 20.5}, "animals = 20.5"),
        ({}, {"populations": 0}, "populations = 0"),
        ({}, {"animals": 500}, "Tag fewer"),
        ({"years": 5}, {}, "still undecided"),
        ({"engine": "deterministic"}, {}, "no whole animals"),
        ({"start.migrant_share": 0}, {}, "only residents"),
    ],
)
def test_what_cannot_be_surveyed(changes, options, words):
    results = abm.simulate(invasion(200, 0.05, 0.2, replicates=2, **changes), workers=1)
    with pytest.raises(abm.InputError, match=words):
        abm.survey(results, **{"animals": 20, "populations": 5} | options)
