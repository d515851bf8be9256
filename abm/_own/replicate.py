"""One replicate of a user's model: stepping it, and taking the censuses that the compiled loop would."""

import gc
import inspect
import math
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import nullcontext
from numbers import Real
from typing import Any

import numpy as np

from abm._compile import always_alike
from abm._engines.individuals import stepping
from abm._engines.individuals.model import MigrationModel, population_of, unless_it_goes_on_empty, update_status
from abm._engines.individuals.replicates import Observer
from abm._engines.individuals.ticket import Ticket
from abm._engines.recorder import (
    EXTINCT,
    ONE_LOCUS_OR_NONE,
    RUNNING,
    STOPPED,
    TICK,
    TOO_LARGE,
    YEARS,
    Recorder,
    Rules,
    is_recorded,
)
from abm._errors import InputError, ModelFailed, wrong
from abm._lifecycle.census import QUANTITIES
from abm._own.generators import RunSpoiled, check_not_repeated, generators_of
from abm._own.source import with_users_lines
from abm._scenario.experiment import Experiment
from abm._scenario.point import Point
from abm._scenario.scenario import Scenario
from abm._scenario.start import Start
from abm._settings.checked import plain
from abm._store.lock import NO_ROOM

_TAKEN = {
    *("point", "replicate", "year", "season", "status", "error", "strays", "years_visible", "numbers", *YEARS),
    *(*QUANTITIES, "breeding_value_mean", "breeding_value_variance", "end", "early"),
}
_IF_EMPTY = " No animal was left. If none can come back, put stops_when_empty = True in the class."

# Called with the model, the season that comes next (0 to 3, from the summer), and what the model last observed.
Watch = Callable[[MigrationModel, int, dict[str, float]], None]


class _DroppedModels:
    """A model refers to itself, so only Python's collector frees it. That counts objects, and not their bytes."""

    _animals = 0

    def add(self, animals: int) -> None:
        self._animals += animals
        if self._animals > 500_000:
            self._animals = 0
            gc.collect()


_dropped = _DroppedModels()


