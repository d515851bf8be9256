"""The rows on the last census of one point."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from abm._analysis.comparison.expected import Expected
from abm._analysis.comparison.replicates import Block, Counts, Replicates
from abm._analysis.evidence import Claim, Estimate, clipped, mean_of, sd_of, within, without_interval
from abm._dynamics.recursion import trajectory
from abm._lifecycle.census import QUANTITIES, SHARES
from abm._scenario.point import Point
from abm._settings.keys import open_ended
from abm._store.run import Run
from abm._terms import BREEDING
from abm._theory.analysis import Analysis
from abm._theory.growth import HELD_AT, held_steady
from abm._theory.missing import EXTENDED, Missing
from abm._theory.spread import Spread

_MOST_ASTRAY = 0.02  # the share of replicates that may lose a type
_NOT_YET = "the equilibrium is not yet reached"


def without_theory(point: Point, replicates: Replicates, observed: list[str]) -> Iterator[Claim]:
    """The means of a user's own model, which nothing predicts."""
    names = (*quantities(point), *observed)
    for name, sample in zip(names, replicates.total(lambda block: block.samples(names)), strict=True):
        estimate, reason = mean_of(sample), EXTENDED.reason
        if replicates.counts.early:
            estimate, reason = without_interval(math.nan), f"{reason}; {_no_mean(replicates.counts)}"
        if name in observed:
            yield Claim(f"mean of {name}", math.nan, estimate, 0.0, reason)
        else:
            yield Claim(f"mean {name}", math.nan, _possible(estimate, name), 0.0, reason)


def _no_mean(counts: Counts) -> str:
    return f"{counts.of_all(counts.early)} ended before the last year, so there is no mean of it"


def quantities(point: Point) -> tuple[str, ...]:
    return QUANTITIES[:-1] if point.inheritance.kind == "maternal" else QUANTITIES


def _possible(estimate: Estimate, name: str) -> Estimate:
    return clipped(estimate, 1 if name in SHARES else math.inf)


def possible_gap(estimate: Estimate, name: str) -> Estimate:
    return clipped(estimate, 1, -1) if name in SHARES else estimate


def lost_what_theory_keeps(block: Block, present: np.ndarray) -> np.ndarray:
    """[replicate]. `present` says which of the four groups theory keeps."""
    groups = np.vstack([block.values("residents") > 0, block.values("migrants") > 0, block.ends.left])
    return ~groups[present].all(axis=0)


def astray(counts: Counts, replicates: int) -> Missing:
    return Missing(f"{counts.of_all(replicates)} lost an allele, a line or a strategy that theory keeps")


def group_amounts(point: Point, census: pd.DataFrame) -> np.ndarray:
    """[row, group]: residents, migrants, and the amounts of the resident and the migratory heritable type."""
    share = "migrant_share" if point.inheritance.kind == "maternal" else "allele_frequency"
    residents, migrants, total, frequency = census[["residents", "migrants", "total", share]].to_numpy(float).T
    return np.nan_to_num(np.column_stack([residents, migrants, total * (1 - frequency), total * frequency]))


def at_equilibrium(expected: Expected, replicates: Replicates) -> Iterator[Claim]:
    """For a run in which chance plays no part."""
    block = next(iter(replicates.blocks()))
    followed = block.outcomes[block.ends.followed]
    reached = expected.analysis.reached
    equilibrium = expected.analysis.census(reached, BREEDING)
    for name in quantities(expected.point):
        size, predicted = 1.0 if name in SHARES else equilibrium["total"], equilibrium[name]
        obstacle = "" if abs(expected.deterministic[name] - predicted) <= 1e-7 * size else _NOT_YET
        if why := _why_no_equilibrium(expected):
            obstacle, predicted = f"there is no equilibrium ({why})", math.nan
        value = float(followed[name].iloc[0]) if len(followed) else math.nan
        estimate = _possible(within(value, 1e-6 * size), name)
        obstacle = obstacle if len(followed) else "the run ended early"
        yield Claim(f"equilibrium {name}", predicted, estimate, 0.0, obstacle, expected.deterministic[name])


def _why_no_equilibrium(expected: Expected) -> str:
    if key := open_ended(expected.point):
        return f"nothing says what {key} would be in the long run"
    if expected.analysis.has_weather:
        return "a covariate keeps changing"
    return "" if (dynamics := expected.analysis.reached.dynamics) == "equilibrium" else dynamics


