"""Once a migratory allele has spread, can the resident allele come back and keep migration partial?

Figure 3 of Griswold, Taylor and Norris (2010), with the cases that the paper describes but does not draw. Its caption
calls a place partial migration if the resident allele grows in a population fixed for the migratory one, and the claims
are judged by that. A second figure asks more: that each allele can invade the other. planes.py defines the axes.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D

from abm.papers import griswold as paper
from experiments.common import GRISWOLD, Experiment, describe, listed, main
from experiments.griswold.planes import HANDICAP, LIVES, UNKNOWN_AXES, plane, symbols, under_other_axes
from experiments.maps import INVASION_METHOD, Map, agreement, all_dots, legend

Case = tuple[str, str, float]  # the shared season, the fecundity and x
Maps = dict[Case, Map]

# The first four are the paper's panels a to d.
HIGH, LOW = ([("breeding", fecundity, x) for x in (1.0, 0.5)] for fecundity in LIVES)
WINTER = {x: ("non-breeding", "high", x) for x in (0.5, 0.7, 0.85, 0.99, 1.0)}
PANELS = [*HIGH, *(WINTER[x] for x in (0.85, 0.7, 1.0, 0.5)), *LOW]
POOREST = 0.8  # at a site not much poorer, a population fixed for migration dies out, and there is none to invade
FORMULAS = {
    "breeding": {"3.5": (paper.equation_3_5, "solid")},
    "non-breeding": {"3.6a": (paper.equation_3_6a, "dashed"), "3.6b": (paper.equation_3_6b, "solid")},
}


def run(experiment: Experiment) -> None:
    scenario = experiment.scenario(tiny={"years": 20, "replicates": 1})
    both = {}
    for shared, fecundity, x in [*PANELS, WINTER[0.99]]:
        case = scenario.replace({"parameters.shared": shared, "inheritance.x": x} | LIVES[fecundity])
        both[shared, fecundity, x] = plane(experiment, case, poorest=POOREST, wide=True)
    strict = {case: both[case].invade() for case in PANELS}
    by_caption = {case: each.only("resident") for case, each in both.items()}
    drawn = {case: by_caption[case] for case in PANELS}

    method = f"{describe(scenario)} {INVASION_METHOD} {HANDICAP}"
    figure, axes = draw(experiment, drawn, scenario.title, method)
    for ax, ((shared, *_), each) in zip(axes, drawn.items(), strict=True):
        each.theory[list(FORMULAS[shared])] = by_formulas(each, each.theory)
        for name, (_, style) in FORMULAS[shared].items():
            each.boundary(ax, name, linestyles=style)
    lines = [("-", "Condition 3.5 or 3.6b"), ("--", "Condition 3.6a, meant for $x = 1$")]
    names = {"partial": "Resident allele grows", "migrant": "Resident allele is lost"}
    legend(figure, names, [Line2D([], [], color="black", lw=1, ls=style, label=label) for style, label in lines])
    experiment.save(figure)

    figure, _ = draw(experiment, strict, "A stricter reading of figure 3: can each allele invade the other?", method)
    names = {"partial": "Both alleles invade", "migrant": "Only the migratory one", "resident": "Only the resident one"}
    legend(figure, names | {"bistable": "Neither"})
    experiment.save(figure, "strict")
    experiment.save_table(all_dots(strict))

    rare = {case: with_rarer_newcomers(each) for case, each in strict.items()}
    judge_formulas(experiment, drawn, {case: each.only("resident") for case, each in rare.items()})
    judge_panels(experiment, by_caption)
    compare_readings(experiment, strict, drawn)
    experiment.finding(agreement_twice(all_dots(strict), all_dots(rare), "the stricter test")[0])


def draw(experiment: Experiment, maps: Maps, title: str, note: str):
    figure, axes = experiment.figure(title, 4, 2, note=note, sharey=True)
    for ax, ((shared, fecundity, x), each) in zip(axes.flat, maps.items(), strict=True):
        each.draw(ax, f"Shared {shared}, $x = {x:g}$" + ", low fecundity" * (fecundity == "low"))
    for ax in axes[:, 1]:
        ax.set_ylabel("")
    return figure, axes.flat


def by_formulas(plane: Map, places: pd.DataFrame) -> pd.DataFrame:
    """The growth of the resident allele by each part of the paper's condition."""
    points, formulas = symbols(plane, places), FORMULAS[plane.scenario["parameters.shared"]]
    return pd.DataFrame({name: [formula(**each) for each in points] for name, (formula, _) in formulas.items()})


