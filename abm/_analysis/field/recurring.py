"""Counting an animal once, however many years it was followed."""

from collections import Counter, defaultdict

from abm._analysis.field.identity import find_identity, is_unnamed
from abm._analysis.field.survey import Record
from abm._analysis.field.table import Table
from abm._analysis.field.words import status_key
from abm._errors import DataError, suggest
from abm._files.cells import fold
from abm._files.years import year_in

_RULES = {
    "first": "by the status of its first year",
    "last": "by the status of its last year",
    "majority": "by its commoner status, or as missing in a tie",
    "migrant": "as a migrant",
    "resident": "as a resident",
    "missing": "as missing",
}
_EVERY_ROW = "rows"


def one_record_each(table: Table, records: list[Record], repeats: str | None) -> tuple[list[Record], list[str]]:
    """The records with one left for each animal, and notes that say what was done."""
    rule = None if repeats is None else fold(str(repeats))
    if rule not in (None, *_RULES, _EVERY_ROW):
        raise DataError(f"--repeats {repeats!r} is not known. {suggest(repeats, [*_RULES, _EVERY_ROW])}")
    if rule == _EVERY_ROW:
        return records, ["Every row counts as an animal, as asked."]
    if "animal" not in table.columns and "total" not in table.columns:
        column = find_identity(table, records)
        if column is not None:
            table.columns["animal"] = column
    if "animal" in table.columns:
        return _merged(table, records, rule)
    unused = "--repeats changes nothing, as no animal was seen to recur. Name their column with --animal."
    return records, [unused] if rule else []


def _merged(table: Table, records: list[Record], rule: str | None) -> tuple[list[Record], list[str]]:
    histories: dict[tuple[str, str | int], list[Record]] = defaultdict(list)
    for record in records:
        name = table.cell(record.row, "animal")
        # Populations often number their animals separately. A row with no name is an animal of its own.
        histories[record.population, record.row if is_unnamed(name) else status_key(name)].append(record)
    years = table.year_column([record.row for record in records])
    merged, changing = [], []
    for history in histories.values():
        known = [record for record in history if record.strategy != "missing"] or history
        if len({record.strategy for record in known}) > 1:
            changing.append(known)
        else:
            merged.append(known[0])
    if changing and rule is None:
        raise _no_rule(table, changing, len(histories), years)
    merged += [history[0]._replace(strategy=_strategy(table, history, str(rule), years)) for history in changing]

    heading, notes = table.heading("animal"), []
    if len(merged) < len(records):
        notes.append(
            f"The {len(records):,} rows are of {len(merged):,} animals, by column {heading!r}, and each counts once. "
            "If that column does not name animals, give the right one with --animal, or give --repeats rows."
        )
    if changing:
        notes.append(f"Animals whose status changes: {len(changing):,}. Each counts {_RULES[str(rule)]}.")
    if shared := sum(count > 1 for count in Counter(name for _, name in histories).values()):
        notes.append(f"Names in column {heading!r} that occur in several populations, and count in each: {shared:,}.")
    return sorted(merged), notes


def _no_rule(table: Table, changing: list[list[Record]], animals: int, years: int | None) -> DataError:
    first = changing[0][0]
    other = next(record for record in changing[0] if record.strategy != first.strategy)
    choices = [rule for rule in _RULES if years is not None or rule not in ("first", "last")]
    return DataError(
        f"{table.place(other.row, 'animal')}: {table.cell(other.row, 'animal')!r} is a {other.strategy} here and a "
        f"{first.strategy} in {table.sheet.row_name(first.row)}. The status changes in {len(changing):,} of the "
        f"{animals:,} animals. Say how they count with --repeats (repeats in Python): {', '.join(choices)}. If this "
        "column does not name animals, give the right one with --animal, or give --repeats rows."
    )


def _strategy(table: Table, history: list[Record], rule: str, years: int | None) -> str:
    if rule == "majority":
        (commoner, most), (_, fewer) = Counter(record.strategy for record in history).most_common()
        return commoner if most > fewer else "missing"
    if rule not in ("first", "last"):
        return rule
    # The order of the rows is no guide, since tables get sorted.
    if years is None:
        raise DataError(f"{table.sheet.source}: --repeats {rule} needs a column 'year'. Add one, or take another rule.")
    by_year = defaultdict(list)
    for record in history:
        if (year := year_in(table.sheet.cell(record.row, years))) is None:
            raise DataError(f"{table.place(record.row)}: --repeats {rule} needs this row's year. Fill it in.")
        by_year[year].append(record)
    chosen = by_year[min(by_year) if rule == "first" else max(by_year)]
    if len({record.strategy for record in chosen}) > 1:
        raise DataError(
            f"{table.place(chosen[0].row, 'animal')}: this animal has both statuses in its {rule} year. Keep one of "
            "its rows for that year, or take another rule for --repeats."
        )
    return chosen[0].strategy
