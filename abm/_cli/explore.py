"""`abm explore`: one population in the browser."""

import threading
from typing import Annotated

import typer

from abm._cli.options import ScenarioName, Settings, read_scenario
from abm._cli.printing import excuse_the_first_run, tell


def explore(
    scenario: ScenarioName = "partial-migration",
    settings: Settings = None,
    port: Annotated[int | None, typer.Option(min=1, max=65535, help="Default: any free port.")] = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the page's address.")] = False,
) -> None:
    """Watch one population in the browser, and move its parameters.

    Needs the optional extra 'explore'. The page is served to this computer alone.
    """
    import webbrowser

    from abm._views.explorer.server import serve

    chosen = read_scenario(scenario, settings)
    if chosen.swept_keys:
        tell("The page follows one population, so it starts from the first point of the sweep.")

    excuse_the_first_run()

    def announce(address: str) -> None:
        tell(f"The page is at {address} until you press Ctrl-C.")
        if not no_browser:  # in a thread, because some browsers do not return until they are closed
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    serve(chosen.points[0], port or 0, announce)
