"""Taylor and Norris (2007): a shared winter, separate breeding sites, and no overlap of generations.

The formulas take the paper's symbols as keywords. These mean what they do in a scenario with `model = "taylor-norris"`,
and any that are left out have the values of the paper's table 1 (see docs/reference/keys.md). The paper's R and M are
numbers at the winter census, and S is the survival of both journeys.
"""

import math

from abm._settings.checked import plain
from abm._settings.papers import TaylorNorris

__all__ = ["equilibrium", "lower_threshold", "single_threshold", "upper_threshold"]


def lower_threshold(**parameters: float) -> float:
    """Work out equation 2.9, the S above which migrants invade residents.

    Args:
        **parameters: Any of `b_R`, `b_R_prime`, `b_M`, `b_M_prime`, `d`, `d_prime`, `delta` and `S`, as in a scenario.

    Returns:
        The threshold, which does not depend on the given `S`. It is NaN if residents have no equilibrium.
    """
    p = TaylorNorris.read(plain(parameters))
    residents = _alone(p.d, p.d_prime, p.b_R, p.b_R_prime, 1.0)
    return _inverse(p.b_M * (p.d - p.delta * p.d_prime * residents)) if residents > 0 else math.nan


def upper_threshold(**parameters: float) -> float:
    """Work out equation 2.10, the S above which residents cannot invade migrants.

    Args:
        **parameters: Any of `b_R`, `b_R_prime`, `b_M`, `b_M_prime`, `d`, `d_prime`, `delta` and `S`, as in a scenario.

    Returns:
        The threshold, which does not depend on the given `S`. It is infinite if residents can always invade, and NaN if
        they cannot last alone or `d_prime` is 0.
    """
    p = TaylorNorris.read(plain(parameters))
    if p.d * p.b_R <= 1 or p.d_prime == 0:
        return math.nan
    k = p.d * p.b_R - p.delta * p.d * p.b_R + p.delta
    if k <= 0:
        return math.inf
    return p.d_prime * p.b_R**3 * _inverse(k * (p.d_prime * p.b_R**2 * p.b_M - p.b_M_prime * (p.d * p.b_R - 1) * k))


def single_threshold(**parameters: float) -> float:
    """Work out equation 3.1, the S at which migrants replace residents when neither brood depends on density.

    Args:
        **parameters: Any of `b_R`, `b_R_prime`, `b_M`, `b_M_prime`, `d`, `d_prime`, `delta` and `S`, as in a scenario.

    Returns:
        The threshold. Only `b_R`, `b_M`, `d` and `delta` make a difference to it.
    """
    p = TaylorNorris.read(plain(parameters))
    return p.b_R * _inverse(p.b_M * (p.d * p.b_R + p.delta - p.delta * p.d * p.b_R))


def equilibrium(**parameters: float) -> dict[str, float]:
    """Solve equations 2.7 and 2.8 for the equilibrium, whether it is stable or not.

    Args:
        **parameters: Any of `b_R`, `b_R_prime`, `b_M`, `b_M_prime`, `d`, `d_prime`, `delta` and `S`, as in a scenario.

    Returns:
        A dictionary of the `"residents"` and `"migrants"` at the winter census. Both are NaN if either strategy would
        grow without bound.
    """
    from scipy.optimize import brentq

    p = TaylorNorris.read(plain(parameters))
    residents = _alone(p.d, p.d_prime, p.b_R, p.b_R_prime, 1.0)
    migrants = _alone(p.d, p.delta * p.d_prime, p.b_M, p.b_M_prime, p.S)
    if math.isnan(residents + migrants):
        return {"residents": math.nan, "migrants": math.nan}
    if p.S * p.b_M * (p.d - p.delta * p.d_prime * residents) <= 1:
        return {"residents": residents, "migrants": 0.0}
    if p.b_R * (p.d - p.d_prime * migrants) <= 1:
        return {"residents": 0.0, "migrants": migrants}

    def supported(total: float, b: float, b_prime: float, d_prime: float, journey: float) -> float:
        """Equation 2.7 or 2.8, solved for the number of that strategy when the winter total is given."""
        survival = p.d - d_prime * total
        return (b - 1 / (journey * survival)) / (b_prime * survival) if journey * survival * b > 1 else 0.0

    resident, migrant = (p.b_R, p.b_R_prime, p.d_prime, 1.0), (p.b_M, p.b_M_prime, p.delta * p.d_prime, p.S)
    if p.b_R_prime == 0:
        migrants = supported(residents, *migrant)
        return {"residents": residents - migrants, "migrants": migrants}
    if p.b_M_prime == 0:
        residents = supported(migrants, *resident)
        return {"residents": residents, "migrants": migrants - residents}
    beyond = p.d / p.d_prime if p.d_prime else 2 * (residents + migrants)
    total = brentq(
        lambda n: supported(n, *resident) + supported(n, *migrant) - n,
        max(residents, migrants),
        max(beyond, 2 * (residents + migrants)),
    )
    return {"residents": supported(total, *resident), "migrants": supported(total, *migrant)}


def _alone(d: float, d_prime: float, b: float, b_prime: float, journey: float) -> float:
    """The winter number of one strategy by itself: equation 2.7 with x = 1, or 2.8 with x = 0."""
    from scipy.optimize import brentq

    if journey * d * b <= 1:
        return 0.0
    if d_prime == 0:
        return (b - 1 / (journey * d)) / (b_prime * d) if b_prime else math.nan

    def growth(n: float) -> float:
        return journey * (d - d_prime * n) * (b - b_prime * n * (d - d_prime * n)) - 1

    # The equation is a cubic. Its smallest root is the one that a growing population meets.
    steps = [d / d_prime * k / 256 for k in range(257)]
    return float(brentq(growth, 0.0, next(n for n in steps if growth(n) < 0)))


def _inverse(value: float) -> float:
    return 1 / value if value > 0 else math.inf
