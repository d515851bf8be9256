"""Over ordinary scenarios, nearly every run gets a verdict, and the verdicts can fail."""

import multiprocessing
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import pandas as pd
import planted as errors
import pytest
from audit import runnable
from ordinary import ordinary
from scipy import stats

import abm
from abm._settings.keys import leaves

ERRORS = ("winter_survival_off", "alleles_miscopied", "weather_a_year_late", "weather_a_fifth_too_weak")


def features_of(written):
    keys = " ".join(f"{key}={value}" for key, value in leaves(written) if value)
    parts = {
        "one locus": ["kind=one-locus"],
        "maternal": ["kind=maternal"],
        "many loci": ["kind=polygenic"],
        "two sexes": ["sexes=2"],
        "switching": ["switching.to"],
        "mutation": ["inheritance.mutation="],
        "carry-over": ["carry_over"],
        "weather": ["environment.noise", "environment.catastrophes", "after=repeat"],
        "changing rates": ["environment.changes", "after=last"],
        "stop rules": ["stop."],
        "a few mutants": ["start.add"],
        "routes": ["far", "migrant.breeding.default"],
        "density weights": [".weights."],
        "brood sizes or success": ["brood_sizes", "mating.success"],
        **{f"{engine} engine": [f"engine={engine}"] for engine in ("counts", "individuals", "deterministic")},
    }
    found = {name: any(part in keys for part in each) for name, each in parts.items()}
    return found | {"no density dependence": written["model"] == "custom" and ".b=" not in keys}


def judged(number, planted=ERRORS, decision=False):
    """The verdict on the run as it is written, and with each error in 100 replicates."""
    written = runnable(ordinary(number, decision))
    found = features_of(written)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        scenario = abm.Scenario.from_dict(written | {"record": {"outcomes_only": True}})
        comparison = abm.compare(abm.simulate(scenario, workers=1))
        table = comparison.table.query("verdict != 'no verdict'")
        found |= {"agrees": comparison.agrees, "on its course": not table["check"].str.contains("ahead").all()}
        for name in planted if comparison.agrees is not None else ():
            if found["weather"] or "weather" not in name:
                with errors.planted(getattr(errors, name)):
                    results = abm.simulate(scenario.replace({"replicates": 100}), workers=1)
                found[name] = abm.compare(results).agrees is False
    return found


def test_a_dozen_get_a_verdict_that_can_fail():
    found = pd.DataFrame([judged(number, ERRORS[:1], decision=None) for number in range(12)])
    assert found["agrees"].notna().mean() >= 0.85
    assert (~found["agrees"].dropna().astype(bool)).sum() <= stats.binom.isf(0.01, len(found), 0.01)
    assert found["winter_survival_off"].dropna().mean() >= 0.9


@pytest.mark.long
def test_a_thousand_get_a_verdict_that_can_fail():
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        found = pd.DataFrame([*pool.map(judged, range(300)), *pool.map(partial(judged, planted=()), range(300, 1000))])
    has_verdict, alarms = found["agrees"].notna(), found["agrees"].eq(False)
    print(f"\n{has_verdict.sum()} get a verdict, {found['on its course'].sum()} of them on their course.")
    print(f"False alarms: {list(found.index[alarms])}")
    for name in features_of(ordinary(0)):
        print(f"{name}: {has_verdict[found[name]].sum()} of {found[name].sum()}")
    for name in ERRORS:
        tried = found[name].dropna().astype(bool)
        print(f"{name}: caught in {tried.sum()} of {len(tried)}, and missed in {list(tried.index[~tried])}")
    assert has_verdict.mean() >= 0.85
    assert alarms.sum() <= stats.binom.isf(0.01, has_verdict.sum(), 0.01)
    assert found["winter_survival_off"].dropna().mean() >= 0.9
    assert all(found[name].dropna().mean() >= 0.8 for name in ERRORS)


@pytest.mark.long
def test_with_uncertain_values_and_alternatives_too():
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        found = pd.DataFrame(pool.map(partial(judged, planted=ERRORS[:1], decision=True), range(50)))
    has_verdict, alarms, tried = found["agrees"].notna(), found["agrees"].eq(False), found[ERRORS[0]].dropna()
    print(f"\n{has_verdict.sum()} get a verdict, {found['on its course'].sum()} of them on their course.")
    print(f"False alarms: {list(found.index[alarms])}. The error is caught in {tried.sum()} of {len(tried)}.")
    assert has_verdict.mean() >= 0.85 and tried.mean() >= 0.9
    assert alarms.sum() <= stats.binom.isf(0.01, has_verdict.sum(), 0.01)
