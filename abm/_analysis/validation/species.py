"""Checks of broods, mating success, routes and populations, against results that are worked out here by hand."""

import math
from itertools import product
from typing import Any

import numpy as np

from abm._analysis.evidence import Claim, Estimate, mean_of, normal, within
from abm._analysis.validation.trial import STOCHASTIC, Findings, Trial, annual, column, mean_inverse
from abm._results.results import Results
from abm._scenario.scenario import Scenario


def brood_sizes(trial: Trial) -> Findings:
    """All the young of a few mothers, who then die."""
    mothers = 10
    for name, sizes, mean, variance in (
        ("at most 1", {"most": 1}, 0.7, 0.7 * 0.3),
        ("at most 5", {"most": 5}, 3.0, 5 * 0.6 * 0.4),
        ("dispersion 0.6", {"dispersion": 0.6}, 1.5, 1.5 + 1.5**2 / 0.6),
        ("dispersion 8", {"dispersion": 8}, 40.0, 40 + 40**2 / 8),
    ):
        scenario = annual(mothers, {"parameters.brood": mean, "mating.brood_sizes": sizes, "years": 1})
        for engine in STOCHASTIC:
            young = column(trial.run(scenario, engine, 4000), "total")
            squares = (young - mothers * mean) ** 2
            yield f"{name}, {engine}", Claim("mean brood", mean, mean_of(young / mothers))
            yield f"{name}, {engine}", Claim("variance of a brood", variance, mean_of(squares / mothers))


def uneven_success(trial: Trial) -> Findings:
    """As for an uneven sex ratio, with 1/Nm replaced by the chance that two mothers draw the same male.

    A fifth of all animals migrate, whatever their genes, and so the allele is neutral.
    """
    each_sex, share, weak, years = 100, 0.2, 0.05, 15
    mating = {"sexes": 2, "success": {"resident": weak, "migrant": 1}}
    scenario = annual(2 * each_sex, {"mating": mating, "inheritance.chances": share, "years": years})
    counts = np.arange(1, 3 * each_sex)
    strong, others = (
        np.exp(counts * math.log(n) - n - np.log(counts).cumsum()) for n in each_sex * np.array([share, 1 - share])
    )
    same_male = strong @ ((counts[:, None] + weak**2 * counts) / (counts[:, None] + weak * counts) ** 2) @ others
    inverse_size = same_male / 4 + mean_inverse(each_sex) / 2
    kept = (1 - inverse_size / 2) ** (years - 1) * (1 - mean_inverse(2 * each_sex) / 2 - 1 / (8 * each_sex))
    next_order = (1 - kept) * inverse_size
    for engine in STOCHASTIC:
        frequency = column(trial.run(scenario, engine, 4000), "allele_frequency")
        yield engine, Claim("heterozygosity kept", kept, mean_of(4 * frequency * (1 - frequency)), next_order)


_FISH = {
    "patches": ["river", "fjord", "ocean"],
    "stages": ["fry", "parr", "grilse", "adult"],
    "breeding_stages": ["adult"],
    "resident": {"breeding": "river", "wintering": "river"},
    "migrant": {
        "wintering": {
            "fry": "river",
            "grilse": {"summer_fjord": "fjord", "summer_ocean": "ocean"},
            "default": {"fjord": 0.3, "ocean": 0.7},
        },
        "breeding": {"grilse": {"winter_fjord": "fjord", "winter_ocean": "ocean"}, "default": "river"},
    },
    "advance": {"grilse": 0.4},
    "brood": 12.0,
    "summer_survival": {"fry": {"form": "beverton-holt", "a": 0.8, "b": 1e-4, "weights": {"fry": 1}}, "default": 0.9},
    "autumn_survival": 0.8,
    "winter_survival": {
        "winter_river": 0.6,
        "winter_fjord": 0.85,
        "winter_ocean": {"form": "linear", "a": 0.7, "b": 5e-5},
    },
    "spring_survival": 0.75,
}


