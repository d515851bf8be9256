"""`abm.simulate`: run every replicate of every point."""

import os
import warnings
from collections import defaultdict
from contextlib import ExitStack
from typing import Any

import pyarrow.compute as pc

from abm._engines.recorder import too_large_message
from abm._errors import whole_number
from abm._results.results import Results
from abm._runs import limits, plan
from abm._runs.job import Job
from abm._runs.progress import showing_progress
from abm._runs.workers import available_cores, cluster_threads, connected, run_locally, run_on_cluster
from abm._scenario.scenario import ScenarioLike, as_experiment
from abm._store import writer
from abm._store.chunks import Chunk, StoredChunk, replicates_in
from abm._store.folder import MANIFEST, facts_in, folder_at, read_manifest
from abm._store.run import Run, open_run


def simulate(
    scenario: ScenarioLike,
    workers: int | None = None,
    out: str | os.PathLike[str] | None = None,
    *,
    client: Any = None,
    progress: bool = False,
) -> Results:
    """Run a scenario, on all local cores unless `workers` or a Dask `client` (or scheduler address) is given.

    With `out`, results go to that folder as they are finished, and calling again resumes or extends the run.
    They are the same however the work is shared out.
    """
    if workers is not None:
        workers = whole_number("workers", workers, 1, 1024, ", or leave it out to use every core")
    folder = None if out is None else folder_at(out)
    experiment = writer.seeded(as_experiment(scenario), folder)
    if folder:
        writer.check_folder(folder, experiment)
        if (folder / MANIFEST).exists():
            experiment = experiment.with_rounding(facts_in(read_manifest(folder)).rounding)
    limits.check_size(experiment, folder)
    points, facts = plan.whole_points(experiment)

    in_memory: list[Chunk] = []
    with ExitStack() as held:
        cluster = held.enter_context(connected(client))
        mark, stored = held.enter_context(writer.claimed(folder, experiment, facts)) if folder else ("", [])
        jobs, lifetimes = _still_to_run(points, stored), plan.Lifetimes()
        total, left = (sum(len(job.replicates) for job in each) for each in (points, jobs))
        with showing_progress(total, left, progress) as advance:

            def keep(chunk: Chunk) -> None:
                if folder:
                    StoredChunk.write(folder, mark, chunk)
                else:
                    in_memory.append(chunk)
                lifetimes.note(chunk.lived)
                advance(replicates_in([chunk]))

            if cluster is None:
                threads = workers or available_cores()
                run_locally(plan.chunks(jobs, threads, lifetimes), threads, folder, keep)
            else:
                run_on_cluster(plan.chunks(jobs, cluster_threads(cluster), lifetimes), cluster, folder, keep)
        if folder:
            run = open_run(folder, experiment)
        else:
            run = Run(writer.new_manifest(experiment, facts, in_memory), in_memory, None, experiment)
    _warn_of_early_ends(run, points)
    return Results(run)


def _still_to_run(points: list[Job], stored: list[StoredChunk]) -> list[Job]:
    finished = defaultdict(list)
    for point, first, count in sorted(span for chunk in stored for span in chunk.spans):
        finished[point].append((first, first + count))
    jobs = []
    for job in points:
        reached = 0
        for first, end in [*finished[job.point], (len(job.replicates), 0)]:
            if reached < first:
                jobs.append(job.of(range(reached, first)))
            reached = end
    return jobs


def _warn_of_early_ends(run: Run, points: list[Job]) -> None:
    too_large: dict[tuple[str, float], int] = defaultdict(int)
    errors: dict[int, str] = {}
    for batch in run.batches("outcomes", ["point", "status", "error"]):
        if not {"too-large", "failed"} & set(pc.unique(batch["status"]).to_pylist()):
            continue
        for row in batch.to_pylist():
            if row["status"] == "too-large":
                too_large[points[row["point"]].engine, points[row["point"]].rules.limit] += 1
            elif row["status"] == "failed":
                errors[row["point"]] = row["error"]
    for (engine, limit), replicates in too_large.items():
        warnings.warn(too_large_message(replicates, engine, limit), stacklevel=3)
    if errors:
        first = min(errors)
        warnings.warn(
            f"{len(errors)} point(s) failed; see `outcomes`. Point {first} raised {errors[first]}", stacklevel=3
        )
