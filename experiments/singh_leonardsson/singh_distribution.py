"""What shares of the less common strategy are seen during a replacement?

Singh and Leonardsson's (2014) equations 3 and 4, against the pooled years of simulated replacements.
"""

import numpy as np
import pandas as pd

import abm
from abm.papers import singh_leonardsson as paper
from experiments.common import SINGH_LEONARDSSON, Experiment, describe, main, shared_legend

F_MINS = (0.0001, 0.001, 0.01)
LOOKS = ({"marker": "o", "markersize": 7, "fillstyle": "none"}, {"marker": "."})  # of each point of the sweep


def run(experiment: Experiment) -> None:
    scenario = experiment.scenario(tiny={"replicates": 2, "years": 300, "start.migrant_share": 0.01})
    results, colours, tables = experiment.simulate(scenario), abm.plots.COLOURS, []
    advantages = [point["parameters.S"] * 3 / 2 - 1 for point in scenario.points]
    note = f"{scenario['start.size']:,} animals. {describe(scenario)} Densities are means over 20 equal classes."
    figure, axes = experiment.figure(scenario.title, 2, 3, note=note, sharey="row")

    for (cumulative, density), f_min in zip(axes.T, F_MINS, strict=True):
        table = abm.coexistence(results, f_min=f_min, bins=20, quick=True).distribution.query("invasions == 'all'")
        for point, classes in table.groupby("point"):
            label = f"Simulated, advantage {advantages[point]:.1%}"
            look = {"color": colours["partial"], "linestyle": "", "label": label} | LOOKS[point]
            middle, width = (classes["f_low"] + classes["f_high"]) / 2, classes["f_high"] - classes["f_low"]
            cumulative.plot(classes["f_high"], classes["simulated"].cumsum(), **look)
            density.semilogy(middle, classes["simulated"] / width, **look)
        f, look = np.geomspace(f_min, 0.5, 200), {"color": colours["second_theory"], "linestyle": "--", "zorder": 1}
        cumulative.plot(f, paper.cdf(f, f_min), label="Equations 3 and 4", **look)
        density.plot(middle, classes["paper"] / width, **look)
        cumulative.legend()
        for ax in (cumulative, density):
            ax.set(title=rf"$F_\mathrm{{min}}$ = {f_min:g}", xlabel="Share of the less common strategy, $F$")
        tables.append(table.assign(f_min=f_min))
    axes[0, 0].set_ylabel("Share of visible years below $F$")
    axes[1, 0].set_ylabel("Density")
    axes[1, 0].set_yticks([0.5, 1, 2, 5, 10, 20], ["0.5", "1", "2", "5", "10", "20"])
    shared_legend(figure, axes)
    experiment.save(figure)
    experiment.save_table(table := pd.concat(tables, ignore_index=True))

    gaps = (table["simulated"] - table["paper"]).groupby([table["point"], table["f_min"]]).cumsum().abs()
    slow, fast = gaps.groupby(table["point"]).max()
    experiment.claim(
        SINGH_LEONARDSSON,
        "figure 2",
        "The shares seen during a replacement follow one distribution, whatever the size of the advantage.",
        f"At three values of F_min, the simulated distribution function is within {slow:.4f} of equation 3 with an "
        f"advantage of {advantages[0]:.1%}, and within {fast:.4f} with one of {advantages[1]:.0%}.",
        holds=max(slow, fast) < 0.01,
        leads=True,
    )


if __name__ == "__main__":
    main(run)