def _fish_by_hand(adults: float, years: int) -> dict[str, float]:
    """On each patch at a breeding census, if all are migrants. Grilse keep to the waters that they chose."""
    parr, in_fjord, in_ocean = 0.0, 0.0, 0.0
    for _ in range(years):
        fry = 12 * adults * 0.8 / (1 + 1e-4 * 12 * adults)
        smolts, kelts = parr * 0.9 * 0.8, adults * 0.9 * 0.8
        in_fjord, in_ocean = in_fjord * 0.9, in_ocean * 0.9
        fjord, ocean = 0.85, 0.7 - 5e-5 * (in_ocean + 0.7 * (smolts + kelts))
        adults = 0.75 * (kelts * (0.3 * fjord + 0.7 * ocean) + 0.4 * (in_fjord * fjord + in_ocean * ocean))
        in_fjord, in_ocean = fjord * (0.6 * in_fjord + 0.3 * smolts), ocean * (0.6 * in_ocean + 0.7 * smolts)
        parr = fry * 0.6
    return {"river": parr + adults, "fjord": in_fjord, "ocean": in_ocean}


def years_away(trial: Trial) -> Findings:
    adults, years = 1000, 12
    start = {"size": adults, "migrant_share": 1}
    scenario = Scenario.from_dict(
        {"model": "custom", "years": years, "parameters": _FISH, "inheritance": {"kind": "maternal"}, "start": start}
    )
    for engine in (*STOCHASTIC, "deterministic"):
        results = trial.run(scenario, engine, 100, {"record": {"every": years, "patches": True}})
        for patch, expected in _fish_by_hand(adults, years).items():
            found = _on_patch(results, patch, years)
            if engine == "deterministic":
                yield engine, Claim(f"in the {patch}", expected, within(found[0], 1e-9 * expected))
            else:  # curved rates shift the mean of a finite population by less than one animal
                yield engine, Claim(f"in the {patch}", expected, mean_of(found), allowance=1.0)


def two_populations(trial: Trial) -> Findings:
    """Together in one scenario, each must do what it does in a scenario of its own."""
    sizes, years = {"north": 240, "south": 120}, 15

    def rates(name: str) -> dict[str, Any]:
        crowded = {"form": "beverton-holt", "a": 2.0, "b": 2 / sizes[name]}
        return {"brood": crowded, "winter_survival": {"resident": 0.5, "migrant": 0.6 if name == "north" else 0.45}}

    def scenario(parameters: dict[str, Any], **start: Any) -> Scenario:
        return Scenario.from_dict({"model": "custom", "years": years, "parameters": parameters, "start": start})

    home = {f"born_{name}": name for name in sizes}
    shared: dict[str, Any] = {"patches": [*sizes, "away"], "resident": {"breeding": home, "wintering": home}}
    shared |= {"migrant": {"breeding": home, "wintering": "away"}}
    shared |= {rate: {f"born_{name}": rates(name)[rate] for name in sizes} for rate in rates("north")}
    both = scenario(shared, size=360, born={name: size / 360 for name, size in sizes.items()})
    record = {"record": {"every": years, "patches": True}}
    for engine in (*STOCHASTIC, "deterministic"):
        together = trial.run(both, engine, 1000, record)
        for name, size in sizes.items():
            routes = {
                "resident": {"breeding": name, "wintering": name},
                "migrant": {"breeding": name, "wintering": "away"},
            }
            alone = trial.run(scenario({"patches": [name, "away"]} | routes | rates(name), size=size), engine, 1000)
            for quantity, power in product(("total", "migrants"), (1, 2)[: 1 + (engine in STOCHASTIC)]):
                found = _on_patch(together, name, years, quantity), column(alone, quantity)
                samples = (each if power == 1 else (each - each.mean()) ** 2 for each in found)
                what = f"{'mean' if power == 1 else 'variance'} of {quantity}, together less alone"
                yield f"{name}, {engine}", Claim(what, 0.0, _difference(*samples))


def _on_patch(results: Results, patch: str, year: int, quantity: str = "total") -> np.ndarray:
    rows = results.read("patches", years=year, season="breeding")
    return rows[quantity][rows["patch"] == patch].to_numpy(float)


def _difference(first: np.ndarray, second: np.ndarray) -> Estimate:
    if len(first) == 1:
        return within(first[0] - second[0], 1e-9 * second[0])
    error = math.sqrt(sum(each.var(ddof=1) / len(each) for each in (first, second)))
    return normal(first.mean() - second.mean(), error)
