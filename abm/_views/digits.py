"""Numbers in sentences and tables, with no more digits than mean something."""

import math
from typing import Any, NamedTuple

NOTHING = "-"
_FIGURES = 4  # of a number that has no interval
_VANISHING = 1e-6  # a prediction below this is the remnant of something that theory has lost
_LARGEST = 1e13  # that is written out


class Estimate(NamedTuple):
    """A number with its interval. A lower bound has no value, and an infinite `high`."""

    value: float
    low: float = math.nan
    high: float = math.nan
    is_share: bool = False  # it is then written in per cent

    @property
    def has_interval(self) -> bool:
        """Not where the ends differ only by rounding."""
        return bool(1e-9 * abs(self.high) < self.high - self.low < math.inf)

    @property
    def is_bound(self) -> bool:
        return bool(self.high == math.inf)

    def written(self, number: float, figures: int = 0) -> str:
        """To the decimals that the interval allows, and to at least so many `figures`."""
        if not math.isfinite(number):
            return NOTHING
        unit = 100 if self.is_share else 1
        size, decimals = unit * number, self._decimals(unit * number, unit)
        if not size or (figures and abs(size) < _VANISHING):
            decimals = 0
        elif figures:
            decimals = max(decimals, figures - 1 - math.floor(math.log10(abs(size))))
        if self.is_share:
            # A share that is nearly none, or nearly all, must not pass for it.
            if 0 < (gap := min(abs(size), abs(100 - size))) < 0.001:
                return "under 0.001%" if size < 50 else "more than 99.999%"
            decimals = max(decimals, -math.floor(math.log10(gap))) if gap else 0
        if abs(size) >= _LARGEST or decimals > 9:
            return f"{size:.3g}{'%' * self.is_share}"
        text = f"{round(size, decimals) + 0.0:,.{max(decimals, 0)}f}"
        return (text.rstrip("0").rstrip(".") if "." in text and not self.has_interval else text) + "%" * self.is_share

    def _decimals(self, size: float, unit: int) -> int:
        """To one figure of the interval's half-width, or two if the first is 1 or 2."""
        if not self.has_interval:
            return max(_FIGURES - 1 - math.floor(math.log10(abs(size))), 0) if size else 0
        reach = unit * (self.high - self.low) / 2
        decimals = -math.floor(math.log10(reach / 3))
        return decimals if reach >= 100 else max(decimals, 0)

    @property
    def centre(self) -> str:
        return self.written(self.value)

    @property
    def span(self) -> str:
        return f"{self.written(self.low)} to {self.written(self.high)}" if self.has_interval else NOTHING

    @property
    def cell(self) -> str:
        return self.centre + f" ({self.span})" * (self.has_interval and math.isfinite(self.value))


def as_typed(value: Any) -> str:
    """A swept value. A range may give it a long tail of digits."""
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.6g}" if isinstance(value, float) else str(value)
