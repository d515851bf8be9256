"""The exact mean and variance of one step's change in the numbers, and in the make-up of the population."""

from typing import NamedTuple

import numpy as np

from abm._compile import by_reference, fill, inlined
from abm._lifecycle.tables import TO_WINTER, Conditions, Tables, mean_brood
from abm._terms import MIGRANT, NEWBORN

MEASURES = 6
TOTAL, MIGRANTS, ALLELES = range(3)  # the first measures; sex, stage and patch follow


@by_reference
class Measures(NamedTuple):
    """Each is a sum over the animals. All but the total count how far an animal lies from the expected mean."""

    values: np.ndarray  # [class, measure]; the total's is 1, or 0 for an animal that is not counted
    centre: np.ndarray  # [measure]: the expected mean, and 0 for the total
    surprise: np.ndarray
    variance: np.ndarray
    first: np.ndarray  # [class, measure]: the mean of what an animal that sets out will add
    second: np.ndarray  # and the mean of its square
    work: np.ndarray  # [3, measure]


def new_measures(tables: Tables, with_strays: bool) -> Measures:
    classes = tables.classes
    traits = [np.ones(len(classes)), classes["strategy"], classes["genotype"] / 2]
    values = np.column_stack([*traits, classes["sex"], classes["stage"], classes["patch"]])
    values *= (~classes["stray"] | with_strays)[:, None]
    centre, surprise, variance = np.zeros((3, MEASURES))
    return Measures(values, centre, surprise, variance, values * 0, values * 0, np.zeros((3, MEASURES)))


@inlined
def measure(measures: Measures, expected: np.ndarray, found: np.ndarray) -> float:
    """Begin a step: set the centres and the surprises. Returns the expected total."""
    values, centre, surprise = measures.values, measures.centre, measures.surprise
    fill(centre, 0.0)
    fill(surprise, 0.0)
    fill(measures.variance, 0.0)
    for c in range(len(values)):
        if expected[c] != 0.0 or found[c] != 0.0:
            for m in range(MEASURES):
                centre[m] += expected[c] * values[c, m]
                surprise[m] += (found[c] - expected[c]) * values[c, m]
    total, centre[TOTAL] = centre[TOTAL], 0.0
    for m in range(1, MEASURES):
        centre[m] = centre[m] / total if total > 0.0 else 0.0
        surprise[m] -= centre[m] * surprise[TOTAL]
    return total


@inlined
def follow_fates(tables: Tables, census: int, now: Conditions, measures: Measures, unborn: bool) -> None:
    """Each animal meets one fate. With `unborn`, the young are only expected, and `follow_births` has their part."""
    values, centre, first, second = measures.values, measures.centre, measures.first, measures.second
    for c in range(len(values)):
        if now.setting_out[c] == 0.0:
            continue
        for m in range(MEASURES):
            first[c, m] = second[c, m] = 0.0
        for k in range(tables.fate_counts[TO_WINTER + census, c]):
            fate = tables.fates[TO_WINTER + census, c, k]
            chance = now.values[fate["chance"]] * values[fate["to"], TOTAL]
            for m in range(MEASURES):
                away = values[fate["to"], m] - centre[m]
                first[c, m] += chance * away
                second[c, m] += chance * away * away
        if not (unborn and tables.classes[c]["stage"] == NEWBORN):
            for m in range(MEASURES):
                measures.variance[m] += now.setting_out[c] * (second[c, m] - first[c, m] * first[c, m])


@inlined
def survivors(measures: Measures, now: Conditions, found: np.ndarray, strategy: int) -> tuple[float, float, float]:
    """After `follow_fates`: the surprise in the number that arrive with this strategy, its variance, and their mean."""
    arrived = expected = variance = 0.0
    for c in range(len(measures.values)):
        migrant = measures.values[c, MIGRANTS]
        arrived += found[c] * (migrant if strategy == MIGRANT else measures.values[c, TOTAL] - migrant)
        if now.setting_out[c] != 0.0:
            as_migrant = measures.first[c, MIGRANTS] + measures.centre[MIGRANTS] * measures.first[c, TOTAL]
            chance = as_migrant if strategy == MIGRANT else measures.first[c, TOTAL] - as_migrant
            expected += now.setting_out[c] * chance
            variance += now.setting_out[c] * chance * (1.0 - chance)
    return arrived - expected, variance, expected


@inlined
def stop_at_birth(measures: Measures) -> None:
    """In place of `follow_fates`, for a step that ends with the births."""
    for c in range(len(measures.values)):
        for m in range(MEASURES):
            measures.first[c, m] = measures.values[c, TOTAL] * (measures.values[c, m] - measures.centre[m])
            measures.second[c, m] = measures.first[c, m] ** 2


@inlined
def follow_births(tables: Tables, state: np.ndarray, shape: float, now: Conditions, measures: Measures) -> None:
    """A brood has its own variance given the mate, and all of it shares that one mate."""
    of_one, its_square, mean = measures.work[0], measures.work[1], measures.work[2]
    for c in range(len(tables.classes)):
        mother = tables.classes[c]
        if state[c] == 0.0 or not mother["mother"] or now.all_sires[mother["patch"]] <= 0.0:
            continue
        fill(mean, 0.0)
        for mate in range(now.sires.shape[1]):
            chance = now.sires[mother["patch"], mate] / now.all_sires[mother["patch"]]
            brood = mean_brood(tables, mother, mate, now.values)
            if chance * brood == 0.0:
                continue
            fill(of_one, 0.0)
            fill(its_square, 0.0)
            for kind in range(now.offspring.shape[2]):
                share, young = now.offspring[mother["kind"], mate, kind], tables.newborns[mother["patch"], kind]
                if share > 0.0:
                    for m in range(MEASURES):
                        of_one[m] += share * measures.first[young, m]
                        its_square[m] += share * measures.second[young, m]
            for m in range(MEASURES):
                mean[m] += chance * brood * of_one[m]
                measures.variance[m] += state[c] * chance * brood_square(brood, shape, its_square[m], of_one[m] ** 2)
        for m in range(MEASURES):
            measures.variance[m] -= state[c] * mean[m] * mean[m]


@inlined
def brood_square(brood: float, shape: float, of_one: float, of_two: float) -> float:
    """The mean square of a sum over a brood, from that of one of the young and the mean product of two."""
    return brood * of_one + (1.0 + shape) * brood * brood * of_two
