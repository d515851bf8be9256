"""Scenarios that could be run, but whose numbers would answer another question than the one that was asked.

These are refused when a user gives them. Theory's own variations of a point, and stored runs, are not held to them.
"""

from collections.abc import Sequence

from abm._errors import ScenarioError, wrong
from abm._lifecycle.dispersal import dispersers_all_return, strays_on
from abm._scenario.point import Point
from abm._scenario.series import needs_a_first_year
from abm._settings.custom import Custom
from abm._settings.keys import acting_covariates
from abm._settings.rates import is_always
from abm._settings.routes import patches_in

_LIKE_A_CALENDAR_YEAR = 1000


def check_years(point: Point) -> None:
    """Every year that it names can be told from a calendar year, and its data last as long as the run."""
    for name, change in point.changes_in_run_years().items():
        where, stated = f"environment.changes.{name}", point.environment.changes[name]
        for key in ("year", "until") * (not stated.first_year):
            year = getattr(stated, key)
            if year == getattr(change, key) and (year or 0) >= max(_LIKE_A_CALENDAR_YEAR, point.years + 1):
                raise wrong(f"{where}.{key}", year, _past_the_end(point))
        if change.kind == "series" and change.after is None:
            _check_lasts(where, change.last_year, point)
    for name, covariate in acting_covariates(point).items():
        if covariate.after is None:
            _check_lasts(f"environment.covariates.{name}", len(covariate.values) - 1, point)


def _past_the_end(point: Point) -> str:
    if point.first_year:
        return f"this is before first_year = {point.first_year}. Give a later calendar year, or count from year 0."
    return (
        f"counted from year 0, this is past the end of a run of {point.years:,} years. For calendar years, give the "
        "scenario a first_year. Otherwise give an earlier year, or more years."
    )


def _check_lasts(where: str, last_year: int, point: Point) -> None:
    if last_year < point.years - 1:  # the rates of a year act until the next year's census
        calendar = f" ({point.first_year + last_year})" if point.first_year else ""
        raise ScenarioError(
            f"{where}.after: the values end in year {last_year:,}{calendar}, and the run has {point.years:,} years. "
            f'Give "last" to keep the last value, or "repeat" to go through them again, or set years = {last_year + 1}.'
        )


def check_dates(points: Sequence[Point]) -> None:
    """Without a first_year, the covariates of all points begin in year 0."""
    undated = (point for point in points if point.first_year is None)
    dates = {each.first_year for point in undated for each in point.environment.covariates.values() if each.first_year}
    if len(dates) > 1:
        raise needs_a_first_year(dates)


def check_genotypes(point: Point, others: float) -> None:
    """Heterozygotes are right for a few mutants. `others` is the number of starters beside start.add."""
    add = point.start.add
    unstated = [at for at, each in enumerate(add) if each.genotype is None and each.count]
    count, everyone = sum(add[at].count for at in unstated), others + sum(each.count for each in add)
    if point.inheritance.kind == "one-locus" and 20 * count > everyone:
        raise ScenarioError(
            f"start.add.{unstated[0]}.genotype: {count:,} of the {everyone:,.0f} starters have no genotype, and it "
            'decides what their young become. Give "aa" for pure residents, "AA" for pure migrants, or "Aa".'
        )


def check_strays(point: Point, any_young: bool = False) -> None:
    """With `any_young`, a migrant may have residents, whatever its inheritance says."""
    parameters = point.parameters
    if not isinstance(parameters, Custom) or parameters.strays:
        return
    if set(patches_in(parameters.migrant.breeding)) <= set(parameters.year_round) and not _has_dispersal(point):
        return
    any_young = any_young or point.may_differ("inheritance") or point.may_differ("mating.migration")
    for how, patch in strays_on(point.cycle, any_young):
        raise ScenarioError(
            f'parameters.strays: residents can {how} {patch}, where they cannot last the year. Give "die" if they die '
            f'there in winter, or "travel" if they make the autumn journey to the residents\' winter patch. If they '
            f"can live there, add {patch} to parameters.year_round."
        )


def check_routes(points: Sequence[Point]) -> None:
    """Points of a sweep that share their tables are looked at once."""
    seen = set()
    for point in points:
        if not isinstance(custom := point.parameters, Custom):
            continue
        tables = (custom.resident, custom.migrant, point.inheritance, point.mating, point.environment.changes)
        if (kind := (*map(id, tables), custom.dispersal, custom.strays, custom.year_round)) in seen:
            continue
        seen.add(kind)
        check_strays(point)
        if not custom.resident.stays and _has_dispersal(point):
            _check_dispersers_settle(point)


def _has_dispersal(point: Point) -> bool:
    is_stated = not is_always(point.parameters.general().dispersal, 0)
    return is_stated or bool(point.environment.change_to("parameters.dispersal"))


def _check_dispersers_settle(point: Point) -> None:
    if dispersers_all_return(point.cycle):
        raise ScenarioError(
            "parameters.dispersal: the residents' routes take every disperser to breed where it would have bred "
            "anyway, so no genes would flow. Give residents one plain patch for both routes, and list all their "
            "patches in parameters.year_round. They then stay wherever they were born or dispersed to."
        )
