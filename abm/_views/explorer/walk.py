"""One population walked through the seasons, with what theory expects of it."""

from dataclasses import dataclass, field
from numbers import Real
from typing import NamedTuple

import mesa
import numpy as np

from abm._engines.individuals.model import MigrationModel, end_year, population_of
from abm._engines.individuals.ticket import Ticket
from abm._errors import InputError
from abm._own.replicate import observer_of
from abm._own.source import with_users_lines
from abm._scenario.scenario import Scenario, as_experiment
from abm._scenario.start import make_start
from abm._settings.checked import plain
from abm._theory.prediction import Prediction
from abm._views import samples
from abm._views.expected import expected_course
from abm._views.names import outcome_label

MOST_YEARS = 2_000
# Each season of the model, and the moment at which it begins.
_SEASONS = {
    "breed": "before breeding",
    "autumn": "end of summer",
    "overwinter": "start of winter",
    "spring": "end of winter",
}
_ENDINGS = {
    "finished": "The run is over.",
    "extinct": "The population has died out.",
    "stopped": "A stop rule has ended the run.",
    "too-large": "The population has passed limits.individuals.",
}


class Theory:
    """Worked out once for each position of the sliders."""

    def __init__(self, scenario: Scenario, model: type[MigrationModel] = MigrationModel) -> None:
        self.model, own = model, "" if model is MigrationModel else model.__name__
        self.scenario, self.years = scenario, np.arange(scenario.years + 1)
        self.point = as_experiment(scenario).extended_by(own).stated
        self.heading = f"The plain model's outcome, without {own}" if own else "Predicted outcome"
        self.has_seasons = model.step is MigrationModel.step  # a `step` of the user's cannot be taken in parts
        self.course = expected_course(self.point, self.years)
        prediction = Prediction(scenario)
        self.outcome = outcome_label(prediction.outcome, samples.has_alleles([self.point]))
        rates = {"migratory": prediction.migrant_invasion_rate, "resident": prediction.resident_invasion_rate}
        growth = [f"{name} type ×{rate:.3f}" for name, rate in rates.items() if rate is not None]
        self.growth = f"Yearly growth when rare: {', '.join(growth)}." if growth else ""


@dataclass
class Choices:
    """What one visitor has set. Mesa's Reset button makes the new model from these."""

    theory: Theory
    values: dict[str, float] = field(default_factory=dict)
    replicate: int = 0
    whole_years: bool = False


class Moment(NamedTuple):
    """All that is drawn. It never changes, so that one thread can draw it while another steps the model."""

    when: str
    classes: np.ndarray  # the model's, which may be more than those of the theory
    counts: np.ndarray  # [class]
    censuses: tuple[dict[str, float], ...]  # the breeding census of each year so far
    summary: str
    trouble: str  # an error or a warning of a user's own model


class Walk(mesa.Model):
    """What SolaraViz steps. It holds a MigrationModel and is not one, because a step here is a single season.

    It keeps `running` after the population's run has ended, or Mesa's buttons would stay off when a slider moves.
    """

    def __init__(self, choices: Choices) -> None:
        super().__init__(rng=0)
        self.choices, self.theory = choices, choices.theory
        point = as_experiment(self.theory.scenario).stated
        self._ticket = Ticket.of(point, make_start(point), 0, choices.replicate)
        self._season, self.error, self._observed = 0, "", dict[str, object]()
        try:
            self.population = self.theory.model(self.theory.scenario, rng=self._ticket, **plain(point.extension))
            self._take_census()
        except Exception as error:
            raise error if self.theory.model is MigrationModel else InputError(self._in_words(error)) from None
        self._censuses = [self.population.census()]
        self._look()

    def step(self) -> None:
        try:
            while self.population.running and not self.error:
                self._advance()
                if not self._season or not self.choices.whole_years:
                    break
        except Exception as error:
            self.error = self._in_words(error)
        self._look()

    def _advance(self) -> None:
        """One season, or else one year."""
        population, year = self.population, self.population.year
        if not self.theory.has_seasons:
            population.step()
        else:
            getattr(population, list(_SEASONS)[self._season])()
            self._season = (self._season + 1) % len(_SEASONS)
            if not self._season:
                end_year(population, year)
        if self._season % 2 == 0:
            self._take_census()
        if population.year == len(self._censuses):
            self._censuses.append(population.census())

    def _take_census(self) -> None:
        self._observed = dict(observer_of(self.population)() or {})

    def _in_words(self, error: Exception) -> str:
        return f"{self.theory.model.__name__} raised {with_users_lines(error)}"

    def _look(self) -> None:
        population, now = self.population, self.population.census()
        observed = "".join(f"{name}: {_figure(value)}. " for name, value in self._observed.items())
        self.moment = Moment(
            f"Year {population.year:,}, {list(_SEASONS.values())[self._season]}",
            population_of(population).tables.classes,
            population_of(population).class_counts(),
            tuple(self._censuses),
            f"Residents {now['residents']:,}, migrants {now['migrants']:,}. {observed}"
            + _ENDINGS.get(population.status, ""),
            " ".join([self.error, *self._ticket.warnings]).strip(),
        )


def _figure(value: object) -> str:
    return f"{value:,.6g}" if isinstance(value, Real) else "none" if value is None else str(value)
