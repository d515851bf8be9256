"""Does it matter to partial migration in which season density acts?

The baseline and scenarios 1 and 2 of Liu, Zhang and Coulson (2025), and its figure 2, with our own vital rates.
"""

import numpy as np

import abm
from abm.papers import liu as paper
from experiments.common import LIU, OUR_RATES, Experiment, describe, main, shared_legend
from experiments.liu.lives import UNKNOWN_RATES, under_other_rates

CLOSE = 0.02  # simulated means this near count as equal: finite populations sit a few animals off the equilibrium
STARTS = {"residents": 0.0, "migrants": 1.0, "together": 0.5}


def identical(scenario: abm.Scenario) -> abm.Scenario:
    return scenario.replace({"parameters.resident.c": scenario["parameters.migrant.c"]})


def crowded_winters(scenario: abm.Scenario) -> abm.Scenario:
    winter = {"resident.b": 0.0, "migrant.b": 0.0, "resident.d": -0.001, "migrant.d": -0.002}
    return identical(scenario).replace({f"parameters.{key}": value for key, value in winter.items()})


def densities(scenario: abm.Scenario) -> list[float]:
    """Of residents and of migrants, each alone."""
    return [paper.strategy_density(name, **scenario["parameters"])["breeding"] for name in ("resident", "migrant")]


def migrants_take_over(scenario: abm.Scenario) -> bool:
    residents, migrants = densities(scenario)
    return migrants > residents and abm.predict(scenario).outcome == "migrant"


def both_keep_their_density(scenario: abm.Scenario) -> bool:
    (residents, migrants), together = densities(scenario), abm.predict(scenario).equilibrium["breeding"]
    return residents > migrants > 0 and np.allclose(
        [together["residents"], together["migrants"]], [residents, migrants]
    )


def run(experiment: Experiment) -> None:
    first = experiment.scenario(tiny={"replicates": 3})
    second = crowded_winters(first)

    note = f"{describe(first)} {OUR_RATES}"
    figure, axes = experiment.figure(first.title, 2, 3, note=note, sharex=True, sharey="row")
    ends = []
    for row, scenario, name in zip(
        axes, (first, second), ("1, density in summer", "2, density in winter"), strict=True
    ):
        results = experiment.simulate(scenario.replace({"sweep": {"start.migrant_share": list(STARTS.values())}}))
        for point, (ax, who) in enumerate(zip(row, STARTS, strict=True)):
            abm.plots.trajectories(results, "numbers" if who == "together" else who, point=point, ax=ax)
            ax.set_title(f"Scenario {name}:\n{who}{' alone' * (who != 'together')}")
            ax.set_ylabel("Number of animals")
            ax.label_outer()
        row[0].set_ylim(0, max(ax.dataLim.y1 for ax in row) * 1.05)
        ends.append(results.outcomes.replace({"point": dict(enumerate(STARTS))}).set_index("point"))
    shared_legend(figure, axes)
    experiment.save(figure)

    alone, mixed = ends[0].groupby("point")["total"].mean(), ends[0].loc["together"]
    won = (mixed["residents"] == 0).sum()
    experiment.claim(
        LIU,
        "scenario 1",
        "If density acts only in the shared breeding season, the strategy that reaches the higher density alone "
        "drives the other out.",
        f"Alone, migrants average {alone['migrants']:.0f} and residents {alone['residents']:.0f}. Together they "
        f"average {alone['together']:.0f}, and residents are gone by year {first.years} in {won} of {len(mixed)}.",
        holds=alone["migrants"] > alone["residents"]
        and won > len(mixed) / 2
        and abs(alone["together"] / alone["migrants"] - 1) < CLOSE,
        choices=under_other_rates(experiment, first, migrants_take_over),
        why=UNKNOWN_RATES,
        leads=True,
    )
    alone, mixed = ends[1].groupby("point")["total"].mean(), ends[1].loc["together"]
    both, means = (
        mixed["migrant_share"].between(0, 1, inclusive="neither").sum(),
        mixed[["residents", "migrants"]].mean(),
    )
    experiment.claim(
        LIU,
        "scenario 2",
        "If density acts only in the separate winters, both strategies persist, each at the density it has alone.",
        f"Both persist in {both} of {len(mixed)}. Residents average {means['residents']:.0f} together and "
        f"{alone['residents']:.0f} alone, and migrants {means['migrants']:.0f} and "
        f"{alone['migrants']:.0f}.",
        holds=both == len(mixed)
        and means["residents"] > means["migrants"]
        and ((means / alone[means.index] - 1).abs() < CLOSE).all(),
        choices=under_other_rates(experiment, first, lambda each: both_keep_their_density(crowded_winters(each))),
        why=UNKNOWN_RATES,
        leads=True,
    )
    judge_baseline(experiment, identical(first))


def judge_baseline(experiment: Experiment, baseline: abm.Scenario) -> None:
    longer = {"years": experiment.size(5000, 100), "stop.lost": "either", "record.outcomes_only": True}
    early = experiment.simulate(baseline.replace({"sweep": {"start.migrant_share": [0.25, 0.5]}})).outcomes
    shares = early.groupby("start.migrant_share")["migrant_share"].agg(["mean", "sem"])
    both = early["migrant_share"].between(0, 1, inclusive="neither").sum()
    experiment.claim(
        LIU,
        "baseline",
        "Identical strategies coexist, in the shares that they start with.",
        f"After {baseline.years} years, {both} of {len(early)} populations hold both, and starting shares "
        f"of 0.25 and 0.5 average {shares['mean'][0.25]:.3f} and {shares['mean'][0.5]:.3f}.",
        holds=both > len(early) / 2 and ((shares["mean"] - shares.index).abs() < 4 * shares["sem"]).all(),
    )
    late = experiment.simulate(baseline.replace(longer)).outcomes
    experiment.finding(
        f"Identical strategies coexist for ever in Liu et al.'s model, but individuals drift. Of {len(late)} "
        f"populations of about {late['total'].mean():.0f} breeders, {(late['status'] == 'stopped').sum()} lose one "
        f"strategy within {longer['years']:,} years, and the median time is {late['last_year'].median():,.0f} years.",
        leads=True,
    )


if __name__ == "__main__":
    main(run)
