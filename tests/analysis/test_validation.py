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
        x = cycle.heredity.migration_chance[-1][0]
        tables.offspring[:] = offspring_chances(cycle.heredity._replace(migration_chance=((0,), (x / 2,), (x,))))


def winter_survival_by_strategy(cycle, tables):
    index = cycle.class_numbers
    for animal, c in index.items():
        if animal.came_from != NOWHERE:
            usual = index[animal._replace(came_from=cycle.homes[animal.strategy][0])]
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


def broods_left_poisson(cycle, tables):
    tables.formulas[:, leaves_of(cycle, "brood_shape"), 1] = 0.0


def success_left_even(cycle, tables):
    tables.formulas[:, leaves_of(cycle, "success"), 1] = 1.0


def routes_split_evenly(cycle, tables):
    for name in cycle.route_chances:
        tables.formulas[:, leaves_of(cycle, name), 1] = 0.5


def all_come_home_to_the_first_patch(cycle, tables):
    for animal, c in cycle.class_numbers.items():
        if animal.birthplace == animal.patch == 1 and (
            at := cycle.class_numbers.get(animal._replace(patch=0, birthplace=0))
        ):
            tables.fates["to"][tables.fates["to"] == c] = at


@pytest.mark.parametrize(
    ("error", "check"),
    [
        (broods_left_poisson, "brood sizes"),
        (success_left_even, "uneven mating success"),
        (routes_split_evenly, "years away, split route"),
        (all_come_home_to_the_first_patch, "two populations"),
    ],
)
def test_each_check_of_a_species_can_fail(monkeypatch, error, check):
    plant(monkeypatch, error)
    caught = [f.case for f in validate(only=[check], workers=1).failures if abs(f.gap) > 1.3]
    assert all(any(engine in case for case in caught) for engine in ("individuals", "counts")), caught


def test_a_new_mate_for_each_offspring_is_caught(monkeypatch):
    @inner
    def pair_up_in_expected_numbers(details, tables, year, weather, state, now, stream):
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
