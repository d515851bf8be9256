"""The sentences on the starting population, with the animals that it really had."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from abm._errors import listed
from abm._lifecycle.census import group_weights
from abm._lifecycle.description import MALE
from abm._scenario.scenario import Scenario
from abm._theory.start import unchecked_start
from abm._views.methods.words import number, several

_MOST_POINTS = 200  # an equilibrium takes a moment to find


def as_stated(data: dict[str, Any]) -> Iterator[str]:
    start, kind = data["start"], data["inheritance"]["kind"]
    if kind == "one-locus":
        mix = f"the migratory allele A at {number(start['allele_frequency'])}"
    else:
        by_sex = kind == "polygenic" and data["mating"]["migration"] != {"female": 1, "male": 1}
        mix = f"{number(start['migrant_share'])} of them migrants{' before the factors for sex' * by_sex}"
    if start["size"] != "equilibrium":
        proportions = " in Hardy–Weinberg proportions" * (kind == "one-locus")
        yield f"We aimed to start from {several(start['size'], 'one-year-old breeder')}, with {mix}{proportions}."
    else:
        environment = data["environment"]
        when = ", at the rates of year 0" * bool(environment["changes"])
        when += ", without weather" * bool(environment["noise"] or environment["catastrophes"])
        if kind == "polygenic":
            yield f"We aimed to start from the numbers at which the deterministic model settles{when}, with {mix}."
        else:
            yield f"We started where the deterministic model settles{when}, from a few founders with {mix}."
    if added := [_added(each) for each in start["add"] if each["count"]]:
        yield f"To this we added {listed(added)}."


def _added(animals: dict[str, Any]) -> str:
    traits = [animals[trait] for trait in ("genotype", "sex", "stage", "strategy") if trait in animals]
    return several(animals["count"], " ".join(traits))


def as_made(points: Sequence[Scenario]) -> str:
    if len(points) > _MOST_POINTS:
        return "Each start was rounded to whole animals."
    animals, migrants, males, copies = np.array([_counts(point) for point in points]).T
    outlines = [point._blueprint.outline for point in points]
    parts = [f"{_span(migrants)} of them migrants{_share('migrant share', migrants, animals)}"]
    if all(outline.sexes == 2 for outline in outlines):
        parts.append(f"{_span(males)} male")
    alleles = ""
    if all(outline.genotypes == 3 for outline in outlines):
        noun = "copy" if set(copies) == {1} else "copies"
        alleles = f", with {_span(copies)} {noun} of A{_share('frequency', copies, 2 * animals)}"
    return f"The start had {_span(animals)} whole animals, {listed(parts)}{alleles}."


def _counts(point: Scenario) -> tuple[float, float, float, float]:
    classes = point._blueprint.tables.classes
    state = unchecked_start(point).state[: len(classes)]
    residents, migrants, _, migratory = group_weights(classes) @ state
    return residents + migrants, migrants, state[classes["sex"] == MALE].sum(), 2 * migratory


def _span(values: np.ndarray, form: str = ",.0f") -> str:
    return " to ".join(dict.fromkeys(format(value, form) for value in (values.min(), values.max())))


def _share(name: str, part: np.ndarray, whole: np.ndarray) -> str:
    return f" (a {name} of {_span(part / whole, '.4g')})".replace("e-0", "e−") if whole.all() else ""
