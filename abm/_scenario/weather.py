"""Checking a scenario's noise and catastrophes. Weather that could touch nobody is a slip, not a calm."""

import warnings
from typing import Any

from abm._checked import wrong
from abm._lifecycle.description import WINTER_RATES
from abm._scenario.custom import check_among, is_always


def resolve_weather(environment: dict[str, Any], cycle: dict[str, Any]) -> None:
    """`cycle` is the life cycle in the general form, with the rates of switching."""
    patches = cycle["patches"]
    for table in ("noise", "catastrophes"):
        for name, entry in environment[table].items():
            key, rate = f"environment.{table}.{name}.patches", entry.get("rate", name)
            check_among(key, entry.setdefault("patches", list(patches)), patches)
            met = _where_met(rate, cycle)
            if not set(entry["patches"]) & set(met):
                remedy = f"Choose from: {', '.join(met)}." if met else "Remove this weather."
                journey = "A journey counts on the patch that it leaves. " * (rate.startswith(("autumn", "spring")))
                raise wrong(key, entry["patches"], f"no animal meets {rate} there. {journey}{remedy}")
    for rate, noise in environment["noise"].items():
        if noise["correlation"] * (len(patches) - 1) < -1:
            remedy = f"{len(patches)} patches cannot all be correlated below {-1 / (len(patches) - 1):.3g}."
            raise wrong(f"environment.noise.{rate}.correlation", noise["correlation"], remedy)
        if noise["sd"] and rate != "brood" and is_always(cycle[rate], 0, 1) and not environment["changes"]:
            warnings.warn(
                f"environment.noise.{rate} changes nothing, because this chance is 0 or 1 for every animal, and noise "
                "acts on its logit. Give it a value in between, or use a catastrophe.",
                stacklevel=1,
            )


def _where_met(rate: str, cycle: dict[str, Any]) -> list[str]:
    """The patches on which some animal might meet this rate."""
    migrant = cycle["migrant"]
    in_winter = rate in WINTER_RATES or (rate.startswith("to_") and migrant["breeding"] not in cycle["year_round"])
    occupied = {*cycle["year_round"], migrant["wintering" if in_winter else "breeding"]}
    destination = {"autumn_survival": migrant["wintering"], "spring_survival": migrant["breeding"]}.get(rate)
    return [patch for patch in cycle["patches"] if patch in occupied and patch != destination]
