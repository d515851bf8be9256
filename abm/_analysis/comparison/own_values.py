"""The rows that hold a replicate's last census against the theory of the values that it drew.

The theory is made afresh from the values in the outcomes, and not from the tables that the engine was given.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from abm._analysis.comparison.claims import lost_what_theory_keeps, possible_gap, quantities
from abm._analysis.comparison.expected import Expected
from abm._analysis.comparison.replicates import Block
from abm._analysis.evidence import FEWEST_REPLICATES, Claim, mean_of, within, without_interval
from abm._dynamics.infinitesimal import Infinitesimal
from abm._dynamics.recursion import trajectory
from abm._lifecycle.census import census_of
from abm._lifecycle.environment import CALM
from abm._results.endings import COLUMNS, endings_of
from abm._scenario.draws import Draws
from abm._scenario.point import Point
from abm._store.run import Run
from abm._theory.missing import Missing
from abm._theory.spread import Spread

OWN_VALUES = "own values"
_MOST_POINTS, _MOST_WORK = 12, 5e8  # which is a few seconds for each
_MOST_REPLICATES = 30  # the first of each point
_MOST_YEARS = 200_000  # of all those courses together


class _Life(NamedTuple):
    settings: Point
    start: np.ndarray
    weather: np.ndarray


def against_own_values(run: Run, number: int, points: int) -> list[Claim]:
    """`points` is how many are compared at once."""
    point = run.experiment.points[number]
    columns, first = [*COLUMNS, "replicate", *point.uncertain], range(_MOST_REPLICATES)
    outcomes = run.read("outcomes", columns=columns, points=number, replicates=first)
    if outcomes.empty or not point.years:
        return []
    if point.engine == "deterministic":
        return list(_exactly(point, outcomes.query("status != 'failed'")))
    too_many = Missing(f"over {_MOST_POINTS} points have uncertain values, so compare fewer at once")
    block = Block(outcomes, endings_of(outcomes, run.facts))
    return list(_allowing_for_chance(point, block, too_many if points > _MOST_POINTS else None))


def _lives(point: Point, outcomes: pd.DataFrame) -> Iterator[_Life]:
    draws = Draws(point)
    for row in outcomes.to_dict("records"):
        settings = draws.settings_with({key: row[key] for key in point.uncertain})
        climate, seed = settings.cycle.climate, cast(int, point.seed)
        weather = climate.weather(seed, row["replicate"], point.years + 1) if climate.slots else CALM
        yield _Life(settings, draws.start_with(settings).state, weather)


def _last_census(life: _Life, year: int) -> dict[str, float]:
    cycle = life.settings.cycle
    if cycle.heredity.kind != "polygenic":
        return census_of(cycle.tables.classes, trajectory(cycle.tables, life.start, year, life.weather)[-1], True)
    population = Infinitesimal(cycle, life.start)
    for tick in range(2 * year):
        population.advance(tick % 2, tick // 2, life.weather)
    return census_of(cycle.tables.classes, population.state, False)


def _exactly(point: Point, outcomes: pd.DataFrame) -> Iterator[Claim]:
    """The deterministic engine must follow each course, up to the year in which that replicate ended."""
    most_years = _MOST_YEARS // (100 if point.inheritance.kind == "polygenic" else 1)
    outcomes = outcomes[outcomes["last_year"].cumsum() <= most_years]
    lives = zip(_lives(point, outcomes), outcomes["last_year"].astype(int), strict=True)
    courses = pd.DataFrame([_last_census(life, year) for life, year in lives], columns=["total", "migrant_share"])
    for name in courses:
        ours, theirs = (each[name].to_numpy(float, na_value=np.nan) for each in (outcomes, courses))
        gaps = np.nan_to_num((ours - theirs) / (np.maximum(theirs, 1e-300) if name == "total" else 1))
        largest = within(float(gaps[np.abs(gaps).argmax()]), 1e-6) if len(gaps) else without_interval(math.nan)
        obstacle = "" if len(gaps) else f"theory follows such courses for {most_years:,} years at most"
        yield Claim(f"largest gap in {name}", 0.0, largest, 0.0, obstacle, 0.0, check=OWN_VALUES, replicates=len(gaps))


def _allowing_for_chance(point: Point, block: Block, obstacle: Missing | None) -> Iterator[Claim]:
    """Replicates whose theory cannot be trusted are left out. That goes by what they drew, not by how they fared."""
    spreads: dict[int, Spread] = {}
    courses: dict[int, dict[str, float]] = {}
    if block.ends.early.any():
        obstacle = Missing("some replicates ended before the last year")
    why, years = obstacle, 0
    for at, life in enumerate(() if obstacle else _lives(point, block.outcomes)):
        expected = Expected(life.settings, life.start)
        most, years = expected.years_followed(_MOST_WORK), years + point.years
        if max(years, FEWEST_REPLICATES * point.years) > most:
            why = why or Missing(f"theory can follow this population for only {most:,} years of all its replicates")
            break
        if isinstance(spread := expected.spread_under(life.weather), Missing):
            why = why or spread
        else:
            spreads[at], courses[at] = spread, _last_census(life, point.years)
    lost = sum(bool(lost_what_theory_keeps(block, each.present[-1])[at]) for at, each in spreads.items())
    for name in quantities(point)[2:]:
        kept = [at for at, each in spreads.items() if each.varies(name) and isinstance(each.of(name), tuple)]
        if lost:
            reason = "some of the first replicates lost an allele, a line or a strategy that theory keeps"
        elif len(kept) < FEWEST_REPLICATES:
            reason = (why or Missing("too few replicates have both types by their own theory")).reason
        else:
            means, sds = np.array([spreads[at].of(name) for at in kept]).T
            course = np.array([courses[at][name] for at in kept])
            allowance = float(np.mean(sds * np.array([spreads[at].noise[-1] for at in kept]) ** 3))
            gap, shift = possible_gap(mean_of(block.values(name)[kept] - course), name), float((means - course).mean())
            yield Claim(f"gap in {name}", shift, gap, allowance, "", 0.0, check=OWN_VALUES, replicates=len(kept))
            continue
        yield Claim(
            f"gap in {name}", math.nan, without_interval(math.nan), 0.0, reason, 0.0, check=OWN_VALUES, replicates=0
        )
