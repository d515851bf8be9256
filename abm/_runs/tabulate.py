"""Turning what an engine recorded into the result tables. docs/results.md describes the columns."""

from typing import Any

import numpy as np
import pyarrow as pa

from abm._engines import ledger as book
from abm._engines.individuals.population import Population
from abm._engines.ledger import Ledger
from abm._lifecycle.census import if_a_frequency
from abm._lifecycle.description import BREEDING, CENSUSES, GENOTYPES, SEXES, STRATEGIES
from abm._lifecycle.structure import TO_WINTER
from abm._runs.plan import Piece

_TRAITS = ("genotype", "strategy", "sex", "stage", "patch")


def census_table(piece: Piece, ledger: Ledger) -> pa.Table:
    rows = ledger.rows[:, : ledger.cursor[book.NEXT_ROW]]
    return _table(piece, _when(rows[book.REPLICATE], rows[book.TICK]) | _figures(piece, rows))


def outcomes_table(piece: Piece, ledger: Ledger | None, error: str | None = None) -> pa.Table:
    """Without a ledger, every replicate has failed with this error."""
    replicates = len(piece.job.replicates)
    if ledger is None:
        outcomes, last = np.full((replicates, 5), book.NEVER), np.full((8, replicates), np.nan)
        outcomes[:, book.STATUS] = book.FAILED
    else:
        outcomes, last = ledger.outcomes, ledger.rows[:, ledger.outcomes[:, book.LAST_ROW]]
    years = {
        "last_year": book.LAST_YEAR,
        "resident_allele_lost": book.RESIDENT_LOST,
        "migrant_allele_lost": book.MIGRANT_LOST,
    }
    figures = _figures(piece, last, missing=ledger is None)
    del figures["strays"]
    return _table(
        piece,
        {
            "replicate": pa.array(np.array(piece.job.replicates, np.int32)),
            "status": pa.array(book.STATUSES).take(outcomes[:, book.STATUS]),
            **{name: pa.array(outcomes[:, at], mask=outcomes[:, at] == book.NEVER) for name, at in years.items()},
            **figures,
            "error": pa.repeat(pa.scalar(error, pa.string()), replicates),
        },
    )


def classes_table(piece: Piece, ledger: Ledger) -> pa.Table:
    """A class that could occur has a row even when empty, so that means over replicates are right."""
    classes, kept = piece.job.blueprint.tables.classes, ledger.cursor[book.NEXT_ROW]
    _, example, group = np.unique(
        np.array([classes[t] for t in _TRAITS]), axis=1, return_index=True, return_inverse=True
    )
    members = np.eye(len(example))[group.ravel()] * ~classes["stray"][:, None]
    ticks = ledger.rows[book.TICK, :kept]
    row, shown = np.nonzero((_possible_classes(piece) @ members > 0)[ticks.astype(int) % 2])
    counts = (ledger.class_rows[:kept] @ members)[row, shown]
    return _table(
        piece,
        _when(ledger.rows[book.REPLICATE, row], ticks[row])
        | _traits(piece, example[shown])
        | {"count": _counts(piece, counts)},
    )


