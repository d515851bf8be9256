"""Settings that can have no effect. A run would find "no difference", so they are refused."""

import warnings
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from abm._errors import ScenarioError, wrong
from abm._lifecycle.formulas import constant
from abm._scenario.point import Point
from abm._scenario.sweep import Sweep, swept_keys
from abm._settings.keys import holds, leaves


def check_against_sweep(overrides: dict[str, Any], sweep: Sweep) -> None:
    """An override takes a list of its own key out of the sweep. Any other overlap would go the sweep's way."""
    given = [leaf for key, value in overrides.items() for leaf, _ in leaves(value, key)]
    for key, value in overrides.items():
        for swept in (swept for swept in swept_keys(sweep) if holds(swept, key) and key not in sweep):
            raise wrong(key, value, f"the sweep sets {swept} at every point. Change it there.")
        still_swept = any(holds(key, swept) for swept in sweep)
        if not still_swept and any(holds(f"sweep.{key}", leaf) for leaf in given):
            raise wrong(key, value, "this is given one value, and a sweep too. Remove one of the two.")


def _keys_inside(key: str, values: Sequence[Any]) -> list[str]:
    """The dotted keys that these values of a key set. Of several values, only those in which they differ."""
    tables = [dict(leaves(value, key)) for value in values] if any(type(each) is dict for each in values) else []
    inner = dict.fromkeys(name for table in tables for name in table)
    return (
        [name for name in inner if any(table.get(name) != tables[0].get(name) for table in tables)] or [*inner] or [key]
    )


def check_they_act(given: Mapping[str, Sequence[Any]], points: Sequence[Point], where: str = "") -> None:
    """Each key, with the values that it is given under `where`, must be able to act at one of these points.

    An uncertain key has no values here.
    """
    for key, values in given.items():
        reasons = (_why_idle(each, point, given) for each in _keys_inside(key, values) for point in points)
        if (reason := next(reasons)) and all(reasons):
            raise ScenarioError(f"{where}{key}: this can have no effect, because {reason}.")
    _warn_of_changes({each for key, values in given.items() for each in _keys_inside(key, values) if values}, points)


def _why_idle(key: str, point: Point, beside: Collection[str]) -> str:
    for name, change in point.changes_in_run_years().items():
        comes_with_it = any(holds(each, f"environment.changes.{name}") for each in beside)
        if change.key == key and (change.until or change.year) == 0 and not comes_with_it:
            return f"environment.changes.{name} replaces {key} from year 0 on. Vary that change, or start it later"
    for name in point.environment.covariates:
        if holds(f"environment.covariates.{name}", key) and not _is_named(name, point):
            return f"no rate names {name}. {_how_to_name(name)}"
    if holds("parameters.advance", key) and len(point.parameters.general().stages) == 2:
        return "no stage lies between the first and the last. Add one to parameters.stages"
    return ""


def _is_named(covariate: str, point: Point) -> bool:
    return any(covariate in (formula.effects or ()) for _, formula in point.formulas())


def _how_to_name(covariate: str) -> str:
    return f"Put effects = {{ {covariate} = SLOPE }} in a formula, or remove the covariate"


def check_environment_acts(points: Sequence[Point]) -> None:
    """Each covariate and each noise must be able to act at some point."""
    for name in dict.fromkeys(name for point in points for name in point.environment.covariates):
        if not any(_is_named(name, point) for point in points):
            raise ScenarioError(f"environment.covariates.{name}: no rate names it. {_how_to_name(name)}.")
    for rate in dict.fromkeys(rate for point in points for rate, each in point.environment.noise.items() if each.sd):
        if rate != "brood" and not any(_can_vary(rate, point) for point in points if rate in point.environment.noise):
            raise ScenarioError(
                f"environment.noise.{rate}: this chance is 0 or 1 for every animal there, and noise acts on its logit, "
                "so nothing would vary. Give the chance a value in between, or use a catastrophe."
            )


def _can_vary(rate: str, point: Point) -> bool:
    cycle, patches = point.cycle, point.environment.noise[rate].patches
    rows = zip(cycle.rate_names, cycle.tables.rates, strict=True)
    met = [row["leaf"] for name, row in rows if name == rate and cycle.patches[row["patch"]] in patches]
    formulas = cycle.tables.formulas[:, met]
    return not ((formulas == constant(0.0)).all(axis=-1) | (formulas == constant(1.0)).all(axis=-1)).all()


def _warn_of_changes(keys: Collection[str], points: Sequence[Point]) -> None:
    """Say when a change takes over from one of these swept or set keys. That is no news in an alternative to them."""
    first_years: dict[tuple[str, str], int] = {}
    for point in (point for point in points if point.alternative == points[0].alternative):
        for name, change in point.changes_in_run_years().items():
            is_set_alone = change.key in keys and f"environment.changes.{name}.key" not in keys
            if is_set_alone and 0 < (year := change.until or change.year) < point.years:
                first_years[name, change.key] = min(year, first_years.get((name, change.key), year))
    for (name, key), year in first_years.items():
        warnings.warn(
            f"From year {year} on, environment.changes.{name} replaces the value that is swept or set for {key}. To "
            "vary the later years, vary the change itself.",
            stacklevel=1,
        )
