"""The sentences on uncertain values, alternatives and risk."""

from collections.abc import Iterator
from typing import Any

from abm._errors import listed
from abm._scenario.experiment import Experiment
from abm._scenario.point import Point
from abm._scenario.uncertain import distribution_of
from abm._settings.checked import plain
from abm._settings.keys import holds
from abm._settings.uncertain import Column
from abm._views.methods.words import number, several, year


def uncertain(experiment: Experiment) -> Iterator[str]:
    if drawn := _distributions(experiment.without_alternatives().points):
        yield f"Each replicate drew its own value of the following, independently and once for all its years: {drawn}."
    if joint := _joint(experiment.points[0]):
        yield f"Each replicate took {joint}, in a random order and none twice until all were used."
    if experiment.without_alternatives().uncertain_keys:
        yield "The numbers stated above for these are the central values."
    if not experiment.uncertain_keys:
        return
    starts = any(key.startswith("start") or key in ("scale", "equilibrium_size") for key in experiment.uncertain_keys)
    but = ", apart from any draws of the start or the scale themselves" * starts
    yield f"The start and the scale were those of the central values{but}."


def _joint(point: Point) -> str:
    columns = {key: each for key, each in point.uncertain.items() if isinstance(each, Column)}
    parts = [f"{key} (mean {number(each.mean)}, standard deviation {each.se:.3g})" for key, each in columns.items()]
    rows = max((len(each.values) for each in columns.values()), default=0)
    return f"one of {several(rows, 'joint draw')} of {listed(parts)}" if columns else ""


def _distributions(points: tuple[Point, ...], apart_from: tuple[str, ...] = ()) -> str:
    found: dict[str, list[str]] = {}
    for point in {each.uncertain: each for each in points}.values():
        for key in (key for key, each in point.uncertain.items() if not isinstance(each, Column)):
            found.setdefault(key, []).append(_distribution(point, key))
    parts = []
    for key, forms in found.items():
        first, *others = dict.fromkeys(forms)
        if f"{key} from {first}" not in apart_from:
            parts.append(f"{key} from {first}{' at the first point, and as swept at the others' * bool(others)}")
    return "; ".join(parts)


def _distribution(point: Point, key: str) -> str:
    distribution, stated = distribution_of(point, key), point.uncertain[key]
    ends = distribution.ends
    span = f" from {number(ends[0])} to {number(ends[1])}" if ends and (stated.low is not None or ends[0]) else ""
    moments = f" with mean {number(stated.mean)} and standard deviation {number(stated.se)}" * (stated.se is not None)
    return f"a {distribution.kind} distribution{span}{moments}{', in whole numbers' * distribution.domain.whole}"


def alternatives(experiment: Experiment) -> Iterator[str]:
    if not (named := experiment.alternatives):
        return
    each, baseline = len(experiment.names), experiment.points[0]
    yield f"Beside this baseline we ran {several(len(named), 'alternative')}."
    shared = tuple(f"{key} from {_distribution(baseline, key)}" for key in baseline.uncertain)
    for at, (name, changes) in enumerate(named.items(), 1):
        point = experiment.points[at]
        parts = [
            _set(key, changes[key], point) for key in changes if key.partition(".")[0] not in ("uncertain", "draws")
        ]
        if drawn := _distributions(experiment.points[at::each], shared):
            parts.append(f"each replicate drew {drawn}")
        if (joint := _joint(point)) and any(holds("draws", key) for key in changes):
            parts.append(f"each replicate took {joint}")
        parts += [f"{key} was fixed" for key in baseline.uncertain if key not in point.uncertain]
        is_swept = any(key.startswith(f"alternatives.{name}.") for key in experiment.swept_keys)
        where = ", at the first point of the sweep" * is_swept
        yield f"In “{name}”{where}, {listed(parts or ['nothing differed'])}."
    if any(point.equilibrium_size for point in experiment.without_alternatives().points):
        yield "An alternative kept the baseline's scale, unless it set one."
    if alike := [f"“{point.alternative}”" for point in experiment.points[1:each] if point.baseline]:
        yield f"Apart from any that were added, the starting animals of {listed(alike)} were those of the baseline."
    if not all(point.is_fixed for point in experiment.points):
        yield (
            "A replicate had the same random numbers in every alternative, for its uncertain values, its weather and "
            "its history until they differed."
        )


def _set(key: str, value: Any, point: Point) -> str:
    if key == "start.settle" and value:
        return "the start was worked out afresh"
    change = point.environment.changes.get(key.removeprefix("environment.changes."))
    if change is None:
        return f"{key} was {number(plain(value))}"
    if change.kind == "series":
        then = {"last": ", and then kept the last", "repeat": ", again and again", None: ""}[change.after]
        return f"{change.key} took the yearly values {number(plain(change.values))} from year {year(change.year)}{then}"
    centre = " at its central value" * (f"{key}.to" in point.uncertain)
    if change.kind == "step":
        return f"{change.key} was {number(change.to)}{centre} from year {year(change.year)} on"
    years = f"between years {year(change.year)} and {year(change.until)}"
    return f"{change.key} moved evenly to {number(change.to)}{centre} {years}"


def risk(experiment: Experiment) -> Iterator[str]:
    levels: dict[str, dict[str, None]] = {}
    for point in experiment.points:
        for name, level in point.risk.entries().items():
            levels.setdefault(name, {})[number(level)] = None
    if levels:
        events = [f"{name.replace('_', ' ')} below {listed(each, 'or')}" for name, each in levels.items()]
        yield (
            f"The risk was the share of replicates that had had {listed(events, 'or, separately,')} at any breeding "
            "census so far. A replicate that died out counted as below every level."
        )
