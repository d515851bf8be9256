"""`abm.stable_strategy`: the chance to migrate that no other can invade."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise, takewhile
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from abm._dynamics.invasion import BRIEF_WEATHER_YEARS
from abm._errors import ScenarioError, listed, wrong
from abm._scenario.point import Point
from abm._scenario.scenario import ScenarioLike, for_theory, single_point
from abm._scenario.unmeant import check_strays
from abm._theory.contest import EDGE, Contest, Gradient

if TYPE_CHECKING:
    import pandas as pd

_SCAN, _RIVALS = np.linspace(0, 1, 11).tolist(), np.linspace(0, 1, 21).tolist()
_NOT_GIVEN = "No stable chance to migrate is given"
FLAT = 1e-7  # a gain in growth that rounding could give


class _Rest(NamedTuple):
    """A chance at which selection for slightly different ones stops."""

    chance: float
    error: float
    convergent: bool


@dataclass(frozen=True, eq=False, repr=False)
class StableStrategy:
    """The chance to migrate that no other chance can invade. `abm.stable_strategy` makes it.

    Attributes:
        statement: The result in words, with the reason for anything that is missing. Printing the object shows it.
        chance: The stable chance that a newborn becomes a migrant, or None if there is none. Of several, it is the one
            that selection leads to from the scenario's start.
        chance_se: The standard error of `chance` under weather or chaos, and otherwise 0. It is None without a
            `chance`.
        convergent: Whether small steps of evolution lead to `chance`. It is None without one.
        others: Any further stable chances, from the lowest up.
    """

    statement: str
    chance: float | None = None
    chance_se: float | None = None
    convergent: bool | None = None
    others: tuple[float, ...] = ()
    _contest: Contest | None = field(default=None)

    def invasibility(self, steps: int | None = None) -> "pd.DataFrame":
        """Work out how fast each rare chance to migrate grows among each common one.

        These are the numbers of the pairwise invasibility plot, which `abm.plots.invasibility` draws.

        Args:
            steps: How many chances to try from 0 to 1, which may be 3 to 1,000. By default it is 41, or 17 under
                weather.

        Returns:
            A DataFrame with the yearly `growth` of each `rare` chance among each `common` one, and its standard error
            `growth_se`. Growth is missing where the common chance gives no lasting population.

        Raises:
            ScenarioError: The chances cannot be set against each other, as where some rate goes by genotype.
        """
        return self._growth_among(self._evenly_spaced(steps))

    def _evenly_spaced(self, steps: int | None) -> list[float]:
        if self._contest is None:
            raise ScenarioError(self.statement)
        steps = (17 if self._contest.cycle.has_weather else 41) if steps is None else steps
        if type(steps) is not int or not 3 <= steps <= 1000:
            raise wrong("steps", steps, "give a whole number from 3 to 1000.")
        return np.linspace(0, 1, steps).tolist()

    def _growth_among(self, chances: list[float]) -> "pd.DataFrame":
        import pandas as pd

        contest, rows = self._contest, []
        assert contest is not None
        for common in chances:
            for rare in chances:
                found = contest.growth(common, rare, BRIEF_WEATHER_YEARS // 4) if contest.persists(common) else None
                rows.append((common, rare, *((found.rate, found.error) if found else (math.nan, math.nan))))
        return pd.DataFrame(rows, columns=["common", "rare", "growth", "growth_se"])

    def to_dict(self) -> dict[str, Any]:
        """Give the result as plain Python values.

        Returns:
            A dictionary of the attributes by name. `abm theory --json` prints it under `"stable_strategy"`.
        """
        figures = {name: getattr(self, name) for name in ("chance", "chance_se", "convergent")}
        return figures | {"others": list(self.others), "statement": self.statement}

    def __str__(self) -> str:
        return self.statement

    def __repr__(self) -> str:
        return f"<StableStrategy: {self.statement}>"


def invasibility_to_draw(strategy: StableStrategy, steps: int | None) -> "pd.DataFrame":
    """With further chances around a stable one that is near 0 or 1, where growth can change abruptly."""
    chances = strategy._evenly_spaced(steps)  # noqa: SLF001 - the plot is no method, to keep matplotlib out of theory
    near = 2 * chances[1]
    for stable in filter(None, (strategy.chance, *strategy.others)):
        if 0 < abs(gap := round(stable) - stable) < near:
            close = [stable + gap * part for part in (0.98, 0.7, 0.35, 0.0, -0.4)]
            others = [each for each in chances[1:-1] if np.abs(np.subtract(close, each)).min() > abs(gap) / 10]
            chances = sorted({0.0, 1.0, *others, *(each for each in close if 0 < each < 1)})
    return strategy._growth_among(chances)  # noqa: SLF001 - likewise


def stable_strategy(scenario: ScenarioLike) -> StableStrategy:
    """Find the evolutionarily stable chance to migrate.

    Every newborn is given the same chance to become a migrant. That chance is stable if animals with any other chance
    cannot increase while they are rare. See docs/methods.md for how it is found.

    Args:
        scenario: An `abm.Scenario`, a dictionary of its keys, the path of a TOML file, or the name of a preset. It must
            have no sweep and no alternatives. Under maternal inheritance, mothers alone pass the chance on, and
            otherwise both parents do. The other keys of its inheritance play no part.

    Returns:
        An `abm.StableStrategy`, which `abm.plots.invasibility` draws.
    """
    return stable_strategy_of(single_point(for_theory(scenario), "a stable strategy"))


def stable_strategy_of(point: Point) -> StableStrategy:
    if point.cycle.by_genotype:
        return StableStrategy(f"{_NOT_GIVEN}: some rates go by genotype, so the alleles do more than set that chance.")
    try:
        check_strays(point, any_young=True)
    except ScenarioError as error:
        return StableStrategy(f"{_NOT_GIVEN}, since migrants would have resident young. {error}")
    try:
        contest = Contest(point)
    except ScenarioError:
        return StableStrategy(f"{_NOT_GIVEN}: with three genotypes, this life cycle has too many classes.")
    scan = {chance: contest.gradient(chance) for chance in _SCAN}
    rests = [each for each in _rests(contest, scan) if contest.persists(each.chance)]
    stable = [each for each in rests if _resists_all(contest, each.chance)]
    if not stable:
        return StableStrategy(f"No chance to migrate is stable: {_why_none(contest, scan, rests)}.", _contest=contest)
    # Of several, the one that selection leads to from the scenario's start.
    start = point.start.frequency
    heading = contest.gradient(start).value if len(stable) > 1 else 0.0
    best, *others = sorted(
        stable, key=lambda at: (not at.convergent, (at.chance - start) * heading < 0, abs(at.chance - start))
    )
    statement = " ".join(_sentences(point, best, others))
    return StableStrategy(statement, *best, tuple(sorted(each.chance for each in others)), contest)


def _sign(gradient: Gradient) -> int:
    """0 where it cannot be told."""
    return int(np.sign(gradient.value)) if abs(gradient.value) > FLAT + 3 * gradient.error else 0


def _rests(contest: Contest, scan: dict[float, Gradient]) -> Iterator[_Rest]:
    clear = [chance for chance, gradient in scan.items() if _sign(gradient)]
    for low, high in pairwise(clear):
        between = [scan[each].value for each in scan if low < each < high]
        if _sign(scan[low]) != _sign(scan[high]) and not np.isnan(between).any():
            yield from _rest_between(contest, low, high)
    for chance in clear:
        onwards = [each for each in scan if (each - chance) * _sign(scan[chance]) > 0][:: _sign(scan[chance])]
        ahead = list(takewhile(lambda each: each not in clear and not math.isnan(scan[each].value), onwards))
        if ahead == onwards:  # nothing clearly stops selection before 0 or 1
            edge = onwards[-1] if onwards else chance
            turns = scan[edge].value * _sign(scan[chance]) < -FLAT
            yield from _rest_between(contest, *sorted((chance, edge))) if turns else [_Rest(edge, 0.0, True)]
        elif onwards[len(ahead)] not in clear:
            yield from _rest_before_collapse(contest, chance, onwards[len(ahead)])


def _rest_between(contest: Contest, low: float, high: float) -> Iterator[_Rest]:
    """Selection has opposite directions at the two."""
    from scipy.optimize import brentq

    def slope(chance: float) -> float:
        return float(np.nan_to_num(contest.gradient(chance).value))

    lower, upper = contest.gradient(low), contest.gradient(high)
    is_rough, convergent = bool(lower.error or upper.error), lower.value > 0
    # Where two breeding grounds each hold a line of their own, the gradient leaps past 0, and nothing rests.
    steepness = abs(upper.value - lower.value) / (high - low)
    if not convergent and abs(slope(brentq(slope, low, high, xtol=1e-3))) > 0.005 * steepness:
        return
    chance, error = float(brentq(slope, low, high, xtol=1e-5 if is_rough else 1e-9)), 0.0
    if is_rough and 0 < chance < 1:
        step = min(chance, 1 - chance) / 10
        error = contest.gradient(chance).error * 2 * step / abs(slope(chance + step) - slope(chance - step))
    yield _Rest(chance, float(error), convergent)


def _rest_before_collapse(contest: Contest, lasting: float, failing: float) -> Iterator[_Rest]:
    """Selection leads towards a chance that gives no lasting population. It may turn just short of it."""
    direction = np.sign(failing - lasting)
    for _ in range(10):
        middle = (lasting + failing) / 2
        if math.isnan(gain := contest.gradient(middle).value * direction):
            failing = middle
        elif gain > 0:
            lasting = middle
        else:
            yield from _rest_between(contest, *sorted((lasting, middle)))
            return


def _resists_all(contest: Contest, chance: float) -> bool:
    rivals = (contest.growth(chance, rare) for rare in _RIVALS if abs(rare - chance) > EDGE)
    return all(growth.rate <= 1 + FLAT + 4 * growth.error for growth in rivals)


def _why_none(contest: Contest, scan: dict[float, Gradient], rests: list[_Rest]) -> str:
    if not any(map(contest.persists, scan)):
        return "none of those tried gives a population that lasts and is held in check"
    if not any(map(_sign, scan.values())):
        return "none has an advantage that can be measured, so chance decides"
    if attracting := [_in_words(each) for each in rests if each.convergent]:
        return f"small steps of evolution lead to {listed(attracting, 'or')}, but other chances can invade there"
    return "selection leads to chances at which the population dies out, or is not held in check"


def _in_words(rest: _Rest) -> str:
    if rest.error < 1e-4:
        return f"{rest.chance:.4g}" if rest.chance < 0.99 else f"{rest.chance:.6g}"
    decimals = 1 - math.floor(math.log10(rest.error))
    return f"{rest.chance:.{decimals}f} ± {rest.error:.{decimals}f}"


def _sentences(point: Point, best: _Rest, others: list[_Rest]) -> Iterator[str]:
    leads = "and small steps of evolution lead to it" if best.convergent else "but small steps of evolution lead away"
    yield f"If every newborn migrates with a chance of {_in_words(best)}, no other chance can invade, {leads}."
    if others:
        chances = listed([_in_words(each) for each in sorted(others)], "or")
        yield f"Nor can any invade at {chances}{', so the start decides' * any(each.convergent for each in others)}."
    if set(point.cycle.heredities[-1].by_sex) != {1.0}:
        yield "For each sex, mating.migration still multiplies that chance."
    if point.cycle.has("to_migrant") or point.cycle.has("to_resident"):
        yield "Animals still switch afterwards."
