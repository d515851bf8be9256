"""The test for transient coexistence on a user's own data."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from abm._analysis.field.reader import read_survey
from abm._analysis.field.result import TransientTest
from abm._analysis.field.survey import Population, Survey
from abm._errors import DataError
from abm.papers import singh_leonardsson as paper

if TYPE_CHECKING:
    import pandas as pd

EXAMPLE = Path(__file__).with_name("trout.csv")
_EXAMPLE_NOTE = (
    "These are the example data: brown trout in seven streams of Lake Lucerne (Lavender et al. 2023, "
    "doi:10.1111/eff.12745). The streams feed one lake, so they are not independent populations."
)


def transient_test(
    data: "str | os.PathLike[str] | pd.DataFrame",
    *,
    f_min: float | None = None,
    group: str | None = None,
    status: str | None = None,
    status_map: Mapping[Any, str] | None = None,
    migrants: str | None = None,
    residents: str | None = None,
    total: str | None = None,
    share: str | None = None,
    sheet: str | None = None,
    animal: str | None = None,
    repeats: str | None = None,
) -> TransientTest:
    """Test whether populations in the field look like one strategy replacing the other.

    This is the test of Singh and Leonardsson (2014). F is the share of the less common strategy. Populations that are
    caught at random moments of a replacement mostly have a small F, and the test sets that against a uniform F. Drift
    gives the same pattern as a replacement, so neither answer proves selection or a balance.

    Common headings of columns are recognised, so name a column only if it is not found. See docs/field-data.md for the
    forms that the table may take.

    Args:
        data: The path of a text table or a workbook (.xlsx, .xls or .ods), a DataFrame, or `"trout"` for the example.
            It has a row for each population, or a row for each animal.
        f_min: The smallest share that could have been seen. By default it is the harmonic mean of 1/n, for samples of n
            animals, or the smallest 1/n if some F lies below that mean.
        group: The heading of the column that names the population.
        status: The heading of the column that says whether an animal migrates.
        status_map: What your own statuses mean, as in `{"Intermediate": "resident"}`. Each may be `"migrant"`,
            `"resident"` or `"missing"`.
        migrants: The heading of the column with the number of migrants.
        residents: The heading of the column with the number of residents.
        total: The heading of the column with the number of animals.
        share: The heading of the column with the proportion or percentage of migrants, or with F.
        sheet: The name of a workbook's sheet. It is needed if more than one visible sheet fits.
        animal: The heading of the column that names the animal. An animal with several rows counts once.
        repeats: How to count an animal whose status changes. `"first"` and `"last"` take the status of that year, and
            `"majority"` the commoner one. `"migrant"`, `"resident"` and `"missing"` count it as that. `"rows"` counts
            every row as an animal. By default, such an animal is an error.

    Returns:
        An `abm.TransientTest`. Print it for the table and the verdict, or draw it with `abm.plots.field_data`.

    Raises:
        DataError: The data are unreadable, ambiguous or impossible.
    """
    notes = []
    if isinstance(data, str | os.PathLike):
        data = Path(os.path.expanduser(data))
        if str(data) == EXAMPLE.stem and not data.is_file():
            data = EXAMPLE
            notes.append(_EXAMPLE_NOTE)
    roles = ("group", "status", "migrants", "residents", "total", "share", "animal")
    given = zip(roles, (group, status, migrants, residents, total, share, animal), strict=True)
    columns = {role: str(name) for role, name in given if name is not None}
    survey = read_survey(data, columns, None if sheet is None else str(sheet), status_map or {}, repeats)
    samples = survey.populations

    f_min, rule = _default_f_min(samples) if f_min is None else (_checked(f_min, samples), "given")
    f = [p.f for p in samples]
    counted = [(p.minority, p.animals) for p in samples if p.minority and p.animals]
    binomial = paper.binomial_test(*zip(*counted, strict=True)) if len(counted) == len(samples) else None
    return TransientTest(
        samples=tuple(samples),
        f_min=f_min,
        f_min_rule=rule,
        paper=paper.likelihood_test(f, f_min),
        binomial=binomial,
        ks_uniform=paper.ks_test(f, f_min, "uniform"),
        ks_transient=paper.ks_test(f, f_min, "transient"),
        populations_needed=paper.populations_needed(f_min),
        animals_needed=paper.animals_needed(len(samples)),
        left_out=survey.left_out,
        missing_statuses=survey.missing_statuses,
        notes=(*notes, *_notes(survey, rule)),
        reading=tuple(survey.reading),
    )


def _default_f_min(samples: list[Population]) -> tuple[float, str]:
    for p in samples:
        if p.animals is None:
            raise DataError(
                f"{p.place}: the number of animals is not given, so the smallest share that could be seen "
                "is not known. Add a column 'n', name yours with --total, or give --f-min."
            )
    animals = [p.animals for p in samples if p.animals]
    f_min = paper.default_f_min(animals, [p.f for p in samples])
    if f_min >= 0.5:
        raise DataError("With two animals a population, F is always 0.5. The test needs larger samples.")
    return f_min, "harmonic mean of 1/n" if f_min == paper.default_f_min(animals) else "smallest 1/n"


def _checked(f_min: float, samples: list[Population]) -> float:
    if isinstance(f_min, str) or not 1e-12 <= f_min < 0.5:
        raise DataError(f"--f-min must be a share from 1e-12 to below 0.5, such as 0.02, not {f_min!r}.")
    lowest = min(samples, key=lambda p: p.f)
    if not paper.density(lowest.f, f_min):
        raise DataError(
            f"{lowest.place}: F is {lowest.f:.6g} in {lowest.name!r}, below --f-min {f_min:g}, the smallest "
            "share that could be seen. Lower --f-min, or remove that population."
        )
    return float(f_min)


def _notes(survey: Survey, rule: str) -> list[str]:
    notes = list(survey.notes)
    if survey.missing_statuses:
        notes.append(f"Animals left out for a missing status: {survey.missing_statuses}.")
    if survey.left_out:
        listed = ", ".join(f"{name} ({why})" for name, why in survey.left_out.items())
        notes.append(f"Populations left out: {listed}.")
    if rule == "smallest 1/n":
        lowest = min(survey.populations, key=lambda p: p.f)
        notes.append(
            f"F is {lowest.f:.4g} in {lowest.name}, below the default F_min (the harmonic mean of 1/n), so "
            "the smallest 1/n is used."
        )
    if uneven := [p.name for p in survey.populations if p.animals and p.minority is None]:
        notes.append(
            f"No whole number of animals gives the share of {', '.join(uneven)}, so binomial sampling is "
            "not allowed for."
        )
    return notes
