"""Can residency evolve in time when the migrants' habitat is lost, and does the number of loci matter?

Each population starts with the same size and the same share of residents. The deterministic model always recovers,
from however small a fraction of an animal; the simulations show how often a real population would.
"""

import pandas as pd

import abm
from experiments.common import Experiment, describe, main, shared_legend
from experiments.maps import COLOURS

LOSS = "environment.changes.loss.until"
SHOWN = 10  # the years of loss in the panels of trajectories
MIGRANTS = 0.95


def small_loci(loci: int, heritability: float) -> dict:
    inheritance = {"kind": "polygenic", "loci": loci, "heritability": heritability}
    return {"inheritance": inheritance, "start.migrant_share": MIGRANTS}


# With x = 1 and h = 0.5, the share of migrants is the frequency of the allele. A major locus leaves less to chance
# than a heritability of 0.45 does, so the last case tells the effect of heritability from that of the number of loci.
GENETICS = {
    "One major locus": {"inheritance": {"kind": "one-locus", "x": 1.0, "h": 0.5}, "start.allele_frequency": MIGRANTS},
    "2 loci, heritability 0.45": small_loci(2, 0.45),
    "128 loci, heritability 0.45": small_loci(128, 0.45),
    "128 loci, heritability 0.9": small_loci(128, 0.9),
}
LOOKS = dict(zip(GENETICS, [("o", "allele"), ("s", "second_theory"), ("^", "partial"), ("v", "total")], strict=True))


def run(experiment: Experiment) -> None:
    scenario = experiment.scenario(tiny={"replicates": 3, "years": 20, f"sweep.{LOSS}": [2, SHOWN]})
    note = (
        f"{describe(scenario)} {1 - MIGRANTS:.0%} start as residents. With several loci the deterministic curve is the "
        "infinitesimal model. Scales of numbers are logarithmic above 10. Bars: 95% intervals. In (d), marks are "
        "simulated means and lines are deterministic."
    )
    figure, axes = experiment.figure(scenario.title, 2, 3, note=note)
    tables = {}
    for ax, (name, changes) in zip(axes[:, 1:].flat, GENETICS.items(), strict=True):
        results = experiment.simulate(scenario.replace(changes))
        abm.plots.trajectories(results, point=scenario["sweep"][LOSS].index(SHOWN), ax=ax)
        ax.set(title=f"{name}\nsite lost over {SHOWN} years", xlim=(0, min(70, scenario.years)))
        show_small_numbers(ax)
        tables[name] = tabulate(experiment, results)
    shared_legend(figure, axes[:, 1:])
    draw(tables, *axes[:, 0])
    experiment.save(figure)
    experiment.save_table(pd.concat(tables, names=["inheritance"]).reset_index(level=0))

    for name, table in tables.items():
        sudden, slow = table.iloc[0], table.iloc[-1]
        experiment.finding(
            f"{name}: {sudden['rescued']:.1%} of populations last {scenario.years} years if the site is lost by year "
            f"{sudden['years_of_loss']:.0f}, and {slow['rescued']:.1%} if by year {slow['years_of_loss']:.0f}. The "
            f"deterministic model falls to {sudden['predicted_fewest']:.0f} and {slow['predicted_fewest']:.0f} "
            f"breeders, and ends with at least {table['predicted_last'].min():.0f}."
        )


def tabulate(experiment: Experiment, results: abm.Results) -> pd.DataFrame:
    exact = experiment.simulate(results.scenario.replace({"engine": "deterministic", "replicates": 1}))
    theory = exact.read(season="breeding").groupby("point")["total"]
    census = results.read(season="breeding", columns=["point", "replicate", "total"])
    fewest = census.groupby(["point", "replicate"])["total"].min().groupby("point")
    extinction = results.probabilities().query("event == 'extinction'").set_index("point")
    return pd.DataFrame(
        {
            "years_of_loss": extinction[LOSS],
            "rescued": 1 - extinction["probability"],
            "low": 1 - extinction["high"],
            "high": 1 - extinction["low"],
            "fewest": fewest.mean(),
            "predicted_fewest": theory.min(),
            "predicted_last": theory.last(),
        }
    )


def draw(tables: dict[str, pd.DataFrame], rescue, bottleneck) -> None:
    for name, table in tables.items():
        marker, colour = LOOKS[name]
        look = {"color": COLOURS[colour], "markersize": 5, "lw": 1}
        reach = (table[["low", "high"]].T - table["rescued"]).abs()
        rescue.errorbar(table["years_of_loss"], table["rescued"], reach, marker=marker, **look)
        bottleneck.plot(table["years_of_loss"], table["fewest"], marker, label=name, **look)
        bottleneck.plot(table["years_of_loss"], table["predicted_fewest"], "--", **look)
    rescue.set(title="Rescue", ylabel="Share of populations that last", ylim=(-0.03, 1.03))
    bottleneck.set(title="The bottleneck", ylabel="Fewest breeders")
    show_small_numbers(bottleneck)
    bottleneck.legend(loc="upper left")
    for ax in (rescue, bottleneck):
        ax.set(xscale="log", xlabel="Years over which the site is lost")
        ax.xaxis.set_major_formatter("{x:g}")


def show_small_numbers(ax) -> None:
    ax.set_yscale("symlog", linthresh=10, linscale=0.5)
    ax.set_yticks(ticks := [0, 5, 10, 30, 100, 300], map(str, ticks))
    ax.set_ylim(0, 600)


if __name__ == "__main__":
    main(run)
