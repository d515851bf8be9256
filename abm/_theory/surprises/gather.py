"""Going through the sampled years. Only the states come from the engine, and all else from the life cycle."""

import math
from typing import NamedTuple

import numpy as np

from abm._compile import by_reference, copy, inner, kernel
from abm._lifecycle.conditions import refine
from abm._lifecycle.cycle import LifeCycle
from abm._lifecycle.environment import CALM
from abm._lifecycle.expectation import expect_arrivals, expect_next_census
from abm._lifecycle.samples import A_YEAR_ON, AFTER_BIRTHS, BEFORE_BIRTHS, IN_WINTER, Samples, sample_of
from abm._lifecycle.tables import Conditions, Details, Tables, empty_state, new_conditions
from abm._terms import BREEDING, NEWBORN, WINTER
from abm._theory.surprises import sums as rows
from abm._theory.surprises.classes import (
    ALLELES,
    MEASURES,
    MIGRANTS,
    TOTAL,
    Measures,
    follow_births,
    follow_fates,
    measure,
    new_measures,
    stop_at_birth,
    survivors,
)
from abm._theory.surprises.genes import Loci, add_development, add_inheritance, add_selection, loci_of
from abm._theory.surprises.sums import add, add_along, add_squared

# The steps of a year. Where the births were not kept, the summer begins before them.
_BIRTHS, _SUMMER, _WINTER = range(3)


@by_reference
class _Check(NamedTuple):
    births_kept: bool
    heritable: int  # the measure whose variance is drift; -1 with many loci
    has_growth: bool  # no rate depends on density, so a whole year has an exact mean too
    most: float  # animals; a larger year might have been cut short by the engine's limit
    calm: np.ndarray  # the weather
    expected: np.ndarray  # states
    if_calm: np.ndarray
    young: np.ndarray


def surprises(
    cycle: LifeCycle, samples: Samples, weather: np.ndarray, last_years: np.ndarray, limit: float
) -> np.ndarray:
    """[replicate, quantity, column], as sums.py names them."""
    tables, loci = cycle.tables, loci_of(cycle.heredities, len(cycle.patches))
    births_kept = loci is not None or (tables.details is not None and len(tables.details.neighbours) > 0)
    heritable = {"one-locus": ALLELES, "maternal": MIGRANTS}.get(cycle.heredity.kind, -1)
    room = (empty_state(tables) for _ in range(3))
    check = _Check(births_kept, heritable, not cycle.feels_density, limit / 2, CALM, *room)
    sums = np.zeros((len(samples.states), len(rows.QUANTITIES), len(rows.COLUMNS)))
    measures = new_measures(tables, with_strays=True), new_measures(tables, with_strays=False)
    _gather(tables, loci, check, samples, weather, last_years, *measures, new_conditions(tables), sums)
    return sums


@kernel
def _gather(
    tables: Tables,
    loci: Loci | None,
    check: _Check,
    samples: Samples,
    weather: np.ndarray,
    last_years: np.ndarray,
    of_births: Measures,
    measures: Measures,
    now: Conditions,
    sums: np.ndarray,
) -> None:
    for replicate in range(len(sums)):
        own_weather, own = weather[min(replicate, len(weather) - 1)], sums[replicate]
        for year in range(last_years[replicate]):
            sample = sample_of(samples, replicate, year)
            if sample < 0:
                continue
            states, genes = samples.states[replicate, sample], samples.genes[replicate, sample]
            for step in range(_BIRTHS if check.births_kept else _SUMMER, _WINTER + 1):
                shape = _expect(tables.details, tables, check, step, year, own_weather, states, now)
                if step == (_BIRTHS if check.births_kept else _SUMMER) and now.setting_out.sum() > check.most:
                    break
                used = of_births if step == _BIRTHS else measures
                _add_step(tables, check, step, shape, own_weather.shape[1] > 0, states, now, used, own)
                if loci is not None:
                    if step == _BIRTHS:
                        add_inheritance(tables, loci, year, shape, now, states[0], states[1], genes, own)
                        add_development(loci, year, samples.young[replicate, sample], own)
                    else:
                        add_selection(loci, now, measures, genes[step], genes[step + 1], states[step + 1], own)
                if step == _SUMMER and check.has_growth:
                    expect_next_census(tables, WINTER, year, own_weather, check.expected, now)
                    _add_growth(year, states, check.expected, measures, own[rows.GROWTH])


