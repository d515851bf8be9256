"""The counts engine: the same random process as the individuals engine, drawn class by class."""

import numpy as np

from abm._compile import copy, fill, inlined, kernel
from abm._engines.randomness import binomial, poisson, start_stream
from abm._engines.recorder import ONE_LOCUS_OR_NONE, TOO_LARGE, Recorder, Rules, end_replicate, has_work, take_census
from abm._lifecycle.cycle import LifeCycle
from abm._lifecycle.expectation import add_births
from abm._lifecycle.tables import TO_WINTER, Conditions, Tables, assess, empty_state, new_conditions, remember_winter
from abm._scenario.start import Start
from abm._terms import BREEDING, NEWBORN, WINTER


def run(cycle: LifeCycle, start: Start, rules: Rules, weather: np.ndarray, key: np.ndarray, recorder: Recorder) -> None:
    tables, stream = cycle.tables, np.zeros(4, np.uint64)
    _run(tables, rules, recorder, start.state, weather, key, stream, empty_state(tables), new_conditions(tables))


@kernel
def _run(
    tables: Tables,
    rules: Rules,
    recorder: Recorder,
    start: np.ndarray,
    weather: np.ndarray,
    key: np.ndarray,
    stream: np.ndarray,
    state: np.ndarray,
    now: Conditions,
) -> None:
    while has_work(recorder):
        replicate, tick = recorder.cursor["replicate"], recorder.cursor["tick"]
        if tick == 0:
            copy(start, state)
            start_stream(stream, key, recorder.first_replicate + replicate)
        if not take_census(tables.classes, rules, recorder, state, ONE_LOCUS_OR_NONE):
            continue
        census = tick % 2
        assess(tables, census, tick // 2, weather[min(replicate, len(weather) - 1)], state, now)
        if census == BREEDING and pair_up(tables, state, now, stream) > rules.limit:
            end_replicate(rules, recorder, TOO_LARGE)
            continue
        meet_fates(tables, census, state, now, stream)
        recorder.cursor["tick"] += 1


@inlined
def pair_up(tables: Tables, state: np.ndarray, now: Conditions, stream: np.ndarray) -> float:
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


@inlined
def meet_fates(tables: Tables, census: int, state: np.ndarray, now: Conditions, stream: np.ndarray) -> None:
    fill(state, 0.0)
    for c in range(len(now.setting_out)):
        undecided, chance_left = now.setting_out[c], 1.0
        if undecided == 0.0:
            continue
        # Given the pairs, the young that meet each fate are independent Poisson numbers.
        unborn = census == BREEDING and tables.classes[c]["stage"] == NEWBORN
        for k in range(tables.fate_counts[TO_WINTER + census, c]):
            fate = tables.fates[TO_WINTER + census, c, k]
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
