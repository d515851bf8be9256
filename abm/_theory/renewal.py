"""Whether a type that is gone can come back, and what brings it."""

import numpy as np

from abm._lifecycle.description import BREEDING, FEMALE, MIGRANT, WINTER
from abm._lifecycle.matrices import broods, passage
from abm._lifecycle.rates import CONSTANT
from abm._lifecycle.tables import Conditions, Tables, new_conditions
from abm._scenario.blueprint import Blueprint
from abm._theory.founders import carried, founders

SWITCHES = ("to_resident", "to_migrant")  # [strategy]: the rate that leads to it


def comes_back(blueprint: Blueprint, heritable_type: int) -> bool:
    """Whether a population without this type can ever have it at a breeding census.

    Being born is not enough: a resident that is born on the migrants' patch may have no way to last the year.
    """
    if blueprint.heredity.kind == "polygenic":
        return True
    if not _causes(blueprint, heritable_type):
        return False
    tables = blueprint.tables
    classes, now = tables.classes, _whatever_can_happen(tables)
    year, fertile = passage(tables, BREEDING, now) @ passage(tables, WINTER, now) > 0, broods(tables, now) > 0
    found = founders(blueprint, 1.0 - heritable_type)[: len(classes)] > 0
    while True:
        setting_out = found.copy()
        for patch, newborns in enumerate(tables.newborns):
            here = found & (classes["patch"] == patch)
            for mate in np.unique(classes["kind"][here & classes["sire"]]):
                setting_out[newborns] |= tables.offspring[classes["kind"][here & fertile[:, mate]], mate].any(axis=0)
        more = found | year[setting_out].any(axis=0)
        if (more == found).all():
            return bool(carried(tables, heritable_type)[found].any())
        found = more


def brought_back_by(blueprint: Blueprint, heritable_type: int) -> list[str]:
    """In words. Empty if a loss is for good."""
    return _causes(blueprint, heritable_type) if comes_back(blueprint, heritable_type) else []


def switches_to(blueprint: Blueprint, strategy: int) -> bool:
    named = np.array(blueprint.structure.rate_names) == SWITCHES[strategy]
    return bool(named.any() and _whatever_can_happen(blueprint.tables).values[2::2][named].any())


def _causes(blueprint: Blueprint, heritable_type: int) -> list[str]:
    heredity, causes = blueprint.heredity, {"mutation": blueprint.heredity.mutation > 0}
    if heredity.kind == "maternal":
        of_resident, of_migrant = heredity.migration_chance
        astray = of_resident > 0 if heritable_type == MIGRANT else of_migrant * heredity.by_sex[FEMALE] < 1
        causes |= {
            "switching": switches_to(blueprint, heritable_type),
            "young that do not follow their mothers": astray,
        }
    return [cause for cause, acts in causes.items() if acts]


def _whatever_can_happen(tables: Tables) -> Conditions:
    """Each event and its complement is 1, unless a constant rules it out in every year."""
    now, formulas = new_conditions(tables), tables.formulas[:, tables.rates["leaf"]]
    constant, value = formulas[..., 0] == CONSTANT, formulas[..., 1]
    now.values[2::2], now.values[3::2] = (~(constant & (value == never)).all(axis=0) for never in (0, 1))
    return now
