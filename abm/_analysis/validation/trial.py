"""What every check works with: a way to run scenarios, and the life cycles to run."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from abm._analysis.comparison.compare import on_the_ends
from abm._analysis.comparison.replicates import by_point
from abm._analysis.evidence import Claim
from abm._results.results import Results, run_of
from abm._runs.simulate import simulate
from abm._scenario.scenario import Scenario, load_scenario

STOCHASTIC = ("individuals", "counts")


@dataclass
class Trial:
    """One run of one check."""

    seeds: np.random.Generator
    effort: int  # multiplies the replicates
    workers: int | None
    curves: dict[str, Any] = field(default_factory=dict)  # for the figure

    def run(
        self, scenario: Scenario, engine: str, replicates: int = 1, changes: dict[str, Any] | None = None
    ) -> Results:
        """With a seed of its own. Only the last census is kept, unless `changes` has a `record`."""
        settings = {
            "engine": engine,
            "replicates": replicates * self.effort,
            "seed": int(self.seeds.integers(2**31)),
            "record": {"outcomes_only": True},
        }
        return simulate(scenario.replace(settings | (changes or {})), self.workers)


# A check yields, for each of its claims, the case that it is about.
Findings = Iterator[tuple[str, Claim]]
Check = Callable[[Trial], Findings]


def column(results: Results, name: str, year: int | None = None, season: str = "breeding") -> np.ndarray:
    """One value a replicate: of its last census, unless a year is given."""
    rows = results.outcomes if year is None else results.read(years=year, season=season, columns=name)
    return rows[name].to_numpy(float, na_value=math.nan)


def claims(results: Results, *beginnings: str) -> list[Claim]:
    """The rows that `abm.compare` would make, so that its rules are checked as well."""
    run = run_of(results)
    ((_, replicates),) = by_point(run, [0])
    return [claim for claim in on_the_ends(run.experiment.stated, replicates) if claim.quantity.startswith(beginnings)]


def life_cycles() -> dict[str, Scenario]:
    """Each has about 3,000 breeders at equilibrium, and both strategies are common there.

    Dominance and dispersal are well away from the values at which an error in them would not show.
    """
    one_locus = {"inheritance": {"kind": "one-locus", "x": 0.9, "h": 0.8}}
    mixing = {"inheritance": {"kind": "maternal", "p": 0.8, "q": 0.7}}
    shared_winter = {"parameters.m_12": 0.1, "parameters.m_21": 0.8, "parameters.d_M_prime": 6.6e-6, "scale": 0.15}
    cases: dict[str, tuple[str, dict[str, Any]]] = {
        "taylor-norris, maternal": ("taylor-norris", {"scale": 0.6}),
        "taylor-norris, one locus": ("taylor-norris", {"scale": 0.6, "parameters.S": 0.7, **one_locus}),
        "griswold breeding, one locus": ("griswold-breeding", {"scale": 0.13, "parameters.m_12": 0.15, **one_locus}),
        "griswold breeding, maternal, Q 0": (
            "griswold-breeding",
            {"scale": 0.1, "parameters.Q": 0, "parameters.b_R": 2.2, "parameters.b_M": 2.2, **mixing},
        ),
        "griswold non-breeding, one locus": ("griswold-non-breeding", shared_winter | one_locus),
        "griswold non-breeding, maternal": ("griswold-non-breeding", shared_winter | mixing),
        "liu, maternal": ("liu", {"scale": 5}),
        "liu, one locus": ("partial-migration", {"scale": 5, **one_locus}),
        "songbird, two sexes": ("songbird", {"scale": 1.5}),
        "ungulate, stages": ("ungulate", {"scale": 1.5}),
    }
    return {name: load_scenario(preset, changes | {"start": {}}) for name, (preset, changes) in cases.items()}


def annual(size: int, changes: dict[str, Any] | None = None, *, survival: tuple[float, float] = (1, 1)) -> Scenario:
    """The textbook population: generations do not overlap, and about `size` young are born each year.

    `survival` is that of residents and of migrants over the winter. Nothing else tells them apart.
    """
    parameters = {
        "patches": ["home", "away"],
        "stages": ["juvenile", "adult"],
        "resident": {"breeding": "home", "wintering": "home"},
        "migrant": {"breeding": "home", "wintering": "away"},
        "brood": {"form": "beverton-holt", "a": 1e6, "b": 1e6 / size},
        "summer_survival": {"juvenile": 1.0, "adult": 0.0},
        "winter_survival": dict(zip(("resident", "migrant"), survival, strict=True)),
    }
    plain = {"model": "custom", "engine": "counts", "parameters": parameters, "inheritance": {"kind": "one-locus"}}
    return Scenario.from_dict(plain | {"start": {"size": size}}).replace(changes or {})


def mean_inverse(mean: float) -> float:
    """The mean of 1/N for a Poisson N that is rarely 0. Drift goes by this, not by 1 over the mean."""
    counts = np.arange(1, 4 * mean + 50)
    return float(np.exp(counts * math.log(mean) - mean - np.log(counts).cumsum()) @ (1 / counts))
