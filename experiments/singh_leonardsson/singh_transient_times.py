"""How long are both strategies seen while one replaces the other?

Singh and Leonardsson's (2014) transient time, in a population too large to drift and in one of 4,950 individuals.
"""

import numpy as np
import pandas as pd

import abm
from abm.papers import singh_leonardsson as paper
from experiments.common import SINGH_LEONARDSSON, Experiment, describe, main

F_MINS = {0.0001: "s", 0.001: "^", 0.01: "o"}  # with the marker of each
LARGE = 20_000  # the scale of the large population


def run(experiment: Experiment) -> None:
    small = experiment.scenario(tiny={"replicates": 6, "engine": "counts"})
    advantages = np.geomspace(0.005, 0.1, experiment.size(6, 2))
    large = small.replace(
        {
            "engine": "counts",
            "replicates": experiment.size(20, 2),
            "years": 6000,
            "scale": LARGE,
            "start.size": small["start.size"] * LARGE,
            "start.migrant_share": min(F_MINS) / 2,
            "sweep": {"parameters.S": (2 / 3 * np.exp(advantages)).tolist()},
        }
    )
    note = f"(a) {large['start.size']:,} animals. {describe(large)} (b) {describe(small)}"
    figure, (left, right) = experiment.figure(small.title, 1, 2, note=note)

    results, tables = experiment.simulate(large), []
    for f_min, marker in F_MINS.items():
        times = abm.coexistence(results, f_min=f_min, quick=True).table.query("quantity == 'years_visible_if_fixed'")
        times = times.assign(s=advantages, f_min=f_min)
        left.loglog(times["s"], times["paper"], "--", color=abm.plots.COLOURS["second_theory"])
        label = rf"Simulated, $F_\mathrm{{min}}$ = {f_min:g}"
        left.plot(times["s"], times["simulated"], marker, color=abm.plots.COLOURS["partial"], label=label)
        tables.append(times[["s", "f_min", "simulated", "low", "high", "paper", "diffusion"]])
    left.lines[0].set_label(r"Logistic sweep, $2 \ln(1/F_\mathrm{min} - 1) / s$")
    left.set(xlabel="Yearly advantage, $s$", ylabel="Mean years with both strategies visible", title="Without drift")
    left.set_xticks([0.005, 0.01, 0.02, 0.05, 0.1], ["0.005", "0.01", "0.02", "0.05", "0.1"])
    left.set_yticks([100, 300, 1000, 3000], ["100", "300", "1,000", "3,000"])
    left.legend()

    found, s = abm.coexistence(experiment.simulate(small)), np.log(small["parameters.S"] * 3 / 2)
    abm.plots.coexistence_times(found, ax=right)
    right.set_title(f"{small['start.size']:,} animals, $s$ = {s:.2f}")
    experiment.save(figure)
    experiment.save_table(times := pd.concat(tables))

    error = (times["simulated"] / times["paper"] - 1).abs().max()
    experiment.claim(
        SINGH_LEONARDSSON,
        "figure 1",
        "While a slightly better strategy replaces the other, both can be seen for hundreds or thousands of years.",
        f"With yearly advantages of 0.5% to 10%, large populations take "
        f"{times['simulated'].min():,.0f} to {times['simulated'].max():,.0f} years, "
        f"within {error:.1%} of the paper's formula.",
        holds=error < 0.05 and times["simulated"].max() > 1000,
        leads=True,
    )
    winners = found.replicates.query("winner == 'migrant'")["years_visible"]
    experiment.finding(
        f"Among {small['start.size']:,} individuals the better strategy wins {len(winners)} of {small.replicates} "
        f"times from a share of {small['start.migrant_share']:.0%}. The central 90% of those wins take "
        f"{winners.quantile(0.05):.0f} to {winners.quantile(0.95):.0f} years, where the formula gives "
        f"{paper.duration(s, found.f_min):.0f}."
    )


if __name__ == "__main__":
    main(run)
