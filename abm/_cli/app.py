"""The `abm` command."""

import gc
import os
import sys
import warnings
from functools import wraps
from typing import Annotated, Any

import typer

from abm import __version__
from abm._cli.commands import explore, export, new, presets, report, run, theory
from abm._cli.printing import outliving_its_reader, tell
from abm._cli.sensitivity import sensitivity
from abm._cli.spelling import spelling_out
from abm._cli.transient import transient
from abm._cli.validate import validate
from abm._errors import InputError

app = typer.Typer(
    help="Simulate partial migration, and hold the result against theory. Try: abm run partial-migration",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    pass


def _register(command: Any) -> None:
    @wraps(command)
    def guarded(**arguments: Any) -> None:
        try:
            command(**arguments)
        except InputError as error:
            tell(f"Error: {error}")
            raise typer.Exit(2) from None
        except MemoryError as error:
            tell(f"Error: {str(error) or 'out of memory'}")
            raise typer.Exit(1) from None
        except OSError as error:
            tell(f"Error: {error if error.filename or not error.strerror else error.strerror}")
            raise typer.Exit(1) from None

    app.command()(guarded)


for _command in (run, theory, sensitivity, validate, transient, new, presets, report, export, explore):
    _register(_command)


def _lost_error(lost: Any) -> None:
    """Ctrl-C can land inside a callback of numba's compiler, where Python would print it and carry on."""
    if issubclass(lost.exc_type, KeyboardInterrupt):
        os._exit(130)
    sys.__unraisablehook__(lost)


def main() -> None:
    gc.set_threshold(100_000)  # importing and compiling make many objects, and little garbage
    sys.unraisablehook = _lost_error
    warnings.showwarning = lambda message, *where: tell(f"Warning: {message}")
    sys.stdout, sys.stderr = (spelling_out(outliving_its_reader(each)) for each in (sys.stdout, sys.stderr))
    try:
        app()
    except SystemExit as ending:
        if ending.code == 130:  # after Ctrl-C, do not wait for a thread that is still compiling
            if processes := sys.modules.get("abm._runs.processes"):
                processes.end_other_processes()
            sys.stderr.flush()
            os._exit(130)
        gc.freeze()  # spares Python a last search for garbage
        raise
