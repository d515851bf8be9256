"""`abm.Scenario`: the public face of an experiment, which speaks in dotted keys and plain values."""

import os
import warnings
from functools import cached_property
from operator import attrgetter
from pathlib import Path
from typing import Any

from abm._errors import ScenarioError
from abm._scenario.experiment import Experiment
from abm._scenario.loading import load_experiment
from abm._scenario.point import Point
from abm._settings.checked import plain
from abm._settings.keys import get_key, open_ended
from abm._settings.schema import frequency_key

CENTRAL_VALUES = "theory's figures are for the central values, and leave out how uncertain those are"
_ALWAYS_THERE = ("seed", "scale", "equilibrium_size", "extension", "risk", "alternative")


def _stated(key: str, meaning: str) -> Any:
    return property(attrgetter(f"_experiment.stated.{key}"), doc=meaning)


class Scenario:
    """A checked description of a population and of how to run it, with every default filled in.

    Make one with `abm.load_scenario` or `abm.Scenario.from_dict`. It never changes, and `replace` makes another. Read
    any key by its dotted name, as in `scenario["parameters.b_M"]`. See docs/reference/keys.md for the keys.
    """

    title: str = _stated("title", "The title that figures and the report show.")
    model: str = _stated("model", "The name of the life cycle, which is a paper's or `custom`.")
    engine: str = _stated("engine", "The name of the engine that runs it.")
    years: int = _stated("years", "The number of years to run.")
    replicates: int = _stated("replicates", "The number of replicates that is asked for at each point.")
    seed: int | None = _stated("seed", "The seed, or None if a run is to draw one.")
    scale: float = _stated("scale", "What divides every density slope, whether stated or set by `equilibrium_size`.")

    def __init__(self, experiment: Experiment | None = None) -> None:
        if not isinstance(experiment, Experiment):
            raise TypeError("Make a scenario with abm.load_scenario(...) or abm.Scenario.from_dict({...}).")
        self._experiment = experiment

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "Scenario":
        """Make a scenario from a dictionary, and check it at every point of its sweep.

        Args:
            data: The keys of a scenario file, with a dictionary for each of its tables, as in `{"model": "griswold",
                "parameters": {"b_M": 1.2}}`. Any file that it names is looked for from the working folder.

        Returns:
            The `abm.Scenario`.

        Raises:
            ScenarioError: A key is unknown, or its value cannot be used.
        """
        return cls(Experiment.read(plain(data), {}, Path()))

    def replace(self, overrides: dict[str, Any]) -> "Scenario":
        """Make a scenario that differs from this one in some keys.

        Args:
            overrides: The new values by dotted key, as in `{"years": 50, "parameters.b_M": 1.2}`. Setting a swept key
                takes it out of the sweep.

        Returns:
            A new `abm.Scenario`. This one stays as it is.

        Raises:
            ScenarioError: A key is unknown, or its value cannot be used.
        """
        return type(self)(Experiment.read(self.to_dict(), overrides, Path(), self._experiment.has_a_presets_frequency))

    def to_dict(self) -> dict[str, Any]:
        """Write the scenario out as plain Python values.

        Returns:
            A dictionary with every default filled in, which `abm.Scenario.from_dict` takes back.
        """
        return self._experiment.to_dict()

    def to_toml(self) -> str:
        """Write the scenario out as the text of a scenario file.

        Returns:
            TOML text with every default filled in. Once it is saved, `abm.load_scenario` and `abm run` take it.
        """
        return self._experiment.to_toml()

    @cached_property
    def points(self) -> tuple["Scenario", ...]:
        """A tuple with one scenario for each point of the sweep and each alternative, or just this one.

        Each stands by itself, so an alternative then has the start that its own keys give.
        """
        alone = (point.changed(baseline=None) if point.baseline else point for point in self._experiment.swept_points)
        return tuple(type(self)(Experiment(point)) for point in alone) or (self,)

    @property
    def swept_keys(self) -> list[str]:
        """The keys that tell the points apart, which are those of the sweep and `"alternative"` if there are any."""
        return self._experiment.swept_keys

    def __getitem__(self, key: str) -> Any:
        experiment = self._experiment
        if key in _ALWAYS_THERE or key == "alternatives":
            return plain(getattr(experiment if key == "alternatives" else experiment.stated, key))
        stated = experiment.stated
        if key == f"start.{frequency_key(stated.inheritance.kind)}" and stated.start.stated_frequency is None:
            return "equilibrium" if stated.start.settles and stated.inheritance.kind != "polygenic" else 0.5
        tables = {"sweep": experiment.sweep} | ({"alternatives": each} if (each := experiment.alternatives) else {})
        return plain(get_key({"uncertain": {}, "draws": {}} | stated.entries() | tables, key))

    __iter__ = None  # or Python would try the keys 0, 1, 2, ...

    def __eq__(self, other: object) -> bool:
        # The order of a sweep's keys, and of the alternatives, decides how the points are numbered.
        return isinstance(other, Scenario) and all(
            ours == theirs
            for ours, theirs in (
                (self.to_dict(), other.to_dict()),
                (self.swept_keys, other.swept_keys),
                (list(self["alternatives"]), list(other["alternatives"])),
            )
        )

    def __hash__(self) -> int:
        return hash((self.model, self.engine, self.years, self.seed, self.scale))

    def __reduce__(self) -> tuple[Any, ...]:
        return Scenario.from_dict, (self.to_dict(),)

    def __repr__(self) -> str:
        sweep = f", {len(self._experiment.points)} points" if self.swept_keys else ""
        return f"<Scenario {self.title or self.model!r}: {self.engine}, {self.replicates} × {self.years} years{sweep}>"


