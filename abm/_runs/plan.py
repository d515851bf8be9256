"""Cutting a run into chunks. The cuts never change a result, since each replicate has its own stream."""

import json
import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import pyarrow as pa

from abm._engines.job import Job
from abm._engines.ledger import make_rules, rows_per_replicate
from abm._errors import ScenarioError
from abm._scenario.scenario import Scenario, describe_point
from abm._theory.recursion import typical_size
from abm._theory.start import make_start

MAX_ROWS_IN_MEMORY = 40_000_000
MAX_ROWS_A_REPLICATE = 5_000_000
_CHUNK_ROWS = 100_000
_CHUNK_SECONDS = 2.0  # about the most that an interruption loses
_MOST_CHUNKS = 20_000


@dataclass(frozen=True)
class Piece:
    """Some replicates of one point, with all that a worker needs to run and tabulate them."""

    job: Job
    engine: str
    record: dict[str, Any]
    swept: pa.Table  # one row: the point's number and its swept values
    whole_numbers: bool
    polygenic_columns: bool

    def of(self, replicates: range) -> "Piece":
        return replace(self, job=replace(self.job, replicates=replicates))

    @property
    def rows(self) -> int:
        """Roughly the rows that one replicate adds to the tables."""
        classes = len(self.job.blueprint.tables.classes) // 3 * self.record["classes"]
        return rows_per_replicate(self.job.rules) * (1 + classes)

    @property
    def held(self) -> int:
        """What one replicate needs while it runs, in rows."""
        return self.rows + self.job.rules.years * len(self.job.blueprint.climate.slots) // 4

    @property
    def seconds(self) -> float:
        """A rough guess at one replicate's time, good enough to share out the work."""
        size = typical_size(self.job.blueprint.tables)
        animals = max(self.job.start.animals, 0.3 * size if math.isfinite(size) else 0)
        a_year = 2e-6 + (6e-9 * animals if self.engine == "individuals" else 0)
        return 2e-6 + self.job.rules.years * a_year * (10 if self.record["individuals"] else 1)


Chunk = tuple[Piece, ...]


def replicate_count(point: Scenario) -> int:
    """Without weather, every deterministic replicate would be the same, so there is one."""
    return 1 if point.engine == "deterministic" and not point._blueprint.climate.slots else point.replicates


def whole_points(scenario: Scenario) -> list[Piece]:
    """One piece a point. Working out every start first means that a bad point is found before any runs."""
    swept, pieces = swept_table(scenario), []
    whole_numbers = all(point.engine != "deterministic" for point in scenario.points)
    polygenic = any(point._blueprint.heredity.kind == "polygenic" for point in scenario.points)
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        for number, point in enumerate(scenario.points):
            try:
                start = make_start(point)
            except ScenarioError as error:
                where = f"{describe_point(number, scenario._swept_values()[number])}: " * bool(scenario.swept_keys)
                raise ScenarioError(f"{where}{error}") from None
            assert point.seed is not None
            rules = make_rules(point._data, point.engine)
            job = Job(point._blueprint, start, rules, point.seed, number, range(replicate_count(point)))
            pieces.append(
                Piece(job, point.engine, point._data["record"], swept.slice(number, 1), whole_numbers, polygenic)
            )
    messages = [str(warning.message) for warning in raised]
    for message in dict.fromkeys(messages):
        warnings.warn(message + f" (At {messages.count(message)} of the points.)" * (len(pieces) > 1), stacklevel=3)
    return pieces


def check_size(pieces: list[Piece], in_memory: bool) -> None:
    fewer = "record every k-th year (record.every), or outcomes alone (record.outcomes_only)"
    if (rows := max(piece.held for piece in pieces)) > MAX_ROWS_A_REPLICATE:
        raise ScenarioError(
            f"years: one replicate would hold {rows:,} rows, and the limit is {MAX_ROWS_A_REPLICATE:,}. "
            f"Run fewer years, {fewer}."
        )
    if in_memory and (rows := sum(piece.rows * len(piece.job.replicates) for piece in pieces)) > MAX_ROWS_IN_MEMORY:
        raise ScenarioError(
            f"replicates: the results would have {rows:,} rows, and at most {MAX_ROWS_IN_MEMORY:,} are held in "
            f'memory. Write them to disk (out="folder"), {fewer}.'
        )
    if in_memory and any(piece.record["individuals"] for piece in pieces):
        raise ScenarioError('record.individuals: these records are streamed to disk. Give out="folder".')


def chunks(pieces: list[Piece], workers: int) -> Iterator[Chunk]:
    total = sum(piece.seconds * len(piece.job.replicates) for piece in pieces)
    # Several chunks a worker, so that all finish together; but not so many that the files pile up.
    seconds = max(min(total / (12 * workers), _CHUNK_SECONDS), 0.01, total / _MOST_CHUNKS)
    chunk: list[Piece] = []
    filled = 0.0
    for piece in pieces:
        share, left = max(piece.seconds / seconds, piece.held / _CHUNK_ROWS), piece.job.replicates
        while left:
            if chunk and filled + share > 1:
                yield tuple(chunk)
                chunk, filled = [], 0.0
            taken = max(int((1 - filled) / share), 1)
            chunk.append(piece.of(left[:taken]))
            filled, left = filled + share * len(left[:taken]), left[taken:]
    if chunk:
        yield tuple(chunk)


def swept_table(scenario: Scenario) -> pa.Table:
    """One row a point. Values that are not all numbers, all true or false, or all text become text."""
    points = scenario._swept_values()
    columns = {"point": pa.array(range(len(points)), pa.int32())}
    for key in scenario.swept_keys:
        values = [point[key] for point in points]
        kinds = set(map(type, values))
        if not (kinds <= {int, float} or kinds in ({bool}, {str})):
            values = [value if isinstance(value, str) else json.dumps(value) for value in values]
        columns[key] = pa.array(values)
    return pa.table(columns)
