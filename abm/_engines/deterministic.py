"""The deterministic engine: the expected course, year by year. Under weather, each replicate has its own."""

import numpy as np

from abm._compile import kernel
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
from abm._lifecycle.description import BREEDING
from abm._lifecycle.expectation import expect_next_census
from abm._lifecycle.tables import Conditions, Tables, copy, empty_state, new_conditions
from abm._theory.infinitesimal import Infinitesimal


def run(job: Job, ledger: Ledger) -> None:
    tables = job.blueprint.tables
    if job.blueprint.heredity.kind == "polygenic":
        _run_infinitesimal(job, ledger)
    else:
        _run(tables, job.rules, ledger, job.start.state, job.weather(), empty_state(tables), new_conditions(tables))


@kernel
def _run(
    tables: Tables,
    rules: Rules,
    ledger: Ledger,
    start: np.ndarray,
    weather: np.ndarray,
    state: np.ndarray,
    now: Conditions,
) -> None:
    while has_work(ledger):
        replicate, tick = ledger.cursor[CURRENT], ledger.cursor[NEXT_TICK]
        if tick == 0:
            copy(start, state)
        if take_census(tables.classes, rules, ledger, state, ONE_LOCUS_OR_NONE):
            expect_next_census(tables, tick % 2, tick // 2, weather[min(replicate, len(weather) - 1)], state, now)
            _move_on(rules, ledger, state)


@kernel
def _move_on(rules: Rules, ledger: Ledger, state: np.ndarray) -> None:
    if ledger.cursor[NEXT_TICK] % 2 == BREEDING and state.sum() > rules.limit:
        end_replicate(rules, ledger, TOO_LARGE)
    else:
        ledger.cursor[NEXT_TICK] += 1


@kernel
def _take_census(
    classes: np.ndarray, rules: Rules, ledger: Ledger, state: np.ndarray, genetics: tuple[float, float, float]
) -> bool:
    return take_census(classes, rules, ledger, state, genetics)


def _run_infinitesimal(job: Job, ledger: Ledger) -> None:
    weather = job.weather()
    while has_work(ledger):
        replicate, tick = int(ledger.cursor[CURRENT]), int(ledger.cursor[NEXT_TICK])
        if tick == 0:
            population = Infinitesimal(job.blueprint, job.start.state)
        if _take_census(job.blueprint.tables.classes, job.rules, ledger, population.state, population.genetics()):
            population.advance(tick % 2, tick // 2, weather[min(replicate, len(weather) - 1)])
            _move_on(job.rules, ledger, population.state)
