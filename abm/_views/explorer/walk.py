"""One replicate of a run, walked through the seasons, with what theory expects of it."""

from collections import deque
from pathlib import Path
from typing import NamedTuple

import numpy as np

from abm._engines.individuals.model import MigrationModel, population_of
from abm._engines.recorder import STATUSES, new_recorder
from abm._errors import InputError, ModelFailed
from abm._own.model import OwnModel
from abm._runs.limits import check_size
from abm._runs.plan import whole_points
from abm._runs.work import replicate_of
from abm._scenario.scenario import Scenario, as_experiment
from abm._settings.keys import open_ended
from abm._theory.prediction import Prediction
from abm._views import samples
from abm._views.expected import expected_course
from abm._views.names import outcome_label

MOST_YEARS = 2_000
_MOMENTS = ("before breeding", "end of summer", "start of winter", "end of winter")
_ENDINGS = {
    "finished": "The run is over.",
    "extinct": "The population has died out.",
    "stopped": "A stop rule has ended the run.",
    "too-large": "The population has passed limits.individuals.",
}


class Theory:
    """It is the same for every replicate."""

    def __init__(self, scenario: Scenario, own: OwnModel | None = None) -> None:
        name = own.facts.name if own else ""
        self.scenario, self.years = scenario, np.arange(min(scenario.years, MOST_YEARS) + 1)
        self.point = as_experiment(scenario.points[0]).extended_by(name).stated
        self.heading = f"The plain model's outcome, without {name}" if own else "Predicted outcome"
        if self.point.uncertain:
            self.heading += ", at the central values"
        self.course = expected_course(self.point, self.years)
        if key := open_ended(self.point):
            self.outcome, self.growth = "None", f"An outcome is about the long run, and the values of {key} end."
            return
        prediction = Prediction(scenario.points[0])
        self.outcome = outcome_label(prediction.outcome, samples.has_alleles([self.point]))
        rates = {"migratory": prediction.migrant_invasion_rate, "resident": prediction.resident_invasion_rate}
        growth = [f"{kind} type ×{rate:.3f}" for kind, rate in rates.items() if rate is not None]
        self.growth = f"Yearly growth when rare: {', '.join(growth)}." if growth else ""


class Moment(NamedTuple):
    year: int
    season: int  # the one that comes next, from summer to spring
    classes: np.ndarray  # the model's, which may be more than those of the theory
    counts: np.ndarray  # [class]
    census: dict[str, float]
    observed: dict[str, float]  # by a user's model, at the last breeding or winter census

    @property
    def when(self) -> str:
        return f"Year {self.year:,}, {_MOMENTS[self.season]}"


class Walk:
    """The last replicate of the scenario's baseline. The run's own code steps it, up to a year ahead of the page."""

    def __init__(self, scenario: Scenario, own: OwnModel | None = None) -> None:
        experiment, number = as_experiment(scenario).extended_by(own.facts.name if own else ""), scenario.replicates - 1
        check_size(experiment, Path())
        (job, *_), _ = whole_points(experiment)  # what a run refuses is refused here
        model = own.kind if own else MigrationModel
        if not own:  # only the job of a named class has what a Mesa model needs
            (job, *_), _ = whole_points(experiment.extended_by(model.__name__))
        job = job.of(range(number, number + 1))
        self.drawn: dict[str, float] = {key: values.item() for key, values in job.values.items()}
        self.censuses: list[Moment] = []  # before breeding and at the start of winter, so far
        self._ahead, self._ending, self._error = deque[Moment](), "", ""
        self._replicate = replicate_of(job, new_recorder(job.rules, number, 1, 0, np.zeros(1, bool)))
        self._replicate.watch = self._watch
        self._name, self._years = model.__name__, self._replicate.years(model, bool(own and own.adds_animals))
        self._live_a_year()
        if not self._ahead:
            raise InputError(self._error)
        self.step()

    @property
    def is_over(self) -> bool:
        return bool(self._ending) and not self._ahead

    @property
    def summary(self) -> str:
        now, ending = self.moment.census, self._ending if self.is_over else ""
        observed = "".join(f"{name}: {value:,.6g}. " for name, value in self.moment.observed.items())
        return f"Residents {now['residents']:,}, migrants {now['migrants']:,}. {observed}{ending}"

    @property
    def error(self) -> str:
        """What a user's model raised, once the page has come that far."""
        return self._error if self.is_over else ""

    def step(self, whole_year: bool = False) -> None:
        """To the end of the season, or of the year."""
        if not self._ahead and not self._ending:
            self._live_a_year()
        while self._ahead:
            self.moment = self._ahead.popleft()
            if self.moment.season % 2 == 0:
                self.censuses.append(self.moment)
            if not whole_year:
                break

    def _live_a_year(self) -> None:
        try:
            next(self._years)
        except StopIteration:
            self._ending = _ENDINGS[STATUSES[self._replicate.recorder.outcomes["status"].item()]]
        except ModelFailed as error:
            self._ending, self._error = "The model has failed.", f"{self._name} raised {error}"
        except InputError as error:  # what would spoil a whole run
            self._ending, self._error = "The model has failed.", str(error)
        else:
            if self._ahead[-1].year == MOST_YEARS:
                self._ending = f"The page follows a run for {MOST_YEARS:,} years at most."

    def _watch(self, model: MigrationModel, season: int, observed: dict[str, float]) -> None:
        if model.status != "too-large":  # or the young would be missing
            population = population_of(model)
            classes, counts = population.tables.classes, population.class_counts().copy()
            self._ahead.append(Moment(model.year, season, classes, counts, MigrationModel.census(model), observed))
