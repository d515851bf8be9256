"""Where the deterministic recursion ends up: an equilibrium, a cycle, chaos, or nowhere."""

import math
from dataclasses import dataclass

import numpy as np

from abm._dynamics.founders import reference_size, without
from abm._dynamics.invasion import NEUTRAL, can_invade, invasion_growth
from abm._dynamics.recursion import AT_REST, DIED_OUT, MOVING, NEGLIGIBLE, jacobian, run_until_rest, trajectory
from abm._dynamics.renewal import comes_back
from abm._dynamics.year_classes import period_of
from abm._lifecycle.census import carried, types_in
from abm._lifecycle.cycle import LifeCycle
from abm._lifecycle.environment import CALM
from abm._lifecycle.tables import Tables, new_conditions

LONGEST_CYCLE = 64
_LATER_ROUNDS = (2_000, 8_000, 30_000)
_IRREGULAR_YEARS = 20_000


@dataclass(frozen=True)
class Attractor:
    dynamics: str  # "equilibrium", "cycle", "chaos", "quasi-periodic", "still changing", "extinct" or "unbounded"
    path: np.ndarray  # [tick, state]: one period, or a long stretch where there is none

    @property
    def state(self) -> np.ndarray:
        return self.path[0]

    @property
    def period(self) -> int | None:
        return len(self.path) // 2 if self.dynamics in ("equilibrium", "cycle") else None

    def mean(self, census: int) -> np.ndarray:
        return self.path[census::2].mean(axis=0)


def settle(cycle: LifeCycle, start: np.ndarray, first_round: int = 600) -> Attractor:
    """The attractor reached from `start`. The rates must not change with the years.

    After each round of plain years, a population that still creeps is followed in longer strides.
    """
    tables, state = cycle.tables, start.copy()
    sizes = (reference_size(tables), max(start[: len(tables.classes)].sum(), 1e-100))
    before, now = np.empty_like(state), new_conditions(tables)
    for years in (first_round, *_LATER_ROUNDS):
        ending = run_until_rest(tables, CALM, years, 1e-12 * min(sizes), 1e12 * max(sizes), state, before, now)
        if ending == AT_REST:
            return Attractor("equilibrium", trajectory(tables, state, 1)[:2])
        if ending != MOVING:
            return _nowhere(ending == DIED_OUT, state)
        if (seeming := _near_period(tables, state)) is None:
            continue
        # A rare type that is in only some of the year classes hardly shows, but comes round once in a generation.
        for period in sorted({seeming, math.lcm(seeming, period_of(cycle))}):
            if found := _creep_to_rest(cycle, state, period, sizes):
                return found
    path = trajectory(tables, state, _IRREGULAR_YEARS)[:-1]
    if _keeps_evolving(tables, path):
        return Attractor("still changing", path)
    return Attractor("chaos" if _lyapunov_exponent(tables, state) > 2e-3 else "quasi-periodic", path)


def without_residue(tables: Tables, attractor: Attractor) -> Attractor:
    """An equilibrium without the last traces of classes that fade ever more slowly, as hidden heterozygotes do.

    Their multiplier is 1, which would pass for a line of equilibria. Rare classes that are fed by others return.
    """
    state = attractor.state
    trace = (state > 0) & (state < 1e-9 * state.sum())
    if attractor.dynamics != "equilibrium" or not trace.any():
        return attractor
    path = trajectory(tables, np.where(trace, 0.0, state), 200)[-3:-1]
    same_types = np.array_equal(np.sign(types_in(tables, path[0])), np.sign(types_in(tables, state)))
    return Attractor("equilibrium", path) if same_types else attractor


def largest_multiplier(tables: Tables, state: np.ndarray, years: int = 1) -> float:
    """How fast the worst small disturbance of the classes that are present grows over so many years."""
    support = np.flatnonzero(state > NEGLIGIBLE * state.sum())
    _, slopes = jacobian(tables, state, support, years)
    # Relative to each class's size, so that the rounding errors of small classes stay small.
    return float(np.abs(np.linalg.eigvals(slopes * state[support] / state[support, None])).max(initial=0.0))


def _nowhere(died_out: bool, state: np.ndarray) -> Attractor:
    return Attractor("extinct" if died_out else "unbounded", np.full((2, len(state)), 0.0 if died_out else math.nan))


def _near_period(tables: Tables, state: np.ndarray) -> int | None:
    """The shortest period after which the population keeps coming back to within 1% of itself."""
    for longest in (1, LONGEST_CYCLE):
        years = trajectory(tables, state, 2 * longest + 6)[::2]
        for period in range(1, longest + 1):
            if (np.abs(years[period:] - years[:-period]).sum(axis=1) <= 0.01 * years[period:].sum(axis=1)).all():
                return period
    return None


