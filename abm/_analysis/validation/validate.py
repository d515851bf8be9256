"""Running the checks, and judging them together."""

import zlib
from collections.abc import Callable, Collection
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from abm._analysis.evidence import DISAGREES, Claim, judge
from abm._analysis.validation import equilibria, genetics, invasion, species
from abm._analysis.validation.trial import Check, Trial

FALSE_ALARM_RATE = 0.01
_FULL_EFFORT = 10

# Each check's name, what it is held against, and its function.
CHECKS: dict[str, tuple[str, Check]] = {
    "deterministic equilibria": ("the papers' formulas", equilibria.papers_equilibria),
    "invasion rates": ("the papers' formulas", invasion.papers_invasion_rates),
    "equilibria": ("the expected mean", equilibria.equilibria),
    "shift of the mean": ("second-order theory", equilibria.shift_of_the_mean),
    "fluctuations": ("linear noise theory", equilibria.fluctuations),
    "rare growth at thresholds": ("the invasion rate", invasion.rare_growth),
    "establishment": ("a branching process", invasion.establishment),
    "neutral fixation": ("the starting frequency", genetics.neutral_fixation),
    "drift with shared fathers": ("the exact variance", genetics.shared_fathers),
    "approach to deterministic": ("1/√N", equilibria.approach_to_the_deterministic_path),
    "mutation": ("the approach to balance", genetics.mutation_balance),
    "uneven sex ratio": ("Wright's effective size", genetics.uneven_sex_ratio),
    "switching": ("the stationary share", genetics.switching),
    "weather": ("the geometric mean", genetics.geometric_mean),
    "polygenic response": ("the breeder's equation", genetics.breeders_equation),
    "polygenic drift": ("the loss of variance", genetics.loss_of_additive_variance),
    "brood sizes": ("the exact variance", species.brood_sizes),
    "uneven mating success": ("the effective size", species.uneven_success),
    "years away, split route": ("a recursion by hand", species.years_away),
    "two populations": ("each of them alone", species.two_populations),
}


class Finding(NamedTuple):
    check: str
    case: str
    claim: Claim
    low: float
    high: float
    passed: bool

    @property
    def gap(self) -> float:
        """Simulated minus predicted, where ±1 is the most that passes."""
        gap = self.claim.estimate.value - self.claim.predicted
        room = self.claim.estimate.value - self.low if gap > 0 else self.high - self.claim.estimate.value
        return gap / (room + self.claim.allowance) if gap else 0.0


class Validation(NamedTuple):
    findings: list[Finding]
    curves: dict[str, Any]  # by engine: population sizes, and distances from the deterministic path

    @property
    def by_check(self) -> dict[str, list[Finding]]:
        return {name: list(group) for name, group in groupby(self.findings, lambda finding: finding.check)}

    @property
    def failures(self) -> list[Finding]:
        return [finding for finding in self.findings if not finding.passed]


def validate(
    *,
    full: bool = False,
    seed: int = 1,
    workers: int | None = None,
    only: Collection[str] = CHECKS,
    announce: Callable[[str], None] = lambda name: None,
) -> Validation:
    found: list[tuple[str, str, Claim]] = []
    curves: dict[str, Any] = {}
    for name in only:
        announce(name)
        seeds = np.random.default_rng([seed, zlib.crc32(name.encode())])
        trial = Trial(seeds, _FULL_EFFORT if full else 1, workers, curves)
        found += [(name, case, claim) for case, claim in CHECKS[name][1](trial)]
    verdicts = judge([claim for _, _, claim in found], FALSE_ALARM_RATE)
    # The cases are chosen so that theory applies. If it seems not to, something is wrong.
    findings = [
        Finding(name, case, claim, low, high, verdict != DISAGREES and not claim.obstacle)
        for (name, case, claim), (low, high, verdict, _) in zip(found, verdicts, strict=True)
    ]
    return Validation(findings, curves)
