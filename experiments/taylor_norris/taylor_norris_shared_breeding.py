"""Do the results for a shared winter hold where the breeding ground is shared?

Taylor and Norris (2007) say so without showing it. Their results are directions of change, and those are what we test.
Whether the two cases have the very same thresholds is another question, which griswold_equivalence.py answers.
"""

from itertools import product

import numpy as np

import abm
from experiments.common import TAYLOR_NORRIS, Experiment, describe, main
from experiments.maps import Axis, Map, agreement, all_dots, legend

SURVIVAL, JOURNEY = Axis("Survival of migration, $S$", 0.4, 1.0, dots=8), "parameters.spring_survival"
BROOD, WINTER = "parameters.brood", "parameters.winter_survival"
DELTA = 1.01
# Each axis, and the keys at a value of it.
VARIED = {
    "quality": (Axis("Migrants' winter survival, $d_M$", 0.7, 1.0, dots=4), lambda x: {f"{WINTER}.migrant.a": x}),
    "separate": (
        Axis("Density dependence in winter, $d'$ × $10^4$", 0, 1, dots=4),
        lambda x: {f"{WINTER}.resident.b": x / 1e4, f"{WINTER}.migrant.b": x / 1e4},
    ),
    "shared": (
        Axis("Density dependence on broods, $b'$ × $10^4$", 0.2, 5, dots=4),
        lambda x: {f"{BROOD}.resident.b": x / 1e4, f"{BROOD}.migrant.b": DELTA * x / 1e4},
    ),
}
STEPS = {"quality": (0.9, 0.95, 1.0), "separate": (0, 0.1, 0.2), "shared": (4, 6, 8)}  # at which theory is compared
ROUNDING = 1e-6


def run(experiment: Experiment) -> None:
    scenario = experiment.scenario(tiny={"years": 20, "replicates": 1})
    note = f"{describe(scenario)} Each dot is the commonest outcome."
    figure, axes = experiment.figure(scenario.title, 1, 3, note=note, sharey=True)
    maps = {}
    for ax, (name, (axis, keys)) in zip(axes, VARIED.items(), strict=True):
        maps[name] = Map(experiment, scenario, axis, SURVIVAL, lambda x, y, keys=keys: keys(x) | {JOURNEY: y}).settle()
        maps[name].draw(ax, "")
        ax.label_outer()
    legend(figure, {"migrant": "All migrate", "partial": "Partial migration", "resident": "All stay"})
    experiment.save(figure)
    experiment.save_table(all_dots(maps))

    choices = {
        f"with broods of {brood:g} and a winter survival at home of {survival:g}": carries_over(
            scenario.replace(
                {f"{BROOD}.resident.a": brood, f"{BROOD}.migrant.a": brood, f"{WINTER}.resident.a": survival}
            )
        )
        for brood, survival in product(experiment.size([2.0, 2.5], [2.0]), experiment.size([0.663, 0.55], [0.663]))
    }
    words, agrees = agreement(all_dots(maps), "the recursion")
    experiment.claim(
        TAYLOR_NORRIS,
        "sections 2 and 4",
        "The results for a shared winter hold too where the breeding ground is shared.",
        "We ask that a better site lowers both thresholds, that partial migration needs density dependence at the "
        f"separate sites and widens with it, and that it narrows with that at the shared site. {words}",
        holds=agrees and next(iter(choices.values())),
        choices=choices,
        why="The paper gives no values for this case, and the answer depends on them.",
        leads=True,
    )


def carries_over(scenario: abm.Scenario) -> bool:
    # With the slopes of the maps, residents can persist however safe the journey, and there is no upper threshold.
    scenario = scenario.replace(VARIED["separate"][1](STEPS["separate"][1]))
    lower, upper = (
        {
            name: np.array(
                [abm.threshold(scenario.replace(keys(x)), JOURNEY, 0.2, 1, invader=invader) for x in STEPS[name]], float
            )
            for name, (_, keys) in VARIED.items()
        }
        for invader in ("migrant", "resident")
    )
    width = {name: upper[name] - lower[name] for name in VARIED}
    falling = [lower["quality"], upper["quality"], -width["separate"], width["shared"]]
    return bool(abs(width["separate"][0]) < ROUNDING and (np.diff(falling) < 0).all())


if __name__ == "__main__":
    main(run)
