"""Does migration evolve more easily where the breeding ground or the winter ground is shared?

Figure 2 of Griswold, Taylor and Norris (2010). planes.py defines the axes.
"""

import numpy as np
from matplotlib.lines import Line2D

from abm.papers import griswold as paper
from experiments.common import GRISWOLD, Experiment, describe, main
from experiments.griswold.planes import LOW_FECUNDITY, SHARING, plane, symbols
from experiments.maps import INVASION_METHOD, Map, agreement, all_dots, legend

PANELS = {
    "a": ("High fecundity", {}),
    "b": ("Low fecundity", LOW_FECUNDITY),
    "c": ("High fecundity, $b_R'$ × 10", {"parameters.b_R_prime": 7.02e-5}),
    "d": ("Low fecundity, $b_R'$ × 10", LOW_FECUNDITY | {"parameters.b_R_prime": 2.63e-5}),
    "e": ("High fecundity, $x$ = 0.5", {"inheritance.x": 0.5}),
    "f": ("Low fecundity, $x$ = 0.5", LOW_FECUNDITY | {"inheritance.x": 0.5}),
}


def run(experiment: Experiment) -> None:
    scenario = experiment.scenario(tiny={"years": 20, "replicates": 1})
    note = f"{describe(scenario)} {INVASION_METHOD}"
    figure, axes = experiment.figure(scenario.title, 3, 4, note=note, figsize=(14.5, 10.5), sharey=True)
    maps = {}
    for (letter, (title, changes)), pair in zip(PANELS.items(), axes.reshape(6, 2), strict=True):
        for shared in SHARING:
            case = scenario.replace(changes | {"parameters.shared": shared})
            maps[letter, shared] = plane(experiment, case, invaders=("migrant",)).invade()
        for ax, shared, other in zip(pair, SHARING, SHARING[::-1], strict=True):
            maps[letter, shared].draw(ax, f"({letter}) {title}\nshared {shared}")
            maps[letter, other].boundary(ax, linestyles="dashed")
    for ax in axes[:, 1:].flat:
        ax.set_ylabel("")
    other_case = Line2D([], [], color="black", lw=1, ls="--", label="Threshold with the\nother season shared")
    legend(figure, {"migrant": "Allele invades", "resident": "Allele is lost"}, [other_case])
    experiment.save(figure)
    experiment.save_table(all_dots(maps))
    experiment.finding(agreement(all_dots(maps))[0])
    judge_panels(experiment, maps)
    judge_formulas(experiment, maps)


def judge_panels(experiment: Experiment, maps: dict[tuple[str, str], Map]) -> None:
    area = {name: each.area("migrant") for name, each in maps.items()}
    dots = {name: each.count("migrant") for name, each in maps.items()}

    def against(first: tuple[str, str], second: tuple[str, str]) -> str:
        return f"{area[first]:.0%} against {area[second]:.0%} of the map ({dots[first]} against {dots[second]} dots)"

    def larger(first: tuple[str, str], second: tuple[str, str], times: float = 1) -> bool:
        return area[first] > times * area[second] and dots[first] > times * dots[second]

    for letters, (easier, harder), condition in [
        ("ab", SHARING, "With equal scaled density dependence on births and survival"),
        ("cd", SHARING[::-1], "With ten times the density dependence on births"),
    ]:
        pairs = [((letter, easier), (letter, harder)) for letter in letters]
        experiment.claim(
            GRISWOLD,
            f"figure 2{letters[0]}, 2{letters[1]}",
            f"{condition}, a migratory allele invades more easily with shared {easier}.",
            f"It invades on {against(*pairs[0])} with high fecundity, and on {against(*pairs[1])} with low.",
            holds=all(larger(*pair) for pair in pairs),
        )

    breeding, winter = ([((full, s), (half, s)) for full, half in ("ae", "bf")] for s in SHARING)
    experiment.claim(
        GRISWOLD,
        "figure 2e, 2f",
        "Halving the chance x that an AA animal migrates hardly changes where the allele invades with shared "
        "breeding, and removes most of that region with shared non-breeding.",
        f"For x = 1 against x = 0.5, high fecundity then low. Shared breeding: {against(*breeding[0])}; "
        f"{against(*breeding[1])}. Shared non-breeding: {against(*winter[0])}; {against(*winter[1])}.",
        holds=all(abs(area[half] / area[full] - 1) < 0.05 for full, half in breeding)
        and all(larger(*pair, times=2) for pair in winter),
    )

    invaded = {shared: maps["a", shared].dots.query("simulated == 'migrant'") for shared in SHARING}
    worst = [each["y"].max() for each in invaded.values()]
    experiment.claim(
        GRISWOLD,
        "abstract",
        "A migratory allele can invade although residents are the better competitors in the shared season.",
        f"In panel a it invades at simulated handicaps up to {worst[0]:.1f} with shared breeding, and {worst[1]:.1f} "
        "with shared non-breeding.",
        holds=min(worst) > 1,
    )
    tolerated = [(each.theory["predicted"] == "migrant").groupby(each.theory["x"]).sum() for each in maps.values()]
    rising = sum(each.is_monotonic_increasing for each in tolerated)
    experiment.claim(
        GRISWOLD,
        "discussion",
        "The better the migrants' own site, the greater the handicap that they can bear in the shared season.",
        f"In theory the greatest handicap never falls with quality in {rising} of the {len(maps)} maps.",
        holds=rising == len(maps),
    )


def judge_formulas(experiment: Experiment, maps: dict[tuple[str, str], Map]) -> None:
    """Hold the paper's invasion conditions against the simulated dots, and against the recursion's growth rate."""
    for shared, where, formulas in [
        ("breeding", "condition 3.1", [paper.equation_3_1]),
        ("non-breeding", "condition 3.2", [paper.equation_3_2a, paper.equation_3_2b]),
    ]:
        chosen = {name: each for name, each in maps.items() if name[1] == shared}
        points = [point for each in chosen.values() for point in symbols(each, each.dots)]
        rates = np.nanmax([[formula(**each) for each in points] for formula in formulas], axis=0)
        dots = all_dots(chosen).assign(predicted=np.where(rates > 1, "migrant", "resident"))
        words, agrees = agreement(dots, "it")
        experiment.claim(
            GRISWOLD,
            where,
            f"This condition tells where a migratory allele invades with shared {shared}.",
            f"With any misprints mended, it is within {np.abs(rates - dots['migrant_rate']).max():.4f} of the "
            f"recursion's growth rate on these maps. {words}",
            holds=agrees,
        )


if __name__ == "__main__":
    main(run)
