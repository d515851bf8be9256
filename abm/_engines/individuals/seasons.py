"""The four seasons, for a population of individuals. Stepping a model and running replicates both call these.

Only a user's model has `factors`, `parents` or `shifted`. Where they are None, the compiler leaves their code out.
"""

import numpy as np

from abm._compile import copy, fill, inlined, inner, signed, unsigned, with_long_loops
from abm._engines.individuals.births import give_birth, prepare_pairs
from abm._engines.individuals.gene_census import survey_genes
from abm._engines.individuals.herd import NEXT_ID, ROWS, SPARE, Genes, Herd, Scratch
from abm._engines.individuals.parents import Parents
from abm._engines.individuals.polygenic import draw_starter_genes, give_birth_with_genes
from abm._engines.individuals.rows import count
from abm._engines.individuals.sampler import close, draw_each, offer
from abm._engines.individuals.shifts import Shifted, draw_shifted_fates
from abm._engines.randomness import start_stream
from abm._engines.recorder import ONE_LOCUS_OR_NONE
from abm._lifecycle.conditions import refine
from abm._lifecycle.tables import AUTUMN, OVERWINTER, SPRING, SUMMER, Conditions, Details, Tables, remember_winter
from abm._terms import BREEDING


@inner
def breed(
    tables: Tables,
    herd: Herd,
    scratch: Scratch,
    genes: Genes | None,
    now: Conditions,
    year: int,
    factors: np.ndarray | None,
    parents: Parents | None,
) -> int:
    """The births. Returns 0, or else the rows needed, having changed nothing."""
    stream = herd.stream
    before = (stream[0], stream[1], stream[2], stream[3])
    prepare_pairs(tables.details, tables, herd, scratch, now)
    if genes is None:
        rows = give_birth(tables, herd, scratch, now, factors, parents)
    else:
        rows = give_birth_with_genes(tables.details, tables, herd, scratch, genes, now, year, factors)
    if rows + SPARE > len(herd.animal_class):
        stream[0], stream[1], stream[2], stream[3] = before
        return rows
    _enrol(herd, rows, year)
    for patch in range(len(tables.newborns)):
        for young in tables.newborns[patch]:
            herd.possible[young] |= now.all_sires[patch] > 0.0
    return 0


@inlined
def count_the_young(
    details: Details | None,
    tables: Tables,
    herd: Herd,
    scratch: Scratch,
    now: Conditions,
    year: int,
    weather: np.ndarray,
) -> None:
    """Rates with weights answer the newborns that are really there."""
    if details is not None and len(details.neighbours):
        count(herd, scratch)
        copy(herd.state[: len(now.setting_out)], now.setting_out)
        refine(details, tables, BREEDING, year, weather, now)


@inlined
def summer(tables: Tables, herd: Herd, scratch: Scratch, now: Conditions, shifted: Shifted | None) -> None:
    _meet_fates(tables, SUMMER, herd, scratch, now, shifted)


@inner
def autumn(tables: Tables, herd: Herd, scratch: Scratch, now: Conditions, shifted: Shifted | None) -> None:
    _meet_fates(tables, AUTUMN, herd, scratch, now, shifted)
    count(herd, scratch)


@inlined
def overwinter(tables: Tables, herd: Herd, scratch: Scratch, now: Conditions, shifted: Shifted | None) -> None:
    _meet_fates(tables, OVERWINTER, herd, scratch, now, shifted)


@inner
def spring(tables: Tables, herd: Herd, scratch: Scratch, now: Conditions, shifted: Shifted | None) -> None:
    _meet_fates(tables, SPRING, herd, scratch, now, shifted)
    count(herd, scratch)
    remember_winter(herd.state, now)


@inner
def _meet_fates(
    tables: Tables, season: int, herd: Herd, scratch: Scratch, now: Conditions, shifted: Shifted | None
) -> None:
    """Each animal draws one of the fates of its class, or dies."""
    anything_happens = _prepare_fates(tables, season, herd, scratch, now)
    if shifted is not None:
        draw_shifted_fates(tables, season, herd, now, shifted)
    elif anything_happens:
        animals = herd.animal_class[: herd.tally[ROWS]]
        draw_each(scratch.fates[season], animals, animals, scratch.bits)  # here an animal survives, or does not


@inlined
def _prepare_fates(tables: Tables, season: int, herd: Herd, scratch: Scratch, now: Conditions) -> bool:
    """Give the season's sampler this year's chances, and note where they can lead. False if all stay as they are."""
    sampler, dead, anything_happens = scratch.fates[season], len(tables.classes), False
    fates, fate_counts = tables.fates[unsigned(season)], tables.fate_counts[unsigned(season)]
    chances, listed = scratch.fate_chances[unsigned(season)], unsigned(0)
    for c in range(unsigned(dead)):
        scratch.possible_classes[listed], listed = c, listed + unsigned(herd.possible[c])
        herd.possible[c] = False
    for i in range(listed):
        c, has_changed = scratch.possible_classes[i], False
        for k in range(unsigned(fate_counts[c])):
            chance = now.values[fates[c, k]["chance"]]
            has_changed |= chance != chances[c, k]
            chances[c, k] = chance
            herd.possible[fates[c, k]["to"]] |= chance > 0.0
        if has_changed:
            offered = 0
            for k in range(unsigned(fate_counts[c])):
                offered = offer(sampler, signed(c), offered, signed(fates[c, k]["to"]), chances[c, k])
            close(sampler, signed(c), offered, dead)
        anything_happens |= (sampler.outcomes[c, 0] != c) | (sampler.cuts[c, 0] < 1.0)
    return anything_happens


@with_long_loops
def _enrol(herd: Herd, rows: int, birth_year: int) -> None:
    """Give the animals up to this row their ids and birth year."""
    ids, first_id = herd.unique_id[herd.tally[ROWS] : rows], herd.tally[NEXT_ID]
    for i in range(len(ids)):
        ids[i] = first_id + i
    fill(herd.birth_year[herd.tally[ROWS] : rows], birth_year)
    herd.tally[ROWS], herd.tally[NEXT_ID] = rows, first_id + len(ids)


@inner
def add_animals(
    tables: Tables, herd: Herd, scratch: Scratch, genes: Genes | None, animal_class: int, number: int, birth_year: int
) -> None:
    first = herd.tally[ROWS]
    fill(herd.animal_class[first : first + number], animal_class)
    _enrol(herd, first + number, birth_year)
    herd.possible[animal_class] |= number > 0
    if genes is not None:
        for row in range(first, first + number):
            draw_starter_genes(tables, herd, scratch, genes, row)


@inner
def found(
    tables: Tables,
    herd: Herd,
    scratch: Scratch,
    genes: Genes | None,
    start: np.ndarray,
    ages: np.ndarray,
    key: np.ndarray,
    replicate: int,
) -> None:
    """Begin a replicate with the starting population."""
    start_stream(herd.stream, key, replicate)
    copy(start, herd.state)
    fill(herd.possible, False)
    herd.tally[ROWS], herd.tally[NEXT_ID] = 0, 1
    for c in range(len(tables.classes)):
        add_animals(tables, herd, scratch, genes, c, int(start[c]), -ages[c])


@inner
def genetics(herd: Herd, scratch: Scratch, genes: Genes | None) -> tuple[float, float, float]:
    return ONE_LOCUS_OR_NONE if genes is None else survey_genes(herd, scratch, genes)
