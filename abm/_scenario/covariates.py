"""Named yearly measurements, such as the depth of snow, that rates can respond to."""

import re
from pathlib import Path

from immutabledict import immutabledict

from abm._errors import ScenarioError, suggest, wrong
from abm._scenario.series import needs_a_first_year, stated_series
from abm._settings.schema import MAX_CHANGING_YEARS, Covariate, Environment, Settings


def read_covariates(settings: Settings, folder: Path) -> Environment:
    """Each file is read now, and kept whole with its first year, so that the saved scenario stands alone."""
    stated = settings.environment.covariates
    for key, formula in settings.formulas():
        for name in (name for name in formula.effects or () if name not in stated):
            hint = f" {suggest(name, stated)}" if stated else ""
            raise ScenarioError(f"{key}.effects.{name}: give its values under [environment.covariates.{name}].{hint}")
    covariates = {name: _read(each, name, folder, settings.first_year) for name, each in stated.items()}
    dates = {each.first_year for each in covariates.values() if each.first_year}
    if len(dates) > 1 and not settings.first_year:
        raise needs_a_first_year(dates)
    for name, covariate in covariates.items():
        _check_it_has_year_0(covariate, f"environment.covariates.{name}", settings)
    return settings.environment.changed(covariates=immutabledict(covariates))


def _read(covariate: Covariate, name: str, folder: Path, since: int | None) -> Covariate:
    where = f"environment.covariates.{name}"
    if not re.fullmatch(r"\w[\w -]*", name):
        raise wrong("environment.covariates", name, "use only letters, digits, spaces, _ and - in a name.")
    series = stated_series(covariate, where, folder, since)
    if not 0 < len(series.values) <= MAX_CHANGING_YEARS:
        raise wrong(f"{where}.values", list(series.values), f"give from 1 to {MAX_CHANGING_YEARS:,} values.")
    if max(map(abs, series.values)) > 1e100:
        raise wrong(f"{where}.values", max(series.values, key=abs), "this is too large. Use other units.")
    if series.first_year and not series.by_calendar and not covariate.first_year:
        raise ScenarioError(
            f"{where}.file: its years begin with {series.first_year}, so year 0 has no value. Number them from 0, "
            f"write calendar years in full, or give {where}.first_year."
        )
    first_year = series.first_year if series.by_calendar else covariate.first_year
    return covariate.changed(values=series.values, first_year=first_year, file=None, column=None, sheet=None)


def _check_it_has_year_0(covariate: Covariate, where: str, settings: Settings) -> None:
    early, first_year = covariate.years_before(settings.first_year), settings.first_year
    last = len(covariate.values) - early - 1
    if early < 0:
        raise ScenarioError(
            f"{where}: it begins in {covariate.first_year}, and so misses first_year = {first_year}. "
            "Add the earlier years, or give a later first_year."
        )
    if last < 0:
        raise ScenarioError(
            f"{where}: it ends in {(first_year or 0) + last}, before first_year = {first_year}. "
            "Add the later years, or give an earlier first_year."
        )
