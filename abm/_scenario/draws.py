"""The values that each replicate draws of the uncertain keys, and the settings and start that they make."""

import warnings
import zlib
from collections.abc import Iterator, Mapping
from functools import lru_cache
from itertools import product
from typing import cast

import numpy as np
from immutabledict import immutabledict

from abm._errors import ScenarioError
from abm._scenario.combinations import check_numbers_together
from abm._scenario.point import Point
from abm._scenario.start import DrawnStarts, Start
from abm._scenario.uncertain import distribution_of, place_drawn
from abm._scenario.unmeant import check_years
from abm._scenario.varying import varied
from abm._settings.keys import Many, setter
from abm._settings.uncertain import Column

SOME_DRAWS = "With some of the uncertain values that are drawn"
_WITHIN_BOUNDS = "To keep a key's draws within bounds, give it low and high, beside its mean and se or in their place."
_DRAWS_STREAM = 3  # demography has stream 0, weather stream 1, and a user's model stream 2
_BLOCK = 100_000  # replicates

Values = Mapping[str, float]  # one replicate's, by key


def quantiles(seed: int, key: str, replicates: range) -> np.ndarray:
    """They depend on nothing else, so engines, sweep points and alternatives share them."""
    sequence = np.random.SeedSequence(seed, spawn_key=(_DRAWS_STREAM, zlib.crc32(key.encode())))
    words = np.random.PCG64(sequence).advance(replicates.start).random_raw(len(replicates))
    return ((words >> np.uint64(12)) + 0.5) * 2.0**-52


def row_quantiles(seed: int, rows: int, replicates: range) -> np.ndarray:
    """As `quantiles`, of the rows of joint draws. No row is taken twice until all have been."""
    return (_order_of_rows(seed, rows)[np.arange(replicates.start, replicates.stop) % rows] + 0.5) / rows


@lru_cache(maxsize=8)
def _order_of_rows(seed: int, rows: int) -> np.ndarray:
    return np.argsort(quantiles(seed, "draws", range(rows)), kind="stable")


class Draws:
    """Of one point, which has its seed."""

    def __init__(self, point: Point) -> None:
        self.point, self.seed, self.keys = point, cast(int, point.seed), list(point.uncertain)
        self._distributions = {key: distribution_of(point, key) for key in self.keys}
        self.places = [place_drawn(point, key) for key in self.keys]
        # The uncertain keys stay in play, so that every draw has the same classes and rates.
        self.central = point.at_its_scale().changed(uncertain=immutabledict(), in_play=(*point.in_play, *self.keys))
        self._with_values, self._starts = setter(self.central, self.places, remember=False), DrawnStarts(point)

    def of(self, replicates: range) -> dict[str, np.ndarray]:
        return {key: each.at(self._quantiles(key, replicates)) for key, each in self._distributions.items()}

    def _quantiles(self, key: str, replicates: range) -> np.ndarray:
        if isinstance(stated := self.point.uncertain[key], Column):
            return row_quantiles(self.seed, len(stated.values), replicates)
        return quantiles(self.seed, key, replicates)

    def _ends(self, key: str, replicates: range) -> tuple[tuple[float, int], ...]:
        """The quantiles of the lowest and the highest value, each with its replicate."""
        if not isinstance(stated := self.point.uncertain[key], Column):
            return _extremes(self.seed, key, replicates)
        shares = self._quantiles(key, replicates[: len(stated.values)])
        values = self._distributions[key].at(shares)
        return tuple((float(shares[at]), replicates[at]) for at in (values.argmin(), values.argmax()))

    def each(self, replicates: range) -> Iterator[Values]:
        for first in range(0, len(replicates), _BLOCK):
            yield from one_by_one(self.of(replicates[first : first + _BLOCK]))

    def settings_with(self, values: Mapping[str, float | np.ndarray]) -> Point:
        """A point with these values in place, and nothing uncertain."""
        in_place = []
        for key, place in zip(self.keys, self.places, strict=True):
            value = values[key]
            if key == "equilibrium_size":
                value = value * (self.point.scale / self.point.uncertain[key].centre)
            is_whole = place.domain.whole and not isinstance(value, np.ndarray)
            in_place.append(value.view(Many) if isinstance(value, np.ndarray) else int(value) if is_whole else value)
        return self._with_values(in_place)

    def start_with(self, settings: Point) -> Start:
        """`settings` are those of one draw."""
        return self._starts.of(settings)

    def one(self, replicate: int) -> tuple[Point, Start]:
        """The checked settings of a single replicate, and its start."""
        self._check_draw(replicate)
        settings = self.settings_with(next(self.each(range(replicate, replicate + 1))))
        return settings, self.start_with(settings)

    def check(self, replicates: range, in_full: bool = True) -> None:
        """Refuse draws that no scenario could have, before any work. `in_full` is as for the points of a sweep."""
        ends = {key: self._ends(key, replicates) for key in self.keys}
        ranges = {
            key: self._distributions[key].at(np.array([share for share, _ in both])).tolist()
            for key, both in ends.items()
        }
        for key, both in ends.items():
            for value, (_, replicate) in zip(ranges[key], both, strict=True):
                if in_full or self._distributions[key].domain.take(value) is None:
                    self._check_draw(replicate)
        # The rules that tie numbers together hold for every draw if they hold at every corner of their ranges.
        corners = (dict(zip(self.keys, corner, strict=True)) for corner in product(*ranges.values()))
        if 2 ** len(self.keys) >= len(replicates) or not all(map(self._fit_together, corners)):
            for replicate, values in zip(replicates, self.each(replicates), strict=True):
                if not self._fit_together(values):
                    self._check_draw(replicate)

    def _fit_together(self, values: Values) -> bool:
        try:
            check_numbers_together(self.settings_with(values))
        except ScenarioError:
            return False
        return True

    def _check_draw(self, replicate: int) -> None:
        values = next(self.each(range(replicate, replicate + 1)))
        try:
            with warnings.catch_warnings(record=True) as raised:
                warnings.simplefilter("always")
                point = varied(self.settings_with(values), {})
            if not point.is_format_1:
                check_years(point)
        except (ScenarioError, OverflowError) as error:
            drawn = ", ".join(f"{key} = {value:.6g}" for key, value in values.items())
            table, remedy = "uncertain", _WITHIN_BOUNDS
            if all(each.kind == "joint" for each in self._distributions.values()):
                table, remedy = "draws", "Correct the draws, or fit a model that keeps them within bounds."
            raise ScenarioError(
                f"{table}: replicate {replicate} would draw {drawn}, which cannot be run. {error}\n{remedy}"
            ) from None
        for warning in raised:  # such as a density slope whose sign has turned
            if any(key.startswith(str(warning.message).partition(" ")[0]) for key in self.keys):
                warnings.warn(f"{SOME_DRAWS}, {warning.message}", stacklevel=1)


def one_by_one(values: dict[str, np.ndarray]) -> Iterator[Values]:
    rows = zip(*(column.tolist() for column in values.values()), strict=True)
    return (dict(zip(values, row, strict=True)) for row in rows)


@lru_cache(maxsize=64)
def _extremes(seed: int, key: str, replicates: range) -> tuple[tuple[float, int], tuple[float, int]]:
    """The lowest and the highest quantile, each with its replicate."""
    found = []
    for block in (replicates[first : first + _BLOCK] for first in range(0, len(replicates), _BLOCK)):
        shares = quantiles(seed, key, block)
        found += [(float(shares[at]), block[at]) for at in (shares.argmin(), shares.argmax())]
    return min(found), max(found)
