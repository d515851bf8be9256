"""Tables with one row a population."""

import re

from abm._analysis.field.numbers import Numbers
from abm._analysis.field.survey import Population, Survey
from abm._analysis.field.table import Table
from abm._analysis.field.words import column_role, strategy_named
from abm._errors import DataError
from abm._files.cells import fold, is_missing
from abm._files.years import names_time, without_year

Counts = dict[str, int | None]
_NUMBERING = re.compile(r"\d\d?([-–/]\d\d)?")


def read_populations(table: Table, *, group_named: bool) -> Survey:
    rows = list(table.body())
    numbers = Numbers(table, rows)
    roles = [role for role in ("migrants", "residents", "total") if role in table.columns]
    counts: dict[int, Counts] = {row: {role: numbers.count(row, role) for role in roles} for row in rows}
    shares = numbers.shares() if "share" in table.columns else {}
    _drop_unmarked_total(table, counts, shares)

    if not group_named:
        _check_rows_are_not_years(table, list(counts))
    survey = Survey()
    first_seen: dict[str, int] = {}
    for row in counts:
        name = table.cell(row, "group") or table.sheet.row_name(row)
        if row in shares:
            population = _from_share(table, row, name, *shares[row], counts[row].get("total"))
        else:
            population = _from_counts(table, row, name, counts[row])
        if (first := first_seen.setdefault(fold(name), row)) != row and table.cell(row, "group"):
            years = table.year_column(rows)
            remedy = "Add the rows up" if years is None else f"Keep one year of column {table.header[years]!r} for each"
            raise DataError(
                f"{table.place(row, 'group')}: {name!r} is also in {table.sheet.row_name(first)}. {remedy}, or give "
                "separate populations separate names. With one row an animal, give --status."
            )
        if population:
            survey.add(population)
        else:
            survey.left_out[name] = "no animals" if _animals(counts[row]) == 0 else "a number is missing"
    return survey


def _check_rows_are_not_years(table: Table, rows: list[int]) -> None:
    """The years of one population are not separate populations, so rows that may be either need --group."""
    label = table.columns.get("group")
    suspects = table.other_columns() + ([] if label is None else [label])
    if label is not None and column_role(table.header[label]) == "group":
        names = table.peek(rows, label)
        if len(set(map(without_year, names))) == len(set(names)):
            return
        suspects = [label]
    for at in suspects:
        heading, cells = table.header[at], [cell for cell in table.peek(rows, at) if not is_missing(cell)]
        is_dated = 2 * sum(without_year(cell) != cell for cell in cells) > len(cells)
        # Where nothing else names the rows, 1, 2, 3 or 11/12, 12/13 may count years as well as populations.
        numbers_rows = label is None and len(set(cells)) == len(rows) and all(map(_NUMBERING.fullmatch, cells))
        if len(set(cells)) > 1 and (is_dated or names_time(heading) or (heading and numbers_rows)):
            name = table.header[at if label is None else label]
            raise DataError(
                f"{table.sheet.source}: the rows differ in column {heading or at + 1!r}, so they may be the years of "
                "one population. The test compares separate populations. If each row is one, name the column that "
                f"tells them apart, as in --group {name or 'population'!r} (group in Python)."
            )


def _drop_unmarked_total(table: Table, counts: dict[int, Counts], shares: dict[int, tuple[float, float]]) -> None:
    """A last row that equals the sum of the others is a totals row, whatever its label or language."""
    filled = [row for row, values in counts.items() if any(values.values())]
    if len(filled) < 3:
        return
    *others, last = filled
    for role, value in counts[last].items():
        if value is not None and value != sum(counts[row][role] or 0 for row in others):
            return
    if last in shares:
        pooled = sum(shares[row][0] * (counts[row]["total"] or 0) for row in others if row in shares)
        if abs(pooled / (counts[last]["total"] or 1) - shares[last][0]) > 2 * shares[last][1]:
            return
    if table.cell(last, "group") or "group" not in table.columns:
        raise DataError(
            f"{table.place(last)} equals the sum of the rows above it. If it is their total, delete it or "
            "call it 'Total'. If it is a population, move it up."
        )
    table.skip(last, "it is the sum of the rows above")
    del counts[last]


def _animals(counts: Counts) -> int | None:
    migrants, residents = counts.get("migrants"), counts.get("residents")
    return counts.get("total") if migrants is None or residents is None else migrants + residents


def _from_counts(table: Table, row: int, name: str, counts: Counts) -> Population | None:
    total, animals = counts.get("total"), _animals(counts)
    for role in ("migrants", "residents"):
        if total is not None and (counts.get(role) or 0) > total:
            raise DataError(
                f"{table.place(row, role)}: {counts[role]} {role} are more than the {total} animals in "
                f"column {table.heading('total')!r}. Correct one of them."
            )
    if total is not None and total != animals:
        raise DataError(
            f"{table.place(row, 'total')}: {total} is not the sum of {counts['migrants']} migrants and "
            f"{counts['residents']} residents. Correct it, or name the two columns to trust with "
            "--migrants and --residents."
        )
    migrants, residents = counts.get("migrants"), counts.get("residents")
    if animals and migrants is None and residents is not None:
        migrants = animals - residents
    if not animals or migrants is None:
        return None
    return Population.from_counts(name, migrants, animals, table.place(row))


def _from_share(
    table: Table, row: int, name: str, share: float, rounding: float, animals: int | None
) -> Population | None:
    if animals == 0:
        return None
    f, minority = min(share, round(1 - share, 15)), None
    if animals and f:
        nearest = min(round(f * animals), animals // 2)
        if nearest and abs(nearest / animals - f) <= rounding + 1e-12:
            minority = nearest
            f = max(f, 1 / animals)  # rounding must not put one animal below the limit of detection
        elif f * animals < 1:
            raise DataError(
                f"{table.place(row, 'share')}: {table.cell(row, 'share')!r} leaves less than one of the "
                f"{animals} animals in column {table.heading('total')!r} to one strategy. Correct it."
            )
    strategy = strategy_named(table.heading("share"))
    migrant_share = None if strategy is None else share if strategy == "migrant" else round(1 - share, 15)
    return Population(name, f, animals, minority, migrant_share, table.place(row))
