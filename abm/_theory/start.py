"""The starting population of a scenario, in whole animals."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from abm._checked import wrong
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


class Start(NamedTuple):
    state: np.ndarray
    ages: np.ndarray  # [class]

    @property
    def animals(self) -> int:
        return int(self.state[: len(self.ages)].sum())


def starting_frequency(scenario: Scenario) -> float:
    return scenario._data["start"][frequency_key(scenario._blueprint.heredity.kind)]


def starting_attractor(scenario: Scenario) -> Attractor:
    """What `start.size = "equilibrium"` means: where a few founders settle, under the rates of year 0."""
    blueprint = scenario._blueprint.frozen_at(0)
    return settle(blueprint, few_founders(blueprint, starting_frequency(scenario)))


def make_start(scenario: Scenario) -> Start:
    """The start of a simulation: checked against the engine's limit, and with a warning if it looks unintended."""
    start = unchecked_start(scenario)
    check_start_fits(scenario._data, start.animals)
    if scenario._data["start"]["size"] != "equilibrium":
        _warn_if_crowded(scenario._blueprint, start.state)
    elif not start.animals:
        warnings.warn(
            'start.size = "equilibrium" gives no animals: this population cannot persist, or the scale is too '
            "small. Give start.size a number to watch it decline.",
            stacklevel=2,
        )
    return start


def unchecked_start(scenario: Scenario) -> Start:
    blueprint, size = scenario._blueprint, scenario._data["start"]["size"]
    classes = blueprint.tables.classes
    if size == "equilibrium":
        attractor = starting_attractor(scenario)
        if attractor.dynamics == "unbounded":
            raise wrong("start.size", size, "this population grows without bound. Give a number of animals.")
        # The recursion knows no ages, so each animal gets the youngest that its stage allows.
        state, ages = attractor.state.copy(), classes["stage"].astype(np.int64)
        if blueprint.heredity.kind == "polygenic":
            _restore_shares(state, founders(blueprint, starting_frequency(scenario)), classes)
    else:
        state, ages = (founders(blueprint, starting_frequency(scenario)) * size, np.ones(len(classes), np.int64))
    state[: len(classes)] = _whole_animals(state[: len(classes)])
    return Start(state + added_animals(scenario), ages)


def _restore_shares(state: np.ndarray, wanted: np.ndarray, classes: np.ndarray) -> None:
    """Starters get their genes by strategy, so only the stated migrant share gives the stated heritability."""
    numbers, wanted = state[: len(classes)], wanted[: len(classes)]
    for sex in np.unique(classes["sex"]):
        alike = classes["sex"] == sex
        total = numbers[alike].sum()
        for group in (alike & (classes["strategy"] == strategy) for strategy in range(2)):
            if numbers[group].any():
                numbers[group] *= total * wanted[group].sum() / wanted[alike].sum() / numbers[group].sum()


def added_animals(scenario: Scenario) -> np.ndarray:
    blueprint = scenario._blueprint
    state = np.zeros(len(blueprint.tables.classes) + len(blueprint.outline.patches))
    for added in scenario._data["start"]["add"]:
        sexes: Any = np.eye(2)[SEXES.index(added["sex"])] if "sex" in added else blueprint.heredity.sex_shares
        genotype = GENOTYPES.index(added.get("genotype", "aa"))
        stage = blueprint.outline.stages.index(added["stage"]) if "stage" in added else None
        for sex, number in enumerate(_whole_animals(np.multiply(sexes, added["count"]))):
            state[breeder_class(blueprint, genotype, STRATEGIES.index(added["strategy"]), sex, stage)] += number
    return state


def _whole_animals(numbers: np.ndarray) -> np.ndarray:
    """Round so that the total is kept: the largest remainders go up."""
    whole = np.floor(numbers)
    order = np.argsort(np.round(whole - numbers, 9), kind="stable")
    whole[order[: max(round(numbers.sum() - whole.sum()), 0)]] += 1
    return whole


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
