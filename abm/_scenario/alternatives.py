"""[alternatives]: named changes, each of which runs beside the baseline at every point of the sweep."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from immutabledict import immutabledict

from abm._errors import ScenarioError, listed, suggest, wrong
from abm._scenario.overrides import SIZES, overridden
from abm._scenario.point import Point
from abm._scenario.series import dates_in, needs_a_first_year
from abm._scenario.sweep import dotted_changes
from abm._scenario.uncertain import check_not_set, check_not_swept, overlap, read_uncertain
from abm._scenario.varying import changed_in_full, points_of
from abm._settings.checked import plain
from abm._settings.keys import get_key, holds, leaves, stated_at
from abm._terms import BASELINE

MAX_ALTERNATIVES = 100
Alternatives = dict[str, dict[str, Any]]  # by name, the dotted keys that each sets

_NAMES_A_FILE = re.compile(r"(draws|environment\.\w+\..+)\.(file|sheet|column|columns\..+)")
_SHARED = ("seed", "replicates", "years", "title", "record", "risk", "sweep", "alternatives")


def read_alternatives(written: Any) -> Alternatives:
    if not isinstance(written, dict) or len(written) > MAX_ALTERNATIVES:
        remedy = f"give up to {MAX_ALTERNATIVES} tables, each under its own name, as in [alternatives.fence]."
        raise wrong("alternatives", written, remedy)
    alternatives = {}
    for name, table in written.items():
        if not isinstance(name, str) or not name.strip() or not name.isprintable() or len(name) > 200:
            raise wrong("alternatives", name, "give each a name of up to 200 letters, on one line.")
        if name.strip().lower() == BASELINE:
            raise ScenarioError(f"alternatives.{name}: the scenario itself runs under this name. Choose another.")
        if not isinstance(table, dict) or not table:
            remedy = 'give the keys that it changes, as in [alternatives.fence] and then "parameters.brood" = 0.4.'
            raise wrong(f"alternatives.{name}", table, remedy)
        alternatives[name] = dotted_changes(table, f"alternatives.{name}")
        _check_not_shared(name, alternatives[name])
    return alternatives


def _check_not_shared(name: str, changes: dict[str, Any]) -> None:
    for key in (key for key in changes if key.partition(".")[0] in _SHARED):
        raise ScenarioError(
            f"alternatives.{name}.{key}: alternatives are compared replicate by replicate, so they share this. "
            "Set it for the whole scenario. If you meant another table, add its [header] above this line."
        )


def with_their_own_uncertain(written: dict[str, Any]) -> dict[str, Any]:
    """An uncertain number of a change that only some alternatives make is moved into those."""
    alternatives = read_alternatives(written.get("alternatives", {}))
    if not alternatives or not (uncertain := read_uncertain(written.get("uncertain", {}))):
        return written
    stated, kept = [key for key, _ in leaves(written)], {}
    for key, entry in uncertain.items():
        table = key.rpartition(".")[0]
        values = {
            name: dict(leaf for outer, value in changes.items() for leaf in leaves(value, outer)).get(key)
            for name, changes in alternatives.items()
        }
        values = {name: value for name, value in values.items() if value is not None}
        if not values or not table.startswith("environment.") or any(holds(table, each) for each in stated):
            kept[key] = plain(entry)
            continue
        if len({repr(value) for value in values.values()}) > 1:
            raise ScenarioError(
                f"uncertain.{key}: {listed(values)} give this different values, and one draw would replace them all. "
                f'Give each alternative its own, as "uncertain.{key}" = {{ ... }} under its header.'
            )
        for name in values:
            alternatives[name] = {f"uncertain.{key}": plain(entry)} | alternatives[name]
    return written | {"uncertain": kept, "alternatives": alternatives}


def without_files(alternatives: Alternatives, written: dict[str, Any], stated: Point, folder: Path) -> Alternatives:
    """A series or a table of draws is read now and kept as numbers, so that the saved scenario stands alone."""
    kept = {}
    for name, changes in alternatives.items():
        given = (key for outer, value in changes.items() for key, _ in leaves(value, outer))
        tables = [found[1] for key in given if (found := _NAMES_A_FILE.fullmatch(key))]
        if tables:
            # The baseline has only its numbers by now, and the alternative may name just another column of its file.
            sources = {table: stated_at(written, table) for table in tables}
            unread = {table: each for table, each in sources.items() if each is not None} | changes
            point = _alternative(stated, name, unread, folder)
            read = [next((key for key in changes if holds(key, each)), each) for each in tables]
            changes = {key: value for key, value in changes.items() if not any(holds(each, key) for each in read)}
            changes |= {key: plain(get_key(point, key)) for key in read}
        kept[name] = changes
    return kept


def lined_up(written: dict[str, Any], alternatives: Alternatives, folder: Path) -> dict[str, Any]:
    """With a first_year, if the data of the alternatives begin in other years than those of the baseline."""
    dated = [each for each in alternatives.values() if any(holds("environment", key) for key in each)]
    if written.get("first_year") or not dated:
        return written
    own, others = dates_in(written, folder), set[int]()
    for changes in dated:
        with suppress(ScenarioError):  # reading the alternative names its fault
            others |= set() if "first_year" in changes else dates_in(overridden(written, changes), folder)
    if len(others) > 1 and not own:
        raise needs_a_first_year(others)
    return written | {"first_year": min(own)} if own and others - own else written


def of_the_baseline(swept: dict[str, Any]) -> dict[str, Any]:
    """A sweep may vary a key of one alternative alone, as "alternatives.NAME.KEY"."""
    return {key: value for key, value in swept.items() if not holds("alternatives", key)}


def within(prefix: str, changes: dict[str, Any]) -> dict[str, Any]:
    """Those that begin so, without that beginning."""
    unquoted = {key.replace('"', ""): value for key, value in changes.items()}
    return {key.removeprefix(prefix): value for key, value in unquoted.items() if key.startswith(prefix)}


def check_swept(swept: list[str], alternatives: Alternatives, stated: Point) -> None:
    there = [key for key, _ in leaves(plain(stated))]
    for key in swept:
        if holds("alternatives", key):
            if not any(key.startswith(f"alternatives.{name}.") for name in alternatives):
                name = key.removeprefix("alternatives.").partition(".")[0]
                raise ScenarioError(f'sweep.{key}: write "alternatives.NAME.KEY". {suggest(name, alternatives)}')
            continue
        for name, changes in alternatives.items():
            for own in (own for own in changes if overlap(own, key)):
                other = f'sweep "alternatives.{name}.{key}", which leaves the baseline as it is'
                remedy = f"Remove one of the two, or {other}" if key in there else other[0].upper() + other[1:]
                raise ScenarioError(f"alternatives.{name}.{own}: the sweep sets {key} at every point. {remedy}.")


def beside(
    baselines: tuple[Point, ...], stated: Point, alternatives: Alternatives, sweep: list[dict[str, Any]]
) -> tuple[Point, ...]:
    """Each baseline, followed by its alternatives. `sweep` has the changes of each baseline."""
    columns, start_alike = {BASELINE: baselines}, set()
    for name, changes in alternatives.items():
        prefix, own = f"alternatives.{name}.", _alternative(stated, name, changes, Path())
        alone = [within(prefix, each) for each in sweep]
        swept = [of_the_baseline(each) | more for each, more in zip(sweep, alone, strict=True)]
        _check_not_shared(name, alone[0])
        check_not_swept(list(swept[0]), own.uncertain)
        keeps_the_scale = SIZES.isdisjoint([*changes, *alone[0], *own.uncertain])
        if keeps_the_scale and swept[0] and any(each.equilibrium_size for each in baselines):
            swept = [
                {key: value for key, value in each.items() if key not in SIZES} | {"scale": baseline.scale}
                for each, baseline in zip(swept, baselines, strict=True)
            ]
        try:
            columns[name] = points_of(own, swept) if swept[0] else (own,)
        except ScenarioError as error:
            raise ScenarioError(f"alternatives.{name}: {error}") from None
        if keeps_the_scale and (size := "equilibrium_size") in stated.uncertain:
            columns[name] = tuple(
                point.changed(uncertain=immutabledict({**point.uncertain, size: baseline.uncertain[size]}))
                for point, baseline in zip(columns[name], baselines, strict=True)
            )
        if not any(map(_sets_the_start, [*changes, *alone[0]])):
            start_alike.add(name)
    # What changes later in one alternative is in play in all, so that they make the same draws until then.
    later = {each.key for points in columns.values() for point in points for each in point.environment.changes.values()}
    points = []
    for row in zip(*columns.values(), strict=True):
        shared = {"in_play": tuple(sorted(later)), "is_paired": not all(point.is_fixed for point in row)}
        baseline, *others = (
            point.changed(alternative=name, **shared) for name, point in zip(columns, row, strict=True)
        )
        points += [
            baseline,
            *(_starting_as(each, baseline) if each.alternative in start_alike else each for each in others),
        ]
    return tuple(points)


def _sets_the_start(key: str) -> bool:
    """Or the size. Animals that are added join the baseline's."""
    key = key.removeprefix("uncertain.")
    return key.partition(".")[0] in ("start", *SIZES) and not holds("start.add", key)


