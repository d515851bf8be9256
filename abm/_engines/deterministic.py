"""The deterministic engine: the expected course, year by year. Weather and drawn values give each replicate its own."""

import numpy as np

from abm._compile import kernel
from abm._dynamics.infinitesimal import Infinitesimal
from abm._engines.recorder import ONE_LOCUS_OR_NONE, TOO_LARGE, Recorder, Rules, end_replicate, has_work, take_census
from abm._lifecycle.cycle import LifeCycle
from abm._lifecycle.expectation import expect_next_census
from abm._lifecycle.redrawn import Drawn, begin_replicate
from abm._lifecycle.tables import Conditions, Tables, empty_state, new_conditions
from abm._terms import BREEDING


def run(cycle: LifeCycle, drawn: Drawn, rules: Rules, weather: np.ndarray, recorder: Recorder) -> None:
    tables = cycle.tables
    if cycle.heredity.kind != "polygenic":
        return _run(tables, rules, recorder, drawn, weather, empty_state(tables), new_conditions(tables))
    while has_work(recorder):
        replicate, tick = int(recorder.cursor["replicate"]), int(recorder.cursor["tick"])
        if tick == 0:
            population = Infinitesimal(cycle, drawn.starts[0])
        if _take_census(tables.classes, rules, recorder, population.state, population.genetics()):
            population.advance(tick % 2, tick // 2, weather[min(replicate, len(weather) - 1)])
            _move_on(rules, recorder, population.state)


@kernel
def _run(
    tables: Tables,
    rules: Rules,
    recorder: Recorder,
    drawn: Drawn,
    weather: np.ndarray,
    state: np.ndarray,
    now: Conditions,
) -> None:
    while has_work(recorder):
        replicate, tick = recorder.cursor["replicate"], recorder.cursor["tick"]
        if tick == 0:
            begin_replicate(tables, drawn, replicate, state, now)
        if take_census(tables.classes, rules, recorder, state, ONE_LOCUS_OR_NONE):
            expect_next_census(tables, tick % 2, tick // 2, weather[min(replicate, len(weather) - 1)], state, now)
            _move_on(rules, recorder, state)


@kernel
def _move_on(rules: Rules, recorder: Recorder, state: np.ndarray) -> None:
    if recorder.cursor["tick"] % 2 == BREEDING and state.sum() > rules.limit:
        end_replicate(rules, recorder, TOO_LARGE)
    else:
        recorder.cursor["tick"] += 1


_take_census = kernel(take_census)
