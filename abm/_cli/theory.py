"""`abm theory`: what theory expects of a scenario."""

import json
from typing import TYPE_CHECKING, Annotated, Any

import typer

from abm._cli.options import ScenarioName, Settings, read_scenario
from abm._cli.printing import excuse_the_first_run, figure, show, show_table

if TYPE_CHECKING:
    from abm._theory.prediction import Prediction

_OUTCOMES = {
    "partial": "each type can invade the other, so both persist",
    "resident": "the resident type excludes the migratory one",
    "migrant": "the migratory type excludes the resident one",
    "bistable": "neither type can invade the other, so the start decides",
    "neutral": "neither type has an advantage, so drift decides",
    "extinct": "no population can persist",
    "unbounded": "nothing stops the population from growing",
}


def theory(
    scenario: ScenarioName,
    settings: Settings = None,
    threshold: Annotated[
        tuple[str, float, float] | None,
        typer.Option(metavar="KEY LOW HIGH", help="Also find where each invasion rate crosses 1 along this key."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the prediction as JSON.")] = False,
) -> None:
    """Predict invasion, equilibria and how long coexistence lasts."""
    chosen = read_scenario(scenario, settings)

    from abm._lifecycle.description import STRATEGIES
    from abm._theory.persistence import persistence_of
    from abm._theory.prediction import predict
    from abm._theory.threshold import threshold as find

    excuse_the_first_run()
    prediction = predict(chosen)
    crossings = {name: find(chosen, *threshold, invader=name) for name in STRATEGIES} if threshold else {}
    if as_json:
        found = {"threshold": {"key": threshold[0], **crossings}} if threshold else {}
        print(json.dumps(prediction.to_dict() | found, indent=2))
    elif chosen.swept_keys:
        columns = ["outcome", "migrant_invasion_rate", "resident_invasion_rate", "total", "migrant_share", "dynamics"]
        table = prediction.table[[*chosen.swept_keys, *columns]].astype(object)
        headers = [key.removeprefix("parameters.") for key in chosen.swept_keys]
        headers += [name.replace("_", " ") for name in columns]
        show_table(headers, table.itertuples(index=False), chosen.title, digits=6)
    else:
        _show_point(prediction)
        show(f"\n{persistence_of(prediction._analysis)}\n")
        if threshold:
            rows = [(name, "no crossing in this range" if at is None else at) for name, at in crossings.items()]
            show_table(["invading type", threshold[0]], rows, "Where the invasion rate crosses 1")


def _show_point(prediction: "Prediction") -> None:
    found = prediction.to_dict()
    show(prediction.scenario.title or prediction.scenario.model)
    meaning = "" if "outcome" in found["notes"] else f" ({_OUTCOMES[found['outcome']]})"
    show(f"Outcome: {found['outcome']}{meaning}.")
    show(f"From this start, both strategies persist in a large population: {figure(found['strategies_coexist'])}.\n")

    rows: list[list[Any]] = []
    for name in ("migrant", "resident"):
        rate, error = found[f"{name}_invasion_rate"], found[f"{name}_invasion_rate_se"]
        rows.append([f"yearly growth of a rare {name} type", f"{rate:.5f} ± {error:.5f}" if error else rate])
    diploid = prediction.scenario["inheritance.kind"] == "one-locus"
    for name, chance in found["establishment"].items():
        rows.append([f"chance that one {name}{' Aa among aa' * diploid} founds a lasting line", chance])
    show_table(["Invasion", ""], rows)

    rows = []
    for name, equilibrium in ({"from this start": found["equilibrium"]} | found["equilibria"]).items():
        if equilibrium:
            state = "stable" if equilibrium["stable"] else equilibrium["dynamics"].replace("equilibrium", "unstable")
            state += f" of {equilibrium['period']} years" if equilibrium["dynamics"] == "cycle" else ""
            for season, labels in (("breeding", (name.replace("_", " "), state)), ("winter", ("", ""))):
                figures = (equilibrium[season][column] for column in ("residents", "migrants", "allele_frequency"))
                rows.append([*labels, season, *figures])
    show_table(["Equilibrium", "", "census", "residents", "migrants", "allele frequency"], rows)

    spread = found["fluctuations"]
    names = [key.removeprefix("mean_") for key, mean in spread.items() if key.startswith("mean_") and mean is not None]
    if names:
        rows = [[name.replace("_", " "), spread[f"mean_{name}"], spread[f"sd_{name}"]] for name in names]
        show_table(["Finite populations at equilibrium", "mean", "sd"], rows, digits=6)
    if found["formulas"]:
        show_table(["The paper's formulas", "", "value", "accuracy"], (row.values() for row in found["formulas"]))
    for key, note in found["notes"].items():
        show(f"Note on {key}: {note}.")
