"""Rates that differ from one animal to the next, as a user's model shifts them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from abm._compile import by_reference, unsigned, with_long_loops
from abm._engines.individuals.herd import Herd
from abm._engines.randomness import next_word, uniform_at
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
    in_vain: np.ndarray  # [slot]: whether some animal's shift met a chance of 0 or 1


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
                    if (rate == 0.0 or rate == 1.0) and factor != 1.0:
                        shifted.in_vain[slot] = True
                    value = (value if position % 2 else rate * factor) / (rate * factor + (1.0 - rate))
                chance *= value
            # Without a branch, since the processor cannot guess it.
            becomes += ((reached <= place) & (place < reached + chance)) * (fates[c, k]["to"] - dead)
            reached += chance
        herd.animal_class[row] = becomes


class Shifts:
    """Those that wait for their season."""

    def __init__(self, cycle: LifeCycle) -> None:
        self._cycle, self._never_moves = cycle, dict[str, bool]()
        self._waiting: dict[str, np.ndarray] = {}  # by rate and row; rows past the end have none
        self._events: list[tuple[np.ndarray, set[str]]] = []  # [season]: as in `Shifted`, and the names of their rates

    def add(self, rate: str, rows: np.ndarray, amounts: np.ndarray, all_rows: int) -> None:
        np.add.at(self._column(rate, all_rows), rows, amounts)

    def keep(self, rows: np.ndarray, all_rows: int) -> None:
        """As the dead are cleared away."""
        self._waiting = {rate: self._column(rate, all_rows)[rows] for rate in self._waiting}

    def __bool__(self) -> bool:
        return bool(self._waiting)

    def never_moves(self, rate: str) -> bool:
        """Whether the scenario makes this chance 0 or 1 for everyone and always."""
        if rate not in self._never_moves:
            self._never_moves[rate] = self._is_certain(rate)
        return self._never_moves[rate]

    def _is_certain(self, rate: str) -> bool:
        tables = self._cycle.tables
        rates = tables.rates[[name == rate for name in self._cycle.rate_names]]
        formulas = tables.formulas[:, rates["leaf"]]
        certain = (formulas[..., 0] == CONSTANT) & (formulas[..., 1] % 1 == 0)
        return bool((certain & rates["is_chance"] & (rates["weather"] < 0)).all())

    def take_brood_factors(self, all_rows: int) -> np.ndarray | None:
        return self._take(["brood"], np.arange(all_rows), all_rows)[0] if "brood" in self._waiting else None

    def take(self, season: int, living: Callable[[], np.ndarray], all_rows: int) -> tuple[list[str], Shifted | None]:
        """The rates of this season that have shifts, by slot, and those shifts, which are then used up."""
        if not self._waiting:
            return [], None
        names = self._cycle.rate_names
        self._events = self._events or [_events_of(self._cycle, each) for each in range(SPRING + 1)]
        events, met = self._events[season]
        if not (rates := sorted(met.intersection(self._waiting))):
            return [], None
        slots = np.repeat([-1, *(rates.index(name) if name in rates else -1 for name in names)], 2)
        rows = living()
        return rates, Shifted(rows, self._take(rates, rows, all_rows), slots, events, np.zeros(len(rates), bool))

    def _take(self, rates: list[str], rows: np.ndarray, all_rows: int) -> np.ndarray:
        factors = np.empty((len(rates), len(rows)))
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
