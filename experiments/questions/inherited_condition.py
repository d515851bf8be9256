"""Does migrating by an inherited condition beat a fixed genetic chance?

Animals in good condition survive the winter at home better, and away it makes no difference. The locus decides how a
newborn chooses. With aa it migrates by a fixed chance of one half. With AA it migrates if it is in the weaker half of
that year's young. So both rules send the same share away, and differ only in whom they send.
"""

import numpy as np
import pandas as pd
from matplotlib import colormaps

import abm
from experiments.common import Experiment, describe, main

START, RESEMBLANCE, EFFECT = "start.allele_frequency", "extension.resemblance", "extension.effect"
RULES = {0.0: ("Fixed chance", "#555555"), 1.0: ("By condition", abm.plots.COLOURS["partial"])}
RARE = 0.2


class TwoRules(abm.MigrationModel):
    """`effect` is what a unit of condition adds to the logit of survival at home.

    `resemblance` is the slope of a newborn's condition on the mean of its parents'.
    """

    condition = abm.Trait(0.0)

    def __init__(self, scenario, *, effect=0.5, resemblance=0.8, **keywords):
        super().__init__(scenario, **keywords)
        self.effect, self.resemblance = effect, resemblance
        self.animals["condition"] = self.rng.normal(size=len(self.animals))
        self.choose(self.animals)

    def on_birth(self, young):
        parents = (young.mothers["condition"] + young.fathers["condition"]) / 2
        own = np.sqrt(1 - self.resemblance**2 / 2)  # which keeps the variance at 1 where nothing selects
        young["condition"] = self.resemblance * parents + own * self.rng.normal(size=len(young))
        self.choose(young)

    def choose(self, animals):
        if len(animals):
            genotype, tosses = animals["genotype"], self.rng.random((2, len(animals))) < 0.5
            by_condition = (genotype == "AA") | ((genotype == "Aa") & tosses[0])
            is_weak = animals["condition"] < np.median(animals["condition"])
            animals["strategy"] = np.where(np.where(by_condition, is_weak, tosses[1]), "migrant", "resident")

    def overwinter(self):
        animals = self.animals
        at_home = animals[animals["strategy"] == "resident"]
        # Measured against the others, as in a contest for food, so that evolution cannot lift everyone.
        at_home.shift("winter_survival", self.effect * (at_home["condition"] - animals["condition"].mean()))
        super().overwinter()


def run(experiment: Experiment) -> None:
    scenario = experiment.scenario(tiny={"years": 5, "replicates": 2, f"sweep.{EFFECT}": [0.0, 1.0]})
    results = experiment.simulate(scenario, model=TwoRules)
    ends = results.outcomes.groupby([START, RESEMBLANCE, EFFECT])[["allele_frequency", "total"]].agg(["mean", "sem"])
    # Without an effect, the fixed chance is a plain scenario, and theory has its equilibrium.
    coin = {"sweep": {}, "inheritance": {"kind": "maternal", "p": 0.5, "q": 0.5}}
    plain = abm.predict(scenario.replace(coin).replace({"extension": {}})).equilibrium["breeding"]["total"]

    note = (
        f"{describe(scenario)} Bars are two standard errors. Condition is inherited with a slope of 0.8, or not at all."
    )
    figure, (course, contest, size) = experiment.figure(scenario.title, 1, 3, note=note)
    draw_courses(course, results)
    for resemblance, style in ((0.8, "o-"), (0.0, "s--")):
        kind = "inherited" if resemblance else "not inherited"
        draw_means(contest, ends.loc[RARE, resemblance]["allele_frequency"], style, RULES[1.0][1], f"Condition {kind}")
        for start, (rule, colour) in RULES.items():
            draw_means(size, ends.loc[start, resemblance]["total"], style, colour, f"{rule}, {kind}")
    contest.axhline(RARE, color="black", ls=":", lw=1, label="No advantage")
    size.axhline(plain, color="black", ls=":", lw=1, label="Plain model, equilibrium")
    contest.set(title="The rules compete", ylabel=f"Frequency of A in year {scenario.years}", ylim=(0, 1.02))
    size.set(title="Each rule alone", ylabel=f"Breeders in year {scenario.years}")
    for ax in (contest, size):
        ax.set_xlabel("Effect of condition on survival at home (logit)")
        ax.legend()
    experiment.save(figure)
    experiment.save_table(ends.set_axis(map("_".join, ends.columns), axis=1).reset_index())
    conclude(experiment, scenario, ends, plain)


def draw_courses(ax, results: abm.Results) -> None:
    census = results.read(season="breeding")
    census = census[(census[START] == RARE) & (census[RESEMBLANCE] > 0)]
    means = census.pivot_table("allele_frequency", "year", EFFECT)
    for effect, colour in zip(means, colormaps["viridis"](np.linspace(0, 0.85, means.shape[1])), strict=True):
        ax.plot(means[effect], color=colour, dashes=(1 + 8 * effect, 1), label=f"Effect {effect:g}")
    ax.set(title="With inherited condition", xlabel="Year", ylim=(0, 1.02))
    ax.set_ylabel("Mean frequency of A, for migrating by condition")
    ax.legend()


def draw_means(ax, figures: pd.DataFrame, style: str, colour: str, label: str) -> None:
    look = {"fmt": style, "color": colour, "lw": 1, "ms": 5, "mfc": "white" if colour == RULES[0.0][1] else colour}
    ax.errorbar(figures.index, figures["mean"], 2 * figures["sem"], label=label, **look)


def conclude(experiment: Experiment, scenario: abm.Scenario, ends: pd.DataFrame, plain: float) -> None:
    def frequency(resemblance: float, effect: float) -> str:
        return "{:.2f} ± {:.2f}".format(*ends.loc[RARE, resemblance, effect]["allele_frequency"])

    def total(start: float, effect: float) -> str:
        return "{:.0f} ± {:.0f}".format(*ends.loc[start, 0.8, effect]["total"])

    _, weakest, *_ = effects = scenario["sweep"][EFFECT]
    experiment.finding(
        f"From {RARE:g}, the allele for migrating by condition is at {frequency(0.8, weakest)} after {scenario.years} "
        f"years where condition is inherited and has an effect of {weakest:g}, and at {frequency(0.0, weakest)} where "
        f"it is not inherited. With no effect it is at {frequency(0.8, 0)} and {frequency(0.0, 0)}. Each ± is one "
        "standard error."
    )
    experiment.finding(
        f"Alone, and with an effect of {effects[-1]:g}, migrating by an inherited condition supports "
        f"{total(1.0, effects[-1])} breeders, and the fixed chance {total(0.0, effects[-1])}. With no effect they "
        f"support {total(1.0, 0)} and {total(0.0, 0)}, where the plain model's equilibrium is {plain:.0f}."
    )


if __name__ == "__main__":
    main(run)
