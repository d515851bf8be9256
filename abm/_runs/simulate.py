"""`abm.simulate`: run every replicate of every point."""

import os
import warnings
from collections import defaultdict
from contextlib import ExitStack
from numbers import Integral
from typing import Any

import pyarrow.compute as pc

from abm._checked import wrong
from abm._engines.ledger import too_large_message
from abm._runs import limits, plan, store, writer
from abm._runs.plan import Piece
from abm._runs.progress import showing_progress
from abm._runs.results import Results, open_results
from abm._runs.store import Receipt
from abm._runs.work import Done
from abm._runs.workers import available_cores, cluster_threads, connected, run_locally, run_on_cluster
from abm._scenario.loading import ScenarioLike, as_scenario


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
    if workers is not None and (
        not isinstance(workers, Integral) or isinstance(workers, bool) or not 1 <= workers <= 1024
    ):
        raise wrong("workers", workers, "give a whole number from 1 to 1024, or leave it out to use every core.")
    folder = None if out is None else store.folder_at(out)
    chosen = writer.seeded(as_scenario(scenario), folder)
    if folder:
        writer.check_folder(folder, chosen)
        if (folder / store.MANIFEST).exists():
            chosen = chosen._with_rounding(store.points_in(store.read_manifest(folder)).rounding)
    limits.check_size(chosen, folder)
    points, facts = plan.whole_points(chosen)

    in_memory: list[Done] = []
    with ExitStack() as held:
        cluster = held.enter_context(connected(client))
        experiment, stored = held.enter_context(writer.claimed(folder, chosen, facts)) if folder else ("", [])
        pieces, lifetimes = _still_to_run(points, stored), plan.Lifetimes()
        total, left = (sum(len(piece.job.replicates) for piece in each) for each in (points, pieces))
        with showing_progress(total, left, progress) as advance:

            def keep(done: Done) -> None:
                if folder:
                    writer.write_chunk(folder, experiment, done)
                else:
                    in_memory.append(done)
                lifetimes.note(done.lived)
                advance(done.replicates)

            if cluster is None:
                threads = int(workers or available_cores())
                run_locally(plan.chunks(pieces, threads, lifetimes), threads, folder, keep)
            else:
                run_on_cluster(plan.chunks(pieces, cluster_threads(cluster), lifetimes), cluster, folder, keep)
        results = (
            open_results(folder, chosen)
            if folder
            else Results(writer.new_manifest(chosen, facts, in_memory), in_memory, None, chosen)
        )
    _warn_of_early_ends(results, points)
    return results


def _still_to_run(points: list[Piece], stored: list[Receipt]) -> list[Piece]:
    finished = defaultdict(list)
    for point, first, count in sorted(span for receipt in stored for span in receipt.spans):
        finished[point].append((first, first + count))
    pieces = []
    for piece in points:
        reached = 0
        for first, end in [*finished[piece.job.point], (len(piece.job.replicates), 0)]:
            if reached < first:
                pieces.append(piece.of(range(reached, first)))
            reached = end
    return pieces


def _warn_of_early_ends(results: Results, points: list[Piece]) -> None:
    too_large: dict[tuple[str, float], int] = defaultdict(int)
    errors: dict[int, str] = {}
    for batch in results._batches("outcomes", ["point", "status", "error"]):
        if not {"too-large", "failed"} & set(pc.unique(batch["status"]).to_pylist()):
            continue
        for row in batch.to_pylist():
            if row["status"] == "too-large":
                too_large[points[row["point"]].engine, points[row["point"]].job.rules.limit] += 1
            elif row["status"] == "failed":
                errors[row["point"]] = row["error"]
    for (engine, limit), replicates in too_large.items():
        warnings.warn(too_large_message(replicates, engine, limit), stacklevel=3)
    if errors:
        first = min(errors)
        warnings.warn(
            f"{len(errors)} point(s) failed; see `outcomes`. Point {first} raised {errors[first]}", stacklevel=3
        )
