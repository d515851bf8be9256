"""`abm validate` passes correct code, and fails when an error is planted in the engines but not in the theory."""

from dataclasses import replace

import numba
import numpy as np
import pytest
from scipy import stats
from typer.testing import CliRunner

from abm._analysis.validation.validate import CHECKS, FALSE_ALARM_RATE, validate
from abm._cli.app import app
from abm._compile import inner
from abm._engines import counts
from abm._engines.individuals import replicates
from abm._lifecycle.expectation import _expect_births
from abm._lifecycle.inheritance import offspring_chances
from abm._lifecycle.rates import FORMS
from abm._lifecycle.seasons import NOWHERE
from abm._lifecycle.tables import IMPOSSIBLE, OVERWINTER, TO_BREEDING
from abm._terms import BREEDING


def plant(monkeypatch, error):
    """Both stochastic engines get tables that `error` has tampered with."""

    def tampering(run):
        def tampered(cycle, *rest):
            tables = cycle.tables
            tables = tables._replace(
                **{name: getattr(tables, name).copy() for name in ("formulas", "fates", "offspring")}
            )
            error(cycle, tables)
            run(replace(cycle, tables=tables), *rest)

        return tampered

    for engine in (counts, replicates):
        monkeypatch.setattr(engine, "run", tampering(engine.run))


def leaves_of(cycle, rate):
    named = np.array(cycle.rate_names) == rate
    return np.unique(cycle.tables.rates["leaf"][named])


def spring_journey_left_out(cycle, tables):
    tables.formulas[:, leaves_of(cycle, "spring_survival"), 1] = 1.0


def strays_left_out_of_the_winter_density(cycle, tables):
    # Adding to the density is all that a stray does, so one that never arrives is one that is left out.
    tables.fates["chance"][tables.classes["stray"][tables.fates["to"]]] = IMPOSSIBLE


def dominance_ignored(cycle, tables):
    if cycle.heredity.kind == "one-locus":
        x = cycle.heredity.migration_chance[-1]
        tables.offspring[:] = offspring_chances(cycle.heredity._replace(migration_chance=(0, x / 2, x)))


def winter_survival_by_strategy(cycle, tables):
    index = cycle.class_numbers
    for animal, c in index.items():
        if animal.came_from != NOWHERE:
            usual = index[animal._replace(came_from=cycle.homes[animal.strategy][BREEDING])]
            for season in (OVERWINTER, TO_BREEDING):
                tables.fates[season, c] = cycle.tables.fates[season, usual]


def one_survival_rate_one_percent_off(cycle, tables):
    leaf = leaves_of(cycle, "winter_survival")[0]
    if tables.formulas[0, leaf, 0] == FORMS.index("linear"):
        tables.formulas[:, leaf, 1:3] *= 0.99


@pytest.mark.parametrize(
    ("error", "life_cycle"),
    [
        (spring_journey_left_out, "griswold"),
        (strays_left_out_of_the_winter_density, "griswold breeding"),
        (dominance_ignored, "one locus"),
        (winter_survival_by_strategy, "griswold non-breeding"),
        (one_survival_rate_one_percent_off, "griswold"),
    ],
)
def test_a_planted_error_is_caught_in_both_engines(monkeypatch, error, life_cycle):
    plant(monkeypatch, error)
    # Beyond 1.3 times its interval, a gap also fails the wider intervals of a run of every check.
    caught = [f.case for f in validate(only=["equilibria"], workers=1).failures if abs(f.gap) > 1.3]
    for engine in ("individuals", "counts"):
        assert any(life_cycle in case and engine in case for case in caught), caught


def test_a_new_mate_for_each_offspring_is_caught(monkeypatch):
    @inner
    def pair_up_in_expected_numbers(tables, state, now, stream):
        _expect_births(tables, state, now)
        return now.setting_out.sum()

    monkeypatch.setattr(counts, "pair_up", pair_up_in_expected_numbers)
    monkeypatch.setattr(counts, "_run", numba.njit(_nrt=False, error_model="numpy")(counts._run.py_func))
    validation = validate(only=["drift with shared fathers", "mutation"], workers=1)
    # It keeps every mean, so only the check of drift can see it.
    assert [(f.check, f.case) for f in validation.failures] == [("drift with shared fathers", "counts")]
    assert abs(validation.failures[0].gap) > 1.3


def test_the_command_passes_and_saves_its_figure(tmp_path):
    result = CliRunner().invoke(app, ["validate", "--out", str(tmp_path)])
    assert result.exit_code == 0, result.output
    assert all(name in result.stdout for name in CHECKS)
    assert (tmp_path / "validation.png").stat().st_size > 10_000


def test_the_command_exits_with_1_and_names_the_case(monkeypatch, tmp_path):
    plant(monkeypatch, spring_journey_left_out)
    for name in set(CHECKS) - {"equilibria", "approach to deterministic"}:
        monkeypatch.delitem(CHECKS, name)
    result = CliRunner().invoke(app, ["validate", "--out", str(tmp_path)])
    assert result.exit_code == 1
    assert "DISAGREES" in result.stdout
    assert "griswold breeding, one locus, counts: mean total should be" in result.stdout


@pytest.mark.long
def test_false_alarms_over_100_seeds():
    seeds = range(100)
    failures = {seed: [(f.check, f.case, f.claim.quantity) for f in validate(seed=seed).failures] for seed in seeds}
    alarms = {seed: found for seed, found in failures.items() if found}
    print(f"False alarms with {len(alarms)} of {len(seeds)} seeds: {alarms}")
    assert len(alarms) <= stats.binom.isf(0.05, len(seeds), FALSE_ALARM_RATE)


@pytest.mark.long
def test_the_full_validation():
    assert validate(full=True).failures == []
