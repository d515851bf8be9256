"""Where there is a loss to time, and where the diffusion can time it. Each refusal carries its reason."""

import math

import numpy as np
from scipy.special import pdtrc, softmax

from abm._dynamics.year_classes import gene_pools, in_each_stage, period_of
from abm._scenario.point import Point
from abm._settings.labels import branches
from abm._terms import MIGRANT, RESIDENT
from abm._theory.diffusion import Diffusion
from abm._theory.finding import Finding
from abm._theory.forces import NoDiffusionError, Profile, force_profile
from abm._theory.long_run import GONE
from abm._theory.sentences import renewal
from abm._theory.spread import Spread

FOR_EVER = 1e9  # years; the theory cannot tell longer times apart
# docs/methods.md gives the errors that these limits leave.
_STEEP, _STEEPEST = 0.12, 0.3
_FEW_ANIMALS, _FEW_YEARS = 100, 100
_OUT_OF_REACH, _SPREADS_TO_LOSS = 50, 7  # a barrier less than half as high still takes over 10⁹ years
_FEW_MATES, _LONELY_YEARS = 10, 0.2
_LONELY = "the few animals on one breeding patch may lack mates, which the diffusion leaves out"
_TOO_RARE = "selection makes a loss so rare that the diffusion would put its time too high"


def no_loss_to_time(finding: Finding) -> str:
    """Why no method can give a time to loss. Empty if one may."""
    if finding.analysis.is_polygenic:
        return "with many loci there is no single allele to lose"
    if finding.analysis.start is None:
        return "there is no equilibrium to start at"
    if finding.long_run.ending == "unbounded":
        return "the population grows without bound"
    if not all(finding.types_at_start):
        return "the start does not hold both types"
    if _has_several_gene_pools(finding):
        return "the year classes never mix, so one may keep for ever a type that another has lost"
    return ""


def _has_several_gene_pools(finding: Finding) -> bool:
    cycle, run = finding.analysis.cycle, finding.long_run
    if (pools := gene_pools(cycle)) == 1 or not run.persists:
        return False
    stages = cycle.tables.classes["stage"][in_each_stage(cycle.tables, run.state) > GONE * run.state.sum()]
    return len(set(stages % pools)) > 1 or pools >= len(cycle.stages)  # stages tell year classes only up to the last


def profile_of(finding: Finding) -> Profile:
    """Raises NoDiffusionError where the diffusion does not apply."""
    analysis, cycle = finding.analysis, finding.point.cycle
    if obstacle := no_loss_to_time(finding):
        raise NoDiffusionError(obstacle)
    assert analysis.start is not None
    if any(analysis.renewal):
        raise NoDiffusionError(renewal(finding))
    if analysis.has_weather:
        raise NoDiffusionError("the diffusion leaves out weather")
    if cycle.changes_with_time:
        raise NoDiffusionError("the diffusion needs rates that stay the same from year to year")
    if cycle.female_lines:
        raise NoDiffusionError("the diffusion does not follow maternal lines whose sons and daughters differ")
    if period_of(cycle) > 1:
        raise NoDiffusionError("the diffusion follows one frequency, and each year class may have its own")
    if cycle.by_birthplace or max(map(len, cycle.homes)) > 1 or len(cycle.born[RESIDENT]) > 1:
        raise NoDiffusionError("the diffusion follows one frequency, and each breeding patch may have its own")
    try:
        return force_profile(cycle.frozen_at(0), analysis.start)
    except np.linalg.LinAlgError:
        raise NoDiffusionError("more than the frequency is free to wander") from None


def checked_diffusion(finding: Finding, profile: Profile, stops: tuple[float, float] = (-np.inf, np.inf)) -> Diffusion:
    """Raises NoDiffusionError where its times would be too long."""
    diffusion = Diffusion(profile, stops)
    spent = softmax(diffusion.log_years())
    animals = diffusion.animals(diffusion.log_odds)
    if diffusion.barrier > _OUT_OF_REACH and _far_from_loss(finding):
        return diffusion
    # The time grows as exp(barrier). The diffusion holds the total steady, and so misses the losses that come in a dip.
    if diffusion.barrier > 0.5 and diffusion.barrier * _swing(finding, spent @ animals) > _STEEPEST:
        raise NoDiffusionError(_TOO_RARE)
    if _may_lack_mates(finding):
        share = diffusion.share(diffusion.log_odds)
        scarce = np.minimum(share, 1 - share) * animals < _FEW_MATES
        if scarce[diffusion.first] or spent @ scarce > _LONELY_YEARS:
            raise NoDiffusionError(_LONELY)
    return diffusion


def _may_lack_mates(finding: Finding) -> bool:
    cycle = finding.analysis.cycle
    never_mate = cycle.has_uneven_success and not all(leaf for _, leaf in branches(finding.point.mating.success))
    return never_mate or (cycle.sexes == 2 and cycle.homes[RESIDENT] != cycle.homes[MIGRANT])


def doubt_about(finding: Finding, diffusion: Diffusion) -> str:
    """Why the times of a checked diffusion may still be a fifth too long. Empty if they are not."""
    if diffusion.barrier > _OUT_OF_REACH:
        return ""
    swing = _swing(finding, animals := softmax(diffusion.log_years()) @ diffusion.animals(diffusion.log_odds))
    if diffusion.barrier > 0.5 and diffusion.barrier * swing > _STEEP:
        return _TOO_RARE
    if animals < _FEW_ANIMALS or diffusion.mean_years() < _FEW_YEARS:
        return "the diffusion is rough for so few animals or years"
    return _LONELY if _may_lack_mates(finding) else ""


def outlasts_the_loss(finding: Finding, heritable_type: int, f_min: float) -> bool:
    """Whether this type alone shows both strategies. One that is usually too rare to see still does now and then."""
    run = finding.analysis.run_of(heritable_type)
    if not run.both_strategies:
        return False
    animals, rarer = run.groups[..., :2].sum(axis=-1).mean(), min(run.share, 1 - run.share)
    return bool(pdtrc(math.ceil(f_min * animals) - 1, rarer * animals) > 1e-9)


def _swing(finding: Finding, animals: float) -> float:
    """The total's coefficient of variation."""
    spread = finding.analysis.stationary
    return float(spread.swing[-1]) if isinstance(spread, Spread) else 1 / math.sqrt(animals)


def _far_from_loss(finding: Finding) -> bool:
    spread = finding.analysis.stationary
    return isinstance(spread, Spread) and bool((spread.amount[-1, 2:] > _SPREADS_TO_LOSS * spread.sd[-1, 2:]).all())


def sizes_of(point: Point, diffusion: Diffusion, f_min: float) -> tuple[float, float]:
    """The mean number of animals over the visible years, and the harmonic mean of the yearly effective size."""
    logs = diffusion.log_years()
    weights = np.exp(logs - logs.max()) * np.maximum(diffusion.visible(f_min), 1e-12)
    weights /= weights.sum()
    ploidy = 2 if point.cycle.genotypes == 3 else 1
    animals = float(weights @ diffusion.animals(diffusion.log_odds))
    return animals, float(1 / (weights @ (ploidy / diffusion.copies(diffusion.log_odds))))
