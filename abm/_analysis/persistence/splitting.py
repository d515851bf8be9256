"""The time to a loss, from weighted populations that are followed until losses come at a steady rate."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from abm._analysis.persistence.course import NONE_LEFT, Course, rates_of_loss
from abm._analysis.persistence.ensemble import ALIVE, GROUPS, LOST, MARKS, SQUARES, Ensemble
from abm._terms import MIGRANT, RESIDENT
from abm._theory.durations import FOR_EVER
from abm._theory.finding import Finding
from abm._theory.missing import Missing

_STREAM = 3  # apart from those of a run, which must not share chances with its prediction
# Work is counted, not timed, so that a seed gives one answer on any machine. A unit takes about a microsecond.
_MOST_WORK = 13e6
_MOST_POPULATIONS, _FOR_SPLITTING, _FEWEST = 2048, 768, 192
_AIM, _GOOD, _USABLE = 0.03, 0.07, 0.12  # relative standard errors
_MANY_LOSSES = 400  # which plain simulation would see
_STRICT, _LENIENT = 2.5, 4.0  # standard errors of a change: while more years can be had, and at the last try
_SHORTEST = 64  # years

Progress = Callable[[float], None]  # takes the share of the allowed work that was just done


@dataclass(frozen=True)
class Simulated:
    course: Course
    without_each_group: list[Course]
    error_of_rate: float  # relative, from each group's rate in each quarter of the steady years

    def error(self, figure: Callable[[Course], Any]) -> Any:
        """The standard error of any figure, or figures, of the course, by the jackknife."""
        values = np.array([figure(each) for each in self.without_each_group])
        return np.std(values, axis=0) * math.sqrt(GROUPS - 1)

    @property
    def relative_error(self) -> float:
        """The larger of two estimates. Work stops when it is small, and either alone is often small by luck."""
        in_the_tail = self.error_of_rate * self.course.years_to_come / self.course.years_to_loss
        return float(np.fmax(self.error(lambda course: np.log(course.years_to_loss)), in_the_tail))


@np.errstate(all="ignore")
def simulate_losses(finding: Finding, f_min: float, progress: Progress) -> Simulated | Missing:
    """The start must hold both types."""
    point, start = finding.point, finding.analysis.start
    assert start is not None
    seed = np.random.SeedSequence(point.seed or 0, spawn_key=(_STREAM,))
    ensemble = Ensemble(point.cycle, start, _MOST_POPULATIONS, f_min, seed)
    changing = len(point.cycle.tables.formulas) - 1
    # Losses rise and fall with a covariate that repeats, so their rate is an average over many rounds of it.
    shortest = _SHORTEST + 12 * max(map(len, point.cycle.climate.covariates), default=0)
    may_last = finding.long_run.ending == "unknown" or all(map(finding.long_run.keeps, (RESIDENT, MIGRANT)))
    work, settled = 0.0, math.inf
    while True:
        for _ in range(min(max(len(ensemble.years) // 8, 16), 200)):
            if ensemble.size:
                ensemble.live_a_year()
                work += (done := 300 + ensemble.size * _work_of_one(ensemble))
                progress(done / _MOST_WORK)
        record, spent = np.array(ensemble.years), work > _MOST_WORK
        year = len(record) - 1
        # Losses lag behind the populations, so the years in which those were first seen to be steady do not count.
        steady_from = min(changing + max(year - changing, 0) // 4, year - 1)
        steady_from = int(max(steady_from, settled)) if 2 * settled <= year else steady_from
        found = _estimate(record, steady_from)
        course, error = found.course, found.relative_error
        tail_is_small = year > changing and course.years_to_come < 0.02 * course.years_to_loss
        if course.left < NONE_LEFT or (tail_is_small and (spent or not may_last)):
            break
        late, errors = record[steady_from:], _LENIENT if spent else _STRICT
        steady = year >= changing + shortest and _is_steady(late, errors)
        settled = min(settled, year) if steady else settled
        if steady and may_last and _is_for_ever(found, ensemble):
            return found
        steady = steady and _rate_is_steady(late, errors) and (may_last or course.rate * year > 0.1)
        if steady and (spent or (2 * settled <= year and error < _aim(work, ensemble))):
            break
        if spent:
            return Missing(f"losses do not come at a steady rate in the {year:,} years that simulation could follow")
        _steer(ensemble, course, may_last, finding.analysis.memory)
    if error > _USABLE:
        return Missing(f"the time that simulation gives is uncertain by {error:.0%} or more")
    return found


def _aim(work: float, ensemble: Ensemble) -> float:
    """The error that will do. Leaps are so uneven that a small error early on may just mean that none was large."""
    if ensemble.tilts:
        return _AIM * (work > 0.15 * _MOST_WORK)
    return float(np.interp(work / _MOST_WORK, [0, 0.6], [_AIM, _GOOD]))


def _work_of_one(ensemble: Ensemble) -> float:
    """Of one population in one year."""
    tables = ensemble.cycle.tables
    each = 0.25 + 0.02 * len(tables.rates) + 0.005 * len(tables.classes) + 0.2 * ensemble.classes_in_use
    return (each + 0.3 * len(ensemble.cycle.climate.slots)) * (1 + 2 * ensemble.tilts)


def _steer(ensemble: Ensemble, course: Course, may_last: bool, memory: float) -> None:
    """Slow change needs many years more than many populations. And effort goes where the losses are."""
    is_rare = may_last and course.rate * _MOST_WORK / _work_of_one(ensemble) < _MANY_LOSSES
    is_quick = may_last and memory < 20
    affordable = (0.5 if is_rare and is_quick else 0.05) * _MOST_WORK / _work_of_one(ensemble) / course.last_year
    ensemble.populations = int(
        np.clip(affordable, _FOR_SPLITTING if is_rare or is_quick else _FEWEST, _MOST_POPULATIONS)
    )
    ensemble.least = course.left * max(5e-3 * course.left / FOR_EVER, 0.03 * course.rate)
    ensemble.splits = ensemble.populations > _FOR_SPLITTING / 2  # too few could not fill the bins
    ensemble.tilts = bool(is_rare and course.rate < 1e-5 and memory < 2.5)  # the types are then lost in a few leaps
    if course.rates.any():
        ensemble.effort = np.sqrt((course.rates[[MIGRANT, RESIDENT]] + course.rates[2]) / course.rate).clip(0.1, 1)


def _estimate(record: np.ndarray, steady_from: int) -> Simulated:
    late = record[steady_from:]
    yearly = np.nan_to_num(late[1:, :, LOST].sum(axis=2) / late[:-1, :, ALIVE].mean(axis=1, keepdims=True))
    rates = np.array([part.sum(axis=0) / max(len(part), 1) for part in np.array_split(yearly, 4)])
    whole, *others = (Course(each, steady_from) for each in (record.mean(axis=1), *_less_one(record)))
    return Simulated(whole, others, float(rates.std(ddof=1) / rates.mean() / math.sqrt(rates.size)))


def _less_one(record: np.ndarray) -> list[np.ndarray]:
    return [np.delete(record, group, axis=1).mean(axis=1) for group in range(GROUPS)]


def _stays(record: np.ndarray, change: Callable[[np.ndarray, np.ndarray], np.ndarray], errors: float) -> bool:
    """Whether the first third of these years is like the rest, but for chance."""
    cut = len(record) // 3
    whole, *others = (change(each[: cut + 1], each[cut:]) for each in (record.mean(axis=1), *_less_one(record)))
    return bool((np.abs(whole) <= 0.05 + errors * np.std(others, axis=0) * math.sqrt(GROUPS - 1)).all())


def _is_steady(record: np.ndarray, errors: float) -> bool:
    """Whether the populations that hold both types have stopped shifting and spreading."""

    def change(*parts: np.ndarray) -> np.ndarray:
        means, squares = (
            np.array([(part[:, columns] / part[:, ALIVE, None]).mean(axis=0) for part in parts])
            for columns in (MARKS, SQUARES)
        )
        sd = np.sqrt(np.maximum(squares - means**2, 1e-12))
        return np.r_[means[1] - means[0], 2 * (sd[1] - sd[0])] / np.tile(sd[1], 2)

    return _stays(record, change, errors)


def _rate_is_steady(record: np.ndarray, errors: float) -> bool:
    return _stays(record, lambda early, late: np.log(rates_of_loss(early).sum() / rates_of_loss(late).sum()), errors)


def _is_for_ever(found: Simulated, ensemble: Ensemble) -> bool:
    """It takes light populations to see a rare loss, so none seen means nothing until there have been such."""
    course = found.course
    rate = course.rate + 3 * found.error(lambda each: each.rate)
    has_looked = ensemble.lightest < 1e-2 * course.left**2 / FOR_EVER and course.last_year > 4 * _SHORTEST
    return has_looked and rate * FOR_EVER < course.left / 3
