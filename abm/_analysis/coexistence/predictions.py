"""What the paper's sweep and the diffusion expect of one point's run. What they cannot give is NaN."""

import math

import numpy as np
from scipy.special import logit

from abm._analysis.coexistence.histories import Histories
from abm._analysis.persistence.losses import beyond_theory
from abm._analysis.persistence.words import sizes_in_words
from abm._terms import STRATEGIES
from abm._theory.durations import checked_diffusion, profile_of, sizes_of
from abm._theory.forces import NoDiffusionError, Profile
from abm.papers import singh_leonardsson as paper


class Replacement:
    """Singh and Leonardsson's logistic replacement, at the winner's invasion rate, from the run's first share."""

    def __init__(self, histories: Histories, f_min: float) -> None:
        self.wins, self.years, self.reason = np.full(2, math.nan), math.nan, ""
        finding = histories.finding
        analysis = finding.analysis
        if reason := beyond_theory(histories.settings):
            self.reason = reason
            return
        if analysis.is_polygenic or histories.settings.cycle.changes_with_time:
            self.reason = "it assumes two types and a constant advantage"
            return
        if (outcome := finding.outcome.name) not in STRATEGIES:
            self.reason = f"it describes one type replacing the other, and the outcome here is {outcome!r}"
            return
        winner = STRATEGIES.index(outcome)
        growth, share = analysis.growth(winner), finding.first_share if winner else 1 - finding.first_share
        if getattr(growth, "is_one", True) or growth.rate < 1:  # type: ignore[union-attr]
            self.reason = "the favoured type has no advantage while rare, or no invasion rate, to serve as s"
        elif finding.comes_back(1 - winner):
            self.reason = f"{STRATEGIES[1 - winner]}s remain even when the other type is fixed"
        elif not all(finding.types_at_start):
            self.reason = "the start does not hold both types"
        else:
            ahead = 0.5 - logit(np.clip(share, f_min, 1 - f_min)) / (2 * logit(1 - f_min))
            self.wins = np.eye(2)[winner]
            self.years = float(ahead) * paper.duration(math.log(growth.rate), f_min)  # type: ignore[union-attr]


class FiniteRun:
    """The diffusion over just the run's years and within its stop rules, so that it matches an unfinished run too."""

    def __init__(self, histories: Histories, f_min: float, edges: np.ndarray) -> None:
        self.f_min, self.reason, self.sizes, self._diffusion = f_min, "", "", None
        self.wins, self.years_by_f = np.full(2, math.nan), np.full((2, len(edges) - 1), math.nan)
        try:
            if reason := beyond_theory(histories.settings):
                raise NoDiffusionError(reason)
            if histories.settings.engine == "deterministic":
                raise NoDiffusionError("the deterministic engine has no drift")
            profile = profile_of(histories.finding)
            self._diffusion = diffusion = checked_diffusion(histories.finding, profile, _stops(histories, profile))
        except NoDiffusionError as error:
            self.reason = str(error)
            return
        self.sizes = sizes_in_words(*sizes_of(histories.settings, diffusion, f_min))
        self.wins, spent, in_wins = diffusion.within(histories.settings.years, f_min, histories.hiding_wins)
        self.years_by_f[0] = diffusion.years_by_f(spent, edges)
        # Below this the chance of a win is lost in the error of the steps in time.
        if (fixes := self.wins[histories.invader]) > 1e-7:
            self.years_by_f[1] = diffusion.years_by_f(in_wins[histories.invader], edges) / fixes

    def survival(self, years: np.ndarray) -> np.ndarray:
        return self._diffusion.survival(years, self.f_min) if self._diffusion else np.full(len(years), math.nan)


def _stops(histories: Histories, profile: Profile) -> tuple[float, float]:
    """The log-odds at which the stop rules end a run."""
    stops = {"below": [-math.inf], "above": [math.inf]}
    for side, found in stops.items() if histories.cut_short else ():
        for quantity, level in getattr(histories.settings.stop, side).entries().items():
            if quantity == "allele_frequency":
                found.append(logit(level))
            elif quantity == "migrant_share":
                found.append(np.interp(logit(level), logit(profile.along[3]), profile.along[0], -math.inf, math.inf))
            else:
                raise NoDiffusionError(f"the diffusion cannot follow a stop rule on {quantity}")
    return max(stops["below"]), min(stops["above"])
