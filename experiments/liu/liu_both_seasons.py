"""Can the density that each strategy reaches alone tell whether both will persist?

Scenarios 3-1, 3-2 and 3-3 of Liu, Zhang and Coulson (2025), and its figure 3, with our own vital rates. In the paper's
symbols, k is the breeding density of a strategy alone, and k⁰ the same without density dependence in winter.
"""

from itertools import product

import numpy as np
import pandas as pd

import abm
from abm.papers import liu as paper
from experiments.common import LIU, OUR_RATES, Experiment, describe, main, shared_legend
from experiments.liu.lives import UNKNOWN_RATES, under_other_rates
from experiments.maps import COLOURS, Axis, Map, agreement, commonest_end, is_clear, legend, write_percent

SHARE_LABEL = "Share of migrants, $R_m$"
RULES = {
    "3-1": "With uncrowded winters, the strategy with the higher density takes over, whichever of its rates differ.",
    "3-2": "If density acts in both seasons, the density that each strategy has alone tells whether both will persist.",
    "3-3": "That rule still holds with stronger density dependence on broods.",
    "3-3, unequal slopes": "It also holds where the strategies differ in the density dependence of their broods.",
}
INTERCEPTS = (
    Axis("Residents' $a$, less the migrants'", -0.3, 0.3, 5),
    Axis("Residents' $c$, less the migrants'", -0.5, 0.5, 5),
)
SLOPES = tuple(Axis(f"{whose} winter slope, $d$ × 1000", -1, 0, 6) for whose in ("Migrants'", "Residents'"))


def run(experiment: Experiment) -> None:
    scenario = experiment.scenario(tiny={"years": 40, "replicates": 2})
    maps = planes(experiment, scenario)
    drawn = {name: each[0] for name, each in maps.items() if len(each) == 1}
    tables = {name: tabulate(experiment, each) for name, each in drawn.items()}
    draw(experiment, drawn, tables)
    experiment.save_table(pd.concat(tables, names=["scenario"]).reset_index(level=0))
    judge(experiment, scenario, maps)
    judge_shares(experiment, scenario, tables)


def planes(experiment: Experiment, scenario: abm.Scenario) -> dict[str, list[Map]]:
    """By the paper's name for each scenario."""

    def intercepts(x: float, y: float) -> dict:
        added = {"a": x, "c": y}
        return {
            f"parameters.resident.{key}": np.add(scenario[f"parameters.migrant.{key}"], added[key]) for key in added
        }

    def by_slopes(broods: dict[str, float]) -> Map:
        each = scenario.replace({f"parameters.{who}.b": slope for who, slope in broods.items()})
        return Map(
            experiment,
            each,
            *SLOPES,
            lambda x, y: {"parameters.migrant.d": x / 1000, "parameters.resident.d": y / 1000},
        )

    return {
        "3-1": [Map(experiment, scenario.replace({"parameters.migrant.d": 0.0}), *INTERCEPTS, intercepts)],
        "3-2": [by_slopes({})],
        "3-3": [by_slopes({"resident": -0.002, "migrant": -0.002})],
        "3-3, unequal slopes": [by_slopes({"resident": slope}) for slope in (-0.0015, -0.0005)],
    }


def places(plane: Map) -> pd.DataFrame:
    """The paper's grid, which takes in the ends of each axis."""
    steps = (np.linspace(axis.low, axis.high, plane.experiment.size(axis.dots, 2)) for axis in (plane.x, plane.y))
    return pd.DataFrame(product(*steps), columns=["x", "y"]).round(9)


def tabulate(experiment: Experiment, plane: Map) -> pd.DataFrame:
    """One row a point: the paper's densities, the equilibrium, and what the replicates did."""
    scenario = plane.sweep(table := places(plane))
    results, theory = experiment.simulate(scenario), abm.predict(scenario).table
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


