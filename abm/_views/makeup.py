"""Who is in the population: its stages and genotypes, by strategy."""

from numbers import Integral

import numpy as np
from matplotlib.axes import Axes

from abm._errors import InputError, check_among
from abm._results.results import Results, run_of
from abm._scenario.point import Point
from abm._store.run import Run
from abm._terms import CENSUSES, GENOTYPES, STRATEGIES
from abm._views import marks, samples, style
from abm._views.expected import expected_course

_WIDTH = 0.38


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
    """Residents and migrants by stage and genotype at one census, by default the last, beside theory.

    The run must keep its classes: `record.classes = true`.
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
    running = len(simulated) < int((outcomes["status"] != "failed").sum())
    if running and not simulated.any(axis=(1, 2, 3)).all():
        raise InputError(
            f"year = {year}: some replicates had been stopped by then and others had died out, so a mean would "
            "mislead. Choose an earlier year."
        )
    expected = _expected(chosen, year, census)

    ax = style.axes_or_new(ax)
    stages = np.flatnonzero(simulated.any(axis=(0, 2, 3)) | (expected > 0).any(axis=(1, 2)))
    genotypes = simulated.shape[2]
    places = np.arange(len(stages))[:, None] * (genotypes + 0.5 * (genotypes > 1)) + np.arange(genotypes)
    for strategy, colour in enumerate((style.RESIDENT, style.MIGRANT)):
        x, counts = places.ravel() + (strategy - 0.5) * _WIDTH, simulated[..., strategy][:, stages]
        counts = counts.reshape(len(simulated), x.size)
        ax.bar(x, counts.mean(axis=0), _WIDTH, color=colour, alpha=0.85)
        ax.vlines(x, *np.quantile(counts, [0.025, 0.975], axis=0), color=style.TOTAL, linewidth=1.2)
        theory = expected[stages, :, strategy].ravel()
        ax.plot(x[theory > 0], theory[theory > 0], "D", color=style.THEORY, markersize=3.5, zorder=5)

    names = [chosen.cycle.stages[stage] for stage in stages]
    if genotypes > 1:
        labels = [f"{each}\n{name}" if each == "Aa" else each for name in names for each in GENOTYPES]
    else:
        labels = names
    ax.set_xticks(places.ravel(), labels, parse_math=False)
    marks.scale_for(ax, "numbers")
    ax.set_ylim(bottom=0)
    ax.set_xlabel(f"{'Genotype and stage' if genotypes > 1 else 'Stage'} at the {season} census of year {year:,}")
    if legend:
        note = samples.sample_note(len(simulated), chosen.replicates_run) + ", those still running" * running
        spread = marks.line_key(f"Central 95% of {note}", color=style.TOTAL, marker="|", markersize=10, linestyle="")
        look = {"color": style.THEORY, "marker": "D", "markersize": 3.5, "linestyle": ""}
        keys = [*marks.strategy_keys(), marks.line_key(marks.deterministic_label([chosen]), **look)]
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
