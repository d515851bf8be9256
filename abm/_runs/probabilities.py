"""How often each outcome happened, by point."""

from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from abm._errors import ResultsError, suggest
from abm._lifecycle.description import STRATEGIES

if TYPE_CHECKING:
    import pandas as pd

    from abm._runs.results import Results

_COUNTED = ("replicates", "ended_early", "extinction", "establishment", "fixation")


def probabilities(results: "Results", confidence: float, allele: str | None) -> "pd.DataFrame":
    import pandas as pd

    if not isinstance(confidence, Real) or not 0 < confidence < 1:
        raise ResultsError(f"confidence = {confidence!r}: give a number between 0 and 1, such as 0.95.")
    if allele is not None and allele not in STRATEGIES:
        raise ResultsError(f"allele = {allele!r}: {suggest(allele, STRATEGIES)}")
    facts = results._points
    followed = facts.rarer if allele is None else [allele] * len(facts)
    counts = count_outcomes(results, None, followed)
    rows = [
        (point, event, None if event == "extinction" else followed[point], counts[event][point])
        for point in np.flatnonzero(counts["replicates"])
        for event in ("establishment", "fixation", "extinction")
        if event == "extinction" or facts.inheritance[point] != "polygenic"
    ]
    table = pd.DataFrame(rows, columns=["point", "event", "allele", "count"]).astype({"point": int, "count": int})
    point, count = table["point"].to_numpy(), table["count"].to_numpy()
    table["replicates"], table["ended_early"] = counts["replicates"][point], counts["ended_early"][point]
    # An expected course keeps any fraction of an animal, so it says nothing of these chances.
    trials = np.where(np.array(facts.engine)[point] == "deterministic", np.nan, table["replicates"])
    table["probability"] = count / trials
    table["low"], table["high"] = np.where(np.isnan(trials), np.nan, exact_interval(count, trials, confidence))
    return facts.label(table)


def count_outcomes(
    results: "Results", points: list[int] | None, followed: list[str] | None = None
) -> dict[str, np.ndarray]:
    """[point], counted a chunk at a time. Failed replicates are in none of the counts."""
    facts = results._points
    maternal = np.array(facts.inheritance) == "maternal"
    resident = np.array(followed or facts.rarer) == "resident"
    counts = {name: np.zeros(len(facts), np.int64) for name in _COUNTED}
    columns = ["point", "status", "migrant_share", "allele_frequency"]
    for batch in results._batches("outcomes", columns, {} if points is None else {"point": points}):
        point = batch["point"].to_numpy()
        frequency = np.where(maternal[point], batch["migrant_share"].to_numpy(), batch["allele_frequency"].to_numpy())
        frequency = np.where(resident[point], 1 - frequency, frequency)  # NaN where nobody is left
        failed, early, extinct = (
            pc.is_in(batch["status"], pa.array(statuses)).to_numpy()
            for statuses in (["failed"], ["stopped", "too-large"], ["extinct"])
        )
        for name, happened in zip(_COUNTED, (~failed, early, extinct, frequency > 0, frequency == 1), strict=True):
            np.add.at(counts[name], point[happened], 1)
    return counts


def exact_interval(count: Any, trials: Any, confidence: float) -> tuple[Any, Any]:
    """Clopper and Pearson's interval for a binomial chance."""
    from scipy.special import betaincinv

    tail = (1 - confidence) / 2
    low = np.where(count > 0, betaincinv(np.maximum(count, 1), trials - count + 1, tail), 0.0)
    return low, np.where(count < trials, betaincinv(count + 1, np.maximum(trials - count, 1), 1 - tail), 1.0)
