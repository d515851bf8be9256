"""The chances of a loss, year by year, and the figures that follow from them."""

import math
from typing import NamedTuple

import numpy as np

from abm._analysis.persistence.ensemble import ALIVE, LOST, VISIBLE

NONE_LEFT = 1e-9  # so small a chance of keeping both types is not followed, and adds nothing to the mean


class Within(NamedTuple):
    """Of a run of limited length. A type wins when the other is lost before it."""

    resident_wins: float
    migrant_wins: float
    years: float  # the mean number with both types


class Course:
    """After the years that were followed, losses keep their last rate."""

    def __init__(self, record: np.ndarray, steady_from: int) -> None:
        """`record` is [year, what an ensemble records]."""
        self._lost, self._alive, self._visible = (record[:, each].copy() for each in (LOST, ALIVE, VISIBLE))
        self.last_year, self.left = len(record) - 1, float(self._alive[-1])
        self.rates = rates_of_loss(record[steady_from:])
        self.rate = float(np.clip(self.rates.sum(), 1e-6 if self.left < NONE_LEFT else 1e-200, 1 - 1e-12))
        self.lost_so_far = float(self._lost.sum())
        self.years_to_come = self.left / self.rate
        self.years_to_loss = float(self._alive[:-1].sum()) + self.years_to_come
        late = record[steady_from:][record[steady_from:, ALIVE] > 0]
        self._seen = float(np.mean(late[:, VISIBLE] / late[:, ALIVE])) if len(late) else 0.0

    def within(self, years: float) -> Within:
        followed, later = self._split(years)
        lost = self._lost[: followed + 1].sum(axis=0) + later * self.rates
        resident, migrant, _ = (lost / max(lost.sum(), 1)).tolist()
        return Within(resident, migrant, min(float(self._alive[:followed].sum()) + later, years))

    def lost_by(self, years: float) -> float:
        followed, later = self._split(years)
        return min(float(self._lost[: followed + 1].sum()) + later * self.rate, 1.0)

    def years_visible(self, years: float) -> float:
        """Up to the first loss. As in a run, the first census stands for half a year."""
        followed, later = self._split(years)
        return max(float(self._visible[:followed].sum() - self._visible[0] / 2), 0) + self._seen * later

    def spread(self, years: int) -> float:
        """The standard deviation of the years with both types."""
        followed, _ = self._split(years)
        later = np.linspace(0, min(years - followed, 40 / self.rate), 2001)
        squares = self._alive[:followed] @ (2 * np.arange(followed) + 1)
        squares += np.trapezoid(2 * (followed + later) * self.left * np.exp(-self.rate * later), later)
        return math.sqrt(max(squares - self.within(years).years ** 2, 0))

    def _split(self, years: float) -> tuple[int, float]:
        """The years that were followed, and the mean number after them that have both types."""
        followed = int(min(years, self.last_year))
        return followed, -self.years_to_come * math.expm1((years - followed) * math.log1p(-self.rate))


def rates_of_loss(record: np.ndarray) -> np.ndarray:
    """The yearly chance, with both types there, of a loss that leaves the resident type, the migratory, or neither."""
    at_risk = record[:-1, ALIVE] > 0
    return (record[1:][at_risk, LOST] / record[:-1][at_risk, ALIVE, None]).sum(axis=0) / max(at_risk.sum(), 1)
