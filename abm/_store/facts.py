"""What the results need to know of each point. It is saved with them, so that reading them needs no scenario."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import pandas as pd
import pyarrow as pa

from abm._lifecycle.census import QUANTITIES
from abm._scenario.experiment import Experiment
from abm._settings.checked import plain
from abm._settings.schema import Stop
from abm._terms import ALTERNATIVE, BASELINE


@dataclass(frozen=True)
class PointFacts:
    """Each list has one entry a point."""

    swept: dict[str, list[Any]]
    engine: list[str]
    inheritance: list[str]
    replicates: list[int]
    years: list[int]
    every: list[int]  # 0 where outcomes alone are kept
    rarer: list[str]  # the allele that was rarer at the start
    stop: list[Stop]
    lost_for_good: list[list[str]]  # maternal lines whose loss the census does not show, since males outlast them
    rounding: str  # how the starts were made whole: "totals", or in the first release "classes"
    uncertain: list[list[str]]  # the keys that each replicate draws
    risk: list[dict[str, float]]  # the levels that were watched, by census column
    observes_the_extinct: bool = True  # to the last year; in format 1 their outcomes are of the year they died out

    @cached_property
    def watched(self) -> list[str]:
        """The census columns that have a level in [risk] at some point."""
        return [name for name in QUANTITIES if any(name in levels for levels in self.risk)]

    @cached_property
    def names(self) -> list[str]:
        """Of the baseline and its alternatives, which follow each other at every point of the sweep."""
        return list(dict.fromkeys(self.swept.get(ALTERNATIVE, [BASELINE])))

    def to_dict(self) -> dict[str, Any]:
        return {each.name: plain(getattr(self, each.name)) for each in fields(self)}

    def __len__(self) -> int:
        return len(self.years)

    @cached_property
    def table(self) -> pa.Table:
        return pa.table({"point": pa.array(range(len(self)), pa.int32()), **self.swept})

    def label(self, table: pd.DataFrame) -> pd.DataFrame:
        """Put the swept keys after the column `point`."""
        labels = self.table.take(pa.array(table["point"].to_numpy(int))).to_pandas()
        labels = labels.rename(columns=column_of)
        return labels.join(table.drop(columns="point").reset_index(drop=True))


def fell_below(quantity: str) -> str:
    """The column of the outcomes with the first year below a level of [risk]."""
    return f"{quantity}_fell_below"


def column_of(swept_key: str) -> str:
    """In a summary, where a swept `replicates` gives way to the count of them."""
    return "replicates_asked" if swept_key == "replicates" else swept_key


def swept_columns(experiment: Experiment) -> dict[str, list[Any]]:
    """Values that are not all numbers, all true or false, or all text become text."""
    points, columns = experiment.swept_values, {}
    for key in experiment.swept_keys:
        values = [point[key] for point in points]
        kinds = set(map(type, values))
        if kinds == {int, float}:
            values = [float(value) for value in values]
        elif kinds not in ({int}, {float}, {bool}):
            values = [value if isinstance(value, str) else json.dumps(value, ensure_ascii=False) for value in values]
        columns[key] = values
    return columns


@dataclass(frozen=True)
class ModelFacts:
    """Which class of the user's made a run. It only names the class: opening results never runs any code."""

    name: str
    fingerprint: str  # of its source
    # Which of the files that it once read, given with their digests, are no longer the same. It is not saved.
    edited: Callable[[dict[str, str]], list[str]] = field(default=lambda inputs: [], compare=False, repr=False)
