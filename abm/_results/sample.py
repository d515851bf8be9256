"""What is kept of many values, in the same memory however many they are."""

import math
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Sample:
    """Adding two gives that of all their values."""

    size: int = 0
    mean: float = math.nan
    powers: tuple[float, ...] = (0.0,) * 5  # the deviations from the mean, to the powers 0 to 4, each summed

    @classmethod
    @np.errstate(over="ignore")  # a user's model may observe any number
    def of(cls, values: np.ndarray) -> "Sample":
        """Missing values are left out."""
        values = values[~np.isnan(values)]
        if not len(values):
            return cls()
        away = values - values.mean()
        return cls(len(values), float(values.mean()), tuple(float((away**power).sum()) for power in range(5)))

    def __add__(self, other: "Sample") -> "Sample":
        if not (self.size and other.size):
            return self if self.size else other
        mean = self.mean + (other.mean - self.mean) * other.size / (self.size + other.size)
        powers = (self.around(mean, power) + other.around(mean, power) for power in range(5))
        return Sample(self.size + other.size, mean, tuple(powers))

    def around(self, centre: float, power: int) -> float:
        """The sum of this power of the deviations from `centre`."""
        return sum(
            math.comb(power, k) * self.powers[k] * np.float64(self.mean - centre) ** (power - k)
            for k in range(power + 1)
        )

    @property
    def sd(self) -> float:
        return math.sqrt(self.powers[2] / (self.size - 1))

    def interval_of_the_mean(self, miss: float) -> tuple[float, float]:
        """Student's, lengthened on the side of the skew by the first term of Edgeworth's series."""
        from scipy.special import ndtri, stdtrit

        if (n := self.size) < 2:
            return math.nan, math.nan
        lean = self.standard_moment(3) * (2 * ndtri(miss / 2) ** 2 + 1) / (6 * math.sqrt(n))
        reach, error = -stdtrit(n - 1, miss / 2), self.sd / math.sqrt(n)
        return self.mean - (reach - min(lean, 0)) * error, self.mean + (reach + max(lean, 0)) * error

    def standard_moment(self, power: int) -> float:
        """0 where the values differ only by rounding."""
        sd = np.sqrt(self.powers[2] / self.size)
        return self.powers[power] / self.size / sd**power if sd > max(1e-12 * abs(self.mean), 1e-70) else 0.0
