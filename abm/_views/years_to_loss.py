"""The table and figure of a sweep about coexistence, as they are printed, reported and exported."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from matplotlib.figure import Figure

from abm._analysis.coexistence.time_to_loss import years_to_loss_table
from abm._analysis.persistence.losses import SPLITTING
from abm._analysis.persistence.words import in_years, rounded
from abm._errors import listed
from abm._results.export import as_csv
from abm._store.folder import FINDINGS
from abm._store.run import Run
from abm._views import marks, style
from abm._views.persistence import draw_years_to_loss, fits_a_figure
from abm._views.run_figure import finish

CAPTION = (
    "The mean years until a type is lost, with 95% intervals that allow for the replicates that outlast the run. "
    "An arrow stands on a lower bound. Straight lines join the predictions."
)


class YearsToLoss:
    def __init__(self, run: Run) -> None:
        self.run, self.table = run, years_to_loss_table(run, progress=True)
        self.headers = [
            *(key.removeprefix("parameters.") for key in run.facts.swept),
            "lost",
            "simulated",
            "95% interval",
        ]
        self.headers += ["predicted", "by", "note"]
        # Alike but for the count, which is in the table.
        self._notes = [note.partition("kept both types. ")[2] or note for note in self.table["note"]]

    def rows(self) -> Iterator[list[Any]]:
        numbers = {note: number for number, note in enumerate(self.notes, 1)}
        for point, row in enumerate(self.table.loc[:, "replicates":].to_dict("records")):
            if row["high"] == math.inf:
                measured = [f"over {rounded(row['low']) if row['low'] >= 0.01 else 0}", "-"]
            else:
                ends = "-" if math.isnan(row["low"]) else f"{rounded(row['low'])} to {rounded(row['high'])}"
                measured = [in_years(row["simulated"]), ends]
            yield [
                *(values[point] for values in self.run.facts.swept.values()),
                f"{row['lost']:,} of {row['replicates']:,}",
                *measured,
                in_years(row["predicted"], row["predicted_se"]),
                row["method"].removeprefix("simulation with ") or "-",
                f"({numbers[self._notes[point]]})" if self._notes[point] else "",
            ]

    @property
    def notes(self) -> list[str]:
        return list(dict.fromkeys(filter(None, self._notes)))

    @property
    def explanation(self) -> str:
        said = "The years are means, to the first loss of an allele or a maternal line."
        if (self.table["method"] == SPLITTING).any():
            said += " A prediction by splitting is itself simulated, and its ± is one standard error."
        return said

    @property
    def methods(self) -> str:
        said = "We measured the mean time until an allele or a maternal line was first lost."
        if (self.table["lost"] < self.table["replicates"]).any():
            said += (
                " Replicates that outlasted the run were treated as censored, with an exponential tail fitted to the "
                "later years where Laplace's test found no trend in the rate of loss and theory expected none; "
                "otherwise we give a lower bound."
            )
        ways = {
            "diffusion": "a diffusion approximation",
            SPLITTING: "weighted-ensemble simulation (Huber and Kim 1996)",
        }
        used = [words for method, words in ways.items() if method in set(self.table["method"])]
        return said + (f" We predicted it by {listed(used, 'or')}." if used else "")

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
        made = (as_csv(self.run, self.table), self.png)
        return {name: content for name, content in zip(FINDINGS, made, strict=True) if content}
