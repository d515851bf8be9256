"""Once a migratory allele has spread, can the resident allele come back and keep migration partial?

Figure 3 of Griswold, Taylor and Norris (2010), with the three cases that the paper describes but does not draw.
planes.py defines the axes. The outcomes are of alleles: with x below 1, some AA animals always stay.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D

from abm.papers import griswold as paper
from experiments.common import GRISWOLD, Experiment, describe, main
from experiments.griswold.planes import LOW_FECUNDITY, plane, symbols
from experiments.maps import INVASION_METHOD, Map, agreement, all_dots, legend

# The paper's letter, the life history and x.
BREEDING = [("(a) ", "high", 1.0), ("(b) ", "high", 0.5), ("", "low", 1.0), ("", "low", 0.5)]
NON_BREEDING = [("", "high", 1.0), ("(c) ", "high", 0.85), ("(d) ", "high", 0.7), ("", "high", 0.5)]
NAMES = {"partial": "Both alleles invade", "migrant": "Only the migratory one", "resident": "Only the resident one"}


def run(experiment: Experiment) -> None:
    scenario = experiment.scenario(tiny={"years": 20, "replicates": 1})
    note = f"{describe(scenario)} Each allele is tried in turn. {INVASION_METHOD}"
    figure, axes = experiment.figure(scenario.title, 2, 4, note=note, figsize=(15, 7.8), sharey=True)
    maps = {}
    for row, shared, panels, best in [(0, "breeding", BREEDING, None), (1, "non-breeding", NON_BREEDING, 2.4)]:
        for ax, (letter, fecundity, x) in zip(axes[row], panels, strict=True):
            changes = {"parameters.shared": shared, "inheritance.x": x} | (LOW_FECUNDITY if fecundity == "low" else {})
            each = maps[shared, fecundity, x] = plane(experiment, scenario.replace(changes), best=best).invade()
            each.draw(ax, f"{letter}Shared {shared}\n{fecundity} fecundity, $x$ = {x:g}")
            if shared == "non-breeding":
                each.theory["formula"] = by_formula(each, each.theory)
                each.boundary(ax, "formula", linestyles="dashed")
    for ax in axes[:, 1:].flat:
        ax.set_ylabel("")
    formula = Line2D(
        [], [], color="black", lw=1, ls="--", label="By condition 3.6, the resident\nallele invades above this"
    )
    legend(figure, NAMES | {"bistable": "Neither"}, [formula])
    experiment.save(figure)
    experiment.save_table(all_dots(maps))
    experiment.finding(agreement(all_dots(maps))[0])
    recheck(experiment, maps)
    judge_panels(experiment, maps)
    judge_region(experiment, maps)
    judge_formulas(experiment, maps)


def recheck(experiment: Experiment, maps: dict[tuple, Map]) -> None:
    """Where the established population is small, 200 newcomers are not rare. So try those in a larger one."""
    again = []
    for each in maps.values():
        odd = each.dots.query("clear and simulated != predicted").reset_index(drop=True)
        if len(odd):
            larger = replace(each, scenario=each.scenario.replace({"engine": "counts", "scale": 100}))
            larger.dots = odd
            again.append(larger.invade().dots)
    if again:
        dots = pd.concat(again)
        experiment.finding(
            "With the same 200 newcomers in a population 100 times as large, simulations match theory at "
            f"{(dots['simulated'] == dots['predicted']).sum()} of {len(dots)} clear places where they had not."
        )


def by_formula(plane: Map, places: pd.DataFrame) -> np.ndarray:
    """The growth of the resident allele by the paper's condition 3.5 or 3.6."""
    shares_breeding = plane.scenario["parameters.shared"] == "breeding"
    formulas = [paper.equation_3_5] if shares_breeding else [paper.equation_3_6a, paper.equation_3_6b]
    return np.fmax.reduce([[formula(**each) for each in symbols(plane, places)] for formula in formulas])


