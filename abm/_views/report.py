"""A run's figure.png, and its report.html: one file that needs no network."""

import base64
import re
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from jinja2 import Environment, StrictUndefined
from matplotlib.figure import Figure

from abm._analysis.comparison.compare import Comparison
from abm._errors import listed
from abm._results.results import Results
from abm._store.run import Run
from abm._terms import CENSUSES
from abm._views import samples, style
from abm._views.analysed import Analysed
from abm._views.answer.answer import Answer
from abm._views.digits import NOTHING
from abm._views.makeup import makeup
from abm._views.methods.analysis import analysis_paragraph
from abm._views.methods.paragraph import methods_paragraph
from abm._views.methods.references import cited_in
from abm._views.observed import observed_figure
from abm._views.panels import add_letters
from abm._views.patches import patches
from abm._views.report_tables import all_comparisons, summary_of, tables_of_the_finding
from abm._views.report_theory import theory_of
from abm._views.run_figure import run_figure
from abm._views.years_to_loss import CAPTION
from abm._writable import replacing, write_text

if TYPE_CHECKING:
    from abm._analysis.coexistence.measure import Coexistence

MOST_ROWS = 500
_MOST_SCENARIO_LINES = 2_000


class Picture(NamedTuple):
    png: bytes
    caption: str

    @property
    def encoded(self) -> str:
        return base64.b64encode(self.png).decode()

    @property
    def width(self) -> int:
        """In pixels, from the file's header."""
        return int.from_bytes(self.png[16:20])


def write_report(found: Analysed, answer: Answer, folder: Path) -> None:
    """Each file takes its place in one step, so that an interruption leaves the old one whole."""
    run, experiment, durations, theory = found.run, found.run.experiment, found.durations, theory_of(found)
    figures = _figures(run, found.comparison)
    if found.coexistence:
        figures.append(_coexistence_figure(found.coexistence))
    pictures = [Picture(durations.png, CAPTION)] if durations and durations.png else []
    pictures += map(_picture, [*figures, *filter(None, [theory.figure])])
    for name, content in ({"figure.png": pictures[0].png} | (durations.files() if durations else {})).items():
        with replacing(Path(folder) / name) as temporary:
            temporary.write_bytes(content)

    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.filters["typeset"] = _typeset
    template = environment.from_string(resources.files(__package__).joinpath("report.html").read_text("utf-8"))
    lines, methods = experiment.to_toml().splitlines(), _methods(run)
    tables = list(tables_of_the_finding(found, MOST_ROWS // 2, is_whole=True))
    analysis = f"{theory.methods} {analysis_paragraph(found, answer, tables)}".strip()
    page = template.render(
        answer=answer,
        look=_verdict_look(found.comparison),
        pictures=pictures,
        tables=tables,
        warnings=run.warnings,
        theory=theory.rows,
        central=bool(experiment.uncertain_keys),
        summary=summary_of(found),
        comparisons=all_comparisons(found, MOST_ROWS),
        model=run.model,
        methods=methods,
        analysis=analysis,
        references=cited_in(f"{methods} {analysis}"),
        versions=listed(run.made_by),
        scenario="\n".join(lines[:_MOST_SCENARIO_LINES]),
        scenario_is_cut=len(lines) > _MOST_SCENARIO_LINES,
        provenance=run.provenance,
        is_of_this_code=run.is_of_this_code,
    )
    write_text(Path(folder) / "report.html", page)


@style.styled()
def _picture(figure: Figure) -> Picture:
    add_letters(figure)
    return Picture(style.png(figure), f"{figure.get_label()} {style.undrawn(figure)}".strip())


@style.styled()
def _figures(run: Run, comparison: Comparison) -> list[Figure]:
    figures, experiment = [run_figure(run, comparison)], run.experiment
    figures += [observed_figure(run)] if run.observed else []
    stated = experiment.stated
    if (
        run.rows("patches")
        and stated.years
        and not (run.failed or experiment.swept_keys or stated.record.outcomes_only)
    ):
        figures.append(Figure(figsize=(12, 4.2), dpi=style.DPI, layout="constrained"))
        for season, ax in zip(CENSUSES, figures[-1].subplots(1, 2), strict=True):
            patches(Results(run), season=season, ax=ax)
        figures[-1].set_label("The animals on each patch, before breeding and on arrival in winter.")
    if experiment.swept_keys or not stated.record.classes or not run.rows("classes"):
        return figures
    outcomes = samples.first_outcomes(run, 0, samples.MOST_CURVES)
    if (outcomes["total"] > 0).any() and not outcomes["early"].any():
        figures.append(Figure(figsize=(12, 3.6), dpi=style.DPI, layout="constrained"))
        makeup(Results(run), ax=figures[-1].subplots())
        figures[-1].set_label("Who was in the population at the last census. Bars are means over replicates.")
    return figures


@style.styled()
def _coexistence_figure(found: "Coexistence") -> Figure:
    from abm._views.coexistence import coexistence_times, f_distribution

    figure = Figure(figsize=(12, 4), dpi=style.DPI, layout="constrained")
    if found.distribution["simulated"].isna().all():
        coexistence_times(found, ax=figure.subplots())
        figure.set_label("How long both strategies were visible.")
        return figure
    times, every, fixed = figure.subplots(1, 3)
    coexistence_times(found, ax=times)
    f_distribution(found, ax=every)
    f_distribution(found, invasions="fixed", ax=fixed)
    figure.set_label("How long both strategies were visible, and the share of the less common one in those years.")
    return figure


def _methods(run: Run) -> str:
    status, asked = run.read("outcomes", columns="status")["status"], sum(run.facts.replicates)
    counts = {
        "had not been run": asked - len(status),
        "failed and counted as undecided": int((status == "failed").sum()),
        "ended early on passing the limit on animals": int((status == "too-large").sum()),
    }
    missing = [f"{count:,} {words}" for words, count in counts.items() if count]
    shortfall = f"Of the {asked:,} replicates in all, {listed(missing)}." if missing else ""
    left_out = {point for point, replicates in enumerate(run.facts.replicates) if not replicates}
    return methods_paragraph(
        run.experiment, listed(run.made_by), shortfall, run.model.fingerprint if run.model else "", left_out
    )


def _verdict_look(comparison: Comparison) -> str:
    """Green only if every point has a verdict."""
    table = comparison.table
    if comparison.agrees is False:
        return "disagrees"
    return "agrees" if len(table) and set(table["point"][table["verdict"] == "agrees"]) == set(table["point"]) else ""


def _typeset(cell: str) -> str:
    """A cell of figures, with true minus signs."""
    return "–" if cell == NOTHING else re.sub(r"-(?=\d)", "−", cell)
