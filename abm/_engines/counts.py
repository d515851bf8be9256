"""The counts engine: the same random process as the individuals engine, drawn class by class."""

import numpy as np

from abm._compile import inner, kernel
from abm._engines.job import Job
from abm._engines.ledger import (
    CURRENT,
    NEXT_TICK,
    ONE_LOCUS_OR_NONE,
    TOO_LARGE,
    Ledger,
    Rules,
    end_replicate,
    has_work,
    take_census,
)
from abm._engines.randomness import binomial, poisson, start_stream, stream_key
from abm._lifecycle.description import BREEDING, WINTER
from abm._lifecycle.expectation import add_births
from abm._lifecycle.seasons import NEWBORN
from abm._lifecycle.structure import TO_WINTER
from abm._lifecycle.tables import (
    Conditions,
    Tables,
    assess,
    chance_of,
    copy,
    empty_state,
    fill,
    new_conditions,
    remember_winter,
)


def run(job: Job, ledger: Ledger) -> None:
    tables, key, stream = job.blueprint.tables, stream_key(job.seed, job.point), np.zeros(4, np.uint64)
    state, now = empty_state(tables), new_conditions(tables)
    _run(tables, job.rules, ledger, job.start.state, job.weather(), key, stream, state, now)


@kernel
def _run(
    tables: Tables,
    rules: Rules,
    ledger: Ledger,
    start: np.ndarray,
    weather: np.ndarray,
    key: np.ndarray,
    stream: np.ndarray,
    state: np.ndarray,
    now: Conditions,
) -> None:
    while has_work(ledger):
        replicate, tick = ledger.cursor[CURRENT], ledger.cursor[NEXT_TICK]
        if tick == 0:
            copy(start, state)
            start_stream(stream, key, ledger.first_replicate + replicate)
        if not take_census(tables.classes, rules, ledger, state, ONE_LOCUS_OR_NONE):
            continue
        census = tick % 2
        assess(tables, census, tick // 2, weather[min(replicate, len(weather) - 1)], state, now)
        if census == BREEDING and _pair_up(tables, state, now, stream) > rules.limit:
            end_replicate(rules, ledger, TOO_LARGE)
            continue
        _meet_fates(tables, census, state, now, stream)
        ledger.cursor[NEXT_TICK] += 1


@inner
def _pair_up(tables: Tables, state: np.ndarray, now: Conditions, stream: np.ndarray) -> float:
    """Share each class of mothers among the kinds of mate. Returns the animals with their expected young."""
    for c in range(len(tables.classes)):
        if state[c] == 0.0 or not tables.classes[c]["mother"]:
            continue
        mother = tables.classes[c]
        mothers_left, sires_left = state[c], now.all_sires[mother["patch"]]
        for mate in range(now.sires.shape[1]):
            sires = now.sires[mother["patch"], mate]
            if sires > 0.0 and mothers_left > 0.0:
                pairs = binomial(stream, mothers_left, sires / sires_left)
                add_births(tables, mother, mate, pairs, now)
                mothers_left -= pairs
                sires_left -= sires
    return now.setting_out.sum()


@inner
def _meet_fates(tables: Tables, census: int, state: np.ndarray, now: Conditions, stream: np.ndarray) -> None:
    fill(state, 0.0)
    for c in range(len(now.setting_out)):
        undecided, chance_left = now.setting_out[c], 1.0
        if undecided == 0.0:
            continue
        # Given the pairs, the young that meet each fate are independent Poisson numbers.
        unborn = census == BREEDING and tables.classes[c]["stage"] == NEWBORN
        for k in range(tables.fate_counts[TO_WINTER + census, c]):
            fate = tables.fates[TO_WINTER + census, c, k]
            chance = chance_of(fate, now.values)
            if unborn:
                state[fate["to"]] += poisson(stream, undecided * chance)
            elif chance > 0.0:
                lucky = binomial(stream, undecided, chance / max(chance_left, chance))
                state[fate["to"]] += lucky
                undecided -= lucky
                chance_left -= chance
    if census == WINTER:
        remember_winter(state, now)
