"""The sentences on the starting population, with the animals that it really had."""

from collections.abc import Iterator, Sequence

import numpy as np

from abm._errors import listed
from abm._lifecycle.census import group_weights
from abm._scenario.point import Point
from abm._scenario.start import unchecked_start
from abm._settings.labels import Shares
from abm._settings.schema import Addition, BySex, Settings
from abm._terms import MALE, STRATEGIES
from abm._views.methods.words import number, several, shares

_MOST_POINTS = 200  # an equilibrium takes a moment to find


def as_stated(settings: Settings) -> Iterator[str]:
    start = settings.start
    if start.size:
        yield from _by_size(settings)
    if added := [_added(each, settings) for each in start.add if each.count]:
        yield f"{'To this we added' if start.size else 'We started from'} {listed(added)}."
    if start.born and _unplaced(settings):
        who = "founders" if start.size == "equilibrium" else "starters"
        others = " with no birthplace given" * any(each.born for each in start.add)
        yield f"Of the {who}{others}, {shares(start.born, '{share} were born in {name}')}."


def _unplaced(settings: Settings) -> set[str]:
    """The strategies of the starters that have no birthplace of their own."""
    start = settings.start
    return set(STRATEGIES) if start.size else {each.strategy for each in start.add if each.count and not each.born}


def _by_size(settings: Settings) -> Iterator[str]:
    start, kind, environment = settings.start, settings.inheritance.kind, settings.environment
    # In a sweep, what is stated may be a span in words.
    frequency = number(start.frequency if start.stated_frequency in (None, "equilibrium") else start.stated_frequency)
    if kind == "one-locus":
        mix = f"the migratory allele A at {frequency}"
    else:
        by_sex = kind == "polygenic" and settings.mating.migration != BySex()
        mix = f"{frequency} of them migrants{' before the factors for sex' * by_sex}"
    when = ", at the rates of year 0" * bool(environment.changes)
    when += ", without weather" * bool(environment.noise or environment.catastrophes)
    repeats = any(each.after == "repeat" for each in environment.covariates.values())
    when += ", with each repeated covariate at its mean" * repeats
    if start.size != "equilibrium":
        if start.settles:
            what = "the migratory allele A at the frequency" if kind == "one-locus" else "migrants at the share"
            mix = f"{what} at which the deterministic model settles{when}{',' * bool(when and kind == 'one-locus')}"
        proportions = " in Hardy–Weinberg proportions" * (kind == "one-locus")
        animals = several(start.size, "animal" if start.stages else "one-year-old breeder")
        yield f"We aimed to start from {animals}, with {mix}{proportions}."
        if isinstance(start.stages, Shares):
            yield f"Their shares by stage were {shares(start.stages, '{share} {name}')}."
        elif start.stages:
            yield "Each strategy and sex had the stable stage distribution of growth without crowding."
    elif start.settles and kind != "polygenic":
        yield f"We started where the deterministic model settles{when}, from a few founders with {mix}."
    else:
        yield f"We aimed to start from the total at which the deterministic model settles{when}, with {mix}."


def _added(animals: Addition, settings: Settings) -> str:
    genotype = animals.genotype or "Aa" * (settings.inheritance.kind == "one-locus")
    traits = filter(None, (genotype, animals.sex, animals.stage, animals.strategy))
    return several(animals.count, " ".join(traits)) + f" born in {animals.born}" * bool(animals.born)


def as_made(points: Sequence[Point]) -> str:
    if len(points) > _MOST_POINTS:
        return "Each start was rounded to whole animals."
    animals, migrants, males, copies = np.array([_counts(point) for point in points]).T
    cycles = [point.cycle for point in points]
    parts = [f"{_span(migrants)} of them migrants{_share('migrant share', migrants, animals)}"]
    if all(cycle.sexes == 2 for cycle in cycles):
        parts.append(f"{_span(males)} male")
    alleles = ""
    if all(cycle.genotypes == 3 for cycle in cycles):
        noun = "copy" if set(copies) == {1} else "copies"
        alleles = f", with {_span(copies)} {noun} of A{_share('frequency', copies, 2 * animals)}"
    evenly = [_are_born_evenly(point) for point in points]
    where = "Where" if all(evenly) else "At some points, where"
    born = f" {where} no birthplace is given, starters were shared equally among their strategy's breeding patches."
    return f"The start had {_span(animals)} whole animals, {listed(parts)}{alleles}.{born * any(evenly)}"


def _are_born_evenly(point: Point) -> bool:
    homes = (point.cycle.homes[STRATEGIES.index(name)] for name in _unplaced(point))
    return not point.start.born and any(len(patches) > 1 for patches in homes)


def _counts(point: Point) -> tuple[float, float, float, float]:
    classes = point.cycle.tables.classes
    state = unchecked_start(point).state[: len(classes)]
    residents, migrants, _, migratory = group_weights(classes) @ state
    return residents + migrants, migrants, state[classes["sex"] == MALE].sum(), 2 * migratory


def _span(values: np.ndarray, form: str = ",.0f") -> str:
    return " to ".join(dict.fromkeys(format(value, form) for value in (values.min(), values.max())))


def _share(name: str, part: np.ndarray, whole: np.ndarray) -> str:
    return f" (a {name} of {_span(part / whole, '.4g')})".replace("e-0", "e−") if whole.all() else ""
