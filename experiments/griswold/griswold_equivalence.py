"""When does a migratory allele grow as fast with a shared winter as with shared breeding?

Conditions 3.3 and 3.4 of Griswold, Taylor and Norris (2010). Each gives the migrants' density slope in a shared
winter that matches their slope on a shared breeding ground.
"""

import numpy as np
import pandas as pd

import abm
from abm.papers import griswold as paper
from experiments.common import GRISWOLD, Experiment, describe, main
from experiments.maps import COLOURS

# Where adults die after breeding, the broods of table 1 could not keep up a population. We add one young to each.
CONDITIONS = {"3.3": {"Q": 0, "b_R": 2.0, "b_M": 2.0}, "3.4": {"Q": 1, "b_R": 1.0, "b_M": 1.0}}
LINES = {
    "breeding": ("Shared breeding", "o", "-", COLOURS["theory"]),
    "matched": ("Shared winter, slope from the condition", "x", "--", COLOURS["allele"]),
    "equal": ("Shared winter, equal scaled slope", "s", ":", COLOURS["second_theory"]),
}
ERRORS = 4  # standard errors that count as a difference; chance gives that once in about 4,000 comparisons


def run(experiment: Experiment) -> None:
    scenario = experiment.scenario(tiny={"replicates": 4})
    # With steeper slopes, theory's long-run rate becomes that of resident carriers, and these runs have none.
    slopes = np.linspace(2e-6, 1.4e-5, experiment.size(7, 2))
    table = pd.concat(
        growth(experiment, scenario, symbols | {"m_12": dispersal}, slopes, line).assign(condition=condition)
        for condition, symbols in CONDITIONS.items()
        for dispersal in (0.0, 0.05)
        for line in LINES
    )
    note = f"{describe(scenario)} x = h = 1. Lines: theory. Marks: each replicate, from 20,000 rare heterozygotes."
    figure, axes = experiment.figure(scenario.title, 2, 2, note=note, sharex=True, sharey="row")
    for ax, ((condition, dispersal), panel) in zip(axes.flat, table.groupby(["condition", "m_12"]), strict=True):
        for line, (label, marker, dashes, colour) in LINES.items():
            runs = panel[panel["line"] == line]
            ax.plot(runs["b_M_prime"] * 1e6, runs["simulated"], marker, color=colour, mfc="none", mew=0.5, ms=5)
            ax.plot(slopes * 1e6, runs.groupby("b_M_prime")["predicted"].first(), dashes, color=colour, label=label)
        generations = "overlapping" if CONDITIONS[condition]["Q"] else "separate"
        ax.set(title=f"Condition {condition}: {generations} generations, $m_{{12}}$ = {dispersal:g}")
        ax.set(xlabel="Migrants' density slope on births, $b_M'$ × $10^6$", ylabel="Yearly growth of the rare allele")
        ax.label_outer()
    axes[0, 0].legend(loc="lower left")
    experiment.save(figure)
    experiment.save_table(table)
    judge(experiment, scenario, table)


def equal_winter_slope(scenario: abm.Scenario, point: dict) -> float:
    """The slope on survival that, over its intercept, equals the slope on births over theirs."""
    return point["b_M_prime"] / point["b_M"] * scenario["parameters.d_M"]


def growth(
    experiment: Experiment, scenario: abm.Scenario, symbols: dict, slopes: np.ndarray, line: str
) -> pd.DataFrame:
    """The predicted and each replicate's yearly growth of the allele, for each value of b_M_prime."""
    points = []
    for slope in slopes:
        point = symbols | {"b_M_prime": slope}
        if line != "breeding":
            winter = (
                paper.equivalent_winter_slope(**point) if line == "matched" else equal_winter_slope(scenario, point)
            )
            point |= {"shared": "non-breeding", "d_M_prime": winter}
        points.append({f"parameters.{name}": value for name, value in point.items()})
    # Each line has a seed of its own, so that their errors are independent.
    sweep = scenario.replace({"sweep.points": points, "seed": scenario.seed + list(LINES).index(line)})
    census = experiment.simulate(sweep).read(season="breeding", years=[0, sweep.years])
    copies = census.assign(copies=census["allele_frequency"] * census["total"]).groupby(["point", "replicate"])[
        "copies"
    ]
    runs = ((copies.last() / copies.first()) ** (1 / sweep.years)).reset_index(name="simulated")
    predicted = np.array([point.migrant_invasion_rate for point in abm.predict(sweep).points])
    return runs.assign(
        predicted=predicted[runs["point"]], b_M_prime=slopes[runs["point"]], m_12=symbols["m_12"], line=line
    )


def judge(experiment: Experiment, scenario: abm.Scenario, table: pd.DataFrame) -> None:
    rates = table.groupby(["line", "m_12", "condition", "b_M_prime"])["simulated"].agg(["mean", "sem"])

    def advantage(line: str) -> pd.DataFrame:
        """Of shared breeding over a shared winter."""
        gap = rates.loc["breeding", "mean"] - rates.loc[line, "mean"]
        return pd.DataFrame(
            {"gap": gap, "errors": gap / np.hypot(rates.loc["breeding", "sem"], rates.loc[line, "sem"])}
        )

    matched, equal = advantage("matched").abs(), advantage("equal").loc[0.0]
    for condition, symbols in CONDITIONS.items():
        exact, leaky = (matched.loc[dispersal, condition].max() for dispersal in (0.0, 0.05))
        experiment.claim(
            GRISWOLD,
            f"condition {condition}",
            f"With {'overlapping' if symbols['Q'] else 'separate'} generations and no dispersal, a formula tells when "
            "the allele grows equally fast under both ways of sharing.",
            f"Its derivation has no dispersal, and without it the simulated growth rates differ by at most "
            f"{exact['gap']:.4f} ({exact['errors']:.1f} standard errors). With the dispersal of the paper's table 1 "
            f"they differ by up to {leaky['gap']:.3f}.",
            holds=exact["errors"] < ERRORS,
        )
    # The paper's measure: how much stronger the density dependence on births must be to cancel the advantage.
    points = [symbols | {"m_12": 0.0, "b_M_prime": 1e-5} for symbols in CONDITIONS.values()]
    separate, overlapping = (equal_winter_slope(scenario, p) / paper.equivalent_winter_slope(**p) for p in points)
    experiment.claim(
        GRISWOLD,
        "section 3b",
        "The two ways of sharing differ: shared breeding favours the allele, and more so if generations overlap.",
        f"With equal scaled density dependence, its simulated yearly growth is higher by {equal['gap'].min():.2f} to "
        f"{equal['gap'].max():.2f}. To cancel that, density must act {separate:.1f} times as strongly on births with "
        f"separate generations, and {overlapping:.1f} times with overlapping ones.",
        holds=(equal["errors"] > ERRORS).all() and overlapping > separate > 1,
    )


if __name__ == "__main__":
    main(run)
