"""Serving the page to this computer alone, with nothing sent to or fetched from anywhere else."""

import os
import secrets
import socket
import sys
import threading
import warnings
import webbrowser
from collections.abc import Callable
from importlib import metadata
from typing import Any

from abm._engines.individuals.model import MigrationModel
from abm._errors import InputError
from abm._own.model import own_model
from abm._scenario.scenario import Scenario, as_experiment, load_scenario
from abm._scenario.toml import parse_setting

_LOOPBACK = "127.0.0.1"
_EXTRA = ("solara-server", "solara-assets", "altair")
# Left to itself, Solara reports its use to its makers, and fetches any script that it lacks from the internet.
_SETTINGS = {
    "SOLARA_APP": "abm._views.explorer.page",
    "SOLARA_MODE": "production",
    "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false",
    "SOLARA_ASSETS_PROXY": "true",
    "SOLARA_ASSETS_CDN": "",
    "SOLARA_CHECK_HOOKS": "off",  # advice on Mesa's code, of no use to a user
    "SOLARA_THEME_SHOW_BANNER": "false",
}


def explore(
    source: str,
    settings: list[str],
    model: str | None,
    port: int,
    in_browser: bool,
    tell: Callable[[str], object],
    before_compiling: Callable[[], object],
) -> None:
    """What `abm explore` does with its arguments."""
    os.environ.update(_SETTINGS)  # Solara reads them when it is imported, which a user's file may do
    chosen = load_scenario(source, dict(map(parse_setting, settings)))
    chosen = chosen.points[0].replace({"engine": "individuals", "uncertain": {}})
    own = own_model(model, as_experiment(chosen))
    before_compiling()

    def announce(address: str) -> None:
        tell(f"The page is at {address} until you press Ctrl-C.")
        if in_browser:  # in a thread, because some browsers do not return until they are closed
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    serve(chosen, own.kind if own else MigrationModel, port, announce)


def serve(scenario: Scenario, model: type[MigrationModel], port: int, on_ready: Callable[[str], None]) -> None:
    """Until Ctrl-C. `on_ready` is given the page's address. Port 0 means any free one."""
    _check_extra()
    from abm._views.explorer.sliders import with_defaults
    from abm._views.explorer.walk import MOST_YEARS, Choices, Theory, Walk

    seed = secrets.randbits(31) if scenario.seed is None else scenario.seed
    theory = Theory(
        with_defaults(scenario, model).replace({"years": min(scenario.years, MOST_YEARS), "seed": seed}), model
    )
    with _listening(port) as listener:
        (trial := Walk(Choices(theory, whole_years=True))).step()  # compiles the seasons now, not at the first click
        if trial.error:
            raise InputError(trial.error)
        warnings.filterwarnings("ignore", "Cookies with samesite")  # advice for public servers
        import uvicorn
        from solara.server.starlette import app

        from abm._views.explorer import page

        page.served["opening"], port = theory, listener.getsockname()[1]
        config = uvicorn.Config(_for_own_page(app, port), log_level="error", timeout_graceful_shutdown=1)
        on_ready(f"http://{_LOOPBACK}:{port}/")
        uvicorn.Server(config).run([listener])


def _check_extra() -> None:
    try:
        for name in _EXTRA:
            metadata.version(name)
    except metadata.PackageNotFoundError:
        raise InputError(
            f"abm explore needs the optional extra 'explore' ({name} is missing). "
            'In the project\'s folder, run: pip install ".[explore]"'
            + (" (On Windows, turn on long paths first.)" if sys.platform == "win32" else "")
        ) from None


def _listening(port: int) -> socket.socket:
    try:
        return socket.create_server((_LOOPBACK, port))
    except OSError as error:
        raise InputError(f"--port {port}: {os.strerror(error.errno or 0)}. Choose another, or leave it out.") from None


def _for_own_page(app: Any, port: int) -> Any:
    """A browser lets any site that it shows address this computer, so requests that name another are refused."""
    from starlette.datastructures import Headers
    from starlette.responses import PlainTextResponse
    from starlette.websockets import WebSocketClose

    async def guarded(scope: Any, receive: Any, send: Any) -> None:
        answer = app
        if scope["type"] != "lifespan":
            headers = Headers(scope=scope)
            host = headers.get("host", "")
            own_name = host.partition(":")[0] in (_LOOPBACK, "localhost")  # at any port, so that ssh can forward it
            if not own_name or headers.get("origin", f"http://{host}") != f"http://{host}":
                refusal = PlainTextResponse(f"Open http://{_LOOPBACK}:{port}/", 403)
                answer = refusal if scope["type"] == "http" else WebSocketClose()
        await answer(scope, receive, send)

    return guarded
