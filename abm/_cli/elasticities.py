"""A table of sensitivities, as the commands print it."""

from typing import TYPE_CHECKING, Any

from abm._cli.printing import show, show_table
from abm._theory.sensitivity import largest

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 8


def as_records(table: "pd.DataFrame") -> list[dict[Any, Any]]:
    """JSON has no NaN."""
    return table.astype(object).where(table.notna(), None).to_dict("records")


def show_largest(table: "pd.DataFrame") -> None:
    has_errors = bool((table["sensitivity_se"] > 0).any())
    columns = ["key", "value", "sensitivity", *["sensitivity_se"] * has_errors, "elasticity"]
    for name, rows in table.groupby("quantity", sort=False):
        if rows["predicted"].isna().all():
            show(f"There is no {name}: {rows['note'].iloc[0]}.\n")
            continue
        title, top = (
            f"{name} = {rows['predicted'].iloc[0]:.{4 if has_errors else 7}g}",
            largest(table, name, _MOST_ROWS),
        )
        if top.empty:
            show(f"{title}, and none of the numbers varied has an elasticity other than 0.\n")
            continue
        lines = ([*row[columns], "one-sided" * row["note"].startswith("one-sided")] for _, row in top.iterrows())
        show_table(
            [*(each.replace("sensitivity_se", "its se") for each in columns), ""],
            lines,
            title,
            digits=4 if has_errors else 6,
        )
    without = table[table["sensitivity"].isna() & table["predicted"].notna()]
    show(
        "These are the largest elasticities: the change in per cent for each per cent of the value. A value of 0 has "
        "a sensitivity but an elasticity of 0, so it is only in the full table."
        + f" There, {len(without):,} of the rows have a reason in place of a figure."
        * bool(len(without))
    )
