"""Whether theory agrees with a run, in brief. `Comparison.summary` has the rest, and the report gives it."""

from collections.abc import Iterator

from abm._analysis.comparison.ahead import AHEAD
from abm._analysis.evidence import AGREES, DISAGREES, NO_VERDICT
from abm._errors import counted
from abm._theory.sentences import on_coexistence
from abm._views.analysed import Analysed
from abm._views.fates import is_one_course
from abm._views.table import in_mid_sentence


def on_theory(found: Analysed) -> Iterator[str]:
    run, table = found.run, found.comparison.table
    if run.model:
        yield f"Theory gives no verdict on this run, because it knows nothing of the class {run.model.name}."
        return
    if table.empty:
        return
    judged = table[table["verdict"] != NO_VERDICT]
    if judged.empty:
        reasons = table["reason"].value_counts(sort=False)
        lead = ". The main reason" * (len(reasons) > 1)
        yield f"Theory gives no verdict on this run{lead}: {reasons.idxmax()}."
    elif disagree := (judged["verdict"] == DISAGREES).sum():
        yield f"The run disagrees with theory in {disagree:,} of {len(judged):,} comparisons."
        if not is_one_course(run):
            rate = f"{100 * found.comparison.false_alarm_rate:g}%"
            yield f"Chance alone does that in at most {rate} of runs, so try another seed first."
    else:
        yield from _on_agreement(found)
    if (covered := table["point"].nunique()) < len(run.facts) - run.facts.replicates.count(0):
        yield f"This covers {covered:,} of the {len(run.facts):,} points."
    if finding := found.finding:
        point, said = finding.point, on_coexistence(finding, finding.point.record.f_min)
        limits = ["at the central values"] * bool(point.uncertain) + [
            "at the last rates"
        ] * point.cycle.changes_with_time
        opening = ", ".join(["For a large population in the long run", *limits])
        yield f"{opening}, theory says that {in_mid_sentence(said)}"


def _on_agreement(found: Analysed) -> Iterator[str]:
    table = found.comparison.table
    judged = table[table["verdict"] == AGREES]
    every = "the one comparison" if len(judged) == 1 else f"all {len(judged):,} comparisons"
    rest = len(table) - len(judged)
    yield f"The run agrees with theory in {every}{f' that can be judged, while {rest:,} cannot' * bool(rest)}."
    points, with_any = table["point"].nunique(), judged["point"].nunique()
    if with_any < points:
        yield f"There is no verdict at {points - with_any:,} of the {points:,} points."
    if only_steps := with_any - judged["point"][~judged["check"].isin(AHEAD)].nunique():
        where = "The verdicts" if only_steps == with_any else f"At {only_steps:,} of the {points:,} points the verdicts"
        yield f"{where} cover only the step from one census to the next, and not where the run ends."
    if simulated := int((judged["predicted_by"] == "simulation").sum()):
        yield f"In {counted(simulated, 'comparison')} the prediction was itself simulated, and is no separate check."
