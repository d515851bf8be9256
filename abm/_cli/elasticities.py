"""A table of sensitivities, as the commands print it."""

from typing import TYPE_CHECKING, Any

from abm._cli.printing import figure, show, show_table
from abm._errors import listed
from abm._theory.sensitivity import largest
from abm._views.digits import Estimate

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 8
_MAIN = ("growth_rate", "total", "migrant_share")


def as_records(table: "pd.DataFrame") -> list[dict[Any, Any]]:
    """JSON has no NaN."""
    return table.astype(object).where(table.notna(), None).to_dict("records")


def show_largest(table: "pd.DataFrame") -> None:
    from abm._views.sensitivity import LABELS

    has_errors = bool((table["sensitivity_se"] > 0).any())
    digits, tops = (
        3 if has_errors else 5,
        {name: largest(table, name, _MOST_ROWS) for name in table["quantity"].unique()},
    )
    if firsts := [_on_the_largest(LABELS[name], top) for name, top in tops.items() if name in _MAIN and len(top)]:
        show(" ".join(firsts) + "\n")
    columns = ["key", "value", "elasticity", "sensitivity", *["sensitivity_se"] * has_errors]
    for name, rows in table.groupby("quantity", sort=False):
        if rows["predicted"].isna().all():
            show(f"There is no figure for the {LABELS[name]}: {rows['note'].iloc[0]}.\n")
            continue
        title = f"The {LABELS[name]} is {_with_its_error(*rows[['predicted', 'predicted_se']].iloc[0])}"
        if tops[name].empty:
            show(f"{title}, and none of the numbers varied has an elasticity other than 0.\n")
            continue
        lines = ([*row[columns], "one-sided" * row["note"].startswith("one-sided")] for _, row in tops[name].iterrows())
        show_table([*(each.replace("sensitivity_se", "its error") for each in columns), ""], lines, title, digits)
    without = table[table["sensitivity"].isna() & table["predicted"].notna()]
    show(
        "An elasticity is the change in per cent for each per cent of the value, and these are the largest. A "
        "sensitivity is the change for each unit. A value of 0 has an elasticity of 0, so it is left out."
        + " 'One-sided' marks a value that can move only one way."
        * any(top["note"].str.startswith("one-sided").any() for top in tops.values())
        + f" In the full table, {len(without):,} of the rows have a reason in place of a figure." * bool(len(without))
    )


def _with_its_error(level: float, error: float) -> str:
    estimate = Estimate(level, level - error, level + error)
    if error > 1e-6 * level:
        return f"{estimate.centre} (standard error {estimate.written(error)})"
    return figure(level, 6)


def _on_the_largest(label: str, top: "pd.DataFrame") -> str:
    """Keys are often tied, as two journeys are, or too close for the weather to tell apart."""
    size = top["elasticity"].abs()
    error = size * (top["sensitivity_se"] / top["sensitivity"]).abs()
    keys = top["key"][size + 2 * error >= 0.995 * size.iloc[0] - 2 * error.iloc[0]].tolist()
    which = "it" if len(keys) == 1 else "any of them"
    change = f"{float(f'{size.iloc[0]:.2g}'):,g}%"
    return f"The {label} responds most to {listed(keys)}, by about {change} for each per cent of change in {which}."
