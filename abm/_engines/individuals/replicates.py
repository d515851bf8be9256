"""Running replicates of the individuals engine in one compiled loop."""

from collections.abc import Callable

import numpy as np

from abm._compile import kernel
from abm._engines.individuals.gene_census import keep_genes
from abm._engines.individuals.herd import Genes, Herd, Scratch
from abm._engines.individuals.population import Population
from abm._engines.individuals.rows import clear_the_dead
from abm._engines.individuals.seasons import autumn, breed, count_the_young, found, genetics, overwinter, spring, summer
from abm._engines.recorder import TOO_LARGE, Recorder, Rules, end_replicate, has_work, is_recorded, take_census
from abm._lifecycle.conditions import assess
from abm._lifecycle.cycle import LifeCycle
from abm._lifecycle.samples import A_YEAR_ON, AFTER_BIRTHS, BEFORE_BIRTHS, IN_WINTER, Samples, keep, keep_census
from abm._lifecycle.tables import Conditions, Tables
from abm._scenario.start import Start
from abm._terms import BREEDING

# Called with the population, the replicate and the tick of each census that is kept.
Observer = Callable[[Population, int, int], None]


def run(
    cycle: LifeCycle,
    start: Start,
    rules: Rules,
    weather: np.ndarray,
    key: np.ndarray,
    recorder: Recorder,
    samples: Samples,
    observe: Observer | None = None,
) -> None:
    animals = Population(cycle, start, int(rules.limit))
    if cycle.has_weather and (weather.shape[1] <= rules.years or weather.shape[2] < len(cycle.climate.slots)):
        raise ValueError(f"Weather of shape {weather.shape} is not of this life cycle and its {rules.years} years.")
    if recorder.class_rows.shape[1] not in (0, len(start.ages)):
        raise ValueError(f"A record of {recorder.class_rows.shape[1]} classes is not of this life cycle.")
    fixed = (cycle.tables, rules, recorder, samples, start, weather, key)
    census_taken, observed, pause = False, None, observe is not None
    while has_work(recorder):
        replicate = int(recorder.cursor["replicate"])
        rows_needed = _run(*fixed, animals.herd, animals.scratch, animals.genes, animals.now, census_taken, pause)
        ended = recorder.cursor["replicate"] != replicate
        census_taken = rows_needed > 0 or not ended
        if rows_needed:
            animals.make_room(rows_needed)
        elif observe and not recorder.cancelled[0]:
            tick = int(2 * recorder.outcomes[replicate]["last_year"] if ended else recorder.cursor["tick"])
            if observed != (replicate, tick):  # a replicate that grows too large ends at a census already seen
                observed = (replicate, tick)
                animals.after_season()
                observe(animals, recorder.first_replicate + replicate, tick)


@kernel
def _run(
    tables: Tables,
    rules: Rules,
    recorder: Recorder,
    samples: Samples,
    start: Start,
    weather: np.ndarray,
    key: np.ndarray,
    herd: Herd,
    scratch: Scratch,
    genes: Genes | None,
    now: Conditions,
    census_taken: bool,
    pause: bool,
) -> int:
    """Run until the work is done, or with `pause` until a census is kept, or until the columns are too short.

    Returns 0, or the rows that are needed. The next call goes on from there.
    """
    while has_work(recorder):
        replicate, tick = recorder.cursor["replicate"], recorder.cursor["tick"]
        year = tick // 2
        if not census_taken:
            if tick == 0:
                found(tables, herd, scratch, genes, start.state, start.ages, key, recorder.first_replicate + replicate)
            keep_census(samples, replicate, tick, herd.state)
            keep_genes(tables, herd, genes, samples, replicate, year, IN_WINTER if tick % 2 else BEFORE_BIRTHS)
            keep_genes(tables, herd, genes, samples, replicate, -1 if tick % 2 else year - 1, A_YEAR_ON)
            goes_on = take_census(tables.classes, rules, recorder, herd.state, genetics(herd, scratch, genes))
            if pause and (is_recorded(rules, year) or not goes_on):
                return 0
            if not goes_on:
                continue
        census_taken = False

        own_weather = weather[min(replicate, len(weather) - 1)]
        assess(tables, tick % 2, year, own_weather, herd.state, now)
        if tick % 2 == BREEDING:
            rows_needed = breed(tables, herd, scratch, genes, now, year, None, None)
            if rows_needed > rules.limit:
                end_replicate(rules, recorder, TOO_LARGE)
                if pause:
                    return 0
                continue
            if rows_needed:
                return rows_needed
            count_the_young(tables.details, tables, herd, scratch, now, year, own_weather)
            keep(samples, replicate, year, AFTER_BIRTHS, now.setting_out)
            keep_genes(tables, herd, genes, samples, replicate, year, AFTER_BIRTHS)
            summer(tables, herd, scratch, now, None)
            autumn(tables, herd, scratch, now, None)
        else:
            overwinter(tables, herd, scratch, now, None)
            clear_the_dead(tables, herd, scratch, genes)
            spring(tables, herd, scratch, now, None)
        recorder.cursor["tick"] += 1
    return 0
