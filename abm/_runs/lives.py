"""From the values that replicates draw to the tables and starts that an engine runs, many at a time."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from abm._lifecycle.cycle import LifeCycle
from abm._lifecycle.redrawn import Drawn, formulas_by_draw, offspring_of_each, redrawn
from abm._scenario.draws import Draws, one_by_one
from abm._scenario.overrides import SIZES
from abm._scenario.point import Point
from abm._scenario.start import Start

_MOST_NUMBERS = 2_000_000  # in the tables of one batch
_MOST_STARTS = 5_000


class Lives(NamedTuple):
    """What an engine needs of some replicates in a row."""

    replicates: range
    cycle: LifeCycle  # this and the start are those of the first
    start: Start
    drawn: Drawn


def drawn_lives(point: Point) -> "DrawnLives":
    """The jobs of a point share it, and so the starts that it has rounded."""
    return _drawn_lives(point, id(point))


@lru_cache(maxsize=4)
def _drawn_lives(point: Point, identity: int) -> "DrawnLives":
    """Two points may be equal and list their rates in another order, which gives other random draws."""
    return DrawnLives(Draws(point))


class DrawnLives:
    def __init__(self, draws: Draws) -> None:
        self.draws, self._known_starts = draws, dict[tuple[float, ...], Start]()

    def of(self, replicates: range, drawn: dict[str, np.ndarray], alone: range) -> Iterator[Lives]:
        """In order. Past the first few, which are `alone`, they come many at a time if the engine can take them so."""
        cycle, changes = self.draws.point.cycle, self.draws.point.environment.changes
        # A change's own numbers touch whatever it changes.
        targets = [
            next((each.key for name, each in changes.items() if key.startswith(f"environment.changes.{name}.")), key)
            for key in self.draws.keys
        ]
        genes = any(key.startswith(("inheritance", "mating", "start.migrant_share")) for key in targets)
        weather = any(key.startswith("environment") for key in targets)
        size = max(_MOST_NUMBERS // (cycle.tables.formulas.size + genes * cycle.tables.offspring.size), 1)
        cuts = sorted({*range(0, len(replicates), size), len(alone), len(replicates)})
        for first, end in pairwise(cuts):
            batch, values = replicates[first:end], {key: column[first:end] for key, column in drawn.items()}
            formulas, starts = self._formulas(values), self._starts_of(values)
            if first >= len(alone) and not weather and isinstance(formulas, np.ndarray):
                yield self._together(batch, formulas, starts, self.draws.settings_with(values) if genes else None)
                continue
            for at, each in enumerate(one_by_one(values)):
                settings = self.draws.settings_with(each) if genes or weather else self.draws.central
                own, start = redrawn(cycle, formulas[at], settings, genes, weather), starts[min(at, len(starts) - 1)]
                yield Lives(batch[at : at + 1], own, start, Drawn.nothing(start.state))

    def _together(self, batch: range, formulas: np.ndarray, starts: list[Start], of_genes: Point | None) -> Lives:
        """The engine writes each replicate's numbers into the tables, which are copies."""
        cycle, drawn = self.draws.point.cycle, Drawn.nothing(starts[0].state)
        drawn = drawn._replace(formulas=formulas, starts=np.array([start.state for start in starts]))
        tables = cycle.tables._replace(formulas=formulas[0].copy())
        if of_genes is not None:
            drawn = drawn._replace(offspring=offspring_of_each(of_genes, len(batch)))
            tables = tables._replace(offspring=drawn.offspring[0].copy())
        return Lives(batch, replace(cycle, tables=tables), starts[0], drawn)

    def _starts_of(self, values: dict[str, np.ndarray]) -> list[Start]:
        """One for each replicate, or one for all."""
        sizes = [key for key in SIZES if self.draws.point.start.size == "equilibrium"]
        if not (keys := [key for key in self.draws.keys if key.startswith("start") or key in sizes]):
            return [self.draws.start_with(self.draws.central)]
        known, starts = self._known_starts if len(self._known_starts) < _MOST_STARTS else {}, []
        self._known_starts = known
        for each in one_by_one(values):
            if (which := tuple([each[key] for key in keys])) not in known:
                known[which] = self.draws.start_with(self.draws.settings_with(each))
            starts.append(known[which])
        return starts

    def _formulas(self, values: dict[str, np.ndarray]) -> np.ndarray | list[np.ndarray]:
        """By replicate. A year or a covariate shapes the table itself, so only draws that agree on it go together."""
        cycle, replicates = self.draws.point.cycle, len(values[self.draws.keys[0]])
        shaping = [
            key
            for key, place in zip(self.draws.keys, self.draws.places, strict=True)
            if (place.domain.whole and not key.startswith("start")) or key.startswith("environment.covariates")
        ]
        if not shaping:
            return formulas_by_draw(cycle, self.draws.settings_with(values), replicates)
        groups: dict[tuple[float, ...], list[int]] = {}
        for at in range(replicates):
            groups.setdefault(tuple([values[key].item(at) for key in shaping]), []).append(at)
        found: dict[int, np.ndarray] = {}
        for shared, members in groups.items():
            alike = {key: values[key][members] for key in self.draws.keys} | dict(zip(shaping, shared, strict=True))
            found.update(
                zip(members, formulas_by_draw(cycle, self.draws.settings_with(alike), len(members)), strict=True)
            )
        return [found[at] for at in range(replicates)]
