"""The expected course of the year: the papers' recursions, for any life cycle."""

import numpy as np

from abm._compile import fill, inlined, inner, unsigned
from abm._lifecycle.conditions import assess, refine
from abm._lifecycle.tables import TO_WINTER, Conditions, Tables, mean_brood, remember_winter
from abm._terms import BREEDING, WINTER


@inner
def expect_next_census(
    tables: Tables, census: int, year: int, weather: np.ndarray, state: np.ndarray, now: Conditions
) -> None:
    """Replace `state`, taken at `census`, by its expectation at the next census."""
    assess(tables, census, year, weather, state, now)
    if census == BREEDING:
        _expect_births(tables, state, now)
        refine(tables.details, tables, census, year, weather, now)
    expect_arrivals(tables, census, now, state)
    if census == WINTER:
        remember_winter(state, now)


@inner
def expect_arrivals(tables: Tables, census: int, now: Conditions, state: np.ndarray) -> None:
    """Set `state` to the expected numbers that reach the next census, of those setting out."""
    fill(state, 0.0)
    for c in range(len(now.setting_out)):
        if now.setting_out[c] != 0.0:
            for k in range(tables.fate_counts[TO_WINTER + census, c]):
                fate = tables.fates[TO_WINTER + census, c, k]
                state[fate["to"]] += now.setting_out[c] * now.values[fate["chance"]]


@inner
def _expect_births(tables: Tables, state: np.ndarray, now: Conditions) -> None:
    for c in range(len(tables.classes)):
        mother = tables.classes[c]
        if state[c] == 0.0 or not mother["mother"] or now.all_sires[mother["patch"]] <= 0.0:
            continue
        patch = mother["patch"]
        for mate in range(now.sires.shape[1]):
            if now.sires[patch, mate] != 0.0:
                pairs = state[c] * (now.sires[patch, mate] / now.all_sires[patch])
                add_births(tables, mother, mate, pairs, now)


@inlined
def add_births(tables: Tables, mother: np.void, mate: int, pairs: float, now: Conditions) -> None:
    """Add the expected young of so many pairs to the newborn classes."""
    births = pairs * mean_brood(tables, mother, mate, now.values)
    shares = now.offspring[unsigned(mother["kind"]), unsigned(mate)]
    newborns = tables.newborns[unsigned(mother["patch"])]
    for young in range(unsigned(len(shares))):
        if shares[young] != 0.0:
            now.setting_out[unsigned(newborns[young])] += births * shares[young]
