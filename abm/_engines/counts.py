"""The counts engine: the same random process as the individuals engine, drawn class by class."""

from functools import cache
from typing import Any

import numpy as np

from abm._compile import always_alike, fill, inlined, inner, kernel, unsigned
from abm._engines.distributions import binomial, like_poisson_mothers, poisson, young_of
from abm._engines.randomness import start_stream
from abm._engines.recorder import ONE_LOCUS_OR_NONE, TOO_LARGE, Recorder, Rules, end_replicate, has_work, take_census
from abm._lifecycle.conditions import assess, refine
from abm._lifecycle.cycle import LifeCycle
from abm._lifecycle.expectation import add_births
from abm._lifecycle.redrawn import Drawn, begin_replicate
from abm._lifecycle.samples import AFTER_BIRTHS, Samples, keep, keep_census
from abm._lifecycle.tables import (
    AS_MOTHERS,
    TO_WINTER,
    Conditions,
    Details,
    Tables,
    empty_state,
    mean_brood,
    new_conditions,
    remember_winter,
)
from abm._terms import BREEDING, NEWBORN, RESIDENT, WINTER


def run(
    cycle: LifeCycle,
    drawn: Drawn,
    rules: Rules,
    weather: np.ndarray,
    key: np.ndarray,
    recorder: Recorder,
    samples: Samples,
) -> None:
    tables, stream = cycle.tables, np.zeros(4, np.uint64)
    state, now = empty_state(tables), new_conditions(tables)
    _entry(_run, tables.details is None)(tables, rules, recorder, samples, drawn, weather, key, stream, state, now)


@cache
def _entry(compiled: Any, without_details: bool) -> Any:
    """With some uncertain values it is called for each replicate."""
    return always_alike(compiled)


@kernel
def _run(
    tables: Tables,
    rules: Rules,
    recorder: Recorder,
    samples: Samples,
    drawn: Drawn,
    weather: np.ndarray,
    key: np.ndarray,
    stream: np.ndarray,
    state: np.ndarray,
    now: Conditions,
) -> None:
    while has_work(recorder):
        replicate, tick = recorder.cursor["replicate"], recorder.cursor["tick"]
        if tick == 0:
            begin_replicate(tables, drawn, replicate, state, now)
            start_stream(stream, key, recorder.first_replicate + replicate)
        keep_census(samples, replicate, tick, state)
        if not take_census(tables.classes, rules, recorder, state, ONE_LOCUS_OR_NONE):
            continue
        census, year, own_weather = tick % 2, tick // 2, weather[min(replicate, len(weather) - 1)]
        assess(tables, census, year, own_weather, state, now)
        if census == BREEDING and pair_up(tables.details, tables, year, own_weather, state, now, stream) > rules.limit:
            end_replicate(rules, recorder, TOO_LARGE)
            continue
        if census == BREEDING and tables.details is not None:
            keep(samples, replicate, year, AFTER_BIRTHS, now.setting_out)
        meet_fates(tables, census, state, now, stream)
        recorder.cursor["tick"] += 1


@inlined
def pair_up(
    details: Details | None,
    tables: Tables,
    year: int,
    weather: np.ndarray,
    state: np.ndarray,
    now: Conditions,
    stream: np.ndarray,
) -> float:
    """Share each class of mothers among the kinds of mate. Returns the animals with their young.

    Without details those are only the expected young, and `meet_fates` draws the ones that reach the winter. It uses
    up `state`.
    """
    for c in range(unsigned(len(tables.classes))):
        mother = tables.classes[c]
        if not mother["mother"] or not _is_pooled_here(state, c, tables.alike[AS_MOTHERS, c]):
            continue
        patch = unsigned(mother["patch"])
        mothers_left, sires_left, sires = state[c], now.all_sires[patch], 0.0
        # A father passes on only his genes. So his strategy is drawn only if the brood depends on it.
        by_genotype = now.values[mother["brood_with_resident"]] == now.values[mother["brood_with_migrant"]]
        for mate in range(now.sires.shape[1]):
            sires += now.sires[patch, mate]
            if sires > 0.0 and mothers_left > 0.0 and not (by_genotype and mate % 2 == RESIDENT):
                pairs = binomial(stream, mothers_left, sires / sires_left)
                if details is None:
                    add_births(tables, mother, mate, pairs, now)
                else:
                    _add_broods(tables, mother, mate, pairs, now.values[details.brood_shape], now, stream)
                mothers_left, sires_left, sires = mothers_left - pairs, sires_left - sires, 0.0
    if details is not None:
        for c in range(len(tables.classes) if now.values[details.brood_shape] >= 0.0 else 0):
            if tables.classes[c]["stage"] == NEWBORN:
                now.setting_out[c] = poisson(stream, now.setting_out[c])
        refine(details, tables, BREEDING, year, weather, now)
    return now.setting_out.sum()


@inlined
def _is_pooled_here(animals: np.ndarray, c: int, last_alike: int) -> bool:
    """Classes with the same chances need only one draw between them, so each hands its animals to the last."""
    if animals[c] <= 0.0:
        return False
    if last_alike != c:
        animals[last_alike] += animals[c]
    return last_alike == c


@inner
def _add_broods(
    tables: Tables, mother: np.void, mate: int, pairs: float, shape: float, now: Conditions, stream: np.ndarray
) -> None:
    """Binomial broods are drawn here. Of the others this adds the Poisson means, which are drawn together."""
    if shape >= 0.0:
        add_births(tables, mother, mate, like_poisson_mothers(stream, pairs, shape), now)
        return
    undecided = young_of(stream, pairs, mean_brood(tables, mother, mate, now.values), shape)
    chances, chance_left, last = now.offspring[mother["kind"], mate], 1.0, 0
    for young in range(len(chances)):
        if chances[young] > 0.0 and undecided > 0.0:
            born = binomial(stream, undecided, chances[young] / max(chance_left, chances[young]))
            now.setting_out[tables.newborns[mother["patch"], young]] += born
            undecided, chance_left, last = undecided - born, chance_left - chances[young], young
    now.setting_out[tables.newborns[mother["patch"], last]] += undecided  # any that rounding has left over


@inlined
def meet_fates(tables: Tables, census: int, state: np.ndarray, now: Conditions, stream: np.ndarray) -> None:
    fill(state, 0.0)
    half_year = unsigned(TO_WINTER + census)
    for c in range(unsigned(len(now.setting_out))):
        if not _is_pooled_here(now.setting_out, c, tables.alike[unsigned(census), c]):
            continue
        undecided, chance_left = now.setting_out[c], 1.0
        # Given the pairs, the young that meet each fate are independent Poisson numbers.
        unborn = census == BREEDING and tables.classes[c]["stage"] == NEWBORN and tables.details is None
        for k in range(unsigned(tables.fate_counts[half_year, c])):
            fate = tables.fates[half_year, c, k]
            chance = now.values[fate["chance"]]
            if unborn:
                state[fate["to"]] += poisson(stream, undecided * chance)
            elif chance > 0.0:
                lucky = binomial(stream, undecided, chance / max(chance_left, chance))
                state[fate["to"]] += lucky
                undecided -= lucky
                chance_left -= chance
    if census == WINTER:
        remember_winter(state, now)
