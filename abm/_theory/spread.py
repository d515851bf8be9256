"""The mean and spread of finite populations, where the approximation holds, and why it does not elsewhere."""

import numpy as np

from abm._theory.fluctuations import Moments
from abm._theory.missing import Missing

TOO_NOISY = 0.35  # the relative spread beyond which a linear approximation is no guide
_VANISHED = 1e-7  # expected animals; the terms of the series are rounding error there

# By quantity: the groups that make it up, and for a share those that it is a share of.
_PARTS = {
    "residents": ([0], []),
    "migrants": ([1], []),
    "total": ([0, 1], []),
    "migrant_share": ([1], [0, 1]),
    "allele_frequency": ([3], [2, 3]),
}


class Spread:
    """Arrays run over the ticks of `moments`. Every figure of the linear noise approximation comes through here."""

    @np.errstate(all="ignore")  # a population may die out or grow without bound
    def __init__(self, moments: Moments, memory: float = 1.0) -> None:
        """`memory` is the number of years that a disturbance lasts."""
        self.amount, self._near_a_kink = moments.path, moments.near_a_kink
        self.vanished = self.amount < _VANISHED
        self._shift = np.where(self.vanished, 0.0, moments.shift)
        self._covariance = np.where(self.vanished[:, None] | self.vanished[..., None], 0.0, moments.covariance)
        self.sd = np.sqrt(np.maximum(np.diagonal(self._covariance, axis1=1, axis2=2), 0))
        total, total_mean, total_sd = self._series("total")
        least = np.maximum(np.maximum(0.2 * total_sd, 1e-6 * total), 0.1)
        # [tick, group]: whether enough are expected to make a difference to the total.
        self.present = self.amount + 3 * self.sd > least[:, None]
        relative = np.where(self.present, self.sd / self.amount, 0.0)
        bend = np.where(self.present & (self.sd > 0), 2 * np.abs(self._shift) / self.sd, 0.0).max(axis=1)
        self.swing = total_sd / total
        # Where disturbances last, slight curvature has many years to add up.
        lingering = self.swing * np.sqrt(memory)
        # The small number that the approximation is a series in. The spread is good to about its square, and the mean
        # to its cube, in standard deviations.
        self.noise = np.max([relative.max(axis=1), bend, lingering], axis=0)
        # The total bears twice as much of a trade between the groups, or in a group whose loss would hardly move it.
        at_stake = np.abs(self._covariance[:, :2].sum(axis=1)) * self.amount / self.sd**2
        relative /= 1 + (at_stake < total_sd[:, None] / 2)
        own_bend = np.where(total_sd > 0, 2 * np.abs(total_mean - total) / total_sd, 0.0)
        self._noise_of_the_total = np.max([relative.max(axis=1), bend / 2, own_bend, lingering], axis=0)

    def by_tick(self, quantity: str) -> tuple[np.ndarray, np.ndarray]:
        """The expected value and the standard deviation of a census column. NaN where they do not hold."""
        _, mean, sd = self._series(quantity)
        noise = self._noise_of_the_total if quantity == "total" else self.noise
        holds = self.present.any(axis=1) & (noise <= TOO_NOISY) & ~self._too_rare(quantity)
        holds[-1] &= not self._near_a_kink
        return np.where(holds, mean, np.nan), np.where(holds, sd, np.nan)

    def of(self, quantity: str) -> tuple[float, float] | Missing:
        """The same at the last tick."""
        mean, sd = self.by_tick(quantity)
        if np.isfinite([mean[-1], sd[-1]]).all():
            return float(mean[-1]), float(sd[-1])
        return self.obstacle or Missing("theory expects next to none of one type")

    def varies(self, quantity: str) -> bool:
        """Whether every group that the quantity needs is there at the last tick."""
        return bool(self.present[-1, _needed(quantity)].all())

    @property
    def obstacle(self) -> Missing | None:
        """Why there is no figure at all for the last tick."""
        if not np.isfinite(self._covariance[-1]).all():
            return Missing("the population grows without bound")
        if not self.present[-1].any():
            return Missing("theory expects the population to have died out")
        if not self.noise[-1] <= TOO_NOISY:
            return Missing("chance plays too large a part here for the approximation to hold")
        if self._near_a_kink:
            return Missing(
                "a rate is cut off at 0 or 1 in some populations and not in others, and theory needs it smooth"
            )
        return None

    def _too_rare(self, quantity: str) -> np.ndarray:
        return (~self.present & ~self.vanished)[:, _needed(quantity)].any(axis=1)

    @np.errstate(all="ignore")
    def _series(self, quantity: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The deterministic value, the mean to second order, and the standard deviation."""
        part, whole = (np.isin(range(4), groups) * 1.0 for groups in _PARTS[quantity])
        value, slope, shift = self.amount @ part, np.broadcast_to(part, self.amount.shape), self._shift
        if whole.any():
            animals = (self.amount @ whole)[:, None]
            value = value / animals[:, 0]
            slope, shift = (part - value[:, None] * whole) / animals, shift - self._covariance @ whole / animals
        variance = np.einsum("ti,tij,tj->t", slope, self._covariance, slope)
        mean = value + (slope * shift).sum(axis=1)
        if whole.any():  # with one group gone, a share is what is left
            alone = self.vanished[:, whole > 0].any(axis=1)
            mean, variance = np.where(alone, value, mean), np.where(alone, 0.0, variance)
        return value, mean, np.sqrt(np.maximum(variance, 0))


def _needed(quantity: str) -> list[int]:
    part, whole = _PARTS[quantity]
    return [] if quantity == "total" else whole or part
