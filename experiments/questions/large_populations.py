"""How large must a population be for the deterministic model to describe it?

Theory says that the relative spread falls as one over the square root of the size, and that the mean lies a fixed
number of animals from the deterministic value, whatever the size.
"""

import numpy as np
import pandas as pd
from scipy.stats import t

import abm
from experiments.common import FALSE_ALARM, Experiment, main, shared_legend
from experiments.maps import COLOURS

SETTLED = 100  # years for the spread to build up, as every replicate starts alike
SHOWN = [0.01, 0.1, 1.0]
LOOKS = {
    "individuals": {"fmt": "o", "color": COLOURS["partial"], "markersize": 7, "markerfacecolor": "none"},
    "counts": {"fmt": "s", "color": COLOURS["allele"], "markersize": 3.5},
}


def run(experiment: Experiment) -> None:
    individuals = experiment.scenario(tiny={"replicates": 3, "years": 130})
    more = {"replicates": experiment.size(1000, 3), "sweep.scale": [*individuals["sweep"]["scale"], 10, 100, 1000]}
    counts = individuals.replace({"engine": "counts"} | more)
    table = pd.concat([measure(experiment, each) for each in (individuals, counts)], ignore_index=True)

    note = (
        f"(a to c) Individuals engine. (d to f) Years {SETTLED} to {counts.years:,} at equilibrium, in "
        f"{individuals.replicates} replicates of individuals and {counts.replicates:,} of counts, with 95% intervals."
    )
    figure, axes = experiment.figure(individuals.title, 2, 3, note=note)
    draw_paths(experiment, individuals, axes[0])
    shared_legend(figure, axes[0])
    draw_sizes(table, axes[1])
    experiment.save(figure)
    experiment.save_table(table)
    conclude(experiment, table)


def measure(experiment: Experiment, scenario: abm.Scenario) -> pd.DataFrame:
    """Years of one replicate resemble each other, so the errors come from the differences between replicates."""
    results, rows = experiment.simulate(scenario), []
    for point, theory in enumerate(abm.predict(scenario).points):
        census = results.read(points=point, season="breeding").query("year >= @SETTLED")
        size, noise = theory.equilibrium["breeding"]["total"], theory.fluctuations
        common = {"engine": scenario.engine, "size": size, "replicates": scenario.replicates}
        shift = (census["total"] - size).groupby(census["replicate"]).mean()
        rows.append(common | figures("shift", shift.mean(), shift.sem(), noise["mean_total"] - size))
        for column, unit in [("total", size), ("migrant_share", 1)]:
            variance = ((census[column] - census[column].mean()) ** 2).groupby(census["replicate"]).mean()
            sd = np.sqrt(variance.mean())
            rows.append(
                common | figures(column, sd / unit, variance.sem() / (2 * sd * unit), noise[f"sd_{column}"] / unit)
            )
    return pd.DataFrame(rows)


def figures(quantity: str, simulated: float, error: float, predicted: float) -> dict:
    return {"quantity": quantity, "simulated": simulated, "error": error, "predicted": predicted}


def draw_paths(experiment: Experiment, scenario: abm.Scenario, axes) -> None:
    """Migration spreads from the same small beginning, in proportion, at three sizes."""
    points = [{"scale": scale, "start.size": round(10_000 * scale)} for scale in SHOWN]
    changes = {"years": 80, "record.every": 1, "start.allele_frequency": 0.1, "sweep": {"points": points}}
    results = experiment.simulate(scenario.replace(changes))
    for point, (ax, theory) in enumerate(zip(axes, abm.predict(results.scenario).points, strict=True)):
        abm.plots.trajectories(results, point=point, ax=ax)
        size = theory.equilibrium["breeding"]["total"]
        ax.set(title=f"{size:,.0f} breeders at equilibrium", ylim=(0, size))


def draw_sizes(table: pd.DataFrame, axes) -> None:
    labels = {
        "total": ("Spread in numbers", "Standard deviation of the total,\nas a share of it"),
        "migrant_share": ("Spread in make-up", "Standard deviation of the\nshare of migrants"),
        "shift": ("Shift of the mean", "Mean total less the\ndeterministic total (animals)"),
    }
    for ax, (quantity, (title, label)) in zip(axes, labels.items(), strict=True):
        rows = table[table["quantity"] == quantity]
        if quantity == "shift":  # in larger populations it is lost in the spread
            rows = rows[rows["size"] < 30_000]
            ax.axhline(0, color=COLOURS["total"], ls=":", lw=1)
        else:
            ax.set_yscale("log")
        line = rows.groupby("size")["predicted"].first()
        ax.plot(line, color=COLOURS["theory"], lw=1, label="Theory of fluctuations")
        for engine, each in rows.groupby("engine"):
            reach = t.isf(0.025, each["replicates"] - 1) * each["error"]
            ax.errorbar(
                each["size"], each["simulated"], reach, lw=1, label=f"{engine.capitalize()} engine", **LOOKS[engine]
            )
        ax.set(title=title, xscale="log", xlabel="Breeders at equilibrium", ylabel=label)
    axes[0].legend()


def conclude(experiment: Experiment, table: pd.DataFrame) -> None:
    spread, shift = table.query("quantity == 'total'"), table.query("quantity == 'shift'")
    slope = np.polyfit(np.log(spread["size"]), np.log(spread["simulated"]), 1)[0]
    smallest, largest = spread.loc[spread["size"].idxmin()], spread.loc[spread["size"].idxmax()]
    experiment.finding(
        f"The total varies by {smallest['simulated']:.1%} among {smallest['size']:,.0f} breeders and by "
        f"{largest['simulated']:.3%} among {largest['size']:,.0f}. It goes as size to the power {slope:.3f}; theory "
        "says −0.5."
    )
    weights = shift["error"] ** -2
    experiment.finding(
        f"The mean total lies {np.average(shift['simulated'], weights=weights):+.2f} animals from the deterministic "
        f"one (standard error {weights.sum() ** -0.5:.2f}); theory says {shift['predicted'].mean():+.2f}."
    )
    errors = (table["simulated"] - table["predicted"]).abs() / table["error"]
    off = table[errors > t.isf(FALSE_ALARM / len(table) / 2, table["replicates"] - 1)]
    where = (
        f" They come from populations of up to {off['size'].max():,.0f}, and are off by at most "
        f"{(off['simulated'] / off['predicted'] - 1).abs().max():.1%}. The theory is a first approximation."
    )
    experiment.finding(
        f"{len(off)} of the {len(table)} figures differ from theory beyond chance.{where * bool(len(off))}"
    )


if __name__ == "__main__":
    main(run)
