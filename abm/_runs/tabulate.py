"""Turning what an engine recorded into the result tables. docs/results.md describes the columns."""

from typing import Any

import numpy as np
import pyarrow as pa

from abm._engines import recorder as book
from abm._engines.individuals.population import Population
from abm._engines.recorder import Recorder
from abm._lifecycle.census import if_a_frequency
from abm._lifecycle.tables import TO_WINTER
from abm._runs.job import Job
from abm._terms import BREEDING, CENSUSES, GENOTYPES, SEXES

_TRAITS = ("genotype", "strategy", "sex", "stage", "patch")


def census_table(job: Job, recorder: Recorder) -> pa.Table:
    rows = recorder.rows[:, : recorder.cursor[book.NEXT_ROW]]
    return _table(job, _when(rows[book.REPLICATE], rows[book.TICK]) | _figures(job, rows))


def outcomes_table(job: Job, recorder: Recorder | None, error: str | None = None) -> pa.Table:
    """Without a recorder, every replicate has failed with this error."""
    replicates = len(job.replicates)
    if recorder is None:
        outcomes, last = np.full((replicates, 5), book.NEVER), np.full((8, replicates), np.nan)
        outcomes[:, book.STATUS] = book.FAILED
    else:
        outcomes, last = recorder.outcomes, recorder.rows[:, recorder.outcomes[:, book.LAST_ROW]]
    years = {
        "last_year": book.LAST_YEAR,
        "resident_allele_lost": book.RESIDENT_LOST,
        "migrant_allele_lost": book.MIGRANT_LOST,
    }
    figures = _figures(job, last, missing=recorder is None)
    del figures["strays"]
    return _table(
        job,
        {
            "replicate": pa.array(np.array(job.replicates, np.int32)),
            "status": pa.array(book.STATUSES).take(outcomes[:, book.STATUS]),
            **{name: pa.array(outcomes[:, at], mask=outcomes[:, at] == book.NEVER) for name, at in years.items()},
            **figures,
            "error": pa.repeat(pa.scalar(error, pa.string()), replicates),
        },
    )


def classes_table(job: Job, recorder: Recorder) -> pa.Table:
    """A class that could occur has a row even when empty, so that means over replicates are right."""
    classes, kept = job.cycle.tables.classes, recorder.cursor[book.NEXT_ROW]
    _, example, group = np.unique(
        np.array([classes[t] for t in _TRAITS]), axis=1, return_index=True, return_inverse=True
    )
    members = np.eye(len(example))[group.ravel()] * ~classes["stray"][:, None]
    ticks = recorder.rows[book.TICK, :kept]
    row, shown = np.nonzero((_possible_classes(job) @ members > 0)[ticks.astype(int) % 2])
    counts = (recorder.class_rows[:kept] @ members)[row, shown]
    return _table(
        job,
        _when(recorder.rows[book.REPLICATE, row], ticks[row])
        | _traits(job, example[shown])
        | {"count": _counts(job, counts)},
    )


def individuals_table(job: Job, population: Population, rows: np.ndarray, replicate: int, tick: int) -> pa.Table:
    herd = population.herd
    columns = _when(np.full(len(rows), replicate), np.full(len(rows), tick))
    columns |= {"unique_id": pa.array(herd.unique_id[rows]), **_traits(job, herd.animal_class[rows])}
    columns["age"] = pa.array(tick // 2 - herd.birth_year[rows])
    columns["stray"] = pa.array(population.tables.classes["stray"][herd.animal_class[rows]])
    if job.polygenic_columns:
        values = np.full(len(rows), np.nan) if population.genes is None else population.breeding_values(rows)
        columns["breeding_value"] = _with_gaps(values)
    return _table(job, columns)


def _table(job: Job, columns: dict[str, Any]) -> pa.Table:
    rows = len(columns["replicate"])
    return pa.table({name: pa.repeat(job.swept[name][0], rows) for name in job.swept.column_names} | columns)


def _when(replicates: np.ndarray, ticks: np.ndarray) -> dict[str, Any]:
    ticks = ticks.astype(np.int32)
    return {
        "replicate": pa.array(replicates.astype(np.int32)),
        "year": pa.array(ticks >> 1),
        "season": _named(ticks & 1, CENSUSES),
    }


def _figures(job: Job, rows: np.ndarray, missing: bool = False) -> dict[str, Any]:
    total = rows[book.RESIDENTS] + rows[book.MIGRANTS]
    counts = {"residents": rows[book.RESIDENTS], "migrants": rows[book.MIGRANTS], "total": total}
    if missing:
        kind = pa.int64() if job.whole_numbers else pa.float64()
        columns = {name: pa.nulls(len(total), kind) for name in (*counts, "strays")}
    else:
        columns = {name: _counts(job, values) for name, values in (counts | {"strays": rows[book.STRAYS]}).items()}
    strays = columns.pop("strays")
    with np.errstate(invalid="ignore"):
        columns["migrant_share"] = _with_gaps(rows[book.MIGRANTS] / total)
        has_alleles = job.cycle.heredity.kind != "maternal"
        columns["allele_frequency"] = _with_gaps(
            if_a_frequency(rows[book.MIGRATORY] / (total if has_alleles else np.nan))
        )
    if job.polygenic_columns:
        columns["breeding_value_mean"] = _with_gaps(rows[book.VALUE_MEAN].copy())
        columns["breeding_value_variance"] = _with_gaps(rows[book.VALUE_VARIANCE].copy())
    return columns | {"strays": strays}


def _traits(job: Job, numbers: np.ndarray) -> dict[str, Any]:
    absent, classes = {"genotype": GENOTYPES, "sex": SEXES}, job.cycle.tables.classes
    names = {trait: job.cycle.names_of(trait) for trait in _TRAITS}
    return {trait: _named(classes[trait][numbers], names[trait] or absent[trait], not names[trait]) for trait in names}


def _named(codes: np.ndarray, names: tuple[str, ...], absent: bool = False) -> pa.Array:
    indices = pa.nulls(len(codes), pa.int16()) if absent else pa.array(codes.astype(np.int16))
    return pa.DictionaryArray.from_arrays(indices, pa.array(names), safe=False)


def _counts(job: Job, values: np.ndarray) -> pa.Array:
    return pa.array(values.astype(np.int64 if job.whole_numbers else np.float64))


def _with_gaps(values: np.ndarray) -> pa.Array:
    """NaN is stored as missing, which R reads as NA."""
    gaps = np.isnan(values)
    return pa.array(values, mask=gaps if gaps.any() else None)


def _possible_classes(job: Job) -> np.ndarray:
    """[census, class]: whether any run from this start could have an animal there."""
    tables = job.cycle.tables
    classes, possible = tables.classes, np.zeros((2, len(tables.classes)), bool)
    possible[BREEDING] = job.start.state[: len(classes)] > 0
    listed = np.arange(tables.fates.shape[2]) < tables.fate_counts[TO_WINTER:, :, None]
    offspring = tables.offspring.sum(axis=0)
    while True:
        before, setting_out = possible.copy(), possible.copy()
        for patch, newborns in enumerate(tables.newborns):
            here = classes[possible[BREEDING] & (classes["patch"] == patch)]
            young = offspring[here["kind"][here["mother"]]][:, here["kind"][here["sire"]]]
            setting_out[BREEDING, newborns] |= young.any(axis=(0, 1))
        for census in range(2):
            possible[
                1 - census, tables.fates["to"][TO_WINTER + census][listed[census] & setting_out[census, :, None]]
            ] = True
        if (possible == before).all():
            return possible
