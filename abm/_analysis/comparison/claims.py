"""The rows of the comparison for one point."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from abm._analysis.comparison.expected import Expected
from abm._analysis.evidence import Claim, chance_of, mean_of, sd_of, within
from abm._lifecycle.census import QUANTITIES
from abm._lifecycle.description import BREEDING, MIGRANT, RESIDENT, STRATEGIES
from abm._scenario.scenario import Scenario
from abm._theory.analysis import Missing
from abm._theory.fluctuations import Moments
from abm._theory.founders import carried
from abm._theory.start import added_animals

if TYPE_CHECKING:
    import pandas as pd

FEWEST_REPLICATES = 10
_MOST_ASTRAY = 0.02  # the share of replicates that may lose a type or end early
_NOT_YET = "the equilibrium is not yet reached"
# The groups of `Expected.present` that a quantity needs.
_NEEDS = {"residents": [0], "migrants": [1], "total": [], "migrant_share": [0, 1], "allele_frequency": [2, 3]}


def claims_for(point: Scenario, outcomes: "pd.DataFrame") -> list[Claim]:
    """`outcomes` has one row a replicate."""
    expected = Expected(point)
    outcomes = outcomes[outcomes["status"] != "failed"]
    if point.engine == "deterministic" and not expected.analysis.has_weather:
        return list(_deterministic(expected, outcomes))
    claims = [*_last_census(expected, outcomes), *establishment(expected, outcomes)]
    if len(outcomes) < FEWEST_REPLICATES:
        too_few = f"too few replicates ({len(outcomes)}); a verdict needs {FEWEST_REPLICATES}"
        return [replace(claim, obstacle=claim.obstacle or too_few) for claim in claims]
    return claims


def _quantities(point: Scenario) -> tuple[str, ...]:
    return QUANTITIES[:-1] if point._blueprint.heredity.kind == "maternal" else QUANTITIES


def _followed(outcomes: "pd.DataFrame") -> np.ndarray:
    """The replicates whose last census is known. That of an extinct one is empty."""
    return outcomes["status"].isin(["finished", "extinct"]).to_numpy()


def group_amounts(point: Scenario, census: "pd.DataFrame") -> np.ndarray:
    """[row, group]: residents, migrants, and the amounts of the resident and the migratory heritable type."""
    share = "migrant_share" if point._blueprint.heredity.kind == "maternal" else "allele_frequency"
    residents, migrants, total, frequency = census[["residents", "migrants", "total", share]].to_numpy(float).T
    return np.nan_to_num(np.column_stack([residents, migrants, total * (1 - frequency), total * frequency]))


def _deterministic(expected: Expected, outcomes: "pd.DataFrame") -> Iterator[Claim]:
    reached, followed = expected.analysis.reached, outcomes[_followed(outcomes)]
    equilibrium = expected.analysis.census(reached, BREEDING)
    for name in _quantities(expected.point):
        size = 1.0 if name in ("migrant_share", "allele_frequency") else equilibrium["total"]
        obstacle = "" if abs(expected.deterministic[name] - equilibrium[name]) <= 1e-7 * size else _NOT_YET
        if reached.dynamics != "equilibrium":
            obstacle = f"there is no equilibrium ({reached.dynamics})"
        value = float(followed[name].iloc[0]) if len(followed) else math.nan
        estimate = within(value, 1e-6 * size)
        obstacle = obstacle if len(followed) else "the run ended early"
        yield Claim(f"equilibrium {name}", equilibrium[name], estimate, 0.0, obstacle, expected.deterministic[name])


def _last_census(expected: Expected, outcomes: "pd.DataFrame") -> Iterator[Claim]:
    followed, names = _followed(outcomes), _quantities(expected.point)
    values = {name: outcomes[name].to_numpy(float, na_value=math.nan) for name in names}
    if isinstance(expected.moments, Missing):
        for name in names:
            estimate = mean_of(values[name][followed])
            yield Claim(f"mean {name}", math.nan, estimate, 0.0, expected.obstacle, expected.deterministic[name])
        return

    intact = followed & (group_amounts(expected.point, outcomes)[:, expected.present] > 0).all(axis=1)
    astray = 1 - intact.mean() if len(intact) else 0.0
    general = expected.obstacle
    if astray > _MOST_ASTRAY:
        some = f"{(~intact).sum():,} of {len(intact):,} replicates"
        general = f"{some} lost an allele or a strategy that theory keeps, or ended early"

    def claim(label: str, name: str, spread: bool) -> Claim:
        mean, sd = expected.of(name)
        measure = sd_of if spread else mean_of
        estimate = measure(values[name][followed])
        allowance = sd * min(expected.noise, 1) ** (2 if spread else 3)
        if astray:  # their own pull on the estimate, and the bias in those that are left
            allowance += abs(estimate.value - measure(values[name][intact]).value) + 5 * astray * sd
        obstacle = general
        if (
            not general
            and not expected.present[_NEEDS[name]].all()
            and not abs(estimate.value - (sd if spread else mean)) < 1e-9
        ):
            obstacle = "theory expects next to none of one type"
        deterministic = math.nan if spread else expected.deterministic[name]
        return Claim(f"{label} {name}", sd if spread else mean, estimate, allowance, obstacle, deterministic)

    means = {name: claim("mean", name, spread=False) for name in names}
    yield from means.values()
    yield from (claim("sd", name, spread=True) for name in names[2:] if expected.present[_NEEDS[name]].all())
    if isinstance(stationary := expected.analysis.stationary, Moments):
        for name in ("total", "migrant_share"):
            deterministic, mean, sd = (float(each[BREEDING]) for each in stationary.of(name))
            now = means[name]
            gap = abs(mean - now.predicted)
            obstacle = now.obstacle or (_NOT_YET if gap > 1e-9 + 0.1 * sd / math.sqrt(max(len(intact), 1)) else "")
            yield Claim(f"equilibrium {name}", mean, now.estimate, now.allowance + gap, obstacle, deterministic)


def establishment(expected: Expected, outcomes: "pd.DataFrame") -> Iterator[Claim]:
    """One row, if the start is a few mutants in the other type's equilibrium."""
    point, analysis = expected.point, expected.analysis
    if point._data["start"]["size"] != "equilibrium" or analysis.is_polygenic:
        return
    classes = len(analysis.tables.classes)
    added = added_animals(point)[:classes]
    mutants, natives = np.flatnonzero(added), expected.start[:classes] - added
    one_copy = 0.5 if analysis.blueprint.outline.genotypes == 3 else 1.0
    for invader in (RESIDENT, MIGRANT):
        share = carried(analysis.tables, invader)
        if not len(mutants) or share @ natives > 0 or (share[mutants] != one_copy).any():
            continue
        copies = group_amounts(point, outcomes)[:, 2 + invader] / one_copy
        name, estimate = f"establishment of the {STRATEGIES[invader]} type", chance_of(copies > 0)
        survival = analysis.line_survival(invader, mutants.tolist())
        if point._blueprint.changes_with_time:
            survival = Missing("the rates change while the mutants are rare")
        if isinstance(survival, Missing):
            yield Claim(name, math.nan, estimate, obstacle=survival.reason)
            continue
        predicted, each = 1 - float(np.prod((1 - survival[0]) ** added[mutants])), float(survival[0].max())
        # Lines that are still small may yet be lost, and a growing line soon meets competitors of its own kind.
        undecided = float(((1 - each) ** copies)[copies > 0].sum()) / max(len(copies), 1)
        room = each * (share @ analysis.reached.mean(BREEDING)[:classes]) / one_copy
        crowding = predicted * max(3.0, each * added.sum()) / room if predicted and room else 0.0
        obstacle = ""
        if crowding > 0.2 * predicted or (predicted and not room):
            obstacle = "the population is too small for the mutants' lines to be independent"
        elif undecided > 0.1 * predicted:
            obstacle = "many lines are still too small to tell whether they will last"
        yield Claim(name, predicted, estimate, crowding + 2 * undecided, obstacle)
