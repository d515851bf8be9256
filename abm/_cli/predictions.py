"""What `abm theory` prints."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from abm._analysis.persistence.persistence import persistence_of
from abm._analysis.persistence.words import in_years
from abm._cli.elasticities import as_records, show_largest
from abm._cli.printing import figure, show, show_table, tell
from abm._dynamics.invasion import Growth
from abm._errors import wrong
from abm._results.first_losses import MOST_POINTS
from abm._scenario.point import Point
from abm._scenario.scenario import CENTRAL_VALUES, Scenario, as_experiment, single_point
from abm._terms import MIGRANT, RESIDENT, STRATEGIES
from abm._theory.finding import Cause
from abm._theory.missing import Missing
from abm._theory.prediction import Prediction, finding_of, predict
from abm._theory.sensitivity import sensitivity_of
from abm._theory.sentences import in_the_long_run, outcome_meaning, share_without_crowding, too_few, with_error
from abm._theory.stable_strategy import StableStrategy, stable_strategy_of
from abm._theory.threshold import threshold as find_threshold


def show_theory(
    chosen: Scenario, threshold: tuple[str, float, float] | None, as_json: bool, sensitivity: bool, plot: Path | None
) -> None:
    prediction, experiment = predict(chosen), as_experiment(chosen)
    if plot:
        single_point(experiment, "an invasibility plot")
        if plot.suffix.lower() not in (".png", ".pdf", ".svg"):
            raise wrong("--invasibility", str(plot), "give a file name that ends in .png, .pdf or .svg.")
    slopes = sensitivity_of(single_point(experiment, "a sensitivity")) if sensitivity else None
    crossings = {name: find_threshold(chosen, *threshold, invader=name) for name in STRATEGIES} if threshold else {}
    if as_json:
        found: dict[str, Any] = {"threshold": {"key": threshold[0], **crossings}} if threshold else {}
        found |= {} if slopes is None else {"sensitivity": as_records(slopes)}
        found |= {} if chosen.swept_keys else {"stable_strategy": _stable_strategy(experiment.stated, plot).to_dict()}
        print(json.dumps(prediction.to_dict() | found, indent=2))
    elif chosen.swept_keys:
        columns = ["outcome", "migrant_invasion_rate", "resident_invasion_rate", "total", "migrant_share", "dynamics"]
        columns[1:1] = [name for name in ("growth_rate", "stable_share") if name in prediction.table]
        table = prediction.table[[*chosen.swept_keys, *columns]].astype(object)
        headers = [key.removeprefix("parameters.") for key in chosen.swept_keys]
        headers += [name.replace("_", " ") for name in columns]
        show_table(headers, table.itertuples(index=False), chosen.title, digits=6)
        for note in _notes_on_a_sweep(chosen):
            show(note)
    else:
        _show_point(prediction)
    if threshold and not as_json:
        rows = [(name, "no crossing in this range" if at is None else at) for name, at in crossings.items()]
        show_table(["invading type", threshold[0]], rows, "Where the invasion rate crosses 1")
    if as_json:
        return
    if slopes is not None:
        show()
        show_largest(slopes)
    # Last, since these may take seconds.
    if chosen.swept_keys:
        _show_durations(prediction)
    else:
        _show_duration(prediction)
        sys.stdout.flush()
        show(f"\n{_stable_strategy(experiment.stated, plot)}")


def _stable_strategy(point: Point, plot: Path | None) -> StableStrategy:
    strategy = stable_strategy_of(point)
    if plot:
        from abm._views.invasibility import invasibility_figure
        from abm._views.style import save

        save(invasibility_figure(strategy), plot)
        tell(f"The invasibility plot is {plot}.")
    return strategy


def _show_duration(prediction: Prediction) -> None:
    finding = finding_of(prediction)
    show(f"\n{(opening := in_the_long_run(finding, finding.point.record.f_min))}")
    sys.stdout.flush()
    found = persistence_of([finding], None, quick=False, progress=True)[0]
    show(found.statement.removeprefix(opening).strip())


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
    headers = [key.removeprefix("parameters.") for key in experiment.swept_keys]
    show()
    show_table(
        [*headers, "coexistence", "years to loss", "migrant type wins", "method"],
        rows,
        "Mean years until a type is lost",
        6,
    )
    for number, reason in enumerate(reasons, 1):
        show(f"({number}) No duration is predicted: {reason}.")
    if any(each.years_to_loss_se for each in found):
        show("A ± is one standard error.")


def _notes_on_a_sweep(scenario: Scenario) -> Iterator[str]:
    cycles = [point.cycle for point in as_experiment(scenario).points]
    yield "The outcome is for a population that holds both types. The last three columns are from each point's start."
    if any(each.has_weather for each in cycles):
        yield "Those three are for calm years. The outcome and the invasion rates allow for the weather."
    if any(each.changes_with_time for each in cycles):
        yield "Every figure is for the rates that hold once the environment has stopped changing."
    if as_experiment(scenario).uncertain_keys:
        yield f"{CENTRAL_VALUES.capitalize()}."
    yield "--json gives the reason for each missing figure."


def _show_point(prediction: Prediction) -> None:
    found, finding = prediction.to_dict(), finding_of(prediction)
    show(prediction.scenario.title or prediction.scenario.model)
    show(f"Outcome: {found['outcome']} ({outcome_meaning(finding)}).")
    persist = "theory cannot tell" if found["strategies_coexist"] is None else figure(found["strategies_coexist"])
    f_min = finding.point.record.f_min
    if found["strategies_coexist"] and finding.verdict(f_min).cause is Cause.TOO_FEW_TO_SEE:
        persist += f", but {too_few(finding, f_min)}"
    show(f"From this start, both strategies persist in a large population: {persist}.\n")

    free = finding.analysis.free_growth
    rows: list[list[Any]] = [
        ["yearly growth of the whole population", None if isinstance(free, Missing) else with_error(free.growth)],
        ["share of migrants that it tends to", share_without_crowding(finding)],
    ]
    show_table(["Without crowding", ""], rows)

    rows = []
    for each in (MIGRANT, RESIDENT):
        growth = finding.analysis.growth(each)
        rate = with_error(growth) if isinstance(growth, Growth) else None
        rows.append([f"yearly growth of a rare {STRATEGIES[each]} type", rate])
    diploid = finding.point.inheritance.kind == "one-locus"
    for name, chance in found["establishment"].items():
        rows.append([f"chance that one {name}{' Aa among aa' * diploid} founds a lasting line", chance])
    show_table(["Invasion", ""], rows)

    rows = []
    for name, equilibrium in ({"from this start": found["equilibrium"]} | found["equilibria"]).items():
        if equilibrium:
            state = "stable" if equilibrium["stable"] else equilibrium["dynamics"].replace("equilibrium", "unstable")
            state += f" of {equilibrium['period']} years" if equilibrium["dynamics"] == "cycle" else ""
            for season, labels in (("breeding", (name.replace("_", " type "), state)), ("winter", ("", ""))):
                figures = (equilibrium[season][column] for column in ("residents", "migrants", "allele_frequency"))
                rows.append([*labels, season, *figures])
    title = "Equilibrium" + " in calm years" * finding.analysis.has_weather
    show_table([title, "", "census", "residents", "migrants", "allele frequency"], rows)

    spread = found["fluctuations"]
    names = [key.removeprefix("mean_") for key, mean in spread.items() if key.startswith("mean_") and mean is not None]
    if names:
        rows = [[name.replace("_", " "), spread[f"mean_{name}"], spread[f"sd_{name}"]] for name in names]
        title = "Finite populations at equilibrium" + ", while both types last" * (finding.type_left is None)
        show_table([title, "mean", "sd"], rows, digits=6)
    if found["formulas"]:
        show_table(["The paper's formulas", "", "value", "accuracy"], (row.values() for row in found["formulas"]))
    notes = {key: note for key, note in found["notes"].items() if key != "outcome"}
    for note in dict.fromkeys(notes.values()):
        show(f"Note on {', '.join(key for key in notes if notes[key] == note)}: {note}.")
