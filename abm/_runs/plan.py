"""Cutting a run into jobs, a few to a chunk. Each replicate has its own stream, so the cuts change no result."""

import re
import warnings
from collections import defaultdict
from collections.abc import Iterator
from typing import cast

import numpy as np

from abm._dynamics.renewal import lines_lost_for_good
from abm._engines.recorder import make_rules
from abm._errors import ScenarioError, listed
from abm._lifecycle.census import types_in
from abm._lifecycle.samples import numbers_kept
from abm._lifecycle.tables import empty_state
from abm._runs import limits
from abm._runs.job import Job
from abm._scenario.draws import SOME_DRAWS, Draws
from abm._scenario.experiment import Experiment
from abm._scenario.start import Start, make_start
from abm._scenario.start_checks import NoStartError
from abm._scenario.uncertain import distribution_of
from abm._scenario.varying import at_point
from abm._store.chunks import Chunk
from abm._store.facts import PointFacts, swept_columns

_CHUNK_ROWS = 100_000
_JOB_ROWS = 1_000_000  # set aside, and mostly left untouched when replicates stop early
_JOB_SAMPLES = 1_000_000  # numbers
_CHUNK_SECONDS = 2.0  # about the most that an interruption loses
_MOST_CHUNKS = 20_000


def whole_points(experiment: Experiment) -> tuple[list[Job], PointFacts]:
    """One job a point. Working out every start first means that a bad point is found before any runs."""
    (starts, left_out), points = _starts(experiment), experiment.points
    replicates = [0 if number in left_out else point.replicates_run for number, point in enumerate(points)]
    rules = [make_rules(point, point.engine) for point in points]
    types = [types_in(point.cycle.tables, start.state) for point, start in zip(points, starts, strict=True)]
    facts = PointFacts(
        swept=swept_columns(experiment),
        engine=[point.engine for point in points],
        inheritance=[point.inheritance.kind for point in points],
        replicates=replicates,
        years=[point.years for point in points],
        every=[each.every for each in rules],
        rarer=["migrant" if migratory <= sedentary else "resident" for sedentary, migratory in types],
        stop=[point.stop for point in points],
        lost_for_good=[[] if point.extended_by else lines_lost_for_good(point.cycle) for point in points],
        rounding=experiment.stated.rounding,
        uncertain=[list(point.uncertain) for point in points],
        risk=[point.risk.entries() for point in points],
    )
    drawn_columns = {key: distribution_of(point, key).domain.whole for point in points for key in point.uncertain}
    whole_numbers, polygenic_columns = "deterministic" not in facts.engine, "polygenic" in facts.inheritance
    birthplace_column = any(point.cycle.by_birthplace for point in points)
    return [
        Job(
            point=number,
            stream=experiment.stream_of(number),
            replicates=range(replicates[number]),
            engine=point.engine,
            cycle=point.cycle,
            start=starts[number],
            rules=rules[number],
            seed=cast(int, point.seed),
            record=point.record,
            rows_held=limits.rows_held(point),
            swept=facts.table.take([number]),  # a slice would carry every other point's values to the cluster
            whole_numbers=whole_numbers,
            polygenic_columns=polygenic_columns,
            birthplace_column=birthplace_column,
            drawn_columns=drawn_columns,
            risk_columns=tuple(facts.watched),
            settings=point if point.extended_by else None,
            uncertain=point if point.uncertain else None,
        )
        for number, point in enumerate(points)
    ], facts


def _starts(experiment: Experiment) -> tuple[list[Start], set[int]]:
    """With the points that are left out, whose starts are empty."""
    starts, read_in_full, without = [], set(), dict[int, ScenarioError]()
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always", UserWarning)
        for number, point in enumerate(experiment.points):
            try:
                starts.append(make_start(point))
                if point.uncertain:
                    kind = (point.uncertain, point.alternative, point.model, point.inheritance.kind, point.seed)
                    Draws(point).check(range(point.replicates), in_full=kind not in read_in_full)
                    read_in_full.add(kind)
            except NoStartError as error:
                starts.append(Start(empty_state(point.cycle.tables), np.ones(len(point.cycle.tables.classes), int)))
                without[number] = error
            except ScenarioError as error:
                raise (
                    at_point(number, experiment.swept_values[number], error) if experiment.swept_keys else error
                ) from None
    left_out = _left_out(experiment, without)
    # One of each kind: a sweep's points would each give the same warning with other numbers.
    kinds = defaultdict(list)
    for warning in raised:
        kinds[_kind_of(warning.message)].append(str(warning.message))
    for alike in kinds.values():
        if alike[0].startswith(SOME_DRAWS):  # each extreme gives it, so there is no count of points
            warnings.warn(alike[0], stacklevel=5)
            continue
        where = f" ({'At' if len(set(alike)) == 1 else 'This or the like at'} {len(alike)} of the points.)"
        warnings.warn(alike[0] + where * (len(starts) > 1), stacklevel=5)
    return starts, left_out


