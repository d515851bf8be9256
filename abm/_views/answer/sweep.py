"""How the outcome changes along a sweep."""

import math
from collections.abc import Iterator
from functools import reduce
from itertools import islice
from operator import add
from typing import TYPE_CHECKING

from abm._errors import listed
from abm._scenario.point import Point
from abm._store.run import Run
from abm._terms import MIGRANT
from abm._views.answer import words
from abm._views.answer.trends import trend
from abm._views.answer.words import OnAChance
from abm._views.digits import Estimate
from abm._views.fates import Fate, Fates
from abm._views.sweep_axes import SweepAxes

if TYPE_CHECKING:
    from abm._views.years_to_loss import YearsToLoss

_MOST_TRENDS = 3


class Sweep:
    """Some points of a run."""

    def __init__(self, run: Run, fates: dict[int, Fates], axes: SweepAxes) -> None:
        self.fates, self.axes = fates, axes
        self.points: list[Point] = [run.experiment.points[point] for point in fates]
        self.in_all: Fates = reduce(add, fates.values())
        self.is_fixed = all(point.is_fixed for point in self.points)

    def sentences(self) -> Iterator[str]:
        yield f"{words.when(self.points, is_over=not self.in_all.alive)}, {self.how_they_ended()}."
        yield from words.on_the_types(self.in_all, self.points)
        lacks_means = self.in_all.early > 0 and not self.is_fixed
        yield from islice(self._trends(), _MOST_TRENDS - lacks_means)
        if lacks_means:
            yield f"A point at which any replicate {words.ended_early(self.in_all)} has no mean of the last year."

    def on_durations(self, durations: "YearsToLoss") -> Iterator[str]:
        table, a_type = durations.table, words.a_type(self.points)
        years = {point.years for point in self.points}
        within = f"Within {years.pop():,} years" if len(years) == 1 else "Within the run"
        count, ran = table["lost"].sum(), self.in_all.ran
        lost = f"{'all' if count == ran else f'{count:,} of the'} {ran:,} replicates lost {a_type}"
        lost += " or began without it" * bool(self.in_all.never_had.any())
        extinct = self.in_all[Fate.DIED_OUT]
        yield f"{within}, {lost}{f', and {extinct:,} of those died out' * bool(extinct)}."
        times = {point: Estimate(*table.loc[point, ["simulated", "low", "high"]]) for point in self.fates}
        yield from trend("the mean time until that loss", times, self.axes, " years")
        # Where some keep both, the winners so far are only those of the quickest losses.
        if count == self.in_all.ran:
            wins = {point: each.chance(each.outlasted[MIGRANT]) for point, each in self.fates.items()}
            subject = f"the chance that {words.mutants(MIGRANT, self.points)} outlasted the other"
            yield from map(OnAChance, trend(subject, wins, self.axes))

    def how_they_ended(self) -> str:
        usual = {point: self._usual(each) for point, each in self.fates.items()}
        if self.is_fixed:
            who = "the population"
        elif all(each.ran == 1 for each in self.fates.values()):
            who = "the one replicate"
        else:
            who = "every replicate" if all(len(each.met) == 1 for each in self.fates.values()) else "most replicates"
        places = self.axes.places(usual)
        clauses = [f"had {words.had(fate, self.points)} {where}" for fate, where in places if fate is not None]
        mixed = [where for fate, where in places if fate is None]
        parts = [f"{who} {listed(clauses)}"] if clauses else []
        return ", while ".join(parts + ([f"the outcomes were mixed {listed(mixed)}"] if mixed else []))

    @staticmethod
    def _usual(fates: Fates) -> Fate | None:
        """That of more than half."""
        return fate if 2 * fates[fate := fates.met[0]] > fates.ran else None

    def _trends(self) -> Iterator[str]:
        if not self.is_fixed and all(each.ran > 1 for each in self.fates.values()):
            yield from map(OnAChance, self._on_a_chance())
        mean = "mean " * (not self.is_fixed and any(each.ran > 1 for each in self.fates.values()))
        whose = "survivors' " * bool(mean and self.in_all[Fate.DIED_OUT])
        if self.in_all[Fate.BOTH] or (self.in_all[Fate.ONLY_RESIDENTS] and self.in_all[Fate.ONLY_MIGRANTS]):
            shares = self._exact({point: each.share for point, each in self.fates.items()})
            yield from trend(f"the {whose}{mean}share of migrants", shares, self.axes)
        if self.in_all.alive:
            totals = self._exact({point: each.total for point, each in self.fates.items()})
            counting = " (counting those that died out)" * bool(whose)
            yield from trend(f"the {mean}size before breeding{counting}", totals, self.axes, " animals")

    def _exact(self, found: dict[int, Estimate]) -> dict[int, Estimate]:
        """Where chance plays no part, a lone figure is certain."""
        return {
            number: each._replace(low=each.value, high=each.value) if point.is_fixed else each
            for (number, each), point in zip(found.items(), self.points, strict=True)
        }

    def _on_a_chance(self) -> Iterator[str]:
        """Of the event that the run is most likely about."""
        added, is_mixed = set(map(words.mutant_type, self.points)), any(len(x.met) > 1 for x in self.fates.values())
        if len(added) == 1 and (mutant := added.pop()) is not None and not self.in_all.never_had[mutant]:
            event = f"that {words.mutants(mutant, self.points)} is still there when a replicate ends"
            chances = {n: each.chance(each.lasted[mutant], each.undecided[mutant]) for n, each in self.fates.items()}
        elif is_mixed and (fate := self._event()) is not None:
            event = "of dying out" if fate == Fate.DIED_OUT else "of ending with both strategies"
            chances = {
                n: Estimate(math.nan) if each.early else each.chance(each[fate]) for n, each in self.fates.items()
            }
        else:
            return
        yield from trend(f"the chance {event}", chances, self.axes)

    def _event(self) -> Fate | None:
        """The one whose chance adds most to the first sentence."""
        if self._varies(Fate.DIED_OUT) > self._varies(Fate.BOTH) / 2:
            return Fate.DIED_OUT
        one_strategy_each_way = {Fate.ONLY_RESIDENTS, Fate.ONLY_MIGRANTS} <= set(map(self._usual, self.fates.values()))
        return Fate.BOTH if self._varies(Fate.BOTH) and not one_strategy_each_way else None

    def _varies(self, fate: Fate) -> float:
        shares = [each[fate] / each.ran for each in self.fates.values()]
        return max(shares) - min(shares)
