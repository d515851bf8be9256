"""Who is in the population: its stages and genotypes, by strategy."""

from numbers import Integral
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from abm._errors import InputError, check_among
from abm._results.results import Results, run_of
from abm._scenario.point import Point
from abm._store.run import Run
from abm._terms import CENSUSES, GENOTYPES, STRATEGIES
from abm._views import marks, samples, style
from abm._views.expected import expected_course
from abm._views.lettering import part_the_ticks

_WIDTH = 0.38
_THEORY: dict[str, Any] = {"color": style.THEORY, "marker": "D", "markersize": 4, "mfc": "white", "linestyle": ""}


@style.styled()
def makeup(
    results: Results,
    *,
    year: int | None = None,
    point: int | None = None,
    season: str = "breeding",
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw the residents and migrants of one census as bars, by stage and genotype, beside theory.

    Args:
        results: The results of a run with `record.classes = true`.
        year: The year of the census. The default is the last.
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
    check_among("season", [season], CENSUSES)
    census, every = CENSUSES.index(season), chosen.record.every
    if year is None:
        year = (chosen.years - 1) // every * every if census else chosen.years
    simulated = _simulated(run, number, year, season)
    outcomes = samples.first_outcomes(run, number, samples.MOST_CURVES)
    if missing := len(outcomes) - len(simulated):
        raise InputError(
            f"year = {year}: {missing:,} of {len(outcomes):,} replicates had been stopped by then or failed, so a mean "
            "would mislead. Choose a year that all of them reached."
        )
    expected = _expected(chosen, year, census)

    ax = style.axes_or_new(ax)
    stages = np.flatnonzero(simulated.any(axis=(0, 2, 3)) | (expected > 0).any(axis=(1, 2)))
    genotypes = simulated.shape[2]
    places = np.arange(len(stages))[:, None] * (genotypes + 0.5 * (genotypes > 1)) + np.arange(genotypes)
    for strategy, quantity in enumerate(samples.columns_of("numbers")):
        x, counts = places.ravel() + (strategy - 0.5) * _WIDTH, simulated[..., strategy][:, stages]
        counts = counts.reshape(len(simulated), x.size)
        ax.bar(x, counts.mean(axis=0), _WIDTH, **marks.bar_look(quantity))
        ax.vlines(x, *np.quantile(counts, [0.025, 0.975], axis=0), color=style.THEORY, linewidth=1)
        theory = expected[stages, :, strategy].ravel()
        ax.plot(x[theory > 0], theory[theory > 0], zorder=5, **_THEORY)

    names = [chosen.cycle.stages[stage] for stage in stages]
    as_typed: dict[str, Any] = {"parse_math": False, "fontfamily": style.fonts_for("".join(names))}
    if genotypes > 1:
        ax.set_xticks(places.ravel(), GENOTYPES * len(names))
        ax.xaxis.remove_overlapping_locs = False
        ax.set_xticks(places.mean(axis=1), names, minor=True, **as_typed)
        ax.tick_params(axis="x", which="minor", length=0, pad=19)
    else:
        ax.set_xticks(places.ravel(), names, **as_typed)
    part_the_ticks(ax.xaxis)
    marks.scale_for(ax, "numbers")
    ax.set_ylim(bottom=0)
    ax.set_xlabel(f"{'Genotype and stage' if genotypes > 1 else 'Stage'} at the {season} census of year {year:,}")
    if legend:
        note = samples.sample_note(len(simulated), chosen.replicates_run)
        spread = marks.interval_key(f"Mean and central 95% of {note}")
        keys = [*marks.strategy_keys("bars"), marks.line_key(marks.deterministic_label([chosen]), **_THEORY)]
        marks.with_legend(ax, keys + [spread] * (len(simulated) > 1))
    return ax


def _simulated(run: Run, point: int, year: int, season: str) -> np.ndarray:
    """[replicate, stage, genotype, strategy]"""
    if not isinstance(year, Integral):
        raise InputError(f"year = {year!r}: give a whole number.")
    rows = run.read("classes", points=point, replicates=range(samples.MOST_CURVES), years=year, season=season)
    if rows.empty:
        raise InputError(f"year = {year}: no replicate has a {season} census of that year. Choose a recorded year.")
    cycle = run.experiment.points[point].cycle
    replicates, replicate = np.unique(rows["replicate"], return_inverse=True)
    counts = np.zeros((len(replicates), len(cycle.stages), cycle.genotypes, 2))
    traits = {"stage": cycle.stages, "genotype": GENOTYPES, "strategy": STRATEGIES}
    at = [[names.index(each) if each in names else 0 for each in rows[trait]] for trait, names in traits.items()]
    np.add.at(counts, (replicate, *at), rows["count"].to_numpy())
    return counts


def _expected(point: Point, year: int, census: int) -> np.ndarray:
    """[stage, genotype, strategy]"""
    cycle, classes = point.cycle, point.cycle.tables.classes
    numbers = expected_course(point, np.array([year]), census, band=False).classes[0] * ~classes["stray"]
    counts = np.zeros((len(cycle.stages), cycle.genotypes, 2))
    np.add.at(counts, (classes["stage"], classes["genotype"], classes["strategy"]), numbers)
    return counts
