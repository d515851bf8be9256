"""What does the loss of shared habitat do to a partially migratory population?

The prediction that Taylor and Norris (2007) draw from their figure 2b, played out in time.
"""

import pandas as pd

import abm
from experiments.common import TAYLOR_NORRIS, Experiment, describe, main, shared_legend

JOURNEYS = ["Short journey", "Long journey"]
CLEAR_CHANGE = 0.05  # in the mean share of migrants: many times its standard error


def run(experiment: Experiment) -> None:
    winter = experiment.scenario(tiny={"replicates": 2, "scale": 0.2})
    loss = winter["environment.changes.winter"]
    # Residents breed where all winter, so they may lose the same share of their breeding habitat.
    steeper = loss["to"] / winter["parameters.d_prime"] * winter["parameters.b_R_prime"]
    both = winter.replace({"environment.changes.summer": loss | {"key": "parameters.b_R_prime", "to": steeper}})

    note = f"{describe(winter)} The habitat shrinks to a tenth in the grey years."
    figure, axes = experiment.figure(winter.title, 2, 2, note=note, sharex=True, sharey=True)
    outcomes = []
    for row, scenario, lost in zip(axes, (winter, both), ("winter habitat", "home all year"), strict=True):
        results = experiment.simulate(scenario)
        outcomes.append(results.outcomes)
        for point, ax in enumerate(row):
            abm.plots.trajectories(results, point=point, season="winter", ax=ax)
            ax.axvspan(loss["year"], loss["until"], color="black", alpha=0.06, lw=0)
            ax.set_title(f"{JOURNEYS[point]} ($S$ = {scenario.points[point]['parameters.S']}), loss of {lost}")
            ax.label_outer()
    axes[0, 0].set_ylim(0, max(ax.dataLim.y1 for ax in axes.flat) * 1.05)
    shared_legend(figure, axes)
    experiment.save(figure)
    judge_winter_loss(experiment, winter, outcomes[0])
    judge_home_loss(experiment, both)


def judge_winter_loss(experiment: Experiment, scenario: abm.Scenario, outcomes: pd.DataFrame) -> None:
    intact = abm.predict(scenario.replace({"environment.changes": {}}))
    (short, long), runs = intact.table["winter_migrant_share"], scenario.replicates
    slope = scenario["parameters.d_prime"]
    needed = [
        1 - slope / abm.threshold(point.scenario, "parameters.d_prime", slope, 20 * slope, invader=invader)
        for point, invader in zip(intact.points, ("resident", "migrant"), strict=True)
    ]
    ends = outcomes.groupby("point")["migrant_share"]
    migratory, resident = (ends.get_group(0) == 1).sum(), (ends.get_group(1) == 0).sum()
    experiment.claim(
        TAYLOR_NORRIS,
        "section 4",
        "Losing enough of the shared habitat makes partial migrants wholly migratory if their journey is short, and "
        "resident if it is long.",
        f"With nine tenths lost, {migratory} of {runs} populations with S = 0.9 end wholly migratory, and {resident} "
        f"of {runs} with S = 0.6 wholly resident. In theory that takes a loss of {needed[0]:.0%} and {needed[1]:.0%}.",
        leads=True,
        holds=0 < long < 1 and 0 < short < 1 and min(migratory, resident) > runs / 2,
    )


def judge_home_loss(experiment: Experiment, scenario: abm.Scenario) -> None:
    """The paper says that S and δ decide the direction, but not how much of the breeding habitat goes."""
    key, slope = "environment.changes.summer.to", scenario["parameters.b_R_prime"]
    half, tenth = 2 * slope, scenario[key]
    sweep = {key: [half, tenth], "parameters.delta": [1.01, 1.5], "parameters.S": [0.6, 0.9]}
    results = experiment.simulate(scenario.replace({"sweep": sweep, "replicates": experiment.size(10, 1)}))
    before, after = (
        results.read(season="winter", years=year).groupby(list(sweep))[["migrant_share", "total"]].mean()
        for year in (scenario["environment.changes.summer.year"], scenario.years - 1)
    )
    experiment.save_table(before.add_suffix("_before").join(after.add_suffix("_after")).reset_index())
    change, left = (after - before)["migrant_share"], (after / before)["total"]
    experiment.claim(
        TAYLOR_NORRIS,
        "section 4",
        "If residents lose breeding habitat too, the population shrinks and the share of migrants can go either way.",
        f"At most {left.max():.0%} of the population is left. Over four cases, the share changes by "
        f"{change[half].min():+.2f} to {change[half].max():+.2f} if half the breeding habitat goes, and by "
        f"{change[tenth].min():+.2f} to {change[tenth].max():+.2f} if it shrinks as much as the winter habitat.",
        holds=left.max() < 1 and change.min() < -CLEAR_CHANGE and change.max() > CLEAR_CHANGE,
    )


if __name__ == "__main__":
    main(run)