ScenarioLike = Scenario | dict[str, Any] | str | os.PathLike[str]


def load_scenario(source: str | os.PathLike[str], overrides: dict[str, Any] | None = None) -> Scenario:
    """Read a scenario from a file or a preset, and check it.

    Args:
        source: The path of a TOML file, or the name of a preset. `abm.presets` lists those.
        overrides: Values that take the place of the file's, by dotted key, as in `{"parameters.b_M": 1.2}`.

    Returns:
        The `abm.Scenario`, with every default filled in.

    Raises:
        ScenarioError: The file cannot be read, a key is unknown, or its value cannot be used.
    """
    return Scenario(load_experiment(source, overrides))


def for_theory(given: ScenarioLike) -> Experiment:
    """As `as_experiment`, with a warning where the scenario holds something that theory leaves out."""
    experiment = as_experiment(given)
    for key in filter(None, map(open_ended, experiment.points)):
        again = '"repeat" to go through them again' if "covariates" in key else 'use a covariate with "repeat"'
        raise ScenarioError(
            f'{key}.after: theory is about the long run, and these values end. Give "last" to keep the last one for '
            f"ever, or {again}."
        )
    if any(point.extension for point in experiment.points):
        warnings.warn(
            "extension: theory knows nothing of your own model, so these figures are for the plain one.", stacklevel=3
        )
    if any(point.uncertain for point in experiment.points):
        warnings.warn(f"uncertain: {CENTRAL_VALUES}.", stacklevel=3)
    return experiment


def single_point(experiment: Experiment, what: str) -> Point:
    """`what` names the result that needs it."""
    if experiment.alternatives:
        raise ScenarioError(
            f"alternatives: {what} belongs to one of them. For the baseline, use --set alternatives={{}}, or take one "
            "of `scenario.points`."
        )
    if experiment.swept_keys:
        raise ScenarioError(f"sweep: {what} belongs to one point. Remove the sweep, or take one of `scenario.points`.")
    return experiment.stated


def as_experiment(given: ScenarioLike) -> Experiment:
    """What a public function does first with the scenario that it is given."""
    if isinstance(given, Scenario):
        return given._experiment  # noqa: SLF001 - the one way in, since a public attribute would be a promise
    return Experiment.read(plain(given), {}, Path()) if isinstance(given, dict) else load_experiment(given)
