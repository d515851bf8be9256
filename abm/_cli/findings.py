"""What `abm run` prints: the run beside theory."""

import math
from typing import TYPE_CHECKING

from abm._cli.printing import figure, show, show_table

if TYPE_CHECKING:
    from abm._analysis.coexistence.measure import Coexistence
    from abm._analysis.comparison.compare import Comparison
    from abm._scenario.scenario import Scenario

MOST_ROWS = 24
_FIGURES = ("deterministic", "predicted", "simulated", "low", "high")


def show_comparison(scenario: "Scenario", comparison: "Comparison") -> None:
    table, keys, left_out = comparison.table, scenario.swept_keys, ""
    if keys:
        share = ("equilibrium" if scenario.engine == "deterministic" else "mean") + " migrant_share"
        table = table[table["quantity"].str.match(f"establishment|{share}") | (table["verdict"] == "disagrees")]
        table = table.sort_values("verdict", key=lambda verdict: verdict != "disagrees", kind="stable").head(MOST_ROWS)
        left_out = f"These are {len(table):,} of {len(comparison.table):,} rows; abm.compare(results).table has all. "
    table = table.assign(quantity=table["quantity"].str.replace("_", " "))
    when = "last breeding census" if "years" in keys else f"breeding census of year {scenario.years:,}"
    if table["quantity"].nunique() == 1:
        labels, when = keys, f"{table['quantity'].iloc[0]}, {when}"
    else:
        labels = [*keys, "quantity"]
    reasons = list(dict.fromkeys(reason for reason in table["reason"] if reason))
    rows = [
        [
            *(figure(row[label], 5) for label in labels),
            *_rounded(row),
            f"none ({reasons.index(row['reason']) + 1})" if row["reason"] else row["verdict"],
        ]
        for row in table.to_dict("records")
    ]
    headers = [*(label.removeprefix("parameters.") for label in labels), *_FIGURES, "verdict"]
    show_table(headers, rows, f"{scenario.title or scenario.model}: {when}", digits=12)
    for number, reason in enumerate(reasons, 1):
        show(f"({number}) {reason[0].upper()}{reason[1:]}.")
    show(left_out + comparison.summary)


def _rounded(row: dict[str, float]) -> list[float]:
    """To five figures, or as many more as it takes to tell the ends of the interval apart."""
    width = row["high"] - row["low"]
    digits = max(5, math.ceil(math.log10(1 + abs(row["simulated"]) / width)) + 2) if width > 0 else 5
    return [float(f"{row[name]:.{digits}g}") for name in _FIGURES]


def show_coexistence(found: "Coexistence") -> None:
    table = found.table.drop(columns="point")
    rows = [(name.replace("_", " "), *figures) for name, *figures in table.itertuples(index=False)]
    show()
    show_table(["", *table.columns[1:]], rows, f"Coexistence, while each strategy is {found.f_min:.0%} or more", 4)
    show(" ".join(["The intervals are 95%. The paper is Singh and Leonardsson (2014).", *found.notes[0]]))
