"""How do dispersal back home, penetrance and dominance change the invasion of a migratory allele?

Section 3f and the abstract of Griswold, Taylor and Norris (2010), which draws no figure of them. Migrants and
residents compete on equal terms here: this is the line at a handicap of 1 in the maps of griswold_invasion.py.
Each claim is also tried in theory at other handicaps, and with the other life history.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import abm
from abm.papers import griswold as paper
from experiments.claims import judge
from experiments.common import GRISWOLD, Experiment, describe, main
from experiments.griswold.planes import LIVES, QUALITY, SHARING, migrant_rates
from experiments.maps import INVASION_METHOD, MARGIN, Axis, Map, agreement, all_dots, legend

HALF_X = {"inheritance.x": 0.5}
ROUNDING = 1e-6  # two effects this close are the same
# Each key, its axis, and what else differs from the scenario file.
VARIED = {
    "parameters.m_21": (Axis("Dispersal of young residents to home, $m_{21}$", 0, 1, dots=5), HALF_X),
    "inheritance.x": (Axis("Chance that an AA animal migrates, $x$", 0.5, 1, dots=5), {}),
    "inheritance.h": (Axis("Dominance, $h$", 0.1, 1, dots=5), {}),
}
QUALITIES = {"breeding": (0.6, 1.4), "non-breeding": (0.6, 2.6)}


def run(experiment: Experiment) -> None:
    scenario = experiment.scenario(tiny={"years": 20, "replicates": 1})
    note = f"{describe(scenario)} The handicap is 1. Unless shown, $x = 1$, $h = 0.5$ and $m_{{21}} = 0.05$. "
    note += INVASION_METHOD
    figure, axes = experiment.figure(scenario.title, 2, 3, note=note, sharey="row")
    cases = {shared: scenario.replace({"parameters.shared": shared}) for shared in SHARING}
    maps = {}
    for row, (shared, case) in zip(axes, cases.items(), strict=True):
        quality = Axis(QUALITY[shared], *QUALITIES[shared], dots=7)
        for ax, (key, (axis, changes)) in zip(row, VARIED.items(), strict=True):

            def place(value: float, quality: float, key: str = key, case: abm.Scenario = case) -> dict:
                return {key: value} | migrant_rates(case, quality, 1.0)

            maps[shared, key] = Map(experiment, case.replace(changes), axis, quality, place, ("migrant",)).invade()
            maps[shared, key].draw(ax, f"Shared {shared}" + "\n$x = 0.5$" * bool(changes))
    legend(figure, {"migrant": "Allele invades", "resident": "Allele is lost"})
    experiment.save(figure)
    experiment.save_table(all_dots(maps))
    settings = {
        f"with {fecundity} fecundity and a handicap of {handicap:g}": Setting(
            scenario.replace(LIVES[fecundity]), handicap
        )
        for fecundity, handicap in product(experiment.size(LIVES, ["high"]), experiment.size([1, 0.5, 2], [1]))
    }
    judge_genes(experiment, settings)
    judge_dispersal(experiment, settings, maps["non-breeding", "parameters.m_21"])
    experiment.finding(agreement(all_dots(maps), "the recursion")[0])


@dataclass
class Setting:
    """A life history, and the migrants' handicap."""

    scenario: abm.Scenario
    handicap: float

    def at(self, shared: str, quality: float, changes: dict) -> abm.Scenario:
        case = self.scenario.replace({"parameters.shared": shared})
        return case.replace(migrant_rates(case, quality, self.handicap) | changes)

    def quality_needed(self, shared: str, changes: dict) -> float:
        """The relative quality of the migrants' site above which the allele invades."""
        own, residents, best = ("d_M", "d_R", 1.0) if shared == "breeding" else ("b_M", "b_R", 8.0)
        found = abm.threshold(self.at(shared, 1, changes), f"parameters.{own}", 0.1, best)
        return found / self.scenario[f"parameters.{residents}"]

    def shift(self, shared: str, changes: dict) -> float:
        """Of the quality that is needed."""
        return self.quality_needed(shared, changes) - self.quality_needed(shared, {})

    def slowing(self, shared: str, changes: dict) -> float:
        """The yearly growth that the allele loses, at a site 20% better than it needed."""
        quality = 1.2 * self.quality_needed(shared, {})
        before, after = (abm.predict(self.at(shared, quality, each)).migrant_invasion_rate for each in ({}, changes))
        return before - after


