"""The sentences on the statistics and the theory. Each stands only if the report has a figure that rests on it."""

from collections.abc import Iterator

import pandas as pd

from abm._analysis.comparison.ahead import AHEAD
from abm._analysis.comparison.who_wins import HOW_SOON, WHOLE_RUN
from abm._analysis.evidence import NO_VERDICT
from abm._analysis.persistence.losses import SPLITTING
from abm._errors import listed
from abm._views.analysed import Analysed
from abm._views.answer.answer import Answer
from abm._views.digits import NOTHING
from abm._views.fates import is_one_course
from abm._views.table import Table


def analysis_paragraph(found: Analysed, answer: Answer, tables: list[Table]) -> str:
    """`tables` are those of the report."""
    return " ".join(
        [*_intervals(found, answer), *_decision(tables), *_durations(found), *_theory(found), _software(found)]
    )


def _intervals(found: Analysed, answer: Answer) -> Iterator[str]:
    if is_one_course(found.run):
        return
    table = found.comparison.table
    rows = table[table["low"] < table["high"]]
    is_a_chance = (rows["check"] == WHOLE_RUN) & (rows["quantity"] != HOW_SOON)
    has_means = any(each.total.has_interval for each in found.fates.values())
    if found.durations or found.coexistence or has_means or not is_a_chance.all():
        yield "Intervals of means were Student's, lengthened for skew by Edgeworth's series (Hall 1992)."
    if is_a_chance.any() or answer.gives_a_chance or found.coexistence or found.run.facts.watched:
        yield "Intervals of single chances were exact (Clopper and Pearson 1934)."


def _decision(tables: list[Table]) -> Iterator[str]:
    for table in (table for table in tables if table.rows):
        if table.name == "variance-split":
            yield (
                "We split the variance of the last census by regressing it on the drawn values, with a piecewise "
                "linear curve for each and further terms for their joint effects, and took the rest as chance."
            )
        elif table.name == "differences" and "95% interval" in table.headers:
            at = table.headers.index("95% interval")
            are_chances = {row[table.keys].startswith("chance of ") for row in table.rows if row[at] != NOTHING}
            ways = {
                False: "Student's for means, lengthened for skew",
                True: "those of Bonett and Price (2012) for chances",
            }
            used = ", and ".join(ways[each] for each in sorted(are_chances))
            yield f"Differences from the baseline have paired 95% intervals: {used}."


def _durations(found: Analysed) -> Iterator[str]:
    if found.durations:
        table = found.durations.table
        is_timed, is_censored = table["low"].notna().any(), (table["lost"] < table["replicates"]).any()
    elif found.coexistence:
        is_timed = found.coexistence.table.set_index("quantity")["low"].notna()["years_to_loss"]
        is_censored = found.fates[0].kept_both > 0
        if len(found.coexistence.survival):
            yield "The curve of the years with both strategies visible was that of Kaplan and Meier (1958)."
        if not found.run.model and found.coexistence.table["paper"].notna().any():
            yield "We set the course of coexistence beside the steady replacement of Singh and Leonardsson (2014)."
    else:
        return
    if is_timed:
        yield "We measured the mean time until an allele or a maternal line was first lost."
    if is_timed and is_censored and (found.run.model or any(found.run.facts.uncertain)):
        yield "Where replicates outlasted the run, we give the mean within the run, and a lower bound for the whole."
    elif is_timed and is_censored:
        yield (
            "Replicates that outlasted the run were treated as censored, with an exponential tail fitted to the later "
            "years where Laplace's test (Cox and Lewis 1966) found no trend in the rate of loss and theory expected "
            "none; otherwise we give a lower bound."
        )


def _theory(found: Analysed) -> Iterator[str]:
    if found.run.model:
        return
    table, facts = found.comparison.table, found.run.facts
    predicted = table[table["predicted"].notna()]
    has_chance = pd.Series(facts.engine).ne("deterministic")[predicted["point"]].to_numpy()
    if (predicted["quantity"].str.match("mean |sd |equilibrium |gap in") & has_chance).any():
        yield "We predicted the means of finite populations from the linear noise approximation (van Kampen 1992)."
    if "polygenic" in facts.inheritance:
        yield "The deterministic course of many loci was the infinitesimal model (Barton, Etheridge and Véber 2017)."
    if predicted["quantity"].str.match("establishment").any():
        yield "We predicted the chance of establishment by a multi-type branching process (Harris 1963)."
    if ways := _ways_to_predict_a_loss(found, predicted):
        yield f"We predicted the loss of an allele or a line by {listed(ways, 'or')}."
    judged = table[table["verdict"] != NO_VERDICT]
    if judged["check"].isin(AHEAD).any():
        yield "In sampled years, we held each census against what the life cycle led to expect from the one before."
    if len(judged) > 1 and not is_one_course(found.run):
        yield (
            f"Bonferroni's rule (Dunn 1961) kept the chance of any false disagreement with theory, among "
            f"{len(judged):,} comparisons, to at most {100 * found.comparison.false_alarm_rate:g}%."
        )


def _ways_to_predict_a_loss(found: Analysed, predicted: pd.DataFrame) -> list[str]:
    by = set(predicted["predicted_by"][predicted["quantity"].str.endswith("type wins")])
    diffusion, splitting = "theory" in by, "simulation" in by
    if found.durations:
        methods = set(found.durations.table["method"])
        diffusion, splitting = diffusion or "diffusion" in methods, splitting or SPLITTING in methods
    if found.coexistence:
        table = found.coexistence.table
        diffusion |= table["diffusion"].notna().any()
        splitting |= (table["predicted"].notna() & (table["predicted"] != table["diffusion"])).any()
    return [
        *["a diffusion approximation (Kimura 1964)"] * bool(diffusion),
        *["weighted-ensemble simulation (Huber and Kim 1996)"] * bool(splitting),
    ]


def _software(found: Analysed) -> str:
    libraries = ["NumPy (Harris et al. 2020)", "Numba (Lam, Pitrou and Seibert 2015)"]
    # Only a user's own class is stepped as a Mesa model.
    return f"The software used {listed(['Mesa (ter Hoeven et al. 2025)'] * bool(found.run.model) + libraries)}."
