from . import papers as papers
from . import plots as plots
from ._analysis.coexistence.measure import Coexistence as Coexistence
from ._analysis.coexistence.measure import coexistence as coexistence
from ._analysis.coexistence.survey import survey as survey
from ._analysis.comparison.compare import Comparison as Comparison
from ._analysis.comparison.compare import compare as compare
from ._analysis.field.result import TransientTest as TransientTest
from ._analysis.field.transient import transient_test as transient_test
from ._engines.individuals.animal import Animal as Animal
from ._engines.individuals.model import MigrationModel as MigrationModel
from ._errors import DataError as DataError
from ._errors import InputError as InputError
from ._errors import ResultsError as ResultsError
from ._errors import ScenarioError as ScenarioError
from ._results.results import Results as Results
from ._results.results import load_results as load_results
from ._runs.simulate import simulate as simulate
from ._scenario.loading import presets as presets
from ._scenario.scenario import Scenario as Scenario
from ._scenario.scenario import load_scenario as load_scenario
from ._theory.persistence import Persistence as Persistence
from ._theory.persistence import persistence as persistence
from ._theory.prediction import Prediction as Prediction
from ._theory.prediction import predict as predict
from ._theory.threshold import threshold as threshold

__version__: str
