"""`abm.compare`: does a run agree with theory?"""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from operator import add

import numpy as np
import pandas as pd

from abm._analysis.comparison.claims import claims_for
from abm._analysis.evidence import AGREES, DISAGREES, NO_VERDICT, Claim, chance_to_miss, judge
from abm._errors import ResultsError
from abm._results.endings import COLUMNS, endings_of
from abm._results.results import Results, run_of
from abm._store.run import Run

_COLUMNS = ["point", "quantity", "year", "deterministic", "predicted", "simulated", "low", "high", "verdict", "reason"]


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Made by `abm.compare`. docs/theory.md explains the rows."""

    table: pd.DataFrame
    false_alarm_rate: float
    summary: str

    @property
    def agrees(self) -> bool | None:
        """False if any row disagrees, and None if no row has a verdict."""
        verdicts = set(self.table["verdict"])
        return False if DISAGREES in verdicts else True if AGREES in verdicts else None

    def __repr__(self) -> str:
        return f"<Comparison: {self.summary}>"


def compare(
    results: Results, *, false_alarm_rate: float = 0.01, points: int | Iterable[int] | None = None
) -> Comparison:
    """Hold the last breeding census of every point, or of those in `points`, against theory.

    `results` is what `abm.simulate` or `abm.load_results` returns. A correct simulation is said to disagree, anywhere
    in the table, with a chance of at most `false_alarm_rate`.
    """
    run = run_of(results)
    if not isinstance(false_alarm_rate, Real) or not 0 < false_alarm_rate < 1:
        raise ResultsError(f"false_alarm_rate = {false_alarm_rate!r}: give a number between 0 and 1, such as 0.01.")
    outcomes, every = run.read("outcomes", points=points, columns=COLUMNS), run.experiment.points
    rows = [(n, claim) for n, ended in outcomes.groupby("point") for claim in claims_of(run, n, ended)]
    claims = [claim for _, claim in rows]
    figures = [(n, c.quantity, every[n].years, c.deterministic, c.predicted, c.estimate.value) for n, c in rows]
    table = pd.DataFrame(map(add, figures, judge(claims, false_alarm_rate)), columns=_COLUMNS)
    sentences = [_verdicts(table, false_alarm_rate)]
    if (compared := outcomes["point"].nunique()) < len(every):
        sentences.append(f"This covers {compared:,} of the {len(every):,} points.")
    if not all(point.is_fixed for point in every):
        if table["low"].notna().any():
            miss = float(f"{chance_to_miss(claims, false_alarm_rate):.2g}")
            sentences.append(f"Low to high is a {100 * (1 - miss):.12g}% interval.")
        sentences.extend(_endings(outcomes["status"], endings_of(outcomes, run.facts).early))
    return Comparison(run.facts.label(table), float(false_alarm_rate), " ".join(sentences))


def claims_of(run: Run, point: int, outcomes: pd.DataFrame) -> list[Claim]:
    """`outcomes` holds the replicates of this point."""
    ended = outcomes[outcomes["status"] != "failed"]
    return claims_for(run.experiment.points[point], ended, endings_of(ended, run.facts))


def _verdicts(table: pd.DataFrame, false_alarm_rate: float) -> str:
    agree, disagree, open_ = (int((table["verdict"] == each).sum()) for each in (AGREES, DISAGREES, NO_VERDICT))
    rest = f" No verdict is given on {open_:,} more." if open_ else ""
    judged, points = table["point"][table["verdict"] != NO_VERDICT].nunique(), table["point"].nunique()
    if judged < points:
        rest += f" Only {judged:,} of the {points:,} points {'has' if judged == 1 else 'have'} any verdict."
    if disagree:
        return (
            f"The simulation disagrees with theory in {disagree:,} of {agree + disagree:,} comparisons. Chance alone "
            f"does that in at most {100 * false_alarm_rate:g}% of runs, so try another seed first.{rest}"
        )
    if agree:
        every = "its one comparison" if agree == 1 else f"all {agree:,} comparisons"
        return f"The simulation agrees with theory in {every}.{rest}"
    return "Theory gives no verdict on this run."


def _endings(status: pd.Series, early: np.ndarray) -> Iterable[str]:
    of_all = f"of {len(status):,} replicates"
    for name, words in (("stopped", "met a stop rule"), ("too-large", "grew too large")):
        if count := (early & (status == name)).sum():
            yield f"{count:,} {of_all} {words} before their last year."
    if early.any():
        yield "They count neither as surviving nor as extinct, and where there are any, that year has no mean."
    if extinct := (status == "extinct").sum():
        yield f"{extinct:,} {of_all} died out: they count as 0 in numbers, and are left out of shares and frequencies."
    elif not early.any() and (status != "failed").any():
        yield "No replicate died out."
    if failed := (status == "failed").sum():
        yield f"{failed:,} failed, and are in no figure."
