"""The numbers of a scenario that matter most, as bars."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm._errors import InputError, check_among, wrong
from abm._theory.sensitivity import largest
from abm._views import style
from abm._views.panels import add_letters
from abm._views.table import short_key

LABELS = {
    "growth_rate": "yearly growth without crowding",
    "stable_share": "migrant share without crowding",
    "total": "long-run total",
    "migrant_share": "long-run migrant share",
    "migrant_invasion_rate": "growth of a rare migratory type",
    "resident_invasion_rate": "growth of a rare resident type",
}


@style.styled()
def sensitivity(table: pd.DataFrame, quantity: str = "growth_rate", *, most: int = 10, ax: Axes | None = None) -> Axes:
    """Draw the largest elasticities of one quantity as bars.

    An elasticity of 0.5 means that 1% more of a number gives 0.5% more of the quantity. Under weather, each bar has
    a line of two standard errors either way.

    Args:
        table: What `abm.sensitivity` returns.
        quantity: One of the table's quantities, such as `"growth_rate"` or `"migrant_share"`.
        most: The greatest number of bars.
        ax: The matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The axes.
    """
    if not isinstance(table, pd.DataFrame) or not {"key", "quantity", "elasticity", "note"} <= set(table):
        raise InputError(f"table = {str(table)[:60]}: give what abm.sensitivity returns.")
    check_among("quantity", [quantity], list(table["quantity"].unique()))
    if type(most) is not int or most < 1:
        raise wrong("most", most, "give the number of bars, such as 10.")
    rows = largest(table, quantity, most)
    if rows.empty:
        own = table[table["quantity"] == quantity]
        why = own["note"].iloc[-1] if own["elasticity"].isna().all() else "no number changes it"
        raise InputError(f"quantity = {quantity!r}: there is nothing to draw, as {why}. Choose another quantity.")
    ax, heights = style.axes_or_new(ax), np.arange(len(rows))
    errors = 2 * (rows["sensitivity_se"] * rows["value"] / rows["predicted"]).abs()
    lines: dict[str, Any] = {"xerr": errors, "error_kw": {"linewidth": 1}} if errors.any() else {}
    ax.barh(
        heights, rows["elasticity"], color=np.where(rows["elasticity"] > 0, style.TOTAL, "#B5B5B5").tolist(), **lines
    )
    ax.axvline(0, color=style.THEORY, linewidth=0.8)
    names = [
        short_key(key) + " *" * note.startswith("one-sided")
        for key, note in zip(rows["key"], rows["note"], strict=True)
    ]
    ax.set_yticks(heights, names, parse_math=False, fontsize=8.5, fontfamily=style.fonts_for("".join(names)))
    ax.tick_params(axis="y", length=0)
    edge = "\n* at the edge of its range" * any(name.endswith("*") for name in names)
    edge += "\nLines: two standard errors either way" * bool(lines)
    ax.set(ylim=(len(rows) - 0.4, -0.6), xlabel=f"Elasticity of the {LABELS[quantity]}{edge}")
    return ax


@style.styled()
def sensitivity_figure(table: pd.DataFrame) -> Figure | None:
    """A panel for each quantity that has any bars."""
    drawn = [name for name in table["quantity"].unique() if len(largest(table, name, 1))]
    if not drawn:
        return None
    columns, rows = min(len(drawn), 2), -(-len(drawn) // 2)
    figure = style.new_figure(6.4 * columns, 3.6 * rows)
    for at, name in enumerate(drawn, 1):
        sensitivity(table, name, ax=figure.add_subplot(rows, columns, at))
    add_letters(figure)
    figure.set_label("The numbers that matter most. An elasticity of 0.5 means that 1% more gives 0.5% more.")
    return figure
