"""The starting population of a scenario, in whole animals."""

import warnings
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from abm._checked import wrong
from abm._lifecycle.census import census_of
from abm._lifecycle.description import BREEDING, GENOTYPES, SEXES, STRATEGIES, WINTER
from abm._lifecycle.environment import CALM
from abm._lifecycle.matrices import conditions_at
from abm._lifecycle.rates import LINEAR
from abm._scenario.blueprint import Blueprint
from abm._scenario.resolve import check_start_fits, frequency_key
from abm._scenario.scenario import Scenario
from abm._theory.attractor import Attractor, settle
from abm._theory.founders import breeder_class, few_founders, founders
from abm._theory.recursion import trajectory
from abm._theory.rounding import by_largest_remainders, keeping_totals


class Start(NamedTuple):
    state: np.ndarray
    ages: np.ndarray  # [class]

    @property
    def animals(self) -> int:
        return int(self.state[: len(self.ages)].sum())


def starting_frequency(scenario: Scenario) -> float:
    return scenario._data["start"][frequency_key(scenario._blueprint.heredity.kind)]


@lru_cache(maxsize=4)  # the run, its theory and its figure each ask for it
def starting_attractor(scenario: Scenario) -> Attractor:
    """What `start.size = "equilibrium"` means: where a few founders settle, under the rates of year 0."""
    blueprint = scenario._blueprint.frozen_at(0)
    return settle(blueprint, few_founders(blueprint, starting_frequency(scenario)))


def make_start(scenario: Scenario) -> Start:
    """The start of a simulation: checked against the engine's limit, and with a warning if it looks unintended."""
    expected, ages = _expected_start(scenario)
    start = _in_whole_animals(scenario, expected, ages)
    check_start_fits(scenario._data, start.animals)
    _warn_if_not_as_stated(scenario, start, expected)
    if scenario._data["start"]["size"] != "equilibrium":
        _warn_if_crowded(scenario._blueprint, start.state)
    elif not start.animals:
        warnings.warn(
            'start.size = "equilibrium" gives no animals: a few founders die out in calm years, or the scale is too '
            "small. Give start.size a number.",
            stacklevel=2,
        )
    return start


def unchecked_start(scenario: Scenario) -> Start:
    return _in_whole_animals(scenario, *_expected_start(scenario))


def _in_whole_animals(scenario: Scenario, expected: np.ndarray, ages: np.ndarray) -> Start:
    classes, state = scenario._blueprint.tables.classes, expected.copy()
    numbers = state[: len(classes)]
    numbers[:] = keeping_totals(numbers, classes) if scenario._rounding == "totals" else by_largest_remainders(numbers)
    return Start(state + added_animals(scenario), ages)


def _expected_start(scenario: Scenario) -> tuple[np.ndarray, np.ndarray]:
    """The state in fractions of animals, without start.add, and the age in each class."""
    blueprint, size = scenario._blueprint, scenario._data["start"]["size"]
    classes = blueprint.tables.classes
    if size == "equilibrium":
        attractor = starting_attractor(scenario)
        if attractor.dynamics == "unbounded":
            raise wrong("start.size", size, "this population grows without bound. Give a number of animals.")
        # The recursion knows no ages, so each animal gets the youngest that its stage allows.
        state, ages = attractor.state.copy(), classes["stage"].astype(np.int64)
        if blueprint.heredity.kind == "polygenic":
            _restore_shares(state, founders(blueprint, starting_frequency(scenario)), classes, scenario._rounding)
    else:
        state, ages = (founders(blueprint, starting_frequency(scenario)) * size, np.ones(len(classes), np.int64))
    return state, ages


