"""The outcomes of each point, a block at a time, so that memory does not grow with the replicates."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, partial, reduce
from operator import add
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from abm._results.blocks import gathered
from abm._results.endings import COLUMNS, Endings, as_of_the_last_year, endings_of
from abm._results.sample import Sample
from abm._store.run import Run

Sum = TypeVar("Sum")
BLOCK_ROWS = 20_000


class Block(NamedTuple):
    outcomes: pd.DataFrame
    ends: Endings

    def values(self, name: str) -> np.ndarray:
        return self.outcomes[name].to_numpy(float, na_value=math.nan)

    def samples(self, names: Iterable[str], which: np.ndarray | slice = slice(None)) -> np.ndarray:
        """A `Sample` for each column."""
        return np.array([Sample.of(self.values(name)[which]) for name in names])


class Counts(NamedTuple):
    """Of replicates."""

    ran: int
    extinct: int
    failed: int  # before their last year, as are the next two
    stopped: int
    too_large: int
    never_began: int  # they ended in year 0
    lost_a_type: int  # one that they had at the start, and lived on

    @classmethod
    def added(cls, parts: Iterable["Counts"]) -> "Counts":
        return cls(*sum(map(np.array, parts), np.zeros(len(cls._fields), int)).tolist())

    @property
    def early(self) -> int:
        return self.failed + self.stopped + self.too_large

    def of_all(self, some: float) -> str:
        return f"{int(some):,} of {self.ran:,} replicates"


class Replicates:
    """Those of one point."""

    def __init__(self, blocks: Callable[[], Iterable[Block]]) -> None:
        self.blocks = blocks

    def total(self, of_a_block: Callable[[Block], Sum]) -> Sum:
        return reduce(add, map(of_a_block, self.blocks()))

    @cached_property
    def counts(self) -> Counts:
        return Counts(*self.total(_counts).tolist())


def _counts(block: Block) -> np.ndarray:
    outcomes, ends = block
    early = [(ends.early & (outcomes["status"] == status).to_numpy()).sum() for status in ("stopped", "too-large")]
    had = np.array([block.values(f"{name}_allele_lost") > 0 for name in ("resident", "migrant")])
    lost = (had & ~ends.left).any(axis=0) & ~ends.extinct
    never_began = block.values("last_year") == 0
    return np.array([len(outcomes), ends.extinct.sum(), ends.failed.sum(), *early, never_began.sum(), lost.sum()])


def groups_of_points(run: Run, points: list[int] | None) -> Iterator[list[int]]:
    """Those that fit in a block together. A point that is too large for one stands alone."""
    group, rows = list[int](), 0
    for point in range(len(run.facts)) if points is None else sorted(set(points)):
        if group and rows + run.facts.replicates[point] > BLOCK_ROWS:
            yield group
            group, rows = [], 0
        group.append(point)
        rows += run.facts.replicates[point]
    if group:
        yield group


def by_point(run: Run, group: list[int]) -> Iterator[tuple[int, Replicates]]:
    """Without the points that have not been run."""
    columns = [*COLUMNS, "replicate", *run.observed]
    if run.facts.replicates[group[0]] <= BLOCK_ROWS:
        for point, outcomes in run.read("outcomes", points=group, columns=columns).groupby("point"):
            yield point, Replicates(partial(iter, [_block(run, outcomes)]))
        return

    def blocks() -> Iterator[Block]:
        for table in gathered(run.batches("outcomes", columns, {"point": group}), BLOCK_ROWS):
            if len(table):
                yield _block(run, table.to_pandas())

    if next(blocks(), None):
        yield group[0], Replicates(blocks)


def _block(run: Run, outcomes: pd.DataFrame) -> Block:
    ended = as_of_the_last_year(outcomes, run.facts, run.observed)
    return Block(ended, endings_of(ended, run.facts))
