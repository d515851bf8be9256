"""The rows of the comparison for one point."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from abm._analysis.comparison.expected import Expected
from abm._analysis.evidence import Claim, Estimate, chance_of, mean_of, sd_of, within, without_interval
from abm._lifecycle.census import QUANTITIES, SHARES, carried
from abm._results.endings import Endings
from abm._scenario.point import Point
from abm._scenario.start import added_animals
from abm._terms import BREEDING, MIGRANT, RESIDENT, STRATEGIES
from abm._theory.missing import EXTENDED, Missing
from abm._theory.spread import Spread

FEWEST_REPLICATES = 10
_MOST_ASTRAY = 0.02  # the share of replicates that may lose a type
_NOT_YET = "the equilibrium is not yet reached"


def claims_for(point: Point, outcomes: pd.DataFrame, ends: Endings) -> list[Claim]:
    """`outcomes` has one row a replicate, and none that failed."""
    expected = Expected(point)
    if point.is_fixed:
        return list(_deterministic(expected, outcomes[ends.followed]))
    return if_enough([*_last_census(expected, outcomes, ends), *establishment(expected, outcomes, ends)], len(outcomes))


def without_theory(point: Point, outcomes: pd.DataFrame, ends: Endings, observed: list[str]) -> Iterator[Claim]:
    """The means of a user's own model, which nothing predicts."""
    for name in (*_quantities(point), *observed):
        estimate, reason = mean_of(outcomes[name].to_numpy(float, na_value=math.nan)), EXTENDED.reason
        if ends.early.any():
            estimate, reason = without_interval(math.nan), f"{reason}; {_no_mean(ends)}"
        if name in observed:
            yield Claim(f"mean of {name}", math.nan, estimate, 0.0, reason)
        else:
            yield Claim(f"mean {name}", math.nan, _possible(estimate, name), 0.0, reason)


def _no_mean(ends: Endings) -> str:
    return f"{_of_all(ends.early)} ended before the last year, so there is no mean of it"


def if_enough(claims: list[Claim], replicates: int) -> list[Claim]:
    if replicates < FEWEST_REPLICATES:
        too_few = f"too few replicates ({replicates}); a verdict needs {FEWEST_REPLICATES}"
        return [replace(claim, obstacle=claim.obstacle or too_few) for claim in claims]
    return claims


def _quantities(point: Point) -> tuple[str, ...]:
    return QUANTITIES[:-1] if point.inheritance.kind == "maternal" else QUANTITIES


def _possible(estimate: Estimate, name: str) -> Estimate:
    """Without the impossible part of its interval. The rest holds the truth just as often."""
    most = 1 if name in SHARES else math.inf
    return Estimate(estimate.value, lambda miss: tuple(np.clip(estimate.interval(miss), 0, most).tolist()))


def group_amounts(point: Point, census: pd.DataFrame) -> np.ndarray:
    """[row, group]: residents, migrants, and the amounts of the resident and the migratory heritable type."""
    share = "migrant_share" if point.inheritance.kind == "maternal" else "allele_frequency"
    residents, migrants, total, frequency = census[["residents", "migrants", "total", share]].to_numpy(float).T
    return np.nan_to_num(np.column_stack([residents, migrants, total * (1 - frequency), total * frequency]))


def _deterministic(expected: Expected, followed: pd.DataFrame) -> Iterator[Claim]:
    reached = expected.analysis.reached
    equilibrium = expected.analysis.census(reached, BREEDING)
    for name in _quantities(expected.point):
        size, predicted = 1.0 if name in SHARES else equilibrium["total"], equilibrium[name]
        obstacle = "" if abs(expected.deterministic[name] - predicted) <= 1e-7 * size else _NOT_YET
        if reached.dynamics != "equilibrium":
            obstacle, predicted = f"there is no equilibrium ({reached.dynamics})", math.nan
        value = float(followed[name].iloc[0]) if len(followed) else math.nan
        estimate = _possible(within(value, 1e-6 * size), name)
        obstacle = obstacle if len(followed) else "the run ended early"
        yield Claim(f"equilibrium {name}", predicted, estimate, 0.0, obstacle, expected.deterministic[name])


