"""The tables of a run's points, of its comparison with theory, and of its coexistence."""

import math
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import pandas as pd

from abm._analysis.comparison.ahead import A_YEAR_AHEAD
from abm._analysis.evidence import AGREES, DISAGREES, NO_VERDICT
from abm._analysis.persistence.words import in_years
from abm._lifecycle.census import SHARES
from abm._views.analysed import Analysed
from abm._views.decision.tables import tables_of
from abm._views.digits import NOTHING, Estimate
from abm._views.fates import Fate, Fates, is_one_course
from abm._views.sweep_axes import SweepAxes
from abm._views.table import Table, key_cells, key_headers, last_year, sentence

if TYPE_CHECKING:
    from abm._analysis.coexistence.measure import Coexistence

_ENDS = {
    "both": [Fate.BOTH],
    "only residents": [Fate.ONLY_RESIDENTS],
    "only migrants": [Fate.ONLY_MIGRANTS],
    "died out": [Fate.DIED_OUT],
    "stopped": [Fate.STOPPED_WITHOUT_RESIDENT_TYPE, Fate.STOPPED_WITHOUT_MIGRANT_TYPE, Fate.STOPPED_AT_A_LEVEL],
    "too large": [Fate.TOO_LARGE],
    "failed": [Fate.FAILED],
}
_MOST_OBSERVED = 3  # columns of a user's own model; the comparison has them all
_IN_PER_CENT = rf"(mean|equilibrium) ({'|'.join(SHARES)})$|\w+ type wins|establishment"  # as in the answer
_MEANINGS = {
    "sd ": "An sd is the standard deviation among replicates.",
    "equilibrium ": "An equilibrium row holds the last census against the long run.",
    ".*gap in": "A gap is a replicate's last census, less the deterministic course with its own weather and values.",
    "surprise": (
        "A surprise is a census, less what was expected from the replicate's census before it, averaged over a sample "
        "of years. For numbers, variances and effects it is relative, so 0.01 is 1%."
    ),
    ".* wins": "A type is lost when its allele or maternal line is gone, which may be long after it fell out of sight.",
}
# The table of coexistence calls it a win once the other strategy is out of sight, so these go by another name.
_QUANTITIES = {"migrant type wins": "resident type lost first", "resident type wins": "migrant type lost first"}
_COEXISTENCE = {
    "years_visible": "years with both visible",
    "years_visible_if_fixed": "the same, where the rarer type wins",
    "years_to_loss_within_run": "years with both types, within the run",
    "years_to_loss": "years until a type is lost",
}


def tables_of_the_finding(found: Analysed, most_rows: int, is_whole: bool) -> Iterator[Table]:
    """Those behind the answer. Unless they are to be whole, they leave the details to the report."""
    run = found.run
    if found.durations:
        yield found.durations.as_table()
    elif run.facts.swept and found.fates and (is_whole or len(run.facts.names) == 1):
        fits = is_whole or len(run.facts) <= most_rows
        yield (
            _points(found, most_rows)
            if fits
            else Table("points", "", [], [], ["The report has a table of the points."])
        )
    if found.coexistence:
        yield _coexistence(found.coexistence, not run.model, is_whole, bool(found.comparison.agrees))
    yield from tables_of(run, most_rows)


