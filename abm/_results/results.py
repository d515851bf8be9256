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
from abm._store.folder import folder_at
from abm._store.run import Run, Some, chosen_numbers, open_run


def load_results(folder: str | os.PathLike[str]) -> "Results":
    """Open the results that a run saved. Each table is read only when you ask for it.

    Args:
        folder: The folder that `abm run` wrote, or that `abm.simulate` was given as `out`.

    Returns:
        The `abm.Results`. There is a warning if the run is unfinished.

    Raises:
        ResultsError: The folder holds no results, or they are damaged.
    """
    results = Results(run := open_run(folder_at(folder)))
    if not results.complete:
        warnings.warn(run.unfinished, stacklevel=2)
    return results


class Results:
    """The tables of a run, and summaries of them. `abm.simulate` and `abm.load_results` make it.

    Each table is a pandas DataFrame that starts with `point`, a column for each swept key, and `replicate`. A point is
    one combination of the swept values, for one alternative. Points and replicates count from 0. See
    docs/reference/tables.md for every column.

    Attributes:
        folder: The path of the folder that holds the run, or None if it is held in memory.
        provenance: A dictionary of how the run was made, with the `seed`, the time when it was `created` and the
            `versions` of the packages.
    """

    def __init__(self, run: Run) -> None:
        self._run, self.folder, self.provenance = run, run.folder, run.provenance

    @cached_property
    def census(self) -> pd.DataFrame:
        """The table of numbers, with a row for each replicate at each recorded census.

        Its columns include `year`, `season`, `residents`, `migrants`, `total`, `migrant_share` and `allele_frequency`.
        The breeding census is taken before the births, and the winter census after the autumn journey.
        """
        return self.read("census")

    @cached_property
    def outcomes(self) -> pd.DataFrame:
        """The table of how each replicate ended, with one row for each.

        It has the `status`, the `last_year` and its census, and the year in which each allele was lost. It also has the
        uncertain values that the replicate drew, and the first year below each level in `[risk]`.
        """
        return self.read("outcomes")

    @cached_property
    def patches(self) -> pd.DataFrame:
        """The table of the numbers on each patch, at each recorded census. It needs `record.patches = true`."""
        return self.read("patches")

    @cached_property
    def classes(self) -> pd.DataFrame:
        """The table that counts the animals of each class, at each recorded census. It needs `record.classes = true`.

        A class is a mix of genotype, strategy, sex, stage and patch.
        """
        return self.read("classes")

    @cached_property
    def individuals(self) -> pd.DataFrame:
        """The table with a row for each animal, at each recorded census. It needs `record.individuals = true`."""
        return self.read("individuals")

    @cached_property
    def scenario(self) -> Scenario:
        """The `abm.Scenario` that was run, with its seed."""
        return Scenario(self._run.experiment.for_new_runs())

    @property
    def seed(self) -> int:
        """The seed of the run, whether you gave it or it was drawn."""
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
        """Read part of a table, without loading the rest.

        Args:
            table: `"census"`, `"outcomes"`, `"patches"`, `"classes"` or `"individuals"`.
            points: The number of one point, or several. By default, all are read.
            replicates: The number of one replicate, or several. By default, all are read.
            years: One year, or several. By default, all are read. The outcomes cannot be chosen by year or season.
            season: `"breeding"` or `"winter"`. By default, both censuses are read.
            columns: The names of the columns to keep. By default, all are kept.

        Returns:
            A DataFrame of those rows and columns, in the order of the points and replicates.

        Raises:
            ResultsError: The run did not record this table, or the part is too large to hold in memory.
        """
        return self._run.read(table, points=points, replicates=replicates, years=years, season=season, columns=columns)

    def summary(
        self, *, quantiles: Sequence[float] = summaries.QUANTILES, points: Some = None, years: Some = None
    ) -> pd.DataFrame:
        """Give the mean, standard deviation and quantiles of each census column, over the replicates.

        A replicate that died out counts as 0 in numbers, and is left out of shares. Once a replicate has been
        stopped, or if one failed, the rest are no fair sample, and the figures are missing.

        Args:
            quantiles: The levels of the quantiles, from 0 to 1. They show the spread of the replicates, and are no
                confidence interval of the mean.
            points: The number of one point, or several. By default, all are summarised.
            years: One year, or several. By default, all are summarised.

        Returns:
            A DataFrame with a row for each point, year, season and `quantity`. It has the `mean`, the `sd` and a column
            such as `q2.5` for each quantile. `replicates` counts those that have a value, `extinct` those that had
            died out, and `ended_early` those that had been stopped, had grown too large or failed.
        """
        return summaries.by_year(self._run, quantiles, self._run.among_points(points), chosen_numbers(years))

    def probabilities(self, *, confidence: float = 0.95, allele: str | None = None) -> pd.DataFrame:
        """Give the chances that an allele establishes, that it fixes, and that the population dies out.

        The allele has established if it is still there when the replicate ends, and has fixed if it alone is left. With
        many loci, only extinction is given.

        Args:
            confidence: The level of the exact binomial intervals, between 0 and 1.
            allele: `"resident"` or `"migrant"`. By default, it is the one that was rarer at the start.

        Returns:
            A DataFrame with a row for each point and `event`. It has the `count` among the `replicates`, and the
            `probability` with its interval from `low` to `high`. Where a stop rule or a failure left replicates
            `undecided`, the probability is missing, and the interval allows for all that they might have done.
        """
        return probabilities.probabilities(self._run, confidence, allele)

    def risk(
        self, quantity: str, below: float | None = None, *, confidence: float = 0.95, points: Some = None
    ) -> pd.DataFrame:
        """Give the chance of having been below a level at some breeding census so far, year by year.

        A replicate that died out is below every level. One that was stopped above the level is undecided from then on,
        and one that failed is undecided throughout.

        Args:
            quantity: A column of the census, such as `"migrants"`.
            below: The level. By default, it is the one in the scenario's table `[risk]`. Any other level needs the
                census of every year.
            confidence: The level of the exact binomial intervals, between 0 and 1.
            points: The number of one point, or several. By default, all are given.

        Returns:
            A DataFrame with a row for each point, alternative and year. It has the `count` among the `replicates`, and
            the `probability` with its interval from `low` to `high`. Where replicates are `undecided`, the probability
            is missing, and the interval allows for all that they might have done.
        """
        return risk.risk(self._run, quantity, below, confidence, self._run.among_points(points))

    def differences(self, *, confidence: float = 0.95, points: Some = None) -> pd.DataFrame:
        """Give each alternative's difference from the baseline, with an interval that pairs their replicates.

        The quantities are the mean of each census column in the last year, the chance of extinction, and the chance of
        having fallen below each level in the scenario's table `[risk]`.

        Args:
            confidence: The level of the intervals, between 0 and 1.
            points: The number of one point, or several. A baseline stands for all its alternatives. By default, all are
                given.

        Returns:
            A DataFrame with a row for each alternative and `quantity`. It has the `baseline`, the alternative's `mean`,
            and their `difference` with its interval from `low` to `high`. `pairs` counts the pairs of replicates, and
            `note` says why a figure is missing.

        Raises:
            ResultsError: The scenario has no alternatives.
        """
        return differences.differences(self._run, confidence, self._run.among_points(points))

    def variance_split(
        self, quantities: str | Sequence[str] = USUAL, *, confidence: float = 0.95, points: Some = None
    ) -> pd.DataFrame:
        """Say how much of the variance of the last census comes from each uncertain value, and how much from chance.

        The share of an uncertain value is the part of the variance that knowing it exactly would remove. See
        docs/methods.md for how it is worked out.

        Args:
            quantities: A column of the census, or several.
            confidence: The level of the intervals, between 0 and 1.
            points: The number of one point, or several. By default, all are given.

        Returns:
            A DataFrame with a row for each point, `quantity` and `source`. It has the `share` with its interval from
            `low` to `high`, and the `rank` of each uncertain value. `note` says why a figure is missing.

        Raises:
            ResultsError: The scenario has no uncertain values.
        """
        names = [quantities] if isinstance(quantities, str) or not isinstance(quantities, Iterable) else [*quantities]
        return variance_split.variance_split(self._run, names, confidence, self._run.among_points(points))

    def export(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> list[Path]:
        """Write every table and summary as a CSV file, for R and spreadsheets.

        The risk, the differences and the variance split are among them if the scenario asks for those. The table and
        figure of the years to loss go with them, if `abm run` or `abm report` has made those.

        Args:
            folder: Where to write the files. It is made if it is not there.
            overwrite: Whether to replace the files of another export, and remove its tables that this run lacks.

        Returns:
            The paths of the files.

        Raises:
            ResultsError: A file with other content is in the way, or cannot be replaced.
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
