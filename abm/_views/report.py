"""A run's figure.png, and its report.html: one file that needs no network."""

import base64
import math
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jinja2 import Environment, StrictUndefined
from matplotlib.figure import Figure

from abm._runs.results import Results
from abm._runs.writer import replacing, write_text
from abm._scenario.scenario import Scenario
from abm._theory.prediction import Prediction
from abm._views import samples, style
from abm._views.makeup import makeup
from abm._views.methods.paragraph import methods_paragraph
from abm._views.names import outcome_label
from abm._views.run_figure import run_figure

if TYPE_CHECKING:
    from abm._analysis.coexistence.measure import Coexistence
    from abm._analysis.comparison.compare import Comparison

MOST_ROWS = 500
_MOST_SCENARIO_LINES = 2_000
_FIGURES = ("deterministic", "predicted", "simulated", "low", "high")


def write_report(
    results: Results, comparison: "Comparison", folder: Path, coexistence: "Coexistence | None" = None
) -> None:
    """Each file takes its place in one step, so that an interruption leaves the old one whole."""
    scenario, figures = results.scenario, _figures(results, comparison)
    figures += [_coexistence_figure(coexistence)] if coexistence else []
    images = [style.png(figure) for figure in figures]
    with replacing(Path(folder) / "figure.png") as temporary:
        temporary.write_bytes(images[0])

    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.filters["figure"] = _figure
    template = environment.from_string(resources.files(__package__).joinpath("report.html").read_text("utf-8"))
    lines = scenario.to_toml().splitlines()
    page = template.render(
        title=scenario.title or scenario.model,
        complete=results.complete,
        comparison=comparison,
        coexistence=coexistence,
        prediction=_prediction(scenario),
        figures=[(base64.b64encode(png).decode(), each.get_label()) for png, each in zip(images, figures, strict=True)],
        columns=(["point", *scenario.swept_keys, "year"] if scenario.swept_keys else []),
        numbers=_FIGURES,
        year=None if scenario.swept_keys else scenario.years,
        rows=_rows(comparison),
        methods=methods_paragraph(scenario, results.provenance["versions"]["abm"]),
        scenario="\n".join(lines[:_MOST_SCENARIO_LINES]),
        scenario_is_cut=len(lines) > _MOST_SCENARIO_LINES,
        provenance=results.provenance,
    )
    write_text(Path(folder) / "report.html", page)


@style.styled()
def _figures(results: Results, comparison: "Comparison") -> list[Figure]:
    figures, scenario = [run_figure(results, comparison)], results.scenario
    if scenario.swept_keys or not scenario["record.classes"] or not results._rows("classes"):
        return figures
    if (samples.first_outcomes(results, 0, samples.MOST_CURVES)["status"] == "finished").any():
        figures.append(Figure(figsize=(12, 3.6), dpi=style.DPI, layout="constrained"))
        makeup(results, ax=figures[-1].subplots())
        figures[-1].set_label("Who was in the population at the last census. Bars are means over replicates.")
    return figures


@style.styled()
def _coexistence_figure(found: "Coexistence") -> Figure:
    from abm._views.coexistence import coexistence_times, f_distribution

    figure = Figure(figsize=(12, 4), dpi=style.DPI, layout="constrained")
    times, every, fixed = figure.subplots(1, 3)
    coexistence_times(found, ax=times)
    f_distribution(found, ax=every)
    f_distribution(found, invasions="fixed", ax=fixed)
    figure.set_label("How long both strategies were visible, and the share of the less common one in those years.")
    return figure


def _prediction(scenario: Scenario) -> dict[str, Any]:
    """Left out of a sweep, whose figure shows it, and with many loci, where it takes seconds."""
    if scenario.swept_keys or scenario["inheritance.kind"] == "polygenic":
        return {}
    prediction = Prediction(scenario)
    rows = {
        "Long-run outcome in a large population": outcome_label(prediction.outcome, samples.has_alleles(scenario)),
        "Yearly growth of the migratory type when rare": prediction.migrant_invasion_rate,
        "Yearly growth of the resident type when rare": prediction.resident_invasion_rate,
    }
    return {name: value for name, value in rows.items() if value is not None}


def _rows(comparison: "Comparison") -> list[dict[str, Any]]:
    """If not all fit, disagreements have the first claim to a place."""
    table = comparison.table
    if len(table) > MOST_ROWS:
        table = table.sort_values("verdict", key=lambda verdict: verdict != "disagrees", kind="stable")[:MOST_ROWS]
    return table.to_dict("records")


def _figure(value: Any) -> str:
    if not isinstance(value, float):
        return str(value).lower() if isinstance(value, bool) else str(value)
    if math.isnan(value):
        return "–"
    return (f"{value:,.0f}" if 1e5 <= abs(value) < 1e13 else f"{value:,.6g}").replace("-", "−")
