"""Rates that differ from one animal to the next, as a user's model shifts them."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from abm._compile import by_reference, unsigned, with_long_loops
from abm._engines.individuals.herd import Herd
from abm._engines.randomness import next_word, uniform_at
from abm._errors import InputError
from abm._lifecycle.cycle import LifeCycle
from abm._lifecycle.rates import CONSTANT
from abm._lifecycle.tables import CERTAIN, SPRING, Conditions, Tables

_LARGEST = 700.0  # its exponential is still a number


@by_reference
class Shifted(NamedTuple):
    """The shifts of one season. Each shifted rate has a slot."""

    rows: np.ndarray  # [animal]: those of the living
    factors: np.ndarray  # [slot, animal]: what its odds are multiplied by
    slots: np.ndarray  # [position among the values]: -1 for a rate that is not shifted
    events: np.ndarray  # [class, fate, event]: its position among the values, or CERTAIN after the last
    in_vain: np.ndarray  # [rate]: the largest factor that tried to move it from a chance of 0 or 1


@with_long_loops
def draw_shifted_fates(tables: Tables, season: int, herd: Herd, now: Conditions, shifted: Shifted) -> None:
    """Each animal works out the chances of its own fates, and draws one of them or dies."""
    dead, fates, fate_counts = len(tables.classes), tables.fates[season], tables.fate_counts[season]
    seed = next_word(herd.stream)
    for animal in range(unsigned(len(shifted.rows))):
        row = unsigned(shifted.rows[animal])
        c = herd.animal_class[row]
        place, reached, becomes = uniform_at(seed, row), 0.0, dead
        for k in range(unsigned(fate_counts[c])):
            chance = 1.0
            for event in range(unsigned(shifted.events.shape[2])):
                position = shifted.events[c, k, event]
                slot, value = shifted.slots[position], now.values[position]
                if slot >= 0:
                    # A rate stands at an even position, and its complement just after it.
                    rate, factor = now.values[position - position % 2], shifted.factors[unsigned(slot), animal]
                    if (rate == 0.0 and factor > 1.0) or (rate == 1.0 and factor < 1.0):
                        index = unsigned(position // 2 - 1)
                        shifted.in_vain[index] = max(shifted.in_vain[index], factor, 1.0 / factor)
                    value = (value if position % 2 else rate * factor) / (rate * factor + (1.0 - rate))
                chance *= value
            # Without a branch, since the processor cannot guess it.
            becomes += ((reached <= place) & (place < reached + chance)) * (fates[c, k]["to"] - dead)
            reached += chance
        herd.animal_class[row] = becomes


class Shifts:
    """Those that wait for their season."""

    def __init__(self, cycle: LifeCycle) -> None:
        self._cycle = cycle
        self._waiting: dict[str, np.ndarray] = {}  # by rate and row; rows past the end have none
        self._used: set[str] = set()  # the rates whose shifts have ever met their season
        self._overdue: set[str] = set()  # the others that were waiting when last year ended
        self._events: list[tuple[np.ndarray, set[str]]] = []  # [season]: as in `Shifted`, and the names of their rates

    def add(self, rate: str, rows: np.ndarray, amounts: np.ndarray, all_rows: int) -> None:
        if rate not in self._movable:
            raise InputError(
                f"A shift of {rate} can do nothing: in this scenario no animal meets that chance, or it is exactly 0 "
                "or 1. Give it a value in between in the scenario."
            )
        # An infinite shift outweighs any other, but two that are opposed must not make a NaN.
        np.add.at(self._column(rate, all_rows), rows, np.clip(amounts, -1e300, 1e300))

    def keep(self, rows: np.ndarray, all_rows: int) -> None:
        """As the dead are cleared away."""
        self._waiting = {rate: self._column(rate, all_rows)[rows] for rate in self._waiting}

    def __bool__(self) -> bool:
        return bool(self._waiting)

    @cached_property
    def _is_certain(self) -> np.ndarray:
        """[rate]: whether the scenario makes it a chance of 0 or 1, whatever the year, the density and the weather."""
        rates = self._cycle.tables.rates
        formulas = self._cycle.tables.formulas[:, rates["leaf"]]
        certain = (formulas[..., 0] == CONSTANT) & (formulas[..., 1] % 1 == 0)
        return certain.all(axis=0) & rates["is_chance"] & (rates["weather"] < 0)

    @cached_property
    def _movable(self) -> set[str]:
        return {
            name for name, is_certain in zip(self._cycle.rate_names, self._is_certain, strict=True) if not is_certain
        }

    def check_acted(self, shifted: Shifted) -> None:
        """Where density or weather took a chance to 0 or 1, a finite shift rightly leaves it there."""
        if not shifted.in_vain.any():
            return
        for rate in np.flatnonzero(shifted.in_vain > np.where(self._is_certain, 0, np.exp(_LARGEST - 1))):
            raise InputError(
                f"A shift of {self._cycle.rate_names[rate]} can do nothing for some of its animals, since that chance "
                "is exactly 0 or 1 for them. Give it a value in between in the scenario, or shift only the others."
            )

    def end_year(self) -> None:
        for rate in sorted(self._overdue - self._used):
            raise InputError(
                f"A shift of {rate} has waited for over a year, because the model leaves out the season in which that "
                "rate applies. Call the original season, as in super().overwinter()."
            )
        self._overdue = set(self._waiting)

    def take_brood_factors(self, all_rows: int) -> np.ndarray | None:
        return self._take(["brood"], np.arange(all_rows), all_rows)[0] if "brood" in self._waiting else None

    def take(self, season: int, living: Callable[[], np.ndarray], all_rows: int) -> Shifted | None:
        """The shifts of this season's rates, which are then used up."""
        if not self._waiting:
            return None
        names = self._cycle.rate_names
        self._events = self._events or [_events_of(self._cycle, each) for each in range(SPRING + 1)]
        events, met = self._events[season]
        if not (rates := sorted(met.intersection(self._waiting))):
            return None
        slots = np.repeat([-1, *(rates.index(name) if name in rates else -1 for name in names)], 2)
        rows = living()
        return Shifted(rows, self._take(rates, rows, all_rows), slots, events, np.zeros(len(names)))

    def _take(self, rates: list[str], rows: np.ndarray, all_rows: int) -> np.ndarray:
        factors = np.empty((len(rates), len(rows)))
        self._used.update(rates)
        for rate, of_rate in zip(rates, factors, strict=True):
            np.clip(self._column(rate, all_rows).take(rows), -_LARGEST, _LARGEST, out=of_rate)
            del self._waiting[rate]
        return np.exp(factors, out=factors)

    def _column(self, rate: str, all_rows: int) -> np.ndarray:
        if (so_far := self._waiting.get(rate)) is None:
            self._waiting[rate] = np.zeros(all_rows)
        elif len(so_far) < all_rows:
            self._waiting[rate] = np.append(so_far, np.zeros(all_rows - len(so_far)))
        return self._waiting[rate]


def _events_of(cycle: LifeCycle, season: int) -> tuple[np.ndarray, set[str]]:
    """The tables hold each fate's chance as a product. This takes the products apart again."""
    tables, first_product = cycle.tables, 2 * len(cycle.tables.rates) + 2
    earlier = np.append(np.full(first_product, CERTAIN), tables.products["earlier"])
    latest = np.append(np.arange(first_product), tables.products["event"])
    left, events = tables.fates[season]["chance"], list[np.ndarray]()
    while not events or (left != CERTAIN).any():
        events.append(latest[left])
        left = earlier[left]
    positions = np.stack(events, axis=-1).astype(np.uint32)
    return positions, {cycle.rate_names[position // 2 - 1] for position in np.unique(positions) if position >= 2}
