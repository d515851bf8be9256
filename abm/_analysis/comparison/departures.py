"""How far the replicates lie from the deterministic course, and why. No verdict rests on this."""

import math
from dataclasses import replace

import pandas as pd

from abm._analysis.comparison.expected import OUT_OF_STEP, Expected
from abm._analysis.comparison.replicates import Counts
from abm._analysis.evidence import Claim
from abm._errors import listed

_MISS = 0.01
_SAMPLING = "sampling error can explain that"


def with_departures(claims: list[Claim], gaps: list[Claim], expected: Expected, counts: Counts) -> list[Claim]:
    """Where each replicate has a course of its own, the `gaps` are far sharper than the means, and speak for them."""
    sharper = {gap.quantity.replace("gap in", "mean"): gap for gap in gaps}
    has_one_course = not (expected.point.cycle.climate.is_random or expected.point.uncertain)
    return [
        replace(claim, departure=_why(sharper.get(claim.quantity, claim), expected, counts))
        if claim.quantity.startswith("mean ") and (claim.quantity in sharper or has_one_course)
        else claim
        for claim in claims
    ]


def _why(claim: Claim, expected: Expected, counts: Counts) -> str:
    low, high = claim.estimate.interval(_MISS)
    if math.isnan(claim.deterministic + low + high):
        return ""
    if low - 1e-9 <= claim.deterministic <= high + 1e-9:
        return _SAMPLING
    if low <= claim.predicted <= high:
        return "theory expects such a shift in a finite population"
    causes = [f"{counts.of_all(counts.extinct)} died out"] * bool(counts.extinct)
    causes += [f"{counts.of_all(counts.lost_a_type)} lost an allele or a line"] * bool(counts.lost_a_type)
    if loci := expected.point.cycle.heredity.loci:
        causes.append(f"the course leaves out drift, and has endless loci in place of {loci}")
    elif claim.obstacle == OUT_OF_STEP.reason:
        causes.append(claim.obstacle)
    if causes or not math.isnan(claim.predicted):
        return listed(causes) if causes else "theory does not explain that"
    return "the course leaves out chance, and theory cannot say how far that moves this mean"


def on_departures(table: pd.DataFrame, several_points: bool) -> list[str]:
    """On the total and the share of migrants. In a sweep, each is of the point that lies farthest off."""
    by_reason: dict[str, list[str]] = {}
    for name in ("total", "migrant_share"):
        rows = table[(table["quantity"] == f"mean {name}") & (table["departure"] != "")]
        gap = (rows["simulated"] - rows["deterministic"]).abs()
        if not (gap > 1e-9).any():
            continue
        gap /= rows[["simulated", "deterministic"]].max(axis=1) if name == "total" else 1
        clear = rows["departure"] != _SAMPLING
        row = rows.loc[(gap[clear] if clear.any() else gap).fillna(0).idxmax()]
        found, course = _told_apart(row["simulated"], row["deterministic"])
        where = f" at point {row['point']}" * several_points
        by_reason.setdefault(row["departure"], []).append(
            f"the mean {name.replace('_', ' ')}{where} ends at {found} in place of {course}"
        )
    opening = "Farthest from the deterministic course" if several_points else "Beside the deterministic course"
    clauses = [f"{listed(gaps)} ({reason})" for reason, gaps in by_reason.items()]
    return [f"{opening}, {', and '.join(clauses)}."] if clauses else []


def _told_apart(one: float, other: float) -> list[str]:
    """To three figures, or as many more as it takes."""
    size = max(abs(one), abs(other))
    digits = min(max(3, 1 + math.ceil(math.log10(size / abs(one - other)))), 12) if one != other else 3
    return [f"{float(f'{each:.{digits}g}'):,.12g}" for each in (one, other)]
