"""How long does partial migration last, in populations of different sizes?

Drift ends even a protected coexistence. Runs that stop at the first loss, beside the predicted years.
"""

import pandas as pd

import abm
from experiments.common import Experiment, describe, main, shared_legend

# Crowding on each breeding patch gives a rare strategy the advantage. Both broods are then as good at equal numbers.
CROWDED = {"b_R": 2.04, "b_M": 3.06, "b_R_prime": 0.04 / 2475, "b_M_prime": 0.06 / 2475}
CASES = {  # the parameters that differ, and the sizes
    "Protected": (CROWDED, [40, 100, 200, 300, 400, 600]),
    "Neutral": ({}, [40, 100, 300, 1000, 3000, 10_000]),
    "Transient, migrants 5% better": ({"S": 0.7}, [40, 100, 300, 1000, 3000, 10_000]),
}


def in_words(row: pd.Series) -> str:
    years = f"more than {row['low']:,.0f}" if pd.isna(row["simulated"]) else f"{row['simulated']:,.0f}"
    return f"{years} years among {row['equilibrium_size']:,.0f} animals"


def run(experiment: Experiment) -> None:
    base = experiment.scenario(tiny={"replicates": 5})
    note = f"{describe(base)} Each replicate starts from equal numbers, and stops when a strategy is lost."
    figure, axes = experiment.figure(base.title, 1, len(CASES), note=note)
    tables = []
    for ax, (name, (parameters, sizes)) in zip(axes, CASES.items(), strict=True):
        points = [{"equilibrium_size": size, "start.size": size} for size in experiment.size(sizes, [150, 200])]
        changes = {f"parameters.{key}": value for key, value in parameters.items()} | {"sweep": {"points": points}}
        results = experiment.simulate(base.replace(changes))
        abm.plots.persistence(results, ax=ax).set_title(name)

        table = abm.coexistence(results).table.query("quantity == 'years_to_loss'")
        tables.append(table.assign(case=name))
        ratio = (table["simulated"] / table["predicted"]).dropna()
        experiment.finding(
            f"{name}: both strategies last {in_words(table.iloc[0])}, and {in_words(table.iloc[-1])}. At the "
            f"{len(ratio)} of {len(table)} sizes with an estimate, it is {ratio.min():.2f} to {ratio.max():.2f} times "
            "the prediction."
        )
    shared_legend(figure, axes)
    experiment.save(figure)
    experiment.save_table(pd.concat(tables))


if __name__ == "__main__":
    main(run)
