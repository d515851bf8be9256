"""What `abm theory` prints."""

import json
import sys
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from abm._analysis.persistence.persistence import persistence_of
from abm._analysis.persistence.words import in_years
from abm._cli.elasticities import as_records, show_largest
from abm._cli.printing import figure, show, show_table
from abm._dynamics.invasion import Growth
from abm._errors import listed
from abm._results.first_losses import MOST_POINTS
from abm._scenario.scenario import CENTRAL_VALUES, Scenario, as_experiment, single_point
from abm._terms import CENSUSES, MIGRANT, RESIDENT, STRATEGIES
from abm._theory.analysis import TYPES
from abm._theory.finding import Cause, Finding
from abm._theory.missing import Missing
from abm._theory.prediction import Prediction, finding_of, predict
from abm._theory.sensitivity import sensitivity_of
from abm._theory.sentences import in_the_long_run, outcome_meaning, share_without_crowding, too_few, with_error
from abm._theory.stable_strategy import StableStrategy, stable_strategy_of
from abm._theory.threshold import crossings
from abm._views.digits import NOTHING, Estimate
from abm._views.sweep_axes import SweepAxes
from abm._views.table import Table, sentence, short_key

_OUTCOMES = {
    "resident": "only the resident type persists",
    "migrant": "only the migratory type persists",
    "partial": "both types persist",
    "bistable": "the start decides",
    "neutral": "chance decides",
    "extinct": "it dies out",
    "unbounded": "it grows without bound",
    "unknown": "theory cannot tell",
}
_TOPICS = {  # by the start of a key of `Prediction.notes`
    "strategies_coexist": "whether both strategies persist",
    "migrant_invasion_rate": "the growth of a rare migratory type",
    "resident_invasion_rate": "the growth of a rare resident type",
    "establishment": "the chance to found a line",
    "fluctuations": "finite populations",
    "growth_rate": "growth without crowding",
    "stable_share": "the share without crowding",
    "equilibrium": "the equilibria",
}
_GROWTH = "A yearly growth is a factor, so above 1 there is an increase."


def show_theory(
    chosen: Scenario, threshold: tuple[str, float, float] | None, as_json: bool, sensitivity: bool
) -> StableStrategy | None:
    """Returns the stable strategy, so that a plot need not search for it again. A sweep has none."""
    prediction, experiment = predict(chosen), as_experiment(chosen)
    slopes = sensitivity_of(single_point(experiment, "a sensitivity")) if sensitivity else None
    passes = {name: crossings(chosen, *threshold, name) for name in STRATEGIES} if threshold else {}
    if as_json:
        lowest = {name: min(at, default=None) for name, at in passes.items()}
        found: dict[str, Any] = {"threshold": {"key": threshold[0], **lowest, "all": passes}} if threshold else {}
        found |= {} if slopes is None else {"sensitivity": as_records(slopes)}
        strategy = None if chosen.swept_keys else stable_strategy_of(experiment.stated)
        found |= {} if strategy is None else {"stable_strategy": strategy.to_dict()}
        print(json.dumps(prediction.to_dict() | found, indent=2))
        return strategy
    show(chosen.title or chosen.model, style="bold")
    if threshold:
        show(f"\n{_on_thresholds(*threshold, passes)}")
    if chosen.swept_keys:
        _show_sweep(prediction)
        _show_durations(prediction)
        strategy = None
    else:
        _show_answer(prediction)
        _show_figures(prediction)
        sys.stdout.flush()  # the stable strategy may take seconds
        show(str(strategy := stable_strategy_of(experiment.stated)))
    if slopes is not None:
        show()
        show_largest(slopes)
    return strategy


def _on_thresholds(key: str, low: float, high: float, passes: dict[str, list[float]]) -> str:
    def clause(strategy: int) -> str:
        at = [*map(figure, passes[STRATEGIES[strategy]])]
        return f"of a rare {TYPES[strategy]} type " + (f"passes 1 at {listed(at)}" if at else "was not found to pass 1")

    span = f"As {key} goes from {figure(low)} to {figure(high)}"
    return f"{span}, the yearly growth {clause(MIGRANT)}, and that {clause(RESIDENT)}."