def _points(found: Analysed, most_rows: int) -> Table:
    """A row for each point of a sweep."""
    facts, shown = found.run.facts, dict(list(found.fates.items())[:most_rows])
    is_fixed, table = is_one_course(found.run), found.comparison.table
    ends = [name for name, fates in _ENDS.items() if any(each.counts[fates].any() for each in shown.values())]
    verdicts = table.groupby("point")["verdict"].agg(_verdict_of_a_point).to_dict() if not found.run.model else {}

    def ending(fates: Fates) -> list[str]:
        counts = {name: fates.counts[_ENDS[name]].sum() for name in ends}
        return [max(counts, key=counts.__getitem__)] if is_fixed else [f"{count:,}" for count in counts.values()]

    def means(fates: Fates) -> list[str]:
        return [each.cell for each in (fates.total, fates.share, *fates.observations[:_MOST_OBSERVED])]

    rows = [
        [*key_cells(facts, point), *ending(each), *means(each), verdicts.get(point, NOTHING)]
        for point, each in shown.items()
    ]
    figures = ["strategies", "animals", "migrant share"] if is_fixed else [*ends, "mean animals", "mean migrant share"]
    notes = ["The counts are of replicates, and in brackets are 95% intervals."] * (not is_fixed)
    if len(shown) < len(found.fates):
        notes.append(f"These are the first {len(shown):,} of {len(found.fates):,} points; results.summary() has all.")
    title = f"Each point in {last_year(facts)}, before breeding"
    headers = [
        *key_headers(facts),
        *figures,
        *(f"mean of {name}" for name in found.run.observed[:_MOST_OBSERVED]),
        "theory",
    ]
    return Table("points", title, headers, rows, notes, len(facts.swept), is_by_point=True).without_empty_columns()


def _verdict_of_a_point(verdicts: pd.Series) -> str:
    given = set(verdicts)
    return next((each for each in (DISAGREES, AGREES) if each in given), NO_VERDICT)


def summary_of(found: Analysed) -> str:
    """The comparison's own, in the words of these tables, which name their points and do not number them."""
    where = SweepAxes(found.run.facts.swept).where
    said = found.comparison.summary.replace("Low to high is a", "Each row of the table has a")
    return re.sub(r"at point (\d+)", lambda point: where(int(point[1])), said)


def main_comparisons(found: Analysed, most_rows: int) -> Table:
    """For the terminal: all that disagrees and, of a single point, the figures that a reader looks for first."""
    table, facts = found.comparison.table, found.run.facts
    starts = ["equilibrium ", "yearly growth"] if is_one_course(found.run) else ["mean ", "establishment"]
    starts += [] if found.coexistence else [".* wins", "years to loss"]
    main = table["quantity"].str.match("|".join(starts)) & table["simulated"].notna() & (not facts.swept)
    rows = table[main | (table["verdict"] == DISAGREES)].head(most_rows)
    title = "The comparisons that disagree" if facts.swept else _title(found)
    return _comparisons(found, rows, title, is_whole=False)


def all_comparisons(found: Analysed, most_rows: int) -> Table:
    """If not all fit, disagreements have the first claim to a place."""
    table = found.comparison.table
    rows = table.sort_values("verdict", key=lambda each: each != DISAGREES, kind="stable")[:most_rows].sort_index()
    return _comparisons(found, rows, _title(found), is_whole=True)


def _title(found: Analysed) -> str:
    return f"{'The means' if found.run.model else 'The run beside theory'}, in {last_year(found.run.facts)}"


def _comparisons(found: Analysed, chosen: pd.DataFrame, title: str, is_whole: bool) -> Table:
    run, every = found.run, len(found.comparison.table)
    reasons = [] if run.model else list(dict.fromkeys(filter(None, chosen["reason"])))

    def cells(row: dict[Any, Any]) -> list[str]:
        simulated = Estimate(row["simulated"], row["low"], row["high"], bool(re.match(_IN_PER_CENT, row["quantity"])))
        is_fixed = run.experiment.points[row["point"]].is_fixed
        verdict = f"none ({reasons.index(row['reason']) + 1})" if row["reason"] in reasons else row["verdict"]
        return [
            *key_cells(run.facts, row["point"]),
            _quantity(row),
            simulated.centre,
            NOTHING if is_fixed else simulated.span,
            simulated.written(row["predicted"], _figures(row)),
            NOTHING if is_fixed else simulated.written(row["deterministic"], _figures(row)),
            Estimate(float(f"{row['would_catch']:.2g}"), is_share=simulated.is_share).centre if is_whole else NOTHING,
            f"{row['replicates']:,.0f}" if 0 < row["replicates"] < found.fates[row["point"]].ran else NOTHING,
            NOTHING if run.model else verdict + " *" * (row["predicted_by"] == "simulation" and not row["reason"]),
        ]

    columns = [
        "quantity",
        "simulated",
        "interval",
        "predicted",
        "deterministic",
        "would catch",
        "replicates",
        "verdict",
    ]
    rows = [*map(cells, chosen.to_dict("records"))]
    table = Table("comparison", title, key_headers(run.facts) + columns, rows, [], len(run.facts.swept))
    table = table.without_empty_columns()
    notes = [" ".join(_on_the_columns(found, table, chosen))]
    notes += [f"({number}) {sentence(reason)}" for number, reason in enumerate(reasons, 1)]
    if len(rows) < every:
        rest = "abm.compare(results).table has all" if is_whole else "the report has more"
        notes.append(f"This table has {len(rows):,} of the {every:,} comparisons, and {rest}.")
    return table._replace(notes=[*filter(None, notes)] if rows else [])


