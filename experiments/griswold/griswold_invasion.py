"""Does migration evolve more easily where the breeding ground or the winter ground is shared?

Figure 2 of Griswold, Taylor and Norris (2010). planes.py defines the axes.
"""

from itertools import chain

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D

import abm
from abm.papers import griswold as paper
from experiments.common import GRISWOLD, Experiment, describe, main
from experiments.griswold.planes import HANDICAP, LOW_FECUNDITY, SHARING, UNKNOWN_AXES, plane, symbols, under_other_axes
from experiments.maps import INVASION_METHOD, Map, agreement, all_dots, legend

PANELS = {
    "a": ("", {}),
    "b": ("", LOW_FECUNDITY),
    "c": (r", $b_R' \times 10$", {"parameters.b_R_prime": 7.02e-5}),
    "d": (r", $b_R' \times 10$", LOW_FECUNDITY | {"parameters.b_R_prime": 2.63e-5}),
    "e": (", $x = 0.5$", {"inheritance.x": 0.5}),
    "f": (", $x = 0.5$", LOW_FECUNDITY | {"inheritance.x": 0.5}),
}
HARDLY, STRONGLY = 0.1, 0.25  # a region changes hardly by less than a tenth, and strongly by more than a quarter

Panel = tuple[str, str]  # the paper's letter, and the shared season


def run(experiment: Experiment) -> None:
    scenario = experiment.scenario(tiny={"years": 20, "replicates": 1})
    maps = {}
    for letter, (_, changes) in PANELS.items():
        for shared in SHARING:
            case = scenario.replace(changes | {"parameters.shared": shared})
            maps[letter, shared] = plane(experiment, case, invaders=("migrant",)).invade()
    for fecundity, letters in [("high", "ace"), ("low", "bdf")]:
        draw(experiment, scenario, maps, fecundity, letters)
    experiment.save_table(all_dots(maps))
    judge_formulas(experiment, maps)
    judge_panels(experiment, maps)
    experiment.finding(agreement(all_dots(maps), "the recursion")[0])


def draw(experiment: Experiment, scenario: abm.Scenario, maps: dict[Panel, Map], fecundity: str, letters: str) -> None:
    note = f"{describe(scenario)} {INVASION_METHOD} {HANDICAP}"
    figure, axes = experiment.figure(f"{scenario.title}, {fecundity} fecundity", 3, 2, note=note, sharey=True)
    for letter, pair in zip(letters, axes, strict=True):
        for ax, shared, other in zip(pair, SHARING, SHARING[::-1], strict=True):
            maps[letter, shared].draw(ax, f"Figure 2{letter}{PANELS[letter][0]}, shared {shared}")
            maps[letter, other].boundary(ax, linestyles="dashed")
        pair[1].set_ylabel("")
    other_case = Line2D([], [], color="black", lw=1, ls="--", label="Threshold with the other season shared")
    legend(figure, {"migrant": "Allele invades", "resident": "Allele is lost"}, [other_case])
    experiment.save(figure, fecundity)


def invaded(places: pd.DataFrame) -> float:
    return (places["migrant_rate"] > 1).mean()


def judge_panels(experiment: Experiment, maps: dict[Panel, Map]) -> None:
    by_axes, dots = under_other_axes(maps), {name: each.count("migrant") for name, each in maps.items()}

    def against(pairs: list[tuple[Panel, Panel]]) -> str:
        high, low = (" against ".join(f"{maps[name].area('migrant'):.0%}" for name in pair) for pair in pairs)
        return f"{high} of the map with high fecundity, and {low} with low"

    for letters, (easier, harder), condition in [
        ("ab", SHARING, "If density acts equally on births and survival"),
        ("cd", SHARING[::-1], "If density acts ten times as strongly on births"),
    ]:
        pairs = [((letter, easier), (letter, harder)) for letter in letters]

        def is_easier(view: dict[Panel, pd.DataFrame], pairs: list = pairs) -> bool | None:
            gaps = [gap for first, second in pairs if (gap := invaded(view[first]) - invaded(view[second]))]
            return min(gaps) > 0 if gaps else None

        experiment.claim(
            GRISWOLD,
            f"figure 2{letters[0]}, 2{letters[1]}",
            f"{condition}, a migratory allele invades more easily with shared {easier}.",
            f"It invades on {against(pairs)}.",
            holds=all(dots[first] > dots[second] for first, second in pairs),
            choices=by_axes(is_easier),
            why=UNKNOWN_AXES,
            leads=True,
        )

    breeding, winter = ([((full, s), (half, s)) for full, half in ("ae", "bf")] for s in SHARING)

    def matters_in_winter(size: dict[Panel, float]) -> bool | None:
        little, much = (
            [abs(size[half] / size[full] - 1) for full, half in pairs if size[full]] for pairs in (breeding, winter)
        )
        return max(little) < HARDLY and min(much) > STRONGLY if little and much else None

    wide = {name: plane(experiment, maps[name].scenario, wide=True, invaders=("migrant",)) for name in chain(*winter)}
    by_wider_axes = under_other_axes(wide | {name: maps[name] for name in chain(*breeding)})
    experiment.claim(
        GRISWOLD,
        "figure 2e, 2f",
        "Halving x hardly changes where the allele invades with shared breeding, but changes it strongly with shared "
        "non-breeding.",
        f"For x = 1 against 0.5, with shared breeding, it invades on {against(breeding)}. With shared "
        f"non-breeding it invades on {against(winter)}.",
        holds=bool(matters_in_winter(dots)),
        choices=by_wider_axes(lambda view: matters_in_winter({name: invaded(each) for name, each in view.items()})),
        why=UNKNOWN_AXES,
    )

    worst = [maps["a", shared].dots.query("simulated == 'migrant'")["y"].max() for shared in SHARING]
    experiment.claim(
        GRISWOLD,
        "abstract",
        "A migratory allele can invade although residents are the better competitors in the shared season.",
        f"With high fecundity it invades at simulated handicaps up to {worst[0]:.1f} with shared breeding, and "
        f"{worst[1]:.1f} with shared non-breeding.",
        holds=min(worst) > 1,
        leads=True,
    )

    def rising(view: dict[Panel, pd.DataFrame]) -> list[bool]:
        return [(each["migrant_rate"] > 1).groupby(each["x"]).sum().is_monotonic_increasing for each in view.values()]

    ours = rising({name: each.theory for name, each in maps.items()})
    experiment.claim(
        GRISWOLD,
        "discussion",
        "The better the migrants' own site, the greater the handicap that they can bear.",
        f"The border leans that way on {sum(ours)} of the {len(maps)} maps.",
        holds=all(ours),
        choices=by_axes(lambda view: all(rising(view))),
        why=UNKNOWN_AXES,
    )


def judge_formulas(experiment: Experiment, maps: dict[Panel, Map]) -> None:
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
            f"A formula tells where a migratory allele invades with shared {shared}.",
            f"It is within {np.abs(rates - dots['migrant_rate']).max():.3f} of the recursion's growth rate. {words}",
            holds=agrees,
        )


if __name__ == "__main__":
    main(run)
