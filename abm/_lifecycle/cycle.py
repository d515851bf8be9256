"""The life cycle that a scenario's settings describe, with the tables that engines and theory work from."""

from dataclasses import dataclass, fields, replace
from functools import lru_cache

import numpy as np

from abm._lifecycle.environment import Climate
from abm._lifecycle.formulas import DEFAULTS, NO_EFFECT, Path, Row, constant, rows_of
from abm._lifecycle.inheritance import Heredity, heredity_of, offspring_chances
from abm._lifecycle.numbering import number
from abm._lifecycle.reach import MAX_CLASSES
from abm._lifecycle.seasons import ROUTES, AnimalClass, Route, Seasons
from abm._lifecycle.starters import Starter, Whereabouts, starters_of
from abm._lifecycle.tables import Tables
from abm._settings.custom import WINTER_RATES, Custom
from abm._settings.keys import repeating_covariates, year_by_year
from abm._settings.labels import Shares, branches
from abm._settings.routes import Homes, patches_in
from abm._settings.schema import Settings
from abm._terms import GENOTYPES, MIGRANT, RESIDENT, STRATEGIES, SWITCHES, WINTER


@dataclass(frozen=True, eq=False)
class LifeCycle(Seasons):
    """The seasons with their numbers."""

    tables: Tables
    class_numbers: dict[AnimalClass, int]
    rate_names: tuple[str, ...]  # by row of `tables.rates`
    heredities: tuple[Heredity, ...]  # by year, like `tables.offspring`
    climate: Climate
    homes: tuple[tuple[int, ...], ...]  # [strategy]: the patches on which it first breeds
    born: tuple[dict[int, float], dict[int, float]]  # [strategy]: the share of its starters born on each patch
    whereabouts: dict[Starter, Whereabouts]
    route_chances: dict[str, float]  # in the first year

    __eq__, __hash__ = object.__eq__, object.__hash__  # sharing their seasons does not make two of them equal

    @property
    def heredity(self) -> Heredity:
        """That of the first year."""
        return self.heredities[0]

    @property
    def has_weather(self) -> bool:
        return bool(self.climate.slots)

    @property
    def feels_density(self) -> bool:
        """Whether any rate depends on density, in any year."""
        return bool(self.tables.formulas[:, :, 2].any())

    @property
    def changes_with_time(self) -> bool:
        return len(self.heredities) > 1 or bool((self.tables.formulas != self.tables.formulas[0]).any())

    def starter(
        self, genotype: int, strategy: int, sex: int, stage: int | None = None, born: int | None = None
    ) -> dict[int, float]:
        """The chance that it is in each class. By default it is a first-time breeder, born where others are."""
        stage, chances = self.breeding_stages[0] if stage is None else stage, dict[int, float]()
        for patch, share in (self.born[strategy] if born is None else {born: 1.0}).items():
            for animal, chance in self.whereabouts[Starter(genotype, strategy, sex, stage, patch)].items():
                at = self.class_numbers[animal]
                chances[at] = chances.get(at, 0.0) + share * chance
        return chances

    def frozen_at(self, year: int) -> "LifeCycle":
        """The same, with the numbers of the first year (0) or of the last (-1) for ever."""
        if len(self.tables.formulas) == 1:
            return self
        tables = self.tables._replace(formulas=self.tables.formulas[[year]], offspring=self.tables.offspring[[year]])
        return replace(self, tables=tables, heredities=(self.heredities[year],))

    def in_calm_weather(self) -> "LifeCycle":
        return replace(self, climate=Climate()) if self.has_weather else self


def make_life_cycle(settings: Settings, by_hand: bool = False) -> LifeCycle:
    """`by_hand` is for a Mesa model, whose user may give an animal any traits."""
    general, years, heredities = settings.parameters.general(), rows_by_year(settings), heredities_of(settings)
    # A feature that is zero throughout is left out, so that it changes not even a random draw.
    acting = {path[0] for rates in years for path, row in rates.items() if row != NO_EFFECT.get(path[0])}
    acting |= {name for name in NO_EFFECT if settings.may_differ(f"switching.{name}" if name in SWITCHES else name)}
    paths = [path for path in years[0] if path[0] in acting]
    formulas = np.array([[*map(rates.get, paths), *DEFAULTS.values()] for rates in years], float)
    formulas[:, :, 2] /= settings.scale

    seasons = _seasons(settings, general, (*paths, *((name,) for name in DEFAULTS)), formulas)
    climate = Climate.of(settings, seasons.patches, repeating_covariates(settings))
    tables, class_numbers, rate_names = number(seasons, climate.slots, by_hand and not seasons.is_simple)
    offspring = np.array([*map(offspring_chances, heredities)])
    chances = tuple((name, row[1]) for (name, *_), row in years[0].items() if name.startswith(STRATEGIES))
    homes, whereabouts = starters_of(seasons, chances)
    born = [dict.fromkeys(patches, 1 / len(patches)) for patches in homes]
    if settings.start.born:
        born = [{seasons.patches.index(name): share for name, share in settings.start.born.as_numbers().items()}] * 2
    return LifeCycle(
        **{field.name: getattr(seasons, field.name) for field in fields(seasons)},
        tables=tables._replace(
            formulas=formulas, offspring=offspring, brood_factor=settings.broods_per_mother(general)
        ),
        class_numbers=class_numbers,
        rate_names=rate_names,
        heredities=heredities,
        climate=climate,
        homes=homes,
        born=(born[RESIDENT], born[MIGRANT]),
        whereabouts=whereabouts,
        route_chances=dict(chances),
    )


