"""A run, with all that `abm run` works out about it. The command and the report both read from here."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from abm._analysis.comparison.compare import Comparison
from abm._settings.keys import open_ended
from abm._store.run import Run
from abm._theory.finding import Finding
from abm._views.fates import Fates, fates_of

if TYPE_CHECKING:
    from abm._analysis.coexistence.measure import Coexistence
    from abm._views.years_to_loss import YearsToLoss


@dataclass(frozen=True)
class Analysed:
    run: Run
    comparison: Comparison
    coexistence: "Coexistence | None" = None  # of a single point
    durations: "YearsToLoss | None" = None  # of a sweep

    @cached_property
    def fates(self) -> dict[int, Fates]:
        return fates_of(self.run)

    @cached_property
    def finding(self) -> Finding | None:
        """Of a single point whose long run is known. With many loci it would take seconds to find."""
        point = self.run.experiment.stated
        if self.run.facts.swept or self.run.model or point.inheritance.kind == "polygenic" or open_ended(point):
            return None
        return Finding(point)
