"""Turning what an engine recorded into the result tables. docs/reference/tables.md describes the columns."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa

from abm._engines import recorder as book
from abm._engines.individuals.population import Population
from abm._engines.recorder import Recorder
from abm._lifecycle.census import QUANTITIES, if_a_frequency
from abm._lifecycle.matrices import reachable
from abm._lifecycle.tables import new_conditions
from abm._runs.job import Job
from abm._store.facts import fell_below
from abm._terms import CENSUSES, GENOTYPES, MIGRANT, SEXES
from abm._theory.surprises import sums as surprises

_TRAITS = ("genotype", "strategy", "sex", "stage", "patch")
_NO_GROUP = -1
_ROWS_AT_ONCE = 4096  # they stay in the processor's cache


def census_table(job: Job, recorder: Recorder) -> pa.Table:
    rows = recorder.rows[:, : recorder.cursor["row"]]
    return _table(job, _when(rows[book.REPLICATE], rows[book.TICK]) | _figures(job, rows))


def outcomes_table(job: Job, recorder: Recorder | None, error: str | None = None) -> pa.Table:
    """Without a recorder, every replicate has failed with this error."""
    replicates = len(job.replicates)
    if recorder is None:
        outcomes, last = np.full(replicates, book.NEVER, book.OUTCOME), np.full((8, replicates), np.nan)
        outcomes["status"], outcomes["years_visible"] = book.FAILED, np.nan
    else:
        outcomes, last = recorder.outcomes, recorder.rows[:, recorder.outcomes["last_row"]]
    figures = _figures(job, last, missing=recorder is None)
    del figures["strays"]
    return _table(
        job,
        {
            "replicate": pa.array(np.array(job.replicates, np.int32)),
            "status": pa.array(book.STATUSES).take(outcomes["status"]),
            **{name: pa.array(outcomes[name], mask=outcomes[name] == book.NEVER) for name in book.YEARS},
            **figures,
            "error": pa.repeat(pa.scalar(error, pa.string()), replicates),
            "years_visible": _with_gaps(outcomes["years_visible"].copy()),
            **_drawn(job),
            **{fell_below(name): _first_years_below(job, recorder, name) for name in job.risk_columns},
        },
    )


def _drawn(job: Job) -> dict[str, pa.Array]:
    """Missing at a point where the key is not uncertain."""
    values, columns = job.values, {}
    for key, is_whole in job.drawn_columns.items():
        kind = pa.int64() if is_whole else pa.float64()
        columns[key] = pa.array(values[key]).cast(kind, False) if key in values else pa.nulls(len(job.replicates), kind)
    return columns


def _first_years_below(job: Job, recorder: Recorder | None, name: str) -> pa.Array:
    at = QUANTITIES.index(name)
    if recorder is None or not len(job.rules.risk) or np.isnan(job.rules.risk[at]):
        return pa.nulls(len(job.replicates), pa.int64())
    return pa.array(years := recorder.fell_below[:, at].copy(), mask=years == book.NEVER)


def classes_table(job: Job, recorder: Recorder) -> pa.Table:
    """A class that could occur has a row even when empty, so that means over replicates are right."""
    classes, kept = job.cycle.tables.classes, recorder.cursor["row"]
    _, example, group = np.unique(
        np.array([classes[t] for t in (*_TRAITS, "birthplace")]), axis=1, return_index=True, return_inverse=True
    )
    group = np.where(classes["stray"], _NO_GROUP, group.ravel())
    ticks = recorder.rows[book.TICK, :kept]
    anything = new_conditions(job.cycle.tables)
    anything.values[:] = 1.0
    possible = _sums(reachable(job.cycle.tables, job.start.state, anything) * 1.0, group, len(example)) > 0
    row, shown = np.nonzero(possible[ticks.astype(int) % 2])
    counts = {"count": _counts(job, _sums(recorder.class_rows[:kept], group, len(example))[row, shown])}
    return _table(job, _when(recorder.rows[book.REPLICATE, row], ticks[row]) | _traits(job, example[shown]) | counts)


def patches_table(job: Job, recorder: Recorder) -> pa.Table:
    """Every patch has a row at every census."""
    classes, patches, kept = job.cycle.tables.classes, len(job.cycle.patches), recorder.cursor["row"]
    group = 3 * classes["patch"] + np.where(classes["stray"], 2, classes["strategy"] == MIGRANT)
    residents, migrants, strays = _sums(recorder.class_rows[:kept], group, 3 * patches).reshape(-1, 3).T
    figures = {"residents": residents, "migrants": migrants, "total": residents + migrants, "strays": strays}
    columns = _when(*(np.repeat(recorder.rows[each, :kept], patches) for each in (book.REPLICATE, book.TICK)))
    columns["patch"] = _named(np.tile(np.arange(patches), kept), job.cycle.patches)
    return _table(job, columns | {name: _counts(job, values) for name, values in figures.items()})


def _sums(by_class: np.ndarray, group: np.ndarray, groups: int) -> np.ndarray:
    """[row, group]. A matrix product would wake BLAS's threads, which then keep the cores from the workers."""
    sums = np.zeros((groups, len(by_class)))
    for first in range(0, len(by_class), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        for c in np.flatnonzero(group != _NO_GROUP).tolist():
            sums[group[c], rows] += by_class[rows, c]
    return sums.T


def surprises_table(job: Job, sums: np.ndarray) -> pa.Table:
    """A row for each replicate and quantity that has anything to show."""
    replicate, quantity = np.nonzero(np.abs(sums).max(axis=2) > 1e-3)
    return pa.table(
        {
            "point": np.full(len(replicate), job.point, np.int32),
            "replicate": (replicate + job.replicates.start).astype(np.int32),
            "quantity": _named(quantity, surprises.QUANTITIES),
            **{name: sums[replicate, quantity, at].astype(np.float32) for at, name in enumerate(surprises.COLUMNS)},
        }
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
    for name, trait in population.traits.items():
        values = np.asarray(trait.read(rows))
        columns[name] = _with_gaps(values) if values.dtype == float else pa.array(values)
    return _table(job, columns)


def with_observed(table: pa.Table, observed: Iterable[str], rows: list[dict[str, float]]) -> pa.Table:
    """`rows` is what a user's model observed at the first censuses of the table. The rest are missing."""
    for name in observed:
        values = np.full(len(table), np.nan)
        values[: len(rows)] = [row.get(name, np.nan) for row in rows]
        table = table.append_column(name, _with_gaps(values))
    return table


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
        alleles = np.nan if job.cycle.heredity.kind == "maternal" else total
        columns["allele_frequency"] = _with_gaps(if_a_frequency(rows[book.MIGRATORY] / alleles))
    if job.polygenic_columns:
        columns["breeding_value_mean"] = _with_gaps(rows[book.VALUE_MEAN].copy())
        columns["breeding_value_variance"] = _with_gaps(rows[book.VALUE_VARIANCE].copy())
    return columns | {"strays": strays}


def _traits(job: Job, numbers: np.ndarray) -> dict[str, Any]:
    absent, classes = {"genotype": GENOTYPES, "sex": SEXES, "birthplace": job.cycle.patches}, job.cycle.tables.classes
    names = {trait: job.cycle.names_of(trait) for trait in (*_TRAITS, *["birthplace"] * job.birthplace_column)}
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
