"""`abm.persistence`: what keeps both strategies in a population, and for how long."""

import math
from dataclasses import asdict, dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from abm._checked import wrong
from abm._errors import ScenarioError
from abm._lifecycle.census import census_of
from abm._lifecycle.description import BREEDING, MIGRANT, RESIDENT, STRATEGIES
from abm._scenario.loading import ScenarioLike, as_scenario
from abm._scenario.scenario import Scenario
from abm._theory.analysis import Analysis
from abm._theory.attractor import Attractor
from abm._theory.diffusion import Diffusion
from abm._theory.forces import NoDiffusionError, Profile, force_profile
from abm._theory.founders import breeds_true, carried
from abm._theory.start import unchecked_start

F_MIN = 0.01
_FOR_EVER = 1e9  # years; the theory cannot tell longer times apart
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
    chosen, f_min = as_scenario(scenario), checked_f_min(f_min)
    if chosen.swept_keys:
        raise ScenarioError("sweep: each point has its own persistence. Pass one of `scenario.points`.")
    return persistence_of(Analysis(chosen), f_min)


def persistence_of(analysis: Analysis, f_min: float = F_MIN) -> Persistence:
    """For a caller that has already worked out the invasion rates, which are slow with weather or many loci."""
    kind, cause = kind_of(analysis, f_min)
    found = Persistence(kind, cause, f_min)
    if kind == "absent":
        return replace(found, reason="there is no coexistence to last")
    try:
        return _timed(found, analysis, Diffusion(profile_of(analysis.scenario)))
    except NoDiffusionError as error:
        return replace(found, statement=f"{cause} No duration is predicted: {error}.", reason=str(error))


def checked_f_min(f_min: Any) -> float:
    if not isinstance(f_min, Real) or not 1e-9 <= float(f_min) < 0.5:
        raise wrong("f_min", f_min, "give the smallest share that can be seen, from 1e-9 to below 0.5, such as 0.01.")
    return float(f_min)


def profile_of(scenario: Scenario) -> Profile:
    """Raises NoDiffusionError where the diffusion does not apply."""
    blueprint = scenario._blueprint
    if blueprint.heredity.kind == "polygenic":
        raise NoDiffusionError("the diffusion follows one locus, not many")
    if not all(breeds_true(blueprint, each) for each in (RESIDENT, MIGRANT)):
        raise NoDiffusionError(f"a lost type comes back through {_renewal(scenario)}")
    if blueprint.climate.slots:
        raise NoDiffusionError("the diffusion leaves out weather")
    if blueprint.changes_with_time:
        raise NoDiffusionError("the diffusion needs rates that stay the same from year to year")
    start = _start(scenario)
    if start is None:
        raise NoDiffusionError("the population grows without bound")
    if not all(types_in(scenario, start)):
        raise NoDiffusionError("the start does not hold both types")
    try:
        return force_profile(blueprint.frozen_at(0), start)
    except np.linalg.LinAlgError:
        raise NoDiffusionError("more than the frequency is free to wander") from None


def types_in(scenario: Scenario, state: np.ndarray) -> list[float]:
    tables = scenario._blueprint.tables
    return [float(carried(tables, each) @ state[: len(tables.classes)]) for each in (RESIDENT, MIGRANT)]


def _start(scenario: Scenario) -> np.ndarray | None:
    try:
        return unchecked_start(scenario).state
    except ScenarioError:  # an equilibrium start, where there is no equilibrium
        return None


def _renewal(scenario: Scenario) -> str:
    heredity, rates = scenario._blueprint.heredity, scenario._blueprint.structure.rate_names
    causes = {
        "mutation": heredity.mutation > 0,
        "switching": "to_migrant" in rates or "to_resident" in rates,
        "young that do not follow their mothers": heredity.kind == "maternal"
        and (heredity.migration_chance != (0, 1) or min(heredity.by_sex) < 1),
    }
    return " and ".join(cause for cause, acts in causes.items() if acts)


def _share(analysis: Analysis, attractor: Any) -> float:
    return analysis.census(attractor, BREEDING)["migrant_share"] if isinstance(attractor, Attractor) else math.nan


