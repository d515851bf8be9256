"""The page. It does nothing but answer the controls, one request at a time, so no two things ever change it at once."""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np
import solara

from abm._views import style
from abm._views.explorer.picture import picture
from abm._views.explorer.visit import Visit
from abm._views.methods.words import number

# Solara calls `Page` without arguments, so the server leaves its own first visit here.
served: dict[str, Visit] = {}
# Each visitor has a thread, and neither matplotlib nor the catching of warnings is safe among threads.
_one_at_a_time = threading.Lock()

_CSS = """
.v-navigation-drawer { max-width: 400px !important; }
.solara-autorouter-content > div { row-gap: 0 !important; }
"""


@solara.component
def Page() -> None:
    answered, set_answered = solara.use_state(0)
    with _one_at_a_time:
        visit = solara.use_memo(served["visit"].another, [])
        image = solara.use_memo(lambda: style.png(picture(visit.theory, visit.walk)), [answered])

    def answer(request: dict[str, Any]) -> None:
        try:
            with _one_at_a_time:
                if request["restart"]:
                    places = {each.key: each.values for each in visit.sliders}
                    visit.restart({key: places[key][at] for key, at in request["moves"].items()}, request["skip"])
                for _ in range(request["steps"]):
                    visit.walk.step(request["whole_years"])
        finally:  # the controls wait for it
            set_answered(lambda count: count + 1)

    title = visit.theory.scenario.title or visit.theory.scenario.model
    solara.Title(title)
    solara.Style(_CSS)
    with solara.AppBar():
        solara.AppBarTitle(title)
    with solara.Sidebar():
        sliders = [
            {"key": each.key, "labels": each.labels, "at": each.values.index(visit.values.get(each.key, each.own))}
            for each in visit.sliders
        ]
        _Controls(answer={"count": answered, "sliders": sliders, "is_over": visit.walk.is_over}, event_request=answer)
    _show(visit, image)


@solara.component_vue("controls.vue")
def _Controls(answer: dict[str, Any], event_request: Callable[[dict[str, Any]], None]) -> None:
    """Solara builds the widget from this signature and the template."""


def _show(visit: Visit, image: bytes) -> None:
    theory, walk, moment = visit.theory, visit.walk, visit.walk.moment
    stages = theory.point.cycle.stages
    by_stage = np.bincount(moment.classes["stage"], moment.counts * (moment.classes["stray"] == 0), len(stages))
    with solara.Column(gap="4px", style="max-width: 1200px"):
        if visit.refusal:
            with solara.Error():
                solara.Text(visit.refusal, style="white-space: pre-wrap")
        with solara.Row(style="align-items: baseline"):
            solara.Text(moment.when, style="font-size: 1.4rem; min-width: 18rem")
            solara.Text(walk.summary)
        solara.Text(f"By stage: {', '.join(f'{name} {n:,.0f}' for name, n in zip(stages, by_stage, strict=True))}.")
        if walk.drawn:
            solara.Text(f"Drawn: {', '.join(f'{key} = {number(value)}' for key, value in walk.drawn.items())}.")
        with solara.Row():
            solara.Text(f"{theory.heading}: {theory.outcome}.", style="font-weight: 600")
            solara.Text(theory.growth)
        with solara.Row(style="align-items: baseline; color: #666"):
            whose = " of the baseline" if theory.scenario["alternatives"] else ""
            solara.Text(f"This is replicate {visit.command.replicate}{whose} in:", style="white-space: nowrap")
            solara.Text(str(visit.command), style="font: 0.85rem monospace; user-select: all")
        for note in filter(None, (walk.error, *visit.notes)):
            with solara.Warning():
                solara.Text(note, style="white-space: pre-wrap")
        solara.Image(image, width="100%")