@inner
def _expect(
    details: Details | None,
    tables: Tables,
    check: _Check,
    step: int,
    year: int,
    weather: np.ndarray,
    states: np.ndarray,
    now: Conditions,
) -> float:
    """Work out what this step is expected to end with, in calm weather and in its own. Returns the broods' shape."""
    census = WINTER if step == _WINTER else BREEDING
    for in_its_own in range(0 if weather.shape[1] else 1, 2):
        end, then = (check.expected, weather) if in_its_own else (check.if_calm, check.calm)
        copy(states[IN_WINTER if step == _WINTER else BEFORE_BIRTHS], end)
        expect_next_census(tables, census, year, then, end, now)
        if step == _BIRTHS:
            for c in range(len(tables.classes)):
                is_young = tables.classes[c]["stage"] == NEWBORN
                end[c], check.young[c] = now.setting_out[c] * is_young, states[AFTER_BIRTHS, c] * is_young
        elif step == _SUMMER and check.births_kept:
            copy(states[AFTER_BIRTHS, : len(tables.classes)], now.setting_out)
            refine(details, tables, census, year, then, now)
            expect_arrivals(tables, census, now, end)
    return 0.0 if details is None else now.values[details.brood_shape]


@inner
def _add_step(
    tables: Tables,
    check: _Check,
    step: int,
    shape: float,
    has_weather: bool,
    states: np.ndarray,
    now: Conditions,
    measures: Measures,
    sums: np.ndarray,
) -> None:
    surprise, variance, of_total, of_share = measures.surprise, measures.variance, 0.0, 0.0
    if has_weather:
        measure(measures, check.expected, check.if_calm)
        of_total, of_share = -surprise[TOTAL], -surprise[MIGRANTS]
    total = measure(measures, check.expected, check.young if step == _BIRTHS else states[step + 1])
    with_births = step == _BIRTHS or (step == _SUMMER and not check.births_kept)
    if step == _BIRTHS:
        stop_at_birth(measures)
    else:
        follow_fates(tables, WINTER if step == _WINTER else BREEDING, now, measures, with_births)
    if with_births:
        follow_births(tables, states[BEFORE_BIRTHS], shape, now, measures)
    if step == _BIRTHS and check.heritable < 0:  # the young's strategy goes by their genes, which the tables lack
        surprise[MIGRANTS] = variance[MIGRANTS] = of_share = 0.0

    animals = now.density.sum()
    for m in range(MEASURES):
        add(sums[rows.BORN + step if m == TOTAL else rows.SHARE + m - MIGRANTS], surprise[m], variance[m], total)
    if step == _WINTER:  # an error in a rare strategy would hardly show in the total
        for strategy in range(2):
            excess, its_variance, expected = survivors(measures, now, states[A_YEAR_ON], strategy)
            add(sums[rows.SURVIVORS + strategy], excess, its_variance, expected)
    add_squared(sums[rows.VARIANCE], surprise[TOTAL], variance[TOTAL], animals)
    if check.heritable >= 0:
        add_squared(sums[rows.DRIFT], surprise[check.heritable], variance[check.heritable], animals)
    struck, effect = (TOTAL, of_total) if abs(of_total) >= abs(of_share) else (MIGRANTS, of_share)
    add_along(sums[rows.WEATHER], surprise[struck], variance[struck], effect)


@inner
def _add_growth(year: int, states: np.ndarray, expected: np.ndarray, measures: Measures, row: np.ndarray) -> None:
    """Later years weigh more, since the first ones still show the stages of the start."""
    before = after = mean = 0.0
    for c in range(len(measures.values)):
        if measures.values[c, TOTAL]:
            before, after, mean = before + states[BEFORE_BIRTHS, c], after + states[A_YEAR_ON, c], mean + expected[c]
    weight = (year + 1.0) / math.sqrt(before)
    row[rows.SURPRISE] += weight * (after - mean)
    row[rows.SCALE] += weight * before
    row[rows.EXPECTED] += weight * mean
