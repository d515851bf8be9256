"""Working out what the animals meet between one census and the next: densities, mates and rates."""

import math

import numpy as np

from abm._compile import copy, fill, inlined, inner, unsigned
from abm._lifecycle.environment import FACTOR, SHIFT, raised_to_keep_its_mean
from abm._lifecycle.rates import CONSTANT, rate_at
from abm._lifecycle.tables import Conditions, Details, Tables
from abm._terms import BREEDING


@inlined
def assess(tables: Tables, census: int, year: int, weather: np.ndarray, state: np.ndarray, now: Conditions) -> None:
    """Work out the conditions from this census to the next. Strays count towards density."""
    fill(now.density, 0.0)
    for patch in range(len(now.density)):
        now.all_sires[patch] = 0.0
        fill(now.sires[patch], 0.0)
    for c in range(len(tables.classes)):
        now.setting_out[c] = animals = state[c]
        if animals != 0.0:
            patch, kind = unsigned(tables.classes[c]["patch"]), unsigned(tables.classes[c]["kind"])
            now.density[patch] += animals
            if tables.classes[c]["sire"]:
                now.sires[patch, kind] += animals
                now.all_sires[patch] += animals

    formulas = tables.formulas[min(year, len(tables.formulas) - 1)]
    for r in range(len(tables.rates)):
        rate = tables.rates[r]
        if rate["census"] == census:
            patch = unsigned(rate["patch"])
            density = state[unsigned(len(tables.classes)) + patch] if rate["lagged"] else now.density[patch]
            value = _in_this_weather(rate, _in_calm_weather(rate, formulas, 0.0, density), year, weather)
            now.values[unsigned(2 * r + 2)], now.values[unsigned(2 * r + 3)] = value, 1.0 - value
    multiply_out(tables, census, now.values)
    refine(tables.details, tables, census, year, weather, now)

    if len(tables.offspring) > 1:
        for mother in range(len(now.offspring)):
            for mate in range(len(now.offspring)):
                copy(tables.offspring[min(year, len(tables.offspring) - 1), mother, mate], now.offspring[mother, mate])


@inlined
def _in_calm_weather(rate: np.void, formulas: np.ndarray, effect: float, density: float) -> float:
    formula = formulas[unsigned(rate["leaf"])]
    value = formula[1] + effect
    if formula[0] != CONSTANT:
        value = rate_at(int(formula[0]), value, formula[2], formula[3], formula[4], formula[5], density)
    return min(value, 1.0) if rate["is_chance"] else value


@inlined
def _in_this_weather(rate: np.void, value: float, year: int, weather: np.ndarray) -> float:
    slot = rate["weather"]
    if not 0 <= slot < weather.shape[1]:
        return value
    scaled = value * math.exp(weather[year, slot, SHIFT])
    return (scaled / (scaled + (1.0 - value)) if rate["is_chance"] else scaled) * weather[year, slot, FACTOR]


@inlined
def multiply_out(tables: Tables, census: int, values: np.ndarray) -> None:
    """From the rates to the chance of each fate."""
    first = 2 * len(tables.rates) + 2
    for p in range(len(tables.products)):
        product = tables.products[p]
        if product["census"] == census:
            values[unsigned(first + p)] = values[product["earlier"]] * values[product["event"]]


@inlined
def refine(
    details: Details | None, tables: Tables, census: int, year: int, weather: np.ndarray, now: Conditions
) -> None:
    """Allow for the details, among the animals that are setting out. So it is called again after the births."""
    if details is not None:
        _refine_rates(details, tables, census, year, weather, now)
        if census == BREEDING and len(details.sires):
            _weigh_sires(details, tables, now)


@inner
def _refine_rates(
    details: Details, tables: Tables, census: int, year: int, weather: np.ndarray, now: Conditions
) -> None:
    formulas, shape = tables.formulas[min(year, len(tables.formulas) - 1)], now.values[details.brood_shape]
    for each in details.refined:
        rate = tables.rates[each["rate"]]
        if rate["census"] != census:
            continue
        density, effect = 0.0 if each["has_weights"] else now.density[rate["patch"]], 0.0
        for k in range(each["first_neighbour"], each["end_neighbour"]):
            density += formulas[details.neighbours[k]["leaf"], 1] * now.setting_out[details.neighbours[k]["of"]]
        for k in range(each["first_effect"], each["end_effect"] if weather.shape[1] else 0):
            effect += formulas[details.effects[k]["leaf"], 1] * weather[year, details.effects[k]["of"], SHIFT]
        calm, slot = _in_calm_weather(rate, formulas, effect, density), rate["weather"]
        value = _in_this_weather(rate, calm, year, weather)
        if each["is_brood"] and shape < 0.0:  # no year is so good that a mother has more than the most
            most = -1.0 / shape / max(tables.brood_factor, 1.0)
            value = min(value, most)
            if details.brood_noise >= 0 and 0 <= slot < weather.shape[1] and weather[year, slot, SHIFT] != 0.0:
                raised = raised_to_keep_its_mean(calm, most, formulas[details.brood_noise, 1])
                value = min(raised * math.exp(weather[year, slot, SHIFT]), most) * weather[year, slot, FACTOR]
        now.values[2 * each["rate"] + 2], now.values[2 * each["rate"] + 3] = value, 1.0 - value
    multiply_out(tables, census, now.values)


@inner
def _weigh_sires(details: Details, tables: Tables, now: Conditions) -> None:
    """Each counts by his mating success."""
    for patch in range(len(now.all_sires)):
        now.all_sires[patch] = 0.0
        fill(now.sires[patch], 0.0)
    for c in details.sires:
        sire = tables.classes[c]
        weight = now.setting_out[c] * now.values[sire["success"]]
        now.sires[sire["patch"], sire["kind"]] += weight
        now.all_sires[sire["patch"]] += weight
