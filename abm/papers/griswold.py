"""Griswold, Taylor and Norris (2010): one locus, with either the breeding or the winter ground shared.

The formulas take the paper's symbols as keywords. These mean what they do in a scenario with `model = "griswold"`, and
any that are left out have its defaults (see docs/reference/keys.md). Each numbered equation is for one shared season,
so `shared` makes no difference to it.

A rare allele spreads if its yearly factor of growth is above 1. All the formulas assume a stable equilibrium. See
docs/theory.md for where the printed text differs from the paper's own recursions.
"""

import math
from typing import Any

from abm._settings.checked import Chance, plain
from abm._settings.papers import Griswold

__all__ = [
    "equation_3_1",
    "equation_3_2a",
    "equation_3_2b",
    "equation_3_5",
    "equation_3_6a",
    "equation_3_6b",
    "equivalent_winter_slope",
    "fixed_for_migration",
    "residents_alone",
]


class _Symbols(Griswold):
    x: Chance = 1.0
    h: Chance = 0.5


def residents_alone(**parameters: Any) -> float:
    """Work out the paper's R-hat, the equilibrium of a population without the migratory allele.

    Args:
        **parameters: Any of `shared`, `Q`, `b_R`, `b_R_prime`, `b_M`, `b_M_prime`, `d_R`, `d_R_prime`, `d_M`,
            `d_M_prime`, `s_M`, `s_D`, `m_12`, `m_21`, `x` and `h`, as in a scenario.

    Returns:
        The number of animals at the breeding census. It is 0 if they die out, and NaN if no equilibrium is found.
    """
    return _settle(_Symbols.read(plain(parameters) | {"x": 0.0}))[0]


def fixed_for_migration(**parameters: Any) -> dict[str, float]:
    """Work out the equilibrium of a population in which every animal is AA. With `x` below 1, it still has residents.

    Args:
        **parameters: Any of `shared`, `Q`, `b_R`, `b_R_prime`, `b_M`, `b_M_prime`, `d_R`, `d_R_prime`, `d_M`,
            `d_M_prime`, `s_M`, `s_D`, `m_12`, `m_21`, `x` and `h`, as in a scenario.

    Returns:
        A dictionary of the `"residents"` and `"migrants"` at the breeding census. They are 0 if the population dies
        out, and NaN if no equilibrium is found.
    """
    return dict(zip(("residents", "migrants"), _settle(_Symbols.read(plain(parameters))), strict=True))


def equation_3_1(*, as_printed: bool = False, **parameters: Any) -> float:
    """Work out the growth of a rare migratory allele, with shared breeding. It is exact.

    Args:
        as_printed: Whether to leave `s_D` out of the number that winter away, as the paper's table 1 does.
        **parameters: Any of `Q`, `b_R`, `b_R_prime`, `b_M`, `b_M_prime`, `d_R`, `d_R_prime`, `d_M`, `d_M_prime`, `s_M`,
            `s_D`, `m_12`, `m_21`, `x` and `h`, as in a scenario.

    Returns:
        The yearly factor of growth, or NaN if there are no residents at equilibrium to invade.
    """
    p, R = _among_residents(parameters, "breeding")
    B_RR, B_MR = _line(p.b_R, p.b_R_prime, R), _line(p.b_M, p.b_M_prime, R)
    Delta_R = _line(p.d_R, p.d_R_prime, (p.Q + B_RR * (1 - p.m_12)) * R)
    Delta_M = _line(p.d_M, p.d_M_prime, R * B_RR * p.m_12 * (1.0 if as_printed else p.s_D))
    return _shared_breeding_root(p, B_MR, B_RR, Delta_M, Delta_R)


def equation_3_5(*, as_printed: bool = False, **parameters: Any) -> float:
    """Work out the growth of a rare resident allele, with shared breeding. It is exact.

    Args:
        as_printed: Whether to leave `s_M` off the adults that winter away, as the paper's table 1 does.
        **parameters: Any of `Q`, `b_R`, `b_R_prime`, `b_M`, `b_M_prime`, `d_R`, `d_R_prime`, `d_M`, `d_M_prime`, `s_M`,
            `s_D`, `m_12`, `m_21`, `x` and `h`, as in a scenario.

    Returns:
        The yearly factor of growth, or NaN if there is no population at equilibrium to invade.
    """
    p, R, M = _among_migrants(parameters, "breeding")
    B_RR, B_M = _line(p.b_R, p.b_R_prime, R + M), _line(p.b_M, p.b_M_prime, R + M)
    B_R = (M * B_M + R * B_RR) / (M + R)
    young = M * B_M + R * B_R
    adults = p.Q * M * (1.0 if as_printed else p.s_M)
    Omega_M = _line(p.d_M, p.d_M_prime, adults + (p.x * p.s_M + (1 - p.x) * p.m_12 * p.s_D) * young)
    Omega_R = _line(p.d_R, p.d_R_prime, p.Q * R + (1 - p.x) * (1 - p.m_12) * young)
    return _shared_breeding_root(p, B_M, B_R, Omega_M, Omega_R)


