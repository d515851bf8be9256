"""Errors in the stochastic engines alone. Each takes a life cycle and its weather, and gives those that they run."""

from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest

from abm._engines import counts
from abm._engines.individuals import replicates
from abm._lifecycle.environment import FACTOR, SHIFT
from abm._lifecycle.inheritance import offspring_chances


@contextmanager
def planted(error):
    def tampering(run):
        def tampered(cycle, start, rules, weather, *rest):
            years = np.zeros((len(weather), rules.years + 1, *weather.shape[2:]))
            wrong_cycle, wrong_weather = error(cycle, weather + years)
            run(wrong_cycle, start, rules, np.ascontiguousarray(wrong_weather), *rest)

        return tampered

    with pytest.MonkeyPatch.context() as patch:
        for engine in (counts, replicates):
            patch.setattr(engine, "run", tampering(engine.run))
        yield


def rate_off(name, factor):
    """As a catastrophe that strikes every year, so that it works for any formula."""

    def error(cycle, weather):
        rates, struck = cycle.tables.rates.copy(), np.array(cycle.rate_names) == name
        slots = np.unique(rates["weather"][struck])
        calm = np.broadcast_to([0.0, 1.0], (*weather.shape[:2], 1, 2))
        wrong = np.concatenate([weather, calm], axis=2)[:, :, slots] * (1, factor)
        rates["weather"][struck] = weather.shape[2] + np.searchsorted(slots, rates["weather"][struck])
        return replace(cycle, tables=cycle.tables._replace(rates=rates)), np.concatenate([weather, wrong], axis=2)

    return error


def heredity_off(change):
    def error(cycle, weather):
        heredities = tuple(map(change, cycle.heredities))
        tables = cycle.tables._replace(offspring=np.array([*map(offspring_chances, heredities)]))
        return replace(cycle, tables=tables, heredities=heredities), weather

    return error


winter_survival_off = rate_off("winter_survival", 0.98)
alleles_miscopied = heredity_off(lambda heredity: heredity._replace(mutation=heredity.mutation + 0.02))


def weather_a_year_late(cycle, weather):
    return cycle, np.roll(weather, 1, axis=1)


def weather_a_fifth_too_weak(cycle, weather):
    weather[..., SHIFT] *= 0.8
    weather[..., FACTOR] **= 0.8
    return cycle, weather
