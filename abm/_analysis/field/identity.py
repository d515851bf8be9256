"""Finding the column that says which animal a row is about, whatever it is called."""

import re
from dataclasses import dataclass

from abm._analysis.field.survey import Record
from abm._analysis.field.table import Table
from abm._analysis.field.words import column_role, status_key
from abm._errors import DataError, listed
from abm._files.cells import fold, is_missing, words_in
from abm._files.years import names_time, year_in

_ANIMAL = {"animal", "individual", "indiv", "ind", "subject", "bird", "fish", "deer", "elk", "moose"}
_MARK = {"tag", "ring", "band", "collar", "pit", "ear", "eartag", "transmitter", "transponder", "chip", "mark"}
_LABEL = {"id", "identifier", "identity", "no", "nr", "num", "number", "code", "name", "local", "unique"}
_TRAIT = {"sex", "age", "stage", "class", "mass", "weight", "length", "size", "species", "day", "month", "week", "doy"}
_TRAIT |= {"note", "notes", "comment", "comments", "remark", "remarks", "observer", "method", "type", "date"}
_NO_NAME = {"?", "none", "unknown", "unk", "unmarked", "untagged", "unringed", "unbanded", "uncollared", "no tag"}
_SELDOM = 0.15  # a measurement repeats by chance in a smaller share of the rows, if it never does within a year
_MEASURED = re.compile(r"-\d+|-?\d*[.,]\d+|\d+[-/.]\d+[-/.]\d+.*")


@dataclass(frozen=True)
class _Labels:
    """What a column holds, with each label taken together with its population."""

    position: int
    cells: list[str]
    distinct: int
    once_a_year: bool
    one_status_each: bool

    @property
    def repeated(self) -> int:
        return len(self.cells) - self.distinct

    @property
    def are_kinds(self) -> bool:
        """As GPS and VHF are, under the heading "collar"."""
        kinds = len(set(self.cells))
        return kinds <= 3 and len(self.cells) > 5 * kinds and not self.once_a_year

    @property
    def are_measured(self) -> bool:
        return any(map(_MEASURED.fullmatch, self.cells))

    @property
    def are_animals(self) -> bool:
        """Names come back over the years, but never within one."""
        are_words = 2 * sum(any(map(str.isalpha, cell)) for cell in self.cells) > len(self.cells)
        return self.once_a_year and not self.are_measured and (are_words or self.repeated >= _SELDOM * len(self.cells))

    @property
    def may_be_animals(self) -> bool:
        """A sort of animal or of habitat has many rows, with both statuses among them."""
        are_several = len(set(self.cells)) > 2 and not self.are_kinds
        holds_together = self.once_a_year or (are_several and self.one_status_each)
        if self.are_measured:  # as a collar's frequency seems to be
            return holds_together and self.repeated >= _SELDOM * len(self.cells)
        return holds_together or (are_several and len(self.cells) < 20 * self.distinct)


def is_unnamed(cell: str) -> bool:
    return is_missing(cell) or fold(cell) in _NO_NAME


def find_identity(table: Table, records: list[Record]) -> int | None:
    """The column in which animals recur, or None if each row is another animal. It refuses where either may be so."""
    rows = [record.row for record in records]
    year_column = table.year_column(rows)
    years = [] if year_column is None else [year_in(cell) for cell in table.peek(rows, year_column)]
    free = [at for at in table.other_columns() if at != year_column]
    columns = [labels for at in free if (labels := _labels(table, at, records, years))]

    # Collars are used again on other animals, so a mark counts only where the animals have no names of their own.
    for kind in (_ANIMAL, _MARK, {"id", "identifier", "name"}):
        named = [each for each in columns if _is_called(table.header[each.position], kind) and not each.are_kinds]
        if named and (best := max(named, key=lambda each: each.distinct)).repeated:
            return best.position
        if named and kind & (_ANIMAL | _MARK):
            return None  # a bare "id" may only number the rows

    unknown = [each for each in columns if not _is_something_else(table.header[each.position])]
    suspects = [each for each in unknown if each.repeated and 2 * len(each.cells) > len(rows) and each.may_be_animals]
    if len(sure := [each for each in suspects if each.are_animals]) == 1:
        return sure[0].position
    if suspects:
        headings = [table.header[each.position] for each in suspects]
        shown = listed([repr(heading) if heading else "an empty heading" for heading in headings[:8]])
        raise DataError(
            f"{table.sheet.source}: an animal may have several rows, since values repeat under {shown}. Name the "
            "column of the animals with --animal. If every row is another animal, give --repeats rows (animal and "
            "repeats in Python)."
        )
    return None


def _labels(table: Table, position: int, records: list[Record], years: list[int | None]) -> _Labels | None:
    cells = map(status_key, table.peek((record.row for record in records), position))
    seen = [
        ((record.population, cell), year, record.strategy)
        for record, cell, year in zip(records, cells, years or [None] * len(records), strict=True)
        if not is_unnamed(cell)
    ]
    labels = [cell for (_, cell), _, _ in seen]
    if len(set(labels)) < 2:
        return None
    statuses = {(label, strategy) for label, _, strategy in seen if strategy != "missing"}
    return _Labels(
        position,
        labels,
        distinct=len({label for label, _, _ in seen}),
        once_a_year=bool(years) and len({(label, year) for label, year, _ in seen}) == len(seen),
        one_status_each=len(statuses) == len(dict(statuses)),
    )


def _is_called(heading: str, kind: set[str]) -> bool:
    words = words_in(heading)
    words |= {word.removesuffix("id") for word in words} & kind  # as in "animalid"
    rest = {word for word in words if word.removesuffix("id") not in kind} - _ANIMAL - _MARK - _LABEL
    return bool(words & kind) and not rest and not (kind is _ANIMAL and words & _MARK)


def _is_something_else(heading: str) -> bool:
    return bool(words_in(heading) & _TRAIT) or names_time(heading) or column_role(heading) in ("group", "status")