def _kind_of(message: object) -> str:
    return re.sub(r"\d[\d.,e+-]*", "", str(message))


def _left_out(experiment: Experiment, without: dict[int, ScenarioError]) -> set[int]:
    """The points without a start, and the alternatives that they would have been paired with."""
    every = len(experiment.names)
    left_out = {number - number % every + at for number in without for at in range(every)}
    if len(left_out) == len(experiment.points):
        number, error = next(iter(without.items()))
        raise at_point(number, experiment.swept_values[number], error) if experiment.swept_keys else error
    kinds = defaultdict(list)
    for number, error in without.items():
        kinds[_kind_of(error)].append(number)
    for first, *others in kinds.values():
        numbers = [*map(str, others[:20]), *[f"{len(others) - 20:,} more"] * (len(others) > 20)]
        more = f" So {'is point' if len(others) == 1 else 'are points'} {listed(numbers)}." if others else ""
        values = ", ".join(f"{key} = {value!r}" for key, value in experiment.swept_values[first].items())
        warnings.warn(f"Point {first} ({values}) is left out.{more} {without[first]}", stacklevel=6)
    return left_out


class Lifetimes:
    """The share of their years that each point's replicates have lived so far. Stop rules can make it tiny."""

    def __init__(self) -> None:
        self._seen: dict[int, tuple[float, int]] = {}
        self.slowness = 1.0  # a user's model may take far longer than was guessed

    def note(self, chunk: Chunk) -> None:
        self.slowness = max((self.slowness + chunk.slowness) / 2, 1.0)
        for point, shares, count in chunk.lived:
            before, replicates = self._seen.get(point, (0.0, 0))
            self._seen[point] = before + shares, replicates + count

    def share(self, point: int) -> float:
        """As if one more had lived to the end, so that a few short lives cannot make a chunk huge."""
        lived, replicates = self._seen.get(point, (0.0, 0))
        return (lived + 1) / (replicates + 1)


def chunks(jobs: list[Job], workers: int, lifetimes: Lifetimes) -> Iterator[list[Job]]:
    each = [job.seconds for job in jobs]
    total = sum(one * len(job.replicates) for one, job in zip(each, jobs, strict=True))
    # Several chunks a worker, so that all finish together; but not so many that the files pile up.
    seconds = max(min(total / (12 * workers), _CHUNK_SECONDS), 0.01)
    chunk: list[Job] = []
    filled = 0.0
    for one, job in zip(each, jobs, strict=True):
        left = job.replicates
        while left:
            lived = lifetimes.share(job.point)
            takes = lived * one * lifetimes.slowness
            share = max(min(takes / seconds, _MOST_CHUNKS * one / total), lived * job.rows_held / _CHUNK_ROWS)
            # Records of individuals get a file to themselves, which can be dropped whole if their point fails.
            if chunk and (filled + share > 1 or job.record.individuals or chunk[-1].record.individuals):
                yield chunk
                chunk, filled = [], 0.0
            taken = max(min(int((1 - filled) / share), _JOB_ROWS // job.rows_held), 1)
            taken = 1 if job.settings and job.record.individuals else taken  # since it may fail by itself
            if sampled := job.of(left[:taken]).sampled:
                room = max(_JOB_SAMPLES // numbers_kept(job.cycle.tables, job.cycle.heredity.loci, job.rules.years), 1)
                taken = room if room < len(sampled) else taken
            chunk.append(job.of(left[:taken]))
            filled, left = filled + share * len(left[:taken]), left[taken:]
    if chunk:
        yield chunk
