"""The life cycle that a scenario's settings describe, with the tables that engines and theory work from."""

from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from abm._lifecycle.environment import Climate
from abm._lifecycle.inheritance import Heredity, heredity_of, offspring_chances
from abm._lifecycle.numbering import number
from abm._lifecycle.rates import CONSTANT, FORMS
from abm._lifecycle.seasons import AnimalClass, Route, Seasons
from abm._lifecycle.tables import Tables
from abm._settings.custom import RATE_DEFAULTS, WINTER_RATES, Custom
from abm._settings.keys import year_by_year
from abm._settings.rates import Formula, branches, formula
from abm._settings.schema import Settings
from abm._terms import NEWBORN, SWITCHES, WINTER


@dataclass(frozen=True, eq=False)
class LifeCycle(Seasons):
    """The seasons with their numbers."""

    tables: Tables
    class_numbers: dict[AnimalClass, int]
    rate_names: tuple[str, ...]  # by row of `tables.rates`
    heredities: tuple[Heredity, ...]  # by year, like `tables.offspring`
    climate: Climate

    __eq__, __hash__ = object.__eq__, object.__hash__  # sharing their seasons does not make two of them equal

    @property
    def heredity(self) -> Heredity:
        """That of the first year."""
        return self.heredities[0]

    @property
    def has_weather(self) -> bool:
        return bool(self.climate.slots)

    @property
    def changes_with_time(self) -> bool:
        return len(self.heredities) > 1 or bool((self.tables.formulas != self.tables.formulas[0]).any())

    def frozen_at(self, year: int) -> "LifeCycle":
        """The same, with the numbers of the first year (0) or of the last (-1) for ever."""
        if len(self.tables.formulas) == 1:
            return self
        tables = self.tables._replace(formulas=self.tables.formulas[[year]], offspring=self.tables.offspring[[year]])
        return replace(self, tables=tables, heredities=(self.heredities[year],))

    def in_calm_weather(self) -> "LifeCycle":
        return replace(self, climate=Climate()) if self.has_weather else self


def make_life_cycle(settings: Settings) -> LifeCycle:
    years = [(_formulas(year), heredity_of(year)) for year in year_by_year(settings)]
    # A feature that is zero throughout is left out, so that it changes not even a random draw.
    acting = {path[0] for rates, _ in years for path, row in rates.items() if row != _NO_EFFECT.get(path[0])}
    paths = [path for path in years[0][0] if path[0] in acting]
    formulas = np.array([[*map(rates.get, paths), *_DEFAULTS.values()] for rates, _ in years], float)
    formulas[:, :, 2] /= settings.scale

    heredities = tuple(heredity for _, heredity in years)
    heredities = heredities if len(set(heredities)) > 1 else heredities[:1]
    seasons = _seasons(settings, (*paths, *((name,) for name in _DEFAULTS)))
    climate = Climate.of(settings.environment, seasons.patches)
    tables, class_numbers, rate_names = number(seasons, climate.slots)
    return LifeCycle(
        **vars(seasons),
        tables=tables._replace(formulas=formulas, offspring=np.array([*map(offspring_chances, heredities)])),
        class_numbers=class_numbers,
        rate_names=rate_names,
        heredities=heredities,
        climate=climate,
    )


def _row(leaf: float | Formula) -> tuple[float, ...]:
    if isinstance(leaf, float):
        return CONSTANT, leaf, 0.0, 1.0
    return FORMS.index(leaf.form), leaf.a, leaf.b, leaf.theta


_DEFAULTS = {name: _row(value) for name, value in RATE_DEFAULTS.items() if value is not None}
_NO_EFFECT = dict.fromkeys(SWITCHES, _row(0.0)) | {"carry_over": _row(formula("exponential", 0.0, 0.0))}


def _formulas(settings: Settings) -> dict[tuple[str, ...], tuple[float, ...]]:
    """By a rate's name and labels: its form, a, b and theta."""
    general = settings.parameters.general()
    rates = chain(((name, getattr(general, name)) for name in RATE_DEFAULTS), settings.switching)
    rows = {path: _row(leaf) for name, rate in rates for path, leaf in branches(rate, name)}
    return rows | {("carry_over", who): _row(formula("exponential", 0.0, -slope)) for who, slope in settings.carry_over}


def _seasons(settings: Settings, rates: tuple[tuple[str, ...], ...]) -> Seasons:
    general = settings.parameters.general()
    patch, switching_census = general.patches.index, general.switching_census
    in_winter = [*WINTER_RATES, *SWITCHES * (switching_census == WINTER)]
    return Seasons(
        patches=general.patches,
        stages=general.stages,
        breeding_stages=tuple(sorted(map(general.stages.index, general.breeding_stages))),
        year_round=tuple(map(patch, general.year_round)),
        homes=tuple((patch(who.breeding), patch(who.wintering)) for who in (general.resident, general.migrant)),
        routes=_routes(general),
        switching_census=switching_census,
        genotypes=3 if settings.inheritance.kind == "one-locus" else 1,
        sexes=settings.mating.sexes,
        female_lines=settings.female_lines,
        rates=rates,
        remembers=(
            any(path[0] == "carry_over" for path in rates),
            any(label.startswith("summer_") for name, *labels in rates if name in in_winter for label in labels),
        ),
    )


def _routes(general: Custom) -> tuple[tuple[Route, ...], ...]:
    """Migrants go to their strategy's patch unless they are on it, and resident newborns may disperse."""
    patch, migrant = general.patches.index, general.migrant

    def journeys(season: str, to: str, survival: str) -> list[Route]:
        return [Route(("migrant", f"{season}_{here}"), patch(to), survival) for here in general.patches if here != to]

    autumn = journeys("summer", migrant.wintering, "autumn_survival")
    for here in general.patches:
        young, to = ("resident", general.stages[NEWBORN], f"summer_{here}"), general.dispersal_to.get(here, here)
        autumn.append(Route(young, patch(to), "dispersal_survival", chance="dispersal"))
    return tuple(autumn), tuple(journeys("winter", migrant.breeding, "spring_survival"))
