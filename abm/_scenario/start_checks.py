"""Whether a start in whole animals is the population that its scenario describes."""

import warnings

import numpy as np

from abm._dynamics.recursion import trajectory
from abm._errors import ScenarioError
from abm._lifecycle.census import census_of
from abm._lifecycle.environment import CALM
from abm._lifecycle.matrices import conditions_at
from abm._lifecycle.rates import LINEAR
from abm._lifecycle.tables import rates_in
from abm._scenario.point import Point
from abm._settings.schema import frequency_key
from abm._terms import BREEDING, WINTER


class NoStartError(ScenarioError):
    """The start that is asked for does not exist. A sweep leaves such a point out."""


def is_settled(point: Point) -> bool:
    """Whether the run starts at the frequency that selection leads to. With many loci it never does."""
    return point.start.settles and point.inheritance.kind != "polygenic"


def check_it_is_as_stated(point: Point, whole: np.ndarray, expected: np.ndarray) -> None:
    """Some starts cannot be had in whole animals. Both states are without start.add."""
    cycle, key = point.cycle, frequency_key(point.cycle.heredity.kind)
    classes, diploid = cycle.tables.classes, cycle.genotypes == 3
    made, wanted = (census_of(classes, state, diploid) for state in (whole, expected))
    settles = is_settled(point)
    stated = wanted[key] if settles else point.start.frequency
    opening = f"start.{key} = {stated:g}" if not settles else f"start.{key}, which settles at {stated:.3g}"
    trace = 1e-3 if settles else 0.0  # of a type that selection has all but removed
    if trace < wanted[key] < 1 - trace and made[key] in (0, 1):
        rarer = ("allele A", "allele a")[int(made[key])] if diploid else ("migrant", "resident")[int(made[key])]
        raise NoStartError(
            f"{opening}: among {made['total']:,.0f} animals this rounds to no {rarer} at all. Start with more animals, "
            f"or give start.{key} = {made[key]:g} and name any rare ones in start.add."
        )
    if abs(wanted[key] - stated) > 1e-8:
        found, why = f"a migrant share of {made[key]:.3g}", "mating.migration lowers it, as it does for all newborns"
    elif not settles and abs(made[key] - stated) > 0.05 * min(stated, 1 - stated):
        count = f"{2 * made['total'] * made[key]:,.0f} of allele A" if diploid else f"{made['migrants']:,.0f} migrating"
        found, why = f"{count}, which is {made[key]:.3g} in place of {stated:.3g}", "whole animals come no closer"
    elif abs(made["migrants"] - wanted["migrants"]) > 0.5 + 1e-9 * wanted["total"]:
        found = f"{made['migrants']:,.0f} migrating in place of {wanted['migrants']:.1f}"
        why = "the copies of A come first"
    else:
        return
    warnings.warn(
        f"{opening}: the start has {made['total']:,.0f} animals with {found}, because {why}. To name the animals "
        "exactly, use start.add.",
        stacklevel=3,
    )


def check_it_has_room(point: Point, state: np.ndarray) -> None:
    """A stated size stays as it is when the scale changes, and may then be far too many."""
    tables, path = point.cycle.tables, trajectory(point.cycle.tables, state, 1)
    form, intercept = tables.formulas[0, tables.rates["leaf"], :2].T
    for census, counted in zip((BREEDING, WINTER), path, strict=False):
        values = rates_in(tables, conditions_at(tables, census, 0, CALM, counted))[:, 0]
        cut = (tables.rates["census"] == census) & (form == LINEAR) & (intercept > 0) & (values == 0)
        if not cut.any():
            continue
        name = point.cycle.rate_names[cut.argmax()].replace("_", " ")
        cause = f"The start is so crowded that the first year's {name} is cut to 0"
        remedy = (
            'Give a smaller start.size, or "equilibrium". Neither scale nor equilibrium_size changes a stated size.'
        )
        if point.start.size and point.scale < 1 and not path[-1, : len(tables.classes)].any():  # the habitat has shrunk
            raise NoStartError(f"start.size = {point.start.size}: {cause.lower()}, and nobody is left. {remedy}")
        warnings.warn(f"{cause} for some animals. {remedy}", stacklevel=3)
        return
