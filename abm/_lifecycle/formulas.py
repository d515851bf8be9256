"""Every number of a life cycle in one year, as the rows of `Tables.formulas`.

A row is known by its path: a name, and then the labels of the animals that it is for. What is no rate, such as a weight
or a route's chance, has its dotted key for a name. Any number here may be `Many`, so none decides an `if`.
"""

from collections.abc import Collection, Mapping
from functools import reduce

import numpy as np

from abm._lifecycle.rates import CONSTANT, EXPONENTIAL, FORMS, LINEAR, rate_at
from abm._settings.custom import RATE_DEFAULTS, Custom
from abm._settings.labels import Shares, branches
from abm._settings.rates import Formula
from abm._settings.schema import BroodSizes, Covariate, Settings
from abm._terms import STRATEGIES, SWITCHES

Path = tuple[str, ...]
Row = tuple[float, ...]  # form, a, b, theta, low, high


def constant(value: float) -> Row:
    return CONSTANT, value, 0.0, 1.0, 0.0, 1.0


def _carry_over(slope: float) -> Row:
    return EXPONENTIAL, 0.0, -slope, 1.0, 0.0, 1.0


DEFAULTS = {name: constant(value) for name, value in (RATE_DEFAULTS | {"success": 1.0}).items() if value is not None}
NO_EFFECT = dict.fromkeys(SWITCHES, constant(0.0)) | {"carry_over": _carry_over(0.0)}


def rows_of(settings: Settings, general: Custom, repeating: Collection[str]) -> dict[Path, Row]:
    """The covariates that are `repeating` stand at their means here. The weather brings their ups and downs."""
    rows: dict[Path, Row] = {}
    covariates = settings.environment.covariates
    for name, rate in settings.rates(general).items():
        for path, leaf in branches(rate, name):
            if not isinstance(leaf, Formula):
                rows[path] = constant(leaf)
            else:
                rows[path] = _row(leaf, covariates)
                if leaf.effects or leaf.weights is not None:
                    rows |= _with_its_terms(path, leaf, rows[path], repeating)
    rows |= {("carry_over", who): _carry_over(slope) for who, slope in settings.carry_over}
    if settings.mating.brood_sizes:
        rows["brood_shape",] = constant(_shape(settings.mating.brood_sizes))
    if (sd := settings.noise_under_a_cap()) is not None:
        rows["brood_noise",] = constant(sd)
    return rows | _route_chances(general)


def _with_its_terms(path: Path, formula: Formula, row: Row, repeating: Collection[str]) -> dict[Path, Row]:
    form, a, b, *rest = row
    rows, key = dict[Path, Row](), ".".join(path)
    if formula.weights is not None:
        # The heaviest animal counts as 1, so that 1 / b stays a number of animals.
        weights = dict(branches(formula.weights, f"{key}.weights"))
        heaviest = reduce(np.maximum, weights.values())
        heaviest = heaviest + (heaviest == 0)
        rows, b = {each: constant(weight / heaviest) for each, weight in weights.items()}, b * heaviest
    for name, slope in (formula.effects or {}).items():
        if name in repeating:
            rows[f"{key}.effects.{name}",] = constant(slope)
    return {path: (form, a, b, *rest)} | rows


def _row(formula: Formula, covariates: Mapping[str, Covariate]) -> Row:
    a = formula.a
    for name, slope in (formula.effects or {}).items():
        a = a + slope * covariates[name].mean
    # Only a constant with effects is kept as a formula, and those may take it below 0.
    form = LINEAR if formula.form == "constant" else FORMS.index(formula.form)
    return form, a, formula.b, formula.theta, *formula.bounds


def uncrowded(leaf: float | Formula, covariates: Mapping[str, Covariate]) -> float:
    """The value where nobody else is, with each covariate at its mean."""
    if isinstance(leaf, float):
        return leaf
    form, a, b, theta, low, high = _row(leaf, covariates)
    return rate_at(int(form), a, b, theta, low, high, 0.0)


def _shape(sizes: BroodSizes) -> float:
    """A brood with mean m has variance m + shape × m². So 0 is Poisson, and below 0 is binomial."""
    return 1 / sizes.dispersion if sizes.dispersion is not None else -1 / sizes.most if sizes.most else 0.0


def _route_chances(general: Custom) -> dict[Path, Row]:
    return {
        (".".join([*path, patch]),): constant(chance)
        for who in STRATEGIES
        if not getattr(general, who).are_names
        for when, destination in getattr(general, who)
        for path, leaf in branches(destination, who, when)
        if isinstance(leaf, Shares)
        for patch, chance in leaf.as_numbers().items()
    }
