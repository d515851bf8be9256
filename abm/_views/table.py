"""A table, as `abm run` prints it and the report shows it."""

from itertools import groupby
from typing import TYPE_CHECKING, NamedTuple

from abm._terms import ALTERNATIVE
from abm._views.digits import NOTHING, as_typed

if TYPE_CHECKING:
    from abm._store.facts import PointFacts

_MOST_KEY_COLUMNS = 3


class Table(NamedTuple):
    name: str  # for the page
    title: str
    headers: list[str]
    rows: list[list[str]]
    notes: list[str]
    keys: int = 0  # how many of the first columns name the point
    is_by_point: bool = False  # or else the next column names each of a point's rows

    @property
    def labels(self) -> int:
        """The columns before the figures."""
        return self.keys + (not self.is_by_point)

    def point_of(self, row: list[str]) -> str:
        keys = zip(self.headers[: self.keys], row, strict=False)
        return ", ".join(value if key == ALTERNATIVE else f"{key} = {value}" for key, value in keys)

    @property
    def is_grouped(self) -> bool:
        """On a page, whether a heading names each point: where it has several rows, or too many keys for columns."""
        return not self.is_by_point or self.keys > _MOST_KEY_COLUMNS

    def groups(self) -> list[tuple[str, list[list[str]]]]:
        """The rows under their headings."""
        if not self.is_grouped:
            return [("", self.rows)]
        return [(point, [*rows]) for point, rows in groupby(self.rows, self.point_of)]

    def without_empty_columns(self) -> "Table":
        kept = [
            at
            for at in range(len(self.headers))
            if at < self.labels or any(row[at] not in (NOTHING, "") for row in self.rows)
        ]
        rows = [[row[at] for at in kept] for row in self.rows]
        return self._replace(headers=[self.headers[at] for at in kept], rows=rows)


def short_key(key: str) -> str:
    return key.removeprefix("parameters.")


def key_headers(facts: "PointFacts") -> list[str]:
    return [*map(short_key, facts.swept)]


def key_cells(facts: "PointFacts", point: int) -> list[str]:
    return [as_typed(values[point]) for values in facts.swept.values()]


def last_year(facts: "PointFacts") -> str:
    return f"year {facts.years[0]:,}" if len(set(facts.years)) == 1 else "the last year"


def sentence(clause: str) -> str:
    return f"{clause[0].upper()}{clause[1:]}."


def in_mid_sentence(opening: str) -> str:
    return opening[0].lower() + opening[1:]
