"""Finding the column that says which animal a row is about, whatever it is called."""

import re
from collections import Counter
from dataclasses import dataclass

from abm._analysis.field.table import Table
from abm._analysis.field.words import column_role, status_key
from abm._files.cells import fold, is_missing, words_in
from abm._files.years import names_time, year_in

_ANIMAL = {"animal", "individual", "indiv", "ind", "subject", "bird", "fish", "deer", "elk", "moose"}
_MARK = {"tag", "ring", "band", "collar", "pit", "ear", "eartag", "transmitter", "transponder", "chip", "mark"}
_LABEL = {"id", "identifier", "identity", "no", "nr", "num", "number", "code", "name", "local", "unique"}
_TRAIT = {"sex", "age", "stage", "class", "mass", "weight", "length", "size", "species", "day", "month", "week", "doy"}
_TRAIT |= {"note", "notes", "comment", "comments", "remark", "remarks", "observer", "method", "type", "date"}
_NO_NAME = {"?", "none", "unknown", "unk", "unmarked", "untagged", "unringed", "unbanded", "uncollared", "no tag"}
_SELDOM = 0.15  # a measurement repeats by chance in a smaller share of the rows, if it never does within a year


@dataclass(frozen=True)
class Identity:
    column: int | None = None  # where animals recur
    doubt: str | None = None  # for the user, where they might


@dataclass(frozen=True)
class _Labels:
    """What a column holds, with each label taken together with its population."""

    position: int
    cells: list[str]
    distinct: int
    once_a_year: bool

    @property
    def repeated(self) -> int:
        return len(self.cells) - self.distinct

    @property
    def are_kinds(self) -> bool:
        """As GPS and VHF are, under the heading "collar"."""
        kinds = len(set(self.cells))
        return kinds <= 3 and len(self.cells) > 5 * kinds and not self.once_a_year

    @property
    def are_words(self) -> bool:
        return 2 * sum(any(map(str.isalpha, cell)) for cell in self.cells) > len(self.cells)

    @property
    def are_serial_numbers(self) -> bool:
        return len(set(map(len, self.cells))) == 1 and len(self.cells[0]) > 3


def is_unnamed(cell: str) -> bool:
    return is_missing(cell) or fold(cell) in _NO_NAME


def find_identity(table: Table, populations: dict[int, str]) -> Identity:
    """`populations` has the population of each row. A heading decides if it can, and otherwise the years do."""
    rows = list(populations)
    year_column = table.year_column(rows)
    years = [] if year_column is None else [year_in(cell) for cell in table.peek(rows, year_column)]
    free = [at for at in table.other_columns() if at != year_column and table.header[at]]
    columns = [labels for at in free if (labels := _labels(table, at, populations, years))]

    # Collars are used again on other animals, so a mark counts only where the animals have no names of their own.
    for kind in (_ANIMAL, _MARK, {"id", "identifier", "name"}):
        named = [each for each in columns if _is_called(table.header[each.position], kind) and not each.are_kinds]
        if named and (best := max(named, key=lambda each: each.distinct)).repeated:
            return Identity(best.position)
        if named and kind & (_ANIMAL | _MARK):
            return Identity()  # a bare "id" may only number the rows

    unnamed = [each for each in columns if _may_name_animals(table.header[each.position], each, len(rows))]
    recurring = sorted((each for each in unnamed if each.repeated), key=lambda each: -each.distinct)
    for each in recurring:
        if each.once_a_year and (each.are_words or each.repeated >= _SELDOM * len(each.cells)):
            return Identity(each.position)
    for each in recurring:
        if each.once_a_year or (10 * each.distinct > len(rows) and (each.are_words or each.are_serial_numbers)):
            heading = table.header[each.position]
            return Identity(
                doubt=f"Every row counts as an animal, though values repeat in column {heading!r}. If it names the "
                f"animals, give --animal {heading!r}."
            )
    if year_column is not None and len(set(years) - {None}) > 1 and all(each.repeated for each in unnamed):
        return Identity(
            doubt=f"Every row counts as an animal, though column {table.header[year_column]!r} spans several years. "
            "If animals recur, name the column that tells them apart with --animal."
        )
    return Identity()


def _labels(table: Table, position: int, populations: dict[int, str], years: list[int | None]) -> _Labels | None:
    cells = map(status_key, table.peek(populations, position))
    seen = [
        (population, cell, year)
        for population, cell, year in zip(populations.values(), cells, years or [None] * len(populations), strict=True)
        if not is_unnamed(cell)
    ]
    labels = [cell for _, cell, _ in seen]
    if len(set(labels)) < 2:
        return None
    once_a_year = bool(years) and max(Counter(seen).values()) == 1
    return _Labels(position, labels, len({each[:2] for each in seen}), once_a_year)


def _is_called(heading: str, kind: set[str]) -> bool:
    words = words_in(heading)
    words |= {word.removesuffix("id") for word in words} & kind  # as in "animalid"
    rest = {word for word in words if word.removesuffix("id") not in kind} - _ANIMAL - _MARK - _LABEL
    return bool(words & kind) and not rest and not (kind is _ANIMAL and words & _MARK)


def _may_name_animals(heading: str, labels: _Labels, rows: int) -> bool:
    if words_in(heading) & _TRAIT or names_time(heading) or column_role(heading) in ("group", "status"):
        return False
    measured = any(re.fullmatch(r"-\d+|-?\d*[.,]\d+|\d+[-/.]\d+[-/.]\d+.*", cell) for cell in labels.cells)
    return not measured and 2 * len(labels.cells) > rows