def rows_by_year(settings: Settings) -> list[dict[Path, Row]]:
    repeating, years, known = repeating_covariates(settings), list(year_by_year(settings)), {}
    for year in years:  # those that are alike are the same object
        if id(year) not in known:
            known[id(year)] = rows_of(year, year.parameters.general(), repeating)
    return [known[id(year)] for year in years]


def heredities_of(settings: Settings) -> tuple[Heredity, ...]:
    """By year, or just one if they are all alike."""
    changes = settings.environment.change_to("inheritance") or settings.environment.change_to("mating")
    heredities = tuple(map(heredity_of, year_by_year(settings) if changes else [settings]))
    return heredities if len(set(heredities)) > 1 else heredities[:1]


def _seasons(settings: Settings, general: Custom, rates: tuple[Path, ...], formulas: np.ndarray) -> Seasons:
    patch, routes, start = (
        general.patches.index,
        _routes(general.patches, general.resident, general.migrant),
        settings.start,
    )
    paths = (*rates, *(route.path for route in routes))
    switching_census, genotypes = (
        settings.switching_census(general),
        3 if settings.inheritance.kind == "one-locus" else 1,
    )
    in_winter = (*WINTER_RATES, *SWITCHES * (switching_census == WINTER), *ROUTES[WINTER])
    labels = {(name, label) for name, *labels in paths for label in labels if label not in general.stages}
    by_birthplace = any(label.startswith("born_") for _, label in labels)
    remembers = (
        any(path[0] == "carry_over" for path in rates),
        any(label.startswith("summer_") and name.startswith(in_winter) for name, label in labels),
    )
    patches = len(general.patches)
    classes = genotypes * 2 * settings.mating.sexes * len(general.stages) * patches * (1 + patches * any(remembers))
    is_simple = general.resident.stays and general.migrant.are_names and classes <= MAX_CLASSES
    is_simple &= not (by_birthplace or settings.switching.season or settings.mating.success is not None)
    is_simple &= not any(path[0].endswith(".weights") for path in rates)
    return Seasons(
        patches=general.patches,
        stages=general.stages,
        breeding_stages=tuple(sorted(map(general.stages.index, general.breeding_stages))),
        year_round=tuple(map(patch, general.year_round)),
        routes=routes,
        residents_stay=general.resident.stays,
        strays_travel=general.strays == "travel",
        dispersal_to=tuple(patch(general.dispersal_to.get(here, here)) for here in general.patches),
        switching_census=switching_census,
        genotypes=genotypes,
        sexes=settings.mating.sexes,
        female_lines=settings.female_lines,
        rates=rates,
        idle=frozenset() if is_simple else _idle(rates, formulas),
        remembers=remembers,
        by_genotype=any(label in GENOTYPES for _, label in labels),
        by_birthplace=by_birthplace,
        starters_born=(
            *((patch(name), "start.born") for name in start.born or ()),
            *((patch(each.born), f"start.add.{at}.born") for at, each in enumerate(start.add) if each.born),
        ),
        is_simple=is_simple,
    )


def _idle(rates: tuple[Path, ...], formulas: np.ndarray) -> frozenset[Path]:
    is_zero = (formulas == constant(0.0)).all(axis=(0, 2))
    # A rate's own default has the same path as a single stated value, which goes before it.
    first = {path: leaf for leaf, path in reversed([*enumerate(rates)])}
    return frozenset(path for path, leaf in first.items() if is_zero[leaf] and path[0] in ("brood", "dispersal"))


@lru_cache(maxsize=64)
def _routes(patches: tuple[str, ...], *homes: Homes) -> tuple[Route, ...]:
    return tuple(
        Route(path, tuple(map(patches.index, patches_in(leaf))), isinstance(leaf, Shares))
        for who, own in zip(STRATEGIES, homes, strict=True)
        for when, destination in own
        for path, leaf in branches(destination, f"{who}.{when}")
    )
