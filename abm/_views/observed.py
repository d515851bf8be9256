"""The figure of what a user's own model observed."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from abm._store.run import Run
from abm._terms import CENSUSES
from abm._views import endings, marks, samples, style
from abm._views.against_theory import LastCensus
from abm._views.expected import NO_COURSE
from abm._views.panels import add_letters
from abm._views.trajectories import draw_curves

_MOST_PANELS, _IN_A_ROW = 9, 3


@style.styled()
def observed_figure(run: Run) -> Figure:
    """A panel for each column. Its label is a caption."""
    names, point = run.observed[:_MOST_PANELS], run.experiment.points[0]
    figure = style.new_figure(12, 0.3 + 3.4 * (rows := -(-len(names) // _IN_A_ROW)))
    axes = [figure.add_subplot(rows, min(len(names), _IN_A_ROW), at + 1) for at in range(len(names))]
    keys: list[Artist] = []
    if run.experiment.swept_keys:
        last, when = LastCensus(run, in_a_row=True), "at the last breeding census of each point"
        keys += [key for ax, name in zip(axes, names, strict=True) for key in last.draw(ax, name)]
    elif point.years and not point.record.outcomes_only:
        by_season, when = [samples.first_curves(run, 0, season) for season in CENSUSES], "year by year"
        for ax, name in zip(axes, names, strict=True):
            census = int(np.isnan(by_season[0].values[name]).all())  # some things can be seen only in winter
            keys += draw_curves(ax, point, name, by_season[census], NO_COURSE)
            ax.set_xlabel(f"Year ({CENSUSES[census]} census)")
    else:
        outcomes, when = samples.first_outcomes(run), "at the last breeding census of each replicate"
        for ax, name in zip(axes, names, strict=True):
            endings.draw_histogram(ax, point, name, outcomes, NO_COURSE)
    marks.legend_below(figure, keys)
    add_letters(figure)
    some = f" These are the first {len(names)} of {len(run.observed)} columns." * (len(names) < len(run.observed))
    gone = " Where a replicate has no value, it is left out."
    figure.set_label(f"What the model observed, {when}.{gone}{some}")
    return figure
