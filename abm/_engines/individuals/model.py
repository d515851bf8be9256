"""The Mesa model: one population, stepped a year or a season at a time."""

import copy
import inspect
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from abm._engines.individuals import mesa_versions, stepping
from abm._engines.individuals.animal import Animal, OwnTrait
from abm._engines.individuals.by_hand import number_of
from abm._engines.individuals.idle_shifts import IdleShifts
from abm._engines.individuals.overrides import check_overrides
from abm._engines.individuals.population import Population
from abm._engines.individuals.registry import AgentRegistry
from abm._engines.individuals.selection import Animals, Young
from abm._engines.individuals.ticket import Ticket, subclass_seed
from abm._engines.individuals.traits import traits_of
from abm._engines.randomness import stream_key
from abm._engines.recorder import EXTINCT, RUNNING, STATUSES, Rules, make_rules, status_at, too_large_message
from abm._errors import InputError, ScenarioError, listed, whole_number, wrong
from abm._lifecycle.census import QUANTITIES, census_of, group_weights
from abm._lifecycle.environment import CALM
from abm._lifecycle.seasons import AnimalClass
from abm._lifecycle.tables import AUTUMN, OVERWINTER, SPRING, SUMMER
from abm._scenario.combinations import check_start_fits, needs_a_model
from abm._scenario.draws import Draws
from abm._scenario.experiment import Experiment
from abm._scenario.point import Point
from abm._scenario.scenario import Scenario, ScenarioLike, as_experiment
from abm._scenario.start import make_start
from abm._settings.checked import plain
from abm._terms import BREEDING, WINTER

_whole = partial(whole_number, least=0, most=2**63 - 1)
_SAME_SEED = (
    "mesa.batch_run gave this model no `rng`, so every iteration would repeat the scenario's seed, {seed}. Give seeds "
    'in place of iterations: rng=[1, 2, 3] under Mesa 3.5, or parameters={{"rng": [1, 2, 3]}} under Mesa 3.3.'
)
_NUMBERS = [QUANTITIES.index(name) for name in ("residents", "migrants", "total")]
_SET_ON_EACH_MODEL = ("year", "status", "running", "rng", "random", "steps", "time")


class _TheLiving:  # no property, so that a subclass can have an `animals` of its own
    def __get__(self, model: Any, owner: Any = None) -> Animals:
        if model is None:
            return self  # type: ignore[return-value]
        return Animals(model, population_of(model), population_of(model).living())


