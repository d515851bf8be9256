"""The page: Mesa's SolaraViz plays, steps and resets, and the rest follows the model that it holds."""

from collections.abc import Callable
from dataclasses import replace

import solara
from mesa.visualization import SolaraViz
from mesa.visualization.utils import update_counter

from abm._errors import InputError
from abm._views import style
from abm._views.explorer.picture import picture
from abm._views.explorer.sliders import Slider, moved, sliders_for
from abm._views.explorer.walk import Choices, Theory, Walk
from abm._views.methods.words import number

served: dict[str, Theory] = {}  # Solara calls `Page` without arguments, so the server leaves its scenario here

# Mesa's own sliders wait for Reset and hide their values, so of its three cards only the first, with the buttons,
# is shown. Ours goes below it.
_CSS = """
.v-navigation-drawer { max-width: 400px !important; }
.v-navigation-drawer__content > div { display: flex; flex-direction: column; height: auto !important; }
.v-navigation-drawer .choices { order: 1; }
.v-navigation-drawer .v-card:not(.choices) + .v-card:not(.choices) { display: none; }
.v-navigation-drawer .v-card__title, .v-navigation-drawer .v-input--checkbox { display: none; }
.solara-autorouter-content > div { row-gap: 0 !important; }
"""


@solara.component
def Page() -> None:
    opening = served["opening"]
    choices = solara.use_memo(lambda: Choices(opening), [])
    walk = solara.use_reactive(solara.use_memo(lambda: Walk(choices), []))
    problem = solara.use_reactive("")
    whole_years = solara.use_reactive(not opening.has_seasons, on_change=lambda on: setattr(choices, "whole_years", on))

    def restart(values: dict[str, float], replicate: int) -> None:
        try:
            theory = (
                choices.theory if values == choices.values else Theory(moved(opening.scenario, values), opening.model)
            )
            Walk(replace(choices, theory=theory))  # the engine may refuse this start
        except InputError as error:
            problem.set(f"That value was not taken. {error}")
            return
        choices.theory, choices.values, choices.replicate = theory, values, replicate
        walk.set(Walk(choices))
        problem.set("")

    title = opening.scenario.title or opening.scenario.model
    solara.Title(title)
    solara.Style(_CSS)
    SolaraViz(walk, name=title, model_params={"choices": choices}, play_interval=200)
    with solara.Sidebar(), solara.Card(classes=["choices"]):
        with solara.Row(justify="space-between", style="align-items: center; margin-top: -16px"):
            solara.Switch(label="Whole years", value=whole_years, disabled=not opening.has_seasons)
            solara.Button("Next replicate", text=True, on_click=lambda: restart(choices.values, choices.replicate + 1))
        for slider in sliders_for(opening.scenario):

            def move(value: float, key: str = slider.key) -> float:
                restart(choices.values | {key: value}, choices.replicate)
                return choices.theory.scenario[key]

            _SliderRow(slider, opening.scenario[slider.key], move)
    if problem.value:
        with solara.Error():
            solara.Text(problem.value)
    _View(walk.value)


@solara.component
def _SliderRow(slider: Slider, first: float, move: Callable[[float], float]) -> None:
    """The label follows the hand, and the model waits until it lets go. `move` returns the value now in force."""
    # Answers are counted, so that a refusal, which leaves the value as it was, still reaches the browser.
    answer, set_answer = solara.use_state({"at": slider.values.index(first), "count": 0})

    def release(to: int) -> None:
        at = slider.values.index(move(slider.values[to]))
        set_answer(lambda last: {"at": at, "count": last["count"] + 1})

    labels = [f"{slider.label} = {number(value)}" for value in slider.values]
    _Slider(labels=labels, answer=answer, event_release=release)


@solara.component_vue("slider.vue")
def _Slider(labels: list[str], answer: dict[str, int], event_release: Callable[[int], None]) -> None:
    """Solara builds the widget from this signature and the template."""


@solara.component
def _View(walk: Walk) -> None:
    update_counter.get()  # SolaraViz raises it after each step
    theory, moment = walk.theory, walk.moment
    image = solara.use_memo(lambda: style.png(picture(theory, moment)), [walk, moment.when, moment.summary])
    with solara.Column(gap="4px", style="max-width: 1200px"):
        with solara.Row(style="align-items: baseline"):
            solara.Text(moment.when, style="font-size: 1.4rem; min-width: 18rem")
            solara.Text(moment.summary)
        with solara.Row():
            solara.Text(f"{theory.heading}: {theory.outcome}.", style="font-weight: 600")
            solara.Text(theory.growth)
        if moment.trouble:
            with solara.Warning():
                solara.Text(moment.trouble, style="white-space: pre-wrap")
        solara.Image(image, width="100%")
        solara.Text(f"Seed {theory.scenario.seed}, replicate {walk.choices.replicate}.", style="color: #777")
