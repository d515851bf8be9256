"""What a report says of theory, apart from the run."""

from typing import NamedTuple

from matplotlib.figure import Figure

from abm._dynamics.invasion import Growth
from abm._scenario.point import Point
from abm._settings.keys import open_ended
from abm._terms import MIGRANT, RESIDENT
from abm._theory.analysis import TYPES
from abm._theory.missing import Missing
from abm._theory.sensitivity import sensitivity_of
from abm._theory.sentences import outcome_meaning, share_without_crowding, with_error
from abm._theory.stable_strategy import stable_strategy_of
from abm._views import samples
from abm._views.analysed import Analysed
from abm._views.invasibility import invasibility_figure
from abm._views.names import outcome_label
from abm._views.sensitivity import sensitivity_figure


class Theory(NamedTuple):
    rows: dict[str, str]  # by their names
    figure: Figure | None = None
    methods: str = ""  # a sentence on how the figure was found


def theory_of(found: Analysed) -> Theory:
    """A sweep has none, since its own figure shows the theory."""
    experiment, finding = found.run.experiment, found.finding
    if experiment.swept_keys or found.run.model:
        return Theory({})
    if key := open_ended(experiment.stated):
        return Theory({"The long run": f"It is not known, because {key} does not say what follows the last year."})
    if finding is None:
        return _of_many_loci(experiment.stated)
    outcome = outcome_label(finding.outcome.name, samples.has_alleles(experiment.points))
    rows: dict[str, str | float] = {
        "A large population that holds both types": f"{outcome}: {outcome_meaning(finding)}."
    }
    for each in (MIGRANT, RESIDENT):
        if isinstance(growth := finding.analysis.growth(each), Growth):
            where = "when rare" if finding.analysis.run_of(1 - each).persists else "in empty habitat"
            rows[f"Yearly growth of the {TYPES[each]} type {where}"] = with_error(growth)
    if not isinstance(free := finding.analysis.free_growth, Missing):
        rows["Yearly growth of the whole population without crowding"] = with_error(free.growth)
        if (share := share_without_crowding(finding)) is not None:
            rows["The share of migrants that it would tend to without crowding"] = share
    written = {name: value if isinstance(value, str) else f"{value:.6g}" for name, value in rows.items()}
    # Under weather the elasticities would keep the user waiting, and `abm sensitivity` gives them.
    if finding.herd is None or finding.analysis.has_weather:
        return Theory(written)
    figure = sensitivity_figure(sensitivity_of(finding.point, quantities=("growth_rate", "stable_share")))
    methods = "We give the elasticities of growth and of the stable share of migrants (Caswell 2001)."
    return Theory(written, figure, methods * bool(figure))


def _of_many_loci(point: Point) -> Theory:
    """Their chance to migrate can evolve to any value."""
    strategy = stable_strategy_of(point)
    is_drawn = strategy.chance is not None and not point.cycle.has_weather
    return Theory(
        {"The stable strategy": strategy.statement},
        invasibility_figure(strategy, width=12) if is_drawn else None,
        "We looked for a stable chance to migrate by pairwise invasion (Geritz et al. 1998).",
    )
