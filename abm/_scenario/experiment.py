"""An experiment: the settings as stated, their sweep and alternatives, and the points that those make."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import tomli_w

from abm._errors import ScenarioError
from abm._garbage import collecting_no_garbage
from abm._scenario import alternatives as named
from abm._scenario.clashes import check_against_sweep, check_environment_acts, check_they_act
from abm._scenario.overrides import FREQUENCIES, SIZES, overridden, without_frequency, without_other_size
from abm._scenario.point import Point
from abm._scenario.size import both_given
from abm._scenario.sweep import MAX_POINTS, Sweep, point_changes, read_sweep, swept_keys, values_by_key
from abm._scenario.uncertain import check_not_set, check_not_swept, fixed_as_asked, overlap, resolve_centred
from abm._scenario.unmeant import check_dates, check_genotypes, check_routes, check_years
from abm._scenario.varying import at_point, points_of
from abm._settings.checked import plain
from abm._settings.keys import get_key, holds
from abm._terms import ALTERNATIVE, BASELINE


@dataclass(frozen=True, eq=False)
class Experiment:
    stated: Point
    sweep: Sweep = field(default_factory=dict)
    swept_points: tuple[Point, ...] = ()  # each of the sweep's, followed by its alternatives
    alternatives: named.Alternatives = field(default_factory=dict)
    warnings: tuple[str, ...] = ()  # given as it was read, and stored with its run
    has_a_presets_frequency: bool = False  # which the user never stated

    @classmethod
    def read(
        cls, written: dict[str, Any], overrides: dict[str, Any], folder: Path, from_a_preset: bool = False
    ) -> "Experiment":
        """As a user gives it. `folder` is where files that the scenario names are looked for."""
        with warnings.catch_warnings(record=True) as raised:
            warnings.simplefilter("always", UserWarning)
            changed = overridden(fixed_as_asked(written, overrides, folder), overrides)
            keeps_it = from_a_preset and not any(overlap(key, each) for key in overrides for each in FREQUENCIES)
            experiment = cls._resolved(
                without_frequency(changed, overrides) if keeps_it else changed, overrides, folder
            )
            _check_it_is_meant(experiment, overrides)
        given = tuple(dict.fromkeys(str(each.message) for each in raised if each.category is UserWarning))
        for message in given:
            warnings.warn(message, stacklevel=2)
        return replace(experiment, warnings=given, has_a_presets_frequency=keeps_it)

    @classmethod
    def stored(cls, saved: dict[str, Any]) -> "Experiment":
        """It has been run, so nothing about it is refused or warned of again."""
        with warnings.catch_warnings(action="ignore"):
            return cls._resolved(saved, {}, Path())

    @classmethod
    def _resolved(cls, written: dict[str, Any], overrides: dict[str, Any], folder: Path) -> "Experiment":
        written = named.with_their_own_uncertain(written) if isinstance(written, dict) else written
        stated, sweep = resolve_centred(written, folder), read_sweep(written.get("sweep", {}), folder)
        check_not_set(overrides, stated)
        check_not_swept(swept_keys(sweep), stated.uncertain)
        swept, alternatives = (
            SIZES.intersection(swept_keys(sweep)),
            named.read_alternatives(written.get("alternatives", {})),
        )
        complete = named.lined_up(written, alternatives, folder)
        if swept and any(holds("sweep", key) for key in overrides) and SIZES.isdisjoint(overrides):
            complete = without_other_size(complete, swept)
        if complete is not written:
            stated = resolve_centred(written := complete, folder)
        if len(swept | SIZES.intersection(key for key, value in written.items() if value is not None)) > 1:
            raise both_given(" (a sweep of either counts)")
        alternatives = named.without_files(alternatives, written, stated, folder)
        named.check_swept(swept_keys(sweep), alternatives, stated)
        with collecting_no_garbage():
            experiment = cls(stated, sweep, _points(stated, sweep, alternatives), alternatives)
        # A point may bring its own.
        check_not_swept(swept_keys(sweep), {k: v for point in experiment.points for k, v in point.uncertain.items()})
        return experiment

    @property
    def points(self) -> tuple[Point, ...]:
        return self.swept_points or (self.stated,)

    @property
    def swept_keys(self) -> list[str]:
        """The columns that tell its points apart."""
        return swept_keys(self.sweep) + [ALTERNATIVE] * bool(self.alternatives)

    @property
    def names(self) -> list[str]:
        """Of the baseline and the alternatives."""
        return [BASELINE, *self.alternatives]

    @property
    def uncertain_keys(self) -> list[str]:
        """Of any point."""
        return list(dict.fromkeys(key for point in self.points for key in point.uncertain))

    def without_alternatives(self) -> "Experiment":
        """Its points are the baselines."""
        return Experiment(self.stated, self.sweep, self.points[:: len(self.names)]) if self.alternatives else self

    def stream_of(self, point: int) -> int:
        """Which random stream a point draws from. An alternative shares its baseline's."""
        return point // (len(self.alternatives) + 1)

    @cached_property
    def swept_values(self) -> list[dict[str, Any]]:
        """For each point, the swept keys with their values as resolved."""
        values = [
            {
                key: get_key(point, key) if isinstance(value, int | float) and not holds("alternatives", key) else value
                for key, value in change.items()
            }
            for point, change in zip(self.points[:: len(self.names)], point_changes(self.sweep), strict=True)
        ]
        return [each | {ALTERNATIVE: name} for each in values for name in self.names] if self.alternatives else values

    def to_toml(self) -> str:
        return tomli_w.dumps(self.to_dict())

    def to_dict(self) -> dict[str, Any]:
        tables = {"sweep": self.sweep} | ({"alternatives": self.alternatives} if self.alternatives else {})
        return without_other_size(plain(self.stated), self.swept_keys) | plain(tables)

    def with_seed(self, seed: int) -> "Experiment":
        """Points with a seed of their own keep it."""
        return self._with(lambda point: point.changed(seed=seed) if point.seed is None else point)

    def with_rounding(self, rounding: str) -> "Experiment":
        """A stored run keeps the start that it had."""
        return self if rounding == self.stated.rounding else self._with(lambda point: point.changed(rounding=rounding))

    def extended_by(self, name: str) -> "Experiment":
        """As run by the user's class of this name, or by the plain model for ""."""
        return self if name == self.stated.extended_by else self._with(lambda point: point.changed(extended_by=name))

    def of_format_1(self) -> "Experiment":
        return self._with(lambda point: point.changed(is_format_1=True, baseline=None))

    def for_new_runs(self) -> "Experiment":
        """Of a stored run: just what its keys say, for the plain model."""
        return Experiment.stored(self.to_dict()) if self.stated.is_format_1 else self.extended_by("")

    def _with(self, change: Callable[[Point], Point]) -> "Experiment":
        return replace(self, stated=change(self.stated), swept_points=tuple(map(change, self.swept_points)))


