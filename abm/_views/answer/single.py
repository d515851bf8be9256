"""What happened at one point."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from abm._scenario.point import Point
from abm._store.run import Run
from abm._views.answer import words
from abm._views.answer.words import OnAChance, with_interval
from abm._views.digits import Estimate
from abm._views.fates import Fate, Fates, mean

if TYPE_CHECKING:
    from abm._analysis.coexistence.measure import Coexistence

_MOST_FOR_A_RANGE = 1_000_000  # replicates
_FEWEST_TO_TRIM = 40  # with fewer, 2.5% is less than one replicate
_EVENTS = {
    Fate.DIED_OUT: "of dying out by then",
    Fate.BOTH: "of ending with both strategies",
    Fate.ONLY_MIGRANTS: "of ending with only migrants",
}


def on_one_point(run: Run, fates: Fates, coexistence: "Coexistence | None") -> Iterator[str]:
    point = run.experiment.points[0]
    yield f"{words.when([point], is_over=not fates.alive)}, {how_they_ended(point, fates)}."
    yield from words.on_the_types(fates, [point])
    durations = _on_durations(point, fates, coexistence) if coexistence and _is_about_losses(point, fates) else ()
    # Just one of these, and the first that has something to say.
    topics = (_on_the_mutants(point, fates), durations, _on_the_chance(point, fates), _on_the_end(point, fates))
    yield from next(filter(None, map(list, topics)), [])
    if fates.early and not (point.is_fixed or fates.ran == 1):
        yield (
            f"Those that {words.ended_early(fates)} count neither as surviving nor as extinct, so there is no mean of "
            "the last year."
        )
    elif fates.alive:
        yield on_size(point, fates)
        yield from on_the_range(run, fates)


def _is_about_losses(point: Point, fates: Fates) -> bool:
    """A few losses among many replicates are not the story of a run."""
    return point.stop.lost == "either" or 2 * fates[Fate.BOTH] <= fates.ran


def how_they_ended(point: Point, fates: Fates) -> str:
    first, *others = fates.met
    if point.is_fixed:
        who = "the population"
    elif others:
        who = f"{fates[first]:,} of the {fates.ran:,} replicates"
    else:
        who = {1: "the one replicate", 2: "both replicates"}.get(fates.ran, f"all {fates.ran:,} replicates")
    counts = [who, *(f"{fates[each]:,}" for each in others)]
    clauses = [f"{count} had {words.had(fate, [point])}" for count, fate in zip(counts, fates.met, strict=True)]
    return f"{', '.join(clauses[:-1])}, and {clauses[-1]}" if others else clauses[0]


def on_size(point: Point, fates: Fates) -> str:
    """At the last census, which some replicate must have reached alive."""
    total, share = fates.total, fates.share
    # Where most have just one strategy, a mean share would describe none of them.
    has_share = 2 * fates[Fate.BOTH] > fates.alive
    if point.is_fixed or fates.ran == 1:
        animals = f"{total.centre} animal{'s' * (total.value != 1)}"
        return f"Before breeding it had {animals}{f', of which {share.centre} were migrants' * has_share}."
    size = f"Before breeding, the mean size was {with_interval(total, ' animals')}"
    if fates.alive == 1 and has_share:
        return f"{size}, counting those that died out, and the one survivor had {share.centre} migrants."
    if fates[Fate.DIED_OUT]:
        size += ", counting those that died out" + ", and the survivors'" * has_share
    elif has_share:
        size += ", and the"
    return f"{size}{f' mean share of migrants was {with_interval(share)}' * has_share}."


def on_the_range(run: Run, fates: Fates) -> Iterator[str]:
    """Of the first point. The interval of a mean is easily taken for the range of what may happen."""
    if not fates.total.has_interval:
        return
    first = range(min(run.facts.replicates[0], _MOST_FOR_A_RANGE))
    totals = run.read("outcomes", points=0, replicates=first, columns="total")["total"].to_numpy(float)
    tail = 0.025 if len(totals) >= _FEWEST_TO_TRIM else 0
    low, high = (f"{each:,.0f}" for each in np.quantile(totals, [tail, 1 - tail]))
    which = "the central 95% of single populations" if tail else "single populations"
    if low != high:
        yield f"An interval shows only how well a mean is known: {which} had from {low} to {high} animals."


def _on_the_mutants(point: Point, fates: Fates) -> Iterator[str]:
    added = words.mutant_type(point)
    if added is not None and fates.ran > 1 and not (fates.never_had[added] or fates.undecided[added]):
        event = f"that {words.mutants(added, [point])} is still there when a replicate ends"
        yield OnAChance(f"That puts the chance {event} at {with_interval(fates.chance(fates.lasted[added]))}.")


def _on_the_chance(point: Point, fates: Fates) -> Iterator[str]:
    if fates[Fate.FAILED] and fates[Fate.DIED_OUT]:
        chance = fates.chance(fates[Fate.DIED_OUT], fates.early)
        yield OnAChance(f"The chance {_EVENTS[Fate.DIED_OUT]} was {with_interval(chance)}.")
    elif len(fates.met) > 1 and not fates.early:
        fate = next(each for each in _EVENTS if fates[each])
        yield OnAChance(f"The chance {_EVENTS[fate]} was {with_interval(fates.chance(fates[fate]))}.")


def _on_the_end(point: Point, fates: Fates) -> Iterator[str]:
    """Only where all met the same end, since those that met it first are no fair sample."""
    if fates.alive or len(fates.met) > 1 or fates.never_had.min() == fates.ran:
        return
    if point.engine == "deterministic" and not fates.early:  # it goes on with fractions of an animal
        return
    if (years := mean(fates.last_years, point.years)).has_interval:
        yield f"On average they ended after {with_interval(years, ' years')}."
    else:
        calendar = f" ({point.first_year + round(years.value)})" if point.first_year else ""
        yield f"{'It' if point.is_fixed or fates.ran == 1 else 'They all'} ended in year {years.centre}{calendar}."


def _on_durations(point: Point, fates: Fates, found: "Coexistence") -> Iterator[str]:
    figures = found.table.set_index("quantity")[["simulated", "low", "high"]]
    names = ("years_visible", "years_to_loss_within_run", "years_to_loss")
    visible, within, to_loss = (Estimate(*figures.loc[name]) for name in names)
    is_mean = len(found.replicates) > 1
    if not math.isnan(visible.value):
        yield (
            f"Within the run, both strategies were visible, each at {100 * found.f_min:g}% or more of the animals, for "
            f"{'a mean of ' * is_mean}{with_interval(visible, ' years')}."
        )
    if to_loss.is_bound and point.uncertain and not math.isnan(within.value):
        yield f"Within the run, both types lasted a mean of {with_interval(within, ' years')}."
    if not math.isnan(to_loss.value) or (to_loss.is_bound and to_loss.low >= 1):
        time = f"The {'mean ' * (is_mean or to_loss.is_bound)}time until {words.a_type([point])} was first lost"
        # A few very long waits can make a mean that describes hardly any replicate.
        is_skewed = bool(to_loss.low > point.years and 2 * fates.kept_both < fates.ran)
        but = ", although most replicates lost one within the run" * is_skewed
        yield f"{time} was {with_interval(to_loss, ' years')}{but}."
