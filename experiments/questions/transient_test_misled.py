"""Where do drift and dominance mislead the test for a replacement?

Simulated invasions, seen through the distribution of F and through virtual surveys that apply the test of Singh and
Leonardsson (2014).
"""

import numpy as np
import pandas as pd

import abm
from abm.papers import singh_leonardsson as paper
from experiments.common import Experiment, main, shared_legend

ANIMALS = 50  # tagged in each population
F_MIN = 1 / ANIMALS
POPULATIONS = paper.populations_needed(F_MIN)
# S = 2 Ne s, with the invasions to run. The weaker the selection, the more it takes to see some that fix.
STRENGTHS = {0: 30_000, 2: 15_000, 5: 8_000, 10: 5_000, 20: 3_000, 50: 1_500, 100: 1_000}
DOMINANCE = {0.0: "Recessive", 0.5: "Additive", 1.0: "Dominant"}


def drift(experiment: Experiment) -> None:
    base = experiment.scenario(tiny={"start.migrant_share": 0.3})
    strengths = experiment.size(STRENGTHS, {0: 20, 100: 5})
    note = f"Counts engine, {base['start.size']} animals, {min(strengths.values()):,} to {max(strengths.values()):,} "
    note += f"invasions a point. Surveys tag {ANIMALS} animals in each of {POPULATIONS} populations."
    figure, axes = experiment.figure(f"{base.title}: drift", 2, 3, note=note, sharey="col")
    tables = []
    for strength, replicates in strengths.items():
        survival = 0.5 * np.exp(strength / (2 * base["start.size"]))
        size = {"replicates": replicates, "seed": base.seed + strength}
        size |= {"record.every": 10} if strength < 20 else {"years": 2000}  # so that the censuses fit in memory
        results = experiment.simulate(base.replace({"parameters.winter_survival.migrant": survival} | size))
        tables.append(abm.survey(results, animals=ANIMALS, populations=POPULATIONS).assign(S=strength))
        if strength in (0, 100):
            found = abm.coexistence(results, f_min=F_MIN, quick=True)
            for ax, invasions in zip(axes[:, int(strength > 0)], ("all", "fixed"), strict=True):
                abm.plots.f_distribution(found, invasions=invasions, ax=ax)
                ax.set(ylim=(0, 8), title=f"A strong sweep, $S$ = {strength}" if strength else "Drift alone, $S$ = 0")
    shared_legend(figure, axes)

    table = pd.concat(tables, ignore_index=True)
    # The interval is of being right, which under drift means not favouring a replacement.
    ends = table[["low", "high"]].where(table["process"] == "sweep", 1 - table[["low", "high"]], axis=0)
    for ax, invasions, title in zip(axes[:, 2], ("all", "fixed"), ("all invasions", "invasions that fix"), strict=True):
        for test, label, look in (("paper", "The paper's test", "o-"), ("binomial", "Binomial test", "s:")):
            rows = table[(table["invasions"] == invasions) & (table["test"] == test)]
            ax.plot(rows["S"], rows["favours_transient"], look, color=abm.plots.COLOURS["partial"], label=label)
            ax.vlines(rows["S"], *ends.loc[rows.index].T.to_numpy(), color=abm.plots.COLOURS["partial"])
        ax.set_xscale("symlog", linthresh=2, linscale=0.4)
        ax.set_xticks(list(strengths), map(str, strengths))
        ax.set(xlabel="Strength of selection, $S = 2 N_e s$", ylabel="Share that favour a replacement", ylim=(0, 1.02))
        ax.set(title=f"Surveys of {title}", xlim=(-0.5, 130))
        ax.legend(loc="lower left" if invasions == "all" else "upper left")
        ax.minorticks_off()
    experiment.save(figure, "drift")
    experiment.save_table(table, "drift")

    favours = table[table["test"] == "paper"].set_index(["invasions", "S"])["favours_transient"]
    by_strength = ", ".join(f"{share:.0%} at S = {strength}" for strength, share in favours["fixed"].items())
    experiment.finding(
        f"Surveys of {POPULATIONS} populations favour a replacement {favours['all', 0]:.0%} of the time under drift "
        f"alone, and {favours['all', 100]:.0%} under a strong sweep. Of invasions that go on to fix: {by_strength}."
    )


def dominance(experiment: Experiment) -> None:
    s, size = 0.1, 100_000
    genetic = {"inheritance": {"kind": "one-locus"}, "start": {"size": size, "allele_frequency": 0.005}}
    large = {"scale": size / 500, "parameters.winter_survival.migrant": 0.5 * (1 + s), "replicates": 200}
    ends = {"stop.above.migrant_share": 0.999, "sweep": {"inheritance.h": list(DOMINANCE)}}
    scenario = experiment.scenario(genetic | large | ends, tiny={"replicates": 4})
    results, rng = experiment.simulate(scenario), np.random.default_rng(scenario.seed)
    found, surveys = abm.coexistence(results, f_min=F_MIN, quick=True), experiment.size(1000, 5)

    note = f"Counts engine, {size:,} animals, {scenario.replicates} invasions a panel, migrants {s:.0%} better."
    figure, axes = experiment.figure(f"{scenario.title}: dominance", 1, 3, note=note, sharey=True)
    years = found.table.query("quantity == 'years_visible_if_fixed'")["simulated"].to_numpy()
    for point, (ax, (h, name)) in enumerate(zip(axes, DOMINANCE.items(), strict=True)):
        abm.plots.f_distribution(found, point=point, ax=ax)
        ax.set(ylim=(0, 10), title=f"{name} allele, $h$ = {h:g}")
        share = results.read(points=point, season="breeding", columns=["migrant_share"])["migrant_share"]
        f = np.minimum(share, 1 - share)
        samples = rng.choice(f[f >= F_MIN], (surveys, POPULATIONS))
        rejected = np.mean([paper.ks_test(sample, F_MIN, against="transient")[1] < 0.05 for sample in samples])
        favoured = np.mean([paper.likelihood_test(sample, F_MIN).log_ratio > 0 for sample in samples])
        experiment.finding(
            f"{name} allele: both strategies are visible for {years[point]:.0f} years, against "
            f"{paper.duration(np.log(1 + s), F_MIN):.0f} for types that breed true. From exact shares in {POPULATIONS} "
            f"populations, {favoured:.0%} of surveys favour a replacement, and in {rejected:.0%} the "
            "Kolmogorov-Smirnov test rejects the paper's distribution at the 5% level."
        )
    shared_legend(figure, axes)
    experiment.save(figure, "dominance")


def run(experiment: Experiment) -> None:
    drift(experiment)
    dominance(experiment)


if __name__ == "__main__":
    main(run)
