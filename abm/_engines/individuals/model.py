"""The Mesa model: one population, stepped a year or a season at a time."""

import copy
import traceback
import warnings
from functools import partial
from typing import Any

import numpy as np

from abm._engines.individuals import stepping
from abm._engines.individuals.animal import Animal
from abm._engines.individuals.population import Population
from abm._engines.individuals.registry import AgentRegistry
from abm._engines.randomness import stream_key
from abm._engines.recorder import RUNNING, STATUSES, make_rules, status_at, too_large_message
from abm._errors import ScenarioError, whole_number, wrong
from abm._lifecycle.census import census_of, group_weights
from abm._lifecycle.environment import CALM
from abm._lifecycle.seasons import AnimalClass
from abm._scenario.combinations import check_start_fits
from abm._scenario.experiment import Experiment
from abm._scenario.scenario import Scenario, ScenarioLike, as_experiment
from abm._scenario.start import make_start
from abm._terms import BREEDING, WINTER

_SUBCLASS_STREAM = 2  # demography has stream 0, and weather stream 1
_whole = partial(whole_number, least=0, most=2**63 - 1)
_SAME_SEED = (
    "mesa.batch_run gave this model no `rng`, so it takes the scenario's seed, {seed}, and its iterations will be "
    'identical. Give seeds: rng=[1, 2, 3] under Mesa 3.5, or parameters={{"rng": [1, 2, 3]}} under Mesa 3.3.'
)


