"""How long does partial migration last, in populations of different sizes?

Drift ends even a protected coexistence. Diffusion theory, from `abm.persistence`, against runs to the first loss.
"""

import numpy as np
import pandas as pd

import abm
from experiments.common import Experiment, main

# These crowded broods are 2 when each strategy is half of 4,950 animals, so all three have about that equilibrium.
CROWDED = {"parameters.b_R": 2.04, "parameters.b_M": 3.06, "parameters.b_R_prime": 0.04 / 2475}
CASES = {  # the changes to the scenario, the sizes simulated, and the colour and marker
    "Protected": (CROWDED | {"parameters.b_M_prime": 0.06 / 2475}, [40, 100, 200, 300, 400], "partial", "o"),
    "Neutral": ({}, [40, 100, 300, 1000, 3000, 10_000], "total", "s"),
    "Transient, migrants 5% better": ({"parameters.S": 0.7}, [40, 100, 300, 1000, 3000, 10_000], "migrant", "^"),
}


def at_size(scenario: abm.Scenario, animals: float) -> abm.Scenario:
    return scenario.replace({"scale": animals / scenario["start.size"], "start.size": 2 * round(animals / 2)})


def lifetimes(experiment: Experiment, scenario: abm.Scenario, animals: int) -> dict[str, float]:
    sized = at_size(scenario, animals).replace({"seed": scenario.seed + animals})
    ends = experiment.simulate(sized).outcomes
    if (ends["status"] == "finished").any():
        raise RuntimeError("Some replicates still hold both strategies, so the mean would be too low. Raise `years`.")
    years, predicted = ends["last_year"], abm.persistence(sized).years_to_loss or np.nan  # None where losses are rare
    return {"animals": animals, "simulated": years.mean(), "error": years.sem(), "diffusion": predicted}


def run(experiment: Experiment) -> None:
    base = experiment.scenario(tiny={"replicates": 5})
    note = f"Counts engine, {base.replicates} replicates a point, each from equal numbers. Bars are 95% intervals."
    figure, ax = experiment.figure(base.title, note=note, figsize=(7.5, 5.2))
    tables = []
    for name, (changes, sizes, colour, marker) in CASES.items():
        scenario = base.replace(changes)
        table = pd.DataFrame(lifetimes(experiment, scenario, animals) for animals in experiment.size(sizes, sizes[:2]))
        look = {"fmt": marker, "color": abm.plots.COLOURS[colour], "label": name}
        ax.errorbar(table["animals"], table["simulated"], 1.96 * table["error"], **look)
        along = 2 * np.round(np.geomspace(sizes[0], sizes[-1] * 1.3, experiment.size(16, 2)) / 2)
        years = [abm.persistence(at_size(scenario, animals)).years_to_loss or np.nan for animals in along]
        ax.loglog(along, years, color=abm.plots.COLOURS["theory"], linewidth=1.1, zorder=1)
        tables.append(table.assign(case=name))
        first, last, ratio = table.iloc[0], table.iloc[-1], table["simulated"] / table["diffusion"]
        experiment.finding(
            f"{name}: both strategies last {first['simulated']:,.0f} years among {first['animals']:,.0f} animals and "
            f"{last['simulated']:,.0f} among {last['animals']:,.0f}. The simulated means are {ratio.min():.2f} to "
            f"{ratio.max():.2f} times those of the diffusion, which gives a figure at {ratio.count()} of the "
            f"{len(ratio)} sizes."
        )
    ax.lines[-1].set_label("Diffusion")
    ax.set(xlabel="Animals in the population", ylabel="Mean years until a strategy is lost")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter("{x:,.0f}")
    ax.legend(loc="upper right")
    experiment.save(figure)
    experiment.save_table(pd.concat(tables))


if __name__ == "__main__":
    main(run)