def judge_genes(experiment: Experiment, settings: dict[str, Setting]) -> None:
    """The paper speaks of the allele's establishment. Its figures show where it invades, and section 3b how fast."""
    measures: dict[str, Callable[[Setting, str, dict], float]] = {
        "for the speed of spread": Setting.slowing,
        "for the places where spread is possible": Setting.shift,
    }
    for effect, change, changes, (more, less) in [
        ("additive effect", "Halving x", HALF_X, SHARING[::-1]),
        ("dominance", "Lowering the dominance h from 0.5 to 0.1", {"inheritance.h": 0.1}, SHARING),
    ]:
        effects = {
            name: [[measure(each, shared, changes) for shared in (more, less)] for each in settings.values()]
            for name, measure in measures.items()
        }
        choices = {name: all(abs(a) > abs(b) + ROUNDING for a, b in pairs) for name, pairs in effects.items()}
        slowing, shift = (pairs[0] for pairs in effects.values())
        experiment.claim(
            GRISWOLD,
            "abstract",
            f"The {effect} of the migratory allele matters more with shared {more} than with shared {less}.",
            f"{change} lowers its yearly growth by {slowing[0]:z.2f} against {slowing[1]:z.2f}, and raises the quality "
            f"that it needs by {shift[0]:z.2f} against {shift[1]:z.2f}.",
            holds=any(choices.values()),
            choices=choices,
            why="The paper does not say whether it means how fast the allele spreads, or where it can spread at all. "
            + judge(True, choices)[1],
            leads=True,
        )


def judge_dispersal(experiment: Experiment, settings: dict[str, Setting], dispersal: Map) -> None:
    def claim(where: str, says: str, obtained: str, choices: dict[str, bool], simulated: bool = True) -> None:
        why = "The paper does not say at which handicap or life history it looked, and the answer depends on them."
        holds = simulated and choices[ours]
        experiment.claim(GRISWOLD, where, says, obtained, holds=holds, choices=choices, why=why)

    ours, needed, homozygotes = next(iter(settings)), {}, {}
    for name, each in settings.items():
        needed[name], homozygotes[name] = [], []
        for x, m_21 in [(1.0, 1.0), (1.0, 0.05), (0.5, 0.05), (0.5, 1.0)]:
            changes = {"inheritance.x": x, "parameters.m_21": m_21}
            needed[name].append(quality := each.quality_needed("non-breeding", changes))
            # There the allele's growth is 1, so a line of AA migrants that falls short is not what decides.
            point = each.at("non-breeding", quality, changes)
            homozygotes[name].append(paper.equation_3_2a(x=x, **point["parameters"]))

    *others, exception = homozygotes[ours]
    claim(
        "section 3a",
        "With shared non-breeding, AA migrants decide the invasion, unless x is low and dispersal home is high.",
        f"Where the recursion's growth is 1, their line grows by {exception:.2f} in that case, and by "
        f"{min(others):.3f} to {max(others):.3f} in the other three.",
        {name: min(rest) > 1 - MARGIN > last for name, (*rest, last) in homozygotes.items()},
    )
    *_, low, high = needed[ours]
    invaded = (dispersal.dots["simulated"] == "migrant").groupby(dispersal.dots["x"]).sum()
    claim(
        "section 3f",
        "With shared non-breeding and a low x, dispersal back home makes it easier for migration to evolve.",
        f"At x = 0.5 the quality needed falls from {low:.2f} to {high:.2f} as dispersal rises from 0.05 to 1. The dots "
        f"at which the allele invades go from {invaded.iloc[0]} to {invaded.iloc[-1]}.",
        {name: high < low for name, (*_, low, high) in needed.items()},
        invaded.iloc[-1] > invaded.iloc[0],
    )
    regained = {name: (low - high) / (low - full) for name, (_, full, low, high) in needed.items()}
    claim(
        "section 3f",
        "If all young residents disperse back home, all that a low x costs is won back.",
        f"That wins back {regained[ours]:.0%} of the extra quality needed. We ask for 95%.",
        {name: share >= 0.95 for name, share in regained.items()},
    )


if __name__ == "__main__":
    main(run)
