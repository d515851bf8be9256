"""The results of a run, in memory or in a folder."""

import os
import warnings
from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from abm._errors import ResultsError
from abm._results import differences, export, probabilities, risk, summaries, variance_split
from abm._results.variance_split import USUAL
from abm._scenario.scenario import Scenario
from abm._store.chunks import USERS_TABLES
from abm._store.folder import folder_at
from abm._store.run import Run, Some, chosen_numbers, open_run


def load_results(folder: str | os.PathLike[str]) -> "Results":
    """Open the folder that a run wrote. Its tables are read only when asked for."""
    results = Results(open_run(folder_at(folder)))
    if not results.complete:
        warnings.warn(f"The run in {folder} is unfinished. Run the same command again to complete it.", stacklevel=2)
    return results


def _whole_table(name: str) -> cached_property[pd.DataFrame]:
    return cached_property(lambda results: results.read(name))


class Results:
    """Made by `abm.simulate` or `abm.load_results`. docs/results.md describes the tables."""

    census, outcomes, classes, individuals, patches = map(_whole_table, USERS_TABLES)

    def __init__(self, run: Run) -> None:
        self._run, self.folder, self.provenance = run, run.folder, run.provenance

    @cached_property
    def scenario(self) -> Scenario:
        return Scenario(self._run.experiment.extended_by(""))

    @property
    def seed(self) -> int:
        return self.provenance["seed"]

    @property
    def complete(self) -> bool:
        """Whether every replicate has been run."""
        return self._run.complete

    def read(
        self,
        table: str = "census",
        *,
        points: Some = None,
        replicates: Some = None,
        years: Some = None,
        season: str | None = None,
        columns: Sequence[str] | None = None,
    ) -> pd.DataFrame:
        """Part of a table, without loading the rest."""
        return self._run.read(table, points=points, replicates=replicates, years=years, season=season, columns=columns)

    def summary(
        self, *, quantiles: Sequence[float] = summaries.QUANTILES, points: Some = None, years: Some = None
    ) -> pd.DataFrame:
        """Mean, standard deviation and quantiles of each census column, by point, year and season.

        `quantiles` are levels from 0 to 1. `points` and `years` choose a part, by one number or several.

        Extinct replicates count as 0 in numbers and are left out of shares. Once some have been stopped, the figures
        are of those still running, and there are none for numbers if others have died out. The columns `extinct` and
        `ended_early` count both kinds.
        """
        return summaries.by_year(self._run, quantiles, self._run.among_points(points), chosen_numbers(years))

    def probabilities(self, *, confidence: float = 0.95, allele: str | None = None) -> pd.DataFrame:
        """By point: the chance of establishment, fixation and extinction, with exact binomial intervals.

        The first two are of `allele` ("resident" or "migrant"; by default the one that was rarer at the start):
        it is still there when the replicate ends, or it alone is left. `confidence` is that of the intervals.

        Where a stop rule left replicates `undecided`, the probability is missing, and the interval allows for all
        that they might have done.
        """
        return probabilities.probabilities(self._run, confidence, allele)

    def risk(
        self, quantity: str, below: float | None = None, *, confidence: float = 0.95, points: Some = None
    ) -> pd.DataFrame:
        """By point, alternative and year: the chance of having been below a level at some breeding census so far.

        `quantity` is a census column, such as "migrants". `below` is the level, and by default that of the scenario's
        [risk]. Any other level needs the census of every year. `confidence` is that of the exact binomial interval
        from `low` to `high`, and `points` chooses among those of a sweep.

        A replicate that died out is below every level. One that was stopped above it is `undecided` from then on. The
        probability is then missing, and the interval allows for all that such replicates might have done.
        """
        return risk.risk(self._run, quantity, below, confidence, self._run.among_points(points))

    def differences(self, *, confidence: float = 0.95, points: Some = None) -> pd.DataFrame:
        """Each alternative's difference from the baseline, with an interval that pairs their replicates.

        There is a row for the mean of each census column in the last year, and for the chance of extinction and of
        each level in [risk]. `confidence` is that of the interval from `low` to `high`. `points` chooses among the
        points, and a baseline stands for all its alternatives. `note` says why a figure is missing.
        """
        return differences.differences(self._run, confidence, self._run.among_points(points))

    def variance_split(
        self, quantities: str | Sequence[str] = USUAL, *, confidence: float = 0.95, points: Some = None
    ) -> pd.DataFrame:
        """How much of the variance of the last census comes from each uncertain value, and how much from chance.

        The values are ranked by their `share`, which is the part of the variance that knowing one exactly would
        remove. `quantities` are census columns, `confidence` is that of the interval from `low` to `high`, and
        `points` chooses among the points. `note` says why a figure is missing. docs/decisions.md gives the method.
        """
        names = [quantities] if isinstance(quantities, str) or not isinstance(quantities, Iterable) else [*quantities]
        return variance_split.variance_split(self._run, names, confidence, self._run.among_points(points))

    def export(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> list[Path]:
        """Write every table and summary as CSV files in `folder`. `overwrite` replaces files that differ.

        The risk, the differences and the variance split are among them if the scenario asks for those. The table and
        figure of the years to loss go with them, if `abm run` or `abm report` has made those.
        """
        return export.write_csv_files(self._run, folder_at(folder), overwrite, export.saved_findings(self._run))

    def __repr__(self) -> str:
        name = self._run.saved_scenario["title"] or self._run.saved_scenario["model"]
        return f"<Results of {name!r}: {self._run.replicates:,} replicates, seed {self.seed}>"


def run_of(results: Any) -> Run:
    """What a public function does first with the results that it is given."""
    if not isinstance(results, Results):
        raise ResultsError(f"results = {str(results)[:60]}: give what abm.simulate or abm.load_results returns.")
    return results._run  # noqa: SLF001 - the one way in, since a public attribute would be a promise
