"""The Mesa model: one population, stepped a year or a season at a time."""

import math
import warnings
from numbers import Integral
from typing import Any

import numpy as np

from abm._checked import wrong
from abm._compile import kernel
from abm._engines.individuals import seasons
from abm._engines.individuals.animal import Animal
from abm._engines.individuals.population import Population
from abm._engines.individuals.roster import Roster
from abm._engines.ledger import RUNNING, STATUSES, TOO_LARGE, make_rules, status_at, too_large_message
from abm._engines.randomness import stream_key
from abm._errors import ScenarioError
from abm._lifecycle.census import census_of
from abm._lifecycle.description import BREEDING, WINTER
from abm._lifecycle.environment import CALM
from abm._lifecycle.seasons import NOWHERE, AnimalClass
from abm._lifecycle.tables import assess
from abm._scenario.loading import ScenarioLike, as_scenario
from abm._scenario.resolve import check_start_fits
from abm._scenario.scenario import Scenario
from abm._theory.start import make_start

# The seasons that replicate runs compile into one loop, here each callable by itself.
_breed, _autumn = kernel(seasons.breed), kernel(seasons.autumn)
_overwinter, _spring = kernel(seasons.overwinter), kernel(seasons.spring)
_found, _add = kernel(seasons.found), kernel(seasons.add_animals)
_count, _genetics, _assess = kernel(seasons.count), kernel(seasons.genetics), kernel(assess)