def is_renewed(analysis: Analysis) -> bool:
    """Whether a strategy that has gone can come back."""
    return analysis.is_polygenic or not all(breeds_true(analysis.blueprint, each) for each in (RESIDENT, MIGRANT))


def stays_hidden(analysis: Analysis, strategy: int, f_min: float) -> bool:
    """Whether a large population would keep this strategy out of sight, once it is there."""
    if analysis.outcome in (STRATEGIES[1 - strategy], "bistable", "extinct"):
        return True
    last = _share(analysis, analysis.reached)
    return analysis.outcome == "partial" and (last if strategy == MIGRANT else 1 - last) < f_min


def kind_of(analysis: Analysis, f_min: float) -> tuple[str, str]:
    """The kind of coexistence, and a sentence on its cause."""
    scenario, start = analysis.scenario, _start(analysis.scenario)
    if start is None or analysis.reached.dynamics == "unbounded":
        return "unknown", "The population grows without bound, so its coexistence cannot be classed."
    if not start[: len(analysis.tables.classes)].any():
        return "absent", "There is no coexistence: the start holds no animals."
    renewed = is_renewed(analysis)
    first, last = census_of(analysis.tables.classes, start, False)["migrant_share"], _share(analysis, analysis.reached)
    settles = f"{100 * last:.3g}% migrants"
    if not renewed and not all(types_in(scenario, start)) and not 0 < last < 1 and first in (0, 1):
        hint = ' (start.size = "equilibrium" is where selection has finished; give a number of animals)'
        hint *= scenario["start.size"] == "equilibrium" and analysis.outcome != "partial"
        return "absent", f"There is no coexistence: the start holds only {STRATEGIES[int(first)]}s{hint}."
    if analysis.outcome == "extinct" or analysis.reached.dynamics == "extinct":
        return "transient", "Coexistence is transient: from this start the whole population dies out."
    if renewed:
        return _renewed_kind(analysis, f_min, first, last)

    mixed = all(analysis.holds(analysis.reached, each) for each in (RESIDENT, MIGRANT))
    if analysis.blueprint.heredity.migration_chance[-1] * max(analysis.blueprint.heredity.by_sex) == 0:
        return "absent", "There is no coexistence: no young animal becomes a migrant."
    if all(types_in(scenario, start)):
        if analysis.outcome == "partial":
            return "protected", "Coexistence is protected: each type increases when it is rare."
        if analysis.outcome == "neutral":
            return "neutral", "Coexistence is neutral: neither type has an advantage, and drift alone decides."
    if 0 < last < 1 and not mixed and not (analysis.has_weather and analysis.outcome == "resident"):
        allele, cause = "aA"[analysis.holds(analysis.reached, MIGRANT)], _renewal(scenario) or "development"
        return "maintained", f"Coexistence is maintained by {cause}: allele {allele} alone gives {settles}."
    if mixed and not analysis.has_weather and analysis.is_stable(analysis.reached):
        return "maintained", f"Coexistence is maintained by a balance at {settles}, which a rare type may not regain."
    if analysis.outcome in STRATEGIES:
        return "transient", f"Coexistence is transient: selection favours {analysis.outcome}s."
    return "transient", "Coexistence is transient: neither type can invade, and the start decides which is favoured."


def _renewed_kind(analysis: Analysis, f_min: float, first: float, last: float) -> tuple[str, str]:
    """Where no type can be lost for good, what counts is whether the balance can be seen."""
    source = "many loci and chance in development" if analysis.is_polygenic else _renewal(analysis.scenario)
    settles = f"A large population settles at {100 * last:.3g}% migrants."
    if source == "mutation" and Analysis(analysis.scenario.replace({"inheritance.mutation": 0})).outcome == "partial":
        return "protected", f"Coexistence is protected: each type increases when it is rare. {settles}"
    if f_min <= last <= 1 - f_min and (analysis.outcome == "partial" or not analysis.is_polygenic):
        return "maintained", f"Coexistence is maintained by {source}. {settles}"
    fades = f"{STRATEGIES[last < 0.5]}s are too few to see, in spite of {source}"
    if f_min <= first <= 1 - f_min or (first < 0.5) != (last < 0.5):
        return "transient", f"Coexistence is transient: in the end, {fades}."
    return "absent", f"There is no visible coexistence: {fades}."


