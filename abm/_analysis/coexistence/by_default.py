"""When `abm run` measures coexistence without being asked."""

from typing import TYPE_CHECKING

from abm._errors import ResultsError
from abm._results.results import Results, run_of

if TYPE_CHECKING:
    from abm._analysis.coexistence.measure import Coexistence

_MOST_ROWS = 10_000_000  # of the census; more would keep the user waiting


def coexistence_if_it_ended(results: Results) -> "Coexistence | None":
    """For a run in which chance or selection removed a strategy, since the last census then says little."""
    scenario = results.scenario
    if scenario.swept_keys or scenario.engine == "deterministic" or run_of(results).rows("census") > _MOST_ROWS:
        return None
    ends = results.read("outcomes", columns=["migrant_share"])["migrant_share"]
    if not ends.isin([0, 1]).any():
        return None
    from abm._analysis.coexistence.measure import coexistence

    try:
        found = coexistence(results)
    except ResultsError:  # no yearly census, or a stop rule that cut it short
        return None
    return found if found.replicates["years_visible"].any() else None
