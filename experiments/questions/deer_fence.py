"""What does a fence across the route do to a deer herd, and how much does a crossing save?

The rates are made up, and each has a standard error, as field estimates would. Every replicate lives three futures with
the same rates and the same winters: without the fence, with it, and with a fence that has a crossing.
"""

import abm
from experiments.common import Experiment, describe, main, shared_legend


def run(experiment: Experiment) -> None:
    scenario = experiment.scenario(tiny={"replicates": 4, "years": 12})
    results = experiment.simulate(scenario)
    note = f"{describe(scenario)} Bands hold 95% of the replicates in (a) and (b), and are 95% intervals elsewhere."
    figure, axes = experiment.figure(scenario.title, 2, 2, note=note)
    abm.plots.alternatives(results, "total", ax=axes[0, 0])
    abm.plots.alternatives(results, "migrants", ax=axes[0, 1])
    abm.plots.risk(results, "migrants", ax=axes[1, 0])
    abm.plots.variance_split(results, "migrants", ax=axes[1, 1])
    shared_legend(figure, axes)
    experiment.save(figure)
    experiment.save_table(results.differences())
    conclude(experiment, results)
    compare_with_exact_rates(experiment, results)


def conclude(experiment: Experiment, results: abm.Results) -> None:
    years, level = results.scenario.years, results.scenario["risk.migrants"]
    risks = results.risk("migrants").groupby("alternative").last()
    values = results.variance_split("migrants").dropna(subset="rank").groupby("alternative").first()
    for row in results.differences().query("quantity == 'total'").itertuples():
        risk = risks.loc[row.alternative]
        said = (
            f"With the {row.alternative}, the herd differs from the baseline's {row.baseline:,.0f} in year {years} by "
            f"{row.difference:,.0f} animals ({row.low:,.0f} to {row.high:,.0f}). The chance of having had fewer than "
            f"{level:g} migrants is {risk['probability']:.1%} ({risk['low']:.1%} to {risk['high']:.1%}), against "
            f"{risks['probability']['baseline']:.1%}."
        )
        if row.alternative in values.index:
            first = values.loc[row.alternative]
            said += f" The value that most sways their number is {first['source']} "
            said += f"({first['share']:.0%} of its variance)."
        experiment.finding(said)


def compare_with_exact_rates(experiment: Experiment, results: abm.Results) -> None:
    """What a study would report if it took every estimate for the truth."""
    fence = results.scenario.points[1]
    exact = experiment.simulate(fence.replace({"uncertain": {}})).outcomes["migrants"]
    drawn = results.outcomes.query("point == 1")["migrants"]
    (low, high), (least, most) = (each.quantile([0.025, 0.975]) for each in (drawn, exact))
    experiment.finding(
        f"With the fence, 95% of the replicates end with {low:,.0f} to {high:,.0f} migrants. With every rate fixed at "
        f"its estimate, that range is {least:,.0f} to {most:,.0f}."
    )


if __name__ == "__main__":
    main(run)
