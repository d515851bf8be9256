"""`abm.compare`: does a run agree with theory?"""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from operator import add
from typing import Any

import numpy as np
import pandas as pd

from abm._analysis.comparison.claims import claims_for, if_enough, without_theory
from abm._analysis.comparison.who_wins import who_wins
from abm._analysis.evidence import AGREES, DISAGREES, NO_VERDICT, Claim, chance_to_miss, judge
from abm._analysis.persistence.losses import Forecast, losses_of
from abm._errors import ResultsError, counted
from abm._results.endings import COLUMNS, as_of_the_last_year, endings_of
from abm._results.first_losses import first_losses, is_about_coexistence
from abm._results.results import Results, run_of
from abm._store.run import Run
from abm._theory.finding import Finding
from abm._theory.missing import Missing

_COLUMNS = ["point", "quantity", "year", "deterministic", "predicted", "simulated", "low", "high", "verdict", "reason"]
_MOST_DIFFUSIONS = 50  # in a run that is not about coexistence; each takes a fifth of a second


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
    results: Results,
    *,
    false_alarm_rate: float = 0.01,
    points: int | Iterable[int] | None = None,
    progress: bool = False,
) -> Comparison:
    """Hold the last breeding census of every point, or of those in `points`, against theory.

    Where replicates lose a type, who wins and how soon are held against it too. In a run about coexistence that
    prediction may have to be simulated, and `progress` shows how far this has got.

    `results` is what `abm.simulate` or `abm.load_results` returns. A correct simulation is said to disagree, anywhere
    in the table, with a chance of at most `false_alarm_rate`.

    Theory knows nothing of a user's own model. Its rows have the simulated means, and no prediction or verdict.
    """
    run = run_of(results)
    if not isinstance(false_alarm_rate, Real) or not 0 < false_alarm_rate < 1:
        raise ResultsError(f"false_alarm_rate = {false_alarm_rate!r}: give a number between 0 and 1, such as 0.01.")
    outcomes, every = run.read("outcomes", points=points, columns=[*COLUMNS, *run.observed]), run.experiment.points
    by_point = {n: claims_of(run, n, ended) for n, ended in outcomes.groupby("point")}
    on_losses = (
        {} if run.model else _claims_on_losses(run, outcomes[outcomes["status"] != "failed"], by_point, progress)
    )
    rows = [(n, claim) for n, claims in by_point.items() for claim in claims + on_losses.get(n, [])]
    claims = [claim for _, claim in rows]
    figures = [(n, c.quantity, every[n].years, c.deterministic, c.predicted, c.estimate.value) for n, c in rows]
    table = pd.DataFrame(map(add, figures, judge(claims, false_alarm_rate)), columns=_COLUMNS)
    table["predicted_by"] = ["simulation" if claim.simulated_prediction else "theory" for claim in claims]
    sentences = [_verdicts(table, false_alarm_rate)]
    if run.model:
        sentences = [f"Theory gives no verdict on this run, because it knows nothing of the class {run.model.name}."]
    if simulated := int(((table["predicted_by"] == "simulation") & (table["verdict"] != NO_VERDICT)).sum()):
        sentences.append(
            f"In {simulated:,} of the comparisons the prediction was itself simulated, from the same rules, so they "
            "are no independent check of the engine."
        )
    if (compared := outcomes["point"].nunique()) < len(every):
        sentences.append(f"This covers {compared:,} of the {len(every):,} points.")
    if not all(point.is_fixed for point in every):
        if table["low"].notna().any():
            miss = float(f"{chance_to_miss(claims, false_alarm_rate):.2g}")
            sentences.append(f"Low to high is a {100 * (1 - miss):.12g}% interval.")
        sentences.extend(_endings(outcomes["status"], endings_of(outcomes, run.facts).early, bool(run.observed)))
    return Comparison(run.facts.label(table), float(false_alarm_rate), " ".join(sentences))


def claims_of(run: Run, point: int, outcomes: pd.DataFrame) -> list[Claim]:
    """`outcomes` holds the replicates of this point."""
    ended = as_of_the_last_year(outcomes[outcomes["status"] != "failed"], run.facts, run.observed)
    given = run.experiment.points[point], ended, endings_of(ended, run.facts)
    return list(without_theory(*given, run.observed)) if run.model else claims_for(*given)


def _claims_on_losses(
    run: Run, outcomes: pd.DataFrame, others: dict[int, list[Claim]], progress: bool
) -> dict[int, list[Claim]]:
    """By point. A start with a few mutants already has its row, on their establishment."""
    points, is_the_question, found = run.experiment.points, is_about_coexistence(run), {}
    for n, ended in outcomes.groupby("point"):
        if points[n].engine == "deterministic" or any("establishment" in claim.quantity for claim in others[n]):
            continue
        losses = first_losses(ended)
        if points[n].inheritance.kind != "polygenic" and losses.years.all() and (losses.lost.any() or is_the_question):
            found[n] = losses
    if len(found) > _MOST_DIFFUSIONS and not is_the_question:
        expected: Any = [Missing(f"over {_MOST_DIFFUSIONS} points lose a type, so compare fewer at once")] * len(found)
    else:
        expected = losses_of([Forecast(Finding(points[n])) for n in found], not is_the_question, progress)
    return {
        n: if_enough([*who_wins(each, points[n].years, losses)], len(each.years))
        for (n, each), losses in zip(found.items(), expected, strict=True)
    }


def _verdicts(table: pd.DataFrame, false_alarm_rate: float) -> str:
    agree, disagree, open_ = (int((table["verdict"] == each).sum()) for each in (AGREES, DISAGREES, NO_VERDICT))
    judged, points = table["point"][table["verdict"] != NO_VERDICT].nunique(), table["point"].nunique()
    without = f"{points - judged:,} of the {points:,} points {'has' if points - judged == 1 else 'have'} none at all"
    on_points = "" if points == 1 else f", and {without}" if judged < points else ", but every point has one"
    rest = f" No verdict is given on {open_:,} of the {len(table):,} rows{on_points}." if open_ else ""
    if disagree:
        return (
            f"The simulation disagrees with theory in {disagree:,} of {agree + disagree:,} comparisons. Chance alone "
            f"does that in at most {100 * false_alarm_rate:g}% of runs, so try another seed first.{rest}"
        )
    if agree:
        every = "its one comparison" if agree == 1 else f"all {agree:,} comparisons"
        return f"The simulation agrees with theory in {every}.{rest}"
    return f"Theory gives no verdict on this run. It has {counted(open_, 'row')}, for {counted(points, 'point')}."


def _endings(status: pd.Series, early: np.ndarray, has_observed: bool) -> Iterable[str]:
    of_all = f"of {len(status):,} replicates"
    for name, words in (("stopped", "met a stop rule"), ("too-large", "grew too large")):
        if count := (early & (status == name)).sum():
            yield f"{count:,} {of_all} {words} before their last year."
    if early.any():
        yield "They count neither as surviving nor as extinct, and where there are any, that year has no mean."
    if extinct := (status == "extinct").sum():
        others = "shares, frequencies and what the model observed" if has_observed else "shares and frequencies"
        yield f"{extinct:,} {of_all} died out: they count as 0 in numbers, and are left out of {others}."
    elif not early.any() and (status != "failed").any():
        yield "No replicate died out."
    if failed := (status == "failed").sum():
        yield f"{failed:,} failed, and are in no figure."
