"""Do mothers who have young of both strategies keep migration partial?

Scenario 4 of Liu, Zhang and Coulson (2025), and its figure 4, with our own vital rates.
"""

import numpy as np

import abm
from experiments.common import LIU, OUR_RATES, Experiment, describe, main
from experiments.liu.lives import UNKNOWN_RATES, under_other_rates
from experiments.maps import COLOURS

FILLS = {"migrant": "none", "resident": "full"}
STAGES = {"juvenile": ("o", "-"), "young": ("s", "--"), "old": ("^", ":")}


def run(experiment: Experiment) -> None:
    scenario = experiment.scenario(tiny={"replicates": 3, "years": 30})
    results = experiment.simulate(scenario)
    exact = experiment.simulate(scenario.replace({"engine": "deterministic", "replicates": 1}))
    # The paper takes its shares as winter begins.
    when = {"season": "winter", "years": scenario.years - 1}
    runs, theory = results.read(**when), exact.read(**when)

    note = f"{describe(scenario)} Last winter census. {OUR_RATES}"
    figure, (left, right) = experiment.figure(scenario.title, 1, 2, note=note)
    dots = {"color": COLOURS["migrant"], "alpha": 0.15, "label": "Replicates"}
    left.plot(runs["inheritance.p"], runs["migrant_share"], ".", **dots)
    left.plot(theory["inheritance.p"], theory["migrant_share"], color=COLOURS["theory"], label="Deterministic")
    left.axhline(0.5, color=COLOURS["total"], ls=":", lw=1)
    left.set(title="Strategies", ylabel="Share of migrants, $R_m$")
    left.legend()
    simulated, expected = (stage_shares(each.read("classes", **when)) for each in (results, exact))
    for strategy in ("migrant", "resident"):
        for stage, (marker, dashes) in STAGES.items():
            look = {"color": COLOURS[strategy], "marker": marker, "markersize": 5, "fillstyle": FILLS[strategy]}
            right.plot(expected[strategy, stage], ls=dashes, color=COLOURS[strategy], lw=1)
            right.plot(simulated[strategy, stage], ls="", label=f"{stage.capitalize()} {strategy}s", **look)
    right.set(title="Stages", ylabel="Share of the population")
    right.legend(title="Lines: deterministic\nMarks: simulated mean", loc="center left", bbox_to_anchor=(1, 0.5))
    for ax in (left, right):
        ax.set_xlabel("Chance of taking after the mother, $p = q$")
    experiment.save(figure)
    experiment.save_table(runs)

    hedging = runs[runs["inheritance.p"] < 1]
    both = hedging["migrant_share"].between(0, 1, inclusive="neither").sum()
    experiment.claim(
        LIU,
        "scenario 4",
        "Both strategies persist whenever mothers have young of both.",
        f"Both are there at the end in {both:,} of {len(hedging):,} populations.",
        holds=both == len(hedging),
        choices=under_other_rates(experiment, scenario, lambda each: all(0 < share < 1 for share in shares(each)[:-1])),
        why=UNKNOWN_RATES,
        leads=True,
    )
    means = runs.groupby("inheritance.p")["migrant_share"].mean()
    experiment.claim(
        LIU,
        "figure 4",
        "If migrants survive better, their share falls as fewer young take after their mothers.",
        f"It falls from {means.iloc[-1]:.3f} where all do to {means.iloc[0]:.3f} where a tenth do, and is within "
        f"{np.abs(means.to_numpy() - theory['migrant_share']).max():.3f} of the deterministic share throughout.",
        holds=means.is_monotonic_increasing,
        choices=under_other_rates(experiment, scenario, lambda each: (np.diff(shares(each)) > 0).all()),
        why=UNKNOWN_RATES,
    )
    experiment.claim(
        LIU,
        "figure 4",
        "If migrants survive better, they remain the majority, however few young take after their mothers.",
        f"Their lowest mean share is {means.min():.3f}.",
        holds=means.min() > 0.5,
        choices=under_other_rates(experiment, scenario, lambda each: shares(each).min() > 0.5),
        why=UNKNOWN_RATES,
    )


def shares(scenario: abm.Scenario) -> np.ndarray:
    return abm.predict(scenario).table["winter_migrant_share"].to_numpy()


def stage_shares(classes):
    counts = classes.pivot_table("count", "inheritance.p", ["strategy", "stage"], "sum", fill_value=0, observed=True)
    return counts.div(counts.sum(axis=1), axis=0)


if __name__ == "__main__":
    main(run)
