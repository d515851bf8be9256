"""The phrases that the sentences of an answer share."""

import math
from collections.abc import Iterable, Iterator

from abm._errors import counted, listed
from abm._scenario.point import Point
from abm._terms import MIGRANT, RESIDENT, STRATEGIES
from abm._theory.analysis import TYPES
from abm._views.digits import Estimate, as_typed
from abm._views.fates import Fate, Fates

INTERVAL = "95% interval "  # an answer keeps only the first
_STATES = {
    Fate.BOTH: "both residents and migrants",
    Fate.ONLY_RESIDENTS: "only residents",
    Fate.ONLY_MIGRANTS: "only migrants",
    Fate.DIED_OUT: "died out",
    Fate.TOO_LARGE: "outgrown the engine's limit",
    Fate.FAILED: "failed",
}


class OnAChance(str):
    """A sentence with an exact binomial interval in it, which the methods must then name."""


def with_interval(found: Estimate, unit: str = "") -> str:
    if found.is_bound:
        return f"at least {Estimate(found.low, 0.9 * found.low, found.low).centre}{unit}"
    if math.isnan(found.value):
        return f"between {found.span.replace(' to ', ' and ')}{unit}"
    return found.centre + unit + f" ({INTERVAL}{found.span})" * found.has_interval


def when(points: Iterable[Point], is_over: bool = False) -> str:
    """The last census, to open a sentence. `is_over` says that no replicate reached it alive."""
    ends = {(point.years, point.first_year) for point in points}
    (years, first), *others = ends
    if any(other != years for other, _ in others):
        return "At the end"
    if not years:
        return "At the start"
    span = f"{'within' if is_over else 'after'} {counted(years, 'year')}"
    return f"{'By' if is_over else 'In'} {first + years}, {span}" if first and not others else span.capitalize()


def had(fate: Fate, points: Iterable[Point]) -> str:
    """What follows the word "had"."""
    if fate in _STATES:
        return _STATES[fate]
    if fate == Fate.STOPPED_AT_A_LEVEL:
        levels = set(map(_levels, points))
        return f"been stopped with {levels.pop()}" if len(levels) == 1 else "been stopped at a level"
    return f"been stopped with no {type_name(int(fate == Fate.STOPPED_WITHOUT_MIGRANT_TYPE), points)}"


def ended_early(fates: Fates) -> str:
    ways = {"failed": fates[Fate.FAILED], "ended early": fates.early - fates[Fate.FAILED]}
    return listed([way for way, count in ways.items() if count], "or")


def _levels(point: Point) -> str:
    return listed(
        [
            f"the {name.replace('_', ' ')} at or {side} {as_typed(level)}"
            for side in ("above", "below")
            for name, level in getattr(point.stop, side).entries().items()
        ]
        or ["a rule met"],
        "or",
    )


def type_name(heritable_type: int, points: Iterable[Point]) -> str:
    """It fits after "no"."""

    def name(point: Point) -> str:
        if point.inheritance.kind != "maternal":
            return f"{TYPES[heritable_type]} allele"
        return STRATEGIES[heritable_type] + (" females" if point.female_lines else "s")

    names = set(map(name, points))
    return names.pop() if len(names) == 1 else f"{TYPES[heritable_type]} allele or line"


def a_type(points: Iterable[Point]) -> str:
    """One that may be lost."""
    kinds = {"a maternal line" if point.inheritance.kind == "maternal" else "an allele" for point in points}
    return listed(sorted(kinds, reverse=True), "or")


def on_the_types(fates: Fates, points: list[Point]) -> Iterator[str]:
    """Where the alleles or lines tell another story than the strategies. `fates` is the sum of these points."""
    lacking = [each for each in (RESIDENT, MIGRANT) if fates.never_had[each] == fates.ran]
    if lacking:
        yield f"The start had no {type_name(lacking[0], points) if len(lacking) == 1 else 'animals'}."
    if any(point.inheritance.kind == "polygenic" or point.engine == "deterministic" for point in points):
        return
    clauses = []
    for each in (each for each in (RESIDENT, MIGRANT) if each not in lacking):
        if count := fates.only_the_strategy[each]:
            clauses.append((count, f"had {STRATEGIES[each]}s but no {type_name(each, points)}"))
        if count := fates.only_the_type[each]:
            clauses.append((count, f"had no {STRATEGIES[each]}s but still carried the {type_name(each, points)}"))
    if clauses:
        if all(count == fates.ran for count, _ in clauses):
            yield f"{'It' if fates.ran == 1 else 'Every replicate'} {listed(said for _, said in clauses)}."
        else:
            counts = listed(f"{count:,} {said}" for count, said in clauses)
            yield f"Of the {fates.ran:,} replicates{' in all' * (len(points) > 1)}, {counts}."


def mutant_type(point: Point) -> int | None:
    """The type that is added to a start that otherwise lacks it."""
    is_added = any(each.count for each in point.start.add) and point.start.frequency in (0, 1)
    return int(point.start.frequency == 0) if is_added and point.engine != "deterministic" else None


def mutants(heritable_type: int, points: Iterable[Point]) -> str:
    name = type_name(heritable_type, points)
    return f"the {name}" if "allele" in name else f"the {TYPES[heritable_type]} line"
