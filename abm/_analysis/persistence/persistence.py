"""`abm.persistence`: what keeps both strategies in a population, and for how long."""

import math
from dataclasses import asdict, dataclass, replace
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from abm._analysis.persistence.losses import Forecast, Losses, losses_of
from abm._analysis.persistence.words import on_the_duration, why_visible_years_are_missing
from abm._errors import wrong
from abm._scenario.scenario import ScenarioLike, for_theory
from abm._settings.schema import F_MINS
from abm._terms import MIGRANT
from abm._theory.durations import sizes_of
from abm._theory.finding import Finding
from abm._theory.missing import Missing
from abm._theory.sentences import in_the_long_run, on_finite_size

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = ("kind", "years_to_loss", "years_to_loss_se", "method", "years", "migrant_fixation", "reason", "statement")
_TEXTS = ("kind", "method", "reason", "statement")


@dataclass(frozen=True)
class Persistence:
    """What keeps both strategies in a population, and for how long. `abm.persistence` makes it.

    A figure that theory cannot give is None, and `reason` says why. For a sweep or alternatives, read `table`. A type
    is an allele or, with maternal inheritance, a maternal line. See docs/coexistence.md for a guide.

    Attributes:
        kind: What happens in a large population. It is `"protected"` if each type increases when rare, and
            `"maintained"` if something else, such as mutation, keeps both strategies. It is `"transient"` if selection
            removes one from sight or the population dies out, and `"neutral"` if neither type has an advantage. It is
            `"absent"` if there is no visible coexistence from this start, `"unknown"` if theory cannot tell, and
            `"mixed"` if the points of a sweep differ.
        statement: The result in words. Without a sweep, printing the object shows it.
        f_min: The smallest share of the breeding census at which a strategy counts as visible.
        years: The mean number of years with both strategies visible, failed invasions included. It is infinite beyond
            10⁹.
        years_to_loss: The mean number of years until a type is first gone. It is infinite beyond 10⁹.
        years_to_loss_se: The standard error of `years_to_loss` if that was simulated, and 0 if it is the diffusion's.
        method: How the durations were found, which is `"diffusion"` or `"simulation with splitting"`.
        migrant_fixation: The chance that the migratory type is the one that is left.
        animals: The mean size of the population over the visible years. It is given only where the diffusion applies,
            and so are `effective_size` and `selection`.
        effective_size: The size of a Wright-Fisher population, with one generation a year, that drifts as fast. Divide
            it by the generation time for the usual effective size.
        selection: The yearly gain in the log-odds of the migratory type, at a frequency of 1/2.
        reason: Why a figure is missing, or None.
    """

    kind: str
    statement: str
    f_min: float
    years: float | None = None
    years_to_loss: float | None = None
    migrant_fixation: float | None = None
    animals: float | None = None
    effective_size: float | None = None
    selection: float | None = None
    reason: str | None = None
    years_to_loss_se: float | None = None
    method: str | None = None

    @property
    def table(self) -> "pd.DataFrame":
        """A DataFrame with a row for each point, of its swept values and its figures. A missing number is NaN."""
        import pandas as pd

        columns = [*_COLUMNS[:-2], "animals", "effective_size", "selection", *_COLUMNS[-2:]]
        rows = [labels | {name: getattr(each, name) for name in columns} for labels, each in self._points()]
        return pd.DataFrame(rows).astype({name: float for name in columns if name not in _TEXTS})

    def _points(self) -> list[tuple[dict[str, Any], "Persistence"]]:
        return [({"point": 0}, self)]

    def to_dict(self) -> dict[str, Any]:
        """Give the result as plain Python values.

        Returns:
            A dictionary of the attributes by name. JSON has no infinity, so a time beyond 10⁹ years is None, and
            `reason` says so. For a sweep or alternatives, its `"points"` lists one such dictionary for each.
        """
        return {key: None if value == math.inf else value for key, value in asdict(self).items()}

    def __str__(self) -> str:
        return self.statement


@dataclass(frozen=True, repr=False)
class _OfASweep(Persistence):
    points: tuple[tuple[dict[str, Any], Persistence], ...] = ()

    def _points(self) -> list[tuple[dict[str, Any], Persistence]]:
        return list(self.points)

    def to_dict(self) -> dict[str, Any]:
        return {"points": [labels | each.to_dict() for labels, each in self.points]}

    def __repr__(self) -> str:
        return self.table.loc[:, :"migrant_fixation"].to_string(index=False, na_rep="-", float_format="{:.4g}".format)

    __str__ = __repr__