def sizes_of(scenario: Scenario, diffusion: Diffusion, f_min: float) -> tuple[float, float]:
    """The mean number of animals over the visible years, and the harmonic mean of the yearly effective size."""
    logs = diffusion.log_years()
    weights = np.exp(logs - logs.max()) * np.maximum(diffusion.visible(f_min), 1e-12)
    weights /= weights.sum()
    ploidy = 2 if scenario._blueprint.outline.genotypes == 3 else 1
    animals = float(weights @ diffusion.animals(diffusion.log_odds))
    return animals, float(1 / (weights @ (ploidy / diffusion.copies(diffusion.log_odds))))


def sizes_in_words(animals: float, effective: float) -> str:
    return f"about {_rounded(animals)} animals (yearly effective size {_rounded(effective)})"


def _timed(found: Persistence, analysis: Analysis, diffusion: Diffusion) -> Persistence:
    f_min, fixes = found.f_min, diffusion.chance(MIGRANT)
    animals, effective = sizes_of(analysis.scenario, diffusion, f_min)
    years, to_loss = (t if t < _FOR_EVER else math.inf for t in (diffusion.mean_years(f_min), diffusion.mean_years()))
    halfway = diffusion.log_odds[0] < 0 < diffusion.log_odds[-1]
    found = replace(
        found,
        years_to_loss=to_loss,
        migrant_fixation=fixes,
        animals=animals,
        effective_size=effective,
        selection=float(diffusion.selection(np.zeros(1))[0]) if halfway else None,
    )
    size = f"With {sizes_in_words(animals, effective)}"
    for each, allele, chance in ((MIGRANT, "A", fixes), (RESIDENT, "a", 1 - fixes)):
        if to_loss < math.inf and chance > 0.001 and f_min <= _share(analysis, analysis.alone(each)) <= 1 - f_min:
            reason = f"once allele {allele} is fixed, both strategies last as long as the population"
            loss = f"an allele is lost after {_rounded(to_loss)} years on average"
            sentence = f"{size}, {loss}, and {allele} is the one left with a chance of {_percent(chance)}; {reason}."
            return replace(found, statement=f"{found.statement} {sentence}", reason=reason)

    seen = f"both strategies are visible (each at least {100 * f_min:g}%)"
    if years == math.inf:
        sentence = f"{size}, {seen} for more than 10⁹ years: drift is no threat."
        return replace(found, statement=f"{found.statement} {sentence}", years=years, reason="more than 10⁹ years")
    sentences = [found.statement, f"{size}, {seen} for {_rounded(years)} years on average."]
    sentences += _remarks(found, diffusion)
    return replace(found, statement=" ".join(sentences), years=years)


def _remarks(found: Persistence, diffusion: Diffusion) -> list[str]:
    remarks, fixes = [], diffusion.chance(MIGRANT)
    if found.years_to_loss != math.inf:
        remarks.append(f"The migratory type is the one left in the end with a chance of {_percent(fixes)}.")
    rarer = int(diffusion.profile.start < 0)
    if found.kind in ("transient", "neutral") and 1e-6 < diffusion.chance(rarer) < 0.95:
        years = _rounded(diffusion.mean_years(found.f_min, rarer))
        remarks.append(f"Where {STRATEGIES[rarer]}s win, both are visible for {years} years.")
    _, selection, copies, _, _ = diffusion.profile.along
    if found.kind != "neutral" and 2 * np.abs(selection * copies).max() < 1:
        remarks.append("At this size drift outweighs selection.")
    elif found.kind in ("protected", "maintained"):
        remarks.append("The time to a loss by drift rises steeply with size, so read it as an order of magnitude.")
    if found.animals and found.animals * found.f_min < _FEW:
        remarks.append(f"F_min is fewer than {_FEW} animals here, so the visible time is rough.")
    return remarks


def _rounded(number: float) -> str:
    return f"{float(f'{number:.3g}'):,.0f}" if number >= 10 else f"{number:.2g}" if number >= 0.01 else "under 0.01"


def _percent(chance: float) -> str:
    return "over 99.9%" if chance > 0.999 else "under 0.001%" if chance < 1e-5 else f"{100 * chance:.3g}%"
