"""One population walked through the seasons, with what theory expects of it."""

from dataclasses import dataclass, field
from typing import NamedTuple

import mesa
import numpy as np

from abm._engines.individuals.model import MigrationModel, population_of
from abm._scenario.scenario import Scenario, as_experiment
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

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.point, self.years = scenario, as_experiment(scenario).stated, np.arange(scenario.years + 1)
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
    counts: np.ndarray  # [class]
    censuses: tuple[dict[str, float], ...]  # the breeding census of each year so far
    summary: str


class Walk(mesa.Model):
    """What SolaraViz steps. It holds a MigrationModel and is not one, because a step here is a single season.

    It keeps `running` after the population's run has ended, or Mesa's buttons would stay off when a slider moves.
    """

    def __init__(self, choices: Choices) -> None:
        super().__init__(rng=0)
        self.choices, self.theory = choices, choices.theory
        self.population = MigrationModel(self.theory.scenario, replicate=choices.replicate)
        self._season = 0
        self._censuses = [self.population.census()]
        self._look()

    def step(self) -> None:
        while self.population.running:
            getattr(self.population, list(_SEASONS)[self._season])()
            self._season = (self._season + 1) % len(_SEASONS)
            if self.population.year == len(self._censuses):
                self._censuses.append(self.population.census())
            if not self._season or not self.choices.whole_years:
                break
        self._look()

    def _look(self) -> None:
        population, now = self.population, self.population.census()
        self.moment = Moment(
            f"Year {population.year:,}, {list(_SEASONS.values())[self._season]}",
            population_of(population).class_counts(),
            tuple(self._censuses),
            f"Residents {now['residents']:,}, migrants {now['migrants']:,}. {_ENDINGS.get(population.status, '')}",
        )
