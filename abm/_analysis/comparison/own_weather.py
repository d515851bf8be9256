"""The rows that hold each replicate's last census against the deterministic course under that replicate's weather."""

import math
from collections.abc import Iterator

import numpy as np

from abm._analysis.comparison.claims import astray, lost_what_theory_keeps, possible_gap, quantities
from abm._analysis.comparison.expected import Expected
from abm._analysis.comparison.replicates import Block, Replicates
from abm._analysis.evidence import Claim, mean_of
from abm._results.sample import Sample
from abm._theory.missing import Missing

OWN_WEATHER = "own weather"


def gaps(expected: Expected, replicates: Replicates, obstacle: Missing | None) -> Iterator[Claim]:
    """A finite population's mean lies a little off the course. Theory gives that shift for a few of the replicates."""
    courses, names = expected.courses, quantities(expected.point)[2:]
    if courses is None or replicates.counts.early:
        return

    def of_block(block: Block) -> np.ndarray:
        own = courses.reindex(np.minimum(block.outcomes["replicate"], len(courses) - 1))
        return np.array([Sample.of(block.values(name) - own[name].to_numpy()) for name in names])

    spreads = obstacle or expected.spreads_under_weather
    if not isinstance(spreads, Missing):
        present = np.any([each.present[-1] for each in spreads], axis=0)
        if lost := replicates.total(lambda block: int(lost_what_theory_keeps(block, present).sum())):
            spreads = astray(replicates.counts, lost)
    for name, sample in zip(names, replicates.total(of_block), strict=True):
        predicted, allowance, reason = math.nan, 0.0, ""
        if isinstance(spreads, Missing):
            reason = spreads.reason
        elif not all(each.varies(name) and isinstance(each.of(name), tuple) for each in spreads):
            reason = "theory expects next to none of one type"
        else:
            means, sds = np.array([each.of(name) for each in spreads]).T
            shifts = means - courses[name].to_numpy()[: len(spreads)]
            # Other weather gives another shift, and so few histories cannot say how much it varies.
            allowance = float(np.abs(shifts).max() + sds.max() * max(each.noise[-1] for each in spreads) ** 3)
            predicted = float(shifts.mean())
        yield Claim(
            f"gap in {name}", predicted, possible_gap(mean_of(sample), name), allowance, reason, 0.0, check=OWN_WEATHER
        )
