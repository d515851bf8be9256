"""Summaries over replicates."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from abm._errors import ResultsError
from abm._lifecycle.census import QUANTITIES, head_count
from abm._lifecycle.description import MIGRANT, RESIDENT, STRATEGIES
from abm._runs.plan import replicate_count, swept_table
from abm._scenario.scenario import Scenario
from abm._theory.start import unchecked_start

if TYPE_CHECKING:
    import pandas as pd

    from abm._runs.results import Results

_ROWS_A_PASS = 8_000_000


def by_year(
    results: "Results", quantiles: Sequence[float], points: list[int] | None, years: list[int] | None
) -> "pd.DataFrame":
    import pandas as pd

    if not all(0 <= q <= 1 for q in quantiles):
        raise ResultsError(f"quantiles = {quantiles!r}: give numbers from 0 to 1.")
    scenario = results.scenario
    chosen = range(len(scenario.points)) if points is None else points
    ended = results.read("outcomes", points=points, columns=["point", "status"]).query("status != 'failed'")
    names = [
        name for name in results._schema("census").names if name in QUANTITIES or name.startswith("breeding_value")
    ]
    recording = pd.DataFrame([_recording(point) for point in scenario.points], columns=["years", "every"])
    if years is None:
        years = sorted(
            {
                y
                for last, every in set(recording.itertuples(False))
                for y in (*range(0, last * (every > 0), every or 1), last)
            }
        )
    # A few years at a time, so that results too large for memory can be summarised too.
    step = max(_ROWS_A_PASS // (2 * sum(replicate_count(scenario.points[n]) for n in chosen)), 1)
    parts = []
    for first in range(0, max(len(years), 1), step):
        census = results.read(
            points=points, years=years[first : first + step], columns=["point", "year", "season", *names]
        )
        last, every = recording.to_numpy()[census["point"]].T
        # The odd year in which one replicate ended is no sample of them all.
        census = census[(census["year"] == last) | ((every > 0) & (census["year"] % np.maximum(every, 1) == 0))]
        parts.append(_describe(census, names, quantiles, ended["point"].value_counts()))
    summary = pd.concat(parts).sort_values(["point", "year", "season"], kind="stable")
    return with_swept_keys(scenario, summary)


def _recording(point: Scenario) -> tuple[int, int]:
    record = point._data["record"]
    return point.years, 0 if record["outcomes_only"] else record["every"]


def _describe(census: "pd.DataFrame", names: list[str], quantiles: Sequence[float], run: "pd.Series") -> "pd.DataFrame":
    import pandas as pd

    groups = census.assign(extinct=census["total"] == 0).groupby(["point", "year", "season"], observed=True)
    followed = groups.size()
    ended_early = run.reindex(followed.index.get_level_values("point")).to_numpy() - followed
    shared = {"extinct": groups["extinct"].sum(), "ended_early": ended_early}
    parts = []
    for name in names:
        values = groups[name]
        figures = {"replicates": values.count(), **shared, "mean": values.mean(), "sd": values.std()}
        figures |= {f"q{100 * q:g}": values.quantile(q) for q in quantiles}
        parts.append(pd.DataFrame({"quantity": name, **figures}).reset_index())
    return pd.concat(parts)


def probabilities(results: "Results", confidence: float) -> "pd.DataFrame":
    import pandas as pd

    if not 0 < confidence < 1:
        raise ResultsError(f"confidence = {confidence!r}: give a number between 0 and 1, such as 0.95.")
    outcomes = results.read("outcomes", columns=["point", "status", "migrant_share", "allele_frequency"])
    rows: list[dict[str, Any]] = []
    for number, ended in outcomes[outcomes["status"] != "failed"].groupby("point"):
        point = results.scenario.points[number]
        events: dict[str, Any] = {}
        rarer = None
        if (kind := point._blueprint.heredity.kind) != "polygenic":
            rarer = rarer_type(point)
            frequency = ended["migrant_share" if kind == "maternal" else "allele_frequency"].to_numpy()
            frequency = frequency if rarer == MIGRANT else 1 - frequency
            events = {"establishment": frequency > 0, "fixation": frequency == 1}
        for event, happened in (events | {"extinction": ended["status"] == "extinct"}).items():
            allele = None if event == "extinction" or rarer is None else STRATEGIES[rarer]
            rows.append(
                {
                    "point": number,
                    "event": event,
                    "allele": allele,
                    "count": int(happened.sum()),
                    "replicates": len(ended),
                }
            )
    table = pd.DataFrame(rows, columns=["point", "event", "allele", "count", "replicates"])
    count, replicates = (table[name].to_numpy(float) for name in ("count", "replicates"))
    table["probability"] = count / replicates
    table["low"], table["high"] = exact_interval(count, replicates, confidence)
    return with_swept_keys(results.scenario, table)


def rarer_type(point: Scenario) -> int:
    *_, sedentary, migratory = head_count(point._blueprint.tables.classes, unchecked_start(point).state)
    return MIGRANT if migratory <= sedentary else RESIDENT


def exact_interval(count: Any, trials: Any, confidence: float) -> tuple[Any, Any]:
    """Clopper and Pearson's interval for a binomial chance."""
    from scipy.special import betaincinv

    tail = (1 - confidence) / 2
    low = np.where(count > 0, betaincinv(np.maximum(count, 1), trials - count + 1, tail), 0.0)
    return low, np.where(count < trials, betaincinv(count + 1, np.maximum(trials - count, 1), 1 - tail), 1.0)


def with_swept_keys(scenario: Scenario, table: "pd.DataFrame") -> "pd.DataFrame":
    return swept_table(scenario).to_pandas().merge(table.astype({"point": "int32"}), on="point")
