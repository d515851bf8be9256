"""Warnings are kept with the run."""

import warnings

import pytest
from small_runs import small

import abm
from abm._results.results import run_of
from abm._runs import plan


@pytest.fixture
def planning_warns(monkeypatch):
    whole_points = plan.whole_points

    def warning(experiment):
        warnings.warn("About the start.", stacklevel=1)
        return whole_points(experiment)

    monkeypatch.setattr(plan, "whole_points", warning)


@pytest.mark.parametrize("in_a_folder", [False, True])
def test_a_run_keeps_every_warning_that_it_gave(in_a_folder, planning_warns, tmp_path):
    for replicates in (3, 5):
        scenario = small({"limits.counts": 12, "start.size": 12}, scale=1, replicates=replicates)
        with pytest.warns(UserWarning) as given:
            results = abm.simulate(scenario, workers=1, out=tmp_path if in_a_folder else None)
        start, ends = (str(each.message) for each in given)
        assert (start, ends[:14]) == ("About the start.", f"{replicates} replicate(s)")
        assert run_of(results).warnings == [start, ends]
        assert not in_a_folder or run_of(abm.load_results(tmp_path)).warnings == [start, ends]


def test_a_warning_is_kept_though_the_user_has_silenced_it(planning_warns):
    with warnings.catch_warnings(action="ignore"):
        assert run_of(abm.simulate(small(), workers=1)).warnings == ["About the start."]


def test_the_warning_of_a_users_model_outlasts_the_replicates_that_gave_it(tmp_path):
    class Worried(abm.MigrationModel):
        def spring(self):
            super().spring()
            warnings.warn("A late spring.", stacklevel=1)

    scenario = small(engine="individuals", years=1, replicates=2)
    for _ in ("run", "found complete"):
        with pytest.warns(UserWarning, match="A late spring") as given:
            abm.simulate(scenario, workers=1, out=tmp_path, model=Worried)
        assert run_of(abm.load_results(tmp_path)).warnings == [str(each.message) for each in given]
