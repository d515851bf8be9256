"""The equilibrium of calm years that holds both types."""

import numpy as np

from abm._dynamics.attractor import Attractor, settle
from abm._dynamics.founders import few_founders
from abm._dynamics.recursion import jacobian, trajectory
from abm._lifecycle.census import carried
from abm._terms import MIGRANT, RESIDENT
from abm._theory.analysis import Analysis
from abm._theory.missing import Missing


def mixed_attractor(analysis: Analysis, bistable: bool) -> Attractor | Missing:
    """Where the start decides and no mixture lasts, this is the unstable point between the two basins."""

    def is_mixed(attractor: Attractor | None) -> bool:
        return attractor is not None and analysis.holds(attractor, RESIDENT) and analysis.holds(attractor, MIGRANT)

    even = analysis.reached if analysis.is_polygenic else analysis.founded(0.5)
    if is_mixed(even):
        return even
    if even.dynamics in ("extinct", "unbounded"):
        return Missing(f"a mixed population {'dies out' if even.dynamics == 'extinct' else 'grows without bound'}")
    if bistable:
        for common in (RESIDENT, MIGRANT):
            if is_mixed(found := analysis.calm_run_from_nearly_all(common)):
                return found
        if (saddle := _saddle(analysis)) is not None and is_mixed(saddle):
            return saddle
    return Missing("a mixed population loses one type")


def _saddle(analysis: Analysis) -> Attractor | None:
    cycle, tables = analysis.cycle, analysis.tables
    low, high, years = 0.0, 1.0, 4000
    for _ in range(45):
        middle = (low + high) / 2
        ends_migrant = not analysis.holds(settle(cycle, few_founders(cycle, middle)), RESIDENT)
        low, high = (low, middle) if ends_migrant else (middle, high)
    # A start on the boundary lingers at the saddle, which is where it moves least.
    path = trajectory(tables, few_founders(cycle, middle), years)[::2]
    with np.errstate(all="ignore"):
        speed = np.fmax.reduce(np.abs(np.diff(path, axis=0)) / np.where(path[1:] > 0, path[1:], np.inf), axis=1)
        frequency = path[1:, : len(tables.classes)] @ carried(tables, MIGRANT) / path[1:].sum(axis=1)
    state = path[1:][np.where(frequency > 1e-12, speed, np.inf).argmin()]
    support = np.flatnonzero(state > 0)
    for _ in range(20):
        after, slopes = jacobian(tables, state, support)
        if not np.isfinite(slopes).all():
            return None
        state[support] += np.linalg.lstsq(np.eye(len(support)) - slopes, (after - state)[support])[0]
    at_rest = np.abs(after - state).sum() < 1e-9 * state.sum() and (state >= 0).all()
    return Attractor("equilibrium", trajectory(tables, state, 1)[:2]) if at_rest else None