def with_rarer_newcomers(plane: Map) -> Map:
    """Where few breed at home, the newcomers are not rare there. So places that differ get a larger population."""
    odd = plane.dots.query("clear and simulated != predicted")
    larger = replace(plane, scenario=plane.scenario.replace({"engine": "counts", "scale": 100}))
    larger.dots = odd.reset_index(drop=True)
    again = larger.invade().dots.set_index(odd.index) if len(odd) else odd
    larger.theory, larger.dots = plane.theory, pd.concat([plane.dots.drop(odd.index), again]).sort_index()
    return larger


def agreement_twice(dots: pd.DataFrame, rare: pd.DataFrame, theory: str) -> tuple[str, bool]:
    """The paper's conditions are for a rare allele, so the runs of `with_rarer_newcomers` decide."""
    (words, at_once), (_, agrees) = agreement(dots, theory), agreement(rare, theory)
    if at_once:
        return words, agrees
    left = (rare["simulated"] != rare["predicted"])[rare["clear"]].sum()
    again = "We ran each clear place that differed again, 100 times as large so that the newcomers are rarer, and"
    return f"{words} {again} {left or 'none'} still differed.", agrees


def judge_formulas(experiment: Experiment, maps: Maps, rare: Maps) -> None:
    for shared, where in [("breeding", "condition 3.5"), ("non-breeding", "condition 3.6")]:
        chosen = {case: each for case, each in maps.items() if case[0] == shared}
        # The paper keeps 3.6a for populations without resident AA animals, and any x below 1 has some.
        parts = [
            by_formulas(each, each.dots).drop(columns=["3.6a"] * (x < 1), errors="ignore")
            for (*_, x), each in chosen.items()
        ]
        dots = all_dots(chosen).assign(rate=np.concatenate([each.max(axis=1) for each in parts]))
        again = all_dots({case: rare[case] for case in chosen})
        predicted = np.where(dots["rate"] > 1, "partial", "migrant")
        words, agrees = agreement_twice(dots.assign(predicted=predicted), again.assign(predicted=predicted), "it")
        experiment.claim(
            GRISWOLD,
            where,
            f"A formula tells where the resident allele comes back with shared {shared}.",
            f"It is within {np.abs(dots['rate'] - dots['resident_rate']).max():.3f} of the recursion's growth rate. "
            + words,
            holds=agrees,
        )


def grows(places: pd.DataFrame) -> pd.Series:
    return places["resident_rate"] > 1


def turns_partial(places: pd.DataFrame, along: str) -> bool | None:
    """Whether a step up an axis leads into partial migration more often than out of it. None if there is no border."""
    steps = grows(places).astype(int).groupby(places["y" if along == "x" else "x"]).diff()
    return None if not steps.abs().sum() else steps.sum() > 0


