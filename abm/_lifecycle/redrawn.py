"""A life cycle with the numbers of another draw of the uncertain values. Its classes and fates stay as they are."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from abm._compile import by_reference, copy, inlined
from abm._lifecycle.cycle import LifeCycle, heredities_of, rows_by_year
from abm._lifecycle.environment import Climate
from abm._lifecycle.formulas import DEFAULTS
from abm._lifecycle.inheritance import offspring_by_draw, offspring_chances
from abm._lifecycle.tables import Conditions, Tables
from abm._settings.keys import repeating_covariates
from abm._settings.schema import Settings


@by_reference
class Drawn(NamedTuple):
    """What an engine's replicates have of their own, where they share all else."""

    formulas: np.ndarray  # [replicate, ...]; none if they all have those of the tables
    offspring: np.ndarray  # likewise
    starts: np.ndarray  # [replicate, state]; one may stand for all

    @classmethod
    def nothing(cls, start: np.ndarray) -> "Drawn":
        return cls(np.empty((0,) * 4), np.empty((0,) * 5), start[None])


@inlined
def begin_replicate(tables: Tables, drawn: Drawn, replicate: int, state: np.ndarray, now: Conditions) -> None:
    copy(drawn.starts[min(replicate, len(drawn.starts) - 1)], state)
    for year in range(drawn.formulas.shape[1]):
        for leaf in range(drawn.formulas.shape[2]):
            copy(drawn.formulas[replicate, year, leaf], tables.formulas[year, leaf])
    for year in range(drawn.offspring.shape[1] - 1, -1, -1):  # so that `now` ends with the first
        for mother in range(drawn.offspring.shape[2]):
            for mate in range(drawn.offspring.shape[3]):
                copy(drawn.offspring[replicate, year, mother, mate], tables.offspring[year, mother, mate])
                copy(drawn.offspring[replicate, year, mother, mate], now.offspring[mother, mate])


def offspring_of_each(settings: Settings, draws: int) -> np.ndarray:
    """[draw, ...]: `Tables.offspring`, for settings in which some numbers are `Many`."""
    years = [*map(offspring_by_draw, heredities_of(settings))]
    return np.stack([np.broadcast_to(year, (draws, *year.shape[-3:])) for year in years], axis=1).copy()


def formulas_by_draw(cycle: LifeCycle, settings: Settings, draws: int) -> np.ndarray:
    """[draw, ...]: `Tables.formulas`, for settings in which some numbers are `Many`."""
    paths, years = cycle.rates[: -len(DEFAULTS)], rows_by_year(settings)
    formulas = np.empty((draws, len(years), len(cycle.rates), 6))
    for year, rows in enumerate(years):
        numbers = [number for row in (*map(rows.__getitem__, paths), *DEFAULTS.values()) for number in row]
        cells = formulas[:, year].reshape(draws, -1)
        cells[:] = [0.0 if isinstance(number, np.ndarray) else number for number in numbers]
        for at, number in enumerate(numbers):
            if isinstance(number, np.ndarray):
                cells[:, at] = number
    formulas[..., 2] /= np.reshape(settings.scale, (-1, 1, 1))
    return formulas


def redrawn(cycle: LifeCycle, formulas: np.ndarray, settings: Settings, genes: bool, weather: bool) -> LifeCycle:
    """For an engine. `genes` and `weather` say whether the draw's `settings` differ in those too."""
    tables, heredities, climate = cycle.tables._replace(formulas=formulas), cycle.heredities, cycle.climate
    if genes:
        heredities = heredities_of(settings)
        tables = tables._replace(offspring=np.array([*map(offspring_chances, heredities)]))
    if weather:
        climate = replace(Climate.of(settings, cycle.patches, repeating_covariates(settings)), slots=climate.slots)
    return replace(cycle, tables=tables, heredities=heredities, climate=climate)