def _check_it_is_meant(experiment: Experiment, overrides: dict[str, Any]) -> None:
    points, swept, every = experiment.points, values_by_key(experiment.sweep), len(experiment.names)
    check_against_sweep(overrides, experiment.sweep)
    for number, point in enumerate(points):
        try:
            check_years(point)
            if point.start.add and point.start.size != "equilibrium":
                check_genotypes(point, point.start.size)
        except ScenarioError as error:
            raise (
                at_point(number, experiment.swept_values[number], error) if experiment.swept_keys else error
            ) from None
    check_routes(points)
    check_dates(points)
    check_they_act({key: [plain(value)] for key, value in overrides.items()}, points)
    check_they_act(swept, points, "sweep.")
    check_they_act(dict.fromkeys(experiment.stated.uncertain, ()), points, "uncertain.")
    for at, (name, changes) in enumerate(experiment.alternatives.items(), 1):
        prefix, own = f"alternatives.{name}.", points[at::every]
        check_not_set(named.within(prefix, overrides), own[0], prefix)
        drawn = dict.fromkeys(own[0].uncertain.keys() - experiment.stated.uncertain.keys(), ())
        check_they_act(
            {key: [value] for key, value in changes.items()} | named.within(prefix, swept) | drawn, own, prefix
        )
    check_environment_acts(points)


def _points(stated: Point, sweep: Sweep, alternatives: named.Alternatives) -> tuple[Point, ...]:
    changes = point_changes(sweep)
    if not alternatives:
        return points_of(stated, changes) if sweep else ()
    if (count := len(changes) * (len(alternatives) + 1)) > MAX_POINTS:
        raise ScenarioError(
            f"alternatives: with the sweep these make {count:,} points, and the limit is {MAX_POINTS:,}. Use fewer."
        )
    shared = [*map(named.of_the_baseline, changes)]
    baselines = points_of(stated, shared) if shared[0] else (stated,) * len(changes)
    return named.beside(baselines, stated, alternatives, changes)