def judge_panels(experiment: Experiment, maps: Maps) -> None:
    by_axes = under_other_axes(maps)
    share = {case: each.area("partial") for case, each in maps.items()}
    dots = {case: maps[case].count("partial") for case in PANELS}
    places = len(maps[PANELS[0]].dots)

    def claim(where: str, says: str, cases: list[Case], holds: bool, test, more: str = "", **options) -> None:
        areas = listed([f"{share[case]:.0%} at x = {case[2]:g}" for case in cases])
        counts = listed([str(dots[case]) for case in cases if case in dots])
        obtained = f"The share of the map where it grows is {areas}. It lasts at {counts} of {places} dots.{more}"
        options = {"why": UNKNOWN_AXES} | options
        experiment.claim(GRISWOLD, where, says, obtained, holds=holds, choices=by_axes(test), **options)

    def shrinks(view: dict[Case, pd.DataFrame]) -> bool | None:
        areas = [grows(view[case]).mean() for case in below_one]
        return None if len(set(areas)) == 1 else all(first >= second for first, second in pairwise(areas))

    claim(
        "figure 3a, 3b",
        "With shared breeding and high fecundity, the resident allele can come back over a range of x.",
        HIGH,
        all(dots[case] for case in HIGH),
        lambda view: all(grows(view[case]).any() for case in HIGH),
    )
    claim(
        "section 3e",
        "With shared breeding and low fecundity, the resident allele usually comes back.",
        LOW,
        all(2 * dots[case] > places for case in LOW),
        lambda view: all(grows(view[case]).mean() > 0.5 for case in LOW),
    )
    *below_one, always = WINTER.values()
    claim(
        "figure 3c, 3d",
        "With shared non-breeding, the resident allele comes back in fewer places as x rises, while x is below 1.",
        below_one,
        dots[WINTER[0.5]] > dots[WINTER[0.7]] > dots[WINTER[0.85]],
        shrinks,
        f" At x = 1 itself the share is {share[always]:.0%}.",
        leads=True,
    )
    shown = grows(maps[WINTER[0.85]].theory)
    claim(
        "section 3e",
        "With shared non-breeding and x = 1, the resident allele never comes back.",
        [always],
        dots[always] == 0,
        lambda view: not grows(view[always]).any(),
        f" It grows on {grows(maps[always].theory)[shown].mean():.0%} of the region where it grows at x = 0.85, "
        "which the paper draws.",
        why="When all the others migrate, the few residents have the home breeding ground to themselves, and that can "
        "be enough. The paper's own condition 3.6a says so too.",
    )
    claim(
        "section 3e",
        "With shared non-breeding and x = 0.5, the resident allele always comes back.",
        [WINTER[0.5]],
        dots[WINTER[0.5]] == places,
        lambda view: grows(view[WINTER[0.5]]).all(),
    )

    def border(where: str, says: str, cases: list[Case], towards: dict[str, bool], why: str = UNKNOWN_AXES) -> None:
        """`towards` has, for each axis, whether the paper finds partial migration at its high end."""

        def test(view: dict[Case, pd.DataFrame]) -> bool | None:
            found = [(turns_partial(view[case], axis), high) for case in cases for axis, high in towards.items()]
            crossed = [way == high for way, high in found if way is not None]
            return all(crossed) if crossed else None

        holds = bool(test({case: maps[case].theory for case in cases}))
        obtained = f"The border on our map leans {'that' if holds else 'the other'} way."
        experiment.claim(GRISWOLD, where, says, obtained, holds=holds, choices=by_axes(test), why=why)

    says = "With shared breeding, a better site for migrants turns partial migration into complete migration."
    border("discussion of figure 3a, 3b", says, HIGH, {"x": False})
    for letter, case in zip("ab", HIGH, strict=True):
        border(
            f"discussion of figure 3{letter}",
            f"With shared breeding and x = {case[2]:g}, weaker density dependence on migrants favours partial "
            "migration.",
            [case],
            {"y": False},
            "The paper says this of x = 1 and x = 0.5 together. At this x its own equations give the opposite, which "
            "is what its section 3e suggests.",
        )
    says = "With shared non-breeding, partial migration needs a greater handicap where the migrants' site is better."
    border("discussion of figure 3c, 3d", says, [WINTER[0.85], WINTER[0.7]], {"x": False, "y": True})


def compare_readings(experiment: Experiment, strict: Maps, by_caption: Maps) -> None:
    winter = {x: case for x, case in WINTER.items() if case in strict}

    def by_x(shares: list[float]) -> str:
        return f"{listed([f'{share:.0%}' for share in shares])} of the map at x = {listed([f'{x:g}' for x in winter])}"

    shaded = [by_caption[case].part()[["3.6a", "3.6b"]] > 1 for case in winter.values()]
    either = [each.any(axis=1).mean() for each in shaded]
    experiment.finding(
        f"Condition 3.6b alone would shade {shaded[-1]['3.6b'].mean():.0%} of the map at x = 1. If either part "
        f"of 3.6 counted at every x, the condition would shade {by_x(either)}."
    )
    experiment.finding(
        "Griswold et al. take partial migration to be wherever the resident allele can come back. Both alleles are "
        "sure to persist only if the migratory one can invade too. With shared non-breeding, that stricter test is "
        f"met on {by_x([strict[case].area('partial') for case in winter.values()])}.",
        leads=True,
    )
    experiment.finding(
        "With shared non-breeding, neither allele invades when rare on "
        f"{by_x([strict[case].area('bistable') for case in winter.values()])}. There, whichever came first persists."
    )


if __name__ == "__main__":
    main(run)