def _restore_shares(state: np.ndarray, wanted: np.ndarray, classes: np.ndarray, rounding: str) -> None:
    """Starters get their genes by strategy, so only the stated migrant share gives the stated heritability."""
    numbers, wanted = state[: len(classes)], wanted[: len(classes)]
    for sex in np.unique(classes["sex"]):
        alike = classes["sex"] == sex
        total = numbers[alike].sum()
        for group in (alike & (classes["strategy"] == strategy) for strategy in range(2)):
            if numbers[group].any():
                numbers[group] *= total * wanted[group].sum() / wanted[alike].sum() / numbers[group].sum()
            elif rounding == "totals" and wanted[group].any():  # the strategy died out as the numbers settled
                numbers[group] = total * wanted[group] / wanted[alike].sum()


def added_animals(scenario: Scenario) -> np.ndarray:
    blueprint = scenario._blueprint
    state = np.zeros(len(blueprint.tables.classes) + len(blueprint.outline.patches))
    for added in scenario._data["start"]["add"]:
        sexes: Any = np.eye(2)[SEXES.index(added["sex"])] if "sex" in added else blueprint.heredity.sex_shares
        genotype = GENOTYPES.index(added.get("genotype", "aa"))
        stage = blueprint.outline.stages.index(added["stage"]) if "stage" in added else None
        for sex, number in enumerate(by_largest_remainders(np.multiply(sexes, added["count"]))):
            state[breeder_class(blueprint, genotype, STRATEGIES.index(added["strategy"]), sex, stage)] += number
    return state


def _warn_if_not_as_stated(scenario: Scenario, start: Start, expected: np.ndarray) -> None:
    """Some starts cannot be had in whole animals."""
    size, key = scenario._data["start"]["size"], frequency_key(scenario._blueprint.heredity.kind)
    blueprint, stated = scenario._blueprint, starting_frequency(scenario)
    classes, diploid = blueprint.tables.classes, blueprint.outline.genotypes == 3
    made, wanted = (census_of(classes, state, diploid) for state in (start.state - added_animals(scenario), expected))
    if size == "equilibrium" and blueprint.heredity.kind != "polygenic":
        opening, stated = 'start.size = "equilibrium"', wanted[key]
        amiss = 1e-3 < stated < 1 - 1e-3 and made[key] in (0, 1)
    else:
        opening, amiss = f"start.{key} = {stated:g}", abs(made[key] - stated) > 0.05 * min(stated, 1 - stated)
    if abs(wanted[key] - stated) > 1e-9:
        found, why = f"a migrant share of {made[key]:.3g}", "mating.migration lowers it, as it does for all newborns"
    elif amiss:
        count = f"{2 * made['total'] * made[key]:,.0f} of allele A" if diploid else f"{made['migrants']:,.0f} migrating"
        found, why = f"{count}, which is {made[key]:.3g} in place of {stated:.3g}", "whole animals come no closer"
    elif abs(made["migrants"] - wanted["migrants"]) > 0.5 + 1e-9 * wanted["total"]:
        found, why = (
            f"{made['migrants']:,.0f} migrating in place of {wanted['migrants']:.1f}",
            "the copies of A come first",
        )
    else:
        return
    remedy = f"{why}. To name the animals exactly, use start.add"
    if scenario._rounding != "totals":
        remedy = "this run keeps the start that version 0.1.0 gave it. A new folder gets a closer one"
    warnings.warn(
        f"{opening}: the start has {made['total']:,.0f} animals with {found}, because {remedy}.", stacklevel=3
    )


def _warn_if_crowded(blueprint: Blueprint, state: np.ndarray) -> None:
    tables = blueprint.tables
    form, intercept = tables.formulas[0, tables.rates["leaf"], :2].T
    for census, counted in zip((BREEDING, WINTER), trajectory(tables, state, 1), strict=False):
        values = conditions_at(tables, census, 0, CALM, counted).values[2::2]
        cut = (tables.rates["census"] == census) & (form == LINEAR) & (intercept > 0) & (values == 0)
        if cut.any():
            name = blueprint.structure.rate_names[cut.argmax()].replace("_", " ")
            warnings.warn(
                f"The start is so crowded that the first year's {name} is cut to 0 for some animals. "
                "Lower start.size or raise the scale, which leaves a numeric start as given.",
                stacklevel=3,
            )
            return