class MigrationModel(AgentRegistry):
    """One population of a scenario, as a Mesa model that you can step by hand or extend.

    A subclass can declare an `abm.Trait`, and override any season, `on_birth` and `observe`. Run it in replicates with
    `abm.simulate(scenario, model=...)`. Its constructor must pass `scenario` and `rng` on to this one. See docs/mesa.md
    for a guide.

    Args:
        scenario: An `abm.Scenario`, a dictionary of its keys, the path of a TOML file, or the name of a preset. It must
            have no sweep and no alternatives. Its `engine`, `replicates` and `record` are not used.
        rng: The seed, or a NumPy generator to draw one from. By default the model takes the scenario's seed, or draws
            one if there is none.
        replicate: Which replicate to follow. With `rng=7` and `replicate=3`, the model is exactly replicate 3 of an
            individuals run with seed 7, and draws that replicate's uncertain values.

    Attributes:
        animals: The living animals as named columns, as in `model.animals["age"]`. `help(model.animals)` says more. In
            winter they include any strays, which are residents on a patch where they cannot last the year.
        year: The number of springs so far. It is 0 at the start.
        status: It is `"running"`, until the population is `"finished"`, `"extinct"`, `"stopped"` or `"too-large"`.
        running: Whether the population should go on. Set it to False, and a run ends the replicate as `"stopped"` at
            the next breeding census.
        rng: A NumPy generator for your own chances. It follows the seed, and does not disturb the seasons' draws.
        random: Python's own `random.Random`, which also follows the seed and leaves the seasons' draws alone.
        stops_when_empty: Whether a subclass stops as soon as no animal is left, which saves time. By default it goes
            on stepping, since it may bring animals back, and is extinct only if it is empty at the end.
    """

    animals = _TheLiving()
    stops_when_empty = False

    _as_seeded: tuple[np.random.Generator, tuple[Any, ...], np.ndarray]  # `rng`, and the states of the other two

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        for name in traits_of(cls):
            if (
                name in (*_SET_ON_EACH_MODEL, "model", "unique_id")
                or (hasattr(Animal, name) and not isinstance(getattr(Animal, name), OwnTrait))
                or hasattr(MigrationModel, name)
            ):
                raise InputError(f"{cls.__name__}.{name}: the model or its animals use this name. Rename the trait.")
        (mesa_versions.share_observe if mesa_versions.HAS_SIGNALS else mesa_versions.name_the_keywords)(cls)

    def __init__(self, scenario: ScenarioLike = "partial-migration", *, rng: Any = None, replicate: int = 0) -> None:
        """Set up the population of year 0. The class explains the arguments."""
        chosen = as_experiment(scenario)
        if chosen.swept_keys:
            table = "sweep" if chosen.sweep else "alternatives"
            raise ScenarioError(f"{table}: a model follows one population. Give it one of `scenario.points`.")
        check_overrides(type(self), MigrationModel)
        point, number, start = chosen.stated, 0, None
        self._is_in_a_run = isinstance(rng, Ticket)
        if self._is_in_a_run:
            seed, number, replicate = _seed_from(rng.settings.seed), rng.point, rng.replicate
            rng.was_used = True
        else:
            seed, replicate = _seed_from(point.seed if rng is None else rng), _whole("replicate", replicate)
        if rng is None and point.seed is not None and mesa_versions.in_a_batch_run():
            raise InputError(_SAME_SEED.format(seed=seed))
        super().__init__(rng=subclass_seed(seed, number, replicate))

        seeded = point if point.seed == seed else point.changed(seed=seed)
        if not (point.extended_by or point.cycle.is_simple):  # for the classes that only a user's hand leads to
            point = point.changed(extended_by=type(self).__name__)
        if point.uncertain:
            point, start = Draws(point.changed(seed=seed)).one(replicate)
            seeded = point.changed(extended_by=seeded.extended_by)
        elif self._is_in_a_run and point is rng.settings:
            start = rng.start
        if not self._is_in_a_run:
            self._check_extension(point, chosen.stated, seed)
        del self._constructor_arguments
        self._abm_scenario = Scenario(Experiment(seeded))
        self._seed_and_replicate, start = (seed, replicate), start or make_start(point)
        self._rules, self._weather = make_rules(point, "individuals"), CALM
        check_start_fits(point, "individuals", start.animals)
        self._population = population = Population(point.cycle, start, int(self._rules.limit), traits_of(type(self)))
        stepping.found(
            *population.arrays, population.genes, start.state, start.ages, stream_key(seed, number), replicate
        )
        population.after_arrivals(0)
        OwnTrait.show(population.traits)
        self._idle_shifts = IdleShifts(population.cycle.rate_names)
        self._group_weights = group_weights(population.tables.classes)
        self._remember_the_seeding()
        self._open_registry()
        self.year, self.status = 0, "running"
        self._assessed, self._last_winter = (-1, WINTER), -1
        self._status_as_of = (-1, -1)
        self._update_status()

    def step(self) -> None:
        """Pass one year, from one breeding census to the next.

        It calls `breed`, `autumn`, `overwinter` and `spring` in turn.
        """
        if not self._has_room:
            raise InputError(f"The model cannot go on. {too_large_message(1, 'individuals', self._population.limit)}")
        year = self.year
        self.breed()
        self.autumn()
        self.overwinter()
        self.spring()
        # A subclass may have replaced the spring, or have acted after it.
        self._end_year(year)

    def breed(self) -> None:
        """Pass the summer. Young are born, `on_birth` is called, and then some adults and young may die.

        Density is counted as this begins, for it and for `autumn`.
        """
        population, adults = self._population, self._population.rows
        asks = getattr(self.on_birth, "__func__", None) is not MigrationModel.on_birth
        self._assess(BREEDING)
        if not self._has_room or not self._add_the_young(with_parents=asks):
            return
        if asks:
            population.at_birth = True
            try:
                self.on_birth(Young(self, population, adults))
            finally:
                population.at_birth = False
        if (details := population.tables.details) is not None:
            population.kernels.count_the_young(details, *population.arrays, population.now, self.year, self._weather)
        self._pass_season(SUMMER, population.kernels.summer)

    def on_birth(self, young: Young) -> None:
        """Override this to act on the newborns. It is called once a year with all of them, before summer survival.

        Args:
            young: The newborns, with the columns of `animals`. They already have the genotype, sex and strategy that
                the scenario gives them. `young.mothers` and `young.fathers` are their parents, in the same order.
        """

    def autumn(self) -> None:
        """Pass the autumn. Animals travel to their winter patches, and resident newborns may disperse."""
        if self._has_room:
            self._assess_once(BREEDING)
            self._pass_season(AUTUMN, self._population.kernels.autumn)

    def overwinter(self) -> None:
        """Pass the winter, in which some animals die. Density is counted as this begins, for it and for `spring`."""
        if self._has_room:
            self._assess(WINTER)
            self._pass_season(OVERWINTER, self._population.kernels.overwinter)

    def spring(self) -> None:
        """Pass the spring. Animals advance in stage and travel to their summer patches, and the year ends."""
        if self._has_room:
            self._assess_once(WINTER)
            self._pass_season(SPRING, self._population.kernels.spring)
            self._end_year(self.year)

    def observe(self, *signal: Any, **keywords: Any) -> Any:
        """Override this, with no arguments, to add columns to the results. A run calls it at each census.

        Mesa 3.5 has a method of the same name, which subscribes to a signal. A call with arguments goes to that.

        Args:
            *signal: The arguments of Mesa's method, by position.
            **keywords: The arguments of Mesa's method, by name.

        Returns:
            A dictionary of numbers by name. Each becomes a column of `results.census` and `results.outcomes`.
        """
        return self._subscribe_to_signal(*signal, **keywords) if signal or keywords else {}

    def census(self) -> dict[str, float]:
        """Count the animals that are alive at this moment.

        Returns:
            A dictionary with the figures of a row of `results.census`, such as `"residents"`, `"migrants"` and
            `"total"`.
        """
        population = self._population
        figures = census_of(population.tables.classes, population.class_counts(), population.cycle.genotypes == 3)
        figures |= {name: int(figures[name]) for name in ("residents", "migrants", "total")}
        if population.genes is not None:
            names = ("allele_frequency", "breeding_value_mean", "breeding_value_variance")
            figures |= dict(
                zip(
                    names,
                    population.kernels.genetics(population.herd, population.scratch, population.genes),
                    strict=True,
                )
            )
        return figures

    @property
    def residents(self) -> float:
        """The number of residents at this moment, without strays."""
        return self.census()["residents"]

    @property
    def migrants(self) -> float:
        """The number of migrants at this moment."""
        return self.census()["migrants"]

    @property
    def total(self) -> float:
        """The number of animals at this moment, without strays."""
        return self.census()["total"]

    @property
    def migrant_share(self) -> float:
        """The migrants' share of `total` at this moment. It is NaN if nobody is left."""
        return self.census()["migrant_share"]

    @property
    def allele_frequency(self) -> float:
        """The frequency of the migratory allele at this moment, or with many loci their mean.

        It is NaN with maternal inheritance, and if nobody is left.
        """
        return self.census()["allele_frequency"]

    @property
    def scenario(self) -> Scenario:
        """The `abm.Scenario`, with the seed that this model follows and the uncertain values that it drew."""
        return None if mesa_versions.asked_by_solara_viz() else self._abm_scenario  # type: ignore[return-value]

    @scenario.setter
    def scenario(self, scenario: Any) -> None:
        # Mesa 3.5 sets a scenario of its own while it starts up.
        if hasattr(self, "_abm_scenario"):
            raise AttributeError("A model keeps its scenario. Make a new model for another one.")

    def reset_rng(self, rng: Any = None) -> None:
        """Reseed `rng`, `random` and the seasons, so that copies of one model go their own ways. The weather stays.

        Args:
            rng: The new seed. Without one, all three start again from the last seed that the model was given.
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

    def __getstate__(self) -> dict[str, Any]:
        """A copy that is made during a run takes no census for it."""
        watched = ("autumn", "spring") if self._is_in_a_run else ()
        return {name: value for name, value in vars(self).items() if name not in watched}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        OwnTrait.show(traits_of(type(self)))  # in another process, this may be the first model of its class

    def _check_extension(self, drawn: Point, stated: Point, seed: int) -> None:
        """Only a run passes the table on, and no other value may stand in for it unseen."""
        if drawn.extension and type(self) is MigrationModel:
            raise needs_a_model(next(iter(drawn.extension)))
        kind, (arguments, keywords) = type(self).__name__, self._constructor_arguments
        positions = list(inspect.signature(type(self).__init__).parameters)[1:]
        given = dict(zip(positions, arguments, strict=False)) | keywords
        for name, value in plain(drawn.extension).items():
            is_drawn = any(f"{key}.".startswith(f"extension.{name}.") for key in stated.uncertain)
            if is_drawn and given.get(name) != value:
                raise InputError(
                    f"uncertain.extension.{name}: only a run passes a drawn keyword on by itself. For this replicate, "
                    f"make the {kind} with rng={seed}, {name}={value!r}."
                )
        if missing := [f"extension.{name}" for name in drawn.extension if name not in given]:
            raise InputError(
                f"This {kind} was made without {listed(missing)}, which only a run passes on by itself. "
                f'Make it with {kind}(scenario, **scenario["extension"]).'
            )

    def _add_the_young(self, with_parents: bool) -> bool:
        """False if the young would pass the limit."""
        population, adults = self._population, self._population.rows
        given = (population.now, self.year, population.shifts.take_brood_factors(adults))
        while rows := population.kernels.breed(
            *population.arrays, population.genes, *given, population.parents() if with_parents else None
        ):
            if not population.make_room(rows):
                self.status, self.running = "too-large", False
                if not self._is_in_a_run:  # a run counts these, and warns once
                    warnings.warn(too_large_message(1, "individuals", population.limit), stacklevel=3)
                return False
        population.after_season()
        population.after_arrivals(adults)
        return True

    def _pass_season(self, season: int, meet_fates: Callable[..., None]) -> None:
        population, before = self._population, self._classes_of_objects()
        shifted = population.shifts.take(season, population.living, population.rows)
        if shifted:
            self._idle_shifts.note(shifted, population.herd.animal_class)
        meet_fates(*population.arrays, population.now, shifted)
        population.after_season(counted=season in (AUTUMN, SPRING))
        lost = self._lost_since(before)
        if season == AUTUMN:
            self._assess(WINTER)  # for spring, in case a subclass replaces the winter
        elif season == OVERWINTER:
            self._clear_the_dead()
            self._last_winter = self.year
        self._bury_the_lost(lost)
        if shifted:
            population.shifts.check_acted(shifted)

    def _assess(self, census: int) -> None:
        population, climate = self._population, self._population.cycle.climate
        if climate.slots and (len(self._weather) <= self.year or not self._weather.size):
            self._weather = climate.weather(*self._seed_and_replicate, 2 * self.year + 256)
        population.kernels.assess(
            population.tables, census, self.year, self._weather, population.state(), population.now
        )
        population.census, self._assessed = census, (self.year, census)

    def _assess_once(self, census: int) -> None:
        if self._assessed != (self.year, census):
            self._assess(census)

    def _end_year(self, year: int) -> None:
        if not self._has_room:
            return
        if self.year == year:
            self._population.shifts.end_year()
        if year + 1 == self._rules.years:
            self._idle_shifts.check()
        if self._last_winter != year:  # a subclass replaced the season that frees the rows of the dead
            self._clear_the_dead()
        self.year, self._population.census = year + 1, BREEDING
        self._update_status()

    def _update_status(self) -> None:
        population = self._population
        if self._status_as_of == (now := (self.year, population.changes)):
            return
        self._status_as_of = now
        amounts = self._group_weights @ population.state()[: population.dead]
        residents, migrants, sedentary, migratory = amounts.tolist()
        if population.genes is not None:
            migratory = self.allele_frequency * (residents + migrants)
        code = status_at(self._rules, self.year, residents, migrants, sedentary, migratory)
        code = unless_it_goes_on_empty(self, code, self._rules, self.year)
        status = "running" if code == RUNNING else STATUSES[code]
        if status != self.status:  # otherwise `running` is left as a subclass may have set it
            self.status, self.running = status, code == RUNNING

    def _introduce(self, animal: Animal, kind: AnimalClass, age: int, traits: dict[str, Any]) -> None:
        population = self._population
        row, number = population.rows, number_of(population.cycle, kind)
        if not population.make_room(row + 1):
            raise wrong("limits.individuals", population.limit, "there is no room for another animal. Raise it.")
        population.kernels.add_animals(*population.arrays, population.genes, number, 1, self.year - age)
        population.after_arrivals(row)
        for name, value in traits.items():
            population.traits[name].values[row] = value
        self._attach([animal], [row])
        self._sets_of(type(animal))  # so that its type is known from now on
        if self.status in ("extinct", "stopped"):  # a release may give it a new start
            self._update_status()
        self._signal("AGENT_ADDED", animal)


def population_of(model: MigrationModel) -> Population:
    return model._population  # noqa: SLF001 - for runs and the explorer; an attribute would be a promise


def update_status(model: MigrationModel) -> None:
    model._update_status()  # noqa: SLF001 - as above


def unless_it_goes_on_empty(model: MigrationModel, status: int, rules: Rules, year: int) -> int:
    """A subclass may bring animals back, so it is extinct only at the end, or where a stop rule would end it anyway."""
    if status != EXTINCT or type(model) is MigrationModel or model.stops_when_empty or year >= rules.years:
        return status
    return status if any(rules.stop_when_lost) or (rules.below[_NUMBERS] >= 0).any() else RUNNING


def _seed_from(rng: Any) -> int:
    if rng is None or isinstance(rng, np.random.Generator | np.random.BitGenerator | np.random.SeedSequence):
        return int(np.random.default_rng(rng).integers(2**63))
    return _whole("rng", rng)
