"""Can the density that each strategy reaches alone tell whether both will stay?

Scenarios 3-1, 3-2 and 3-3 of Liu, Zhang and Coulson (2025), and its figure 3, with our own vital rates. In the paper's
symbols, k is the breeding density of a strategy alone, and k⁰ the same without density dependence in winter.
"""

from itertools import product

import numpy as np
import pandas as pd
from matplotlib.colors import LinearSegmentedColormap

import abm
from abm.papers import liu as paper
from experiments.common import LIU, OUR_RATES, Experiment, describe, main
from experiments.maps import COLOURS, agreement, commonest_end, is_clear

SHARE = {"cmap": LinearSegmentedColormap.from_list("", [COLOURS["resident"], "white", COLOURS["migrant"]])}
SHARE_LABEL = "Share of migrants, $R_m$"
RULES = {
    "3-1": "Without density dependence in winter, the strategy with the higher breeding density alone takes over.",
    "3-2": "Migrants keep residents out while their own density k exceeds the residents' k⁰; otherwise both stay.",
    "3-3": "Stronger density dependence on broods moves the threshold k⁰, and the rule still holds.",
    "3-3, unequal slopes": "The rule also holds where the strategies differ in the density dependence of their broods.",
}


def run(experiment: Experiment) -> None:
    few = {f"sweep.parameters.{name}.d": [-0.001, 0.0] for name in ("migrant", "resident")}
    second = experiment.scenario(tiny={"years": 40, "replicates": 2} | few)
    slopes = [[1000 * point[key] for key in second.swept_keys] for point in second.points]
    steps = experiment.size(5, 3)
    shifts = list(product(np.linspace(-0.3, 0.3, steps), np.linspace(-0.5, 0.5, steps)))
    points = [
        {
            f"parameters.resident.{name}": np.add(second[f"parameters.migrant.{name}"], by)
            for name, by in zip("ac", pair, strict=True)
        }
        for pair in shifts
    ]
    first = second.replace({"sweep": {"points": points}, "parameters.migrant.d": 0.0})
    third = second.replace({"parameters.resident.b": -0.002, "parameters.migrant.b": -0.002})
    unequal = [second.replace({"parameters.resident.b": b}) for b in (-0.0015, -0.0005)]
    tables = {
        "3-1": tabulate(experiment, first, shifts),
        "3-2": tabulate(experiment, second, slopes),
        "3-3": tabulate(experiment, third, slopes),
    }
    draw(experiment, second, tables)
    experiment.save_table(pd.concat(tables, names=["scenario"]).reset_index(level=0))
    judge(experiment, {"3-1": [first], "3-2": [second], "3-3": [third], "3-3, unequal slopes": unequal})
    judge_shares(experiment, tables)


def tabulate(experiment: Experiment, scenario: abm.Scenario, places: list) -> pd.DataFrame:
    """One row a point: the paper's densities, the equilibrium, and what the replicates did."""
    results, theory = experiment.simulate(scenario), abm.predict(scenario).table
    table = pd.DataFrame(places, columns=["x", "y"])
    for strategy, (name, winter) in product(("resident", "migrant"), [("k", True), ("k0", False)]):
        table[f"{name}_{strategy}"] = [
            paper.strategy_density(strategy, winter_density_dependence=winter, **point["parameters"])["breeding"]
            for point in scenario.points
        ]
    # The paper takes the share as winter begins.
    shares = results.read(season="winter", years=scenario.years - 1).groupby("point")["migrant_share"]
    ends = results.outcomes
    return table.assign(
        kept_both=(ends["residents"] * ends["migrants"] > 0).groupby(ends["point"]).mean(),
        outcome=theory["outcome"],
        equilibrium_migrants=theory["migrants"],
        equilibrium_residents=theory["residents"],
        equilibrium=theory["winter_migrant_share"],
        share=shares.mean(),
        replicates=shares.agg(lambda each: each.round(4).tolist()),
    )


