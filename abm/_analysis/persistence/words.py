"""How long both types last, in words."""

import math

from abm._analysis.persistence.losses import ByDiffusion, BySplitting, Forecast, Losses
from abm._terms import MIGRANT, RESIDENT, STRATEGIES
from abm._theory.durations import outlasts_the_loss, sizes_of
from abm._theory.sentences import renewal

_FEW = 5  # animals of a strategy, below which a smooth frequency is a rough guide


def why_visible_years_are_missing(forecast: Forecast, losses: Losses) -> str:
    """Empty unless both strategies can be seen again after a loss."""
    finding = forecast.finding
    if any(finding.analysis.renewal):
        return renewal(finding)
    for each in (MIGRANT, RESIDENT):
        if losses.wins(each) > 1e-6 and outlasts_the_loss(finding, each, forecast.f_min):
            left = f"allele {'aA'[each]}" if finding.analysis.cycle.genotypes == 3 else "one line"
            return f"once {left} is fixed, both strategies last as long as the population"
    return ""


def on_the_duration(forecast: Forecast, losses: Losses, kind: str) -> list[str]:
    seen = f"both strategies are visible (each at least {100 * forecast.f_min:g}%)"
    sizes = sizes_of(forecast.finding.point, forecast.diffusion, forecast.f_min) if forecast.diffusion else None
    size = f"With {sizes_in_words(*sizes)}" if sizes else "At this size"
    method = [_on_splitting(forecast, losses)] if isinstance(losses, BySplitting) else []
    if losses.years_to_loss == math.inf:
        return [f"{size}, {_for_ever(losses, seen)}", *method]
    loss = f"a type is lost after {in_years(losses.years_to_loss, losses.error)} years"
    if missing := why_visible_years_are_missing(forecast, losses):
        return [
            f"{size}, {loss} on average. {_winner(losses)} Both strategies may be seen after that, since {missing}.",
            *method,
        ]
    visible = f"{size}, {seen} for {rounded(losses.years_visible)} years on average, and {loss}."
    remarks = _remarks(losses, kind, sizes[0]) if isinstance(losses, ByDiffusion) and sizes else []
    return [visible, _winner(losses), *remarks, *method]


def _for_ever(losses: Losses, seen: str) -> str:
    lasts = f"{seen if losses.years_visible == math.inf else 'both types last'} for more than 10⁹ years"
    if isinstance(losses, ByDiffusion):
        at_risk = losses.diffusion.chance_of_early_loss() > 1e-9
    else:
        at_risk = losses.simulated.course.lost_so_far > 1e-6
    if at_risk:
        return f"chance may remove a type before it nears the balance. If it does not, {lasts}."
    return f"{lasts}: drift is no threat."


def _winner(losses: Losses) -> str:
    if isinstance(losses, ByDiffusion):
        return f"The migratory type is the one left in the end with a chance of {_percent(losses.wins(MIGRANT))}."
    neither = 1 - losses.wins(RESIDENT) - losses.wins(MIGRANT)
    together = f", and both go in the same year with one of {_rough_percent(neither)}" * (neither > 0.01)
    return f"The migratory type outlasts the other with a chance of {_rough_percent(losses.wins(MIGRANT))}{together}."


def _on_splitting(forecast: Forecast, losses: BySplitting) -> str:
    changes = ", through the changing rates from year 0," if forecast.finding.point.cycle.changes_with_time else ","
    error = " The ± is one standard error." * (losses.years_to_loss < math.inf)
    why = "the diffusion does not hold" if any(forecast.finding.analysis.renewal) else losses.why
    return f"This was found by simulating the counts process with splitting{changes} because {why}.{error}"


def _remarks(losses: ByDiffusion, kind: str, animals: float) -> list[str]:
    diffusion, remarks = losses.diffusion, []
    rarer = int(diffusion.profile.start < 0)
    if kind in ("transient", "neutral") and 1e-6 < diffusion.chance(rarer) < 0.95:
        years = rounded(diffusion.mean_years(losses.f_min, rarer))
        remarks.append(f"Where {STRATEGIES[rarer]}s win, both are visible for {years} years.")
    _, selection, copies, _, _ = diffusion.profile.along
    if kind != "neutral" and 2 * abs(selection * copies).max() < 1:
        remarks.append("At this size drift outweighs selection.")
    if animals * losses.f_min < _FEW:
        remarks.append(f"F_min is fewer than {_FEW} animals here, so the visible time is rough.")
    return remarks


def sizes_in_words(animals: float, effective: float) -> str:
    return f"about {rounded(animals)} animals (yearly effective size {rounded(effective)})"


def in_years(years: float | None, error: float | None = None) -> str:
    if years is None or not years < math.inf:
        return "over 10⁹" if years == math.inf else "-"
    return f"{rounded(years)} ± {rounded(float(f'{error:.2g}'))}" if error and error >= 0.01 else rounded(years)


def rounded(number: float) -> str:
    return f"{float(f'{number:.3g}'):,.0f}" if number >= 10 else f"{number:.2g}" if number >= 0.01 else "under 0.01"


def _percent(chance: float) -> str:
    return "over 99.9%" if chance > 0.999 else "under 0.001%" if chance < 1e-5 else f"{100 * chance:.3g}%"


def _rough_percent(chance: float) -> str:
    return "over 99%" if chance > 0.99 else "under 1%" if chance < 0.01 else f"about {100 * chance:.0f}%"
