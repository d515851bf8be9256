"""A run's figure.png, and its report.html: one file that needs no network."""

import base64
import math
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jinja2 import Environment, StrictUndefined
from matplotlib.figure import Figure

from abm import __version__
from abm._analysis.comparison.compare import Comparison
from abm._errors import listed
from abm._results.results import Results
from abm._store.facts import column_of
from abm._store.run import Run
from abm._terms import CENSUSES
from abm._views import samples, style
from abm._views.decision.tables import tables_of
from abm._views.makeup import makeup
from abm._views.methods.paragraph import methods_paragraph
from abm._views.observed import observed_figure
from abm._views.patches import patches
from abm._views.report_theory import theory_of
from abm._views.run_figure import run_figure
from abm._views.years_to_loss import CAPTION, YearsToLoss
from abm._writable import replacing, write_text

if TYPE_CHECKING:
    from abm._analysis.coexistence.measure import Coexistence

MOST_ROWS = 500
_MOST_SCENARIO_LINES = 2_000
_FIGURES = ("deterministic", "predicted", "simulated", "low", "high")


def write_report(
    run: Run,
    comparison: Comparison,
    folder: Path,
    coexistence: "Coexistence | None" = None,
    durations: YearsToLoss | None = None,
) -> None:
    """Each file takes its place in one step, so that an interruption leaves the old one whole."""
    experiment, figures = run.experiment, _figures(run, comparison)
    figures += [_coexistence_figure(coexistence, not experiment.stated.record.outcomes_only)] if coexistence else []
    theory, drawn = ({}, []) if run.model else theory_of(experiment)
    figures += drawn
    images = [(style.png(figure), figure.get_label()) for figure in figures]
    if durations and durations.png:
        images.insert(0, (durations.png, CAPTION))
    for name, content in ({"figure.png": images[0][0]} | (durations.files() if durations else {})).items():
        with replacing(Path(folder) / name) as temporary:
            temporary.write_bytes(content)

    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.filters["figure"] = _figure
    template = environment.from_string(resources.files(__package__).joinpath("report.html").read_text("utf-8"))
    lines, rows = experiment.to_toml().splitlines(), _rows(comparison)
    years = set(run.facts.years)
    page = template.render(
        title=experiment.stated.title or experiment.stated.model,
        complete=run.complete,
        comparison=comparison,
        coexistence=coexistence,
        durations=durations,
        decision=list(tables_of(run, MOST_ROWS // 2)),
        central=bool(experiment.uncertain_keys),
        prediction=theory,
        model=run.model,
        look=_verdict_look(comparison),
        figures=[(base64.b64encode(png).decode(), caption) for png, caption in images],
        columns=(
            ["point", *map(column_of, experiment.swept_keys), *["year"] * (len(years) > 1)]
            if experiment.swept_keys
            else []
        ),
        numbers=_FIGURES[2:] if run.model else (*_FIGURES, "would_catch"),
        year=min(years) if len(years) == 1 else None,
        rows=rows,
        reasons=list(dict.fromkeys(row["reason"] for row in rows if row["reason"])),
        methods=_methods(run) + (f" {durations.methods}" if durations else ""),
        scenario="\n".join(lines[:_MOST_SCENARIO_LINES]),
        scenario_is_cut=len(lines) > _MOST_SCENARIO_LINES,
        same_start=run.facts.rounding == "totals",
        provenance=run.provenance,
        other_versions=sorted({each["abm"] for each in run.provenance["made_by"]} - {__version__}),
    )
    write_text(Path(folder) / "report.html", page)


@style.styled()
def _figures(run: Run, comparison: Comparison) -> list[Figure]:
    figures, experiment = [run_figure(run, comparison)], run.experiment
    figures += [observed_figure(run)] if run.observed else []
    stated = experiment.stated
    if run.rows("patches") and stated.years and not (experiment.swept_keys or stated.record.outcomes_only):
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
def _coexistence_figure(found: "Coexistence", has_census: bool) -> Figure:
    from abm._views.coexistence import coexistence_times, f_distribution

    figure = Figure(figsize=(12, 4), dpi=style.DPI, layout="constrained")
    if not has_census:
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
    provenance = run.provenance
    versions = dict.fromkeys(each["abm"] for each in (provenance["versions"], *provenance.get("resumed_with", ())))
    status, asked = run.read("outcomes", columns="status")["status"], sum(run.facts.replicates)
    counts = {
        "had not been run": asked - len(status),
        "failed": int((status == "failed").sum()),
        "ended early on passing the limit on animals": int((status == "too-large").sum()),
    }
    missing = [f"{count:,} {words}" for words, count in counts.items() if count]
    shortfall = f"Of the {asked:,} replicates in all, {listed(missing)}." if missing else ""
    return methods_paragraph(run.experiment, listed(versions), shortfall, run.model.fingerprint if run.model else "")


def _verdict_look(comparison: Comparison) -> str:
    """Green only if every point has a verdict."""
    table = comparison.table
    if comparison.agrees is False:
        return "disagrees"
    return "agrees" if len(table) and set(table["point"][table["verdict"] == "agrees"]) == set(table["point"]) else ""


def _rows(comparison: Comparison) -> list[dict[str, Any]]:
    """If not all fit, disagreements have the first claim to a place."""
    table = comparison.table
    if len(table) > MOST_ROWS:
        table = table.sort_values("verdict", key=lambda verdict: verdict != "disagrees", kind="stable")[:MOST_ROWS]
    return table.assign(would_catch=[float(f"{each:.2g}") for each in table["would_catch"]]).to_dict("records")


def _figure(value: Any) -> str:
    if not isinstance(value, float):
        return str(value).lower() if isinstance(value, bool) else str(value)
    if math.isnan(value):
        return "–"
    if value == math.inf:
        return "∞"
    return (f"{value:,.0f}" if 1e5 <= abs(value) < 1e13 else f"{value:,.6g}").replace("-", "−")
