"""Serving the page to this computer alone, with nothing sent to or fetched from anywhere else."""

import os
import socket
import sys
import threading
import warnings
import webbrowser
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from importlib import metadata
from typing import Any

from abm._errors import InputError

_LOOPBACK = "127.0.0.1"
_EXTRA = ("solara-server", "solara-assets", "altair")
# Left to itself, Solara reports its use to its makers, and fetches any script that it lacks from the internet.
_SETTINGS = {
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
    """What `abm explore` does with its arguments, until Ctrl-C. Port 0 means any free one."""
    _check_extra()
    is_users_page = source.endswith(".py")
    if is_users_page and (settings or model):
        raise InputError(f"{source} makes its own scenario and model. Leave out --set and --model.")
    if is_users_page and not os.path.isfile(source):
        raise InputError(f"There is no file {source!r}. Name a Python file that makes a SolaraViz page.")
    with _listening(port) as listener, ExitStack() as held:
        # Solara reads its settings when it is imported, so that must come before any file of the user's is run.
        os.environ.update(_SETTINGS, SOLARA_APP=source if is_users_page else "abm._views.explorer.page")
        warnings.filterwarnings("ignore", "Cookies with samesite")  # advice for public servers
        import uvicorn
        from solara.server.starlette import app

        before_compiling()
        if is_users_page:
            _open_users_page(source)
        else:
            held.enter_context(_our_page(source, settings, model))
        address = f"http://{_LOOPBACK}:{listener.getsockname()[1]}/"
        config = uvicorn.Config(_for_own_page(app, address), log_level="error", timeout_graceful_shutdown=1)
        tell(f"The page is at {address} until you press Ctrl-C.")
        if in_browser:  # in a thread, because some browsers do not return until they are closed
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        uvicorn.Server(config).run([listener])


@contextmanager
def _our_page(source: str, settings: list[str], model: str | None) -> Iterator[None]:
    from abm._own.model import own_model
    from abm._scenario.scenario import as_experiment
    from abm._store.chunks import Chunk
    from abm._views.explorer import page
    from abm._views.explorer.command import Command
    from abm._views.explorer.visit import Visit

    command = Command.for_first_point(source, settings, model)
    own = own_model(model, as_experiment(command.scenario()))
    with own.running() if own else nullcontext():
        with own.watching(Chunk([])) if own else nullcontext():
            page.served["visit"] = visit = Visit(command, own)
            visit.walk.step()  # refuses and compiles now, and not at the first click
        yield


def _open_users_page(file: str) -> None:
    from solara.server.app import ensure_apps_initialized

    from abm._own.source import with_users_lines

    try:
        ensure_apps_initialized()
    except Exception as error:
        raise InputError(f"{file} cannot be loaded. {with_users_lines(error)}") from error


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


def _for_own_page(app: Any, address: str) -> Any:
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
                refusal = PlainTextResponse(f"Open {address}", 403)
                answer = refusal if scope["type"] == "http" else WebSocketClose()
        await answer(scope, receive, send)

    return guarded
