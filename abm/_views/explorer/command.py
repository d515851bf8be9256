"""The `abm run` command behind the page. The page reads its scenario from it, so the two cannot differ."""

import json
import secrets
import shlex
import subprocess
import sys
from dataclasses import dataclass, replace
from typing import Any

from abm._scenario.overrides import without_other_size
from abm._scenario.scenario import Scenario, as_experiment, load_scenario
from abm._scenario.sweep import point_changes
from abm._scenario.toml import parse_setting
from abm._settings.checked import plain
from abm._settings.keys import holds


@dataclass(frozen=True)
class Command:
    source: str
    settings: dict[str, str]  # by key, all that follows its --set
    model: str | None
    seed: int
    replicate: int = 0  # the last of the run

    @classmethod
    def for_first_point(cls, source: str, settings: list[str], model: str | None) -> "Command":
        """Of a sweep. Alternatives stay, since they can change the baseline's random draws. There is always a seed."""
        experiment = as_experiment(load_scenario(source, dict(map(parse_setting, settings))))
        typed, seed = {parse_setting(each)[0]: each for each in settings}, experiment.points[0].seed
        command = cls(source, typed, model, secrets.randbits(31) if seed is None else seed)
        if not experiment.sweep:
            return command
        unswept = replace(command, settings={key: each for key, each in typed.items() if not holds("sweep", key)})
        return unswept.setting({"sweep": {}} | point_changes(experiment.sweep)[0])

    def setting(self, values: dict[str, Any]) -> "Command":
        more = {key: f"{key}={_as_toml(plain(value))}" for key, value in values.items()}
        return replace(self, settings=without_other_size(self.settings, more) | more)

    def scenario(self) -> Scenario:
        return load_scenario(self.source, dict(map(parse_setting, self.settings.values())) | self._flags)

    @property
    def _flags(self) -> dict[str, Any]:
        return {"engine": "individuals", "seed": self.seed, "replicates": self.replicate + 1}

    def __str__(self) -> str:
        words = ["abm", "run", self.source, *(["--model", self.model] if self.model else [])]
        words += [word for name, value in self._flags.items() for word in (f"--{name}", str(value))]
        words += [word for key, each in self.settings.items() if key not in self._flags for word in ("--set", each)]
        return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)


def _as_toml(value: Any) -> str:
    """On one line."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_as_toml(key)} = {_as_toml(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_as_toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else str(value)