def individuals_table(piece: Piece, population: Population, rows: np.ndarray, replicate: int, tick: int) -> pa.Table:
    herd = population.herd
    columns = _when(np.full(len(rows), replicate), np.full(len(rows), tick))
    columns |= {"unique_id": pa.array(herd.unique_id[rows]), **_traits(piece, herd.animal_class[rows])}
    columns["age"] = pa.array(tick // 2 - herd.birth_year[rows])
    columns["stray"] = pa.array(population.tables.classes["stray"][herd.animal_class[rows]])
    if piece.polygenic_columns:
        values = np.full(len(rows), np.nan) if population.genes is None else population.breeding_values(rows)
        columns["breeding_value"] = _with_gaps(values)
    return _table(piece, columns)


def _table(piece: Piece, columns: dict[str, Any]) -> pa.Table:
    rows = len(columns["replicate"])
    return pa.table({name: pa.repeat(piece.swept[name][0], rows) for name in piece.swept.column_names} | columns)


def _when(replicates: np.ndarray, ticks: np.ndarray) -> dict[str, Any]:
    ticks = ticks.astype(np.int32)
    return {
        "replicate": pa.array(replicates.astype(np.int32)),
        "year": pa.array(ticks >> 1),
        "season": _named(ticks & 1, CENSUSES),
    }


def _figures(piece: Piece, rows: np.ndarray, missing: bool = False) -> dict[str, Any]:
    total = rows[book.RESIDENTS] + rows[book.MIGRANTS]
    counts = {"residents": rows[book.RESIDENTS], "migrants": rows[book.MIGRANTS], "total": total}
    if missing:
        kind = pa.int64() if piece.whole_numbers else pa.float64()
        columns = {name: pa.nulls(len(total), kind) for name in (*counts, "strays")}
    else:
        columns = {name: _counts(piece, values) for name, values in (counts | {"strays": rows[book.STRAYS]}).items()}
    strays = columns.pop("strays")
    with np.errstate(invalid="ignore"):
        columns["migrant_share"] = _with_gaps(rows[book.MIGRANTS] / total)
        has_alleles = piece.job.blueprint.heredity.kind != "maternal"
        columns["allele_frequency"] = _with_gaps(
            if_a_frequency(rows[book.MIGRATORY] / (total if has_alleles else np.nan))
        )
    if piece.polygenic_columns:
        columns["breeding_value_mean"] = _with_gaps(rows[book.VALUE_MEAN].copy())
        columns["breeding_value_variance"] = _with_gaps(rows[book.VALUE_VARIANCE].copy())
    return columns | {"strays": strays}


def _traits(piece: Piece, numbers: np.ndarray) -> dict[str, Any]:
    outline, classes = piece.job.blueprint.outline, piece.job.blueprint.tables.classes
    names = (GENOTYPES, STRATEGIES, SEXES, outline.stages, outline.patches)
    absent = {"genotype": outline.genotypes == 1, "sex": outline.sexes == 1}
    return {
        trait: _named(classes[trait][numbers], labels, absent.get(trait, False))
        for trait, labels in zip(_TRAITS, names, strict=True)
    }


def _named(codes: np.ndarray, names: tuple[str, ...], absent: bool = False) -> pa.Array:
    indices = pa.nulls(len(codes), pa.int16()) if absent else pa.array(codes.astype(np.int16))
    return pa.DictionaryArray.from_arrays(indices, pa.array(names), safe=False)


def _counts(piece: Piece, values: np.ndarray) -> pa.Array:
    return pa.array(values.astype(np.int64 if piece.whole_numbers else np.float64))


def _with_gaps(values: np.ndarray) -> pa.Array:
    """NaN is stored as missing, which R reads as NA."""
    gaps = np.isnan(values)
    return pa.array(values, mask=gaps if gaps.any() else None)


def _possible_classes(piece: Piece) -> np.ndarray:
    """[census, class]: whether any run from this start could have an animal there."""
    tables = piece.job.blueprint.tables
    classes, possible = tables.classes, np.zeros((2, len(tables.classes)), bool)
    possible[BREEDING] = piece.job.start.state[: len(classes)] > 0
    listed = np.arange(tables.fates.shape[2]) < tables.fate_counts[TO_WINTER:, :, None]
    while True:
        before, setting_out = possible.copy(), possible.copy()
        for patch, newborns in enumerate(tables.newborns):
            here = classes[possible[BREEDING] & (classes["patch"] == patch)]
            young = tables.offspring[here["kind"][here["mother"]]][:, here["kind"][here["sire"]]]
            setting_out[BREEDING, newborns] |= young.any(axis=(0, 1))
        for census in range(2):
            possible[
                1 - census, tables.fates["to"][TO_WINTER + census][listed[census] & setting_out[census, :, None]]
            ] = True
        if (possible == before).all():
            return possible
