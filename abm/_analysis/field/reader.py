"""From a file or data frame to its populations."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from abm._analysis.field.by_animal import read_animals
from abm._analysis.field.by_population import read_populations
from abm._analysis.field.survey import Survey
from abm._analysis.field.table import Table, find_table
from abm._errors import DataError, InputError
from abm._files.sheets import Sheet, read_sheets, sheet_of_frame
from abm._files.years import holds_years


def read_survey(
    data: Any, columns: Mapping[str, str], sheet: str | None, status_map: Mapping[Any, str], repeats: str | None = None
) -> Survey:
    """`columns` gives the user's own header for group, animal, status, migrants, residents, total or share."""
    layouts = [role for role in ("status", "share", "migrants", "residents") if role in columns]
    if "animal" in columns:
        layouts = ["animal", *(role for role in ("share", "migrants", "residents", "total") if role in columns)]
    if len(layouts) > 1 and layouts != ["migrants", "residents"]:
        raise DataError(f"--{layouts[0]} and --{layouts[1]} describe different kinds of table. Give one.")
    try:
        return _survey(find_table(_sheets(data, sheet), columns), status_map, repeats, "group" in columns)
    except InputError as error:
        raise DataError(str(error)) from None


def _sheets(data: Any, sheet: str | None) -> Iterable[Sheet]:
    if isinstance(data, Path):
        return read_sheets(data, sheet)
    if not hasattr(data, "itertuples"):
        raise DataError(f"Give the path of a file or a pandas DataFrame, not a {type(data).__name__}.")
    if sheet is not None:
        raise DataError(f"The DataFrame is not a workbook, so it has no sheet {sheet!r}. Name no sheet.")
    return [sheet_of_frame(data)]


def _survey(table: Table, status_map: Mapping[Any, str], repeats: str | None, group_named: bool) -> Survey:
    if "status" in table.columns:
        survey = read_animals(table, status_map, repeats)
    elif status_map:
        raise DataError(f"{table.sheet.source} has one row a population, so --map has no statuses to map.")
    elif repeats:
        raise DataError(f"{table.sheet.source} has one row a population, so --repeats has no animals to count.")
    else:
        survey = read_populations(table, group_named=group_named)
    if group_named and holds_years(table.heading("group"), (each.name for each in survey.populations)):
        survey.notes.append(
            f"Column {table.heading('group')!r} holds years, and each is taken for a population. The years of one "
            "population are not independent, and the test does not apply to them."
        )
    if not survey.populations:
        found = "; ".join(f"{name}: {why}" for name, why in list(survey.left_out.items())[:10])
        raise DataError(
            f"{table.sheet.source} has no population with both migrants and residents, so there is nothing "
            f"to test ({found or 'no rows below the header'})."
        )
    used = ", ".join(f"{table.heading(role)!r} as {role}" for role in table.columns)
    survey.reading = [f"{table.sheet.source}: read the columns {used}.", *table.remarks]
    return survey