def _show_answer(prediction: Prediction) -> None:
    finding = finding_of(prediction)
    opening = in_the_long_run(finding, finding.point.record.f_min)
    central = f" {sentence(CENTRAL_VALUES)}" * bool(finding.point.uncertain)
    show(f"\n{_on_the_strategies(prediction)} {opening}{central}\n")
    sys.stdout.flush()  # the duration may take seconds
    if duration := persistence_of([finding], None, quick=False, progress=True)[0].statement.removeprefix(opening):
        show(f"{duration.strip()}\n")
    types = {
        "one-locus": "The two types are the resident allele a and the migratory allele A. ",
        "maternal": "The two types are the maternal lines of residents and of migrants. ",
    }
    meaning = f"The outcome is called '{prediction.outcome}': {outcome_meaning(finding)}."
    show(f"{types.get(finding.point.inheritance.kind, '')}{meaning}\n")


def _on_the_strategies(prediction: Prediction) -> str:
    finding = finding_of(prediction)
    if prediction.strategies_coexist is None:
        return "Theory cannot tell whether a large population keeps both residents and migrants from this start."
    keeps = "keeps" if prediction.strategies_coexist else "does not keep"
    f_min = finding.point.record.f_min
    is_hidden = prediction.strategies_coexist and finding.verdict(f_min).cause is Cause.TOO_FEW_TO_SEE
    but = f", but {too_few(finding, f_min)}" if is_hidden else ""
    return f"From this start, a large population {keeps} both residents and migrants{but}."


def _show_sweep(prediction: Prediction) -> None:
    from abm._store.facts import swept_columns

    scenario, table = prediction.scenario, prediction.table
    places = SweepAxes(swept_columns(as_experiment(scenario))).places(table["outcome"].to_dict())
    show(
        f"\nIn a large population that holds both types, {listed(f'{_OUTCOMES[each]} {at}' for each, at in places)}.\n"
    )
    columns = ["outcome", "growth_rate", "stable_share", "migrant_invasion_rate", "resident_invasion_rate"]
    columns += ["total", "migrant_share", "trough", *["dynamics"] * (set(table["dynamics"]) != {"equilibrium"})]
    columns = [name for name in columns if name in table and table[name].notna().any()]
    headers = [*map(short_key, scenario.swept_keys), *(name.replace("_", " ") for name in columns)]
    rows = table[[*scenario.swept_keys, *columns]].astype(object).itertuples(index=False)
    show_table(headers, rows, digits=6)
    show(" ".join(_notes_on_a_sweep(scenario, "trough" in columns)))


def _show_durations(prediction: Prediction) -> None:
    experiment = as_experiment(prediction.scenario)
    if len(experiment.points) > MOST_POINTS:
        show(f"Durations are printed for up to {MOST_POINTS} points. In Python, abm.persistence takes any sweep.")
        return
    sys.stdout.flush()
    found = persistence_of([finding_of(point) for point in prediction.points], None, quick=False, progress=True)
    reasons = list(dict.fromkeys(each.reason for each in found if each.years_to_loss is None))
    rows = [
        [
            *values.values(),
            each.kind,
            in_years(each.years_to_loss, each.years_to_loss_se)
            if each.method
            else f"none ({reasons.index(each.reason) + 1})",
            None if each.migrant_fixation is None else round(each.migrant_fixation, 2),
            each.method,
        ]
        for values, each in zip(experiment.swept_values, found, strict=True)
    ]
    headers = map(short_key, experiment.swept_keys)
    show()
    show_table(
        [*headers, "coexistence", "years to loss", "migratory type wins", "method"],
        rows,
        "Mean years until a type is lost",
        6,
    )
    for number, reason in enumerate(reasons, 1):
        show(f"({number}) No duration is predicted: {reason}.")
    show(
        "'Wins' is the chance to outlast the other type."
        + " A ± is one standard error." * any(each.years_to_loss_se for each in found)
    )


