"""Individual-based simulation of partial migration, held against analytic theory.

A first run takes three steps. Load a scenario, simulate it, and draw the results:

    scenario = abm.load_scenario("partial-migration", {"replicates": 20})
    results = abm.simulate(scenario)
    abm.plots.trajectories(results)

Each name below has its own help, as in `help(abm.simulate)`.

- To describe a population, use `load_scenario` and `presets`.
- To run it, use `simulate`. `load_results` opens a run that was saved.
- To ask what theory expects, use `predict`, `threshold`, `sensitivity` and `stable_strategy`.
- To hold a run against theory, use `compare`.
- To ask how long both strategies last, use `persistence`, `coexistence` and `survey`.
- To test counts from the field, use `transient_test`.
- To write a model of your own, use `MigrationModel`, `Trait` and `Animal`.
- `plots` draws the figures, and `papers` has the formulas of the four papers.

The names in `__all__` are the public interface. Modules whose names start with an underscore are private.
"""

import lazy_loader as _lazy

__version__ = "0.4.0"

# The names are those of __init__.pyi. Each is imported on first use, so that `abm --help` waits for no library.
__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
