"""Settings that another setting undoes. The user is told, since the run would look as if they had been used."""

import warnings
from collections.abc import Iterable
from functools import cache
from typing import Any

from abm._errors import wrong
from abm._scenario.sweep import Sweep, swept_keys
from abm._settings.keys import holds, leaves
from abm._settings.schema import Change, Settings


def check_against_sweep(overrides: dict[str, Any], sweep: Sweep) -> None:
    """An override takes a list of its own key out of the sweep. Any other overlap would go the sweep's way."""
    given = [leaf for key, value in overrides.items() for leaf, _ in leaves(value, key)]
    for swept in swept_keys(sweep):
        for key in overrides:
            if holds(swept, key) and key not in sweep:
                raise wrong(key, overrides[key], f"the sweep sets {swept} at every point. Change it there.")
        if any(holds(swept, leaf) or holds(leaf, swept) for leaf in given):
            warnings.warn(
                f"The sweep sets {swept} at every point, so the other value given for it is never used. "
                "Remove one of the two.",
                stacklevel=1,
            )
    for key in overrides:
        still_swept = any(holds(key, swept) for swept in sweep)
        if not still_swept and any(holds(f"sweep.{key}", leaf) for leaf in given):
            warnings.warn(
                f"{key} is given one value, which takes it out of the sweep given with it. Remove one of the two.",
                stacklevel=1,
            )


def warn_of_changes(keys: list[str], points: Iterable[Settings], if_never_used: bool = False) -> None:
    """Warn once of each change that takes over from one of these swept, drawn or overridden keys."""
    replacing: dict[tuple[str, str], dict[int, Change]] = {}
    is_replaced = cache(lambda changed: any(holds(key, changed) for key in keys))
    for point in points:
        for name, change in point.environment.changes.items():
            if is_replaced(change.key):  # from this year on, the stated value plays no part
                replacing.setdefault((name, change.key), {})[change.until or change.year] = change
    for (name, key), by_year in replacing.items():
        year = min(by_year)
        change = by_year[year]
        when = f"from year {year} on" + " at some points" * (len(by_year) > 1)
        if year and if_never_used:
            continue
        if year == 0:
            effect = "is never used. Vary the change itself, start it later, or remove it."
        else:
            role = "is only where the ramp starts" if change.kind == "ramp" else "holds only before then"
            effect = f"{role}. To vary the later years, vary the change itself."
        warnings.warn(
            f"The {change.kind} environment.changes.{name} replaces {key} {when}, so a value "
            f"{'drawn' if if_never_used else 'swept or set'} for it {effect}",
            stacklevel=1,
        )
