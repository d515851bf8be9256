"""Liu, Zhang and Coulson (2025): shared breeding, separate winters, and three life stages.

The formulas take the paper's symbols by strategy, as in `migrant={"d": -0.0002}`. These mean what they do in a scenario
with `model = "liu"`, and any that are left out have its defaults (see docs/reference/keys.md). The defaults of `a`,
`c`, `S_I` and `mu` are our own, since the paper's are in an appendix that we have not seen.
"""

import math
from typing import Any

from abm._errors import wrong
from abm._settings.checked import plain
from abm._settings.papers import Liu

__all__ = ["strategy_density", "threshold_rule"]


def strategy_density(strategy: str, *, winter_density_dependence: bool = True, **parameters: Any) -> dict[str, float]:
    """Work out the paper's k, the equilibrium of one strategy by itself (equations 9 and 10).

    Args:
        strategy: `"resident"` or `"migrant"`.
        winter_density_dependence: Whether crowding acts in winter. Without it, the result is the paper's k⁰.
        **parameters: `resident` and `migrant`, each a dictionary with any of `a`, `b`, `S_I`, `c`, `d` and `mu`, as in
            a scenario.

    Returns:
        A dictionary of the numbers at the `"breeding"` and the `"winter"` census. They are 0 if the strategy dies out,
        infinite if it grows without bound, and NaN if no equilibrium is found.
    """
    if strategy not in ("resident", "migrant"):
        raise wrong("strategy", strategy, "choose 'resident' or 'migrant'.")
    s = getattr(Liu.read(plain(parameters)), strategy)
    d = s.d if winter_density_dependence else 0.0
    steepest = max(abs(s.b), abs(d)) or 1.0
    young = old = 0.01 / steepest
    for _ in range(200_000):
        births = (young * math.exp(s.a[0]) + old * math.exp(s.a[1])) * math.exp(min(s.b * (young + old), 50))
        winter = [n * survival for n, survival in zip((births, young, old), s.S_I, strict=True)]
        spring = [n / (1 + math.exp(min(-(c + d * sum(winter)), 700))) for n, c in zip(winter, s.c, strict=True)]
        change = (spring[0] + (1 - s.mu) * spring[1] - young, s.mu * spring[1] + spring[2] - old)
        if abs(change[0]) + abs(change[1]) < 1e-14 * (young + old):
            return {"breeding": young + old, "winter": sum(winter)}
        # Quarter steps reach the equilibrium even where the population itself would cycle around it.
        young, old = young + change[0] / 4, old + change[1] / 4
        if not 1e-15 < (young + old) * steepest < 1e15:
            return dict.fromkeys(("breeding", "winter"), math.inf if young + old > 1 / steepest else 0.0)
    return dict.fromkeys(("breeding", "winter"), math.nan)


def threshold_rule(**parameters: Any) -> str:
    """Give the outcome by the paper's rule, for strategies that breed true and reach stable equilibria.

    A strategy keeps the other out if its own breeding density k exceeds the other's k⁰. Otherwise both persist.

    Args:
        **parameters: `resident` and `migrant`, each a dictionary with any of `a`, `b`, `S_I`, `c`, `d` and `mu`, as in
            a scenario.

    Returns:
        `"resident"` or `"migrant"` if that strategy wins, `"partial"` if both persist, `"neutral"` if neither has an
        advantage, or `"extinct"` if neither can last.
    """
    k, k0 = (
        {
            strategy: strategy_density(strategy, winter_density_dependence=winter, **parameters)["breeding"]
            for strategy in ("resident", "migrant")
        }
        for winter in (True, False)
    )
    if k["resident"] == k["migrant"] == 0:
        return "extinct"
    pairs = ((k0["migrant"], k["resident"]), (k0["resident"], k["migrant"]))
    if all(math.isclose(*pair, rel_tol=1e-9) for pair in pairs):
        return "neutral"
    migrants_invade, residents_invade = (own > other * (1 + 1e-9) for own, other in pairs)
    return "partial" if migrants_invade and residents_invade else "migrant" if migrants_invade else "resident"
