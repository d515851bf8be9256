"""Do hard winters alone keep migration partial?

Taylor and Norris (2007) report two earlier views: that chance in the weather maintains partial migration, and that
it cannot. A rare type spreads if its yearly growth has a geometric mean above 1. Of two strategies that breed true,
only one can do so. But a heterozygote has young of both strategies, and so spreads its risk.
"""

import numpy as np
import pandas as pd

import abm
from experiments.common import Experiment, describe, main, shared_legend
from experiments.maps import COLOURS

WINTER = "environment.catastrophes.hard_winter"
TRUE_BREEDING = {"inheritance": {"kind": "maternal"}, "start.migrant_share": 0.5}
# Each case's changes, and the share of a rare type's young that take its strategy (None: the formula does not apply).
CASES = {
    "Strategies breed true": (TRUE_BREEDING, 1.0),
    "One locus, $h$ = 0.5": ({"inheritance": {"kind": "one-locus", "h": 0.5}, "start.allele_frequency": 0.5}, 0.5),
    "Breeding true, with crowding in winter": (
        TRUE_BREEDING | {"parameters.d_R_prime": 5e-5, "parameters.d_M_prime": 5e-5},
        None,
    ),
}
LARGER = 1000


def run(experiment: Experiment) -> None:
    scenario = experiment.scenario(tiny={"years": 20, "replicates": 2, f"sweep.{WINTER}.chance": [0.24]})
    note = (
        f"(a to c) Theory, from the life cycle (marks) and from a formula (lines). Where residents alone die out, the "
        f"migrants' marks are their growth in empty habitat. (d to f) {describe(scenario)} "
        "The larger populations use the counts engine, and meet the same winters."
    )
    figure, axes = experiment.figure(scenario.title, 2, 3, note=note, sharey="row")
    tables = {}
    for (above, below), (name, (changes, heirs)) in zip(axes.T, CASES.items(), strict=True):
        table = tables[name] = tabulate(experiment, scenario.replace(changes))
        draw_rates(above, scenario, table, heirs)
        draw_runs(below, table)
        for ax in (above, below):
            ax.set(title=name, xlabel="Yearly chance of a hard winter")
        conclude(experiment, name.replace("$", ""), scenario, table)
    axes[0, 0].set_ylabel("Yearly growth when rare (geometric mean)")
    axes[1, 0].set_ylabel(f"Share with both types after {scenario.years:,} years")
    axes[0, 0].legend()
    axes[1, 0].legend()
    shared_legend(figure, axes)
    experiment.save(figure)
    experiment.save_table(pd.concat(tables, names=["case"]).reset_index(level=0))


def tabulate(experiment: Experiment, scenario: abm.Scenario) -> pd.DataFrame:
    theory = abm.predict(scenario).points
    table = pd.DataFrame(
        {
            "chance": [point[f"{WINTER}.chance"] for point in scenario.points],
            "resident": [point.resident_invasion_rate for point in theory],
            "migrant": [point.migrant_invasion_rate for point in theory],
        }
    )
    larger = {"engine": "counts", "scale": LARGER, "start.size": LARGER * scenario["start.size"]}
    for size, each in [("small", scenario), ("large", scenario.replace(larger))]:
        ends = experiment.simulate(each).outcomes
        table[f"both_{size}"] = (ends["status"] == "finished").groupby(ends["point"]).mean()
    return table


def geometric_mean(scenario: abm.Scenario, invader: str, heirs: float, chance: np.ndarray) -> np.ndarray:
    """The broods of both types are alike, so a rare type gains or loses only by surviving the winter."""
    residents = scenario["parameters.d_R"] * np.array([1, scenario[f"{WINTER}.factor"]])
    relative = (scenario["parameters.d_M"] / residents) ** (1 if invader == "migrant" else -1)
    mild, hard = heirs * relative + (1 - heirs)
    return mild ** (1 - chance) * hard**chance


def draw_rates(ax, scenario: abm.Scenario, table: pd.DataFrame, heirs: float | None) -> None:
    ax.axhline(1, color=COLOURS["total"], ls=":", lw=1)
    for invader, marker in [("resident", "s"), ("migrant", "^")]:
        ax.plot(table["chance"], table[invader], marker, color=COLOURS[invader], label=f"{invader.capitalize()} type")
        if heirs is not None:
            rates = geometric_mean(scenario, invader, heirs, table["chance"].to_numpy())
            ax.plot(table["chance"], rates, color=COLOURS[invader], lw=1)


def draw_runs(ax, table: pd.DataFrame) -> None:
    chance = np.linspace(table["chance"].min(), table["chance"].max(), 400)
    both = np.all(
        [np.interp(chance, table["chance"], table[invader]) > 1 for invader in ("resident", "migrant")], axis=0
    )
    ax.fill_between(chance, 0, 1, both, color=COLOURS["partial"], alpha=0.22, lw=0, label="Theory: both invade")
    look = {"color": COLOURS["partial"], "lw": 1}
    ax.plot(table["chance"], table["both_small"], "o--", mfc="white", label="Thousands of animals", **look)
    ax.plot(table["chance"], table["both_large"], "D-", markersize=4, label="Millions", **look)
    ax.set_ylim(-0.03, 1.03)


def conclude(experiment: Experiment, name: str, scenario: abm.Scenario, table: pd.DataFrame) -> None:
    stable = table.query("resident > 1 and migrant > 1")["chance"]
    theory = f"both types invade at {len(stable)} of the {len(table)} chances of a hard winter"
    span = f" ({stable.min():g} to {stable.max():g})" if len(stable) else ""
    experiment.finding(
        f"{name}: {theory}{span}. At best, both are left after {scenario.years:,} years in "
        f"{table['both_small'].max():.0%} of the populations of thousands, and {table['both_large'].max():.0%} of "
        "those of millions."
    )


if __name__ == "__main__":
    main(run)
