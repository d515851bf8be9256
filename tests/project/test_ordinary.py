"""Ordinary scenarios: every figure is possible, no conclusion is false, and false alarms keep to their rate."""

import multiprocessing
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import pytest
from audit import Audit, runnable
from herds import annuals, crowded
from ordinary import FEATURES, ordinary
from scipy import stats

import abm
from abm._settings.keys import leaves

QUICK, LONG = 24, 1000


def audited(number):
    """The faults, and whether the run agrees with theory. Some also go through the commands, or simulate a duration."""
    audit = Audit(runnable(ordinary(number)), quick=number % 5 != 0)
    with tempfile.TemporaryDirectory() as folder:
        return audit.faults(Path(folder) if number % 10 == 0 else None), audit.comparison.agrees


def assert_sound(found):
    faults = {number: faults for number, (faults, _) in enumerate(found) if faults}
    verdicts = Counter(agrees for _, agrees in found)
    judged = verdicts[True] + verdicts[False]
    print(f"{len(faults)} of {len(found)} have a fault. {judged} get a verdict, with {verdicts[False]} false alarms.")
    assert not faults
    assert verdicts[False] <= stats.binom.isf(0.01, judged, 0.01)


@pytest.mark.slow
def test_a_few_dozen():
    assert_sound([audited(number) for number in range(QUICK)])


@pytest.mark.long
def test_a_thousand():
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        assert_sound(list(pool.map(audited, range(LONG))))


def test_the_generator_reaches_every_part_of_the_biology():
    used = {key for number in range(200) for key, value in leaves(ordinary(number)) if value}
    tables = {"mating.migration", "switching", "carry_over", "start.add", "stop.lost", "stop.above", "stop.below"}
    tables |= {"inheritance.mutation", "inheritance.loci", *(f"environment.{name}" for name in ("noise", "changes"))}
    tables |= {
        "first_year",
        "environment.covariates",
        "inheritance.chances",
        "switching.season",
        "parameters.brood_per",
    }
    tables |= {
        "mating.success",
        "mating.brood_sizes.most",
        "mating.brood_sizes.dispersion",
        "start.stages",
        "start.born",
        "uncertain",
        "alternatives",
        "risk",
    }
    assert all(any(key.startswith(table) for key in used) for table in tables)
    assert all(
        any(part in key for key in used)
        for part in (".weights.", ".low", ".born_far", ".AA", "wintering.far", ".spawner")
    )
    assert len({feature.__name__ for feature in FEATURES}) == len(FEATURES)  # each name seeds a stream


@pytest.mark.parametrize(
    ("planted", "check", "kind"),
    [
        (
            {"statement": "A large population settles at 20% migrants."},
            "against_a_large_population",
            "false of a large",
        ),
        ({"statement": "The whole population dies out."}, "against_a_large_population", "false of a large"),
        ({"statement": "Here a lost type comes back."}, "types_that_come_back", "false of the replicates"),
        ({"statement": "So drift is no threat."}, "against_the_replicates", "false of the replicates"),
        ({"kind": "protected", "statement": "It dies out."}, "contradictions", "contradiction"),
        ({"years_to_loss": 400.0}, "durations", "wrong duration"),
        ({"years": -1.0}, "impossible_figures", "impossible figure"),
    ],
)
def test_the_audit_finds_a_planted_fault(planted, check, kind):
    audit = Audit(
        abm.load_scenario("liu", {"scale": 0.07, "start": {}, "engine": "counts", "seed": 1}).to_dict(), False
    )
    assert not list(getattr(audit, check)())
    audit.persistence = replace(audit.persistence, **planted)
    assert next(getattr(audit, check)())[0].startswith(kind)


def test_the_audit_finds_equal_strategies_that_are_not_neutral():
    audit = Audit(ordinary(67))
    assert audit.written["title"] == "salmon" and not list(audit.symmetry())
    audit.theory_of_equals |= {"outcome": "bistable", "migrant_invasion_rate": 0.879}
    assert [kind for kind, _ in audit.symmetry()] == ["not symmetric"] * 2


def test_the_audit_tells_a_lasting_allele_from_one_that_fades_slowly():
    slightly_worse = annuals(crowded(6, 1e-3), 0.4993, 0.5, {"inheritance.h": 1})
    fading = Audit(slightly_worse.to_dict())  # a recessive allele, still at 3% after 20,000 years
    assert fading.theory["outcome"] == "migrant"
    assert not list(fading.against_a_large_population())
    lasting = Audit(abm.load_scenario("songbird", {"seed": 1}).to_dict())
    lasting.theory |= {"outcome": "migrant"}
    assert [detail[:18] for _, detail in lasting.against_a_large_population()] == ["migrant, with A at"]


def test_the_audit_lets_a_population_die_out_slowly_with_both_strategies():
    audit = Audit(ordinary(681))
    assert not list(audit.against_a_large_population())
    audit.persistence = replace(audit.persistence, statement="Coexistence is transient.")
    assert [detail[:27] for _, detail in audit.against_a_large_population()] == ["strategies_coexist is False"]


def test_the_audit_holds_a_type_that_comes_back_to_the_final_rates():
    ends = {"key": "inheritance.mutation", "kind": "step", "year": 5, "to": 0.0}
    audit = Audit({"model": "liu", "inheritance": {"mutation": 0.01}, "environment": {"changes": {"ends": ends}}})
    assert "comes back" not in audit.persistence.statement
    audit.persistence = replace(audit.persistence, statement="Here a lost type comes back.")
    assert next(audit.types_that_come_back())[0] == "false of the replicates"