def persistence(
    scenario: ScenarioLike, *, f_min: float | None = None, quick: bool = False, progress: bool = False
) -> Persistence:
    """Predict what keeps both strategies in a population, and how long they last from the scenario's start.

    The durations come from a diffusion, which is an approximation for the frequency of a type. Where that does not
    hold, they are simulated from the scenario's seed, which takes up to about 20 seconds for each point. The scenario's
    `years` and stop rules play no part in the figures.

    Args:
        scenario: An `abm.Scenario`, a dictionary of its keys, the path of a TOML file, or the name of a preset. It may
            have a sweep and alternatives.
        f_min: The smallest share of the breeding census at which a strategy counts as visible, from 1e-9 to below 0.5.
            By default, it is the scenario's `record.f_min`.
        quick: Whether to leave out the durations that would have to be simulated.
        progress: Whether to show how far that simulation has got.

    Returns:
        An `abm.Persistence`.
    """
    chosen, f_min = for_theory(scenario), None if f_min is None else checked_f_min(f_min)
    found = persistence_of([Finding(point) for point in chosen.points], f_min, quick, progress)
    if not chosen.swept_keys:
        return found[0]
    labels = [{"point": number, **values} for number, values in enumerate(chosen.swept_values)]
    kind, reason = found[0].kind if len({each.kind for each in found}) == 1 else "mixed", "each point has its own"
    statement = "Each point of the sweep has its own figures. They are in `table`."
    return _OfASweep(kind, statement, found[0].f_min, reason=reason, points=tuple(zip(labels, found, strict=True)))


def persistence_of(findings: list[Finding], f_min: float | None, quick: bool, progress: bool) -> list[Persistence]:
    """For a caller that has already worked out the invasion rates, which are slow with weather or many loci."""
    found = [_in_a_large_population(each, f_min or each.point.record.f_min) for each in findings]
    timed = {at: Forecast(findings[at], each.f_min) for at, each in enumerate(found) if each.kind != "absent"}
    for (at, forecast), losses in zip(timed.items(), losses_of([*timed.values()], quick, progress), strict=True):
        found[at] = _at_its_size(found[at], forecast, losses)
    return found


def checked_f_min(f_min: Any) -> float:
    if not isinstance(f_min, Real) or F_MINS.take(float(f_min)) is None:
        raise wrong("f_min", f_min, "give the smallest share that can be seen, from 1e-9 to below 0.5, such as 0.01.")
    return float(f_min)


def _in_a_large_population(finding: Finding, f_min: float) -> Persistence:
    kind = finding.verdict(f_min).kind
    reason = "there is no coexistence to last" if kind == "absent" else None
    return Persistence(kind, in_the_long_run(finding, f_min), f_min, reason=reason)


def _with(found: Persistence, *sentences: str, **figures: Any) -> Persistence:
    return replace(found, statement=" ".join([found.statement, *sentences]), **figures)


def _at_its_size(found: Persistence, forecast: Forecast, losses: Losses | Missing) -> Persistence:
    if diffusion := forecast.diffusion:
        animals, effective = sizes_of(forecast.finding.point, diffusion, found.f_min)
        halfway = diffusion.log_odds[0] < 0 < diffusion.log_odds[-1]
        selection = float(diffusion.selection(np.zeros(1))[0]) if halfway else None
        found = replace(found, animals=animals, effective_size=effective, selection=selection)
    if isinstance(losses, Missing):
        caution = [on_finite_size(forecast.finding)] * (found.kind in ("protected", "maintained"))
        return _with(found, *caution, f"No duration is predicted: {losses.reason}.", reason=losses.reason)
    found = _with(
        found, *on_the_duration(forecast, losses, found.kind), years_to_loss=losses.years_to_loss, method=losses.method
    )
    if losses.years_to_loss == math.inf:
        # Which type goes first in the very end hangs on two errors that may each be many orders of magnitude.
        return replace(
            found, years=math.inf if losses.years_visible == math.inf else None, reason="more than 10⁹ years"
        )
    reason = why_visible_years_are_missing(forecast, losses) or None
    years = None if reason else losses.years_visible
    return replace(
        found, years=years, years_to_loss_se=losses.error, migrant_fixation=losses.wins(MIGRANT), reason=reason
    )