def draw(experiment: Experiment, maps: dict[str, Map], tables: dict[str, pd.DataFrame]) -> None:
    scenario = maps["3-2"].sweep(tables["3-2"])
    note = f"{describe(scenario)} The numbers on the maps are the simulated share of migrants, in percent. "
    note += f"$a$ and $c$ are the intercepts of broods and of winter survival. {OUR_RATES}"
    figure, axes = experiment.figure(scenario.title, 2, 3, note=note)
    titles = ["3-1: density acts in summer", "3-2: in both seasons", "3-3: twice as strong in summer"]
    for (above, below), (name, table), title in zip(axes.T, tables.items(), titles, strict=True):
        maps[name].shade(above, f"Scenario {title}")
        write_percent(above, table, table["share"])
        above.use_sticky_edges = False
        above.margins(0.1)
        above.autoscale()
        if name == "3-1":
            table = table.assign(density=table["k_migrant"] - table["k_resident"])
            below.set_xlabel("Migrants' breeding density alone, less the residents', $Δk$")
            below.axvline(0, color=COLOURS["total"], ls=":", label="The rule's threshold")
            lines = [table.sort_values("density")]
        else:
            table = table.assign(density=table["k_migrant"])
            below.set_xlabel("Migrants' breeding density alone, $k$")
            below.axvline(table["k0_resident"][0], color=COLOURS["total"], ls=":", label="The rule's threshold")
            lines = [line for _, line in table.groupby("y")]
        runs = table.explode("replicates")
        below.plot(runs["density"], runs["replicates"], ".", color=COLOURS["migrant"], alpha=0.3, label="Replicates")
        for line in lines:
            (drawn,) = below.plot(line["density"], line["equilibrium"], "k_", ms=11)
        drawn.set_label("Equilibrium")
        below.set(title=f"Scenario {name}", ylabel=SHARE_LABEL, ylim=(-0.03, 1.03))
        below.legend()
    shared_legend(figure, axes[1])
    legend(figure, {"migrant": "All migrate", "partial": "Partial migration", "resident": "All stay"}, dots=False)
    experiment.save(figure)


def against_rule(experiment: Experiment, scenario: abm.Scenario) -> pd.DataFrame:
    """The rule is about populations too large to lose a strategy by chance, so these are a thousand times as large."""
    large = {"engine": "counts", "scale": 1000, "start.size": 1000 * scenario["start.size"]}
    longer = {"years": experiment.size(2000, 10), "replicates": experiment.size(5, 1), "record.outcomes_only": True}
    rule = [paper.threshold_rule(**point["parameters"]) for point in scenario.points]
    return pd.DataFrame(
        {
            "predicted": ["partial" if each == "neutral" else each for each in rule],  # equals both persist
            "simulated": commonest_end(experiment.simulate(scenario.replace(large | longer))),
            "clear": is_clear(abm.predict(scenario).table.filter(like="invasion_rate")),
        }
    )


def rule_is_right(maps: list[Map]) -> bool:
    points = [point for each in maps for point in abm.predict(each.sweep(places(each))).points]
    return all(paper.threshold_rule(**point.scenario["parameters"]) == point.outcome for point in points)


def judge(experiment: Experiment, scenario: abm.Scenario, maps: dict[str, list[Map]]) -> None:
    for name, says in RULES.items():
        runs = pd.concat(against_rule(experiment, each.sweep(places(each))) for each in maps[name])
        words, agrees = agreement(runs, "the rule")
        choices = under_other_rates(
            experiment, scenario, lambda each, name=name: rule_is_right(planes(experiment, each)[name])
        )
        experiment.claim(
            LIU, f"scenario {name}", says, words, holds=agrees, choices=choices, why=UNKNOWN_RATES, leads=name == "3-2"
        )


def own_winter_lowers_share(plane: Map) -> bool | None:
    table = places(plane).join(abm.predict(plane.sweep(places(plane))).table).query("outcome == 'partial'")
    by_migrants, by_residents = (table.groupby(other)["winter_migrant_share"].diff().dropna() for other in "yx")
    return (by_migrants > 0).all() and (by_residents < 0).all() if len(table) else None


def judge_shares(experiment: Experiment, scenario: abm.Scenario, tables: dict[str, pd.DataFrame]) -> None:
    stable = pd.concat(tables.values()).query("outcome == 'partial'")
    lost = stable.query("kept_both < 0.5")
    rarer = lost[["equilibrium_residents", "equilibrium_migrants"]].min(axis=1)
    experiment.finding(
        "With our vital rates, Liu et al.'s populations have only hundreds of breeders. Most replicates then lose a "
        f"strategy by chance at {len(lost)} of the {len(stable)} places where both should persist. The rarer strategy "
        f"has at most {rarer.max():.0f} breeders there.",
        leads=True,
    )
    partial = tables["3-2"].query("outcome == 'partial'")
    by_migrants, by_residents = (partial.groupby(axis)["share"].mean() for axis in "xy")
    experiment.claim(
        LIU,
        "scenario 3-2",
        "Where both persist, density dependence in a strategy's own winter lowers its share.",
        f"The simulated share of migrants falls from {by_migrants.iloc[-1]:.2f} to {by_migrants.iloc[0]:.2f} as their "
        f"slope steepens, and rises from {by_residents.iloc[-1]:.2f} to {by_residents.iloc[0]:.2f} as the "
        "residents' does.",
        holds=by_migrants.is_monotonic_increasing and by_residents.is_monotonic_decreasing,
        choices=under_other_rates(
            experiment, scenario, lambda each: own_winter_lowers_share(planes(experiment, each)["3-2"][0])
        ),
        why=UNKNOWN_RATES,
    )


if __name__ == "__main__":
    main(run)
