"""Checks against the results of population genetics, none of which comes from the class tables."""

import math
from statistics import NormalDist

import numpy as np

from abm._analysis.evidence import Claim, chance_of, mean_of, normal, ratio_of, within
from abm._analysis.validation.trial import STOCHASTIC, Findings, Trial, annual, column, mean_inverse
from abm._dynamics.invasion import Growth
from abm._scenario.scenario import Scenario, as_experiment
from abm._terms import MIGRANT
from abm._theory.analysis import Analysis

_MATERNAL = {"inheritance.kind": "maternal"}


def neutral_fixation(trial: Trial) -> Findings:
    for kind, share in (("one-locus", "allele_frequency"), ("maternal", "migrant_share")):
        scenario = annual(25, {"inheritance.kind": kind, f"start.{share}": 0.2, "years": 5000, "stop.lost": "either"})
        for engine in STOCHASTIC:
            fixed = column(trial.run(scenario, engine, 1500), share) == 1
            yield f"{kind}, {engine}", Claim("chance to fix", 0.2, chance_of(fixed))


def shared_fathers(trial: Trial) -> Findings:
    """A mother's one mate sires her whole brood, so even countless young do not restore the parents' frequency."""
    parents, young = 20, 400
    scenario = annual(young, {"start.size": parents, "years": 1})
    from_mates = 0.25 / (8 * parents)
    variance = from_mates + (0.25 / 2 - from_mates) * mean_inverse(young)
    for engine in STOCHASTIC:
        change = column(trial.run(scenario, engine, 4000), "allele_frequency") - 0.5
        yield engine, Claim("variance of one year's change", variance, mean_of(change**2))


def uneven_sex_ratio(trial: Trial) -> Findings:
    """Wright's 1/Ne = 1/(4 Nm) + 1/(4 Nf) is for gametes that meet at random. One mate a female adds 1/(4 Nf)."""
    males, females, years = 20, 180, 15
    scenario = annual(males + females, {"mating": {"sexes": 2, "male_share": 0.1}, "years": years})
    # Each female has twice the stated brood, and nine in ten are females.
    scenario = scenario.replace({"parameters.brood.b": scenario["parameters.brood.b"] * 1.8})
    inverse_size = mean_inverse(males) / 4 + mean_inverse(females) / 2
    # The starters' alleles are not a sample, and the last census counts animals of either sex alike.
    ends = mean_inverse(males + females) / 2 + 1 / (8 * females)
    kept = (1 - inverse_size / 2) ** (years - 1) * (1 - ends)
    next_order = (1 - kept) * inverse_size  # the formula is the first term of a series in 1/Ne
    for engine in STOCHASTIC:
        frequency = column(trial.run(scenario, engine, 4000), "allele_frequency")
        yield engine, Claim("heterozygosity kept", kept, mean_of(4 * frequency * (1 - frequency)), next_order)


def mutation_balance(trial: Trial) -> Findings:
    rate, years = 0.02, 20
    expected = 0.5 - 0.5 * (1 - 2 * rate) ** years
    for kind, share in (("one-locus", "allele_frequency"), ("maternal", "migrant_share")):
        changes = {"inheritance": {"kind": kind, "mutation": rate}, f"start.{share}": 0, "years": years}
        yield from _in_every_engine(trial, kind, annual(500, changes), share, expected)


def switching(trial: Trial) -> Findings:
    to_migrant, to_resident = 0.22, 0.08
    changes = _MATERNAL | {"switching": {"to_migrant": to_migrant, "to_resident": to_resident}, "years": 50}
    share = to_migrant / (to_migrant + to_resident)
    yield from _in_every_engine(trial, "maternal", annual(500, changes), "migrant_share", share)


def _in_every_engine(trial: Trial, case: str, scenario: Scenario, name: str, expected: float) -> Findings:
    for engine in (*STOCHASTIC, "deterministic"):
        values = column(trial.run(scenario, engine, 200), name)
        estimate = within(values[0], 1e-6) if engine == "deterministic" else mean_of(values)
        yield f"{case}, {engine}", Claim(name, expected, estimate)


def geometric_mean(trial: Trial) -> Findings:
    """Residents do better in the average winter, and yet migrants invade."""
    resident, migrant, sd, chance, factor, years = 0.7, 0.5, 1.2, 0.25, 0.3, 10
    weather = {
        "noise": {"winter_survival": {"sd": sd, "patches": ["home"]}},
        "catastrophes": {"frost": {"chance": chance, "factor": factor, "patches": ["home"]}},
    }
    changes = _MATERNAL | {"environment": weather, "start.migrant_share": 0.05, "years": years}
    deviations, weights = np.polynomial.hermite_e.hermegauss(40)
    odds = resident / (1 - resident) * np.exp(sd * deviations)
    advantage = math.log(migrant) - np.average(np.log(odds / (1 + odds)), weights=weights) - chance * math.log(factor)

    for engine in (*STOCHASTIC, "deterministic"):
        size, span, replicates = (4000, 2, 600) if engine == "individuals" else (10**10, years, 600)
        scenario = annual(size, changes | {"years": span}, survival=(resident, migrant))
        share = column(trial.run(scenario, engine, replicates), "migrant_share")
        gain = np.log(share / (1 - share) * 19) / span
        yield engine, Claim("yearly gain in log odds", advantage, mean_of(gain))
    growth = Analysis(as_experiment(scenario).stated).growth(MIGRANT)
    assert isinstance(growth, Growth)
    yield "theory", Claim("stochastic invasion rate", math.exp(advantage), normal(growth.rate, growth.error))


def breeders_equation(trial: Trial) -> Findings:
    heritability, share, survival = 0.45, 0.3, (0.4, 0.9)
    unit = NormalDist()
    differential = unit.pdf(unit.inv_cdf(share)) * (survival[1] - survival[0]) / np.dot(survival, (1 - share, share))
    inheritance = {"kind": "polygenic", "loci": 128, "heritability": heritability}
    changes = {"engine": "individuals", "inheritance": inheritance, "start.migrant_share": share, "years": 2}
    scenario = annual(4000, changes, survival=survival)
    for engine in ("individuals", "deterministic"):
        # The young of the first animals to have been selected.
        response = column(trial.run(scenario, engine, 200, {"record": {}}), "breeding_value_mean", 1, "winter")
        estimate = mean_of(response) if engine == "individuals" else within(response[0], 1e-5)
        yield engine, Claim("response to selection", heritability * differential, estimate)


def loss_of_additive_variance(trial: Trial) -> Findings:
    size, first, last = 50, 10, 40
    scenario = annual(size, {"engine": "individuals", "inheritance": {"kind": "polygenic"}, "years": last})
    results = trial.run(scenario, "individuals", 1000, {"record": {"every": 10}})
    earlier, later = (column(results, "breeding_value_variance", year) for year in (first, last))
    # 1/(2N) from drawing the young, and 1/(8N) from drawing the mates.
    kept = (1 - 5 / 8 * mean_inverse(size)) ** (last - first)
    yield "individuals", Claim("share kept over 30 years", kept, ratio_of(later, earlier), allowance=(1 - kept) / size)
