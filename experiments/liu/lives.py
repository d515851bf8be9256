"""Other vital rates for the model of Liu, Zhang and Coulson (2025), to show whether a verdict rests on ours."""

from collections.abc import Callable

import numpy as np

import abm
from experiments.claims import Choices
from experiments.common import Experiment

UNKNOWN_RATES = "We have not seen the paper's vital rates, and the answer depends on them."
# What is added to the brood intercepts a, to the winter intercepts c, and to the residents' c alone.
LIVES = {
    "with our rates": (0.0, 0.0, 0.0),
    "with longer lives and smaller broods": (-1.0, 1.5, 0.0),
    "with shorter lives and larger broods": (1.0, -1.0, 0.0),
    "with a smaller advantage for migrants": (0.0, 0.0, 0.3),
    "with a greater advantage for migrants": (0.0, 0.0, -0.4),
}


def under_other_rates(
    experiment: Experiment, scenario: abm.Scenario, test: Callable[[abm.Scenario], bool | None]
) -> Choices:
    choices = {}
    for name, (brood, winter, home) in list(LIVES.items())[: experiment.size(None, 1)]:
        added = {"resident.a": brood, "migrant.a": brood, "resident.c": winter + home, "migrant.c": winter}
        changes = {f"parameters.{key}": np.add(scenario[f"parameters.{key}"], by) for key, by in added.items()}
        choices[name] = test(scenario.replace(changes))
    return choices
