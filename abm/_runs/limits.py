"""How large a run may be. These checks come before any work."""

import os
import shutil
import warnings
from pathlib import Path

from abm._engines.recorder import make_rules, rows_per_replicate
from abm._errors import ScenarioError
from abm._scenario.experiment import Experiment
from abm._scenario.point import Point
from abm._store.run import MAX_ROWS_IN_MEMORY

MAX_ROWS_A_REPLICATE = 5_000_000
_BYTES_A_ROW = 25  # of the census, on disk
_FEWER = "record every k-th year (record.every), or outcomes alone (record.outcomes_only)"


def rows_recorded(point: Point, by_class: bool = False) -> int:
    """Roughly the most rows that one replicate adds to the tables."""
    classes = len(point.cycle.tables.classes) // 3 * (by_class or point.record.classes)
    patches = len(point.cycle.patches) * point.record.patches
    return rows_per_replicate(make_rules(point, point.engine)) * (1 + classes + patches)


def rows_held(point: Point) -> int:
    """What one replicate needs while it runs, in rows. The numbers on each patch are kept by class until it ends."""
    return rows_recorded(point, by_class=point.record.patches) + _rows_of_weather(point)


def _rows_of_weather(point: Point) -> int:
    return point.years * len(point.cycle.climate.slots) // 4


def check_size(experiment: Experiment, folder: Path | None) -> None:
    largest = max(experiment.points, key=rows_held)
    if (rows := rows_held(largest)) > MAX_ROWS_A_REPLICATE:
        remedy = "" if _rows_of_weather(largest) > MAX_ROWS_A_REPLICATE else f", {_FEWER}"
        raise ScenarioError(
            f"years = {largest.years}: one replicate would hold {rows:,} rows, and the limit is "
            f"{MAX_ROWS_A_REPLICATE:,}. Run fewer years{remedy}."
        )
    rows = sum(rows_recorded(point) * point.replicates_run for point in experiment.points)
    if folder is not None:
        _warn_if_disk_is_small(rows * _BYTES_A_ROW, folder)
    elif rows > MAX_ROWS_IN_MEMORY:
        raise ScenarioError(
            f"replicates: the results could have {rows:,} rows, and at most {MAX_ROWS_IN_MEMORY:,} are held in "
            f'memory. Write them to disk (out="folder"), {_FEWER}.'
        )
    elif any(point.record.individuals for point in experiment.points):
        raise ScenarioError('record.individuals: these records are streamed to disk. Give out="folder".')


def _warn_if_disk_is_small(needed: int, folder: Path) -> None:
    """No refusal, since stop rules and extinction can make the files far smaller."""
    free = shutil.disk_usage(next(place for place in (folder, *folder.parents) if os.path.exists(place))).free
    if needed > free:
        warnings.warn(
            f"The results may take {needed / 1e9:.3g} GB, and the disk has {free / 1e9:.3g} GB free. "
            f"For smaller files, {_FEWER}.",
            stacklevel=5,
        )