class Replicate:
    def __init__(
        self,
        settings: Point,
        start: Start,
        point: int,
        rules: Rules,
        recorder: Recorder,
        on_record: Observer | None,
        taken: list[str],
    ) -> None:
        """`recorder` has room for just this replicate. `taken` are the columns that this run adds to the results."""
        ticket = Ticket.of(settings, start, point, recorder.first_replicate)
        self.ticket, self.rules, self.recorder, self.on_record = ticket, rules, recorder, on_record
        self.watch: Watch | None = None
        self.observed: list[dict[str, float]] = []  # by row of the recorder, once the replicate has ended
        self.year: int | None = None  # until the model has been made
        self._seen: list[dict[str, float]] = []  # by tick
        self._emptied: tuple[int, int] | None = None  # the year and row since which no census has found an animal
        self._names, self._taken = set[str](), {*_TAKEN, *taken}
        self._record_census = always_alike(stepping.record_census)

    def years(self, kind: type[MigrationModel], adds_animals: bool = True) -> Iterator[None]:
        """Live the replicate, pausing before each step. Without `adds_animals`, an empty model stays empty."""
        try:
            yield from self._live(kind, adds_animals)
        except (Exception, SystemExit) as error:
            if isinstance(error, RunSpoiled) or (isinstance(error, OSError) and error.errno in NO_ROOM):
                raise
            when = "at the start" if self.year is None else f"in year {self.year}"
            hint = _IF_EMPTY if self._emptied else ""
            raise ModelFailed(f"{with_users_lines(error)}\n  That was {when}.{hint}") from error
        rows = population_of(self._model).rows
        del self._model, self._observe
        _dropped.add(rows)

    def _live(self, kind: type[MigrationModel], adds_animals: bool) -> Iterator[None]:
        settings = self.ticket.settings
        model = kind(Scenario(Experiment(settings)), rng=self.ticket, **plain(settings.extension))
        if not self.ticket.was_used:
            raise InputError(
                f"{kind.__name__} does not pass its `rng` on, so the replicates would not follow the run's seed. "
                "Call super().__init__(scenario, rng=rng), or super().__init__(scenario, **keywords)."
            )
        if population_of(model).cycle.class_numbers != settings.cycle.class_numbers:
            raise InputError(
                f"{kind.__name__} changes the kinds of animal in its scenario. Do that in the scenario itself."
            )
        self._model, self._observe = model, _observer_of(model)
        self._watch_the_seasons(model)
        generators = generators_of(model)
        for year in range(self.rules.years + 1):
            self.year, self._autumns = year, 0
            update_status(model)  # its own `step` may have acted after the year's end
            status = self._status(self._take_census(2 * year))
            self._show(0)
            if status != RUNNING or self.recorder.cancelled[0]:
                break
            yield
            try:
                status = self._step(year)
            except Exception:
                # Code that cannot do without animals, and cannot bring any back, has lost nothing by failing now.
                if adds_animals or not self._emptied:
                    raise
                status = EXTINCT
            if status != RUNNING:
                break
        check_not_repeated(model, generators, self.ticket.replicate)
        self._end(status, year)

    def _watch_the_seasons(self, model: MigrationModel) -> None:
        autumn, spring = model.autumn, model.spring

        def autumn_and_census(*arguments: Any, **keywords: Any) -> None:
            self._show(1)
            autumn(*arguments, **keywords)
            self._autumns += 1
            if self._autumns == 1 and model.status != "too-large":
                self._take_census(len(self._seen))
                self._show(2)

        def shown_spring(*arguments: Any, **keywords: Any) -> None:
            self._show(3)
            spring(*arguments, **keywords)

        model.autumn = autumn_and_census  # type: ignore[method-assign]
        if self.watch:
            model.spring = shown_spring  # type: ignore[method-assign]

    def _show(self, season: int) -> None:
        if self.watch:
            self.watch(self._model, season, self._seen[-1])

    def _step(self, year: int) -> int:
        model = self._model
        # The mean of no animals is no news, and a model that goes on stepping would warn of it every year.
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning) if self._emptied else nullcontext():
            model.step()
        if model.status == "too-large":
            return TOO_LARGE
        if (model.year, self._autumns) == (year + 1, 1):
            return RUNNING
        if not model.running and model.year == year:  # its step ended the run, in place of living the year
            return EXTINCT if self._emptied and not model.total else STOPPED
        raise InputError(
            f"Each step() of {type(model).__name__} must be one year, with one call of self.autumn(). Call "
            "super().step() once. To leave a season out, override it with a method that does nothing."
        )

    def _status(self, by_the_rules: int) -> int:
        """The model has a say too, through `running`."""
        model = self._model
        if not model.running and model.status != "finished":
            return STOPPED if by_the_rules == RUNNING else by_the_rules
        return unless_it_goes_on_empty(model, by_the_rules, self.rules, self.year or 0)

    def _take_census(self, tick: int) -> int:
        population = population_of(self._model)
        # At every census, so that a model's course does not depend on how much is recorded.
        self._seen.append(self._checked(self._observe()))
        row, status = int(self.recorder.cursor["row"]), self._record(tick)
        if status == EXTINCT:
            self._emptied = self._emptied or (tick // 2, row)
        elif self._emptied and len(population.living()):
            self._emptied = None
        is_last = tick % 2 == 0 and self._status(status) != RUNNING
        if self.on_record and (is_last or is_recorded(self.rules, tick // 2)):
            self.on_record(population, self.ticket.replicate, tick)
        return status

    def _record(self, tick: int) -> int:
        population = population_of(self._model)
        state, genetics = population.state(), ONE_LOCUS_OR_NONE
        if population.genes is not None:
            genetics = population.kernels.genetics(population.herd, population.scratch, population.genes)
        self.recorder.cursor["tick"] = tick
        return self._record_census(population.tables.classes, self.rules, self.recorder, state, genetics)

    def _end(self, status: int, year: int) -> None:
        recorder = self.recorder
        if status == EXTINCT and self._emptied:  # it died out when it was first found empty, as a plain run would
            year, recorder.cursor["row"] = self._emptied
            self._record(2 * year)
        recorder.cursor["tick"] = 2 * year
        stepping.end_replicate(self.rules, recorder, status)
        ticks = recorder.rows[TICK, : recorder.cursor["row"]].astype(int).tolist()
        self.observed = [self._seen[tick] if tick < len(self._seen) else {} for tick in ticks]

    def _checked(self, seen: Any) -> dict[str, float]:
        if seen is None:
            return {}
        if not isinstance(seen, Mapping):
            raise wrong("observe()", seen, 'return numbers by name, as in {"mean_age": 2.5}.')
        for name in seen.keys() - self._names:
            if not isinstance(name, str) or not re.fullmatch(r"\w[\w -]*", name):
                raise wrong("observe(): name", name, "use only letters, digits, spaces, _ and -.")
            if name in self._taken:
                raise wrong("observe(): name", name, "the results use this name already. Choose another.")
            self._names.add(name)
        for name, value in seen.items():
            if not isinstance(value, Real | np.bool_ | None):
                raise wrong(f"observe(): {name}", value, "give one number, such as a mean or a count.")
        return {name: math.nan if value is None else float(value) for name, value in seen.items()}


def _observer_of(model: MigrationModel) -> Callable[[], Any]:
    """The model's `observe`. Where no animal is left, a figure that cannot be had is just missing."""
    try:
        inspect.signature(model.observe).bind()
    except TypeError:  # the subclass has a use of its own for this name
        return dict

    def observe() -> Any:
        population = population_of(model)
        if population.state()[: population.dead].any():
            return model.observe()
        try:
            with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                return model.observe()
        except (ValueError, ZeroDivisionError, IndexError):
            return None

    return observe
