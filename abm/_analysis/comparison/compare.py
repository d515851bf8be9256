"""`abm.compare`: does a run agree with theory?"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any

import pandas as pd

from abm._analysis.comparison import summary
from abm._analysis.comparison.ahead import looking_ahead, surprises_by_point
from abm._analysis.comparison.claims import at_equilibrium, last_census, settled_growth, without_theory
from abm._analysis.comparison.departures import on_departures, with_departures
from abm._analysis.comparison.establishment import establishment
from abm._analysis.comparison.expected import DRAWN, Expected
from abm._analysis.comparison.own_values import against_own_values
from abm._analysis.comparison.own_weather import gaps
from abm._analysis.comparison.replicates import Counts, Replicates, by_point, groups_of_points
from abm._analysis.comparison.who_wins import Winners, who_wins
from abm._analysis.evidence import AGREES, DISAGREES, FEWEST_REPLICATES, Claim, chance_to_miss, judge
from abm._analysis.persistence.losses import Forecast, losses_of
from abm._errors import ResultsError
from abm._results.first_losses import is_about_coexistence
from abm._results.results import Results, run_of
from abm._scenario.point import Point
from abm._store.run import Run
from abm._theory.finding import Finding
from abm._theory.missing import Missing

_COLUMNS = ["point", "quantity", "year", "deterministic", "predicted", "simulated", "low", "high", "verdict", "reason"]
_MOST_SLOW_POINTS = 50  # for a diffusion, or a path under weather; each takes a fifth of a second or so


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """How a run stands against theory. `abm.compare` makes it.

    Attributes:
        table: A DataFrame with a row for each point and `quantity`. It sets the `predicted` value beside the
            `simulated` one and its interval from `low` to `high`. The `verdict` is `"agrees"`, `"disagrees"`, or
            `"no verdict"` with its `reason`. See docs/comparison.md for a guide, and docs/reference/tables.md for the
            other columns.
        false_alarm_rate: A correct simulation disagrees, anywhere in the table, with at most this chance.
        summary: The result in a few sentences.
    """

    table: pd.DataFrame
    false_alarm_rate: float
    summary: str

    @property
    def agrees(self) -> bool | None:
        """False if any row disagrees, None if no row has a verdict, and otherwise True."""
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
    """Test whether a run agrees with what theory predicts.

    Some checks are on the last breeding census, and some look one census ahead from each replicate's own state. Where
    replicates lose an allele or a maternal line, who wins and how soon are checked too. With uncertain values, a
    replicate is held against the values that it drew.

    Theory knows nothing of a model of your own. The rows of such a run have the simulated means, and no prediction or
    verdict.

    Args:
        results: What `abm.simulate` or `abm.load_results` returned.
        false_alarm_rate: A correct simulation is said to disagree, anywhere in the table, with at most this chance. A
            lower rate gives wider intervals.
        points: The number of one point, or several. By default, all are compared.
        progress: Whether to show how far a prediction has got, where the time to a loss has to be simulated.

    Returns:
        An `abm.Comparison`.
    """
    run = run_of(results)
    if not isinstance(false_alarm_rate, Real) or not 0 < false_alarm_rate < 1:
        raise ResultsError(f"false_alarm_rate = {false_alarm_rate!r}: give a number between 0 and 1, such as 0.01.")
    chosen, every = run.among_points(points), run.experiment.points
    by_number, counts = _claims(run, chosen, progress)
    table = _table(by_number, counts, every, false_alarm_rate)
    sentences = [summary.on_verdicts(table, false_alarm_rate), *summary.on_own_values(table, counts)]
    sentences.extend(summary.on_their_strength(table))
    if run.model:
        sentences = [f"Theory gives no verdict on this run, because it knows nothing of the class {run.model.name}."]
    if len(by_number) < len(every):
        sentences.append(f"This covers {len(by_number):,} of the {len(every):,} points.")
    if not all(point.is_fixed for point in every):
        if table["low"].notna().any():
            miss = chance_to_miss([claim for claims in by_number.values() for claim in claims], false_alarm_rate)
            sentences.append(f"Low to high is a {100 * (1 - float(f'{miss:.2g}')):.12g}% interval.")
        sentences.extend(summary.on_endings(Counts.added(counts.values())))
    if not (table["verdict"] == DISAGREES).any():  # or the engine itself might be the cause
        sentences.extend(on_departures(table, len(every) > 1))
    return Comparison(run.facts.label(table), float(false_alarm_rate), " ".join(sentences))


def _table(
    by_number: dict[int, list[Claim]], counts: dict[int, Counts], points: tuple[Point, ...], false_alarm_rate: float
) -> pd.DataFrame:
    numbers = [number for number, claims in by_number.items() for _ in claims]
    claims = [claim for claims in by_number.values() for claim in claims]
    miss, rows = chance_to_miss(claims, false_alarm_rate), []
    for n, c, verdict in zip(numbers, claims, judge(claims, false_alarm_rate), strict=True):
        figures = (n, c.quantity, points[n].years, c.deterministic, c.predicted, c.estimate.value, *verdict)
        would_catch = c.would_catch(miss) if verdict.verdict == AGREES else math.nan
        by, used = "simulation" if c.simulated_prediction else "theory", c.replicates
        rows.append((*figures, by, c.check, would_catch, c.departure, counts[n].ran if used is None else used))
    return pd.DataFrame(rows, columns=[*_COLUMNS, "predicted_by", "check", "would_catch", "departure", "replicates"])


def _claims(run: Run, chosen: list[int] | None, progress: bool) -> tuple[dict[int, list[Claim]], dict[int, Counts]]:
    """Both are by point."""
    points, is_the_question = run.experiment.points, not run.model and is_about_coexistence(run)
    too_many = Missing(f"over {_MOST_SLOW_POINTS} points have weather, so compare fewer at once")
    at_once = len(points if chosen is None else set(chosen))
    is_slow = at_once > _MOST_SLOW_POINTS
    claims, winners, counts = dict[int, list[Claim]](), dict[int, Winners](), dict[int, Counts]()
    for group in groups_of_points(run, chosen):
        surprises = surprises_by_point(run, group)
        for n, replicates in by_point(run, group):
            point, counts[n] = points[n], replicates.counts
            if run.model:
                claims[n] = list(without_theory(point, replicates, run.observed))
                continue
            claims[n] = on_the_ends(point, replicates, too_many if is_slow else None)
            if point.uncertain:
                claims[n] += against_own_values(run, n, at_once)
            if point.engine == "deterministic":
                claims[n] += () if point.uncertain else settled_growth(run, n)
                continue
            if point.years and replicates.counts.ran:
                claims[n] += _if_enough(looking_ahead(surprises.get(n), replicates.counts), replicates.counts.ran)
            # A start with a few mutants already has its row, on their establishment.
            has_its_row = any("establishment" in claim.quantity for claim in claims[n])
            if point.inheritance.kind != "polygenic" and not (has_its_row or point.uncertain):
                found = replicates.total(partial(Winners.of, point.years))
                if found.years.size and not found.never_both and (found.lost or is_the_question):
                    winners[n] = found
    if len(winners) > _MOST_SLOW_POINTS and not is_the_question:
        losses: Any = [Missing(f"over {_MOST_SLOW_POINTS} points lose a type, so compare fewer at once")] * len(winners)
    else:
        losses = losses_of([Forecast.for_a_run(Finding(points[n])) for n in winners], not is_the_question, progress)
    for (n, found), expected in zip(winners.items(), losses, strict=True):
        claims[n] += _if_enough(who_wins(found, points[n].years, expected), found.years.size)
    return claims, counts


def on_the_ends(point: Point, replicates: Replicates, obstacle_under_weather: Missing | None = None) -> list[Claim]:
    """The rows on how the replicates ended."""
    expected = Expected(point)
    if point.is_fixed:
        return list(at_equilibrium(expected, replicates))
    claims = [*last_census(expected, replicates), *(() if point.uncertain else establishment(expected, replicates))]
    if point.engine != "deterministic" and point.uncertain:
        claims = with_departures(claims, [*gaps(expected, replicates, DRAWN)], expected, replicates.counts)
    elif point.engine != "deterministic":
        own = [*gaps(expected, replicates, obstacle_under_weather)] if point.cycle.climate.is_random else []
        claims = with_departures(claims, own, expected, replicates.counts) + own
    return _if_enough(claims, replicates.counts.ran)


def _if_enough(claims: Iterable[Claim], replicates: int) -> list[Claim]:
    too_few = f"too few replicates ({replicates}); a verdict needs {FEWEST_REPLICATES}" * (
        replicates < FEWEST_REPLICATES
    )
    return [replace(claim, obstacle=claim.obstacle or too_few) if too_few else claim for claim in claims]