def settled_growth(run: Run, number: int) -> Iterator[Claim]:
    """The deterministic engine's last year, for a population that no density holds at an equilibrium."""
    point, analysis = run.experiment.points[number], Analysis(run.experiment.points[number])
    every = run.facts.every[number]
    if (
        point.cycle.feels_density
        or point.cycle.has_weather
        or open_ended(point)
        or not every
        or not 0 < point.years <= 20_000
        or analysis.start is None
    ):
        return
    years = [(point.years - 1) // every * every, point.years]
    totals = run.read("census", "breeding", ["total"], points=number, years=years)["total"].to_numpy()
    if len(totals) < 2 or not totals.all() or isinstance(free := analysis.free_growth, Missing):
        return
    path = trajectory(held_steady(point.cycle).tables, analysis.start, point.years)[2 * years[0] + 2 :: 2]
    expected = np.log(path[:, : len(analysis.tables.classes)] @ ~analysis.tables.classes["stray"] / HELD_AT).mean()
    obstacle = "growth has not yet settled" * bool(abs(math.exp(expected) - free.growth.rate) > 1e-7)
    found = within(float((totals[1] / totals[0]) ** (1 / (years[1] - years[0]))), 1e-6)
    yield Claim("yearly growth", free.growth.rate, found, 0.0, obstacle, math.exp(expected))


def last_census(expected: Expected, replicates: Replicates) -> Iterator[Claim]:
    names, counts = quantities(expected.point), replicates.counts
    if counts.early:
        stopped, no_mean = _no_mean(counts), without_interval(math.nan)
        yield from (
            Claim(f"mean {name}", math.nan, no_mean, 0.0, stopped, expected.deterministic[name]) for name in names
        )
        return
    spread = expected.spread
    present = spread.present[-1] if isinstance(spread, Spread) else np.zeros(4, bool)

    def of_block(block: Block) -> np.ndarray:
        return np.array([block.samples(names), block.samples(names, ~lost_what_theory_keeps(block, present))])

    samples, intact = (dict(zip(names, each, strict=True)) for each in replicates.total(of_block))
    if (lost := counts.ran - intact["total"].size) > _MOST_ASTRAY * counts.ran:
        spread = astray(counts, lost)

    def claim(label: str, name: str) -> Claim:
        measure, deterministic = (sd_of, math.nan) if label == "sd" else (mean_of, expected.deterministic[name])
        estimate = _possible(measure(samples[name]), name)
        found = spread.of(name) if isinstance(spread, Spread) else spread
        if isinstance(spread, Spread) and not spread.varies(name) and isinstance(found, tuple):
            found = found if abs(estimate.value - found[0]) < 1e-6 else Missing("theory expects none of one type")
        if isinstance(found, Missing):
            return Claim(f"{label} {name}", math.nan, estimate, 0.0, found.reason, deterministic)
        assert isinstance(spread, Spread)
        mean, sd = found
        allowance = sd * float(spread.noise[-1]) ** (2 if label == "sd" else 3) + 1e-6 * (not spread.varies(name))
        if lost:  # their own pull on the estimate, and the bias in those that are left
            allowance += abs(estimate.value - measure(intact[name]).value) + 5 * lost / counts.ran * sd
        return Claim(f"{label} {name}", sd if label == "sd" else mean, estimate, allowance, "", deterministic)

    means = {name: claim("mean", name) for name in names}
    yield from means.values()
    if isinstance(spread, Spread):
        yield from (claim("sd", name) for name in names[2:] if spread.varies(name))
        yield from _equilibrium(expected, means, counts.ran)


def _equilibrium(expected: Expected, means: dict[str, Claim], replicates: int) -> Iterator[Claim]:
    analysis, stationary = expected.analysis, expected.analysis.stationary
    if isinstance(stationary, Missing) or _why_no_equilibrium(expected):
        return
    deterministic = analysis.census(analysis.reached, BREEDING)
    for name in ("total", "migrant_share"):
        if isinstance(found := stationary.of(name), tuple):
            (mean, sd), now = found, means[name]
            gap = abs(mean - now.predicted)
            obstacle = now.obstacle or (_NOT_YET if gap > 1e-9 + 0.1 * sd / math.sqrt(max(replicates, 1)) else "")
            yield Claim(f"equilibrium {name}", mean, now.estimate, now.allowance + gap, obstacle, deterministic[name])
