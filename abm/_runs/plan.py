"""Cutting a run into chunks. The cuts never change a result, since each replicate has its own stream."""

import math
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import pyarrow as pa

from abm._engines.job import Job
from abm._engines.ledger import make_rules
from abm._errors import ScenarioError
from abm._lifecycle.census import head_count
from abm._lifecycle.description import STRATEGIES
from abm._runs import limits
from abm._runs.points import Points, replicate_count, swept_columns
from abm._scenario.scenario import Scenario, describe_point
from abm._theory.recursion import typical_size
from abm._theory.renewal import comes_back
from abm._theory.start import make_start

_CHUNK_ROWS = 100_000
_PIECE_ROWS = 1_000_000  # set aside, and mostly left untouched when replicates stop early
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
    held: int  # the rows that one replicate needs while it runs

    def of(self, replicates: range) -> "Piece":
        return replace(self, job=replace(self.job, replicates=replicates))

    @property
    def seconds(self) -> float:
        """A rough guess at one replicate's time, good enough to share out the work."""
        size = typical_size(self.job.blueprint.tables)
        animals = max(self.job.start.animals, 0.3 * size if math.isfinite(size) else 0)
        a_year = 2e-6 + (6e-9 * animals if self.engine == "individuals" else 0)
        setting_up = 1e-4 if self.job.blueprint.climate.slots else 2e-6
        return setting_up + self.job.rules.years * a_year * (10 if self.record["individuals"] else 1)


Chunk = tuple[Piece, ...]


def whole_points(scenario: Scenario) -> tuple[list[Piece], Points]:
    """One piece a point. Working out every start first means that a bad point is found before any runs."""
    swept, jobs, points = swept_columns(scenario), _jobs(scenario), scenario.points
    facts = Points(
        swept=swept,
        engine=[point.engine for point in points],
        inheritance=[point._blueprint.heredity.kind for point in points],
        replicates=[len(job.replicates) for job in jobs],
        years=[job.rules.years for job in jobs],
        every=[job.rules.every for job in jobs],
        rarer=[_rarer_allele(job) for job in jobs],
        stop=[point["stop"] for point in points],
        lost_for_good=[_lines_lost_for_good(job) for job in jobs],
        rounding=scenario._rounding,
    )
    columns = ("deterministic" not in facts.engine, "polygenic" in facts.inheritance)
    # Taken, not sliced: a slice would carry every other point's values to the cluster with it.
    return [
        Piece(
            job, point.engine, point._data["record"], facts.table.take([job.point]), *columns, limits.rows_held(point)
        )
        for point, job in zip(points, jobs, strict=True)
    ], facts


def _jobs(scenario: Scenario) -> list[Job]:
    jobs = []
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always", UserWarning)
        for number, point in enumerate(scenario.points):
            try:
                start = make_start(point)
            except ScenarioError as error:
                where = f"{describe_point(number, scenario._swept_values()[number])}: " * bool(scenario.swept_keys)
                raise ScenarioError(f"{where}{error}") from None
            assert point.seed is not None
            rules = make_rules(point._data, point.engine)
            jobs.append(Job(point._blueprint, start, rules, point.seed, number, range(replicate_count(point))))
    # One of each kind: a sweep's points would each give the same warning with other numbers.
    kinds = defaultdict(list)
    for warning in raised:
        kinds[re.sub(r"\d[\d.,e+-]*", "", str(warning.message))].append(str(warning.message))
    for alike in kinds.values():
        where = f" ({'At' if len(set(alike)) == 1 else 'This or the like at'} {len(alike)} of the points.)"
        warnings.warn(alike[0] + where * (len(jobs) > 1), stacklevel=4)
    return jobs


def _rarer_allele(job: Job) -> str:
    *_, sedentary, migratory = head_count(job.blueprint.tables.classes, job.start.state)
    return "migrant" if migratory <= sedentary else "resident"


def _lines_lost_for_good(job: Job) -> list[str]:
    lines = enumerate(STRATEGIES) if job.blueprint.outline.female_lines else ()
    return [name for line, name in lines if not comes_back(job.blueprint, line)]


class Lifetimes:
    """The share of their years that each point's replicates have lived so far. Stop rules can make it tiny."""

    def __init__(self) -> None:
        self._seen: dict[int, tuple[float, int]] = {}

    def note(self, lived: list[tuple[int, float, int]]) -> None:
        for point, shares, count in lived:
            before, replicates = self._seen.get(point, (0.0, 0))
            self._seen[point] = before + shares, replicates + count

    def share(self, point: int) -> float:
        """As if one more had lived to the end, so that a few short lives cannot make a chunk huge."""
        lived, replicates = self._seen.get(point, (0.0, 0))
        return (lived + 1) / (replicates + 1)


def chunks(pieces: list[Piece], workers: int, lifetimes: Lifetimes) -> Iterator[Chunk]:
    each = [piece.seconds for piece in pieces]
    total = sum(one * len(piece.job.replicates) for one, piece in zip(each, pieces, strict=True))
    # Several chunks a worker, so that all finish together; but not so many that the files pile up.
    seconds = max(min(total / (12 * workers), _CHUNK_SECONDS), 0.01)
    chunk: list[Piece] = []
    filled = 0.0
    for one, piece in zip(each, pieces, strict=True):
        left = piece.job.replicates
        while left:
            lived = lifetimes.share(piece.job.point)
            share = max(min(lived * one / seconds, _MOST_CHUNKS * one / total), lived * piece.held / _CHUNK_ROWS)
            # Records of individuals get a file to themselves, which can be dropped whole if their point fails.
            if chunk and (filled + share > 1 or piece.record["individuals"] or chunk[-1].record["individuals"]):
                yield tuple(chunk)
                chunk, filled = [], 0.0
            taken = max(min(int((1 - filled) / share), _PIECE_ROWS // piece.held), 1)
            chunk.append(piece.of(left[:taken]))
            filled, left = filled + share * len(left[:taken]), left[taken:]
    if chunk:
        yield tuple(chunk)