def draw(experiment: Experiment, scenario: abm.Scenario, tables: dict[str, pd.DataFrame]) -> None:
    note = f"{describe(scenario)} Above: equilibrium (squares) and simulated mean (circles). {OUR_RATES}"
    figure, axes = experiment.figure(scenario.title, 2, 3, note=note, figsize=(13.5, 8.2))
    titles = ["3-1: no density dependence in winter", "3-2: in both seasons", "3-3: twice as strong in summer"]
    for (above, below), (name, table), title in zip(axes.T, tables.items(), titles, strict=True):
        grid = table.pivot(index="y", columns="x", values="equilibrium")
        mesh = above.pcolormesh(grid.columns, grid.index, grid, vmin=0, vmax=1, **SHARE)
        above.scatter(table["x"], table["y"], 130, table["share"], vmin=0, vmax=1, edgecolors="black", lw=0.5, **SHARE)
        above.set(title=f"Scenario {title}", xticks=grid.columns, yticks=grid.index)
        if name == "3-1":
            above.set(xlabel="Residents' brood intercept $a$, less the migrants'")
            above.set(ylabel="Residents' winter intercept $c$, less the migrants'")
            table = table.assign(density=table["k_migrant"] - table["k_resident"])
            below.set_xlabel("Migrants' breeding density alone, less the residents', $Δk$")
            below.axvline(0, color=COLOURS["total"], ls=":", label="Equal densities")
            lines = [table.sort_values("density")]
        else:
            above.set(xlabel="Migrants' winter slope, $d$ × 1000", ylabel="Residents' winter slope, $d$ × 1000")
            table = table.assign(density=table["k_migrant"])
            below.set_xlabel("Migrants' breeding density alone, $k$")
            below.axvline(table["k0_resident"][0], color=COLOURS["total"], ls=":", label="Residents' $k^0$")
            lines = [line for _, line in table.groupby("y")]
        runs = table.explode("replicates")
        below.plot(runs["density"], runs["replicates"], ".", color=COLOURS["migrant"], alpha=0.3, label="Replicates")
        for line in lines:
            (drawn,) = below.plot(line["density"], line["equilibrium"], "k_", ms=11)
        drawn.set_label("Equilibrium" + ", by residents' $d$" * (len(lines) > 1))
        below.set(ylabel=SHARE_LABEL, ylim=(-0.03, 1.03))
        below.legend(loc="lower right", frameon=True, framealpha=1, edgecolor="none")
    figure.colorbar(mesh, ax=axes[0], label=SHARE_LABEL)
    experiment.save(figure)


def against_rule(experiment: Experiment, scenario: abm.Scenario) -> pd.DataFrame:
    """The rule is about populations too large to lose a strategy by chance, so these are a thousand times as large."""
    large = {"engine": "counts", "scale": 1000, "start.size": 1000 * scenario["start.size"]}
    longer = {"years": experiment.size(2000, 10), "replicates": experiment.size(5, 1), "record.outcomes_only": True}
    rule = [paper.threshold_rule(**point["parameters"]) for point in scenario.points]
    return pd.DataFrame(
        {
            "predicted": ["partial" if each == "neutral" else each for each in rule],  # equals both stay
            "simulated": commonest_end(experiment.simulate(scenario.replace(large | longer))),
            "clear": is_clear(abm.predict(scenario).table.filter(like="invasion_rate")),
        }
    )


def judge(experiment: Experiment, scenarios: dict[str, list[abm.Scenario]]) -> None:
    for name, says in RULES.items():
        words, agrees = agreement(pd.concat(against_rule(experiment, each) for each in scenarios[name]), "the rule")
        k0 = [
            paper.strategy_density("resident", winter_density_dependence=False, **each["parameters"])
            for each in scenarios[name]
        ]
        threshold = "The residents' k⁰ is " + " and ".join(f"{each['breeding']:.0f}" for each in k0) + ". "
        obtained = f"{threshold * (name != '3-1')}{words} These runs have scale = 1000."
        experiment.claim(LIU, f"scenario {name}", says, obtained, holds=agrees)


def judge_shares(experiment: Experiment, tables: dict[str, pd.DataFrame]) -> None:
    stable = pd.concat(tables.values()).query("outcome == 'partial'")
    lost = stable.query("kept_both < 0.5")
    rarer = lost[["equilibrium_residents", "equilibrium_migrants"]].min(axis=1)
    experiment.finding(
        f"With the few hundred breeders that the paper's slopes give, most replicates lose a strategy at {len(lost)} "
        f"of the {len(stable)} points at which both should stay. Those equilibria have at most {rarer.max():.0f} "
        "breeders of the rarer strategy."
    )
    partial = tables["3-2"].query("outcome == 'partial'")
    by_migrants, by_residents = (partial.groupby(axis)["share"].mean() for axis in "xy")
    experiment.claim(
        LIU,
        "scenario 3-2",
        "Where both stay, density dependence in a strategy's own winter lowers its share.",
        f"The simulated share of migrants falls from {by_migrants.iloc[-1]:.2f} to {by_migrants.iloc[0]:.2f} as their "
        f"slope steepens, and rises from {by_residents.iloc[-1]:.2f} to {by_residents.iloc[0]:.2f} as the "
        "residents' does.",
        holds=by_migrants.is_monotonic_increasing and by_residents.is_monotonic_decreasing,
    )


if __name__ == "__main__":
    main(run)
