"""`equilibrium_size`: the scale at which the deterministic breeding census settles at a given total."""

import math
from functools import lru_cache
from itertools import product

import numpy as np

from abm._dynamics.attractor import Attractor, settle
from abm._dynamics.founders import founders, reference_size
from abm._dynamics.infinitesimal import follow_many_loci
from abm._errors import ScenarioError, wrong
from abm._lifecycle.census import census_of
from abm._scenario.point import Point
from abm._scenario.start import unchecked_start
from abm._settings.keys import year_by_year
from abm._settings.schema import Covariate, Environment, Start, frequency_key
from abm._terms import BREEDING

_BIOLOGY = ("model", "equilibrium_size", "parameters", "inheritance", "mating", "switching", "carry_over", "start")
_LARGE = 1e6  # animals
_TRIES = 4


class _NoScaleError(Exception):
    """Its message is a clause that says why."""


def sized(point: Point) -> Point:
    """With the scale that gives its `equilibrium_size`, if it has one, in calm years at the rates of year 0.

    Later changes play no part, or the scale would undo a loss of habitat.
    """
    if (size := point.equilibrium_size) is None:
        return point
    first_year = next(year_by_year(point))
    covariates = {name: Covariate(values=(each.mean,)) for name, each in first_year.environment.covariates.items()}
    calm = Environment(covariates=covariates)
    biology = Point.model_construct(environment=calm, **{key: getattr(first_year, key) for key in _BIOLOGY})
    try:
        if point.inheritance.kind == "polygenic":  # which takes seconds, so all sizes share one answer
            start = Start().changed(born=point.start.born, **{frequency_key("polygenic"): point.start.frequency})
            scale = size / _LARGE * _scale_of_many_loci(biology.changed(equilibrium_size=_LARGE, start=start))
        else:
            scale = _scale_of(biology)
    except _NoScaleError as error:
        raise wrong("equilibrium_size", size, f"no scale gives this total, because {error}.") from None
    if not 1e-30 <= scale <= 1e30:
        raise wrong(
            "equilibrium_size", size, f"this needs a scale of {scale:.3g}, beyond 1e-30 to 1e30. Check the slopes."
        )
    # Rounded, so that another machine is unlikely to find another scale for a stored run.
    return point.changed(scale=float(f"{scale:.10g}"))


def both_given(where: str = "") -> ScenarioError:
    return ScenarioError(
        f"equilibrium_size: this sets the scale, and scale is given too{where}. Remove one of the two."
    )


@lru_cache(maxsize=256)
def _scale_of(biology: Point) -> float:
    """Every equilibrium grows in step with the scale, but the start may decide which of them is reached."""
    size, scale = biology.equilibrium_size, _scale_for_founders(biology)
    assert size is not None
    for _ in range(_TRIES):
        point = biology.changed(scale=scale)
        total = _total(point, reached := settle(point.cycle, unchecked_start(point).state, first_round=2_000))
        if not total and point.start.size != "equilibrium":
            return scale  # of the founders' equilibrium, which this start does not reach
        if not total:
            raise _NoScaleError('start.size = "equilibrium" then dies out. Give start.size a number, or more animals')
        # An irregular course has only an estimate of its mean, and rounding moves a neutral equilibrium a little.
        if abs(total / size - 1) < (1e-9 if reached.period else 0.01):
            return scale
        scale *= size / total
    if abs(total / size - 1) > 0.01:
        raise _NoScaleError("the start leads to another equilibrium when the scale changes. Give scale instead")
    return scale


@lru_cache(maxsize=256)
def _scale_of_many_loci(biology: Point) -> float:
    point = biology.changed(scale=_scale_for_founders(biology))
    total = _total(point, follow_many_loci(point.cycle, unchecked_start(point).state).end)
    if not 1e-4 < total / _LARGE < 1e4:
        raise _NoScaleError("the numbers do not settle as the population evolves. Give scale instead")
    return point.scale * _LARGE / total


def _scale_for_founders(biology: Point) -> float:
    """A few founders are tried first. Under an Allee effect it takes many."""
    cycle = biology.cycle
    assert biology.equilibrium_size is not None
    if not cycle.tables.formulas[0, :, 2].any():
        raise _NoScaleError("no rate depends on density. Give start.size instead, or make some rate fall with density")
    for frequency, many in product((biology.start.frequency, 0.5), (0.01, *np.geomspace(0.1, 100, 7))):
        state = founders(cycle, frequency) * many * reference_size(cycle.tables)
        if total := _total(biology, settle(cycle, state)):
            return biology.equilibrium_size / total
    raise _NoScaleError("the population dies out at every scale. Raise its broods or survival, or give scale instead")


def _total(point: Point, attractor: Attractor) -> float:
    """Of a population that oscillates, the mean."""
    total = census_of(point.cycle.tables.classes, attractor.mean(BREEDING), False)["total"]
    if math.isnan(total):
        raise _NoScaleError("the population grows without bound. Make some rate of each strategy fall with density")
    return total
