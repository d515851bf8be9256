"""The benchmark's hand-written baselines simulate the same model as the engines."""

import runpy
from pathlib import Path

import pytest

import abm

BASELINES = Path(__file__).parents[2] / "experiments" / "benchmarks" / "baselines.py"


@pytest.mark.parametrize(("name", "years"), [("with_numpy", 100), pytest.param("with_mesa", 8, marks=pytest.mark.mesa)])
def test_a_baseline_lies_among_the_replicates(name, years):
    changes = {"engine": "counts", "years": years, "replicates": 1000, "seed": 1}
    totals = abm.simulate(abm.load_scenario("griswold-breeding", changes)).outcomes["total"]
    assert runpy.run_path(str(BASELINES))[name](10_000, years, seed=1)[-1] == pytest.approx(
        totals.mean(), abs=4 * totals.std()
    )
