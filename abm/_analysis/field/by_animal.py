"""Tables with one row an animal."""

from collections import Counter, defaultdict
from collections.abc import Mapping

from abm._analysis.field import words
from abm._analysis.field.numbers import Numbers
from abm._analysis.field.recurring import one_record_each
from abm._analysis.field.survey import Population, Record, Survey
from abm._analysis.field.table import Table
from abm._errors import DataError, suggest
from abm._files.cells import fold, is_missing

_MEANINGS = ("migrant", "resident", "missing")
_ONE_HERD = "All animals"


def read_animals(table: Table, status_map: Mapping[object, str], repeats: str | None) -> Survey:
    rows = list(table.body())
    _refuse_hidden_counts(table, rows)
    records = _records(table, rows, _meanings(table, rows, status_map))
    records, notes = one_record_each(table, records, repeats)
    if "group" not in table.columns:
        others = ", ".join(filter(None, (table.header[at] for at in table.other_columns())))
        notes.append(
            "No column is known to name populations, so all the animals count as one."
            + f" If one of these does, give it with --group: {others[:600]}." * bool(others)
        )
    tallies: dict[str, Counter[str]] = defaultdict(Counter)
    for record in records:
        tallies[record.population][record.strategy] += record.animals

    survey = Survey(missing_statuses=sum(tally["missing"] for tally in tallies.values()), notes=notes)
    place = table.sheet.source + (f", column {table.heading('group')!r}" if "group" in table.columns else "")
    spellings: dict[str, str] = {}
    for name, tally in tallies.items():
        if (twin := spellings.setdefault(words.letters(name), name)) != name:
            raise DataError(
                f"{place}: {twin!r} and {name!r} may be one population. Spell them alike, or give them names that "
                "differ by more than accents, spaces and punctuation."
            )
        if known := tally["migrant"] + tally["resident"]:
            survey.add(Population.from_counts(name, tally["migrant"], known, place))
        else:
            survey.left_out[name] = "no animal with a status"
    return survey


def _records(table: Table, rows: list[int], meanings: dict[str, str]) -> list[Record]:
    numbers = Numbers(table, rows)
    names: dict[str, str] = {}
    records = []
    for row in rows:
        group = table.cell(row, "group") if "group" in table.columns else _ONE_HERD
        meaning = meanings[words.status_key(table.cell(row, "status"))]
        if is_missing(group):
            if meaning != "missing":
                raise DataError(f"{table.place(row, 'group')}: this animal has no population. Fill it in on every row.")
            table.skip(row, "it has neither a population nor a status")
            continue
        animals = numbers.count(row, "total") if "total" in table.columns else 1
        if animals is None:
            raise DataError(f"{table.place(row, 'total')}: the number of animals is missing. Fill it in.")
        records.append(Record(row, names.setdefault(fold(group), str(group)), meaning, animals))
    return records


def _refuse_hidden_counts(table: Table, rows: list[int]) -> None:
    """Taking a row for one animal would be wrong if another column says that it stands for many."""
    if "total" in table.columns:
        return
    for position, heading in enumerate(table.header):
        if position in table.columns.values() or not words.says_how_many(heading):
            continue
        cells = [words.status_key(cell) for cell in table.peek(rows, position) if cell]
        numbering = cells == [str(i + 1) for i in range(len(cells))]
        if not numbering and any(cell.isdigit() and cell != "1" for cell in cells):
            raise DataError(
                f"{table.place(table.header_row)}, column {heading!r}: if this says how many animals each "
                f"row stands for, give --total {heading!r}. If each row is one animal, rename the column."
            )


def _meanings(table: Table, rows: list[int], status_map: Mapping[object, str]) -> dict[str, str]:
    """What each status in the table means: migrant, resident or missing."""
    given = {}
    for value, meaning in status_map.items():
        if fold(str(meaning)) not in _MEANINGS:
            raise DataError(f"The status {value!r} cannot mean {meaning!r}. {suggest(meaning, _MEANINGS)}")
        given[words.status_key(str(value))] = fold(meaning)
    yes, no = "migrant", "resident"
    if words.strategy_named(table.heading("status")) == "resident":
        yes, no = no, yes

    first_rows: dict[str, int] = {}
    for row in rows:
        first_rows.setdefault(words.status_key(table.cell(row, "status")), row)
    meanings, unknown = {}, []
    for key, row in first_rows.items():
        if key in given or is_missing(key):
            meanings[key] = given.get(key, "missing")
        elif (answer := words.yes_or_no(key)) is not None:
            meanings[key] = yes if answer else no
        elif strategy := words.strategy_of(key):
            meanings[key] = strategy
        else:
            unknown.append(row)
    if unknown:
        value = table.cell(unknown[0], "status")
        more = ", ".join(repr(table.cell(row, "status")) for row in unknown[1:8])
        raise DataError(
            f"{table.place(unknown[0], 'status')}: the status {value!r} is not known. Say what it means with "
            f'--map "{value}=migrant", =resident or =missing (status_map in Python).'
            + (f" Also not known: {more}." if more else "")
        )
    read = [f"{table.cell(row, 'status')!r} as {meanings[key]}" for key, row in first_rows.items() if key]
    table.remarks.append(f"Read the statuses {', '.join(read)}.")
    table.remarks += [f"No animal has the mapped status {key!r}." for key in given if key not in first_rows]
    return meanings