def _notes_on_a_sweep(scenario: Scenario, has_trough: bool) -> Iterator[str]:
    cycles = [point.cycle for point in as_experiment(scenario).points]
    yield "The types are the alleles, or the maternal lines."
    yield "An invasion rate is a type's yearly growth while it is rare, so above 1 it spreads."
    yield "The total and the migrant share are where each point's own start leads, before breeding."
    if has_trough:
        yield "A trough is the fewest animals on the way there, in all or of one type. So few may well be lost."
    if any(each.has_weather for each in cycles):
        yield "The numbers are for calm years, while the outcome and the invasion rates allow for the weather."
    if any(each.changes_with_time for each in cycles):
        yield "Every figure is for the rates that hold once the environment has stopped changing."
    if as_experiment(scenario).uncertain_keys:
        yield sentence(CENTRAL_VALUES)
    yield "--json gives the reason for each missing figure."


def _show_figures(prediction: Prediction) -> None:
    """Without the rows that have no figure. The notes say why."""
    found, finding = prediction.to_dict(), finding_of(prediction)
    if rows := [(name, value) for name, value in _on_growth(finding, found["establishment"]) if value is not None]:
        show_table(["Growth", ""], [(name, figure(value, 6)) for name, value in rows], labels=1)
    if equilibria := [*_equilibria(found)]:
        title = "Equilibria" + " in calm years" * finding.analysis.has_weather
        headers = [title, "", "residents", "migrants", "the same in winter", "allele A"]
        table = Table("", "", headers, equilibria, [], keys=1).without_empty_columns()
        show_table(table.headers, table.rows, labels=table.labels)
    spread = found["fluctuations"]
    names = [key.removeprefix("mean_") for key, mean in spread.items() if key.startswith("mean_") and mean is not None]
    if names:
        title = "Finite populations" + ", while both types last" * (finding.type_left is None)
        figures = [(name.replace("_", " "), spread[f"mean_{name}"], spread[f"sd_{name}"]) for name in names]
        show_table(
            [title, "mean", "standard deviation"], [(name, *map(_count, each)) for name, *each in figures], labels=1
        )
    if found["formulas"]:
        show_table(["The paper's formulas", "", "value", "accuracy"], (row.values() for row in found["formulas"]))
    if notes := [
        *[_GROWTH] * bool(rows),
        *["Animals are counted before breeding."] * bool(equilibria),
    ]:
        show(" ".join(notes))
    by_note = defaultdict[str, dict[str, None]](dict)
    for key, note in found["notes"].items():
        if key in ("outcome", "trough", "uncertain"):  # the answer has these
            continue
        by_note[note][_TOPICS[key.partition(".")[0]]] = None
    for note, topics in by_note.items():
        show(f"On {listed(topics)}: {note}.")
    show()


def _on_growth(finding: Finding, establishment: dict[str, float | None]) -> Iterator[tuple[str, float | str | None]]:
    for each in (MIGRANT, RESIDENT):
        if isinstance(growth := finding.analysis.growth(each), Growth):
            yield f"yearly growth of a rare {TYPES[each]} type", with_error(growth)
    if not isinstance(free := finding.analysis.free_growth, Missing):
        yield "yearly growth of the whole population, without crowding", with_error(free.growth)
        yield "share of migrants that this tends to", share_without_crowding(finding)
    is_diploid = finding.point.inheritance.kind == "one-locus"
    for name, chance in establishment.items():
        who = f"{name} with the first copy of A" if is_diploid else f"{name} among the other strategy"
        yield f"chance that one {who} founds a lasting line", chance and float(f"{chance:.4g}")


def _equilibria(found: dict[str, Any]) -> Iterator[list[str]]:
    names = {"resident_only": "resident type only", "migrant_only": "migratory type only", "mixed": "both types"}
    for name, equilibrium in ({"from this start": found["equilibrium"]} | found["equilibria"]).items():
        if equilibrium and equilibrium["breeding"]["total"] is not None:
            state = "stable" if equilibrium["stable"] else equilibrium["dynamics"].replace("equilibrium", "unstable")
            state += f" of {equilibrium['period']} years" if equilibrium["dynamics"] == "cycle" else ""
            breeding, winter = ([_count(equilibrium[season][f"{who}s"]) for who in STRATEGIES] for season in CENSUSES)
            frequency = _count(equilibrium["breeding"]["allele_frequency"])
            yield [names.get(name, name), state, *breeding, " and ".join(winter), frequency]


def _count(value: float | None) -> str:
    return NOTHING if value is None else Estimate(value).centre
