"""How safe must the journey be for some, or all, to migrate?

Figures 1 and 2 of Taylor and Norris (2007). The ranges of the axes are our own.
"""

import numpy as np
import pandas as pd

import abm
from abm.papers import taylor_norris as paper
from experiments.common import TAYLOR_NORRIS, Experiment, describe, main
from experiments.maps import COLOURS, Axis, Map, agreement, all_dots, legend

SURVIVAL = Axis("Survival of migration, $S$", 0.2, 1.0, dots=10)
QUALITY = Axis("Relative quality of the migrants' site, $b_M/b_R$", 0.6, 2.0, dots=9)
CROWDING = Axis("Density dependence in winter, $d'$", 1e-5, 4e-4, dots=9, log=True)
BROOD = 2.0  # the residents', b_R


def run(experiment: Experiment) -> None:
    scenario = experiment.scenario(tiny={"years": 60, "replicates": 2})
    note = (
        f"{describe(scenario)} Left: the commonest outcome. Right: each replicate's last winter census, over "
        "equations 2.7 and 2.8."
    )
    figure, axes = experiment.figure(scenario.title, 2, 2, note=note, figsize=(11.5, 8))
    maps, shares = {}, {}
    for row, (axis, symbol, factor) in enumerate([(QUALITY, "b_M", BROOD), (CROWDING, "d_prime", 1.0)]):
        maps[symbol], shares[symbol] = draw_row(experiment, axes[row], row + 1, scenario, axis, symbol, factor)
    names = {"migrant": "All migrate", "partial": "Partial migration", "resident": "All stay"}
    legend(figure, names, [axes[0, 0].lines[-3], axes[0, 0].lines[-1]])
    experiment.save(figure)
    experiment.save_table(all_dots(maps))
    judge_figures(experiment, maps, shares)
    judge_breeding_density(experiment, scenario)


def draw_row(experiment, axes, number, scenario, axis, symbol, factor) -> tuple[Map, pd.DataFrame]:
    """One of the paper's figures: the thresholds of S, and the share of migrants at S = 0.6 and 0.9."""
    key, left, right = f"parameters.{symbol}", *axes
    plane = Map(experiment, scenario, axis, SURVIVAL, lambda x, y: {key: factor * x, "parameters.S": y}).settle()
    plane.draw(left, f"Figure {number}a")
    line = axis.at(np.linspace(0, 1, 200))
    for formula, style, label in [
        (paper.lower_threshold, "-", "Equations 2.9, 2.10"),
        (paper.upper_threshold, "-", ""),
        (paper.single_threshold, ":", "Equation 3.1"),
    ]:
        left.plot(line, [formula(**{symbol: factor * x}) for x in line], style, color="black", lw=1, label=label)

    values = factor * np.unique(plane.dots["x"])
    ends = last_winters(experiment, scenario, {"parameters.S": [0.6, 0.9], key: values})
    for (survival, each), style, marker in zip(ends.groupby("parameters.S"), ["-", "--"], "o^", strict=True):
        numbers = pd.DataFrame([paper.equilibrium(S=survival, **{symbol: factor * x}) for x in line])
        right.plot(line, numbers["migrants"] / numbers.sum(axis=1), style, color="black", label=f"$S$ = {survival}")
        dots = {"color": COLOURS["migrant"], "alpha": 0.5, "label": "simulated", "markersize": 5}
        right.plot(each[key] / factor, each["migrant_share"], marker, **dots)
    right.set(title=f"Figure {number}b", xlabel=axis.label, ylabel="Share of migrants", xscale=left.get_xscale())
    right.legend()
    return plane, ends.groupby(["parameters.S", key])[["migrant_share", "total"]].mean()


def last_winters(experiment: Experiment, scenario: abm.Scenario, sweep: dict) -> pd.DataFrame:
    """The paper counts its animals as winter begins."""
    changes = {"stop.lost": "never", "record.outcomes_only": False, "sweep": sweep}
    return experiment.simulate(scenario.replace(changes)).read(years=scenario.years - 1, season="winter")


