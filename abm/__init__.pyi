from . import papers as papers, plots as plots
from ._analysis.coexistence.measure import Coexistence as Coexistence, coexistence as coexistence
from ._analysis.coexistence.survey import survey as survey
from ._analysis.comparison.compare import Comparison as Comparison, compare as compare
from ._analysis.field.result import TransientTest as TransientTest
from ._analysis.field.transient import transient_test as transient_test
from ._analysis.persistence.persistence import Persistence as Persistence, persistence as persistence
from ._engines.individuals.animal import Animal as Animal
from ._engines.individuals.model import MigrationModel as MigrationModel
from ._engines.individuals.traits import Trait as Trait
from ._errors import (
    DataError as DataError,
    InputError as InputError,
    ResultsError as ResultsError,
    ScenarioError as ScenarioError,
)
from ._results.results import Results as Results, load_results as load_results
from ._runs.simulate import simulate as simulate
from ._scenario.loading import presets as presets
from ._scenario.scenario import Scenario as Scenario, load_scenario as load_scenario
from ._theory.prediction import Prediction as Prediction, predict as predict
from ._theory.sensitivity import sensitivity as sensitivity
from ._theory.stable_strategy import StableStrategy as StableStrategy, stable_strategy as stable_strategy
from ._theory.threshold import threshold as threshold

__version__: str