def judge_panels(experiment: Experiment, maps: dict[tuple, Map]) -> None:
    def claim(where: str, says: str, keys: list[tuple], holds: bool) -> None:
        figures = [f"{share[key]:.0%} at x = {key[2]:g} ({dots[key]} of {invaded[key]} dots)" for key in keys]
        obtained = f"Where the migratory allele invades, the resident allele comes back on {'; '.join(figures)}."
        experiment.claim(GRISWOLD, where, says, obtained, holds=holds)

    share = {key: each.area("partial") / (each.area("partial") + each.area("migrant")) for key, each in maps.items()}
    dots = {key: each.count("partial") for key, each in maps.items()}
    invaded = {key: dots[key] + each.count("migrant") for key, each in maps.items()}
    high, low = ([("breeding", fecundity, x) for x in (1.0, 0.5)] for fecundity in ("high", "low"))
    always, c, d, half = winter = [("non-breeding", "high", x) for *_, x in NON_BREEDING]

    says = "With shared breeding and high fecundity, both alleles often stay, over a range of x."
    claim("figure 3a, 3b", says, high, all(share[key] > 0.1 and dots[key] > 0 for key in high))
    says = "With shared breeding and low fecundity, both alleles usually stay."
    claim("section 3e", says, low, all(share[key] > 0.5 and 2 * dots[key] > invaded[key] for key in low))
    says = "With shared non-breeding, the region where both alleles stay shrinks as x nears 1."
    claim("figure 3c, 3d", says, winter, share[d] > share[c] > share[always] and dots[d] > dots[always])
    says = "With shared non-breeding and x = 1, the resident allele never comes back."
    claim("section 3e", says, [always], share[always] == 0 and dots[always] == 0)
    says = "With shared non-breeding and x = 0.5, the resident allele always comes back."
    claim("section 3e", says, [half], share[half] == 1 and dots[half] == invaded[half])
    invadable = {key: maps[key].theory.query("migrant_rate > 1") for key in winter}
    experiment.finding(
        "By condition 3.6 in place of the recursion, the resident allele would come back on "
        + ", ".join(
            f"{(each['formula'] > 1).mean():.0%} at x = {key[2]:g}" for key, each in invadable.items() if len(each)
        )
        + " of the region where the migratory allele invades."
    )
    experiment.finding(
        "With shared non-breeding, neither allele invades when rare on "
        + ", ".join(f"{maps[key].area('bistable'):.0%} of the map at x = {key[2]:g}" for key in winter)
        + ". There, whichever allele came first stays."
    )


def judge_region(experiment: Experiment, maps: dict[tuple, Map]) -> None:
    """Walk along each axis of panels a and b, and see which way the border with complete migration is crossed."""
    for axis, cause in enumerate(["a better site for migrants", "a greater handicap for migrants"]):
        crossings = {}
        for x in (1.0, 0.5):
            outcomes = maps["breeding", "high", x].theory.pivot(index="x", columns="y", values="predicted")
            steps = np.diff(np.select([outcomes == "partial", outcomes == "migrant"], [0, 1], np.nan), axis=axis)
            crossings[x] = (steps == 1).sum(), (steps == -1).sum()
        experiment.claim(
            GRISWOLD,
            "discussion",
            f"With shared breeding, {cause} turns partial migration into complete migration.",
            "Of the lines of the theory's grid that cross this border, it goes that way on "
            + ", and ".join(f"{on} of {on + back} at x = {x:g}" for x, (on, back) in crossings.items())
            + ".",
            holds=all(on > back for on, back in crossings.values()),
        )


def judge_formulas(experiment: Experiment, maps: dict[tuple, Map]) -> None:
    for shared, where in [("breeding", "condition 3.5"), ("non-breeding", "condition 3.6")]:
        chosen = {key: each for key, each in maps.items() if key[0] == shared}
        dots = all_dots(chosen).assign(rate=np.concatenate([by_formula(each, each.dots) for each in chosen.values()]))
        dots = dots.dropna(subset="rate")  # no AA population can last there
        words, agrees = agreement(
            dots.assign(predicted=dots["rate"] > 1, simulated=dots["resident_lasted"] > 0.5), "it"
        )
        experiment.claim(
            GRISWOLD,
            where,
            f"This condition tells where the resident allele comes back with shared {shared}.",
            f"With any misprints mended, it is within {np.abs(dots['rate'] - dots['resident_rate']).max():.4f} of "
            f"the recursion's growth rate on these maps. {words}",
            holds=agrees,
        )


if __name__ == "__main__":
    main(run)
