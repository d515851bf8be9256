"""What a report says of theory, apart from the run."""

from typing import Any

from matplotlib.figure import Figure

from abm._dynamics.invasion import Growth
from abm._scenario.experiment import Experiment
from abm._scenario.point import Point
from abm._terms import MIGRANT, RESIDENT
from abm._theory.analysis import TYPES
from abm._theory.finding import Finding
from abm._theory.missing import Missing
from abm._theory.sensitivity import sensitivity_of
from abm._theory.sentences import in_the_long_run, outcome_meaning, share_without_crowding, with_error
from abm._theory.stable_strategy import stable_strategy_of
from abm._views import samples
from abm._views.invasibility import invasibility_figure
from abm._views.names import outcome_label
from abm._views.sensitivity import sensitivity_figure


def theory_of(experiment: Experiment) -> tuple[dict[str, Any], list[Figure]]:
    """Rows by their names, and figures. A sweep has none, since its own figure shows the theory."""
    point = experiment.stated
    if experiment.swept_keys:
        return {}, []
    if point.inheritance.kind == "polygenic":
        return _of_many_loci(point)
    finding = Finding(point)
    outcome = outcome_label(finding.outcome.name, samples.has_alleles(experiment.points))
    rows: dict[str, Any] = {
        "A large population that holds both types": f"{outcome}: {outcome_meaning(finding)}.",
        "A large population, from this start": in_the_long_run(finding, finding.point.record.f_min),
    }
    for each in (MIGRANT, RESIDENT):
        if isinstance(growth := finding.analysis.growth(each), Growth):
            where = "when rare" if finding.analysis.run_of(1 - each).persists else "in empty habitat"
            rows[f"Yearly growth of the {TYPES[each]} type {where}"] = with_error(growth)
    if not isinstance(free := finding.analysis.free_growth, Missing):
        rows["Yearly growth of the whole population without crowding"] = with_error(free.growth)
        if (share := share_without_crowding(finding)) is not None:
            rows["The share of migrants that this tends to"] = share
    # Under weather the elasticities would keep the user waiting, and `abm sensitivity` gives them.
    if finding.herd is None or finding.analysis.has_weather:
        return rows, []
    figure = sensitivity_figure(sensitivity_of(point, quantities=("growth_rate", "stable_share")))
    return rows, [figure] if figure else []


def _of_many_loci(point: Point) -> tuple[dict[str, Any], list[Figure]]:
    """Their chance to migrate can evolve to any value. The infinitesimal model's long run would take seconds."""
    strategy = stable_strategy_of(point)
    is_drawn = strategy.chance is not None and not point.cycle.has_weather
    return {"The stable strategy": strategy.statement}, [invasibility_figure(strategy, width=12)] if is_drawn else []
