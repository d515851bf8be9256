"""Individual-based simulation of partial migration, held against analytic theory.

The names in `__all__` are the public interface. Modules whose names start with an underscore are private.
"""

from importlib import import_module
from typing import Any

__version__ = "0.2.0"

# Each name is imported on first use, so that `abm --help` does not wait for numba, pandas or Mesa.
_HOMES = {
    "Animal": "_engines.individuals.animal",
    "MigrationModel": "_engines.individuals.model",
    "Scenario": "_scenario.scenario",
    "load_scenario": "_scenario.loading",
    "presets": "_scenario.loading",
    "Prediction": "_theory.prediction",
    "predict": "_theory.prediction",
    "threshold": "_theory.threshold",
    "Persistence": "_theory.persistence",
    "persistence": "_theory.persistence",
    "Results": "_runs.results",
    "load_results": "_runs.results",
    "simulate": "_runs.simulate",
    "Comparison": "_analysis.comparison.compare",
    "compare": "_analysis.comparison.compare",
    "Coexistence": "_analysis.coexistence.measure",
    "coexistence": "_analysis.coexistence.measure",
    "survey": "_analysis.coexistence.survey",
    "DataError": "_errors",
    "InputError": "_errors",
    "ResultsError": "_errors",
    "ScenarioError": "_errors",
    "TransientTest": "_analysis.field.result",
    "transient_test": "_analysis.field.transient",
}
_MODULES = ("papers", "plots")

__all__ = sorted([*_HOMES, *_MODULES])


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"abm.{name}")
    if name in _HOMES:
        return getattr(import_module(f"abm.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'abm' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
