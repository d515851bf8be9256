"""`abm.simulate`: run every replicate of every point."""

import os
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, nullcontext
from typing import TYPE_CHECKING, Any

import pyarrow.compute as pc

from abm._engines.recorder import too_large_message
from abm._errors import whole_number
from abm._results.results import Results
from abm._runs import limits, plan
from abm._runs.job import Job
from abm._runs.progress import showing_progress
from abm._runs.workers import available_cores, cluster_threads, connected, run_locally, run_on_cluster
from abm._scenario.experiment import Experiment
from abm._scenario.scenario import ScenarioLike, as_experiment
from abm._store import writer
from abm._store.chunks import Chunk, StoredChunk, replicates_in
from abm._store.folder import folder_at
from abm._store.run import Run, open_run
from abm._store.warned import noting_warnings

if TYPE_CHECKING:
    from abm._own.loading import ModelLike
    from abm._own.model import OwnModel


def simulate(
    scenario: ScenarioLike,
    workers: int | None = None,
    out: str | os.PathLike[str] | None = None,
    *,
    client: Any = None,
    progress: bool = False,
    model: "ModelLike | None" = None,
) -> Results:
    """Run every replicate of a scenario, at every point of its sweep.

    A replicate is one population, followed from the start to the last year. With a given seed, the results are the same
    however the work is shared out.

    Args:
        scenario: An `abm.Scenario`, a dictionary of its keys, the path of a TOML file, or the name of a preset.
        workers: How many of this computer's cores to use. By default, the run may use all that it is allowed.
        out: A folder in which the results are saved as they are finished. Calling again with the same folder resumes an
            interrupted run, or adds the replicates that are new, as long as the code is the same. Without a folder, the
            results are held in memory.
        client: A Dask client, or the address of a Dask scheduler. The replicates then run on that cluster.
        progress: Whether to show how far the run has got.
        model: Your own subclass of `abm.MigrationModel`, or its place in a file, as in `"mine.py:Mine"`. Each replicate
            is then made as `model(scenario, rng=..., **extension)`, with the keywords of the scenario's table
            `[extension]`, and is stepped year by year.

    Returns:
        The `abm.Results`. A replicate that fails or grows too large gives a warning, and its `status` in the table
        `outcomes` says so.

    Raises:
        ScenarioError: The scenario cannot be run as it is written.
        ResultsError: The folder cannot be written to, holds another experiment, or was made by other code.
    """
    experiment = as_experiment(scenario)
    return run_experiment(experiment, checked_model(model, experiment), workers, out, client, progress)


def checked_model(given: "ModelLike | None", experiment: Experiment) -> "OwnModel | None":
    """None for the plain model."""
    if given is None and not any(point.extension for point in experiment.points):
        return None
    from abm._own.model import own_model  # only now, since it brings in Mesa

    return own_model(given, experiment)


def run_experiment(
    experiment: Experiment,
    own: "OwnModel | None",
    workers: int | None,
    out: str | os.PathLike[str] | None,
    client: Any,
    progress: bool,
) -> Results:
    if workers is not None:
        workers = whole_number("workers", workers, 1, 1024, ", or leave it out to use every core")
    warned = list(experiment.warnings)
    folder = None if out is None else folder_at(out)
    model, cores = own.facts if own else None, workers or available_cores()
    experiment = writer.seeded(experiment, folder).extended_by(model.name if model else "")
    packed = own.packed if own and (client is not None or cores > 1) else None
    if folder:
        writer.check_folder(folder, experiment, model)
    with noting_warnings(warned):
        limits.check_size(experiment, folder)
        points, facts = plan.whole_points(experiment)

    in_memory: list[Chunk] = []
    late: list[str] = []  # warnings that are known only once the work is done
    with ExitStack() as held:
        held.enter_context(own.running() if own else nullcontext())
        with noting_warnings(warned):
            cluster = held.enter_context(connected(client))
            mark, stored = held.enter_context(writer.claimed(folder, experiment, model, facts)) if folder else ("", [])
        if folder:
            writer.record_warnings(folder, warned)
        jobs, lifetimes = _still_to_run(points, stored), plan.Lifetimes()
        total, left = (sum(len(job.replicates) for job in each) for each in (points, jobs))
        with showing_progress(total, left, progress) as advance:

            def keep(chunk: Chunk) -> None:
                if own:
                    own.accept(chunk)
                if folder:
                    StoredChunk.write(folder, mark, chunk)
                else:
                    in_memory.append(chunk)
                lifetimes.note(chunk)
                advance(replicates_in([chunk]))

            chunks = plan.chunks(jobs, cores if cluster is None else cluster_threads(cluster), lifetimes)
            if cluster is not None:
                run_on_cluster(chunks, cluster, folder, keep, packed)
            elif own is not None:
                from abm._runs.processes import Processes

                (processes := Processes(own, chunks, folder, keep)).run(cores, as_needed=workers is None)
                late = processes.warnings
            else:
                run_locally(chunks, cores, folder, keep)
        if folder:
            writer.record_warnings(folder, late)
            run = open_run(folder, experiment)
        else:
            manifest = writer.new_manifest(experiment, model, facts, in_memory) | {"warnings": warned + late}
            run = Run(manifest, in_memory, None, experiment)
        early_ends = list(_on_early_ends(run, points))
        if folder:
            writer.finish(folder, run, early_ends)
    run.warnings = list(dict.fromkeys([*run.warnings, *early_ends]))
    for message in [*late, *run.warnings_of_the_model, *early_ends]:
        warnings.warn(message, stacklevel=3)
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


def _on_early_ends(run: Run, points: list[Job]) -> Iterator[str]:
    too_large: dict[tuple[str, float], int] = defaultdict(int)
    errors: list[tuple[int, int, str]] = []
    for batch in run.batches("outcomes", ["point", "replicate", "status", "error"]):
        if not {"too-large", "failed"} & set(pc.unique(batch["status"]).to_pylist()):
            continue
        for row in batch.to_pylist():
            if row["status"] == "too-large":
                too_large[points[row["point"]].engine, points[row["point"]].rules.limit] += 1
            elif row["status"] == "failed":
                errors.append((row["point"], row["replicate"], row["error"]))
    for (engine, limit), replicates in too_large.items():
        yield too_large_message(replicates, engine, limit)
    if not errors:
        return
    point, replicate, error = min(errors)
    if run.model is None:
        message = f"{len({each[0] for each in errors})} point(s) failed; see `outcomes`. Point {point} raised {error}"
    else:
        swept = ", ".join(f"{key} = {values[point]!r}" for key, values in run.facts.swept.items())
        message = (
            f"{run.model.name} failed in {len(errors):,} of {run.replicates:,} replicates, which count as undecided; "
            f"see `outcomes`. In replicate {replicate}{f' of point {point} ({swept})' * bool(swept)} it raised {error}"
        )
    yield message