def _quantity(row: dict[Any, Any]) -> str:
    if (name := row["quantity"]) == "yearly growth" and row["check"] == A_YEAR_AHEAD:
        return "growth in the sampled years"  # which is not the rate of the whole run
    return name if name.startswith("mean of ") else _QUANTITIES.get(name, name.replace("_", " "))


def _figures(row: dict[Any, Any]) -> int:
    """Of a prediction, which is no rougher for standing beside a wide interval. Gaps and surprises lie around 0."""
    return 0 if re.search("gap in|^surprise", row["quantity"]) else 3


def _on_the_columns(found: Analysed, table: Table, chosen: pd.DataFrame) -> Iterator[str]:
    columns, rate = table.headers[table.labels :], found.comparison.false_alarm_rate
    if "deterministic" in columns:
        allows = ", and 'predicted' allows for a finite population" * ("predicted" in columns)
        yield f"'Deterministic' leaves out chance in births and deaths{allows}."
    if "interval" in columns:
        if (found.comparison.table["verdict"] != NO_VERDICT).sum() > 1:
            yield f"The intervals are wider than 95%, so that at most {rate:.0%} of runs disagree by chance."
        else:
            yield f"The intervals are {1 - rate:.0%}."
    if "would catch" in columns:
        yield "'Would catch' is the error that the comparison would have found nine times in ten."
    yield from (meaning for start, meaning in _MEANINGS.items() if chosen["quantity"].str.match(start).any())
    if "replicates" in columns:
        yield "A row with a number under 'replicates' rests on only so many."
    if any(row[-1].endswith(" *") for row in table.rows):
        yield "A * marks a prediction that was itself simulated."


def _coexistence(found: "Coexistence", has_theory: bool, is_whole: bool, agrees: bool) -> Table:
    """The terminal's leaves out all theory but the best."""
    theories = [*["paper", "diffusion"] * is_whole, "predicted"] * has_theory
    rows = []
    for row in found.table.to_dict("records"):
        name, is_share = row["quantity"], not row["quantity"].startswith("years")
        simulated = Estimate(row["simulated"], row["low"], row["high"], is_share)
        measured = f"over {in_years(simulated.low)}" if simulated.is_bound else simulated.centre
        expected = [
            in_years(math.inf) if row[each] == math.inf else simulated.written(row[each], 2) for each in theories
        ]
        rows.append([_COEXISTENCE.get(name, name.replace("_", " ")), measured, simulated.span, *expected])
    notes = [f"Both strategies are visible while each is at least {100 * found.f_min:g}% of the animals."]
    if "paper" in theories:
        notes.append(
            "'Paper' is the steady replacement of Singh and Leonardsson (2014), 'diffusion' allows for chance, and "
            "'predicted' is the best theory that there is."
        )
    if agrees and found.table.eval("predicted < low or predicted > high").any():
        notes.append(
            "A prediction lies outside its interval here, as a right one does one time in twenty, and these rows rise "
            "and fall together. The verdict of theory uses wider intervals, which allow for all its comparisons."
        )
    headers = ["quantity", "simulated", "95% interval", *theories]
    table = Table("coexistence", "Who wins, and how soon", headers, rows, [" ".join([*notes, *found.notes[0]])])
    return table.without_empty_columns()
