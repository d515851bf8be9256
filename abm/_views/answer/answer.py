"""The answer of a run. A sentence that might not hold of it is left out."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from abm._errors import counted
from abm._store.run import Run
from abm._terms import ALTERNATIVE
from abm._views.analysed import Analysed
from abm._views.answer.decision import on_alternatives, on_risks
from abm._views.answer.single import on_one_point
from abm._views.answer.sweep import Sweep
from abm._views.answer.verdict import on_theory
from abm._views.answer.words import INTERVAL, OnAChance
from abm._views.fates import Fate, Fates, fates_of, is_one_course
from abm._views.sweep_axes import SweepAxes

if TYPE_CHECKING:
    from abm._analysis.coexistence.measure import Coexistence
    from abm._views.years_to_loss import YearsToLoss


@dataclass(frozen=True)
class Answer:
    """Each text is a short paragraph, or empty."""

    title: str
    warning: str  # on replicates that are missing
    finding: str  # what happened in this run
    theory: str
    gives_a_chance: bool  # with an exact binomial interval


def answer_of(found: Analysed) -> Answer:
    return _answer(found.run, found.fates, found.coexistence, found.durations, " ".join(on_theory(found)))


def answer_without_theory(run: Run) -> Answer:
    """For a run that is too large to compare."""
    return _answer(run, fates_of(run), None, None, "")


def _answer(
    run: Run, fates: dict[int, Fates], coexistence: "Coexistence | None", durations: "YearsToLoss | None", theory: str
) -> Answer:
    is_known = any(each[Fate.FAILED] < each.ran for each in fates.values())
    sentences = [*_on_the_run(run, fates, coexistence, durations)] if is_known else []
    before, first, after = " ".join(sentences).partition(INTERVAL)
    return Answer(
        title=run.experiment.stated.title or run.experiment.stated.model,
        warning=" ".join(_on_what_is_missing(run, fates)),
        finding=before + first + after.replace(INTERVAL, ""),
        theory=theory,
        gives_a_chance=any(isinstance(each, OnAChance) for each in sentences),
    )


def _on_the_run(
    run: Run, fates: dict[int, Fates], coexistence: "Coexistence | None", durations: "YearsToLoss | None"
) -> Iterator[str]:
    facts = run.facts
    varied = {key: values for key, values in facts.swept.items() if len(set(values)) > 1}
    axes = SweepAxes({key: values for key, values in varied.items() if key != ALTERNATIVE} if len(facts) > 1 else {})
    if not axes.values and len(facts) > len(facts.names):  # the points are alike, and only their numbers differ
        axes = SweepAxes({"point": [point // len(facts.names) for point in range(len(facts))]})
    if durations and len(fates) > 1:
        yield from Sweep(run, fates, SweepAxes(varied or axes.values)).on_durations(durations)
    elif len(facts.names) > 1:
        yield from on_alternatives(run, fates, axes)
    elif axes.values:
        yield from Sweep(run, fates, axes).sentences()
    else:
        yield from on_one_point(run, fates[0], coexistence)
    yield from on_risks(run, fates, axes)
    if max(each.ran for each in fates.values()) == 1 and not is_one_course(run):
        yield "A single replicate cannot show how much of this is chance."
    if deterministic := [each for point, each in fates.items() if facts.engine[point] == "deterministic"]:
        if not is_one_course(run):
            yield "The deterministic engine leaves out the chance in births and deaths."
        if any(each[Fate.BOTH] < each.ran - each.early for each in deterministic):
            yield "Less than one animal counts as none here."


def _on_what_is_missing(run: Run, fates: dict[int, Fates]) -> Iterator[str]:
    if not run.complete:
        done = f"{run.replicates:,} of its {counted(sum(run.facts.replicates), 'replicate')}"
        yield f"This run is unfinished, and what follows covers {done}."
    if left_out := run.facts.replicates.count(0):
        yield f"The stated start does not exist at {left_out:,} of the {len(run.facts):,} points, which are left out."
    if failed := sum(each[Fate.FAILED] for each in fates.values()):
        yield (
            f"{failed:,} of {counted(run.replicates, 'replicate')} failed. They count as undecided, since the rest may "
            "be no fair sample. The outcomes table gives their errors."
        )
