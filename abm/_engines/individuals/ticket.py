"""The `rng` that a run gives a user's model."""

from typing import Self

import numpy as np

from abm._scenario.point import Point
from abm._scenario.start import Start

_SUBCLASS_STREAM = 2  # demography has stream 0, and weather stream 1


def subclass_seed(seed: int, point: int, replicate: int) -> np.random.SeedSequence:
    """For Mesa's own generators, which are apart from those of the seasons."""
    return np.random.SeedSequence(seed, spawn_key=(_SUBCLASS_STREAM, replicate, *[point] * (point > 0)))


class Ticket(int):
    """A whole number like any seed, which also tells `MigrationModel` which replicate of the run it is.

    A subclass's constructor may take no more than `scenario` and `rng`, so this is the only way in.
    """

    settings: Point
    start: Start  # of those settings, worked out once for all replicates
    point: int
    replicate: int
    was_used: bool

    @classmethod
    def of(cls, settings: Point, start: Start, point: int, replicate: int) -> Self:
        assert settings.seed is not None
        ticket = cls(
            subclass_seed(settings.seed, point, replicate).spawn(1)[0].generate_state(1, np.uint64).item() // 2
        )
        vars(ticket).update(settings=settings, start=start, point=point, replicate=replicate, was_used=False)
        return ticket
