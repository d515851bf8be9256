"""Whether a type that is gone can come back, and what brings it."""

import numpy as np

from abm._dynamics.founders import founders
from abm._lifecycle.census import carried
from abm._lifecycle.conditions import multiply_out
from abm._lifecycle.cycle import LifeCycle
from abm._lifecycle.matrices import reachable
from abm._lifecycle.rates import CONSTANT
from abm._lifecycle.tables import Conditions, Tables, new_conditions, rates_in
from abm._terms import BREEDING, FEMALE, MIGRANT, RESIDENT, STRATEGIES, SWITCHES, WINTER


def comes_back(cycle: LifeCycle, heritable_type: int) -> bool:
    """Whether a population without this type can ever have it at a breeding census.

    Being born is not enough: a resident that is born on the migrants' patch may have no way to last the year.
    """
    if cycle.heredity.kind == "polygenic":
        return True
    if not _causes(cycle, heritable_type):
        return False
    found = reachable(cycle.tables, founders(cycle, 1.0 - heritable_type), _whatever_can_happen(cycle.tables))
    return bool(carried(cycle.tables, heritable_type)[found[BREEDING]].any())


def lines_lost_for_good(cycle: LifeCycle) -> list[str]:
    """Maternal lines whose males may outlast their females, though nothing can bring them back."""
    return [name for line, name in enumerate(STRATEGIES) if cycle.female_lines and not comes_back(cycle, line)]


def brought_back_by(cycle: LifeCycle, heritable_type: int) -> list[str]:
    """In words. Empty if a loss is for good."""
    return _causes(cycle, heritable_type) if comes_back(cycle, heritable_type) else []


def switches_to(cycle: LifeCycle, strategy: int) -> bool:
    named = np.array(cycle.rate_names) == SWITCHES[strategy]
    return bool(named.any() and rates_in(cycle.tables, _whatever_can_happen(cycle.tables))[named, 0].any())


def _causes(cycle: LifeCycle, heritable_type: int) -> list[str]:
    causes = {"mutation": any(each.mutation for each in cycle.heredities)}
    if cycle.heredity.kind == "maternal":
        daughters = [each.born_migrant[:, FEMALE] for each in cycle.heredities]
        astray = any(of[RESIDENT] > 0 if heritable_type == MIGRANT else of[MIGRANT] < 1 for of in daughters)
        causes |= {"switching": switches_to(cycle, heritable_type), "young that do not follow their mothers": astray}
    return [cause for cause, acts in causes.items() if acts]


def _whatever_can_happen(tables: Tables) -> Conditions:
    """Each event and its complement is 1, unless a constant rules it out in every year."""
    now, formulas = new_conditions(tables), tables.formulas[:, tables.rates["leaf"]]
    constant, value = formulas[..., 0] == CONSTANT, formulas[..., 1]
    rates_in(tables, now).T[:] = [~(constant & (value == never)).all(axis=0) for never in (0, 1)]
    for census in (BREEDING, WINTER):
        multiply_out(tables, census, now.values)
    return now
