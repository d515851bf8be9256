"""The unit of work: some replicates of one point."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa

from abm._dynamics.recursion import typical_size
from abm._engines.recorder import Rules
from abm._lifecycle.cycle import LifeCycle
from abm._lifecycle.environment import CALM
from abm._lifecycle.redrawn import Drawn
from abm._lifecycle.samples import SAMPLED_REPLICATES
from abm._runs.lives import Lives, drawn_lives
from abm._scenario.draws import Draws
from abm._scenario.point import Point
from abm._scenario.start import Start
from abm._settings.schema import Record

_YEARS_AT_ONCE = 10_000  # of weather


@dataclass(frozen=True)
class Job:
    """It has all that a worker needs to run the replicates and to tabulate them."""

    point: int
    stream: int  # of demographic chance
    replicates: range
    engine: str
    cycle: LifeCycle
    start: Start
    rules: Rules
    seed: int
    record: Record
    rows_held: int  # by one replicate while it runs
    # The points of a sweep share their columns.
    swept: pa.Table  # one row: the point's number and its swept values
    whole_numbers: bool
    polygenic_columns: bool
    birthplace_column: bool
    drawn_columns: dict[str, bool]  # by key, whether its values are whole numbers
    risk_columns: tuple[str, ...]
    settings: Point | None  # for a user's own model, which is given its scenario
    uncertain: Point | None  # the point, if its replicates draw values of their own

    def of(self, replicates: range) -> "Job":
        return replace(self, replicates=replicates)

    @property
    def draws(self) -> Draws | None:
        return None if self.uncertain is None else drawn_lives(self.uncertain).draws

    @cached_property
    def values(self) -> dict[str, np.ndarray]:
        """What its replicates draw, by key."""
        return draws.of(self.replicates) if (draws := self.draws) else {}

    def lives(self) -> Iterable[Lives]:
        if self.uncertain is None:
            return [Lives(self.replicates, self.cycle, self.start, Drawn.nothing(self.start.state))]
        # Surprises need a replicate's own tables, and these engines make arrays of their own from them.
        needs_its_own = self.engine == "individuals" or self.cycle.heredity.kind == "polygenic"
        alone = self.replicates if needs_its_own else self.sampled
        return drawn_lives(self.uncertain).of(self.replicates, self.values, alone)

    @property
    def sampled(self) -> range:
        """The replicates that keep samples. There are no surprises without chance, or without tables to go by."""
        most = 0 if self.engine == "deterministic" or self.settings is not None else SAMPLED_REPLICATES
        return range(self.replicates.start, min(self.replicates.stop, most))

    def weather(self, lives: Lives) -> np.ndarray:
        """[replicate, year, slot, ...], or a single calm row that stands for every replicate."""
        if not self.cycle.has_weather:
            return CALM[None]
        climate, years = lives.cycle.climate, self.rules.years + 1
        weather, size = np.empty((len(lives.replicates), years, len(climate.slots), 2)), max(_YEARS_AT_ONCE // years, 1)
        for first in range(0, len(weather), size):
            weather[first : first + size] = climate.weather_of_each(self.seed, lives.replicates[first:][:size], years)
        return weather

    @property
    def seconds(self) -> float:
        """A rough guess at one replicate's time, good enough to share out the work."""
        size = typical_size(self.cycle.tables)
        animals = max(self.start.animals, 0.3 * size if math.isfinite(size) else 0)
        a_year = 2e-6 + (6e-9 * animals if self.engine == "individuals" else 0)
        setting_up = 1e-4 if self.cycle.has_weather else 1e-5 if self.uncertain else 2e-6
        if self.settings is not None:
            setting_up, a_year = 3e-3, 2e-4 + 6e-8 * animals
        return setting_up + self.rules.years * a_year * (10 if self.record.individuals else 1)
