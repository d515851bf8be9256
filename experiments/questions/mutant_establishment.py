"""Where a migratory allele can invade, how often does a single mutant succeed?

The maps are those of figures 2a and 2b of Griswold, Taylor and Norris (2010), whose model has no chance in it.
With shared breeding a branching process predicts the answer. With shared non-breeding none applies, because the
first migrants can mate only with each other, or with themselves.
"""

import numpy as np
import pandas as pd
from matplotlib.colors import LinearSegmentedColormap, PowerNorm
from scipy.stats import binomtest

import abm
from experiments.common import FALSE_ALARM, Experiment, describe, main
from experiments.griswold.planes import LOW_FECUNDITY, plane
from experiments.maps import COLOURS, Map, all_dots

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
SHADES = {"cmap": LinearSegmentedColormap.from_list("", ["white", COLOURS["migrant"], "saddlebrown"])}


def run(experiment: Experiment) -> None:
    scenario = experiment.scenario(tiny={"replicates": 20, "years": 30})
    maps = {
        (life, case): follow_mutants(experiment, scenario.replace(LIVES[life] | CASES[case]))
        for life in LIVES
        for case in CASES
    }
    dots = all_dots(maps)
    shades = SHADES | {"norm": PowerNorm(0.5, 0, max(dots["high"].max(), 0.1))}
    note = (
        f"{describe(scenario)} The mutant is one heterozygous resident of breeding age. The allele can invade below "
        "the line. Circles: simulated chance in percent, with a cross where no line lasted. "
        "Shading: the branching process, where it applies."
    )
    figure, axes = experiment.figure(scenario.title, 2, 4, note=note, figsize=(15.5, 8.2))
    for row, life in zip(axes, LIVES, strict=True):
        for ax, case in zip(row[1:], CASES, strict=True):
            marks = draw(ax, maps[life, case], f"{life}\n{case}", shades)
        draw_agreement(row[0], maps[life, "shared breeding"].dots, life)
    for ax in axes[:, 2:].flat:
        ax.set_ylabel("")
    figure.colorbar(
        marks,
        ax=axes,
        label="Chance of establishment",
        ticks=[0, 0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5],
        shrink=0.6,
        pad=0.01,
    )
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


def draw(ax, each: Map, title: str, shades: dict):
    each.frame(ax, title)
    if "branching" in each.theory:
        ax.pcolormesh(*map(each.grid, ("x", "y", "branching")), shading="gouraud", rasterized=True, **shades)
    each.boundary(ax)
    never = each.dots["count"] == 0
    ax.plot(each.dots["x"][never], each.dots["y"][never], "x", color=COLOURS["total"], markersize=4)
    some = each.dots[~never]
    for x, y, chance in zip(some["x"], some["y"], 100 * some["probability"], strict=True):
        ink = "white" if chance > 10 else "black"
        ax.text(x, y, f"{chance:.{int(chance < 1)}f}", color=ink, ha="center", va="center_baseline", size=8, zorder=4)
    return ax.scatter(some["x"], some["y"], 300, some["probability"], edgecolors="black", lw=0.6, zorder=3, **shades)


def draw_agreement(ax, dots: pd.DataFrame, life: str) -> None:
    reach = (dots[["low", "high"]].T - dots["probability"]).abs()
    look = {"color": COLOURS["migrant"], "markersize": 3, "lw": 1, "label": "Simulated, with 95% interval"}
    ax.errorbar(dots["branching"], dots["probability"], reach, fmt="o", **look)
    ax.axline((0, 0), slope=1, color=COLOURS["theory"], lw=1, label="Equal")
    ax.set(title=f"{life}\nshared breeding", xlabel="Chance by the branching process", ylabel="Simulated chance")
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
