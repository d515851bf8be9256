"""The sentences on changes, covariates and weather. In a sweep, a number may be a span in words."""

import re
from collections.abc import Iterator
from typing import Any

from abm._errors import listed
from abm._settings.keys import acting_covariates
from abm._settings.schema import Change, Settings
from abm._views.methods.words import number, rate_name, scaled, several, year


def covariates(settings: Settings) -> Iterator[str]:
    if settings.first_year:
        yield f"Year 0 was {settings.first_year}."
    for name, covariate in acting_covariates(settings).items():
        values = covariate.values
        span = (
            f" for {covariate.first_year} to {covariate.first_year + len(values) - 1}" if covariate.first_year else ""
        )
        then = "was then repeated from its beginning" if covariate.after == "repeat" else "then kept its last value"
        is_used_up = not isinstance(settings.years, int) or len(values) < settings.years
        yield (
            f"The covariate {name} had {several(len(values), 'yearly value')}{span}, with {number(values[0])} in "
            f"year 0 and {number(values[-1])} at the end{f', and {then}' * is_used_up}."
        )


def changes(settings: Settings) -> Iterator[str]:
    yield from (_change(change, settings) for change in settings.environment.changes.values())


def weather(settings: Settings) -> Iterator[str]:
    table = settings.environment
    for name, noise in table.noise.items():
        if noise.sd:
            scale = "logit scale" if name != "brood" else "log scale" + _on_the_mean(settings)
            yield (
                f"The {rate_name(name)} in {listed(noise.patches)} varied between years by normal noise on the "
                f"{scale}, with standard deviation {number(noise.sd)}, first-order autocorrelation "
                f"{number(noise.autocorrelation)} and correlation {number(noise.correlation)} between patches."
            )
    for name, event in table.catastrophes.items():
        if event.chance and event.factor != 1:
            yield (
                f"With yearly probability {number(event.chance)}, a catastrophe ({name}) multiplied the "
                f"{rate_name(event.rate)} in {listed(event.patches)} by {number(event.factor)}."
            )


def _on_the_mean(settings: Settings) -> str:
    if not (settings.mating.brood_sizes and settings.mating.brood_sizes.most):
        return ", keeping its mean"
    kept = "" if settings.noise_under_a_cap() is None else " and raised so as to keep its mean"
    return f", cut off at the largest brood{kept}"


def _change(change: Change, settings: Settings) -> str:
    """As far as the run got. The rates of year y act between its breeding census and the next."""
    key, kind, first, years = change.key, change.kind, change.year, settings.years
    known = all(isinstance(each, int) for each in (first, years, change.until or 0, settings.first_year or 0))
    run = change.in_run_years(settings.first_year) if known else change
    is_slope = re.fullmatch(r"carry_over\..*|.*_prime|.*(?<!\.effects)\.b|parameters\.\w+\.d", key)

    def value(stated: Any) -> str:
        return number(scaled(stated, settings.scale) if is_slope else stated)

    what = f"The value of {key.removeprefix('parameters.')}"
    what += ", after scaling," * bool(is_slope and settings.scale != 1)
    if known and run.year >= years:
        return f"{what} was set to change in year {year(first)}, too late to affect the run."
    instead = ", so that the value given above was never used" * (run.year == 0 and kind != "ramp")
    if kind == "step":
        return f"{what} changed to {value(change.to)} in year {year(first)}{instead}."
    if kind == "ramp":
        unfinished = ", and the run ended on the way" * (known and run.last_year > years)
        span = f"between years {year(first)} and {year(change.until)}"
        return f"{what} changed linearly to {value(change.to)} {span}{unfinished}."
    values = (change.values or ())[: years - run.year if known else None]
    then = "and repeated from the first after" if change.after == "repeat" else "and then stayed at the last,"
    then = "ending at" if known and run.year + len(values) >= years else then
    return (
        f"{what} followed a series of {several(len(values), 'yearly value')} from year {year(first)}, beginning at "
        f"{value(values[0])}, {then} {value(values[-1])}{instead}."
    )
