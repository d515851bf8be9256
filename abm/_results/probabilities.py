"""How often each outcome happened, by point."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from abm._errors import ResultsError, suggest
from abm._results.endings import COLUMNS, endings_of
from abm._store.run import Run
from abm._terms import STRATEGIES

_EVENTS = ("establishment", "fixation", "extinction")
_COUNTED = ("count", "replicates", "ended_early", "undecided")


def check_confidence(confidence: float) -> None:
    if not isinstance(confidence, Real) or not 0 < confidence < 1:
        raise ResultsError(f"confidence = {confidence!r}: give a number between 0 and 1, such as 0.95.")


def probabilities(run: Run, confidence: float, allele: str | None) -> pd.DataFrame:
    check_confidence(confidence)
    if allele is not None and allele not in STRATEGIES:
        raise ResultsError(f"allele = {allele!r}: {suggest(allele, STRATEGIES)}")
    facts = run.facts
    followed = facts.rarer if allele is None else [allele] * len(facts)
    counts = _count_events(run, np.array([STRATEGIES.index(name) for name in followed]))
    rows = [
        (point, event, None if event == "extinction" else followed[point], *counts[at, :, point])
        for point in np.flatnonzero(counts[0, 1])
        for at, event in enumerate(_EVENTS)
        if event == "extinction" or facts.inheritance[point] != "polygenic"
    ]
    table = pd.DataFrame(rows, columns=["point", "event", "allele", *_COUNTED]).astype(
        dict.fromkeys(["point", *_COUNTED], int)
    )
    point, count, undecided = (table[name].to_numpy() for name in ("point", "count", "undecided"))
    # An expected course keeps any fraction of an animal, so it says nothing of these chances.
    trials = np.where(np.array(facts.engine)[point] == "deterministic", np.nan, table["replicates"])
    table["probability"] = np.where(undecided, np.nan, count / trials)
    # The interval holds whatever the undecided would have gone on to do.
    low, high = exact_interval(count, trials, confidence)[0], exact_interval(count + undecided, trials, confidence)[1]
    table["low"], table["high"] = np.where(np.isnan(trials), np.nan, [low, high])
    table["undecided"] = table.pop("undecided")
    return facts.label(table)


def _count_events(run: Run, followed: np.ndarray) -> np.ndarray:
    """[event, one of _COUNTED, point], counted a chunk at a time."""
    counts = np.zeros((len(_EVENTS), len(_COUNTED), len(followed)), np.int64)
    for batch in run.batches("outcomes", COLUMNS):
        point, ends = batch["point"].to_numpy(), endings_of(batch.to_pandas(), run.facts)
        own, rows = followed[point], np.arange(len(point))
        there, rival, open_ = ends.left[own, rows], ends.left[1 - own, rows], ends.undecided(own)
        events = ((there, open_), (there & ~rival, open_ | (ends.early & there & rival)), (ends.extinct, ends.early))
        for at, (happened, undecided) in enumerate(events):
            for kind, which in enumerate((happened & ~undecided, rows, ends.early, undecided)):
                np.add.at(counts[at, kind], point[which], 1)
    return counts


def replicates_run(run: Run, points: list[int] | None) -> np.ndarray:
    """[point], with those that failed."""
    counts = np.zeros(len(run.facts), np.int64)
    for batch in run.batches("outcomes", ["point"], {} if points is None else {"point": points}):
        np.add.at(counts, batch["point"].to_numpy(), 1)
    return counts


def exact_interval(count: Any, trials: Any, confidence: float) -> tuple[Any, Any]:
    """Clopper and Pearson's interval for a binomial chance."""
    from scipy.special import betaincinv

    tail = (1 - confidence) / 2
    low = np.where(count > 0, betaincinv(np.maximum(count, 1), trials - count + 1, tail), 0.0)
    return low, np.where(count < trials, betaincinv(count + 1, np.maximum(trials - count, 1), 1 - tail), 1.0)
