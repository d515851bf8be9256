"""What an engine is given: some replicates of one point."""

from dataclasses import dataclass

import numpy as np

from abm._engines.ledger import Rules
from abm._lifecycle.environment import CALM
from abm._scenario.blueprint import Blueprint
from abm._theory.start import Start


@dataclass(frozen=True)
class Job:
    blueprint: Blueprint
    start: Start
    rules: Rules
    seed: int
    point: int
    replicates: range

    def weather(self) -> np.ndarray:
        """[replicate, year, slot, ...], or a single calm row that stands for every replicate."""
        climate = self.blueprint.climate
        if not climate.slots:
            return CALM[None]
        return np.stack([climate.weather(self.seed, r, self.rules.years + 1) for r in self.replicates])
