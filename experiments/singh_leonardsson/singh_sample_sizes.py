"""How many populations, and how many tagged animals, does the test for a replacement need?

Singh and Leonardsson's (2014) sample sizes, and how often surveys of that size are wrong about balanced populations.
"""

import numpy as np
import pandas as pd

import abm
from abm.papers import singh_leonardsson as paper
from experiments.common import SINGH_LEONARDSSON, Experiment, describe, listed, main

POPULATIONS_PRINTED = {0.0001: 4, 0.0151: 17, 0.026: 26, 0.06: 60}  # by F_min
ANIMALS_PRINTED = {"white perch": (6, 784), "moose": (7, 38)}  # populations, and the animals needed in each
UNIFORM_PRINTED = {(6, 0.015): 4.34, (7, 0.026): 5.23, (6, 0.06): 4.93}  # by populations and F_min


def balanced_at(share: float, animals: int) -> dict[str, float]:
    """Both broods fall from 3 to 2, which winter just undoes, when migrants are this share of so many animals."""
    crowding = {"parameters.b_R_prime": 1 / (animals * (1 - share)), "parameters.b_M_prime": 1 / (animals * share)}
    return crowding | {"start.migrant_share": share}


def run(experiment: Experiment) -> None:
    shares, colours = np.linspace(0, 1, experiment.size(200, 6) + 1)[1::2], abm.plots.COLOURS
    points = [balanced_at(share, experiment.scenario()["start.size"]) for share in shares.tolist()]
    scenario = experiment.scenario({"sweep.points": points}, tiny={"years": 10})
    note = f"(b) {len(shares)} balances at evenly spread shares. {describe(scenario)} Bars are 95% intervals."
    figure, (left, right) = experiment.figure(scenario.title, 1, 2, note=note)

    f_mins = np.geomspace(0.0001, 0.1, experiment.size(80, 4))
    needed = [paper.populations_needed(f_min) for f_min in f_mins]
    left.step(f_mins, needed, where="mid", color=colours["theory"], linewidth=1.1, label="By convolution")
    printed = POPULATIONS_PRINTED | {1 / animals: count for count, animals in ANIMALS_PRINTED.values()}
    left.loglog(list(printed), list(printed.values()), "D", color=colours["second_theory"], label="In the paper")
    for species, (count, animals) in ANIMALS_PRINTED.items():
        left.annotate(f"{animals} {species}", (1 / animals, count), (5, -13), textcoords="offset points", fontsize=8.5)
    left.set(xlabel=r"Smallest visible share, $F_\mathrm{min}$", ylabel=r"Populations needed for $\alpha$ < 0.05")
    left.set_yticks([3, 10, 30, 100], ["3", "10", "30", "100"])
    left.set_title("With exact shares")
    left.legend()

    results = experiment.simulate(scenario)
    sizes = {
        animals: paper.populations_needed(1 / animals) for animals in experiment.size([10, 20, 50, 100, 200], [20])
    }
    surveys = pd.concat(abm.survey(results, animals=n, populations=k).assign(animals=n) for n, k in sizes.items())
    for test, label, marker, line in (
        ("paper", "The paper's test", "o", "--"),
        ("binomial", "Binomial test", "s", ":"),
    ):
        rows = surveys[surveys["test"] == test]
        right.plot(
            rows["animals"], rows["favours_transient"], marker, color=colours["partial"], label=f"{label}, simulated"
        )
        right.vlines(rows["animals"], 1 - rows["high"], 1 - rows["low"], color=colours["partial"])
        right.loglog(rows["animals"], rows["alpha"], line, color=colours["theory"], label=rf"{label}, its $\alpha$")
    right.set_xticks(list(sizes), [f"{animals}\n({count})" for animals, count in sizes.items()])
    right.set_yticks([0.01, 0.03, 0.1, 0.3, 1], ["1%", "3%", "10%", "30%", "100%"])
    right.set(
        xlabel="Animals tagged in each population (populations)", ylabel="Surveys that wrongly favour a replacement"
    )
    right.set_title("With tagged animals")
    right.minorticks_off()
    right.legend()
    experiment.save(figure)
    experiment.save_table(surveys)

    judge_printed_numbers(experiment)
    wrong = surveys.pivot(index="animals", columns="test", values="favours_transient")
    rates = listed([f"{rate:.0%}" for rate in wrong["paper"]])
    experiment.finding(
        "Singh and Leonardsson's test takes the share in each population as exact, but a survey tags only a sample. "
        f"With {numbers(wrong.index)} animals tagged in each of as many populations as they ask for, it mistakes a "
        f"balance for a replacement {rates} of the time. [A test that allows for sampling](field-data.md) does so at "
        f"most {wrong['binomial'].max():.1%} of the time.",
        leads=True,
    )


def judge_printed_numbers(experiment: Experiment) -> None:
    uniform = [paper.likelihood_test([0.25] * count, f_min).loglik_uniform for count, f_min in UNIFORM_PRINTED]
    experiment.claim(
        SINGH_LEONARDSSON,
        "applications",
        f"The uniform log-likelihoods for white perch, moose and red deer are {numbers(UNIFORM_PRINTED.values())}.",
        f"We obtain {numbers(np.round(uniform, 2))}.",
        holds=np.allclose(uniform, list(UNIFORM_PRINTED.values()), rtol=0, atol=0.005),
    )
    experiment.claim(
        SINGH_LEONARDSSON,
        "applications",
        "The shares seen in moose fit a replacement a little better than a balance, and those in white perch and red "
        "deer do not.",
        "We cannot work out these likelihoods without the shares.",
        holds=None,
        why="The paper's text does not give the shares.",
    )
    needed = [paper.populations_needed(f_min) for f_min in POPULATIONS_PRINTED]
    experiment.claim(
        SINGH_LEONARDSSON,
        "applications and discussion",
        f"At F_min {numbers(POPULATIONS_PRINTED)}, the test needs {numbers(POPULATIONS_PRINTED.values())} populations.",
        f"We obtain {numbers(needed)}. The paper's numbers come from simulation, so we allow one either way.",
        holds=np.allclose(needed, list(POPULATIONS_PRINTED.values()), rtol=0, atol=1),
    )
    for species, (count, animals) in ANIMALS_PRINTED.items():
        alpha = paper.alpha(count, 1 / animals)
        experiment.claim(
            SINGH_LEONARDSSON,
            "discussion",
            f"With {count} populations of {species}, {animals} animals in each would be enough to test for a "
            "replacement at the 5% level.",
            f"Its chance of a false alarm is then {alpha:.2%}.",
            holds=round(alpha, 2) <= 0.05,
            why=f"By the paper's own rule it takes {paper.animals_needed(count)} animals. With {animals}, the smallest "
            f"share that can be seen is {1 / animals:.3f}, at which the test needs "
            f"{paper.populations_needed(1 / animals)} populations.",
        )


def numbers(values) -> str:
    return listed([f"{value:g}" for value in values])


if __name__ == "__main__":
    main(run)