def equation_3_2a(**parameters: Any) -> float:
    """Work out the growth of a line of rare AA migrants, with shared non-breeding. It is a lower bound for the allele.

    Args:
        **parameters: Any of `Q`, `b_R`, `b_R_prime`, `b_M`, `b_M_prime`, `d_R`, `d_R_prime`, `d_M`, `d_M_prime`, `s_M`,
            `s_D`, `m_12`, `m_21`, `x` and `h`, as in a scenario.

    Returns:
        The yearly factor of growth, or NaN if there are no residents at equilibrium to invade.
    """
    p, R = _among_residents(parameters, "non-breeding")
    return (p.Q + p.x * p.b_M) * p.s_M**2 * _line(p.d_M, p.d_M_prime, _wintering(p, R, 0.0, 0.0))


def equation_3_2b(*, as_printed: bool = False, **parameters: Any) -> float:
    """Work out the growth of rare heterozygotes among residents, with shared non-breeding. It is approximate.

    Args:
        as_printed: Whether to keep the printed sign of the last term, which often gives no real root, and so NaN.
        **parameters: Any of `Q`, `b_R`, `b_R_prime`, `b_M`, `b_M_prime`, `d_R`, `d_R_prime`, `d_M`, `d_M_prime`, `s_M`,
            `s_D`, `m_12`, `m_21`, `x` and `h`, as in a scenario.

    Returns:
        The yearly factor of growth, or NaN if there are no residents at equilibrium to invade.
    """
    p, R = _among_residents(parameters, "non-breeding")
    return _shared_winter_root(p, R, 0.0, _wintering(p, R, 0.0, 0.0), as_printed)


def equation_3_6a(**parameters: Any) -> float:
    """Work out the growth of a line of rare aa residents, with shared non-breeding.

    It is a lower bound for the allele where `x` is 1. Below that, it can fall on the wrong side of 1.

    Args:
        **parameters: Any of `Q`, `b_R`, `b_R_prime`, `b_M`, `b_M_prime`, `d_R`, `d_R_prime`, `d_M`, `d_M_prime`, `s_M`,
            `s_D`, `m_12`, `m_21`, `x` and `h`, as in a scenario.

    Returns:
        The yearly factor of growth, or NaN if there is no population at equilibrium to invade.
    """
    p, R, M = _among_migrants(parameters, "non-breeding")
    return (p.Q + (1 - p.m_12) * p.b_R) * _line(p.d_R, p.d_R_prime, _wintering(p, R, M, p.x))


def equation_3_6b(*, as_printed: bool = False, **parameters: Any) -> float:
    """Work out the growth of rare heterozygotes among AA animals, with shared non-breeding.

    It is exact for `x` below 1, and approximate at 1.

    Args:
        as_printed: Whether to keep the printed sign of the last term, which often gives no real root, and so NaN.
        **parameters: Any of `Q`, `b_R`, `b_R_prime`, `b_M`, `b_M_prime`, `d_R`, `d_R_prime`, `d_M`, `d_M_prime`, `s_M`,
            `s_D`, `m_12`, `m_21`, `x` and `h`, as in a scenario.

    Returns:
        The yearly factor of growth, or NaN if there is no population at equilibrium to invade.
    """
    p, R, M = _among_migrants(parameters, "non-breeding")
    return _shared_winter_root(p, R, M, _wintering(p, R, M, p.x), as_printed)


def equivalent_winter_slope(**parameters: Any) -> float:
    """Solve conditions 3.3 (for Q = 0) and 3.4 (for Q = 1) for the migrants' winter slope.

    With this slope, a migratory allele grows as fast under shared non-breeding as it does under shared breeding with
    the given `b_M_prime`. That is exact only where `x` and `h` are 1 and `m_12` is 0.

    Args:
        **parameters: Any of `Q`, `b_R`, `b_R_prime`, `b_M`, `b_M_prime`, `d_R`, `d_R_prime`, `d_M`, `d_M_prime`, `s_M`,
            `s_D`, `m_12`, `m_21`, `x` and `h`, as in a scenario.

    Returns:
        The value of `d_M_prime`, or NaN if there are no residents at equilibrium to invade.
    """
    p, R = _among_residents(parameters, "breeding")
    wintering = (p.Q + p.b_R - p.b_R_prime * R) * (p.b_M + p.Q)
    return p.b_M_prime * p.d_M / wintering if wintering else math.nan


