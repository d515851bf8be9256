"""`abm.persistence`: what keeps both strategies in a population, and for how long."""

import math
from dataclasses import asdict, dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
from scipy.special import pdtrc

from abm._errors import ScenarioError, wrong
from abm._scenario.scenario import ScenarioLike, as_experiment
from abm._terms import MIGRANT, RESIDENT, STRATEGIES
from abm._theory.diffusion import Diffusion
from abm._theory.durations import FOR_EVER, checked_diffusion, profile_of, sizes_of
from abm._theory.finding import Finding
from abm._theory.forces import NoDiffusionError
from abm._theory.sentences import on_coexistence, on_finite_size, on_the_run

F_MIN = 0.01
_FEW = 5  # animals of a strategy, below which a smooth frequency is a rough guide


@dataclass(frozen=True)
class Persistence:
    """Made by `abm.persistence`. A figure that theory cannot give is None, and `reason` says why."""

    kind: str  # "protected", "transient", "neutral", "maintained", "absent" or "unknown"
    statement: str
    f_min: float
    years: float | None = None  # the mean number with both strategies visible; infinite beyond 10⁹
    years_to_loss: float | None = None  # until an allele, or a maternal line, is gone
    migrant_fixation: float | None = None  # the chance that the migratory type is the one left
    animals: float | None = None
    effective_size: float | None = None  # of a Wright-Fisher population with one generation a year
    selection: float | None = None  # the yearly gain in the migratory type's log-odds, at a frequency of 1/2
    reason: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """JSON has no infinity, so a time beyond 10⁹ years is None, and `reason` says so."""
        return {key: None if value == math.inf else value for key, value in asdict(self).items()}

    def __str__(self) -> str:
        return self.statement


def persistence(scenario: ScenarioLike, *, f_min: float = F_MIN) -> Persistence:
    """Is coexistence protected, transient or neutral, and how long does it last from the scenario's start?

    Both strategies are visible while each is at least `f_min` of the breeding census. docs/coexistence.md explains
    the theory. For a sweep, pass each of `scenario.points`.
    """
    chosen, f_min = as_experiment(scenario), checked_f_min(f_min)
    if chosen.swept_keys:
        raise ScenarioError("sweep: each point has its own persistence. Pass one of `scenario.points`.")
    return persistence_of(Finding(chosen.stated), f_min)


def persistence_of(finding: Finding, f_min: float = F_MIN) -> Persistence:
    """For a caller that has already worked out the invasion rates, which are slow with weather or many loci."""
    kind = finding.verdict(f_min).kind
    found = Persistence(kind, on_coexistence(finding, f_min), f_min)
    if kind == "absent":
        found = replace(found, reason="there is no coexistence to last")
    else:
        try:
            found = _timed(found, finding, checked_diffusion(finding, profile_of(finding)))
        except NoDiffusionError as error:
            caution = [on_finite_size(finding)] * (kind in ("protected", "maintained"))
            found = _with(found, *caution, f"No duration is predicted: {error}.", reason=str(error))
    return _with(found, *on_the_run(finding))


def _with(found: Persistence, *sentences: str, **figures: Any) -> Persistence:
    return replace(found, statement=" ".join([found.statement, *sentences]), **figures)


def checked_f_min(f_min: Any) -> float:
    if not isinstance(f_min, Real) or not 1e-9 <= float(f_min) < 0.5:
        raise wrong("f_min", f_min, "give the smallest share that can be seen, from 1e-9 to below 0.5, such as 0.01.")
    return float(f_min)


def sizes_in_words(animals: float, effective: float) -> str:
    return f"about {_rounded(animals)} animals (yearly effective size {_rounded(effective)})"


def _timed(found: Persistence, finding: Finding, diffusion: Diffusion) -> Persistence:
    f_min, fixes = found.f_min, diffusion.chance(MIGRANT)
    animals, effective = sizes_of(finding.point, diffusion, f_min)
    years, to_loss = (t if t < FOR_EVER else math.inf for t in (diffusion.mean_years(f_min), diffusion.mean_years()))
    halfway = diffusion.log_odds[0] < 0 < diffusion.log_odds[-1]
    found = replace(
        found,
        years_to_loss=to_loss,
        # Which type goes first in the very end hangs on two errors that are each many orders of magnitude.
        migrant_fixation=fixes if to_loss < math.inf else None,
        animals=animals,
        effective_size=effective,
        selection=float(diffusion.selection(np.zeros(1))[0]) if halfway else None,
    )
    size = f"With {sizes_in_words(animals, effective)}"
    seen = f"both strategies are visible (each at least {100 * f_min:g}%)"
    if to_loss == math.inf:
        lasts = seen if years == math.inf else "both types last"
        sentence = f"{size}, {lasts} for more than 10⁹ years: drift is no threat."
        if diffusion.chance_of_early_loss() > 1e-9:
            early = "chance may remove a type before it nears the balance"
            sentence = f"{size}, {early}. If it does not, {lasts} for more than 10⁹ years."
        return _with(found, sentence, years=years if years == math.inf else None, reason="more than 10⁹ years")

    loss = f"a type is lost after {_rounded(to_loss)} years on average"
    for each, chance in ((MIGRANT, fixes), (RESIDENT, 1 - fixes)):
        if chance > 1e-6 and _returns_to_sight(finding, each, f_min):
            reason = f"once allele {'aA'[each]} is fixed, both strategies last as long as the population"
            left = f"{'aA'[each]} is the one left with a chance of {_percent(chance)}"
            return _with(found, f"{size}, {loss}, and {left}; {reason}.", reason=reason)
    return _with(
        found, f"{size}, {seen} for {_rounded(years)} years on average.", *_remarks(found, diffusion), years=years
    )


def _returns_to_sight(finding: Finding, heritable_type: int, f_min: float) -> bool:
    """In a finite population a strategy that is usually too rare to see still shows itself now and then."""
    run = finding.analysis.run_of(heritable_type)
    if not run.both_strategies:
        return False
    animals, rarer = run.groups[..., :2].sum(axis=-1).mean(), min(run.share, 1 - run.share)
    return pdtrc(math.ceil(f_min * animals) - 1, rarer * animals) > 1e-9


def _remarks(found: Persistence, diffusion: Diffusion) -> list[str]:
    remarks = [f"The migratory type is the one left in the end with a chance of {_percent(diffusion.chance(MIGRANT))}."]
    rarer = int(diffusion.profile.start < 0)
    if found.kind in ("transient", "neutral") and 1e-6 < diffusion.chance(rarer) < 0.95:
        years = _rounded(diffusion.mean_years(found.f_min, rarer))
        remarks.append(f"Where {STRATEGIES[rarer]}s win, both are visible for {years} years.")
    _, selection, copies, _, _ = diffusion.profile.along
    if found.kind != "neutral" and 2 * np.abs(selection * copies).max() < 1:
        remarks.append("At this size drift outweighs selection.")
    if found.animals and found.animals * found.f_min < _FEW:
        remarks.append(f"F_min is fewer than {_FEW} animals here, so the visible time is rough.")
    return remarks


def _rounded(number: float) -> str:
    return f"{float(f'{number:.3g}'):,.0f}" if number >= 10 else f"{number:.2g}" if number >= 0.01 else "under 0.01"


def _percent(chance: float) -> str:
    return "over 99.9%" if chance > 0.999 else "under 0.001%" if chance < 1e-5 else f"{100 * chance:.3g}%"