def _starting_as(point: Point, baseline: Point) -> Point:
    ours, theirs = (
        (each.inheritance.kind, each.mating.sexes, each.parameters.general().stages) for each in (point, baseline)
    )
    if point.scale != baseline.scale:  # as its draws have it
        return point
    if ours == theirs:
        return point.changed(baseline=baseline)
    if point.start.size == "equilibrium":
        raise ScenarioError(
            f"alternatives.{point.alternative}: it has other stages, sexes or inheritance than the baseline, so it "
            "cannot start with the same animals. Give start.size a number, or give the alternative "
            '"start.size" = "equilibrium" for an equilibrium of its own.'
        )
    return point  # it has as many animals, at the same frequency


def _alternative(stated: Point, name: str, changes: dict[str, Any], folder: Path) -> Point:
    """It keeps the baseline's scale. Its own `equilibrium_size` would undo whatever it does to the numbers."""
    drawn = {key: each for key, each in stated.uncertain.items() if key != "equilibrium_size"}
    try:
        check_not_set({key: value for key, value in changes.items() if key in SIZES}, stated)
        point = changed_in_full(stated.at_its_scale().changed(uncertain=immutabledict(drawn)), changes, folder)
        added = {key for key in point.uncertain if key not in stated.uncertain}
        # A change that the alternative brings needs all its keys, the uncertain one among them.
        needed = {key for key in changes if key in added and key.startswith("environment.")}
        check_not_set({key: value for key, value in changes.items() if key not in needed}, point)
    except ScenarioError as error:
        raise ScenarioError(f"alternatives.{name}: {error}") from None
    return point