def _creep_to_rest(cycle: LifeCycle, state: np.ndarray, period: int, sizes: tuple[float, float]) -> Attractor | None:
    """Follow a slow drift, as near a threshold, in ever longer strides. None if it leads to nothing stable.

    Each stride is a step of the implicit Euler method in the logarithms of the numbers. Long strides turn into
    Newton's method, while short ones cannot jump to an equilibrium that the population would not reach.
    """
    tables, stride = cycle.tables, 10.0
    may_be_lost = [each for each in range(2) if not comes_back(cycle, each)]
    year_classes = period_of(cycle)
    for _ in range(400 * year_classes):
        state = trajectory(tables, state, period)[-1]
        total = state[: len(tables.classes)].sum()
        if not 1e-10 * min(sizes) < total < 1e12 * max(sizes):
            return _nowhere(total < min(sizes), state)
        for fading in list(may_be_lost):
            if 0 < carried(tables, fading) @ state[: len(tables.classes)] < 1e-5 * total:
                may_be_lost.remove(fading)
                if (found := _if_lost(cycle, state, fading)) is not None:
                    return found

        support = np.flatnonzero(state > NEGLIGIBLE * total)
        after, slopes = jacobian(tables, state, support, period)
        if not (after[support] > 0).all():
            return None
        growth = np.log(after[support] / state[support])
        if np.abs(growth).max() < 5e-15 * period or (stride > 1e11 and np.abs(growth).max() < 1e-13 * period):
            return _if_stable(tables, np.where(state > NEGLIGIBLE * total, state, 0.0), period)
        resistance = np.eye(len(support)) - slopes * state[support] / after[support, None]
        # Where a drift speeds up, too long a stride would turn it back, in one year class while it goes on in another.
        if year_classes > 1 and (speeding := -np.linalg.eigvals(resistance).real.min()) > NEUTRAL:
            stride = min(stride, 0.5 / speeding)
        # Rare classes affect nobody, and so may change more in one stride.
        allowed = np.clip(np.log(0.1 * total / state[support]), 0.25, 4.0)
        while (np.abs(step := np.linalg.solve(resistance + np.eye(len(support)) / stride, growth)) > allowed).any():
            stride /= 4
        state[support] *= np.exp(step)
        stride = min(stride * 8, 1e12)
    return None


def _if_lost(cycle: LifeCycle, state: np.ndarray, fading: int) -> Attractor | None:
    """The attractor without a type that has become rare, unless that type would come back."""
    rest = settle(cycle, without(cycle.tables, state, fading))
    if rest.dynamics == "unbounded":
        return rest
    calm = cycle.in_calm_weather()
    returns = can_invade(calm, rest.state, fading)
    if returns is None and rest.state.any():  # a slight, recessive handicap shows only where homozygotes are common
        returns = invasion_growth(calm, rest.state, fading, frequency=0.1).increases
    return rest if returns is False else None


def _if_stable(tables: Tables, state: np.ndarray, period: int) -> Attractor | None:
    path = trajectory(tables, state, period)
    returned = np.abs(path[2::2] - state).sum(axis=1) <= 1e-8 * state.sum()
    period = int(returned.argmax()) + 1
    if largest_multiplier(tables, state, period) > 1 + NEUTRAL:
        return None
    return Attractor("equilibrium" if period == 1 else "cycle", path[: 2 * period])


def _keeps_evolving(tables: Tables, path: np.ndarray) -> bool:
    """Whether both types are there, and one gains on the other in every tenth of these years."""
    amounts = np.array([types_in(tables, stretch.sum(axis=0)) for stretch in np.array_split(path[::2], 10)])
    if not (amounts.min(axis=1) > 1e-6 * amounts.sum(axis=1)).all():
        return False
    gains = np.diff(np.log(amounts[:, 0] / amounts[:, 1]))
    return bool((gains > NEUTRAL).all() or (gains < -NEUTRAL).all())


def _lyapunov_exponent(tables: Tables, state: np.ndarray) -> float:
    """The yearly rate at which a twin population, started very close, drifts away."""
    gap, stretch, leaps = 1e-9 * state.sum(), 0.0, 400
    twin = state * (1 + 1e-9 * np.linspace(1, 2, len(state)))
    for _ in range(leaps):
        state, twin = (trajectory(tables, each, 10)[-1] for each in (state, twin))
        apart = np.abs(twin - state).sum()
        if apart == 0:
            return -math.inf
        stretch += math.log(apart / gap)
        twin = state + (twin - state) * gap / apart
    return stretch / (10 * leaps)
