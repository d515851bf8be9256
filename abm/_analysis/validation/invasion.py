"""Checks of what becomes of a rare type."""

from collections.abc import Iterator
from typing import Any

from abm._analysis.comparison.claims import group_amounts
from abm._analysis.comparison.expected import Expected
from abm._analysis.evidence import Claim, mean_of, ratio_of, within
from abm._analysis.validation.trial import STOCHASTIC, Findings, Trial, claims
from abm._scenario.scenario import Scenario, as_experiment, load_scenario
from abm._terms import MIGRANT, RESIDENT, STRATEGIES
from abm._theory.prediction import predict
from abm._theory.threshold import threshold
from abm.papers import griswold, liu, taylor_norris


def papers_invasion_rates(trial: Trial) -> Findings:
    for invader, formula in enumerate((taylor_norris.upper_threshold, taylor_norris.lower_threshold)):
        found = threshold("taylor-norris", "parameters.S", 0.4, 0.95, invader=STRATEGIES[invader])
        yield "taylor-norris", Claim(f"S at which {STRATEGIES[invader]}s invade", formula(), within(found or 0, 1e-7))
    for h in (0.2, 0.9):
        prediction = predict(load_scenario("griswold-breeding", {"inheritance.h": h}))
        rates = (prediction.resident_invasion_rate, prediction.migrant_invasion_rate)
        for name, rate, exact in zip(STRATEGIES, rates, (griswold.equation_3_5, griswold.equation_3_1), strict=True):
            yield f"griswold breeding, h {h}", Claim(f"{name} invasion rate", exact(h=h), within(rate or 0, 1e-7))
    for slope in (0.0, -0.0006):
        same = predict(load_scenario("liu", {"parameters.migrant.d": slope})).outcome
        same_outcome = same == liu.threshold_rule(migrant={"d": slope})
        yield f"liu, migrant.d {slope}", Claim("the outcome is the threshold rule's", 1, within(same_outcome, 0.5))


# The preset, the invading type, the key that is varied, and a value on each side of the threshold.
_THRESHOLDS = (
    ("taylor-norris", MIGRANT, "parameters.S", 0.49, 0.55),
    ("taylor-norris", RESIDENT, "parameters.S", 0.85, 0.76),
    ("griswold-breeding", MIGRANT, "parameters.d_M", 0.56, 0.69),
    ("griswold-breeding", RESIDENT, "parameters.d_R", 0.45, 0.6),
    ("griswold-non-breeding", MIGRANT, "parameters.b_M", 1.04, 1.15),
    ("griswold-non-breeding", RESIDENT, "parameters.b_M", 1.46, 1.3),
    ("liu", MIGRANT, "parameters.migrant.b", -0.0022, -0.0014),
    ("partial-migration", RESIDENT, "parameters.migrant.d", -0.0001, -0.0006),
)


def rare_growth(trial: Trial) -> Findings:
    """A rare type shrinks on one side of each threshold and grows on the other, at the predicted rate."""
    for preset, invader, key, *values in _THRESHOLDS:
        for grows, value in enumerate(values):
            scenario = load_scenario(preset, {key: value})
            case = f"{preset}, rare {STRATEGIES[invader]} type, {key.removeprefix('parameters.')} {value}"
            rate = getattr(predict(scenario), f"{STRATEGIES[invader]}_invasion_rate")
            yield case, Claim("the predicted side of the threshold", grows, within(rate > 1, 0.5))
            for engine, claim in _growth(trial, scenario, invader, rate):
                yield f"{case}, {engine}", claim


def _growth(trial: Trial, scenario: Scenario, invader: int, rate: float) -> Iterator[tuple[str, Claim]]:
    # Thousands of carriers are still vanishingly rare among billions. Their first years are left out.
    vast = _with_mutants(scenario, invader, 1e10, 20_000, ("AA", "aa")[invader == RESIDENT])
    results = trial.run(vast, "counts", 40, {"years": 40, "record": {"every": 20}})
    censuses = (results.read(years=year, season="breeding") for year in (20, 40))
    earlier, later = (group_amounts(as_experiment(vast).stated, census)[:, 2 + invader] for census in censuses)
    yield "counts", Claim("growth over 20 years", rate**20, ratio_of(later, earlier))

    # Individuals cannot be that many, so they are held against the expected path of a type that is merely scarce.
    modest = _with_mutants(scenario, invader, 2000, 200, "Aa").replace({"years": 10})
    moments = Expected(point := as_experiment(modest).stated).moments
    assert isinstance(moments, tuple)
    amounts = group_amounts(point, trial.run(modest, "individuals", 60).outcomes)[:, 2 + invader]
    expected = (moments.path[-1] + moments.shift[-1])[2 + invader]
    yield "individuals", Claim("amount after 10 years", expected, mean_of(amounts))


def _with_mutants(scenario: Scenario, invader: int, animals: float, count: int, genotype: str) -> Scenario:
    """The other type's equilibrium, scaled to about so many animals, with mutants of the invading strategy."""
    maternal = scenario["inheritance.kind"] == "maternal"
    mutants: dict[str, Any] = {"strategy": STRATEGIES[invader], "count": count}
    start = {
        "migrant_share" if maternal else "allele_frequency": 1 - invader,
        "add": [mutants if maternal else mutants | {"genotype": genotype}],
    }
    natives = predict(scenario).equilibria[f"{STRATEGIES[1 - invader]}_only"]
    assert natives is not None
    return scenario.replace({"engine": "counts", "start": start, "scale": animals / natives["breeding"]["total"]})


def establishment(trial: Trial) -> Findings:
    strong = {"parameters.d_M": 0.9, "parameters.b_M_prime": 5e-6}
    cases = {
        "griswold breeding, one locus": (load_scenario("griswold-breeding"), ("counts",)),
        "griswold breeding, strong advantage": (load_scenario("griswold-breeding", strong), STOCHASTIC),
        "taylor-norris, maternal": (load_scenario("taylor-norris", {"parameters.S": 0.9}), STOCHASTIC),
        "liu, one locus": (load_scenario("partial-migration"), ("counts",)),
    }
    for case, (scenario, engines) in cases.items():
        for engine in engines:
            animals, enough, replicates = (1e6, 80, 4000) if engine == "counts" else (2500, 30, 600)
            mutant = _with_mutants(scenario, MIGRANT, animals, 1, "Aa")
            stop = {"lost": "migrant", "above": {"migrants": enough}}
            results = trial.run(mutant, engine, replicates, {"years": 400, "stop": stop})
            yield from ((f"{case}, {engine}", claim) for claim in claims(results, "establishment"))