def judge_figures(experiment: Experiment, maps: dict[str, Map], shares: dict[str, pd.DataFrame]) -> None:
    def claim(where: str, says: str, obtained: str, holds: bool) -> None:
        experiment.claim(TAYLOR_NORRIS, where, says, obtained, holds=holds)

    tables = []
    for symbol, factor in [("b_M", BROOD), ("d_prime", 1.0)]:
        dots = maps[symbol].dots
        lower = [paper.lower_threshold(**{symbol: factor * x}) for x in dots["x"]]
        upper = [paper.upper_threshold(**{symbol: factor * x}) for x in dots["x"]]
        outcomes = np.select([dots["y"] < lower, dots["y"] > upper], ["resident", "migrant"], "partial")
        tables.append(dots.assign(predicted=outcomes))
    claim(
        "equations 2.9 and 2.10",
        "Two thresholds of migration survival part residency, partial migration and complete migration.",
        *agreement(pd.concat(tables, ignore_index=True)),
    )

    by_site = maps["b_M"].dots.groupby("x")["simulated"]
    some, every = (by_site.agg(lambda o, kinds=k: o.isin(kinds).sum()) for k in (["partial", "migrant"], ["migrant"]))
    share = shares["b_M"]["migrant_share"]
    claim(
        "figure 1",
        "A better breeding site for migrants lowers both thresholds and raises the share of migrants.",
        f"From the poorest site to the best, the number of simulated values of S at which migrants last goes from "
        f"{ends(some, 'd')}, and at which they take over from {ends(every, 'd')}. At S = 0.6 their share goes from "
        f"{ends(share[0.6])}.",
        all(each.iloc[-1] > each.iloc[0] for each in (some, every, share[0.6], share[0.9])),
    )
    poor = maps["b_M"].dots.query("x <= 1 and simulated == 'partial'")
    claim(
        "section 3a",
        "Partial migration can last although the migrants' site is no better than the residents'.",
        f"It lasts at {len(poor)} simulated places with b_M ≤ b_R, down to b_M/b_R = {poor['x'].min():.2f}.",
        len(poor) > 0,
    )
    partial = maps["b_M"].dots.query("simulated == 'partial'")
    by_journey = partial.groupby("y")["x"].mean()
    claim(
        "section 4",
        "Partial migration can last where the migrants' site is the better one. With a safer journey it is found "
        "where the sites differ less.",
        f"It lasts at {(partial['x'] > 1).sum()} simulated places with b_M > b_R. From the lowest S at which it lasts "
        f"to the highest, its mean b_M/b_R goes from {ends(by_journey)}.",
        (partial["x"] > 1).any() and by_journey.is_monotonic_decreasing,
    )

    width = (maps["d_prime"].dots["simulated"] == "partial").groupby(maps["d_prime"].dots["x"]).sum()
    share, total = shares["d_prime"]["migrant_share"], shares["d_prime"]["total"][0.6]
    claim(
        "figure 2a",
        "Stronger density dependence in the shared winter shrinks the population and the range of partial migration.",
        f"From the weakest to the strongest, the number of simulated values of S with partial migration goes from "
        f"{ends(width, 'd')}, and the winter population at S = 0.6 from {ends(total, ',.0f')}.",
        width.iloc[-1] < width.iloc[0] and total.is_monotonic_decreasing,
    )
    claim(
        "figure 2b",
        "Density dependence in winter raises the share of migrants where the journey is safe, and lowers it where the "
        "journey is dangerous.",
        f"The share goes from {ends(share[0.9])} at S = 0.9, and from {ends(share[0.6])} at S = 0.6.",
        share[0.9].iloc[-1] > share[0.9].iloc[0] and share[0.6].iloc[-1] < share[0.6].iloc[0],
    )


def judge_breeding_density(experiment: Experiment, scenario: abm.Scenario) -> None:
    def shares(changes: dict, key: str, values: list[float]) -> pd.Series:
        return last_winters(experiment, scenario.replace(changes), {key: values}).groupby(key)["migrant_share"].mean()

    def thresholds(key: str, invader: str) -> pd.Series:
        found = [abm.threshold(scenario.replace({key: v}), "parameters.S", 0.2, 1, invader=invader) for v in slopes]
        return pd.Series(found, dtype=float)

    slopes, keys = [5e-5, 1e-4], ["parameters.b_M_prime", "parameters.b_R_prime"]
    away, home = (shares({}, key, slopes) for key in keys)
    (lower_away, upper_away), (lower_home, upper_home) = (
        [thresholds(k, i) for i in ("migrant", "resident")] for k in keys
    )
    experiment.claim(
        TAYLOR_NORRIS,
        "section 3b",
        "Density dependence at a breeding site lowers the share of those who breed there, and widens the range of "
        "partial migration by moving just one threshold.",
        f"Doubling b_M′ from 5e-5 takes the simulated share from {ends(away)} and the upper threshold from "
        f"{ends(upper_away)}. Doubling b_R′ from 5e-5 takes the share from {ends(home)} and the lower threshold from "
        f"{ends(lower_home)}. The other threshold moves by {max(np.ptp(lower_away), np.ptp(upper_home)):.6f} at most.",
        holds=away.iloc[1] < away.iloc[0]
        and home.iloc[1] > home.iloc[0]
        and upper_away[1] > upper_away[0]
        and lower_home[1] < lower_home[0]
        and max(np.ptp(lower_away), np.ptp(upper_home)) < 1e-6,
    )

    flat = scenario.replace(dict.fromkeys(keys, 0.0))
    survivals = np.arange(0.5, 0.86, experiment.size(0.05, 0.3))
    left = experiment.simulate(flat.replace({"sweep": {"parameters.S": survivals}})).outcomes
    both, single = ((left["residents"] > 0) & (left["migrants"] > 0)).sum(), paper.single_threshold()
    right = ((left["migrants"] > 0) == (left["parameters.S"] > single)).sum()
    experiment.claim(
        TAYLOR_NORRIS,
        "equation 3.1",
        "Without density dependence at the separate sites there is a single threshold, and no partial migration.",
        f"Of {len(left)} populations with S from 0.5 to {survivals[-1]:.2f}, {both} keep both strategies, and {right} "
        f"end as the threshold of {single:.3f} predicts.",
        holds=both == 0 and right == len(left),
    )

    unequal = shares({"parameters.delta": 1.5, "parameters.S": 0.9}, "parameters.d_prime", [2e-5, 1e-4])
    experiment.claim(
        TAYLOR_NORRIS,
        "section 3c",
        "Where migrants are much the weaker in winter, more competition in winter favours residents.",
        f"With δ = 1.5 and S = 0.9, five times the d′ takes the simulated share of migrants from {ends(unequal)}.",
        holds=unequal.iloc[1] < unequal.iloc[0],
    )


def ends(values: pd.Series, form: str = ".2f") -> str:
    return f"{values.iloc[0]:{form}} to {values.iloc[-1]:{form}}" if len(values) else "none"


if __name__ == "__main__":
    main(run)
