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
        f"{describe(scenario)} (a, c) The commonest outcome. (b, d) Each replicate's last winter census, over "
        "equations 2.7 and 2.8."
    )
    figure, axes = experiment.figure(scenario.title, 2, 2, note=note)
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
    plane.draw(left, f"The paper's figure {number}a")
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
    right.set(
        title=f"The paper's figure {number}b", xlabel=axis.label, ylabel="Share of migrants", xscale=left.get_xscale()
    )
    right.legend()
    return plane, ends.groupby(["parameters.S", key])[["migrant_share", "total"]].mean()


def last_winters(experiment: Experiment, scenario: abm.Scenario, sweep: dict) -> pd.DataFrame:
    """The paper counts its animals as winter begins."""
    changes = {"stop.lost": "never", "record.outcomes_only": False, "sweep": sweep}
    return experiment.simulate(scenario.replace(changes)).read(years=scenario.years - 1, season="winter")


def judge_figures(experiment: Experiment, maps: dict[str, Map], shares: dict[str, pd.DataFrame]) -> None:
    def claim(where: str, says: str, obtained: str, holds: bool, leads: bool = False) -> None:
        experiment.claim(TAYLOR_NORRIS, where, says, obtained, holds=holds, leads=leads)

    # Where the formulas move one way along a whole axis, no choice of its range could change a verdict.
    sites, crowds = (formulas_along(*each) for each in [("b_M", BROOD, QUALITY), ("d_prime", 1.0, CROWDING)])

    tables = []
    for symbol, factor in [("b_M", BROOD), ("d_prime", 1.0)]:
        dots = maps[symbol].dots
        lower = [paper.lower_threshold(**{symbol: factor * x}) for x in dots["x"]]
        upper = [paper.upper_threshold(**{symbol: factor * x}) for x in dots["x"]]
        outcomes = np.select([dots["y"] < lower, dots["y"] > upper], ["resident", "migrant"], "partial")
        tables.append(dots.assign(predicted=outcomes))
    claim(
        "equations 2.9 and 2.10",
        "As the journey gets safer, residency gives way to partial and then to complete migration, at two thresholds.",
        *agreement(pd.concat(tables, ignore_index=True), "their formulas"),
        leads=True,
    )

    by_site = maps["b_M"].dots.groupby("x")["simulated"]
    some, every = (by_site.agg(lambda o, kinds=k: o.isin(kinds).sum()) for k in (["partial", "migrant"], ["migrant"]))
    share = shares["b_M"]["migrant_share"]
    claim(
        "figure 1",
        "A better breeding site for migrants lowers both thresholds and raises the share of migrants.",
        f"From the poorest site to the best, the simulated share at S = 0.6 goes from {ends(share[0.6])}.",
        all(each.iloc[-1] > each.iloc[0] for each in (some, every, share[0.6], share[0.9]))
        and never_rise(sites["lower"], sites["upper"], -sites[0.6], -sites[0.9]),
    )
    poor = maps["b_M"].dots.query("x <= 1 and simulated == 'partial'")
    claim(
        "section 3a",
        "Partial migration can last although the migrants' site is no better than the residents'.",
        f"It lasts at {len(poor)} such dots, down to a relative quality of {poor['x'].min():.2f}.",
        len(poor) > 0,
    )
    partial = maps["b_M"].dots.query("simulated == 'partial'")
    by_journey = partial.groupby("y")["x"].mean()
    claim(
        "section 4",
        "Partial migration can also last where the migrants' site is better. With a safer journey it is found at "
        "poorer sites.",
        f"It lasts at {(partial['x'] > 1).sum()} such dots. From the most dangerous journey at which it lasts to the "
        f"safest, its mean relative quality goes from {ends(by_journey)}.",
        (partial["x"] > 1).any() and by_journey.is_monotonic_decreasing,
    )

    width = (maps["d_prime"].dots["simulated"] == "partial").groupby(maps["d_prime"].dots["x"]).sum()
    share, total = shares["d_prime"]["migrant_share"], shares["d_prime"]["total"][0.6]
    claim(
        "figure 2a",
        "Stronger density dependence in the shared winter shrinks the population and the range of partial migration.",
        f"From the weakest to the strongest, the dots with partial migration go from {ends(width, 'd')}, and the "
        f"winter population at S = 0.6 from {ends(total, ',.0f')}.",
        width.iloc[-1] < width.iloc[0]
        and total.is_monotonic_decreasing
        and never_rise(crowds["upper"] - crowds["lower"]),
        leads=True,
    )
    claim(
        "figure 2b",
        "Density dependence in winter raises the share of migrants where the journey is safe, and lowers it where the "
        "journey is dangerous.",
        f"The share goes from {ends(share[0.9])} at S = 0.9, and from {ends(share[0.6])} at S = 0.6.",
        share[0.9].iloc[-1] > share[0.9].iloc[0]
        and share[0.6].iloc[-1] < share[0.6].iloc[0]
        and never_rise(crowds[0.6], -crowds[0.9]),
    )


def formulas_along(symbol: str, factor: float, axis: Axis) -> pd.DataFrame:
    """Both thresholds, and the share of migrants at the paper's two values of S."""
    rows = []
    for value in factor * axis.middles(40):
        row = {"lower": paper.lower_threshold(**{symbol: value}), "upper": paper.upper_threshold(**{symbol: value})}
        numbers = {S: paper.equilibrium(S=S, **{symbol: value}) for S in (0.6, 0.9)}
        rows.append(row | {S: each["migrants"] / sum(each.values()) for S, each in numbers.items()})
    return pd.DataFrame(rows)


def never_rise(*courses: pd.Series) -> bool:
    return all(each.is_monotonic_decreasing for each in courses)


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
        f"Doubling it at the migrants' site takes their simulated share from {ends(away)}, and the upper threshold "
        f"from {ends(upper_away)}. At the residents' site it takes the share from {ends(home)}, and the lower "
        f"threshold from {ends(lower_home)}.",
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
        "Partial migration needs density dependence in the season that the two strategies spend apart.",
        f"Of {len(left)} populations without it, {both} keep both strategies, and {right} end as the paper's single "
        "threshold predicts.",
        holds=both == 0 and right == len(left),
        leads=True,
    )

    unequal = shares({"parameters.delta": 1.5, "parameters.S": 0.9}, "parameters.d_prime", [2e-5, 1e-4])
    experiment.claim(
        TAYLOR_NORRIS,
        "section 3c",
        "Where migrants are much the weaker in winter, more competition in winter favours residents.",
        f"If crowding harms them 1.5 times as much, and S = 0.9, five times the density dependence takes their "
        f"simulated share from {ends(unequal)}.",
        holds=unequal.iloc[1] < unequal.iloc[0],
        choices={
            f"at δ = {delta:g} and S = {S:g}": favours_residents(delta, S) for delta in (1.5, 2, 3) for S in (0.6, 0.9)
        },
        why="The paper does not say how much weaker it means, and the answer depends on that.",
    )


def favours_residents(delta: float, S: float) -> bool | None:
    before, after = (paper.equilibrium(delta=delta, S=S, d_prime=slope) for slope in (2e-5, 1e-4))
    if not before["migrants"]:
        return None
    return after["migrants"] / sum(after.values()) < before["migrants"] / sum(before.values())


def ends(values: pd.Series, form: str = ".2f") -> str:
    return f"{values.iloc[0]:{form}} to {values.iloc[-1]:{form}}" if len(values) else "none"


if __name__ == "__main__":
    main(run)
