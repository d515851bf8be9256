"""How do dispersal back home, penetrance and dominance change the invasion of a migratory allele?

Section 3f and the abstract of Griswold, Taylor and Norris (2010), which draws no figure of them. Migrants and
residents compete on equal terms here: this is the line at a handicap of 1 in the maps of griswold_invasion.py.
"""

import abm
from abm.papers import griswold as paper
from experiments.common import GRISWOLD, Experiment, describe, main
from experiments.griswold.planes import QUALITY, SHARING, migrant_rates
from experiments.maps import INVASION_METHOD, MARGIN, Axis, Map, agreement, all_dots, legend

# Each key, its axis, and what else differs from the scenario file.
VARIED = {
    "parameters.m_21": (Axis("Dispersal of young residents to home, $m_{21}$", 0, 1, dots=5), {"inheritance.x": 0.5}),
    "inheritance.x": (Axis("Chance that an AA animal migrates, $x$", 0.5, 1, dots=5), {}),
    "inheritance.h": (Axis("Dominance, $h$", 0.1, 1, dots=5), {}),
}
QUALITIES = {"breeding": (0.6, 1.4), "non-breeding": (0.6, 2.6)}


def run(experiment: Experiment) -> None:
    scenario = experiment.scenario(tiny={"years": 20, "replicates": 1})
    note = f"{describe(scenario)} Equal competition; x = 1, h = 0.5 and m_21 = 0.05 unless shown. {INVASION_METHOD}"
    figure, axes = experiment.figure(scenario.title, 2, 3, note=note, figsize=(13, 7.6), sharey="row")
    cases = {shared: scenario.replace({"parameters.shared": shared}) for shared in SHARING}
    maps = {}
    for row, (shared, case) in zip(axes, cases.items(), strict=True):
        quality = Axis(QUALITY[shared], *QUALITIES[shared], dots=7)
        for ax, (key, (axis, changes)) in zip(row, VARIED.items(), strict=True):

            def place(value: float, quality: float, key: str = key, case: abm.Scenario = case) -> dict:
                return {key: value} | migrant_rates(case, quality, 1.0)

            maps[shared, key] = Map(experiment, case.replace(changes), axis, quality, place, ("migrant",)).invade()
            maps[shared, key].draw(ax, f"Shared {shared}" + ", $x$ = 0.5" * bool(changes))
    legend(figure, {"migrant": "Allele invades", "resident": "Allele is lost"})
    experiment.save(figure)
    experiment.save_table(all_dots(maps))
    experiment.finding(agreement(all_dots(maps))[0])
    judge(experiment, cases, maps["non-breeding", "parameters.m_21"])
    judge_homozygotes(experiment, cases["non-breeding"])


def quality_needed(case: abm.Scenario, changes: dict) -> float:
    """The relative quality of the migrants' site above which the allele invades."""
    shared = case["parameters.shared"]
    own, residents = ("d_M", "d_R") if shared == "breeding" else ("b_M", "b_R")
    unit, base = case[f"parameters.{residents}"], case.replace(migrant_rates(case, 1, 1) | changes)
    return abm.threshold(base, f"parameters.{own}", *(unit * quality for quality in QUALITIES[shared])) / unit


def judge(experiment: Experiment, cases: dict[str, abm.Scenario], dispersal: Map) -> None:
    winter = cases["non-breeding"]
    full = quality_needed(winter, {})
    low, high = (quality_needed(winter, {"inheritance.x": 0.5, "parameters.m_21": m}) for m in (0.05, 1.0))
    invaded = (dispersal.dots["simulated"] == "migrant").groupby(dispersal.dots["x"]).sum()
    experiment.claim(
        GRISWOLD,
        "section 3f",
        "With shared non-breeding and a low x, dispersal back home makes it easier for migration to evolve.",
        f"At x = 0.5 the allele needs b_M/b_R above {low:.2f} at m_21 = 0.05, and above {high:.2f} at m_21 = 1. From "
        f"the lowest simulated m_21 to the highest, it invades at {invaded.iloc[0]} and {invaded.iloc[-1]} dots.",
        holds=high < low and invaded.iloc[-1] > invaded.iloc[0],
    )
    recovered = (low - high) / (low - full)
    experiment.claim(
        GRISWOLD,
        "section 3f",
        "As m_21 nears 1, all that a low x costs is won back.",
        f"With equal competition and x = 1, the allele needs b_M/b_R above {full:.2f}, so "
        f"m_21 = 1 wins back {recovered:.0%} of the difference. "
        "We ask for 95%.",
        holds=recovered >= 0.95,
    )

    def growth(case: abm.Scenario, h: float) -> float:
        """At a site 20% better than the threshold."""
        quality = 1.2 * quality_needed(case, {})
        return abm.predict(case.replace(migrant_rates(case, quality, 1) | {"inheritance.h": h})).migrant_invasion_rate

    shift = {
        shared: quality_needed(case, {"inheritance.x": 0.5}) - quality_needed(case, {})
        for shared, case in cases.items()
    }
    experiment.claim(
        GRISWOLD,
        "abstract",
        "The allele's additive effect matters more with shared non-breeding.",
        f"Halving x moves the quality needed by {shift['non-breeding']:+z.3f} with shared non-breeding, and by "
        f"{shift['breeding']:+z.3f} with shared breeding.",
        holds=abs(shift["non-breeding"]) > abs(shift["breeding"]),
    )
    rates = {shared: (growth(case, 0.5), growth(case, 0.1)) for shared, case in cases.items()}
    moved = [quality_needed(case, {"inheritance.h": 0.1}) - quality_needed(case, {}) for case in cases.values()]
    experiment.claim(
        GRISWOLD,
        "abstract",
        "The allele's dominance matters more with shared breeding.",
        "At a site 20% better than needed, h = 0.1 in place of 0.5 takes the allele's yearly growth "
        + ", and ".join(f"from {a:.3f} to {b:.3f} with shared {shared}" for shared, (a, b) in rates.items())
        + f". It is the speed that changes: the quality needed moves by {moved[0]:+z.3f} and {moved[1]:+z.3f}.",
        holds=rates["breeding"][0] - rates["breeding"][1] > abs(rates["non-breeding"][0] - rates["non-breeding"][1]),
    )


def judge_homozygotes(experiment: Experiment, case: abm.Scenario) -> None:
    """At the true threshold the allele's growth is 1, so a line of AA migrants that falls short is not what decides."""
    growth = {}
    for x, m_21 in [(1.0, 0.05), (1.0, 1.0), (0.5, 0.05), (0.5, 1.0)]:
        changes = {"inheritance.x": x, "parameters.m_21": m_21}
        point = case.replace(changes | migrant_rates(case, quality_needed(case, changes), 1))
        growth[x, m_21] = paper.equation_3_2a(x=x, **point["parameters"])
    *others, exception = growth.values()
    experiment.claim(
        GRISWOLD,
        "section 3a",
        "With shared non-breeding, AA migrants decide the invasion (condition 3.2a), unless x is low and m_21 high.",
        "Where the recursion's growth is exactly 1, condition 3.2a gives "
        + "; ".join(f"{rate:.3f} at x = {x:g}, m_21 = {m_21:g}" for (x, m_21), rate in growth.items())
        + ".",
        holds=min(others) > 1 - MARGIN > exception,
    )


if __name__ == "__main__":
    main(run)