def _shared_breeding_root(p: _Symbols, B_M: float, B_R: float, survival_M: float, survival_R: float) -> float:
    migrant, resident = p.h * p.x * B_M, (1 - p.h * p.x) * (1 - p.m_12) * B_R
    A = (p.Q + migrant) * p.s_M**2 * survival_M + (p.Q + resident) * survival_R
    return _larger_root(A, p.Q * (p.Q + migrant + resident) * p.s_M**2 * survival_M * survival_R)


def _shared_winter_root(p: _Symbols, R: float, M: float, wintering: float, as_printed: bool) -> float:
    hx, B_R, B_M = p.h * p.x, _line(p.b_R, p.b_R_prime, R), _line(p.b_M, p.b_M_prime, M)
    survival_R, survival_M = _line(p.d_R, p.d_R_prime, wintering), _line(p.d_M, p.d_M_prime, wintering)
    migrant = (p.Q + hx * B_M) * p.s_M**2 * survival_M
    resident = (p.Q + (1 - hx) * (1 - p.m_12) * B_R) * survival_R
    exchange = hx * B_M * p.s_M * p.m_21 * p.s_D * survival_M * (1 - hx) * B_R * survival_R
    return _larger_root(migrant + resident, migrant * resident + (exchange if as_printed else -exchange))


def _larger_root(A: float, C: float) -> float:
    discriminant = A * A - 4 * C
    return (A + math.sqrt(max(discriminant, 0.0))) / 2 if discriminant > -1e-14 else math.nan


def _line(intercept: float, slope: float, number: float) -> float:
    return max(intercept - slope * number, 0.0)  # NaN stays NaN


def _among_residents(parameters: dict[str, Any], shared: str) -> tuple[_Symbols, float]:
    return _Symbols.read(plain(parameters) | {"shared": shared}), residents_alone(**parameters) or math.nan


def _among_migrants(parameters: dict[str, Any], shared: str) -> tuple[_Symbols, float, float]:
    p = _Symbols.read(plain(parameters) | {"shared": shared})
    R, M = _settle(p)
    return (p, R, M) if R + M > 0 else (p, math.nan, math.nan)


def _wintering(p: _Symbols, R: float, M: float, x: float) -> float:
    """Equation A6 for a population of one genotype, whose young migrate with probability x."""
    home, away = R * _line(p.b_R, p.b_R_prime, R), M * _line(p.b_M, p.b_M_prime, M)
    stayed = p.Q * R + (x + (1 - x) * (1 - p.m_12)) * home
    return stayed + p.s_M * (p.Q * M + x * away) + p.s_D * p.m_21 * (1 - x) * away


def _next_year(p: _Symbols, R: float, M: float) -> tuple[float, float]:
    """Equations A2 and A3, or A5, for a population that is all AA."""
    if p.shared == "breeding":
        N = R + M
        young = (R * R * _line(p.b_R, p.b_R_prime, N) + M * (N + R) * _line(p.b_M, p.b_M_prime, N)) / N
        home, away = p.Q * R + (1 - p.x) * (1 - p.m_12) * young, p.s_M * (p.Q * M + p.x * young)
        strays = p.s_D * p.m_12 * (1 - p.x) * young
        return home * _line(p.d_R, p.d_R_prime, home), p.s_M * away * _line(p.d_M, p.d_M_prime, away + strays)
    N = _wintering(p, R, M, p.x)
    survival_R, survival_M = _line(p.d_R, p.d_R_prime, N), _line(p.d_M, p.d_M_prime, N)
    home, away = R * _line(p.b_R, p.b_R_prime, R), M * _line(p.b_M, p.b_M_prime, M)
    return (
        (p.Q * R + (1 - p.x) * (1 - p.m_12) * home) * survival_R + p.s_D * p.m_21 * (1 - p.x) * away * survival_M,
        p.s_M * (p.s_M * (p.Q * M + p.x * away) * survival_M + p.x * home * survival_R),
    )


def _settle(p: _Symbols) -> tuple[float, float]:
    """The equilibrium of `_next_year`; zeros if the population dies out, NaN if it finds none."""
    steepest = max(p.b_R_prime, p.b_M_prime, p.d_R_prime, p.d_M_prime)
    if steepest == 0:
        return math.nan, math.nan
    R, M = 0.01 * (1 - p.x) / steepest, 0.01 * p.x / steepest
    for _ in range(100_000):
        next_R, next_M = _next_year(p, R, M)
        if abs(next_R - R) + abs(next_M - M) < 1e-14 * (R + M):
            return next_R, next_M
        # Quarter steps reach the equilibrium even where the population itself would cycle around it.
        R, M = R + (next_R - R) / 4, M + (next_M - M) / 4
        if (R + M) * steepest < 1e-15:
            return 0.0, 0.0
    return math.nan, math.nan
