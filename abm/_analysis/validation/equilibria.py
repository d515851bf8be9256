"""Checks of where populations settle, and of how they scatter there."""

import math
from itertools import product

import numpy as np

from abm._analysis.evidence import Claim, normal, within
from abm._analysis.validation.trial import STOCHASTIC, Findings, Trial, claims, column, life_cycles
from abm._scenario.scenario import load_scenario
from abm.papers import griswold, liu, taylor_norris


def papers_equilibria(trial: Trial) -> Findings:
    """The papers' formulas do not use the class tables, so they catch a table that is wrong for everybody."""

    def settled(preset: str, changes: dict, season: str, name: str, predicted: float) -> Claim:
        long_run = {"years": 2000, "record": {"every": 1999}, "start.size": 1000}
        value = column(trial.run(load_scenario(preset, changes), "deterministic", 1, long_run), name, 1999, season)[0]
        return Claim(f"{season} {name}", predicted, within(value, 1e-6 * max(predicted, 1)))

    for journey in (0.4, 0.6, 0.9):
        for name, number in taylor_norris.equilibrium(S=journey).items():
            claim = settled("taylor-norris", {"parameters.S": journey}, "winter", name, number)
            yield f"taylor-norris, S {journey}", claim
    for preset in ("griswold-breeding", "griswold-non-breeding"):
        parameters = load_scenario(preset)["parameters"]
        alone = griswold.residents_alone(**parameters)
        yield f"{preset}, all aa", settled(preset, {"start.allele_frequency": 0}, "breeding", "residents", alone)
        for name, number in griswold.fixed_for_migration(x=0.8, **parameters).items():
            fixed = {"start.allele_frequency": 1, "inheritance.x": 0.8}
            yield f"{preset}, all AA", settled(preset, fixed, "breeding", name, number)
    for share, strategy in enumerate(("resident", "migrant")):
        for season, number in liu.strategy_density(strategy).items():
            yield f"liu, {strategy}s alone", settled("liu", {"start.migrant_share": share}, season, "total", number)


def equilibria(trial: Trial) -> Findings:
    yield from _around_equilibrium(trial, "mean", years=60, replicates={"individuals": 40, "counts": 200})


def fluctuations(trial: Trial) -> Findings:
    yield from _around_equilibrium(trial, "sd", years=6, replicates={"individuals": 400, "counts": 2000})
    scenario = load_scenario("griswold-breeding", {"start": {}})
    for claim in claims(trial.run(scenario, "counts", 1000, {"years": 120}), "sd"):
        yield "griswold breeding, counts, after 120 years", claim


def _around_equilibrium(trial: Trial, statistic: str, years: int, replicates: dict[str, int]) -> Findings:
    quantities = [f"{statistic} {name}" for name in ("total", "migrant_share", "allele_frequency")]
    for (case, scenario), engine in product(life_cycles().items(), STOCHASTIC):
        for claim in claims(trial.run(scenario, engine, replicates[engine], {"years": years}), *quantities):
            yield f"{case}, {engine}", claim


def shift_of_the_mean(trial: Trial) -> Findings:
    """So many small populations that their mean is plainly not the deterministic value."""
    scenario = load_scenario("taylor-norris", {"scale": 0.01, "start": {"migrant_share": 0}, "years": 12})
    for engine in STOCHASTIC:
        for claim in claims(trial.run(scenario, engine, 12_000), "mean total"):
            yield f"taylor-norris, {engine}", claim


def approach_to_the_deterministic_path(trial: Trial) -> Findings:
    """A hundred times the animals stray a tenth as far."""
    scenario = load_scenario("partial-migration", {"years": 10, "engine": "counts"})
    sizes = {"individuals": (300, 1_500, 7_500, 30_000), "counts": (300, 30_000, 3_000_000, 300_000_000)}
    for engine in STOCHASTIC:
        squares = []
        for size in sizes[engine]:
            sized = scenario.replace({"scale": size / 300, "start": {"size": size, "allele_frequency": 0.3}})
            path = column(trial.run(sized, "deterministic"), "allele_frequency")
            replicates = 50 if engine == "individuals" and size > 2000 else 400
            squares.append((column(trial.run(sized, engine, replicates), "allele_frequency") - path) ** 2)
        distance = np.sqrt([each.mean() for each in squares])
        # The logarithm of the root of a mean of n squared normals has mean -1/(2n) and variance 1/(2n).
        variances, centred = np.array([1 / (2 * len(each)) for each in squares]), np.log(sizes[engine])
        centred -= centred.mean()
        weights = centred / (centred @ centred)
        slope = normal(weights @ (np.log(distance) + variances), math.sqrt(weights**2 @ variances))
        trial.curves[engine] = (sizes[engine], distance)
        yield f"liu, one locus, {engine}", Claim("power of N", -0.5, slope)