class MigrationModel(Roster):
    """One replicate of a scenario, as a Mesa model.

    With `rng=7` it follows exactly replicate 0 of `abm.simulate` with seed 7; `replicate` picks another. Without
    `rng` it takes the scenario's seed, or draws one. A subclass can override any season, or act before or after it.
    """

    def __init__(self, scenario: ScenarioLike = "partial-migration", *, rng: Any = None, replicate: int = 0) -> None:
        chosen = as_scenario(scenario)
        if chosen.swept_keys:
            raise ScenarioError("sweep: a model follows one population. Give it one of `scenario.points`.")
        for name, number in (("rng", rng if isinstance(rng, Integral | float | str) else 0), ("replicate", replicate)):
            if not isinstance(number, Integral) or int(number) < 0:
                raise wrong(name, number, "give a whole number from 0 up.")
        seed = chosen.seed if rng is None else rng
        self._stream_seed = int(seed if isinstance(seed, Integral) else np.random.default_rng(seed).integers(2**63))
        # Mesa's own generators, for a subclass to use, are apart from those of the seasons.
        super().__init__(rng=np.random.SeedSequence(self._stream_seed, spawn_key=(2, replicate)))

        self._abm_scenario, self._replicate, blueprint = chosen, replicate, chosen._blueprint
        self._outline, self._class_numbers = blueprint.outline, blueprint.structure.index
        self._classes = list(self._class_numbers)
        self._rules, self._weather = make_rules(chosen._data, "individuals"), CALM
        start = make_start(chosen)
        check_start_fits(chosen._data | {"engine": "individuals"}, start.animals)
        self._population = Population(blueprint, start.animals, int(self._rules.limit))
        _found(
            *self._arrays(),
            self._population.genes,
            start.state,
            start.ages,
            stream_key(self._stream_seed, 0),
            replicate,
        )
        self._open_roster()
        self.year = 0
        self._half, self._assessed = BREEDING, (-1, WINTER)
        self.status = "running"
        self._check_for_the_end()

    def step(self) -> None:
        """One year, from one breeding census to the next."""
        self.breed()
        self.autumn()
        self.overwinter()
        self.spring()

    def breed(self) -> None:
        """Births, at the density of this moment, and then summer survival."""
        population = self._population
        self._assess(BREEDING)
        while self._has_room and (rows := _breed(*self._arrays(), population.genes, population.now, self.year)):
            if not population.make_room(rows):
                self.status, self.running = STATUSES[TOO_LARGE], False
                warnings.warn(too_large_message(1, "individuals", population.limit), stacklevel=2)
        self._follow_the_columns()

    def autumn(self) -> None:
        """Migrants travel, and resident juveniles may disperse."""
        if self._has_room:
            self._assess_once(BREEDING)
            _autumn(*self._arrays(), self._population.now)
            self._assess(WINTER)  # for spring, in case a subclass replaces the winter
            self._follow_the_columns()

    def overwinter(self) -> None:
        """Winter survival, at the density of this moment."""
        if self._has_room:
            self._assess(WINTER)
            _overwinter(*self._arrays(), self._population.genes, self._population.now)
            self._follow_the_columns()

    def spring(self) -> None:
        """Migrants travel back, stages advance, and the year ends."""
        if self._has_room:
            self._assess_once(WINTER)
            _spring(*self._arrays(), self._population.now)
            self._follow_the_columns()
            self.year, self._half = self.year + 1, BREEDING
            self._check_for_the_end()

    def census(self) -> dict[str, float]:
        """The columns of `results.census`, for the animals alive at this moment."""
        tables, herd = self._population.tables, self._population.herd
        counts = np.bincount(herd.animal_class[: self._population.rows], minlength=len(self._classes))
        figures = census_of(tables.classes, counts, self._outline.genotypes == 3)
        figures |= {name: int(figures[name]) for name in ("residents", "migrants", "total")}
        if self._population.genes is not None:
            names = ("allele_frequency", "breeding_value_mean", "breeding_value_variance")
            figures |= dict(zip(names, _genetics(herd, self._population.genes), strict=True))
        return figures

    residents = property(lambda self: self.census()["residents"])
    migrants = property(lambda self: self.census()["migrants"])
    total = property(lambda self: self.census()["total"])
    migrant_share = property(lambda self: self.census()["migrant_share"])
    allele_frequency = property(lambda self: self.census()["allele_frequency"])

    @property
    def scenario(self) -> Scenario:
        return self._abm_scenario

    @scenario.setter
    def scenario(self, scenario: Any) -> None:
        # Mesa 3.5 sets a scenario of its own while it starts up.
        if hasattr(self, "_abm_scenario"):
            raise AttributeError("A model keeps its scenario. Make a new model for another one.")

    @property
    def _has_room(self) -> bool:
        return self.status != STATUSES[TOO_LARGE]

    def _arrays(self) -> tuple[Any, Any, Any]:
        return self._population.tables, self._population.herd, self._population.shop

    def _assess(self, census: int) -> None:
        tables, herd, shop = self._arrays()
        climate = self.scenario._blueprint.climate
        if climate.slots and (len(self._weather) <= self.year or not self._weather.size):
            self._weather = climate.weather(self._stream_seed, self._replicate, 2 * self.year + 256)
        _count(herd, shop)
        _assess(tables, census, self.year, self._weather, herd.state, self._population.now)
        self._half, self._assessed = census, (self.year, census)

    def _assess_once(self, census: int) -> None:
        if self._assessed != (self.year, census):
            self._assess(census)

    def _check_for_the_end(self) -> None:
        now = self.census()
        migratory = now["migrants"] if math.isnan(now["allele_frequency"]) else now["allele_frequency"] * now["total"]
        status = status_at(
            self._rules, self.year, now["residents"], now["migrants"], now["total"] - migratory, migratory
        )
        self.status = "running" if status == RUNNING else STATUSES[status]
        if status != RUNNING:
            self.running = False

    def _home_of(self, strategy: int) -> int:
        return self._outline.homes[strategy][self._half]

    def _origin_of(self, strategy: int) -> int:
        remembers = self.scenario._blueprint.structure.remembers[self._half]
        return self._outline.homes[strategy][1 - self._half] if remembers else NOWHERE

    def _reclass(self, animal: Animal, traits: AnimalClass) -> None:
        herd, number = self._population.herd, self._class_numbers[traits]
        animal._traits, herd.animal_class[animal._row], herd.possible[number] = traits, number, True

    def _introduce(self, animal: Animal, traits: AnimalClass, age: int) -> None:
        row = self._population.rows
        if not self._population.make_room(row + 1):
            raise wrong("limits.individuals", self._population.limit, "there is no room for another animal. Raise it.")
        _add(*self._arrays(), self._population.genes, self._class_numbers[traits], 1, self.year - age)
        self._attach(animal, row)
