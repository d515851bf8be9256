"""Does the distribution of F hold when the invader has a higher carrying capacity?

Singh and Leonardsson's (2014) sensitivity study. They do not state its F_min. We simulate 0.01, and try others in
theory.
"""

import numpy as np
import pandas as pd

import abm
from abm.papers import singh_leonardsson as paper
from experiments.common import SINGH_LEONARDSSON, Experiment, main, shared_legend

EDGES = np.linspace(0.01, 0.5, 50)  # the paper's classes of 0.01
F_MINS = (0.01, 0.001, 0.0001)  # those of the paper's figure 2
UNKNOWN_F_MIN = "The paper does not say which smallest visible share it used here, and the answer depends on that."
SLOWED = {1.005: 1.0, 1.5: 0.02, 5.0: 0.01}  # for each ratio of capacities, by how much both rates are multiplied


def simulated_shares(experiment: Experiment, c: float, runs: int, rng: np.random.Generator) -> np.ndarray:
    """[run, class of F]. The paper sees each run at one random moment, so every run has the same weight."""
    capacity = experiment.scenario()["start.size"]
    points = [
        {"parameters.brood.resident.a": original, "parameters.brood.resident.b": -original / capacity}
        | {"parameters.brood.migrant.a": invader, "parameters.brood.migrant.b": -invader / (c * capacity)}
        for original, invader in (SLOWED[c] * rng.uniform(0.05, 1.5, (runs, 2))).tolist()
    ]
    results = experiment.simulate(experiment.scenario({"sweep.points": points}))
    if (results.outcomes["status"] != "stopped").any():
        raise RuntimeError("Some replacements are unfinished, so their last shares are missing. Raise `years`.")
    census = results.read(season="breeding", columns=["point", "migrant_share"])
    f = np.minimum(census["migrant_share"], 1 - census["migrant_share"])
    years = np.histogram2d(census["point"], f, [np.arange(runs + 1), EDGES])[0]
    return years / years.sum(axis=1, keepdims=True)


def run(experiment: Experiment) -> None:
    scenario, runs, colours = experiment.scenario(), experiment.size(200, 3), abm.plots.COLOURS
    rng, f, logistic = np.random.default_rng(scenario.seed), EDGES[1:] - 0.005, np.diff(paper.cdf(EDGES, EDGES[0]))
    note = f"Counts engine, {runs} runs a panel, with growth rates drawn as in the paper. Classes of F are 0.01 wide."
    figure, axes = experiment.figure(scenario.title, 2, 3, note=note, sharey="row")
    tables = []
    for (whole, gap), c in zip(axes.T, SLOWED, strict=True):
        shares = simulated_shares(experiment, c, runs, rng)
        mean, error = shares.mean(axis=0), 1.96 * shares.std(axis=0, ddof=1) / np.sqrt(runs)
        exact = np.diff(paper.sensitivity(EDGES, c=c, f_min=EDGES[0]))
        for ax, base in ((whole, 0), (gap, logistic)):
            ax.plot(f, logistic - base, "--", color=colours["second_theory"], label="Logistic sweep")
            ax.plot(f, exact - base, color=colours["theory"], linewidth=1.1, label="Equations 5")
            ax.plot(f, mean - base, ".", color=colours["partial"], label="Simulated, with 95% interval")
            ax.vlines(f, mean - base - error, mean - base + error, color=colours["partial"])
            ax.set(title=f"Capacities {c:g} to 1", xlabel="Share of the less common strategy, $F$")
        whole.legend()
        tables.append(pd.DataFrame({"c": c, "f": f, "logistic": logistic, "equations_5": exact, "simulated": mean}))
    axes[0, 0].set_ylabel("Share of populations in the class")
    axes[1, 0].set_ylabel("Difference from the logistic sweep")
    shared_legend(figure, axes)
    experiment.save(figure)
    experiment.save_table(table := pd.concat(tables, ignore_index=True))

    judge(experiment, table)


def bias(c: float, f_min: float) -> np.ndarray:
    """Of the distribution function under equations 5, at the edges of the classes."""
    return paper.sensitivity(EDGES, c=c, f_min=f_min) - paper.cdf(EDGES, f_min)


def judge(experiment: Experiment, table: pd.DataFrame) -> None:
    f_mins = {f"at F_min = {f_min:g}": f_min for f_min in experiment.size(F_MINS, ())}
    gaps = table[["equations_5", "simulated"]].sub(table["logistic"], axis=0)
    mild = gaps.groupby(table["c"]).cumsum()[table["c"] <= 1.5].abs().max()
    experiment.claim(
        SINGH_LEONARDSSON,
        "sensitivity analysis",
        "That distribution hardly changes while the invader's carrying capacity is at most 1.5 times the original's.",
        f"The distribution function moves by at most {mild['equations_5']:.4f} under equations 5, and "
        f"{mild['simulated']:.4f} in simulation. We take under 0.01 as negligible.",
        holds=mild.max() < 0.01,
        choices={name: np.abs(bias(1.5, f_min)).max() < 0.01 for name, f_min in f_mins.items()},
        why=UNKNOWN_F_MIN,
    )
    strong = gaps[(table["c"] == 5) & (table["f"] > 0.1)].abs().max()
    experiment.claim(
        SINGH_LEONARDSSON,
        "sensitivity analysis",
        "At five times the capacity, no class of 0.01 above F = 0.1 is off by as much as 0.001.",
        f"The largest error is {strong['equations_5']:.4f} under equations 5, and "
        f"{strong['simulated']:.4f} in simulation.",
        holds=strong.max() < 0.001,
        choices={name: np.abs(np.diff(bias(5, f_min)[EDGES > 0.095])).max() < 0.001 for name, f_min in f_mins.items()},
        why=UNKNOWN_F_MIN,
    )


if __name__ == "__main__":
    main(run)
