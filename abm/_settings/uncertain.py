"""An entry of [uncertain] or a column of [draws], and the distribution that it stands for."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from abm._errors import ScenarioError, wrong
from abm._settings.checked import Checked, Domain, plain

FORMS = "give { mean = 0.35, se = 0.03 }, or a range such as { low = 0.3, high = 0.4 }, or all four."


class Uncertain(Checked):
    """Its numbers have no Domain, so a sweep of one reads each point in full."""

    mean: float | None = None
    """The mean of the draws. With just this and `se`, they are beta for a chance or a correlation, lognormal for a
    number that cannot be negative, and otherwise normal.
    """
    se: Annotated[float, Field(ge=0)] | None = None
    """The standard error of your estimate, which is the standard deviation of the draws."""
    low: float | None = None
    """The lowest value. With just this and `high` the draws are uniform, and with all four keys they are beta between
    the two.
    """
    high: float | None = None
    """The highest value."""

    @property
    def centre(self) -> float:
        """The value that theory, the start and the scale go by."""
        if self.mean is not None:
            return self.mean
        assert self.low is not None and self.high is not None
        return float(f"{self.low / 2 + self.high / 2:.15g}")  # so that 0.1 to 0.2 has 0.15, as typed

    def check(self, where: str) -> None:
        if self.entries().keys() not in ({"mean", "se"}, {"low", "high"}, {"mean", "se", "low", "high"}):
            raise wrong(where, plain(self), FORMS)
        if self.low is not None and self.high is not None and not 0 < self.high - self.low < math.inf:
            raise wrong(f"{where}.high", self.high, f"give a value above low, {self.low:g}.")


class JointDraws(Checked):
    file: str | None = None  # this and the sheet give way to `values` when the scenario is resolved
    """A text table or workbook with a row for each draw. It is looked for beside the scenario."""
    sheet: str | None = None
    """The workbook's sheet to read. It can be left out if only one fits."""
    columns: dict[str, Any] = Field(default_factory=dict)
    """The heading of the column for each dotted key, as in `{ "parameters.brood" = "fert" }`. A column whose heading is
    a key needs no entry, and other columns are ignored.
    """
    values: dict[str, Any] | None = None
    """The draws themselves, in place of a `file`. Give lists of equal length under dotted keys."""


class Column(Uncertain):
    """Of joint draws. Its `mean` and `se` are those of its values."""

    values: tuple[float, ...]
    heading: str | None = None  # unless that was its key


def as_stated(uncertain: Mapping[str, Uncertain]) -> dict[str, Any]:
    """The tables [uncertain] and [draws] that give these, with None for an empty one."""
    columns = {key: each for key, each in uncertain.items() if isinstance(each, Column)}
    headings = {key: each.heading for key, each in columns.items() if each.heading}
    draws = ({"columns": headings} if headings else {}) | {
        "values": {key: each.values for key, each in columns.items()}
    }
    apart = {key: each for key, each in uncertain.items() if key not in columns}
    return {"uncertain": apart or None, "draws": draws if columns else None}


@dataclass(frozen=True)
class Distribution:
    stated: Uncertain
    domain: Domain  # of its key

    @property
    def kind(self) -> Literal["uniform", "beta", "lognormal", "normal", "joint"]:
        if isinstance(self.stated, Column):
            return "joint"
        if self.stated.mean is None:
            return "uniform"
        if self.ends:
            return "beta"
        return "lognormal" if self._least >= 0 else "normal"

    @property
    def ends(self) -> tuple[float, float] | None:
        """Those that were stated, or those of a chance or a correlation."""
        if self.stated.low is not None and self.stated.high is not None:
            return self.stated.low, self.stated.high
        return (self._least, self._most) if self._least >= -1 and self._most <= 1 else None

    @property
    def _least(self) -> float:
        return max(self.domain.ge, self.domain.gt)

    @property
    def _most(self) -> float:
        return min(self.domain.le, self.domain.lt)

    @property
    def _moments(self) -> tuple[float, float]:
        return self.stated.centre, self.stated.se or 0.0

    def check(self, key: str) -> None:
        where = f"uncertain.{key}"
        if isinstance(self.stated, Column):
            values = np.rint(self.stated.values).tolist() if self.domain.whole else self.stated.values
            for value in (end for end in (min(values), max(values)) if self.domain.take(end) is None):
                raise ScenarioError(
                    f"draws: draw {values.index(value) + 1:,} of {self.stated.heading or key} is {value:g}, and {key} "
                    f"takes {self.domain.in_words}. If the column is on a log or logit scale, transform it back first."
                )
            return
        for name in ("low", "high"):
            if (end := getattr(self.stated, name)) is not None and self.domain.take(end) is None:
                raise wrong(
                    f"{where}.{name}", end, f"this key takes {self.domain.in_words}. Keep the range within that."
                )
        mean, se = self._moments
        if self.kind == "lognormal" and se and not mean:
            raise wrong(f"{where}.mean", mean, "this key is never below 0, so give a mean above 0, or low and high.")
        if self.kind != "beta" or not self.ends:
            return
        low, high = self.ends
        if not (low < mean < high if se else low <= mean <= high):
            raise wrong(f"{where}.mean", mean, f"give a mean between {low:g} and {high:g}, or just low and high.")
        if se and se >= (most := math.sqrt((mean - low) * (high - mean))):
            raise ScenarioError(
                f"{where}.se = {se:g}: no beta distribution from {low:g} to {high:g} with a mean of {mean:g} has a "
                f"standard error of {most:.4g} or more. Give a smaller one (0.03 is three percentage points), or just "
                "low and high."
            )

    def at(self, quantiles: np.ndarray) -> np.ndarray:
        """The values below which these shares of the draws lie. For joint draws, they are shares of the rows."""
        if isinstance(self.stated, Column):
            values = np.array(self.stated.values)[(quantiles * len(self.stated.values)).astype(int)]
            return np.rint(values) if self.domain.whole else values
        from scipy.special import betaincinv, ndtri

        (mean, se), (low, high) = self._moments, self.ends or (-math.inf, math.inf)
        if self.kind == "uniform" and self.domain.whole:
            return np.floor(low + quantiles * (high - low + 1))
        if self.kind == "uniform":
            return low + quantiles * (high - low)
        if se <= 1e-9 * abs(mean):
            values = np.full(len(quantiles), mean)
        elif self.kind == "beta":
            place, width = (mean - low) / (high - low), high - low
            weight = place * (1 - place) / (se / width) ** 2 - 1
            values = low + width * betaincinv(place * weight, (1 - place) * weight, quantiles)
            values = np.clip(values, np.nextafter(low, high), np.nextafter(high, low))  # or rounding may reach an end
        elif self.kind == "lognormal":
            spread = math.sqrt(2 * math.log(math.hypot(1, se / mean)))
            values = mean * np.exp(spread * ndtri(quantiles) - spread * spread / 2)
        else:
            values = mean + se * ndtri(quantiles)
        return np.rint(values) if self.domain.whole else values