class MigrationModel(AgentRegistry):
    """One replicate of a scenario, as a Mesa model.

    With `rng=7` it follows exactly replicate 0 of `abm.simulate` with seed 7; `replicate` picks another. Without
    `rng` it takes the scenario's seed, or draws one. A subclass can override any season, or act before or after it.
    """

    _as_seeded: tuple[np.random.Generator, tuple[Any, ...], np.ndarray]  # `rng`, and the states of the other two

    def __init__(self, scenario: ScenarioLike = "partial-migration", *, rng: Any = None, replicate: int = 0) -> None:
        chosen = as_experiment(scenario)
        if chosen.swept_keys:
            raise ScenarioError("sweep: a model follows one population. Give it one of `scenario.points`.")
        point = chosen.stated
        seed, replicate = _seed_from(point.seed if rng is None else rng), _whole("replicate", replicate)
        if rng is None and point.seed is not None and _in_a_batch_run():
            warnings.warn(_SAME_SEED.format(seed=seed), stacklevel=2)
        # Mesa's own generators, for a subclass to use, are apart from those of the seasons.
        super().__init__(rng=np.random.SeedSequence(seed, spawn_key=(_SUBCLASS_STREAM, replicate)))

        self._abm_scenario = Scenario(Experiment(point.changed(seed=seed)))
        self._seed_and_replicate, start = (seed, replicate), make_start(point)
        self._rules, self._weather = make_rules(point, "individuals"), CALM
        check_start_fits(point, "individuals", start.animals)
        self._population = Population(point.cycle, start.animals, int(self._rules.limit))
        stepping.found(*self._arrays(), self._population.genes, start.state, start.ages, stream_key(seed, 0), replicate)
        self._remember_the_seeding()
        self._open_registry()
        self.year, self.status = 0, "running"
        self._assessed, self._last_winter = (-1, WINTER), -1
        self._update_status()

    def step(self) -> None:
        """One year, from one breeding census to the next."""
        year = self.year
        self.breed()
        self.autumn()
        self.overwinter()
        self.spring()
        # A subclass may have replaced the spring, or have acted after it.
        self._end_year(year)

    def breed(self) -> None:
        """Births, at the density of this moment, and then summer survival."""
        population = self._population
        self._assess(BREEDING)
        while self._has_room and (rows := stepping.breed(*self._arrays(), population.genes, population.now, self.year)):
            if not population.make_room(rows):
                self.status, self.running = "too-large", False
                warnings.warn(too_large_message(1, "individuals", population.limit), stacklevel=2)
        self._follow_the_columns()

    def autumn(self) -> None:
        """Migrants travel, and resident juveniles may disperse."""
        if self._has_room:
            self._assess_once(BREEDING)
            stepping.autumn(*self._arrays(), self._population.now)
            self._assess(WINTER)  # for spring, in case a subclass replaces the winter
            self._follow_the_columns()

    def overwinter(self) -> None:
        """Winter survival, at the density of this moment."""
        if self._has_room:
            self._assess(WINTER)
            stepping.overwinter(*self._arrays(), self._population.genes, self._population.now)
            self._last_winter = self.year
            self._follow_the_columns()

    def spring(self) -> None:
        """Migrants travel back, stages advance, and the year ends."""
        if self._has_room:
            self._assess_once(WINTER)
            stepping.spring(*self._arrays(), self._population.now)
            self._follow_the_columns()
            self._end_year(self.year)

    def census(self) -> dict[str, float]:
        """The columns of `results.census`, for the animals alive at this moment."""
        population = self._population
        figures = census_of(population.tables.classes, population.class_counts(), population.cycle.genotypes == 3)
        figures |= {name: int(figures[name]) for name in ("residents", "migrants", "total")}
        if population.genes is not None:
            names = ("allele_frequency", "breeding_value_mean", "breeding_value_variance")
            figures |= dict(zip(names, stepping.genetics(population.herd, population.genes), strict=True))
        return figures

    residents = property(lambda self: self.census()["residents"])
    migrants = property(lambda self: self.census()["migrants"])
    total = property(lambda self: self.census()["total"])
    migrant_share = property(lambda self: self.census()["migrant_share"])
    allele_frequency = property(lambda self: self.census()["allele_frequency"])

    @property
    def scenario(self) -> Scenario:
        """The scenario, with the seed that this model follows."""
        return self._abm_scenario

    @scenario.setter
    def scenario(self, scenario: Any) -> None:
        # Mesa 3.5 sets a scenario of its own while it starts up.
        if hasattr(self, "_abm_scenario"):
            raise AttributeError("A model keeps its scenario. Make a new model for another one.")

    def reset_rng(self, rng: Any = None) -> None:
        """Reseed `self.rng`, `self.random` and the seasons, so that copies of one model go their own ways.

        Without a seed, all three start again from the last one that the model was given. The weather stays.
        """
        stream = self._population.herd.stream
        if rng is None:
            generator, shuffler, stream[:] = self._as_seeded
            self.rng = copy.deepcopy(generator)
            self.random.setstate(shuffler)
            return
        super().reset_rng(rng)
        stream[:] = self.rng.integers(2**64, size=4, dtype=np.uint64)
        self.random.seed(str(stream.tolist()))  # in place, because every AgentSet holds this generator
        self._remember_the_seeding()

    def _remember_the_seeding(self) -> None:
        self._as_seeded = copy.deepcopy(self.rng), self.random.getstate(), self._population.herd.stream.copy()

    @property
    def _has_room(self) -> bool:
        return self.status != "too-large"

    def _arrays(self) -> tuple[Any, Any, Any]:
        return self._population.tables, self._population.herd, self._population.scratch

    def _assess(self, census: int) -> None:
        tables, herd, scratch = self._arrays()
        climate = self._population.cycle.climate
        if climate.slots and (len(self._weather) <= self.year or not self._weather.size):
            self._weather = climate.weather(*self._seed_and_replicate, 2 * self.year + 256)
        stepping.count(herd, scratch)
        stepping.assess(tables, census, self.year, self._weather, herd.state, self._population.now)
        self._population.census, self._assessed = census, (self.year, census)

    def _assess_once(self, census: int) -> None:
        if self._assessed != (self.year, census):
            self._assess(census)

    def _end_year(self, year: int) -> None:
        if not self._has_room:
            return
        if self._last_winter != year:  # a subclass replaced the season that frees the rows of the dead
            stepping.clear_the_dead(*self._arrays(), self._population.genes)
            self._follow_the_columns()
        self.year, self._population.census = year + 1, BREEDING
        self._update_status()

    def _update_status(self) -> None:
        population = self._population
        residents, migrants, sedentary, migratory = group_weights(population.tables.classes) @ population.class_counts()
        if population.genes is not None:
            migratory = self.allele_frequency * (residents + migrants)
        code = status_at(self._rules, self.year, residents, migrants, sedentary, migratory)
        status = "running" if code == RUNNING else STATUSES[code]
        if status != self.status:  # otherwise `running` is left as a subclass may have set it
            self.status, self.running = status, code == RUNNING

    def _introduce(self, animal: Animal, traits: AnimalClass, age: int) -> None:
        row, number = self._population.rows, self._population.cycle.class_numbers[traits]
        if not self._population.make_room(row + 1):
            raise wrong("limits.individuals", self._population.limit, "there is no room for another animal. Raise it.")
        stepping.add_animals(*self._arrays(), self._population.genes, number, 1, self.year - age)
        self._attach(animal, row)
        if self.status in ("extinct", "stopped"):  # a release may give it a new start
            self._update_status()
        self._signal("AGENT_ADDED", animal)


def class_counts(model: MigrationModel) -> np.ndarray:
    return model._population.class_counts()  # noqa: SLF001 - for the explorer; a method would be a promise


def _in_a_batch_run() -> bool:
    """Only the callers can tell, since a batch may give each of its runs a process of its own."""
    return any(frame.f_globals.get("__name__") == "mesa.batchrunner" for frame, _ in traceback.walk_stack(None))


def _seed_from(rng: Any) -> int:
    if rng is None or isinstance(rng, np.random.Generator | np.random.BitGenerator | np.random.SeedSequence):
        return int(np.random.default_rng(rng).integers(2**63))
    return _whole("rng", rng)
