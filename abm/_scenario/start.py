"""The starting population of a scenario, in whole animals."""

from functools import lru_cache
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from abm._dynamics.attractor import Attractor, settle
from abm._dynamics.founders import few_founders, founders, held_still, stable_stages
from abm._dynamics.year_classes import year_classes
from abm._lifecycle.census import census_of
from abm._lifecycle.cycle import LifeCycle
from abm._lifecycle.same_animals import same_animals
from abm._lifecycle.tables import empty_state
from abm._scenario.combinations import check_start_fits
from abm._scenario.point import Point
from abm._scenario.rounding import by_largest_remainders, keeping_totals
from abm._scenario.start_checks import NoStartError, check_it_has_room, check_it_is_as_stated, is_settled
from abm._scenario.unmeant import check_genotypes
from abm._settings.labels import Shares
from abm._settings.schema import frequency_key
from abm._terms import GENOTYPES, SEXES, STRATEGIES


class Start(NamedTuple):
    state: np.ndarray
    ages: np.ndarray  # [class]

    @property
    def animals(self) -> int:
        return int(self.state[: len(self.ages)].sum())


_last_expected = WeakKeyDictionary[LifeCycle, tuple[Any, np.ndarray, np.ndarray]]()


@lru_cache(maxsize=4)  # the run and its theory both ask for it
def starting_attractor(point: Point) -> Attractor:
    """What `start.size = "equilibrium"` means: where a few founders settle, under the rates of year 0."""
    cycle = point.cycle.frozen_at(0)
    stages = _stages(point, point.start.frequency) if isinstance(point.start.stages, Shares) else None
    return settle(cycle, few_founders(cycle, point.start.frequency, stages))


def starts_at_equilibrium(point: Point) -> bool:
    """Whether the start, before rounding and without start.add, is the point's own `starting_attractor`."""
    if point.start.size != "equilibrium":
        return False
    if point.baseline is None and (point.start.settles or point.inheritance.kind == "polygenic"):
        return True
    try:
        return np.allclose(_expected_start(point)[0], starting_attractor(point).state, rtol=1e-7, atol=1e-7)
    except NoStartError:
        return point.baseline is None


def make_start(point: Point) -> Start:
    """The start of a simulation. It is refused unless it is the population that the scenario describes."""
    expected, ages = _expected_start(point)
    start = _in_whole_animals(point, expected, ages)
    check_start_fits(point, point.engine, start.animals)
    if point.is_format_1:
        return start
    others = start.animals - sum(each.count for each in point.start.add)
    if point.start.size == "equilibrium" and not others:
        raise _no_equilibrium(point, "a few founders die out" if not expected.any() else "it has less than one animal")
    if is_settled(point) and starting_attractor(point.baseline or point).dynamics == "still changing":
        raise _no_equilibrium(point, "its types are still changing after thousands of years")
    check_genotypes(point, others)
    if others:
        check_it_is_as_stated(point, start.state - added_animals(point), expected)
    if point.start.size != "equilibrium" and not point.extended_by:  # a user's model may thin them first
        check_it_has_room(point, start.state)
    return start


def _no_equilibrium(point: Point, why: str) -> NoStartError:
    key = "size" if point.start.size == "equilibrium" else frequency_key(point.inheritance.kind)
    return NoStartError(
        f'start.{key} = "equilibrium": this population cannot start at an equilibrium, because {why}. Give start.{key} '
        "a number."
    )


def unchecked_start(point: Point) -> Start:
    return _in_whole_animals(point, *_expected_start(point))


class DrawnStarts:
    """Every draw starts from the herd of the central values, but for what it draws of [start] itself and the scale.

    A draw's own equilibrium could be empty or endless, and would then stand for no herd that anyone has seen.
    """

    def __init__(self, central: Point) -> None:
        self._central, self._known = central, dict[Any, tuple[Point, np.ndarray, np.ndarray]]()

    def of(self, drawn: Point) -> Start:
        central, size = self._central, drawn.start.size
        of_one = drawn.start.changed(size=size if size == "equilibrium" else 1, add=central.start.add)
        if (known := self._known.get(of_one)) is None:
            point = central.changed(start=of_one)
            if of_one.born == central.start.born and central.inheritance.kind != "polygenic":
                point = point.with_cycle(central.cycle)
            self._known = {of_one: (known := (point, *_expected_start(point)))}
        point, expected, ages = known
        expected = expected * (drawn.scale / central.scale if size == "equilibrium" else size)
        return _in_whole_animals(point.changed(start=drawn.start).with_cycle(point.cycle), expected, ages)


def _in_whole_animals(point: Point, expected: np.ndarray, ages: np.ndarray) -> Start:
    classes, state = point.cycle.tables.classes, expected.copy()
    numbers = state[: len(classes)]
    numbers[:] = keeping_totals(numbers, classes) if point.rounding == "totals" else by_largest_remainders(numbers)
    return Start(state + added_animals(point), ages)


