"""The numbers on each patch, through the years."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from abm._errors import check_among
from abm._results.results import Results, run_of
from abm._terms import CENSUSES, MIGRANT, RESIDENT
from abm._views import marks, samples, style
from abm._views.expected import expected_course

_STRATEGIES = {"total": (RESIDENT, MIGRANT), "residents": (RESIDENT,), "migrants": (MIGRANT,)}


@style.styled()
def patches(
    results: Results,
    quantity: str = "total",
    *,
    point: int | None = None,
    season: str = "breeding",
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw the mean number on each patch by year, with the central 95% of the replicates and the deterministic curve.

    Args:
        results: The results of a run with `record.patches = true`.
        quantity: Whom to count: `"total"`, `"residents"` or `"migrants"`.
        point: The number of the point to draw, if the run has a sweep. The first is 0.
        season: The census to draw: `"breeding"` or `"winter"`.
        legend: Whether to explain the marks in a legend.
        ax: The matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The axes.
    """
    run = run_of(results)
    number = samples.chosen_point(run, point)
    chosen = run.experiment.points[number]
    check_among("quantity", [quantity], [*_STRATEGIES])
    check_among("season", [season], CENSUSES)
    curves = samples.first_curves(run, number, season)
    years, replicates = curves.years, curves.outcomes["replicate"].to_numpy()
    rows = run.read("patches", points=number, replicates=replicates.tolist(), years=years.tolist(), season=season)
    names, classes = chosen.cycle.patches, chosen.cycle.tables.classes
    values = np.full((len(names), len(replicates), len(years)), np.nan)
    at = np.searchsorted(replicates, rows["replicate"]), np.searchsorted(years, rows["year"])
    values[(rows["patch"].astype(str).map(names.index).to_numpy(int), *at)] = rows[quantity]
    counted = np.isin(classes["strategy"], _STRATEGIES[quantity]) & ~classes["stray"]
    course = expected_course(chosen, years, CENSUSES.index(season), band=False).classes

    ax, keys, has_band = style.axes_or_new(ax), list[Artist](), len(replicates) >= samples.FEWEST_FOR_A_BAND
    for patch, name in enumerate(names):
        expected = course @ (counted & (classes["patch"] == patch))
        if not (values[patch] > 0).any() and not (expected > 0).any():
            continue
        colour, line = style.OTHERS[patch % len(style.OTHERS)], style.LINES[patch % len(style.LINES)]
        # A replicate that ended early is NaN from then on, and so is the mean: the rest are no fair sample.
        ax.plot(years, values[patch].mean(axis=0), color=colour, linestyle=line, linewidth=1.8, zorder=3)
        if has_band:
            low, high = np.quantile(values[patch], [0.025, 0.975], axis=0)
            ax.fill_between(years, low, high, color=colour, alpha=0.2, linewidth=0)
        if not chosen.is_fixed:
            ax.plot(years, expected, **marks.DETERMINISTIC)
        keys.append(marks.line_key(name, color=colour, linestyle=line, linewidth=1.8))
    until = "" if curves.all_followed.all() else ", until one stops"
    label = "Deterministic" if chosen.is_fixed else f"Mean of {len(replicates):,}{until}"
    keys.append(marks.line_key(label, color=style.TOTAL, linewidth=1.8))
    keys += [marks.band_key("Simulated central 95%")] * has_band
    keys += [marks.line_key(marks.deterministic_label([chosen]), **marks.DETERMINISTIC)] * (not chosen.is_fixed)
    keys += marks.missing_keys(curves.outcomes)
    ax.set(xlim=(0, max(years[-1], 1)), xlabel=f"Year ({season} census)")
    marks.whole_numbers(ax.xaxis)
    marks.scale_for(ax, quantity)
    return marks.with_legend(ax, keys) if legend else ax
