"""With uncertain values, the comparison holds each replicate against what it drew."""

import numpy as np
import pytest
from herds import FENCE, deer
from planted import planted, winter_survival_off
from small_runs import small

import abm
from abm._runs import lives

UNSURE = {
    "parameters.brood": {"mean": 0.45, "se": 0.04},
    "parameters.winter_survival.migrant.default": {"mean": 0.88, "se": 0.02},
}


def herd(engine="counts", **changes):
    return deer({"uncertain": UNSURE, "engine": engine, "years": 20, "replicates": 40, "start.size": 3000} | changes)


@pytest.mark.parametrize("engine", ["counts", "individuals", "deterministic"])
def test_a_right_run_agrees_on_its_course(engine):
    comparison = abm.compare(abm.simulate(herd(engine, alternatives={"fence": FENCE})))
    own = comparison.table.query("check == 'own values'")
    assert comparison.agrees and own["verdict"].tolist() == ["agrees"] * 4
    assert comparison.table.query("quantity.str.startswith('mean')")["predicted"].isna().all()
    assert own["replicates"].tolist() == [30] * 4
    assert "its own drawn values, and use 30 of the 40 replicates" in comparison.summary


def test_the_deterministic_column_is_the_mean_over_the_draws():
    rows = abm.compare(abm.simulate(herd())).table.set_index("quantity")
    courses = abm.simulate(herd("deterministic")).outcomes["total"]
    assert rows["deterministic"]["mean total"] == pytest.approx(courses.mean())


@pytest.mark.parametrize("engine", ["counts", "deterministic"])
def test_an_engine_that_gets_other_values_than_the_outcomes_show_is_caught(engine, monkeypatch):
    """The surprises are worked out from the engine's own tables, and so cannot see this."""
    by_draw = lives.formulas_by_draw

    def slightly_off(*given):
        formulas = by_draw(*given)
        return np.where((formulas > 0.7) & (formulas < 1), 0.99 * formulas, formulas)

    with monkeypatch.context() as patch:
        patch.setattr(lives, "formulas_by_draw", slightly_off)
        results = abm.simulate(herd(engine))
    assert set(abm.compare(results).table.query("verdict == 'disagrees'")["check"]) == {"own values"}


def test_an_error_in_the_engine_is_caught():
    with planted(winter_survival_off):
        results = abm.simulate(herd())
    assert set(abm.compare(results).table.query("verdict == 'disagrees'")["check"]) >= {"own values", "a census ahead"}


def test_stopped_replicates_still_get_a_verdict():
    for engine in ("counts", "deterministic"):
        assert abm.compare(abm.simulate(herd(engine, stop={"below": {"total": 2500}}))).agrees


def test_no_verdict_rests_on_the_theory_of_the_central_values():
    unsure = {"parameters.d_M": {"low": 0.5, "high": 1.0}}
    results = abm.simulate(small({"stop.lost": "either"}, uncertain=unsure, years=3000, replicates=100))
    comparison = abm.compare(results)
    assert comparison.agrees and not comparison.table["quantity"].str.contains("wins|years|establish").any()
    found = abm.coexistence(results)
    assert found.table[["paper", "diffusion", "predicted"]].isna().all(axis=None)
    assert any("central values" in note for note in found.notes[0])
