"""A replicate that failed is undecided. A model may fail just where few are left, so the rest are no fair sample."""

import numpy as np
import pytest
from herds import deer
from matplotlib.figure import Figure

import abm
from abm._results.results import run_of
from abm._views.answer.answer import answer_without_theory

FEW = {"engine": "individuals", "start.size": 8, "years": 12, "replicates": 40, "risk.total": 3}
FEW |= {"uncertain": {"parameters.brood": {"mean": 0.3, "se": 0.02}}, "record.classes": True}
HARDER = {"alternatives.harder": {"parameters.spring_survival": 0.7}}


class Fragile(abm.MigrationModel):
    def overwinter(self):
        if self.total and not self.migrants:
            raise ValueError("no migrant has an age")
        super().overwinter()


def both(changes):
    """The run with failures, and the same one without."""
    scenario = deer(FEW | changes)
    with pytest.warns(UserWarning, match="Fragile failed"):
        partly = abm.simulate(scenario, model=Fragile, workers=1)
    return partly, abm.simulate(scenario, workers=1)


@pytest.fixture(scope="module")
def single():
    return both({})


@pytest.fixture(scope="module")
def paired():
    return both(HARDER)


def failures(results):
    return int((results.outcomes["status"] == "failed").sum())


def test_a_chance_has_only_an_interval_and_that_holds_the_truth(single):
    partly, whole = single
    for ask in (lambda each: each.probabilities(), lambda each: each.risk("total"), lambda each: each.risk("total", 5)):
        found, true = ask(partly), ask(whole)
        assert found["probability"].isna().all() and (found["replicates"] == 40).all()
        assert (found["undecided"] == failures(partly)).all()
        assert (found["low"] <= true["low"]).all() and (true["high"] <= found["high"]).all()
    assert partly.risk("total")["count"].iloc[-1] < whole.risk("total")["count"].iloc[-1]


def test_there_is_no_mean_and_no_split(single):
    summary = single[0].summary()
    assert summary["mean"].isna().all() and (summary["ended_early"] == failures(single[0])).all()
    split = single[0].variance_split()
    assert split["share"].isna().all() and split["note"].str.contains(f"{failures(single[0])} of 40").all()


def test_a_difference_keeps_every_pair(paired):
    found, true = (each.differences().set_index("quantity") for each in paired)
    assert found["difference"].isna().all() and (found["pairs"] == 40).all()
    for name in ("extinction", "total below 3"):
        assert found["low"][name] < true["low"][name] and true["high"][name] < found["high"][name]


def test_the_answer_counts_them_and_gives_no_mean(single, paired):
    answer = answer_without_theory(run_of(single[0]))
    assert f"{failures(single[0])} of 40 replicates failed. They count as undecided" in answer.warning
    assert "had failed" in answer.finding and "in some year was between" in answer.finding
    assert "mean size" not in answer.finding
    assert "cannot be compared for “harder”" in answer_without_theory(run_of(paired[0])).finding


def test_no_picture_draws_a_mean_of_the_rest(single, paired):
    for results, draw in ((single[0], abm.plots.trajectories), (paired[0], abm.plots.alternatives)):
        ax = draw(results, ax=Figure().subplots())
        assert not any(np.isfinite(line.get_ydata()).any() for line in ax.lines if line.get_linewidth() > 1.5)
        assert ax.get_legend().texts[-1].get_text().startswith(f"{failures(results)} of {len(results.outcomes)} failed")
    with pytest.raises(abm.InputError, match="a mean would mislead"):
        abm.plots.makeup(single[0])
