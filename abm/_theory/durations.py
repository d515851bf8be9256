"""Where the diffusion can say how long both types last. Each refusal carries its reason."""

import numpy as np

from abm._scenario.scenario import Scenario
from abm._theory.diffusion import Diffusion
from abm._theory.finding import Finding
from abm._theory.forces import NoDiffusionError, Profile, force_profile
from abm._theory.sentences import renewal

FOR_EVER = 1e9  # years; the theory cannot tell longer times apart


def profile_of(finding: Finding) -> Profile:
    """Raises NoDiffusionError where the diffusion does not apply."""
    analysis, blueprint = finding.analysis, finding.scenario._blueprint
    if analysis.is_polygenic:
        raise NoDiffusionError("the diffusion follows one locus, not many")
    if any(analysis.renewal):
        raise NoDiffusionError(renewal(finding))
    if analysis.has_weather:
        raise NoDiffusionError("the diffusion leaves out weather")
    if blueprint.changes_with_time:
        raise NoDiffusionError("the diffusion needs rates that stay the same from year to year")
    if analysis.start is None:
        raise NoDiffusionError("the population grows without bound")
    if not all(finding.types_at_start):
        raise NoDiffusionError("the start does not hold both types")
    if blueprint.outline.female_lines:
        raise NoDiffusionError("the diffusion does not follow maternal lines whose sons and daughters differ")
    try:
        return force_profile(blueprint.frozen_at(0), analysis.start)
    except np.linalg.LinAlgError:
        raise NoDiffusionError("more than the frequency is free to wander") from None


def checked_diffusion(profile: Profile, stops: tuple[float, float] = (-np.inf, np.inf)) -> Diffusion:
    return Diffusion(profile, stops)


def sizes_of(scenario: Scenario, diffusion: Diffusion, f_min: float) -> tuple[float, float]:
    """The mean number of animals over the visible years, and the harmonic mean of the yearly effective size."""
    logs = diffusion.log_years()
    weights = np.exp(logs - logs.max()) * np.maximum(diffusion.visible(f_min), 1e-12)
    weights /= weights.sum()
    ploidy = 2 if scenario._blueprint.outline.genotypes == 3 else 1
    animals = float(weights @ diffusion.animals(diffusion.log_odds))
    return animals, float(1 / (weights @ (ploidy / diffusion.copies(diffusion.log_odds))))
