"""The row on whether a few mutants found a lasting line."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from abm._analysis.comparison.claims import group_amounts
from abm._analysis.comparison.expected import Expected
from abm._analysis.comparison.replicates import Block, Replicates
from abm._analysis.comparison.who_wins import WHOLE_RUN
from abm._analysis.evidence import Claim, chance_from, without_interval
from abm._lifecycle.census import carried
from abm._scenario.start import added_animals, starts_at_equilibrium
from abm._settings.keys import open_ended
from abm._terms import BREEDING, MIGRANT, RESIDENT, STRATEGIES
from abm._theory.missing import Missing


def establishment(expected: Expected, replicates: Replicates) -> Iterator[Claim]:
    """One row, if the start is a few mutants in the other type's equilibrium."""
    point, analysis = expected.point, expected.analysis
    if not starts_at_equilibrium(point) or analysis.is_polygenic:
        return
    classes = len(analysis.tables.classes)
    added = added_animals(point)[:classes]
    mutants, natives = np.flatnonzero(added), expected.start[:classes] - added
    for invader in (RESIDENT, MIGRANT):
        share = carried(analysis.tables, invader)
        if len(mutants) and not share @ natives > 0 and (share[mutants] == _one_copy(expected)).all():
            yield _of_one_type(expected, replicates, invader, added)


def _one_copy(expected: Expected) -> float:
    return 0.5 if expected.analysis.cycle.genotypes == 3 else 1.0


def _of_one_type(expected: Expected, replicates: Replicates, invader: int, added: np.ndarray) -> Claim:
    analysis, mutants, counts = expected.analysis, np.flatnonzero(added), replicates.counts
    claim = partial(Claim, f"establishment of the {STRATEGIES[invader]} type", check=WHOLE_RUN)
    survival = analysis.line_survival(invader, mutants.tolist())
    if expected.point.cycle.changes_with_time or open_ended(expected.point):
        survival = Missing("the rates change while the mutants are rare")
    each = 0.0 if isinstance(survival, Missing) else float(survival[0].max())

    def of_block(block: Block) -> np.ndarray:
        amounts = group_amounts(expected.point, block.outcomes)[:, 2 + invader] * block.ends.left[invader]
        copies = amounts[amounts > 0] / _one_copy(expected)
        return np.array([len(copies), block.ends.undecided(invader).sum(), ((1 - each) ** copies).sum()])

    lasted, open_, yet_to_be_lost = replicates.total(of_block).tolist()
    estimate = chance_from(int(lasted), counts.ran)
    if open_:
        why = f"{counts.of_all(open_)} failed or were stopped before the mutants' fate was settled"
        return claim(math.nan, without_interval(math.nan), obstacle=why)
    if isinstance(survival, Missing):
        return claim(math.nan, estimate, obstacle=survival.reason)
    predicted = 1 - float(np.prod((1 - survival[0]) ** added[mutants]))
    # Lines that are still small may yet be lost, and a growing line soon meets competitors of its own kind.
    undecided, in_the_end = yet_to_be_lost / max(counts.ran, 1), analysis.reached.mean(BREEDING)[: len(added)]
    room = each * (carried(analysis.tables, invader) @ in_the_end) / _one_copy(expected)
    crowding = predicted * max(3.0, each * added.sum()) / room if predicted and room else 0.0
    obstacle = ""
    if crowding > 0.2 * predicted or (predicted and not room):
        obstacle, predicted = "the population is too small for the mutants' lines to be independent", math.nan
    elif not predicted and analysis.invades(invader) is not False:
        obstacle, predicted = "only drift can establish these mutants, and theory leaves that out", math.nan
    elif undecided > 0.1 * predicted:
        obstacle = "many lines are still too small to tell whether they will last"
        predicted = predicted or math.nan  # a 0 leaves out drift, which may yet fix some of these lines
    return claim(predicted, estimate, crowding + 2 * undecided, obstacle)
