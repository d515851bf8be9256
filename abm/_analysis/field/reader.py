"""From a file or data frame to its populations."""

from collections.abc import Mapping
from typing import Any

from abm._analysis.field.by_animal import read_animals
from abm._analysis.field.by_population import read_populations
from abm._analysis.field.sheets import load_sheets
from abm._analysis.field.survey import Survey
from abm._analysis.field.table import find_table
from abm._errors import DataError


def read_survey(data: Any, columns: Mapping[str, str], sheet: str | None, status_map: Mapping[Any, str]) -> Survey:
    """`columns` gives the user's own header for group, status, migrants, residents, total or share."""
    layouts = [role for role in ("status", "share", "migrants", "residents") if role in columns]
    if len(layouts) > 1 and layouts != ["migrants", "residents"]:
        raise DataError(f"--{layouts[0]} and --{layouts[1]} describe different kinds of table. Give one.")
    table = find_table(load_sheets(data, sheet), columns)
    if "status" in table.columns:
        survey = read_animals(table, status_map)
    elif status_map:
        raise DataError(f"{table.sheet.source} has one row a population, so --map has no statuses to map.")
    else:
        survey = read_populations(table)
    if not survey.populations:
        found = "; ".join(f"{name}: {why}" for name, why in list(survey.left_out.items())[:10])
        raise DataError(
            f"{table.sheet.source} has no population with both migrants and residents, so there is nothing "
            f"to test ({found or 'no rows below the header'})."
        )
    used = ", ".join(f"{table.heading(role)!r} as {role}" for role in table.columns)
    survey.reading = [f"{table.sheet.source}: read the columns {used}.", *table.remarks]
    return survey
