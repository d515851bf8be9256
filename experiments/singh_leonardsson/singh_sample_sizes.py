"""How many populations, and how many tagged animals, does the test for a replacement need?

Singh and Leonardsson's (2014) sample sizes, and how often surveys of that size are wrong about balanced populations.
"""

import numpy as np
import pandas as pd

import abm
from abm.papers import singh_leonardsson as paper
from experiments.common import SINGH_LEONARDSSON, Experiment, describe, main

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
    note = f"Right: {len(shares)} balances at evenly spread shares. {describe(scenario)} Bars are 95% intervals."
    figure, (left, right) = experiment.figure(scenario.title, 1, 2, note=note, figsize=(10.5, 4.8))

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
    rates = ", ".join(f"{rate:.0%} with {animals}" for animals, rate in wrong["paper"].items())
    experiment.finding(
        f"In surveys as large as the paper asks for, its test takes balanced populations for a replacement {rates} "
        f"animals tagged in each. The binomial test does so at most {wrong['binomial'].max():.1%} of the time."
    )


def judge_printed_numbers(experiment: Experiment) -> None:
    uniform = [paper.likelihood_test([0.25] * count, f_min).loglik_uniform for count, f_min in UNIFORM_PRINTED]
    experiment.claim(
        SINGH_LEONARDSSON,
        "applications",
        f"The uniform log-likelihoods for white perch, moose and red deer are {listed(UNIFORM_PRINTED.values())}.",
        f"{listed(np.round(uniform, 2))}. The transient ones cannot be checked, as the paper gives no raw data.",
        holds=np.allclose(uniform, list(UNIFORM_PRINTED.values()), rtol=0, atol=0.005),
    )
    needed = [paper.populations_needed(f_min) for f_min in POPULATIONS_PRINTED]
    experiment.claim(
        SINGH_LEONARDSSON,
        "applications and discussion",
        f"At F_min {listed(POPULATIONS_PRINTED)}, the test needs {listed(POPULATIONS_PRINTED.values())} populations.",
        f"{listed(needed)}. The paper's numbers come from simulation, so we allow one population either way.",
        holds=np.allclose(needed, list(POPULATIONS_PRINTED.values()), rtol=0, atol=1),
    )
    for species, (count, animals) in ANIMALS_PRINTED.items():
        alpha = paper.alpha(count, 1 / animals)
        experiment.claim(
            SINGH_LEONARDSSON,
            "discussion",
            f"With {count} populations of {species}, {animals} animals in each bring alpha to 0.05.",
            f"They give {alpha:.4f}; it takes {paper.animals_needed(count)} to go below 0.05.",
            holds=round(alpha, 2) <= 0.05,
        )


def listed(numbers) -> str:
    *first, last = (f"{number:g}" for number in numbers)
    return f"{', '.join(first)} and {last}"


if __name__ == "__main__":
    main(run)