def _expected_start(point: Point) -> tuple[np.ndarray, np.ndarray]:
    """The state in fractions of animals, without start.add, and the age in each class."""
    # The run, its theory and its figures each ask for it, at every point of a sweep.
    asked, known = (point.start, point.rounding, point.baseline), _last_expected.get(point.cycle)
    if known is None or known[0] != asked:
        known = _last_expected[point.cycle] = asked, *_work_out_start(point)
    return known[1].copy(), known[2].copy()


def _work_out_start(point: Point) -> tuple[np.ndarray, np.ndarray]:
    cycle, start, classes = point.cycle, point.start, point.cycle.tables.classes
    # Of an equilibrium or of stated stages, each animal gets the youngest age that its stage allows.
    by_stage = start.size == "equilibrium" or start.stages or year_classes(cycle)
    ages = classes["stage"].astype(np.int64) if by_stage else np.ones(len(classes), np.int64)
    if (baseline := point.baseline) is not None:
        shared = start.changed(add=baseline.start.add)  # a draw may have another start than the central one
        baseline = baseline if shared == baseline.start else baseline.changed(start=shared)
        return same_animals(baseline.cycle, _expected_start(baseline)[0], cycle), ages
    if start.size == "equilibrium":
        return _at_the_equilibrium(point), ages
    frequency = start.frequency
    if start.settles:
        if not (settled := _settled(point)).any():
            raise _no_equilibrium(point, "a few founders die out")
        frequency = _frequency_in(cycle, settled)
    return founders(cycle, frequency, _stages(point, frequency) if start.stages else None) * start.size, ages


def _settled(point: Point) -> np.ndarray:
    if (attractor := starting_attractor(point)).dynamics == "unbounded":
        raise _no_equilibrium(point, "it grows without bound")
    return attractor.state.copy()


def _frequency_in(cycle: LifeCycle, state: np.ndarray) -> float:
    return census_of(cycle.tables.classes, state, cycle.genotypes == 3)[frequency_key(cycle.heredity.kind)]


def _at_the_equilibrium(point: Point) -> np.ndarray:
    cycle, frequency, state = point.cycle, point.start.frequency, _settled(point)
    if cycle.heredity.kind == "polygenic":
        _restore_shares(state, founders(cycle, frequency), cycle.tables.classes, point.rounding)
    elif not point.start.settles and state.any() and abs(_frequency_in(cycle, state) - frequency) > 1e-9:
        if isinstance(point.start.stages, Shares):  # only some of the year classes are there
            return founders(cycle, frequency, _stages(point, frequency)) * state[: len(cycle.tables.classes)].sum()
        return _held_at(cycle, frequency, state)
    return state


def _held_at(cycle: LifeCycle, frequency: float, settled: np.ndarray) -> np.ndarray:
    """As many animals, in the stages, sexes and places that they tend to while this frequency is held still."""
    tables, classes = cycle.frozen_at(0).tables, cycle.tables.classes
    state = founders(cycle, frequency) * census_of(classes, settled, False)["total"]
    state[len(classes) :] = settled[len(classes) :]
    return held_still(cycle, tables, state)


def _stages(point: Point, frequency: float) -> np.ndarray:
    cycle, stated = point.cycle, point.start.stages
    if not isinstance(stated, Shares):
        return stable_stages(cycle, frequency)
    shares = [stated.as_numbers().get(stage, 0.0) for stage in cycle.stages]
    return np.broadcast_to(shares, (2, cycle.sexes, len(shares)))


def _restore_shares(state: np.ndarray, wanted: np.ndarray, classes: np.ndarray, rounding: str) -> None:
    """Starters get their genes by strategy, so only the stated migrant share gives the stated heritability."""
    numbers, wanted = state[: len(classes)], wanted[: len(classes)]
    for sex in np.unique(classes["sex"]):
        alike = classes["sex"] == sex
        total = numbers[alike].sum()
        for group in (alike & (classes["strategy"] == strategy) for strategy in range(2)):
            if numbers[group].any():
                numbers[group] *= total * wanted[group].sum() / wanted[alike].sum() / numbers[group].sum()
            elif rounding == "totals" and wanted[group].any():  # the strategy died out as the numbers settled
                numbers[group] = total * wanted[group] / wanted[alike].sum()


def added_animals(point: Point) -> np.ndarray:
    cycle = point.cycle
    state = empty_state(cycle.tables)
    for added in point.start.add:
        sexes = np.eye(2)[SEXES.index(added.sex)] if added.sex else np.array(cycle.heredity.sex_shares)
        genotype, strategy = GENOTYPES.index(added.genotype or "Aa") % cycle.genotypes, STRATEGIES.index(added.strategy)
        stage = cycle.stages.index(added.stage) if added.stage else None
        born = cycle.patches.index(added.born) if added.born else None
        for sex, number in enumerate(by_largest_remainders(sexes * added.count)):
            chances = cycle.starter(genotype, strategy, sex, stage, born)
            state[[*chances]] += by_largest_remainders(np.array([*chances.values()]) * number)
    return state