def _last_census(expected: Expected, outcomes: pd.DataFrame, ends: Endings) -> Iterator[Claim]:
    names = _quantities(expected.point)
    if ends.early.any():
        stopped, no_mean = _no_mean(ends), without_interval(math.nan)
        yield from (
            Claim(f"mean {name}", math.nan, no_mean, 0.0, stopped, expected.deterministic[name]) for name in names
        )
        return
    values = {name: outcomes[name].to_numpy(float, na_value=math.nan) for name in names}
    spread, intact = expected.spread, np.ones(len(outcomes), bool)
    if isinstance(spread, Spread):
        groups = np.vstack([values["residents"] > 0, values["migrants"] > 0, ends.left])
        intact = groups[spread.present[-1]].all(axis=0)
        if len(intact) and 1 - intact.mean() > _MOST_ASTRAY:
            spread = Missing(f"{_of_all(~intact)} lost an allele, a line or a strategy that theory keeps")

    def claim(label: str, name: str) -> Claim:
        measure, deterministic = (sd_of, math.nan) if label == "sd" else (mean_of, expected.deterministic[name])
        estimate = _possible(measure(values[name]), name)
        found = spread.of(name) if isinstance(spread, Spread) else spread
        if isinstance(spread, Spread) and not spread.varies(name) and isinstance(found, tuple):
            found = found if abs(estimate.value - found[0]) < 1e-6 else Missing("theory expects none of one type")
        if isinstance(found, Missing):
            return Claim(f"{label} {name}", math.nan, estimate, 0.0, found.reason, deterministic)
        assert isinstance(spread, Spread)
        mean, sd = found
        allowance = sd * float(spread.noise[-1]) ** (2 if label == "sd" else 3) + 1e-6 * (not spread.varies(name))
        if not intact.all():  # their own pull on the estimate, and the bias in those that are left
            allowance += abs(estimate.value - measure(values[name][intact]).value) + 5 * (1 - intact.mean()) * sd
        return Claim(f"{label} {name}", sd if label == "sd" else mean, estimate, allowance, "", deterministic)

    means = {name: claim("mean", name) for name in names}
    yield from means.values()
    if isinstance(spread, Spread):
        yield from (claim("sd", name) for name in names[2:] if spread.varies(name))
        yield from _equilibrium(expected, means, len(outcomes))


def _of_all(which: np.ndarray) -> str:
    return f"{which.sum():,} of {len(which):,} replicates"


def _equilibrium(expected: Expected, means: dict[str, Claim], replicates: int) -> Iterator[Claim]:
    analysis, stationary = expected.analysis, expected.analysis.stationary
    if isinstance(stationary, Missing):
        return
    deterministic = analysis.census(analysis.reached, BREEDING)
    for name in ("total", "migrant_share"):
        if isinstance(found := stationary.of(name), tuple):
            (mean, sd), now = found, means[name]
            gap = abs(mean - now.predicted)
            obstacle = now.obstacle or (_NOT_YET if gap > 1e-9 + 0.1 * sd / math.sqrt(max(replicates, 1)) else "")
            yield Claim(f"equilibrium {name}", mean, now.estimate, now.allowance + gap, obstacle, deterministic[name])


def establishment(expected: Expected, outcomes: pd.DataFrame, ends: Endings) -> Iterator[Claim]:
    """One row, if the start is a few mutants in the other type's equilibrium."""
    point, analysis = expected.point, expected.analysis
    if point.start.size != "equilibrium" or analysis.is_polygenic:
        return
    classes = len(analysis.tables.classes)
    added = added_animals(point)[:classes]
    mutants, natives = np.flatnonzero(added), expected.start[:classes] - added
    one_copy = 0.5 if analysis.cycle.genotypes == 3 else 1.0
    for invader in (RESIDENT, MIGRANT):
        share = carried(analysis.tables, invader)
        if not len(mutants) or share @ natives > 0 or (share[mutants] != one_copy).any():
            continue
        copies = group_amounts(point, outcomes)[:, 2 + invader] * ends.left[invader] / one_copy
        name, estimate = f"establishment of the {STRATEGIES[invader]} type", chance_of(copies > 0)
        if (open_ := ends.undecided(invader)).any():
            why = f"{_of_all(open_)} were stopped before the mutants' fate was settled"
            yield Claim(name, math.nan, without_interval(math.nan), obstacle=why)
            continue
        survival = analysis.line_survival(invader, mutants.tolist())
        if point.cycle.changes_with_time:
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
            obstacle, predicted = "the population is too small for the mutants' lines to be independent", math.nan
        elif not predicted and analysis.invades(invader) is not False:
            obstacle, predicted = "only drift can establish these mutants, and theory leaves that out", math.nan
        elif undecided > 0.1 * predicted:
            obstacle = "many lines are still too small to tell whether they will last"
            predicted = predicted or math.nan  # a 0 leaves out drift, which may yet fix some of these lines
        yield Claim(name, predicted, estimate, crowding + 2 * undecided, obstacle)
