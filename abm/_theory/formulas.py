"""The papers' own formulas for a scenario, to show beside the general result."""

from typing import Any, NamedTuple

from abm._scenario.point import Point
from abm._settings.checked import plain
from abm._settings.keys import year_by_year
from abm._terms import SWITCHES
from abm.papers import griswold, liu, taylor_norris


class Formula(NamedTuple):
    source: str
    quantity: str
    value: float | str
    accuracy: str


def paper_formulas(point: Point, settles: bool) -> list[Formula]:
    """Empty where the scenario goes beyond its paper. `settles` says whether the populations reach equilibria."""
    first = next(year_by_year(point))  # a change from year 0 on takes the place of the stated value
    cycle, parameters, inheritance = point.cycle, first.parameters, first.inheritance
    added = any(map(cycle.has, (*SWITCHES, "carry_over"))) or cycle.has_uneven_success
    even = set(cycle.heredity.by_sex) == {1.0} and len(set(cycle.heredity.sex_shares)) == 1
    if added or not even or cycle.heredity.mutation or cycle.has_weather or cycle.changes_with_time:
        return []
    breeds_true = inheritance.kind == "maternal" and inheritance.p == inheritance.q == 1
    if point.model == "griswold" and inheritance.kind == "one-locus" and inheritance.chances is None:
        found = _griswold(plain(parameters) | {"x": inheritance.x, "h": inheritance.h})
    elif point.model == "taylor-norris" and breeds_true:
        found = _taylor_norris(plain(parameters), point.scale)
    elif point.model == "liu" and breeds_true:
        found = _liu(plain(parameters), point.scale)
    else:
        return []
    return found if settles else [row._replace(accuracy="does not apply: it assumes an equilibrium") for row in found]


def _taylor_norris(parameters: dict[str, Any], scale: float) -> list[Formula]:
    numbers = taylor_norris.equilibrium(**parameters)
    single = (
        "exact" if parameters["b_R_prime"] == parameters["b_M_prime"] == 0 else "only for b_R_prime = b_M_prime = 0"
    )
    return [
        Formula("2.7, 2.8", "winter residents", numbers["residents"] * scale, "exact"),
        Formula("2.7, 2.8", "winter migrants", numbers["migrants"] * scale, "exact"),
        Formula("2.9", "S above which migrants invade", taylor_norris.lower_threshold(**parameters), "exact"),
        Formula("2.10", "S below which residents invade", taylor_norris.upper_threshold(**parameters), "exact"),
        Formula("3.1", "S at which migrants replace residents", taylor_norris.single_threshold(**parameters), single),
    ]


def _griswold(symbols: dict[str, Any]) -> list[Formula]:
    migrant, resident = "migrant invasion rate", "resident invasion rate"
    equivalence = Formula(
        "3.4" if symbols["Q"] else "3.3",
        "d_M_prime that makes both sharing cases equal",
        griswold.equivalent_winter_slope(**symbols),
        "exact" if (symbols["x"], symbols["h"], symbols["m_12"]) == (1, 1, 0) else "only for x = h = 1 and m_12 = 0",
    )
    if symbols["shared"] == "breeding":
        return [
            Formula("3.1", migrant, griswold.equation_3_1(**symbols), "exact, once corrected"),
            Formula("3.5", resident, griswold.equation_3_5(**symbols), "exact, once corrected"),
            equivalence,
        ]
    bound = "a lower bound" if symbols["x"] == 1 else "does not apply for x < 1"
    # Where some AA animals stay at home, rare carriers mate with those and not with each other, as 3.6b assumes.
    heterozygotes = "exact, once corrected" if 0 < symbols["x"] < 1 else "approximate, even once corrected"
    return [
        Formula("3.2a", migrant, griswold.equation_3_2a(**symbols), "a lower bound"),
        Formula("3.2b", migrant, griswold.equation_3_2b(**symbols), "approximate, even once corrected"),
        Formula("3.6a", resident, griswold.equation_3_6a(**symbols), bound),
        Formula("3.6b", resident, griswold.equation_3_6b(**symbols), heterozygotes),
        equivalence,
    ]


def _liu(parameters: dict[str, Any], scale: float) -> list[Formula]:
    rows = [
        Formula(
            "9, 10",
            f"{strategy}s alone at breeding" + ("" if winter else ", no winter density"),
            scale * liu.strategy_density(strategy, winter_density_dependence=winter, **parameters)["breeding"],
            "exact",
        )
        for winter in (True, False)
        for strategy in ("resident", "migrant")
    ]
    return [*rows, Formula("threshold rule", "outcome", liu.threshold_rule(**parameters), "exact")]
