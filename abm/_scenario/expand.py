"""Writing a paper's scenario as `model = "custom"`."""

from typing import Any

from abm._errors import ScenarioError
from abm._scenario.experiment import Experiment
from abm._scenario.scenario import Scenario, as_experiment
from abm._settings.checked import plain
from abm._settings.keys import leaves, open_ended, year_by_year
from abm._settings.schema import Settings


def expanded(scenario: Scenario) -> Scenario:
    """The same experiment in the general form. It gives the same results."""
    if scenario.model == "custom":
        return scenario
    experiment, data = as_experiment(scenario), scenario.to_dict()
    _check_names_no_symbol(experiment)
    general: dict[str, Any] = data | {"model": "custom", "parameters": plain(experiment.stated.parameters.general())}
    changes = data["environment"]["changes"]
    kept = {name: change for name, change in changes.items() if not change["key"].startswith("parameters.")}
    swept = [key for key in scenario.swept_keys if key.partition(".")[0] in ("parameters", "model")]
    if kept != changes:
        if swept or any(key.startswith("environment.changes") for key in scenario.swept_keys):
            raise ScenarioError("sweep: a sweep over changing parameters cannot be expanded. Add the sweep afterwards.")
        series = {"kind": "series"} | ({} if open_ended(experiment.stated) else {"after": "last"})
        general["environment"]["changes"] = kept | {
            key.removeprefix("parameters.").replace(".", "_"): {"key": key, **series, "values": values}
            for key, values in _differences(experiment.stated, *year_by_year(experiment.stated)).items()
        }
    if swept:
        differing = _differences(experiment.stated, *experiment.points)
        others = [{k: v for k, v in point.items() if k not in swept} for point in experiment.swept_values]
        points = [{key: values[n] for key, values in differing.items()} | rest for n, rest in enumerate(others)]
        # A parameter that no rate uses still makes points, each with its own random stream.
        size = "equilibrium_size" if "equilibrium_size" in data else "scale"
        general["sweep"] = {"points": [point or {size: data[size]} for point in points]}
    result = Scenario.from_dict(general)
    # A listed point cannot replace a table of the top level, as a list can.
    for key in (key for key in scenario.swept_keys if swept and key not in swept):
        if [point[key] for point in result.points] != [point[key] for point in scenario.points]:
            raise ScenarioError(f"sweep.{key}: a sweep of this whole table cannot be expanded. Sweep its keys instead.")
    return result


def _check_names_no_symbol(experiment: Experiment) -> None:
    """One of a paper's symbols may feed several rates, which would then be drawn or changed apart."""
    changing = [each.key for point in experiment.points for each in point.environment.changes.values()]
    is_swept = any(key.partition(".")[0] in ("parameters", "model") for key in experiment.swept_keys)
    of_alternatives = [key for changes in experiment.alternatives.values() for key in changes]
    for table, keys in (("uncertain", experiment.uncertain_keys), ("alternatives", of_alternatives)):
        of_changes = changing if any(key.startswith("environment") for key in keys) else []
        names_one = any(key.partition(".")[0] in ("parameters", "model") for key in (*keys, *of_changes))
        if names_one or (table == "alternatives" and keys and is_swept):
            raise ScenarioError(
                f"{table}: this goes by the paper's symbols, which the general form lacks. Expand the scenario with "
                f"--set {table}={{}}, and add the table again with the new keys."
            )


def _differences(*variants: Settings) -> dict[str, list[Any]]:
    """The keys of the general form that differ from the first, since one of a paper's symbols may feed several."""
    first, *rest = (dict(leaves(plain(each.parameters.general()), "parameters")) for each in variants)
    if any(variant.keys() != first.keys() for variant in rest):
        raise ScenarioError("sweep: its points have different life cycles. Expand each of them by itself.")
    return {key: [each[key] for each in rest] for key in first if any(each[key] != first[key] for each in rest)}
