"""One replicate of a user's model: stepping it, and taking the censuses that the compiled loop would."""

import gc
import inspect
import math
import random
import re
import threading
import warnings
from collections.abc import Callable, Mapping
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
    TOO_LARGE,
    YEARS,
    Recorder,
    Rules,
    is_recorded,
)
from abm._errors import InputError, ModelFailed, wrong
from abm._lifecycle.census import QUANTITIES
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
_ENDED_THOUGH_RELEASING = (
    "Replicates that died out were ended, and count as 0 from then on, although this model adds animals. To let them "
    "go on, put stops_when_empty = False in its class."
)
_UNSEEDED = (
    "The model seems to draw from numpy.random or random themselves, so the run's seed will not repeat it. Draw from "
    "self.rng or self.random instead."
)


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
        self.warnings = ticket.warnings
        self.ticket, self.rules, self.recorder, self.on_record = ticket, rules, recorder, on_record
        self.observed: list[dict[str, float]] = []  # by row of the recorder
        self.year: int | None = None  # until the model has been made
        self._names, self._taken = set[str](), {*_TAKEN, *taken}
        self._record_census = always_alike(stepping.record_census)

    def run(self, kind: type[MigrationModel]) -> list[dict[str, float]]:
        """Returns what the model observed, by row of the recorder."""
        shared = _shared_chances()
        try:
            self._live(kind)
        except (Exception, SystemExit) as error:
            if isinstance(error, OSError) and error.errno in NO_ROOM:
                raise
            when = "at the start" if self.year is None else f"in year {self.year}"
            raise ModelFailed(f"{with_users_lines(error)}\n  That was {when}.") from error
        rows = population_of(self._model).rows
        del self._model, self._observe
        _dropped.add(rows)
        if _shared_chances() != shared:
            self.warnings.append(_UNSEEDED)
        return self.observed

    def _live(self, kind: type[MigrationModel]) -> None:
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
        self._model, self._observe = model, observer_of(model)
        autumn = model.autumn

        def autumn_and_census(*arguments: Any, **keywords: Any) -> None:
            autumn(*arguments, **keywords)
            self._autumns += 1
            if self._autumns == 1 and model.status != "too-large":
                self._take_census(2 * year + 1)

        model.autumn = autumn_and_census  # type: ignore[method-assign]
        for year in range(self.rules.years + 1):
            self.year, self._autumns = year, 0
            update_status(model)  # its own `step` may have acted after the year's end
            if (status := self._status(self._take_census(2 * year))) != RUNNING or self.recorder.cancelled[0]:
                break
            model.step()
            if model.status == "too-large":
                status = TOO_LARGE
                break
            if (model.year, self._autumns) != (year + 1, 1) and not model.running and model.year == year:
                status = STOPPED  # its step ended the run, in place of living the year
                break
            if (model.year, self._autumns) != (year + 1, 1):
                raise InputError(
                    f"Each step() of {kind.__name__} must be one year, with one call of self.autumn(). Call "
                    "super().step() once. To leave a season out, override it with a method that does nothing."
                )
        self._end(status, year)

    def _status(self, by_the_rules: int) -> int:
        """The model has a say too, through `running`."""
        model = self._model
        status = unless_it_goes_on_empty(model, by_the_rules, self.rules.years - (self.year or 0))
        return STOPPED if status == RUNNING and not model.running and model.status != "finished" else status

    def _take_census(self, tick: int) -> int:
        population, recorder = population_of(self._model), self.recorder
        # At every census, so that a model's course does not depend on how much is recorded.
        seen = self._checked(self._observe())
        genetics = (
            ONE_LOCUS_OR_NONE
            if population.genes is None
            else population.kernels.genetics(population.herd, population.scratch, population.genes)
        )
        recorder.cursor["tick"], row = tick, int(recorder.cursor["row"])
        status = self._record_census(population.tables.classes, self.rules, recorder, population.state(), genetics)
        if (is_kept := is_recorded(self.rules, tick // 2)) or tick % 2 == 0:
            self.observed[row:] = [seen]
        if self.on_record and (is_kept or (tick % 2 == 0 and self._status(status) != RUNNING)):
            self.on_record(population, self.ticket.replicate, tick)
        return status

    def _end(self, status: int, year: int) -> None:
        self.recorder.cursor["tick"] = 2 * year
        stepping.end_replicate(self.rules, self.recorder, status)
        del self.observed[self.recorder.outcomes[0]["last_row"] + 1 :]
        if status == EXTINCT and year < self.rules.years and population_of(self._model).has_releases:
            self.ticket.warnings.append(_ENDED_THOUGH_RELEASING)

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


def _shared_chances() -> tuple[Any, ...]:
    """The states of the generators that a whole process shares."""
    _, words, *rest = np.random.get_state()
    # A Dask worker runs the model on a side thread, while its main thread draws from `random` for its own ends.
    is_main = threading.current_thread() is threading.main_thread()
    return np.asarray(words).tobytes(), rest, random.getstate() if is_main else None


def observer_of(model: MigrationModel) -> Callable[[], Any]:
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
