"""The table and figure of a sweep about coexistence, as they are printed, reported and exported."""

import math
from functools import cached_property

from matplotlib.figure import Figure

from abm._analysis.coexistence.time_to_loss import years_to_loss_table
from abm._analysis.persistence.losses import SPLITTING
from abm._analysis.persistence.words import in_years, rounded
from abm._results.export import frame_as_csv
from abm._store.folder import FINDINGS
from abm._store.run import Run
from abm._views import marks, style
from abm._views.digits import NOTHING, Estimate
from abm._views.persistence import draw_years_to_loss, fits_a_figure
from abm._views.run_figure import finish
from abm._views.table import Table, key_cells, key_headers

CAPTION = (
    "The mean years until a type is lost, with 95% intervals that allow for the replicates that outlast the run. "
    "An arrow stands on a lower bound. Straight lines join the predictions."
)


class YearsToLoss:
    def __init__(self, run: Run) -> None:
        self.run, self.table = run, years_to_loss_table(run, progress=True)
        # Alike but for the count, which is in the table.
        self._notes = [note.partition("kept both types. ")[2] or note for note in self.table["note"]]

    def as_table(self) -> Table:
        facts, notes = self.run.facts, list(dict.fromkeys(filter(None, self._notes)))
        rows, is_drawn = [], bool(self.run.experiment.uncertain_keys)  # drawn values leave only the mean within the run
        for point, row in enumerate(self.table.loc[:, "replicates":].to_dict("records")):
            if row["high"] == math.inf:
                measured = [f"over {rounded(row['low']) if row['low'] >= 0.01 else 0}", NOTHING]
            else:
                years = Estimate(row["simulated"], row["low"], row["high"])
                measured = [years.centre, years.span]
            mark = f"({notes.index(self._notes[point]) + 1})" if self._notes[point] else ""
            lost = f"{row['lost']:,} of {row['replicates']:,}"
            predicted = in_years(math.inf if row["predicted_over"] > 0 else row["predicted"], row["predicted_se"])
            within_run = Estimate(row["within_run"], row["within_run_low"], row["within_run_high"]).cell
            rows.append(
                [*key_cells(facts, point), lost, *measured, within_run if is_drawn else NOTHING, predicted, mark]
            )
        said = "The years are means, to the first loss of an allele or a maternal line."
        if (self.table["method"] == SPLITTING).any():
            said += " A prediction with a ± was itself simulated, and that is its standard error."
        if is_drawn:
            said += " Within the run, a replicate that keeps both types counts the length of the run."
        figures = ["years", "95% interval", "within the run", "predicted"]
        headers = [*key_headers(facts), "replicates with a loss", *figures, "note"]
        notes = [said, *(f"({number}) {note}" for number, note in enumerate(notes, 1))]
        table = Table(
            "years-to-loss", "Years until a type is lost", headers, rows, notes, len(facts.swept), is_by_point=True
        )
        return table.without_empty_columns()

    @cached_property
    @style.styled()
    def png(self) -> bytes | None:
        """None if the sweep would make too many curves."""
        if not fits_a_figure(self.run.experiment):
            return None
        figure = Figure(figsize=(8.4, 5.2), dpi=style.DPI, layout="constrained")
        keys = draw_years_to_loss(ax := figure.subplots(), self.run.experiment, self.table)
        finish(figure, self.run.experiment, [])
        marks.legend_as_typed(ax, keys, loc="upper left", bbox_to_anchor=(1.01, 1), labelspacing=0.8)
        return style.png(figure)

    def files(self) -> dict[str, bytes]:
        made = (frame_as_csv(self.table), self.png)
        return {name: content for name, content in zip(FINDINGS, made, strict=True) if content}
