"""Where a migratory allele can invade, how often does a single mutant succeed?

The maps are those of figures 2a and 2b of Griswold, Taylor and Norris (2010), whose model has no chance in it.
With shared breeding a branching process predicts the answer. With shared non-breeding none applies, because the
first migrants can mate only with each other, or with themselves.
"""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.ticker import PercentFormatter
from scipy.stats import binomtest

import abm
from experiments.common import FALSE_ALARM, Experiment, describe, main
from experiments.griswold.planes import HANDICAP, LOW_FECUNDITY, plane
from experiments.maps import COLOURS, Map, all_dots, write_percent

LIVES = {"High fecundity": {}, "Low fecundity": LOW_FECUNDITY}
CASES = {
    "shared breeding": {},
    "shared non-breeding": {"parameters.shared": "non-breeding"},
    "shared non-breeding, two sexes": {
        "parameters.shared": "non-breeding",
        "mating.sexes": 2,
        "start.add": [{"strategy": "resident", "genotype": "Aa", "sex": "female"}],
    },
}
LEVELS = [0.01, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6]  # of the shading


def run(experiment: Experiment) -> None:
    scenario = experiment.scenario(tiny={"replicates": 20, "years": 30})
    maps = {
        (life, case): follow_mutants(experiment, scenario.replace(LIVES[life] | CASES[case]))
        for life in LIVES
        for case in CASES
    }
    dots = all_dots(maps)
    note = (
        f"{describe(scenario)} The mutant is one heterozygous resident of breeding age. The allele can invade below "
        f"the line. The numbers are the simulated chance in percent, with a cross where no line lasted. {HANDICAP}"
    )
    figure, axes = experiment.figure(scenario.title, 4, 2, note=note)
    for column, life in zip(axes.T, LIVES, strict=True):
        draw_agreement(column[0], maps[life, "shared breeding"].dots, life)
        for ax, case in zip(column[1:], CASES, strict=True):
            draw(ax, maps[life, case], f"{life}, {case}")
    experiment.save(figure)
    experiment.save_table(dots.drop(columns=["predicted", "clear"]))
    conclude(experiment, maps)


def follow_mutants(experiment: Experiment, scenario: abm.Scenario) -> Map:
    each = plane(experiment, scenario, invaders=("migrant",))
    chances = experiment.simulate(each.sweep(each.dots)).probabilities(allele="migrant")
    columns = ["count", "replicates", "probability", "low", "high"]
    each.dots[columns] = chances.query("event == 'establishment'").set_index("point")[columns]
    if scenario["parameters.shared"] == "breeding":
        for places in (each.theory, each.dots):
            places["branching"] = [point.establishment["resident"] for point in abm.predict(each.sweep(places)).points]
    return each


def draw(ax, each: Map, title: str) -> None:
    each.frame(ax, title)
    if "branching" in each.theory:
        tints = colormaps["Oranges"](np.linspace(0.08, 0.8, len(LEVELS) - 1))
        shading = ax.contourf(*map(each.grid, ("x", "y", "branching")), LEVELS, colors=tints)
        ax.figure.colorbar(shading, ax=ax, label="By the branching process", format=PercentFormatter(1, 0))
    each.boundary(ax)
    never = each.dots["count"] == 0
    ax.plot(each.dots["x"][never], each.dots["y"][never], "x", color=COLOURS["total"], markersize=4)
    write_percent(ax, each.dots[~never], each.dots["probability"][~never])


def draw_agreement(ax, dots: pd.DataFrame, life: str) -> None:
    reach = (dots[["low", "high"]].T - dots["probability"]).abs()
    look = {"color": COLOURS["migrant"], "markersize": 3, "lw": 1, "label": "Simulated, with 95% interval"}
    ax.errorbar(dots["branching"], dots["probability"], reach, fmt="o", **look)
    ax.axline((0, 0), slope=1, color=COLOURS["theory"], lw=1, label="Equal")
    ax.set(title=f"{life}, shared breeding", xlabel="Chance by the branching process", ylabel="Simulated chance")
    ax.legend(loc="upper left")


def conclude(experiment: Experiment, maps: dict[tuple[str, str], Map]) -> None:
    dots = {case: pd.concat(maps[life, case].dots for life in LIVES) for case in CASES}
    tested = dots["shared breeding"]
    p = [binomtest(row.count, row.replicates, row.branching).pvalue for row in tested.itertuples()]
    experiment.finding(
        f"With shared breeding, simulations depart from the branching process at "
        f"{np.sum(np.array(p) < FALSE_ALARM / len(p))} of {len(p)} places (exact binomial tests, with a "
        f"{FALSE_ALARM:.1%} chance of any false alarm). The largest gap is "
        f"{(tested['probability'] - tested['branching']).abs().max():.3f}."
    )
    for case, each in dots.items():
        chances = each.query("migrant_rate > 1")["probability"]
        experiment.finding(
            f"With {case}, where the allele can invade, one mutant establishes with a median chance of "
            f"{chances.median():.1%}, and at most {chances.max():.1%}."
        )


if __name__ == "__main__":
    main(run)
