"""Catching shifts that are only ever given to animals which do not meet their rate, as residents make no journey."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from abm._engines.individuals.shifts import Shifted
from abm._errors import InputError

_BEYOND_CHANCE = 30  # a choice at random would then all but surely have found one


class IdleShifts:
    def __init__(self, rate_names: Sequence[str]) -> None:
        self._names, self._acted = rate_names, set[str]()
        self._missed = defaultdict[str, float](float)  # how many would have met the rate, if chosen at random

    def note(self, shifted: Shifted, animal_class: np.ndarray) -> None:
        """Before the season in which they are used."""
        slots = dict(zip(self._names, shifted.slots[2::2].tolist(), strict=True))
        for rate, slot in slots.items():
            if slot < 0 or rate in self._acted or not len(shifted.rows):
                continue
            meets = (shifted.slots[shifted.events] == slot).any(axis=(1, 2))[animal_class[shifted.rows]]
            chosen = shifted.factors[slot] != 1
            self._acted.update([rate] if meets[chosen].any() else [])
            self._missed[rate] += chosen.sum() * meets.mean()

    def check(self) -> None:
        """As the last year ends."""
        for rate in (rate for rate in self._missed.keys() - self._acted if self._missed[rate] > _BEYOND_CHANCE):
            raise InputError(
                f"The shifts of {rate} did nothing in any year, since none of their animals meets that rate. Those "
                "that stay where they are make no journey, for example. Shift a rate that they do meet."
            )
